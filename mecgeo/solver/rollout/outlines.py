"""Roll-outs from programs for all the years at once, and the bounds that those prove."""

import numpy as np

from mecgeo.model import Bill, Floats, Ints, RollOut, bill
from mecgeo.solver.programs.highs import DECIDING, EXACT, Limits, Result
from mecgeo.solver.programs.plans import MOST_ENTRIES, PlanProgram
from mecgeo.solver.programs.workloads import (
    Assigned,
    Pooled,
    telling_periods,
    usable,
    with_backups,
)
from mecgeo.solver.programs.years import Block, Choices, Solved, plan_block, solved
from mecgeo.solver.protect import completed
from mecgeo.solver.rollout import moves, searches
from mecgeo.solver.rollout.horizon import Horizon

MOST_FOR_A_PROGRAM = 500_000
"""Cells x candidates."""
_MOST_POOLED, _MOST_PAIRS, _TINY = 600, 15_000, 200
"""Over all the years: candidates, and then usable pairs of a mast and a site."""
_MOST_FOR_TRAFFIC = 0.1
_LIMITS = Limits(nodes=100_000, seconds=90, work=4e7)
"""At effort 1. The seconds are a last resort, for a first node that does not end."""


def pooled(horizon: Horizon, like: Bill | None) -> RollOut | None:
    """Choose sites and hardware for the load that must be within their reach.

    That is of no use where much of a bill `like` the answer's is for traffic.
    """
    problem, prices = horizon.problem, horizon.prices
    if like and like.items["transport"] + like.items["crossing"] > _MOST_FOR_TRAFFIC * like.total:
        return None
    if not _has_programs(horizon) or problem.candidates * len(horizon.years) > _MOST_POOLED:
        return None
    blocks = [Pooled(each, prices).block for each in horizon.by_mast]
    if sum(each.program.entries for each in blocks) > MOST_ENTRIES:
        return None
    limits = _limits(horizon, max(1, problem.candidates // 20))
    found = solved(blocks, horizon.discounts, None, limits, horizon.advance)
    nearest = [
        each.cell_traffic
        @ prices.priced_distance(each).min(axis=1, where=usable(each), initial=np.inf)
        for each in horizon.by_mast
    ]
    carried = prices.transport * float(horizon.discounts @ nearest)
    return _followed(horizon, found._replace(bound=found.bound + carried + forced_moves(horizon)))


def shared(horizon: Horizon, among: Ints | None) -> RollOut | None:
    """Choose them as if a mast could be shared among sites, with what its transport costs.

    `among` a few sites, its moves count too. That proves nothing about the other sites.
    """
    if not _has_programs(horizon) or _pairs(horizon) <= _TINY:
        return None
    pairs = usable(horizon.by_mast[0])
    if among is not None:
        pairs = pairs & np.isin(np.arange(horizon.problem.candidates), among)
    if pairs.sum() * len(horizon.years) > _MOST_PAIRS:
        return None
    choices = Choices(*pairs.nonzero())
    blocks = [
        Assigned(each, horizon.prices, choices, telling_periods(each, 2), whole=False).block
        for each in horizon.by_mast
    ]
    moving = None if among is None else horizon.moves_from(horizon.today)
    found = solved(blocks, horizon.discounts, moving, _limits(horizon, 20), horizon.advance)
    bound = found.bound + forced_moves(horizon) if among is None else 0.0
    return _followed(horizon, found._replace(bound=bound))


def exact(horizon: Horizon, *, needed: bool) -> RollOut | None:
    """The cheapest roll-out of a tiny problem or, if one is `needed`, any of a small one."""
    problem = horizon.problem
    most = _MOST_PAIRS if needed else _TINY
    if problem.distance.size > MOST_FOR_A_PROGRAM or _pairs(horizon) > most:
        return None
    whole = problem.workload is not None and problem.contiguous is None
    whole = whole and (needed or not horizon.prices.crossing)
    whole = whole and (problem.coverage is None or not {"site", "link"} & {*problem.survive})
    made = (_block(horizon, year, whole=whole) for year in range(len(horizon.years)))
    blocks = list(filter(None, made))
    if len(blocks) < len(horizon.years) or sum(b.program.entries for b in blocks) > MOST_ENTRIES:
        return None
    moving, limits = horizon.moves_from(horizon.today), DECIDING if needed else EXACT
    found = solved(blocks, horizon.discounts, moving, limits, horizon.advance)
    horizon.bounds.append(found.bound)
    bills = [_billed(horizon, year, blocks[year], each) for year, each in enumerate(found.years)]
    return horizon.equipped(list(filter(None, bills))) if bills and all(bills) else None


def forced_moves(horizon: Horizon) -> float:
    """What it costs to move the cells that may not stay where they are today."""
    if horizon.today is None or not horizon.prices.move:
        return 0.0
    stays = usable(horizon.by_mast[0])[horizon.mast, horizon.today]
    return horizon.prices.move * np.count_nonzero(~stays)


def _block(horizon: Horizon, year: int, *, whole: bool) -> Block | None:
    """`whole` workloads take a program that knows neither handovers nor contiguity."""
    if not whole:
        return plan_block(searches.pricing(horizon, horizon.years[year]).year)
    problem = horizon.by_mast[year]
    if problem.survive and problem.distance.size * problem.candidates > _MOST_PAIRS:
        return None
    choices = with_backups(problem, pairs := usable(problem), np.ones_like(pairs))
    if not 0 < len(choices.cell) * len(problem.periods) <= MOST_ENTRIES:
        return None
    return Assigned(problem, horizon.prices, choices, range(len(problem.periods)), whole=True).block


def _billed(horizon: Horizon, year: int, block: Block, values: dict[str, Floats]) -> Bill | None:
    if not isinstance(block.program, PlanProgram):
        return moves.chosen(horizon, year, block.choices, values)
    problem, prices = horizon.years[year], horizon.prices
    plan = block.program.plan(horizon.by_mast[year], Result(values, 0.0, optimal=False))
    plans = completed(problem, plan, prices)
    return bill(problem, prices, plans[0]) if plans else None


def _followed(horizon: Horizon, found: Solved) -> RollOut | None:
    """Note a relaxation's bound, and assign the cells to what it builds."""
    horizon.bounds.append(found.bound)

    def bought(values: dict[str, Floats]) -> Floats:
        units = values.get("units", np.zeros(0)).round()
        return units.reshape(horizon.problem.candidates, len(horizon.sizes)) @ horizon.sizes[:, 0]

    builds = [moves.Build(np.flatnonzero(e["open"] > 0.5), bought(e)) for e in found.years]
    return moves.assigned(horizon, builds) if builds else None


def _has_programs(horizon: Horizon) -> bool:
    return moves.has_program(horizon) and horizon.problem.distance.size <= MOST_FOR_A_PROGRAM


def _pairs(horizon: Horizon) -> int:
    return int(usable(horizon.by_mast[0]).sum()) * len(horizon.years)


def _limits(horizon: Horizon, slowness: int) -> Limits:
    return _LIMITS._replace(work=_LIMITS.work * horizon.options.effort / slowness)
