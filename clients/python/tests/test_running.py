"""`with cluster.job()` and `async with`, also while the server hangs."""

import asyncio
import signal
import time
from contextlib import contextmanager, suppress

import pytest

from makespan import Client, RefusedError, UnavailableError, keys_of


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def hanging(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def counts(cluster):
    summary = cluster.summary()
    return summary["placed"], summary["jobs"]


def test_a_job_ends_with_its_block_and_an_exception_is_a_failure(client):
    cluster = client.create_cluster({"h100": 2.5, "a100": 1}, ttl_seconds=600)
    with cluster.job(1800) as job:
        assert (job.machine, job["fill"]) == ("h100", 720)
        job.update(size=5)
        assert cluster.machine("h100")["load"] == 5
    for error in ZeroDivisionError, KeyboardInterrupt:
        with pytest.raises(error), cluster.job(1, exclude=["h100"]) as job:
            assert cluster.find(job.id)["machine"] == "a100"
            raise error
    with cluster.job(1, exclude=["h100"]) as job:
        job.fail()
    eventually(lambda: counts(cluster) == (4, 0))
    assert [machine["failures"] for machine in cluster.loads()["machines"]] == [0, 2]


def test_a_refused_block_ends_nobody_else_s_job_and_a_failed_end_hides_no_exception(client):
    cluster = client.create_cluster(["a"], jobs=[{"id": "x", "size": 1}])
    with pytest.raises(RefusedError, match="id-conflict"), cluster.job(2, "x"):
        pass
    assert cluster.find("x")["size"] == 1
    with pytest.raises(ZeroDivisionError), cluster.job(1):
        cluster.delete()
        raise ZeroDivisionError
    with pytest.raises(RefusedError, match="no cluster"):
        cluster.finish("x")


def test_a_block_renews_its_job(client):
    cluster = client.create_cluster(["a"], ttl_seconds=3)
    with client.cluster(cluster.id).job(1) as job:
        cluster.place(1, "witness")
        eventually(lambda: "witness" not in [listed["id"] for listed in cluster.jobs()])
        assert cluster.find(job.id)


def test_a_block_is_left_while_the_server_hangs_and_its_job_ends_later(server):
    cluster = Client(server.url, server.key, timeout=600, patience=600).create_cluster(["a"])
    block = cluster.job(1).__enter__()
    with hanging(server):
        block.__exit__(None, None, None)
    eventually(lambda: counts(cluster) == (1, 0))


def test_falling_back_chooses_among_the_known_machines_and_leaks_no_job(server, client):
    cluster = client.create_cluster(id="c")
    cluster.put_machine("drained", state="draining")
    cluster.set_machines(["a", "b", "drained"])
    stranger = Client(server.url, server.key).cluster("c")
    with hanging(server):
        for _ in range(20):
            with cluster.job(1, exclude=["b"], fall_back=True) as job:
                job.update(size=2)
                assert (job.machine, job.is_local) == ("a", True)
        with pytest.raises(UnavailableError), stranger.job(1, fall_back=True):
            pass
    eventually(lambda: counts(cluster) == (2, 0))

    def is_placed_by_the_server():
        with cluster.job(1, fall_back=True) as job:
            return not job.is_local

    eventually(is_placed_by_the_server)


def test_async_blocks_run_side_by_side_and_a_cancelled_one_leaks_no_job(server, client):
    cluster = client.create_cluster(["a", "b"])

    async def handle(seconds, **options):
        async with cluster.job(1, **options) as job:
            await job.update_async(size=2)
            await asyncio.sleep(seconds)
            return job.machine

    async def main():
        assert sorted(await asyncio.gather(handle(0.2), handle(0.2))) == ["a", "b"]
        for number in range(50):
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(handle(60), number / 10_000)
        with hanging(server):
            assert await handle(0, exclude=["a"], fall_back=True) == "b"

    asyncio.run(main())
    eventually(lambda: cluster.summary()["placed"] > 40 and cluster.summary()["jobs"] == 0)
    assert [machine["failures"] for machine in cluster.loads()["machines"]] == [0, 0]


def test_keys_are_those_of_the_rust_client():
    assert keys_of("é" * 129) == keys_of("é".encode() * 129) == ["e42dd264fd5cf1bc", "4a99557e4033c353"]
    assert [len(keys_of(text)) for text in ("", "\ud800", "x" * 2**21)] == [0, 1, 4096]


def test_a_block_reports_its_start_and_the_next_turn_follows_it(client):
    cluster = client.create_cluster(["a", "b"], ttl_seconds=600)
    with cluster.job(512, keys=keys_of("x" * 512)) as first:
        with pytest.raises(ValueError, match="cached"):
            first.started(float("nan"))
        first.started(cached=0)
        eventually(lambda: cluster.find(first.id).get("started"))
    second = cluster.place(1024, keys=keys_of("x" * 1024))
    assert (second["machine"], second["cached"]) == (first.machine, 512)
    cluster.start(second["id"])
    assert cluster.machine(first.machine)["cache"]["pending"] == 0
    with pytest.raises(TypeError, match="keys: expected a list"):
        cluster.place(1, keys="user")
