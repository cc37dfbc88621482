"""Sending a call until it is answered."""

import http.client
import os
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence

# Bound now, so that tests which replace them do not affect their own worker.
from json import dumps, loads
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from .arrays import plain
from .errors import MakespanError, RefusedError, UnavailableError
from .retry import Retries

__all__ = ["MakespanError", "RefusedError", "Transport", "UnavailableError"]

USER_AGENT = "makespan-python/0.1.0"


class Transport:
    """Safe to share between threads, and across a fork: each call has a connection to itself."""

    def __init__(self, url: str, key: str | None, timeout: float, patience: float) -> None:
        self._url = urlsplit(url)
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise ValueError(f"expected an http:// or https:// URL, got {url!r}")
        self._headers = {"Content-Type": "application/json", "User-Agent": USER_AGENT}
        if key:
            if not (key.isascii() and key.isprintable()):
                raise ValueError("expected a key of visible ASCII characters")
            self._headers["Authorization"] = f"Bearer {key}"
        self._timeout, self._patience = timeout, patience
        self._pool = _Pool()

    def call(
        self,
        method: str,
        path: Sequence[str],
        body: Mapping[str, object] | None = None,
        query: Mapping[str, object] | None = None,
        extra_seconds: float = 0,
        body_of_retries: Mapping[str, object] | None = None,
        may_retry: bool = True,
    ) -> Any:
        return _parsed(self.send(method, path, body, query, extra_seconds, body_of_retries, may_retry))

    def pages(self, path: list[str], field: str, **query: object) -> Iterator[Any]:
        cursor = None
        while True:
            page = self.call("GET", path, query={**query, "limit": 10_000, "cursor": cursor})
            yield from page[field]
            if (cursor := page["next_cursor"]) is None:
                return

    def delete(self, *path: str) -> None:
        """What is gone already is no error: an earlier attempt may have won."""
        try:
            self.call("DELETE", path)
        except RefusedError as error:
            if error.status != 404:
                raise

    def send(
        self,
        method: str,
        path: Sequence[str],
        body: Mapping[str, object] | None = None,
        query: Mapping[str, object] | None = None,
        extra_seconds: float = 0,
        body_of_retries: Mapping[str, object] | None = None,
        may_retry: bool = True,
    ) -> bytes:
        """`path` is below /v1, unless it is one text that begins with a slash."""
        below = path if isinstance(path, str) else "/".join(["/v1", *(quote(part, safe="") for part in path)])
        target = self._url.path.rstrip("/") + below
        given = {name: value for name, value in (query or {}).items() if value is not None}
        target += f"?{urlencode(given)}" if given else ""
        # One key for all attempts: it supplies whatever ids the body leaves out.
        headers = {**self._headers, "Idempotency-Key": uuid.uuid4().hex}
        retries = Retries(self._patience if may_retry else 0)
        if not may_retry:
            # The one attempt must not fail on a connection that has gone stale.
            self.close()
        while True:
            content = None if body is None else dumps(body, allow_nan=False, default=plain).encode()
            try:
                response, answer = self._attempt(method, target, content, headers, self._timeout + extra_seconds)
            except (OSError, http.client.HTTPException) as error:
                retries.after_silence(error)
            else:
                if 200 <= response.status < 300:
                    return answer
                retries.after_refusal(_refusal(response.status, answer), response.getheader("Retry-After"))
            body = body_of_retries or body

    def close(self) -> None:
        self._own_pool().close()

    def _own_pool(self) -> "_Pool":
        # After a fork, the connections are the parent's too, and their lock may be held for ever.
        if self._pool.process != os.getpid():
            self._pool = _Pool()
        return self._pool

    def _attempt(
        self, method: str, target: str, content: bytes | None, headers: Mapping[str, str], timeout: float
    ) -> tuple[http.client.HTTPResponse, bytes]:
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        pool = self._own_pool()
        connection = pool.take() or kind(self._url.netloc)
        try:
            connection.timeout = timeout
            if connection.sock:
                connection.sock.settimeout(timeout)
            connection.request(method, target, content, headers)
            response = connection.getresponse()
            answer = response.read()
        except BaseException:
            connection.close()
            # The others have most likely gone stale too.
            pool.close()
            raise
        pool.put(connection)
        return response, answer


class _Pool:
    """One process's idle connections."""

    def __init__(self) -> None:
        self.process = os.getpid()
        self._idle: list[http.client.HTTPConnection] = []
        self._lock = threading.Lock()

    def take(self) -> http.client.HTTPConnection | None:
        with self._lock:
            return self._idle.pop() if self._idle else None

    def put(self, connection: http.client.HTTPConnection) -> None:
        with self._lock:
            self._idle.append(connection)

    def close(self) -> None:
        while connection := self.take():
            connection.close()


def _parsed(answer: bytes) -> Any:
    try:
        return loads(answer) if answer else None
    except ValueError:
        raise MakespanError(f"the answer is not makespan's: {answer[:80]!r}") from None


def _refusal(status: int, answer: bytes) -> RefusedError:
    try:
        problem = loads(answer)
        return RefusedError(status, problem["code"], problem["detail"], problem.get("fields", ()))
    except (ValueError, KeyError, TypeError):
        return RefusedError(status, "", repr(answer[:80]))
