"""The cheapest plan, its bound, budgets and roll-outs, against brute force."""

import itertools
from functools import cache, partial

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mecgeo import Prices, Problem, bill, cheapest, price_curve, roll_out, solve, within_budget
from mecgeo.model import ImpossibleRulesError, MecgeoError, violations
from mecgeo.model.growth import grown
from mecgeo.solver.core.options import Options
from mecgeo.solver.pricing import Pricing
from mecgeo.solver.programs import exact
from mecgeo.threads import ignore
from tests.instances import grid, keeps_rules, naive_total, scattered, with_workload_rules


def priced(seed):
    """A tiny problem of either kind, and prices of which each is 0 some of the time."""
    random = np.random.default_rng([seed, 7])
    problem = with_workload_rules(seed)
    if seed % 3 == 2:
        pairs = scattered(seed, 5, 4)
        periods = [pairs.demand * 90, scattered(seed + 1, 5, 4).demand * 30][: 1 + seed % 2]
        rules = {"fixed_sites": [1]} if seed % 4 == 0 else {}
        problem = Problem.from_periods(
            periods, pairs.distance, 1, random.uniform(0.2, 0.9), **rules
        )
    site, sizes, transport, crossing = random.random(4) < [0.85, 0.6, 0.8, 0.6]
    return problem, Prices(
        random.uniform(5, 40, 4) * site,
        [(random.uniform(5, 20), 9), (random.uniform(34, 60), 20)] * int(sizes),
        random.uniform(0.3, 3) * transport,
        random.uniform(10, 90) / (problem.demand_total or 1) * crossing,
    )


def valid_rows(problem):
    rows = itertools.product(range(problem.candidates), repeat=problem.cells)
    counts = [problem.derived(servers=servers) for servers in range(problem.candidates + 1)]
    return [row for row in rows if keeps_rules(counts[len(set(row))], row)]


@cache
def every_plan(seed):
    """The total and the spread of each plan that keeps the rules."""
    problem, prices = priced(seed)
    reach = problem.distance[
        np.arange(problem.cells),
        np.array(rows := valid_rows(problem), int).reshape(-1, problem.cells),
    ]
    return np.array([naive_total(problem, prices, row) for row in rows]), reach @ problem.weights


def is_valid(problem, found):
    return keeps_rules(problem.replace(servers=len(found.plan.sites)), found.plan.assignment)


@pytest.mark.parametrize("seed", range(18))
def test_the_cheapest_plan_and_its_bound_meet_brute_force(seed, monkeypatch):
    (problem, prices), (totals, _) = priced(seed), every_plan(seed)
    if not len(totals):
        with pytest.raises(MecgeoError):
            cheapest(problem, prices)
        return
    found = cheapest(problem, prices)
    assert found.bound <= totals.min() == pytest.approx(found.total)
    assert found.bound == pytest.approx(found.total, rel=2e-4)
    monkeypatch.setitem(exact.MOST_VARIABLES, "price", 0)
    searched = cheapest(problem, prices)
    assert is_valid(problem, found)
    assert is_valid(problem, searched)
    assert searched.bound <= totals.min() == pytest.approx(searched.total)


