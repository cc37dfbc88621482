"""The example gateway beside SGLang's router, one and four of each. Prints that table of docs/caches.md.

A trace is gzipped JSON lines in Mooncake's form. It needs the package `sglang-router`.
"""

import argparse
import asyncio
import gzip
import itertools
import json
import logging
import random
import statistics
import sys
import time
import uuid
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from aiohttp import ClientSession, ClientTimeout, TCPConnector

from scripts.benchmarks.sessions import row, table
from scripts.support.harness import Server, build, free_port, listening, makespan, scratch
from scripts.support.llm import BLOCK, PREFILL, Backend, gateway

BACKENDS = 8
# The part of the time in which they would read prompts, if all caches were one.
BUSY = 0.4

Router = Callable[[list[str]], AbstractContextManager[Server]]


@dataclass
class Request:
    at: float
    body: bytes


def sglang(python: str) -> Router:
    def start(backends: list[str]) -> AbstractContextManager[Server]:
        port = free_port()
        command = [python, "-m", "sglang_router.launch_router", "--policy=cache_aware", "--log-level=error"]
        command += ["--host=127.0.0.1", f"--port={port}", "--prometheus-host=127.0.0.1"]
        command += [f"--prometheus-port={free_port()}", "--worker-urls", *backends]
        # Should it look for a tokenizer in spite of the backends' local path, it asks one of them.
        return listening(command, port, {"HF_ENDPOINT": backends[0]})

    return start


def body_of(prompt: str, tokens: int) -> bytes:
    return json.dumps({"model": "m", "prompt": prompt, "max_tokens": tokens, "stream": True}).encode()


def read(trace: Path, count: int, seconds: float) -> tuple[list[Request], float]:
    """Its first requests within that time, and the speed at which the backends are then BUSY."""
    with gzip.open(trace, "rt") as lines:
        rows = [json.loads(line) for line in itertools.islice(lines, count)]
    pooled, requests, generator = Backend(1, BACKENDS * Backend.room), [], random.Random(0)
    # The traces' clocks are coarse, so the requests keep their order and come at random times.
    for at, it in zip(sorted(generator.uniform(0, seconds) for _ in rows), rows, strict=True):
        prompt = "".join(sha256(b"%d" % key).hexdigest() * (BLOCK // 64) for key in it["hash_ids"])
        pooled.prefill(prompt := prompt[: it["input_length"]])
        requests.append(Request(at, body_of(prompt, it["output_length"])))
    return requests, (pooled.tokens - pooled.cached_tokens) * PREFILL / (BACKENDS * BUSY * seconds)


async def first_token(session: ClientSession, url: str, body: bytes) -> tuple[float, float]:
    """The seconds until the backend has it, and until the client has."""
    began, headers = time.monotonic(), {"Content-Type": "application/json"}
    async with session.post(f"{url}/v1/completions", data=body, headers=headers, raise_for_status=True) as answer:
        made_at = json.loads((await answer.content.readline()).removeprefix(b"data:"))["at"]
        waited = time.monotonic() - began
        await answer.read()
    return made_at - began, waited


@asynccontextmanager
async def routed(router: Router | None, count: int, backends: list[Backend]) -> AsyncIterator[list[str]]:
    async with AsyncExitStack() as stack:
        folder = str(stack.enter_context(scratch()))
        for backend in backends:
            backend.info = {"served_model_name": "m", "model_path": folder, "tokenizer_path": folder}
        urls = [await stack.enter_async_context(backend.serving()) for backend in backends]
        if router:
            urls = [(await asyncio.to_thread(stack.enter_context, router(urls))).url for _ in range(count)]
        # SGLang's takes its workers in after it has begun to listen.
        await asyncio.sleep(2)
        yield urls


async def replay(
    session: ClientSession, router: Router, count: int, requests: list[Request], speed: float
) -> list[str]:
    backends, generator, tasks = [Backend(speed) for _ in range(BACKENDS)], random.Random(0), []
    async with routed(router, count, backends) as urls, asyncio.TaskGroup() as group:
        began = time.monotonic()
        for request in requests:
            await asyncio.sleep(began + request.at - time.monotonic())
            tasks.append(group.create_task(first_token(session, generator.choice(urls), request.body)))
    # In the time of backends of speed 1, and without the first tenth. The way back would be scaled too.
    waits = [speed * task.result()[0] for task in tasks[len(tasks) // 10 :]]
    hits = sum(backend.cached_tokens for backend in backends) / sum(backend.tokens for backend in backends)
    return [f"{statistics.mean(waits):.2f}", f"{statistics.quantiles(waits, n=100)[-1]:.2f}", f"{hits:.0%}"]


async def idle_milliseconds(session: ClientSession, router: Router | None) -> list[float]:
    async with routed(router, 1, [Backend(1e6) for _ in range(BACKENDS)]) as urls:
        waits = [await first_token(session, urls[0], body_of(f"{at:<16384}", 0)) for at in range(200)]
    return [1000 * statistics.median(column) for column in zip(*waits, strict=True)]


async def compare(routers: dict[str, Router], arguments: argparse.Namespace) -> None:
    async with ClientSession(connector=TCPConnector(limit=0), timeout=ClientTimeout()) as session:
        for trace in arguments.traces:
            requests, speed = read(trace, arguments.requests, arguments.seconds)
            table(f"{trace.name}, at {speed:.0f} times the speed", "first token, mean s", "p99", "cached")
            for count, (name, router) in itertools.product((1, 4), routers.items()):
                row(f"{count} × {name}", *await replay(session, router, count, requests, speed))
        table("a prompt of 16 KiB, one at a time", "ms that the hop adds on the way in", "both ways")
        direct = await idle_milliseconds(session, None)
        for name, router in routers.items():
            through = await idle_milliseconds(session, router)
            row(name, *(f"{with_hop - without:.1f}" for with_hop, without in zip(through, direct, strict=True)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("traces", nargs="*", type=Path)
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--python", default=sys.executable, help="one that has sglang-router")
    arguments = parser.parse_args()
    # SGLang's router first tries gRPC on each backend.
    logging.getLogger("aiohttp.server").disabled = True
    binary = build("--release", "--bins", "--example", "gateway")
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:

        def ours(backends: list[str]) -> AbstractContextManager[Server]:
            return gateway(binary, server, uuid.uuid5(uuid.NAMESPACE_URL, str(backends)).hex, backends)

        asyncio.run(compare({"gateway": ours, "SGLang's router": sglang(arguments.python)}, arguments))


if __name__ == "__main__":
    main()
