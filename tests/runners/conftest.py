"""The binary, a server, and environments for the versions of pytest, RSpec and the plugins that we claim."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import rubies
from project import Project
from scripts.support import harness


def environment(name):
    """Kept between runs. OLDEST_PYTHON and NEWEST_PYTHON name other interpreters."""
    python = os.environ.get(f"{name.upper()}_PYTHON", sys.executable)
    wanted = Path(__file__).with_name(f"{name}.txt")
    folder, content = harness.TARGET / f"pytest-{name}", f"{python}\n{wanted.read_text()}"
    stamp = folder / "installed"
    if not stamp.exists() or stamp.read_text() != content:
        subprocess.run([python, "-m", "venv", "--clear", folder], check=True)
        subprocess.run([folder / "bin/pip", "install", "--quiet", "--requirement", wanted], check=True)
        stamp.write_text(content)
    return folder


@pytest.fixture(scope="session")
def binary():
    return harness.build()


@pytest.fixture
def server(binary):
    with harness.makespan(binary) as server:
        yield server


@pytest.fixture
def project(binary, tmp_path):
    return Project(binary, tmp_path, environment("newest"))


@pytest.fixture(params=[pytest.param("oldest", marks=pytest.mark.oldest), "newest"])
def each_pytest(binary, tmp_path, request):
    return Project(binary, tmp_path, environment(request.param))


@pytest.fixture
def with_plugins(binary, tmp_path):
    """Apart from the others, since pytest-randomly shuffles every suite."""
    project = Project(binary, tmp_path, environment("plugins"))
    project.write({"pytest.ini": "[pytest]\naddopts = -p no:randomly\n"})
    return project


@pytest.fixture
def with_retrying_plugins(binary, tmp_path):
    """They clash, so a test loads the one that it needs."""
    project = Project(binary, tmp_path, environment("retries"))
    project.env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    return project


@pytest.fixture
def without_xdist(binary, tmp_path):
    return Project(binary, tmp_path, environment("bare"))


@pytest.fixture(params=[pytest.param(rubies.oldest, marks=pytest.mark.oldest), rubies.newest])
def ruby(request):
    return request.param()


@pytest.fixture
def each_rspec(project, ruby):
    ruby.use_in(project)
    return project
