"""One build, one verdict: `makespan test` as the nodes, legs, steps and retries of a CI build."""

import os
import re
import signal
import time
from pathlib import Path

import pytest

from project import PASSING_FILES, finish

SUITE = {
    "test_leg.py": """
import os
def test_leg():
    open("ran", "a").write("leg\\n")
    assert not os.environ.get("BROKEN")
def test_other(): pass
"""
}
GITHUB = {"GITHUB_RUN_ID": 4711, "GITHUB_JOB": "test", "GITHUB_RUN_ATTEMPT": 1}
GITLAB = {"CI_PIPELINE_ID": 1, "CI_JOB_NAME": "db 1/2", "CI_JOB_ID": 10}
BUILDKITE = {"BUILDKITE_BUILD_ID": "b", "BUILDKITE_STEP_ID": "s", "BUILDKITE_JOB_ID": "1"}
CIRCLECI = {"CIRCLE_WORKFLOW_WORKSPACE_ID": "w", "CIRCLE_JOB": "test", "CIRCLE_WORKFLOW_ID": "w"}


@pytest.fixture
def node(project, server):
    """Starts the node of this number on GitHub, unless other variables are given."""

    def start(number=1, options="", system=GITHUB, command="pytest", **variables):
        matrix = '--matrix "$MATRIX"' if system is GITHUB else ""
        line = f"exec makespan test -j1 --server {server.url} --history unit {matrix} {options} -- {command}"
        return project.start(line, **{**system, "MATRIX": f'{{"node": "{number}/4"}}', **variables})

    return start


def only_queue(server):
    (queue,) = server.get("/v1/queues")["queues"]
    return server.get(f"/v1/queues/{queue['id']}")


def wait_for(path: Path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline, f"no {path.name}"
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("system", "first", "second"),
    [
        pytest.param(GITHUB, {"MATRIX": '{"node": 20}'}, {"MATRIX": '{"node": 22}'}, id="versions of Node.js"),
        pytest.param(GITHUB, {"MATRIX": "null"}, {"MATRIX": "null", "GITHUB_RUN_ATTEMPT": 2}, id="reusable workflow"),
        pytest.param(GITLAB, {}, {"CI_JOB_NAME": "db 2/2", "CI_JOB_ID": 11}, id="named by hand"),
        pytest.param(BUILDKITE, {}, {"BUILDKITE_JOB_ID": "2"}, id="fixed label"),
        pytest.param(CIRCLECI, {}, {}, id="second step"),
        pytest.param({}, {"options": "--queue b1"}, {"options": "--queue b1"}, id="named queue"),
    ],
)
def test_a_node_without_a_part_runs_the_whole_suite(project, node, system, first, second):
    project.write(SUITE)
    run = finish(node(system=system, **first))
    assert run.status == 0 and ("node: [1/4" in run.output) == ("20" in str(first))
    assert finish(node(system=system, BROKEN=1, **second)).failed == ["test_leg.py::test_leg"]


@pytest.mark.parametrize(
    ("system", "retry"),
    [
        (GITHUB, {"GITHUB_RUN_ATTEMPT": 2}),
        ({**GITLAB, "CI_NODE_INDEX": 1, "CI_NODE_TOTAL": 2}, {"CI_JOB_ID": 11}),
        ({**BUILDKITE, "BUILDKITE_PARALLEL_JOB": 0, "BUILDKITE_PARALLEL_JOB_COUNT": 2}, {"BUILDKITE_RETRY_COUNT": 1}),
    ],
)
def test_a_part_is_run_again_in_full_and_a_second_leg_is_refused(project, server, node, system, retry):
    project.write(SUITE)
    assert finish(node(system=system)).status == 0
    assert finish(node(system=system, BROKEN=1, **retry)).failed == ["test_leg.py::test_leg"]
    refused = finish(node(system=system, **retry))
    assert refused.status == 1 and "Give each its own --history" in refused.output
    assert only_queue(server)["reruns"] == 1


@pytest.mark.parametrize("options", ["", "--queue named", "--rerun-failed"])
def test_a_late_node_gives_the_verdict_and_only_a_retry_runs_again(project, server, node, options):
    project.write({**SUITE, "test_a.py": "def test_a(): open('ran', 'a').write('a\\n')"})
    assert finish(node(1, f"{options} -m 4", BROKEN=1)).status == 1
    project.write({"ran": ""})
    late = finish(node(2, f"{options} -m 64"))
    assert (late.status, project.read("ran"), only_queue(server)["reruns"]) == (1, "", 0)
    assert "test_leg.py::test_leg" in late.output
    assert [finish(node(number, options, GITHUB_RUN_ATTEMPT=2)).status for number in (3, 1)] == [0, 0]
    assert project.read("ran") == ("leg\n" if options == "--rerun-failed" else "leg\na\n")


