from pathlib import Path

import pytest

import mecgeo

LINE = "score line.csv --workload-column traffic --candidates hubs.csv --distances far.csv"


@pytest.fixture
def line(cli):
    """Cells a and b are nearest to W, and c to E."""
    Path("line.csv").write_text("id,lon,lat,traffic\na,9,45,1\nb,9.01,45,1\nc,9.1,45,6\n")
    Path("hubs.csv").write_text("id,name,lon,lat\nW,West,9,45\nM,Mid,9.05,45\nE,East,9.1,45\n")
    Path("far.csv").write_text("cell,W,M,E\na,0,5,9\nb,2,3,7\nc,9,4,1\n")
    return cli


@pytest.mark.parametrize(
    "listed", ["W\nE\n", "site\nW\nE\n", "West\nEast\n", "site_id,rent\nE,4\nW,5\n", None]
)
def test_a_list_of_sites_is_scored(line, listed):
    Path("chosen.csv").write_text(listed or "")
    found = line.json(f"{LINE} --sites {'chosen.csv' if listed else 'W,E'}")
    assert (found["sites"], found["loads"], found["mean_distance"]) == (["W", "E"], [2, 6], 1)
    assert (found["load_std"], found["unweighted_distance"]) == (2, 1)


def test_broken_rules_and_unused_sites_are_reported(line):
    said = line(f"{LINE} --sites W,M,E --capacity 5")
    assert "No cell goes to Mid (M)" in said.err and "breaks a rule" in said.out
    assert "Standard deviation of loads" in said.out and "Unweighted mean distance" in said.out
    assert "Z" in line.refusal(f"{LINE} --sites W,Z")
    assert "either --sites or --assignment" in line.refusal(f"{LINE} --sites W --assignment TAC")


def test_python_gives_the_same_plan(cli):
    found = cli.json("score example:milan625 --sites 9,313,625")
    scenario = mecgeo.Scenario.read("example:milan625").with_chosen_sites([9, 313, 625])
    plan = scenario.score_today().plan
    assert sorted(found["sites"]) == ["313", "625", "9"]
    assert (found["cost"], found["unweighted_distance"]) == (plan.cost, plan.unweighted_distance)
