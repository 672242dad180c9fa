import math
import re

import numpy as np
import pytest

from mecgeo.model import ImpossibleRulesError, MecgeoError, NoPlanFoundError, Problem
from mecgeo.solver import improve, solve
from mecgeo.solver.core.faults import Faults
from tests.instances import (
    every_assignment,
    every_figure,
    grid,
    keeps_rules,
    scattered,
    with_workload_rules,
)

DEMAND, DISTANCE, ADJACENT = grid(8, 8)
PROBLEM = Problem(DEMAND, DISTANCE, servers=4, capacity=0.2)


@pytest.fixture(scope="module")
def today():
    return solve(PROBLEM, "k-median")


@pytest.mark.parametrize("max_moves", [0, 1, 5, 20, None])
def test_at_most_n_cells_move(today, max_moves):
    plan = improve(PROBLEM, today.assignment, max_moves=max_moves, effort=0.3)
    assert (plan.assignment != today.assignment).sum() <= (64 if max_moves is None else max_moves)
    assert plan.spread <= 1.1 * today.spread
    assert plan.cost < today.cost or max_moves == 0


@pytest.mark.parametrize("max_moves", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_moves_are_the_best_ones(seed, max_moves):
    problem = scattered(seed, cells=8, candidates=3)
    home, rows = solve(problem, "random").assignment, every_assignment(problem)
    costs, _ = every_figure(problem, rows[(rows != home).sum(axis=1) <= max_moves])
    plan = improve(problem, home, max_moves=max_moves, epsilon=math.inf)
    assert plan.cost == pytest.approx(costs.min())


def test_an_assignment_that_breaks_rules_is_mended_within_the_moves(today):
    closed = today.sites[0]
    displaced = (today.assignment == closed).sum()
    problem = PROBLEM.replace(forbidden_sites=[closed], contiguous=ADJACENT)
    plan = improve(problem, today.assignment, max_moves=displaced + 5, epsilon=1, effort=0.3)
    assert keeps_rules(problem, plan.assignment)
    assert (plan.assignment != today.assignment).sum() <= displaced + 5
    with pytest.raises(ImpossibleRulesError, match=f"at least {displaced}"):
        improve(problem, today.assignment, max_moves=displaced - 1)


def test_a_spread_limit_out_of_reach_is_reported(today):
    with pytest.raises(NoPlanFoundError, match="Allow extra distance"):
        improve(PROBLEM, today.assignment, max_spread=today.spread / 2, effort=0.1)


def test_the_number_of_servers_must_match():
    with pytest.raises(MecgeoError, match="Set the number of servers to 1"):
        improve(PROBLEM, np.zeros(64))


def test_no_move_is_spent_on_a_cell_without_demand():
    demand, distance, _ = grid(6, 6)
    idle = np.arange(0, 36, 3)
    demand[idle], demand[:, idle] = 0, 0
    today = np.random.default_rng(0).choice([7, 10, 25, 28], 36)
    for most in (6, 30, None):
        plan = improve(Problem(demand, distance, 4, 0.2), today, max_moves=most, effort=0.3)
        stayed = np.isin(today[idle], plan.sites)
        assert (plan.assignment[idle] == today[idle])[stayed].all()
        assert (plan.assignment != today).any()


def test_a_split_mast_rejoins_on_the_site_that_takes_fewest_moves():
    distance = [[16, 0.2], [16, 0.2], [0.9, 16]]
    rules = {"masts": [0, 0, 1], "max_distance": 5}
    problem = Problem.from_workload([10, 10, 10], distance, 2, 100, **rules)
    assert improve(problem, [0, 1, 0], max_moves=1).assignment.tolist() == [1, 1, 0]


def tiny_repair(seed):
    """Half of them have split masts and a minimum load."""
    problem, random = with_workload_rules(seed), np.random.default_rng([seed, 2])
    if seed % 2:
        least = 0.45 * problem.workload.sum(axis=1).min() / problem.servers
        problem = problem.replace(masts=random.integers(5, size=6), min_load=least)
    rows = every_assignment(problem)
    return problem, rows, rows[random.integers(len(rows))], int(random.integers(5))


@pytest.mark.parametrize("seed", range(60))
def test_repairs_and_their_verdicts_meet_brute_force(seed):
    problem, rows, today, budget = tiny_repair(seed)
    epsilon, moves = (math.inf, 0.1)[seed % 3 == 0], (rows != today).sum(axis=1)
    valid = np.array([keeps_rules(problem, row) for row in rows])
    spreads = problem.distance[np.arange(6), rows] @ problem.weights
    within = spreads <= (1 + epsilon) * spreads[moves == 0][0]
    fewest, faults = moves[valid].min(initial=99), Faults(problem, today)
    assert [faults.total(row) == 0 for row in rows[::37]] == valid[::37].tolist()
    asked = {"max_moves": budget, "epsilon": epsilon, "effort": 0.05}
    if (valid & within & (moves <= budget)).any():
        plan = improve(problem, today, **asked)
        assert keeps_rules(problem, plan.assignment)
    else:
        with pytest.raises((ImpossibleRulesError, NoPlanFoundError)) as caught:
            improve(problem, today, **asked)
        text, plan = str(caught.value), caught.value.plan
        assert (caught.type is ImpossibleRulesError) == (fewest > budget)
        if budget < fewest < 99:
            assert f"it takes at least {fewest}." in text
        if allowed := re.search(r"Allow (\d+) moves?,", text):
            improve(problem, today, **asked | {"max_moves": int(allowed[1])})
        assert "Still broken" in text and faults.total(plan.assignment) <= faults.total(today)
    assert (plan.assignment != today).sum() <= budget and len(plan.sites) == problem.servers
    assert plan.spread <= (1 + epsilon) * spreads[moves == 0][0] * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_partial_repair_leaves_as_few_cells_out_of_reach_as_any(seed):
    problem = scattered(seed, cells=7, candidates=4, servers=2, max_distance=0.35)
    rows, today = every_assignment(problem), np.arange(7) % 2
    far = (problem.distance[np.arange(7), rows] > 0.35) & (moved := rows != today)
    left = (problem.distance[np.arange(7), rows] > 0.35).sum(axis=1)
    with pytest.raises(ImpossibleRulesError) as caught:
        improve(problem, today, max_moves=2)
    found = (problem.distance[np.arange(7), caught.value.plan.assignment] > 0.35).sum()
    assert found == left[(moved.sum(axis=1) <= 2) & ~far.any(axis=1)].min()


@pytest.mark.parametrize("contiguous", [False, True])
def test_a_large_repair_counts_sectors_and_spends_every_move_on_a_fault(contiguous):
    _, distance, adjacent = grid(24, 24)
    sites, mast = np.array([150, 162, 438, 450]), np.arange(576).repeat(3)
    rules = {"masts": mast, "max_distance": 9}
    rules |= {"contiguous": adjacent[np.ix_(mast, mast)]} if contiguous else {}
    problem = Problem.from_workload(np.ones(1728), distance[mast], 4, 600, **rules)
    today = sites[distance[:, sites].argmin(axis=1)]
    today[565:] = sites[0]
    with pytest.raises(ImpossibleRulesError, match=r"at least 33\. Allow 33 moves") as caught:
        improve(problem, today[mast], max_moves=20, effort=0.05)
    partial = caught.value.plan.assignment
    assert (problem.distance[np.arange(1728), partial] > 9).sum() == 33 - 18
    assert (partial != today[mast]).sum() == 18
