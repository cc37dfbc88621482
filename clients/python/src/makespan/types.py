"""The main fields of the server's answers. The API document has all of them."""

from typing import Literal, TypedDict

Outcome = Literal["succeeded", "failed", "skipped", "released"]
Verdict = Literal["succeeded", "failed"]
JobState = Literal["queued", "leased", "succeeded", "failed", "skipped", "cancelled"]


class Session(TypedDict):
    id: str
    m: int
    n: int | None
    algorithm: str
    status: Literal["open", "complete"]
    jobs: int
    makespan: float


class Assignment(TypedDict):
    index: int
    id: str | None
    size: float
    machine: int


class SessionResult(TypedDict):
    makespan: float
    lower_bound: float
    ratio: float
    greedy_makespan: float


class Plan(TypedDict):
    m: int
    makespan: float
    lower_bound: float
    optimal: bool
    loads: list[float]
    assignments: list[Assignment]


class WorkerError(TypedDict):
    worker: str
    message: str


class Queue(TypedDict):
    id: str
    status: Literal["running", "done"]
    verdict: Verdict | None
    counts: dict[JobState, int]
    seconds_left: float | None
    created_at: str
    errors: list[WorkerError]
    reruns: int


class QueueJob(TypedDict):
    id: str
    state: JobState
    attempts: int
    worker: str | None
    seconds: float | None
    estimate: float
    flaky: bool
    failed_on: list[str]
    message: str | None
    group: str | None
    priority: int


class QueueResult(TypedDict):
    verdict: Verdict | None
    workers: int
    seconds: float
    lower_bound: float
    ratio: float
    fixed_split_seconds: float
    time: dict[str, float]


class LeasedJob(TypedDict):
    id: str
    attempt: int
    estimate: float


class Next(TypedDict):
    status: Literal["work", "wait", "done"]
    lease: str | None
    jobs: list[LeasedJob]
    lease_seconds: int
    verdict: Verdict | None


class HistoryRun(TypedDict):
    queue: str | None
    at: str
    verdict: Verdict | None
    seconds: float | None
    work_seconds: float
    jobs: int
    failed: int
    flaky: int
