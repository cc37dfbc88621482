"""From pytest's reports on a test to its result."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from _pytest.outcomes import Exit

import pytest

from .suite import as_text

MESSAGE_CHARS = 50_000
HEADLINE_CHARS = 1000
HEADLINE_FRAMES = 8


@dataclass
class Result:
    # passed, xfailed, skipped, failed, or errored for a failure in a fixture.
    outcome: str
    message: str | None = None
    was_retried: bool = False

    @property
    def is_failure(self) -> bool:
        return self.outcome in ("failed", "errored")


def explanation(report: pytest.TestReport | pytest.CollectReport) -> str:
    """As pytest prints it under FAILURES, after what must outlast any cut."""
    sections = (f"{f' {title} '.center(72, '-')}\n{text.rstrip()}" for title, text in report.sections)
    text = "\n".join([*_headline(report.longrepr), report.longreprtext, *sections])
    if len(text) > MESSAGE_CHARS:
        text = f"{text[: MESSAGE_CHARS // 2]}\n...\n{text[-MESSAGE_CHARS // 2 :]}"
    return as_text(text)


def _headline(failure: Any) -> list[str]:
    """The exception, and the innermost frames."""
    if not (crash := getattr(failure, "reprcrash", None)):
        return []
    entries = getattr(getattr(failure, "reprtraceback", None), "reprentries", ())
    places = [place for entry in entries if (place := getattr(entry, "reprfileloc", None))] or [crash]
    frames = (f"  at {place.path}:{place.lineno}" for place in reversed(places[-HEADLINE_FRAMES:]))
    return [crash.message[:HEADLINE_CHARS], *frames, ""]


def forget_failed_subtests(item: pytest.Item) -> None:
    """pytest would fail a retry for those of the last attempt."""
    if key := getattr(sys.modules.get("_pytest.subtests"), "failed_subtests_key", None):
        item.config.stash.get(key, {}).clear()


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


def exit_message(error: Exit) -> str:
    status = "" if error.returncode is None else f", with the status {error.returncode}"
    return as_text(f"pytest.exit was called{status}: {error.msg}")
