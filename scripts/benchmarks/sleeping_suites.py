"""Suites for pytest and RSpec whose tests sleep for recorded durations, with a start-up and a set-up for each file."""

import csv
import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from scripts.support.suites import write

# Shares of what each worker has to do.
START_UP, LATEST_START = 0.05, 0.2

# pytest-xdist's controller is no worker, and does not sleep.
CONFTEST = """import json, os, time, pytest

PLAN = json.load(open("plan.json"))
if worker := os.environ.get("PYTEST_XDIST_WORKER", os.environ.get("NODE")):
    SPEED, START = json.loads(os.environ["WORKERS"])[int(worker[2:])]
    time.sleep(START)

def pytest_generate_tests(metafunc):
    metafunc.parametrize("at", range(len(PLAN[metafunc.module.__name__[5:]]["tests"])))

@pytest.fixture(scope="module")
def sleep(request):
    file = PLAN[request.module.__name__[5:]]
    time.sleep(file["set_up"] / SPEED)
    return lambda at: time.sleep(file["tests"][at] / SPEED)
"""
SPEC_HELPER = """require "json"
PLAN = JSON.parse(File.read("plan.json"))
SPEED, START = JSON.parse(ENV["WORKERS"])[[ENV["TEST_ENV_NUMBER"].to_i - 1, 0].max]
sleep START
"""
SPEC = """RSpec.describe "{0}" do
  before(:context) {{ sleep PLAN["{0}"]["set_up"] / SPEED }}
  PLAN["{0}"]["tests"].each_with_index {{ |seconds, at| it(at.to_s) {{ sleep seconds / SPEED }} }}
end
"""


@dataclass
class File:
    tests: list[float]
    # In the run before, for the tests that it had.
    before: dict[int, float]

    @property
    def set_up(self) -> float:
        """The mean test, or a tenth of the file if that is less."""
        return sum(self.tests) / max(len(self.tests), 10)

    def timings(self) -> dict[int, float]:
        return {at: seconds + self.set_up / len(self.tests) for at, seconds in self.before.items()}


@dataclass
class Suite:
    name: str
    files: dict[str, File]
    share: float
    workers: int

    @classmethod
    def read(cls, path: Path, share: float, workers: int) -> "Suite":
        """A row has an id such as `file::test`, and then its seconds in each run. The last two count."""
        rows = [cells for cells in list(csv.reader(path.read_text().splitlines()))[1:] if cells[-1]]
        scale = share * workers / sum(float(cells[-1]) for cells in rows)
        by_file = defaultdict(list)
        for cells in rows:
            by_file[cells[0].partition("::")[0]].append(cells)
        files = {}
        for number, name in enumerate(sorted(by_file)):
            before = {at: scale * float(cells[-2]) for at, cells in enumerate(by_file[name]) if cells[-2]}
            files[f"{number:04}"] = File([scale * float(cells[-1]) for cells in by_file[name]], before)
        return cls(path.stem, files, share, workers)

    def pool(self, is_uneven: bool) -> list[tuple[float, float]]:
        """Each worker's speed and start. Uneven ones have 0.6 to 1.4, and start late regardless of that."""
        pool = []
        for worker in range(self.workers):
            speed = 0.6 + 0.8 * (worker * 3 % self.workers) / max(self.workers - 1, 1)
            delay = LATEST_START * worker / max(self.workers - 1, 1)
            pool.append((speed, (START_UP + delay) * self.share) if is_uneven else (1.0, START_UP * self.share))
        return pool

    def lower_bound(self, is_uneven: bool) -> float:
        pool, files = self.pool(is_uneven), self.files.values()
        work = sum(sum(file.tests) + file.set_up for file in files)
        level = (work + sum(speed * start for speed, start in pool)) / sum(speed for speed, _ in pool)
        longest = max(max(file.tests) + file.set_up for file in files)
        return max(level, min(start + longest / speed for speed, start in pool))

    def timings(self, id_of: str) -> dict[str, float]:
        """`id_of` is a format of `file`, of `at` from 0 and of `number` from 1."""
        return {
            id_of.format(file=name, at=at, number=at + 1): seconds
            for name, file in self.files.items()
            for at, seconds in file.timings().items()
        }

    def write(self, folder: Path) -> None:
        plan = {name: {"set_up": file.set_up, "tests": file.tests} for name, file in self.files.items()}
        write(folder, {"plan.json": json.dumps(plan), "conftest.py": CONFTEST, "pytest.ini": "[pytest]\n"})
        write(folder, {".rspec": "--require spec_helper\n", "spec/spec_helper.rb": SPEC_HELPER})
        for name in self.files:
            write(folder, {f"test_{name}.py": "def test_it(sleep, at): sleep(at)\n"})
            write(folder, {f"spec/{name}_spec.rb": SPEC.format(name)})
