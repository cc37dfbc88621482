"""Two builds of makespan in turn, on loopback, such as the static one against the usual one."""

import argparse
import subprocess
from collections.abc import Callable
from pathlib import Path
from statistics import median

from scripts.benchmarks import clusters
from scripts.benchmarks.sessions import Benchmark, row, table, timed
from scripts.support.harness import TARGET, build, makespan, scratch


def in_memory(binary: Path) -> float:
    with makespan(binary) as server:
        return Benchmark(binary, 1, 1).singles([server], 64).per_second


def on_sqlite(binary: Path) -> float:
    benchmark = Benchmark(binary, 1, 1)
    with benchmark.durable() as server:
        return benchmark.singles([server], 64).per_second


def one_cluster(binary: Path) -> float:
    """This tree's load drives both."""
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        clusters.create(server, "c", clusters.machines(16, 2))
        return clusters.load(TARGET / "release/makespan", "makespan", "c", [server.port]).per_second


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
    build("--release", "--example", "cluster_load")
    rates: dict[str, Callable[[Path], float]] = {
        "64 sessions in memory": in_memory,
        "64 sessions on SQLite": on_sqlite,
        "a cluster on SQLite": one_cluster,
        "`work` on `true`": commands,
    }
    table("jobs per second", "ratio", "its range")
    for label, rate in rates.items():
        ratios = [rate(options.binary) / rate(options.against) for _ in range(options.repeats)]
        row(label, f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")


if __name__ == "__main__":
    main()
