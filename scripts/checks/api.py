"""The API as outside tools meet it: the docs' shell lines, the document's examples, generated
clients, schemathesis and promtool."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import yaml

from scripts.support.harness import ROOT, Server, build_static, expect, makespan, scratch
from scripts.support.walkthrough import blocks_of, check_walkthrough

SPEC = ROOT / "openapi.yaml"


def check_examples(server: Server) -> None:
    spec = yaml.safe_load(SPEC.read_text())
    for template, item in spec["paths"].items():
        path = template.format(id="demo", name="demo", job="demo", machine="demo", index=0)
        for media_type, content in item.get("post", {}).get("requestBody", {}).get("content", {}).items():
            # The check of the page sends that.
            if media_type == "multipart/form-data":
                continue
            schema = spec["components"]["schemas"].get(content["schema"].get("$ref", "").split("/")[-1])
            example = json.dumps(schema["examples"][0]) if schema else content["example"]
            query = "?m=2" if template == "/v1/plans" and not schema else ""
            expect(server.send("POST", path + query, example.encode(), **{"Content-Type": media_type}), f"POST {path}")
        if "get" in item:
            path = "/v1/instances/albers?m=40" if template == "/v1/instances/{name}" else path
            expect(server.send("GET", path), f"GET {path}")


def check_generated_client(server: Server, folder: Path) -> None:
    generate = ["openapi-python-client", "generate", "--meta", "none", "--path", str(SPEC)]
    subprocess.run([*generate, "--output-path", folder / "generated"], check=True, capture_output=True)
    sys.path.insert(0, str(folder))
    models = importlib.import_module("generated.models")
    client = importlib.import_module("generated").AuthenticatedClient(server.url, server.key)

    def call(operation: str, *path: str, **options: object) -> object:
        return importlib.import_module(f"generated.api.{operation}").sync(*path, client=client, **options)

    session = call("sessions.create_session", body=models.NewSession(id="generated", m=2, n=3))
    placed = call("jobs.place_job", "generated", body=models.Job(size=4))
    call("jobs.place_batch", "generated", body=models.NewBatch(jobs=[models.Job(size=2), models.Job(size=2)]))
    refused = call("jobs.place_job", "generated", body=models.Job(size=1))
    result = call("views.get_result", "generated")
    expect(isinstance(session, models.Session) and session.m == 2, "the generated client opens a session")
    expect(isinstance(placed, models.Assignment) and placed.load == 4, "it places a job")
    expect(isinstance(refused, models.Problem) and refused.code == "session-complete", "it reads an error")
    expect(isinstance(result, models.SessionResult) and result.makespan == 4, "it reads the result")


def check_typescript(folder: Path) -> None:
    def run(*command: str | Path) -> None:
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    (folder / "example.mts").write_text(blocks_of("docs/calling.md", "ts")[0])
    (folder / "package.json").write_text('{"type": "module"}')
    run("npm", "install", "--silent", "typescript@5", "openapi-typescript@7", "openapi-fetch@0.17")
    run("npx", "openapi-typescript", SPEC, "-o", "makespan.d.ts")
    checked = subprocess.run(
        ["npx", "tsc", "--strict", "--noEmit", "--module", "nodenext", "example.mts"], cwd=folder, check=False
    )
    expect(checked.returncode == 0, "the TypeScript example passes tsc --strict")


def check_with_schemathesis(server: Server, folder: Path) -> None:
    # Rules across fields, such as which algorithm takes which option, are beyond a schema.
    options = ["--exclude-checks", "positive_data_acceptance", "--seed", "1", "--max-examples", "40"]
    command = ["schemathesis", "run", str(SPEC), "--url", server.url, "-H", f"Authorization: Bearer {server.key}"]
    finished = subprocess.run([*command, *options], cwd=folder, check=False)
    expect(finished.returncode == 0, "schemathesis finds no 5xx and no mismatch")


def main() -> None:
    binary = build_static()
    for page in ("README.md", "docs/secretary.md", "docs/api.md", "docs/rebalancing.md", "docs/queues.md"):
        with scratch() as folder, makespan(binary, f"sqlite://{folder}/db") as server:
            check_walkthrough([server], page)
    with scratch() as folder, makespan(binary, f"sqlite://{folder}/db", key="key") as server:
        check_examples(server)
        check_generated_client(server, folder)
        check_typescript(folder)
        check_with_schemathesis(server, folder)
        promtool = subprocess.run(["promtool", "check", "metrics"], input=server.send("GET", "/metrics"), check=False)
        expect(promtool.returncode == 0, "promtool accepts the metrics")


if __name__ == "__main__":
    main()
