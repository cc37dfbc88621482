"""Keeping the processes of one run from writing to the same files."""

from __future__ import annotations

import os
from pathlib import Path

import pytest

from .link import Link

# Options of pytest and of plugins that name a file or folder of a whole run.
REPORTS = ("htmlpath", "json_report_file", "report_log", "log_file", "benchmark_json")


def set_apart(config: pytest.Config, link: Link, name: str, scratch: str) -> None:
    """`name` is this process's alone."""
    option = config.option
    if path := getattr(option, "xmlpath", None):
        option.xmlpath = os.path.join(scratch, f"{name}.xml")
        link.send("report", path=os.path.abspath(os.path.expanduser(os.path.expandvars(path))), part=option.xmlpath)
    if config.getini("log_file") and not getattr(option, "log_file", None):
        option.log_file = config.getini("log_file")
    for report in REPORTS:
        path = getattr(option, report, None)
        is_asked_for = report != "json_report_file" or getattr(option, "json_report", False)
        if isinstance(path, (str, Path)) and is_asked_for and str(path) not in (os.devnull, "none"):
            stem, ending = os.path.splitext(path)
            setattr(option, report, f"{stem}-{name}{ending}")
            link.send("note", message=f"each process writes its own {stem}-N{ending} in place of {path}")
    if option.basetemp:
        # pytest empties this folder when it first needs it.
        os.makedirs(option.basetemp, exist_ok=True)
        option.basetemp = os.path.join(option.basetemp, name)


def leave_coverage_to_the_end(config: pytest.Config, link: Link) -> None:
    """No process sees all of it, so none may report or judge it."""
    plugin = config.pluginmanager.get_plugin("_cov")
    if not getattr(plugin, "cov_controller", None):
        return
    assert plugin
    if plugin.options.cov_fail_under:
        raise pytest.UsageError(
            "pytest-cov's fail-under would judge each process's part: give --cov-fail-under=0, "
            "and run `coverage combine && coverage report` afterwards"
        )
    plugin.options.cov_report = plugin.cov_controller.cov_report = {}
    link.send("note", message="coverage is in a file for each process: run `coverage combine`, and then report it")
