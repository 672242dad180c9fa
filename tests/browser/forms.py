"""Filling in forms, in a browser that draws no maps and charts."""

import re

from tests.browser.harness import expect
from tests.dashboard import sheets


def without_pictures(planner):
    """They are slow with no GPU."""
    planner.context.route(
        re.compile(r"(DeckGlJsonChart|PlotlyChart).*\.js"),
        lambda route: route.fulfill(
            body="export default () => null", content_type="text/javascript"
        ),
    )
    return planner


def type_in(planner, label, value):
    box = planner.page.get_by_role("textbox", name=label).first
    box.fill(str(value))
    box.press("Enter")
    return planner.settle()


def holds(planner, label, value):
    expect(planner.page.get_by_role("textbox", name=label).first).to_have_value(str(value))
    return planner.settle()


def reload(planner):
    planner.settle().page.reload()
    expect(planner.part("heading")).to_be_visible()
    return planner.settle()


def open_tab(planner, name):
    planner.page.get_by_role("tab", name=name).click()
    return planner


def with_sheet(planner, tmp_path):
    (path := tmp_path / "sectors.xlsx").write_bytes(sheets.workbook(sheets.sectors(16, 14_000)))
    return planner.open("data").load(path).sees("is each cell's workload")
