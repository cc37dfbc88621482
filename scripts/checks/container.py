"""As the stage `image`, with the Dockerfile's own build stage.

It also needs debootstrap: the build image is a stand-in, made of Debian and the local Rust toolchain.
"""

import os
import shutil
from pathlib import Path

from scripts.checks.image import IMAGE, build_image, check_image, commit, has_image, run
from scripts.support.harness import scratch

BUILD_BASE = f"{IMAGE}-build-base"


def make_build_base() -> None:
    mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Codename: bookworm").split()[0]
    with scratch() as folder:
        root = folder / "root"
        run("debootstrap", "--variant=minbase", "--include=gcc,libc6-dev", "bookworm", root, mirror)
        shutil.copytree(run("rustc", "--print", "sysroot"), root / "opt/rust", ignore=shutil.ignore_patterns("doc"))
        commit(root, BUILD_BASE, "--env", "PATH=/opt/rust/bin:/usr/bin:/bin", "--env", "CARGO_NET_OFFLINE=true")


if __name__ == "__main__":
    if not has_image(BUILD_BASE):
        make_build_base()
    run("cargo", "fetch", "--locked")
    registry = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo")) / "registry"
    build_image("--build-arg", f"BUILD_IMAGE={BUILD_BASE}", "--volume", f"{registry}:/root/.cargo/registry")
    check_image()