LONG_TEST = """
import os, time
def test_slow():
    open("began", "w").write(f"{os.getpid()}")
    time.sleep(int(os.environ["NAP"]))
"""


@pytest.mark.parametrize("is_signalled_first", [False, True])
def test_the_others_take_over_from_a_node_that_is_shut_down(project, server, node, is_signalled_first):
    project.write({"test_slow.py": LONG_TEST, "conftest.py": "import os\nprint(os.getpid(), file=open('pids', 'a'))"})
    first = node(1, "--lease-seconds 2", NAP=60)
    wait_for(project.folder / "began")
    for pid in project.read("pids").split() * is_signalled_first:
        os.kill(int(pid), signal.SIGTERM)
    time.sleep(0.5)
    first.send_signal(signal.SIGTERM if is_signalled_first else signal.SIGKILL)
    assert finish(first).status != 0
    second = finish(node(2, "--lease-seconds 2", NAP=0))
    assert second.status == 0 and "to reproduce" not in second.output
    job = server.get(f"/v1/queues/{only_queue(server)['id']}/jobs")["jobs"][0]
    assert job["failed_on"] == job.get("lost_on", []) and "failed on" not in second.output


WORDY = """
import pytest
@pytest.mark.parametrize("number", range(12))
def test_it(number):
    print("noise\\n" * 5000)
    def deep(left):
        "%s"
        return deep(left - 1) if left else {}[f"key {number}"]
    deep(60)
def test_flaky(runs=[]):
    runs.append(1)
    assert len(runs) > 1
""" % ("long " * 900)


@pytest.mark.parametrize("options", ["", "--whole-files"])
def test_the_server_gets_each_exception_and_what_was_retried(project, server, node, options):
    project.write({"test_a.py": WORDY})
    assert finish(node(options=options, command="pytest --reruns 1 --only-rerun assert")).status == 1
    jobs = server.get(f"/v1/queues/{only_queue(server)['id']}/jobs")["jobs"]
    messages = "".join(job["message"] or "" for job in jobs)
    assert all(f"KeyError: 'key {number}'\n  at test_a.py" in messages for number in range(12))
    assert [job["id"] for job in jobs if job["flaky"]] == ([] if options else ["test_a.py::test_flaky"])


MEETING = """
import os, time, pytest
@pytest.mark.parametrize("number", range(2))
def test_meet(number):
    open("here-" + os.environ["WHO"], "w")
    while not (os.path.exists("here-a") and os.path.exists("here-b")):
        time.sleep(0.05)
"""
SLOW_TEARDOWN = """
import os, time, pytest
@pytest.fixture(scope="session", autouse=True)
def database():
    yield
    if os.environ["WHO"] == "a":
        time.sleep(2)
        raise RuntimeError("cannot drop it")
"""
SLOW_CONTROLLER = """
import os, time
def pytest_sessionfinish(session):
    if os.environ["WHO"] == "a" and not hasattr(session.config, "workerinput"):
        time.sleep(2)
        session.exitstatus = 1
"""


@pytest.mark.parametrize("conftest", [SLOW_TEARDOWN, SLOW_CONTROLLER], ids=["teardown", "controller"])
def test_a_slow_failure_after_the_last_test_fails_every_node(project, server, node, conftest):
    project.write({"test_meet.py": MEETING, "conftest.py": conftest})
    runs = [finish(process) for process in [node(1, WHO="a"), node(2, WHO="b")]]
    assert [run.status for run in runs] == [1, 1] and only_queue(server)["verdict"] == "failed"


BROKEN_IMPORT = "import os\nif os.environ.get('BROKEN'):\n    import no_such_module\n"


