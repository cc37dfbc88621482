"""`makespan test` beside pytest-xdist, pytest-split and parallel_tests, by the clock on the wall.

Each history is a CSV file with a row a test: its id, such as `file::test`, and then its seconds in each run.
Needs RSpec and parallel_tests.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

from scripts.benchmarks.sessions import row, table
from scripts.benchmarks.sleeping_suites import Suite
from scripts.support.harness import Server, build, makespan, scratch
from scripts.support.suites import write

SCENARIOS = ("equal", "uneven", "first run")
PYTEST_ID, RSPEC_ID = "test_{file}.py::test_it[{at}]", "./spec/{file}_spec.rb[1:{number}]"
PYTEST = "pytest -q -p no:cacheprovider"
NO_TESTS = 5
TURNS = 3
COSTLY_FIXTURE = """import pytest, time
@pytest.fixture(scope="module", autouse=True)
def database(): time.sleep(2)
@pytest.mark.parametrize("at", range(5))
def test_it(at): time.sleep(0.05)
"""
CLASSES = "import pytest, time\n" + "".join(
    f"""class Test{number}:
    @classmethod
    def setup_class(cls): time.sleep(0.6)
    @pytest.mark.parametrize("at", range(8))
    def test_it(self, at): time.sleep(0.02 * ((at * 5 + {number}) % 7))
"""
    for number in range(7)
)
PARAMETERS = """import pytest, time
@pytest.fixture(scope="module", params=range(5))
def database(): time.sleep(0.7)
@pytest.mark.parametrize("at", range(9))
def test_it(database, at): time.sleep(0.03 * (at * 5 % 7))
"""
CONTEXTS = """RSpec.describe("a") do
  7.times { |n| context(n.to_s) { before(:context) { sleep 0.6 }; 8.times { |at| it { sleep 0.02 * ((at * 5 + n) % 7) } } } }
