"""`makespan test` itself, mostly on pytest."""

import re
import signal
import time

import pytest

from project import PASSING_FILES, finish
from scripts.support.suites import recipes
from scripts.support.walkthrough import blocks_of

FLAKY = 'import os\ndef test_flaky():\n    seen = os.path.exists("seen")\n    open("seen", "w")\n    assert seen\n'


@pytest.mark.parametrize(
    ("files", "command", "status", "cause"),
    [
        ({}, "pytest", 5, "there are no tests to run"),
        (PASSING_FILES, "pytest -k nothing", 5, "there are no tests to run"),
        (PASSING_FILES, "pytest --dist each", 4, "--dist each"),
        (PASSING_FILES, "pytest --no-such-option", 4, "--no-such-option"),
        (PASSING_FILES, "env -u PYTEST_PLUGINS pytest", 1, "no adapter called back"),
        (PASSING_FILES, "sh -c 'pytest; pytest'", 4, "only once"),
        (PASSING_FILES, "sh -c 'pytest; exit 3'", 3, "after its last test"),
        (PASSING_FILES, "npx jest", 1, "no adapter for jest"),
        (PASSING_FILES, "make test", 1, "--runner"),
        ({**PASSING_FILES, "test_a.py": "import missing"}, "pytest", 1, "No module named 'missing'"),
        ({**PASSING_FILES, "test_a.py": "import missing"}, "pytest --continue-on-collection-errors", 1, "'missing'"),
        (
            {"test_a.py": "import os, pytest\n@pytest.mark.parametrize('p', [os.getpid()])\ndef test_a(p): pass"},
            "pytest",
            1,
            "collected different tests",
        ),
    ],
)
def test_what_cannot_be_vouched_for_fails_with_its_cause(project, files, command, status, cause):
    project.write(files)
    run = project.run(f"makespan test -j2 -- {command}")
    assert run.status == status and cause in run.output


def test_a_hung_test_fails_alone_and_its_runner_is_replaced(project):
    project.write({**PASSING_FILES, "test_a.py": "import time\ndef test_hangs(): time.sleep(600)\ndef test_b(): pass"})
    run = project.run("makespan test -j1 --timeout 2 -- pytest")
    assert run.failed == ["test_a.py::test_hangs"] and "1 failed, 21 passed" in run.output


def test_a_retry_makes_a_flaky_test_and_a_limit_stops_the_run(project):
    project.write({**PASSING_FILES, "test_a.py": FLAKY})
    run = project.run("makespan test -j2 --retries 1 -- python -m pytest")
    assert run.status == 0 and run.named("flaky: ") == ["test_a.py::test_flaky"]
    project.write({"test_a.py": "import pytest\n@pytest.mark.parametrize('p', range(9))\ndef test_bad(p): assert 0"})
    for line, status in [("--max-failures 1 -- pytest", 1), ("-- pytest -x", 2)]:
        run = project.run(f"makespan test -j1 {line}")
        assert run.status == status and len(run.failed) == 1 and "not run" in run.output


def test_the_second_run_starts_the_longest_test_first(project):
    noting = 'def pytest_runtest_call(item):\n    print(item.nodeid, file=open("ran", "a"), flush=True)\n'
    files = {f"test_{at}.py": f"import time\ndef test_it(): time.sleep({1 if at == 13 else 0.02})" for at in range(30)}
    project.write({**files, "conftest.py": noting})
    assert project.run("makespan test -j2 -- pytest && rm ran && makespan test -j2 -- pytest").status == 0
    first_of_each_worker = project.run("makespan test -j1 -- pytest && tail -n 30 ran | head -n 1").output
    assert first_of_each_worker.endswith("test_13.py::test_it\n")


def test_the_printed_command_reproduces_a_failure_that_rests_on_the_order(project):
    source = "import sys\ndef test_spoils(): sys.spoilt = 1\ndef test_victim(): assert not hasattr(sys, 'spoilt')\n"
    project.write({"test_a.py": source})
    [command] = re.findall("to reproduce: (.*)", project.run("makespan test -j1 -- pytest -k 'not slow'").output)
    assert project.run(command).failed == ["test_a.py::test_victim"]


def test_both_reports_hold_every_test_once_and_users_text_stays_text(each_pytest):
    source = r"""
import pytest
@pytest.mark.parametrize("p", ["<a>&", "::[x]"])
def test_bad(p): raise ValueError("\x1b[2J</failure>\0")
@pytest.mark.skip
def test_off(): pass
@pytest.mark.xfail
def test_known(): assert 0
class TestIt:
    def test_broken(self, missing): pass
"""
    each_pytest.write({**PASSING_FILES, "sub/test_a.py": source})
    each_pytest.run("pytest --junitxml=plain.xml")
    run = each_pytest.run("makespan test -j3 --junit ours.xml --chart c.svg -- pytest --junitxml=out/own.xml")
    assert len(run.failed) == 2 and "\x1b" not in each_pytest.read("ours.xml")
    assert each_pytest.read("c.svg").startswith("<svg")
    assert each_pytest.results("ours.xml") == each_pytest.results("out/own.xml") == each_pytest.results("plain.xml")


