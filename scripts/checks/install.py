"""Installs from the git repository and from the package archives, and uses each outside the checkout.

The builds are unoptimised, to save time. What is installed is the last commit.
"""

import json
import shutil
import subprocess
import tarfile
from pathlib import Path

from scripts.support.harness import ROOT, TARGET, expect, makespan, scratch


def install_and_use(what: str, source: list[str], example: Path, folder: Path) -> None:
    options = ["--quiet", "--locked", "--debug", "--target-dir", str(TARGET / "install"), "--root", str(folder / what)]
    options += ["--config", "profile.dev.opt-level=0"]
    subprocess.run(["cargo", "install", *source, *options], cwd=folder, check=True)
    binary = folder / what / "bin/makespan"
    shutil.copy(example, folder / "tests.csv")
    run = subprocess.check_output([binary, "run", "tests.csv", "-m", "8", "--format", "json"], cwd=folder)
    expect(json.loads(run)["jobs"] == 60, f"installed from {what}, it runs the example")
    with makespan(binary, cwd=folder) as server:
        pages = ["/", "/assets/app.js", "/docs", "/docs/swagger-ui-bundle.js", "/openapi.yaml"]
        expect(all(server.send("GET", page) for page in pages), "and serves its pages")


def main() -> None:
    with scratch() as folder:
        subprocess.run(["git", "clone", "--quiet", ROOT, folder / "clone"], check=True)
        install_and_use("git", ["--git", (folder / "clone").as_uri()], folder / "clone/examples/tests.csv", folder)
        package = [
            "cargo",
            "package",
            "--quiet",
            "--workspace",
            "--locked",
            "--no-verify",
            "--target-dir",
            str(folder / "packed"),
        ]
        subprocess.run(package, cwd=folder / "clone", check=True)
        for crate in folder.glob("packed/package/*.crate"):
            with tarfile.open(crate) as archive:
                archive.extractall(folder / "unpacked", filter="data")
        crates = {path.name.rpartition("-")[0]: path for path in (folder / "unpacked").iterdir()}
        source = crates.pop("makespan")
        # The other archives stand in for a registry. The lock file has their checksums there.
        patches = [f"--config=patch.crates-io.{name}.path='{path}'" for name, path in crates.items()]
        subprocess.run(["cargo", "update", "--quiet", "--workspace", *patches], cwd=source, check=True)
        install_and_use("the archives", ["--path", str(source), *patches], source / "examples/tests.csv", folder)


if __name__ == "__main__":
    main()
