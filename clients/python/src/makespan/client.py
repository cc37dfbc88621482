"""The calls of the HTTP API. Each is retried while the server is away, and none is applied twice."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, cast

from .cluster import Amounts, Cluster, ClusterJobs, Machines, listed_jobs, listed_machines, plain_amounts
from .jobs import (
    Exclusions,
    Id,
    Sizes,
    sized,
)
from .keeper import Keeper
from .queues import QueueCalls
from .service import Service
from .session import Session
from .transport import Transport
from .types import (
    Assignment,
    ClusterSummary,
    Plan,
    Rebalance,
    SessionResult,
)

DEFAULT_URL = "http://127.0.0.1:8080"
SLOW_SECONDS_A_STEP = 1e-8


class Client(QueueCalls):
    """`url` and `key` default to MAKESPAN_SERVER and MAKESPAN_API_KEY. An attempt may take `timeout`
    seconds, and a call fails once the server has been away for `patience` seconds."""

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float = 30, patience: float = 30
    ) -> None:
        url = os.environ.get("MAKESPAN_SERVER", DEFAULT_URL) if url is None else url
        super().__init__(Transport(url, key or os.environ.get("MAKESPAN_API_KEY"), timeout, patience))
        # Shared by all handles to a cluster.
        self._keepers: dict[str, Keeper] = {}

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
        return Session(self._transport, self._call("POST", ["sessions"], {"m": m, "id": id, "n": n, **options}))

    def session(self, session: str) -> Session:
        return Session(self._transport, self._call("GET", ["sessions", session]))

    def sessions(self) -> Iterator[Session]:
        return (Session(self._transport, fields) for fields in self._pages(["sessions"], "sessions"))

    def _session(self, session: str) -> Session:
        """For the calls that take only a session's id."""
        return Session(self._transport, {"id": session})

    def place(self, session: str, size: float, id: Id | None = None, *, exclude: Iterable[int] = ()) -> Assignment:
        return self._session(session).place(size, id, exclude=exclude)

    def place_batch(
        self, session: str, jobs: Sizes, order: str = "given", *, exclude: Exclusions | None = None
    ) -> list[Assignment]:
        return self._session(session).place_batch(jobs, order, exclude=exclude)

    def loads(self, session: str) -> list[float]:
        return self._session(session).loads()

    def assignments(self, session: str, machine: int | None = None) -> Iterator[Assignment]:
        return self._session(session).assignments(machine)

    def session_result(self, session: str) -> SessionResult:
        return self._session(session).result()

    def close_session(self, session: str) -> Session:
        return self._session(session).close()

    def delete_session(self, session: str) -> None:
        self._session(session).delete()

    def create_cluster(
        self,
        machines: Machines = (),
        *,
        id: str | None = None,
        jobs: ClusterJobs = (),
        max_fill: float | None = None,
        ttl_seconds: float | None = None,
        **options: float | None,
    ) -> Cluster:
        """Creates a cluster, or finds the one that was created with this id and these arguments.

        With no machines and no jobs, it finds one whichever it began with. The options are the request's fields.
        """
        listed = listed_machines(machines)
        body = {"id": id, "machines": listed, "jobs": listed_jobs(jobs), **options}
        created = self._call("POST", ["clusters"], {**body, "max_fill": max_fill, "ttl_seconds": ttl_seconds})
        keeper = self._keeper_of(created["id"])
        keeper.ttl_seconds = ttl_seconds
        if listed:
            keeper.note_machines(listed)
        return self.cluster(created["id"])

    def cluster(self, cluster: str) -> Cluster:
        """A handle to a cluster that exists. It sends nothing yet."""
        return Cluster(self._transport, self._keeper_of(cluster), cluster)

    def _keeper_of(self, cluster: str) -> Keeper:
        return self._keepers.get(cluster) or self._keepers.setdefault(cluster, Keeper(self._transport, cluster))

    def clusters(self) -> Iterator[ClusterSummary]:
        return self._pages(["clusters"], "clusters")

    def rebalance(
        self,
        machines: Machines,
        jobs: ClusterJobs,
        *,
        tolerance: float | None = None,
        target: float | None = None,
        targets: Amounts | None = None,
        spread: bool = False,
        max_moves: int | None = None,
        max_moved: float | None = None,
        max_fill: float | None = None,
        time_limit_ms: int | None = None,
    ) -> Rebalance:
        """The moves that even out these machines; check `met`. Nothing is stored."""
        goal = {"tolerance": tolerance, "target": target, "targets": plain_amounts(targets), "spread": spread}
        body = {
            **goal,
            "max_moves": max_moves,
            "max_moved": max_moved,
            "max_fill": max_fill,
            "time_limit_ms": time_limit_ms,
        }
        listed = {"machines": listed_machines(machines), "jobs": listed_jobs(jobs)}
        seconds = (time_limit_ms or 0) / 1000
        return cast(Rebalance, self._call("POST", ["rebalances"], {**body, **listed}, extra_seconds=seconds))

    def plan(
        self,
        jobs: Sizes,
        m: int | None = None,
        *,
        deadline: float | None = None,
        equal_counts: bool = False,
        steps: int | None = None,
        time_limit_ms: int | None = None,
    ) -> Plan:
        """Splits the jobs over `m` machines, or over the fewest that meet the `deadline`.

        Without `time_limit_ms`, the same call gives the same plan.
        """
        options = {"m": m, "deadline": deadline, "steps": steps, "time_limit_ms": time_limit_ms}
        given = {name: value for name, value in options.items() if value is not None}
        body = {"jobs": sized(jobs), **given, **({"equal_counts": True} if equal_counts else {})}
        seconds = (time_limit_ms or 0) / 1000 + (steps or 0) * SLOW_SECONDS_A_STEP
        return cast(Plan, self._call("POST", ["plans"], body, extra_seconds=seconds))

    def simulate(self, m: int, sizes: Iterable[float] | None = None, **options: object) -> dict[str, Any]:
        """Compares the algorithms on `sizes` or an `instance`. The options are the request's fields."""
        body = {"m": m, "sizes": None if sizes is None else list(sizes), **options}
        return cast(dict[str, Any], self._call("POST", ["simulations"], body))

    def instance(self, name: str, m: int) -> list[float]:
        """The sizes of an instance from the literature."""
        return cast(list[float], self._call("GET", ["instances", name], query={"m": m})["jobs"])

    def algorithms(self) -> list[dict[str, Any]]:
        return cast(list[dict[str, Any]], self._call("GET", ["algorithms"])["algorithms"])

    @property
    def service(self) -> Service:
        """The server's health, metrics and binary."""
        return Service(self._transport)
