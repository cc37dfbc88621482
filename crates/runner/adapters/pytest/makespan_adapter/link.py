"""Lines of JSON to and from the binary, by means that no test can mock."""

from __future__ import annotations

import io
import json
import os
import socket
from collections.abc import Callable
from typing import Any


class Link:
    def __init__(self, path: str) -> None:
        connection = socket.socket(socket.AF_UNIX)
        connection.settimeout(None)
        connection.connect(path)
        file = io.FileIO(connection.detach(), "r+")
        # gevent's sockets do not block, whatever their time-out.
        os.set_blocking(file.fileno(), True)
        self._input: io.BufferedIOBase = io.BufferedReader(file)
        self._write: Callable[[memoryview], int] = file.write
        self._encode, self._decode = json.JSONEncoder().encode, json.JSONDecoder().decode
        self._unsent: list[str] = []
        self._is_forked = False
        os.register_at_fork(after_in_child=lambda: setattr(self, "_is_forked", True))

    def let_greenlets_run(self) -> None:
        """Once gevent has patched the process, a plugin's threads run only while its sockets wait."""
        connection = socket.socket(fileno=os.dup(self._input.fileno()))
        connection.settimeout(None)
        self._input.close()
        self._input, self._write = connection.makefile("rb"), connection.send

    def hold(self, type: str, **fields: object) -> None:
        """It goes out with the next message that is sent."""
        self._unsent.append(self._encode({"type": type, **fields}) + "\n")

    def send(self, type: str, **fields: object) -> None:
        self.hold(type, **fields)
        self.flush()

    def flush(self) -> None:
        rest = memoryview("".join(self._unsent).encode())
        self._unsent.clear()
        while rest and not self._is_forked:
            rest = rest[self._write(rest) :]

    def receive(self) -> Any:
        """The end of the connection counts as `stop`."""
        line = b"" if self._is_forked else self._input.readline()
        return self._decode(line.decode()) if line else {"type": "stop"}
