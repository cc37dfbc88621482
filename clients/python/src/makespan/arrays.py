"""NumPy arrays and pandas Series, known by their attributes so that neither is a dependency."""

from collections.abc import Iterable, Mapping

# Bound now, so that tests which replace it do not affect their own worker.
from json import dumps
from typing import Any


def plain(value: Any) -> Any:
    """For JSON: NumPy's numbers and arrays as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON")


def encoded(body: object) -> bytes:
    return dumps(body, allow_nan=False, default=plain, separators=(",", ":")).encode()


def is_series(values: Any) -> bool:
    return hasattr(values, "dtype") and hasattr(values, "index") and hasattr(values, "items")


def has_default_index(series: Any) -> bool:
    """Then its labels are only positions, which the next Series would have again."""
    index = series.index
    return type(index).__name__ == "RangeIndex" and (index.start, index.step, index.name) == (0, 1, None)


def labelled(values: Any) -> Iterable[tuple[Any, Any]] | None:
    """The pairs of a mapping or a Series, in which a label may occur twice. `None` for anything else."""
    if getattr(values, "ndim", 1) != 1:
        raise TypeError(f"expected one dimension, such as a column, got {type(values).__name__} of {values.ndim}")
    if is_series(values):
        return [(label if hasattr(label, "__index__") else str(label), value) for label, value in values.items()]
    return values.items() if isinstance(values, Mapping) else None
