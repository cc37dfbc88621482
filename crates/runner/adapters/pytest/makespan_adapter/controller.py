"""The controller, which pytest loads through PYTEST_PLUGINS. It runs no test, as xdist's does not.

It passes what this node's runners report through pytest's own hooks. So the terminal, the reports, the cache and
each plugin's summary are pytest's own.
"""

from __future__ import annotations

import os
import sys
import uuid
from collections.abc import Generator
from types import SimpleNamespace
from typing import Any

import pytest

from .node import Gateway, Node
from .packing import pack
from .process import link
from .relay import Relay
from .suite import protect_snapshots

_SLOTS = os.environ.pop("MAKESPAN_SLOTS").split(",")
_SEES_ALL_TESTS = os.environ.pop("MAKESPAN_SEES_ALL") == "true"
_FIRST_ENVIRONMENT = dict(os.environ)
# With these options pytest runs no test, or needs a terminal.
_PLAIN_OPTIONS = (
    *("collectonly", "help", "version", "markers", "showfixtures", "show_fixtures_per_test"),
    *("setuponly", "setupplan", "usepdb", "trace", "looponfail", "cacheshow"),
)


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, Any, None]:
    given = early_config.known_args_namespace
    if any(getattr(given, option, None) for option in _PLAIN_OPTIONS):
        link.send("plain")
        os._exit(0)
    _distribute(given)
    yield


@pytest.hookimpl(hookwrapper=True)
def pytest_cmdline_main(config: pytest.Config) -> Generator[None, Any, None]:
    _distribute(config.option)
    yield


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

    @pytest.hookimpl(trylast=True)
    def pytest_sessionstart(self) -> None:
        """The runners have waited for this, so they find what a conftest has set up for them."""
        config, gateways = self._config, [Gateway(f"gw{slot}") for slot in _SLOTS]
        uid = getattr(config.option, "testrunuid", None) or uuid.uuid4().hex
        manager = SimpleNamespace(roots=[], specs=[gateway.spec for gateway in gateways], testrunuid=uid, config=config)
        if not self._can_judge_snapshots():
            protect_snapshots(config)
        Relay.call(config, "pytest_xdist_setupnodes", config=config, specs=manager.specs)
        for slot, gateway in zip(_SLOTS, gateways):
            workerinput = {"workerid": gateway.id, "workercount": len(_SLOTS), "testrunuid": uid, "mainargv": sys.argv}
            self._nodes[slot] = Node(config, gateway, manager, workerinput)
            Relay.call(config, "pytest_xdist_newgateway", gateway=gateway)
            Relay.call(config, "pytest_configure_node", node=self._nodes[slot])
        link.send("controls", inputs={slot: pack(self._input_of(node)) for slot, node in self._nodes.items()})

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
            "environment": {**changed, **node.gateway.spec.env},
            "basetemp": folders and str(folders.getbasetemp() / f"popen-{node.gateway.id}"),
            "judges_snapshots": self._can_judge_snapshots(),
            "options": {} if config.pluginmanager.hasplugin("xdist") else options,
        }

    def pytest_collection(self) -> bool:
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        Relay(session, self._nodes).run()
        return True
