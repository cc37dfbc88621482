"""The web page's rebalances: of a cluster that goes on changing, and of listings."""

import json
import subprocess

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import DROP, downloaded_text, go_to, press, screenshot
from scripts.support.harness import ROOT, Server, build
from scripts.support.harness import expect as check

CASES = ROOT / "tests/data/listings/cases"


def apply_one_that_has_aged(page: Page, server: Server) -> None:
    machines = [{"id": f"m{at}", "capacity": 100} for at in range(5)]
    jobs = [{"id": f"=j,{at}", "size": 2, "machine": "m0"} for at in range(50)]
    path = "/v1/clusters/aged"
    server.post("/v1/clusters", {"id": "aged", "machines": machines, "jobs": jobs})
    go_to(page, "cluster/aged")
    press(page, "Preview a rebalance")
    expect(page.locator("#moves tr")).to_have_count(40)
    expect(page.locator("#preview-title")).to_be_in_viewport()
    check(downloaded_text(page, "moves.csv").splitlines()[1].startswith("\"'=j,"), "a formula stays text")
    ended, pinned, *_ = [move["job"] for move in server.post(f"{path}/rebalance", {})["moves"] if move["to"] == "m4"]
    server.post(f"{path}/changes", {"finish": [ended], "jobs": [{"size": 95, "machine": "m3"}]})
    server.send("PATCH", f"{path}/jobs/{pinned}", b'{"pinned": true}')
    for machine, state in ("m1", "draining"), ("m2", "cordoned"):
        server.send("PATCH", f"{path}/machines/{machine}", json.dumps({"state": state}).encode())
    press(page, "Apply")
    expect(page.locator("#applied")).to_have_text(
        "Recorded 8 of 40 moves in aged, whose largest fill is now 0.95. No data was moved."
    )
    expect(page.locator("#moves tr")).to_have_count(8)
    expect(page.locator("#skipped tr")).to_have_count(32)
    loads = [machine["load"] for machine in server.get(f"{path}/loads")["machines"]]
    check(loads == [82, 0, 0, 95, 16], "only the moves that are valid and help are recorded")
    screenshot(page, "applied")
    page.get_by_label("Tolerance").fill("1")
    server.send("DELETE", path)
    expect(page.locator("#list")).to_be_visible()
    expect(page.locator("#preview")).to_be_hidden()
    go_to(page, "cluster/rich")
    expect(page.get_by_label("Tolerance")).to_have_value("2")


def printed(line: str) -> str:
    return subprocess.run(
        [build(), "rebalance", *line.split()], cwd=CASES, capture_output=True, text=True, check=False
    ).stdout


def preview_listings(page: Page) -> None:
    go_to(page, "/clusters")
    expect(page.locator("#list-title")).to_have_text("Clusters")
    page.evaluate(DROP, ["from-listing", "name,size,where\na,1234567,old\nb,1234567.04,old\nc,1,new\n"])
    expect(page.get_by_role("alert")).to_contain_text("choose one with machine_column")
    page.get_by_text("Columns").click()
    page.get_by_label("machine_column").fill("where")
    press(page, "Preview")
    expect(page.locator("#moves td")).to_have_text(["a", "old", "new", "1,234,567"])
    expect(page.locator("#preview-fullest")).to_have_text("≈2,469,134 → 1,234,568")
    expect(page.locator("#apply")).to_be_hidden()

    press(page, "Clear")
    page.get_by_label("The machines' file").set_input_files(CASES / "watermark/allocation.txt")
    page.get_by_label("Machines to add").fill("extra")
    page.get_by_label("Drop or choose a listing").set_input_files(CASES / "watermark/shards.txt")
    line = "watermark/shards.txt --machines watermark/allocation.txt --add extra"
    (summary,) = [row.split() for row in printed(line).splitlines() if row.startswith("moved")]
    expect(page.locator("#moved")).to_have_text(" ".join(summary[1:3]))
    expect(page.locator("#moved-label")).to_contain_text(" ".join(summary[4:6]).rstrip(","))
    expect(page.locator("#preview-fullest")).to_contain_text("%")
    reroute = json.loads(downloaded_text(page, "reroute.json"))
    check(reroute == json.loads(printed(f"{line} --format reroute")), "the body for reroute is the command's")
    screenshot(page, "listing")

    press(page, "Clear")
    page.get_by_label("Drop or choose a listing").set_input_files(CASES / "kafka-log-dirs.json")
    expect(page.locator("#preview-facts")).to_contain_text("give them with the machines' file")
    expect(page.locator("#preview-facts")).not_to_contain_text("--")
    page.get_by_label("The topics' file").set_input_files(CASES / "kafka-topics.txt")
    page.get_by_label("Machines to drain").fill("4")
    press(page, "Preview")
    expected = printed("kafka-log-dirs.json --topics kafka-topics.txt --drain 4 --format kafka")
    check(json.loads(downloaded_text(page, "kafka.json")) == json.loads(expected), "so is the reassignment")
    press(page, "Clear")


def check_previews(page: Page, server: Server) -> None:
    apply_one_that_has_aged(page, server)
    preview_listings(page)
