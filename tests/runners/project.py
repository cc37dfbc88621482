"""A user's project in a folder, and what came of a command in it."""

from __future__ import annotations

import os
import shutil
import subprocess
from dataclasses import dataclass
from xml.etree import ElementTree

from scripts.support.harness import ROOT
from scripts.support.suites import write

CASES = ROOT / "tests/data/runners"
PASSING_FILES = {f"test_fine_{at}.py": "def test_one(): pass\ndef test_two(): pass\n" for at in range(10)}


@dataclass
class Run:
    status: int
    output: str

    def __repr__(self):
        return f"status {self.status}\n{self.output}"

    def named(self, prefix):
        """The ids on the summary's lines that begin so."""
        lines = (line for line in self.output.splitlines() if line.startswith(prefix))
        return sorted(line[len(prefix) :].split()[0] for line in lines)

    @property
    def failed(self):
        return self.named("FAILED ")


class Project:
    def __init__(self, binary, parent, venv):
        self.folder, self.venv = parent / "project", venv
        self.folder.mkdir()
        kept = {name: os.environ[name] for name in ("HOME", "LANG", "TMPDIR") if name in os.environ}
        path = os.pathsep.join([str(binary.parent), str(venv / "bin"), os.environ["PATH"]])
        self.env = {**kept, "PATH": path, "XDG_CACHE_HOME": str(parent / "cache")}

    def write(self, files):
        write(self.folder, files)

    def read(self, name):
        return (self.folder / name).read_text()

    def add_case(self, name):
        shutil.copytree(CASES / "pytest" / name, self.folder, dirs_exist_ok=True)
        self.write(PASSING_FILES)

    def start(self, line, **variables):
        return subprocess.Popen(
            ["sh", "-c", line],
            cwd=self.folder,
            env={**self.env, **{name: str(value) for name, value in variables.items()}},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, line, **variables):
        return finish(self.start(line, **variables))

    def results(self, report):
        """Each test of a JUnit report, with how it ended."""
        cases = [case for case in ElementTree.parse(self.folder / report).iter("testcase") if case.get("name")]
        endings = {"failure", "error", "skipped"}
        return sorted(
            (case.get("classname"), case.get("name"), *sorted({child.tag for child in case} & endings))
            for case in cases
        )


def finish(process):
    try:
        output = process.communicate(timeout=600)[0]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, 9)
        raise
    print(output[-5000:])
    return Run(process.returncode, output)
