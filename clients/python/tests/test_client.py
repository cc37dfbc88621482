import http.server
import multiprocessing
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import freezegun
import pytest

from makespan import Client, RefusedError, UnavailableError, Worker


def states(client):
    return {job["id"]: (job["state"], job["attempts"]) for job in client.queue_jobs("q")}


def test_sessions_and_plans(client):
    session = client.create_session(2, n=3)["id"]
    client.place(session, 4, "a/b")
    client.place_batch(session, [2, 2])
    assert [job["size"] for job in client.assignments(session, machine=1)] == [2, 2]
    assert client.session_result(session)["ratio"] == 1
    with pytest.raises(RefusedError, match="409 session-complete"):
        client.place(session, 1)
    client.delete_session(session)
    assert list(client.sessions()) == []
    assert client.plan({"a": 3, "b": 2, "c": 2}, deadline=4)["m"] == 2


def test_initial_loads_and_exclusions(client):
    session = client.create_session(3, algorithm="greedy", initial_loads=(5, 0, 9))["id"]
    assert client.place(session, 1, exclude={1})["machine"] == 0
    client.place_batch(session, {"a": 1, "b": 2}, exclude={"a": [0, 1]})
    client.place_batch(session, [1], exclude=[[1]])
    with pytest.raises(ValueError, match="no job has the id 'typo'"):
        client.place_batch(session, {"c": 1}, exclude={"typo": [0]})
    assert client.loads(session) == [7, 2, 10]


def test_a_write_whose_answer_is_lost_is_applied_once(client, server):
    def relay(listener):
        for answers in (False, True):
            with listener.accept()[0] as ours, socket.create_connection(("127.0.0.1", server.port)) as theirs:
                request = b""
                while not request.endswith(b"}"):
                    request += ours.recv(4096)
                theirs.sendall(request)
                answer = theirs.recv(4096)
                ours.sendall(answer if answers else b"")

    client.create_session(2, id="s")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, args=(listener,), daemon=True).start()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with Client(url, server.key) as flaky:
            assert flaky.place("s", 1)["index"] == 0
    assert client.session("s")["jobs"] == 1
    with pytest.raises(UnavailableError, match="away"):
        Client(url, patience=0.1).session("s")


def test_a_loop_outlasts_its_lease_and_an_exception_fails_one_job(client):
    client.add_run("h", {"slow": 9, "bad": 2, "off": 1})
    client.create_queue(["bad", "off", "slow"], id="q", history="h", lease_seconds=1)
    with Worker(client, "q") as worker:
        for job in worker:
            with job:
                time.sleep(2 if job.id == "slow" else 0)
                job.outcome = "skipped" if job.id == "off" else None
                assert job.id != "bad"
    assert worker.verdict == "failed"
    assert states(client) == {"slow": ("succeeded", 1), "bad": ("failed", 1), "off": ("skipped", 1)}
    assert client.history("h")["slow"] < 9 and list(client.histories()) == ["h"]


def test_leaving_the_loop_never_passes_a_job(client):
    client.create_queue({"a": 3, "b": 2, "c": 1}, id="q")
    with pytest.raises(OSError):
        for _ in Worker(client, "q"):
            raise OSError
    with pytest.raises(OSError), Worker(client, "q") as worker:
        for _ in worker:
            raise OSError
    with Worker(client, "q") as worker:
        for _ in worker:
            break
    assert states(client) == {"a": ("failed", 1), "b": ("failed", 1), "c": ("queued", 0)}


def test_a_list_too_long_for_one_request_makes_the_same_queue_in_any_order(client):
    ids = [f"{number:01000}" for number in range(9000)]
    for jobs in (ids, ids[::-1]):
        assert client.create_queue(jobs, id="q")["counts"]["queued"] == len(ids)


def test_a_large_queue_that_was_made_in_one_request_can_be_joined(client, server):
    ids = [f"{number:01000}" for number in range(1500)]
    server.post("/v1/queues", {"id": "q", "jobs": [{"id": id} for id in ids]})
    assert client.create_queue(ids, id="q")["counts"]["queued"] == len(ids)
    with pytest.raises(RefusedError, match="without the job"):
        client.create_queue([*ids, "new"], id="q")


