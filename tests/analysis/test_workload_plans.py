"""Tables, words and what-ifs where each cell has a workload."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mecgeo import MecgeoError, Scenario, compare, inspect_cell, inspect_server, move_cells
from mecgeo.analysis import tables, words
from mecgeo.analysis.planning import score
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.plans.headlines import headlines, server_count_text
from mecgeo.network.settings import Rules, Settings

PAIRS = [0, 0, 2, 2, 5, 5]
SETTINGS = Settings(3, 80.0, "demand")


def said(network, settings, assignment=PAIRS):
    plan = score(network, settings, assignment)
    return {finding.kind: finding.text for finding in findings(network, settings, plan)}


def test_a_servers_row_has_its_mean_and_its_peak_in_the_planners_unit(busy_street):
    plan = score(busy_street, SETTINGS, PAIRS)
    row = tables.server_table(busy_street, plan).iloc[0]
    assert (row.server_name, row.load, row.load_amount, row.capacity) == ("Abbey", 35, 35, 80)
    assert (row.peak_load, row.peak_utilisation, row.peak_period) == (50, 50 / 80, "night")
    periods = tables.period_table(busy_street, plan)
    assert periods[["total_workload", "peak_load"]].to_numpy().tolist() == [[100, 40], [80, 50]]
    assert tables.link_table(busy_street, plan)["traffic_amount"].tolist() == pytest.approx([36, 4])
    assert tables.handover_table(busy_street, plan).sum().tolist() == [100, 40]


def test_headlines_follow_the_kind_of_traffic(street, busy_street, quiet_street):
    def shown(network, settings=SETTINGS):
        return {h.label: h.text for h in headlines(network, score(network, settings, PAIRS))}

    quiet = {"Servers": "3", "Peak utilisation": "62.5%"}
    quiet |= {"Mean distance": "0.474 km", "Longest distance": "1 km"}
    assert shown(quiet_street) == quiet
    assert shown(busy_street) == quiet | {"Crossing handovers": "40.0%"}
    assert shown(quiet_street, Settings(3, math.inf))["Peak load"] == "50 Mbit/s"
    pairs = shown(street, Settings(3, 0.4))
    assert (pairs["Backhaul"], pairs["Peak utilisation"]) == ("40.0%", "50.0%")


def test_a_count_is_called_least_only_if_that_is_proven(busy_street):
    plan = score(busy_street, SETTINGS, PAIRS)
    assert server_count_text(busy_street, plan) == ""
    assert "3 servers: that is proven least" in server_count_text(
        busy_street, replace(plan, server_bound=3)
    )
    assert "at least 2 are needed" in server_count_text(busy_street, replace(plan, server_bound=2))


def test_findings_speak_of_room(busy_street):
    assert said(busy_street, SETTINGS) == {}
    assert "over 95% full at peak: Abbey (A)" in said(busy_street, Settings(3, 51.0))["full"]
    assert "carries 50 Mbit/s" in said(busy_street, Settings(3, math.inf))["unlimited"]
    assert "50 Mbit/s against 45 Mbit/s" in said(busy_street, Settings(3, 45.0))["rules"]


def test_no_table_speaks_of_handovers_where_there_are_none(quiet_street):
    plan = score(quiet_street, SETTINGS, PAIRS)
    made = (tables.server_table, tables.cell_table, tables.period_table, tables.link_table)
    labels = [
        words.column_label(name, quiet_street)
        for table in made
        for name in words.for_reading(table(quiet_street, plan), quiet_street)
    ]
    labels += [*compare(quiet_street, plan, plan).figures["figure"]]
    labels += [*inspect_cell(quiet_street, plan, "a").figures]
    assert not [x for x in labels if any(w in x.lower() for w in ("handov", "backh", "traffic"))]


def test_places_are_found_by_their_whole_name(busy_street):
    plan = score(busy_street, SETTINGS, PAIRS)
    cell = inspect_cell(busy_street, plan, "dock")
    assert (cell.cell_id, cell.figures["server_name"]) == ("d", "Cross")
    assert (cell.figures["workload"], cell.figures["peak_workload"]) == (7.5, 10)
    assert cell.partners["traffic_amount"].tolist() == pytest.approx([10, 6])
    assert inspect_server(busy_street, plan, "Ford").server_id == "F"
    for wrong in ("For", "Bank"):
        with pytest.raises(MecgeoError, match=r"no server at.*Abbey \(A\)"):
            inspect_server(busy_street, plan, wrong)


@pytest.fixture
def masts(busy_street):
    """The cells c and d share a mast."""
    cells = replace(busy_street.cells, lonlat=busy_street.cells.lonlat[[0, 1, 2, 2, 4, 5]])
    return replace(busy_street, cells=cells)


def test_a_moved_cell_takes_its_mast_along_unless_masts_may_split(masts):
    plan = score(masts, SETTINGS, [0, 0, 0, 0, 5, 5])
    assert move_cells(masts, SETTINGS, plan, ["d"], "F").assignment.tolist() == [0, 0, 5, 5, 5, 5]
    split = replace(SETTINGS, rules=Rules(split_masts=True))
    moved = move_cells(masts, split, plan, ["d"], "F").assignment
    assert "1 mast is split between sites, at Cross (c)" in said(masts, split, moved)["masts"]
    assert "masts" not in said(masts, SETTINGS, moved)


def test_a_cell_is_not_moved_where_it_has_no_route(busy_street):
    network = replace(busy_street, distance_table=np.where(busy_street.distance > 3, np.inf, 1))
    with pytest.raises(MecgeoError, match=r"no route from Bank \(b\) to site Ford \(F\)"):
        move_cells(network, SETTINGS, score(network, SETTINGS, PAIRS), ["b"], "F")


@pytest.mark.parametrize(
    ("full", "change", "said"),
    [(0.95, {}, True), (0.7, {}, False), (0.95, {"method": "refined", "effort": 0.02}, False)],
)
def test_tight_capacity_points_to_the_refined_method(full, change, said):
    scenario = Scenario.read("example:operator")
    capacity = scenario.network.demand.workload.sum(axis=1).max() / 8 / full
    scenario = scenario.with_settings(servers=8, capacity=float(capacity), **change).solve()
    found = findings(scenario.network, scenario.settings, scenario.plan)
    assert ("method" in [each.kind for each in found]) == said
