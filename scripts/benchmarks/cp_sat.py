"""OR-Tools CP-SAT on the solver's cases, for comparison: a plain assignment model on two threads.

Usage: python3 -m scripts.benchmarks.cp_sat [SECONDS]. Needs the package ortools.
"""

import json
import sys
from collections import Counter, defaultdict

from ortools.sat.python import cp_model

from scripts.support.harness import ROOT


def solve(m: int, sizes: list[int], seconds: float) -> tuple[float | None, bool]:
    """The best makespan found, and whether it is proved."""
    model = cp_model.CpModel()
    makespan = model.new_int_var(max(*sizes, -(-sum(sizes) // m)), sum(sizes), "makespan")
    runs_on = [[model.new_bool_var("") for _ in range(m)] for _ in sizes]
    for choices in runs_on:
        model.add_exactly_one(choices)
    for column in zip(*runs_on, strict=True):
        model.add(cp_model.LinearExpr.weighted_sum(column, sizes) <= makespan)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    status = solver.solve(model)
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else None, status == cp_model.OPTIMAL


def main() -> None:
    seconds = float(sys.argv[1]) if sys.argv[1:] else 1.0
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for case in map(json.loads, (ROOT / "tests/data/offline.jsonl").read_text().splitlines()):
        makespan, proved = solve(case["m"], case["sizes"], seconds)
        for family in (case["family"], "all"):
            counts[family].update(cases=1, reached=int(makespan == case["optimum"]), proved=int(proved))
    print("| family | cases | reached | proved |\n|---|--:|--:|--:|")
    for family, count in sorted(counts.items()):
        print(f"| {family} | {count['cases']} | {count['reached']} | {count['proved']} |")


if __name__ == "__main__":
    main()
