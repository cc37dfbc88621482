"""The web page's clusters and rebalances."""

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import DROP, SCRIPT, go_to, open_tab, press, screenshot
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
    expect(page.locator("#rebalance-note")).to_have_text(f"Recorded {len(plan['moves'])} moves.")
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
    press(page, "Add machine")
    expect(page.get_by_role("alert")).to_contain_text("There is a machine m1 already")
    for button, state in ("Cordon", "cordoned"), ("Drain", "draining"):
        press(page, button)
        expect(page.locator(f"#fills .{state}")).to_have_attribute("data-machine", "m1")
    page.get_by_label("Machine", exact=True).fill("new/one")
    press(page, "Add machine")
    expect(page.locator("#cluster-facts")).to_have_text("1,001 machines · 2,000 jobs")
    server.post("/v1/clusters/large/jobs", {"size": 1})
    expect(page.locator("#cluster-facts")).to_contain_text("2,001 jobs")
    screenshot(page, "cluster-large")


def preview_a_listing(page: Page) -> None:
    open_tab(page, "Clusters")
    page.evaluate(DROP, ["from-listing", "name,size,node\na,5,old\nb,4,old\nc,1,new\n"])
    expect(page.locator("#moves td")).to_have_text(["b", "old", "new", "4"])
    expect(page.locator("#preview-fullest")).to_have_text("9 → 5")
    expect(page.locator("#apply")).to_be_hidden()


def check_clusters(page: Page, server: Server) -> None:
    apply_the_sample(page, server)
    change_a_large_cluster(page, server)
    preview_a_listing(page)
