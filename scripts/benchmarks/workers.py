"""`makespan work` beside GNU parallel and xargs, by the clock on the wall.

Each history is a CSV file with a row a job: its id, then its seconds in each run. The jobs sleep for
the last run's durations, scaled down, and the run before gives the timings. Needs GNU parallel.
"""

import argparse
import csv
import json
import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median

from scripts.benchmarks.sessions import row, table
from scripts.support.harness import build, scratch
from scripts.support.suites import write

WORKERS = 4
COMMANDS = ("`work`", "GNU parallel", "`xargs -P`")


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

    def lower_bound(self) -> float:
        return max(*self.seconds.values(), sum(self.seconds.values()) / WORKERS)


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


def print_ratios(binary: Path, suites: Sequence[Suite]) -> None:
    table("time over the lower bound", *COMMANDS)
    all_ratios = []
    for suite in suites:
        all_ratios.append([seconds / suite.lower_bound() for seconds in sleep_times(binary, suite)])
        row(suite.name, *(f"{ratio:.2f}" for ratio in all_ratios[-1]))
    row("mean", *(f"{mean(column):.2f}" for column in zip(*all_ratios, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="each worker's share of a suite")
    options = parser.parse_args()
    binary, suites = build("--release"), [Suite.read(path, options.seconds) for path in options.histories]
    print_ratios(binary, suites)
    with scratch() as folder:
        write(folder, {"list": "".join(f"{job}\n" for job in range(10_000))})
        runs = [command_times(binary, folder, len(os.sched_getaffinity(0)), ["true"]) for _ in range(3)]
    table("10,000 × `true`", *COMMANDS)
    row("jobs per second", *(f"{10_000 / median(column):,.0f}" for column in zip(*runs, strict=True)))


if __name__ == "__main__":
    main()
