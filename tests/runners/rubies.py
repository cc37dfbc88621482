"""The two sets of Ruby, RSpec and SimpleCov that we claim: Debian 12's, and those of Debian's unstable suite."""

from __future__ import annotations

import os
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from scripts.support import harness

GEMS = "usr/share/rubygems-integration/all"
NEWEST = ("rspec-core", "rspec-expectations", "rspec-mocks", "rspec-support", "diff-lcs", "rspec-junit-formatter")


@dataclass
class Ruby:
    suite: str
    # The program and the gems, where they are not the machine's own.
    bin: Path | None = None
    gems: Path | None = None

    def use_in(self, project, with_parallel_tests=False):
        """SimpleCov loads parallel_tests wherever it finds that gem."""
        extra = unpack(self.suite, "parallel-tests", "parallel") if with_parallel_tests else None
        if folders := [folder for folder in (self.gems, extra) if folder]:
            # After a last separator come the usual folders.
            project.env["GEM_PATH"] = "".join(f"{folder}{os.pathsep}" for folder in folders)
        if self.bin:
            project.env["PATH"] = f"{self.bin}{os.pathsep}{project.env['PATH']}"


def oldest():
    return Ruby("bookworm")


@cache
def newest():
    prefix = harness.TARGET / "ruby-newest"
    if not (prefix / "bin/ruby").exists():
        subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "ruby=3.4"], check=True)
    rspec = prefix / "bin/rspec"
    rspec.write_text(f"#!{prefix}/bin/ruby\nload Gem.activate_bin_path('rspec-core', 'rspec')\n")
    rspec.chmod(0o755)
    return Ruby("sid", prefix / "bin", unpack("sid", "simplecov", *NEWEST))


@cache
def unpack(suite, *gems):
    """Into a folder for GEM_PATH. Nothing is installed on the machine."""
    folder = harness.TARGET / f"gems-{suite}-{gems[0]}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    subprocess.run([*apt_get(suite), "download", *(f"ruby-{gem}" for gem in gems)], cwd=folder, check=True)
    for package in folder.glob("*.deb"):
        subprocess.run(["dpkg", "--extract", package, folder], check=True)
    return folder / GEMS


@cache
def apt_get(suite):
    """With lists of its own, from the machine's mirror."""
    asking = ["apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)", "Release: bookworm"]
    mirror = subprocess.check_output(asking, text=True).split()[0]
    folder = harness.TARGET / f"apt-{suite}"
    (folder / "lists/partial").mkdir(parents=True, exist_ok=True)
    sources = folder / "sources.list"
    sources.write_text(f"deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] {mirror} {suite} main\n")
    settings = {"Etc::sourcelist": sources, "Etc::sourceparts": "-", "State::lists": folder / "lists", "Cache": folder}
    command = ["apt-get", "-qq", *(f"-oDir::{name}={value}" for name, value in settings.items())]
    subprocess.run([*command, "update", "--error-on=any"], check=True)
    return command
