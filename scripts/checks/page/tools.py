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


def screenshot(page: Page, name: str) -> None:
    if sys.argv[1:]:
        page.wait_for_timeout(1300)
        page.screenshot(path=Path(sys.argv[1]) / f"{name}.png", full_page=name != "page")


def downloaded(page: Page) -> list[list[str]]:
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    with download.value.path().open(newline="") as file:
        return list(csv.reader(file))


def open_tab(page: Page, name: str) -> None:
    page.locator("#tabs").get_by_role("link", name=name).click()


def go_to(page: Page, view: str) -> None:
    page.evaluate("(view) => { location.hash = view; }", view)


def press(page: Page, name: str) -> None:
    """As a person would, it waits while the button is greyed out. A busy form may show its result already."""
    button = page.get_by_role("button", name=name, exact=True)
    expect(button.locator("xpath=ancestor-or-self::*[@aria-busy]")).to_have_count(0)
    button.click()
