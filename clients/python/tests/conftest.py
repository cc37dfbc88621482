"""A real server, built by cargo."""

import pytest

from makespan import Client
from scripts.support import harness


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
