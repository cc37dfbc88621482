"""The calls of the HTTP API. Each is retried while the server is away, and none is applied twice."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

from .transport import MakespanError, RefusedError, Transport
from .types import Assignment, JobState, Next, Plan, Queue, QueueJob, QueueResult, Session, SessionResult

DEFAULT_URL = "http://127.0.0.1:8080"
MAX_REQUEST_JOBS = 100_000
# Half of the server's default limit on a body.
MAX_REQUEST_BYTES = 8 << 20

Sizes = Mapping[str, float] | Iterable[float]
"""Sizes by id, or sizes alone."""
Exclusions = Mapping[str, Iterable[int]] | Sequence[Iterable[int]]
"""The machines that jobs must not get: by id for some jobs, or in order for all."""
QueueJobs = Mapping[str, float | None] | Iterable[str]
"""Estimates by id, or ids alone."""


class Client:
    """`url` and `key` default to MAKESPAN_SERVER and MAKESPAN_API_KEY. An attempt may take `timeout`
    seconds, and a call fails once the server has been away for `patience` seconds."""

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float = 30, patience: float = 30
    ) -> None:
        url = os.environ.get("MAKESPAN_SERVER", DEFAULT_URL) if url is None else url
        self._transport = Transport(url, key or os.environ.get("MAKESPAN_API_KEY"), timeout, patience)
        self._call = self._transport.call

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes the idle connections."""
        self._transport.close()

    def create_session(
        self,
        m: int,
        *,
        id: str | None = None,
        n: int | None = None,
        initial_loads: Iterable[float] | None = None,
        **options: object,
    ) -> Session:
        """Opens a session, or finds the one with this id and these parameters."""
        if initial_loads is not None:
            options["initial_loads"] = list(initial_loads)
        return cast(Session, self._call("POST", ["sessions"], {"m": m, "id": id, "n": n, **options}))

    def session(self, session: str) -> Session:
        return cast(Session, self._call("GET", ["sessions", session]))

    def sessions(self) -> Iterator[Session]:
        return self._pages(["sessions"], "sessions")

    def place(self, session: str, size: float, id: str | None = None, *, exclude: Iterable[int] = ()) -> Assignment:
        """On none of the machines in `exclude`."""
        job = {"size": size, "id": id, **_excluding(exclude)}
        return cast(Assignment, self._call("POST", ["sessions", session, "jobs"], job))

    def place_batch(
        self, session: str, jobs: Sizes, order: str = "given", *, exclude: Exclusions | None = None
    ) -> list[Assignment]:
        """Up to 100,000 jobs, all or none."""
        listed = _sized(jobs)
        if exclude is not None:
            _add_exclusions(listed, exclude)
        answer = self._call("POST", ["sessions", session, "batches"], {"jobs": listed, "order": order})
        return cast(list[Assignment], answer["assignments"])

    def loads(self, session: str) -> list[float]:
        return cast(list[float], self._call("GET", ["sessions", session, "loads"])["loads"])

    def assignments(self, session: str, machine: int | None = None) -> Iterator[Assignment]:
        return self._pages(["sessions", session, "jobs"], "assignments", machine=machine)

    def session_result(self, session: str) -> SessionResult:
        return cast(SessionResult, self._call("GET", ["sessions", session, "result"]))

    def close_session(self, session: str) -> Session:
        return cast(Session, self._call("POST", ["sessions", session, "close"], {}))

    def delete_session(self, session: str) -> None:
        self._delete("sessions", session)

    def plan(
        self, jobs: Sizes, m: int | None = None, *, deadline: float | None = None, time_limit_ms: int = 200
    ) -> Plan:
        """Splits the jobs over `m` machines, or over the fewest that meet the `deadline`."""
        body = {"jobs": _sized(jobs), "m": m, "deadline": deadline, "time_limit_ms": time_limit_ms}
        return cast(Plan, self._call("POST", ["plans"], body, extra_seconds=time_limit_ms / 1000))

    def create_queue(
        self,
        jobs: QueueJobs = (),
        *,
        id: str | None = None,
        history: str | None = None,
        m: int = 1,
        open: bool = False,
        lease_seconds: int = 60,
        retries: int = 0,
        max_failures: int | None = None,
    ) -> Queue:
        """Creates a queue, or finds the one with this id, these options and these jobs."""
        first, *rest = pieces = in_pieces(_estimated(jobs)) or [[]]
        body = {"id": id, "history": history, "m": m, "open": open or bool(rest), "jobs": first}
        options = {"lease_seconds": lease_seconds, "retries": retries, "max_failures": max_failures}
        queue: Queue = self._call("POST", ["queues"], {**body, **options})
        for piece in rest:
            queue = self._call("POST", ["queues", queue["id"], "jobs"], {"jobs": piece})
        if rest and not open:
            queue = self.close_queue(queue["id"])
            if (has := sum(queue["counts"].values())) != (listed := sum(map(len, pieces))):
                raise MakespanError(f"the queue has {has} jobs, and this list has {listed}")
        return queue

    def add_jobs(self, queue: str, jobs: QueueJobs) -> Queue:
        """Up to 100,000 jobs for an open queue. Those that it has already change nothing."""
        return cast(Queue, self._call("POST", ["queues", queue, "jobs"], {"jobs": _estimated(jobs)}))

    def close_queue(self, queue: str) -> Queue:
        return cast(Queue, self._call("POST", ["queues", queue, "close"], {}))

    def queue(self, queue: str) -> Queue:
        return cast(Queue, self._call("GET", ["queues", queue]))

    def queues(self) -> Iterator[Queue]:
        return self._pages(["queues"], "queues")

    def queue_jobs(self, queue: str, state: JobState | None = None, worker: str | None = None) -> Iterator[QueueJob]:
        return self._pages(["queues", queue, "jobs"], "jobs", state=state, worker=worker)

    def queue_result(self, queue: str) -> QueueResult:
        return cast(QueueResult, self._call("GET", ["queues", queue, "result"]))

    def delete_queue(self, queue: str) -> None:
        self._delete("queues", queue)

    def next(
        self,
        queue: str,
        worker: str,
        report: Mapping[str, object] | None = None,
        *,
        max_jobs: int = 1,
        wait_seconds: float = 0,
    ) -> Next:
        """`Worker` makes this call and the next two for you."""
        body = {"worker": worker, "report": report, "max_jobs": max_jobs, "wait_seconds": wait_seconds}
        return cast(Next, self._call("POST", ["queues", queue, "next"], body, extra_seconds=wait_seconds))

    def heartbeat(self, queue: str, worker: str) -> str | None:
        """The worker's lease, or None if it has lost it."""
        return cast(str | None, self._call("POST", ["queues", queue, "heartbeat"], {"worker": worker})["lease"])

    def leave(self, queue: str, worker: str, report: Mapping[str, object] | None = None) -> Queue:
        return cast(Queue, self._call("POST", ["queues", queue, "leave"], {"worker": worker, "report": report}))

    def add_run(self, history: str, seconds: Mapping[str, float]) -> None:
        self._call("POST", ["histories", history, "runs"], {"jobs": _sized(seconds)})

    def history(self, history: str) -> dict[str, float]:
        """The estimates, in seconds."""
        return {job["id"]: job["size"] for job in self._call("GET", ["histories", history])["jobs"]}

    def histories(self) -> Iterator[str]:
        return (history["name"] for history in self._pages(["histories"], "histories"))

    def delete_history(self, history: str) -> None:
        self._delete("histories", history)

    def _pages(self, path: list[str], field: str, **query: object) -> Iterator[Any]:
        cursor = None
        while True:
            page = self._call("GET", path, query={**query, "limit": 10_000, "cursor": cursor})
            yield from page[field]
            if (cursor := page["next_cursor"]) is None:
                return

    def _delete(self, *path: str) -> None:
        """What is gone already is no error: an earlier attempt may have won."""
        try:
            self._call("DELETE", path)
        except RefusedError as error:
            if error.status != 404:
                raise


