"""The recipe of docs/rebalancing.md on three nodes of a real OpenSearch: its fills must be the predicted ones.

Needs `opensearch` from conda-forge, which micromamba installs unless OPENSEARCH_PREFIX names such an installation.
"""

import json
import os
import random
import shutil
import subprocess
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from scripts.support.harness import NOBODY, Server, build, expect, free_port, listening, scratch
from scripts.support.walkthrough import blocks_of

NODES = ["node-1", "node-2", "node-3"]
DOCUMENTS = {"orders": 2400, "users": 1500, "clicks": 900, "audit": 300}
JSON = {"Content-Type": "application/json"}


def install(folder: Path) -> Path:
    if given := os.environ.get("OPENSEARCH_PREFIX"):
        return Path(given)
    prefix = folder / "opensearch"
    subprocess.run(["micromamba", "create", "-qy", "-p", prefix, "-c", "conda-forge", "opensearch=3"], check=True)
    return prefix


def start_node(prefix: Path, folder: Path, name: str, port: int, seeds: list[int], stack: ExitStack) -> Server:
    home, own, http_port = prefix / "libexec/opensearch", folder / name, free_port()
    shutil.copytree(home / "config", own / "config")
    (own / "config/jvm.options").write_text("-Xms256m\n-Xmx256m\n-XX:TieredStopAtLevel=1\n" + java_agent(home))
    settings = {
        "node.name": name,
        "network.host": "127.0.0.1",
        "http.port": http_port,
        "transport.port": port,
        "path.data": str(own / "data"),
        "path.logs": str(own / "logs"),
        "discovery.seed_hosts": [f"127.0.0.1:{seed}" for seed in seeds],
        "cluster.initial_cluster_manager_nodes": NODES[:1],
        "cluster.routing.allocation.disk.threshold_enabled": False,
    }
    (own / "config/opensearch.yml").write_text(json.dumps(settings))
    user: dict[str, Any] = {}
    if os.geteuid() == 0:
        subprocess.run(["chown", "-R", f"{NOBODY}:{NOBODY}", own], check=True)
        user = {"user": NOBODY, "group": NOBODY}
    env = {"OPENSEARCH_PATH_CONF": str(own / "config"), "OPENSEARCH_JAVA_HOME": str(prefix / "lib/jvm")}
    return stack.enter_context(listening([home / "bin/opensearch"], http_port, env, cwd=own, **user))


def java_agent(home: Path) -> str:
    """The lines of its own options that it does not start without."""
    lines = (home / "config/jvm.options").read_text().splitlines()
    return "\n".join(line for line in lines if "javaagent" in line or "--add-" in line or "tmpdir" in line) + "\n"


@contextmanager
def opensearch(folder: Path) -> Iterator[Server]:
    folder.chmod(0o755)
    prefix = install(folder)
    (prefix / "libexec/opensearch/plugins").mkdir(exist_ok=True)
    ports = [free_port() for _ in NODES]
    with ExitStack() as stack:
        nodes = [start_node(prefix, folder, name, port, ports, stack) for name, port in zip(NODES, ports, strict=True)]
        nodes[0].get("/_cluster/health?wait_for_nodes=3&timeout=100s")
        yield nodes[0]


def put(server: Server, path: str, body: object) -> None:
    server.send("PUT", path, json.dumps(body).encode(), **JSON)


def make_uneven_shards(server: Server) -> None:
    """Two copies of each shard, and none on the third node."""
    generator = random.Random(0)
    away = {"cluster.routing.allocation.exclude._name": NODES[2]}
    put(server, "/_cluster/settings", {"persistent": {**away, "cluster.routing.rebalance.enable": "none"}})
    for index, count in DOCUMENTS.items():
        # By default, a listing's sizes can be ten seconds old.
        settings = {"number_of_shards": 4, "store.stats_refresh_interval": "0s"}
        put(server, f"/{index}?wait_for_active_shards=2", {"settings": settings})
        lines = (json.dumps({"text": generator.randbytes(400).hex()}) for _ in range(count))
        body = "".join(f'{{"index": {{}}}}\n{line}\n' for line in lines)
        server.send("POST", f"/{index}/_bulk", body.encode(), **JSON)
    for step in "_refresh", "_forcemerge?max_num_segments=1", "_flush", "_refresh":
        server.send("POST", f"/{step}")
    put(server, "/_cluster/settings", {"persistent": dict.fromkeys(away)})


def loads_of(server: Server) -> Counter[str]:
    loads = Counter[str]()
    for shard in server.get("/_cat/shards?format=json&bytes=b"):
        loads[shard["node"]] += int(shard["store"])
    return loads


def plan(binary: Path, folder: Path, shards: str, allocation: str) -> Any:
    command: list[str | Path] = [binary, "rebalance", shards, "--machines", allocation, "--format", "json"]
    return json.loads(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)


def check_other_forms(binary: Path, server: Server, folder: Path) -> None:
    exact = loads_of(server)
    for query in "", "v", "format=json", "v&bytes=b&s=node", "v&h=node,store,shard,index":
        (folder / "s").write_bytes(server.send("GET", f"/_cat/shards?{query}"))
        (folder / "a").write_bytes(server.send("GET", f"/_cat/allocation?{query.split('&h=')[0]}"))
        read = {machine["id"]: machine["load_before"] for machine in plan(binary, folder, "s", "a")["machines"]}
        # A size with a unit has one decimal.
        expect(all(abs(read[node] - exact[node]) <= 0.05 * exact[node] for node in NODES), f"?{query} is read")


def main() -> None:
    binary = build()
    with scratch() as folder, opensearch(folder) as server:
        make_uneven_shards(server)
        check_other_forms(binary, server, folder)
        before = loads_of(server)
        recipe = "\n".join(blocks_of("docs/rebalancing.md", "sh")[:3]).replace("localhost:9200", server.url)
        env = {**os.environ, "PATH": f"{binary.parent}:{os.environ['PATH']}"}
        subprocess.run(["bash", "-euo", "pipefail", "-c", recipe], cwd=folder, env=env, check=True)
        predicted = plan(binary, folder, "shards.txt", "allocation.txt")
        after = loads_of(server)
        expect(before[NODES[2]] == 0 and max(after.values()) < 1.1 * min(after.values()), f"{before} became {after}")
        for machine in predicted["machines"]:
            found, wanted = after[machine["id"]], machine["load"]
            expect(abs(found - wanted) <= 0.005 * wanted, f"{machine['id']} has {found} bytes, of {wanted} predicted")


if __name__ == "__main__":
    main()
