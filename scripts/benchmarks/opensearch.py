"""Grows and drains a real OpenSearch, beside its own balancer. Prints a table of docs/rebalancing.md.

Needs root. Its argument is the number of layouts, 50 by default.
"""

import json
import os
import random
import statistics
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from scripts.support.front import PASSWORD, USER, Front, in_front_of
from scripts.support.harness import build, scratch
from scripts.support.opensearch import ROUTING, SPARE, Cluster, Copy, opensearch, tier_of


@dataclass
class Outcome:
    moved: int
    fullest: float
    spread: float
    is_drained: bool


def outcome(cluster: Cluster, before: dict[Copy, int], drained: str | None) -> Outcome:
    """A shard that went there and back, or twice, counts as if it had gone straight."""
    cluster.wait_for_readings()
    after, fills = cluster.copies(), cluster.fills()
    tiers = defaultdict(list)
    for node, fill in fills.items():
        if node != drained:
            tiers[tier_of(node)].append(fill)
    return Outcome(
        moved=sum(size for copy, size in after.items() if copy not in before),
        fullest=max(map(max, tiers.values())),
        spread=max(max(tier) - min(tier) for tier in tiers.values()),
        is_drained=all(copy.node != drained for copy in after),
    )


def ours(binary: Path, cluster: Cluster, front: Front, drained: str | None) -> Outcome:
    """Leaves the cluster as it found it."""
    before = cluster.copies()
    command: list[str | Path] = [binary, "rebalance", "--opensearch", front.url, "--ca-file", front.ca_file]
    command += ["--apply", "--format", "json", *(["--drain", drained] if drained else [])]
    env = {**os.environ, "OPENSEARCH_USERNAME": USER, "OPENSEARCH_PASSWORD": PASSWORD}
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=False)
    if done.returncode:
        print(done.stderr, file=sys.stderr)
    found = outcome(cluster, before, drained)
    cluster.set({f"{ROUTING}.allocation.disk.threshold_enabled": False})
    for move in reversed(json.loads(done.stdout)["moves"]):
        index, shard, _ = move["job"].split("/")
        if Copy(index, int(shard), move["from"]) not in cluster.copies():
            back = {"index": index, "shard": shard, "from_node": move["to"], "to_node": move["from"]}
            cluster.call("POST", "/_cluster/reroute?metric=none", {"commands": [{"move": back}]})
    cluster.settle()
    cluster.set({f"{ROUTING}.allocation.disk.threshold_enabled": None})
    cluster.wait_for_readings()
    assert cluster.copies().keys() == before.keys()
    return found


def theirs(cluster: Cluster, drained: str | None) -> Outcome:
    before = cluster.copies()
    cluster.exclude(drained)
    cluster.set({f"{ROUTING}.rebalance.enable": "all"})
    cluster.settle()
    cluster.wait_for_readings()
    cluster.settle()
    cluster.set({f"{ROUTING}.rebalance.enable": "none"})
    return outcome(cluster, before, drained)


def row(task: str, pairs: list[tuple[Outcome, Outcome]]) -> str:
    done = [pair for pair in pairs if all(it.is_drained for it in pair)]
    sides = [[pair[side] for pair in done] for side in (0, 1)]
    cells = [
        [str(sum(pair[side].is_drained for pair in pairs)) for side in (0, 1)],
        [f"{statistics.mean(it.moved for it in side) / 2**20:.1f}" for side in sides],
        [f"{statistics.mean(it.fullest for it in side):.0%}" for side in sides],
        [f"{statistics.mean(it.spread for it in side) * 100:.0f}" for side in sides],
    ]
    return f"| {task}, {len(pairs)} layouts | " + " | ".join(" / ".join(cell) for cell in cells) + " |"


def main() -> None:
    binary, pairs = build(), defaultdict(list)
    with scratch() as folder, opensearch(folder) as cluster, in_front_of(cluster.first.port, folder) as front:
        for seed in range(int(sys.argv[1]) if sys.argv[1:] else 50):
            node = random.Random(seed).choice(SPARE)
            task, new, drained = ("drain", None, node) if seed % 2 else ("grow", node, None)
            cluster.lay_out(seed, without=new)
            pairs[task].append((ours(binary, cluster, front, drained), theirs(cluster, drained)))
            print(seed, task, node, *pairs[task][-1], front.dry_runs, front.refused_dry_runs, file=sys.stderr)
        print(
            "| ours / its own balancer's | done | MiB moved | fullest disk | spread, in points |\n|---|--:|--:|--:|--:|"
        )
        print(*(row(task, its) for task, its in pairs.items()), sep="\n")
        print(f"\nThe dry run refused {front.refused_dry_runs} of {front.dry_runs} waves.")


if __name__ == "__main__":
    main()
