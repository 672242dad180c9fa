import os

import pytest
from playwright.sync_api import sync_playwright

from tests.browser import harness


@pytest.fixture(scope="package")
def browser():
    if harness.find_chromium() is None:
        reason = "No browser: put chromium on the PATH, or name one in MECGEO_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        chromium = harness.launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="package")
def server(browser):
    with harness.serve() as (address, log):
        yield address
        assert "Traceback" not in log.read_text()


@pytest.fixture
def new_planner(browser, server):
    planners = []

    def make(address=server, **options):
        planners.append(harness.Planner(browser, address, **options))
        return planners[-1]

    yield make
    for planner in planners:
        planner.context.close()


@pytest.fixture
def planner(new_planner):
    return new_planner()
