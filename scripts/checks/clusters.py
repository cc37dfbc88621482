"""The recipes of docs/clusters.md and docs/caches.md, on SQLite and through three replicas on PostgreSQL."""

import json
import os
import runpy
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from makespan import keys_of
from scripts.support.harness import Server, build, expect, makespan, postgres, scratch
from scripts.support.walkthrough import blocks_of, check_walkthrough

PAGE = "docs/clusters.md"
SPEEDS = {"h100": 2.5, "a100": 1}
FAILING = "fail"


def forward(backend: str, prompt: str) -> str:
    if prompt == FAILING:
        raise ConnectionError(backend)
    time.sleep(len(prompt) / SPEEDS.get(backend, 1) / 2000)
    return backend


def start_gateway(server: Server, speeds: dict[str, float] = SPEEDS) -> Callable[[str], str]:
    os.environ["MAKESPAN_SERVER"] = server.url
    with scratch() as folder:
        (folder / "gateway.py").write_text(blocks_of(PAGE, "python")[0].replace(json.dumps(SPEEDS), str(speeds)))
        handle: Callable[[str], str] = runpy.run_path(f"{folder}/gateway.py", {"forward": forward})["handle"]
    return handle


def serve(gateways: Sequence[Callable[[str], str]], prompts: Sequence[str]) -> Counter[str]:
    """How many requests each backend answered, and how many failed."""
    with ThreadPoolExecutor(12) as pool:
        calls = [pool.submit(gateways[at % len(gateways)], prompt) for at, prompt in enumerate(prompts)]
    return Counter(type(call.exception()).__name__ if call.exception() else call.result() for call in calls)


def check_gateways(servers: Sequence[Server]) -> None:
    gateways = [start_gateway(servers[at % len(servers)]) for at in range(3)]
    served = serve(gateways, ["x" * 100] * 200 + [FAILING] * 4)
    expect(served["h100"] + served["a100"] == 200 and served["ConnectionError"] == 4, f"all are answered: {served}")
    expect(served["h100"] > 2 * served["a100"] > 0, "the faster backend gets more")
    servers[-1].send("PATCH", "/v1/clusters/chat/machines/h100", b'{"state": "draining"}')
    gateways.append(start_gateway(servers[0]))
    expect(serve(gateways, ["x"] * 20) == {"a100": 20}, "a drained backend gets none, also from a new gateway")
    gateways.append(start_gateway(servers[-1], {"h200": 4, "h100": 2.5}))
    expect(serve(gateways, ["x"] * 20) == {"h200": 20}, "all gateways follow a changed list")
    # The jobs' ends are sent in the background.
    deadline = time.monotonic() + 60
    while servers[0].get("/v1/clusters/chat")["jobs"] and time.monotonic() < deadline:
        time.sleep(0.05)
    for server in servers:
        machines = server.get("/v1/clusters/chat/loads")["machines"]
        expect([machine["load"] for machine in machines] == [0, 0, 0], "no load is left")
        expect(sum(machine["failures"] for machine in machines) == 4, "the failures are counted")
    subprocess.run(["promtool", "check", "metrics"], input=server.send("GET", "/v1/clusters/chat/metrics"), check=True)


def check_caches(servers: Sequence[Server]) -> None:
    check_walkthrough(servers, "docs/caches.md")
    os.environ["MAKESPAN_SERVER"] = servers[0].url
    with scratch() as folder:
        (folder / "gateway.py").write_text(blocks_of("docs/caches.md", "python")[0])
        handle = runpy.run_path(f"{folder}/gateway.py", {"stream": lambda machine, _: [machine]})["handle"]
    on_a100 = {"size": 1, "keys": keys_of("x" * 512), "machine": "a100"}
    servers[-1].post("/v1/clusters/llm-cache/jobs", on_a100)
    expect([*handle("x" * 600), *handle("y" * 600)] == ["a100", "h100"], "a prompt goes to the slower backend's cache")


def check_recipes(servers: Sequence[Server]) -> None:
    check_walkthrough(servers, PAGE)
    expect(servers[0].get("/v1/clusters/disks/result")["violations"] == [], "the replicas are apart")
    check_gateways(servers)
    check_caches(servers)


def main() -> None:
    binary = build()
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
        check_recipes([server])
    with postgres() as url, ExitStack() as stack:
        check_recipes([stack.enter_context(makespan(binary, url)) for _ in range(3)])


if __name__ == "__main__":
    main()
