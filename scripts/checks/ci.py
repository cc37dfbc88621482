"""docs/ci.md: its pipelines against their schemas, and its shell lines from the server to the rerun."""

import json
import os
import re
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import yaml

from scripts.support.harness import Server, build_static, expect, free_port, listening, scratch
from scripts.support.suites import recipes, shell, tests_run, write
from scripts.support.walkthrough import blocks_of

PAGE = "docs/ci.md"
NODES = range(1, 5)
SUITE = """import os, pathlib, pytest

@pytest.mark.parametrize("number", range(20))
def test_it(number):
    shared = pathlib.Path(os.environ["SHARED"])
    with (shared / "ran").open("a") as ran:
        ran.write(f"{number}\\n")
    assert number != 7 or (shared / "mended").exists()
"""

# A node's shell lines and variables, by its number and attempt.
Node = Callable[[int, int], tuple[list[str], dict[str, str]]]


def checked_pipeline(heading: str, schema: str) -> str:
    text = blocks_of(PAGE, "yaml", heading)[0]
    with scratch() as folder:
        write(folder, {"pipeline.yml": text})
        done = subprocess.run(["check-jsonschema", "--builtin-schema", schema, folder / "pipeline.yml"], check=False)
    expect(done.returncode == 0, f"{heading}: the pipeline fits its schema")
    return text


def on_github(server: Server) -> Node:
    job = yaml.safe_load(checked_pipeline("GitHub Actions", "vendor.github-workflows"))["jobs"]["test"]

    def node(number: int, attempt: int) -> tuple[list[str], dict[str, str]]:
        values = {
            "${{ vars.MAKESPAN_SERVER }}": server.url,
            "${{ secrets.MAKESPAN_API_KEY }}": server.key,
            "${{ toJSON(matrix) }}": json.dumps({"node": job["strategy"]["matrix"]["node"][number - 1]}),
        }
        own = {name: values[expression] for name, expression in job["env"].items()}
        lines = [step["run"] for step in job["steps"] if "run" in step]
        return lines, {**own, "GITHUB_RUN_ID": "1", "GITHUB_JOB": "test", "GITHUB_RUN_ATTEMPT": str(attempt)}

    return node


def on_gitlab(server: Server) -> Node:
    job = yaml.safe_load(checked_pipeline("GitLab", "vendor.gitlab-ci"))["test"]
    shared = {"MAKESPAN_SERVER": server.url, "MAKESPAN_API_KEY": server.key, "CI_PIPELINE_ID": "1"}

    def node(number: int, attempt: int) -> tuple[list[str], dict[str, str]]:
        own = {"CI_JOB_NAME": f"test {number}/4", "CI_JOB_ID": f"{attempt}{number}", "CI_NODE_INDEX": str(number)}
        return job["script"], {**shared, **own, "CI_NODE_TOTAL": "4"}

    return node


def check_build_and_rerun(name: str, node: Node, shared: Path, others_report: int) -> None:
    def run(number: int, attempt: int = 1) -> tuple[int, int]:
        """Its exit status, and the number of tests in its report."""
        lines, variables = node(number, attempt)
        outside = {key: value for key, value in os.environ.items() if not re.match("GITHUB_|CI_|BUILDKITE|CIRCLE", key)}
        env = {**outside, **variables, "SHARED": str(shared), "XDG_CACHE_HOME": str(shared)}
        with scratch() as checkout:
            write(checkout, {"requirements.txt": "pytest", "test_suite.py": SUITE})
            done = subprocess.run(
                ["bash", "-ec", "\n".join(lines)], cwd=checkout, env=env, capture_output=True, check=False
            )
            return done.returncode, len(tests_run(checkout))

    def ran() -> list[int]:
        return sorted(map(int, (shared / "ran").read_text().split()))

    with ThreadPoolExecutor(len(NODES)) as nodes:
        ends = list(nodes.map(run, NODES))
    expect(
        ends == [(1, 20)] + [(1, others_report)] * 3 and ran() == list(range(20)),
        f"{name}: each test runs once, every node fails, and the first has the whole report {ends}",
    )
    write(shared, {"mended": "", "ran": ""})
    ends = [run(number, attempt=2) for number in NODES[:2]]
    is_whole = ran() == list(range(20)) and (shared / "ran").read_text().index("7\n") < 10
    expect(ends == [(0, 20), (0, others_report)] and is_whole, f"{name}: a rerun runs all, the failure first {ends}")


def main() -> None:
    binary, port = build_static(), free_port()
    build, make_key, serve = recipes(PAGE, "1. Start a server")[0].splitlines()
    expect(build == "cargo static", "the page's binary is the one that is checked")
    serve = serve.replace("0.0.0.0:8080", f"127.0.0.1:{port}").replace("target/release/makespan", f"exec {binary}")
    with scratch() as home, listening(["sh", "-ec", f"{make_key}\n{serve}"], port, cwd=home) as server:
        server.key = (home / "ci.key").read_text().strip()
        expect(server.get("/v1/binary")["static"], "the server offers a static binary")
        (fetch,) = recipes(PAGE, "2. Give each node the binary")
        for key, status in (("wrong", 22), (server.key, 0)):
            env = {**os.environ, "MAKESPAN_SERVER": server.url, "MAKESPAN_API_KEY": key}
            expect(
                shell(f"{fetch.strip()} && ./makespan --version", home, env).returncode == status, "it needs the key"
            )
        for name, system, others_report in (("GitHub Actions", on_github, 20), ("GitLab", on_gitlab, 0)):
            with scratch() as shared:
                check_build_and_rerun(name, system(server), shared, others_report)


if __name__ == "__main__":
    main()
