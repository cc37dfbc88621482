"""The checks of the web page in Debian's Firefox, on PostgreSQL."""

import shutil

from playwright.sync_api import sync_playwright

from scripts.checks.page.__main__ import check_page
from scripts.checks.page.keys import check_keys
from scripts.support.harness import build, makespan, postgres

# Its own calls home go to a proxy on loopback that is not there. Loopback itself is never proxied.
NO_OUTSIDE: dict[str, str | float | bool] = {
    "network.proxy.type": 1,
    "network.proxy.http": "127.0.0.1",
    "network.proxy.http_port": 1,
    "network.proxy.ssl": "127.0.0.1",
    "network.proxy.ssl_port": 1,
    "network.proxy.failover_direct": False,
    "network.proxy.allow_bypass": False,
    "network.connectivity-service.enabled": False,
    "network.captive-portal-service.enabled": False,
}


def main() -> None:
    with postgres() as url, makespan(build(), url, key="page-key") as server, sync_playwright() as playwright:
        browser = playwright.firefox.launch(
            channel="moz-firefox", executable_path=shutil.which("firefox-esr"), firefox_user_prefs=NO_OUTSIDE
        )
        check_page(browser.new_page(), server)
        check_keys(browser.new_page())


if __name__ == "__main__":
    main()
