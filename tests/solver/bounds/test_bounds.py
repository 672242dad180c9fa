import numpy as np
import pytest

from mecgeo import threads
from mecgeo.model import ImpossibleRulesError, MecgeoError, NoPlanFoundError, Problem
from mecgeo.solver import bounds, cost_curve, prove, solve
from mecgeo.solver.bounds import ascent, knapsack, packing, spread, trade_off
from mecgeo.solver.programs import exact
from tests.instances import (
    every_assignment,
    every_figure,
    grid,
    keeps_rules,
    loaded,
    scattered,
    with_workload_rules,
)

pytestmark = pytest.mark.slow


def with_pair_rules(seed):
    """Six cells with pair traffic in up to five periods, and each rule set some of the time."""
    random = np.random.default_rng([seed, 2])
    density, count = random.choice([0.0, 0.3, 1.0]), random.choice([1, 1, 2, 5])
    days = [scattered(seed + 1000 * day, 6, 4, density=density) for day in range(count)]
    rules = {
        "masts": random.integers(6, size=6),
        "fixed_sites": [random.integers(4)],
        "forbidden_sites": [random.integers(4)],
        "pinned": {0: random.integers(4)},
        "max_distance": 0.75,
        "contiguous": grid(2, 3)[2],
    }
    far = random.choice([np.inf, 1e12])
    return Problem.from_periods(
        [day.demand * random.uniform(0.2, 3) for day in days],
        np.where(random.random((6, 4)) < 0.15 * (seed % 4 == 0), far, days[0].distance),
        1 + seed % 3,
        random.choice([0.03, 0.15, 0.3, 1.0]) * random.uniform(0.5, 1.5, 4) ** (seed % 2),
        period_weights=random.random(count),
        **{name: rule for name, rule in rules.items() if random.random() < 0.25},
    )


def every_plan(problem):
    """The mean cost, worst cost and spread of each plan that keeps the rules."""
    rows = every_assignment(problem)
    rows = rows[[keeps_rules(problem, row) for row in rows]]
    unlimited = problem if problem.workload is None else problem.replace(capacity=np.inf)
    if not len(rows):
        return None
    costs, spreads = every_figure(unlimited, rows)
    return costs @ problem.period_weights, costs.max(axis=1), spreads


def questions(problem):
    """Arguments for `bounds`, each with the true optima."""
    if (plans := every_plan(problem)) is None:
        with pytest.raises(ImpossibleRulesError):
            bounds(problem)
        return
    mean, worst, spreads = plans
    yield {"max_cost": max(0, mean.min())}, None, spreads[mean <= mean.min() + 1e-12].min()
    for limit in (np.inf, spreads.min(), np.quantile(spreads, 0.1, method="lower")):
        yield {"max_spread": limit}, mean[spreads <= limit].min(), spreads.min()
    if len(problem.periods) > 1:
        least = worst[spreads <= limit].min()
        yield {"max_spread": limit, "objective": "worst"}, least, spreads.min()


@pytest.fixture
def relaxed(monkeypatch):
    """No integer program, and little branching."""
    monkeypatch.setattr(exact, "MOST_VARIABLES", {"spread": 0, "cost": 0})
    monkeypatch.setattr(ascent, "_MOST_BRANCHINGS", 2)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("make", [with_pair_rules, with_workload_rules])
def test_small_problems_get_their_optimum(make, seed):
    problem = make(seed)
    for arguments, cost, least in questions(problem):
        found = bounds(problem, **arguments)
        assert found.spread <= least
        assert least > 1e6 or found.spread >= least * (1 - 1e-6)
        assert cost is None or cost - 1e-6 <= found.cost <= cost + 1e-12


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("make", [with_pair_rules, with_workload_rules])
def test_no_plan_is_below_the_relaxations(make, seed, relaxed):
    problem = make(seed)
    for arguments, cost, least in questions(problem):
        found = bounds(problem, **arguments)
        assert 0 <= found.spread <= least
        assert cost is None or problem.cost_floor <= found.cost <= cost + 1e-12
    if plans := every_plan(problem):
        mean, _, spreads = plans
        assert (cost_curve(problem, spreads) <= mean + 1e-12).all()


@pytest.mark.parametrize("seed", range(6))
def test_handovers_are_bounded_without_geography(seed, relaxed):
    some = loaded(seed, cells=8, candidates=3, servers=3, fill=0.8)
    problem = Problem.from_workload(some.workload, np.zeros((8, 3)), 3, some.capacity, some.demand)
    least = every_plan(problem)[0].min()
    assert 0.5 * least < bounds(problem).cost <= least


def test_a_ring_of_handovers_is_cut_once_for_each_server(relaxed):
    ring = np.roll(np.eye(60), 1, axis=1)
    problem = Problem.from_workload(np.ones(60), np.zeros((60, 6)), 6, 10, ring)
    assert 0.85 * 6 / 60 < bounds(problem).cost <= 6 / 60


