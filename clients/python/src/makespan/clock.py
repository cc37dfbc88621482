"""A clock that the caller's tests cannot replace."""

import functools
import time

# freezegun replaces the usual clocks in every module that holds one, but not inside a partial.
if hasattr(time, "clock_gettime"):
    seconds = functools.partial(time.clock_gettime, time.CLOCK_MONOTONIC)
else:
    seconds = functools.partial(time.perf_counter)
sleep = functools.partial(time.sleep)
