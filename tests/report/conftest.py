import os
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from tests.report.visit import Visit

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_PROGRAMS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox", "firefox-esr"),
}


@pytest.fixture(scope="module", params=_PROGRAMS)
def browser(request):
    """Not for the whole session: Playwright holds the thread's event loop, which others need."""
    program = next(filter(None, map(shutil.which, _PROGRAMS[request.param])), None)
    if program is None:
        stop = pytest.fail if os.environ.get("LOBSTERGIS_REQUIRE_CHROMIUM") else pytest.skip
        stop(f"{request.param} is not on the PATH")
    # This channel drives the system's own Firefox, by WebDriver BiDi.
    how = {"channel": "moz-firefox"} if request.param == "firefox" else {"args": _QUIET}
    with sync_playwright() as playwright:
        yield playwright[request.param].launch(executable_path=program, **how)


@pytest.fixture
def visit(browser):
    """Opens a run's report offline, and fails the test on any request or console message."""
    visits = []
    with ExitStack() as contexts:

        def open_report(run, **device):
            device = {"viewport": {"width": 1000, "height": 1100}} | device
            context = contexts.enter_context(browser.new_context(offline=True, **device))
            visits.append(Visit(context.new_page(), run.folder))
            if device.get("java_script_enabled", True):
                visits[-1].page.wait_for_selector("#map .leaflet-tile-loaded")
            return visits[-1]

        yield open_report
    for each in visits:
        assert set(each.requests) <= {each.address}
        assert each.complaints == []
