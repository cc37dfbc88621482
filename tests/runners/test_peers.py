"""The same suites under xdist and under `makespan test`. xdist is the oracle."""

import json
import re
import shlex

import pytest

from project import CASES

OURS, XDIST = "makespan test -j2 -- pytest", "pytest -n2"


def sections(mark, text):
    first, *rest = re.split(rf"^{mark} (.+)\n", text, flags=re.MULTILINE)
    return first, dict(zip(rest[::2], rest[1::2], strict=True))


SCRIPTED = sections("===", (CASES / "suites.txt").read_text())[1]
MIXED = """import pytest, warnings
@pytest.fixture
def broken(): raise OSError("no disk")
@pytest.fixture
def leaks():
    yield
    raise OSError("leak")
def test_passes(record_property): record_property("ticket", 7)
def test_fails():
    print("said before")
    assert [1, 2] == [1, 3]
def test_set_up_fails(broken): pass
def test_teardown_fails(leaks): pass
def test_skips(): pytest.skip("needs redis")
@pytest.mark.xfail(reason="known")
def test_known(): assert 0
@pytest.mark.xfail(strict=True)
def test_mended(): pass
def test_warns(): warnings.warn("old", DeprecationWarning)
class TestIt:
    @pytest.mark.parametrize("p", ["<a>&", "::[x]", "é"])
    def test_it(self, p): pass
"""
FINE = {"test_fine.py": "def test_one(): pass\ndef test_two(): pass\n"}
SUITES = {
    "every outcome": ({**FINE, "test_a.py": MIXED}, ""),
    "warnings as errors": ({"test_a.py": MIXED}, "-W error::DeprecationWarning -k warns"),
    "a file that does not load": ({**FINE, "test_a.py": "import missing"}, ""),
    "a skipped file": ({**FINE, "test_a.py": "import pytest\npytest.importorskip('missing')"}, ""),
    "nothing selected": (FINE, "-k nothing"),
    "a stop at the first failure": ({"test_a.py": "def test_it(): assert 0"}, "-x"),
    "a crash": ({**FINE, "test_a.py": "import os\ndef test_it(): os._exit(1)"}, ""),
    "a limit on warnings": ({**FINE, "test_a.py": MIXED}, "--max-warnings=0 -k warns"),
    "a coverage gate": ({**FINE, "app.py": "unused = 1"}, "--cov=. --cov-fail-under=100"),
}
RETRYING = {
    "flaky": "-p flaky.flaky_pytest_plugin --force-flaky --max-runs 3",
    "pytest-rerunfailures": "-p pytest_rerunfailures --reruns 2",
    "pytest-retry": "-p pytest_retry.retry_plugin --retries 2",
}
PASSES_AT = """import pytest
runs = []
@pytest.fixture(scope="module")
def shared(): yield
def test_it(shared):
    runs.append(1)
    assert len(runs) == {}
"""
HOOKS = """import json
seen = []
def pytest_xdist_setupnodes(specs): seen.append(["nodes", len(specs)])
def pytest_configure_node(node): node.workerinput["token"] = (node.gateway.id, b"x")
def pytest_testnodeready(node): seen.append(["ready", node.gateway.id])
def pytest_xdist_node_collection_finished(node, ids): seen.append(["collected", node.gateway.id, list(ids)])
def pytest_testnodedown(node, error): seen.append(["down", node.workeroutput["echo"], error])
def pytest_sessionfinish(session):
    if hasattr(session.config, "workerinput"):
        session.config.workeroutput["echo"] = repr(session.config.workerinput["token"])
    else:
        json.dump(sorted(seen), open("seen.json", "w"))
"""


@pytest.mark.parametrize("name", SCRIPTED)
def test_a_scripted_suite_behaves(with_plugins, name):
    script, files = sections("---", SCRIPTED[name])
    with_plugins.write(files)
    commands = {"PYTEST": OURS, "RSPEC": "makespan test -j2 -- rspec", "OURS": "makespan test"}
    assert with_plugins.run(f"bash -c {shlex.quote(script)}", PYTHONDONTWRITEBYTECODE=1, **commands).status == 0


@pytest.mark.parametrize("name", SUITES)
def test_outcomes_reports_and_exit_status_are_xdist_s(with_plugins, name):
    files, options = SUITES[name]
    with_plugins.write(files)

    def seen(command):
        run = with_plugins.run(f"rm -rf .pytest_cache; {command} {options} -ra --junitxml=report.xml")
        failed_last = with_plugins.run("cat .pytest_cache/v/cache/lastfailed 2>/dev/null || echo {}").output
        counts = re.findall(r"^=+ (.*) in [\d.]+s", run.output, re.MULTILINE)
        return run.status, counts, run.failed, set(with_plugins.results("report.xml")), json.loads(failed_last)

    assert seen(OURS) == seen(XDIST)


@pytest.mark.parametrize("attempt", [2, 3, 4])
@pytest.mark.parametrize("plugin", RETRYING)
def test_a_plugin_s_retries_end_as_under_xdist(with_retrying_plugins, plugin, attempt):
    with_retrying_plugins.write({**FINE, "test_a.py": PASSES_AT.format(attempt)})

    def seen(command):
        run = with_retrying_plugins.run(f"{command} -p xdist {RETRYING[plugin]}")
        return run.status, re.findall(r"^=+ (.*) in [\d.]+s", run.output, re.MULTILINE), run.failed

    ours = seen(OURS)
    assert ours == seen(XDIST) and ours[0] == (attempt > 3)


@pytest.mark.parametrize("options", ["-q --tb=line", "-v --show-capture=no", "--tb=short"])
def test_a_failure_is_explained_in_xdist_s_words(with_plugins, options):
    with_plugins.write({"test_a.py": MIXED})

    def explanation(command):
        output = with_plugins.run(f"{command} -k test_fails {options}").output
        return re.sub(r"gw\d", "gw", re.search(r"= FAILURES =.*1 failed", output, re.DOTALL)[0]).rpartition("\n")[0]

    assert explanation(OURS) == explanation(XDIST)


def test_xdist_s_hooks_are_called_as_by_xdist(with_plugins):
    with_plugins.write({**FINE, "conftest.py": HOOKS})
    ours, theirs = (with_plugins.run(f"{line} >/dev/null && cat seen.json && rm seen.json") for line in (OURS, XDIST))
    assert ours == theirs and ours.status == 0
