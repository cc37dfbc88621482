"""`pytest --makespan-queue ID`: the options. Without that one, nothing else of the plugin is loaded."""

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("makespan", "taking tests from a makespan queue").addoption
    add("--makespan-queue", metavar="ID", help="share the tests with all nodes that give this id")
    add("--makespan-server", metavar="URL", help="default: MAKESPAN_SERVER, or http://127.0.0.1:8080")
    add("--makespan-history", metavar="NAME", help="the history that gives estimates and learns durations")
    add("--makespan-by", choices=["file", "test"], default="file", help="what a job is; default: file")
    add("--makespan-workers", type=int, default=1, metavar="M", help="the number of nodes expected")
    add("--makespan-name", metavar="NAME", help="this node's name, which no other may have")
    add("--makespan-lease-seconds", type=int, default=60, metavar="SECONDS", help="how long a node may be silent")


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("makespan_queue") is None:
        return
    if config.getoption("numprocesses", None):
        raise pytest.UsageError("--makespan-queue cannot be used with -n: start one pytest for each worker instead")
    from .pytest_node import Node

    config.pluginmanager.register(Node(config), "makespan-node")
