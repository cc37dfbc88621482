"""One pytest process as a worker: it collects once, and runs what the queue gives it."""

import os
from itertools import islice
from typing import Any

import pytest

from . import clock
from .client import Client
from .errors import MakespanError, RefusedError
from .jobs import MAX_MESSAGE_BYTES, fitted
from .pytest_collection import PlannedJob, jobs_of
from .pytest_loop import Loop, Result, exit_message, explanation, will_run_tests
from .pytest_probe import crash_of
from .pytest_slots import take_slot
from .pytest_suite import describe, protect_snapshots
from .types import Verdict
from .worker import Job, Worker

FAILURES_SHOWN = 100
# What a call to the server costs, about.
ROUND_TRIP_SECONDS = 0.003
# A report of this many jobs has room for their messages.
MOST_TESTS_A_LEASE = 500
MESSAGE_BYTES_A_LEASE = 60_000


class Node:
    def __init__(self, config: pytest.Config) -> None:
        self._config, self._queue = config, config.getoption("makespan_queue")
        try:
            self._client = Client(config.getoption("makespan_server"))
        except ValueError as error:
            raise pytest.UsageError(f"makespan: {error}") from None
        self._worker = Worker(self._client, self._queue, config.option.makespan_name)
        self._has_joined = False
        self._verdict: Verdict | None = None
        self._summary: list[str] = []
        self._collection_errors: list[str] = []
        if config.pluginmanager.hasplugin("django") and (slot := take_slot(self._queue)):
            # pytest-django puts it behind the names of its test databases.
            os.environ["TOX_PARALLEL_ENV"] = f"{os.environ.get('TOX_PARALLEL_ENV', '')}gw{slot}"

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._collection_errors.append(f"cannot collect {report.nodeid}\n{explanation(report)}")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if not will_run_tests(session) or not session.items:
            return None
        self._has_joined = True
        loop = Loop(session, self._report_error)
        self._config.pluginmanager.register(loop, "makespan-loop")
        protect_snapshots(self._config)
        try:
            self._work(session, loop, self._join(session))
            loop.tear_down()
            self._sum_up()
        except MakespanError as error:
            self._verdict = None
            self._summary.append(f"makespan: {error}")
            loop.tear_down()
        if session.shouldfail:
            raise session.Failed(session.shouldfail)
        if session.shouldstop:
            raise session.Interrupted(session.shouldstop)
        return True

    def _join(self, session: pytest.Session) -> dict[str, PlannedJob]:
        option, suite = self._config.option, describe(self._config, session.items)
        self._summary += [f"makespan: {note}" for note in suite.notes]
        jobs = jobs_of(suite.tests, option.makespan_by)
        if option.makespan_by == "test":
            self._worker._wish = {"max_jobs": MOST_TESTS_A_LEASE, "start_up_seconds": ROUND_TRIP_SECONDS}
        try:
            self._client.create_queue(
                list(jobs),
                id=self._queue,
                history=option.makespan_history,
                # A lone worker would be given all that it asks for, and most users name no number.
                m=max(option.makespan_workers, 2 if option.makespan_by == "test" else 1),
                lease_seconds=option.makespan_lease_seconds,
                max_failures=option.maxfail or None,
                groups={id: job.group for id, job in jobs.items()},
                priorities={id: job.priority for id, job in jobs.items() if job.priority},
            )
        except RefusedError as error:
            if error.code != "id-conflict":
                raise
            raise MakespanError(f"another node has other tests or options: {error.detail}") from None
        for message in self._collection_errors:
            self._report_error(message)
        return jobs

    def _work(self, session: pytest.Session, loop: Loop, jobs: dict[str, PlannedJob]) -> None:
        with self._worker as worker:
            for lease in worker:
                # It stands for the jobs that the report does not name.
                lease.outcome = "released"
                try:
                    self._run_lease(session, loop, lease, jobs)
                except pytest.exit.Exception as error:
                    self._report_error(exit_message(error))
                    self._summary.append(f"makespan: {exit_message(error)}")
                    session.shouldstop = error.msg
                    # With the status 0, it would pass with tests left.
                    if error.returncode:
                        worker._leave(is_failure=False, is_quiet=True)
                        raise
                if session.shouldfail or session.shouldstop:
                    break

    def _run_lease(self, session: pytest.Session, loop: Loop, lease: Job, jobs: dict[str, PlannedJob]) -> None:
        items = [item for leased in lease._leased for item in jobs[leased["id"]].items]
        followers, room = iter([*items[1:], None]), MESSAGE_BYTES_A_LEASE
        for leased in lease._leased:
            started, own, results = clock.seconds(), jobs[leased["id"]].items, []
            for item in own:
                if lease.is_lost or session.shouldfail or session.shouldstop:
                    break
                results.append(self._run_test(loop, item, next(followers), may_crash=leased["attempt"] > 1))
            report: dict[str, Any] = {"id": leased["id"], "seconds": clock.seconds() - started}
            failures = [f"{own[at].nodeid}\n{result.message}" for at, result in enumerate(results) if result.is_failure]
            if failures:
                message = fitted("\n".join(failures), min(MAX_MESSAGE_BYTES, room)) if room > 200 else ""
                room -= len(message.encode())
                lease._results.append({**report, "outcome": "failed", "message": message})
            elif len(results) == len(own):
                has_run = any(result.outcome != "skipped" for result in results)
                lease._results.append({**report, "outcome": "succeeded" if has_run else "skipped"})

    def _run_test(self, loop: Loop, item: pytest.Item, following: pytest.Item | None, may_crash: bool) -> Result:
        if not (may_crash and (crash := crash_of(item))):
            return loop.run(item, following, lambda: None)
        loop.begin_test(item)
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        for report in (crash, pytest.TestReport(item.nodeid, item.location, {}, "passed", None, "teardown")):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        return loop.result()

    def _report_error(self, message: str) -> None:
        try:
            self._client.report_error(self._queue, self._worker.name, message)
        except MakespanError as error:
            self._summary.append(f"makespan: {error}")

    def _sum_up(self) -> None:
        queue = self._client.queue(self._queue)
        self._verdict = self._worker.verdict and queue["verdict"]
        states = ", ".join(f"{count} {state}" for state, count in queue["counts"].items() if count)
        self._summary.append(f"makespan: the jobs of queue {self._queue}, on all nodes: {states}")
        failed = self._client.queue_jobs(self._queue, "failed") if queue["counts"]["failed"] else ()
        for job in islice(failed, FAILURES_SHOWN):
            self._summary.append(f"makespan: failed on {job['worker']!r}: {job['id']!r}: {_gist(job['message'])!r}")
        self._summary += [f"makespan: error on {e['worker']!r}: {_gist(e['message'])!r}" for e in queue["errors"]]

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._client.close()
        if self._has_joined and self._verdict != "succeeded" and session.exitstatus == pytest.ExitCode.OK:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: "pytest.TerminalReporter") -> None:
        for line in self._summary:
            terminalreporter.write_line(line, red=self._verdict != "succeeded")


def _gist(message: str | None) -> str:
    """Its first line, and those that pytest marks as the error."""
    first, *rest = (message or "no message").splitlines()
    return " ".join([first, *(line[1:].strip() for line in rest if line.startswith("E "))])[:300]
