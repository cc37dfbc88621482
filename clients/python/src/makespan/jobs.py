"""From the ways in which callers give jobs to the lists that requests hold."""

import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from json import dumps
from typing import Any

MAX_REQUEST_JOBS = 100_000
# Below the 1 MB that nginx allows by default.
MAX_REQUEST_BYTES = 900_000

Id = str | int | os.PathLike[str]
"""A number or a path is sent as its text, and comes back as that."""
Sizes = Mapping[Any, float] | Iterable[float]
"""Sizes by id, or sizes alone."""
Exclusions = Mapping[Any, Iterable[int]] | Sequence[Iterable[int]]
"""The machines that jobs must not get: by id for some jobs, or in order for all."""
QueueJobs = Mapping[Any, float | None] | Iterable[Id]
"""Estimates by id, or ids alone."""


def text_of(id: Id) -> str:
    if isinstance(id, str | os.PathLike):
        return os.fspath(id)
    if isinstance(id, bool) or not hasattr(id, "__index__"):
        raise TypeError(f"expected a job's id as text, a path or an integer, got {id!r}")
    return str(operator.index(id))


def in_pieces(jobs: list[dict[str, Any]]) -> list[list[dict[str, Any]]]:
    """Pieces that each fit a request."""
    pieces: list[list[dict[str, Any]]] = []
    room = 0
    for job in jobs:
        size = len(dumps(job)) + 2
        if size > room or len(pieces[-1]) == MAX_REQUEST_JOBS:
            pieces.append([])
            room = MAX_REQUEST_BYTES
        pieces[-1].append(job)
        room -= size
    return pieces


def sized(jobs: Sizes) -> list[dict[str, Any]]:
    if isinstance(jobs, Mapping):
        return [{"id": text_of(id), "size": size} for id, size in jobs.items()]
    return [{"size": size} for size in jobs]


def excluding(machines: Iterable[int]) -> dict[str, list[int]]:
    listed = list(machines)
    return {"exclude": listed} if listed else {}


def add_exclusions(jobs: list[dict[str, Any]], exclusions: Exclusions) -> None:
    if isinstance(exclusions, Mapping):
        exclusions = {text_of(id): machines for id, machines in exclusions.items()}
        if unknown := exclusions.keys() - {job.get("id") for job in jobs}:
            raise ValueError(f"exclude: no job has the id {unknown.pop()!r}")
        exclusions = [exclusions.get(job.get("id", ""), ()) for job in jobs]
    if len(exclusions) != len(jobs):
        raise ValueError(f"exclude: expected a list for each of {len(jobs)} jobs, got {len(exclusions)}")
    for job, machines in zip(jobs, exclusions, strict=True):
        job.update(excluding(machines))


def estimated(jobs: QueueJobs) -> list[dict[str, Any]]:
    if isinstance(jobs, str):
        raise TypeError("expected several ids, got one text")
    if isinstance(jobs, Mapping):
        return [{"id": text_of(id), "size": size} for id, size in jobs.items()]
    return [{"id": text_of(id)} for id in jobs]
