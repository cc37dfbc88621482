"""Trying the tests of a lost job in a forked process, since one of them may be what killed its node."""

import os
import tempfile

import pytest
from _pytest.runner import runtestprotocol


def crash_of(item: pytest.Item) -> pytest.TestReport | None:
    """A failure's report if the test ends its process. Any other result is left to the real run."""
    if not hasattr(os, "fork"):
        return None
    with tempfile.TemporaryFile() as sign_of_life:
        if not (child := os.fork()):
            try:
                # The parent's fixtures are the parent's to tear down.
                for finalizers, _ in item.session._setupstate.stack.values():
                    finalizers.clear()
                item.session._setupstate.teardown_exact(item)
                runtestprotocol(item, log=False, nextitem=None)
            finally:
                os.write(sign_of_life.fileno(), b".")
                os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if os.fstat(sign_of_life.fileno()).st_size:
            return None
    ending = f"the signal {-status}" if status < 0 else f"the status {status}"
    return pytest.TestReport(item.nodeid, item.location, {}, "failed", f"it ended its process, with {ending}", "call")
