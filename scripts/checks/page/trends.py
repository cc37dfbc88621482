"""What the web page concludes from builds and their history."""

import time

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import go_to, screenshot
from scripts.support.harness import Server

TRACEBACK = 'Traceback (most recent call last):\n  File "a.py", line 1\nKeyError: 7'


def run_build(server: Server, queue: str, seconds: dict[str, float], failing: set[str], collection: float) -> None:
    """Of the history named by the queue's first word. A queue that exists is run again."""
    path, node = f"/v1/queues/{queue}", {"node": "n", "process": f"p{time.time()}"}
    jobs = [{"id": id} for id in seconds]
    server.post("/v1/queues", {"id": queue, "history": queue.split("-")[0], "jobs": jobs})
    server.post(f"{path}/nodes", {**node, "collection_seconds": collection, "rerun_failed": True})
    call: dict[str, object] = {"worker": "w", "process": node["process"]}
    while (taken := server.post(f"{path}/next", call))["lease"]:
        id = taken["jobs"][0]["id"]
        ending = {"outcome": "failed", "message": TRACEBACK} if id in failing else {"outcome": "succeeded"}
        call["report"] = {"lease": taken["lease"], "seconds": seconds[id], **ending}
    server.post(f"{path}/nodes", {**node, "state": "passed"})


def follow_a_slow_import(page: Page, server: Server) -> None:
    seconds = {"a": 1.0, "b": 0.5}
    run_build(server, "import-1", seconds, set(), 2)
    run_build(server, "import-2", seconds, set(), 7.5)
    run_build(server, "import-3", {"a": 0.01, "b": 0.01}, {"a", "b"}, 1)
    run_build(server, "import-4", seconds, {"b"}, 1)
    run_build(server, "import-4", seconds, set(), 1)
    go_to(page, "/queues")
    expect(page.locator("#list-rows tr", has_text="import-2")).to_contain_text("9.00")
    page.get_by_label("Only failed").check()
    page.get_by_label("Search by name").fill("import")
    expect(page.locator("#list-rows a")).to_have_text(["import-3"])
    go_to(page, "queue/import-2")
    expect(page.locator("#taken")).to_contain_text("9.00")
    go_to(page, "history/import")
    expect(page.locator("#trend-words")).to_contain_text("157% slower")
    verdicts = ["succeeded, rerun", "failed early", "succeeded", "succeeded"]
    expect(page.locator("#runs td:nth-child(2)")).to_have_text(verdicts)


def rank_the_jobs_of_today(page: Page, server: Server) -> None:
    for run in range(10):
        seconds = {"broken": 1.0, "flaky": 2.0, "times-out": 30.0, "steady": 3 + run / 1e4, "grows": 4.0 + run}
        failing = {"times-out", *["broken"] * (run >= 3), *["flaky"] * (run in (2, 6))}
        run_build(server, f"ranks-{run}", seconds | ({"deleted": 99.0} if run < 3 else {}), failing, 0)
    go_to(page, "history/ranks")
    expect(page.locator("#flakiest td:first-child")).to_have_text(["flaky"])
    expect(page.locator("#slowest td:first-child")).to_have_text(["times-out", "grows", "steady", "flaky", "broken"])
    expect(page.locator("#slowest tr").first).to_contain_text("fails after 30.0")
    expect(page.locator("#grown td:first-child")).to_have_text(["grows"])
    screenshot(page, "history-ranks")
    go_to(page, "queue/ranks-9")
    expect(page.locator("#failures .exception")).to_have_text(["KeyError: 7"] * 2)
    page.get_by_role("checkbox", name="Slowest first").check()
    expect(page.locator("#queue-jobs td:first-child")).to_have_text(["times-out", "grows", "steady", "flaky", "broken"])


def name_what_hangs_in_a_batch(page: Page, server: Server) -> None:
    jobs = [{"id": f"t{at}", "group": "file"} for at in range(20)]
    server.post("/v1/histories/batch/runs", {"jobs": [{"id": job["id"], "size": 0.001} for job in jobs]})
    for queue in "unknown", "batch":
        server.post("/v1/queues", {"id": queue, "history": queue, "m": 1, "jobs": jobs})
        taken = server.post(f"/v1/queues/{queue}/next", {"worker": "w", "max_jobs": 20, "start_up_seconds": 1})
    hanging = taken["jobs"][1]["id"]
    go_to(page, "queue/batch")
    expect(page.locator("#notices")).to_contain_text("The batch of t")
    server.post("/v1/queues/batch/heartbeat", {"worker": "w", "running": {"id": hanging, "seconds": 2}})
    expect(page.locator("#notices")).to_contain_text(f"{hanging} is far past its estimate")
    go_to(page, "queue/unknown")
    expect(page.locator("#queue-title")).to_have_text("unknown")
    expect(page.locator("#notices")).to_be_hidden()


def check_trends(page: Page, server: Server) -> None:
    follow_a_slow_import(page, server)
    rank_the_jobs_of_today(page, server)
    name_what_hangs_in_a_batch(page, server)
