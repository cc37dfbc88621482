"""The web page's clusters and rebalances."""

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import SCRIPT, go_to, open_tab, press, screenshot
from scripts.support.harness import Server
from scripts.support.harness import expect as check


def apply_the_sample(page: Page, server: Server) -> None:
    open_tab(page, "Clusters")
    page.get_by_role("button", name="Show a sample cluster").dblclick()
    expect(page.locator("#fills .machine")).to_have_count(13)
    expect(page.locator("#preview-fills .before")).to_have_count(13)
    screenshot(page, "cluster-sample")
    (cluster,) = server.get("/v1/clusters")["clusters"]
    path = f"/v1/clusters/{cluster['id']}"
    plan = server.post(f"{path}/rebalance", {})
    expect(page.locator("#moved")).to_have_text(f"{plan['moved']:,.0f}")
    page.get_by_role("button", name="Apply").dblclick()
    expect(page.locator("#applied")).to_contain_text(f"Recorded {len(plan['moves'])} moves")
    check(server.get(path)["makespan"] == plan["makespan"], "the previewed moves are recorded")
    expect(page.locator("#fills .draining .value")).to_have_text("0")


def change_a_large_cluster(page: Page, server: Server) -> None:
    machines = [{"id": f"m{at}", "zone": SCRIPT if at % 4 == 0 else f"z{at % 4}"} for at in range(1000)]
    jobs = [{"id": f"Job-{at}", "size": 1 + at % 17, "machine": f"m{at * at % 1000}"} for at in range(2000)]
    server.post("/v1/clusters", {"id": "large", "machines": machines, "jobs": jobs})
    go_to(page, "cluster/large")
    expect(page.locator("#fills .machine")).to_have_count(1000)
    expect(page.locator("#fills h3")).to_have_count(4)
    page.get_by_label("Find a job").fill(" job-1999 ")
    expect(page.locator("#cluster-jobs td")).to_have_text(["Job-1999", "m1", "11"])
    page.locator("#fills [data-machine='m1']").click()
    expect(page.get_by_role("tooltip")).to_contain_text("m1, active")
    expect(page.locator("#fills .chosen")).to_have_attribute("data-machine", "m1")
    for button, state in ("Cordon", "cordoned"), ("Drain", "draining"):
        press(page, button)
        expect(page.locator(f"#fills .{state}")).to_have_attribute("data-machine", "m1")
    page.get_by_label("Machine", exact=True).fill("new/one")
    press(page, "Add machine")
    expect(page.locator("#cluster-facts")).to_have_text("1,001 machines · 2,000 jobs")
    server.post("/v1/clusters/large/jobs", {"size": 1})
    expect(page.locator("#cluster-facts")).to_contain_text("2,001 jobs")
    screenshot(page, "cluster-large")


def choose_and_edit_while_it_is_redrawn(page: Page, server: Server) -> None:
    page.locator("#fills [data-machine='m4']").hover()
    page.mouse.down()
    server.post("/v1/clusters/large/jobs", {"size": 1, "machine": "m4"})
    expect(page.locator("#cluster-facts")).to_contain_text("2,002 jobs")
    page.mouse.up()
    expect(page.get_by_label("Machine", exact=True)).to_have_value("m4")
    page.get_by_label("Machine", exact=True).fill("m9")
    expect(page.locator("#fills .chosen")).to_have_attribute("data-machine", "m9")
    expect(page.get_by_label("Zone", exact=True)).to_have_value("z1")
    server.send("PATCH", "/v1/clusters/large/machines/m9", b'{"max_jobs": 77}')
    page.get_by_label("Capacity", exact=True).press("Control+A")
    page.keyboard.type("3")
    page.get_by_label("Zone", exact=True).fill("")
    page.keyboard.press("Enter")
    expect(page.locator("#machine-facts")).to_contain_text("of 3, in")
    machine = server.get("/v1/clusters/large/machines/m9")
    check((machine["zone"], machine["max_jobs"]) == (None, 77), "an edit keeps what the form does not show")
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Remove")
    expect(page.locator("#machine-note")).to_have_text(f"Removed m9, and placed {machine['jobs']} jobs on others.")


def find_the_exact_id_first(page: Page, server: Server) -> None:
    ids = [f"req-{number}" for number in [*range(10, 20), *range(100, 130), 1]]
    jobs = [{"id": id, "size": 1} for id in ids]
    server.post("/v1/clusters", {"id": "req", "machines": [{"id": "a"}], "jobs": jobs})
    server.post(server.session(id="req", m=2) + "/batches", {"jobs": jobs})
    server.post("/v1/queues", {"id": "req", "jobs": jobs})
    for id in reversed(ids):
        server.post("/v1/histories/" + id + "/runs", {"jobs": jobs[:1]})
    for view, label, rows, no_match in [
        ("cluster/req", "Find a job", "#cluster-jobs", "#cluster-found"),
        ("req", "Search the ids", "#jobs", "#jobs"),
        ("queue/req", "Search the jobs", "#queue-jobs", "#queue-jobs"),
        ("/histories", "Search by name", "#list-rows", "#list-note"),
    ]:
        go_to(page, view)
        page.get_by_label(label).fill("REQ-1")
        expect(page.locator(f"{rows} td.text").first).to_have_text("req-1")
        expect(page.locator(rows).get_by_text("req-1", exact=True)).to_have_count(1)
        page.get_by_label(label).fill("nothing")
        expect(page.locator(no_match)).to_contain_text("No")
    server.send("DELETE", "/v1/sessions/req")


def show_resources_pools_ejections_and_hits(page: Page, server: Server) -> None:
    stem = "a-very-long-name-of-a-machine-in-the-eastern-region-"
    machines = [{"id": f"{stem}{at}", "resources": {"cpu": 8}, "pool": pool} for at, pool in enumerate("aab")]
    server.post("/v1/clusters", {"id": "rich", "machines": machines})
    for _ in range(2):
        job = {"size": 1, "resources": {"cpu": 3}, "pool": "b", "keys": ["x", "y"]}
        server.post("/v1/clusters/rich/jobs", job)
    while not server.get(f"/v1/clusters/rich/machines/{stem}0")["ejected"]:
        server.post("/v1/clusters/rich/jobs", {"id": "j", "size": 1, "pool": "a", "exclude": [f"{stem}1"]})
        server.post("/v1/clusters/rich/changes", {"failed": ["j"]})
    go_to(page, "cluster/rich")
    expect(page.locator("#cluster-facts")).to_contain_text("1 ejected")
    expect(page.locator("#cache-hits")).to_have_text("50.0%")
    expect(page.locator("#fills h3")).to_contain_text(["pool a", "pool b"])
    expect(page.locator("#fills .machine").last.locator(".value")).to_have_text(["size 2", "cpu 0.75"])
    expect(page.get_by_label("Capacity", exact=True)).to_have_value("1")
    screenshot(page, "cluster-rich")


def check_clusters(page: Page, server: Server) -> None:
    apply_the_sample(page, server)
    change_a_large_cluster(page, server)
    choose_and_edit_while_it_is_redrawn(page, server)
    find_the_exact_id_first(page, server)
    show_resources_pools_ejections_and_hits(page, server)
