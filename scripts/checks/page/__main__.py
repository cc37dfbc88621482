"""Drives the web page in headless Chromium, on the memory store. With a folder as its argument, it saves screenshots."""

import re
import shutil

from playwright.sync_api import Page, expect, sync_playwright

from scripts.checks.page.builds import check_builds
from scripts.checks.page.clusters import check_clusters
from scripts.checks.page.forms import check_forms
from scripts.checks.page.keys import check_keys
from scripts.checks.page.prefix_proxy import under_a_prefix
from scripts.checks.page.previews import check_previews
from scripts.checks.page.tools import DROP, SCRIPT, downloaded, go_to, is_firefox, open_tab, press, screenshot
from scripts.checks.page.trends import check_trends
from scripts.support.harness import ROOT, Server, build, makespan
from scripts.support.harness import expect as check

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# Much that goes wrong on a page shows only when its answers take a while.
LATENCY = {"offline": False, "latency": 200, "downloadThroughput": -1, "uploadThroughput": -1}
CUT = """() => [...document.querySelectorAll("html, .name, .value")]
    .filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.textContent.slice(0, 40))"""


def tab_and_type(page: Page, tabs: int, text: str) -> None:
    for _ in range(tabs):
        page.keyboard.press("Tab")
    page.keyboard.type(text)


def enter_key_and_create_by_keyboard(page: Page, server: Server) -> None:
    expect(page.get_by_role("alert")).to_contain_text("needs an API key")
    expect(page.locator("#list-note")).to_have_text("Give an API key to see them.")
    page.get_by_label("API key (").fill(server.key)
    page.keyboard.press("Enter")
    expect(page.locator("#list-note")).to_have_text("None yet.")
    expect(page.get_by_label("Algorithm")).to_have_value("adaptive")
    page.get_by_label("Machines", exact=True).fill("8")
    tab_and_type(page, 5, "nightly-tests")
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="nightly-tests")).to_be_focused()
    tab_and_type(page, 3, "4.5")
    tab_and_type(page, 1, SCRIPT)
    page.keyboard.press("Enter")
    expect(page.locator("#jobs")).to_contain_text(SCRIPT)
    expect(page.locator("#makespan")).to_have_text("4.5")


def copy_curl(page: Page, server: Server) -> None:
    page.get_by_role("button", name="Copy").click()
    expect(page.locator("#copy")).to_have_text("Copied")
    # Firefox lets no script read the clipboard unasked.
    copied = page.evaluate(
        "() => " + ("String(getSelection())" if is_firefox(page) else "navigator.clipboard.readText()")
    )
    expected = f"""curl {server.url}/v1/sessions/nightly-tests/jobs -d '{{"size":4.5,"id":"{SCRIPT}"}}'"""
    check(copied.startswith(expected) and server.key not in copied, "the curl line matches, without the key")


def add_files_and_watch_others(page: Page, server: Server) -> None:
    expect(page.locator("#no-n")).to_be_visible()
    for claim in ("Placed 60 new jobs", "Placed 0 new jobs"):
        page.get_by_label("Drop a job file").set_input_files(ROOT / "examples/tests.csv")
        expect(page.locator("#last")).to_contain_text(claim)
    expect(page.locator("#facts")).to_contain_text("61 jobs")
    page.evaluate(DROP, ["session", "[1, -2]"])
    expect(page.get_by_role("alert")).to_contain_text("line 1: size")
    page.evaluate(DROP, ["session", "[1, 2]"])
    expect(page.locator("#facts")).to_contain_text("63 jobs")
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#ratios tr")).to_have_count(9)
    screenshot(page, "session")
    server.post("/v1/sessions/nightly-tests/jobs", {"id": SCRIPT * 2, "size": 900})
    expect(page.locator("#lower-bound")).to_have_text("900")
    page.locator("#chart [data-tip*='900']").first.hover()
    expect(page.get_by_role("tooltip")).to_contain_text("<script>")
    page.get_by_label("Search the ids").fill(" Auth/API ")
    expect(page.locator("#jobs tr")).to_have_count(1)
    check(len(downloaded(page)) == 65, "a session is exported")
    page.once("dialog", lambda dialog: dialog.dismiss())
    page.get_by_role("button", name="Close session").click()
    check(server.get("/v1/sessions/nightly-tests")["status"] == "open", "closing asks first")
    page.evaluate(DROP, ["session", "x"])
    expect(page.get_by_role("alert")).to_be_visible()
    page.evaluate("() => { location.hash = ''; }")
    expect(page.get_by_role("alert")).to_be_hidden()
    expect(page.locator("#comparison")).to_be_hidden()


def start_from_a_file(page: Page) -> None:
    page.evaluate(DROP, ["from-file", (ROOT / "examples/tests.csv").read_text()])
    page.get_by_role("button", name="Make a plan").click()
    expect(page.locator("#plan-facts")).to_contain_text("60 jobs on 8 machines")
    screenshot(page, "plan")
    page.reload()
    expect(page.locator("#plan-jobs tr")).to_have_count(60)
    open_tab(page, "Queues")
    page.go_back()
    page.get_by_label("Search the plan").fill(" AUTH/api ")
    expect(page.locator("#plan-jobs tr")).to_have_count(1)
    page.evaluate(DROP, ["from-file", (ROOT / "examples/tests.csv").read_text()])
    press(page, "Start a session")
    expect(page.locator("#facts")).to_contain_text("60 of 60 jobs")
    expect(page.locator("#no-n")).to_be_hidden()


