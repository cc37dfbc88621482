"""Other people's suites, from their source packages, plainly and under `makespan test`."""

import contextlib
import os
import signal
import subprocess
import tarfile
import time

import pytest

from project import finish
from scripts.support.harness import TARGET

# It fails until `mended` exists. The first node to run the trap hangs in it, and is then killed.
PLANTED = """import os, pathlib, time

def test_planted():
    assert os.path.exists("mended"), "it was planted"

def test_trap():
    if not os.path.exists("victim"):
        pathlib.Path("next_victim").write_text(os.environ["NODE"])
        os.rename("next_victim", "victim")
        time.sleep(600)
"""
NOTING = '\ndef pytest_runtest_teardown(item):\n    with open(%r, "a") as ran:\n        print(item.nodeid, file=ran)\n'


def unpack(project, name, version):
    """The package is installed beside its source, so that the shared environment stays as it is."""
    pip, folder = project.venv / "bin/pip", TARGET / "suites" / f"{name}-{version}"
    if not (folder / "installed").exists():
        wanted = f"{name}=={version}"
        subprocess.run([pip, "download", "-q", "--no-deps", "--no-binary", name, "-d", folder, wanted], check=True)
        subprocess.run([pip, "install", "-q", "--no-deps", "--target", folder / "installed", wanted], check=True)
    with tarfile.open(next(folder.glob("*.tar.gz"))) as archive:
        archive.extractall(project.folder, filter="data")
    [project.folder] = project.folder.iterdir()
    project.env["PYTHONPATH"] = str(folder / "installed")


@pytest.mark.parametrize(
    ("name", "version", "options"),
    [
        ("click", "8.5.1", "-p no:django"),
        ("attrs", "26.1.0", "-p no:django"),
        ("django-filter", "26.2", "--ds tests.settings"),
    ],
)
def test_every_test_ends_as_in_the_plain_run(project, name, version, options):
    unpack(project, name, version)
    plain = project.run(f"python -m pytest -q {options} --junitxml=plain.xml")
    run = project.run(f"makespan test -j3 --junit ours.xml -- python -m pytest {options} --junitxml=own.xml")
    assert run.status == plain.status and len(project.results("plain.xml")) > 400
    assert project.results("ours.xml") == project.results("own.xml") == project.results("plain.xml")


def kill_with_its_runners(node):
    children = subprocess.check_output(["pgrep", "--parent", str(node.pid)]).split()
    node.kill()
    for child in children:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(int(child), signal.SIGKILL)


def test_three_nodes_survive_a_kill_and_a_rerun_runs_only_what_failed(project, server):
    unpack(project, "click", "8.5.1")
    tests = {line for line in project.run("pytest --collect-only -q").output.splitlines() if "::" in line}
    conftest = project.read("tests/conftest.py") + NOTING % str(project.folder / "ran")
    project.write({"tests/test_planted.py": PLANTED, "tests/conftest.py": conftest})
    gitlab = "CI_PIPELINE_ID=1 CI_JOB_ID=$NODE CI_NODE_INDEX=$((NODE % 3 + 1)) CI_NODE_TOTAL=3"
    options = f"-j1 --server {server.url} --history click --lease-seconds 3 --rerun-failed"
    line = f"{gitlab} exec makespan test {options} -- pytest"
    nodes = [project.start(line, NODE=node) for node in range(3)]
    while not (project.folder / "victim").exists():
        assert not [finish(node) for node in nodes if node.poll() is not None]
        time.sleep(0.05)
    victim = nodes.pop(int(project.read("victim")))
    kill_with_its_runners(victim)
    finish(victim)

    for run in map(finish, nodes):
        assert run.status == 1 and "it was planted" in run.output
        assert [id for id in run.failed if "planted" in id] == ["tests/test_planted.py::test_planted"]
    assert set(project.read("ran").splitlines()) >= tests | {"tests/test_planted.py::test_trap"}

    project.write({"mended": "", "ran": ""})
    assert project.run(line, NODE=3).status == 0
    assert project.read("ran") == "tests/test_planted.py::test_planted\n"
