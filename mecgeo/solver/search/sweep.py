"""One sweep of annealing: each listed move is tried once, and with workloads exchanges too."""

import numpy as np

from mecgeo.model import Floats
from mecgeo.solver.core.arrays import NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, int64
from mecgeo.solver.core.objective import (
    TIE,
    Multipliers,
    Objective,
    cost_change,
    extra_moves,
    pair_penalty_change,
    penalty_change,
    traffic_between,
    violation,
)
from mecgeo.solver.core.solution import Solution, may_move, move
from mecgeo.solver.search.neighbourhood import Neighbourhood

_NOISE = -np.log((np.arange(4096) + 0.5) / 4096)
"""Quantiles of the exponential distribution: a move may raise the energy by one of these x T."""
_PARTNERS = 24
"""How many of a full server's listed moves are tried, to make room for a cell."""


@inner
def sweep(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    spread_at: Floats,
    multipliers: Multipliers,
    moves: Neighbourhood,
    hold_floor: bool,
) -> None:
    """A move that is made is listed again in reverse.

    Where only the limits on load stand in its way, a cell of its target moves on with it.
    """
    state = multipliers.state[0]
    temperature, exact, random = state["temperature"], state["width"] == 0, state["random"]
    for index in range(state["listed"]):
        cell, target = moves.cell[index], moves.target[index]
        source = solution.server[cell]
        random = random * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        if source == target:
            continue
        allowance = temperature * moves.heat[cell] * _NOISE[random >> np.uint64(52)]
        longer = spread_at[target, cell] - spread_at[source, cell]
        dearer = cost_change(data, traffic, solution, multipliers, cell, target)
        extra = extra_moves(data, objective, solution, cell, target)
        allowance -= dearer + state["spread_multiplier"] * longer + state["move_multiplier"] * extra
        penalty, partner, onward = 0.0, int64(-1), source
        if data.has_workloads:
            penalty = penalty_change(data, solution, multipliers, source, NO_CELL, cell)
            if min(penalty, 0.0) >= allowance:
                continue
            penalty += penalty_change(data, solution, multipliers, target, cell, NO_CELL)
            if penalty >= allowance or solution.size[source] == 1:
                partner, onward, penalty, more = _best_partner(
                    data, traffic, solution, objective, spread_at, multipliers, moves,
                    cell, target, allowance, int64(random >> np.uint64(33)),
                )  # fmt: skip
                if partner < 0:
                    continue
                other = moves.cell[partner]
                longer += spread_at[onward, other] - spread_at[target, other]
                dearer += more
                extra += extra_moves(data, objective, solution, other, onward)
        else:
            if data.distance_price:
                penalty = pair_penalty_change(traffic, solution, multipliers, cell, target)
            if allowance <= penalty:
                continue
        if state["moves"] + extra > objective.max_moves or (
            exact
            and penalty >= 0
            and (
                (longer > 0 and state["spread"] + longer > objective.limit)
                or (hold_floor and dearer > TIE / 100)
            )
        ):
            continue
        if partner >= 0:
            if not _exchange(data, traffic, solution, cell, target, moves.cell[partner], onward):
                continue
            moves.target[partner] = target
        elif may_move(data, solution, cell, target):
            move(data, traffic, solution, cell, target)
        else:
            continue
        moves.target[index] = source
        state["spread"] += longer
        state["moves"] += extra
        state["made"] += 1
    state["random"] = random


@inline
def _best_partner(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    spread_at: Floats,
    multipliers: Multipliers,
    moves: Neighbourhood,
    cell: int,
    target: int,
    allowance: float,
    offset: int,
) -> tuple[int, int, float, float]:
    """Find the target's cell that best makes way: by a swap, or by its own listed move.

    Returns its place in the list or −1, where it goes, the change of penalty from both moves,
    and the change of cost from the second.
    """
    state, source = multipliers.state[0], solution.server[cell]
    first, count = moves.first[target], moves.first[target + 1] - moves.first[target]
    rates, site, one_sided = multipliers.penalty, solution.site, data.min_load <= 0
    at_source = rates[source] * violation(data, solution, source, site[source], NO_CELL, NO_CELL)
    at_target = rates[target] * violation(data, solution, target, site[target], NO_CELL, NO_CELL)
    relieved = rates[source] * violation(data, solution, source, site[source], NO_CELL, cell)
    paid, found = at_source + at_target, (int64(-1), source, 0.0, 0.0)
    least = relieved - paid if one_sided else -np.inf  # No exchange changes the penalty by less.
    place = offset % max(count, 1)
    for _ in range(min(count, _PARTNERS)):
        place = place + 1 if place + 1 < count else 0
        index = moves.by_source[first + place]
        other, after = moves.cell[index], -1.0
        if solution.server[other] != target:
            continue
        for onward in (source, moves.target[index]):
            if onward == target or (onward != source and solution.size[source] == 1):
                continue
            dearer = cost_change(data, traffic, solution, multipliers, other, onward)
            change = dearer + state["spread_multiplier"] * (
                spread_at[onward, other] - spread_at[target, other]
            )
            change += state["move_multiplier"] * extra_moves(
                data, objective, solution, other, onward
            )
            if after < 0 and change + least < allowance:
                after = rates[target] * violation(data, solution, target, site[target], cell, other)
            if change + least + max(after, 0.0) >= allowance:
                continue
            if onward == source:
                rest = rates[source] * violation(data, solution, source, site[source], other, cell)
            else:
                rest = relieved + penalty_change(
                    data, solution, multipliers, onward, other, NO_CELL
                )
            penalty = after + rest - paid
            change += penalty
            if change < allowance and traffic.periods:
                # The two cells stay apart, though each move alone counted on meeting the other.
                parted = multipliers.shares[0] * traffic_between(traffic, cell, other)
                parted *= 2 if onward == source else 1
                change, dearer = change + parted, dearer + parted
            if change < allowance:
                allowance, found = change, (index, onward, penalty, dearer)
    return found


@inner
def _exchange(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    cell: int,
    target: int,
    other: int,
    onward: int,
) -> bool:
    """Make both moves, or neither if that would empty a server or break a region."""
    if solution.size[solution.server[cell]] == 1:
        cell, target, other, onward = other, onward, cell, target
    source = solution.server[cell]
    if not may_move(data, solution, cell, target):
        return False
    move(data, traffic, solution, cell, target)
    made = may_move(data, solution, other, onward)
    move(data, traffic, solution, other if made else cell, onward if made else source)
    return made
