"""Plans with equal counts beside verl's balanced Karmarkar-Karp. Prints a table of docs/solver.md.

Usage: python3 -m scripts.benchmarks.equal_counts FOLDER, with lists of sizes in *.txt. Needs `pip install --no-deps verl==0.9.1`.
It fails if any plan is worse.
"""

import ast
import heapq
import sys
import time
from collections import Counter
from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path
from statistics import mean, median
from typing import Any, cast

from scripts.benchmarks.sessions import row, table
from scripts.support.harness import build, expect, makespan

Method = Callable[[list[float], int, bool], list[list[int]]]
SHAPES = [(8, 4), (8, 32), (64, 2), (64, 4), (64, 16), (256, 4), (256, 16)]


def verls_method() -> Method:
    """Only the one function, since its module imports PyTorch."""
    source = distribution("verl").locate_file("verl/utils/seqlen_balancing.py").read_text()
    (function,) = [node for node in ast.parse(source).body if getattr(node, "name", "") == "karmarkar_karp"]
    names: dict[str, Any] = {"heapq": heapq}
    exec(compile(ast.Module([function], []), "verl", "exec"), names)  # noqa: S102
    return cast(Method, names["karmarkar_karp"])


def main() -> None:
    theirs = verls_method()
    lists = [[float(size) for size in path.read_text().split()] for path in sorted(Path(sys.argv[1]).glob("*.txt"))]
    table(
        "m", "jobs each", "lists", "better", "proved", "our mean gap", "its mean gap", "its worst gap", "our median ms"
    )
    worse = 0
    with makespan(build("--release")) as server:
        for m, each in SHAPES:
            ours, others, proved, seconds = [], [], 0, []
            for sizes in (whole[: m * each] for whole in lists if len(whole) >= m * each):
                began = time.perf_counter()
                plan = server.post("/v1/plans", {"m": m, "jobs": sizes, "equal_counts": True})
                seconds.append(time.perf_counter() - began)
                assert set(Counter(job["machine"] for job in plan["assignments"]).values()) == {each}
                other = max(sum(sizes[job] for job in part) for part in theirs(sizes, m, True))
                ours.append(plan["makespan"] / plan["lower_bound"] - 1)
                others.append(other / plan["lower_bound"] - 1)
                proved += plan["optimal"]
            gains = [other - own for own, other in zip(ours, others, strict=True)]
            worse += sum(gain < -1e-12 for gain in gains)
            counts = m, each, len(ours), sum(gain > 1e-12 for gain in gains), proved
            gaps = (f"{max(gap, 0):.3%}" for gap in (mean(ours), mean(others), max(others)))
            row(*map(str, counts), *gaps, f"{1000 * median(seconds):.0f}")
    expect(worse == 0, f"{worse} plans are worse")


if __name__ == "__main__":
    main()
