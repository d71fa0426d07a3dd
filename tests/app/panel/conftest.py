import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.live.panel import Rig

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"
PATIENCE_MS = 30_000


@pytest.fixture(scope="session")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the panel's tests need chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def start(tmp_path):
    """Starts an engine and its panel."""
    rigs = []

    def start(patch, **options):
        rigs.append(Rig(patch, tmp_path / "panel", **options))
        return rigs[-1]

    yield start
    for rig in rigs:
        rig.close()


@pytest.fixture
def visit(browser, start):
    """Opens a page. No script of it may fail, and it may load nothing from elsewhere."""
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
