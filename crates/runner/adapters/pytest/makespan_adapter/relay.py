"""The controller's loop: from what the binary passes on to calls of pytest's hooks."""

from __future__ import annotations

from typing import Any

import pytest

from .node import Node
from .packing import unpack, warning_of
from .process import link

# Further failures show only as their letter until the end.
MOST_NAMED_AT_ONCE = 50


class Relay:
    def __init__(self, session: pytest.Session, slots: dict[str, Node]) -> None:
        self._session, self._config, self._slots = session, session.config, slots
        self._terminal: Any = session.config.pluginmanager.get_plugin("terminalreporter")
        self._nodes: dict[int, Node] = {}
        self._collection_reports: set[tuple[str, str]] = set()
        self._ending: BaseException | None = None
        self._has_halted = False

    @staticmethod
    def call(owner: pytest.Config, hook: str, **arguments: object) -> None:
        """Without xdist, one of its hooks is there only if a plugin has it."""
        if caller := getattr(owner.hook, hook, None):
            caller(**arguments)

    def run(self) -> None:
        session = self._session
        if self._terminal:
            self._terminal.showfspath = False
        while (order := link.receive())["type"] != "stop":
            getattr(self, f"_take_{order['type']}")(order)
            if (session.shouldstop or session.shouldfail) and not self._has_halted and not self._is_at_maxfail():
                self._has_halted = True
                link.send("halt")
        for node in self._nodes.values():
            if not node.shutting_down:
                self.call(self._config, "pytest_testnodedown", node=node, error="Not properly terminated")
        if self._ending:
            raise self._ending
        if reason := session.shouldstop or session.shouldfail:
            raise session.Interrupted(reason)
        if order.get("is_interrupted", True):
            raise session.Interrupted("makespan test was stopped")

    def _is_at_maxfail(self) -> bool:
        """The queue sees to that itself, and lets the tests under way end."""
        return 0 < (self._config.option.maxfail or 0) <= self._session.testsfailed

    def _node_of(self, order: Any) -> Node:
        if order["process"] not in self._nodes:
            first = self._slots[str(order["slot"])]
            node = first.for_another_process() if first in self._nodes.values() else first
            self._nodes[order["process"]] = node
            self.call(self._config, "pytest_testnodeready", node=node)
        return self._nodes[order["process"]]

    def _take_events(self, order: Any) -> None:
        node = self._node_of(order)
        for name, *fields in unpack(order["data"]):
            getattr(self, f"_on_{name}")(node, *fields)

    def _take_crash(self, order: Any) -> None:
        """A test that its runner could not report."""
        file: str = order["id"].partition("::")[0]
        phase: Any = "???"
        report = pytest.TestReport(order["id"], (file, None, file), {}, "failed", order["message"], phase)
        self._log(self._node_of(order), report)

    def _take_error(self, order: Any) -> None:
        """As an error of collection, so that no report looks like that of a run which passed."""
        self._config.hook.pytest_collectreport(report=pytest.CollectReport("makespan", "failed", order["message"], []))

    def _take_retry(self, order: Any) -> None:
        self._show(f"[{self._node_of(order).gateway.id}] RETRY {order['id']}")

    def _on_collected(self, node: Node, ids: list[str]) -> None:
        self.call(self._config, "pytest_xdist_node_collection_finished", node=node, ids=ids)
        if ids and not self._session.testscollected:
            workers = len(self._slots)
            self._show(f"{workers} worker{'s' * (workers != 1)} [{len(ids)} item{'s' * (len(ids) != 1)}]\n")
        self._session.testscollected = len(ids)

    def _on_collectreport(self, _: Node, data: dict[str, Any]) -> None:
        """Every runner has the same ones."""
        report = self._config.hook.pytest_report_from_serializable(config=self._config, data=data)
        if (report.nodeid, report.outcome) not in self._collection_reports:
            self._collection_reports.add((report.nodeid, report.outcome))
            self._config.hook.pytest_collectreport(report=report)

    def _on_logstart(self, _: Node, nodeid: str, location: Any) -> None:
        self._config.hook.pytest_runtest_logstart(nodeid=nodeid, location=location)

    def _on_logfinish(self, _: Node, nodeid: str, location: Any) -> None:
        self._config.hook.pytest_runtest_logfinish(nodeid=nodeid, location=location)

    def _on_report(self, node: Node, data: dict[str, Any]) -> None:
        self._log(node, self._config.hook.pytest_report_from_serializable(config=self._config, data=data))

    def _on_warning(self, _: Node, fields: Any, when: str, nodeid: str, location: Any) -> None:
        arguments = {"warning_message": warning_of(*fields), "when": when, "nodeid": nodeid, "location": location}
        self._config.hook.pytest_warning_recorded.call_historic(kwargs=arguments)

    def _on_exit(self, _: Node, reason: str, status: int | None) -> None:
        self._ending = self._ending or pytest.exit.Exception(reason, status)

    def _on_stop(self, _: Node, reason: str) -> None:
        self._ending = self._ending or self._session.Interrupted(reason)

    def _on_usage_error(self, _: Node, messages: list[str]) -> None:
        self._ending = self._ending or pytest.UsageError(*messages)

    def _on_finished(self, node: Node, workeroutput: dict[str, Any]) -> None:
        node.shutting_down = True
        node.workeroutput = workeroutput  # type: ignore[attr-defined]
        self.call(self._config, "pytest_testnodedown", node=node, error=None)

    def _log(self, node: Node, report: Any) -> None:
        report.node = node
        self._config.hook.pytest_runtest_logreport(report=report)
        if not (report.failed and self._terminal):
            return
        # A letter on a line that has not ended shows in no CI log.
        if self._config.option.verbose == 0 and self._session.testsfailed <= MOST_NAMED_AT_ONCE:
            word = "ERROR" if report.when in ("setup", "teardown") else "FAILED"
            self._show(f"[{node.gateway.id}] {word} {report.nodeid}")
        elif self._config.option.verbose > 0:
            self._terminal.ensure_newline()
            self._terminal.flush()

    def _show(self, line: str) -> None:
        if self._terminal and self._config.option.verbose >= 0:
            self._terminal.write_line("\n" * bool(self._terminal._tw.width_of_current_line) + line)
            self._terminal.flush()
