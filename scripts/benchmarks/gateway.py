"""Replays requests through a real cluster, onto simulated backends. Prints a table of docs/clusters.md.

Usage: python3 -m scripts.benchmarks.gateway FILE…, where each line of a file is a request's size. Needs the Python package.

The requests arrive at random within an hour, and would keep the first backends 70% busy. A backend
serves one at a time, in order. Half are 2.5 times as fast as the others. After 15 minutes a slow
one is drained, after 30 a fast one is added, and after 45 a fast one is lost and its requests are
sent again.
"""

import heapq
import random
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from statistics import median
from typing import Protocol

from makespan import Client
from scripts.benchmarks.sessions import row, table
from scripts.support import harness

HOUR = 3600
BUSY = 0.7
SPEEDS = {f"{kind}-{number}": speed for kind, speed in (("fast", 2.5), ("slow", 1.0)) for number in range(4)}
SEEDS = 5


class Balancer(Protocol):
    def place(self, request: int, size: float) -> str: ...
    def finish(self, request: int) -> None: ...
    def add(self, backend: str, speed: float) -> None: ...
    def close(self, backend: str) -> None: ...


class ByCluster:
    def __init__(self, client: Client) -> None:
        self.cluster = client.create_cluster(SPEEDS)

    def place(self, request: int, size: float) -> str:
        return self.cluster.place(size, request)["machine"]

    def finish(self, request: int) -> None:
        self.cluster.finish(request)

    def add(self, backend: str, speed: float) -> None:
        self.cluster.put_machine(backend, speed)

    def close(self, backend: str) -> None:
        self.cluster.update_machine(backend, state="draining")


class ByGateways:
    """Each gateway knows only its own requests, and takes the backend with the least of them over its speed."""

    def __init__(self, gateways: int, knows_sizes: bool) -> None:
        self.speeds = dict(SPEEDS)
        self.knows_sizes = knows_sizes
        self.loads = [Counter[str]() for _ in range(gateways)]
        self.open: dict[int, tuple[Counter[str], str, int]] = {}
        self.random = random.Random(0)

    def place(self, request: int, size: float) -> str:
        loads = self.random.choice(self.loads)
        weight = round(size) if self.knows_sizes else 1
        backend = min(self.speeds, key=lambda name: ((loads[name] + weight) / self.speeds[name], self.random.random()))
        loads[backend] += weight
        self.open[request] = loads, backend, weight
        return backend

    def finish(self, request: int) -> None:
        loads, backend, weight = self.open.pop(request)
        loads[backend] -= weight

    def add(self, backend: str, speed: float) -> None:
        self.speeds[backend] = speed

    def close(self, backend: str) -> None:
        del self.speeds[backend]


class Replay:
    """`error` is the standard deviation of the logarithm of a size's estimate."""

    def __init__(self, sizes: Sequence[float], error: float, seed: int, balancer: Balancer) -> None:
        generator = random.Random(seed)
        self.sizes = sizes
        self.arrivals = sorted(generator.uniform(0, HOUR) for _ in sizes)
        self.estimates = [round(size * generator.lognormvariate(0, error)) for size in sizes]
        self.balancer = balancer
        self.size_a_second = sum(sizes) / (HOUR * BUSY * sum(SPEEDS.values()))
        self.speeds = dict(SPEEDS)
        self.free_at: dict[str, float] = {}
        self.running: dict[int, str] = {}
        self.latencies: list[float] = []
        self.events: list[tuple[float, int, Callable[[], None]]] = []
        self.numbers = count()
        self.now = 0.0

    def percentiles(self) -> tuple[float, float]:
        for request, arrival in enumerate(self.arrivals):
            self.at(arrival, partial(self.send, request))
        self.at(HOUR / 4, partial(self.balancer.close, "slow-0"))
        self.at(HOUR / 2, partial(self.add, "fast-4", 2.5))
        self.at(3 * HOUR / 4, partial(self.lose, "fast-0"))
        while self.events:
            self.now, _, event = heapq.heappop(self.events)
            event()
        if len(self.latencies) != len(self.sizes):
            raise RuntimeError("a request was never answered: the run does not count")
        return median(self.latencies), sorted(self.latencies)[len(self.latencies) * 99 // 100]

    def at(self, time: float, event: Callable[[], None]) -> None:
        heapq.heappush(self.events, (time, next(self.numbers), event))

    def send(self, request: int) -> None:
        backend = self.running[request] = self.balancer.place(request, self.estimates[request])
        seconds = self.sizes[request] / (self.size_a_second * self.speeds[backend])
        self.free_at[backend] = max(self.now, self.free_at.get(backend, 0)) + seconds
        self.at(self.free_at[backend], partial(self.end, request, backend))

    def end(self, request: int, backend: str) -> None:
        if self.running.get(request) == backend:
            del self.running[request]
            self.balancer.finish(request)
            self.latencies.append(self.now - self.arrivals[request])

    def add(self, backend: str, speed: float) -> None:
        self.speeds[backend] = speed
        self.balancer.add(backend, speed)

    def lose(self, lost: str) -> None:
        self.balancer.close(lost)
        for request in [request for request, backend in self.running.items() if backend == lost]:
            self.balancer.finish(request)
            self.send(request)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with harness.makespan(harness.build("--release")) as server, Client(server.url) as client:
        contenders: dict[str, Callable[[], Balancer]] = {
            "a cluster": partial(ByCluster, client),
            "weighted least-request": partial(ByGateways, 1, knows_sizes=False),
            "4 gateways": partial(ByGateways, 4, knows_sizes=True),
            "16 gateways": partial(ByGateways, 16, knows_sizes=True),
        }
        table("p50 / p99, s", *contenders)
        for path in map(Path, sys.argv[1:]):
            sizes = [float(word) for word in path.read_text().split()]
            for label, error in ("exact", 0), ("estimated", 0.7):
                cells = []
                for balancer in contenders.values():
                    runs = [Replay(sizes, error, seed, balancer()).percentiles() for seed in range(SEEDS)]
                    cells.append(" / ".join(f"{median(figures):.1f}" for figures in zip(*runs, strict=True)))
                row(f"{path.stem}, {label}", *cells)


if __name__ == "__main__":
    main()
