"""A runner as the controller's plugins see it: with the attributes of xdist's nodes that they use."""

from __future__ import annotations

import os
import platform
import sys
from types import SimpleNamespace
from typing import Any

import pytest


class Gateway:
    def __init__(self, id: str) -> None:
        self.id = id
        self.spec = SimpleNamespace(id=id, popen=True, chdir=None, ssh=None, socket=None, python=None, env={})

    def _rinfo(self) -> SimpleNamespace:
        return SimpleNamespace(
            platform=sys.platform, version_info=tuple(sys.version_info), executable=sys.executable, cwd=os.getcwd()
        )


class Node:
    def __init__(self, config: pytest.Config, gateway: Gateway, manager: Any, workerinput: dict[str, Any]) -> None:
        self.config, self.gateway, self.nodemanager, self.workerinput = config, gateway, manager, workerinput
        self.shutting_down = False
        self.workerinfo = {
            "id": gateway.id,
            "spec": gateway.spec,
            "version": sys.version,
            "version_info": tuple(sys.version_info),
            "sysplatform": sys.platform,
            "platform": f"{platform.system()}-{platform.release()}",
            "executable": sys.executable,
            "cwd": os.getcwd(),
        }

    def __repr__(self) -> str:
        return f"<WorkerController {self.gateway.id}>"

    def for_another_process(self) -> Node:
        """A replacement takes over a slot's name and input, but has reports and an output of its own."""
        node = Node.__new__(Node)
        vars(node).update(vars(self), shutting_down=False)
        vars(node).pop("workeroutput", None)
        return node
