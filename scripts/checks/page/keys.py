"""The key of a tab, with the browser's back-and-forward cache on, and a server that hangs or forgets it."""

import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from playwright.sync_api import Page, expect

from scripts.checks.page.tools import press
from scripts.support.harness import Server, build, free_port, listening
from scripts.support.harness import expect as check

KEYS = "red:red-key,blue:blue-key"


@contextmanager
def serving(port: int, keys: str) -> Iterator[Server]:
    command = [build(), "--listen", f"127.0.0.1:{port}", "--store", "memory"]
    with listening([str(word) for word in command], port, {"MAKESPAN_API_KEYS": keys}) as server:
        for tenant, server.key in (entry.split(":") for entry in keys.split(",")):
            server.session(id=f"of-{tenant}", m=1)
        yield server


def use_key(page: Page, key: str) -> None:
    expect(page.locator("#list-rows a, #list-note:has-text('API key')")).to_be_visible()
    if page.locator("#key-form").is_hidden():
        press(page, "API key")
    page.get_by_label("API key (").fill(key)
    press(page, "Use key")


def authorize(page: Page, key: str) -> None:
    page.locator(".auth-wrapper button").click()
    page.locator(".auth-container input").press_sequentially(key)
    page.locator(".auth-container button.authorize").click()


def go_back(page: Page) -> None:
    """A document that is revived is not loaded, so the driver would wait in vain."""
    page.evaluate("() => { setTimeout(() => history.back()); }")


def keep_a_good_key(page: Page) -> None:
    use_key(page, "red-key ")
    expect(page.locator("#tenant")).to_have_text("Tenant: red")
    for key, why in ("“key”", "U+201C"), ("wrong", "does not know this key"):
        use_key(page, key)
        expect(page.get_by_role("alert")).to_contain_text(why)
    page.reload()
    expect(page.locator("#list-rows")).to_contain_text("of-red")


def change_it_in_the_docs_and_go_back(page: Page) -> None:
    page.get_by_role("link", name="API docs").click()
    expect(page.locator("#tenant")).to_have_text("Tenant: red")
    page.locator(".auth-wrapper button").click()
    page.get_by_text("Logout").click()
    expect(page.locator("#tenant")).to_have_text("")
    authorize(page, "wrong")
    expect(page.locator(".auth-container")).to_contain_text("does not know this key")
    page.reload()
    authorize(page, "blue-key ")
    expect(page.locator("#tenant")).to_have_text("Tenant: blue")
    page.get_by_text("List sessions, newest first").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("of-blue")
    page.get_by_role("link", name="The makespan page").click()
    use_key(page, "red-key")
    expect(page.locator("#tenant")).to_have_text("Tenant: red")
    go_back(page)
    expect(page).to_have_url(re.compile("/docs"))
    expect(page.locator("#tenant")).to_have_text("Tenant: red")
    check("blue" not in (page.text_content("body") or ""), "Back shows nothing of the former tenant")


def say_that_the_server_hangs(page: Page, server: Server) -> None:
    page.goto(server.url)
    expect(page.locator("#list-rows")).to_contain_text("of-red")
    server.process.send_signal(signal.SIGSTOP)
    try:
        expect(page.locator("#age")).to_contain_text(re.compile(r"are \d+.s old. Waiting for the server"))
    finally:
        server.process.send_signal(signal.SIGCONT)
    expect(page.locator("#age")).to_be_hidden()


def check_keys(page: Page) -> None:
    port = free_port()
    with serving(port, KEYS) as server:
        page.goto(server.url)
        keep_a_good_key(page)
        change_it_in_the_docs_and_go_back(page)
        say_that_the_server_hangs(page, server)
    with serving(port, "other:other-key"):
        expect(page.get_by_role("alert")).to_contain_text("does not know this key")
    with serving(port, KEYS):
        expect(page.locator("#list-rows")).to_contain_text("of-red")
        expect(page.get_by_role("alert")).to_be_hidden()
