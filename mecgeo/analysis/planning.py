"""From a planner's settings to a plan: solving, scoring and improving."""

from contextlib import suppress
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mecgeo.model import Ints, MecgeoError, Plan, Prices, Problem, Progress, evaluate, violations
from mecgeo.model.score import checked_assignment
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem, build_problem
from mecgeo.network.reach import check_reach, naming_gaps
from mecgeo.network.settings import Settings, declared_values
from mecgeo.solver import PhaseCache, cheapest, frontier, improve, price_curve, protect, solve
from mecgeo.solver.core.stopping import timed
from mecgeo.threads import paused

_CHECKED: WeakKeyDictionary[Network, WeakKeyDictionary[Plan, tuple[Settings, list[str]]]]
_CHECKED = WeakKeyDictionary()
"""A page asks for a plan's broken rules several times, and there may be many failures to check."""
_PROTECTED: WeakKeyDictionary[Network, tuple[object, Plan]] = WeakKeyDictionary()


def make_plan(
    network: Network,
    settings: Settings,
    *,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> Plan:
    """Return the plan that the dashboard and the command line give for these settings.

    `progress`, `cache` and the errors are those of `solve`, `cheapest` and `build_problem`.
    """
    check_reach(network, settings.servers)
    problem = build_problem(network, settings)
    with naming_gaps(network):
        return solve_with(problem, settings, progress=progress, cache=cache)


def solve_with(
    problem: Problem,
    settings: Settings,
    *,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> Plan:
    """Solve a problem that is already built, by the method and parameters in `settings`."""
    with timed(settings.time_limit):
        return _solved(problem, settings, progress, cache)


def _solved(
    problem: Problem, settings: Settings, progress: Progress | None, cache: PhaseCache | None
) -> Plan:
    if settings.on_frontier and (limit := settings.max_spread) is not None:
        traced = frontier_of(problem, settings, progress)
        if within := [plan for plan in traced if plan.spread <= limit]:
            return max(within, key=lambda plan: plan.spread)
    if settings.servers == "cheapest":
        asked = problem, yearly_prices(settings), settings.seed, settings.effort
        return cheapest(*asked, max_spread=settings.max_spread, progress=progress).plan
    search = _search_options(settings)
    search["fewest"] = settings.servers == "fewest"
    return solve(problem, settings.method, settings.kappa, **search, progress=progress, cache=cache)


def frontier_of(problem: Problem, settings: Settings, progress: Progress | None) -> list[Plan]:
    """Return the plans that no other beats on both distance and cost or, if cheapest, price."""
    seed, effort = settings.seed, settings.effort
    if settings.servers == "cheapest":
        bills = price_curve(problem, yearly_prices(settings), seed, effort, progress=progress)
        return [each.plan for each in bills]
    if settings.servers == "fewest":
        quick = replace(settings, method="k-median", objective="mean", on_frontier=False)
        problem = problem.replace(servers=len(solve_with(problem, quick, progress=progress).sites))
    return frontier(problem, seed, kappa=settings.kappa, effort=effort, progress=progress)


def yearly_prices(settings: Settings) -> Prices:
    """Return the settings' prices as the solver takes them, or say how to give some."""
    if settings.prices is None:
        raise MecgeoError(
            "This needs prices. Give them with --prices FILE, on the Money page or as "
            "Settings(prices=...). `mecgeo templates` writes an example, prices.toml."
        )
    return settings.prices.yearly


def score(
    network: Network, settings: Settings, assignment: Ints, backup: Ints | None = None
) -> Plan:
    """Score any assignment, with any number of servers and whether or not it keeps the rules.

    Under a rule on failures it keeps its backups, and without any it is given some.
    """
    problem = problem_for(network, settings, assignment)
    if backup is not None or not problem.survive:
        return evaluate(problem, assignment, backup)
    known = _PROTECTED.get(network)  # Today's network is scored again for each page that shows it.
    key = settings.capacity, settings.capacity_unit, settings.rules, settings.prices
    if known is None or known[0] != key or not np.array_equal(known[1].assignment, assignment):
        known = _PROTECTED[network] = key, with_backups(network, settings, assignment)
    return known[1]


@paused()
def with_backups(network: Network, settings: Settings, plan: Plan | Ints) -> Plan:
    """Find the best backups for an assignment among its sites, starting from any that it has."""
    problem = problem_for(network, settings, plan)
    with suppress(MecgeoError):  # Prices that do not fit leave it without a bill, which says why.
        return protect(problem, plan, settings.prices.yearly if settings.prices else None)
    return protect(problem, plan)


def broken_rules(network: Network, settings: Settings, plan: Plan | Ints) -> list[str]:
    """Describe each rule that a plan or an assignment breaks, with any number of servers."""
    if not isinstance(plan, Plan):
        return violations(problem_for(network, settings, plan), plan)
    known = _CHECKED.setdefault(network, WeakKeyDictionary())
    if (last := known.get(plan)) is None or last[0] != settings:
        problem = problem_for(network, settings, plan.assignment)
        last = known[plan] = settings, violations(problem, plan)
    return list(last[1])


def improve_plan(
    network: Network,
    settings: Settings,
    baseline: Plan | Ints,
    *,
    max_moves: int | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Lower an assignment's backhaul with as many servers, changing at most `max_moves` cells."""
    problem = problem_for(network, settings, baseline)
    search = _search_options(settings)
    with naming_gaps(network):
        return improve(problem, baseline, max_moves=max_moves, **search, progress=progress)


def problem_for(network: Network, settings: Settings, assignment: Plan | Ints) -> Problem:
    """Return the problem of these settings, but with as many servers as an assignment has."""
    servers = len(np.unique(checked_assignment(base_problem(network), assignment)))
    return build_problem(network, replace(settings, servers=servers))


def _search_options(settings: Settings) -> dict[str, Any]:
    return {each.name: value for each, value in declared_values(settings) if each.search}
