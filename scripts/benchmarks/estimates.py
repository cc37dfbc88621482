"""Sessions, plans and queues on sizes that are only estimates, and on jobs that arrive over time.

The folder has `histories/*.csv`, with a row a job (its id, then its seconds in each run), and
`pairs/*.csv`, with a row a job (an estimate, then what it took). Each file counts once in a mean.
"""

import argparse
import csv
import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from statistics import mean

from scripts.benchmarks.load import jobs
from scripts.benchmarks.sessions import row, table
from scripts.support.harness import Server, build, makespan

CONTENDERS = ["greedy", "adaptive", "adaptive+total_size", "plan", "queue"]
# The file's name, the machines, the estimates and the true durations.
Case = tuple[str, int, Sequence[float], Sequence[float]]


def rows_of(path: Path) -> list[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


def history_cases(folder: Path, other_shapes: bool) -> Iterator[Case]:
    """The last three runs, or else the earlier ones, with the run before as the estimates."""
    for path in sorted(folder.glob("histories/*.csv")):
        rows = rows_of(path)
        runs = [{job[0]: float(job[at]) for job in rows if job[at]} for at in range(1, len(rows[0]))]
        border = max(1, len(runs) - 3)
        for at in range(1, border) if other_shapes else range(border, len(runs)):
            took, usual = list(runs[at].values()), mean(runs[at - 1].values())
            for m in (3, 6, 12, 24) if other_shapes else (4, 8, 16, 32):
                if len(took) >= 4 * m and max(took) <= sum(took) / m:
                    yield path.stem, m, [runs[at - 1].get(job, usual) for job in runs[at]], took


def pair_cases(folder: Path, other_shapes: bool) -> Iterator[Case]:
    """The middle of each file, or else other windows."""
    shapes = ((3, 8, 32), (6, 24), (0, 0.25, 0.75, 1)) if other_shapes else ((4, 16, 64), (4, 16, 64), (0.5,))
    for path in sorted(folder.glob("pairs/*.csv")):
        rows = rows_of(path)
        for m, rounds, place in itertools.product(*shapes):
            if (n := int(m * rounds)) <= len(rows):
                window = rows[int((len(rows) - n) * place) :][:n]
                yield path.stem, int(m), [float(job[0]) for job in window], [float(job[1]) for job in window]


def print_means(server: Server, label: str, cases: Iterable[Case]) -> None:
    by_file = defaultdict(list)
    for name, m, sizes, durations in cases:
        body = {"m": m, "sizes": sizes, "durations": durations, "algorithms": CONTENDERS, "trials": 1}
        by_file[name].append(
            [result["given_order_ratio"] for result in server.post("/v1/simulations", body)["results"]]
        )
    means = [[mean(column) for column in zip(*ratios, strict=True)] for ratios in by_file.values()]
    if means:
        row(label, *(f"{mean(column):.3f}" for column in zip(*means, strict=True)))


def end_of_session(server: Server, algorithm: str, m: int, sizes: list[float], gap: float) -> float:
    session, free_at = server.session(m=m, n=len(sizes), algorithm=algorithm), [0.0] * m
    for job in server.post(f"{session}/batches", {"jobs": [{"size": size} for size in sizes]})["assignments"]:
        free_at[job["machine"]] = max(free_at[job["machine"]], gap * job["index"]) + job["size"]
    return max(free_at)


def end_of_queue(server: Server, m: int, sizes: list[float], gap: float) -> float:
    queue = f"/v1/queues/{server.post('/v1/queues', {'open': True, 'lease_seconds': 3600})['id']}"
    workers, added = [(0.0, str(worker), "") for worker in range(m)], 0
    for started in range(len(sizes)):
        free_at, worker, lease = heapq.heappop(workers)
        now = max(free_at, gap * started)
        arrived = min(len(sizes), max(started, int(now / gap)) + 1)
        if arrived > added:
            server.post(f"{queue}/jobs", {"jobs": [{"id": str(at), "size": sizes[at]} for at in range(added, arrived)]})
            added = arrived
        report = {"lease": lease, "outcome": "succeeded"} if lease else None
        taken = server.post(f"{queue}/next", {"worker": worker, "report": report})
        heapq.heappush(workers, (now + sizes[int(taken["jobs"][0]["id"])], worker, taken["lease"]))
    return max(workers)[0]


def print_arrivals(server: Server) -> None:
    """8,000 jobs of exponential, exact sizes come to 100 machines over half the length of the run."""
    m, sizes = 100, [job["size"] for job in jobs(8000)]
    average = sum(sizes) / m
    gap = average / 2 / len(sizes)
    ends = [end_of_session(server, algorithm, m, sizes, gap) for algorithm in ("greedy", "adaptive")]
    table("last finish over the average load", "greedy", "adaptive", "an open queue")
    row(
        "jobs arrive while machines run",
        *(f"{end / average:.3f}" for end in [*ends, end_of_queue(server, m, sizes, gap)]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with makespan(build("--release")) as server:
        table("sizes", *CONTENDERS)
        for other_shapes in (False, True):
            for label, cases in (("histories", history_cases), ("pairs", pair_cases)):
                print_means(server, label + ", other shapes" * other_shapes, cases(folder, other_shapes))
        print_arrivals(server)


if __name__ == "__main__":
    main()
