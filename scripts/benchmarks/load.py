"""Load generators. Each runs on loopback for a fixed time or count, and fails on any refusal."""

import csv
import json
import random
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from scripts.support.harness import ROOT, Server, free_port, listening, scratch

MACHINES = 1000


@dataclass
class Measured:
    per_second: float
    p50_us: float
    p99_us: float


def jobs(count: int, seed: int = 0) -> list[dict[str, float]]:
    generator = random.Random(seed)
    return [{"size": round(generator.expovariate(0.1), 3)} for _ in range(count)]


def single_jobs(sessions: Sequence[str]) -> list[str]:
    return [f"{sessions[at % len(sessions)]}/jobs {json.dumps(job)}" for at, job in enumerate(jobs(4096))]


def batches(sessions: Sequence[str], size: int) -> list[str]:
    return [f"{path}/batches {json.dumps({'jobs': jobs(size, seed)})}" for seed, path in enumerate(sessions)]


def wrk(servers: Sequence[Server], requests: Sequence[str], connections: int, seconds: int) -> Measured:
    return wrk_each([(server, requests) for server in servers], connections, seconds)


def wrk_each(loads: Sequence[tuple[Server, Sequence[str]]], connections: int, seconds: int) -> Measured:
    """The connections are split evenly over the servers."""
    with scratch() as folder:
        for at, (_, requests) in enumerate(loads):
            (folder / str(at)).write_text("\n".join(requests) + "\n")
        script = ROOT / "scripts/benchmarks/lua/post_jobs.lua"
        options = ["wrk", "-t1", f"-c{connections // len(loads)}", f"-d{seconds}", "--timeout=10", f"-s{script}"]
        runs = [
            subprocess.Popen([*options, server.url, "--", folder / str(at)], stdout=subprocess.PIPE)
            for at, (server, _) in enumerate(loads)
        ]
        rates, p50s, p99s, failures = zip(*(map(float, run.communicate()[0].split()[-4:]) for run in runs), strict=True)
    if any(failures):
        raise RuntimeError(f"{sum(failures):.0f} requests were refused or lost: the run does not count")
    return Measured(sum(rates), max(p50s), max(p99s))


@contextmanager
def durable_redis() -> Iterator[int]:
    """A new Redis that syncs every write; yields its port."""
    port = free_port()
    durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", "", "--auto-aof-rewrite-percentage", "0"]
    server = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), *durable]
    with scratch() as folder, listening(server, port, cwd=folder):
        yield port


def redis_call(port: int, program: str, *arguments: str) -> str:
    return subprocess.check_output([program, "-h", "127.0.0.1", "-p", str(port), *arguments], text=True).strip()


def redis(sessions: int, connections: int, requests: int) -> Measured:
    """Runs the least-loaded script."""
    with durable_redis() as port:
        call = partial(redis_call, port)
        keys = [f"s{session:012}" for session in range(sessions)]
        for key in keys:
            call("redis-cli", "ZADD", key, *(word for machine in range(MACHINES) for word in ("0", str(machine))))
        script = call("redis-cli", "SCRIPT", "LOAD", (ROOT / "scripts/benchmarks/lua/least_loaded.lua").read_text())
        key, spread = ("s__rand_int__", sessions) if sessions > 1 else (keys[0], 64)
        options = ["--csv", "-c", str(connections), "-n", str(requests), "-r", str(spread)]
        output = call("redis-benchmark", *options, "EVALSHA", script, "1", key, "1.__rand_int__")
        if sum(int(call("redis-cli", "LLEN", f"{key}:log")) for key in keys) < requests:
            raise RuntimeError("Redis refused requests: the run does not count")
    row = next(csv.DictReader(output.splitlines()))
    return Measured(float(row["rps"]), 1000 * float(row["p50_latency_ms"]), 1000 * float(row["p99_latency_ms"]))
