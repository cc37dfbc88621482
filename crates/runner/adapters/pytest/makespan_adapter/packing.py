"""What a runner and the controller tell each other, as text that the binary passes on unread.

Reports hold tuples and bytes, which JSON would change. Both sides are the same interpreter, so marshal serves.
"""

from __future__ import annotations

import sys
import warnings
from binascii import a2b_base64, b2a_base64
from marshal import dumps, loads
from typing import Any

_CONTAINERS = (tuple, list, set, frozenset)


def pack(value: object) -> str:
    try:
        data = dumps(value)  # type: ignore[arg-type]
    except ValueError:
        data = dumps(_plain(value))
    return b2a_base64(data, newline=False).decode()


def unpack(text: str) -> Any:
    return loads(a2b_base64(text))


def _plain(value: object) -> Any:
    """With every other object as its text."""
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    for kind in _CONTAINERS:
        if isinstance(value, kind):
            return kind(map(_plain, value))
    return str(value)


def warning_fields(warning: warnings.WarningMessage) -> tuple[Any, ...]:
    category = warning.category
    return str(warning.message), category.__module__, category.__name__, warning.filename, warning.lineno, warning.line


def warning_of(text: str, module: str, name: str, filename: str, lineno: int, line: str | None) -> Any:
    """The controller imports no test file, so a class that it lacks is made up."""
    known = getattr(sys.modules.get(module), name, None)
    category = known if isinstance(known, type) else type(name, (Warning,), {"__module__": module})
    try:
        message = category(text)
        is_alike = str(message) == text
    except Exception:  # noqa: BLE001
        is_alike = False
    return warnings.WarningMessage(message if is_alike else Warning(text), category, filename, lineno, line=line)
