"""Writes tests/data/format-N.{db,sql,json}: what this build stores, and what it answers about that.

Usage: python3 -m scripts.make_fixture N. The fixtures of a released format must never be made again.
"""

import json
import shutil
import subprocess
import sys
from typing import Any

from scripts.support.harness import ROOT, Server, build, makespan, postgres, scratch

READS = [
    "/v1/sessions/cluster",
    "/v1/sessions/cluster/jobs",
    "/v1/sessions/cluster/loads",
    "/v1/queues/done",
    "/v1/queues/done/jobs",
    "/v1/queues/done/result",
    "/v1/queues/running/jobs",
    "/v1/histories/h",
    "/v1/queues/grouped",
    "/v1/queues/grouped/jobs",
    "/v1/histories/marked?sort=flaky",
    "/v1/histories/marked/runs",
    "/v1/clusters/disks",
    "/v1/clusters/disks/jobs",
    "/v1/clusters/disks/loads",
    "/v1/clusters/resources/jobs",
    "/v1/clusters/resources/loads",
    "/v1/clusters/gateway",
    "/v1/clusters/gateway/jobs",
    "/v1/clusters/gateway/loads",
]


def work_through(server: Server, queue: str, failing: str) -> None:
    answer = server.post(f"/v1/queues/{queue}/next", {"worker": "w", "node": "n", "start_up_seconds": 0.5})
    while answer["lease"]:
        outcome = "failed" if answer["jobs"][0]["id"] == failing else "succeeded"
        report = {"lease": answer["lease"], "outcome": outcome, "seconds": 2, "message": "why"}
        answer = server.post(f"/v1/queues/{queue}/next", {"worker": "w", "report": report})


def rerun_a_grouped_queue(server: Server) -> None:
    jobs = [{"id": "a", "group": "g"}, {"id": "b", "group": "g"}, {"id": "c", "priority": -1}]
    server.post("/v1/queues", {"id": "grouped", "history": "marked", "jobs": jobs})
    work_through(server, "grouped", failing="b")
    server.post("/v1/queues/grouped/rerun", {"reruns": 0})
    work_through(server, "grouped", failing="")
    server.post("/v1/queues/grouped/errors", {"worker": "w", "message": "teardown"})


def compact_a_cluster(server: Server) -> None:
    machines = [{"id": "a", "capacity": 2.5, "zone": "east"}, {"id": "b", "max_jobs": 900}, {"id": "lost"}]
    jobs = [{"id": f"r{copy}", "size": 0.1, "replica_of": "r", "pinned": copy == 0} for copy in range(2)]
    server.post("/v1/clusters", {"id": "disks", "max_fill": 1e6, "machines": machines, "jobs": jobs})
    passing = [f"{number:0100}" for number in range(20)]
    while b"makespan_cluster_compactions_total 0" in server.send("GET", "/metrics"):
        server.post("/v1/clusters/disks/changes", {"jobs": [{"id": name, "size": 1} for name in passing]})
        server.post("/v1/clusters/disks/changes", {"finish": passing})
    server.post("/v1/clusters/disks/jobs", {"id": "t", "size": 7, "ttl_seconds": 1e9, "machine": "lost"})
    server.send("DELETE", "/v1/clusters/disks/machines/lost?jobs=place")
    server.send("PATCH", "/v1/clusters/disks/machines/b", b'{"state": "draining"}')


def eject_a_machine(server: Server) -> None:
    waits = {"eject_after_failures": 1, "ejection_seconds": 1e9, "warm_up_seconds": 5}
    server.post("/v1/clusters", {"id": "gateway", "machines": [{"id": "left-out"}], **waits})
    server.send("PUT", "/v1/clusters/gateway/machines", b'{"machines": [{"id": "broken"}, {"id": "sound"}]}')
    server.send("POST", "/v1/clusters/gateway/jobs", b'{"id": "x", "size": 1}', **{"Idempotency-Key": "k"})
    server.send("DELETE", "/v1/clusters/gateway/jobs/x?failed=true")
    server.send("PATCH", "/v1/clusters/gateway/machines/sound", b'{"cache_keys": 3}')
    for keys in "ab", "abc", "ax":
        server.post("/v1/clusters/gateway/jobs", {"id": keys, "size": 6, "keys": list(keys)})
    gpu = {"id": "gpu", "pool": "fast", "resources": {"cpu": 8, "memory": 0}}
    job = {"id": "x", "size": 2, "resources": {"cpu": 3}, "move_cost": 0.5, "group": "g"}
    server.post("/v1/clusters", {"id": "resources", "machines": [gpu], "jobs": [job]})
    server.post("/v1/clusters/gateway/changes", {"started": [{"id": "abc", "cached": 0}]})


def fill(server: Server) -> dict[str, Any]:
    session = server.session(id="cluster", m=3, initial_loads=[4, 0, 2.5])
    server.post(f"{session}/batches", {"jobs": [{"size": 3, "exclude": [1]}, {"size": 0, "id": "x"}, {"size": 1}]})
    jobs = [{"id": name} for name in ("a", "b", "c")]
    server.post("/v1/queues", {"id": "done", "history": "h", "jobs": jobs})
    work_through(server, "done", failing="b")
    server.post("/v1/histories/h/runs", {"jobs": [{"id": "b", "size": 5}]})
    rerun_a_grouped_queue(server)
    compact_a_cluster(server)
    eject_a_machine(server)
    # A lease gets a new term when a server starts.
    server.post("/v1/queues", {"id": "running", "history": "h", "jobs": jobs})
    held = server.post("/v1/queues/running/next", {"worker": "holder"})
    return {"reads": {path: server.get(path) for path in READS}, "held": held}


def main() -> None:
    binary, stem = build(), ROOT / f"tests/data/format-{int(sys.argv[1])}"
    with scratch() as folder, postgres() as url:
        with makespan(binary, f"sqlite://{folder}/db") as server:
            stem.with_suffix(".json").write_text(json.dumps(fill(server)) + "\n")
        shutil.copy(folder / "db", stem.with_suffix(".db"))
        subprocess.run([binary, "copy", "--from", f"sqlite://{folder}/db", "--to", url], check=True)
        dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", url], text=True)
        lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\"))]
        stem.with_suffix(".sql").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
