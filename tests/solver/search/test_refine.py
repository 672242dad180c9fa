import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mecgeo.model import MecgeoError, Problem, evaluate
from mecgeo.solver import frontier, knee, solve
from mecgeo.solver.search import decomposition
from tests.instances import every_assignment, every_figure, grid, scattered


@pytest.mark.parametrize("epsilon", [0.05, 0.4, math.inf])
@pytest.mark.parametrize("capacity", [0.05, 0.25, 1.0])
@pytest.mark.parametrize("seed", range(4))
def test_refined_finds_the_optimum_of_tiny_problems(seed, capacity, epsilon):
    problem = scattered(seed, cells=7, candidates=4, capacity=capacity)
    plan = solve(problem, "refined", epsilon=epsilon)
    costs, spreads = every_figure(problem, every_assignment(problem))
    within = spreads <= plan.spread_limit
    cheapest = costs[within, 0].min()
    assert plan.cost == pytest.approx(cheapest, abs=1e-9)
    assert plan.spread == pytest.approx(spreads[within & (costs[:, 0] < cheapest + 1e-9)].min())


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([0, 0.03, 0.5]), st.sampled_from([0.02, 0.12, 0.5]))
@pytest.mark.slow
def test_refined_keeps_the_limit_and_never_costs_more_than_three_phase(seed, epsilon, capacity):
    problem = scattered(seed, cells=40, candidates=12, servers=4, capacity=capacity)
    paper = solve(problem, epsilon=epsilon, seed=seed)
    plan = solve(problem, "refined", epsilon=epsilon, seed=seed, effort=0.1)
    assert (plan.cost, plan.spread) <= (paper.cost, paper.spread)
    assert plan.spread <= paper.spread_limit
    assert [phase.cost for phase in plan.phases[:3]] == [phase.cost for phase in paper.phases]


def test_refined_gains_where_a_tight_limit_stalls_the_paper():
    problem = Problem(*grid(12, 12)[:2], servers=6, capacity=0.12)
    assert solve(problem, "refined", epsilon=0.02).cost < solve(problem, epsilon=0.02).cost - 0.01


def test_on_the_floor_refined_lowers_spread():
    problem = Problem(*grid(12, 12)[:2], servers=6, capacity=0.08)
    paper, plan = (solve(problem, method, epsilon=1) for method in ("three-phase", "refined"))
    assert plan.cost == paper.cost == problem.cost_floor
    assert plan.spread < paper.spread


def test_refined_moves_servers_to_larger_sites():
    demand, distance, _ = grid(6, 6)
    capacity = np.full(36, 0.01)
    capacity[[0, 35]] = 0.3
    plan = solve(Problem(demand, distance, 2, capacity), "refined", epsilon=math.inf)
    assert plan.sites.tolist() == [0, 35]


def changing(seed, cells, candidates=4, servers=2, **rules):
    random = np.random.default_rng(seed)
    steady = scattered(seed, cells, candidates)
    levels = random.lognormal(size=(3, cells))
    periods = [steady.demand.toarray() * np.outer(level, level) for level in levels]
    return Problem.from_periods(
        periods, steady.distance, servers, 0.8 / servers, period_weights=[3, 2, 1], **rules
    )


@pytest.mark.parametrize("seed", range(5))
def test_refined_finds_the_best_expected_and_the_best_worst_period(seed):
    problem = changing(seed, cells=7)
    costs, _ = every_figure(problem, every_assignment(problem))
    expected = solve(problem, "refined", epsilon=math.inf)
    worst = solve(problem, "refined", epsilon=math.inf, objective="worst")
    assert expected.cost == pytest.approx((costs @ problem.period_weights).min())
    assert worst.worst_cost == pytest.approx(costs.max(axis=1).min())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_planning_for_periods_is_never_worse_than_planning_for_their_mean(seed):
    problem = changing(seed, cells=40, candidates=10, servers=4, fixed_sites=[2], pinned={0: 5})
    options = {"method": "refined", "seed": seed, "effort": 0.2}
    for_mean = evaluate(problem, solve(problem.averaged(), **options).assignment)
    expected = solve(problem, **options)
    assert expected.cost <= for_mean.cost
    assert solve(problem, objective="worst", **options).worst_cost <= expected.worst_cost
    assert 2 in expected.sites
    assert expected.assignment[0] == 5


def test_only_refined_plans_for_the_worst_period():
    with pytest.raises(MecgeoError, match="Use the refined method"):
        solve(changing(0, cells=7), objective="worst")


@pytest.mark.slow
def test_the_frontier_runs_from_k_median_to_the_lowest_cost():
    problem = Problem(*grid(8, 8)[:2], servers=4, capacity=0.2)
    plans = frontier(problem, effort=0.5)
    assert len(plans) >= 4
    assert (np.diff([plan.spread for plan in plans]) > 0).all()
    assert (np.diff([plan.cost for plan in plans]) < 0).all()
    assert plans[0].spread <= solve(problem, "k-median").spread
    assert plans[-1].cost <= solve(problem, epsilon=math.inf).cost
    assert 0 < knee(plans) < len(plans) - 1


def test_the_frontier_is_one_plan_where_nothing_trades_off():
    plans = frontier(Problem(np.eye(9), grid(3, 3)[1], servers=2, capacity=1), effort=0.2)
    assert (len(plans), knee(plans), plans[0].cost) == (1, 0, 0)


@pytest.mark.parametrize("method", ["three-phase", "refined"])
def test_a_fixed_site_is_used_rather_than_a_new_one_next_door(method):
    demand, distance, _ = grid(7, 7)
    free = solve(Problem(demand, distance, 2, 1.0), method, epsilon=math.inf, effort=0.3)
    beside = distance[:, [free.sites[free.loads.argmax()]]] + 0.02
    problem = Problem(demand, np.c_[distance, beside], 2, 1.0, fixed_sites=[49])
    plan = solve(problem, method, epsilon=math.inf, effort=0.3)
    assert plan.sites[plan.loads.argmax()] == 49


def test_many_servers_are_refined_over_periods_without_holding_the_whole_plan(monkeypatch):
    monkeypatch.setattr(decomposition, "MOST_LINKS", 0)
    problem = changing(0, cells=90, candidates=30, servers=9)
    options = {"method": "refined", "effort": 0.2}
    for_mean = evaluate(problem, solve(problem.averaged(), **options).assignment)
    expected, worst = (solve(problem, objective=aim, **options) for aim in ("mean", "worst"))
    assert expected.cost < for_mean.cost
    assert worst.worst_cost <= expected.worst_cost
    assert max(expected.spread, worst.spread) <= expected.spread_limit
