"""A runner's reports and warnings, on their way to the controller."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Generator
from typing import Any

import pytest

from .packing import pack, warning_fields
from .process import link
from .results import explanation

_TOLD = (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.NO_TESTS_COLLECTED)


class Forwarder:
    """Register it as a plugin."""

    def __init__(self, config: Any) -> None:
        self._config = config
        self.events: list[tuple[Any, ...]] = []
        self._index = 0
        self._has_announced = False

    def hold(self, id: str | None = None) -> None:
        """They go out with the next message. The binary keeps back those of a test that will be retried."""
        if self.events:
            link.hold("events", id=id, data=pack(self.events))
            self.events = []

    def announce(self, item: pytest.Item, index: int) -> None:
        """Before the test runs, so that `-v` names one that hangs."""
        self._index, self._has_announced = index, True
        self.events.append(("logstart", item.nodeid, item.location))
        self.hold()

    def pytest_runtest_logstart(self, nodeid: str, location: Any) -> None:
        if not self._has_announced:
            self.events.append(("logstart", nodeid, location))
        self._has_announced = False

    def pytest_runtest_logfinish(self, nodeid: str, location: Any) -> None:
        self.events.append(("logfinish", nodeid, location))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        data, given = self._serialised(report), self._config.workerinput
        data.update(item_index=self._index, worker_id=given["workerid"], testrun_uid=given["testrunuid"])
        self.events.append(("report", data))

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if not report.passed:
            self.events.append(("collectreport", self._serialised(report)))
        if report.failed:
            link.hold("error", message=f"cannot collect {report.nodeid}\n{explanation(report)}", is_shown=True)

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        self.events.append(("collected", [item.nodeid for item in session.items]))

    def pytest_warning_recorded(
        self, warning_message: warnings.WarningMessage, when: str, nodeid: str, location: Any
    ) -> None:
        self.events.append(("warning", warning_fields(warning_message), when, nodeid, location))

    @pytest.hookimpl(hookwrapper=True, tryfirst=True)
    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> Generator[None, Any, None]:
        output = self._config.workeroutput
        output.update(exitstatus=int(exitstatus), shouldfail=session.shouldfail, shouldstop=session.shouldstop)
        if isinstance(error := sys.exc_info()[1], pytest.UsageError):
            self.events.append(("usage_error", [str(message) for message in error.args]))
            link.hold("error", message=str(error), is_shown=True)
        yield
        # So that an exit status other than 0 stands for something that we have not told.
        if exitstatus in _TOLD and session.exitstatus in _TOLD:
            session.exitstatus = 0
        self.events.append(("finished", output))
        self.hold()
        link.flush()

    def _serialised(self, report: pytest.TestReport | pytest.CollectReport) -> Any:
        return self._config.hook.pytest_report_to_serializable(config=self._config, report=report)
