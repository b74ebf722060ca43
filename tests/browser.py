"""Headless Chromium for the tests that look at pages."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec

from tests.support import require

NAMES = ("chromium", "chromium-browser", "google-chrome")
# Without these, Chromium calls its maker's servers at every start.
QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextmanager
def chromium():
    """A Playwright Browser. Skips where Chromium is absent, except in CI, where the test must run.

    Playwright runs once a thread at a time, so hold this in a test or a module's fixture, not a session's.
    """
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    require(executable, "Chromium is not on PATH")
    require(find_spec("playwright"), "Playwright is not installed")
    from playwright.sync_api import sync_playwright

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=QUIET) as browser,
    ):
        yield browser