end
"""


def seconds_of(folder: Path, lines: Sequence[str], **variables: str) -> float:
    """Until the last of these commands, which start together, has passed."""
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "XDG_CACHE_HOME": str(folder / "cache"), **variables}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    running = [subprocess.Popen(line, shell=True, cwd=folder, env=env, stdout=quiet, stderr=quiet) for line in lines]
    statuses = [process.wait() for process in running]
    # pytest-split can leave a node without tests.
    if 0 not in statuses or set(statuses) - {0, NO_TESTS}:
        raise RuntimeError(f"the run does not count, since this ended with {statuses}: {lines[0]}")
    return time.perf_counter() - started


class Race:
    """One suite in one scenario. Each contender gets the same timings, in its own form."""

    def __init__(self, binary: Path, server: Server, folder: Path, suite: Suite, scenario: str) -> None:
        self.binary, self.server, self.folder, self.suite, self.scenario = binary, server, folder, suite, scenario

    def timings(self, id_of: str) -> dict[str, float]:
        return {} if self.scenario == "first run" else self.suite.timings(id_of)

    def timings_by_file(self, id_of: str) -> dict[str, float]:
        known = {} if self.scenario == "first run" else self.suite.files
        return {id_of.format(name): sum(file.timings().values()) for name, file in known.items() if file.before}

    def history(self, timings: dict[str, float]) -> str:
        name = uuid.uuid4().hex
        if timings:
            self.server.post(f"/v1/histories/{name}/runs", timings)
        return name

    def ours(self, command: str, id_of: str) -> list[str]:
        name, workers = self.history(self.timings(id_of)), self.suite.workers
        place = f"--server {self.server.url} --history {name} --queue {name}"
        return [f"{self.binary} test -j {workers} -m {workers} {place} -- {command}"]

    def nodes(self, options: str) -> list[str]:
        return [f"NODE=gw{at} {PYTEST} {options.format(number=at + 1)}" for at in range(self.suite.workers)]

    def contenders(self) -> dict[str, list[str]]:
        workers = self.suite.workers
        runtimes = "".join(f"{id}:{took}\n" for id, took in self.timings_by_file("spec/{}_spec.rb").items())
        write(self.folder, {".test_durations": json.dumps(self.timings(PYTEST_ID)), "runtimes.log": runtimes})
        split = f"-p pytest_split.plugin --splits {workers} --group {{number}} --splitting-algorithm"
        grouping = "runtime --runtime-log runtimes.log" if runtimes else "found"
        return {
            "`makespan test`, pytest": self.ours(PYTEST, PYTEST_ID),
            **{
                f"xdist, `{mode}`": [f"{PYTEST} -p xdist.plugin -n {workers} --dist {mode}"]
                for mode in ("load", "worksteal", "loadfile")
            },
            **{
                f"pytest-split, `{algorithm}`": self.nodes(f"{split} {algorithm}")
                for algorithm in ("least_duration", "duration_based_chunks")
            },
            "`makespan test`, RSpec": self.ours("rspec", RSPEC_ID),
            "parallel_tests": [f"parallel_rspec -n {workers} --group-by {grouping} spec"],
        }

    def ratio(self, lines: Sequence[str]) -> float:
        is_uneven = self.scenario == "uneven"
        seconds = seconds_of(self.folder, lines, WORKERS=json.dumps(self.suite.pool(is_uneven)))
        return seconds / self.suite.lower_bound(is_uneven)


def race(binary: Path, server: Server, suite: Suite, only: str) -> dict[str, list[float]]:
    """For each contender, its ratio in each scenario."""
    ratios: dict[str, list[float]] = defaultdict(list)
    with scratch() as folder:
        suite.write(folder)
        # So that no contender pays for compiling the files.
        seconds_of(folder, [f"{PYTEST} --collect-only"])
        for scenario in SCENARIOS:
            one = Race(binary, server, folder, suite, scenario)
            for name, lines in one.contenders().items():
                # xdist keeps no timings, so each of its runs is a first one.
                is_known = name.startswith("xdist") and scenario == "first run"
                if re.search(only, name):
                    ratios[name].append(ratios[name][0] if is_known else one.ratio(lines))
                    print(f"{suite.name}, {scenario}, {name}: {ratios[name][-1]:.2f}", file=sys.stderr)
    return ratios


def print_ratios(title: str, ratios: dict[str, list[float]]) -> None:
    table(title, *SCENARIOS)
    for name, own in ratios.items():
        row(name, *(f"{ratio:.2f}" for ratio in own))


def side_by_side(title: str, files: dict[str, str], contenders: dict[str, str]) -> None:
    """The first contender is the plain runner."""
    with scratch() as folder:
        write(folder, {"pytest.ini": "[pytest]\n", **files})
        seconds_of(folder, [f"{PYTEST} --collect-only || true"])
        turns = [[seconds_of(folder, [line]) for line in contenders.values()] for _ in range(TURNS)]
    table(title, "seconds", "against the plain runner", "its range")
    for at, name in enumerate(contenders):
        seconds, ratios = median(turn[at] for turn in turns), [turn[at] / turn[0] for turn in turns]
        row(name, f"{seconds:.1f}", f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")


def costly_fixtures(binary: Path) -> None:
    modes = ("load", "loadfile", "loadscope", "worksteal")
    peers = {f"xdist, `-n2`, `{mode}`": f"{PYTEST} -p xdist.plugin -n2 --dist {mode}" for mode in modes}
    suites = {
        "modules": ({f"test_{at}.py": COSTLY_FIXTURE for at in range(4)}, PYTEST, peers),
        "classes": ({"test_a.py": CLASSES}, PYTEST, peers),
        "a module's parameters": ({"test_a.py": PARAMETERS}, PYTEST, peers),
        "contexts": ({"spec/a_spec.rb": CONTEXTS}, "rspec", {"parallel_tests": "parallel_rspec -n 2 spec"}),
    }
    for title, (files, plain, others) in suites.items():
        ours = f"{binary} test -j2 -- {plain}"
        runs = {"`makespan test -j2`, a first run": f"rm -rf cache && {ours}", "`makespan test -j2`, the next": ours}
        side_by_side(title, files, {"plain": plain, **runs, **others})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("histories", nargs="*", type=Path, help="without any, it times costly fixtures")
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--seconds", type=float, default=10, help="each worker's share of a suite's tests")
    parser.add_argument("--only", default="", help="run the contenders whose names match this regular expression")
    options = parser.parse_args()
    binary, results = build("--release"), []
    if not options.histories:
        return costly_fixtures(binary)
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        for path in options.histories:
            results.append(race(binary, server, Suite.read(path, options.seconds, options.workers), options.only))
            print_ratios(path.stem, results[-1])
    by_name = {name: zip(*(result[name] for result in results), strict=True) for name in results[0]}
    print_ratios("mean", {name: list(map(mean, scenarios)) for name, scenarios in by_name.items()})


if __name__ == "__main__":
    main()
