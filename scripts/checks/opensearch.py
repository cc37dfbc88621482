"""The recipes of docs/rebalancing.md on a real OpenSearch, with its disk thresholds on. Needs root.

It is also drained through TLS and a password, interrupted, refused a move, and robbed of a node.
"""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

from scripts.support.front import PASSWORD, USER, Front, in_front_of
from scripts.support.harness import ROOT, build, expect, scratch
from scripts.support.opensearch import NODES, ROUTING, Cluster, opensearch, tier_of, until
from scripts.support.walkthrough import blocks_of

PAGE = "docs/rebalancing.md"
CREDENTIALS = {"OPENSEARCH_USERNAME": USER, "OPENSEARCH_PASSWORD": PASSWORD}
SPEED = "indices.recovery.max_bytes_per_sec"


class Command:
    def __init__(self, binary: Path, front: Front) -> None:
        self.words = [str(binary), "rebalance", "--opensearch", front.url, "--ca-file", str(front.ca_file)]

    def start(self, *flags: str, env: dict[str, str] = CREDENTIALS) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [*self.words, *flags], env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        )

    def run(self, *flags: str, env: dict[str, str] = CREDENTIALS) -> tuple[int, str]:
        return ending(self.start(*flags, env=env))


def ending(process: subprocess.Popen[str]) -> tuple[int, str]:
    said = process.communicate(timeout=200)[0]
    if PASSWORD in said or "Basic " in said:
        raise SystemExit(f"failed: credentials in {said}")
    return process.returncode, said


def shell(binary: Path, folder: Path, script: str) -> None:
    env = {**os.environ, "PATH": f"{binary.parent}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-euo", "pipefail", "-c", script], cwd=folder, env=env, check=True)


def is_moving(cluster: Cluster) -> bool:
    return bool(cluster.call("GET", "/_cluster/health")["relocating_shards"])


def check_growth(binary: Path, cluster: Cluster, folder: Path) -> None:
    cluster.lay_out(0, without="hot-4")
    url, before = cluster.first.url, cluster.fills()
    words: list[str | Path] = [binary, "rebalance", "--opensearch", url, "--format", "json"]
    plan = json.loads(subprocess.run(words, check=True, capture_output=True).stdout)
    recipe = "\n".join(blocks_of(PAGE, "sh")[:2]).replace("localhost:9200", url.removeprefix("http://"))
    shell(binary, folder, recipe)
    cluster.wait_for_readings()
    after = cluster.fills()
    expect(before["hot-4"] < 0.01 and after["hot-4"] > 0.1, "the new node gets its share")
    expect(all(abs(after[it["id"]] - it["fill"]) < 0.02 for it in plan["machines"]), "the fills are the predicted ones")
    expect(all(tier_of(it.index) == tier_of(it.node) for it in cluster.copies()), "no shard leaves its tier")


def check_access(command: Command, front: Front, folder: Path) -> None:
    status, said = command.run("--drain", "cold-3")
    expect(status == 0 and "dry run accepts" in said and not front.writes, "without --apply, nothing is written")
    for env in {}, {**CREDENTIALS, "OPENSEARCH_USERNAME": "other"}:
        status, said = command.run(env=env)
        expect(status == 1 and "401" in said and "--credentials" in said, "wrong credentials are named as the cause")
    (folder / "credentials").write_text(f"{USER}:{PASSWORD}\n")
    expect(command.run("--credentials", str(folder / "credentials"), env={})[0] == 0, "a file gives them too")
    untrusting = subprocess.run(command.words[:4], env=CREDENTIALS, capture_output=True, text=True, check=False)
    expect(untrusting.returncode == 1 and "--ca-file" in untrusting.stderr, "an unknown authority is refused")


def check_interrupted_drain(command: Command, cluster: Cluster, front: Front) -> None:
    flags = ("--drain", "hot-4", "--apply", "--moves-per-node", "1")
    cluster.set({SPEED: "200kb"})
    process = command.start(*flags)
    until(lambda: is_moving(cluster))
    process.send_signal(signal.SIGINT)
    status, said = ending(process)
    expect(status == 1 and "interrupted" in said and len(front.writes) == 1, "Ctrl-C starts no more moves")
    process = command.start(*flags)
    cluster.set({SPEED: None})
    status, said = ending(process)
    holders = {copy.node for copy in cluster.copies()}
    expect(status == 0 and "hot-4" not in holders and not is_moving(cluster), f"a second run goes on: {said[-200:]}")
    expect(front.refused_dry_runs == 0 and all("reroute" in it for it in front.writes), "it only reroutes, unrefused")


