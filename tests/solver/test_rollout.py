import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mecgeo import Prices, Problem, bill, roll_out
from mecgeo.model import ImpossibleRulesError, NoPlanFoundError, evaluate, violations
from mecgeo.model.growth import grown
from mecgeo.solver.rollout import outlines
from tests.instances import keeps_rules, naive_total, scattered

TWO = Problem.from_workload([50, 50], [[0, 1], [1, 0]], 1, [100, 120], min_load=70)
FACTORS = np.array([[50, 50], [80, 40], [40, 60]]) / 50


def test_the_dead_end_of_the_cheapest_first_year_is_no_proof():
    built = roll_out(TWO, Prices([100, 200]), FACTORS)
    assert built.total == 600 and built.each_year is None


def test_a_problem_too_large_for_a_proof_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(outlines, "MOST_FOR_A_PROGRAM", 0)
    with pytest.raises(NoPlanFoundError, match="though one may exist"):
        roll_out(TWO, Prices([100, 200]), [[1.6, 1.6], [1, 1]])


def test_years_that_do_not_fit_together_are_proven_impossible():
    with pytest.raises(ImpossibleRulesError, match=r"Each year can be planned alone\. No order"):
        roll_out(TWO, Prices([100, 200]), [[1.6, 1.6], [1, 1]])