@pytest.mark.parametrize("seed", range(12))
def test_pair_traffic_buys_hardware_for_its_load_or_its_capacity_at_the_optimum(seed):
    random, pairs = np.random.default_rng(seed), scattered(seed, 5, 3)
    periods = [pairs.demand * 90, scattered(seed + 1, 5, 3).demand * 60][: 1 + seed % 2]
    installed = random.uniform(0, 6, 3) * (seed % 3 == 0)
    capacity = random.uniform(0.1, 0.9, 3)
    problem = Problem.from_periods(periods, pairs.distance, 1, capacity, installed=installed)
    prices = Prices(random.uniform(0, 9, 3), [(9, 12), (70, 50)], 0.2, 0.6 * (seed % 4 > 1))
    found = cheapest(problem, prices, effort=0.01)
    least = min(naive_total(problem, prices, row) for row in valid_rows(problem))
    assert least * (1 - 1e-5) <= found.bound <= least == pytest.approx(found.total)


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_a_budget_buys_the_most_compact_plan_and_a_limit_takes_the_cheapest(seed):
    (problem, prices), (totals, spreads) = priced(seed), every_plan(seed)
    budget = 1.2 * totals.min()
    found = within_budget(problem, prices, budget)
    assert is_valid(problem, found)
    assert found.total <= budget
    assert found.plan.spread == pytest.approx(spreads[totals <= budget].min())
    limit = found.plan.spread * 1.0001
    limited = cheapest(problem, prices, max_spread=limit)
    assert limited.bound <= limited.total == pytest.approx(totals[spreads <= limit].min())
    assert limited.plan.spread <= limited.plan.spread_limit == limit
    with pytest.raises(
        ImpossibleRulesError, match=f"the budget to {np.ceil(totals.min() * 100) / 100:.2f},"
    ):
        within_budget(problem, prices, 0.3 * totals.min())


def test_a_budget_reaches_plans_that_no_toll_on_spread_favours():
    random = np.random.default_rng(10)
    workload, distance = random.integers(0, 20, 6), random.uniform(0, 10, (6, 3))
    problem = Problem.from_workload(workload, distance, 1, 60, np.triu(np.full((6, 6), 4), 1))
    prices = Prices(random.integers(0, 150, 3), [(20, 30), (45, 100)], 0.5, 2)
    bills = [bill(problem, prices, row) for row in valid_rows(problem)]
    budget = 1.25 * min(each.total for each in bills)
    least = min(each.plan.spread for each in bills if each.total <= budget)
    assert within_budget(problem, prices, budget, effort=0.1).plan.spread == pytest.approx(least)


@pytest.mark.parametrize("ask", [cheapest, partial(roll_out, growth=0.1)])
def test_what_is_not_a_set_of_prices_is_refused(ask):
    with pytest.raises(MecgeoError, match=r"must be a mecgeo\.Prices, not a dict"):
        ask(town(8), {"site": 1})


def test_a_capacity_without_a_limit_is_not_blamed():
    apart = np.where(np.eye(2), 0, np.inf)
    with pytest.raises(ImpossibleRulesError, match=r"Add servers, or add routes\.$"):
        solve(Problem.from_workload([1, 1], apart, 1, np.inf))


@pytest.mark.parametrize("seed", range(9))
def test_the_bound_within_a_limit_holds_at_any_multiplier(seed, monkeypatch):
    monkeypatch.setitem(exact.MOST_VARIABLES, "price", 0)
    (problem, prices), (totals, spreads) = priced(seed), every_plan(seed)
    if not len(totals):
        with pytest.raises(MecgeoError):
            cheapest(problem, prices, max_spread=1.0)
        return
    pricing = Pricing(problem, prices, Options())
    found = pricing.best(pricing.fresh_starts(0.0, ignore), 0.1, ignore)
    limit = np.quantile(spreads, 0.02)
    for share in (0.1, 1, 10):
        _, bound = pricing.settled(found, 0.0, ignore, limit, share * found.total / (limit or 1))
        assert bound <= totals[spreads <= limit].min()


def town(cells=60, capacity=400, **rules):
    random = np.random.default_rng(0)
    points = random.random((cells, 2)) * 10
    workload = random.integers(5, 30, cells)
    return Problem.from_workload(workload, cdist(points, points[::2]), 1, capacity, **rules)


TOWN = Prices(900, [(100, 300), (250, 600)], transport=2)


def test_the_curve_starts_at_the_cheapest_plan_and_every_step_buys_distance():
    curve, first = price_curve(town(), TOWN, effort=0.3), cheapest(town(), TOWN, effort=0.3)
    assert first.bound == curve[0].bound <= curve[0].total <= first.total
    assert len(curve) >= 5
    assert (np.diff([each.total for each in curve]) > 0).all()
    assert (np.diff([each.plan.spread for each in curve]) < 0).all()
    assert all(is_valid(town(), each) for each in curve)


