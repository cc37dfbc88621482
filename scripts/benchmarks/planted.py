"""Tight rebalances with several resources, each with a planted plan that meets its targets."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

Case = dict[str, Any]
ZONES = 3
TARGET = 0.8


@dataclass
class Shape:
    jobs: int
    machines: int
    # Beside the size.
    resources: int
    replicas: int
    # By how much the capacities are larger than the planted plan needs.
    slack: float
    # The part of the jobs that is not where that plan has it.
    displaced: float = 0.15


SHAPES = [
    Shape(100, 12, 2, 1, 0.03),
    Shape(120, 12, 3, 3, 0.05),
    Shape(600, 60, 2, 3, 0.03),
    Shape(600, 15, 5, 3, 0.02),
    Shape(2000, 120, 1, 1, 0.005),
    Shape(2000, 60, 5, 5, 0.04),
    Shape(6000, 300, 3, 3, 0.04),
    Shape(20_000, 150, 5, 3, 0.015),
    Shape(20_000, 1200, 2, 2, 0.04),
]


def planted(shape: Shape, seed: int) -> Case:
    """Some machines of each zone are new, and some drain."""
    generator, names = random.Random(seed), [f"r{at}" for at in range(shape.resources)]
    zones = [range(zone, shape.machines, ZONES) for zone in range(ZONES)]
    loads = [Counter[str]() for _ in range(shape.machines)]
    new, spare = range(shape.machines // 20 * ZONES), shape.machines // 40 * ZONES
    jobs = []
    for number in range(shape.jobs // shape.replicas):
        weight = generator.lognormvariate(0, 0.6)
        amounts = {name: round(1000 * weight * generator.lognormvariate(0, 0.7)) for name in ["size", *names]}
        move_cost, first = amounts["size"] + 20, generator.randrange(ZONES)
        taken: set[int] = set()
        for copy in range(shape.replicas):
            zone = (first + copy) % ZONES
            home = place = generator.choice([it for it in zones[zone] if it not in taken])
            loads[place].update(amounts)
            if place in new or generator.random() < shape.displaced:
                old = [it for it in range(zone, shape.machines + spare, ZONES) if it not in taken and it not in new]
                home = generator.choice(old)
            taken |= {home, place}
            job = {"id": f"{number}/{copy}", "size": amounts["size"], "move_cost": move_cost, "machine": str(home)}
            jobs.append({**job, "replica_of": str(number), "resources": {name: amounts[name] for name in names}})
    machines = []
    for at in range(shape.machines + spare):
        capacities = {
            name: (loads[at % shape.machines][name] + 1) * (1 + shape.slack) / TARGET for name in ["size", *names]
        }
        machine = {"id": str(at), "zone": str(at % ZONES), "state": "active" if at < shape.machines else "draining"}
        machines.append({**machine, "capacity": capacities.pop("size"), "resources": capacities})
    return {"machines": machines, "jobs": jobs, "target": TARGET, "targets": dict.fromkeys(names, TARGET)}


def all_planted(seed: int) -> Iterator[tuple[str, Case]]:
    for shape in SHAPES:
        name = f"planted: {shape.jobs:,} jobs, {shape.machines:,} machines, {shape.resources + 1} resources"
        yield name, planted(shape, seed)
