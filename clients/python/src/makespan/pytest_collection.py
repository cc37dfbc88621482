"""From collected tests to a queue's jobs, and the check that all nodes have collected the same."""

import hashlib
import time
from collections.abc import Iterable

import pytest

from .client import Client
from .errors import MakespanError, RefusedError
from .jobs import in_pieces
from .types import Queue

MAX_ID_BYTES = 1024
NAMES_SHOWN = 5


def job_id(text: str) -> str:
    """A parameter can make a node id longer than the server takes."""
    raw = text.replace("\0", "\\0").encode(errors="backslashreplace")
    if len(raw) > MAX_ID_BYTES:
        return f"{raw[: MAX_ID_BYTES - 32].decode(errors='ignore')}#{hashlib.sha256(raw).hexdigest()[:24]}"
    return raw.decode()


def jobs_of(items: Iterable[pytest.Item], by: str) -> dict[str, list[pytest.Item]]:
    jobs: dict[str, list[pytest.Item]] = {}
    for item in items:
        jobs.setdefault(job_id(item.nodeid.partition("::")[0] if by == "file" else item.nodeid), []).append(item)
    return jobs


def check_same_tests(client: Client, queue: Queue, items: Iterable[pytest.Item]) -> None:
    """A queue of files cannot tell that two nodes see different tests in one, as with another `-k`.

    So the first node leaves its tests in a session, which takes no others once it is complete.
    """
    ours = {job_id(item.nodeid) for item in items}
    session = "pytest-" + hashlib.sha256(f"{queue['id']} {queue['created_at']}".encode()).hexdigest()[:32]
    try:
        client.create_session(1, id=session, n=len(ours), algorithm="greedy")
        for piece in in_pieces([{"id": test} for test in ours]):
            client.place_batch(session, {job["id"]: 0 for job in piece})
    except RefusedError as error:
        if error.code not in ("id-conflict", "session-complete", "too-many-jobs"):
            raise
        # The other node may still be sending its tests.
        for _ in range(50):
            if client.session(session)["status"] == "open":
                time.sleep(0.1)
        theirs = {job["id"] or "" for job in client.assignments(session)}
        here, there = sorted(ours - theirs)[:NAMES_SHOWN], sorted(theirs - ours)[:NAMES_SHOWN]
        raise MakespanError(f"another node has collected other tests: only here {here}, only there {there}") from None
