"""The controller, which pytest loads through PYTEST_PLUGINS. It runs no test, as xdist's does not.

It passes what this node's runners report through pytest's own hooks. So the terminal, the reports, the cache and
each plugin's summary are pytest's own.
"""

from __future__ import annotations

import os
import sys
import traceback
import uuid
from collections.abc import Generator
from types import SimpleNamespace
from typing import Any

import pytest

from .node import Gateway, Node
from .packing import pack
from .process import link
from .relay import Relay
from .suite import as_text, protect_snapshots

_SLOTS = os.environ.pop("MAKESPAN_SLOTS").split(",")
_SEES_ALL_TESTS = os.environ.pop("MAKESPAN_SEES_ALL") == "true"
_FIRST_ENVIRONMENT = dict(os.environ)
# With these options pytest runs no test, needs a terminal, or takes all tests before a failure to have passed.
_PLAIN_OPTIONS = (
    *("collectonly", "help", "version", "markers", "showfixtures", "show_fixtures_per_test"),
    *("setuponly", "setupplan", "usepdb", "trace", "looponfail", "cacheshow"),
    *("stepwise", "stepwise_skip", "stepwise_reset"),
)


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, Any, None]:
    given = early_config.known_args_namespace
    if any(getattr(given, option, None) for option in _PLAIN_OPTIONS) or getattr(given, "numprocesses", None) == 0:
        link.send("plain")
        os._exit(0)
    _distribute(given)
    if failure := (yield).excinfo:
        _tell_of(failure[1])


def _tell_of(error: BaseException) -> None:
    """For the server, which does not see what pytest prints."""
    cause = error.__cause__ or error
    frames = traceback.format_tb(cause.__traceback__, limit=-5)
    link.send("error", message=as_text("".join([*traceback.format_exception_only(type(cause), cause), *frames])))


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, None]:
    del _SLOTS[_most_runners(config) :]
    _distribute(config.option)
    yield


def _most_runners(config: pytest.Config) -> int:
    """A project may have only so many databases. xdist's own answer to the hook is the number of cores."""
    hook = getattr(config.hook, "pytest_xdist_auto_num_workers", None)
    own = [it for it in hook.get_hookimpls() if not it.function.__module__.startswith("xdist.")] if hook else []
    answers = (it.function(*[config][: len(it.argnames)]) for it in reversed(own))
    limits = [getattr(config.option, "maxprocesses", None), next((it for it in answers if isinstance(it, int)), None)]
    return min([len(_SLOTS), *(max(limit, 1) for limit in limits if limit is not None)])


def _distribute(options: Any) -> None:
    """Plugins tell a controller by xdist's options."""
    options.numprocesses = len(_SLOTS)
    options.maxprocesses = None
    if getattr(options, "dist", "no") == "no":
        options.dist = "load"


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    if config.option.dist == "each":
        raise pytest.UsageError("--dist each would run each test in every worker, and `makespan test` runs it once")
    plugins = config.pluginmanager
    for name in ("dsession", "terminaldistreporter"):
        if plugins.hasplugin(name):
            plugins.unregister(name=name)
    plugins.register(Controller(config), "dsession")


class Controller:
    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._nodes: dict[str, Node] = {}

    def pytest_internalerror(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        if not self._nodes:
            _tell_of(excinfo.value)

    @pytest.hookimpl(trylast=True)
    def pytest_sessionstart(self) -> None:
        """The runners have waited for this, so they find what a conftest has set up for them."""
        config, gateways = self._config, [Gateway(f"gw{slot}") for slot in _SLOTS]
        uid = getattr(config.option, "testrunuid", None) or uuid.uuid4().hex
        manager = SimpleNamespace(roots=[], specs=[gateway.spec for gateway in gateways], testrunuid=uid, config=config)
        Relay.call(config, "pytest_xdist_setupnodes", config=config, specs=manager.specs)
        for slot, gateway in zip(_SLOTS, gateways):
            workerinput = {"workerid": gateway.id, "workercount": len(_SLOTS), "testrunuid": uid, "mainargv": sys.argv}
            self._nodes[slot] = Node(config, gateway, manager, workerinput)
            Relay.call(config, "pytest_xdist_newgateway", gateway=gateway)
            Relay.call(config, "pytest_configure_node", node=self._nodes[slot])
        inputs = {slot: pack(self._input_of(node)) for slot, node in self._nodes.items()}
        link.send("controls", inputs=inputs, shows_stderr=getattr(config.option, "capture", "no") == "no")

    def _can_judge_snapshots(self) -> bool:
        """Where xdist is installed, a recent syrupy gathers its workers' snapshots in the controller."""
        gathers = hasattr(getattr(self._config, "_syrupy", None), "add_worker_report")
        return _SEES_ALL_TESTS and gathers and self._config.pluginmanager.hasplugin("xdist")

    def _input_of(self, node: Node) -> dict[str, Any]:
        config, names = self._config, {*os.environ, *_FIRST_ENVIRONMENT}
        changed = {name: os.environ.get(name) for name in names if os.environ.get(name) != _FIRST_ENVIRONMENT.get(name)}
        folders = getattr(config, "_tmp_path_factory", None)
        options = {name: value for name, value in vars(config.option).items() if isinstance(value, (int, float, str))}
        return {
            "workerinput": node.workerinput,
            "environment": {**changed, **node.gateway.spec.env, "PYTEST_XDIST_WORKER_COUNT": str(len(_SLOTS))},
            "basetemp": folders and str(folders.getbasetemp() / f"popen-{node.gateway.id}"),
            "judges_snapshots": self._can_judge_snapshots(),
            "options": {} if config.pluginmanager.hasplugin("xdist") else options,
        }

    def pytest_collection(self) -> bool:
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        link.let_greenlets_run()
        Relay(session, self._nodes).run()
        return True

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_sessionfinish(self) -> Generator[None, Any, None]:
        """syrupy has nothing to say here unless a runner has found snapshots."""
        reports = getattr(getattr(self._config, "_syrupy", None), "_worker_reports", [])
        is_idle = not (self._can_judge_snapshots() and any(report.get("extensions", True) for report in reports))
        if is_idle:
            protect_snapshots(self._config)
        yield
        if is_idle:
            self._config.option.disable_unused_snapshots = False