def in_pieces(jobs: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Pieces that each fit a request. Where there are several, every caller gets the same ones."""
    longest = max((len(job["id"].encode("unicode_escape")) for job in jobs), default=0)
    size = min(MAX_REQUEST_JOBS, MAX_REQUEST_BYTES // (longest + 48) + 1)
    jobs = jobs if len(jobs) <= size else sorted(jobs, key=lambda job: job["id"])
    return [jobs[first : first + size] for first in range(0, len(jobs), size)]


def _sized(jobs: Sizes) -> list[dict[str, Any]]:
    if isinstance(jobs, Mapping):
        return [{"id": id, "size": size} for id, size in jobs.items()]
    return [{"size": size} for size in jobs]


def _excluding(machines: Iterable[int]) -> dict[str, list[int]]:
    listed = list(machines)
    return {"exclude": listed} if listed else {}


def _add_exclusions(jobs: list[dict[str, Any]], exclusions: Exclusions) -> None:
    if isinstance(exclusions, Mapping):
        if unknown := exclusions.keys() - {job.get("id") for job in jobs}:
            raise ValueError(f"exclude: no job has the id {unknown.pop()!r}")
        exclusions = [exclusions.get(job.get("id", ""), ()) for job in jobs]
    if len(exclusions) != len(jobs):
        raise ValueError(f"exclude: expected a list for each of {len(jobs)} jobs, got {len(exclusions)}")
    for job, machines in zip(jobs, exclusions, strict=True):
        job.update(_excluding(machines))


def _estimated(jobs: QueueJobs) -> list[dict[str, Any]]:
    if isinstance(jobs, str):
        raise TypeError("expected several ids, got one text")
    if isinstance(jobs, Mapping):
        return [{"id": id, "size": size} for id, size in jobs.items()]
    return [{"id": id} for id in jobs]
