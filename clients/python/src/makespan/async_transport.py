"""`Transport.perform` for asyncio, on aiohttp."""

import asyncio
from collections.abc import AsyncIterator

from .retry import Retries
from .transport import Request, Transport, refusal

try:
    import aiohttp
    import yarl
except ImportError as error:
    raise ImportError("`async with` needs this package's extra: install it as makespan[async]") from error

# Each loop's connections, with what closes them.
_sessions: dict[asyncio.AbstractEventLoop, tuple[aiohttp.ClientSession, AsyncIterator[None]]] = {}


async def perform(transport: Transport, request: Request, within: float | None = None) -> bytes:
    session = await _session()
    url = yarl.URL(transport.origin + request.target, encoded=True)
    retries = Retries(transport.patience, within)
    while True:
        timeout = aiohttp.ClientTimeout(retries.time_for_attempt(transport.timeout))
        sending = session.request(
            request.method, url, data=request.content, headers=request.headers, timeout=timeout, allow_redirects=False
        )
        try:
            async with sending as response:
                answer = await response.read()
        except (aiohttp.ClientError, OSError, asyncio.TimeoutError) as error:
            await asyncio.sleep(retries.after_silence(error))
        else:
            if 200 <= response.status < 300:
                return answer
            wait = response.headers.get("Retry-After")
            await asyncio.sleep(retries.after_refusal(refusal(response.status, answer), wait))


async def _session() -> aiohttp.ClientSession:
    loop = asyncio.get_running_loop()
    if loop not in _sessions:
        # Clients of several tenants share it, so it keeps no cookies.
        session = aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar())
        closer = _close_with_loop(loop, session)
        _sessions[loop] = session, closer
        await anext(closer)
    return _sessions[loop][0]


async def _close_with_loop(loop: asyncio.AbstractEventLoop, session: aiohttp.ClientSession) -> AsyncIterator[None]:
    """`asyncio.run` ends such generators before it closes its loop."""
    try:
        yield
    finally:
        del _sessions[loop]
        await session.close()
