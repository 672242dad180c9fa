import pytest

from tests.browser import harness


@pytest.fixture(scope="module")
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
