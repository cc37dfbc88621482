"""Learning which test comes next only once the one before is about to be torn down.

A worker gets its next lease when it reports the last. So the last test of a lease starts with no `nextitem`, and is given
the true one here. Its fixtures then stay or go as in pytest's own loop, in one call of the teardown's hook. Where that
hook is not called in this process, `nextitem` stays None, which costs a set-up and never misses the end.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

import pytest

Reports = Sequence[pytest.TestReport]


class Lookahead:
    def __init__(
        self, config: pytest.Config, has_ended: Callable[[Reports], bool], ask: Callable[[Reports], pytest.Item | None]
    ) -> None:
        """Both functions are given the test's reports so far. `ask` returns the next test."""
        self._plugins, self._has_ended, self._ask = config.pluginmanager, has_ended, ask
        self._process = os.getpid()
        self._undo: Callable[[], None] | None = None

    def arm(self) -> None:
        reports: list[pytest.TestReport] = []

        def before(hook: str, _: object, arguments: Any) -> None:
            if hook == "pytest_runtest_teardown" and os.getpid() == self._process and self._has_ended(reports):
                self.disarm()
                arguments["nextitem"] = self._ask(reports)

        def after(outcome: Any, hook: str, *_: object) -> None:
            if hook == "pytest_runtest_makereport" and not outcome.excinfo:
                reports.append(outcome.get_result())

        if not self._undo:
            self._undo = self._plugins.add_hookcall_monitoring(before, after)

    def disarm(self) -> None:
        if self._undo:
            self._undo()
        self._undo = None
