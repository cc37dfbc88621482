"""The calls of one cluster."""

import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Literal, cast

from .arrays import is_series, labelled
from .errors import MakespanError
from .jobs import Id, sized_batch, text_of
from .transport import Transport
from .types import (
    ClusterAssignment,
    ClusterLoads,
    ClusterRebalance,
    ClusterResult,
    ClusterSummary,
    MachineLoad,
    MachineState,
    Move,
)

Fields = Mapping[str, object]
# Capacities by id, or ids, or the fields of each.
Machines = Mapping[str, float] | Iterable[str | Fields]
# The fields of each, or sizes alone, or a pandas Series of sizes by id.
ClusterJobs = Iterable[Fields | float]


def listed_machines(machines: Machines) -> list[Fields]:
    holds_ids = is_series(machines) and cast(Any, machines).dtype.kind not in "fiu"
    if not holds_ids and (pairs := labelled(machines)) is not None:
        return [{"id": text_of(id), "capacity": capacity} for id, capacity in pairs]
    return [{"id": machine} if isinstance(machine, str) else machine for machine in _several("machines", machines)]


def listed_jobs(jobs: ClusterJobs) -> list[Any]:
    has_sizes = is_series(jobs) and cast(Any, jobs).dtype.kind in "fiu"
    return sized_batch(cast(Any, jobs)) if has_sizes else _several("jobs", jobs)


def _several(name: str, items: Iterable[Any]) -> list[Any]:
    """A text would be taken for its letters, and a mapping for its keys."""
    if isinstance(items, str | bytes | Mapping):
        raise TypeError(f"{name}: expected a list, got {items!r}")
    return list(items)


class PlacedJob:
    """A job inside its `with` block. `job["machine"]` works too, as on the answer of `place`."""

    def __init__(self, cluster: "Cluster", assignment: ClusterAssignment) -> None:
        self._cluster = cluster
        self._assignment = assignment
        self.id = assignment["id"]
        self.machine = assignment["machine"]

    def __getitem__(self, field: str) -> Any:
        return cast(Fields, self._assignment)[field]

    def update(self, *, size: float | None = None, ttl_seconds: float | None = None) -> None:
        """Changes its size, or renews its time to live."""
        self._assignment = self._cluster.update(self.id, size=size, ttl_seconds=ttl_seconds)
        self.machine = self._assignment["machine"]


