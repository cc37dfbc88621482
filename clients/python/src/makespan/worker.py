"""A worker as a `for` loop."""

import logging
import os
import socket
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import TracebackType

from . import clock, retry
from .client import Client
from .errors import MakespanError, RefusedError
from .jobs import fitted
from .types import LeasedJob, Outcome, Verdict

LONG_POLL_SECONDS = 10
# For a worker that does not wait for the end, while a retry is queued for another node.
RETRY_PAUSE_SECONDS = 0.2
LONGEST_HEARTBEAT_PAUSE_SECONDS = 10

_log = logging.getLogger("makespan")


class Job:
    """It has succeeded at the end of `with job:`. Without that, it must be given an `outcome`.

    In `with job:`, an exception is logged and fails the job, with its traceback as the `message`,
    and the loop goes on.
    """

    def __init__(self, leased: LeasedJob, lease: str) -> None:
        self.id, self.attempt, self.estimate = leased["id"], leased["attempt"], leased["estimate"]
        self.outcome: Outcome | None = None
        self.message: str | None = None
        self._lease, self._started, self._is_lost = lease, clock.seconds(), False

    @property
    def is_lost(self) -> bool:
        """Whether the lease has ended, so that another worker may run the job. A long job should stop then."""
        return self._is_lost

    def __enter__(self) -> "Job":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, Exception):
            _log.error("the job %r failed", self.id, exc_info=error)
            self._fail(error)
        elif error is None:
            self.outcome = self.outcome or "succeeded"
        return isinstance(error, Exception)

    def _fail(self, error: BaseException | None) -> None:
        self.outcome = "failed"
        if isinstance(error, Exception):
            self.message = "".join(traceback.format_exception(error))

    def _report(self, otherwise: Outcome) -> dict[str, object]:
        report: dict[str, object] = {"lease": self._lease, "outcome": self.outcome or otherwise}
        report["seconds"] = clock.seconds() - self._started
        if self.message:
            report["message"] = fitted(self.message)
        return report


class Worker:
    """Takes a queue's jobs one at a time, with heartbeats from a thread, until the queue is done.

    An exception that leaves the loop fails its job. In `with Worker(...)`, a `break` or Ctrl-C gives
    the job back; without the `with` they cannot be told from an exception, and fail it too.
    With `wait=False`, the loop ends once nothing is queued. A job that fails is retried on another `node`.
    """

    def __init__(
        self, client: Client, queue: str, name: str | None = None, *, wait: bool = True, node: str | None = None
    ) -> None:
        # Containers can share a host name and a process id.
        self.name = name or f"{socket.gethostname()}-{uuid.uuid4().hex[:8]}"
        self.verdict: Verdict | None = None
        self._node = node
        self._client, self._queue, self._waits = client, queue, wait
        self._process, self._process_id = uuid.uuid4().hex, os.getpid()
        self._created_at: str | None = None
        self._job: Job | None = None
        self._report: dict[str, object] | None = None
        self._is_managed = self._is_present = False
        self._heart: _Heart | None = None
        self._stopping = threading.Event()

    def __enter__(self) -> "Worker":
        self._is_managed = True
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        self._is_managed = False
        if self._job and isinstance(error, Exception):
            self._job._fail(error)
        self._leave(is_failure=isinstance(error, Exception), is_quiet=error is not None)

    def run(self, function: Callable[[Job], object], *, threads: int = 1) -> Verdict | None:
        """Calls `function` for each job, on several threads at once, and returns the verdict.

        A job has succeeded when its call returns, and has failed if that raises an exception.
        """
        stopping = threading.Event()

        def work(name: str) -> Verdict | None:
            try:
                with Worker(self._client, self._queue, name, wait=self._waits, node=self._node or self.name) as worker:
                    worker._stopping = stopping
                    for job in worker:
                        with job:
                            function(job)
            except BaseException:
                stopping.set()
                raise
            return worker.verdict

        with ThreadPoolExecutor(threads) as pool:
            try:
                verdicts = list(pool.map(work, [f"{self.name}-{thread}" for thread in range(threads)]))
            finally:
                stopping.set()
        self.verdict = next(filter(None, verdicts), None)
        return self.verdict

    def __iter__(self) -> Iterator[Job]:
        try:
            while job := self._take():
                yield job
                if job.outcome is None:
                    self._leave(is_failure=False, is_quiet=True)
                    raise RuntimeError(
                        f"the loop went on, and the job {job.id!r} has no outcome, so it was given back; run it inside "
                        "`with job:`, set `job.outcome`, or use Worker.run(function, threads=N) to run several at once"
                    )
                self._job, self._report = None, job._report("succeeded")
        except BaseException:
            if not self._is_managed:
                self._leave(is_failure=True, is_quiet=True)
            raise
        self._leave(is_failure=False, is_quiet=False)

    def _take(self) -> Job | None:
        if self._process_id != os.getpid():
            # Each copy that a fork has made is a worker of its own.
            self._process, self._process_id = uuid.uuid4().hex, os.getpid()
            self._job = self._report = self._heart = None
        self._created_at = self._created_at or self._client.queue(self._queue)["created_at"]
        self._is_present = True
        while not self._stopping.is_set():
            wait = LONG_POLL_SECONDS if self._waits else 0
            try:
                answer = self._client._next(self._queue, {**self._call(self._report), "node": self._node}, wait)
            except RefusedError as error:
                if error.code == "worker-name-taken":
                    self._rename()
                elif error.code == "unknown-lease":
                    # The server's database has lost the lease, so the job will run again.
                    self._report = None
                else:
                    raise
                continue
            self._report, self.verdict = None, answer["verdict"]
            if answer["lease"] is not None:
                self._job = Job(answer["jobs"][0], answer["lease"])
                self._heart = self._heart or _Heart(self, answer["lease_seconds"])
                return self._job
            self._is_present = self.verdict is None
            if self.verdict or not (self._waits or self._must_stay()):
                break
        return None

    def _must_stay(self) -> bool:
        """The node for which a retry waits may be about to leave too."""
        if not self._client._leave(self._queue, self._call(None))["counts"]["queued"]:
            return False
        retry.pause(RETRY_PAUSE_SECONDS)
        return True

    def _call(self, report: dict[str, object] | None) -> dict[str, object]:
        return {"worker": self.name, "process": self._process, "created_at": self._created_at, "report": report}

    def _rename(self) -> None:
        """A worker with this name may be an earlier process that has died. Somebody must stay for its job."""
        name = f"{self.name[:50]}-{uuid.uuid4().hex[:8]}"
        _log.warning("another process works as %r, so this one is %r", self.name, name)
        self.name, self._waits = name, True

    def _leave(self, is_failure: bool, is_quiet: bool) -> None:
        # A forked child must not give back its parent's job.
        if self._process_id != os.getpid():
            return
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
                self.verdict = self._client._leave(self._queue, self._call(report))["verdict"]
            except MakespanError as error:
                # It must not hide the error that is under way. The lease expires anyway.
                if not is_quiet and getattr(error, "code", "") != "worker-name-taken":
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