@pytest.mark.parametrize("broken_file", ["test_import.py", "conftest.py"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_failure_to_collect_fails_the_build_until_it_is_retried(project, server, node, broken_file, is_first):
    project.write({**SUITE, broken_file: BROKEN_IMPORT})
    if not is_first:
        assert finish(node(2, command="pytest -x")).status == 0
    assert finish(node(1, command="pytest -x", BROKEN=1)).status != 0
    queue = only_queue(server)
    assert (queue["verdict"], queue["error_count"] > 0) == ("failed", True)
    assert "no_such_module" in queue["errors"][0]["message"]
    assert finish(node(3, command="pytest -x")).status == 1
    (project.folder / "ran").unlink(missing_ok=True)
    assert finish(node(1, command="pytest -x", GITHUB_RUN_ATTEMPT=2)).status == 0
    assert (project.read("ran"), only_queue(server)["verdict"]) == ("leg\n", "succeeded")


@pytest.mark.parametrize(
    ("command", "files"), [("pytest", SUITE), ("rspec", {"spec/a_spec.rb": "describe(1) { it {} }"})]
)
def test_a_build_whose_nodes_all_failed_to_start_can_be_retried(project, server, node, command, files):
    helpers = {"conftest.py": BROKEN_IMPORT, ".rspec": "--require ./helper", "helper.rb": "exit 3 if ENV['BROKEN']"}
    project.write({**files, **helpers})
    assert all(finish(node(number, command=command, BROKEN=1)).status != 0 for number in (1, 2))
    assert only_queue(server)["verdict"] == "failed"
    assert finish(node(2, command=command, GITHUB_RUN_ATTEMPT=2)).status == 0
    assert only_queue(server)["verdict"] == "succeeded"


def test_a_node_prints_the_link_of_a_build_that_its_commit_finds(project, server, node):
    project.write(PASSING_FILES)
    run = finish(node(GITHUB_SHA="c0ffee", GITHUB_REF_NAME="7/merge", GITHUB_HEAD_REF="mend-login"))
    (link,) = re.findall(r"the build is at (\S+)", run.output)
    for part in "4711", "c0ffee", "mend-login":
        (queue,) = server.get(f"/v1/queues?search={part}")["queues"]
        assert link == f"{server.url}/#queue/{queue['id']}"


MIXED = """
import pytest
def test_passes(): pass
def test_fails(): assert False
def test_skips(): pytest.skip()
@pytest.mark.xfail
def test_fails_as_expected(): assert False
"""


@pytest.mark.parametrize("options", ["", "--whole-files"])
def test_a_node_that_ran_nothing_prints_the_same_counts(project, node, options):
    project.write({"test_a.py": MIXED, "test_b.py": MIXED.replace("def test_fails()", "def no_test()")})
    for number in 1, 2:
        assert "7 tests: 2 passed, 1 failed, 2 skipped, 2 failed as expected," in finish(node(number, options)).output


OUTAGE = """
import os, time, pytest
@pytest.mark.parametrize("number", range(4))
def test_it(number):
    open("ran", "a").write(f"{number}\\n")
    while not os.path.exists("down"):
        time.sleep(0.05)
    if os.path.exists("fail once"):
        os.remove("fail once")
        assert False
"""


@pytest.mark.parametrize("has_failure", [False, True])
def test_with_fall_back_a_node_runs_every_test_when_the_server_goes_down(project, server, node, has_failure):
    project.write({"test_it.py": OUTAGE, **({"fail once": ""} if has_failure else {})})
    running = node(options="--fall-back --server-timeout 1 --junit all.xml")
    wait_for(project.folder / "ran")
    server.process.kill()
    project.write({"down": ""})
    run = finish(running)
    assert run.status == has_failure and "runs the WHOLE suite" in run.output
    assert len(project.results("all.xml")) == 4

    project.write({"ran": ""})
    assert finish(node(options="--server-timeout 0.2")).status != 0
    run = finish(node(options="--fall-back --server-timeout 0.2"))
    assert (run.status, sorted(project.read("ran").split())) == (0, ["0", "1", "2", "3"])
    assert "the server was down" in run.output.splitlines()[-1]


SLOW_EVERYWHERE = """
import time, pytest
time.sleep(1)
@pytest.fixture(scope="session", autouse=True)
def database():
    time.sleep(1)
    yield
    time.sleep(1)
def test_one(): pass
"""


def test_collection_fixtures_and_teardown_have_their_own_names(project, server, node):
    project.write({"test_slow.py": SLOW_EVERYWHERE})
    began = time.monotonic()
    assert finish(node()).status == 0
    wall = time.monotonic() - began
    result = server.get(f"/v1/queues/{only_queue(server)['id']}/result")
    parts = [result[f"{part}_seconds"] for part in ("collection", "set_up", "teardown", "fixed_split")]
    assert min(parts) > 0.9 and result["time"]["waiting"] == 0
    assert 3 < result["collection_seconds"] + result["seconds"] + result["teardown_seconds"] < wall


def test_a_file_that_does_not_load_is_told_to_the_server_when_no_test_is_left(project, server, node):
    project.write({"test_import.py": BROKEN_IMPORT})
    assert finish(node(BROKEN=1)).status != 0
    assert "no_such_module" in only_queue(server)["errors"][0]["message"]
