"""The calls of one cluster."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, cast

from .arrays import is_series, labelled
from .jobs import Id, sized_batch, text_of
from .keeper import Keeper
from .running import PlacedJob, wait_for_own_end
from .transport import Transport
from .types import (
    AppliedPreview,
    ClusterAssignment,
    ClusterLoads,
    ClusterRebalance,
    ClusterResult,
    ClusterSummary,
    MachineLoad,
    MachineState,
    Move,
    Rebalance,
)

Fields = Mapping[str, object]
# By the names of resources.
Amounts = Mapping[str, float]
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


def plain_amounts(amounts: Amounts | None) -> dict[str, float] | None:
    return None if amounts is None else dict(amounts)


def _several(name: str, items: Iterable[Any]) -> list[Any]:
    """A text would be taken for its letters, and a mapping for its keys."""
    if isinstance(items, str | bytes | Mapping):
        raise TypeError(f"{name}: expected a list, got {items!r}")
    return list(items)


def _job_fields(
    size: float,
    id: Id | None = None,
    *,
    replica_of: str | None = None,
    pinned: bool = False,
    ttl_seconds: float | None = None,
    exclude: Iterable[str] = (),
    machine: str | None = None,
    keys: Iterable[str] = (),
    resources: Amounts | None = None,
    move_cost: float | None = None,
    group: str | None = None,
    pool: str | None = None,
) -> Fields:
    job = {"id": None if id is None else text_of(id), "size": size, "replica_of": replica_of, "pinned": pinned}
    lists = {"exclude": _several("exclude", exclude), "keys": _several("keys", keys)}
    extras = {"resources": plain_amounts(resources), "move_cost": move_cost, "group": group, "pool": pool}
    return {**job, **lists, **extras, "ttl_seconds": ttl_seconds, "machine": machine}


class Removal(list[Move]):
    """The moves of a removed machine's jobs. The `unplaced` ones found no room, and have ended."""

    def __init__(self, answer: Mapping[str, Any]) -> None:
        super().__init__(answer.get("moves", ()))
        self.unplaced: list[str] = answer.get("unplaced", [])
        self.sharing_a_zone: list[str] = answer.get("sharing_a_zone", [])


