"""Rebalances clusters beside Meta's Rebalancer. Prints a table of docs/rebalancing.md.

Usage: python3 -m scripts.benchmarks.rebalance CLUSTER.json…, each a body for POST /v1/rebalances. Needs Python 3.12 and
`pip install rebalancer==1.0.4`.

A body with `targets` is taken as it is, without its groups, and `planted` stands for the cases of planted.py. Any
other cluster is taken as it is, with a tenth more machines in each zone, and with that tenth draining. The targets
are 1% and 5% above what longest-first reaches from nothing. Cases in which nothing has to move are left out.
"""

import importlib
import itertools
import json
import math
import random
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, mean

from scripts.benchmarks.planted import Case, all_planted
from scripts.benchmarks.sessions import row, table
from scripts.support.harness import Server, build, makespan

# Each job's machine.
Places = dict[str, str]

SECONDS = 10
# The search's constants were chosen with 1.
PLANTED_SEED = 2


@dataclass
class Run:
    is_met: bool
    moved: float
    moves: int
    seconds: float
    bound: float = 0


def is_active(machine: Case) -> bool:
    return bool(machine.get("state", "active") == "active")


def group_of(job: Case) -> str:
    return str(job.get("replica_of", f"job {job['id']}"))


def amount(job: Case, resource: str) -> float:
    return float(job["size"] if resource == "size" else job["resources"].get(resource, 0))


def move_cost(job: Case) -> float:
    return float(job["move_cost" if "move_cost" in job else "size"])


def load_limits(case: Case) -> dict[str, dict[str, float]]:
    """By resource and machine."""

    def limit(machine: Case, resource: str, target: float) -> float:
        capacity = machine["capacity"] if resource == "size" else machine["resources"][resource]
        return float(target * capacity) if is_active(machine) else 0

    targets = {"size": case["target"], **case.get("targets", {})}
    return {name: {it["id"]: limit(it, name, target) for it in case["machines"]} for name, target in targets.items()}


def zone_limits(case: Case) -> dict[str, int]:
    zones = len({machine.get("zone") for machine in case["machines"] if is_active(machine)})
    return {group: math.ceil(count / zones) for group, count in Counter(map(group_of, case["jobs"])).items()}


def longest_first(case: Case) -> float:
    limits = zone_limits(case)
    loads, holders = defaultdict[str, float](float), defaultdict[str, list[Case]](list)
    active = list(filter(is_active, case["machines"]))
    for job in sorted(case["jobs"], key=lambda job: -job["size"]):
        taken = holders[group_of(job)]
        in_zone = Counter(machine.get("zone") for machine in taken)
        allowed = [it for it in active if it not in taken and in_zone[it.get("zone")] < limits[group_of(job)]]
        taken.append(min(allowed, key=lambda it: (loads[it["id"]] + job["size"]) / it["capacity"]))
        loads[taken[-1]["id"]] += job["size"]
    return float(max(loads[machine["id"]] / machine["capacity"] for machine in active))


def cases(cluster: Case) -> Iterator[Case]:
    zones = defaultdict[str, list[Case]](list)
    for machine in cluster["machines"]:
        zones[machine.get("zone")].append(machine)
    generator = random.Random(1)
    tenth = [machine for zone in zones.values() for machine in generator.sample(zone, math.ceil(len(zone) / 10))]
    added = [{**machine, "id": f"new-{machine['id']}"} for machine in tenth]
    drained = [{**machine, "state": "draining"} if machine in tenth else machine for machine in cluster["machines"]]
    for machines in cluster["machines"], cluster["machines"] + added, drained:
        case = {**cluster, "machines": machines}
        reached = longest_first(case)
        yield from ({**case, "target": reached * factor} for factor in (1.01, 1.05))


def judged(case: Case, places: Places, seconds: float) -> Run:
    machines, limits = {machine["id"]: machine for machine in case["machines"]}, zone_limits(case)
    loads, most = defaultdict[tuple[str, str], float](float), load_limits(case)
    for job, resource in itertools.product(case["jobs"], most):
        loads[resource, places[job["id"]]] += amount(job, resource)
    on_machine = Counter((group_of(job), places[job["id"]]) for job in case["jobs"])
    in_zone = Counter((group_of(job), machines[places[job["id"]]].get("zone")) for job in case["jobs"])
    is_met = (
        all(is_active(machines[name]) for _, name in loads)
        and all(load <= most[resource][name] * (1 + 1e-9) for (resource, name), load in loads.items())
        and max(on_machine.values()) == 1
        and all(count <= limits[group] for (group, _), count in in_zone.items())
    )
    sizes = [move_cost(job) for job in case["jobs"] if places[job["id"]] != job["machine"]]
    return Run(is_met, sum(sizes), len(sizes), seconds)


