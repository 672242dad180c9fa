import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mecgeo.model import MecgeoError, Problem, evaluate
from mecgeo.model.score import score
from tests.instances import naive_figures, scattered


@given(st.integers(0, 999), st.lists(st.integers(0, 4), min_size=8, max_size=8))
def test_the_scorer_follows_the_papers_equations(seed, assignment):
    problem = scattered(seed, capacity=np.random.default_rng(seed).uniform(0.01, 0.4, 5))
    plan = evaluate(problem, assignment)
    assert (plan.cost, plan.spread) == pytest.approx(naive_figures(problem, assignment))
    assert plan.cost == pytest.approx(1 - np.minimum(plan.loads, plan.capacities).sum())
    assert plan.cost == pytest.approx(plan.cross_server + plan.overload)


def test_a_worked_example():
    problem = Problem([[2, 1, 0], [1, 0, 3], [0, 3, 4]], [[1, 9], [9, 2], [9, 3]], 2, 0.5)
    plan = evaluate(problem, [0, 1, 1])
    assert plan.loads == pytest.approx([0.2, 0.7])
    assert (plan.cross_server, plan.overload) == pytest.approx((0.1, 0.2))
    assert (plan.spread, plan.mean_distance) == pytest.approx((3.2, 3.2 / 1.4))
    assert plan.load_ratio == pytest.approx(3.5)


def test_the_load_ratio_copes_with_no_load():
    problem = Problem([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.ones((3, 3)), 2)
    assert evaluate(problem, [0, 0, 1]).load_ratio == math.inf
    assert evaluate(problem, [0, 1, 0]).load_ratio == 1


def test_capacity_does_not_grow_at_rush_hour():
    quiet, busy = np.diag([1.0, 1]), np.diag([5.0, 1])
    problem = Problem.from_periods([quiet, busy], np.ones((2, 2)), 2, 0.75)
    plan = evaluate(problem, [0, 1])
    assert plan.period_costs.tolist() == [0, 0.5]
    assert (plan.cost, plan.worst_cost) == (0.25, 0.5)
    assert evaluate(problem.averaged(), [0, 1]).cost == 0


@pytest.mark.parametrize("assignment", [[0] * 7, [5] * 8, [-1] * 8, [0.5] * 8, ["a"] * 8, None])
def test_a_bad_assignment_is_refused(assignment):
    with pytest.raises(MecgeoError, match="assignment"):
        evaluate(scattered(0), assignment)


def test_the_floor_is_that_of_the_plans_own_servers():
    problem = Problem(np.eye(4), np.ones((4, 4)), 1, [0.2, 0.2, 0.2, 0.5], forbidden_sites=[3])
    plans = [evaluate(problem, each) for each in ([0, 0, 0, 0], [0, 1, 2, 2], [3, 3, 3, 3])]
    assert [plan.cost_floor for plan in plans] == pytest.approx([0.8, 0.4, 0.5])
    assert all(plan.cost_floor <= plan.cost + 1e-12 for plan in plans)


@given(st.integers(0, 999), st.sets(st.integers(0, 4), min_size=1))
def test_a_list_of_sites_gives_each_cell_the_nearest(seed, sites):
    problem = scattered(seed)
    plan = score(problem, list(sites))
    nearest = [min(row[site] for site in sites) for row in problem.distance]
    assert problem.distance[np.arange(8), plan.assignment].tolist() == nearest
    assert plan.unweighted_distance == pytest.approx(statistics.mean(nearest))
    assert plan.load_std == pytest.approx(statistics.pstdev(plan.loads.tolist()))


def test_a_list_of_sites_keeps_pins_and_masts_and_serves_a_cell_that_is_out_of_reach():
    distance = [[1, 2, 0], [1, 2, 0], [1, 2, 0], [9, 8, 0]]
    rules = {"pinned": {0: 1}, "masts": [0, 0, 1, 2], "max_distance": 5}
    problem = Problem.from_workload([1, 1, 1, 1], distance, servers=2, **rules)
    assert score(problem, [0, 1]).assignment.tolist() == [1, 1, 0, 1]
    for bad in ([], [3], [[0]], [0.5]):
        with pytest.raises(MecgeoError, match="candidate ind"):
            score(problem, bad)
