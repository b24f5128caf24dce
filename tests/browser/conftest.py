import pytest
from playwright.sync_api import sync_playwright

from tests.support.needs import program

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-software-rasterizer",
    "--disable-sync",
    "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Compiling axe with V8's top tier, and collecting its garbage often, cost more than they save.
QUICK_SCRIPTS = "--js-flags=--no-turbofan --min-semi-space-size=64 --single-threaded-gc"


@pytest.fixture(scope="session")
def browser():
    # The headless shell is the same engine without the windows, which are slow to open and paint.
    chromium = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*QUIET, QUICK_SCRIPTS])
