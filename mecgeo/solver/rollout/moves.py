"""Given what is built in each year, give the cells their servers with few moves."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from mecgeo.model import Bill, Floats, Ints, Plan, Problem, RollOut
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.types import Flags
from mecgeo.solver.programs.highs import Limits
from mecgeo.solver.programs.workloads import (
    Assigned,
    may_back_up,
    telling_periods,
    usable,
    with_backups,
)
from mecgeo.solver.programs.years import Block, Choices, solved
from mecgeo.solver.rollout.horizon import Horizon

_MOST_FREE = 200
"""Masts. With more, a relaxation settles most of them first."""
_MOST_CHOICES = 12_000
"""In one year. Beyond that, a mast is offered only the sites nearest to it."""
_MOST_AHEAD = 6_000
"""Choices in the later years, which a program looks ahead to."""
_LIMITS = Limits(nodes=30, gap=0.02, seconds=60)
_PERIODS, _ROUNDS = 4, 4
_FREE_MOVE = 1e-7
"""What a move without a price counts for, as a share of a year's bill."""
_NEARER = 0.05
"""What the longest distance counts for, as a share of a move."""
_TRIALS = 60
"""Of taking moves back, in one year."""


class Build(NamedTuple):
    """What stands in one year."""

    sites: Ints
    bought: Floats
    """By candidate: the capacity that has been bought by then."""
    plan: Plan | None = None
    """One that is known to fit."""


def is_simple(horizon: Horizon) -> bool:
    """Whether a program for one year knows all the prices and rules."""
    problem = horizon.problem
    return has_program(horizon) and not horizon.prices.crossing and problem.contiguous is None


def has_program(horizon: Horizon) -> bool:
    """Whether a program can give the masts their servers."""
    return horizon.problem.workload is not None and 3 * len(horizon.first_sector) <= _MOST_CHOICES


def builds_of(horizon: Horizon, way: RollOut) -> list[Build]:
    """What a roll-out builds."""
    years = zip(way.years, horizon.bought(way), strict=True)
    return [Build(each.plan.sites, bought, each.plan) for each, bought in years]


def with_fewer_moves(horizon: Horizon, way: RollOut | None) -> RollOut | None:
    """The same sites with other assignments, if that is no dearer."""
    if way is None or not any(len(cells) for cells in way.moved):
        return way
    other = assigned(horizon, builds_of(horizon, way))
    way = min(filter(None, [way, other]), key=horizon.rank)
    if way is other and is_simple(horizon):
        return way
    return min(way, _taken_back(horizon, way), key=horizon.rank)


def assigned(horizon: Horizon, builds: Sequence[Build]) -> RollOut | None:
    """Plan the years in turn on given sites. More hardware is bought only where it pays."""
    bills: list[Bill] = []
    for year in range(len(builds)):
        before = bills[-1].plan.assignment if bills else horizon.today
        if (found := assigned_year(horizon, year, builds[year:], before)) is None:
            return None
        bills.append(found)
        held = horizon.problem.installed + builds[year].bought
        more = horizon.mixes.units[horizon.mixes.carrying(horizon.needs(year, found.plan), held)]
        bought = builds[year].bought + more @ horizon.sizes[:, 0]
        builds = [each._replace(bought=np.maximum(each.bought, bought)) for each in builds]
    return horizon.equipped(bills)


def assigned_year(
    horizon: Horizon, year: int, builds: Sequence[Build], before: Ints | None
) -> Bill | None:
    """One year's plan, which looks ahead to any later `builds` where that matters."""
    masts, prices = len(horizon.first_sector), horizon.prices
    if not has_program(horizon):
        return None
    problems = [_built(horizon, year + ahead, each) for ahead, each in enumerate(builds)]
    known = [before, *(each.plan.assignment for each in builds[:2] if each.plan)]
    choices = [_choices(horizon, problems[0], known, builds[0].plan)]
    if horizon.max_moves is not None or before is None:
        later = [Choices(*(usable(each) & _is_open(each)).nonzero()) for each in problems[1:]]
        choices += later * (sum(len(each.cell) for each in later) <= _MOST_AHEAD)
    if not all(len(np.unique(each.cell)) == masts for each in choices):
        return None
    sites = prices.by_site(horizon.problem)[builds[0].sites].sum()
    carried = horizon.problem.cell_traffic @ horizon.problem.distance[:, builds[0].sites].min(1)
    typical = sites + horizon.mixes.price[-1] + prices.transport * carried
    moves = horizon.moves_from(before, prices.move or _FREE_MOVE * typical or 1.0)
    discounts = horizon.discounts[year : year + len(choices)]
    left = horizon.discounts[year + len(choices) - 1 :].sum() / discounts[-1]
    periods = telling_periods(problems[0], _PERIODS)

    def attempt(own: Choices, *, whole: bool) -> dict[str, Floats] | None:
        for _ in range(_ROUNDS):
            programs = [Assigned(problems[0], prices, own, periods, whole=whole)] + [
                Assigned(problem, prices, each, periods[:2], whole=False)
                for problem, each in zip(problems[1:], choices[1:], strict=False)
            ]
            blocks = [
                _at_stake(each.block, problem, moves.price, left if each is programs[-1] else 1.0)
                for each, problem in zip(programs, problems, strict=False)
            ]
            if not (values := solved(blocks, discounts, moves, _LIMITS, horizon.advance).years):
                return None
            if not (missed := programs[0].missed(values[0])):
                break
            periods.extend(missed)
        return values[0]

    own = choices[0]
    if masts > _MOST_FREE:
        if (shares := attempt(own, whole=False)) is None:
            return None
        own = _narrowed(own, shares["assigned"])
    values = attempt(own, whole=True)
    return None if values is None else chosen(horizon, year, own, values)


