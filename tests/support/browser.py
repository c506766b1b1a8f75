"""Pages in the system's Chromium, with every console error turned into a failure."""

import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
PHONE = {"width": 390, "height": 844}


@contextmanager
def chromium():
    """The browser, or a skip. Enter it in a module's fixture: Playwright runs an event loop of its
    own in this thread, beside which no async test can start."""
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("no Chromium on PATH, so the pages were not tried in a browser")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--no-proxy-server"])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def open_page(browser, url, **options):
    """A page for addresses relative to `url`. Fails on leaving if it logged an error, broke the
    Content-Security-Policy or opened a dialog."""
    context = browser.new_context(base_url=url, **options)
    context.set_default_timeout(60_000)
    page = context.new_page()
    faults = []

    def on_console(message):
        # Chromium also logs the status of an error page, which is no fault of the page.
        is_status = "status of" in message.text and message.location["url"] in documents
        if message.type == "error" and not is_status:
            faults.append(f"{message.text} at {message.location['url'][:200]}")

    documents = set()
    page.on("request", lambda r: r.is_navigation_request() and documents.add(r.url))
    page.on("console", on_console)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    try:
        yield page
    finally:
        context.close()
    assert not faults, faults


def accessibility_faults(page, impacts=("serious", "critical")):
    """What axe finds on the page as it stands."""
    from axe_playwright_python.sync_playwright import Axe

    page.evaluate(Axe().axe_script)
    # Axe's own `run` also carries every check that passed out of the browser, which takes longest.
    found = page.evaluate("axe.run({resultTypes: ['violations']}).then(each => each.violations)")
    return [
        f"{violation['id']}: {node['html'][:160]}"
        for violation in found
        if violation["impact"] in impacts
        for node in violation["nodes"]
    ]


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")
