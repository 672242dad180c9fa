"""Reloads, restarts and second tabs, in a real browser."""

import copy
import re
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from mecgeo.readers.examples import TEMPLATES
from tests.browser.forms import holds, open_tab, reload, type_in, with_sheet, without_pictures
from tests.browser.harness import expect, serve

DOWNLINK = "小区PDCP层所发送的下行数据的总吞吐量 (比特)"


@pytest.fixture
def new_planner(new_planner):
    return lambda *address, **options: without_pictures(new_planner(*address, **options))


def tab_beside(planner, address):
    tab = copy.copy(planner)
    tab.page = planner.context.new_page()
    tab.page.goto(address)
    return tab


def set_seed(planner, seed):
    box = planner.part("seed").get_by_role("spinbutton")
    box.fill(str(seed))
    box.press("Enter")
    planner.go("Rules").go("Data")


def shows(planner, cells, seed):
    expect(planner.metric("Cells")).to_have_text(str(cells))
    expect(planner.part("seed").get_by_role("spinbutton")).to_have_value(str(seed))
    return planner.settle()


def key(planner):
    return urlsplit(planner.page.url).query


def with_town(planner, seed):
    planner.open("data").load(Path(TEMPLATES["sites"].path), Path(TEMPLATES["demand"].path))
    set_seed(planner, seed)
    return shows(planner, 80, seed)


def test_work_survives_a_reload_a_page_switch_and_a_restart(new_planner, tmp_path):
    with serve(MECGEO_STORE=str(tmp_path)) as (address, _):
        planner = with_town(new_planner(address), seed=5)
        before = key(planner)
        assert re.fullmatch("work=[0-9a-f]{32}", before)
        planner.page.reload()
        shows(planner, 80, 5).sees("Columns and preview: demand.csv")
        plan = planner.go("Plan").download("CSV")
        with planner.page.expect_download() as saved:
            planner.click("Save")
        assert saved.value.suggested_filename.endswith(".mecgeo")
        assert key(planner.go("Data")) == before
    with serve(port=urlsplit(address).port, MECGEO_STORE=str(tmp_path)) as (_, log):
        expect(planner.part("seed").get_by_role("spinbutton")).to_be_enabled()
        assert shows(planner, 80, 5).go("Plan").download("CSV") == plan
        assert key(shows(planner.open(f"data?{before}"), 80, 5)) == before
        assert "Traceback" not in log.read_text()


def test_two_tabs_keep_their_work_apart_and_a_return_offers_it(new_planner):
    first = with_town(new_planner(), seed=1)
    fresh = shows(tab_beside(first, f"{first.address}/data"), 625, 0)
    expect(fresh.page.get_by_text("Your last work")).to_have_count(0)
    duplicate = shows(tab_beside(first, first.page.url), 80, 1)
    set_seed(duplicate, 2)
    assert key(duplicate) not in ("", key(first))
    for tab, seed in ((first, 1), (duplicate, 2)):
        tab.page.reload()
        shows(tab, 80, seed)
    address = duplicate.page.url
    duplicate.page.close()
    stranger = shows(new_planner().open("data"), 625, 0)
    expect(stranger.page.get_by_text("Your last work")).to_have_count(0)
    fresh.open("data").sees("Your last work").click("Continue it")
    assert shows(fresh, 80, 2).page.url == address
    fresh.part("my-work").get_by_role("button").first.click()
    fresh.page.get_by_text("Delete my data").click()
    fresh.click("Delete for good")
    assert key(shows(fresh, 625, 0)) == ""
    stranger.page.goto(address)
    stranger.sees("Your work could not be restored")


@pytest.mark.parametrize("width", [390, 1024])
def test_nothing_covers_the_navigation_with_the_sidebar_shut(new_planner, width):
    planner = new_planner(size=(width, 800)).open("studies")
    if width > 768:  # Below that it starts shut.
        planner.page.get_by_test_id("stSidebarHeader").hover()
        planner.page.get_by_test_id("stSidebarCollapseButton").locator("button").click()
    opener = planner.page.get_by_test_id("stExpandSidebarButton")
    expect(opener).to_be_visible()
    planner.page.wait_for_timeout(1000)  # It slides.
    corner = opener.bounding_box()
    for link in planner.part("navigation").get_by_role("link").all():
        box = link.bounding_box()
        assert box["x"] >= corner["x"] + corner["width"] or box["y"] >= corner["y"] + 28
        assert box["x"] + box["width"] <= width