class Cluster:
    """Get one from `Client.create_cluster` or `Client.cluster`."""

    def __init__(self, transport: Transport, keeper: Keeper, id: str) -> None:
        self._transport, self._keeper = transport, keeper
        self.id = id

    def job(self, size: float, id: Id | None = None, *, fall_back: bool = False, **fields: Any) -> PlacedJob:
        """For `with` or `async with`: places a job as `place` does, renews it, and ends it as the block is left.

        An exception ends it as a failure of its machine. Ending it never waits or raises. With `fall_back`, the
        machine is chosen here if the server has not answered within half a second.
        """
        return PlacedJob(self._transport, self._keeper, self.id, _job_fields(size, id, **fields), fall_back)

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
        keys: Iterable[str] = (),
        resources: Amounts | None = None,
        move_cost: float | None = None,
        group: str | None = None,
        pool: str | None = None,
    ) -> ClusterAssignment:
        job = _job_fields(
            size,
            id,
            replica_of=replica_of,
            pinned=pinned,
            ttl_seconds=ttl_seconds,
            exclude=exclude,
            machine=machine,
            keys=keys,
            resources=resources,
            move_cost=move_cost,
            group=group,
            pool=pool,
        )
        return cast(ClusterAssignment, self._call("POST", ["jobs"], job))

    def find(self, job: Id) -> ClusterAssignment:
        return cast(ClusterAssignment, self._call("GET", ["jobs", text_of(job)]))

    def update(
        self,
        job: Id,
        *,
        size: float | None = None,
        pinned: bool | None = None,
        ttl_seconds: float | None = None,
        resources: Amounts | None = None,
        move_cost: float | None = None,
    ) -> ClusterAssignment:
        fields = {
            "size": size,
            "pinned": pinned,
            "ttl_seconds": ttl_seconds,
            "resources": plain_amounts(resources),
            "move_cost": move_cost,
        }
        return cast(ClusterAssignment, self._call("PATCH", ["jobs", text_of(job)], fields))

    def start(self, job: Id, cached: float | None = None) -> None:
        """Says that a job's first answer has come, and how much of its size was `cached` if its machine tells."""
        self.change(started=[{"id": text_of(job), "cached": cached}])

    def finish(self, job: Id) -> None:
        """Ends a job that went well. One that is gone already is no error."""
        id = text_of(job)
        # A proxy may rewrite a path that has dots or slashes.
        if id.replace("-", "").isalnum():
            self._call("DELETE", ["jobs", id])
        else:
            self.change(finish=[id])

    def fail(self, job: Id) -> None:
        """Ends a job that its machine has failed."""
        self.change(failed=[job])

    def change(
        self,
        *,
        machines: Machines = (),
        started: Iterable[Id | Fields] = (),
        failed: Iterable[Id] = (),
        finish: Iterable[Id] = (),
        cancelled: Iterable[Id] = (),
        resize: Mapping[Any, float] | None = None,
        moves: Iterable[Fields] = (),
        jobs: ClusterJobs = (),
        order: str = "given",
    ) -> list[ClusterAssignment]:
        """All or none, in the order of these arguments. Returns the assignments of `jobs`."""
        ended = {"failed": failed, "finish": finish, "cancelled": cancelled}
        changes = {
            "machines": listed_machines(machines),
            "started": [job if isinstance(job, Mapping) else text_of(job) for job in _several("started", started)],
            **{name: [text_of(job) for job in _several(name, ids)] for name, ids in ended.items()},
            "resize": [{"id": text_of(job), "size": size} for job, size in labelled(resize) or []],
            "moves": _several("moves", moves),
            "jobs": listed_jobs(jobs),
            "order": order,
        }
        return cast(list[ClusterAssignment], self._call("POST", ["changes"], changes)["assignments"])

    def jobs(
        self, *, machine: str | None = None, replica_of: str | None = None, search: str | None = None
    ) -> Iterator[ClusterAssignment]:
        return self._transport.pages(self._path("jobs"), "jobs", machine=machine, replica_of=replica_of, search=search)

    def set_machines(self, machines: Machines) -> ClusterLoads:
        """Says which machines there are, and cordons the others. Every gateway may do so as it starts."""
        return self._noted(self._call("PUT", ["machines"], {"machines": listed_machines(machines)}))

    def put_machine(
        self,
        machine: str,
        capacity: float = 1,
        *,
        zone: str | None = None,
        state: MachineState = "active",
        max_jobs: int | None = None,
        cache_keys: int | None = None,
        resources: Amounts | None = None,
        pool: str | None = None,
    ) -> MachineLoad:
        """Adds a machine, or replaces all its fields."""
        fields = {"capacity": capacity, "zone": zone, "state": state, "max_jobs": max_jobs, "cache_keys": cache_keys}
        more = {"resources": plain_amounts(resources), "pool": pool}
        return cast(MachineLoad, self._call("PUT", ["machines", machine], {**fields, **more}))

    def update_machine(self, machine: str, **fields: object) -> MachineLoad:
        """Changes these fields, and keeps the others."""
        return cast(MachineLoad, self._call("PATCH", ["machines", machine], fields))

    def machine(self, machine: str) -> MachineLoad:
        return cast(MachineLoad, self._call("GET", ["machines", machine]))

    def remove_machine(self, machine: str, jobs: Literal["drop", "place"] | None = None) -> Removal:
        return Removal(self._transport.call("DELETE", self._path("machines", machine), query={"jobs": jobs}) or {})

    def rebalance(
        self,
        *,
        tolerance: float | None = None,
        target: float | None = None,
        targets: Amounts | None = None,
        spread: bool = False,
        max_moves: int | None = None,
        max_moved: float | None = None,
        max_fill: float | None = None,
        time_limit_ms: int | None = None,
        apply: bool = False,
    ) -> ClusterRebalance:
        """Plans moves. Check `met`, and record each move with `change` once it is made.

        With `apply` they are recorded at once.
        """
        goal = {"tolerance": tolerance, "target": target, "targets": plain_amounts(targets), "spread": spread}
        body = {
            **goal,
            "max_moves": max_moves,
            "max_moved": max_moved,
            "max_fill": max_fill,
            "time_limit_ms": time_limit_ms,
            "apply": apply,
        }
        answer = self._transport.call("POST", self._path("rebalance"), body, extra_seconds=(time_limit_ms or 0) / 1000)
        return cast(ClusterRebalance, answer)

    def apply_preview(self, preview: Rebalance) -> AppliedPreview:
        """Records those of its moves that are still valid and still help. It is for jobs that move at no cost."""
        body = {"moves": preview["moves"], "makespan": preview["makespan"]}
        return cast(AppliedPreview, self._transport.call("POST", self._path("rebalance", "apply"), body))

    def summary(self) -> ClusterSummary:
        return cast(ClusterSummary, self._call("GET", []))

    def loads(self) -> ClusterLoads:
        return self._noted(self._call("GET", ["loads"]))

    def metrics(self) -> str:
        """Series by machine, in Prometheus's text format."""
        return self._transport.read(self._path("metrics")).decode()

    def result(self) -> ClusterResult:
        return cast(ClusterResult, self._call("GET", ["result"]))

    def chart(self, format: Literal["txt", "svg"] = "txt") -> str:
        return self._transport.read(self._path(f"chart.{format}")).decode()

    def delete(self) -> None:
        self._transport.delete(*self._path())

    def _call(self, method: str, path: list[str], body: Fields | None = None) -> Any:
        return self._transport.call(method, self._path(*path), body)

    def _path(self, *below: str) -> list[str]:
        """Every call asks for its path, and so comes after the end of this thread's last block."""
        wait_for_own_end(self._keeper)
        return ["clusters", self.id, *below]

    def _noted(self, loads: ClusterLoads) -> ClusterLoads:
        self._keeper.note_machines(loads["machines"])
        return loads