def step_through_the_sample(page: Page) -> None:
    open_tab(page, "Sessions")
    page.get_by_role("button", name="Step through a sample").click()
    expect(page.locator("#facts")).to_contain_text("0 of 64 jobs · sampling")
    stages = {4: "critical-job", 7: "in place of a placeholder", 22: "an empty reserve machine"}
    for step in range(1, 25):
        # The browser counts quick clicks as one series, and each must still be a step.
        page.get_by_role("button", name="Next job").dispatch_event("click", {"detail": step})
        expect(page.locator("#facts")).to_contain_text(f"{step} of 64")
        expect(page.locator("#session")).to_contain_text(stages.get(step, "secretary"))
        if step == 22:
            screenshot(page, "sample")
    expect(page.locator("#chart svg")).to_be_visible()


def fit_a_phone_in_the_dark(page: Page) -> None:
    page.set_viewport_size({"width": 360, "height": 740})
    if not is_firefox(page):
        light = page.evaluate("() => getComputedStyle(document.body).backgroundColor")
        page.emulate_media(color_scheme="dark")
        expect(page.locator("body")).not_to_have_css("background-color", light)
    screenshot(page, "phone-sample")
    for view in (
        "/queues",
        "queue/large",
        "queue/unit-29",
        "history/unit",
        "cluster/large",
        "cluster/rich",
        "/clusters",
    ):
        go_to(page, view)
        expect(page.locator("#cluster:visible, #queue:visible, #history:visible, #list-table:visible")).to_have_count(1)
        check(page.evaluate("() => document.documentElement.scrollWidth") <= 360, f"{view} fits a phone")
        screenshot(page, f"phone-{view.replace('/', '-')}")
    go_to(page, "cluster/rich")
    press(page, "Preview a rebalance")
    expect(page.locator("#preview")).to_be_visible()
    page.evaluate("() => { document.body.style.fontSize = '200%'; }")
    check(page.evaluate(CUT) == [], "no name or fill is cut, and large text fits")
    page.reload()
    open_tab(page, "Sessions")
    page.get_by_role("link", name="nightly-tests").click()
    expect(page.locator("#facts")).to_contain_text("64 jobs")
    check(page.evaluate("() => document.documentElement.scrollWidth") <= 360, "nothing overflows a phone")
    screenshot(page, "phone")
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Delete").click()
    expect(page.locator("#list-rows tr")).to_have_count(2)


def share_the_key_with_the_docs(page: Page) -> None:
    page.set_viewport_size({"width": 1200, "height": 800})
    page.get_by_role("link", name="API docs").click()
    page.get_by_text("List sessions, newest first").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(re.compile("/v1/sessions")) as answer:
        page.get_by_role("button", name="Execute").click()
    check(answer.value.ok, "the docs call the API with the page's key")
    page.get_by_role("link", name="The makespan page").click()
    expect(page.locator("#list-rows tr")).to_have_count(2)


def try_the_docs_behind_a_proxy(page: Page, server: Server) -> None:
    with under_a_prefix(server) as url:
        for path in ("docs", "docs/"):
            page.goto(f"{url}/{path}")
            page.get_by_text("Whether the process lives").click()
            page.get_by_role("button", name="Try it out").click()
            with page.expect_response(f"{url}/healthz") as answer:
                page.get_by_role("button", name="Execute").click()
            check(answer.value.ok, f"/{path} calls the API behind a path prefix")


def check_page(page: Page, server: Server) -> None:
    page.set_viewport_size({"width": 1200, "height": 800})
    expect.set_options(timeout=20_000)
    messages, requests, dialogs = list[str](), list[str](), list[str]()
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", lambda error: messages.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.on("dialog", lambda dialog: dialogs.append(dialog.type))
    page.goto(server.url)
    enter_key_and_create_by_keyboard(page, server)
    copy_curl(page, server)
    add_files_and_watch_others(page, server)
    start_from_a_file(page)
    check_builds(page, server)
    check_trends(page, server)
    step_through_the_sample(page)
    check_clusters(page, server)
    check_previews(page, server)
    fit_a_phone_in_the_dark(page)
    share_the_key_with_the_docs(page)
    check_forms(page, server)
    unexpected = [message for message in messages if not re.search("status of (401|404|422|503)", message)]
    check(not unexpected and dialogs == ["confirm"] * 3, f"no error and no script of a user's: {unexpected}")
    outside = [url for url in requests if not url.startswith((server.url, "blob:", "data:"))]
    check(len(requests) > 0 and not outside, f"no outside request: {outside}")
    try_the_docs_behind_a_proxy(page, server)


def main() -> None:
    with makespan(build(), key="page-key") as server, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET, ignore_default_args=["--disable-back-forward-cache"]
        )
        page = browser.new_page(permissions=["clipboard-read", "clipboard-write"])
        network = page.context.new_cdp_session(page)
        network.send("Network.enable")
        network.send("Network.emulateNetworkConditions", LATENCY)
        check_page(page, server)
        check_keys(browser.new_page())


if __name__ == "__main__":
    main()
