"""One pytest process as a worker: it collects once, and runs what the queue gives it."""

from itertools import islice
from typing import cast

import pytest

from .client import Client
from .errors import MakespanError, RefusedError
from .pytest_collection import check_same_tests, jobs_of
from .types import Outcome, Verdict
from .worker import Job, Worker

FAILURES_SHOWN = 100


class Node:
    def __init__(self, config: pytest.Config) -> None:
        self._config, self._queue = config, config.getoption("makespan_queue")
        try:
            self._client = Client(config.getoption("makespan_server"))
        except ValueError as error:
            raise pytest.UsageError(f"makespan: {error}") from None
        self._has_joined = False
        self._verdict: Verdict | None = None
        self._summary: list[str] = []
        self._reports: list[pytest.TestReport] = []
        self._last_item: pytest.Item | None = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        option = self._config.option
        has_errors = session.testsfailed and not option.continue_on_collection_errors
        # pytest's own loop runs no test in these cases, and gives each its usual ending.
        if has_errors or option.collectonly or option.setuponly or option.setupplan or not session.items:
            return None
        self._has_joined = True
        try:
            self._work(session, self._join(session))
        except MakespanError as error:
            self._summary.append(f"makespan: {error}")
        self._tear_down(session)
        if session.shouldfail:
            raise session.Failed(session.shouldfail)
        if session.shouldstop:
            raise session.Interrupted(session.shouldstop)
        return True

    def _join(self, session: pytest.Session) -> dict[str, list[pytest.Item]]:
        option = self._config.option
        jobs = jobs_of(session.items, option.makespan_by)
        try:
            queue = self._client.create_queue(
                list(jobs),
                id=self._queue,
                history=option.makespan_history,
                m=option.makespan_workers,
                lease_seconds=option.makespan_lease_seconds,
                max_failures=option.maxfail or None,
            )
        except RefusedError as error:
            if error.code != "id-conflict":
                raise
            raise MakespanError(f"another node has other tests or options: {error.detail}") from None
        if option.makespan_by == "file":
            check_same_tests(self._client, queue, session.items)
        return jobs

    def _work(self, session: pytest.Session, jobs: dict[str, list[pytest.Item]]) -> None:
        with Worker(self._client, self._queue, self._config.option.makespan_name) as worker:
            for job in worker:
                try:
                    job.outcome = self._run(session, job, jobs[job.id])
                except pytest.exit.Exception:
                    # The run was ended on purpose, which says nothing about this job.
                    session.shouldstop = "pytest.exit was called"
                if session.shouldfail or session.shouldstop:
                    break
        self._verdict = worker.verdict
        counts = self._client.queue(self._queue)["counts"]
        states = ", ".join(f"{count} {state}" for state, count in counts.items() if count)
        self._summary.append(f"makespan: the jobs of queue {self._queue}, on all nodes: {states}")
        failed = islice(self._client.queue_jobs(self._queue, "failed"), FAILURES_SHOWN) if counts["failed"] else ()
        self._summary += [f"makespan: failed on {job['worker']!r}: {job['id']!r}" for job in failed]

    def _run(self, session: pytest.Session, job: Job, items: list[pytest.Item]) -> Outcome:
        self._reports.clear()
        is_whole = True
        # What follows the job is not known yet. With the session in its place, pytest tears down
        # all but the session's fixtures.
        for item, following in zip(items, [*items[1:], cast(pytest.Item, session)], strict=True):
            if job.is_lost or session.shouldfail or session.shouldstop:
                is_whole = False
                self._tear_down(session, down_to=session)
                break
            self._last_item = item
            self._config.hook.pytest_runtest_protocol(item=item, nextitem=following)
        if any(report.failed for report in self._reports):
            return "failed"
        if not is_whole:
            return "released"
        calls = (report for report in self._reports if report.when == "call")
        return "succeeded" if any(call.passed or hasattr(call, "wasxfail") for call in calls) else "skipped"

    def _tear_down(self, session: pytest.Session, down_to: pytest.Session | None = None) -> None:
        """An error counts against the last test, as it does in pytest's own loop."""
        if item := self._last_item:
            following = cast(pytest.Item | None, down_to)
            call = pytest.CallInfo.from_call(lambda: session._setupstate.teardown_exact(following), "teardown")
            if call.excinfo:
                item.ihook.pytest_runtest_logreport(report=pytest.TestReport.from_item_and_call(item, call))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports.append(report)

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._client.close()
        if self._has_joined and self._verdict != "succeeded" and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        for line in self._summary:
            terminalreporter.write_line(line, red=self._verdict != "succeeded")
