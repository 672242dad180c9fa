"""Every public file loads as it is. At most a CRS or a column is named, when a message asks."""

import json
from pathlib import Path

import pandas as pd
import pytest

FRANCE = "sites/2018_01_Sites_mobiles_2G_3G_4G_France_metropolitaine_L93.csv"


def test_the_cost_recomputed_from_the_file_equals_the_printed_one(cli, public_data):
    cells, calls = (public_data / "milan" / f"g400-{n}" for n in ("cells.geojson", "calls.csv"))
    printed = cli.json(
        "solve --servers 10 --capacity 0.05 --out plan.geojson", cells, "--demand", calls
    )
    rows = [each["properties"] for each in json.loads(Path("plan.geojson").read_text())["features"]]
    server = {row["cell_id"]: row["server_id"] for row in rows if row["kind"] == "cell"}
    assert len(server) == printed["cells"] == 400
    assert {row["server_id"] for row in rows if row["kind"] == "server"} == set(server.values())

    table = pd.read_csv(calls, dtype=str)
    origin, destination = (table.iloc[:, column].map(server) for column in (0, 1))
    share = table.iloc[:, 2].astype(float) / table.iloc[:, 2].astype(float).sum()
    loads = share[origin == destination].groupby(origin).sum()
    assert 1 - loads.clip(upper=0.05).sum() == pytest.approx(printed["cost"], abs=1e-12)


@pytest.mark.parametrize(
    ("files", "cells"),
    [
        ("milan/g400-cells.geojson --demand milan/MItoMI-2013-11-03-G-400.csv", 400),
        ("milan/milano-grid.geojson --demand milan/mi-to-mi-excerpt.csv", 10_000),
        ("milan/milano-grid.geojson --demand milan/sms-call-internet-mi-2013-11-01.txt", 10_000),
        ("milan/aggregated_bs_data-LTE.geojson --boundary milan/mi-districts.geojson", 5_840),
        ("milan/mi-districts.geojson", 88),
        ("bixi/locations.csv --demand bixi/flows-2021-10.parquet", 726),
        ("ny-tracts/oa_gdf.csv.gz --demand ny-tracts/flows_oa.csv.zip", 5_411),
        (
            "ny-counties/NY_counties_2011.geojson --demand ny-counties/NY_commuting_flows_2011.csv",
            62,
        ),
        ("nyc-taxi/locations.csv --demand nyc-taxi/flows_green.csv", 262),
        ("sites/site-optus-melbCBD.csv", 125),
        ("sites/415.csv.gz", 1_976),
        ("sites/313.csv", 3_517),
        ("sites/tartu_city_celltowers_edu.geojson", 1_996),
        (f"{FRANCE} --crs EPSG:2154", 77_147),
    ],
    ids=lambda value: str(value).split()[-1],
)
def test_each_file_loads_and_solves(cli, public_data, monkeypatch, files, cells):
    monkeypatch.chdir(public_data)
    result = cli.json(f"solve {files} --method random")
    assert result["cells"] == cells
    assert 0.5 <= result["cost"] + 1e-9 <= 1 + 2e-9


def test_metres_without_a_crs_ask_for_the_flag(cli, public_data):
    assert "Use --crs" in cli.refusal("solve", public_data / FRANCE)
