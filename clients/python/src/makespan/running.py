"""A cluster's job as a `with` or `async with` block. The two differ only in how they wait."""

import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import Any

from . import clock
from .errors import MakespanError, RefusedError, UnavailableError
from .keeper import End, Keeper, Outcome
from .transport import Request, Transport, parsed

FALL_BACK_SECONDS = 0.5
OWN_END_SECONDS = 0.25
POLL_SECONDS = 0.001

# The next call of the same thread or task waits a moment for it, and so sees that job gone.
_own_end: ContextVar[threading.Event | None] = ContextVar("makespan_own_end", default=None)


def wait_for_own_end(keeper: Keeper) -> None:
    if sent := _take_own_end(keeper):
        sent.wait(OWN_END_SECONDS)


def _take_own_end(keeper: Keeper) -> threading.Event | None:
    sent = _own_end.get()
    _own_end.set(None)
    return None if keeper.is_server_away else sent


class PlacedJob:
    """Get one from `Cluster.job`. Inside its block it has a `machine`, and `job["fill"]` works as on the answer
    of `place`. With `is_local`, the machine was chosen without the server, which knows nothing of the job."""

    machine: str

    def __init__(
        self, transport: Transport, keeper: Keeper, cluster: str, fields: Mapping[str, Any], fall_back: bool
    ) -> None:
        if fall_back and fields["replica_of"] is not None:
            raise ValueError("fall_back: only the server can keep replicas apart")
        self._transport, self._keeper, self._may_fall_back = transport, keeper, fall_back
        self._path = ["clusters", cluster, "jobs"]
        self._is_named = fields["id"] is not None
        self.id: str = fields["id"] if self._is_named else uuid.uuid4().hex
        self.is_local = self._has_failed = self._has_started = False
        self._fields = {**fields, "id": self.id}
        self._deadline = 0.0

    def __getitem__(self, field: str) -> Any:
        return self._fields[field]

    def started(self, cached: float | None = None) -> None:
        """Its first answer has come. Give how much of its size was `cached`, if its machine says so.

        It never waits, and only the first call counts.
        """
        # The server would refuse it, and with it the other jobs' ends in the same call.
        if cached is not None and not 0 <= cached <= 1e15:
            raise ValueError(f"cached: expected a number from 0 to 1e15, got {cached!r}")
        if not (self.is_local or self._has_started):
            self._has_started = True
            self._keeper.end(End(self.id, "started", False, cached=None if cached is None else float(cached)))

    def fail(self) -> None:
        """It will end as a failure of its machine, as it does by an exception."""
        self._has_failed = True

    def __enter__(self) -> "PlacedJob":
        if request := self._placement():
            wait_for_own_end(self._keeper)
            with self._placing(request):
                self._note(self._transport.perform(request, self._time_left()), self._fields["ttl_seconds"])
        return self

    async def __aenter__(self) -> "PlacedJob":
        import asyncio

        from .async_transport import perform

        if request := self._placement():
            sent, deadline = _take_own_end(self._keeper), clock.seconds() + OWN_END_SECONDS
            while sent and not sent.is_set() and clock.seconds() < deadline:
                await asyncio.sleep(POLL_SECONDS)
            with self._placing(request):
                self._note(await perform(self._transport, request, self._time_left()), self._fields["ttl_seconds"])
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if self.is_local:
            return
        has_failed = self._has_failed or isinstance(error, Exception)
        # A cancelled task or Ctrl-C says nothing of the machine.
        outcome: Outcome = "failed" if has_failed else "finish" if error is None else "cancelled"
        self._end(End(self.id, outcome, self._is_named))

    async def __aexit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self.__exit__(kind, error, trace)

    def update(self, *, size: float | None = None, ttl_seconds: float | None = None) -> None:
        """Changes its size or its time to live."""
        if request := self._change(size, ttl_seconds):
            with self._unless_falling_back():
                self._note(self._transport.perform(request, self._time_left()), ttl_seconds, is_new=False)

    async def update_async(self, *, size: float | None = None, ttl_seconds: float | None = None) -> None:
        from .async_transport import perform

        if request := self._change(size, ttl_seconds):
            with self._unless_falling_back():
                self._note(await perform(self._transport, request, self._time_left()), ttl_seconds, is_new=False)

    def _placement(self) -> Request | None:
        """None once the machine has been chosen here."""
        self._deadline = clock.seconds() + FALL_BACK_SECONDS
        if self._may_fall_back:
            if self._keeper.is_server_away:
                self._fall_back(UnavailableError("the server is away, and no machine is known to fall back on"))
                return None
            self._keeper.refresh_machines_if_due()
        return self._transport.prepare("POST", self._path, self._fields)

    @contextmanager
    def _placing(self, request: Request) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, RefusedError) and error.status < 500:
                raise
            # The server may have placed it, or may yet.
            self._end(End(self.id, "cancelled", self._is_named, request), isinstance(error, UnavailableError))
            if not (self._may_fall_back and isinstance(error, UnavailableError | RefusedError)):
                raise
            self._fall_back(error)

    def _change(self, size: float | None, ttl_seconds: float | None) -> Request | None:
        self._deadline = clock.seconds() + FALL_BACK_SECONDS
        if self.is_local or self._may_fall_back and self._keeper.is_server_away:
            return None
        return self._transport.prepare("PATCH", [*self._path, self.id], {"size": size, "ttl_seconds": ttl_seconds})

    @contextmanager
    def _unless_falling_back(self) -> Iterator[None]:
        try:
            yield
        except UnavailableError:
            if not self._may_fall_back:
                raise

    def _time_left(self) -> float | None:
        return max(0, self._deadline - clock.seconds()) if self._may_fall_back else None

    def _note(self, answer: bytes, ttl_seconds: float | None, is_new: bool = True) -> None:
        self._fields.update(parsed(answer))
        self.machine = self._fields["machine"]
        if self._fields["expires_at"] and (is_new or ttl_seconds):
            self._keeper.renew(self.id, ttl_seconds)

    def _fall_back(self, cause: MakespanError) -> None:
        needs = self._fields["exclude"], self._fields["pool"], self._fields["resources"] or {}
        machine = self._fields["machine"] or self._keeper.choose_machine(*needs)
        if machine is None:
            raise cause
        self.machine = self._fields["machine"] = machine
        self.is_local = True

    def _end(self, end: End, is_server_away: bool = False) -> None:
        self._keeper.end(end, is_server_away)
        _own_end.set(end.sent)
