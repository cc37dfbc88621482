"""The Python package as it is installed, and the recipes of docs/work.md and docs/python.md as printed."""

import contextlib
import functools
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from scripts.support.harness import ROOT, Server, build, expect, makespan, scratch
from scripts.support.suites import PLANTED, copy_toolz_tests, environment, recipes, shell, tests_run, write
from scripts.support.walkthrough import blocks_of

PACKAGE = ROOT / "clients/python"
# The first node to run this test hangs in it, and is then killed.
TRAP = """import os, time

def test_trap():
    if not os.path.exists("victim"):
        with open("victim", "w") as victim:
            print(os.environ["NODE"], file=victim)
        time.sleep(600)
"""


def check_installing(server: Server, folder: Path) -> None:
    """From a wheel, and with its extra from a git URL, each into an environment that has nothing else."""
    subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", folder, PACKAGE], check=True, capture_output=True)
    shutil.copytree(PACKAGE, folder / "repository/clients/python")
    commit = "git init -q && git add . && git -c user.name=check -c user.email=check@localhost commit -qm check"
    subprocess.run(commit, shell=True, cwd=folder / "repository", check=True)
    examples = blocks_of("docs/python.md", "python")
    with_extra = f"makespan[async] @ git+file://localhost{folder}/repository#subdirectory=clients/python"
    for source in (str(next(folder.glob("*.whl"))), with_extra):
        subprocess.run([sys.executable, "-m", "venv", "--clear", folder / "venv"], check=True)
        subprocess.run([folder / "venv/bin/pip", "install", "--quiet", source], check=True, stderr=subprocess.DEVNULL)
        for example in (example for example in examples if source == with_extra or "async" not in example):
            env = {**os.environ, "MAKESPAN_SERVER": server.url}
            done = subprocess.run([folder / "venv/bin/python", "-c", example], env=env, check=False)
            expect(done.returncode == 0, f"an example runs on {source}")


def check_three_nodes(binary: Path, server: Server, folder: Path, queue: str, recipe: str) -> None:
    copy_toolz_tests(folder)
    write(folder, {"tests/test_planted.py": PLANTED, "tests/test_trap.py": TRAP, "victim": ""})
    shell("pytest --junitxml=whole/report.xml", folder, environment(binary))
    (folder / "victim").unlink()
    # A node that is killed writes no report, so each notes its tests as they end.
    note = 'def pytest_runtest_logfinish(nodeid):\n    print(nodeid, file=open("ran", "a"), flush=True)\n'
    write(folder, {"conftest.py": note})

    def start(node: int) -> subprocess.Popen[str]:
        env = environment(binary, URL=server.url, BUILD=queue, NODE=node)
        script = recipe.replace("tests.txt", f"tests-{node}.txt")
        with (folder / f"log-{node}").open("w") as log:
            return subprocess.Popen(
                script, shell=True, cwd=folder, env=env, stdout=log, stderr=log, text=True, start_new_session=True
            )

    nodes, deadline = [start(node) for node in range(3)], time.monotonic() + 120
    while not ((folder / "victim").exists() and (folder / "victim").read_text()) and time.monotonic() < deadline:
        time.sleep(0.05)
    victim = int((folder / "victim").read_text())
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(ProcessLookupError):
            if os.getsid(int(process.name)) == nodes[victim].pid:
                os.kill(int(process.name), signal.SIGKILL)

    for node in {0, 1, 2} - {victim}:
        status, log = nodes[node].wait(180), (folder / f"log-{node}").read_text()
        expect(status == 1 and "test_planted.py" in log, f"{queue}: a surviving node fails and names the planted test")
    ran, tests = set((folder / "ran").read_text().splitlines()), tests_run(folder / "whole")
    expect(len(ran) == len(tests) > 100, f"{queue}: all {len(tests)} tests ran")
    jobs = {job["id"]: job for job in server.get(f"/v1/queues/{queue}/jobs")["jobs"]}
    failed = [job for job in jobs if jobs[job]["state"] != "succeeded"]
    expect(failed == ["tests/test_planted.py"], f"{queue}: only the planted test failed")
    expect(jobs["tests/test_trap.py"]["attempts"] == 2, f"{queue}: the killed node's job ran again")


def check_commands(binary: Path, server: Server, folder: Path) -> None:
    specs = {f"spec/{name}_spec.rb": f"RSpec.describe('{name}') {{ it('works') {{}} }}" for name in "abcd"}
    write(folder, {**specs, "specs.txt": "\n".join(specs), "videos.txt": "a b\nc\n", "encode": '#!/bin/sh\necho "$1"'})
    (folder / "encode").chmod(0o755)
    env = environment(binary, URL=server.url, BUILD="rspec")
    for heading in ("On one machine", "On several machines", "The command"):
        done = shell(recipes("docs/work.md", heading)[0], folder, env)
        expect(done.returncode == 0, f"{heading}\n{done.stderr}")
    expect("a b" in (folder / "t.json").read_text() and (folder / "a b.log").exists(), "the videos were encoded")
    expect(len(server.get("/v1/histories/specs")["jobs"]) == len(specs), "the history has each spec file")


def main() -> None:
    binary = build()
    batches = recipes("docs/work.md", "On several machines")[1].replace("--batch", "--batch --lease-seconds 5")
    with makespan(binary) as server:
        for check in (check_installing, functools.partial(check_commands, binary)):
            with scratch() as folder:
                check(server, folder)
        with scratch() as folder:
            check_three_nodes(binary, server, folder, "batches", batches)


if __name__ == "__main__":
    main()
