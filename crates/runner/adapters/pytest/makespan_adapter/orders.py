"""A runner's loop: it runs the tests that the binary names, and says how each went."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pytest

from .fixtures import SharedFixtures
from .forwarding import Forwarder
from .lookahead import Lookahead
from .process import link
from .results import Result, exit_message, forget_failed_subtests, is_of_retried_attempt, is_of_subtest, result_of
from .suite import Test, as_text

# How many properties a test had when it was collected.
_OWN_PROPERTIES = pytest.StashKey[int]()


class Orders:
    """Register it as a plugin."""

    def __init__(self, session: pytest.Session, tests: Sequence[Test], forwarder: Forwarder) -> None:
        self._session, self._forwarder = session, forwarder
        self._items = {test.id: test.item for test in tests}
        self._indexes = {id: index for index, id in enumerate(self._items)}
        # The tests after which the order may end, once its time is up.
        self._breaks: set[str] = set()
        self._seconds_left = 0.0
        self._lookahead = Lookahead(session.config, self._has_ended, self._take_next_order)
        self._fixtures = SharedFixtures()
        session.config.pluginmanager.register(self._fixtures, "makespan-fixtures")
        self._order: Any = None
        # It comes before the last test of an order is torn down.
        self._next_order: Any = None
        # Of the test under way.
        self._id = ""
        self._reports: list[pytest.TestReport] = []
        self._was_retried = False
        self._following: pytest.Item | None = None
        self._early_result: Result | None = None

    def serve(self) -> None:
        self._order = link.receive()
        while self._order["type"] != "stop":
            if self._order["type"] == "run":
                self._run_order()
            if not self._next_order:
                link.send("ready")
            self._order, self._next_order = self._next_order or link.receive(), None

    def _run_order(self) -> None:
        ids: list[str] = self._order["ids"]
        if self._order.get("has_retry"):
            self._fixtures.forget_failed_set_ups()
        self._breaks, self._seconds_left = set(self._order["breaks"]), self._order["enough_seconds"]
        must_end = False
        for count, id in enumerate(ids, 1):
            is_last = must_end or count == len(ids)
            has_failed = self._run_test(id, None if is_last else self._items[ids[count]])
            if is_last or self._next_order:
                return
            # What is set up is now that of the following test, so that one has to run.
            must_end = has_failed and self._order["until_failure"]

    def _run_test(self, id: str, following: pytest.Item | None) -> bool:
        self._id, self._following, self._early_result = id, following, None
        self._forwarder.announce(self._items[id], self._indexes[id])
        link.send("start", id=id)
        if following is None:
            self._lookahead.arm()
        try:
            result = self._attempt()
        except pytest.exit.Exception as error:
            if not self._early_result:
                link.hold("end", id=id, outcome="failed", message=exit_message(error))
            self._end_the_run(exit_message(error), ("exit", error.msg, error.returncode))
            raise
        finally:
            self._lookahead.disarm()
        self._conclude(result)
        if reason := self._session.shouldstop or self._session.shouldfail:
            self._end_the_run(f"pytest was told to stop: {reason}", ("stop", str(reason)))
            raise self._session.Interrupted(reason)
        return result.is_failure

    def _attempt(self) -> Result:
        item = self._items[self._id]
        self._reports, self._was_retried = [], False
        self._fixtures.has_failed_teardown = False
        # A test that runs again must not show the output or the properties of its last run.
        item._report_sections.clear()
        forget_failed_subtests(item)
        del item.user_properties[item.stash.setdefault(_OWN_PROPERTIES, len(item.user_properties)) :]
        item.config.hook.pytest_runtest_protocol(item=item, nextitem=self._following)
        return result_of(self._reports, self._was_retried)

    def _is_logged(self) -> bool:
        return any(not is_of_subtest(report) for report in self._reports)

    def _reports_so_far(self, made: Sequence[pytest.TestReport]) -> Sequence[pytest.TestReport]:
        """Some plugins log a test's reports only after its teardown."""
        return self._reports if self._is_logged() else [*self._reports, *made]

    def _has_ended(self, made: Sequence[pytest.TestReport]) -> bool:
        """A plugin may also tear a test down between two attempts, before it has given a result."""
        own = (report for report in self._reports_so_far(made) if not is_of_subtest(report))
        return any(report.when == "call" or not report.passed for report in own)

    def _take_next_order(self, made: Sequence[pytest.TestReport]) -> pytest.Item | None:
        reports = self._reports_so_far(made)
        result = result_of(reports, self._was_retried)
        # A plugin that keeps a failure's reports to itself may be about to run the test again.
        if result.is_failure and not self._is_logged() or self._session.shouldstop or self._session.shouldfail:
            self._following = None
            return None
        self._early_result = result
        self._tell_end(result, reports)
        if self._has_had_enough():
            link.hold("enough")
        link.send("ready")
        self._next_order = link.receive()
        first = self._next_order["ids"][0] if self._next_order["type"] == "run" else self._id
        # pytest tears nothing down for a test that follows itself.
        self._following = None if first == self._id else self._items[first]
        return self._following

    def _conclude(self, result: Result) -> None:
        """No retry of one test mends a shared fixture, so its failure is an error of the run."""
        early = self._early_result
        is_new = result.is_failure and not (early and early.is_failure)
        if self._fixtures.has_failed_teardown or early and is_new and not self._passes_again():
            message = f"a teardown failed after {self._id}\n{result.message}"
            own = [report for report in self._reports if report.when != "teardown"]
            before = early or result_of(own, self._was_retried)
            link.hold("error", message=message, id=self._id, is_shown=not before.is_failure)
            result = before
        if not early:
            self._tell_end(result, self._reports)
        self._forwarder.hold(self._id)

    def _passes_again(self) -> bool:
        """The queue has been told that it passed, so the retries of a teardown that then fails are made here."""
        forwarder, failure = self._forwarder, self._forwarder.events
        for _ in range(self._order.get("retries", 0)):
            forwarder.events = []
            if not self._attempt().is_failure:
                is_told = [name == "report" and data[0]["when"] != "teardown" for name, *data in forwarder.events]
                forwarder.events = forwarder.events[len(is_told) - is_told[::-1].index(True) :]
                link.hold("note", message=f"{self._id} is flaky: its teardown failed, and passed on a retry")
                return True
        forwarder.events = failure
        return False

    def _tell_end(self, result: Result, reports: Sequence[pytest.TestReport]) -> None:
        properties = [(as_text(str(name)), as_text(str(it))) for name, it in self._items[self._id].user_properties]
        link.hold(
            "end",
            id=self._id,
            outcome=result.outcome,
            message=result.message,
            was_retried=result.was_retried,
            seconds=sum(report.duration for report in reports if not is_of_subtest(report)),
            properties=properties,
        )
        self._forwarder.hold(self._id)

    def _end_the_run(self, message: str, event: tuple[Any, ...]) -> None:
        self._forwarder.events.append(event)
        self._forwarder.hold()
        link.send("error", message=message, is_shown=True, ends_run=True)

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if is_of_retried_attempt(report):
            self._reports, self._was_retried = [], True
            return
        self._reports.append(report)
        self._seconds_left -= report.duration
        if report.when == "teardown" or self._next_order:
            return
        if report.failed and self._order["until_failure"] or self._has_had_enough():
            self._lookahead.arm()

    def _has_had_enough(self) -> bool:
        return self._seconds_left <= 0 and self._id in self._breaks
