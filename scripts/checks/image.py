"""Puts the static binary into the image and runs it: schedule jobs, stop, start another on the volume, find them.

It needs no registry and no Docker engine, but root, buildah, podman and runc. The runtime image is an empty stand-in.
"""

import shlex
import shutil
import socket
import subprocess
import threading
import uuid
from pathlib import Path

from scripts.support.harness import ROOT, build_static, expect, free_port, listening, scratch

IMAGE = "localhost/makespan-check"
RUNTIME_BASE = f"{IMAGE}-empty-base"
PODMAN = ["podman", "--runtime", "runc"]
LIMITS = ["--ulimit", "nofile=1024:1024", "--ulimit", "nproc=1024:1024"]
NAME_SERVER = "127.0.0.153"


def run(*command: str | Path) -> str:
    return subprocess.check_output(command, cwd=ROOT, text=True).strip()


def commit(root: Path, image: str, *config: str) -> None:
    container = run("buildah", "from", "scratch")
    run("buildah", "add", "--quiet", container, root, "/")
    run("buildah", "config", *config, container)
    run("buildah", "commit", "--quiet", "--rm", container, image)


def has_image(name: str) -> bool:
    return name in run("buildah", "images", "--format", "{{.Name}}").split()


def build_image(*options: str) -> None:
    if not has_image(RUNTIME_BASE):
        # Like the real runtime image, it has no C library and no shell.
        with scratch() as root:
            (root / "etc").mkdir()
            commit(root, RUNTIME_BASE, "--env", "PATH=/usr/local/bin")
    usual = ["--isolation", "chroot", "--pull-never", "--layers", "--format", "docker", "--tag", IMAGE]
    run("buildah", "bud", *usual, "--build-arg", f"RUNTIME_IMAGE={RUNTIME_BASE}", *options, ".")


def documented_options(volume: str) -> list[str]:
    """Those of the README's `docker run` line, less the published port and the image."""
    readme = (ROOT / "README.md").read_text().replace("\\\n", "")
    words = shlex.split(next(line for line in readme.splitlines() if line.startswith("docker run")))[2:-1]
    port = words.index("-p")
    return [word.replace("makespan:/data", f"{volume}:/data") for word in words[:port] + words[port + 2 :]]


def answer_with_loopback(names: socket.socket) -> None:
    """A name server for which every name has the IPv4 address 127.0.0.1, and no other."""
    while True:
        query, asker = names.recvfrom(512)
        question = query[12 : query.index(b"\0", 12) + 5]
        wants_ipv4 = question[-4:-2] == b"\0\1"
        header = query[:2] + bytes([0x81, 0x80, 0, 1, 0, wants_ipv4, 0, 0, 0, 0])
        address = bytes([0xC0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4, 127, 0, 0, 1])
        names.sendto(header + question + address * wants_ipv4, asker)


def check_host_names(port: int) -> None:
    names = socket.socket(type=socket.SOCK_DGRAM)
    names.bind((NAME_SERVER, 53))
    threading.Thread(target=answer_with_loopback, args=[names], daemon=True).start()
    node = [
        *PODMAN,
        "run",
        "--rm",
        "--pull=never",
        "--network",
        "host",
        "--http-proxy=false",
        *LIMITS,
        "--dns",
        NAME_SERVER,
    ]
    for source, options in (("/etc/hosts", ["--add-host", "scheduler.test:127.0.0.1"]), ("DNS", [])):
        done = subprocess.run(
            [*node, *options, IMAGE, "health", "--server", f"http://scheduler.test:{port}"], check=False
        )
        expect(done.returncode == 0, f"with no C library, it finds a host through {source}")


def check_image() -> None:
    name, port = f"makespan-check-{uuid.uuid4()}", free_port()
    here = ["--pull=never", "--network", "host", "--name", name]
    here += ["-e", "MAKESPAN_ALLOWED_HOSTS=scheduler.test"]
    command = [*PODMAN, "run", *documented_options(name), *LIMITS, *here, "--cap-drop", "ALL", IMAGE]
    # By a flag, which the image's health check must follow.
    command += ["serve", "--listen", f"127.0.0.1:{port}"]
    try:
        with listening(command, port) as server:
            path = server.session(m=3)
            placed = server.post(f"{path}/batches", {"jobs": [{"size": size} for size in (5, 3, 4, 1)]})
            run(*PODMAN, "healthcheck", "run", name)
            expect(run(*PODMAN, "top", name, "huser").split()[1] == "65532", "it runs as a user of its own")
        expect(server.process.returncode == 0, "SIGTERM stops it cleanly")
        with listening(command, port) as server:
            found = server.get(f"{path}/jobs")["assignments"]
            expect(found == placed["assignments"], "another container finds the jobs on the volume")
            expect(b"<title>makespan" in server.send("GET", "/"), "it serves the page")
            expect(server.get("/v1/binary")["static"], "it offers a static binary")
            check_host_names(port)
    finally:
        run(*PODMAN, "volume", "rm", "--force", name)
    print("image size:", run("buildah", "images", "--format", "{{.Size}}", IMAGE))


if __name__ == "__main__":
    # In place of the Dockerfile's build stage.
    with scratch() as built:
        shutil.copy(build_static(), built)
        (built / "data").mkdir()
        build_image("--build-arg", f"BUILD_IMAGE={RUNTIME_BASE}", "--build-context", f"build={built}")
    check_image()
