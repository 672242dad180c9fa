"""The moves worth trying in a stage of annealing.

Listing each cell's few best other servers makes a sweep cost about as much as the regions'
borders are long, whatever the number of servers.
"""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import FREE, NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import inner
from mecgeo.solver.core.objective import (
    Multipliers,
    Objective,
    cost_change,
    penalty_change,
    violation,
)
from mecgeo.solver.core.solution import Solution

_CHOICES = {False: 3, True: 5}
"""For pair traffic, and for workloads."""
_TEMPERATURES_BEHIND = 5.0
_WEIGHT_BEHIND = 0.05
"""A server is listed if it trails the cell's own by less than the sum of these two allowances,
and with workloads the penalty that the cell could spare its own server."""


class Neighbourhood(NamedTuple):
    """The list, as `cell` and `target`, and the scratch space for making it."""

    heat: Floats
    """By cell: its factor on the temperature, so that light cells do not churn for nothing."""
    peak: Floats
    """By cell: its highest workload, or its pair traffic."""
    bar: Floats
    merit: Floats
    choice: Ints
    """Cells x choices, with `merit`: the best other servers, −1 for none."""
    cell: Ints
    target: Ints
    first: Ints
    by_source: Ints
    """With `first`, in CSR form: the listed moves out of each server. Only with workloads."""


def neighbourhood_of(data: ProblemData, servers: int) -> Neighbourhood:
    """Make room for the list."""
    cells, choices = len(data.weights), _CHOICES[data.has_workloads]
    cell, target, by_source = np.empty((3, cells * (choices + 1)), np.int64)
    return Neighbourhood(
        heat=np.sqrt(np.maximum(data.activity, 0.01)),
        peak=data.workload.max(axis=1) if data.has_workloads else data.weights.copy(),
        bar=np.empty(cells),
        merit=np.empty((cells, choices)),
        choice=np.empty((cells, choices), np.int64),
        cell=cell,
        target=target,
        first=np.empty(servers + 2, np.int64),
        by_source=by_source,
    )


@inner
def list_moves(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    spread_at: Floats,
    multipliers: Multipliers,
    moves: Neighbourhood,
) -> None:
    """List the moves, valuing load at each server's present slope."""
    state, periods, cells = multipliers.state[0], traffic.periods, len(solution.server)
    bars, merits, choices = moves.bar, moves.merit, moves.choice
    multiplier, shares, last = state["spread_multiplier"], multipliers.shares, choices.shape[1] - 1
    for cell in range(cells):
        own = solution.server[cell]
        bar = -multiplier * spread_at[own, cell]
        for period in range(periods):
            link = solution.link[own, cell * periods + period]
            bar += shares[period] * multipliers.slope[own, period] * link
        bar -= _TEMPERATURES_BEHIND * state["temperature"] * moves.heat[cell]
        bar -= _WEIGHT_BEHIND * data.weights[cell] + multipliers.penalty[own] * moves.peak[cell]
        if solution.site[own] != objective.baseline[cell]:
            bar -= state["move_multiplier"]
        if data.min_load > 0:
            bar = -np.inf
        idle = data.activity[cell] == 0 and not data.contiguous
        bars[cell] = np.inf if idle or data.pinned[cell] != FREE else bar
        for rank in range(last + 1):
            merits[cell, rank], choices[cell, rank] = bar, -1
    for server in range(len(solution.site)):
        links, spreads, slope = solution.link[server], spread_at[server], multipliers.slope[server]
        for cell in range(cells):
            merit = -multiplier * spreads[cell]
            if periods == 1:  # the usual case, and far quicker without the loop
                merit += shares[0] * slope[0] * (links[cell] + traffic.inside[cell])
            else:
                for period in range(periods):
                    column = cell * periods + period
                    brings = links[column] + traffic.inside[column]
                    merit += shares[period] * slope[period] * brings
            if merit <= bars[cell] or solution.server[cell] == server:
                continue
            rank = last
            while rank > 0 and merit > merits[cell, rank - 1]:
                merits[cell, rank] = merits[cell, rank - 1]
                choices[cell, rank] = choices[cell, rank - 1]
                rank -= 1
            merits[cell, rank], choices[cell, rank] = merit, server
            bars[cell] = merits[cell, last]
    listed = 0
    for rank in range(last + 1):
        for cell in range(cells):
            if choices[cell, rank] >= 0:
                moves.cell[listed], moves.target[listed] = cell, choices[cell, rank]
                listed += 1
    state["listed"] = listed
    if data.has_workloads:
        _list_ways_out(data, traffic, solution, spread_at, multipliers, moves)
        _sort_by_source(solution, moves, state["listed"])


@inner
def _list_ways_out(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    spread_at: Floats,
    multipliers: Multipliers,
    moves: Neighbourhood,
) -> None:
    """The nearest servers may all be full: add each overloaded cell's best, penalties included."""
    state = multipliers.state[0]
    for cell, own in enumerate(solution.server):
        site = solution.site[own]
        if data.pinned[cell] != FREE or not violation(data, solution, own, site, NO_CELL, NO_CELL):
            continue
        best, chosen = np.inf, own
        for server in range(len(solution.site)):
            change = state["spread_multiplier"] * spread_at[server, cell]
            change += cost_change(data, traffic, solution, multipliers, cell, server)
            if server != own and (change < best or data.min_load > 0):
                change += penalty_change(data, solution, multipliers, server, cell, NO_CELL)
                if change < best:
                    best, chosen = change, server
        moves.cell[state["listed"]], moves.target[state["listed"]] = cell, chosen
        state["listed"] += chosen != own


@inner
def _sort_by_source(solution: Solution, moves: Neighbourhood, listed: int) -> None:
    first = moves.first
    for server in range(len(first)):
        first[server] = 0
    for index in range(listed):
        first[solution.server[moves.cell[index]] + 2] += 1
    for server in range(2, len(first)):
        first[server] += first[server - 1]
    for index in range(listed):
        source = solution.server[moves.cell[index]]
        moves.by_source[first[source + 1]] = index
        first[source + 1] += 1
