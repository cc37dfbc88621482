"""A real server, built by cargo."""

import sys
from pathlib import Path

import pytest

from makespan import Client

sys.path.insert(0, str(Path(__file__).parents[3] / "scripts"))
import harness


@pytest.fixture(scope="session")
def binary():
    return harness.build()


@pytest.fixture
def server(binary):
    with harness.makespan(binary, key="key") as server:
        yield server


@pytest.fixture
def client(server):
    with Client(server.url, server.key) as client:
        yield client
