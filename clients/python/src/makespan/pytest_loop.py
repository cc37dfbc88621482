"""Running tests a few at a time, without knowing which come next.

The plugin and the adapter of `makespan test` both use this file, so it imports nothing of the package.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pytest
from _pytest.outcomes import Exit

from .pytest_suite import as_text

MESSAGE_CHARS = 50_000


@dataclass
class Result:
    # passed, xfailed, skipped, failed, or errored for a failure in a fixture.
    outcome: str
    message: str | None = None
    was_retried: bool = False

    @property
    def is_failure(self) -> bool:
        return self.outcome in ("failed", "errored")


def will_run_tests(session: pytest.Session) -> bool:
    """In the other cases pytest's own loop runs none, and gives each its usual ending."""
    option = session.config.option
    has_errors = session.testsfailed and not option.continue_on_collection_errors
    only_looks = any(getattr(option, name, False) for name in ("collectonly", "setuponly", "setupplan"))
    return not has_errors and not only_looks


def explanation(report: pytest.TestReport | pytest.CollectReport) -> str:
    """As pytest prints it under FAILURES."""
    sections = (f"{f' {title} '.center(72, '-')}\n{text.rstrip()}" for title, text in report.sections)
    text = "\n".join([report.longreprtext, *sections])
    if len(text) > MESSAGE_CHARS:
        text = f"{text[: MESSAGE_CHARS // 2]}\n...\n{text[-MESSAGE_CHARS // 2 :]}"
    return as_text(text)


def is_of_subtest(report: pytest.TestReport) -> bool:
    return hasattr(report, "context")


def is_of_retried_attempt(report: pytest.TestReport) -> bool:
    """Each plugin that retries has an outcome of its own for an attempt that does not count."""
    return not (report.passed or report.failed or report.skipped)


def result_of(reports: Sequence[pytest.TestReport], was_retried: bool) -> Result:
    if failures := [report for report in reports if report.failed]:
        outcome = "failed" if any(report.when == "call" for report in failures) else "errored"
        return Result(outcome, "\n".join(map(explanation, failures)))
    own = [report for report in reports if not is_of_subtest(report)]
    if expected := [report.wasxfail for report in own if report.skipped and hasattr(report, "wasxfail")]:
        return Result("xfailed", as_text(expected[0]) or None, was_retried)
    if skips := [report for report in own if report.skipped]:
        reason = skips[0].longrepr[2] if isinstance(skips[0].longrepr, tuple) else skips[0].longreprtext
        return Result("skipped", as_text(reason).removeprefix("Skipped: "))
    if any(report.when == "call" and report.passed for report in own):
        return Result("passed", None, was_retried)
    return Result("errored", "pytest reported no result for it")


class Loop:
    """Register it as a plugin. `on_error` hears of failures that belong to no test."""

    def __init__(self, session: pytest.Session, on_error: Callable[[str], None]) -> None:
        self._session, self._on_error = session, on_error
        self._reports: list[pytest.TestReport] = []
        self._was_retried = self._only_tears_down = False
        self._last: pytest.Item | None = None
        # What the last test left set up.
        self._kept: list[Any] = []

    def run(self, item: pytest.Item, following: pytest.Item | None, on_start: Callable[[], None]) -> Result:
        """Without a `following` test, only the fixtures of packages and of the session stay."""
        if self._kept and self._kept != item.listchain()[: len(self._kept)]:
            self.tear_down(item)
        on_start()
        staying = following or item.getparent(pytest.Package) or self._session
        self._last = item
        self._kept = [ours for ours, theirs in zip(item.listchain(), staying.listchain()) if ours is theirs]  # noqa: B905
        self.begin_test(item)
        self._session.config.hook.pytest_runtest_protocol(item=item, nextitem=staying)
        return self.result()

    def begin_test(self, item: pytest.Item) -> None:
        self._reports.clear()
        self._was_retried = False
        # A test that runs again must not show the output of its last run.
        item._report_sections.clear()

    def result(self) -> Result:
        return result_of(self._reports, self._was_retried)

    def tear_down(self, following: pytest.Item | None = None) -> None:
        """Through the usual hook, so that time-outs and filters of warnings apply as in pytest's own loop."""
        if not (self._last and self._kept):
            return
        self._kept = []
        self._only_tears_down = True
        try:
            self._session.config.hook.pytest_runtest_protocol(item=self._last, nextitem=following)
        finally:
            self._only_tears_down = False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> bool | None:
        if not self._only_tears_down:
            return None
        call = pytest.CallInfo.from_call(lambda: self._session._setupstate.teardown_exact(nextitem), "teardown")
        if call.excinfo:
            report = pytest.TestReport.from_item_and_call(item, call)
            item.ihook.pytest_runtest_logreport(report=report)
            self._on_error(f"a teardown failed after {as_text(item.nodeid)}\n{explanation(report)}")
        return True

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if is_of_retried_attempt(report):
            self._reports.clear()
            self._was_retried = True
        else:
            self._reports.append(report)


def exit_message(error: Exit) -> str:
    status = "" if error.returncode is None else f", with the status {error.returncode}"
    return as_text(f"pytest.exit was called{status}: {error.msg}")
