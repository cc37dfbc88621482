"""pytest loads this through PYTEST_PLUGINS. It runs the tests that the binary names, and decides nothing."""

from __future__ import annotations

import os
import sys
from collections.abc import Generator
from typing import Any

import pytest

from . import outputs
from .link import Link
from .pytest_loop import Loop, exit_message, explanation, will_run_tests
from .pytest_suite import describe, protect_snapshots


def _leave_no_trace(variable: str, separator: str) -> None:
    """A pytest that a test starts must not find us. The binary has put our entry first."""
    rest = os.environ.pop(variable, "").partition(separator)[2]
    if rest:
        os.environ[variable] = rest


_leave_no_trace("PYTEST_PLUGINS", ",")
_leave_no_trace("PYTHONPATH", os.pathsep)
_SOCKET, _PROCESS = os.environ.pop("MAKESPAN_SOCKET"), os.environ.pop("MAKESPAN_PROCESS")
_WORKER = os.environ["PYTEST_XDIST_WORKER"]
_DIST = pytest.StashKey[str]()
try:
    _link = Link(_SOCKET)
except OSError:
    raise pytest.UsageError("under `makespan test`, a command may start pytest only once") from None


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(early_config: pytest.Config, args: list[str]) -> Generator[None, Any, None]:
    """We take the place of pytest-xdist, which a project's settings often turn on."""
    given = early_config.known_args_namespace
    early_config.stash[_DIST] = getattr(given, "dist", "no")
    if getattr(given, "numprocesses", None) or early_config.stash[_DIST] != "no":
        at = args.index("--") if "--" in args else len(args)
        args[at:at] = ["-n0", "--dist=no"]
        given.numprocesses, given.dist = 0, "no"
    if early_config.pluginmanager.hasplugin("django"):
        # pytest-django puts it behind the names of its test databases.
        os.environ["TOX_PARALLEL_ENV"] = os.environ.get("TOX_PARALLEL_ENV", "") + _WORKER
    yield


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    if getattr(config.option, "usepdb", False) or getattr(config.option, "trace", False):
        raise pytest.UsageError("a debugger needs a terminal: run pytest without `makespan test`")
    outputs.set_apart(config, _link, _PROCESS, os.path.dirname(_SOCKET))
    config.pluginmanager.register(_Adapter(), "makespan-adapter")


class _Adapter:
    @pytest.fixture(scope="session")
    def worker_id(self) -> str:
        """As pytest-xdist's."""
        return _WORKER

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            _link.send("error", message=f"cannot collect {report.nodeid}\n{explanation(report)}")

    @pytest.hookimpl(hookwrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, None]:
        yield
        if fixturedef.scope != "function":
            _link.send("prepared", scope="process" if fixturedef.scope in ("session", "package") else "group")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool | None:
        if not will_run_tests(session):
            return None
        config, loop = session.config, Loop(session, lambda message: _link.send("error", message=message))
        config.pluginmanager.register(loop, "makespan-loop")
        protect_snapshots(config)
        outputs.leave_coverage_to_the_end(config, _link)
        items = self._list_tests(session)
        # The binary counts the failures of all processes.
        config.option.maxfail = 0
        while (order := _link.receive())["type"] == "run":
            self._run(session, loop, [(id, items[id]) for id in order["ids"]], order["until_failure"])
            _link.send("ready")
        loop.tear_down()
        # So that an exit status other than 0 stands for something that we have not told.
        session.testsfailed = 0
        return True

    def _list_tests(self, session: pytest.Session) -> dict[str, pytest.Item]:
        config = session.config
        suite = describe(config, session.items, config.stash.get(_DIST, "no"))
        for note in suite.notes:
            _link.hold("note", message=note)
        seed = getattr(config.option, "randomly_seed", None)
        _link.send(
            "tests",
            protocol=1,
            runtime=f"{sys.implementation.name} {sys.version_info[0]}.{sys.version_info[1]}",
            max_failures=config.option.maxfail or None,
            replay=[] if seed is None else [f"--randomly-seed={seed}"],
            tests=[{"id": t.id, "group": t.group, "priority": t.priority, "bundle": t.bundle} for t in suite.tests],
        )
        return {test.id: test.item for test in suite.tests}

    def _run(
        self, session: pytest.Session, loop: Loop, tests: list[tuple[str, pytest.Item]], until_failure: bool
    ) -> None:
        for at, (id, item) in enumerate(tests):
            following = tests[at + 1][1] if at + 1 < len(tests) else None
            try:
                result = loop.run(item, following, lambda id=id: _link.send("start", id=id))  # type: ignore[misc]
            except pytest.exit.Exception as error:
                _link.send("end", id=id, outcome="failed", message=exit_message(error))
                raise
            # Only the start of a test of the same file is sure to follow at once.
            tell = _link.hold if following and following.parent is item.parent else _link.send
            tell("end", id=id, outcome=result.outcome, message=result.message, was_retried=result.was_retried)
            if reason := session.shouldstop or session.shouldfail:
                _link.send("error", message=f"pytest was told to stop: {reason}")
                raise session.Interrupted(reason)
            if until_failure and result.is_failure:
                return
