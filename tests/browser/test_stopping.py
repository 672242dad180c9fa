"""Stop keeps the best so far, on searches that would otherwise run for minutes."""

import re

import pytest

from mecgeo import Scenario, write
from mecgeo.readers import Upload
from tests.browser.harness import expect
from tests.dashboard import sheets

STOPPED = "The search was stopped early"
PRICES = b"""site = 9000
transport = 0.5
sizes = [{name = "S", capacity = 2500, price = 4000}, {name = "L", capacity = 10000, price = 11000}]
"""


@pytest.fixture
def opened(planner, tmp_path):
    """A saved town of 400 masts, with a quick plan and a very high effort."""
    sheet = Upload("sectors.xlsx", sheets.workbook(sheets.sectors(400, 240_000)))
    scenario = Scenario.read(sheet, workload_column=sheets.TRAFFIC, prices=Upload("p.toml", PRICES))
    settings = {"servers": 30, "capacity": 10_000, "effort": 1_000, "method": "k-median"}
    write(scenario.with_settings(**settings).solve(), path := tmp_path / "town.mecgeo")
    planner.open("data").upload("upload-cells", path)
    return planner.sees("Opened town.mecgeo")


def stop(planner, doing):
    expect(planner.part("progress-place")).to_contain_text(doing)
    planner.part("progress-place").get_by_role("button", name="Stop").dblclick()
    return planner.sees(STOPPED)


def test_a_stopped_refinement_is_the_plan_also_after_a_reload(opened):
    opened.go("Plan").choose("Method", "Refined (best)")
    stop(opened, "most compact plan").drawn()
    distance = opened.metric("Mean distance").inner_text()
    opened.page.reload()
    expect(opened.sees(STOPPED).metric("Mean distance")).to_have_text(distance)
    opened.click("Start again")
    stop(opened, "most compact plan")


def test_the_cheapest_and_the_roll_out_keep_their_best_so_far(opened):
    opened.go("Money").click("Find the cheapest")
    expect(stop(opened, re.compile("Bounding|Finding")).metric("Yearly cost")).to_be_visible()
    opened.page.get_by_role("tab", name="Roll-out").click()
    opened.settle().click("Plan the roll-out")
    expect(stop(opened, "build everything now").metric("This roll-out")).to_be_visible()
