"""What a queue must know of collected tests: their groups, their priorities, and which may not be parted."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import pytest

# Below that, the priorities are for the tests that flush a database.
MOST_PHASES = 50


@dataclass
class Test:
    __test__ = False

    item: pytest.Item
    id: str
    group: str
    priority: int
    # Whether it belongs right after the test before it.
    follows: bool
    # Tests with the same bundle are one job.
    bundle: str | None = None


@dataclass
class Suite:
    tests: list[Test]
    notes: list[str] = field(default_factory=list)


def describe(config: pytest.Config, items: list[pytest.Item], dist: str = "no") -> Suite:
    """`dist` is what pytest-xdist's --dist was set to."""
    seen: Counter[str] = Counter()
    phases: dict[str, int] = {"": 0}
    has_django = config.pluginmanager.hasplugin("django")
    suite = Suite([])
    stretch = None
    for item in items:
        id = as_text(item.nodeid)
        seen[id] += 1
        parameters = _parameters(item, "session")
        phase = min(phases.setdefault(parameters, len(phases)), MOST_PHASES - 1)
        flushes = has_django and _flushes_database(item)
        group = file_of(item) + parameters + (" (flushes the database)" if flushes else "")
        id += f" ({seen[id]})" if seen[id] > 1 else ""
        before, stretch = stretch, _stretch_of(item)
        follows = stretch is not None and stretch == before
        suite.tests.append(Test(item, id, as_text(group), -phase - MOST_PHASES * flushes, follows))
    _bundle(suite, config, dist)
    return suite


def as_text(text: str) -> str:
    """Without what UTF-8 or an id cannot hold."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\0")


def file_of(item: pytest.Item) -> str:
    return item.nodeid.partition("::")[0]


def protect_snapshots(config: pytest.Config) -> None:
    """syrupy takes the snapshots of the tests that ran elsewhere for unused."""
    if session := getattr(config, "_syrupy", None):
        config.option.warn_unused_snapshots = True
        config.option.disable_unused_snapshots = True
        session.remove_unused_snapshots = lambda *_, **__: None


def _stretch_of(item: pytest.Item) -> object:
    """What it shares with its neighbours beside the module: the values of the module's fixtures, or its class."""
    outermost = next((node for node in item.listchain() if isinstance(node, pytest.Class)), None)
    return _parameters(item, "package", "module") or outermost


def _parameters(item: pytest.Item, *wanted: str) -> str:
    """Tests that go by these, one after the other, set each fixture up once in a process."""
    call = getattr(item, "callspec", None)
    scopes = getattr(call, "_arg2scope", {})
    shared = sorted(name for name, scope in scopes.items() if scope.value in wanted)
    return "".join(f" ({name} {call.indices[name]})" for name in shared) if call else ""


def _flushes_database(item: pytest.Item) -> bool:
    """pytest-django runs these after the tests that rely on what migrations have put there."""
    bases = {f"{base.__module__}.{base.__name__}" for base in getattr(getattr(item, "cls", None), "__mro__", ())}
    if "django.test.testcases.TransactionTestCase" in bases:
        return "django.test.testcases.TestCase" not in bases
    if mark := item.get_closest_marker("django_db"):
        options = {**dict(zip(("transaction", "reset_sequences"), mark.args)), **mark.kwargs}
        if options.get("transaction") or options.get("reset_sequences"):
            return True
    return not {"transactional_db", "live_server"}.isdisjoint(getattr(item, "fixturenames", ()))


def _bundle(suite: Suite, config: pytest.Config, dist: str) -> None:
    """Tests that share a tie, directly or through others, become a bundle."""
    ties = _Ties(config, [test.item for test in suite.tests], dist)
    leaders: dict[str, str] = {}

    def leader(tie: str) -> str:
        while leaders.setdefault(tie, tie) != tie:
            tie = leaders[tie]
        return tie

    tied = [(test, own) for test in suite.tests if (own := ties.of(test.item))]
    for _, own in tied:
        names = {leader(tie) for tie in own}
        leaders.update(dict.fromkeys(names, min(names)))
    for test, own in tied:
        test.bundle = as_text(leader(own[0]))
    suite.notes += ties.notes


class _Ties:
    """The reasons for which a test must run in one process with others, in the collected order."""

    def __init__(self, config: pytest.Config, items: list[pytest.Item], dist: str) -> None:
        plugins = config.pluginmanager
        self.notes: list[str] = []
        self._has_dependencies = any(getattr(p, "__name__", "") == "pytest_dependency" for p in plugins.get_plugins())
        self._marks_all = self._has_dependencies and _is_true(config.getini("automark_dependency"))
        self._by_scope = dist == "loadscope"
        # Two processes would each rewrite a file of snapshots.
        self._by_file = dist == "loadfile" or bool(getattr(config.option, "update_snapshots", False))
        orders = any(getattr(p, "__name__", "").startswith("pytest_order") for p in plugins.get_plugins())
        prefix = getattr(config.option, "order_marker_prefix", None)
        ordered = [item for item in items if orders and _order_marks(item, prefix)]
        dependent = [item for item in items if self._has_dependencies and _dependency_scope(item)]
        self._files = {file_of(item) for item in ordered + dependent}
        self._spans_files = any(_dependency_scope(item) in ("session", "package") for item in dependent)
        order_scope = getattr(config.option, "order_scope", None) or "session"
        self._is_all_tied = order_scope == "session" and any(_orders_files(item, prefix) for item in ordered)
        if self._is_all_tied:
            self.notes.append(
                "pytest-order's marks order the whole suite, so it runs as one job; "
                "give --order-scope=module if they need only order their own files"
            )
        self._is_all_tied |= self._spans_files and self._marks_all

    def of(self, item: pytest.Item) -> list[str]:
        if self._is_all_tied:
            return ["all tests, in their order"]
        marks = item.iter_markers("xdist_group")
        ties = [f"xdist_group {mark.args[0] if mark.args else mark.kwargs.get('name', 'default')}" for mark in marks]
        if self._by_file or file_of(item) in self._files:
            ties.append(file_of(item))
        elif self._by_scope:
            ties.append(item.nodeid.partition("[")[0].rpartition("::")[0] or file_of(item))
        if self._spans_files and _dependency_scope(item):
            ties.append("tests with dependencies")
        return ties


def _is_true(value: Any) -> bool:
    return str(value).lower() in ("1", "yes", "y", "true", "t", "on")


def _order_marks(item: pytest.Item, prefix: str | None) -> list[pytest.Mark]:
    """`run` is pytest-ordering's."""
    return [
        mark for mark in item.iter_markers() if mark.name in ("order", "run") or prefix and mark.name.startswith(prefix)
    ]


def _orders_files(item: pytest.Item, prefix: str | None) -> bool:
    """A number places a test among all others, and a label with a path before or after another file's."""
    for mark in _order_marks(item, prefix):
        labels = str([mark.kwargs.get(side) for side in ("before", "after")])
        if mark.args or not mark.kwargs or mark.kwargs.keys() - {"before", "after"} or ".py" in labels:
            return True
    return False


def _dependency_scope(item: pytest.Item) -> str | None:
    # A call of `depends` inside a test can name any scope.
    module = getattr(item, "module", None)
    if getattr(vars(module).get("depends") if module else None, "__module__", None) == "pytest_dependency":
        return "session"
    mark = item.get_closest_marker("dependency")
    return str(mark.kwargs.get("scope", "module")) if mark else None
