"""The one evaluator: what a working plan costs, and what a move would change.

Every aim is the same sum: a function of each server's load, crossing traffic and distance, each
with its factor. The paper's function is −min(W, load), which already counts what crosses.
With workloads the function is a penalty outside the limits on load, and handovers are what crosses.
With prices it also holds the site's price, and the hardware that a server has is one more limit.
"""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.arrays import FREE, NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, int64, summing
from mecgeo.solver.core.solution import AMPLE, Solution

TIE = 1e-11
"""Costs closer than this are equal, and spread decides."""

_MEAN_IN_WORST = 1e-3
"""When the worst period is the aim, the mean still counts this much, to break ties."""
FIXED_SITE_DISCOUNT = 0.03
"""With pair traffic, refinement gives a fixed site to a group of cells that it suits this nearly as
well as another site does. Else a new server opens next door, and the fixed one sits idle."""

_NO_LIMIT = 2**40


class Objective(NamedTuple):
    """The lowest cost within the limits on spread and moves, then the lowest spread."""

    strict_limit: float
    limit: float
    """A hair above `strict_limit`, for running sums, which drift."""
    floor: float
    room: float
    shares: Floats
    totals: Floats
    worst: bool
    baseline: Ints
    """Each cell's site in the plan that moves are counted from."""
    max_moves: int
    budgeted: bool
    """Whether there is a limit on moves."""
    share: float
    """Of the whole problem's weight: 1 unless this is a subproblem."""


class Multipliers(NamedTuple):
    """The Lagrange multipliers and penalties that stand in for the limits while a search runs."""

    state: np.ndarray
    """One `_STATE` record."""
    slope: Floats
    """Servers x periods: the share of a unit more load that is served, from 0 to 1."""
    penalty: Floats
    """By server: the penalty for a unit of workload outside its limits."""
    shares: Floats
    """By period. For the worst period, these lean towards the periods that cost the most."""
    costs: Floats
    """By period, as `cost_of` left them."""


_STATE = np.dtype(
    [
        ("spread_multiplier", "f8"),  # λ
        ("unit_multiplier", "f8"),  # a typical λ: one over the lowest spread
        ("settled_multiplier", "f8"),  # λ before the exact stages
        ("unit_penalty", "f8"),
        ("move_multiplier", "f8"),  # of a cell away from its baseline site
        ("width", "f8"),  # of the rounding of the kink at capacity; 0 for exact figures
        ("temperature", "f8"),
        ("spread", "f8"),
        ("moves", "i8"),
        ("best_cost", "f8"),
        ("best_spread", "f8"),
        ("listed", "i8"),
        ("made", "i8"),
        ("random", "u8"),
    ]
)


def spread_objective(cells: int) -> Objective:
    """The lowest spread, with no traffic and no limits."""
    none, baseline = np.zeros(0), np.full(cells, FREE, np.int64)
    return Objective(
        math.inf, math.inf, 0.0, 0.0, none, none, False, baseline, _NO_LIMIT, False, 1.0
    )


def objective_of(
    problem: Problem,
    limit: float,
    aim: str = "mean",
    baseline: Ints | None = None,
    max_moves: int | None = None,
) -> Objective:
    """Lay out what a search is to lower: the "mean" cost, or that of the "worst" period."""
    objective = spread_objective(problem.cells)
    if baseline is not None and max_moves is not None:
        objective = objective._replace(baseline=baseline, max_moves=max_moves, budgeted=True)
    if problem.workload is not None:
        periods = np.ones(1 if problem.demand.nnz else 0)
        return _limited(objective._replace(shares=periods), periods, math.inf, limit)
    worst = aim == "worst" and len(problem.periods) > 1
    objective = objective._replace(shares=problem.period_weights.copy(), worst=worst)
    return _limited(objective, problem.period_totals.copy(), problem.room, limit)


def objective_within(
    whole: Objective,
    data: ProblemData,
    solution: Solution,
    costs: Floats,
    limit: float,
    spare_moves: int,
) -> Objective:
    """The objective of a subproblem, whose costs are those of the whole plan: now, `costs`."""
    carried = np.minimum(solution.load, data.capacity[solution.site, None]).sum(axis=0)
    room = float(np.sort(data.capacity)[-len(solution.site) :].sum())
    moves = moves_of(data, whole, solution.site[solution.server]) + spare_moves
    return _limited(whole._replace(max_moves=moves), costs + carried, room, limit)


def _limited(objective: Objective, totals: Floats, room: float, limit: float) -> Objective:
    return objective._replace(
        strict_limit=float(limit),
        limit=float(limit) * (1 + 1e-12),
        floor=combined_costs(objective, np.maximum(0.0, totals - room)),
        room=min(room, float(totals.max(initial=0))),
        totals=totals,
    )


