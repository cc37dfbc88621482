"""The page shows what belongs to its address, and its forms do a thing once."""

from typing import Any

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import DROP, go_to, is_firefox, open_tab, press
from scripts.support.harness import ROOT, Server
from scripts.support.harness import expect as check

LOSE_AN_ANSWER = """() => {
    const real = fetch;
    window.fetch = async (path, init) => {
        const answer = await real(path, init);
        if (init.method !== "POST") return answer;
        window.fetch = real;
        throw new TypeError();
    };
}"""


def sessions(server: Server) -> list[Any]:
    return list(server.get("/v1/sessions")["sessions"])


def sizes(server: Server, session: str) -> list[float]:
    return [job["size"] for job in server.get(f"/v1/sessions/{session}/jobs")["assignments"]]


def place_each_job_once(page: Page, server: Server) -> None:
    before = len(sessions(server))
    page.get_by_role("button", name="Create", exact=True).dblclick()
    size = page.get_by_label("Size", exact=True)
    size.click()
    page.keyboard.type("12\n34\n")
    expect(page.locator("#facts")).to_contain_text("2 jobs")
    size.fill("5")
    page.get_by_role("button", name="Add job").dblclick()
    expect(page.locator("#facts")).to_contain_text("3 jobs")
    page.evaluate(LOSE_AN_ANSWER)
    size.fill("6")
    press(page, "Add job")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    press(page, "Add job")
    expect(page.locator("#last")).to_contain_text("Job 3, of size 6")
    made = sessions(server)
    check((len(made) - before, sizes(server, made[0]["id"])) == (1, [12, 34, 5, 6]), "nothing is made twice")


def show_the_session_of_the_address(page: Page, server: Server) -> None:
    server.post("/v1/sessions", {"id": "first", "m": 2, "n": 9, "algorithm": "secretary"})
    server.post("/v1/sessions", {"id": "second", "m": 2, "initial_loads": [100000.2, 0]})
    server.post("/v1/sessions/second/batches", {"jobs": [{"size": 0.1, "exclude": [1]}, 1]})
    with page.expect_request("**/first/result"):
        go_to(page, "first")
    go_to(page, "second")
    expect(page.locator("#session")).to_be_visible()
    check(page.locator("#title").text_content() == "second", "a late answer is not shown under another address")
    expect(page.locator("#exclusions")).to_be_visible()
    expect(page.locator("#makespan, #lower-bound")).to_have_text(["100,000.3", "100,000.2"])
    press(page, "Compare")
    if not is_firefox(page):
        expect(page.locator("#winner")).to_have_text("Comparing…")
    expect(page.locator("#comparison-note")).to_contain_text("initial loads")
    expect(page.locator("#ratios tr")).to_have_count(4)
    go_to(page, "first")
    expect(page.locator("#session-note")).to_contain_text("Placeholders come only after the sample")
    page.locator("#job-set").select_option("pasted")
    page.get_by_label("Sizes to compare").fill("1,234.5")
    press(page, "Compare")
    expect(page.get_by_role("alert")).to_contain_text("is ambiguous")
    page.get_by_label("Sizes to compare").fill("1,234.5\n2,000.5\n7")
    press(page, "Compare")
    expect(page.locator("#comparison-note")).to_contain_text("for 3 jobs")
    page.get_by_label("Sizes to compare").fill("1, 1 1 1 1 1 1 1 4")
    expect(page.get_by_role("alert")).to_be_hidden()
    press(page, "Compare")
    expect(page.locator("#winner")).to_contain_text("Best on average: secretary")


def compare_with_the_margin_of_the_session(page: Page, server: Server) -> None:
    sizes = [float(size) for size in (ROOT / "examples/secretary.txt").read_text().split()]
    path = server.session(id="margin", m=16, n=len(sizes), algorithm="secretary", delta=0.45)
    server.post(f"{path}/batches", {"jobs": sizes})
    go_to(page, "margin")
    expect(page.locator("#title")).to_have_text("margin")
    press(page, "Compare")
    expect(page.locator("#comparison-note")).to_contain_text("δ is the session's, 0.45")
    as_given = page.locator("#ratios tr", has_text="secretary").locator("td").nth(1)
    expect(as_given).to_contain_text(f"{server.get(f'{path}/result')['ratio']:.3f}"[:4])


def start_sessions_from_files(page: Page, server: Server) -> None:
    page.get_by_label("Algorithm").select_option("light-load")
    page.evaluate(DROP, ["from-file", "name,cost,size\na,1,7\nb,2,8\n"])
    page.get_by_label("Size column").fill("cost")
    page.get_by_label("Total size").fill("1234567")
    page.get_by_label("Id", exact=True).fill("typed")
    press(page, "Start a session")
    expect(page.locator("#facts")).to_contain_text("light-load · 2 of 2 jobs")
    check(sizes(server, sessions(server)[0]["id"]) == [1, 2], "the chosen column is read")
    check(server.get("/v1/sessions/typed")["total_size"] == 1234567, "the typed id and total are kept")
    expect(page.get_by_label("Total size")).to_have_value("")
    before = len(sessions(server))
    page.evaluate(DROP, ["from-file", f"name,size\n{'x' * 2000},7\n"])
    expect(page.get_by_label("Size column")).to_have_value("")
    expect(page.locator("#file-note")).to_be_hidden()
    press(page, "Start a session")
    expect(page.get_by_role("alert")).to_contain_text("1024 bytes")
    check(len(sessions(server)) == before, "a file that is refused leaves no session")


def check_forms(page: Page, server: Server) -> None:
    open_tab(page, "Sessions")
    place_each_job_once(page, server)
    show_the_session_of_the_address(page, server)
    compare_with_the_margin_of_the_session(page, server)
    start_sessions_from_files(page, server)