class Cluster:
    """Get one from `Client.create_cluster` or `Client.cluster`."""

    def __init__(self, transport: Transport, id: str) -> None:
        self._transport = transport
        self.id = id

    @contextmanager
    def job(self, size: float, id: Id | None = None, **fields: Any) -> Iterator[PlacedJob]:
        """Places a job as `place` does, and ends it when the block is left, also by an exception."""
        name = uuid.uuid4().hex if id is None else text_of(id)
        try:
            assignment = self.place(size, name, **fields)
        except KeyboardInterrupt:
            self._try_to_finish(name)
            raise
        try:
            yield PlacedJob(self, assignment)
        except BaseException:
            self._try_to_finish(name)
            raise
        self.finish(name)

    def place(
        self,
        size: float,
        id: Id | None = None,
        *,
        replica_of: str | None = None,
        pinned: bool = False,
        ttl_seconds: float | None = None,
        exclude: Iterable[str] = (),
        machine: str | None = None,
    ) -> ClusterAssignment:
        job = {"id": None if id is None else text_of(id), "size": size, "replica_of": replica_of, "pinned": pinned}
        placing = {"ttl_seconds": ttl_seconds, "exclude": _several("exclude", exclude), "machine": machine}
        return cast(ClusterAssignment, self._call("POST", ["jobs"], {**job, **placing}))

    def find(self, job: Id) -> ClusterAssignment:
        return cast(ClusterAssignment, self._call("GET", ["jobs", text_of(job)]))

    def update(
        self, job: Id, *, size: float | None = None, pinned: bool | None = None, ttl_seconds: float | None = None
    ) -> ClusterAssignment:
        fields = {"size": size, "pinned": pinned, "ttl_seconds": ttl_seconds}
        return cast(ClusterAssignment, self._call("PATCH", ["jobs", text_of(job)], fields))

    def finish(self, job: Id) -> None:
        """One that is gone already is no error."""
        id = text_of(job)
        # A proxy may rewrite a path that has dots or slashes.
        if id.replace("-", "").isalnum():
            self._call("DELETE", ["jobs", id])
        else:
            self.change(finish=[id])

    def change(
        self,
        *,
        machines: Machines = (),
        finish: Iterable[Id] = (),
        resize: Mapping[Any, float] | None = None,
        moves: Iterable[Fields] = (),
        jobs: ClusterJobs = (),
        order: str = "given",
    ) -> list[ClusterAssignment]:
        """All or none, in the order of these arguments. Returns the assignments of `jobs`."""
        changes = {
            "machines": listed_machines(machines),
            "finish": [text_of(job) for job in _several("finish", finish)],
            "resize": [{"id": text_of(job), "size": size} for job, size in labelled(resize) or []],
            "moves": _several("moves", moves),
            "jobs": listed_jobs(jobs),
            "order": order,
        }
        return cast(list[ClusterAssignment], self._call("POST", ["changes"], changes)["assignments"])

    def jobs(
        self, *, machine: str | None = None, replica_of: str | None = None, search: str | None = None
    ) -> Iterator[ClusterAssignment]:
        path = ["clusters", self.id, "jobs"]
        return self._transport.pages(path, "jobs", machine=machine, replica_of=replica_of, search=search)

    def put_machine(
        self,
        machine: str,
        capacity: float = 1,
        *,
        zone: str | None = None,
        state: MachineState = "active",
        max_jobs: int | None = None,
    ) -> MachineLoad:
        """Adds a machine, or replaces all its fields."""
        fields = {"capacity": capacity, "zone": zone, "state": state, "max_jobs": max_jobs}
        return cast(MachineLoad, self._call("PUT", ["machines", machine], fields))

    def update_machine(self, machine: str, **fields: object) -> MachineLoad:
        """Changes these fields, and keeps the others."""
        return cast(MachineLoad, self._call("PATCH", ["machines", machine], fields))

    def machine(self, machine: str) -> MachineLoad:
        return cast(MachineLoad, self._call("GET", ["machines", machine]))

    def remove_machine(self, machine: str, jobs: Literal["drop", "place"] | None = None) -> list[Move]:
        """Returns the moves of the jobs that were placed again.

        If the answer to an attempt was lost, the next gets 404; the jobs then say where they are.
        """
        answer = self._transport.call("DELETE", ["clusters", self.id, "machines", machine], query={"jobs": jobs})
        return cast(list[Move], answer["moves"] if answer else [])

    def rebalance(
        self,
        *,
        tolerance: float | None = None,
        target: float | None = None,
        max_moves: int | None = None,
        max_moved: float | None = None,
        max_fill: float | None = None,
        time_limit_ms: int | None = None,
        apply: bool = False,
    ) -> ClusterRebalance:
        """Plans moves. Check `met`, and record each move with `change` once it is made.

        With `apply` they are recorded at once. That call is not tried again, since a second attempt would not
        tell of the first one's moves: after an `UnavailableError`, the jobs say where they are.
        """
        goal = {"tolerance": tolerance, "target": target, "max_moves": max_moves, "max_moved": max_moved}
        body = {**goal, "max_fill": max_fill, "time_limit_ms": time_limit_ms, "apply": apply}
        path, seconds = ["clusters", self.id, "rebalance"], (time_limit_ms or 0) / 1000
        answer = self._transport.call("POST", path, body, extra_seconds=seconds, may_retry=not apply)
        return cast(ClusterRebalance, answer)

    def summary(self) -> ClusterSummary:
        return cast(ClusterSummary, self._call("GET", []))

    def loads(self) -> ClusterLoads:
        return cast(ClusterLoads, self._call("GET", ["loads"]))

    def result(self) -> ClusterResult:
        return cast(ClusterResult, self._call("GET", ["result"]))

    def chart(self, format: Literal["txt", "svg"] = "txt") -> str:
        return self._transport.send("GET", ["clusters", self.id, f"chart.{format}"]).decode()

    def delete(self) -> None:
        self._transport.delete("clusters", self.id)

    def _call(self, method: str, path: list[str], body: Fields | None = None) -> Any:
        return self._transport.call(method, ["clusters", self.id, *path], body)

    def _try_to_finish(self, job: str) -> None:
        """A failure here must not hide the exception that is under way."""
        with suppress(MakespanError):
            self.finish(job)