def least_total(problem, prices, factors):
    least = {frozenset(): 0.0}
    for year in (grown(problem, row) for row in factors):
        now = {}
        for plan in itertools.product(range(problem.candidates), repeat=problem.cells):
            sites = frozenset(plan)
            if keeps_rules(year.replace(servers=len(sites)), plan):
                earlier = min((t for s, t in least.items() if s <= sites), default=np.inf)
                total = earlier + naive_total(year, prices, plan)
                now[sites] = min(total, now.get(sites, np.inf))
        least = now
    return min(least.values(), default=np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_verdicts_and_totals_meet_brute_force(seed):
    random = np.random.default_rng(seed)
    distance = cdist(random.random((4, 2)), random.random((3, 2)))
    rules = {"min_load": random.uniform(20, 55), "masts": [0, 0, 1, 2] if seed % 2 else None}
    rules |= {"max_distance": 0.9} if seed % 3 == 0 else {}
    capacity = random.uniform(60, 130, 3)
    problem = Problem.from_workload(random.uniform(15, 40, 4), distance, 1, capacity, **rules)
    prices = Prices(random.uniform(50, 200, 3), transport=seed % 4 / 4)
    factors = random.uniform(0.5, 1.6, (3, 4))
    if (least := least_total(problem, prices, factors)) == np.inf:
        with pytest.raises(ImpossibleRulesError):
            roll_out(problem, prices, factors, effort=0.05)
    else:
        assert roll_out(problem, prices, factors, effort=0.05).total == pytest.approx(least)


def with_today(seed):
    """Three masts and sites, one with hardware, and a today that splits a mast for some seeds."""
    random = np.random.default_rng(seed)
    distance = cdist(random.random((3, 2))[[0, 0, 1, 2]], random.random((3, 2)))
    rules = {"masts": [0, 0, 1, 2], "installed": [0, 30, 0], "headroom": 0.1}
    workload = random.uniform(8, 25, (2, 4))
    problem = Problem.from_workload(workload, distance, 1, [90, 70, 110], **rules)
    sizes, move = [(60, random.uniform(30, 60))], [0, 4, 40][seed % 3]
    prices = Prices(random.uniform(20, 90, 3), sizes, seed % 2, move=move)
    return problem, prices, random.integers(3, size=4), [None, 2][seed % 4 // 2]


def least_with_moves(problem, prices, today, most):
    """The least total of two years at 60% growth and 25% discount, and its fewest moves."""
    plans = [np.array(each)[[0, 0, 1, 2]] for each in itertools.product(range(3), repeat=3)]
    found = [(np.inf, 0)]
    for both in itertools.product(plans, repeat=2):
        moves = [(both[0] != today).sum(), (both[1] != both[0]).sum()]
        if not set(both[0]) <= set(both[1]) or max(moves) > (most or 4):
            continue
        total, servers = 0.0, np.zeros(3)
        for year, plan in enumerate(both):
            load = problem.workload * 1.6**year
            need = np.max([np.bincount(plan, each, 3) for each in load], axis=0) / 0.9
            servers = np.maximum(servers, np.ceil((need - problem.installed) / 60))
            cost = sum(prices.site[site] for site in set(plan)) + prices.move * moves[year]
            cost += prices.transport * load.mean(axis=0) @ problem.distance[range(4), plan]
            cost += servers.sum() * prices.sizes[0][1]
            total += cost / 1.25**year if (need <= problem.capacity).all() else np.inf
        found.append((round(total, 6), sum(moves)))
    return min(found)


@pytest.mark.parametrize("seed", range(12))
def test_from_today_the_total_the_moves_and_the_bound_meet_brute_force(seed):
    problem, prices, today, most = with_today(seed)
    least, moves = least_with_moves(problem, prices, today, most)
    asked = {"assignment": today, "max_moves": most, "effort": 0.05}
    if least == np.inf:
        with pytest.raises(ImpossibleRulesError):
            roll_out(problem, prices, 0.6, 2, 0.25, **asked)
        return
    built = roll_out(problem, prices, 0.6, 2, 0.25, **asked)
    assert built.total == pytest.approx(least)
    assert least * (1 - 1e-5) <= built.bound <= least + 1e-6
    assert sum(map(len, built.moved)) == moves


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("off", [["_TINY"], ["_TINY", "_MOST_POOLED", "_MOST_PAIRS"]])
def test_the_ways_for_larger_problems_bound_the_least_total(seed, off, monkeypatch):
    problem, prices, today, _ = with_today(seed)
    for limit in off:
        monkeypatch.setattr(outlines, limit, 0)
    if (least := least_with_moves(problem, prices, today, None)[0]) < np.inf:
        built = roll_out(problem, prices, 0.6, 2, 0.25, effort=0.05, assignment=today)
        assert 0.5 * least < built.bound <= least + 1e-6 <= built.total + 2e-6


def test_a_cap_that_today_cannot_meet_is_proven_impossible():
    problem = Problem.from_workload([5, 5], [[0, 9], [0, 9]], 1, 100, max_distance=1)
    with pytest.raises(ImpossibleRulesError, match=r"at most 1 cell\. Allow more moves"):
        roll_out(problem, Prices(1), 0.1, 2, assignment=[1, 1], max_moves=1)


def test_pair_traffic_stays_within_a_cap():
    pairs, prices = scattered(1, 40, 12, capacity=0.3), Prices(5, [(500, 2)], 0.1, 1)
    today = pairs.distance[:, :3].argmin(axis=1)
    built = roll_out(pairs, prices, 0.3, 3, effort=0.1, assignment=today, max_moves=4)
    assert max(map(len, built.moved)) <= 4
    assert built.years[0].total <= bill(pairs, prices, today).total * 1.2


def test_a_stop_leaves_a_roll_out_that_keeps_the_rules():
    problem, prices, today, _ = with_today(0)
    found = []

    def stop(doing, share):
        if found:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        roll_out(problem, prices, 0.1, 2, assignment=today, progress=stop, on_found=found.append)
    plan = found[-1].years[0].plan
    assert not violations(problem.replace(servers=len(plan.sites)), plan)


def test_every_year_survives_at_the_least_total():
    random = np.random.default_rng(3)
    distance, load = cdist(random.random((3, 2)), random.random((3, 2))), np.array([20, 30, 25])
    problem = Problem.from_workload(load, distance, 1, 70, survive="server", installed=[40, 0, 0])
    prices = Prices([5, 6, 7], [(30, 10)], move=1)
    built = roll_out(problem, prices, 0, 2, effort=0.05, assignment=[0, 0, 0])
    least = np.inf
    for both in itertools.product(range(3), repeat=6):
        plan = evaluate(problem, both[:3], both[3:])
        if not violations(problem.replace(servers=len(plan.sites)), plan):
            least = min(least, 2 * bill(problem, prices, plan).total + np.count_nonzero(both[:3]))
    assert built.total == pytest.approx(least) == pytest.approx(built.bound, rel=1e-5)
    for plan in (year.plan for year in built.years):
        assert not violations(problem.replace(servers=len(plan.sites)), plan)


def test_a_tiny_size_costs_no_more_where_no_program_plans_the_years(monkeypatch):
    for limit in ("_TINY", "_MOST_POOLED", "_MOST_PAIRS"):
        monkeypatch.setattr(outlines, limit, 0)
    random = np.random.default_rng(7)
    points = random.random((8, 2))
    problem = Problem.from_workload(random.uniform(20, 60, 8), cdist(points, points[:4]), 1, 900)
    plain, wider = (
        roll_out(problem, Prices(30, sizes, 0.6), 0.5, 3, effort=0.01)
        for sizes in ([(150, 75)], [(150, 75), (1, 1.2)])
    )
    assert wider.bound <= wider.total <= plain.total
