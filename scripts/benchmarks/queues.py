"""Queues beside Redis and beanstalkd, on loopback. Prints the tables on queues of docs/performance.md.

Needs Linux, redis-server, beanstalkd and PostgreSQL. Databases go to the temporary folder, which
must be on a real disk (see TMPDIR).
"""

import argparse
import json
import os
import resource
import select
import socket
import subprocess
import time
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from scripts.benchmarks.load import durable_redis, jobs, redis_call
from scripts.benchmarks.sessions import row, table, timed
from scripts.support.harness import ROOT, Server, build, free_port, listening, makespan, postgres, scratch

SECONDS = 2
WAITERS = 2000
ID_BYTES = 20
GROUP_JOBS = 20


def fill(server: Server, count: int, is_grouped: bool = False) -> None:
    server.post("/v1/queues", {"id": "q", "m": 64, "open": True})
    sizes = jobs(100_000)
    for first in range(0, count, len(sizes)):
        named = [{"id": f"{first + at:0{ID_BYTES}}", **job} for at, job in enumerate(sizes)]
        if is_grouped:
            named = [{**job, "group": str(at // GROUP_JOBS)} for at, job in enumerate(named, first)]
        server.post("/v1/queues/q/jobs", {"jobs": named})


def load(binary: Path, kind: str, port: int, script: str = "") -> float:
    command = [f"{binary.parent}/examples/queue_load", kind, str(port), str(SECONDS), script]
    return float(subprocess.check_output(command))


def rate_of_makespan(binary: Path, count: int, is_grouped: bool = False) -> float:
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        fill(server, count, is_grouped)
        return load(binary, "makespan", server.port)


def rate_of_redis(binary: Path) -> float:
    with durable_redis() as port:
        add = f"for i = 1, 100000 do redis.call('ZADD', 'queued', math.random(), ('%0{ID_BYTES}d'):format(i)) end"
        redis_call(port, "redis-cli", "EVAL", add, "0")
        script = redis_call(
            port, "redis-cli", "SCRIPT", "LOAD", (ROOT / "scripts/benchmarks/lua/next_job.lua").read_text()
        )
        return load(binary, "redis", port, script)


def rate_of_beanstalkd(binary: Path) -> float:
    port = free_port()
    with scratch() as folder:
        command = ["beanstalkd", "-l", "127.0.0.1", "-p", str(port), "-b", str(folder)]
        # Filled without syncs, and then started again with them.
        with listening([*command, "-F"], port), socket.create_connection(("127.0.0.1", port)) as connection:
            answers = connection.makefile("rb")
            for first in range(0, 100_000, 1000):
                puts = (f"put {at} 0 60 {ID_BYTES}\r\n{at:0{ID_BYTES}}\r\n" for at in range(first, first + 1000))
                connection.sendall("".join(puts).encode())
                if not all(answers.readline().startswith(b"INSERTED") for _ in range(1000)):
                    raise RuntimeError("beanstalkd refused a job")
        os.sync()
        with listening([*command, "-f", "0"], port), socket.create_connection(("127.0.0.1", port)) as connection:
            connection.sendall(b"stats\r\n")
            connection.recv(1)
            return load(binary, "beanstalkd", port)


def throughput(binary: Path, repeats: int) -> None:
    runs: dict[str, list[float]] = defaultdict(list)
    for _ in range(repeats):
        runs["small"].append(rate_of_makespan(binary, 100_000))
        runs["redis"].append(rate_of_redis(binary))
        runs["grouped"].append(rate_of_makespan(binary, 100_000, is_grouped=True))
        runs["large"].append(rate_of_makespan(binary, 1_000_000))
        runs["beanstalkd"].append(rate_of_beanstalkd(binary))
    table("one `next` with a report", "makespan, jobs/s", "against", "ratio", "its range")
    for label, ours, theirs in [
        ("against Redis", "small", "redis"),
        (f"in groups of {GROUP_JOBS}, against Redis", "grouped", "redis"),
        ("against beanstalkd", "small", "beanstalkd"),
        ("1,000,000 jobs against 100,000", "large", "small"),
    ]:
        ratios = [a / b for a, b in zip(runs[ours], runs[theirs], strict=True)]
        figures = (f"{median(runs[name]):,.0f}" for name in (ours, theirs))
        row(label, *figures, f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")


def processor_seconds(server: Server) -> float:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure_waiting(label: str, waited_on: Server, added_to: Server) -> None:
    added_to.post("/v1/queues", {"id": "q", "open": True})
    with ExitStack() as stack:
        answers, delays = select.poll(), []
        for worker in range(WAITERS):
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", waited_on.port)))
            body = json.dumps({"worker": str(worker), "wait_seconds": 30})
            head = f"POST /v1/queues/q/next HTTP/1.1\r\nhost: localhost\r\ncontent-length: {len(body)}\r\n\r\n"
            connection.sendall((head + body).encode())
            answers.register(connection, select.POLLIN)
        time.sleep(2)
        before = processor_seconds(waited_on)
        time.sleep(10)
        share = (processor_seconds(waited_on) - before) / 10
        for job in range(40):
            time.sleep(0.037)
            started = time.perf_counter()
            added_to.post("/v1/queues/q/jobs", {"jobs": [{"id": str(job)}]})
            [(woken, _)] = answers.poll(5000)
            delays.append(1000 * (time.perf_counter() - started))
            answers.unregister(woken)
    row(label, f"{share:.1%}", f"{median(delays):.0f}", f"{max(delays):.0f}")


def waiting(binary: Path, _: int) -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (2 * WAITERS, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
    table(f"{WAITERS:,} workers in a long poll", "of a core", "ms until one has a new job", "at worst")
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        measure_waiting("one server on SQLite", server, server)
    with postgres() as url, makespan(binary, url) as one, makespan(binary, url) as other:
        measure_waiting("the job comes to another replica", one, other)


def reload(binary: Path, store: str, count: int) -> tuple[float, float]:
    """The seconds that it takes, and the bytes of a job beside its id."""
    with makespan(binary, store) as server:
        before, seconds = server.memory(), timed(server.get, "/v1/queues/q")
        server.let_memory_settle()
        return seconds, (server.memory() - before) / count - ID_BYTES


def scale(binary: Path, repeats: int) -> None:
    with scratch() as folder:
        stores = {count: f"sqlite://{folder}/{count}" for count in (100_000, 1_000_000)}
        for count, store in stores.items():
            with makespan(binary, store) as server:
                fill(server, count)
        turns = [{count: reload(binary, store, count) for count, store in stores.items()} for _ in range(repeats)]
    table("queued jobs", "bytes per job beside its id", "reload, s", "against 100,000", "its range")
    for count in stores:
        seconds, memory = (median(turn[count][at] for turn in turns) for at in (0, 1))
        ratios = [turn[count][0] / turn[100_000][0] for turn in turns]
        row(
            f"{count:,}",
            f"{memory:.0f}",
            f"{seconds:.2f}",
            f"{median(ratios):.1f}×",
            f"{min(ratios):.1f}–{max(ratios):.1f}",
        )


def main() -> None:
    parts = {part.__name__: part for part in (throughput, waiting, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts, help="run this part; may be repeated")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    binary = build("--release", "--bins", "--examples")
    for part in options.only or parts:
        parts[part](binary, options.repeats)


if __name__ == "__main__":
    main()
