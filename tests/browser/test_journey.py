"""Upload, fix a site, solve, move a cell, compare, save and reopen."""

import re

import numpy as np

from mecgeo import export
from mecgeo.readers.examples import TEMPLATES
from mecgeo.views import text
from tests.browser.harness import expect


def test_from_upload_to_a_reopened_scenario(planner, new_planner, tmp_path):
    planner.open("data").load(TEMPLATES["sites"].path, TEMPLATES["demand"].path)
    planner.go("Rules").choose("Fixed sites", "Mast 64 (C64)")
    planner.sees("Clear all rules").go("Compare")
    planner.page.get_by_label("Name for the current plan").fill("As solved")
    planner.click("Keep")
    planner.sees("Kept plans").go("Plan").drawn()

    title, cell = re.match(r"(Cell .+? \((\S+)\))", planner.click_map(0.3, 0.62)).groups()
    expect(planner.part("inspector")).to_contain_text(title)
    planner.settle().click("Move")
    planner.sees("The last move changed backhaul")
    planner.go("Compare").sees("1 cell to move from As solved to Current plan")
    planner.drawn("first-map", 0.002).drawn("second-map", 0.002)

    name, data = planner.go("Plan").download("Scenario")
    saved = export.open_scenario(data)
    differs = np.flatnonzero(saved.plan.assignment != saved.kept[0].plan.assignment)
    assert saved.network.cells.ids_at(differs) == [cell]
    assert saved.network.sites.index_of["C64"] in saved.plan.sites
    planner.context.close()

    (tmp_path / name).write_bytes(data)
    colleague = new_planner(color_scheme="dark").open("data")
    colleague.page.get_by_text("Open a saved scenario").click()
    colleague.upload("scenario", tmp_path / name)
    expect(colleague.metric("Cells")).to_have_text("80")
    colleague.go("Plan").sees("Rules apply").drawn()
    expect(colleague.metric("Backhaul")).to_have_text(text.percent(saved.plan.cost))
    colleague.go("Compare").sees("As solved").sees("1 cell to move from As solved to Current plan")
