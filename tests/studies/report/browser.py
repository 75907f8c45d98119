"""Open a report in headless Chromium, and fail on any console error, network request or undrawn chart."""

import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def opened_report(path):
    """Yields the Playwright page once every chart is drawn. Skips the test without Chromium."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    address, problems = Path(path).resolve().as_uri(), []

    def screen(route):
        if route.request.url == address:
            route.continue_()
        else:
            problems.append(f"request for {route.request.url}")
            route.abort()

    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=_QUIET)
        try:
            page = browser.new_page(viewport={"width": 1000, "height": 900})
            page.set_default_timeout(180_000)
            page.route("**/*", screen)
            page.on("pageerror", lambda error: problems.append(str(error)))
            page.on("console", lambda message: message.type == "error" and problems.append(message.text))
            page.goto(address)
            assert not problems
            page.wait_for_selector("body[data-drawn]")
            assert page.locator(".chart:not(:has(.main-svg .trace))").count() == 0, "a chart is empty"
            assert page.locator("canvas").count() == 0, "WebGL does not print"
            yield page
            assert not problems
        finally:
            browser.close()
