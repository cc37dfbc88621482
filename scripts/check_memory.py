#!/usr/bin/env python3
"""Fills a server with sessions under a real memory limit, and asks for all of their views at once.

It needs root and a writable memory cgroup, below its own. Usage: check_memory.py [MIB [BINARY]]
"""

import http.client
import json
import os
import sys
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from harness import Server, build, expect, free_port, listening, scratch

CLIENTS = 8
VIEWS = ["result", "chart.svg", "chart.txt", "loads", "anticipated-loads", "jobs"]


@contextmanager
def memory_group(limit_mib: int) -> Iterator[Path]:
    groups = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    if "memory" in groups:
        own, file = Path(f"/sys/fs/cgroup/memory{groups['memory']}"), "memory.limit_in_bytes"
    else:
        own, file = Path(f"/sys/fs/cgroup{groups['']}"), "memory.max"
    group = own / f"makespan-check-{os.getpid()}"
    if not os.access(own, os.W_OK):
        print("skipped: this machine allows no memory cgroup")
        raise SystemExit
    group.mkdir()
    try:
        if not (group / file).exists():
            print("skipped: this machine's cgroup does not hand on the memory controller")
            raise SystemExit
        (group / file).write_text(str(limit_mib << 20))
        print(f"a limit of {limit_mib} MiB, by {file}")
        yield group
    finally:
        group.rmdir()


def status_of(server: Server, path: str, body: object = None) -> int:
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    try:
        content = None if body is None else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, content, {"Accept": "text/csv"})
        response = connection.getresponse()
        response.read()
        return response.status
    finally:
        connection.close()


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


def main() -> None:
    limit_mib = int(sys.argv[1]) if len(sys.argv) > 1 else 256
    binary, port = sys.argv[2] if len(sys.argv) > 2 else build("--release"), free_port()
    with scratch() as folder, memory_group(limit_mib) as group, ThreadPoolExecutor(CLIENTS) as pool:
        joining = ["sh", "-c", 'echo $$ > "$0/cgroup.procs" && exec "$@"', str(group)]
        with listening([*joining, binary, "--listen", f"127.0.0.1:{port}"], port, cwd=folder) as server:
            statuses = Counter(status for number in range(8) for status in fill(server, number))
            statuses.update(status for some in pool.map(lambda n: fill(server, n), range(8, 16)) for status in some)
            views = [f"/v1/sessions/s{number}/{view}" for view in VIEWS for number in range(16)]
            statuses.update(pool.map(lambda path: status_of(server, path), views))
            expect(statuses.keys() <= {200, 201, 404, 409, 503}, f"every request is answered: {dict(statuses)}")
            results = [status_of(server, f"/v1/sessions/s{number}/result") for number in range(4)]
            expect(limit_mib < 256 or results == [200] * 4, f"one at a time, each shape has its result: {results}")
            expect(
                server.process.poll() is None, f"the server lives, with a peak of {server.memory('VmHWM') >> 20} MiB"
            )


if __name__ == "__main__":
    main()