def by_makespan(server: Server, case: Case) -> Run:
    started = time.monotonic()
    plan = server.post("/v1/rebalances", case)
    seconds = time.monotonic() - started
    places = {job["id"]: job["machine"] for job in case["jobs"]} | {move["job"]: move["to"] for move in plan["moves"]}
    run = judged(case, places, seconds)
    run.bound = plan["moved_lower_bound"]
    return run


def by_rebalancer(case: Case) -> Run:
    """A capacity, group counts and the goal of least movement, by single moves: its quickest setting.

    For several resources it also swaps, and has SECONDS.
    """
    started = time.monotonic()
    jobs, machines = case["jobs"], case["machines"]
    contents: dict[str, list[str]] = {machine["id"]: [] for machine in machines}
    groups = defaultdict[str, list[str]](list)
    for job in jobs:
        contents[job["machine"]].append(job["id"])
        groups[group_of(job)].append(job["id"])
    solver = importlib.import_module("rebalancer").ProblemSolver(service_name="benchmark", service_scope="local")
    solver.set_log_level("ERR").disable_scuba_logging().set_object_name("job").set_container_name("machine")
    solver.set_assignment(contents)
    absolute = 1
    for name, limits in load_limits(case).items():
        unit = mean(amount(job, name) for job in jobs)
        solver.add_object_dimension(name, {job["id"]: amount(job, name) / unit for job in jobs})
        limit = {"type": absolute, "scopeItemLimits": {machine: most / unit for machine, most in limits.items()}}
        solver.add_constraint({"capacitySpec": {"name": name, "scope": "machine", "dimension": name, "limit": limit}})
    unit = mean(map(move_cost, jobs))
    solver.add_object_dimension("cost", {job["id"]: move_cost(job) / unit for job in jobs})
    if replicas := {name: group for name, group in groups.items() if len(group) > 1}:
        solver.add_partition("replicas", replicas)
        solver.add_scope("zone", {machine["id"]: machine.get("zone", "") for machine in machines})
        of_zones = {name: most for name, most in zone_limits(case).items() if name in replicas}
        for scope, most in ("machine", {"globalLimit": 1}), ("zone", {"groupLimits": of_zones}):
            spec = {"name": scope, "scope": scope, "partitionName": "replicas", "limit": {"type": absolute, **most}}
            solver.add_constraint({"groupCountSpec": spec})
    solver.add_goal({"minimizeMovementSpec": {"name": "moved", "scope": "machine", "dimension": "cost"}})
    search: Case = {"moveTypeList": [{"singleMoveTypeSpec": {}}]}
    if "targets" in case:
        search = {"moveTypeList": [*search["moveTypeList"], {"swapMoveTypeSpec": {}}], "solveTime": SECONDS}
    solver.add_solver({"localSearchSolverSpec": search})
    places = solver.solve()["assignment"]
    return judged(case, places, time.monotonic() - started)


def summarise(label: str, pairs: list[tuple[Run, Run]]) -> None:
    ours, theirs = zip(*pairs, strict=True)
    both = [(a, b) for a, b in pairs if a.is_met and b.is_met]
    sizes, moves = [a.moved / b.moved for a, b in both], [a.moves / b.moves for a, b in both]
    row(
        label,
        " / ".join(str(sum(run.is_met for run in runs)) for runs in (ours, theirs)) + f" of {len(pairs)}",
        *(f"{geometric_mean(ratios):.3f}×" if both else "" for ratios in (sizes, moves)),
        f"{mean(run.bound / run.moved for run in ours):.1%}",
        " / ".join(f"{sum(run.seconds for run in runs):.2f}" for runs in (ours, theirs)),
    )


def named_cases(argument: str) -> Iterator[tuple[str, list[Case]]]:
    if argument == "planted":
        yield from ((name, [case]) for name, case in all_planted(PLANTED_SEED))
        return
    body = json.loads(Path(argument).read_text())
    jobs = [{field: value for field, value in job.items() if field != "group"} for job in body["jobs"]]
    yield Path(argument).stem, [{**body, "jobs": jobs}] if "targets" in body else list(cases(body))


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    everything = []
    with makespan(build("--release")) as server:
        table("ours / Rebalancer's", "targets met", "cost", "moves", "our bound, of the cost", "seconds")
        for name, own_cases in itertools.chain.from_iterable(map(named_cases, sys.argv[1:])):
            ours = [(case, by_makespan(server, case)) for case in own_cases]
            pairs = [(run, by_rebalancer(case)) for case, run in ours if run.moves or not run.is_met]
            summarise(name, pairs)
            everything += pairs
    summarise("all", everything)


if __name__ == "__main__":
    main()
