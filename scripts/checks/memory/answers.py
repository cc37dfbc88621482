"""Ordinary requests whose answers are large, many at once and read slowly."""

import http.client
import json
import resource
import socket
import statistics
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from scripts.support.harness import Server, expect

# Just under the connections that a server allows itself in 256 MiB.
READERS = 880
CSV, JSON = "text/csv", "application/json"


def call(server: Server, path: str, body: object = None, accept: str = JSON) -> tuple[int, bytes]:
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    try:
        content = None if body is None else json.dumps(body)
        connection.request("GET" if body is None else "POST", path, content, {"Accept": accept})
        response = connection.getresponse()
        return response.status, response.read()
    finally:
        connection.close()


def post(server: Server, path: str, body: object) -> Any:
    status, answer = call(server, path, body)
    if status >= 300:
        raise RuntimeError(f"{path}: {status} {answer[:300]!r}")
    return json.loads(answer)


def read_slowly(server: Server, paths: list[str], accept: str = JSON) -> None:
    """Many clients ask at once, and read nothing for a while. Afterwards each path must be served."""
    hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
    statuses: Counter[str] = Counter()
    with ExitStack() as stack:
        readers = [stack.enter_context(socket.socket()) for _ in range(READERS)]
        for number, reader in enumerate(readers):
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            reader.connect(("127.0.0.1", server.port))
            path = paths[number % len(paths)]
            reader.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAccept: {accept}\r\n\r\n".encode())
        time.sleep(4)
        for reader in readers:
            reader.setblocking(False)
            try:
                statuses[reader.recv(12)[9:].decode()] += 1
            except BlockingIOError:
                statuses["waits"] += 1
    expect(statuses.keys() <= {"200", "503", "waits"} and "200" in statuses, f"{paths[0]}: {dict(statuses)}")
    deadline = time.monotonic() + 30
    for path in paths:
        while (status := call(server, path, accept=accept)[0]) == 503 and time.monotonic() < deadline:
            time.sleep(0.2)
        expect(status == 200, f"{path} is served once they have left")


def run_queue(server: Server, queue: str, outcome: str, message: str | None = None) -> None:
    report = None
    while True:
        taken = post(server, f"/v1/queues/{queue}/next", {"worker": "w", "max_jobs": 10_000, "report": report})
        if taken["status"] == "done":
            return
        jobs = [{"id": job["id"], "seconds": 1} for job in taken["jobs"]]
        report = {"lease": taken["lease"], "outcome": outcome, "jobs": jobs, "message": message}


def failed_queue(server: Server) -> None:
    post(server, "/v1/queues", {"id": "q", "jobs": [{"id": str(job)} for job in range(20_000)]})
    run_queue(server, "q", "failed", "x" * 8000)


def exports_with_long_messages(server: Server) -> None:
    failed_queue(server)
    read_slowly(server, ["/v1/queues/q/jobs"], CSV)


def pages_of_jobs(server: Server) -> None:
    failed_queue(server)
    jobs = [{"id": f"{job:01000}", "size": 1} for job in range(10_000)]
    post(server, "/v1/sessions", {"id": "s", "m": 8})
    post(server, "/v1/sessions/s/batches", {"jobs": jobs})
    post(server, "/v1/clusters", {"id": "c", "machines": [{"id": "m"}], "jobs": jobs})
    paths = [f"/v1/{name}/jobs?limit=10000" for name in ("queues/q", "sessions/s", "clusters/c")]
    read_slowly(server, paths)
    read_slowly(server, paths, CSV)


def views_with_long_ids(server: Server) -> None:
    post(server, "/v1/queues", {"id": "q", "open": True, "history": "h"})
    for piece in range(4):
        post(server, "/v1/queues/q/jobs", {"jobs": [{"id": f"{piece}-{job:016000}"} for job in range(400)]})
    post(server, "/v1/queues/q/close", {})
    run_queue(server, "q", "succeeded")
    read_slowly(server, ["/v1/queues/q/chart.svg", "/v1/queues/q/timeline", "/v1/queues/q/result"])
    read_slowly(server, ["/v1/histories/h"])


def views_of_a_large_cluster(server: Server) -> None:
    post(server, "/v1/clusters", {"id": "c", "machines": [{"id": f"{at:0100}"} for at in range(50_000)]})
    read_slowly(server, [f"/v1/clusters/c/{view}" for view in ("loads", "result", "chart.svg", "chart.txt")])


def a_queue_with_many_errors(server: Server) -> None:
    post(server, "/v1/queues", {"id": "q", "jobs": [{"id": "x"}]})
    for worker in range(100):
        post(server, "/v1/queues/q/errors", {"worker": str(worker), "message": "x" * 8000})
    read_slowly(server, ["/v1/queues/q"])


def downloads(server: Server) -> None:
    read_slowly(server, ["/v1/binary/makespan"])
    read_slowly(server, ["/docs/swagger-ui-bundle.js"])


def reruns(server: Server) -> None:
    post(server, "/v1/queues", {"id": "q", "history": "h", "jobs": [{"id": str(job)} for job in range(50_000)]})
    for count in range(100):
        run_queue(server, "q", "failed")
        status = call(server, "/v1/queues/q/rerun", {"reruns": count})[0]
        if status != 200:
            break
    expect(status == 409, f"a rerun is refused after {count}")


def logs_that_do_not_fit_together(server: Server) -> None:
    queues = [f"q{number}" for number in range(4)]
    for queue in queues:
        post(server, "/v1/queues", {"id": queue, "jobs": [{"id": str(job)} for job in range(45_000)]})

    def seconds_of(queue: str) -> float:
        began = time.monotonic()
        while call(server, f"/v1/queues/{queue}")[0] == 503:
            time.sleep(0.05)
        return time.monotonic() - began

    def keep_calling(queue: str) -> list[float]:
        end, times = time.monotonic() + 5, []
        while time.monotonic() < end:
            times.append(seconds_of(queue))
            time.sleep(0.002)
        return times

    in_turns = [seconds_of(queue) for _ in range(25) for queue in queues]
    with ThreadPoolExecutor(len(queues)) as pool:
        at_once = [seconds for times in pool.map(keep_calling, queues) for seconds in times]
    loading = statistics.mean(in_turns[: len(queues)])
    for name, times in ("in turns", in_turns), ("at once", at_once):
        mean, worst = statistics.mean(times), max(times)
        print(f"calls {name}: {1000 * mean:.1f} ms, {mean / loading:.2f} of a loading; at worst {1000 * worst:.0f} ms")


# Each with the server's own settings, and the share of the limit that its peak must stay under.
SMALL_BUDGET = {"MAKESPAN_LIMITS_SESSION_MEMORY_MIB": "16"}
CASES: list[tuple[Callable[[Server], None], dict[str, str], float]] = [
    (exports_with_long_messages, {}, 0.9),
    (pages_of_jobs, {}, 0.9),
    (views_with_long_ids, {}, 0.9),
    (views_of_a_large_cluster, {}, 0.9),
    (a_queue_with_many_errors, {}, 0.9),
    (downloads, {}, 0.9),
    (reruns, SMALL_BUDGET, 0.35),
    (logs_that_do_not_fit_together, SMALL_BUDGET, 0.35),
]
