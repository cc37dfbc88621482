"""A worker as a `for` loop."""

import logging
import socket
import threading
import uuid
from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter
from types import TracebackType

from .client import Client
from .transport import MakespanError, RefusedError
from .types import LeasedJob, Outcome, Verdict

LONG_POLL_SECONDS = 10
LONGEST_HEARTBEAT_PAUSE_SECONDS = 10

_log = logging.getLogger("makespan")


class Job:
    """It has succeeded when the loop goes on, unless it was given another `outcome`.

    In `with job:`, an exception is logged and fails the job, and the loop goes on.
    """

    def __init__(self, leased: LeasedJob, lease: str) -> None:
        self.id, self.attempt, self.estimate = leased["id"], leased["attempt"], leased["estimate"]
        self.outcome: Outcome | None = None
        self._lease, self._started, self._is_lost = lease, perf_counter(), False

    @property
    def is_lost(self) -> bool:
        """Whether the lease has ended, so that another worker may run the job. A long job should stop then."""
        return self._is_lost

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, Exception):
            _log.error("the job %r failed", self.id, exc_info=error)
            self.outcome = "failed"
        elif error is None:
            self.outcome = self.outcome or "succeeded"
        return isinstance(error, Exception)

    def _report(self, otherwise: Outcome) -> dict[str, object]:
        return {"lease": self._lease, "outcome": self.outcome or otherwise, "seconds": perf_counter() - self._started}


class Worker:
    """Takes a queue's jobs one at a time, with heartbeats from a thread, until the queue is done.

    An exception that leaves the loop fails its job. In `with Worker(...)`, a `break` or Ctrl-C gives
    the job back; without the `with` they cannot be told from an exception, and fail it too.
    With `wait=False`, the loop ends once nothing is queued.
    """

    def __init__(self, client: Client, queue: str, name: str | None = None, *, wait: bool = True) -> None:
        # Containers can share a host name and a process id.
        self.name = name or f"{socket.gethostname()}-{uuid.uuid4().hex[:8]}"
        self.verdict: Verdict | None = None
        self._client, self._queue, self._waits = client, queue, wait
        self._job: Job | None = None
        self._report: dict[str, object] | None = None
        self._is_managed = self._is_present = False
        self._heart: _Heart | None = None

    def __enter__(self) -> "Worker":
        self._is_managed = True
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._is_managed = False
        self._leave(is_failure=isinstance(error, Exception), is_quiet=error is not None)

    def __iter__(self) -> Iterator[Job]:
        try:
            while job := self._take():
                yield job
                self._job, self._report = None, job._report("succeeded")
        except BaseException:
            if not self._is_managed:
                self._leave(is_failure=True, is_quiet=True)
            raise
        self._leave(is_failure=False, is_quiet=False)

    def _take(self) -> Job | None:
        self._is_present = True
        while True:
            has_reported, wait = self._report is not None, LONG_POLL_SECONDS if self._waits else 0
            try:
                answer = self._client.next(self._queue, self.name, self._report, wait_seconds=wait)
            except RefusedError as error:
                # The server's database has lost the lease, so the job will run again.
                if error.code != "unknown-lease":
                    raise
                self._report = None
                continue
            self._report, self.verdict = None, answer["verdict"]
            if answer["lease"] is not None:
                self._job = Job(answer["jobs"][0], answer["lease"])
                self._heart = self._heart or _Heart(self, answer["lease_seconds"])
                return self._job
            self._is_present = self.verdict is None
            # A worker that has just failed a job is told to wait once, although the job is queued.
            if self.verdict or not (self._waits or has_reported):
                return None

    def _leave(self, is_failure: bool, is_quiet: bool) -> None:
        job, self._job = self._job, None
        if self._heart:
            self._heart.stopped.set()
            self._heart = None
        if job and is_failure:
            job.outcome = "failed"
        report, self._report = job._report("released") if job else self._report, None
        if self._is_present:
            self._is_present = False
            try:
                self.verdict = self._client.leave(self._queue, self.name, report)["verdict"]
            except MakespanError:
                # It must not hide the error that is under way. The lease expires anyway.
                if not is_quiet:
                    raise

    def _renew(self) -> None:
        if job := self._job:
            # The loop's own next call reports a server that stays away.
            with suppress(MakespanError):
                job._is_lost = self._client.heartbeat(self._queue, self.name) != job._lease


class _Heart:
    def __init__(self, worker: Worker, lease_seconds: int) -> None:
        self.stopped = threading.Event()
        pause = min(lease_seconds / 3, LONGEST_HEARTBEAT_PAUSE_SECONDS)

        def beat() -> None:
            while not self.stopped.wait(pause):
                worker._renew()

        threading.Thread(target=beat, name="makespan-heartbeat", daemon=True).start()
