"""The cheapest plan near another one, found as a roll-out of one year that starts from it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mecgeo.model import (
    Bill,
    Floats,
    ImpossibleRulesError,
    Ints,
    MecgeoError,
    NoPlanFoundError,
    Plan,
    Prices,
    Problem,
    Progress,
    bill,
)
from mecgeo.model.score import at_level_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.options import Options
from mecgeo.solver.programs.workloads import usable
from mecgeo.solver.rollout import moves, outlines, searches
from mecgeo.solver.rollout.horizon import Horizon
from mecgeo.threads import paused


@dataclass(frozen=True, eq=False)
class Alternative:
    """What becomes of a network if one site may not be used."""

    site: int
    only: Ints
    """The cells that no other site may serve."""
    found: Bill | None = None
    """The cheapest plan found, with its proven `bound`."""
    reason: str = ""
    """Why there is none."""
    impossible: bool = False
    """Whether it is proven that there is none."""


def without(
    problem: Problem,
    prices: Prices,
    plan: Plan,
    site: int,
    seed: int,
    effort: float,
    progress: Progress | None,
) -> Alternative:
    """Any number of servers may take its place. A rule that fixes the site is lifted."""
    problem = at_level_of(problem, plan)
    only = np.flatnonzero(~np.delete(usable(problem), site, axis=1).any(axis=1))
    if len(only):
        return Alternative(site, only, impossible=True)
    problem = problem.replace(
        servers=1,
        fixed_sites=[each for each in problem.fixed_sites if each != site],
        forbidden_sites=[*problem.forbidden_sites, site],
    )
    try:
        horizon = _by_programs(problem, prices, plan, Options(seed=seed, effort=effort), progress)
        if horizon.best is None or horizon.best.total > horizon.bound * 1.001:
            near = [bill(problem, prices, plan), *(horizon.best.years if horizon.best else ())]
            way = horizon.equipped([searches.search(horizon, problem, near)])
            horizon.offer(moves.with_fewer_moves(horizon, way))
            horizon.bounds.append(searches.bound_by_years(horizon, way))
    except (ImpossibleRulesError, NoPlanFoundError) as error:
        reason = str(error).removeprefix("In year 1: ")
        return Alternative(site, only, None, reason, isinstance(error, ImpossibleRulesError))
    best = horizon.found
    return Alternative(site, only, replace(best.years[0], bound=best.bound))


@paused()
def leanest(problem: Problem, prices: Prices, plan: Plan, room: Floats) -> Plan | None:
    """The cheapest plan that a program finds on a plan's sites, within their `room`."""
    if problem.workload is None:
        return None
    problem = at_level_of(problem, plan)
    others = np.setdiff1d(np.arange(problem.candidates), plan.sites).tolist()
    problem = problem.replace(servers=1, forbidden_sites=others).derived(capacity=room)
    with suppress(MecgeoError):
        best = _by_programs(problem, prices, plan, Options(), None).best
        return best.years[0].plan if best else None
    return None


def _by_programs(
    problem: Problem, prices: Prices, plan: Plan, options: Options, progress: Progress | None
) -> Horizon:
    year = np.ones((1, problem.cells)), np.ones(1), plan.assignment, None
    options = replace(options, effort=BRIEF * options.effort)
    horizon = Horizon(problem, replace(prices, move=0), *year, options, progress, None)
    like = bill(problem, prices, plan)
    horizon.offer(outlines.exact(horizon, needed=False) or outlines.pooled(horizon, like))
    return horizon
