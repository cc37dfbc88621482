"""The web page's queues and histories."""

import time
from collections.abc import Callable
from typing import Any

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import SCRIPT, downloaded, go_to, open_tab, screenshot
from scripts.support.harness import Server
from scripts.support.harness import expect as check

NASTY = f"\x1b[31m{SCRIPT}\x1b[0m\r\n\x1b]8;;https://example.org\x07link\x1b]8;;\x07 \x08\u202e" + "x" * 300
TAMED = f"{SCRIPT}\nlink \\u0008\\u202e" + "x" * 300


def work(server: Server, queue: str, workers: list[str], start_up: float, run: Callable[[Any], dict[str, Any]]) -> None:
    """Plays the workers until the queue is done. `run` reports on one job."""
    reports: dict[str, object] = dict.fromkeys(workers)
    while reports:
        for worker, report in list(reports.items()):
            taken = server.post(f"/v1/queues/{queue}/next", {"worker": worker, "report": report, "max_jobs": 10_000})
            ran = [{"id": job["id"], "seconds": job["estimate"], **run(job)} for job in taken["jobs"]]
            seconds = start_up + sum(job["seconds"] for job in ran)
            report = {"lease": taken["lease"], "outcome": "succeeded", "seconds": seconds, "jobs": ran}
            reports[worker] = report if ran else None
            if taken["status"] == "done":
                del reports[worker]


def failed_if(fails: bool) -> dict[str, Any]:
    return {"outcome": "failed", "message": NASTY} if fails else {}


def watch_the_sample_queue(page: Page) -> None:
    open_tab(page, "Queues")
    page.get_by_role("button", name="Run a sample queue").click()
    expect(page.locator("#verdict")).to_have_text("running")
    expect(page.locator("#queue-facts")).to_contain_text("succeeded")
    screenshot(page, "queue-running")
    expect(page.locator("#verdict")).to_have_text("failed", timeout=60_000)
    expect(page.locator("#failures li")).to_contain_text("assert 118.99 == 119")
    expect(page.locator("#flaky li")).to_contain_text("TimeoutError")
    page.locator("#timeline").hover(position={"x": 330, "y": 42})
    expect(page.get_by_role("tooltip")).to_contain_text(" s on ")
    screenshot(page, "page")
    page.get_by_label("Search the jobs").fill(" MAIL/")
    expect(page.locator("#queue-jobs tr")).to_have_count(6)
    page.reload()
    expect(page.locator("#queue-jobs tr")).to_have_count(6)
    check(len(downloaded(page)) == 61, "a queue is exported")


def run_a_build(server: Server, number: int) -> None:
    """One test grows, one is often flaky, and one fails now and then. The last build is run again."""

    def run(job: Any) -> dict[str, Any]:
        file, test = map(int, job["id"].removeprefix("tests/").split("::"))
        is_flaky = (file, test) == (2, 2) and number % 3 == 2 and job["attempt"] == 1
        is_broken = (file, test) == (4, 1) and number % 10 == 9
        seconds = 2 + (file + test) % 5 + (number if (file, test) == (1, 1) else 0)
        return {"seconds": seconds, **failed_if(is_flaky or is_broken)}

    queue, workers = f"unit-{number}", ["node-1", "node-2", "node-3"]
    jobs = [{"id": f"tests/{file}::{test}", "group": f"tests/{file}"} for file in range(8) for test in range(4)]
    server.post("/v1/queues", {"id": queue, "history": "unit", "m": 3, "retries": 1, "jobs": jobs})
    work(server, queue, workers, 1, run)
    if number == 29:
        server.post(f"/v1/queues/{queue}/rerun", {"reruns": 0})
        work(server, queue, workers[:1], 1, run)
        server.post(f"/v1/queues/{queue}/errors", {"worker": SCRIPT, "message": NASTY})


def find_a_build_and_its_history(page: Page, server: Server) -> None:
    for number in range(30):
        run_a_build(server, number)
    open_tab(page, "Queues")
    expect(page.locator("#list-rows tr").first).to_contain_text("1, 1 error")
    expect(page.locator("#list-rows tr")).to_have_count(25)
    screenshot(page, "builds")
    page.get_by_role("link", name="Older").click()
    page.reload()
    expect(page.locator("#list-rows tr")).to_have_count(6)
    page.get_by_label("Search by name").fill("9")
    expect(page.get_by_role("link", name="Newer")).to_be_hidden()
    page.get_by_role("link", name="unit-29").click()
    expect(page.locator("#queue-facts")).to_contain_text("3 workers")
    expect(page.locator("#queue-facts")).to_contain_text("1 rerun on 1 worker")
    messages = page.locator(".broken pre").all_text_contents()
    check(messages == [TAMED] * 3, "a failure, an error and a flaky test show their messages as plain text")
    page.locator("#timeline").hover(position={"x": 180, "y": 12})
    expect(page.get_by_role("tooltip")).to_contain_text("in the group tests/")
    screenshot(page, "build")
    page.get_by_role("link", name="Its history").click()
    expect(page.locator("#trend-bars > *")).to_have_count(30)
    expect(page.locator("#trend-bars > .failed")).to_have_count(2)
    expect(page.locator("#trend-words")).to_contain_text("The last 5 runs")
    expect(page.locator("#flakiest td")).to_have_text(["tests/2::2", "10", "0", "tests/4::1", "0", "3"])
    expect(page.locator("#slowest tr").first).to_contain_text("tests/1::1")
    expect(page.locator("#grown tr")).to_contain_text("tests/1::1")
    screenshot(page, "history")


