"""Clusters beside Redis, with age, and during a compaction. Prints their tables of docs/performance.md.

Needs Linux and redis-server. Databases go to the temporary folder, which must be on a
real disk (see TMPDIR).
"""

import argparse
import sqlite3
import subprocess
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from statistics import median

from scripts.benchmarks.load import Measured, durable_redis, redis_call
from scripts.benchmarks.sessions import row, table, timed
from scripts.support.harness import ROOT, Server, build, makespan, scratch

SECONDS = 2
CALLERS = 64
PRESENT = 10_000
BATCH = 1000


def machines(count: int, capacities: int) -> dict[str, int]:
    return {f"machine-{number}": 1 + number % capacities for number in range(count)}


def create(server: Server, name: str, capacities: dict[str, int], ttl_seconds: int | None = 600) -> None:
    listed = [{"id": machine, "capacity": capacity} for machine, capacity in capacities.items()]
    server.post("/v1/clusters", {"id": name, "machines": listed, "ttl_seconds": ttl_seconds})


def jobs(first: int, count: int, salt: int = 0) -> list[dict[str, object]]:
    return [
        {"id": f"{number:020}", "size": 1 + (number * 7919 + salt) % 4000} for number in range(first, first + count)
    ]


def load(binary: Path, kind: str, target: str, ports: Sequence[int], callers: int = CALLERS) -> Measured:
    command = [f"{binary.parent}/examples/cluster_load", kind, target, str(callers), str(SECONDS), *map(str, ports)]
    return Measured(*map(float, subprocess.check_output(command).split()))


def rate_of_makespan(binary: Path, capacities: dict[str, int], kind: str) -> float:
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        create(server, "c", capacities)
        return load(binary, kind, "c", [server.port]).per_second


def rate_of_redis(binary: Path, capacities: dict[str, int]) -> float:
    with durable_redis() as port:
        for capacity in set(capacities.values()):
            members = (word for machine in capacities if capacities[machine] == capacity for word in ("0", machine))
            redis_call(port, "redis-cli", "ZADD", str(capacity), *members)
            redis_call(port, "redis-cli", "RPUSH", "capacities", str(capacity))
        source = (ROOT / "scripts/benchmarks/lua/end_and_place.lua").read_text()
        return load(binary, "redis", redis_call(port, "redis-cli", "SCRIPT", "LOAD", source), [port]).per_second