def _narrowed(choices: Choices, shares: Floats) -> Choices:
    """A relaxation shares few masts. All but those, and some others to balance them, are fixed."""
    cell, site, backup = choices
    free = np.bincount(cell, shares > 1e-6) > 1
    free[np.linspace(0, len(free) - 1, _MOST_FREE // 2).astype(int)] = True
    kept = free[cell] | (shares > 1e-6)
    return Choices(cell[kept], site[kept], None if backup is None else backup[kept])


def chosen(horizon: Horizon, year: int, choices: Choices, values: dict[str, Floats]) -> Bill | None:
    """The bill of a program's plan, if the checker passes it."""
    taken = np.flatnonzero(values["assigned"] > 0.5)[horizon.mast]
    backup = None if choices.backup is None else choices.backup[taken]
    return horizon.billed(year, choices.site[taken], backup)


def _built(horizon: Horizon, year: int, build: Build) -> Problem:
    problem = horizon.by_mast[year]
    return problem.derived(
        fixed_sites=tuple(build.sites.tolist()),
        installed=problem.installed + build.bought,
    )


def _is_open(problem: Problem) -> Flags:
    return np.isin(np.arange(problem.candidates), problem.fixed_sites)


def _choices(
    horizon: Horizon, problem: Problem, known: Sequence[Ints | None], plan: Plan | None
) -> Choices:
    """Each mast is offered its nearest sites, and those that it has in some `known` assignments."""
    share, masts = _MOST_CHOICES / problem.cells, np.arange(problem.cells)
    count = int(share**0.5 + 1 if problem.survive else share)

    def offered(allowed: Flags, count: int, also: Sequence[Ints | None]) -> Flags:
        sites = np.array(problem.fixed_sites)
        ranked = np.where(allowed[:, sites], problem.distance[:, sites], np.inf).argsort(axis=1)
        near = np.zeros(allowed.shape, bool)
        near[masts[:, None], sites[ranked[:, :count]]] = True
        for each in (each for each in also if each is not None):
            near[horizon.mast, each] = True
        return near & allowed & _is_open(problem)

    pairs = offered(usable(problem), count, known)
    if not problem.survive:
        return Choices(*pairs.nonzero())
    backups = offered(may_back_up(problem), count, [plan.backup if plan else None, *known])
    return with_backups(problem, pairs, backups)


def _at_stake(block: Block, problem: Problem, move: float, years_left: float) -> Block:
    """Leave out what is paid anyway, so that a program's gap is a share of what can change."""
    (cell, site, _), price = block.choices, dict(block.price)
    distance = problem.distance[cell, site]
    each = price["assigned"] + _NEARER * move * distance / (distance.max() or 1)
    least = np.minimum.reduceat(each, np.flatnonzero(np.diff(cell, prepend=-1)))
    price |= {"assigned": each - least[cell], "open": np.zeros(problem.candidates)}
    if "units" in price:
        price["units"] = price["units"] * years_left
    return block._replace(price=price)


def _taken_back(horizon: Horizon, way: RollOut) -> RollOut:
    """Undo groups of moves, and then halves of those, wherever the hardware and the price allow."""
    bills, room = list(way.years), horizon.problem.installed + horizon.bought(way)
    for year in range(len(bills)):
        if (before := bills[year - 1].plan.assignment if year else horizon.today) is None:
            continue
        now, most = bills[year].plan, room[year] if len(horizon.sizes) else np.inf
        whole = np.bincount(horizon.mast, before != before[horizon.first_sector][horizon.mast]) == 0
        old, new = before[horizon.first_sector], now.assignment[horizon.first_sector]
        masts = np.flatnonzero(whole & (old != new) & np.isin(old, now.sites))
        route = old[masts] * horizon.problem.candidates + new[masts]
        groups = sorted((masts[route == each] for each in np.unique(route)), key=len, reverse=True)
        for group in islice(groups := [masts, *groups], _TRIALS if len(masts) else 0):
            horizon.advance(0.0)
            trial = _undone(horizon, year, bills[year], before, np.isin(horizon.mast, group))
            if trial and (horizon.needs(year, trial.plan) * (1 - ROUNDING) <= most).all():
                bills[year] = trial
            elif len(group) > 1 and group is not masts:
                groups += np.array_split(group, 2)
    return horizon.equipped(bills)


def _undone(horizon: Horizon, year: int, found: Bill, before: Ints, cells: Flags) -> Bill | None:
    """A year's bill with some cells back where they were, if it is no dearer but for hardware."""
    plan = found.plan
    assignment, backup = np.where(cells, before, plan.assignment), plan.backup
    if backup is not None:
        backup = np.where(backup == assignment, plan.assignment, backup)
    trial = horizon.billed(year, assignment, backup)
    if trial is None or len(trial.plan.sites) < len(plan.sites):
        return None
    dearer = trial.total - trial.items["hardware"] - (found.total - found.items["hardware"])
    saved = horizon.prices.move * np.count_nonzero(assignment != plan.assignment)
    return trial if dearer <= saved + 1e-12 * found.total else None
