"""Headless Chromium for the tests that look at pages."""

import os
import shutil
from contextlib import contextmanager

import pytest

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


def _do_without(reason):
    if os.environ.get("HYDRO_TESTS_COMPLETE"):
        pytest.fail(reason)
    pytest.skip(reason)


@contextmanager
def chromium():
    """A Playwright Browser. Skips where Chromium is absent, except in CI, where the test must run.

    Playwright runs once a thread at a time, so hold this in a test or a module's fixture, not a session's.
    """
    executable = next(filter(None, map(shutil.which, NAMES)), None)
    if executable is None:
        _do_without("Chromium is not on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _do_without("Playwright is not installed")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=QUIET) as browser,
    ):
        yield browser