def check_refusal(command: Command, cluster: Cluster) -> None:
    """By a decider that no plan knows of."""
    limits = {"provisioned_capacity": 1000, "flat_skew": 2, "skew_factor": 0}
    cluster.set({f"{ROUTING}.allocation.load_awareness.{name}": limit for name, limit in limits.items()})
    status, said = command.run("--apply")
    expect(status == 1 and "too many shards" in said, f"a refusal has the cluster's reason: {said[-400:]}")
    cluster.set({f"{ROUTING}.allocation.load_awareness.*": None})


def check_listings(binary: Path, cluster: Cluster, folder: Path) -> None:
    """Without the rules that a listing hides."""
    cluster.set({f"{ROUTING}.allocation.awareness.attributes": None, f"{ROUTING}.allocation.same_shard.host": None})
    cluster.call("DELETE", "/hot-*")
    cluster.call("PUT", "/_settings", {"routing.allocation.require.temp": None})
    cluster.wait_for_readings()
    loads = []
    for query in "v&bytes=b&s=node", "", "v", "format=json", "v&h=node,store,shard,index":
        (folder / "s").write_bytes(cluster.first.send("GET", f"/_cat/shards?{query}"))
        (folder / "a").write_bytes(cluster.first.send("GET", f"/_cat/allocation?{query.split('&h=')[0]}"))
        words: list[str | Path] = [binary, "rebalance", "s", "--machines", "a", "--format", "json"]
        plan = json.loads(subprocess.run(words, cwd=folder, check=True, capture_output=True).stdout)
        loads.append({it["id"]: it["fill_before"] for it in plan["machines"]})
        expect(all(abs(loads[-1][node] - loads[0][node]) < 0.02 for node in NODES), f"?{query} is read")
    before = max(cluster.fills().values())
    shell(binary, folder, blocks_of(PAGE, "sh")[2].replace("localhost:9200", cluster.first.url))
    cluster.settle()
    until(lambda: max(cluster.fills().values()) < 0.7 * before)
    expect(not is_moving(cluster), "the body from saved listings is taken")


def check_lost_node(command: Command, cluster: Cluster, front: Front) -> None:
    cluster.lay_out(2, without="hot-2")
    cluster.call("PUT", "/_settings", {"unassigned.node_left.delayed_timeout": "0s"})
    cluster.set({SPEED: "200kb"})
    writes, process = len(front.writes), command.start("--apply", "--moves-per-node", "1")
    until(lambda: is_moving(cluster))
    cluster.nodes["hot-2"].process.kill()
    cluster.set({SPEED: None})
    status, said = ending(process)
    expect(status == 1 and "hot-2" in said.splitlines()[-1], f"a lost node ends the run: {said.splitlines()[-1]}")
    expect(len(front.writes) == writes + 1, "no wave starts after that")
    cluster.settle()
    status, said = command.run("--apply")
    expect(status == 0 and not re.search(r"hot-2\b(?!-)", said), f"the next run goes on without it: {said[-200:]}")


def main() -> None:
    binary = build()
    with scratch() as folder:
        for name in "kafka-log-dirs.json", "kafka-topics.txt":
            shutil.copy(ROOT / "tests/data/listings/cases" / name, folder)
        shell(binary, folder, blocks_of(PAGE, "sh")[4])
        expect(json.loads((folder / "back.json").read_text())["partitions"], "the recipe for Kafka writes its files")
    with scratch() as folder, opensearch(folder) as cluster, in_front_of(cluster.first.port, folder) as front:
        command = Command(binary, front)
        check_growth(binary, cluster, folder)
        check_access(command, front, folder)
        check_interrupted_drain(command, cluster, front)
        check_refusal(command, cluster)
        check_listings(binary, cluster, folder)
        check_lost_node(command, cluster, front)


if __name__ == "__main__":
    main()
