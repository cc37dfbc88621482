"""What the controller adds to xdist's ways: retries, wrappers, and projects that have no xdist."""

import os
import re
from xml.etree import ElementTree

import pytest

from project import PASSING_FILES
from scripts.support.walkthrough import blocks_of


def test_it_works_without_xdist(without_xdist):
    source = "def test_it(worker_id, testrun_uid): assert worker_id in ('gw0', 'gw1')\ndef test_bad(): assert 0"
    without_xdist.write({**PASSING_FILES, "test_a.py": source})
    run = without_xdist.run("makespan test -j2 -- pytest --junitxml=own.xml")
    assert run.status == 1 and run.failed == ["test_a.py::test_bad"] and "1 failed, 21 passed" in run.output
    assert len(without_xdist.results("own.xml")) == 22


def test_a_plugin_that_needs_xdist_is_told_apart(without_xdist):
    conftest = "def pytest_configure(config): getattr(config, 'workerinput', {'port': 0})['port']"
    without_xdist.write({**PASSING_FILES, "conftest.py": conftest})
    run = without_xdist.run("makespan test -j2 -- pytest")
    assert run.status == 1 and "port, which a plugin may pass on only if pytest-xdist is installed" in run.output


@pytest.mark.parametrize("option", ["--co -q", "--help", "--version", "--fixtures", "--pdb -q --no-header"])
def test_what_runs_no_test_or_needs_a_terminal_runs_plainly(project, option):
    project.write(PASSING_FILES)
    plain, ours = (project.run(f"{start} pytest {option}") for start in ("", "makespan test --"))
    assert ours.status == 0 and ours.output.splitlines()[:-1] == plain.output.splitlines()[:-1] and ours.output


def test_the_last_failure_runs_first(project):
    project.write({**PASSING_FILES, "test_z.py": "def test_fine(): pass\ndef test_bad(): assert 0"})
    project.run("makespan test -j2 -- pytest")
    assert re.search(r"test_\w+\.py::\w+", project.run("makespan test -j1 -- pytest --ff -v").output)[0] == (
        "test_z.py::test_bad"
    )


def test_a_retry_sets_a_failed_session_fixture_up_again_and_is_one_test_in_the_report(each_pytest):
    source = """import os, pytest
@pytest.fixture(scope="session")
def database():
    seen = os.path.exists("seen")
    open("seen", "w")
    assert seen
def test_it(database): pass
"""
    each_pytest.write({"test_a.py": source})
    run = each_pytest.run("makespan test -j1 --retries 1 -- pytest --junitxml=own.xml")
    assert run.status == 0 and run.named("flaky: ") == ["test_a.py::test_it"]
    assert each_pytest.results("own.xml") == [("test_a", "test_it")]


def test_our_report_keeps_properties_and_the_reasons_for_skips(project):
    source = "import pytest\ndef test_a(record_property): record_property('ticket', '<7>')\n"
    project.write({"test_a.py": source + "def test_b(): pytest.skip('needs redis')"})
    assert project.run("makespan test -j2 --junit ours.xml -- pytest").status == 0
    report = ElementTree.parse(project.folder / "ours.xml")
    assert [it.attrib for it in report.iter("property")] == [{"name": "ticket", "value": "<7>"}]
    assert "needs redis" in next(report.iter("skipped")).get("message")


def test_coverage_keeps_to_a_configured_file_and_gate_and_forgets_the_last_run(each_pytest):
    tests = {f"test_{name}.py": f"import app\ndef test_it(): app.{name}()" for name in "ab"}
    settings = "[run]\ndata_file = out/data\n[report]\nfail_under = 100\n"
    each_pytest.write({**tests, ".coveragerc": settings, "app.py": "def a():\n    pass\ndef b():\n    pass\n"})
    assert each_pytest.run("mkdir out; makespan test -j2 -- pytest --cov=app && coverage report").status == 0
    run = each_pytest.run("makespan test -j2 -- pytest --cov=app test_a.py")
    assert run.status == 1 and "75%" in run.output


@pytest.mark.parametrize("wrapper", ["env PYTHONPATH=src pytest", "sh -c 'PYTHONPATH=src pytest'"])
def test_a_wrapper_may_set_the_path(project, wrapper):
    source = "import app, os\ndef test_it(): assert os.environ['PYTHONPATH'] == 'src'"
    project.write({"src/app.py": "", "test_a.py": source})
    assert project.run(f"makespan test -j2 -- {wrapper}").status == 0


def test_the_recipe_for_tox_runs_the_suite(with_plugins):
    [settings] = blocks_of("docs/test.md", "ini")
    with_plugins.write({**PASSING_FILES, "tox.ini": settings, "test_a.py": "def test_bad(): assert 0"})
    (with_plugins.folder / "pytest.ini").unlink()
    index = {name: value for name, value in os.environ.items() if name.startswith("PIP_")}
    run = with_plugins.run("tox", **index)
    assert run.status == 1 and "1 failed, 20 passed" in run.output and "worker" in run.output
    assert with_plugins.run("tox -- -k 'not bad'", **index).status == 0


def test_a_teardown_that_is_retried_with_its_test_may_set_fixtures_up(project):
    source = """import os, pytest
@pytest.fixture(scope="module")
def shared(): pass
@pytest.fixture
def own():
    yield
    seen = os.path.exists("seen")
    open("seen", "w")
    assert seen
def test_it(shared, own): pass
"""
    project.write({"test_a.py": source})
    run = project.run("makespan test -j2 --retries 1 -- pytest --junitxml=own.xml")
    assert run.status == 0 and "flaky" in run.output and project.results("own.xml") == [("test_a", "test_it")]


def test_files_that_are_given_back_behind_a_slow_one_run_once(each_pytest):
    source = "import time\ndef test_a(): pass\ndef test_b(): time.sleep({})"
    each_pytest.write({f"test_{at}.py": source.format(0.7 * (at % 10 == 3)) for at in range(40)})
    run = each_pytest.run("makespan test -j2 -- pytest --junitxml=own.xml")
    assert run.status == 0 and len(each_pytest.results("own.xml")) == len(set(each_pytest.results("own.xml"))) == 80


def test_a_failure_needs_no_terminal(project):
    project.write({"test_a.py": "def test_bad(): assert 0"})
    assert project.run("makespan test -j2 -- pytest -p no:terminal -p no:syrupy").status == 1