def multipliers_of(data: ProblemData, solution: Solution, objective: Objective) -> Multipliers:
    """Start with exact figures, no multiplier on spread or moves, and equal penalties."""
    state = np.zeros(1, _STATE)
    state["best_cost"] = math.inf
    slope = np.where(solution.load < 0.98 * data.capacity[solution.site, None], 1.0, 0.6)
    penalty, shares = (
        np.full(len(slope), float(is_limited(data, solution))),
        objective.shares.copy(),
    )
    return Multipliers(state, slope, penalty, shares, np.zeros(len(shares)))


def is_limited(data: ProblemData, solution: Solution) -> bool:
    """Whether a server's load has limits that a penalty must keep."""
    return data.has_workloads or bool(data.distance_price and solution.room.min() < AMPLE)


def moves_of(data: ProblemData, objective: Objective, assignment: Ints) -> int:
    """How many cells are away from their baseline site, where that is limited."""
    return int(data.sectors @ (assignment != objective.baseline)) if objective.budgeted else 0


@inline
def served(load: float, capacity: float) -> float:
    """The load that a server carries: the paper's min(W, load)."""
    return min(load, capacity)


@inline
def unused(spare: float) -> float:
    """W − min(W, load), given W − load."""
    return max(0.0, spare)


@inline
def _rounded_unused(spare: float, slope: float, width: float) -> float:
    """`unused`, with its kink rounded off over `width` so that it falls by `slope` there.

    With the exact kink, two full servers cannot trade cells without first losing a whole cell's
    load, which freezes a search early. The rounding is that of an augmented Lagrangian.
    """
    if width == 0:
        return unused(spare)
    bent = min(slope * width, max((slope - 1) * width, -spare))
    return unused(spare + bent) - bent * (slope - bent * (0.5 / width))


@inline
def period_change(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    multipliers: Multipliers,
    cell: int,
    target: int,
    period: int,
) -> float:
    """How one period's cost changes if a cell moves to another server."""
    source, column = solution.server[cell], cell * traffic.periods + period
    if data.has_workloads:
        return (
            solution.link[source, column] - solution.link[target, column] - traffic.inside[column]
        )
    width, change = multipliers.state[0]["width"], 0.0
    for server, added in (
        (source, -solution.link[source, column]),
        (target, solution.link[target, column] + traffic.inside[column]),
    ):
        spare = data.capacity[solution.site[server]] - solution.load[server, period]
        slope = multipliers.slope[server, period]
        change += _rounded_unused(spare - added, slope, width)
        change -= _rounded_unused(spare, slope, width)
    return change


@inline
def cost_change(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    multipliers: Multipliers,
    cell: int,
    target: int,
) -> float:
    """How the cost changes if a cell moves to another server."""
    change = 0.0
    for period in range(traffic.periods):
        change += multipliers.shares[period] * period_change(
            data, traffic, solution, multipliers, cell, target, period
        )
    return change


@inline
def traffic_between(traffic: Traffic, cell: int, other: int) -> float:
    """Two cells' traffic, where there is one period."""
    low, high = int64(traffic.start[cell]), int64(traffic.start[cell + 1])
    while low < high:
        middle = (low + high) // 2
        if traffic.column[middle] == other:
            return traffic.amount[middle]
        low, high = (middle + 1, high) if traffic.column[middle] < other else (low, middle)
    return 0.0


@inline
def _outside(load: float, least: float, most: float) -> float:
    return max(0.0, load - most) + max(0.0, least - load)


@summing
def violation(
    data: ProblemData, solution: Solution, server: int, site: int, joining: int, leaving: int
) -> float:
    """A server's workload outside a site's limits, over all periods, were two cells exchanged."""
    least, most, total = data.min_load, min(data.max_load[site], solution.room[server]), 0.0
    if data.workload.shape[1] == 1:  # the usual case, and far quicker without the loop
        added = data.workload[joining, 0] - data.workload[leaving, 0]
        return _outside(solution.workload[server, 0] + added, least, most)
    loads, plus, minus = solution.workload[server], data.workload[joining], data.workload[leaving]
    if len(loads) <= 4:  # A loop whose length is known is unrolled, which is quicker for a few.
        for period in range(4):
            if period < len(loads):
                total += _outside(loads[period] + (plus[period] - minus[period]), least, most)
        return total
    for period in range(len(loads)):
        total += _outside(loads[period] + (plus[period] - minus[period]), least, most)
    return total


@inner
def outside_limits(data: ProblemData, solution: Solution, server: int) -> float:
    """A server's workload outside its limits, or its pair traffic beyond its hardware."""
    total = violation(data, solution, server, solution.site[server], NO_CELL, NO_CELL)
    for period in range(0 if data.has_workloads else solution.load.shape[1]):
        total += max(0.0, solution.load[server, period] - solution.room[server])
    return total


