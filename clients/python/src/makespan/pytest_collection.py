"""From collected tests to a queue's jobs."""

import hashlib
from dataclasses import dataclass

import pytest

from .pytest_suite import Test

MAX_ID_BYTES = 1024


@dataclass
class PlannedJob:
    items: list[pytest.Item]
    group: str
    priority: int


def job_id(text: str) -> str:
    """A parameter can make a node id very long."""
    raw = text.encode()
    if len(raw) > MAX_ID_BYTES:
        return f"{raw[: MAX_ID_BYTES - 32].decode(errors='ignore')}#{hashlib.sha256(raw).hexdigest()[:24]}"
    return text


def jobs_of(tests: list[Test], by: str) -> dict[str, PlannedJob]:
    # A file that is one job takes its bundles with it.
    joined: dict[str, str] = {}

    def job_of(name: str) -> str:
        while name in joined:
            name = joined[name]
        return name

    for test in tests:
        if by == "file" and test.bundle and len(names := {job_of(test.group), job_of(test.bundle)}) > 1:
            joined[max(names)] = min(names)
    members: dict[str, list[Test]] = {}
    for test in tests:
        members.setdefault(job_id(job_of(test.group) if by == "file" else test.bundle or test.id), []).append(test)
    return {id: _job(id, own, is_one_test=by == "test" and not own[0].bundle) for id, own in members.items()}


def _job(id: str, tests: list[Test], is_one_test: bool) -> PlannedJob:
    # The server compares groups, so two nodes that see different tests in one file cannot share a queue.
    digest = hashlib.sha256("\0".join(sorted(test.id for test in tests)).encode()).hexdigest()[:16]
    group = tests[0].group if is_one_test else f"{id} #{digest}"
    return PlannedJob([test.item for test in tests], job_id(group), min(test.priority for test in tests))
