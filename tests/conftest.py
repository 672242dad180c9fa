import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.quick import ENTRIES

pytest_plugins = ["tests.networks", "tests.scenarios"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

SLOW_FIXTURES = {"browser", "public_data"}


def pytest_addoption(parser):
    about = "rewrite the output that the manual shows, where the real output differs"
    parser.addoption("--refresh-docs", action="store_true", help=about)


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds, so it is never a quick test")
    config.addinivalue_line("markers", "quick: in the subset for a quick check")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        is_slow = item.get_closest_marker("slow") or SLOW_FIXTURES.intersection(item.fixturenames)
        if item.nodeid.startswith(ENTRIES) and not is_slow:
            item.add_marker("quick")


@pytest.fixture(scope="session", autouse=True)
def _no_work_is_saved_in_the_users_folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MECGEO_STORE", str(tmp_path_factory.mktemp("saved-work")))
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data files that docs/benchmarks.md lists."""
    folder = os.environ.get("MECGEO_PUBLIC_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MECGEO_PUBLIC_DATA does not name a folder of public data")
    return Path(folder).resolve()


@pytest.fixture(scope="module")
def browser():
    """Closed after each module, as Playwright holds this thread's event loop while it runs."""
    from playwright.sync_api import sync_playwright

    from tests.browser import harness

    if harness.find_chromium() is None:
        reason = "No browser: put chromium on the PATH, or name one in MECGEO_CHROMIUM"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        chromium = harness.launch(playwright)
        yield chromium
        chromium.close()
