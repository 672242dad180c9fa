import itertools
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mecgeo.model import ImpossibleRulesError, MecgeoError, Problem, evaluate, violations
from mecgeo.solver import PhaseCache, bounds, frontier, improve, solve
from tests.instances import every_assignment, grid, keeps_rules, loaded, with_workload_rules


def feasible(problem):
    return [row for row in every_assignment(problem) if keeps_rules(problem, row)]


def crossing(problem, row):
    handovers = np.triu(problem.demand.toarray())
    return handovers[row[:, None] != row].sum()


def spread(problem, row):
    return problem.weights @ problem.distance[np.arange(problem.cells), row]


def test_loads_are_sums_in_the_planners_unit_and_cost_is_the_crossing_share():
    handovers = [[0, 6, 0], [2, 0, 1], [0, 1, 0]]
    problem = Problem.from_workload(
        [[30, 10, 20], [10, 30, 60]], [[0, 4], [1, 3], [5, 2]], 2, [50, 55], handovers
    )
    plan = evaluate(problem, [0, 0, 1])
    assert plan.period_loads.tolist() == [[40, 20], [40, 60]]
    assert (plan.cost, plan.overload, plan.peak_utilisation) == (0.2, 2.5, 60 / 55)
    assert plan.spread == plan.mean_distance == (20 * 0 + 20 * 1 + 40 * 2) / 80
    assert violations(problem, [0, 0, 1]) == ["Sites over their capacity: 1 (60 against 55)."]


@pytest.mark.parametrize("seed", range(60))
def test_tiny_problems_get_the_optimum_or_are_rightly_called_impossible(seed):
    problem = with_workload_rules(seed)
    rows = feasible(problem)
    for row in every_assignment(problem)[::37]:
        assert keeps_rules(problem, row) == (not violations(problem, row))
    if not rows:
        with pytest.raises(ImpossibleRulesError):
            solve(problem)
        return
    for method in ("k-median", "three-phase"):
        assert keeps_rules(problem, solve(problem, method).assignment)
    plan = solve(problem, "refined", epsilon=0.3)
    assert keeps_rules(problem, plan.assignment)
    assert plan.spread_limit == pytest.approx(1.3 * min(spread(problem, row) for row in rows))
    figures = [(round(crossing(problem, row), 9), spread(problem, row)) for row in rows]
    best = min(each for each in figures if each[1] <= plan.spread_limit)
    assert (plan.cost, plan.spread) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_servers_are_the_least_that_keep_the_rules(seed):
    problem = with_workload_rules(seed)
    possible = [count for count in range(1, 5) if feasible(problem.replace(servers=count))]
    if not possible:
        with pytest.raises(ImpossibleRulesError):
            solve(problem, fewest=True)
        return
    plan = solve(problem, fewest=True)
    assert len(plan.sites) == plan.server_bound == possible[0]
    assert keeps_rules(problem.replace(servers=possible[0]), plan.assignment)


def test_the_fewest_servers_for_pair_traffic_cover_every_cell():
    problem = Problem(*grid(6, 6)[:2], max_distance=1.5)
    plan = solve(problem, "refined", effort=0.1, fewest=True)
    assert len(plan.sites) == plan.server_bound == 4


def test_a_load_that_fills_the_servers_exactly_is_packed():
    random = np.random.default_rng(0)
    cuts = np.sort([random.choice(99, 7, replace=False) + 1 for _ in range(6)])
    workload = random.permutation(np.diff(cuts, prepend=0, append=100).ravel())
    points = random.random((48, 2))
    problem = Problem.from_workload(workload / 10, cdist(points, points), 1, 10)
    assert solve(problem, fewest=True).loads == pytest.approx([10] * 6)


@pytest.mark.parametrize("handovers", [False, True])
def test_many_servers_are_refined_a_few_at_a_time_under_every_rule(handovers):
    demand, distance, adjacent = grid(12, 14)
    workload = np.random.default_rng(0).uniform(1, 3, (2, 168))
    problem = Problem.from_workload(
        workload, distance, 20, 21, demand * adjacent if handovers else None, min_load=8,
        contiguous=adjacent, max_distance=3, pinned={0: 15}, fixed_sites=[100],
        masts=np.arange(168) // 2,
    )  # fmt: skip
    start, plan = solve(problem, "k-median"), solve(problem, "refined", effort=0.05)
    assert keeps_rules(problem, start.assignment)
    assert keeps_rules(problem, plan.assignment)
    assert plan.phases[1].spread < start.spread
    assert plan.spread <= plan.spread_limit == pytest.approx(1.1 * plan.phases[1].spread)
    assert (plan.cost < plan.phases[1].cost) == handovers