def test_a_starting_capacity_is_no_limit_today_after_saving_and_opening(
    new_planner, public_data, tmp_path
):
    planner = new_planner().open("data").load(public_data / "operator" / "cells.xlsx")
    planner.upload("upload-workload", public_data / "operator" / "kpi.xlsx")
    planner.sees("kpi.xlsx").choose("Workload", DOWNLINK)
    planner.sees("Columns and preview: kpi.xlsx").sees("Periods").go("Today's plan")
    planner.page.get_by_role("combobox", name="Or take it from a column").click()
    planner.page.get_by_role("option", name="TAC", exact=True).click()
    before = planner.sees("You have not set a capacity").metric("Peak utilisation").inner_text()
    assert float(before.rstrip("%")) <= 80
    planner.go("Plan")
    with planner.page.expect_download() as saved:
        planner.click("Save")
    saved.value.save_as(path := tmp_path / "today.mecgeo")

    other = new_planner().open("data")
    other.upload("upload-cells", path)
    other.sees("Opened today.mecgeo").go("Today's plan").sees("You have not set a capacity")
    expect(other.metric("Peak utilisation")).to_have_text(before)
    expect(other.page.get_by_role("alert").filter(has_text="capacity")).to_have_count(0)


def test_answers_and_their_questions_survive_a_reload(new_planner, tmp_path):
    planner = with_sheet(new_planner(), tmp_path).go("Sizing")
    planner.page.get_by_role("textbox", name="Capacity of a server").fill("5000")
    planner.page.get_by_role("textbox", name="Headroom").fill("10")
    planner.click("Find the fewest servers")
    reload(planner.sees("4 servers: that is proven")).sees("4 servers: that is proven")
    holds(holds(planner, "Capacity of a server", 5000), "Headroom", 10)

    planner.go("Money").click("Try invented prices")
    open_tab(planner.sees("These example prices are invented"), "What money buys")
    type_in(planner.sees("Click a plan"), "Yearly budget", 400_000)
    found = planner.page.get_by_text("The most compact plan found within it")
    expect(found).to_be_visible()
    budget = found.inner_text()
    type_in(open_tab(planner, "Roll-out").sees("Which sites open"), "Growth a year", 15)
    planner.click("Plan the roll-out")
    total = planner.sees("grows by 15% a year").metric("This roll-out").inner_text()

    open_tab(reload(planner), "Roll-out").sees("grows by 15% a year")
    expect(planner.metric("This roll-out")).to_have_text(total)
    expect(planner.page.get_by_role("button", name="Plan the roll-out")).to_have_count(0)
    holds(open_tab(planner, "What money buys").sees(budget), "Yearly budget", 400_000)
    type_in(planner.go("Rules"), "Headroom", 20).go("Money")
    open_tab(planner, "Roll-out").sees("Out of date: “Headroom” changed")
    expect(planner.metric("This roll-out")).to_have_text(total)


def test_undo_and_redo_take_one_change_at_a_time(new_planner, tmp_path):
    def press(name, step):
        planner.part(name.lower()).get_by_role("button").locator("visible=true").click()
        return planner.sees(re.compile(f"{name}ne:.*{step}"))

    planner = with_sheet(new_planner(), tmp_path).go("Plan")
    (finder := planner.part("find").get_by_role("textbox")).fill("Hill 3 Farm")
    finder.press("Enter")
    planner.sees("Move to site").click("Move")
    planner.sees("The last move changed").go("Rules")
    type_in(planner, "Headroom", 10)
    type_in(planner.sees("Clear all rules"), "Maximum distance", 25).sees("Lift the limit")
    planner.slide("servers")
    expect(planner.metric("Servers")).to_have_text("3")
    planner.settle().click("Clear all rules")
    holds(planner, "Headroom", 0)

    holds(holds(press("Undo", "Clear all rules"), "Headroom", 10), "Maximum distance", 25)
    reload(planner)
    expect(press("Undo", "Servers").metric("Servers")).to_have_text("2")
    holds(holds(press("Undo", "Maximum distance"), "Maximum distance", ""), "Headroom", 10)
    holds(press("Undo", "Headroom"), "Headroom", 0).go("Plan").sees("Edited by hand")
    press("Undo", "Move Hill 3 Farm")
    expect(planner.page.get_by_text("Edited by hand")).to_have_count(0)
    press("Redo", "Move Hill 3 Farm").sees("The last move changed")
    holds(press("Redo", "Headroom").go("Rules"), "Headroom", 10)
