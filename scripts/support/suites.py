"""Real test suites for the checks, and what their runners report."""

import importlib.util
import json
import os
import shutil
import subprocess
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

from scripts.support.walkthrough import blocks_of

PLANTED = "def test_planted():\n    assert False\n"


def write(folder: Path, files: dict[str, str]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


def copy_toolz_tests(folder: Path) -> None:
    """The wheel of toolz ships its tests."""
    spec = importlib.util.find_spec("toolz")
    assert spec and spec.origin, "install scripts/requirements.txt"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(spec.origin).parent / "tests", folder / "tests", ignore=ignore)
    write(folder, {"pytest.ini": "[pytest]\n"})


def recipes(page: str, heading: str) -> list[str]:
    return blocks_of(page, "sh", heading)


def environment(binary: Path, **variables: object) -> dict[str, str]:
    path = f"{binary.parent}{os.pathsep}{os.environ['PATH']}"
    return {**os.environ, "PATH": path, **{name: str(value) for name, value in variables.items()}}


def shell(script: str, folder: Path, env: dict[str, str]) -> subprocess.CompletedProcess[str]:
    return subprocess.run(["sh", "-c", script], cwd=folder, env=env, capture_output=True, text=True, check=False)


def tests_run(reports: Path) -> Counter[str]:
    """How often each test is in the JUnit reports and Go event logs below this folder."""
    names: list[str] = []
    for report in reports.rglob("*.xml"):
        cases = ElementTree.parse(report).iter("testcase")
        names += [f"{case.get('classname')}::{case.get('name')}" for case in cases if case.get("name")]
    for report in reports.rglob("*.jsonl"):
        events = map(json.loads, report.read_text().splitlines())
        names += [event["Test"] for event in events if event["Action"] == "run"]
    return Counter(names)
