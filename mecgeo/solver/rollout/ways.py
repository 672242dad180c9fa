"""Which ways to a roll-out are tried, in which order, and what is said if none works."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mecgeo.model import (
    Bill,
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    Prices,
    Problem,
    Progress,
    RollOut,
    counted,
)
from mecgeo.model.coverage import has_level
from mecgeo.model.growth import grown, yearly_factors
from mecgeo.model.numbers import amount, frozen, whole_number
from mecgeo.model.score import checked_assignment
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.coverage.levels import as_rule
from mecgeo.solver.rollout import moves, outlines, searches
from mecgeo.solver.rollout.horizon import Horizon, in_year
from mecgeo.solver.rules.feasibility import impossible
from mecgeo.threads import time_is_up

_NEAR_ENOUGH = 0.006
"""Within this share of the bound, no further way is tried."""


@stoppable
def roll_out(
    problem: Problem,
    prices: Prices,
    growth: Any,
    years: int | None = None,
    discount_rate: float = 0.0,
    seed: int = 0,
    effort: float = 1.0,
    *,
    assignment: Any = None,
    max_moves: int | None = None,
    progress: Progress | None = None,
    on_found: Callable[[RollOut], object] | None = None,
    time_limit: float | None = None,
) -> RollOut:
    """Plan which sites open and what hardware is added in each year, for the lowest total.

    Every year keeps the rules, and what is built stays and is paid for. The total is never above
    that of building everything at once, or of planning each year alone, and never below `bound`.
    At equal totals, fewer moves are preferred.

    Args:
        problem: Today's traffic and installed hardware. Its fixed sites exist already.
        growth: A yearly rate such as 0.25, or one for each cell; the first year then has today's
            traffic. Or years x cells factors on today's traffic.
        years: How many; 5 by default, or all that the factors cover.
        discount_rate: Each year's money counts 1 + this times less than the year before's.
        assignment: Each cell's candidate today. Without it, the first year's moves are not counted.
        max_moves: The most cells that may change their site in one year.
        on_found: Is given each better roll-out.
        time_limit: After so many seconds, return the best roll-out so far, which is `stopped`.

    Raises:
        MecgeoError: As `cheapest` does, naming the year, or if the years do not fit together.
            It is an `ImpossibleRulesError` only if no order of building keeps the rules.

    >>> problem = Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1, capacity=100)
    >>> built = roll_out(problem, Prices(site=50, transport=1), growth=0.5, years=3)
    >>> [sites.tolist() for sites in built.opened]
    [[0], [], [1]]
    """
    factors = yearly_factors(growth, years, problem.cells)
    rate = amount("discount_rate", discount_rate, zero=True)
    discounts = np.array([(1 + rate) ** -year for year in range(len(factors))])
    today = None if assignment is None else frozen(checked_assignment(problem, assignment))
    most = None if max_moves is None else whole_number("max_moves", max_moves, 0)
    options = Options(seed=seed, effort=effort)
    if has_level(problem):
        problem, _ = as_rule(problem, options, progress, [grown(problem, row) for row in factors])
    asked = problem, prices, factors, discounts, today, most, options
    horizon = Horizon(*asked, progress, on_found)

    def tell(doing: str, share: float) -> None:
        if progress:
            progress(doing, share)
        if horizon.best and time_is_up():
            raise _WindUpError

    horizon.progress = tell
    with suppress(_WindUpError):
        return _planned(horizon)
    return horizon.found


class _WindUpError(Exception):
    """Leaves whichever way is being tried, once there is a roll-out and time is up."""


def _planned(horizon: Horizon) -> RollOut:
    horizon.begin("Planning to build everything now", 0.0)
    goal = searches.highest(horizon)
    all_now = horizon.offer(_at_once(horizon, goal))
    horizon.begin("Planning the years together", 0.15)
    horizon.offer(moves.with_fewer_moves(horizon, outlines.exact(horizon, needed=False)))
    if not _is_near_enough(horizon):
        horizon.offer(outlines.pooled(horizon, goal))
    horizon.begin("Planning each year alone", 0.45)
    alone = searches.forwards(horizon, None)
    each_year = horizon.offer(_shortsighted(horizon, alone))
    if _without_tiny_sizes(horizon):
        _improve(horizon)
    else:
        _search_on(horizon, goal, alone)
    if horizon.best is None:
        horizon.offer(moves.with_fewer_moves(horizon, outlines.exact(horizon, needed=True)))
    if horizon.best is None:
        raise _refusal(horizon)
    if not _is_near_enough(horizon):
        horizon.begin("Bounding the total", 0.95)
        least = searches.bound_by_years(horizon, horizon.best) + outlines.forced_moves(horizon)
        horizon.bounds.append(least)
    return replace(horizon.found, all_now=all_now, each_year=each_year)


def _at_once(horizon: Horizon, goal: Bill | None) -> RollOut | None:
    """The comparison is fair only if it, too, moves no more cells than it must."""
    way = searches.at_once(horizon, goal)
    if way is None or horizon.today is None:
        return way
    busiest = int((horizon.factors @ horizon.problem.cell_traffic).argmax())
    build = moves.builds_of(horizon, way)[busiest]
    other = searches.at_once(horizon, moves.assigned_year(horizon, busiest, [build], horizon.today))
    return min(filter(None, [way, other]), key=horizon.rank)


def _shortsighted(horizon: Horizon, way: RollOut | None) -> RollOut | None:
    if way is None or (other := moves.with_fewer_moves(horizon, way)) is None:
        return None
    return min(way, searches.shortsighted(horizon, other.years), key=horizon.rank)


def _without_tiny_sizes(horizon: Horizon) -> bool:
    """Plan without the sizes that are under an average cell's traffic, and then equip with all.

    Each year by itself would top up with those, where a new site or server pays over the years.
    Returns whether there are such sizes, and a roll-out was found without them.
    """
    sizes, least = horizon.prices.sizes, horizon.problem.cell_traffic.mean()
    large = [size for size in sizes if size[0] >= least or size == max(sizes)]
    if len(large) == len(sizes) or _is_near_enough(horizon, OPTIMAL) or horizon.bound == np.inf:
        return False
    horizon.begin("Planning with the larger sizes alone", 0.5)
    with suppress(MecgeoError):
        _planned(horizon.with_sizes(large))
        return True
    return False


def _search_on(horizon: Horizon, goal: Bill | None, alone: RollOut | None) -> None:
    """Try the slower ways, until one is near enough to the bound."""
    horizon.begin("Planning the years together", 0.6)
    if not _is_near_enough(horizon) and horizon.max_moves is None:
        horizon.offer(outlines.shared(horizon, None))
    if _is_near_enough(horizon) or horizon.bound == np.inf:
        return
    horizon.begin("Planning back from the last year", 0.7)
    ways = [searches.backwards(horizon, goal)]
    horizon.begin("Planning towards the last year", 0.8)
    ways += [searches.forwards(horizon, goal.plan.sites)] if goal else []
    if not any([*ways, alone]) and goal:
        ways.append(searches.backwards(horizon, None))
    found = [horizon.equipped(way.years) for way in (*ways, alone) if way]
    horizon.begin("Moving fewer cells", 0.85)
    if found:
        cheapest = min(found, key=lambda way: way.total - horizon.discounts @ way.move_costs)
        horizon.offer(moves.with_fewer_moves(horizon, cheapest))
        horizon.offer(min(found, key=horizon.rank))
    if horizon.max_moves is not None or _moves_are_dear(horizon):
        horizon.begin("Planning the years with their moves", 0.87)
        used = [way.years[-1].plan.sites for way in (*found, horizon.best) if way]
        horizon.offer(outlines.shared(horizon, np.unique(np.concatenate(used)) if used else None))
    _improve(horizon)


def _improve(horizon: Horizon) -> None:
    if horizon.best:
        horizon.begin("Improving each year", 0.9)
        if (better := searches.improved(horizon, horizon.best)).total < horizon.best.total:
            horizon.offer(moves.with_fewer_moves(horizon, better))


def _moves_are_dear(horizon: Horizon) -> bool:
    best = horizon.best
    return bool(best and horizon.discounts @ best.move_costs > _NEAR_ENOUGH * best.total)


def _is_near_enough(horizon: Horizon, share: float = _NEAR_ENOUGH) -> bool:
    return horizon.best is not None and horizon.best.total <= horizon.bound * (1 + share)


def _refusal(horizon: Horizon) -> MecgeoError:
    """Why there is no roll-out. A year that is impossible by itself is the plainest cause."""
    unplanned, today, most = [], horizon.problem, horizon.max_moves
    for year, problem in enumerate(horizon.years):
        try:
            with in_year(year):
                searches.search(horizon, problem, [])
        except ImpossibleRulesError as error:
            return error
        except NoPlanFoundError as error:
            unplanned.append(error)
    cause = "" if unplanned else "Each year can be planned alone. "
    remedy = "lower the minimum load" if today.min_load else "relax the rules"
    advice, stays = f"Plan fewer years, or {remedy}.", "a site stays once it is open"
    if most is not None:
        advice = f"Allow more moves, plan fewer years, or {remedy}."
        stays += f" and a year may move at most {counted(most, 'cell')}"
    if horizon.bound == np.inf:
        return impossible(
            today, f"{cause}No order of building suits all the years, as {stays}. {advice}"
        )
    if unplanned:
        return unplanned[0]
    return NoPlanFoundError(
        f"No roll-out was found, though one may exist. {cause}But {stays}, and the plans that "
        f"were tried did not suit the other years. {advice}"
    )
