"""examples/gateway.rs, twice, in front of scripted backends: caches, streams, failures and clients that hang up."""

import asyncio
from contextlib import AsyncExitStack, suppress
from typing import Any

from aiohttp import ClientPayloadError, ClientSession

from scripts.support.harness import Server, build, expect, makespan
from scripts.support.llm import Backend, gateway


async def settled(server: Server) -> list[dict[str, Any]]:
    """The machines, once the ends of all jobs have come."""
    async with asyncio.timeout(30):
        while server.get("/v1/clusters/c")["jobs"]:
            await asyncio.sleep(0.02)
    return list(server.get("/v1/clusters/c/loads")["machines"])


async def failures(server: Server) -> int:
    return sum(machine["failures"] for machine in await settled(server))


def chat(user: int, turns: int, **fields: object) -> dict[str, object]:
    messages = [{"role": "user", "content": f"{user} é {turn} " * 400} for turn in range(turns)]
    return {"model": "m", "messages": messages, "max_tokens": 1, **fields}


async def check(server: Server, session: ClientSession, urls: list[str], backends: list[Backend]) -> None:
    async def ask(body: dict[str, object], through: int = 0) -> tuple[int, Any]:
        async with session.post(urls[through], json=body) as answer:
            return answer.status, await (answer.text() if body.get("stream") else answer.json())

    for user in range(6):
        await ask(chat(user, 1))
    expect(all(backend.tokens for backend in backends), "new conversations are spread")
    second_turns = [(await ask(chat(user, 2), 1))[1] for user in (4, 0, 3, 3, 5, 1, 2)]
    cached = [answer["usage"]["prompt_tokens_details"]["cached_tokens"] for answer in second_turns]
    expect(min(cached) >= 2048, "each second turn finds its cache, through the other gateway")

    async with session.post(urls[0], json=chat(0, 3, stream=True, max_tokens=10_000)) as answer:
        expect(await answer.content.readline(), "a stream's first token comes before its end")
        async with asyncio.timeout(30):
            while not any(job.get("started") for job in server.get("/v1/clusters/c/jobs")["jobs"]):
                await asyncio.sleep(0.02)
        answer.close()
    expect(await failures(server) == 0, "a client that hangs up ends its job, and is no failure")

    async def with_fault(fault: int | str, count: int, body: dict[str, object]) -> tuple[int, Any]:
        for at, backend in enumerate(backends):
            backend.fault = fault if at < count else None
        return await ask(body)

    status, _ = await with_fault(400, 3, chat(0, 1))
    expect((status, await failures(server)) == (400, 0), "a client's mistake is passed on, and is no failure")
    status, _ = await with_fault(500, 3, chat(0, 1))
    expect((status, await failures(server)) == (502, 3), "each backend that fails is reported")
    with suppress(ClientPayloadError):
        await with_fault("breaks off", 3, chat(0, 1, stream=True))
    expect(await failures(server) == 4, "so is a stream that breaks off")
    answers = [await with_fault(503, 2, chat(user, 1, stream=True)) for user in range(6)]
    expect(all(text.endswith("[DONE]\n\n") for _, text in answers), "a request is tried on the others")


async def main() -> None:
    binary, backends = build(), [Backend(10) for _ in range(3)]
    async with AsyncExitStack() as stack:
        server = stack.enter_context(makespan(binary))
        listed = [await stack.enter_async_context(backend.serving()) for backend in backends]
        gateways = [stack.enter_context(gateway(binary, server, "c", listed)) for _ in range(2)]
        session = await stack.enter_async_context(ClientSession())
        await check(server, session, [f"{it.url}/v1/chat/completions" for it in gateways], backends)


if __name__ == "__main__":
    asyncio.run(main())
