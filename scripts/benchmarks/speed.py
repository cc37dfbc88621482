"""Every feature through every interface, over the library beneath it or a peer. Prints the first table of docs/performance.md.

Needs PostgreSQL and pytest-xdist. Databases go to the temporary folder, which must be on a real disk (see TMPDIR).
"""

import argparse
import json
import random
import subprocess
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from http.client import HTTPConnection
from pathlib import Path
from statistics import median

from makespan import Client
from scripts.benchmarks.sessions import row, table, timed
from scripts.benchmarks.suites import PYTEST, seconds_of
from scripts.support.harness import Server, build, makespan, postgres, scratch
from scripts.support.suites import write

# These are also in examples/timed.rs.
M, TRIALS, LEASE_JOBS = 16, 10, 100
MACHINES = [f"m{number}" for number in range(M)]
STORED = ("sessions", "results", "clusters", "queues")
COMMANDS = {
    "results": f"run -m {M}",
    "plans": f"plan -m {M} --steps 200000000",
    "simulations": f"compare -m {M} --trials {TRIALS}",
    "rebalances": "rebalance",
}
BASE = "library or peer, ms"
COLUMNS = (BASE, "memory", "SQLite", "PostgreSQL", "command", "Python", "Rust")
# By their columns, with the base first. Each returns its seconds.
Contenders = dict[str, Callable[[], float]]


@dataclass
class Input:
    path: Path
    jobs: list[tuple[str, float, str]]

    @classmethod
    def generate(cls, folder: Path, count: int, seed: int) -> "Input":
        """Log-normal sizes, on machines of which the first have more."""
        draw = random.Random(seed)
        homes = draw.choices(MACHINES, range(2 * M, M, -1), k=count)
        jobs = [(f"tests/job-{at}", round(draw.lognormvariate(1, 1), 3), home) for at, home in enumerate(homes)]
        path = folder / f"{count}.csv"
        path.write_text("id,size,machine\n" + "".join(f"{id},{size},{home}\n" for id, size, home in jobs))
        return cls(path, jobs)


def by_http(feature: str, given: Input, server: Server) -> float:
    """Large bodies are encoded beforehand, and their answers are not decoded."""
    jobs, id = [{"id": id, "size": size} for id, size, _ in given.jobs], uuid.uuid4().hex
    machines = [{"id": machine} for machine in MACHINES]

    def post(path: str, body: object) -> float:
        return timed(server.send, "POST", f"/v1/{path}", json.dumps(body).encode())

    def drain() -> None:
        call: dict[str, object] = {"worker": "w", "max_jobs": LEASE_JOBS}
        with closing(HTTPConnection("127.0.0.1", server.port)) as connection:
            while True:
                connection.request("POST", f"/v1/queues/{id}/next", json.dumps(call).encode())
                answer = connection.getresponse().read()
                if b'"verdict":"succeeded"' in answer:
                    return
                lease = answer.split(b'"lease":"', 1)[1].split(b'"', 1)[0]
                call["report"] = {"lease": lease.decode(), "outcome": "succeeded"}

    match feature:
        case "sessions" | "results":
            placing = post("sessions", {"id": id, "m": M, "n": len(jobs)}) + post(
                f"sessions/{id}/batches", {"jobs": jobs}
            )
            return placing if feature == "sessions" else timed(server.get, f"/v1/sessions/{id}/result")
        case "plans":
            return post("plans", {"m": M, "jobs": jobs})
        case "simulations":
            return post("simulations", {"m": M, "sizes": [job["size"] for job in jobs], "trials": TRIALS})
        case "clusters":
            return post("clusters", {"id": id}) + post(f"clusters/{id}/changes", {"machines": machines, "jobs": jobs})
        case "rebalances":
            placed = [{"id": id, "size": size, "machine": home} for id, size, home in given.jobs]
            return post("rebalances", {"machines": machines, "jobs": placed})
        case _:
            return post("queues", {"id": id, "jobs": jobs}) + timed(drain)


