"""Real pytest processes as nodes."""

import os
import subprocess
import sys

import pytest

FIXTURES = """
import pytest

def noting(name):
    print("up", name, file=open("events", "a"), flush=True)
    yield
    print("down", name, file=open("events", "a"), flush=True)

@pytest.fixture(scope="session", autouse=True)
def whole():
    yield from noting("session")

@pytest.fixture(scope="module", autouse=True)
def module():
    yield from noting("module")
"""
TWO_TESTS = "def test_one(): pass\ndef test_two(): pass\n"


@pytest.fixture
def node(server, tmp_path):
    def run(*arguments, **files):
        for name, source in files.items():
            (tmp_path / f"{name}.py").write_text(source)
        env = {**os.environ, "MAKESPAN_SERVER": server.url, "MAKESPAN_API_KEY": server.key}
        command = [sys.executable, "-m", "pytest", "--makespan-queue", "q", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
        return done.returncode, done.stdout + done.stderr

    return run


def test_fixtures_reports_coverage_and_the_history(node, client, tmp_path):
    skipped = "import pytest\n@pytest.mark.skip\ndef test_off(): pass\n"
    options = ["--junitxml=r.xml", "--cov=.", "--makespan-history=h"]
    code, output = node(*options, conftest=FIXTURES, test_a=TWO_TESTS, test_b=TWO_TESTS, test_c=skipped)
    assert code == 0 and "4 passed, 1 skipped" in output and "TOTAL" in output
    events = (tmp_path / "events").read_text().splitlines()
    assert events == ["up session", *["up module", "down module"] * 2, "down session"]
    assert (tmp_path / "r.xml").read_text().count("<testcase ") == 5
    assert sorted(client.history("h")) == ["test_a.py", "test_b.py"]
    assert node(*options)[0] == 0


def test_a_node_that_is_run_again_stays_red_and_x_cancels_the_rest(node, client):
    source = "import pytest\n@pytest.mark.parametrize('p', ['a' * 2000, 'b'])\ndef test_bad(p): assert False\n"
    assert node("-x", "--makespan-by=test", test_a=source)[0] == 1
    assert [client.queue("q")["counts"][state] for state in ("failed", "cancelled")] == [1, 1]
    code, output = node("-x", "--makespan-by=test")
    assert code == 1 and "test_a.py::test_bad" in output


@pytest.mark.parametrize(
    ("selection", "named"), [("test_one", "test_a.py"), ("test_a", "test_b.py"), ("not (test_b and two)", "test_b.py")]
)
def test_nodes_that_collected_different_tests_fail_with_the_difference(node, selection, named):
    assert node(test_a=TWO_TESTS, test_b=TWO_TESTS)[0] == 0
    code, output = node("-k", selection)
    assert code == 1 and "another node" in output and named in output


def test_what_runs_nothing_makes_no_queue(node, client):
    assert node("--collect-only", test_a=TWO_TESTS)[0] == 0
    assert node("-k", "none")[0] == 5
    assert node("-n", "2")[0] == 4
    assert node(test_b="import missing_module")[0] == 2
    assert list(client.queues()) == []


def test_an_error_in_a_session_fixture_s_teardown_fails_the_node(node):
    conftest = "import pytest\n@pytest.fixture(scope='session', autouse=True)\ndef f():\n    yield\n    raise OSError\n"
    code, output = node(conftest=conftest, test_a=TWO_TESTS)
    assert code == 1 and "2 passed, 1 error" in output


def test_an_early_exit_does_not_pass(node, client):
    assert node(test_a="import pytest\ndef test_end(): pytest.exit('enough', 0)\n")[0] == 2
    assert client.queue("q")["counts"]["queued"] == 1
