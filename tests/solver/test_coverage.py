"""Shares of the traffic within a limit, and the least distance, against brute force."""

import itertools

import numpy as np
import pytest

from mecgeo.model import ImpossibleRulesError, MecgeoError, Prices, Problem, evaluate, violations
from mecgeo.solver import bounds, cheapest, frontier, improve, roll_out, solve, within_budget
from mecgeo.solver.core.arrays import problem_data
from mecgeo.solver.coverage.flows import swapped
from mecgeo.solver.coverage.reach import Reach
from tests.instances import keeps_rules, loaded, naive_total, scattered, with_workload_rules


def small(seed):
    """Either kind of traffic, with other rules, and one limit or one for each cell."""
    random = np.random.default_rng([seed, 24])
    problem = with_workload_rules(seed) if seed % 3 else scattered(seed, 6, 4, 2, 0.5)
    if seed % 3 == 1:  # Spread has weights of its own, which the share must ignore.
        problem = problem.derived(weights=random.dirichlet(np.ones(6)), _memory={})
    return problem.replace(max_distance=0.4 if seed % 2 else random.uniform(0.2, 0.6, 6))


def traffic_of(problem):
    if problem.workload is None:
        traffic = problem.demand.toarray().sum(axis=1)
    else:
        traffic = problem.workload.T @ problem.period_weights
    return traffic / traffic.sum()


def every_plan(problem, counts=None):
    """The assignments that keep the other rules, with each cell's distance and their shares."""
    free = problem.replace(max_distance=None, coverage=None)
    rows = np.array(list(itertools.product(range(problem.candidates), repeat=problem.cells)))
    servers = (np.diff(np.sort(rows), axis=1) > 0).sum(axis=1) + 1
    kept = [
        row
        for count in counts or [problem.servers]
        for each in [free.derived(servers=count)]
        for row in rows[servers == count]
        if keeps_rules(each, row)
    ]
    rows = np.array(kept, int).reshape(-1, problem.cells)
    reach = problem.distance[np.arange(problem.cells), rows]
    limit = np.inf if problem.max_distance is None else problem.max_distance
    return rows, reach, (reach <= limit) @ traffic_of(problem)


@pytest.mark.parametrize("seed", range(24))
def test_the_most_coverage_and_a_share_are_those_of_brute_force(seed):
    problem = small(seed)
    _, reach, shares = every_plan(problem)
    if not len(shares):
        with pytest.raises(ImpossibleRulesError):
            solve(problem.replace(coverage="most"))
        return
    spreads, best = reach @ problem.weights, shares.max()
    plan = solve(problem.replace(coverage="most"), "k-median")
    assert plan.coverage == pytest.approx(best) == plan.coverage_bound
    assert plan.spread == pytest.approx(spreads[shares >= best - 1e-12].min())
    if share := 0.9 * best:
        ruled = problem.replace(coverage=share)
        plan, least = solve(ruled, "refined", epsilon=0), spreads[shares >= share].min()
        assert plan.coverage >= share and not violations(ruled, plan)
        assert plan.spread == pytest.approx(least)
        assert bounds(ruled).spread == pytest.approx(least, rel=1e-5)
    if best < 0.99:
        with pytest.raises(ImpossibleRulesError, match=f"best plan found has {int(best * 100)}"):
            solve(problem.replace(coverage=best + 0.005))


@pytest.mark.parametrize("seed", range(18))
def test_the_least_distance_is_that_of_brute_force(seed):
    problem = small(seed).replace(max_distance=None)
    _, reach, _ = every_plan(problem)
    if not len(reach):
        return
    plan = solve(problem.replace(max_distance="least"), "k-median")
    assert plan.distance_reached == reach.max(axis=1).min() == plan.distance_bound
    spreads = reach @ problem.weights
    assert plan.spread == pytest.approx(spreads[reach.max(axis=1) == plan.distance_bound].min())
    plan = solve(problem.replace(max_distance="least", coverage=0.7))
    enough = [r for r in np.unique(reach) if ((reach <= r) @ traffic_of(problem)).max() >= 0.7]
    assert plan.distance_reached == enough[0] == plan.distance_bound and plan.coverage >= 0.7


@pytest.mark.parametrize("seed", range(18))
def test_the_fewest_servers_for_a_share_are_those_of_brute_force(seed):
    problem = small(seed)
    rows, _, shares = every_plan(problem, range(1, 5))
    if not len(rows) or not shares.max():
        return
    counts = np.array([len(set(row)) for row in rows])
    for asked, share in ((0.8 * shares.max(),) * 2, ("most", shares.max() - 1e-12)):
        plan = solve(problem.replace(coverage=asked), fewest=True)
        assert len(plan.sites) == counts[shares >= share].min() == plan.server_bound
        assert plan.coverage >= share