def test_a_proxys_refusals_are_ridden_out(client, server):
    statuses, agents = [524, 520, 429], set()

    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            agents.add(self.headers["User-Agent"])
            status = statuses.pop() if statuses else 413 if len(body) > 2000 else 200
            status = 504 if b'"wait_seconds": 9' in body else status
            self.send_response(status)
            self.send_header("Retry-After", "0")
            self.end_headers()
            self.wfile.write(server.send("POST", self.path, body) if status == 200 else b"no")

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        behind = Client(f"http://127.0.0.1:{proxy.server_port}")
        assert behind.create_queue(range(1000), id="q")["counts"]["queued"] == 1000
        assert behind.next("q", "w", wait_seconds=9)["status"] == "work"
        proxy.shutdown()
    assert agents == {"makespan-python/0.1.0"}


def test_forked_processes_get_their_own_answers(client):
    for number in range(4):
        client.create_session(number + 1, id=f"s{number}")

    def ask(number):
        os._exit(any(client.session(f"s{number}")["m"] != number + 1 for _ in range(200)))

    children = [multiprocessing.get_context("fork").Process(target=ask, args=(number,)) for number in range(4)]
    for child in children:
        child.start()
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0] * 4


def test_taking_jobs_ahead_is_refused_and_run_takes_its_place(client):
    client.create_queue([Path("a/b"), 7, "bad"], id="q")
    with ThreadPoolExecutor() as threads, multiprocessing.get_context("fork").Pool(1) as processes:
        for take_all in (threads.map, processes.map, lambda _, ids: list(ids)):
            with pytest.raises(RuntimeError, match=r"Worker\.run"):
                take_all(print, (job.id for job in Worker(client, "q")))
    assert client.queue("q")["counts"]["queued"] == 3
    assert Worker(client, "q").run(lambda job: 1 / (job.id != "bad"), threads=2) == "failed"
    assert states(client) == {"a/b": ("succeeded", 1), "7": ("succeeded", 1), "bad": ("failed", 1)}
    with pytest.raises(TypeError, match="got 1.5"):
        client.create_queue([1.5])


def test_a_frozen_clock_changes_no_duration(client):
    client.create_queue(["a"], id="q")
    freezer = freezegun.freeze_time("1980-01-01")
    try:
        for job in Worker(client, "q"):
            with job:
                freezer.start()
        with pytest.raises(UnavailableError):
            Client("http://127.0.0.1:0", patience=0.1).queue("q")
    finally:
        freezer.stop()
    assert 0 < next(client.queue_jobs("q"))["seconds"] < 600


def test_workers_of_one_name_share_no_job_and_a_queue_made_anew_is_not_joined(client):
    client.create_queue(["a", "b"], id="q")
    with Worker(client, "q", "w") as first, Worker(client, "q", "w") as second:
        assert {next(iter(first)).id, next(iter(second)).id} == {"a", "b"}
    with pytest.raises(RefusedError, match="queue-replaced"), first:
        for job in first:
            job.outcome = "succeeded"
            client.delete_queue("q")
            client.create_queue(["a", "b"], id="q")
    assert client.queue("q")["counts"]["queued"] == 2


def test_groups_reasons_errors_and_a_rerun(client):
    client.create_queue(["a", "b"], id="q", history="h", groups={"a": "g"}, priorities={"b": 1})
    with pytest.raises(ValueError, match="group: no job"):
        client.add_jobs("q", ["c"], groups={"d": "g"})
    assert Worker(client, "q", node="n").run(lambda job: {"b": 1}[job.id]) == "failed"
    first, second = client.queue_jobs("q")
    assert (first["group"], first["message"].splitlines()[-1], second["priority"]) == ("g", "KeyError: 'a'", 1)
    assert len(client.report_error("q", "other", "é" * 9000)["errors"][0]["message"].encode()) <= 8192
    assert client.rerun_queue("q", 0)["counts"]["queued"] == 1
    assert Worker(client, "q").run(print) == "succeeded"
    assert [(run["verdict"], run["flaky"]) for run in client.history_runs("h")] == [("succeeded", 1)]
