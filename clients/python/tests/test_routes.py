"""Every route of openapi.yaml has a method, and each of them is called here on a real server."""

import hashlib
import http.client
import pickle
import re

import yaml

from scripts.support import harness


def use_sessions(client):
    sizes = client.instance("albers", 40)
    session = client.create_session(40, id="s", n=len(sizes) + 1, algorithm="secretary", delta=0.3)
    first = session.place(sizes[0], "first")
    session.place_batch(sizes[1:], "shuffled", seed=1)
    assert session.assignment(0) == first == next(session.assignments())
    assert session.anticipated()["loads"] == session.loads()
    assert session.result()["makespan"] == max(session.loads())
    assert session.chart("svg").startswith("<svg") and "secretary" in session.chart()
    assert [session.close()] == [client.session("s")] == list(client.sessions())
    assert pickle.loads(pickle.dumps(session)) == session
    session.delete()
    assert "secretary" in [algorithm["name"] for algorithm in client.algorithms()]
    assert client.simulate(4, [1, 2], algorithms=["secretary"])["results"][0]["failed_share"] == 0
    assert sorted(client.plan([9, 1, 1, 1], 2, equal_counts=True)["loads"]) == [2, 10]


def use_clusters(client):
    cluster = client.create_cluster(["a"], jobs=[3])
    cluster.put_machine("b")
    assert cluster.update_machine("b", capacity=2) == cluster.machine("b")
    assert cluster.set_machines({"a": 1, "b": 2}) == cluster.loads() and "makespan_machine_fill" in cluster.metrics()
    cluster.place(1, "x")
    assert cluster.update("x", size=2) == cluster.find("x")
    cluster.change(jobs=[1])
    cluster.finish("x")
    assert [job["size"] for job in cluster.jobs()] == [3, 1]
    assert cluster.loads()["makespan"] == cluster.result()["makespan"] == 3
    assert cluster.chart("svg").startswith("<svg") and cluster.chart()
    assert cluster.apply_preview(cluster.rebalance())["makespan"] == cluster.rebalance(apply=True)["makespan"] == 1.5
    assert len(cluster.remove_machine("a", "place")) == 1
    assert list(client.clusters()) == [cluster.summary()]
    cluster.delete()
    assert client.rebalance(["a"], [{"id": "x", "size": 1, "machine": "a"}])["met"]


def use_queues(client):
    client.add_run("h", {"x": 2})
    client.create_queue(id="q", history="h", open=True)
    client.add_jobs("q", ["x"])
    client.close_queue("q")
    assert client.report_node("q", "n", "p", claim={"part": "1", "parts": 1, "attempt": "1"}) == 0
    lease = client.next("q", "w")["lease"]
    assert client.heartbeat("q", "w") == lease
    client.leave("q", "w", {"lease": lease, "outcome": "succeeded", "seconds": 2})
    assert client.queue_result("q")["seconds"] == client.queue_timeline("q")["seconds"] == 2
    assert client.queue_chart("q").startswith("<svg")
    assert client.report_error("q", "w", "teardown")["verdict"] == "failed"
    assert client.rerun_queue("q", 0) == client.queue("q")
    assert [job["id"] for job in client.queue_jobs("q")] == ["x"] and len(list(client.queues("q"))) == 1
    client.delete_queue("q")
    assert (list(client.histories()), client.history("h"), len(client.history_runs("h"))) == (["h"], {"x": 2}, 2)
    client.delete_history("h")


def use_service(client):
    service = client.service
    assert service.is_alive() and service.is_ready() and "makespan_" in service.metrics() and service.routes()
    assert service.tenant() == "check"
    checksum = hashlib.sha256(service.binary()).hexdigest()
    assert checksum == service.binary_sha256() == service.describe_binary()["sha256"]


def test_the_client_covers_every_route(client, monkeypatch):
    sent, request = set(), http.client.HTTPConnection.request

    def noting(connection, method, target, *rest):
        sent.add(f"{method.lower()} {target.partition('?')[0]}")
        request(connection, method, target, *rest)

    monkeypatch.setattr(http.client.HTTPConnection, "request", noting)
    for use in use_sessions, use_clusters, use_queues, use_service:
        use(client)
    paths = yaml.safe_load((harness.ROOT / "openapi.yaml").read_text())["paths"]
    routes = [f"{method} {path}" for path, methods in paths.items() for method in methods]
    patterns = {route: re.sub(r"\{\w+\}", "[^/]+", route) for route in routes}
    assert [route for route in routes if not any(re.fullmatch(patterns[route], call) for call in sent)] == []


def test_the_same_call_gives_the_same_plan(client):
    sizes = [1_000_000 + job**3 * 7919 % 9_000_001 for job in range(200)]
    first = client.plan(sizes, 60)
    assert not first["optimal"] and client.plan(sizes, 60) == first
