"""Fills servers under a memory limit, and asks for all of their views at once. No peak may reach the limit.

It needs root. With a writable memory cgroup below its own, the kernel enforces the limit. Without one, or
with --unenforced, the server is shown the limit in a mount namespace. If neither can be had, the check fails.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from scripts.checks.memory import bodies
from scripts.checks.memory.answers import CASES, CSV, call
from scripts.support.harness import Server, build_static, expect, free_port, listening, scratch

# The cases' sizes are chosen for this.
LIMIT_MIB = 256
CLIENTS = 8
JOIN_GROUP = 'echo $$ > "$0/cgroup.procs" && exec "$@"'
SHOW_LIMIT = """cd /sys/fs && mount -t tmpfs tmpfs cgroup && mkdir cgroup/memory &&
    echo "$0" > cgroup/memory.max && echo "$0" > cgroup/memory/memory.limit_in_bytes && cd "$OLDPWD" && exec "$@"
"""
VIEWS = ["result", "chart.svg", "chart.txt", "loads", "anticipated-loads", "jobs"]


@contextmanager
def memory_group() -> Iterator[Path | None]:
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
            (group / file).write_text(str(LIMIT_MIB << 20))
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


def sessions(server: Server) -> None:
    with ThreadPoolExecutor(CLIENTS) as pool:
        statuses = Counter(status for number in range(8) for status in fill(server, number))
        statuses.update(status for some in pool.map(lambda n: fill(server, n), range(8, 16)) for status in some)
        views = [f"/v1/sessions/s{number}/{view}" for view in VIEWS for number in range(16)]
        statuses.update(pool.map(lambda path: status_of(server, path), views))
    expect(statuses.keys() <= {200, 201, 404, 409, 503}, f"every request is answered: {dict(statuses)}")
    results = [status_of(server, f"/v1/sessions/s{number}/result") for number in range(4)]
    expect(results == [200] * 4, f"one at a time, each shape has its result: {results}")


@contextmanager
def limited_server(binary: Path, settings: dict[str, str], may_enforce: bool) -> Iterator[Server]:
    """Either way, the server has to find the limit and choose its budgets by itself."""
    port = free_port()
    with scratch() as folder, memory_group() as group:
        wrapper: list[str | Path]
        if group and may_enforce:
            wrapper = ["sh", "-c", JOIN_GROUP, group]
        else:
            print("the server is shown its limit, and only its peak is held to that")
            wrapper = ["unshare", "--map-root-user", "--mount", "sh", "-c", SHOW_LIMIT, str(LIMIT_MIB << 20)]
        with listening([*wrapper, binary, "--listen", f"127.0.0.1:{port}"], port, settings, cwd=folder) as server:
            yield server


def check_peak(server: Server, name: str, most_mib: float) -> None:
    expect(server.process.poll() is None, f"{name}: the server lives")
    # A wrapper that had forked would have a small peak of its own.
    expect(Path(f"/proc/{server.process.pid}/comm").read_text() == "makespan\n", f"{name}: it is what is measured")
    peak = server.memory("VmHWM") >> 20
    expect(peak < most_mib, f"{name}: a peak of {peak} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unenforced", action="store_true", help="use no cgroup, even where one can be made")
    parser.add_argument("--only", action="append", help="run the case of this name; may be repeated")
    options = parser.parse_args()
    binary = build_static()
    for case, settings, share in [(sessions, {}, 1.0), *CASES, *((case, {}, 0.9) for case in bodies.CASES)]:
        if options.only and case.__name__ not in options.only:
            continue
        with limited_server(binary, settings, may_enforce=not options.unenforced) as server:
            case(server)
            check_peak(server, case.__name__.replace("_", " "), share * LIMIT_MIB)


if __name__ == "__main__":
    main()
