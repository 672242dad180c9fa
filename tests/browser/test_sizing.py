"""From an operator's sheet to the fewest servers, checked against the sheet itself."""

import io

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from tests.browser.harness import expect
from tests.dashboard import sheets


def size_and_check(planner, path):
    planner.open("data").load(path).sees("is each cell's workload").go("Sizing")
    planner.page.get_by_role("textbox", name="Capacity of a server").fill("10000")
    planner.page.get_by_role("textbox", name="Maximum distance").fill("8")
    planner.click("Find the fewest servers")
    planner.sees("9 servers: that is proven").drawn("sizing-map").click(
        "Make this the current plan"
    )
    expect(planner.page).to_have_title("Plan · mecgeo")
    expect(planner.settle().metric("Servers")).to_have_text("9")

    sheet = pd.read_excel(path, engine="calamine")
    rows = pd.read_csv(io.BytesIO(planner.download("CSV")[1]))
    assert rows["Site ID"].tolist() == sheet["Site ID"].tolist()
    loads = sheet[sheets.TRAFFIC].groupby(rows["server_id"]).sum()
    assert len(loads) == 9
    assert loads.max() <= 10_000
    assert rows.groupby("Site ID")["server_id"].nunique().max() == 1
    servers = sheet.set_index(rows["cell_id"]).loc[rows["server_id"]]
    ends = (np.array(table[axis]) for table in (sheet, servers) for axis in ("Lon", "Lat"))
    assert Geod(ellps="WGS84").inv(*ends)[2].max() <= 8_040  # The plan measures on a sphere.
    expect(planner.metric("Peak utilisation")).to_have_text(f"{loads.max() / 10_000:.1%}")


def test_a_generated_sheet_needs_nine_servers(new_planner, tmp_path):
    path = tmp_path / "sectors.xlsx"
    path.write_bytes(sheets.workbook(sheets.sectors()))
    planner = new_planner(size=(1024, 768))
    size_and_check(planner, path)
    cut_off = """boxes => boxes.flatMap(box => [...box.querySelectorAll('p, div')])
        .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.innerText)"""
    assert planner.page.get_by_test_id("stMetric").evaluate_all(cut_off) == []


def test_the_sample_sheet_needs_nine_servers(planner, public_data):
    path = public_data.parent / "faults" / "operator-sheet.xlsx"
    if not path.exists():
        pytest.skip("The sample sheet is not beside the public data.")
    size_and_check(planner, path)
