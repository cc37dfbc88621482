"""The calls about the server itself."""

from typing import Any, cast

from .errors import UnavailableError
from .transport import Transport


class Service:
    """Get one from `Client.service`."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def is_alive(self) -> bool:
        return self._answers("/healthz")

    def is_ready(self) -> bool:
        return self._answers("/readyz")

    def metrics(self) -> str:
        """In Prometheus's text format."""
        return self._transport.read("/metrics").decode()

    def tenant(self) -> str | None:
        """Whose the key is. None on a server without keys."""
        return cast(str | None, self._transport.call("GET", ["tenant"])["tenant"])

    def routes(self) -> list[dict[str, str]]:
        return cast(list[dict[str, str]], self._transport.call("GET", [])["routes"])

    def describe_binary(self) -> dict[str, Any]:
        return cast(dict[str, Any], self._transport.call("GET", ["binary"]))

    def binary(self) -> bytes:
        return self._transport.read(["binary", "makespan"])

    def binary_sha256(self) -> str:
        return self._transport.read(["binary", "makespan.sha256"]).decode().split()[0]

    def _answers(self, path: str) -> bool:
        """It is asked only once."""
        try:
            self._transport.ask_once(path)
        except UnavailableError:
            return False
        return True
