"""Emptying fields, typing numbers and double clicks, which only a real browser shows."""

import pytest

from tests.browser.forms import holds, open_tab, type_in, with_sheet, without_pictures
from tests.browser.harness import expect
from tests.dashboard import sheets


@pytest.fixture
def planner(planner):
    return without_pictures(planner)


def test_saved_fields_can_be_emptied_and_numbers_are_read_as_in_files(planner, tmp_path):
    page = planner.page

    def save(**fields):
        for label, text in fields.items():
            page.get_by_role("textbox", name=label).first.fill(text)
        planner.click("Save the prices")

    def choose(option):
        page.get_by_role("combobox", name="Plus each site's own").click()
        page.get_by_role("option", name=option).click()

    (path := tmp_path / "sectors.csv").write_bytes(sheets.csv(sheets.sectors(6).assign(Rent=700)))
    planner.open("data").load(path).go("Money")
    choose("Rent")
    save(**{"Price of a site": "15.000", "Transport": "0,9"})
    planner.sees("could mean 15000 or 15")
    save(**{"Price of a site": "15,000", "Capacity 1": "90 000", "Yearly price 1": "50"})
    planner.sees("a site 15,700").sees("0.9 for each Mbit/s and km").sees("Size 90,000")

    page.get_by_text("Change the prices").click()
    choose("No column")
    save(**{"Transport": "", "Size 1": "", "Capacity 1": "", "Yearly price 1": ""})
    planner.sees("Yearly prices: a site 15,000.")

    open_tab(planner, "Roll-out").sees("Which sites open")
    holds(type_in(holds(type_in(planner, "Years", 3), "Years", 3), "Years", ""), "Years", "")
    page.get_by_text("Exact values and more").click()
    type_in(planner, "Capacity, in Mbit/s", "50.000,5")
    expect(planner.part("capacity")).to_contain_text("50,000.5 Mbit/s")
    type_in(planner, "Capacity, in Mbit/s", "")
    expect(planner.part("capacity")).not_to_contain_text("50,000.5")
    holds(planner.go("Rules"), "Headroom", 0)


@pytest.mark.parametrize("pause", [0, 400])
def test_a_double_click_does_one_thing(planner, tmp_path, pause):
    page = planner.page

    def twice(name):
        box = page.get_by_role("button", name=name, exact=True).first
        box.hover()
        for count in (1, 2):
            page.mouse.down(click_count=count)
            page.mouse.up(click_count=count)
            page.wait_for_timeout(pause)
        page.wait_for_timeout(1000)
        return planner.settle()

    with_sheet(planner, tmp_path).go("Plan")
    (finder := planner.part("find").get_by_role("textbox")).fill("Hill 3 Farm")
    finder.press("Enter")
    planner.sees("Move to site")
    twice("Move").sees("The last move changed").go("Compare")
    for count in (1, 2, 3):
        twice("Keep").sees(f"Kept as “Plan {count}”")
    twice("Remove")
    expect(page.get_by_role("button", name="Remove", exact=True)).to_have_count(2)
    for _ in range(5):
        planner.settle().part("undo").get_by_role("button").locator("visible=true").click()
        page.wait_for_timeout(500)
    planner.sees("Undone: Move Hill 3 Farm").go("Plan")
    expect(page.get_by_text("Edited by hand")).to_have_count(0)