def by_python(feature: str, given: Input, server: Server) -> float:
    sizes = {id: size for id, size, _ in given.jobs}
    named = [{"id": id, "size": size} for id, size in sizes.items()]
    placed = [{"id": id, "size": size, "machine": home} for id, size, home in given.jobs]
    with Client(server.url) as client:

        def drain() -> None:
            id, report = client.create_queue(sizes)["id"], None
            while lease := client.next(id, "w", report, max_jobs=LEASE_JOBS)["lease"]:
                report = {"lease": lease, "outcome": "succeeded"}

        if feature == "results":
            session = client.create_session(M, n=len(sizes))
            session.place_batch(sizes)
            return timed(session.result)
        calls: dict[str, Callable[[], object]] = {
            "sessions": lambda: client.create_session(M, n=len(sizes)).place_batch(sizes),
            "plans": lambda: client.plan(sizes, M),
            "simulations": lambda: client.simulate(M, sizes.values(), trials=TRIALS),
            "clusters": lambda: client.create_cluster(MACHINES).change(jobs=named),
            "rebalances": lambda: client.rebalance(MACHINES, placed),
            "queues": drain,
        }
        return timed(calls[feature])


def by_rust(binary: Path, *arguments: str | Path) -> float:
    return float(subprocess.check_output([binary.parent / "examples/timed", *arguments]))


def of_feature(feature: str, binary: Path, servers: dict[str, Server], given: Input) -> Contenders:
    usual = servers["SQLite"]
    stores = servers if feature in STORED else {"SQLite": usual}
    contenders: Contenders = {BASE: partial(by_rust, binary, feature, given.path)}
    for store, server in stores.items():
        contenders[store] = partial(by_http, feature, given, server)
    if feature in COMMANDS:
        line = f"{binary} {COMMANDS[feature]} {given.path} --size-column size --format json"
        contenders["command"] = partial(seconds_of, given.path.parent, [line])
    contenders["Python"] = partial(by_python, feature, given, usual)
    if feature not in ("plans", "simulations"):
        contenders["Rust"] = partial(by_rust, binary, feature, given.path, usual.url)
    return contenders


def of_runner(feature: str, binary: Path, servers: dict[str, Server], given: Input) -> Contenders:
    """With a tenth of the jobs, each of which does nothing, on two workers."""
    count, folder = len(given.jobs) // 10, given.path.with_suffix(f".{feature}")
    tests = {f"test_{at}.py": "".join(f"def test_{it}(): pass\n" for it in range(10)) for at in range(count // 10)}
    write(folder, {"pytest.ini": "", "ids": "".join(f"{at}\n" for at in range(count)), **tests})
    if feature == "work":
        peer, ours = "xargs -P2 -n1 true < ids", f"{binary} work ids -j2 PLACE -- true"
    else:
        peer, ours = f"{PYTEST} -p xdist.plugin -n2 --dist worksteal", f"{binary} test -j2 PLACE -- {PYTEST}"
        seconds_of(folder, [f"{PYTEST} --collect-only"])
    places = {store: f"--server {it.url} --history h --queue $(date +%s%N)" for store, it in servers.items()}
    lines = {BASE: peer, **{name: ours.replace("PLACE", place) for name, place in {"command": "", **places}.items()}}
    return {name: partial(seconds_of, folder, [line]) for name, line in lines.items()}


def medians(contenders: Contenders, repeats: int) -> Iterator[float]:
    """The milliseconds of the first, and the ratios of the others."""
    turns = [[run() for run in contenders.values()] for _ in range(repeats)]
    yield 1000 * median(turn[0] for turn in turns)
    yield from (median(turn[at] / turn[0] for turn in turns) for at in range(1, len(contenders)))


def rounded(value: float) -> str:
    return f"{value:.0f}" if value >= 9.95 else f"{value:.2g}"


def main() -> None:
    features = ["sessions", "results", "plans", "simulations", "clusters", "rebalances", "queues", "work", "test"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=features, help="time this feature; may be repeated")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0, help="of the jobs")
    options = parser.parse_args()
    binary, counts = build("--release", "--bins", "--examples"), (100, 10_000, 100_000)
    table("/".join(f"{count:,}" for count in counts) + " jobs", *COLUMNS)
    with scratch() as folder, postgres() as url:
        inputs = [Input.generate(folder, count, options.seed) for count in counts]
        for feature in options.only or features:
            with ExitStack() as stack:
                stores = {"memory": "memory", "SQLite": f"sqlite://{folder}/{feature}.db", "PostgreSQL": url}
                servers = {name: stack.enter_context(makespan(binary, store)) for name, store in stores.items()}
                make = of_runner if feature in ("work", "test") else of_feature
                each = [make(feature, binary, servers, given) for given in inputs]
                figures = zip(*(list(medians(one, options.repeats)) for one in each), strict=True)
            cells = {name: "/".join(map(rounded, own)) for name, own in zip(each[0], figures, strict=True)}
            row(feature, *(cells.get(column, "") for column in COLUMNS))


if __name__ == "__main__":
    main()
