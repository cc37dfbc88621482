"""Telling the nodes on one host apart, so that their test databases do not collide."""

import hashlib
import itertools
import os
import sys
import tempfile


def take_slot(queue: str) -> int:
    """The least number that no other process of this queue holds here. It is held until this one ends."""
    if sys.platform == "win32":
        return 0
    import fcntl

    name = f"makespan-{os.getuid()}-{hashlib.sha256(queue.encode()).hexdigest()[:3]}.slots"
    file = os.open(os.path.join(tempfile.gettempdir(), name), os.O_CREAT | os.O_RDWR | os.O_NOFOLLOW, 0o600)
    for slot in itertools.count():
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, slot)
            return slot
        except (BlockingIOError, PermissionError):
            continue
    raise AssertionError("a count has no end")
