"""Lints the library with each Cargo feature alone, and counts the crates that each needs."""

import subprocess

from scripts.support.harness import ROOT, expect

MOST_CRATES_WITHOUT_FEATURES = 25
# For each set of features, crates that its users must not have to compile.
UNWANTED = {
    "": {"axum", "reqwest", "tokio"},
    "client": {"axum", "rusqlite", "tokio-postgres"},
    "server": {"clap", "reqwest", "tokio-postgres"},
    "postgres": {"clap", "reqwest"},
    "cli": {"tokio-postgres"},
}


def cargo(command: str, features: str, *options: str) -> str:
    line = [
        "cargo",
        command,
        "--quiet",
        "--locked",
        "--package",
        "makespan",
        "--no-default-features",
        "--features",
        features,
        *options,
    ]
    return subprocess.check_output(line, cwd=ROOT, text=True)


def crates_of(features: str) -> set[tuple[str, ...]]:
    """Each as its name and version, with those that only a build script or a macro needs."""
    tree = cargo("tree", features, "--edges", "no-dev", "--prefix", "none")
    return {tuple(line.split()[:2]) for line in tree.splitlines()[1:]}


def names_of(features: str) -> set[str]:
    return {name for name, _ in crates_of(features)}


def main() -> None:
    expect(set().union(*UNWANTED.values()) <= names_of("default"), "the unwanted crates are ones that we use")
    count = len(crates_of(""))
    expect(count <= MOST_CRATES_WITHOUT_FEATURES, f"with no feature, it needs {count} crates")
    for features, unwanted in UNWANTED.items():
        cargo("clippy", features, "--", "-D", "warnings")
        found = sorted(names_of(features) & unwanted)
        expect(not found, f"[{features}] passes clippy, on {len(crates_of(features))} crates {found or ''}")


if __name__ == "__main__":
    main()
