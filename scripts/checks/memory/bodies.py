"""Small bodies that list much, on every route that takes a list, alone and many at once."""

import http.client
import json
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from scripts.checks.memory.answers import CSV, JSON, post
from scripts.support.harness import Server, expect

COUNTS = 1_000_000, 100_000, 30_000


def send(server: Server, route: str, body: str, kind: str) -> int:
    method, path = route.split()
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=120)
    try:
        connection.request(method, f"/v1/{path}", body, {"Content-Type": kind})
        response = connection.getresponse()
        response.read()
        return response.status
    # A body that is refused early is not read to its end.
    except ConnectionError:
        return 503
    finally:
        connection.close()


def flood(server: Server, route: str, bodies: list[str], kind: str = JSON) -> None:
    """The last body is of an ordinary size, and must be served when it comes alone."""
    statuses = Counter([alone := send(server, route, bodies[-1], kind)])
    with ThreadPoolExecutor(10) as pool:
        for body in bodies:
            statuses[send(server, route, body, kind)] += 1
            statuses.update(pool.map(lambda same: send(server, route, same, kind), [body] * 10))
    is_answered = alone < 300 and statuses.keys() <= {200, 201, 409, 413, 422, 429, 503}
    expect(is_answered, f"{route}: {alone}, {dict(statuses)}, up to {server.memory('VmHWM') >> 20} MiB")


def lists(field: str, item: Callable[[int], object], **others: object) -> list[str]:
    """First come bare sizes, which are the shortest items, also where the route takes none."""
    items = [[1] * COUNTS[0], *([item(at) for at in range(count)] for count in COUNTS)]
    bodies = [json.dumps({**others, field: listed}, separators=(",", ":")) for listed in items]
    return [body for body in bodies if len(body) < 16 << 20]


def listings(header: str, row: Callable[[int], str]) -> list[str]:
    return ["".join([f"{header}\n", *(f"{row(at)}\n" for at in range(count))]) for count in COUNTS]


def size(at: int) -> int:
    return 1 + at % 9


def named(at: int) -> dict[str, str]:
    return {"id": f"{at:x}"}


def lists_for_clusters(server: Server) -> None:
    one = [{"id": "m"}]
    post(server, "/v1/clusters", {"id": "c", "machines": one})
    flood(server, "POST clusters/c/changes", lists("jobs", size))
    flood(server, "POST clusters/c/changes", lists("finish", str))
    flood(server, "POST clusters/c/changes", lists("machines", named))
    flood(server, "PUT clusters/c/machines", lists("machines", named))
    flood(server, "POST clusters", lists("jobs", size, machines=one))
    flood(server, "POST clusters", lists("machines", named))


def lists_for_rebalances(server: Server) -> None:
    machines = [named(at) for at in range(16)]
    on_some = lists("jobs", lambda at: {**named(at), "size": size(at), "machine": str(at % 9)}, machines=machines)
    flood(server, "POST rebalances", on_some)
    flood(server, "POST rebalances", listings("name,size,machine", lambda at: f"shard-{at},{at % 97},m{at % 50}"), CSV)


def lists_for_sessions_and_plans(server: Server) -> None:
    post(server, "/v1/sessions", {"id": "s", "m": 8})
    files = listings("name,size", lambda at: f"job-{at},{size(at)}")
    flood(server, "POST sessions/s/batches", lists("jobs", size))
    flood(server, "POST sessions/s/batches", files, CSV)
    flood(server, "POST sessions", lists("initial_loads", size, m=COUNTS[-1]))
    flood(server, "POST plans", lists("jobs", size, m=8))
    flood(server, "POST plans?m=8", files, CSV)
    flood(server, "POST simulations", lists("sizes", size, m=8, trials=1))


def lists_for_queues(server: Server) -> None:
    post(server, "/v1/queues", {"id": "q", "open": True})
    flood(server, "POST queues/q/jobs", lists("jobs", named))
    flood(server, "POST histories/h/runs", lists("jobs", lambda at: {**named(at), "size": 1}))
    flood(server, "POST queues", lists("jobs", named))


CASES = [lists_for_clusters, lists_for_rebalances, lists_for_sessions_and_plans, lists_for_queues]