def test_the_bound_rises_with_a_limit_on_spread():
    free = cheapest(town(), TOWN, effort=0.3)
    limited = cheapest(town(), TOWN, effort=0.3, max_spread=0.6 * free.plan.spread)
    assert free.total < 0.9 * limited.total < limited.bound <= limited.total


def test_the_bound_counts_handovers_beside_hardware():
    _, distance, adjacent = grid(10, 10)
    problem = Problem.from_workload(
        np.ones(100),
        distance[:, ::7],
        1,
        30,
        adjacent,
    )
    prices = Prices(100, [(10, 50), (100, 120)], 0.1, 8)
    found = cheapest(problem, prices, effort=0.1)
    assert found.total - 0.6 * found.items["crossing"] < found.bound < found.total


def test_the_bound_opens_a_site_that_only_one_small_cell_needs():
    distance = np.c_[np.r_[np.ones(150), 9], np.r_[np.full(150, 9), 1], np.ones(151)]
    problem = Problem.from_workload(np.ones(151), distance, 1, 200, max_distance=2, fixed_sites=[0])
    found = cheapest(problem, Prices([100, 500, 900]), effort=0.1)
    assert 599 < found.bound <= found.total == 600


def test_the_same_seed_gives_the_same_plan_and_weights_do_not_change_the_price():
    found = cheapest(town(), TOWN, effort=0.3)
    other = cheapest(town(weights=np.arange(60)), TOWN, effort=0.3)
    assert other.plan.assignment.tolist() == found.plan.assignment.tolist()
    assert found.total == pytest.approx(naive_total(town(), TOWN, found.plan.assignment))
    assert 0.95 * found.total < found.bound == found.plan.price_bound


def test_without_a_transport_price_the_fewest_sites_are_placed_compactly():
    found = cheapest(town(), Prices(site=10))
    assert (
        found.total == 10 * np.ceil(town().workload.sum() / 400) == pytest.approx(found.bound, 1e-3)
    )
    assert found.plan.spread < 1.02 * cheapest(town(), Prices(1e6, transport=1)).plan.spread


@pytest.mark.parametrize("transport", [0, 0.2])
def test_a_free_site_is_opened_only_if_it_pays_for_its_server(transport):
    problem = town(160, np.inf)
    found = cheapest(problem, Prices(0, [(600, 900)], transport), effort=0.3)
    assert len(found.plan.sites) == found.units.sum() == np.ceil(problem.workload.sum() / 600)
    assert found.total < 1.1 * found.bound


def test_a_free_site_is_opened_only_if_it_pays_for_the_handovers_that_it_cuts():
    demand, distance, _ = grid(12, 12)
    problem = Problem.from_workload(np.ones(144), distance, 1, 50, demand)
    found = cheapest(problem, Prices(crossing=1, transport=1e-4), effort=0.2)
    assert len(found.plan.sites) <= 4


def test_pair_traffic_pays_for_a_server_at_every_site_in_the_plan_and_the_bound():
    pairs = scattered(0, 120, 60)
    problem = Problem(pairs.demand + 1e-4 * np.eye(120), pairs.distance, 1, 1)
    total = problem.demand_total
    found = cheapest(problem, Prices(0, [(total, 100)], 1000 / total), effort=0.3)
    assert len(found.plan.sites) < 8
    assert found.bound <= found.total < 1.01 * found.bound


