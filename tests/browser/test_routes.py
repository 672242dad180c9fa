"""From the links example to a cell's route, and on to a cut."""

import re

import numpy as np

from tests.browser.harness import expect, until

YELLOW = (255, 226, 40)


def yellow(planner, key="map"):
    """How many pixels have the colour that marks a route."""
    return int((np.abs(planner.pixels(key) - YELLOW).max(axis=2) < 6).sum())


def test_a_clicked_cell_shows_its_route_and_a_link_can_be_cut(planner):
    planner.open("data").choose("Example", "Operator with fibre, 360 cells")
    planner.sees("The links form one piece").go("Plan").sees("made with “Link limits”").drawn()
    expect(planner.metric("Within 1 ms")).to_have_text("100.0%")
    target = planner.page.get_by_role("textbox", name="Latency target")
    target.fill("0.1")
    target.press("Enter")
    expect(planner.metric("Within 0.1 ms")).to_have_text(re.compile(r"^\d\d\.\d%$"))

    unmarked = yellow(planner.settle())
    assert planner.click_map(0.42, 0.13).startswith("Cell")
    planner.sees("Yellow: the route to the server")
    until(lambda: yellow(planner) > unmarked + 100, "the route to be drawn")
    expect(planner.part("inspector")).to_contain_text(re.compile(r"Its route is .* ms, over \d+"))

    planner.go("Failure").sees("Red dots: cells cut off")
    box = planner.page.get_by_role("combobox", name=re.compile("What fails"))
    box.click()
    box.fill("Link ring-1 (South")  # Part of a name picks its match.
    expect(planner.page.get_by_role("option").first).to_contain_text("Link ring-1 (South")
    box.press("Enter")
    planner.sees(re.compile(r"Cutting link ring-1 .* reroutes \d+ masts")).sees("the new routes")
    expect(planner.metric("Traffic lost")).to_have_text("0 Mbit/s")
    until(lambda: yellow(planner, "failure-map") > 100, "the detour to be drawn")
