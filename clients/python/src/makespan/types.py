"""The main fields of the server's answers. The API document has all of them."""

from typing import Literal, TypedDict

Outcome = Literal["succeeded", "failed", "skipped", "released"]
Verdict = Literal["succeeded", "failed"]
MachineState = Literal["active", "cordoned", "draining"]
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


class Placeholder(TypedDict):
    machine: int
    size: float


class Anticipation(TypedDict):
    phase: str | None
    loads: list[float]
    anticipated_loads: list[float]
    placeholders: list[Placeholder]
    reserve_machines: int
    note: str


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


class ClusterSummary(TypedDict):
    id: str
    max_fill: float | None
    ttl_seconds: float | None
    machines: int
    jobs: int
    makespan: float


class _SomeAssignments(TypedDict, total=False):
    shares_zone: bool
    cached: float
    started: bool
    resources: dict[str, float]
    move_cost: float
    group: str


class ClusterAssignment(_SomeAssignments):
    id: str
    size: float
    machine: str
    load: float
    fill: float
    replica_of: str | None
    pinned: bool
    expires_at: str | None


class CacheUse(TypedDict):
    keys: int
    room: int
    keys_asked: int
    keys_found: int
    pending: float


class _SomeMachines(TypedDict, total=False):
    cache_keys: int
    cache: CacheUse
    pool: str
    resources: dict[str, float]
    loads: dict[str, float]
    fills: dict[str, float]


class MachineLoad(_SomeMachines):
    id: str
    capacity: float
    zone: str | None
    state: MachineState
    max_jobs: int | None
    load: float
    fill: float
    jobs: int
    ejected: bool
    ejected_until: str | None
    failures: int
    ejections: int


class ClusterLoads(TypedDict):
    makespan: float
    average_fill: float
    machines: list[MachineLoad]


class Violation(TypedDict):
    replica_of: str
    rule: str
    machine: str | None
    zone: str | None
    jobs: list[str]


class ClusterResult(TypedDict):
    makespan: float
    lower_bound: float
    ratio: float
    violation_count: int
    violations: list[Violation]


Move = TypedDict("Move", {"job": str, "size": float, "from": str | None, "to": str})


class _SomeChanges(TypedDict, total=False):
    pool: str
    resources: dict[str, float]
    targets: dict[str, float]
    fills_before: dict[str, float]
    fills: dict[str, float]


class MachineChange(_SomeChanges):
    id: str
    capacity: float
    zone: str | None
    state: MachineState
    target: float
    load_before: float
    load: float
    fill_before: float
    fill: float
    jobs: int


class _InAResource(TypedDict, total=False):
    resource: str


class OverTarget(_InAResource):
    machine: str
    fill: float
    target: float
    reason: str
    detail: str


class Gathered(TypedDict):
    group: str
    machine: str
    jobs: int
    fair_share: int


class _SomeRebalances(TypedDict, total=False):
    gathered: list[Gathered]
    unplaced_details: list[str]


class Rebalance(_SomeRebalances):
    met: bool
    moves: list[Move]
    moved: float
    moved_lower_bound: float
    optimal: bool
    makespan_before: float
    makespan: float
    machines: list[MachineChange]
    over_target: list[OverTarget]
    unplaced: list[str]
    unparted: list[str]


SkippedMove = TypedDict("SkippedMove", {"job": str, "size": float, "from": str | None, "to": str, "detail": str})


class ClusterRebalance(Rebalance):
    applied: bool
    skipped: list[SkippedMove]


class AppliedPreview(TypedDict):
    moves: list[Move]
    skipped: list[SkippedMove]
    makespan: float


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
