"""Two gateways on one cluster beside two HAProxy, while a backend fails. Prints that table of docs/clusters.md.

All is on real sockets, and takes 100 s. It needs haproxy and the Python package with its `async` extra.
"""

import asyncio
import random
import sys
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager
from dataclasses import dataclass, field
from typing import Literal

from aiohttp import ClientError, ClientSession, ClientTimeout, TCPConnector, web

from makespan import Client
from scripts.benchmarks.sessions import row, table
from scripts.support.harness import ROOT, Server, build, free_port, listening, makespan, scratch

# The first one fails.
SPEEDS = 4, 4, 2, 2, 1, 1
SLOTS = 4
REQUESTS_A_SECOND = 50
# At speed 1. The backends are then half busy.
MEAN_SECONDS = 0.5
TIME_OUT_SECONDS = 3
SHORT_FAULT, LONG_FAULT = (10, 15), (40, 100)
WINDOW_SECONDS = 2

Fault = Literal["fails at once", "hangs"]
# Each backend's speed by its port.
Backends = dict[int, int]
Gateway = Callable[[ExitStack, Backends], int]


@dataclass
class Backend:
    speed: int
    fault: Fault | None = None
    arrivals: list[float] = field(default_factory=list)
    slots: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(SLOTS))

    async def answer(self, request: web.BaseRequest) -> web.Response:
        """A request without a size is a health check, which sees the fault too."""
        if "size" in request.query:
            self.arrivals.append(time.monotonic())
        if self.fault:
            await asyncio.sleep(2 * TIME_OUT_SECONDS if self.fault == "hangs" else 0)
            return web.Response(status=500)
        if "size" in request.query:
            async with self.slots:
                await asyncio.sleep(float(request.query["size"]) / self.speed)
        return web.Response()

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[int]:
        runner, port = web.ServerRunner(web.Server(self.answer), shutdown_timeout=0.1), free_port()
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port).start()
        yield port
        await runner.cleanup()


async def run_gateway(port: int, server: str, name: str, backends: Backends) -> None:
    cluster = Client(server).create_cluster(id=name, ttl_seconds=600)
    cluster.set_machines({str(port): speed for port, speed in backends.items()})
    session = ClientSession(connector=TCPConnector(limit=0), timeout=ClientTimeout(TIME_OUT_SECONDS))

    async def handle(request: web.BaseRequest) -> web.Response:
        try:
            async with (
                cluster.job(float(request.query["size"]), fall_back=True) as job,
                session.get(f"http://127.0.0.1:{job.machine}{request.path_qs}", raise_for_status=True),
            ):
                return web.Response()
        except (ClientError, TimeoutError):
            return web.Response(status=502)

    listener = await asyncio.get_running_loop().create_server(web.Server(handle), "127.0.0.1", port)
    await listener.serve_forever()


def on_cluster(server: Server) -> Gateway:
    def start(stack: ExitStack, backends: Backends) -> int:
        port, listed = free_port(), [f"{port}:{speed}" for port, speed in backends.items()]
        command = [sys.executable, "-m", "scripts.benchmarks.failing", str(port), server.url, *listed]
        return stack.enter_context(listening(command, port, cwd=ROOT)).port

    return start


def haproxy(stack: ExitStack, backends: Backends) -> int:
    """Its checks have their default timing."""
    port, file = free_port(), stack.enter_context(scratch()) / "haproxy.cfg"
    lines = ["listen gateway", f"bind 127.0.0.1:{port}", "mode http", "balance leastconn", "option httpchk"]
    lines += [f"timeout {side} {TIME_OUT_SECONDS}s" for side in ("connect", "client", "server")]
    lines += [f"server s{port} 127.0.0.1:{port} weight {speed} check" for port, speed in backends.items()]
    file.write_text("\n".join(lines) + "\n")
    return stack.enter_context(listening(["haproxy", "-db", "-f", file], port)).port


@asynccontextmanager
async def two_gateways(gateway: Gateway, backends: list[Backend]) -> AsyncIterator[list[int]]:
    async with AsyncExitStack() as serving:
        speeds = {await serving.enter_async_context(backend.serving()): backend.speed for backend in backends}
        with ExitStack() as stack:
            yield [await asyncio.to_thread(gateway, stack, speeds) for _ in range(2)]


async def ask(session: ClientSession, port: int, size: float) -> None:
    async with session.get(f"http://127.0.0.1:{port}/", params={"size": size}) as response:
        await response.read()


def count(backends: list[Backend], start: float, end: float) -> int:
    return sum(start <= at < end for backend in backends for at in backend.arrivals)


async def with_faults(session: ClientSession, gateway: Gateway, fault: Fault) -> tuple[str, str]:
    """The failing backend's share during the long fault, and when it has four fifths of its own again."""
    backends, generator = [Backend(speed) for speed in SPEEDS], random.Random(0)
    async with two_gateways(gateway, backends) as ports, asyncio.TaskGroup() as requests:
        began, due = time.monotonic(), 0.0
        while (due := due + generator.expovariate(REQUESTS_A_SECOND)) < LONG_FAULT[1]:
            await asyncio.sleep(began + due - time.monotonic())
            backends[0].fault = fault if any(start <= due < end for start, end in (SHORT_FAULT, LONG_FAULT)) else None
            size = generator.uniform(0.1, 1.9) * MEAN_SECONDS
            requests.create_task(ask(session, generator.choice(ports), size))

    def share(start: float, end: float) -> float:
        return count(backends[:1], began + start, began + end) / count(backends, began + start, began + end)

    enough, healed = 0.8 * share(0, SHORT_FAULT[0]), SHORT_FAULT[1]
    waits = (tenths / 10 for tenths in range(10 * WINDOW_SECONDS, 10 * (LONG_FAULT[0] - healed)))
    back = (f"{wait:.0f} s" for wait in waits if share(healed + wait - WINDOW_SECONDS, healed + wait) >= enough)
    return f"{share(*LONG_FAULT):.1%}", next(back, "never")


async def one_after_another(session: ClientSession, gateway: Gateway) -> str:
    backends = [Backend(1) for _ in range(5)]
    async with two_gateways(gateway, backends) as ports:
        for number in range(100):
            await ask(session, ports[number % 2], 0.001)
    shares = Counter(len(backend.arrivals) for backend in backends)
    return f"{min(shares)} to {max(shares)}"


async def compare(gateways: list[Gateway]) -> None:
    faults: list[Fault] = ["fails at once", "hangs"]
    table("", "a cluster", "HAProxy")
    async with ClientSession(connector=TCPConnector(limit=0)) as session:
        row("five idle backends, of 100 requests", *[await one_after_another(session, it) for it in gateways])
        runs = [asyncio.gather(*(with_faults(session, it, fault) for it in gateways)) for fault in faults]
        for fault, results in zip(faults, await asyncio.gather(*runs), strict=True):
            shares, waits = zip(*results, strict=True)
            row(f"a backend that {fault}: its share of a minute", *shares)
            row("its share is back after a short fault", *waits)


def main() -> None:
    if arguments := sys.argv[1:]:
        port, url, *listed = arguments
        backends = {int(port): int(speed) for port, speed in (backend.split(":") for backend in listed)}
        asyncio.run(run_gateway(int(port), url, f"c{min(backends)}", backends))
        return
    with scratch() as folder, makespan(build("--release"), f"sqlite://{folder}/db") as server:
        asyncio.run(compare([on_cluster(server), haproxy]))


if __name__ == "__main__":
    main()