def open_a_large_queue(page: Page, server: Server) -> None:
    jobs = [{"id": f"{SCRIPT}{job}", "size": 1 + job % 50} for job in range(100_000)]
    server.post("/v1/queues", {"id": "large", "m": 200, "jobs": jobs})
    workers = [f"{SCRIPT}{worker}" for worker in range(200)]
    work(server, "large", workers, 60, lambda job: failed_if(job["id"].endswith("77")))
    started = time.monotonic()
    page.evaluate("() => { location.hash = 'queue/large'; }")
    expect(page.locator("#queue-facts")).to_contain_text("200 workers · 99,000 succeeded · 1,000 failed")
    print(f"100,000 jobs on 200 workers were drawn after {time.monotonic() - started:.1f} s")
    expect(page.locator("#failures-count")).to_have_text("the first 500 of 1,000")
    page.locator("#more-failures").click()
    expect(page.locator("#failures li")).to_have_count(1000)
    screenshot(page, "queue-large")


def search_failures_while_more_come(page: Page, server: Server) -> None:
    server.post("/v1/queues", {"id": "live", "jobs": [{"id": f"t{job:02}"} for job in range(60)]})

    def fail_one(worker: str, message: str) -> None:
        lease = server.post("/v1/queues/live/next", {"worker": worker})["lease"]
        report = {"lease": lease, "outcome": "failed", "message": message}
        server.post("/v1/queues/live/leave", {"worker": worker, "report": report})

    for number in range(50):
        fail_one("even" if number % 2 == 0 else "odd", f"Timeout {99 - number}" if number < 40 else "other")
    go_to(page, "queue/live")
    page.get_by_label("Search the failures").fill(" timeOUT ")
    page.get_by_label("Failed on").select_option("odd")
    page.get_by_label("Sort by").select_option("message")
    expect(page.locator("#failures li")).to_have_count(20)
    expect(page.locator("#failures li").first).to_contain_text("Timeout 60")
    page.locator("#failures-list").evaluate("(list) => { list.scrollTop = 300; }")
    fail_one("odd", "Timeout 999")
    expect(page.locator("#failures li")).to_have_count(21)
    check(page.locator("#failures-list").evaluate("(list) => list.scrollTop") == 300, "an update keeps the scroll")


def explain_builds_that_went_wrong(page: Page, server: Server) -> None:
    jobs = [{"id": "hangs"}, {"id": "quick"}]
    server.post("/v1/histories/wrong/runs", {"jobs": [{"id": "hangs", "size": 0.1}, {"id": "quick", "size": 0.01}]})
    for queue, outcome, seconds in ("whole", "succeeded", 0.1), ("again", "succeeded", 0.1), ("cut", "failed", 0.01):
        server.post("/v1/queues", {"id": queue, "history": "wrong", "max_failures": 1, "jobs": jobs})
        report = None
        while lease := server.post(f"/v1/queues/{queue}/next", {"worker": "w", "report": report})["lease"]:
            report = {"lease": lease, "outcome": outcome, "seconds": seconds}
    go_to(page, "history/wrong")
    expect(page.locator("#runs tr").first).to_contain_text("partial")
    expect(page.locator("#trend-words")).to_contain_text("The last run took 0.2")
    expect(page.locator("#flakiest td")).to_have_text(["None."])

    server.post("/v1/queues", {"id": "killed", "history": "wrong", "lease_seconds": 7, "jobs": jobs[:1]})
    server.post("/v1/queues/killed/next", {"worker": "victim"})
    go_to(page, "queue/killed")
    expect(page.locator("#notices")).to_contain_text("hangs is far past its estimate")
    expect(page.locator("#notices")).to_contain_text("The worker victim was lost: it fell silent while it held hangs")
    expect(page.locator("#verdict")).to_have_text("workers gone")
    screenshot(page, "queue-killed")

    server.post("/v1/queues", {"id": "empty", "open": True})
    server.post("/v1/queues/empty/close", {})
    go_to(page, "queue/empty")
    expect(page.locator("#verdict")).to_have_text("no jobs")

    server.post("/v1/queues", {"id": "long", "jobs": [{"id": "a::long", "size": 50}, {"id": "a::short", "size": 1}]})
    node = {"node": "n", "process": "p", "collection_seconds": 4}
    server.post("/v1/queues/long/nodes", node)
    leases = {name: server.post("/v1/queues/long/next", {"worker": name, "process": "p"}) for name in "vw"}
    for name, taken in leases.items():
        seconds = taken["jobs"][0]["estimate"]
        report = {"lease": taken["lease"], "outcome": "succeeded", "seconds": seconds, "set_up_seconds": 3}
        server.post("/v1/queues/long/leave", {"worker": name, "process": "p", "report": report})
    server.post("/v1/queues/long/nodes", {**node, "state": "passed"})
    go_to(page, "queue/long")
    expect(page.locator("#notices")).to_contain_text("a::long (50.0\u00a0s) takes longer")
    expect(page.locator("#causes")).to_contain_text("Fixtures that a worker sets up once3.00")
    expect(page.locator("#queue-bound")).to_have_text(page.locator("#taken").inner_text())
    parts = [float(text.split()[0].lstrip("<")) for text in page.locator("#causes td:nth-child(2)").all_text_contents()]
    check(abs(sum(parts) - 57) < 0.3, f"the parts add up to the wall time: {parts}")
    screenshot(page, "queue-long")


def check_builds(page: Page, server: Server) -> None:
    watch_the_sample_queue(page)
    find_a_build_and_its_history(page, server)
    open_a_large_queue(page, server)
    search_failures_while_more_come(page, server)
    explain_builds_that_went_wrong(page, server)
