"""How a call can fail."""

from collections.abc import Sequence


class MakespanError(Exception):
    """A call has failed."""


class RefusedError(MakespanError):
    """The server answered with an error. Below status 500, the call changed nothing."""

    def __init__(self, status: int, code: str, detail: str, fields: Sequence[str] = ()) -> None:
        super().__init__(status, code, detail, fields)
        self.status, self.code, self.detail = status, code, detail
        # Where a queue exists with other options, the names of those.
        self.fields = fields

    def __str__(self) -> str:
        return f"the server answered {self.status} {self.code}: {self.detail}"


class UnavailableError(MakespanError):
    """The server stayed away. A write may or may not have been stored."""