@pytest.mark.parametrize("seed", range(12))
def test_the_cheapest_plan_for_a_share_is_that_of_brute_force(seed):
    problem = small(seed)
    prices = Prices(site=[30, 40, 25, 35], sizes=[(70, 5)] * (seed % 3 == 1), transport=seed % 2)
    rows, reach, shares = every_plan(problem, range(1, 5))
    if not len(rows) or not shares.max():
        return
    totals = np.array([naive_total(problem, prices, row) for row in rows])
    share = 0.85 * shares.max()
    found = cheapest(ruled := problem.replace(coverage=share), prices, effort=0.2)
    assert found.total == pytest.approx(totals[shares >= share].min())
    assert found.bound == pytest.approx(found.total, rel=1e-5) and found.plan.coverage >= share
    if seed < 4:
        spent = within_budget(ruled, prices, budget := found.total + 45, effort=0.1)
        spreads = (reach @ problem.weights)[(shares >= share) & (totals <= budget)]
        assert spent.plan.spread == pytest.approx(spreads.min()) and spent.plan.coverage >= share
        most = cheapest(problem.replace(coverage="most"), prices, effort=0.2)
        assert most.plan.coverage_bound == pytest.approx(shares.max())
        assert most.total == pytest.approx(totals[shares >= shares.max() - 1e-12].min())


@pytest.mark.parametrize("seed", range(6))
def test_under_a_rule_on_failures_a_covered_cell_has_its_backup_in_reach_too(seed):
    problem = loaded(seed, 6, 5, 3, handovers=False, fill=0.3)
    spare = 0.65 if seed % 2 else None
    problem = problem.replace(max_distance=0.5, survive="server", backup_distance=spare)
    best, traffic = 0, traffic_of(problem)
    for sites in itertools.combinations(range(5), 3):
        near = np.sort(problem.distance[:, sites], axis=1)
        if ((problem.distance[:, sites] <= 0.5) & (near[:, [1]] <= (spare or 0.5))).any(0).all():
            best = max(best, traffic @ ((near[:, 0] <= 0.5) & (near[:, 1] <= (spare or 0.5))))
    plan = solve(ruled := problem.replace(coverage="most"))
    own, backup = (problem.distance[range(6), each] for each in (plan.assignment, plan.backup))
    assert plan.covered.tolist() == ((own <= 0.5) & (backup <= (spare or 0.5))).tolist()
    assert best - 1e-9 <= plan.coverage == plan.coverage_bound and not violations(ruled, plan)
    if plan.coverage < 0.99:
        (broken,) = violations(problem.replace(coverage=plan.coverage + 0.01), plan)
        assert "within 0.5 and protected in every failure" in broken


def town(**rules):
    """Forty cells, where four servers cannot bring all the traffic within the limit."""
    problem = loaded(3, 40, 15, 4, periods=2, fill=0.8).replace(max_distance=0.25)
    return problem.replace(**rules)


def test_the_frontier_and_improve_keep_a_share():
    today, best = solve(town(max_distance=None)), solve(town(coverage="most")).coverage
    now = evaluate(town(coverage="most"), today).coverage
    problem = town(coverage=(now + best) / 2)
    assert "of the traffic is within 0.25, where" in violations(problem, today)[0]
    plans = [*frontier(problem, effort=0.05), improve(problem, today, epsilon=1, effort=0.05)]
    assert not any(violations(problem, plan) for plan in plans)
    with pytest.raises(MecgeoError, match=r"breaks the rules.*0 moves"):
        improve(problem, today, max_moves=0, effort=0.05)
    plan = improve(town(coverage="most"), today, max_moves=8, epsilon=1, effort=0.05)
    assert plan.coverage > now and (plan.assignment != today.assignment).sum() <= 8


def test_a_roll_out_keeps_the_share_in_every_year_and_costs_less_than_the_whole_limit():
    problem, prices = town(max_distance=0.33, capacity=400), Prices(site=100, transport=0.1)
    whole = roll_out(problem, prices, 0.3, 2, effort=0.1)
    found = roll_out(problem.replace(coverage=0.7), prices, 0.3, 2, effort=0.1)
    assert all(year.plan.coverage >= 0.7 for year in found.years)
    assert found.bound <= found.total < whole.total


def test_a_share_that_does_not_bind_changes_nothing():
    free = solve(town(max_distance=None))
    assert solve(town(coverage=0.1)).assignment.tolist() == free.assignment.tolist()


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ({"coverage": 0.9}, "there is no limit"),
        ({"coverage": 95, "max_distance": 1}, "such as 0.95 for 95%"),
        ({"coverage": "most", "max_distance": "least"}, "Give one of them a number"),
    ],
)
def test_a_level_that_means_nothing_is_refused(rules, words):
    with pytest.raises(MecgeoError, match=words):
        Problem(np.eye(2), np.eye(2), 1, **rules)


@pytest.mark.parametrize("seed", range(4))
def test_swaps_find_the_sites_with_the_largest_flow(seed):
    problem = loaded(seed, 30, 7, 3, fill=0.95).replace(max_distance=0.4, coverage="most")
    within, load = problem.distance <= 0.4, traffic_of(problem)

    def flow(sites):
        """By the smallest cut: some sites are full, and the others take all in their reach."""
        others = (list(each) for n in range(4) for each in itertools.combinations(sites, n))
        return min((3 - len(each)) / 3 / 0.95 + load @ within[:, each].any(1) for each in others)

    flows = Reach(problem, problem_data(problem)).flows
    share, sites = swapped(flows, np.arange(3), 1, 1.0, 300, seed, lambda _: None)
    best = max(map(flow, itertools.combinations(range(7), 3)))
    assert share == pytest.approx(flow(sites)) == best
