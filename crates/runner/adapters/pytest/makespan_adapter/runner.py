"""A runner, which pytest loads through PYTEST_PLUGINS. To plugins and conftest files it is a worker of xdist."""

from __future__ import annotations

import os
import sys
from collections.abc import Generator, Sequence
from typing import Any

import pytest

from .forwarding import Forwarder
from .orders import Orders
from .packing import unpack
from .process import NUMBER, RUNTIME, link
from .remains import capturing_in_files, dump_stacks
from .suite import Test, as_text, describe, protect_snapshots

_BASETEMP = pytest.StashKey["str | None"]()
_JUDGES_SNAPSHOTS = pytest.StashKey[bool]()
_DIST = pytest.StashKey[str]()
# Above every phase of the other tests.
_FAILED_FIRST = 100


class WorkerInput(dict[str, Any]):
    """Plugins pass an option on only if xdist is installed, but look for it in any worker."""

    def __init__(self, given: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(given)
        self._options = options

    def __missing__(self, name: str) -> Any:
        if name not in self._options:
            raise KeyError(f"{name}, which a plugin may pass on only if pytest-xdist is installed")
        return self._options[name]


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(early_config: Any) -> Generator[None, Any, None]:
    """It waits here until the controller has started its session."""
    order = link.receive()
    if order["type"] != "configure":
        os._exit(0)
    given = unpack(order["data"])
    for name, value in given["environment"].items():
        os.environ.pop(name, None)
        os.environ.update({} if value is None else {name: value})
    os.environ["PYTEST_XDIST_TESTRUNUID"] = given["workerinput"]["testrunuid"]
    early_config.workerinput = WorkerInput(given["workerinput"], given["options"])
    early_config.workeroutput = {}
    early_config.stash[_BASETEMP] = given["basetemp"]
    early_config.stash[_JUDGES_SNAPSHOTS] = given["judges_snapshots"]
    # Otherwise pytest-cov erases the data of the runners that have ended.
    early_config.known_args_namespace.cov_append = True
    with capturing_in_files():
        yield


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, None]:
    option = config.option
    config.stash[_DIST] = getattr(option, "dist", "no")
    vars(option).update(dist="no", distload=False, numprocesses=None, tx=[], basetemp=config.stash[_BASETEMP])
    # The controller has done this before any runner began.
    option.cacheclear = False
    # The controller counts the warnings of all runners.
    option.max_warnings = sys.maxsize
    path = getattr(option, "log_file", None) or config.pluginmanager.hasplugin("logging") and config.getini("log_file")
    if path and path != os.devnull:
        stem, ending = os.path.splitext(path)
        option.log_file = f"{stem}-{NUMBER}{ending}"
        link.hold("note", message=f"each runner writes its own {stem}-N{ending} beside {path}")
    yield


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(Runner(config), "makespan-runner")
    if not config.pluginmanager.hasplugin("xdist"):
        config.pluginmanager.register(XdistFixtures(), "makespan-xdist-fixtures")


class XdistFixtures:
    @pytest.fixture(scope="session")
    def worker_id(self, pytestconfig: Any) -> Any:
        return pytestconfig.workerinput["workerid"]

    @pytest.fixture(scope="session")
    def testrun_uid(self, pytestconfig: Any) -> Any:
        return pytestconfig.workerinput["testrunuid"]


class Runner:
    def __init__(self, config: pytest.Config) -> None:
        self._forwarder = Forwarder(config)
        config.pluginmanager.register(self._forwarder, "makespan-forwarder")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        """As under xdist, a file that does not load keeps no other from running."""
        config = session.config
        dump_stacks()
        if not config.stash[_JUDGES_SNAPSHOTS]:
            protect_snapshots(config)
        orders = Orders(session, self._list_tests(session), self._forwarder)
        config.pluginmanager.register(orders, "makespan-orders")
        # The binary counts the failures of all processes.
        config.option.maxfail = 0
        orders.serve()
        return True

    def pytest_enter_pdb(self) -> None:
        __tracebackhide__ = True
        pytest.fail("a runner has no terminal for a debugger; add --pdb, and the tests run in one process")

    def _list_tests(self, session: pytest.Session) -> Sequence[Test]:
        config = session.config
        suite = describe(config, session.items, config.stash[_DIST])
        for note in suite.notes:
            link.hold("note", message=note)
        failed = config.cache.get("cache/lastfailed", {}) if getattr(config.option, "failedfirst", False) else {}
        seed = getattr(config.option, "randomly_seed", None)
        self._forwarder.hold()
        link.send(
            "tests",
            protocol=1,
            runtime=RUNTIME,
            max_failures=config.option.maxfail or None,
            replay=[] if seed is None else [f"--randomly-seed={seed}"],
            looks_ahead=True,
            # The controller's status says what that means.
            may_be_empty=True,
            tests=[_listed(test, test.item.nodeid in failed) for test in suite.tests],
        )
        return suite.tests


def _listed(test: Test, goes_first: bool) -> dict[str, Any]:
    """With the names that pytest's own JUnit report has."""
    path, bracket, parameters = as_text(test.item.nodeid).partition("[")
    file, *names = path.split("::")
    *classes, name = file.removesuffix(".py").replace("/", "."), *names
    return {
        "id": test.id,
        "group": test.group + " (failed last time)" * goes_first,
        "priority": test.priority + _FAILED_FIRST * goes_first,
        "bundle": test.bundle,
        "follows": test.follows,
        "file": file,
        "class": ".".join(classes),
        "case": name + bracket + parameters,
    }
