#!/usr/bin/env python3
"""The pytest plugin and `makespan work` beside other tools, by the clock on the wall.

Each history is a CSV file with a row a job: its id, then its seconds in each run. The jobs sleep for
the last run's durations, scaled down, and the run before gives the timings. Needs GNU parallel and
the package in clients/python.
"""

import argparse
import csv
import json
import os
import subprocess
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from benchmark import row, table, timed
from harness import Server, build, makespan, scratch
from suites import write

WORKERS = 4
SCENARIOS = ("equal", "slow and late", "killed")
SLOW_SPEED, LATE_SHARE, KILLED_SHARE = 0.6, 0.2, 0.4

# One worker is slow, one late and one killed, as the scenario says. The killed one is started again.
CONFTEST = """import os, threading, time

WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", os.environ.get("WORKER", "gw9"))[2:])
SCENARIO = os.environ["SCENARIO"]
if SCENARIO == "slow and late" and WORKER == 1:
    time.sleep({late})
if SCENARIO == "killed" and WORKER == 2 and not os.path.exists("killed"):
    open("killed", "w").close()
    threading.Timer({killed}, os._exit, [9]).start()
SPEED = {speed} if SCENARIO == "slow and late" and WORKER == 0 else 1
"""
TESTS = """import json, time, pytest
from conftest import SPEED

SECONDS = json.load(open("seconds.json"))

@pytest.mark.parametrize("job", SECONDS)
def test_job(job):
    time.sleep(SECONDS[job] / SPEED)
"""


@dataclass
class Suite:
    name: str
    seconds: dict[str, float]
    before: dict[str, float]

    @classmethod
    def read(cls, path: Path, share: float) -> "Suite":
        """Ids become numbers in their sorted order, and the list keeps the file's."""
        rows = list(csv.reader(path.read_text().splitlines()))[1:]
        names = {job: f"{at:05}" for at, job in enumerate(sorted(cells[0] for cells in rows))}
        scale = share * WORKERS / sum(float(cells[-1] or 0) for cells in rows)
        last, before = ({names[cells[0]]: float(cells[at]) * scale for cells in rows if cells[at]} for at in (-1, -2))
        return cls(path.stem, last, before)

    def lower_bound(self, scenario: str) -> float:
        total, longest = sum(self.seconds.values()), max(self.seconds.values())
        if scenario == "slow and late":
            return max(longest, total * (1 + LATE_SHARE / WORKERS) / (WORKERS - 1 + SLOW_SPEED))
        return max(longest, total / WORKERS)


def run_nodes(folder: Path, scenario: str, commands: Sequence[Sequence[str]]) -> None:
    def run(worker: int) -> None:
        env = {**os.environ, "SCENARIO": scenario, "WORKER": f"gw{worker if len(commands) > 1 else 9}"}
        status = 9
        while status == 9:
            command = ["pytest", "-q", "-p", "no:schemathesis", "-p", "no:hypothesispytest", *commands[worker]]
            status = subprocess.run(command, cwd=folder, env=env, stdout=subprocess.DEVNULL, check=False).returncode
        # pytest-xdist fails the test that its worker died in, and does not run it again.
        if status != 0 and not (scenario == "killed" and "-n" in commands[worker]):
            raise RuntimeError(f"{commands[worker]} exited with {status}: the run does not count")

    (folder / "killed").unlink(missing_ok=True)
    with ThreadPoolExecutor(len(commands)) as pool:
        list(pool.map(run, range(len(commands))))


def pytest_times(server: Server, suite: Suite, scenario: str, share: float) -> list[float]:
    before, name = {f"test_all.py::test_job[{job}]": took for job, took in suite.before.items()}, uuid.uuid4().hex
    server.post(f"/v1/histories/{name}/runs", before)
    plugin = [f"--makespan-{option}" for option in (f"server={server.url}", f"queue={name}", f"history={name}")]
    plugin += ["--makespan-by=test", "--makespan-lease-seconds=1", f"--makespan-workers={WORKERS}"]
    split = ["--splits", str(WORKERS), "--splitting-algorithm", "least_duration", "--group"]
    contenders = [
        [plugin] * WORKERS,
        [[*split, str(group + 1)] for group in range(WORKERS)],
        *([["-n", str(WORKERS), "--dist", mode]] for mode in ("load", "worksteal")),
    ]
    with scratch() as folder:
        conftest = CONFTEST.format(late=LATE_SHARE * share, killed=KILLED_SHARE * share, speed=SLOW_SPEED)
        write(folder, {"conftest.py": conftest, "test_all.py": TESTS, "seconds.json": json.dumps(suite.seconds)})
        write(folder, {".test_durations": json.dumps(before)})
        return [timed(run_nodes, folder, scenario, commands) for commands in contenders]


def command_times(binary: Path, folder: Path, workers: int, script: Sequence[str], *options: str) -> list[float]:
    """Of `work`, GNU parallel and xargs, on the list in the folder."""
    contenders = [
        [str(binary), "work", "-", "-j", str(workers), *options, "--"],
        ["parallel", "--will-cite", "--quote", "-j", str(workers)],
        ["xargs", "-n", "1", "-P", str(workers)],
    ]
    quiet, times = subprocess.DEVNULL, []
    for contender in contenders:
        with (folder / "list").open() as listed:
            started = time.perf_counter()
            subprocess.run([*contender, *script], cwd=folder, stdin=listed, stderr=quiet, check=True)
            times.append(time.perf_counter() - started)
    return times


def sleep_times(binary: Path, suite: Suite) -> list[float]:
    ids = {job: f"job{job}={seconds:.6f}" for job, seconds in suite.seconds.items()}
    timings = {ids[job]: took for job, took in suite.before.items() if job in ids}
    with scratch() as folder:
        write(folder, {"list": "\n".join(ids.values()) + "\n", "t.json": json.dumps(timings)})
        script = ["sh", "-c", 'exec sleep "${1#*=}"', "sh"]
        return command_times(binary, folder, WORKERS, script, "--timings", "t.json")


def print_ratios(columns: Sequence[str], cases: Sequence[tuple[Suite, str]], run: Callable[..., list[float]]) -> None:
    table("time over the lower bound", *columns)
    all_ratios = []
    for suite, scenario in cases:
        all_ratios.append([seconds / suite.lower_bound(scenario) for seconds in run(suite, scenario)])
        row(f"{suite.name}, {scenario}", *(f"{ratio:.2f}" for ratio in all_ratios[-1]))
    row("mean", *(f"{mean(column):.2f}" for column in zip(*all_ratios, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="each worker's share of a suite")
    options = parser.parse_args()
    binary, suites = build("--release"), [Suite.read(path, options.seconds) for path in options.histories]
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        print_ratios(
            ["the plugin", "pytest-split", "xdist, load", "xdist, worksteal"],
            [(suite, scenario) for scenario in SCENARIOS for suite in suites],
            lambda suite, scenario: pytest_times(server, suite, scenario, options.seconds),
        )
    commands = ["`work`", "GNU parallel", "`xargs -P`"]
    print_ratios(commands, [(suite, "equal") for suite in suites], lambda suite, _: sleep_times(binary, suite))
    with scratch() as folder:
        write(folder, {"list": "".join(f"{job}\n" for job in range(10_000))})
        runs = [command_times(binary, folder, len(os.sched_getaffinity(0)), ["true"]) for _ in range(3)]
    table("10,000 × `true`", *commands)
    row("jobs a second", *(f"{10_000 / median(column):,.0f}" for column in zip(*runs, strict=True)))


if __name__ == "__main__":
    main()
