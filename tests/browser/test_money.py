"""From an operator's sheet through prices to a roll-out, checked against the sheet itself."""

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from tests.browser.harness import expect
from tests.dashboard import sheets

SIZES = {"Small": (2_500, 4_000), "Large": (10_000, 11_000)}


def test_a_sheet_and_typed_prices_give_a_five_year_roll_out_in_excel(planner, tmp_path):
    sheet, page = sheets.sectors(30, 24_000), planner.page
    sheet["Rent"] = 6_000 + 500 * (sheet.index // 3 % 7)
    (path := tmp_path / "sectors.xlsx").write_bytes(sheets.workbook(sheet))

    def type_in(label, value, role="textbox"):
        page.get_by_role(role, name=label).first.fill(str(value))

    planner.open("data").load(path).sees("is each cell's workload").go("Money")
    page.get_by_role("combobox", name="Plus each site's own").click()
    page.get_by_role("option", name="Rent").click()
    type_in("Currency", "GBP")
    type_in("Transport", 0.5)
    for number, (name, (capacity, price)) in enumerate(SIZES.items(), start=1):
        type_in(f"Size {number}", name)
        type_in(f"Capacity {number}", capacity)
        type_in(f"Yearly price {number}", price)
    planner.click("Save the prices")
    planner.sees("a site 6,000 to 9,000 GBP").click("Find the cheapest")
    cheapest = planner.sees("proven").metric("Yearly cost").inner_text()

    page.get_by_role("tab", name="What money buys").click()
    planner.sees(f"Current plan: {cheapest} a year")
    page.locator(".scatterlayer .trace").first.locator(".point").last.click(force=True)
    expect(page.get_by_text("Current plan:")).not_to_contain_text(cheapest)

    planner.settle().page.get_by_role("tab", name="Roll-out").click()
    for label, value in (("Growth a year", 30), ("Discount rate", 10)):
        type_in(label, value)
        page.keyboard.press("Enter")
        planner.settle()
    planner.click("Plan the roll-out")
    planner.sees("grows by 30% a year").drawn("roll-out-map")
    with page.expect_download() as event:
        planner.click("Roll-out (Excel)")
    book = pd.read_excel(event.value.path(), None, engine="calamine")

    years = book["roll-out"].set_index("year")
    assert years.index.tolist() == [1, 2, 3, 4, 5, "Total"]
    total = sum(years["yearly_cost"][year] / 1.1 ** (year - 1) for year in range(1, 6))
    assert years["discounted_cost"]["Total"] == pytest.approx(total, abs=0.03)
    expect(planner.metric("This roll-out")).to_have_text(
        f"{years['discounted_cost']['Total']:,.0f} GBP"
    )
    ways = book["summary"].set_index("item")["value"]
    assert total - 0.03 <= min(ways["Building everything now"], ways["Planning each year alone"])

    cells, sites = book["cells by year"], book["sites by year"].query("year == 4")
    traffic = sheet[sheets.TRAFFIC] * 1.3**3
    servers = sheet.set_index(cells["cell_id"]).loc[cells["server_id_4"]]
    ends = (np.array(table[axis]) for table in (sheet, servers) for axis in ("Lon", "Lat"))
    km = Geod(ellps="WGS84").inv(*ends)[2] / 1000
    by_hand = servers["Rent"].groupby(level=0).first().sum() + 0.5 * (traffic * km).sum()
    loads = traffic.groupby(cells["server_id_4"]).sum()
    for site, hardware in zip(sites["server_id"], sites["hardware"], strict=True):
        held = [part.split(" × ") for part in hardware.split(" + ")]
        capacity, price = sum(int(count) * np.array(SIZES[name]) for count, name in held)
        assert loads.pop(site) <= capacity
        by_hand += price
    assert loads.empty
    assert years["yearly_cost"][4] == pytest.approx(by_hand, abs=0.05)
    assert set(cells["server_id_1"]) <= set(cells["server_id_4"]) <= set(cells["server_id_5"])

    page.set_viewport_size({"width": 390, "height": 844})
    years = page.locator(".mecgeo-table").first
    expect(years.locator("thead")).to_be_hidden()
    assert years.evaluate("table => table.scrollWidth <= table.clientWidth")

    planner.page.reload()
    planner.sees("a site 6,000 to 9,000 GBP")
