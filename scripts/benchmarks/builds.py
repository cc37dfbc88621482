"""Two builds of makespan in turn, on loopback, such as the static one against the usual one."""

import argparse
import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median

from scripts.benchmarks.sessions import Benchmark, row, table, timed
from scripts.support.harness import makespan, scratch


def in_memory(binary: Path) -> float:
    with makespan(binary) as server:
        return Benchmark(binary, 1, 1).singles([server], 64).per_second


def on_sqlite(binary: Path) -> float:
    benchmark = Benchmark(binary, 1, 1)
    with benchmark.durable() as server:
        return benchmark.singles([server], 64).per_second


def commands(binary: Path) -> float:
    with scratch() as folder:
        (folder / "list").write_text("".join(f"{job}\n" for job in range(1000)))
        line = [binary, "work", folder / "list", "--", "true"]
        return 1000 / timed(subprocess.run, line, check=True, stderr=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("against", type=Path)
    parser.add_argument("--repeats", type=int, default=15)
    options = parser.parse_args()
    rates: dict[str, Callable[[Path], float]] = {
        "64 sessions in memory": in_memory,
        "64 sessions on SQLite": on_sqlite,
        "`work` on `true`": commands,
    }
    table("jobs per second", "ratio", "its range")
    for label, rate in rates.items():
        ratios = [rate(options.binary) / rate(options.against) for _ in range(options.repeats)]
        row(label, f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")


if __name__ == "__main__":
    main()
