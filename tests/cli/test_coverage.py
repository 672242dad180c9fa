"""Service levels from files, with each figure worked out again from those files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mecgeo

MASTS = [0, 1, 2, 5, 6, 7, 12, 20]
"""Kilometres along a road. Each mast has two sectors, and the first of them has a limit of 1 km."""
FILES = "cells.csv --workload load.csv --distances km.csv --candidates sites.csv --capacity 150"
ROAD = f"{FILES} --max-distance-column limit"


@pytest.fixture
def road(cli):
    ids = [f"m{at}{side}" for at in MASTS for side in "ab"]
    at, random = np.repeat(MASTS, 2), np.random.default_rng(5)
    cells = pd.DataFrame({"id": ids, "lon": 9 + at / 80, "lat": 45.0, "limit": [1, None] * 8})
    cells.to_csv("cells.csv", index=False)
    sites = pd.DataFrame({"id": [f"s{x}" for x in MASTS], "lon": 9 + np.array(MASTS) / 80})
    sites.assign(lat=45.0).to_csv("sites.csv", index=False)
    pairs = [
        (cell, f"s{x}", abs(own - x)) for cell, own in zip(ids, at, strict=True) for x in MASTS
    ]
    pd.DataFrame(pairs, columns=["cell", "site", "distance_km"]).to_csv("km.csv", index=False)
    hours = {hour: random.integers(1, 25, 16) for hour in ("08:00", "20:00")}
    pd.DataFrame({"cell": ids, **hours}).to_csv("load.csv", index=False)
    return cli


def by_hand(limit):
    """The share of the mean traffic within the lower of a sector's own limit and this one."""
    plan = pd.read_csv("plan.csv", index_col="cell_id")
    km = pd.read_csv("km.csv", index_col=["cell", "site"])["distance_km"]
    reach = pd.Series([km[pair] for pair in plan["server_id"].items()], plan.index)
    within = reach <= pd.read_csv("cells.csv", index_col="id")["limit"].fillna(99).clip(upper=limit)
    assert plan["covered"].tolist() == within.tolist()
    traffic = pd.read_csv("load.csv", index_col="cell").mean(axis=1)
    return traffic[within].sum() / traffic.sum()


def test_the_most_coverage_counts_each_sectors_mean_traffic_within_its_own_limit(road):
    asked = f"solve {ROAD} --servers 2 --max-distance 6 --coverage most --out plan.csv"
    found = road.json(
        asked,
        "--out",
        "saved.mecgeo",
        "--out",
        "map.kml",
        "--out",
        "map.png",
        "--out",
        "a.gpkg",
        "--out",
        "a.xlsx",
    )
    assert found["coverage"] == pytest.approx(by_hand(6)) == found["coverage_bound"]
    assert 0.5 < found["coverage"] < 1 and "Out-of-limit cells" in Path("map.kml").read_text()
    assert "It is proven that no plan covers more." in road.text("solve saved.mecgeo")
    assert mecgeo.Scenario.read("saved.mecgeo").plan.coverage == found["coverage"]
    refusal = " ".join(road.refusal("solve saved.mecgeo --coverage 99%").split())
    assert "A coverage of 99% is impossible with 2 servers" in refusal
    assert f"best plan found has {np.floor(1e4 * found['coverage']) / 100:g}%" in refusal


def test_sizing_gives_the_fewest_for_a_share_and_the_curve(road):
    found = road.json(f"size {ROAD} --max-distance 6 --coverage 0.8")
    curve = {row["servers"]: row["coverage"] for row in found["coverage_curve"]}
    assert found["answers"][0]["servers"] == min(k for k in curve if curve[k] >= 0.8)
    assert list(curve) == [2, 3, 4] and curve[4] == 1
    most = road.json(f"solve {ROAD} --max-distance 6 --coverage most --servers 3")
    assert most["coverage"] == pytest.approx(curve[3])


def test_the_least_distance_keeps_the_cells_own_limits(road):
    assert road.json(f"solve {FILES} --servers 3 --max-distance least")["max_distance"] == 5
    assert "impossible" in road.refusal(f"solve {ROAD} --servers 3 --max-distance least")
    found = road.json(
        f"solve {ROAD} --servers 3 --max-distance least --coverage 0.7 --out plan.csv"
    )
    assert by_hand(found["distance_reached"]) == pytest.approx(found["coverage"])
    assert found["coverage"] >= 0.7 and found["distance_bound"] == found["distance_reached"]


def test_a_study_has_a_column_for_coverage_and_resumes(road):
    asked = f"study {ROAD} --coverage most --out study.csv --servers"
    first = road.json(f"{asked} 1,2")["runs"]
    runs = road.json(f"{asked} 1,2,3")["runs"]
    assert runs[:2] == first and runs[0]["coverage"] is None
    assert runs[1]["coverage"] < runs[2]["coverage"] == pd.read_csv("study.csv")["coverage"][2]


def test_with_pair_traffic_a_cell_counts_for_all_that_it_takes_part_in(cli):
    found = cli.json("solve TOWN --servers 3 --max-distance 2 --coverage most --out plan.csv")
    plan, demand = pd.read_csv("plan.csv", index_col="cell_id"), pd.read_csv("demand.csv")
    one, other, amount = (demand.iloc[:, column] for column in range(3))
    within = plan["distance_to_server"] <= 2
    ends = within[one].to_numpy() * 1 + within[other].to_numpy() * (one != other)
    assert found["coverage"] == pytest.approx(amount @ ends / (amount @ (1 + (one != other))))


def test_a_limit_in_ms_is_the_latency_reports_target_unless_another_is_given(cli):
    asked = "solve example:fibre --latency --servers 4 --capacity inf --method k-median"
    least = cli.json(f"{asked} --max-distance least")
    assert least["latency"]["target_ms"] == least["distance_reached"] != 1
    found = cli.json(asked := f"{asked} --max-distance 0.125 --coverage most")
    assert found["latency"]["target_ms"] == 0.125
    assert found["latency"]["share_within"] == pytest.approx(found["coverage"])
    assert cli.json(f"{asked} --latency-target 2")["latency"]["target_ms"] == 2


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--coverage 0.9", "there is no limit"),
        ("--max-distance 3 --coverage 95", "0.95 for 95%"),
        ("--max-distance shortest", "or least"),
    ],
)
def test_a_level_that_means_nothing_is_refused(cli, flags, words):
    assert words in " ".join(cli.refusal(f"solve TOWN {flags}").split())
