"""What a cluster's jobs need in the background: their ends, their renewals, and machines to fall back on."""

import logging
import math
import os
import random
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from . import clock, retry
from .errors import MakespanError, UnavailableError
from .transport import Request, Transport, parsed

# For a call that nobody waits for, before its thread looks around and tries again.
CALL_SECONDS = 2
# Beyond these the oldest are dropped, and their jobs left to expire.
MOST_UNSENT_ENDS = 100_000
# With the longest ids, they stay below the 1 MB that nginx allows by default.
ENDS_A_CALL = 128
REFRESH_SECONDS = 5

# The lists of `changes`.
Outcome = Literal["started", "finish", "failed", "cancelled"]

_log = logging.getLogger("makespan")
# Not the global generator, which the caller may have seeded.
_random = random.SystemRandom()


@dataclass
class End:
    """Of a job, or with "started" of its wait for the first answer."""

    job: str
    outcome: Outcome
    # The caller's own id may come again, and a late copy of this end must not take that job.
    is_named: bool
    # A placement in doubt. It is settled first, or a late copy of it would bring the job back.
    placement: Request | None = None
    cached: float | None = None
    sent: threading.Event = field(default_factory=threading.Event)


@dataclass
class Renewal:
    # None stands for the cluster's.
    ttl_seconds: float | None
    due: float


class Keeper:
    """Its threads run only while they have something to do."""

    def __init__(self, transport: Transport, cluster: str) -> None:
        self._transport, self._path = transport, ["clusters", cluster]
        self._machines: list[Mapping[str, Any]] = []
        self._refreshed_at = -math.inf
        self.ttl_seconds: float | None = None
        self._begin_process()

    def _begin_process(self) -> None:
        self._process = os.getpid()
        self._changed = threading.Condition()
        self._ends: deque[End] = deque(maxlen=MOST_UNSENT_ENDS)
        self._renewals: dict[str, Renewal] = {}
        self._next_renewal = math.inf
        self._is_sending = self._is_renewing = self._is_away = False

    def _lock(self) -> threading.Condition:
        # After a fork the jobs are the parent's, and the threads are gone.
        if self._process != os.getpid():
            self._begin_process()
        return self._changed

    @property
    def is_server_away(self) -> bool:
        with self._lock():
            return self._is_away

    def end(self, end: End, is_server_away: bool = False) -> None:
        with self._lock():
            if end.outcome != "started":
                self._renewals.pop(end.job, None)
            self._ends.append(end)
            # The program waits for this thread as it exits.
            self._is_sending = self._is_sending or _start(self._send_ends, is_daemon=False)
            self._is_away |= is_server_away and self._is_sending

    def renew(self, job: str, ttl_seconds: float | None) -> None:
        known = ttl_seconds or self.ttl_seconds
        renewal = Renewal(known, clock.seconds() + (known or 0) / 3)
        with self._lock():
            self._renewals[job] = renewal
            self._is_renewing = self._is_renewing or _start(self._send_renewals, is_daemon=True)
            if renewal.due < self._next_renewal:
                self._changed.notify()

    def note_machines(self, machines: Iterable[Mapping[str, Any]]) -> None:
        self._machines = [machine for machine in machines if (machine.get("state") or "active") == "active"]

    def refresh_machines_if_due(self) -> None:
        def refresh() -> None:
            with suppress(MakespanError):
                self.note_machines(self._call("GET", ["loads"])["machines"])

        if clock.seconds() >= self._refreshed_at + REFRESH_SECONDS:
            self._refreshed_at = clock.seconds()
            _start(refresh, is_daemon=True)

    def choose_machine(self, excluded: Collection[str], pool: str | None, resources: Mapping[str, float]) -> str | None:
        """At random by capacity, which needs no agreement among gateways."""
        allowed = [machine for machine in self._machines if machine["id"] not in excluded]
        allowed = [machine for machine in allowed if pool in (None, machine.get("pool"))]
        for name in (name for name, amount in resources.items() if amount):
            allowed = [machine for machine in allowed if (machine.get("resources") or {}).get(name)]
        healthy = [machine for machine in allowed if not machine.get("ejected")] or allowed
        capacities = [machine.get("capacity") or 1 for machine in healthy]
        return str(_random.choices(healthy, capacities)[0]["id"]) if healthy else None

    def _send_ends(self) -> None:
        while True:
            with self._changed:
                ends = [self._ends.popleft() for _ in range(min(len(self._ends), ENDS_A_CALL))]
                if not ends:
                    self._is_sending = self._is_away = False
                    return
            try:
                self._send(ends)
            except UnavailableError as error:
                _log.warning("the program exits with jobs that are not ended: %s", error)
                self._ends.clear()
            for end in ends:
                end.sent.set()

    def _send(self, ends: list[End]) -> None:
        changes: dict[str, list[object]] = {}
        for end in ends:
            if end.placement is None or self._deliver(end.placement):
                item = end.job if end.cached is None else {"id": end.job, "cached": end.cached}
                changes.setdefault(end.outcome, []).append(item)
        if changes:
            is_keyed = any(end.is_named for end in ends)
            self._deliver(self._transport.prepare("POST", [*self._path, "changes"], changes, is_keyed=is_keyed))

    def _deliver(self, request: Request) -> bool:
        """Tries for as long as the program runs. Returns whether the server accepted it."""
        while True:
            try:
                self._transport.perform(request, CALL_SECONDS)
            except UnavailableError:
                self._is_away = True
                if not threading.main_thread().is_alive():
                    raise
                retry.pause(retry.LONGEST_PAUSE_SECONDS)
            except MakespanError as error:
                _log.warning("a job's end was not taken: %s", error)
                return False
            else:
                self._is_away = False
                return True

    def _send_renewals(self) -> None:
        while True:
            with self._changed:
                if not self._renewals:
                    self._is_renewing = False
                    return
                now = clock.seconds()
                due = [(job, renewal) for job, renewal in self._renewals.items() if renewal.due <= now]
                if not due:
                    self._next_renewal = min(renewal.due for renewal in self._renewals.values())
                    self._changed.wait(min(self._next_renewal - now, threading.TIMEOUT_MAX))
            for job, renewal in due:
                renewal.due = self._send_renewal(job, renewal)

    def _send_renewal(self, job: str, renewal: Renewal) -> float:
        """Returns when the next is due."""
        began = clock.seconds()
        try:
            if renewal.ttl_seconds is None:
                renewal.ttl_seconds = self.ttl_seconds = self.ttl_seconds or self._call("GET", [])["ttl_seconds"]
            if renewal.ttl_seconds is not None and job in self._renewals:
                self._call("PATCH", ["jobs", job], {"ttl_seconds": renewal.ttl_seconds})
                return began + renewal.ttl_seconds / 3
        except UnavailableError:
            return clock.seconds() + retry.LONGEST_PAUSE_SECONDS
        except MakespanError as error:
            _log.debug("the job %r is not renewed: %s", job, error)
        return math.inf

    def _call(self, method: str, path: list[str], body: Mapping[str, object] | None = None) -> Any:
        request = self._transport.prepare(method, [*self._path, *path], body, is_keyed=False)
        return parsed(self._transport.perform(request, CALL_SECONDS))


def _start(work: Callable[[], None], is_daemon: bool) -> bool:
    """It fails only while the interpreter exits, or has no threads left."""
    try:
        threading.Thread(target=work, name="makespan-keeper", daemon=is_daemon).start()
    except RuntimeError:
        return False
    return True
