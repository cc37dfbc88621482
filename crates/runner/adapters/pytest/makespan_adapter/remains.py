"""Files beside the socket in which the binary finds the stack and the output of a test that has crashed or hung."""

from __future__ import annotations

import faulthandler
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from _pytest import capture

from .process import STEM


@contextmanager
def capturing_in_files() -> Iterator[None]:
    """pytest's own have no names."""
    names, usual = [f"{STEM}.stdout", f"{STEM}.stderr"], vars(capture)["TemporaryFile"]

    def named(**options: Any) -> Any:
        return open(names.pop(0), "w+b", **options) if names else usual(**options)

    vars(capture)["TemporaryFile"] = named
    try:
        yield
    finally:
        vars(capture)["TemporaryFile"] = usual


def dump_stacks() -> None:
    """At a crash, and at the SIGTERM that follows a time-out."""
    file = os.open(f"{STEM}.stack", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    faulthandler.enable(file)
    faulthandler.register(signal.SIGTERM, file, chain=True)
    os.register_at_fork(after_in_child=lambda: faulthandler.unregister(signal.SIGTERM))
