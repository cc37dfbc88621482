"""A scripted LLM backend with a prefix cache, on a real socket, and the example gateway in front of it."""

import asyncio
import json
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Iterable
from contextlib import AbstractContextManager, asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from aiohttp import web

from scripts.support.harness import Server, free_port, listening

# Each character of a prompt is a token.
BLOCK = 512
# Assumed, for about an 8B model on an H100: seconds for a token of the prompt, and for a step that gives each
# request a token. A step grows with their prompts.
PREFILL, STEP, STEP_PER_TOKEN = 1 / 20_000, 8e-3, 4e-8


@dataclass
class Backend:
    """It reads one prompt at a time, and skips the blocks that it has. Its `fault` is a status, or "breaks off"."""

    speed: float
    room: int = 1500
    fault: int | str | None = None
    tokens: int = 0
    cached_tokens: int = 0
    context: int = 0
    cache: OrderedDict[int, None] = field(default_factory=OrderedDict)
    free_at: float = 0
    # What it tells those who ask about it.
    info: dict[str, str] = field(default_factory=dict)

    def prefill(self, prompt: str) -> int:
        """Returns how many tokens were cached."""
        blocks = [0]
        for start in range(0, len(prompt) - BLOCK + 1, BLOCK):
            blocks.append(hash((blocks[-1], prompt[start : start + BLOCK])))
        cached = BLOCK * sum(block in self.cache for block in blocks[1:])
        for block in reversed(blocks[1:]):
            self.cache[block] = None
            self.cache.move_to_end(block)
        while len(self.cache) > self.room:
            self.cache.popitem(last=False)
        self.tokens += len(prompt)
        self.cached_tokens += cached
        return cached

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.method != "POST":
            is_known = request.path.endswith(("health", "info"))
            return web.json_response(self.info, status=200 if is_known else 404)
        asked = json.loads(await request.content.read())
        if isinstance(self.fault, int):
            return web.json_response({"error": {"message": "scripted"}}, status=self.fault)
        prompt = asked.get("prompt") or "".join(message["content"] for message in asked["messages"])
        cached, now = self.prefill(prompt), asyncio.get_running_loop().time()
        self.free_at = max(now, self.free_at) + (len(prompt) - cached) * PREFILL / self.speed
        await asyncio.sleep(self.free_at - now)
        if not asked.get("stream"):
            usage = {"prompt_tokens": len(prompt), "prompt_tokens_details": {"cached_tokens": cached}}
            return web.json_response({"choices": [{"text": "a"}], "usage": usage})
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        self.context += len(prompt)
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(b'data: {"choices": [{"text": "a"}], "at": %f}\n\n' % time.monotonic())
            await asyncio.sleep(asked["max_tokens"] * (STEP + STEP_PER_TOKEN * self.context) / self.speed)
            if self.fault and request.transport:
                request.transport.abort()
            await response.write(b"data: [DONE]\n\n")
        self.context -= len(prompt)
        return response

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[str]:
        runner, port = web.ServerRunner(web.Server(self.answer), shutdown_timeout=0.1), free_port()
        await runner.setup()
        await web.TCPSite(runner, "127.0.0.1", port).start()
        yield f"http://127.0.0.1:{port}"
        await runner.cleanup()


def gateway(binary: Path, server: Server, cluster: str, backends: Iterable[str]) -> AbstractContextManager[Server]:
    port = free_port()
    flags = [f"--listen=127.0.0.1:{port}", f"--server={server.url}", f"--cluster={cluster}"]
    return listening([binary.parent / "examples/gateway", *flags, *(f"--backend={url}" for url in backends)], port)
