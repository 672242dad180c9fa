from dataclasses import replace

import numpy as np
import pytest
import shapely

from mecgeo.analysis.failure.failures import failures
from mecgeo.analysis.planning import broken_rules, make_plan, score
from mecgeo.model import MecgeoError
from mecgeo.network.settings import Rules, Settings

PAIRS = [0, 0, 2, 2, 5, 5]


def fail(network, assignment, capacity=1.0, **rules):
    settings = Settings(capacity=capacity, rules=Rules(**rules))
    return failures(network, settings, score(network, settings, assignment))


def test_cells_follow_their_traffic_where_there_is_room(street):
    result = fail(street, PAIRS)
    assert result.without("C").tolist() == [0, 0, 5, 5, 5, 5]
    assert result.table["cost"].tolist() == pytest.approx([0.36, 0.04, 0.04])
    assert result.worst == "A"
    assert "the servers at A: backhaul goes from 40.0% to 36.0%" in result.summary
    assert result.backup_table.iloc[2].tolist() == ["c", "C", "F", 0, 3]


def test_cells_go_to_the_nearest_server_when_all_are_full(street):
    assert fail(street, PAIRS, capacity=0.1).without("C").tolist() == [0, 0, 0, 5, 5, 5]


def test_the_distance_rule_is_kept_where_it_can_be_and_reported_where_not(street):
    result = fail(street, PAIRS, max_distance=2, fixed_sites=("C",), pinned=(("a", "A"),))
    assert result.without("C").tolist() == [0, 0, 0, 5, 5, 5]
    assert result.table["broken_rules"].tolist() == [
        "Cells away from the site they are pinned to: a.",
        "",
        "Cells further than 2 km from their server: f.",
    ]
    assert "broken in 2 failures" in result.summary


def test_an_island_whose_server_fails_is_taken_over_from_the_mainland(street):
    shapes = street.shapes.copy()
    shapes[4:] = shapely.transform(shapes[4:], lambda xy: xy + np.array([0, 9]))
    result = fail(replace(street, shapes=shapes), PAIRS, contiguous=True)
    assert result.without("F").tolist() == [0, 0, 2, 2, 2, 2]
    assert not result.table["broken_rules"].any()


@pytest.mark.parametrize("contiguous", [False, True])
def test_every_failure_in_milan(milan, contiguous):
    settings = Settings(capacity=0.08, rules=Rules(contiguous=contiguous))
    plan = make_plan(milan, settings)
    result = failures(milan, settings, plan)
    assert (result.backup != plan.assignment).all()
    for site, row in zip(plan.sites, result.table.itertuples(), strict=True):
        after, others = result.without(row.server_id), np.setdiff1d(plan.sites, site)
        assert np.array_equal(np.unique(after), others)
        assert score(milan, settings, after).cost == row.cost
        assert broken_rules(milan, settings, after) == []
        nearest = others[milan.distance[:, others].argmin(axis=1)]
        simple = score(milan, settings, np.where(plan.assignment == site, nearest, after))
        assert contiguous or row.cost <= simple.cost + 1e-9


def test_one_server_has_no_backup(street):
    with pytest.raises(MecgeoError, match="two or more"):
        fail(street, [0] * 6)


def test_a_rule_that_was_already_broken_is_not_blamed_on_a_failure(street):
    rules = {"fixed_sites": ("B",), "forbidden_sites": ("F",), "pinned": (("a", "C"),)}
    assert not fail(street, PAIRS, **rules).table["broken_rules"].any()
    assert not fail(street, [0, 2, 0, 2, 5, 5], contiguous=True).table["broken_rules"][2]


@pytest.mark.parametrize("contiguous", [False, True])
@pytest.mark.parametrize("no_link", [999, 1e12, np.inf])
def test_no_backup_is_out_of_reach(street, no_link, contiguous):
    distance = street.distance.copy()
    distance[2:4, 5] = distance[5, :3] = no_link
    result = fail(replace(street, distance_table=distance), PAIRS, contiguous=contiguous)
    assert result.without("C").tolist() == [0, 0, 0, 0, 5, 5]
    assert result.unplaced.tolist() == [False] * 5 + [True]
    assert result.backup_table["backup_server_id"].isna().tolist() == result.unplaced.tolist()
    assert result.table["unplaced_load"].tolist() == pytest.approx([0, 0, 0.45])
    assert (result.worst, result.table["max_distance"].max()) == ("F", 3)
    assert (
        "the servers at F: it cuts off 1 cell with " in result.summary and ": f. " in result.summary
    )


def test_the_maximum_distance_comes_before_contiguity(street):
    distance = street.distance.copy()
    distance[0, [2, 5]] = 9, 2
    network = replace(street, distance_table=distance)
    result = fail(network, PAIRS, contiguous=True, max_distance=3)
    assert result.without("A").tolist() == [5, 2, 2, 2, 5, 5]
    assert result.table["broken_rules"][0] == "Sites whose region is not contiguous: F."


def test_a_backup_has_room_in_every_period(busy_street):
    """Loads are A 30 and 50, C 40 and 10, F 30 and 20, by day and night."""
    result = fail(busy_street, PAIRS, capacity=55.0)
    assert result.table["unplaced"].tolist() == ["", "Cross (c)", "Elm (e)"]
    assert result.table["unplaced_load"].tolist() == [0, 30, 20]
    assert result.without("A").tolist() == [2, 5, 2, 2, 5, 5]
    assert result.table["peak_utilisation"].max() <= 1
    assert "cuts off 1 cell with 30 Mbit/s at peak: Cross (c)." in result.summary
    ample = fail(busy_street, PAIRS, capacity=100.0).summary
    assert "crossing handovers go from 40.0%" in ample and "The plan survives" in ample


def test_a_workload_beyond_the_maximum_distance_has_no_backup(quiet_street):
    result = fail(quiet_street, PAIRS, capacity=100.0, max_distance=2, headroom=0.5)
    assert result.table["unplaced"].tolist() == ["", "", "Ford (f)"]
    assert not result.table["broken_rules"].any()
    assert "handover" not in result.summary


def test_a_mast_fails_over_whole(busy_street):
    cells = replace(busy_street.cells, lonlat=busy_street.cells.lonlat[[0, 1, 2, 2, 4, 5]])
    network = replace(busy_street, cells=cells)
    assert fail(network, PAIRS, capacity=65.0).table["unplaced_cells"][1] == 2
    assert fail(network, PAIRS, capacity=65.0, split_masts=True).table["unplaced_cells"][1] == 0


def test_all_is_placed_where_taking_turns_would_leave_some_out(quiet_street):
    """The room is 6 at A and 4 at B, for 3, 3, 2 and 2."""
    demand = replace(quiet_street.demand, periods=(), workload=np.array([[4.0, 6, 3, 3, 2, 2]]))
    result = fail(replace(quiet_street, demand=demand), [0, 1, 4, 4, 4, 4], capacity=10.0)
    assert result.without("E").tolist() == [0, 1, 0, 0, 1, 1]


def test_scarce_room_goes_to_the_cell_that_gains_most_by_it(quiet_street):
    """A has room for b or c. The larger c is nearly as close to F, and b is far from it."""
    demand = replace(quiet_street.demand, periods=(), workload=np.array([[7.0, 2, 3, 1, 1, 1]]))
    result = fail(replace(quiet_street, demand=demand), [0, 2, 2, 5, 5, 5], capacity=10.0)
    assert result.without("C").tolist() == [0, 0, 5, 5, 5, 5]
