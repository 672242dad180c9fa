"""Workloads on the command line, checked by hand from the planner's own files."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

OPERATOR = "sectors.csv --workload workload.csv --handovers handovers.csv --capacity 8000"
SHEET = "sheet.csv --workload-column 'Busy-hour traffic (Mbit/s)'"
DOWNLINK = "小区PDCP层所发送的下行数据的总吞吐量 (比特)"


@pytest.fixture
def sheet(cli):
    """40 masts of three sectors, whose traffic fills 3.6 servers of 10,000 Mbit/s."""
    random = np.random.default_rng(0)
    masts = pd.DataFrame(
        {
            "Site ID": [f"LS{1001 + n}" for n in range(40)],
            "Site name": [f"Mast {n + 1} Road" for n in range(40)],
            "Lat": random.uniform(53.75, 53.85, 40).round(5),
            "Lon": random.uniform(-1.65, -1.48, 40).round(5),
        }
    )
    table = masts.loc[masts.index.repeat(3)].assign(Sector=[1, 2, 3] * 40).reset_index(drop=True)
    traffic = random.lognormal(0, 0.5, 120)
    table["Busy-hour traffic (Mbit/s)"] = (36_000 * traffic / traffic.sum()).round(1)
    table.to_csv("sheet.csv", index=False)
    return table


def test_the_fewest_servers_carry_the_sheet(cli, sheet):
    asked = f"{SHEET} --capacity 10000 --max-distance 8 --servers fewest"
    printed = cli.json(f"solve {asked} --out plan.csv --out plan.mecgeo")
    assert (printed["servers"], printed["server_bound"], printed["proven_least"]) == (4, 4, True)
    plan = pd.read_csv("plan.csv")
    loads = sheet["Busy-hour traffic (Mbit/s)"].groupby(plan["server_id"]).sum()
    assert loads[printed["sites"]].tolist() == pytest.approx(printed["loads"])
    assert loads.max() / 10_000 == pytest.approx(printed["peak_utilisation"]) and loads.max() <= 1e4
    assert plan["server_id"].groupby(sheet["Site ID"]).nunique().max() == 1
    assert plan["distance_to_server"].max() == pytest.approx(printed["max_distance"])
    assert printed["max_distance"] <= 8
    assert set(plan["server_name"]) == set(printed["site_names"]) <= set(sheet["Site name"])

    text = cli.text("solve plan.mecgeo")
    assert "4 servers: that is proven least" in text and "Capacity (Mbit/s)" in text
    assert printed["site_names"][0] in text


def test_no_command_speaks_of_backhaul_or_of_handovers_that_are_not_there(cli, sheet):
    cli.text(f"solve {SHEET} --capacity 12000 --servers 4 --keep four --out p.mecgeo")
    server = cli.json("solve p.mecgeo")["site_names"][0]
    for command in (
        "solve p.mecgeo --bounds --out p.xlsx --out p.kml",
        "inspect p.mecgeo --cell 'mast 7 road'",
        f"inspect p.mecgeo --server '{server}'",
        f"move p.mecgeo --cell LS1001 --to '{server}'",
        "improve p.mecgeo --max-moves 3 --effort 0.1",
        "compare p.mecgeo",
        "compare p.mecgeo four",
        "failure p.mecgeo",
        "size p.mecgeo --capacity 20000",
        "frontier p.mecgeo --servers fewest --effort 0.1",
        "study p.mecgeo --servers 4,fewest --out r.csv",
    ):
        text = cli.text(command).lower()
        assert "backhaul" not in text and "handover" not in text, command
    assert pd.ExcelFile("p.xlsx", engine="calamine").sheet_names == ["cells", "servers", "summary"]
    assert "backhaul" not in Path("p.kml").read_text().lower()


def test_without_a_capacity_there_is_no_limit(cli, sheet):
    printed = cli.json(f"solve {SHEET} --servers 2")
    assert printed["capacities"] == [None, None]
    assert "No capacity was given" in printed["warnings"][0]
    assert "own unit" in cli.refusal(f"solve {SHEET} --capacity 0.5 --capacity-unit share")


def test_size_answers_for_each_capacity(cli, sheet):
    printed = cli.json(f"size {SHEET} --capacity 100,10000,40000 --out small.mecgeo")
    assert [answer["servers"] for answer in printed["answers"]] == [None, 4, 1]
    assert not any("No capacity" in warning for warning in printed["warnings"])
    assert cli.json("solve small.mecgeo")["proven_least"]


def test_each_periods_loads_and_the_crossing_share_follow_from_every_export(cli):
    outs = "--out p.csv --out p.xlsx --out p.gpkg --out p.geojson"
    printed = cli.json(f"solve {OPERATOR} --servers 8 {outs}")
    features = json.loads(Path("p.geojson").read_text())["features"]
    book = pd.read_excel("p.xlsx", None, engine="calamine")
    with closing(sqlite3.connect("p.gpkg")) as database:
        layers = {n: pd.read_sql(f"SELECT * FROM {n}", database) for n in ("cells", "loads")}
    geojson = pd.DataFrame(f["properties"] for f in features if f["properties"]["kind"] == "cell")

    server = geojson.set_index("cell_id")["server_id"]
    counters, moves = pd.read_csv("workload.csv"), pd.read_csv("handovers.csv")
    loads = counters.groupby(["time", counters["cell_id"].map(server)])["traffic (Mbit/s)"].sum()
    crossing = moves["source_cell"].map(server) != moves["target_cell"].map(server)
    share = moves["handovers"][crossing].sum() / moves["handovers"].sum()
    assert printed["cost"] == pytest.approx(share)
    assert loads.max() <= 8000
    for cells in (pd.read_csv("p.csv"), book["cells"], layers["cells"], geojson):
        assert cells["crossing_handovers"].sum() / cells["handovers"].sum() == pytest.approx(share)
        for time in counters["time"].unique():
            summed = cells.groupby("server_id")[f"workload_{time}"].sum()
            assert summed.to_dict() == pytest.approx(loads[time].to_dict())
    for table in (book["loads"], layers["loads"]):
        listed = table.set_index(["period", "server_id"])["load"]
        assert listed.to_dict() == pytest.approx(loads.to_dict())


def test_a_real_operators_workbooks(cli, public_data):
    cells, kpi, handovers = (
        public_data / f"operator/{n}.xlsx" for n in ("cells", "kpi", "handovers")
    )
    printed = cli.json(
        "solve --amount-column HOATT --exclude-idle --servers 6 --capacity 1.9e12 --out plan.csv",
        *(cells, "--workload", kpi, "--workload-column", DOWNLINK, "--handovers", handovers),
    )
    plan = pd.read_csv("plan.csv", dtype={"cell_id": str, "server_id": str})
    assert len(plan) == printed["cells"] == 323

    counters = pd.read_excel(kpi, engine="calamine")
    name = next(c for c in counters if counters[c].isin(plan["SECTOR_NAME"]).all())
    server = counters[name].map(plan.set_index("SECTOR_NAME")["server_id"])
    loads = counters.groupby([counters.iloc[:, 0], server])[DOWNLINK].sum().unstack()
    assert loads[printed["sites"]].to_numpy() == pytest.approx(np.array(printed["period_loads"]))
    assert loads.to_numpy().max() <= 1.9e12

    moves = pd.read_excel(handovers, engine="calamine")
    one, other = (moves[n].map(plan.set_index("cell_id")["server_id"]) for n in ("SCELL", "NCELL"))
    known = moves["HOATT"][one.notna() & other.notna()]
    assert known[one != other].sum() / known.sum() == pytest.approx(printed["cost"])


def test_the_price_leads_and_each_thing_is_said_once(cli):
    line = "solve sectors.csv --workload workload.csv --prices prices.toml --servers 3"
    brief, verbose = cli(line), cli.text(line, "--verbose")
    first, second, *_ = brief.out.splitlines()
    assert "3 sites for 360 cells, with " in first and " × " in first
    assert second == f"This plan costs {cli.json(line)['bill']['total']:,.0f} EUR a year."
    assert (brief.out + brief.err).count("capacity is checked") == 1
    assert "21:00" in brief.out and "08:00" not in brief.out and "08:00" in verbose
    assert "invented" in brief.out and "repaid" not in brief.out and "repaid" in verbose
