"""What the checks of the web page share."""

import csv
import sys
from pathlib import Path

from playwright.sync_api import Page, expect

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(1)>"
DROP = """([target, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "dropped.json"));
    document.getElementById(target).dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
CATCH_FILE = """() => {
    window.caught = new Promise((resolve) => { URL.createObjectURL = (file) => resolve(file.text()); });
    HTMLAnchorElement.prototype.click = () => {};
}"""
GO_TO = """(view) => location.hash.slice(1) === view || new Promise((resolve) => {
    addEventListener("hashchange", () => resolve(), { once: true });
    location.hash = view;
})"""


def screenshot(page: Page, name: str) -> None:
    if sys.argv[1:]:
        page.wait_for_timeout(1300)
        page.screenshot(path=Path(sys.argv[1]) / f"{name}.png", full_page=name != "page")


def is_firefox(page: Page) -> bool:
    """Its driver tells of no downloads, and can neither choose a colour scheme nor slow the network."""
    return "Firefox" in page.evaluate("() => navigator.userAgent")


def downloaded_text(page: Page, name: str) -> str:
    button = page.get_by_role("button", name=f"Download {name}")
    if is_firefox(page):
        page.evaluate(CATCH_FILE)
        button.click()
        return str(page.evaluate("() => window.caught"))
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_text()


def downloaded(page: Page) -> list[list[str]]:
    return list(csv.reader(downloaded_text(page, "CSV").splitlines()))


def open_tab(page: Page, name: str) -> None:
    page.locator("#tabs").get_by_role("link", name=name).click()


def go_to(page: Page, view: str) -> None:
    """Returns once the page has heard of it."""
    page.evaluate(GO_TO, view)


def press(page: Page, name: str) -> None:
    """As a person would, it waits while the button is greyed out. A busy form may show its result already."""
    button = page.get_by_role("button", name=name, exact=True)
    expect(button.locator("xpath=ancestor-or-self::*[@aria-busy]")).to_have_count(0)
    button.click()
