"""Sending a call until it is answered."""

import http.client
import json
import random
import threading
import uuid
from collections.abc import Mapping, Sequence

# Bound now, so that tests which replace the clock do not affect their own worker.
from time import monotonic, sleep
from typing import Any
from urllib.parse import quote, urlencode, urlsplit

FIRST_PAUSE_SECONDS = 0.05
LONGEST_PAUSE_SECONDS = 0.5

# Not the global generator, which the caller may have seeded.
_jitter = random.Random()


class MakespanError(Exception):
    """A call has failed."""


class RefusedError(MakespanError):
    """The server answered with an error. Below status 500, the call changed nothing."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, code, detail)
        self.status, self.code, self.detail = status, code, detail

    def __str__(self) -> str:
        return f"the server answered {self.status} {self.code}: {self.detail}"


class UnavailableError(MakespanError):
    """The server stayed away. A write may or may not have been stored."""


class Transport:
    """Safe to share between threads: each call has a connection to itself."""

    def __init__(self, url: str, key: str | None, timeout: float, patience: float) -> None:
        self._url = urlsplit(url)
        if self._url.scheme not in ("http", "https") or not self._url.hostname:
            raise ValueError(f"expected an http:// or https:// URL, got {url!r}")
        self._headers = {"Content-Type": "application/json"}
        if key:
            if not (key.isascii() and key.isprintable()):
                raise ValueError("expected a key of visible ASCII characters")
            self._headers["Authorization"] = f"Bearer {key}"
        self._timeout, self._patience = timeout, patience
        self._idle: list[http.client.HTTPConnection] = []
        self._lock = threading.Lock()

    def call(
        self,
        method: str,
        path: Sequence[str],
        body: Mapping[str, object] | None = None,
        query: Mapping[str, object] | None = None,
        extra_seconds: float = 0,
    ) -> Any:
        target = "/".join([self._url.path.rstrip("/"), "v1", *(quote(part, safe="") for part in path)])
        given = {name: value for name, value in (query or {}).items() if value is not None}
        target += f"?{urlencode(given)}" if given else ""
        content = None if body is None else json.dumps(body, allow_nan=False).encode()
        # One key for all attempts: it supplies whatever ids the body leaves out.
        headers = {**self._headers, "Idempotency-Key": uuid.uuid4().hex}
        pause, deadline = FIRST_PAUSE_SECONDS, None
        while True:
            try:
                status, answer = self._attempt(method, target, content, headers, self._timeout + extra_seconds)
            except (OSError, http.client.HTTPException) as error:
                cause: Exception = error
            else:
                if 200 <= status < 300:
                    return _parsed(answer)
                cause = refusal = _refusal(status, answer)
                # A quota of ours does not lift by waiting; a proxy's rate limit does.
                if status not in (408, 502, 503, 504) and (status != 429 or refusal.code):
                    raise refusal
            deadline = deadline or monotonic() + self._patience
            if monotonic() >= deadline:
                raise UnavailableError(f"the server has been away for {self._patience:g} s: {cause}") from cause
            sleep(pause * _jitter.uniform(0.5, 1))
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)

    def close(self) -> None:
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def _attempt(
        self, method: str, target: str, content: bytes | None, headers: Mapping[str, str], timeout: float
    ) -> tuple[int, bytes]:
        kind = http.client.HTTPSConnection if self._url.scheme == "https" else http.client.HTTPConnection
        with self._lock:
            connection = self._idle.pop() if self._idle else kind(self._url.netloc)
        try:
            connection.timeout = timeout
            if connection.sock:
                connection.sock.settimeout(timeout)
            connection.request(method, target, content, headers)
            response = connection.getresponse()
            answer = response.status, response.read()
        except BaseException:
            connection.close()
            # The others have most likely gone stale too.
            self.close()
            raise
        with self._lock:
            self._idle.append(connection)
        return answer


def _parsed(answer: bytes) -> Any:
    try:
        return json.loads(answer) if answer else None
    except ValueError:
        raise MakespanError(f"the answer is not makespan's: {answer[:80]!r}") from None


def _refusal(status: int, answer: bytes) -> RefusedError:
    try:
        problem = json.loads(answer)
        return RefusedError(status, problem["code"], problem["detail"])
    except (ValueError, KeyError, TypeError):
        return RefusedError(status, "", repr(answer[:80]))
