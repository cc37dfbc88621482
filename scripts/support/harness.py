"""Starting servers on loopback and calling them."""

import http.client
import json
import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).resolve()
NOBODY = 65534


def build(*arguments: str) -> Path:
    """Returns the path of the `makespan` binary, or of the one that CHECKED_BINARY names."""
    # With an example among the targets, the dependencies that `cargo test` built are used again.
    targets = [] if "--release" in arguments else ["--bins", "--examples"]
    return _built(["build", "--locked", *targets, *arguments], "release" if "--release" in arguments else "debug")


def build_static() -> Path:
    return _built(["static"], "release")


def _built(command: list[str], profile: str) -> Path:
    if given := os.environ.get("CHECKED_BINARY"):
        return Path(given)
    # .ci/run sets it once it has built both.
    if not os.environ.get("BUILT"):
        subprocess.run(["cargo", "--quiet", *command], cwd=ROOT, check=True)
    return TARGET / profile / "makespan"


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="makespan-") as folder:
        yield Path(folder)


@dataclass
class Server:
    port: int
    process: subprocess.Popen[bytes]
    key: str = ""

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def send(self, method: str, path: str, body: bytes | None = None, **headers: str) -> bytes:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, path, body, {"Authorization": f"Bearer {self.key}", **headers})
            response = connection.getresponse()
            answer = response.read()
        finally:
            connection.close()
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {answer[:300]!r}")
        return answer

    def get(self, path: str) -> Any:
        return json.loads(self.send("GET", path))

    def post(self, path: str, body: object) -> Any:
        return json.loads(self.send("POST", path, json.dumps(body).encode()))

    def session(self, **fields: object) -> str:
        return f"/v1/sessions/{self.post('/v1/sessions', fields)['id']}"

    def let_memory_settle(self) -> None:
        """The allocator gives freed memory back after a delay, when it is next used."""
        for _ in range(30):
            time.sleep(0.1)
            self.get("/v1/sessions?limit=1")

    def memory(self, field: str = "VmRSS") -> int:
        """In bytes."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(status.split(f"{field}:")[1].split()[0])


@contextmanager
def listening(
    command: Sequence[str | Path], port: int, env: Mapping[str, str] | None = None, **options: Any
) -> Iterator[Server]:
    """Runs `command` from the moment that it accepts on `port`, and then ends it with SIGTERM."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, env={**os.environ, **(env or {})}, stdout=log, stderr=log, **options)
        try:
            deadline = time.monotonic() + 60
            while not accepts(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise RuntimeError(f"{command[0]} did not start: {log.read().decode()}")
                time.sleep(0.005)
            yield Server(port, process)
        finally:
            process.terminate()
            process.wait(60)


def accepts(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def makespan(binary: Path, store: str = "memory", key: str = "", cwd: Path | None = None) -> Iterator[Server]:
    port = free_port()
    command: list[str | Path] = [binary, "--listen", f"127.0.0.1:{port}", "--store", store]
    with listening(command, port, {"MAKESPAN_API_KEYS": key and f"check:{key}"}, cwd=cwd) as server:
        server.key = key
        server.get("/readyz")
        yield server


@contextmanager
def proxy_for(replicas: Sequence[Server]) -> Iterator[Server]:
    """HAProxy with the config that is shipped, whose three places these take in turn."""
    port, config = free_port(), ROOT / "deploy/haproxy.cfg"
    addresses = {f"REPLICA_{at + 1}": f"127.0.0.1:{replicas[at % len(replicas)].port}" for at in range(3)}
    with listening(["haproxy", "-db", "-f", config], port, {"BIND": f"127.0.0.1:{port}", **addresses}) as proxy:
        proxy.key = replicas[0].key
        yield proxy


@contextmanager
def postgres() -> Iterator[str]:
    """A new cluster with its default settings; yields its URL."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    with scratch() as folder:
        options: dict[str, Any] = {"cwd": folder, "stdout": subprocess.DEVNULL}
        if os.geteuid() == 0:
            os.chown(folder, NOBODY, NOBODY)
            options |= {"user": NOBODY, "group": NOBODY}
        port = free_port()
        subprocess.check_call([programs / "initdb", "-D", "data", "-U", "makespan", "-A", "trust"], **options)
        control: list[str | Path] = [programs / "pg_ctl", "-D", "data", "-l", "log", "-w"]
        subprocess.check_call([*control, "-o", f"-p {port} -k {folder} -h 127.0.0.1", "start"], **options)
        try:
            yield f"postgres://makespan@127.0.0.1:{port}/postgres"
        finally:
            subprocess.check_call([*control, "-m", "immediate", "stop"], **options)


def expect(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"failed: {what}")
    print(f"ok: {what}", flush=True)
