"""Validates the compose files and the Kubernetes manifest, and runs the proxy's own config in front
of three local replicas.

Needs haproxy, PostgreSQL and docker-compose; no Docker engine.
"""

import os
import re
import shutil
import subprocess
from contextlib import ExitStack

import yaml

from scripts.support.harness import (
    ROOT,
    Server,
    build,
    expect,
    free_port,
    listening,
    makespan,
    postgres,
    proxy_for,
    scratch,
)


def check_compose() -> None:
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]

    def is_valid(file: str, **secrets: str) -> bool:
        command, env = [*compose, "-f", file, "config", "--quiet"], {"PATH": os.environ["PATH"], **secrets}
        return subprocess.run(command, cwd=ROOT, env=env, capture_output=True, check=False).returncode == 0

    expect(is_valid("docker-compose.yml"), "docker-compose.yml is valid")
    replicas = "docker-compose.replicas.yml"
    expect(is_valid(replicas, POSTGRES_PASSWORD="p", MAKESPAN_API_KEYS="a:b"), f"{replicas} is valid")
    expect(not is_valid(replicas), "it needs its secrets")


def check_kubernetes() -> None:
    def is_valid(manifest: str) -> bool:
        with scratch() as folder:
            (folder / "manifest.yaml").write_text(manifest)
            command = ["kubernetes-validate", "--strict", "manifest.yaml"]
            return subprocess.run(command, cwd=folder, capture_output=True, check=False).returncode == 0

    manifest = (ROOT / "deploy/kubernetes.yaml").read_text()
    expect(is_valid(manifest), "deploy/kubernetes.yaml fits the schema")
    expect(is_valid((ROOT / "deploy/kubernetes-replicas.yaml").read_text()), "so does the one with replicas")
    expect(not is_valid(manifest.replace("fsGroup", "fsGroop")), "which refuses an unknown field")
    container = next(yaml.safe_load_all(manifest))["spec"]["template"]["spec"]["containers"][0]
    env, port = {variable["name"]: variable.get("value", "a:b") for variable in container["env"]}, free_port()
    with listening([build(), "--listen", f"127.0.0.1:{port}", "--store", "memory"], port, env) as server:
        for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
            answer = server.send("GET", container[probe]["httpGet"]["path"], Host="192.0.2.7:8080")
            expect(answer, f"with its settings, the {probe} is answered")


def check_proxy() -> None:
    with ExitStack() as stack:
        url = stack.enter_context(postgres())
        replicas = [stack.enter_context(makespan(build(), url, key="k")) for _ in range(3)]
        proxy = stack.enter_context(proxy_for(replicas))

        def those_with(series: bytes) -> list[Server]:
            return [one for one in replicas if re.search(series + rb".*\} [1-9]", one.send("GET", "/metrics"))]

        path = proxy.session(m=4)
        placed = [proxy.post(f"{path}/jobs", {"size": size}) for size in range(30)]
        (owner,) = those_with(b"placements_total")
        for number in range(60):
            proxy.post(f"{proxy.session(id=f's{number}', m=2)}/jobs", {"size": 1})
            proxy.post("/v1/plans", {"m": 2, "jobs": [1]})
        for series in b"placements_total", b'route="/v1/plans"':
            expect(those_with(series) == replicas, f"all replicas have {series.decode()}, and a session has one")
        owner.process.terminate()
        owner.process.wait()
        placed += [proxy.post(f"{path}/jobs", {"size": size}) for size in range(30)]
        expect(proxy.get(f"{path}/jobs")["assignments"] == placed, "no request fails with its replica gone")


if __name__ == "__main__":
    check_compose()
    check_kubernetes()
    check_proxy()
