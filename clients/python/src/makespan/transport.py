"""Sending a call until it is answered."""

import copy
import http.client
import os
import threading
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

# Bound now, so that tests which replace it do not affect their own worker.
from json import loads
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

from . import clock
from .arrays import encoded
from .errors import MakespanError, RefusedError
from .retry import Retries

USER_AGENT = "makespan-python/0.1.0"


@dataclass(frozen=True)
class Request:
    """Sending it again is a repeat, which the server knows by its key."""

    method: str
    target: str
    content: bytes | None
    headers: Mapping[str, str]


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
        self.origin = f"{self._url.scheme}://{self._url.netloc}"
        self.timeout, self.patience = timeout, patience
        self._pool = _Pool()

    def call(
        self,
        method: str,
        path: Sequence[str],
        body: Mapping[str, object] | None = None,
        query: Mapping[str, object] | None = None,
        extra_seconds: float = 0,
        body_of_retries: Mapping[str, object] | None = None,
    ) -> Any:
        request = self.prepare(method, path, body, query)
        retry = self.prepare(method, path, body_of_retries, query) if body_of_retries else None
        return parsed(self.perform(request, extra_seconds=extra_seconds, retry=retry))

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

    def read(self, path: Sequence[str]) -> bytes:
        return self.perform(self.prepare("GET", path))

    def prepare(
        self,
        method: str,
        path: Sequence[str],
        body: Mapping[str, object] | None = None,
        query: Mapping[str, object] | None = None,
        is_keyed: bool = True,
    ) -> Request:
        """`path` is below /v1, unless it is one text that begins with a slash.

        A write that is safe to repeat by itself needs no key, and a cluster then need not keep its answer.
        """
        below = path if isinstance(path, str) else "/".join(["/v1", *(quote(part, safe="") for part in path)])
        target = self._url.path.rstrip("/") + below
        given = {name: value for name, value in (query or {}).items() if value is not None}
        target += f"?{urlencode(given)}" if given else ""
        key = {"Idempotency-Key": uuid.uuid4().hex} if is_keyed and method != "GET" else {}
        content = None if body is None else encoded(body)
        return Request(method, target, content, {**self._headers, **key})

    def perform(
        self, request: Request, within: float | None = None, extra_seconds: float = 0, retry: Request | None = None
    ) -> bytes:
        """`within` bounds the whole call. `retry` is sent after a failure, in place of the request."""
        retries = Retries(self.patience, within)
        while True:
            try:
                response, answer = self._attempt(request, retries.time_for_attempt(self.timeout + extra_seconds))
            except (OSError, http.client.HTTPException) as error:
                clock.sleep(retries.after_silence(error))
            else:
                if 200 <= response.status < 300:
                    return answer
                clock.sleep(retries.after_refusal(refusal(response.status, answer), response.getheader("Retry-After")))
            request = retry or request

    def ask_once(self, path: str) -> None:
        # The one attempt must not fail on a connection that has gone stale.
        self.close()
        once = copy.copy(self)
        once.patience = 0
        once.read(path)

    def close(self) -> None:
        self._own_pool().close()

    def _own_pool(self) -> "_Pool":
        # After a fork, the connections are the parent's too, and their lock may be held for ever.
        if self._pool.process != os.getpid():
            self._pool = _Pool()
        return self._pool

    def _attempt(self, request: Request, timeout: float) -> tuple[http.client.HTTPResponse, bytes]:
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        pool = self._own_pool()
        connection = pool.take() or kind(self._url.netloc)
        try:
            connection.timeout = timeout
            if connection.sock:
                connection.sock.settimeout(timeout)
            connection.request(request.method, request.target, request.content, request.headers)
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


def parsed(answer: bytes) -> Any:
    try:
        return loads(answer) if answer else None
    except ValueError:
        raise MakespanError(f"the answer is not makespan's: {answer[:80]!r}") from None


def refusal(status: int, answer: bytes) -> RefusedError:
    try:
        problem = loads(answer)
        return RefusedError(status, problem["code"], problem["detail"], problem.get("fields", ()))
    except (ValueError, KeyError, TypeError):
        return RefusedError(status, "", repr(answer[:80]))