@inner
def total_violation(data: ProblemData, solution: Solution) -> float:
    """All the load that is outside its limits."""
    total = 0.0
    for server in range(len(solution.site)):
        total += outside_limits(data, solution, server)
    return total


@inline
def pair_penalty_change(
    traffic: Traffic, solution: Solution, multipliers: Multipliers, cell: int, target: int
) -> float:
    """How the penalties on pair traffic beyond the hardware change if a cell moves."""
    source, change = solution.server[cell], 0.0
    for period in range(traffic.periods):
        column = cell * traffic.periods + period
        for server, added in (
            (source, -solution.link[source, column]),
            (target, solution.link[target, column] + traffic.inside[column]),
        ):
            over = solution.load[server, period] - solution.room[server]
            change += multipliers.penalty[server] * (max(0.0, over + added) - max(0.0, over))
    return change


@inline
def penalty_change(
    data: ProblemData,
    solution: Solution,
    multipliers: Multipliers,
    server: int,
    joining: int,
    leaving: int,
) -> float:
    """How a server's penalty changes if one cell joins it and one leaves. Either may be none."""
    site = solution.site[server]
    before = violation(data, solution, server, site, NO_CELL, NO_CELL)
    return multipliers.penalty[server] * (
        violation(data, solution, server, site, joining, leaving) - before
    )


@inline
def site_cost(
    data: ProblemData, solution: Solution, multipliers: Multipliers, server: int, site: int
) -> float:
    """What a server's load would cost on some site, up to an amount that no site changes."""
    cost = data.site_price[site]
    if data.has_workloads:
        outside = violation(data, solution, server, site, NO_CELL, NO_CELL)
        # The penalties only steer cells. They are too low to weigh against a site's price.
        if data.distance_price and outside > outside_limits(data, solution, server):
            return np.inf
        return cost + multipliers.penalty[server] * outside
    for period in range(len(multipliers.shares)):
        load = solution.load[server, period]
        cost += multipliers.shares[period] * (load - served(load, data.capacity[site]))
    return cost


@inline
def slope_at_load(
    data: ProblemData, solution: Solution, multipliers: Multipliers, server: int, period: int
) -> float:
    """The share of a unit more load that the rounded kink serves at a server's present load."""
    spare = data.capacity[solution.site[server]] - solution.load[server, period]
    slope = multipliers.slope[server, period] + spare / multipliers.state[0]["width"]
    return min(1.0, max(0.0, slope))


def combined_costs(objective: Objective, costs: Floats) -> float:
    """Combine the periods' costs into the one number to be lowered."""
    mean = worst = 0.0
    for period in range(len(costs)):
        mean += objective.shares[period] * costs[period]
        worst = max(worst, costs[period])
    return worst + _MEAN_IN_WORST * mean if objective.worst else mean


combined = inner(combined_costs)


@inner
def cost_of(data: ProblemData, solution: Solution, objective: Objective, costs: Floats) -> float:
    """Write each period's exact cost into `costs`, and combine them."""
    for period in range(len(costs)):
        costs[period] = objective.totals[period]
        for server, site in enumerate(solution.site):
            costs[period] -= served(solution.load[server, period], data.capacity[site])
    return combined(objective, costs)


@inner
def mix_for(mixes: Floats, load: float, installed: float) -> int:
    """The cheapest of some mixes of hardware, by what they carry, to add for a load."""
    lacking, low, high = load * (1 - ROUNDING) - installed, 0, len(mixes) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if mixes[middle] < lacking else (low, middle)
    return low


@inner
def price_of(data: ProblemData, solution: Solution, spread: float) -> float:
    """What the sites and the distances add to the cost."""
    price = data.distance_price * spread
    for site in solution.site:
        price += data.site_price[site]
    return price


@inner
def spread_and_moves(
    data: ProblemData, solution: Solution, objective: Objective
) -> tuple[float, int]:
    """The spread, and how many cells are away from their baseline site."""
    spread, moves = 0.0, 0
    for cell in range(len(solution.server)):
        site = solution.site[solution.server[cell]]
        spread += data.weights[cell] * data.distance[cell, site]
        moves += data.sectors[cell] * (objective.budgeted and site != objective.baseline[cell])
    return spread, moves


@inline
def extra_moves(
    data: ProblemData, objective: Objective, solution: Solution, cell: int, target: int
) -> int:
    """How the count of moved cells changes if a cell moves to another server."""
    if not objective.budgeted:
        return 0
    baseline, source = objective.baseline[cell], solution.server[cell]
    away = int64(baseline == solution.site[source]) - int64(baseline == solution.site[target])
    return data.sectors[cell] * away
