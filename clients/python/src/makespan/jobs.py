"""From the ways in which callers give jobs to the lists that requests hold."""

import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .arrays import encoded, has_default_index, is_series, labelled

MAX_REQUEST_JOBS = 100_000
# Below the 1 MB that nginx allows by default.
MAX_REQUEST_BYTES = 900_000
MAX_MESSAGE_BYTES = 8192

Id = str | int | os.PathLike[str]
"""A number or a path is sent as its text, and comes back as that."""
Sizes = Mapping[Any, float] | Iterable[float]
"""Sizes by id, as in a mapping or a pandas Series, or sizes alone."""
Exclusions = Mapping[Any, Iterable[int]] | Sequence[Iterable[int]]
"""The machines that jobs must not get: by id for some jobs, or in order for all."""
QueueJobs = Mapping[Any, float | None] | Iterable[Id]
"""Estimates by id, or ids alone."""


def text_of(id: Id) -> str:
    if isinstance(id, str):
        return id
    if isinstance(id, os.PathLike):
        return os.fspath(id)
    if isinstance(id, bool) or not hasattr(id, "__index__"):
        raise TypeError(f"expected a job's id as text, a path or an integer, got {id!r}")
    return str(operator.index(id))


def in_pieces(jobs: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Pieces that each fit a request."""
    fullness = max(len(encoded(jobs)) / MAX_REQUEST_BYTES, len(jobs) / MAX_REQUEST_JOBS)
    if fullness <= 1 or len(jobs) == 1:
        return [jobs] if jobs else []
    # With some room, since the ids differ in length.
    step = max(1, int(0.8 * len(jobs) / fullness))
    return [piece for start in range(0, len(jobs), step) for piece in in_pieces(jobs[start : start + step])]


def sized(jobs: Sizes) -> list[dict[str, Any]]:
    if (pairs := labelled(jobs)) is not None:
        return [{"id": text_of(id), "size": size} for id, size in pairs]
    return [{"size": size} for size in jobs]


def sized_batch(jobs: Sizes) -> list[dict[str, Any]]:
    """For one of several batches, in which an id that comes again would be taken for a retry."""
    return sized(list(jobs) if is_series(jobs) and has_default_index(jobs) else jobs)


def excluding(machines: Iterable[int]) -> dict[str, list[int]]:
    listed = list(machines)
    return {"exclude": listed} if listed else {}


def add_exclusions(jobs: list[dict[str, Any]], exclusions: Exclusions) -> None:
    is_in_order = is_series(exclusions) and has_default_index(exclusions) or getattr(exclusions, "ndim", 1) == 2
    if not is_in_order and (pairs := labelled(exclusions)) is not None:
        exclusions = {text_of(id): machines for id, machines in pairs}
        if unknown := exclusions.keys() - {job.get("id") for job in jobs}:
            raise ValueError(f"exclude: no job has the id {unknown.pop()!r}")
        exclusions = [exclusions.get(job.get("id", ""), ()) for job in jobs]
    if len(exclusions) != len(jobs):
        raise ValueError(f"exclude: expected a list for each of {len(jobs)} jobs, got {len(exclusions)}")
    for job, machines in zip(jobs, exclusions, strict=True):
        job.update(excluding(machines))


def estimated(
    jobs: QueueJobs, groups: Mapping[Any, str] | None = None, priorities: Mapping[Any, int] | None = None
) -> list[dict[str, Any]]:
    if isinstance(jobs, str):
        raise TypeError("expected several ids, got one text")
    pairs = labelled(jobs)
    listed: list[dict[str, Any]]
    if pairs is None or is_series(jobs) and _holds_ids(jobs):
        listed = [{"id": text_of(id)} for id in jobs]
    else:
        listed = [{"id": text_of(id), "size": size} for id, size in pairs]
    _add_field(listed, "group", list(labelled(groups) or []))
    _add_field(listed, "priority", list(labelled(priorities) or []))
    return listed


def _holds_ids(series: Any) -> bool:
    """Whole numbers can be ids or estimates. They are estimates where the index has names."""
    kind = series.dtype.kind
    return bool(kind not in "fiu" or kind != "f" and series.index.dtype.kind in "iu")


def _add_field(jobs: list[dict[str, Any]], field: str, values: list[tuple[Any, object]]) -> None:
    by_id = {job["id"]: job for job in jobs} if values else {}
    for id, value in values:
        if text_of(id) not in by_id:
            raise ValueError(f"{field}: no job has the id {text_of(id)!r}")
        by_id[text_of(id)][field] = value


def fitted(message: str) -> str:
    """Its start and its end, where the cause usually is."""
    raw = message.encode(errors="backslashreplace")
    if len(raw) > MAX_MESSAGE_BYTES:
        start = raw[: MAX_MESSAGE_BYTES // 3] + b"\n...\n"
        raw = start + raw[len(start) - MAX_MESSAGE_BYTES :]
    return raw.decode(errors="ignore")
