import os
from functools import cache

import numpy as np
import pytest

import mecgeo
from mecgeo.model import ImpossibleRulesError, MecgeoError, violations
from mecgeo.solver import protect, within_budget
from tests.designs import every_design, tiny

SEEDS = range(int(os.environ.get("DESIGN_SEEDS", 28)))
EFFORT = 0.3


@cache
def case(seed):
    problem, prices = tiny(seed)
    return problem, prices, every_design(problem, prices)


def is_among(plan, designs):
    backup = plan.assignment if plan.backup is None else plan.backup
    return ((designs.server == plan.assignment) & (designs.backup == backup)).all(axis=1).any()


def test_the_cases_are_neither_all_possible_nor_all_impossible():
    assert 0.4 < np.mean([len(case(seed)[2].count) > 0 for seed in SEEDS]) < 0.95


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cheapest_design_and_its_bound_are_the_optimum(seed):
    problem, prices, designs = case(seed)
    if not len(designs.price):
        with pytest.raises(ImpossibleRulesError):
            mecgeo.cheapest(problem, prices, effort=EFFORT)
        return
    found = mecgeo.cheapest(problem, prices, effort=EFFORT)
    assert is_among(found.plan, designs)
    assert found.total == pytest.approx(designs.price.min())
    assert designs.price.min() * 0.999 <= found.bound <= designs.price.min()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fewest_servers_and_their_bound_are_the_optimum(seed):
    problem, _, designs = case(seed)
    if not len(designs.count):
        with pytest.raises(ImpossibleRulesError):
            mecgeo.solve(problem, fewest=True)
        return
    plan = mecgeo.solve(problem, fewest=True)
    assert is_among(plan, designs)
    assert len(plan.sites) == plan.server_bound == designs.count.min()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_given_count_gets_the_lowest_cost_within_its_spread_limit(seed):
    problem, _, designs = case(seed)
    problem = problem.replace(servers=2 + seed % 2)
    own = designs.count == problem.servers
    if not own.any():
        with pytest.raises(ImpossibleRulesError):
            mecgeo.solve(problem, "refined", effort=EFFORT)
        return
    plan = mecgeo.solve(problem, "refined", epsilon=0.5, effort=EFFORT)
    least = designs.spread[own].min()
    assert is_among(plan, designs)
    assert plan.spread_limit == pytest.approx(1.5 * least)
    within = own & (designs.spread <= plan.spread_limit)
    assert plan.cost == pytest.approx(designs.cost[within].min())
    assert plan.spread == pytest.approx(
        designs.spread[within & (designs.cost < plan.cost + 1e-9)].min()
    )
    proven = mecgeo.bounds(problem, plan.spread_limit)
    assert least * 0.999 <= proven.spread <= least
    assert proven.cost <= plan.cost


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_a_budget_buys_the_most_compact_design(seed):
    problem, prices, designs = case(seed)
    if len(designs.price):
        budget = 1.3 * designs.price.min() + 1e-6
        found = within_budget(problem, prices, budget, effort=EFFORT)
        assert is_among(found.plan, designs)
        assert found.total <= budget
        assert found.plan.spread == pytest.approx(designs.spread[designs.price <= budget].min())


@pytest.mark.parametrize("seed", SEEDS)
def test_improve_mends_what_so_many_moves_can(seed):
    problem, _, designs = case(seed)
    today, moves = np.array([0, 0, 2, 2]), seed % 3
    near = (designs.count == 2) & ((designs.server != today).sum(axis=1) <= moves)
    if not near.any():
        with pytest.raises(ImpossibleRulesError):
            mecgeo.improve(problem, today, max_moves=moves, epsilon=np.inf, effort=EFFORT)
        return
    plan = mecgeo.improve(problem, today, max_moves=moves, epsilon=np.inf, effort=EFFORT)
    assert is_among(plan, designs)
    assert (plan.assignment != today).sum() <= moves
    assert plan.cost == pytest.approx(designs.cost[near].min())


@pytest.mark.parametrize("seed", SEEDS)
def test_protect_finds_the_cheapest_backups_wherever_there_are_any(seed):
    problem, prices, designs = case(seed)
    for server in np.unique(designs.server, axis=0)[::3]:
        plan, own = protect(problem, server, prices), (designs.server == server).all(axis=1)
        assert plan.assignment.tolist() == server.tolist()
        assert not violations(problem.replace(servers=len(plan.sites)), plan)
        assert mecgeo.bill(problem, prices, plan).total == pytest.approx(designs.price[own].min())
    if problem.survive:
        assert "backup" in " ".join(violations(problem, protect(problem, [0, 0, 0, 0])))


def test_the_random_methods_say_that_they_cannot():
    with pytest.raises(MecgeoError, match="random and fm-hungarian methods cannot keep"):
        mecgeo.solve(case(0)[0], "random")
