"""What three replicas on PostgreSQL cost beside one. Prints the table of docs/deployment.md.

Needs wrk, haproxy and PostgreSQL.
"""

import argparse
from collections.abc import Callable, Sequence
from contextlib import ExitStack

from scripts.benchmarks import clusters
from scripts.benchmarks.load import MACHINES, single_jobs, wrk, wrk_each
from scripts.benchmarks.sessions import table
from scripts.support.harness import Server, build, makespan, postgres, proxy_for

CONNECTIONS, SESSIONS, SECONDS = 60, 64, 2


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    repeats = parser.parse_args().repeats
    binary = build("--release", "--bins", "--examples")
    with postgres() as url, ExitStack() as stack:
        three = [stack.enter_context(makespan(binary, url)) for _ in range(3)]
        proxies = [stack.enter_context(proxy_for(servers)) for servers in (three, three[:1])]
        clusters.create(three[0], "c", clusters.machines(16, 2))

        def new_sessions() -> list[str]:
            return [three[0].session(m=MACHINES) for _ in range(SESSIONS)]

        def sessions(servers: Sequence[Server]) -> float:
            return wrk(servers, single_jobs(new_sessions()), CONNECTIONS, SECONDS).per_second

        def own_sessions(servers: Sequence[Server]) -> float:
            paths = new_sessions()
            loads = [(server, single_jobs(paths[at :: len(servers)])) for at, server in enumerate(servers)]
            return wrk_each(loads, CONNECTIONS, SECONDS).per_second

        def cluster(servers: Sequence[Server]) -> float:
            return clusters.load(binary, "makespan", "c", [server.port for server in servers]).per_second

        rows: list[tuple[str, Callable[[Sequence[Server]], float], list[Server], list[Server]]] = [
            ("64 sessions, through the proxy", sessions, proxies[:1], proxies[1:]),
            ("64 sessions, routed by the clients", own_sessions, three, three[:1]),
            ("64 sessions, not routed", sessions, three, three[:1]),
            ("one cluster, through the proxy", cluster, proxies[:1], proxies[1:]),
            ("one cluster, not routed", cluster, three, three[:1]),
        ]
        table("calls/s", "three replicas", "one", "ratio", "its range")
        for label, rate, many, one in rows:
            clusters.ratio_row(label, [(rate(many), rate(one)) for _ in range(repeats)])


if __name__ == "__main__":
    main()
