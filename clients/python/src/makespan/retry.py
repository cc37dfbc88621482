"""The one policy on which failures are tried again, and when. The Rust client has the same."""

import email.utils
import http.client
import random
import ssl
import time

from . import clock
from .errors import MakespanError, RefusedError, UnavailableError

FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 0.5
# A server that asks for more patience than this is given up on.
LONGEST_RETRY_AFTER_SECONDS = 120
# The 52x are Cloudflare's.
PASSING_STATUSES = {408, 502, 503, 504, 520, 521, 522, 523, 524}

# Not the global generator, which the caller may have seeded.
_jitter = random.SystemRandom()


def pause(seconds: float) -> None:
    """From half to all of it, so that clients which failed together do not come back together."""
    clock.sleep(seconds * _jitter.uniform(0.5, 1))


class Retries:
    """The attempts of one call. Each method waits for the next, or raises the error to give up with."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._pause = FIRST_PAUSE_SECONDS
        self._deadline: float | None = None

    def after_silence(self, error: OSError | http.client.HTTPException) -> None:
        if isinstance(error, ssl.SSLCertVerificationError):
            raise MakespanError(f"the server's certificate is not trusted: {error}") from error
        self._wait(error, 0)

    def after_refusal(self, refusal: RefusedError, retry_after: str | None) -> None:
        wait = _seconds_of(retry_after)
        # A quota of ours does not lift by waiting; a proxy's rate limit does.
        is_rate_limit = refusal.status == 429 and (wait is not None or not refusal.code)
        if not (is_rate_limit or refusal.status in PASSING_STATUSES) or (wait or 0) > LONGEST_RETRY_AFTER_SECONDS:
            raise refusal
        self._wait(refusal, wait or 0)

    def _wait(self, cause: Exception, least_seconds: float) -> None:
        if self._deadline is None:
            self._deadline = clock.seconds() + self._patience
        if clock.seconds() >= self._deadline:
            raise UnavailableError(f"the server has been away for {self._patience:g} s: {cause}") from cause
        clock.sleep(least_seconds)
        pause(self._pause)
        self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)


def _seconds_of(retry_after: str | None) -> float | None:
    """It is given in seconds, or as a date."""
    if retry_after is None:
        return None
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return None if date is None else max(0, email.utils.mktime_tz(date) - time.time())
