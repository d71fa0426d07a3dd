"""Provides the fixtures that start a panel and open its page in Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live.panel import Rig

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"
TIMEOUT_MS = 30_000


@pytest.fixture(scope="session")
def browser():
    """Launches a headless Chromium. Without one the test is skipped, or fails under CI."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the panel's tests need chromium")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def start(tmp_path):
    """Yields a function that starts an engine and its panel for a patch, and returns their Rig."""
    rigs = []

    def start(patch, **options):
        rigs.append(Rig(patch, tmp_path / "panel", **options))
        return rigs[-1]

    yield start
    for rig in rigs:
        rig.close()


@pytest.fixture
def visit(browser, start):
    """Yields a function that opens a URL in the browser and returns the page.

    The test fails if a script of the page does, or if it loads anything from elsewhere.
    """
    context = browser.new_context(viewport={"width": 1280, "height": 800})
    faults = []

    def visit(url, script=None):
        page = context.new_page()
        own = (url.partition("?")[0], "data:")
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        if script:
            page.add_init_script(script)
        page.goto(url)
        page.wait_for_selector("#view > *")
        return page

    yield visit
    context.close()
    assert not faults
