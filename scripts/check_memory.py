#!/usr/bin/env python3
"""Fills servers under a real memory limit, and asks for all of their views at once.

It needs root and a writable memory cgroup, below its own. Without one, it sets the budgets that the limit
would give, and only compares the peaks. Usage: check_memory.py [MIB [BINARY]]
"""

import os
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from harness import Server, build, expect, free_port, listening, scratch
from memory_answers import CASES, CSV, call

CLIENTS = 8
VIEWS = ["result", "chart.svg", "chart.txt", "loads", "anticipated-loads", "jobs"]


@contextmanager
def memory_group(limit_mib: int) -> Iterator[Path | None]:
    groups = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    if "memory" in groups:
        own, file = Path(f"/sys/fs/cgroup/memory{groups['memory']}"), "memory.limit_in_bytes"
    else:
        own, file = Path(f"/sys/fs/cgroup{groups['']}"), "memory.max"
    group = own / f"makespan-check-{os.getpid()}"
    if not os.access(own, os.W_OK):
        yield None
        return
    group.mkdir()
    try:
        has_controller = (group / file).exists()
        if has_controller:
            (group / file).write_text(str(limit_mib << 20))
        yield group if has_controller else None
    finally:
        group.rmdir()


def status_of(server: Server, path: str, body: object = None) -> int:
    return call(server, path, body, CSV)[0]


def fill(server: Server, number: int) -> list[int]:
    """One of several shapes: many machines, many jobs, or long ids."""
    m, batches, id_bytes = [(1_000_000, 1, 0), (300_000, 2, 0), (100, 10, 0), (16, 3, 100)][number % 4]
    loads = [machine % 97 / 7 for machine in range(m)] if m == 300_000 else None
    statuses = [status_of(server, "/v1/sessions", {"id": f"s{number}", "m": m, "initial_loads": loads})]
    for batch in range(batches):
        jobs = [
            {"size": job * 7919 % 997 / 7, "id": f"{batch}-{job:0{id_bytes}}" if id_bytes else None}
            for job in range(100_000)
        ]
        statuses.append(status_of(server, f"/v1/sessions/s{number}/batches", {"jobs": jobs}))
    return statuses


def sessions(server: Server, limit_mib: int) -> None:
    with ThreadPoolExecutor(CLIENTS) as pool:
        statuses = Counter(status for number in range(8) for status in fill(server, number))
        statuses.update(status for some in pool.map(lambda n: fill(server, n), range(8, 16)) for status in some)
        views = [f"/v1/sessions/s{number}/{view}" for view in VIEWS for number in range(16)]
        statuses.update(pool.map(lambda path: status_of(server, path), views))
    expect(statuses.keys() <= {200, 201, 404, 409, 503}, f"every request is answered: {dict(statuses)}")
    results = [status_of(server, f"/v1/sessions/s{number}/result") for number in range(4)]
    expect(limit_mib < 256 or results == [200] * 4, f"one at a time, each shape has its result: {results}")


def budgets_under(limit_mib: int) -> dict[str, str]:
    """As docs/operations.md gives them."""
    spare = limit_mib - 32
    budgets = {"SESSION_MEMORY_MIB": spare * 5 // 16, "WORK_MEMORY_MIB": spare * 6 // 16, "CONNECTIONS": spare * 4}
    budgets |= {"BUFFERS_MIB": spare // 14, "BODY_MIB": min(16, spare // 14), "QUEUED_WRITES": spare * 8}
    return {"MIMALLOC_PURGE_DELAY": "0", **{f"MAKESPAN_LIMITS_{name}": str(value) for name, value in budgets.items()}}


@contextmanager
def limited_server(binary: str | Path, limit_mib: int, settings: dict[str, str]) -> Iterator[Server]:
    port = free_port()
    with scratch() as folder, memory_group(limit_mib) as group:
        command = [binary, "--listen", f"127.0.0.1:{port}"]
        if group:
            command = ["sh", "-c", 'echo $$ > "$0/cgroup.procs" && exec "$@"', group, *command]
        else:
            print("this machine allows no memory cgroup, so the budgets are set and no limit is enforced")
            settings = {**budgets_under(limit_mib), **settings}
        with listening(command, port, settings, cwd=folder) as server:
            yield server


def check_peak(server: Server, name: str, most_mib: float) -> None:
    expect(server.process.poll() is None, f"{name}: the server lives")
    peak = server.memory("VmHWM") >> 20
    expect(peak < most_mib, f"{name}: a peak of {peak} MiB")


def main() -> None:
    limit_mib = int(sys.argv[1]) if len(sys.argv) > 1 else 256
    binary = sys.argv[2] if len(sys.argv) > 2 else build("--release")
    with limited_server(binary, limit_mib, {}) as server:
        sessions(server, limit_mib)
        check_peak(server, "sessions", limit_mib)
    # Their sizes are chosen for this limit.
    for case, settings, share in CASES if limit_mib == 256 else []:
        with limited_server(binary, limit_mib, settings) as server:
            case(server)
            check_peak(server, case.__name__.replace("_", " "), share * limit_mib)


if __name__ == "__main__":
    main()
