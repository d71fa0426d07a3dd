"""Holds the fixtures that start an engine with its panel, and open that in Chromium."""

import shutil

import pytest

from tests.support.live.panel import Rig
from tests.support.skipping import package_reason, skip_without

CHROMIUM_FLAGS = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
CHROMIUM_FLAGS += " --disable-component-update --disable-sync"
TIMEOUT_MS = 30_000


@pytest.fixture(scope="session")
def browser():
    """Yields a headless Chromium, or skips the test without it or without Playwright."""
    api = pytest.importorskip("playwright.sync_api", reason=package_reason("playwright"))
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        skip_without("chromium")
    api.expect.set_options(timeout=TIMEOUT_MS)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS.split())


@pytest.fixture
def start(tmp_path):
    """Yields a function that starts an engine and its panel, which are closed after the test."""
    rigs = []

    def start(patch, **options):
        rigs.append(Rig(patch, tmp_path / "panel", **options))
        return rigs[-1]

    yield start
    for rig in rigs:
        rig.close()


@pytest.fixture
def visit(browser, start):
    """Yields a function that opens a URL in the browser, and returns the page.

    The test fails if a script of the page fails, or if the page loads anything from elsewhere.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    faults = []

    def visit(url, script=None):
        page = context.new_page()
        own = (url.partition("?")[0], "data:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        if script:
            page.add_init_script(script)
        page.goto(url)
        page.wait_for_selector("#view > *")
        return page

    yield visit
    context.close()
    assert not faults
