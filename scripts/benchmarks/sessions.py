"""The service beside Redis and bare axum, on loopback. Prints the tables of docs/performance.md.

Needs Linux, wrk and redis-server. Databases go to the temporary folder,
 which must be on a real disk (see TMPDIR).
"""

import argparse
import json
import os
import subprocess
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from scripts.benchmarks.load import MACHINES, Measured, batches, jobs, redis, single_jobs, wrk
from scripts.support.harness import ROOT, TARGET, Server, build, free_port, listening, makespan, scratch

CONNECTIONS = 64
ALGORITHMS = ["greedy", "adaptive", "light-load", "light-load-rom", "light-load-rom-max", "secretary", "fleischer-wahl"]


def table(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def fill(server: Server, session: str, count: int) -> None:
    body = json.dumps({"jobs": jobs(100_000)}).encode()
    for _ in range(count // 100_000):
        server.send("POST", f"{session}/batches", body)


def timed(action: Callable[..., object], *arguments: object, **options: object) -> float:
    started = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - started


class Benchmark:
    def __init__(self, binary: Path, repeats: int, seconds: int) -> None:
        self.binary, self.repeats, self.seconds = binary, repeats, seconds

    @contextmanager
    def durable(self) -> Iterator[Server]:
        with scratch() as folder, makespan(self.binary, f"sqlite://{folder}/db") as server:
            yield server

    def singles(self, servers: list[Server], sessions: int, connections: int = CONNECTIONS) -> Measured:
        paths = [servers[0].session(m=MACHINES) for _ in range(sessions)]
        return wrk(servers, single_jobs(paths), connections, self.seconds)

    def bare_axum(self, threads: int) -> float:
        port, requests = free_port(), single_jobs(["/v1/sessions/00000000-0000-0000-0000-000000000000"])
        command = [f"{self.binary.parent}/examples/bare_axum", f"127.0.0.1:{port}"]
        with listening(command, port, {"TOKIO_WORKER_THREADS": str(threads)}) as bare:
            return wrk([bare], requests, CONNECTIONS, self.seconds).per_second

    def throughput(self) -> None:
        runs: dict[str, list[float]] = defaultdict(list)
        cores = len(os.sched_getaffinity(0))
        for _ in range(self.repeats):
            runs["stock axum"].append(self.bare_axum(cores))
            runs["bare axum"].append(self.bare_axum(max(1, cores - 1)))
            for sessions in (1, 64):
                with makespan(self.binary) as server:
                    runs[f"memory, {sessions}"].append(self.singles([server], sessions).per_second)
                with self.durable() as server:
                    runs[f"SQLite, {sessions}"].append(self.singles([server], sessions).per_second)
                runs[f"Redis, {sessions}"].append(redis(sessions, CONNECTIONS, 40_000 * self.seconds).per_second)
            with self.durable() as server:
                runs["SQLite, µs"].append(self.singles([server], 1, connections=1).p50_us)
            runs["Redis, µs"].append(redis(1, 1, 2000 * self.seconds).p50_us)
            with self.durable() as server:
                requests = batches([server.session(m=MACHINES) for _ in range(8)], 1000)
                runs["batches"].append(1000 * wrk([server], requests, CONNECTIONS, self.seconds).per_second)
        table("measure", "makespan", "against", "ratio", "its range")
        for label, ours, theirs in [
            ("SQLite against Redis, 1 session, jobs/s", "SQLite, 1", "Redis, 1"),
            ("SQLite against Redis, 64 sessions", "SQLite, 64", "Redis, 64"),
            ("SQLite against bare axum, 1 session", "SQLite, 1", "bare axum"),
            ("SQLite against bare axum, 64 sessions", "SQLite, 64", "bare axum"),
            ("memory against bare axum, 1 session", "memory, 1", "bare axum"),
            ("memory against bare axum, 64 sessions", "memory, 64", "bare axum"),
            ("SQLite against axum with a thread per core, 1 session", "SQLite, 1", "stock axum"),
            ("SQLite against the same, 64 sessions", "SQLite, 64", "stock axum"),
            ("memory against the same, 1 session", "memory, 1", "stock axum"),
            ("SQLite, batches of 1,000 against single jobs", "batches", "SQLite, 1"),
            ("SQLite against Redis, one connection, median µs", "SQLite, µs", "Redis, µs"),
        ]:
            ratios = [a / b for a, b in zip(runs[ours], runs[theirs], strict=True)]
            figures = (f"{median(runs[name]):,.0f}" for name in (ours, theirs))
            row(label, *figures, f"{median(ratios):.2f}×", f"{min(ratios):.2f}–{max(ratios):.2f}")

    def core(self) -> None:
        subprocess.run(["cargo", "bench", "-q", "--bench", "decisions"], cwd=ROOT, check=True, capture_output=True)

        def nanoseconds(name: str, m: int) -> float:
            folder = TARGET / f"criterion/decisions/{name}/{m}/new"
            count = json.loads((folder / "benchmark.json").read_text())["throughput"]["Elements"]
            return float(json.loads((folder / "estimates.json").read_text())["median"]["point_estimate"] / count)

        table("algorithm", "ns at m = 1,000", "against the heap", "ns at m = 1,000,000", "against m = 1,000")
        for name in ["heap", *ALGORITHMS]:
            few, many = nanoseconds(name, 1000), nanoseconds(name, 1_000_000)
            row(name, f"{few:.0f}", f"{few / nanoseconds('heap', 1000):.2f}×", f"{many:.0f}", f"{many / few:.1f}×")

    def interference(self) -> None:
        def repeat(server: Server, large: str, what: str, stop: threading.Event, done: list[str]) -> None:
            while not stop.is_set():
                if what == "result":
                    server.post(f"{large}/jobs", {"size": 1})
                    server.get(f"{large}/result")
                else:
                    server.post("/v1/simulations", {"m": 4000, "instance": "albers"})
                done.append(what)

        p99s: dict[str, list[float]] = defaultdict(list)
        with self.durable() as server:
            large = server.session(m=MACHINES)
            fill(server, large, 2_000_000)
            for _ in range(self.repeats):
                p99s["nothing"].append(self.singles([server], 1).p99_us)
                for what in ("result", "simulation"):
                    stop, done = threading.Event(), list[str]()
                    background = threading.Thread(target=repeat, args=(server, large, what, stop, done))
                    background.start()
                    p99s[what].append(self.singles([server], 1).p99_us)
                    was_running = background.is_alive()
                    stop.set()
                    background.join()
                    if not (was_running and done):
                        raise RuntimeError(f"the {what} failed: the run does not count")
        table("running meanwhile", "p99 of placements, µs", "ratio")
        for what, values in p99s.items():
            row(what, f"{median(values):,.0f}", f"{median(values) / median(p99s['nothing']):.2f}×")

    def memory(self) -> None:
        def growth(work: Callable[[Server], object]) -> int:
            with self.durable() as server:
                before = server.memory()
                work(server)
                server.let_memory_settle()
                return server.memory() - before

        def use(server: Server, sessions: int, m: int) -> None:
            for _ in range(sessions):
                server.post(f"{server.session(m=m)}/batches", {"jobs": jobs(16)})

        table("resident memory of", "measured")
        per_job = growth(lambda server: fill(server, server.session(m=MACHINES), 10_000_000)) / 1e7
        row("a job without an id (of 10 million)", f"{per_job:.1f} B")
        row("a machine (of 8 million)", f"{growth(lambda server: use(server, 8, 1_000_000)) / 8e6:.1f} B")
        row("10,000 sessions of m = 16 with 16 jobs", f"{growth(lambda server: use(server, 10_000, 16)) / 1e6:.0f} MB")

    def scale(self) -> None:
        steps: dict[str, list[tuple[float, int]]] = defaultdict(list)

        def measure(
            step: str, server: Server, action: Callable[..., object], *arguments: object, **options: str
        ) -> None:
            # Resets the peak.
            Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
            steps[step].append((timed(action, *arguments, **options), server.memory("VmHWM")))

        for count in (1_000_000, 10_000_000):
            with scratch() as folder:
                with makespan(self.binary, f"sqlite://{folder}/db") as server:
                    path = server.session(m=MACHINES)
                    measure("placing", server, fill, server, path, count)
                    measure("CSV export", server, server.send, "GET", f"{path}/jobs", Accept="text/csv")
                    measure("result", server, server.get, f"{path}/result")
                with makespan(self.binary, f"sqlite://{folder}/db") as server:
                    measure("reload", server, server.get, f"{path}/loads")
        table("step", "1 million, s", "10 million, s", "growth", "peak MB at 1", "at 10 million")
        for step, ((small, small_peak), (large, large_peak)) in steps.items():
            peaks = (f"{peak / 1e6:.0f}" for peak in (small_peak, large_peak))
            row(step, f"{small:.2f}", f"{large:.2f}", f"{large / small:.1f}×", *peaks)


def main() -> None:
    parts = ["throughput", "core", "interference", "memory", "scale"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=parts, help="run this part; may be repeated")
    parser.add_argument("--repeats", type=int, default=15)
    parser.add_argument("--seconds", type=int, default=2, help="of each run of wrk")
    options = parser.parse_args()
    binary = build("--release", "--bins", "--examples")
    for part in options.only or parts:
        getattr(Benchmark(binary, options.repeats, options.seconds), part)()


if __name__ == "__main__":
    main()
