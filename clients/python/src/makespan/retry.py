"""The one policy on which failures are tried again, and when. The Rust client has the same."""

import email.utils
import random
import ssl
import time

from . import clock
from .errors import MakespanError, RefusedError, UnavailableError

FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 0.5
SHORTEST_ATTEMPT_SECONDS = 0.01
# A server that asks for more patience than this is given up on.
LONGEST_RETRY_AFTER_SECONDS = 120
# The 52x are Cloudflare's.
PASSING_STATUSES = {408, 502, 503, 504, 520, 521, 522, 523, 524}

# Not the global generator, which the caller may have seeded.
_jitter = random.SystemRandom()


def pause(seconds: float) -> None:
    clock.sleep(_jittered(seconds))


def _jittered(seconds: float) -> float:
    """From half to all of it, so that clients which failed together do not come back together."""
    return seconds * _jitter.uniform(0.5, 1)


class Retries:
    """The attempts of one call. Each method returns the pause before the next, or raises the error to give up with.

    `patience` counts from the first failure. `within` takes its place, and bounds the whole call.
    """

    def __init__(self, patience: float, within: float | None = None) -> None:
        self._patience = patience if within is None else within
        self._pause = FIRST_PAUSE_SECONDS
        self._is_bounded = within is not None
        self._deadline = None if within is None else clock.seconds() + within

    def time_for_attempt(self, timeout: float) -> float:
        if self._is_bounded and self._deadline is not None:
            return min(timeout, max(self._deadline - clock.seconds(), SHORTEST_ATTEMPT_SECONDS))
        return timeout

    def after_silence(self, error: Exception) -> float:
        if isinstance(error, ssl.SSLCertVerificationError):
            raise MakespanError(f"the server's certificate is not trusted: {error}") from error
        return self._next_pause(error, 0)

    def after_refusal(self, refusal: RefusedError, retry_after: str | None) -> float:
        wait = _seconds_of(retry_after)
        # A quota of ours does not lift by waiting; a proxy's rate limit does.
        is_rate_limit = refusal.status == 429 and (wait is not None or not refusal.code)
        if not (is_rate_limit or refusal.status in PASSING_STATUSES) or (wait or 0) > LONGEST_RETRY_AFTER_SECONDS:
            raise refusal
        return self._next_pause(refusal, wait or 0)

    def _next_pause(self, cause: Exception, least_seconds: float) -> float:
        if self._deadline is None:
            self._deadline = clock.seconds() + self._patience
        seconds = least_seconds + _jittered(self._pause)
        if clock.seconds() + (seconds if self._is_bounded else 0) >= self._deadline:
            raise UnavailableError(f"the server has been away for {self._patience:.3g} s: {cause}") from cause
        self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)
        return seconds


def _seconds_of(retry_after: str | None) -> float | None:
    """It is given in seconds, or as a date."""
    if retry_after is None:
        return None
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after)
    date = email.utils.parsedate_tz(retry_after)
    return None if date is None else max(0, email.utils.mktime_tz(date) - time.time())
