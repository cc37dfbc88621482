import pytest


def test_every_other_call(client):
    cluster = client.create_cluster([{"id": "a/1", "zone": "east"}], max_fill=100)
    cluster.put_machine("b", 2, zone="west")
    placed = cluster.change(jobs=[{"id": f"r/{copy}", "size": 4, "replica_of": "r"} for copy in (1, 2)])
    assert [job["machine"] for job in placed] == ["b", "a/1"]
    assert cluster.update("r/1", pinned=True)["pinned"]
    cluster.change(finish=["r/2"], resize={"r/1": 6}, moves=[{"job": "r/1", "from": "b", "to": "a/1"}])
    assert cluster.update_machine("a/1", state="draining")["zone"] == "east"
    assert cluster.remove_machine("a/1", jobs="place") == [{"job": "r/1", "size": 6, "from": "a/1", "to": "b"}]
    assert [job["id"] for job in client.cluster(cluster.id).jobs(machine="b")] == ["r/1"]
    assert cluster.loads()["makespan"] == cluster.result()["lower_bound"] == 3
    assert "zone west" in cluster.chart()
    assert cluster.chart("svg").startswith("<svg")
    assert cluster.id in [listed["id"] for listed in client.clusters()]


def test_a_text_is_not_taken_for_a_list_of_its_letters(client):
    cluster = client.create_cluster(["a"])
    for call in (lambda: cluster.change(finish="req-1"), lambda: cluster.place(1, exclude="h100")):
        with pytest.raises(TypeError, match="expected a list"):
            call()


def test_a_rebalance_changes_a_cluster_only_with_apply(client):
    jobs = [{"id": name, "size": size, "machine": "old"} for name, size in {"a": 5, "b": 3, "c": 2}.items()]
    moves = [{"job": "a", "size": 5, "from": "old", "to": "new"}]
    assert client.rebalance(["old", "new"], jobs)["moves"] == moves
    assert client.rebalance(["old", "new"], jobs, max_moved=4)["over_target"][0]["reason"] == "budget"
    cluster = client.create_cluster(["old", "new"], jobs=jobs)
    assert cluster.rebalance()["moves"] == cluster.rebalance(apply=True)["moves"] == moves
    assert (cluster.find("a")["machine"], cluster.rebalance(time_limit_ms=100)["moves"]) == ("new", [])


def test_resources_groups_and_pools(client):
    cluster = client.create_cluster([{"id": "a", "pool": "hot", "resources": {"cpu": 4}}])
    for job in "xy":
        cluster.place(1, job, resources={"cpu": 1}, move_cost=7, group="g", pool="hot")
    cluster.put_machine("b", resources={"cpu": 4}, pool="hot")
    assert cluster.update("x", resources={"cpu": 2})["resources"] == {"cpu": 2}
    plan = cluster.rebalance(target=2, targets={"cpu": 1}, spread=True)
    assert (plan["met"], plan["moved"], plan["machines"][0]["fills_before"]) == (True, 7, {"cpu": 0.75})
