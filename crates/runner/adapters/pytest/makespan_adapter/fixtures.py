"""The fixtures that several tests share: how long they take, and how they fail."""

from __future__ import annotations

from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import pytest

from .process import link


class SharedFixtures:
    """Register it as a plugin."""

    def __init__(self) -> None:
        self.has_failed_teardown = False
        self._failed_set_ups: list[tuple[Any, Any]] = []

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any, request: Any) -> Generator[None, Any, None]:
        outcome = yield
        if fixturedef.scope == "function":
            return
        link.send("prepared", scope="process" if fixturedef.scope in ("session", "package") else "group")
        if outcome.excinfo:
            self._failed_set_ups.append((fixturedef, request))
        fixturedef._finalizers[:] = [partial(self._finalise, finalizer) for finalizer in fixturedef._finalizers]

    def _finalise(self, finalizer: Callable[[], object]) -> None:
        __tracebackhide__ = True
        try:
            finalizer()
        except BaseException:
            self.has_failed_teardown = True
            raise

    def forget_failed_set_ups(self) -> None:
        """pytest would give a retry the same exception again."""
        while self._failed_set_ups:
            fixturedef, request = self._failed_set_ups.pop()
            if fixturedef.cached_result and fixturedef.cached_result[2]:
                fixturedef.finish(request)
