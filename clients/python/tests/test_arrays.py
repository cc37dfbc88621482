import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from makespan import RefusedError


def pairs(assignments):
    return [(job["id"], job["size"]) for job in assignments]


def test_neither_library_is_imported():
    check = "import sys, makespan; assert not {'numpy', 'pandas'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.float32, np.float64])
def test_numpy_numbers_go_wherever_pythons_do(client, kind):
    sizes = np.array([3, 1, 2], dtype=kind)
    session = client.create_session(np.int64(3), initial_loads=sizes)
    session.place(sizes[0], np.int64(7), exclude=np.array([0, 1]))
    session.place_batch(sizes, exclude=np.array([[1, 2]] * 3))
    assert session.loads() == [9, 1, 5]
    assert client.plan(sizes, np.int64(2))["makespan"] == 3
    assert client.simulate(2, sizes, durations=sizes, trials=1)["lower_bound"] == 3
    assert client.create_cluster(["a"], jobs=sizes).summary()["makespan"] == 6


@pytest.mark.parametrize("values", [[3, 1], [3.0, 1.0]])
def test_the_index_of_a_series_gives_the_ids(client, values):
    series, expected = pd.Series(values, index=["a", "b"]), [("a", 3), ("b", 1)]
    assert pairs(client.plan(series, 2)["assignments"]) == expected
    assert pairs(client.create_session(2).place_batch(series)) == expected
    cluster = client.create_cluster(series, jobs=series)
    assert pairs(cluster.jobs()) == expected and cluster.machine("a")["capacity"] == 3
    client.add_run("h", series)
    assert list(client.history("h").items()) == expected
    client.create_queue(series, id="q", groups=pd.Series({"a": "g"}))
    listed = [(job["id"], job["estimate"], job["group"]) for job in client.queue_jobs("q")]
    assert listed == [("a", 3, "g"), ("b", 1, None)]


def test_no_job_of_a_series_is_lost_to_its_index(client):
    session = client.create_session(1)
    for _ in range(2):
        session.place_batch(pd.Series([3, 1]))
    assert session.loads() == [8]
    assert pairs(client.plan(pd.Series([3, 1, 2])[1:], 1)["assignments"]) == [("1", 1), ("2", 2)]
    with pytest.raises(RefusedError, match="each id once"):
        client.plan(pd.Series([3, 1], index=["a", "a"]), 2)
    with pytest.raises(TypeError, match="one dimension"):
        client.plan(pd.DataFrame({0: [3], 1: [1]}), 2)
    for queue, ids in ("texts", ["x", "y"]), ("numbers", [7, 9]):
        client.create_queue(pd.Series(ids, index=[4, 5]), id=queue)
        assert [job["id"] for job in client.queue_jobs(queue)] == list(map(str, ids))
