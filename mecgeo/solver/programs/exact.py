"""Programs for the optimum of a small problem, under a limit on work."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Plan, Problem
from mecgeo.solver.core.arrays import SLACK, ProblemData, assignable
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.programs.designs import plan_program
from mecgeo.solver.programs.highs import EXACT, minimise
from mecgeo.solver.programs.plans import SCALE, PlanProgram, is_small
from mecgeo.solver.programs.program import Terms
from mecgeo.threads import Advance

MOST_VARIABLES = {"spread": 2_500, "cost": 1_500, "price": 200}
"""For spread and price, pairs of a cell and a site. For cost, also pairs of cells at each site."""
_MOST_ENTRIES = 40_000
TOLERANCE = 2e-7
"""HiGHS's bounds may be too high by this share."""


class ExactBound(NamedTuple):
    """A bound, and whether a plan reaches it. By default, nothing is proven."""

    bound: float = 0.0
    optimal: bool = False
    plan: Plan | None = None
    """The best that HiGHS found. It has yet to pass the checker."""


def least_spread(
    problem: Problem, data: ProblemData, scale: float, max_cost: float, advance: Advance
) -> ExactBound:
    """Of the plans that cost no more than this. `scale` is about what the answer will be."""
    program = _program(problem, data, np.inf, costed := max_cost < np.inf)
    if program is None or (costed and not _add_cost(program, problem, False, max_cost)):
        return ExactBound()
    return _solved(problem, program, _scaled({"assigned": program.spreads}, scale), scale, advance)


def least_cost(
    problem: Problem, data: ProblemData, max_spread: float, worst: bool, advance: Advance
) -> ExactBound:
    """Of the plans within a spread limit: the mean cost, or the worst period's."""
    program = _program(problem, data, max_spread, costed=True)
    if program is None or not _add_cost(program, problem, worst):
        return ExactBound()
    return _solved(problem, program, {"cost": 1}, 1.0, advance)


def least_price(
    problem: Problem,
    data: ProblemData,
    prices: PriceArrays,
    scale: float,
    max_spread: float,
    advance: Advance,
) -> ExactBound:
    """For any number of servers. `scale` is about the answer."""
    if (priced := priced_program(problem, data, prices, max_spread)) is None:
        return ExactBound()
    program, price = priced
    return _solved(problem, program, _scaled(price, scale), scale, advance)


def most_compact(
    problem: Problem,
    data: ProblemData,
    prices: PriceArrays,
    scale: float,
    budget: float,
    advance: Advance,
) -> Plan | None:
    """The plan that HiGHS finds within a budget. `scale` is about its spread."""
    if not (scale and budget) or (priced := priced_program(problem, data, prices, np.inf)) is None:
        return None
    program, price = priced
    program.add_constraints("budget", _scaled(price, budget), high=SCALE)
    objective = _scaled({"assigned": program.spreads}, scale)
    return _solved(problem, program, objective, scale, advance).plan


def _scaled(terms: Terms, scale: float) -> Terms:
    """Lowering a huge stand-in for "no route" keeps a bound valid, and the program well scaled."""
    return {name: np.minimum(each / scale, 1e4) * SCALE for name, each in terms.items()}


def priced_program(
    problem: Problem, data: ProblemData, prices: PriceArrays, max_spread: float
) -> tuple[PlanProgram, Terms] | None:
    """The program for any number of servers and its variables' prices, if that is small."""
    if data.distance.size > 100 * (most := MOST_VARIABLES["price"]):
        return None
    pairs, sites = assignable(data), len(data.allowed)
    if pairs.sum() > most or not is_small(data, pairs):
        return None
    limit = max_spread * SLACK if max_spread < np.inf else None
    program = plan_program(problem, data, pairs, 1, sites, limit)
    price: dict[str, Floats] = {
        "assigned": prices.transport[program.cell]
        * prices.paid_by(data)[program.cell, program.site],
        "open": prices.site,
    }
    if prices.crossing or (prices.sized and not data.has_workloads):
        if not _add_cost(program, problem, worst=False):
            return None
        price["cost"] = np.array([prices.crossing / SCALE])
    if prices.sized:
        program.add_hardware(problem, prices)
        price["units"] = np.tile(prices.sizes[:, 1], sites)
    return program, price


def _program(
    problem: Problem, data: ProblemData, max_spread: float, costed: bool
) -> PlanProgram | None:
    most = MOST_VARIABLES["cost" if costed else "spread"]
    if data.distance.size > 100 * most or (costed and problem.demand.nnz > 4 * most):
        return None
    pairs, limit = assignable(data), None
    if max_spread < np.inf:  # a cell can stray only as far as the others leave room for
        limit = max_spread * SLACK
        spread = np.where(pairs, data.weights[:, None] * data.distance, np.inf)
        least = spread.min(axis=1, keepdims=True)
        pairs &= spread + (least.sum() - least) <= limit * SLACK
    if not (0 < pairs.sum() <= most and is_small(data, pairs)):
        return None
    return plan_program(problem, data, pairs, problem.servers, problem.servers, limit)


def _add_cost(
    program: PlanProgram, problem: Problem, worst: bool, max_cost: float = np.inf
) -> bool:
    """False if that would make the program too large."""
    meetings = program.meetings(problem)
    variables = len(program.cell) + meetings.shape[1]
    periods = len(problem.periods) if problem.workload is None else 1
    if variables > MOST_VARIABLES["cost"] or variables * periods > _MOST_ENTRIES:
        return False
    program.add_cost(problem, meetings, worst, max_cost)
    return True


def _solved(
    problem: Problem, program: PlanProgram, objective: Terms, scale: float, advance: Advance
) -> ExactBound:
    """An infeasible program proves nothing here, as it may come of rounding."""
    result = minimise(program, objective, EXACT, advance, presolve=False)
    if result.values is None or not np.isfinite(bound := result.bound / SCALE):
        return ExactBound()
    plan = program.plan(problem, result)
    return ExactBound((bound - TOLERANCE * max(1, bound)) * scale, result.optimal, plan)