LINE = np.abs(np.subtract.outer(np.arange(4.0), np.arange(4.0)))
NAMED = {"cell_names": "abcd", "site_names": "ABCD", "unit": "Mbit/s"}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"capacity": 45}, "Cell d alone has a load of 50 Mbit/s in period night, .* 45 Mbit/s"),
        ({"masts": [0, 1, 1, 2]}, r"b \(its mast of 2 sectors\) alone .* 70 Mbit/s.* be split"),
        ({"servers": 1}, "100 Mbit/s in period day, but 1 server .* 60 Mbit/s. .* at least 2"),
        ({"headroom": 0.5}, r"30 Mbit/s .*\(50% is kept free\).* at least 100 Mbit/s"),
        ({"min_load": 45}, "80 Mbit/s in period night, too little to give 2 servers"),
        ({"min_load": 70}, "minimum load of 70 Mbit/s is more than the 60"),
        ({"pinned": {1: 0, 2: 0}}, "Site A may carry 60 Mbit/s, .* at least 70"),
        ({"pinned": {0: 0, 3: 1}, "masts": [0, 1, 2, 0]}, "share a mast .*: a, d"),
    ],
)
def test_an_impossible_capacity_is_explained_with_its_numbers(rules, message):
    workload, periods = [[10, 30, 40, 20], [10, 10, 10, 50]], ["day", "night"]
    problem = Problem.from_workload(workload, LINE, 2, 60, period_names=periods, **NAMED)
    with pytest.raises(ImpossibleRulesError, match=message):
        solve(problem.replace(**rules))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"workload": [1, -2, 3, 4]}, r"workload\[1\] is -2"),
        ({"workload": [[1, 2, math.nan, 4]]}, r"workload\[0, 2\] is nan"),
        ({"workload": [0, 0, 0, 0]}, "workload sums to 0"),
        ({"workload": [1, 2, 3]}, "a row for each of the 3 cells"),
        ({"weights": [1, 2]}, "weights must hold a number for each of the 4 cells"),
        ({"handovers": np.ones((3, 3))}, "handovers must have a row and a column"),
        ({"headroom": 20}, "such as 0.2"),
        ({"min_load": -1}, "min_load"),
        ({"masts": [1, 2]}, "masts must name a mast for each"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(MecgeoError, match=message):
        Problem.from_workload(
            **{"workload": [1, 2, 3, 4], "distance": LINE, "servers": 2} | changes
        )


@pytest.mark.parametrize("method", ["random", "fm-hungarian"])
def test_the_random_baselines_say_that_they_cannot_keep_capacity(method):
    with pytest.raises(MecgeoError, match="cannot keep capacity"):
        solve(loaded(0), method)


def test_pair_traffic_refuses_the_rules_of_workloads():
    with pytest.raises(MecgeoError, match="applies to workloads"):
        Problem(np.eye(4), LINE, 2).replace(headroom=0.2)


def test_no_plan_uses_a_pair_without_a_route():
    demand, distance, _ = grid(6, 6)
    routed = np.where(np.random.default_rng(0).random(distance.shape) < 0.4, np.inf, distance)
    for problem in (Problem(demand, routed, 5, 0.2), Problem.from_workload([1] * 36, routed, 5, 8)):
        plans = [solve(problem, "refined", epsilon=math.inf, effort=0.1), solve(problem)]
        assert all(keeps_rules(problem, plan.assignment) for plan in plans)
        assert 0 < bounds(problem).spread <= min(plan.spread for plan in plans)
    routed[7] = np.inf
    with pytest.raises(ImpossibleRulesError, match="no route to any allowed site: 7"):
        solve(Problem(demand, routed, 5))


def test_a_huge_stand_in_for_no_route_does_not_spoil_k_median():
    demand, distance, _ = grid(12, 12)
    cut = np.random.default_rng(0).random(distance.shape) < 0.3
    plans = [
        solve(Problem(demand, np.where(cut, far, distance), 9), "k-median")
        for far in (1e12, np.inf)
    ]
    assert plans[0].spread == plans[1].spread


def test_masts_are_an_optional_rule_for_pair_traffic():
    demand, distance, _ = grid(2, 3)
    problem = Problem(demand, distance, 2, 0.4, masts=["a", "b", "a", "c", "d", "b"])
    plan = solve(problem, "refined", epsilon=math.inf)
    assert plan.cost == min(evaluate(problem, row).cost for row in feasible(problem))
    assert keeps_rules(problem, solve(problem, "random").assignment)


def test_improve_mends_an_overload_and_a_split_mast_within_its_moves():
    line = np.abs(np.subtract.outer(np.arange(8) // 2, np.arange(4)))
    problem = Problem.from_workload([1] * 8, line, 2, 4, masts=np.arange(8) // 2)
    today = np.array([1, 1, 1, 1, 1, 1, 1, 3])
    plan = improve(problem, today, max_moves=5, epsilon=math.inf)
    assert keeps_rules(problem, plan.assignment)
    assert np.count_nonzero(plan.assignment != today) <= 5
    with pytest.raises(MecgeoError, match="over their capacity"):
        improve(problem, today, max_moves=2, epsilon=math.inf)


def test_the_frontier_trades_crossing_handovers_against_spread():
    assert len(frontier(loaded(1, 30, 10, 4, handovers=False), effort=0.1)) == 1
    problem = loaded(1, 30, 10, 4)
    plans = frontier(problem, effort=0.1)
    assert len(plans) > 2
    assert all(keeps_rules(problem, plan.assignment) for plan in plans)
    assert all(one.cost > other.cost for one, other in itertools.pairwise(plans))


def test_a_cache_never_serves_a_plan_for_another_capacity():
    problem, cache = loaded(2, 30, 10, 4), PhaseCache()
    changes = [{}, {"capacity": problem.capacity * 0.93}, {"headroom": 0.07}, {"min_load": 80}]
    for change, fewest in itertools.product(changes, (False, True)):
        plans = [solve(problem.replace(**change), fewest=fewest, cache=c) for c in (cache, None)]
        assert plans[0].assignment.tolist() == plans[1].assignment.tolist()
