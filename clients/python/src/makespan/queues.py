"""The calls of queues and histories, which `Client` inherits."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

from . import clock, retry
from .errors import MakespanError, RefusedError
from .jobs import QueueJobs, estimated, fitted, in_pieces, sized
from .transport import Transport
from .types import HistoryRun, JobState, Next, Queue, QueueJob, QueueResult

# After a long poll that was not held.
POLL_PAUSE_SECONDS = 1


class QueueCalls:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._call = transport.call
        self._pages = transport.pages
        self._delete = transport.delete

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
        groups: Mapping[Any, str] | None = None,
        priorities: Mapping[Any, int] | None = None,
    ) -> Queue:
        """Creates a queue, or finds the one with this id, these options and these jobs.

        `groups` and `priorities` are by id, for the jobs that have one.
        """
        listed = estimated(jobs, groups, priorities)
        fields = {"id": id, "history": history, "m": m, "open": open}
        fields |= {"lease_seconds": lease_seconds, "retries": retries, "max_failures": max_failures}
        is_small = len(in_pieces(listed)) <= 1
        try:
            return self._create_queue(fields, listed, is_one_request=is_small)
        except RefusedError as error:
            # A proxy may allow less, and another node may have had a way past it.
            if error.code != "id-conflict" and (error.status != 413 or not is_small):
                raise
            try:
                return self._create_queue(fields, listed, is_one_request=not is_small)
            except RefusedError as other:
                is_of_form = error.status == 413 or "open" in error.fields
                raise (other if is_of_form else error) from None

    def _create_queue(self, fields: Mapping[str, object], jobs: list[dict[str, Any]], is_one_request: bool) -> Queue:
        if is_one_request:
            return cast(Queue, self._call("POST", ["queues"], {**fields, "jobs": jobs}))
        # Every node agrees on the least id.
        least = sorted(jobs, key=lambda job: job["id"])[:1]
        queue: Queue = self._call("POST", ["queues"], {**fields, "open": True, "jobs": least})
        for piece in in_pieces(jobs):
            queue = self._add_piece(queue["id"], piece)
        if not fields["open"]:
            queue = self.close_queue(queue["id"])
            if (has := sum(queue["counts"].values())) != len(jobs):
                raise MakespanError(f"the queue has {has} jobs, and this list has {len(jobs)}")
        return queue

    def _add_piece(self, queue: str, jobs: list[dict[str, Any]]) -> Queue:
        try:
            return cast(Queue, self._call("POST", ["queues", queue, "jobs"], {"jobs": jobs}))
        except RefusedError as error:
            if error.status != 413 or len(jobs) < 2:
                raise
        self._add_piece(queue, jobs[: len(jobs) // 2])
        return self._add_piece(queue, jobs[len(jobs) // 2 :])

    def add_jobs(
        self,
        queue: str,
        jobs: QueueJobs,
        *,
        groups: Mapping[Any, str] | None = None,
        priorities: Mapping[Any, int] | None = None,
    ) -> Queue:
        """Up to 100,000 jobs for an open queue. Those that it has already change nothing."""
        return self._add_piece(queue, estimated(jobs, groups, priorities))

    def close_queue(self, queue: str) -> Queue:
        return cast(Queue, self._call("POST", ["queues", queue, "close"], {}))

    def queue(self, queue: str) -> Queue:
        return cast(Queue, self._call("GET", ["queues", queue]))

    def queues(self, search: str | None = None) -> Iterator[Queue]:
        """`search` is a part of the id, or of the build's run, commit or branch."""
        return self._pages(["queues"], "queues", search=search)

    def queue_jobs(self, queue: str, state: JobState | None = None, worker: str | None = None) -> Iterator[QueueJob]:
        return self._pages(["queues", queue, "jobs"], "jobs", state=state, worker=worker)

    def queue_result(self, queue: str) -> QueueResult:
        return cast(QueueResult, self._call("GET", ["queues", queue, "result"]))

    def queue_timeline(self, queue: str) -> dict[str, Any]:
        return cast(dict[str, Any], self._call("GET", ["queues", queue, "timeline"]))

    def queue_chart(self, queue: str) -> str:
        """The timeline as SVG."""
        return self._transport.read(["queues", queue, "chart.svg"]).decode()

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
        node: str | None = None,
        start_up_seconds: float | None = None,
        process: str | None = None,
    ) -> Next:
        """`Worker` makes this call and the next two for you."""
        call = {"worker": worker, "report": report, "max_jobs": max_jobs, "process": process}
        return self._next(queue, {**call, "node": node, "start_up_seconds": start_up_seconds}, wait_seconds)

    def _next(self, queue: str, call: Mapping[str, object], wait_seconds: float) -> Next:
        deadline = clock.seconds() + wait_seconds
        call = {field: value for field, value in call.items() if value is not None}
        # A proxy may refuse or cut every long poll, so a retry asks for an answer at once.
        held = {**call, "wait_seconds": wait_seconds}
        answer: Next = self._call("POST", ["queues", queue, "next"], held, None, wait_seconds, body_of_retries=call)
        if answer["status"] == "wait":
            retry.pause(min(POLL_PAUSE_SECONDS, max(0, deadline - clock.seconds())))
        return answer

    def heartbeat(self, queue: str, worker: str) -> str | None:
        """The worker's lease, or None if it has lost it."""
        return cast(str | None, self._call("POST", ["queues", queue, "heartbeat"], {"worker": worker})["lease"])

    def leave(self, queue: str, worker: str, report: Mapping[str, object] | None = None) -> Queue:
        return self._leave(queue, {"worker": worker, "report": report})

    def _leave(self, queue: str, call: Mapping[str, object]) -> Queue:
        return cast(Queue, self._call("POST", ["queues", queue, "leave"], call))

    def report_error(self, queue: str, worker: str, message: str) -> Queue:
        """A failure that belongs to no job. The queue's verdict is then `failed`."""
        return cast(
            Queue, self._call("POST", ["queues", queue, "errors"], {"worker": worker, "message": fitted(message)})
        )

    def report_node(self, queue: str, node: str, process: str, **fields: object) -> int | None:
        """Joins as a node of a build, stays or finishes. Returns its round, or None if it must ask again."""
        call = {"node": node, "process": process, **fields}
        return cast(int | None, self._call("POST", ["queues", queue, "nodes"], call)["round"])

    def rerun_queue(self, queue: str, reruns: int) -> Queue:
        """Runs what has failed again, if the queue is done, has failed and has had this many reruns."""
        return cast(Queue, self._call("POST", ["queues", queue, "rerun"], {"reruns": reruns}))

    def history_runs(self, history: str) -> list[HistoryRun]:
        """The last 100, newest first."""
        return cast(list[HistoryRun], self._call("GET", ["histories", history, "runs"])["runs"])

    def add_run(self, history: str, seconds: Mapping[Any, float]) -> None:
        self._call("POST", ["histories", history, "runs"], {"jobs": sized(seconds)})

    def history(self, history: str) -> dict[str, float]:
        """The estimates, in seconds."""
        return {job["id"]: job["size"] for job in self._call("GET", ["histories", history])["jobs"]}

    def histories(self) -> Iterator[str]:
        return (history["name"] for history in self._pages(["histories"], "histories"))

    def delete_history(self, history: str) -> None:
        self._delete("histories", history)