@pytest.mark.parametrize("recipe", [0, 1])
def test_coverage_adds_up_to_the_plain_run_s(each_pytest, recipe):
    module = "".join(f"def f{at}():\n    return {at}\n" for at in range(12))
    tests = {
        f"test_{at}.py": f"import app, time\ndef test_it():\n    time.sleep(0.1)\n    app.f{at}()" for at in range(9)
    }
    each_pytest.write({**tests, "app/__init__.py": module})
    plain = each_pytest.run("coverage run --source=app -m pytest >/dev/null && coverage report && coverage erase")
    run = each_pytest.run(recipes("docs/test.md", "Coverage")[recipe])
    assert run.status == 0 and plain.output in run.output and "88%" in plain.output


def test_tests_that_mock_clocks_sockets_and_json_or_start_pytest_do_no_harm(project):
    source = """
import json, os, socket, subprocess, sys, time
def test_mocks(): json.dumps = json.loads = socket.socket = time.monotonic = None
def test_starts_pytest(): subprocess.run([sys.executable, "-m", "pytest", "test_fine_0.py"], check=True)
def test_forks():
    if not os.fork():
        os._exit(0)
"""
    project.write({**PASSING_FILES, "test_a.py": source})
    assert project.run("makespan test -j2 -- pytest -p no:cacheprovider -p no:syrupy").status == 0


def test_an_interrupted_run_fails_and_leaves_no_runner(project):
    project.write(
        {"test_a.py": "import os, time\ndef test_a():\n    os.mkdir(f'pid{os.getpid()}')\n    time.sleep(600)"}
    )
    process = project.start("exec makespan test -j2 -- pytest")
    while not (marks := list(project.folder.glob("pid*"))):
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGTERM)
    run = finish(process)
    assert run.status == 2 and "1 not run" in run.output
    assert project.run(f"kill -0 {marks[0].name[3:]}").status != 0


def test_the_legs_of_a_matrix_have_queues_of_their_own(project, server):
    project.write(PASSING_FILES)
    recipe = recipes("docs/test.md", "On several machines")[0].replace("bundle exec rspec", "pytest")
    assert "give --queue" in project.run(recipe, URL=server.url).output
    gitlab = {"URL": server.url, "CI_PIPELINE_ID": 1, "CI_NODE_TOTAL": 2}
    for leg, part in ("pg", 1), ("mysql", 1), ("pg", 2):
        assert project.run(recipe, **gitlab, CI_NODE_INDEX=part, CI_JOB_NAME=f"{leg} {part}/2").status == 0
    assert len(server.get("/v1/queues")["queues"]) == 2
    other = project.run(f"{recipe.strip()} -k one", **gitlab, CI_NODE_INDEX=2, CI_JOB_NAME="mysql 2/2")
    assert other.status == 1 and "different tests" in other.output


def test_the_adapter_in_the_docs_works(project):
    [source] = blocks_of("docs/adapters.md", "python")
    project.write({"adapter.py": source, "checks/good.sh": "true", "checks/bad.sh": "echo no; false"})
    run = project.run(recipes("docs/adapters.md", "An example")[0])
    assert run.failed == ["checks/bad.sh"] and "1 passed, 1 failed" in run.output


GEVENT = "import gevent.monkey; gevent.monkey.patch_all()\n"
HANGING = "import time\ndef test_fine(): time.sleep(0.01)\ndef test_hangs(): time.sleep(100)\n"


@pytest.mark.parametrize("start", ["pytest", "python -m gevent.monkey --module pytest"])
def test_gevent_keeps_no_test_from_running_and_no_time_out_from_coming(project, start):
    project.write({"conftest.py": GEVENT, "test_a.py": HANGING})
    run = project.run(f"timeout 60 makespan test -j2 --timeout 2 -- {start}")
    assert run.status == 1 and "1 failed, 1 passed" in run.output


def test_a_project_without_snapshots_hears_nothing_of_syrupy(project, server):
    project.write({"test_a.py": "def test_it(): pass"})
    for options in "", f"--server {server.url} --queue q":
        run = project.run(f"makespan test -j2 {options} -- pytest")
        assert run.status == 0 and "snapshot" not in run.output and "warning" not in run.output