@pytest.mark.parametrize("seed", range(30))
def test_a_knapsack_is_packed_at_its_best(seed):
    random, items = np.random.default_rng(seed), 10
    sizes = random.random((items, 1 + seed % 3)) * (random.random((items, 1)) < 0.9)
    reward, spread, room = random.random(items), random.random(items) / 2, 1.5
    subsets = (np.arange(2**items)[:, None] >> np.arange(items)) & 1
    best = (subsets @ (reward - spread))[(subsets @ sizes <= room).all(axis=1)].max()
    offers = np.array([0, items]), np.arange(items, dtype=np.int32), spread, reward
    earned, taken = np.empty(1), np.zeros(items, bool)
    scratch = np.empty((3, items), np.int64), np.empty((2, items)), np.empty(sizes.shape[1])
    limits, multiplier = (sizes, np.array([room]), np.zeros((0, 2))), np.zeros(1)
    knapsack.pack_sites(*offers, *limits, np.array([0]), earned, multiplier, taken, *scratch)
    assert earned[0] == pytest.approx(best) == (reward - spread)[taken].sum()
    knapsack.profits(*offers, sizes[:, 0].copy(), multiplier, earned)
    assert earned[0] + multiplier[0] * room >= best - 1e-12


@pytest.mark.parametrize("servers", [1, 4, 8, 30])
def test_the_spread_bound_is_close(servers):
    problem = scattered(1, cells=300, candidates=60, servers=servers, capacity=1.0)
    best = solve(problem, "refined", epsilon=0, effort=0.3).spread
    assert 0.99 * best < bounds(problem).spread <= best


def test_the_spread_bound_sees_capacity():
    problem = loaded(1, cells=120, candidates=40, servers=10, periods=2, handovers=False, fill=0.9)
    best = solve(problem, "refined").spread
    assert bounds(problem.replace(capacity=np.inf)).spread < 0.98 * best
    assert 0.985 * best < bounds(problem).spread <= best


def test_the_spread_bound_holds_when_memory_keeps_few_sites_for_each_cell(monkeypatch, relaxed):
    monkeypatch.setattr(spread, "_MOST_OFFERS", 12)
    monkeypatch.setattr(packing, "_MOST_PERIODS", 1)
    problem = loaded(3, periods=3, handovers=False, fill=0.7)
    assert 0 < bounds(problem).spread <= every_plan(problem)[2].min()


def test_the_cost_bound_beats_the_floor_where_demand_has_no_clusters():
    random = np.random.default_rng(0)
    problem = Problem(random.random((200, 200)), random.random((200, 20)), 10, 0.08)
    assert problem.cost_floor == 0.2
    assert 0.65 < bounds(problem).cost <= solve(problem, "fm-hungarian").cost


@pytest.fixture(scope="module")
def town():
    problem = scattered(2, cells=100, candidates=20, servers=5, capacity=0.15)
    return problem, solve(problem, "refined")


def test_a_spread_limit_brings_the_cost_bound_close(town, relaxed):
    problem, plan = town
    cost, _ = bounds(problem, plan.spread_limit)
    assert bounds(problem).cost + 0.05 < plan.cost - 0.04 < cost <= plan.cost
    curve = cost_curve(problem, plan.spread_limit * np.array([0.95, 1, 1.2]))
    assert curve[0] > curve[1] > curve[2]
    assert cost - 0.02 < curve[1] <= plan.cost


def test_on_the_floor_the_spread_of_plans_on_the_floor_is_bounded(relaxed):
    problem = scattered(2, cells=100, candidates=20, servers=5, capacity=0.07)
    plan = solve(problem, "refined", epsilon=np.inf)
    assert plan.cost == plan.cost_floor
    assert (
        1.001 * bounds(problem).spread < bounds(problem, max_cost=plan.cost).spread <= plan.spread
    )


def test_threads_do_not_change_a_bound(town, relaxed, monkeypatch):
    problem, plan = town
    monkeypatch.setattr(trade_off, "_ENTRIES_FOR_A_THREAD", 1)
    found = set()
    for count in (1, 3):
        for module in (threads, trade_off):
            monkeypatch.setattr(module, "cores", lambda count=count: count)
        found.add(bounds(problem, plan.spread_limit))
    assert len(found) == 1


def test_a_stop_leaves_the_bound_so_far(town):
    problem, plan = town
    seen, steps = [], []

    def progress(doing, share):
        assert 0 <= share <= 1
        steps.extend([share] * (doing == "Bounding the cost"))
        if len(steps) > 100:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bounds(problem, plan.spread_limit, progress=progress, on_bound=seen.append)
    assert seen == sorted(seen)
    assert plan.cost - 0.1 < seen[-1].cost <= plan.cost


@pytest.mark.parametrize(
    "wrong", [{"max_spread": -1}, {"max_spread": np.nan}, {"max_cost": -1}, {"objective": "best"}]
)
def test_bad_arguments_are_named(town, wrong):
    with pytest.raises(MecgeoError, match=next(iter(wrong))):
        bounds(town[0], **wrong)


def test_a_problem_is_bounded_though_no_first_plan_is_found(relaxed, monkeypatch):
    def give_up(*_):
        raise NoPlanFoundError

    monkeypatch.setattr(prove, "k_median_start", give_up)
    problem = loaded(4, fill=0.8)
    mean, _, spreads = every_plan(problem)
    found = bounds(problem, spreads.min())
    assert 0 < found.cost <= mean[spreads.argmin()]
    assert 0.9 * spreads.min() < found.spread <= spreads.min()


def test_a_limit_that_no_plan_meets_is_refused(town):
    problem, plan = town
    with pytest.raises(ImpossibleRulesError, match="no plan goes below"):
        bounds(problem, plan.spread / 2)
