"""Making, reading, editing and comparing plans."""

from dataclasses import replace

import numpy as np
import pytest

from mecgeo.analysis.planning import broken_rules, improve_plan, make_plan, score
from mecgeo.analysis.plans.compare import compare
from mecgeo.analysis.plans.edits import move_cells
from mecgeo.analysis.plans.inspection import inspect_cell, inspect_server
from mecgeo.analysis.tables import cell_table, link_table, move_table, server_table
from mecgeo.model import MecgeoError, Problem
from mecgeo.network.settings import Rules, Settings
from mecgeo.scenario import Scenario
from mecgeo.solver import solve

SETTINGS = Settings(servers=3, capacity=0.15)


@pytest.fixture
def pairs(street):
    return score(street, SETTINGS, [0, 0, 2, 2, 5, 5])


def test_settings_give_the_same_plan_as_the_solver(milan):
    plan = make_plan(milan, Settings(7, 0.07, kappa=0.01, epsilon=0.3, seed=4))
    problem = Problem(milan.demand.matrix, milan.distance, 7, 0.07)
    direct = solve(problem, kappa=0.01, epsilon=0.3, seed=4)
    np.testing.assert_array_equal(plan.assignment, direct.assignment)


def test_server_table(street, pairs):
    table = server_table(street, pairs).set_index("server_id")
    assert table.loc["C"].to_dict() == pytest.approx(
        {
            "lon": 2,
            "lat": 0,
            "cells": 2,
            "pieces": 1,
            "load": 0.2,
            "capacity": 0.15,
            "utilisation": 4 / 3,
            "overload": 0.05,
            "cross_server": 0.4,
            "load_amount": 20,
            "capacity_amount": 15,
            "mean_distance": 21 / 70,
            "max_distance": 1,
            "peak_load": 0.2,
            "peak_load_amount": 20,
            "peak_utilisation": 4 / 3,
        }
    )
    assert table["overload"].sum() == pytest.approx(pairs.overload)


def test_cells_and_links(street, pairs):
    assert cell_table(street, pairs)["local_share"][[0, 2]].tolist() == pytest.approx([1, 15 / 49])
    links = link_table(street, pairs)
    assert links[["from_id", "to_id"]].to_numpy().tolist() == [["C", "F"], ["A", "C"]]
    assert links["traffic_amount"].tolist() == pytest.approx([36, 4])
    assert links["traffic"].sum() == pytest.approx(pairs.cross_server)


def test_one_server_has_no_links(street):
    plan = score(street, SETTINGS, [1] * 6)
    assert link_table(street, plan).empty
    assert inspect_server(street, plan, "B").partners.empty


def test_inspecting_a_cell(street, pairs):
    report = inspect_cell(street, pairs, "c", most=2)
    assert len(report) == 7
    assert report[:5] == pytest.approx(("c", "C", 0, 0.49, 15 / 49))
    assert report.partners[["cell_id", "server_id"]].to_numpy().tolist() == [["f", "F"], ["d", "C"]]
    assert report.servers["server_id"].tolist() == ["F", "C", "A"]
    assert report.servers["traffic_amount"].tolist() == pytest.approx([30, 15, 4])


def test_inspecting_a_server(street, pairs):
    report = inspect_server(street, pairs, "F", most=1)
    assert report.figures["load"] == pytest.approx(0.2)
    assert report.partners["server_id"].tolist() == ["C"]
    assert report.busiest["cell_id"].tolist() == ["f"]


def test_a_move_is_scored_and_listed_and_leaves_the_old_plan(street, pairs):
    moved = move_cells(street, SETTINGS, pairs, ["c", "e"], "F")
    assert moved.loads == pytest.approx([0.2, 0.05, 0.55])
    assert pairs.assignment.tolist() == [0, 0, 2, 2, 5, 5]
    moves = move_table(street, pairs.assignment, moved.assignment)
    assert moves.to_numpy().tolist() == [["c", "C", "F", 0, 3, pytest.approx(0.49)]]
    ruled = Settings(rules=Rules(contiguous=True))
    assert broken_rules(street, ruled, moved.assignment) == [
        "Sites whose region is not contiguous: F."
    ]


@pytest.mark.parametrize(
    ("cells", "server", "message"),
    [("ab", "C", "no cell on site A"), ("a", "B", "no server at 'B'"), ("z", "C", "id 'z'")],
)
def test_a_bad_move_is_refused(street, pairs, cells, server, message):
    with pytest.raises(MecgeoError, match=message):
        move_cells(street, SETTINGS, pairs, list(cells), server)


def test_a_plan_is_made_around_pins(street):
    pinned = Scenario(street, SETTINGS).pin(["a", "f"], "B").pin("f", "D")
    assert pinned.solve().plan.assignment[[0, 5]].tolist() == [1, 3]


@pytest.mark.slow
def test_a_baseline_is_improved_within_its_moves_and_with_its_own_servers(milan):
    today = make_plan(milan, Settings(servers=6, method="k-median"))
    settings = Settings(capacity=0.2)
    better = improve_plan(milan, settings, today.assignment, max_moves=12)
    assert len(better.sites) == 6
    assert 0 < len(move_table(milan, today.assignment, better.assignment)) <= 12
    assert better.cost < score(milan, settings, today.assignment).cost


def test_a_server_that_moved_is_matched_with_its_old_self(street, pairs):
    other = score(street, SETTINGS, [1, 1, 2, 3, 4, 4])
    result = compare(street, pairs, other)
    assert result.matches.tolist() == [0, 1, -1, 2]
    assert result.changed.tolist() == [True, True, False, True, True, True]
    assert result.regrouped.tolist() == [False, False, False, True, False, False]
    differences = result.figures.set_index("figure")["difference"]
    assert differences[["Servers", "Cross-server traffic"]].tolist() == pytest.approx([1, 0.1])


def test_a_plan_does_not_differ_from_itself_even_in_an_infinite_ratio(street, pairs):
    plan = replace(pairs, loads=np.array([0, 0.2, 0.2]))
    assert not compare(street, plan, plan).figures["difference"].any()


def test_plans_of_different_networks_are_not_compared(street, pairs, milan_plan):
    with pytest.raises(MecgeoError, match="same cells"):
        compare(street, pairs, milan_plan)
