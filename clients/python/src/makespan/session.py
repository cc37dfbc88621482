"""The calls of one session."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal, cast

from .jobs import Exclusions, Id, Sizes, add_exclusions, excluding, sized_batch, text_of
from .transport import Transport
from .types import Anticipation, Assignment, SessionResult


class Session(dict[str, Any]):
    """Get one from `Client.create_session` or `Client.session`.

    As a dictionary, it has the session's fields as they were at that moment.
    """

    def __init__(self, transport: Transport, fields: Mapping[str, Any]) -> None:
        super().__init__(fields)
        self._transport = transport
        self.id: str = fields["id"]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle has the fields alone, and no connection or key."""
        return dict, (dict(self),)

    def place(self, size: float, id: Id | None = None, *, exclude: Iterable[int] = ()) -> Assignment:
        """On none of the machines in `exclude`."""
        job = {"size": size, "id": None if id is None else text_of(id), **excluding(exclude)}
        return cast(Assignment, self._call("POST", ["jobs"], job))

    def place_batch(
        self, jobs: Sizes, order: str = "given", *, exclude: Exclusions | None = None, seed: int | None = None
    ) -> list[Assignment]:
        """Up to 100,000 jobs, all or none."""
        listed = sized_batch(jobs)
        if exclude is not None:
            add_exclusions(listed, exclude)
        answer = self._call("POST", ["batches"], {"jobs": listed, "order": order, "seed": seed})
        return cast(list[Assignment], answer["assignments"])

    def loads(self) -> list[float]:
        return cast(list[float], self._call("GET", ["loads"])["loads"])

    def anticipated(self) -> Anticipation:
        """The loads with placeholders, and the algorithm's estimates."""
        return cast(Anticipation, self._call("GET", ["anticipated-loads"]))

    def result(self) -> SessionResult:
        return cast(SessionResult, self._call("GET", ["result"]))

    def assignment(self, index: int) -> Assignment:
        return cast(Assignment, self._call("GET", ["jobs", str(index)]))

    def assignments(self, machine: int | None = None) -> Iterator[Assignment]:
        return self._transport.pages(["sessions", self.id, "jobs"], "assignments", machine=machine)

    def chart(self, format: Literal["txt", "svg"] = "txt") -> str:
        return self._transport.read(["sessions", self.id, f"chart.{format}"]).decode()

    def close(self) -> "Session":
        """Says that no more jobs will come. Returns the session as it then is."""
        return Session(self._transport, self._call("POST", ["close"], {}))

    def delete(self) -> None:
        self._transport.delete("sessions", self.id)

    def _call(self, method: str, path: list[str], body: Mapping[str, object] | None = None) -> Any:
        return self._transport.call(method, ["sessions", self.id, *path], body)