def ratio_row(label: str, pairs: Sequence[tuple[float, float]], style: str = ",.0f") -> None:
    ratios = [ours / other for ours, other in pairs]
    figures = (format(median(figures), style) for figures in zip(*pairs, strict=True))
    row(label, *figures, f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")


def throughput(binary: Path, repeats: int) -> None:
    table("end a job and place one", "makespan, calls/s", "Redis", "ratio", "its range")
    for count, kinds, kind in (16, 2, "makespan"), (1000, 8, "makespan"), (16, 2, "keyed"):
        fleet = machines(count, kinds)
        pairs = [(rate_of_makespan(binary, fleet, kind), rate_of_redis(binary, fleet)) for _ in range(repeats)]
        ratio_row(f"{count:,} machines of {kinds} capacities" + ", with keys" * (kind == "keyed"), pairs)


def groups(binary: Path, repeats: int) -> None:
    def seconds(zones: int, count: int) -> float:
        fleet = machines(10_000, 8).items()
        listed = [{"id": name, "capacity": size, "zone": str(at % zones)} for at, (name, size) in enumerate(fleet)]
        grouped = [{**job, "replica_of": str(at // 1000)} for at, job in enumerate(jobs(0, count))]
        with makespan(binary) as server:
            server.post("/v1/clusters", {"id": "c", "machines": listed})
            return timed(server.post, "/v1/clusters/c/changes", {"jobs": grouped})

    table("groups of 1,000 replicas on 10,000 machines", "40,000 jobs, s", "10,000", "ratio", "its range")
    for zones in 3, 1000:
        pairs = [(seconds(zones, 40_000), seconds(zones, 10_000)) for _ in range(min(repeats, 3))]
        ratio_row(f"{zones:,} zones", pairs, ".2f")


def after_a_life(binary: Path, lifetime: int) -> tuple[float, float, float]:
    """Megabytes of memory and of files, and the milliseconds of a reload."""
    with scratch() as folder:
        with makespan(binary, f"sqlite://{folder}/db") as server:
            create(server, "c", machines(1000, 8))
            for first in range(0, PRESENT + lifetime, BATCH):
                ended = [f"{number:020}" for number in range(first - PRESENT, first - PRESENT + BATCH)]
                server.post("/v1/clusters/c/changes", {"finish": ended, "jobs": jobs(first, BATCH)})
            server.let_memory_settle()
            memory = server.memory()
            stored = sum(path.stat().st_size for path in (folder / "db", folder / "db-wal"))
        reloads = []
        for _ in range(9):
            with makespan(binary, f"sqlite://{folder}/db") as server:
                reloads.append(timed(server.get, "/v1/clusters/c/machines/machine-0"))
    return memory / 1e6, stored / 1e6, 1000 * median(reloads)


def age(binary: Path, repeats: int) -> None:
    turns = [(after_a_life(binary, 10_000_000), after_a_life(binary, 100_000)) for _ in range(min(repeats, 3))]
    table(f"with {PRESENT:,} jobs present", "after 10 million", "after 100,000", "ratio", "its range")
    for at, label in enumerate(("resident memory, MB", "database and its WAL, MB", "reload, ms")):
        ratio_row(label, [(old[at], young[at]) for old, young in turns], ".1f")


def is_compacting(database: Path) -> bool:
    with closing(sqlite3.connect(database)) as connection:
        return bool(connection.execute("SELECT 1 FROM logs WHERE id = 'large' AND due_at = 0").fetchall())


def compaction(binary: Path, repeats: int) -> None:
    table("p99 while a million jobs are compacted", "µs", "when quiet", "ratio", "its range", "in the worst 2 s")
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        create(server, "other", machines(16, 2))
        create(server, "large", machines(1000, 8), ttl_seconds=None)
        # The callers' own jobs make up the million.
        batches = range(0, 995_000, 5 * BATCH)
        for first in batches:
            server.post("/v1/clusters/large/changes", {"jobs": jobs(first, 5 * BATCH)})
        writes = 0
        for label, cluster in ("calls to another cluster", "other"), ("calls to that cluster", "large"):
            turns = []
            for _ in range(min(repeats, 3)):
                quiet = [load(binary, "makespan", cluster, [server.port]).p99_us for _ in range(3)]
                while not is_compacting(folder / "db"):
                    writes += 1
                    resized = jobs(batches[writes % len(batches)], 5 * BATCH, salt=writes)
                    server.post("/v1/clusters/large/changes", {"resize": resized})
                busy = []
                while is_compacting(folder / "db"):
                    busy.append(load(binary, "makespan", cluster, [server.port]).p99_us)
                # The old records are freed after the last job is written.
                busy.append(load(binary, "makespan", cluster, [server.port]).p99_us)
                turns.append((median(busy), median(quiet), max(busy) / median(quiet)))
            during, quiet_p99, worst = zip(*turns, strict=True)
            ratios = [a / b for a, b in zip(during, quiet_p99, strict=True)]
            spread = f"{min(ratios):.2f}–{max(ratios):.2f}"
            figures = (f"{median(figures):,.0f}" for figures in (during, quiet_p99))
            row(label, *figures, f"{median(ratios):.2f}×", spread, f"{median(worst):.2f}×")


def main() -> None:
    parts = {part.__name__: part for part in (throughput, groups, age, compaction)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts, help="run this part; may be repeated")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    binary = build("--release", "--bins", "--examples")
    for part in options.only or parts:
        parts[part](binary, options.repeats)


if __name__ == "__main__":
    main()
