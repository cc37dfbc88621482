"""What the binary has told this process through its environment, and the link to it.

Importing this removes all of that, so that a pytest which a test starts does not find us.
"""

from __future__ import annotations

import os
import sys

import pytest

from .link import Link


def _remove_entries(variable: str, separator: str, start: str) -> None:
    """A wrapper may have put entries of its own on either side of ours."""
    entries = os.environ.pop(variable, "").split(separator)
    if rest := separator.join(entry for entry in entries if not entry.startswith(start)):
        os.environ[variable] = rest


def _restore_coverage_file() -> None:
    """`coverage run` has read our name for its file by now, and pytest-cov needs the project's own."""
    os.environ.pop("COVERAGE_FILE", None)
    if own := os.environ.pop("MAKESPAN_COVERAGE_FILE", None):
        os.environ["COVERAGE_FILE"] = own


_SOCKET = os.environ.pop("MAKESPAN_SOCKET")
NUMBER = os.environ.pop("MAKESPAN_PROCESS")
STEM = os.path.splitext(_SOCKET)[0]
RUNTIME = f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}"
_remove_entries("PYTEST_PLUGINS", ",", "makespan_adapter.")
_remove_entries("PYTHONPATH", os.pathsep, os.path.dirname(_SOCKET))
_restore_coverage_file()
try:
    link = Link(_SOCKET)
except OSError:
    raise pytest.UsageError("under `makespan test`, a command may start pytest only once") from None
if NUMBER == "controller":
    with open(os.path.join(os.path.dirname(_SOCKET), "runtime"), "w", encoding="utf-8") as _file:
        _file.write(RUNTIME)