@pytest.mark.parametrize("own", [0, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_charges_no_server_to_a_site_that_may_have_no_load(seed, own, monkeypatch):
    monkeypatch.setitem(exact.MOST_VARIABLES, "price", 0)
    pairs = scattered(seed, 4, 4)
    demand = pairs.demand.toarray()
    np.fill_diagonal(demand, own)
    problem, prices = Problem(demand, pairs.distance, 1, 0.6), Prices(1, [(0.5, 9), (2, 20)], 30)
    least = min(naive_total(problem, prices, row) for row in valid_rows(problem))
    assert 0 < cheapest(problem, prices).bound <= least


def test_the_bound_charges_nothing_for_pairs_that_installed_hardware_serves():
    problem = Problem(np.eye(2) * 10, [[0, 1], [1, 0]], 1, 1, installed=[20, 0])
    found = cheapest(problem, Prices(1, [(20, 50)], crossing=9))
    assert found.bound <= found.total == 1


def test_many_servers_keep_contiguous_regions_in_subproblems():
    demand, distance, adjacent = grid(10, 10)
    problem = Problem.from_workload(np.ones(100), distance, 1, 7, demand, contiguous=adjacent)
    found = cheapest(problem, Prices(5, [(3, 2)], 1, 0.01), effort=0.3)
    assert len(found.plan.sites) > 12
    assert found.bound < found.total
    assert not violations(problem.replace(servers=len(found.plan.sites)), found.plan.assignment)


@pytest.mark.parametrize("growth", [0.3, -0.2])
def test_a_roll_out_keeps_what_is_built_and_beats_both_other_ways(growth):
    problem = town(30, 250, fixed_sites=[3])
    built = roll_out(problem, TOWN, growth, 4, discount_rate=0.1, effort=0.3)
    assert built.total <= min(built.all_now, built.each_year)
    sites, units, total = {3}, np.zeros((15, 2)), 0.0
    for year, each in enumerate(built.years):
        workload, plan = problem.workload[0] * (1 + growth) ** year, each.plan
        assert set(plan.sites) == sites | set(built.opened[year])
        assert built.added[year].min() >= 0
        sites = set(plan.sites)
        units[plan.sites] += built.added[year]
        loads = np.bincount(plan.assignment, workload, 15)
        assert (loads <= np.minimum(units @ [100, 250], 250) + 1e-6).all()
        carried = workload @ problem.distance[np.arange(30), plan.assignment]
        total += (900 * len(sites) + (units @ [300, 600]).sum() + 2 * carried) / 1.1**year
    assert built.total == pytest.approx(total)
    assert growth < 0 or built.total < built.all_now


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_roll_out_meets_brute_force(seed):
    random = np.random.default_rng(seed)
    distance = cdist(random.random((4, 2)), random.random((3, 2)))
    problem = Problem.from_workload(random.integers(5, 12, 4), distance, 1, 45)
    prices, factors = (
        Prices(random.uniform(5, 9, 3), transport=1),
        np.c_[[1, 1.5, 2.2]] * np.ones(4),
    )
    least = {frozenset(): 0.0}
    for row in factors:
        year, now = grown(problem, row), {}
        for plan in valid_rows(year):
            earlier = [total for sites, total in least.items() if sites <= set(plan)]
            total = min(earlier, default=np.inf) + bill(year, prices, plan).total
            now[frozenset(plan)] = min(total, now.get(frozenset(plan), np.inf))
        least = now
    assert roll_out(problem, prices, factors).total == pytest.approx(min(least.values()))


def test_pair_traffic_rolls_out_against_a_capacity_that_does_not_grow():
    pairs = scattered(1, 12, 6, capacity=0.3)
    built = roll_out(pairs, Prices(5, [(50, 2)], 0.1, 1), 0.5, 3, effort=0.3)
    assert built.years[2].plan.capacities[0] == pytest.approx(0.3 / 2.25)
    assert built.total <= min(built.all_now, built.each_year)


def test_the_year_that_cannot_be_planned_is_named():
    with pytest.raises(ImpossibleRulesError, match=r"In year 3: .*Raise the capacity"):
        roll_out(town(8, 100), Prices(1), 1.0, 4)
    with pytest.raises(MecgeoError, match="In year 2: No server size can carry cell"):
        roll_out(town(8, 1000), Prices(1, [(30, 1)]), 1.0, 4)
