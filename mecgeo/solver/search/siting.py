"""Moving whole servers between the stages of an annealing run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import FREE, ProblemData
from mecgeo.solver.core.kernel import inline, inner
from mecgeo.solver.core.objective import FIXED_SITE_DISCOUNT, Multipliers, site_cost
from mecgeo.solver.core.solution import Solution


class SiteTables(NamedTuple):
    """Equation 14's matrix, brought up to date from only the cells that moved."""

    spread: Floats
    """Servers x candidates."""
    conflicts: NDArray[np.int32]
    """Servers x candidates: how many of the server's cells rule that site out."""
    counted: Ints
    """By cell: the server whose rows hold it, or −1."""
    holder: Ints
    """By candidate: its server, or −1."""
    spread_at: Floats
    """Servers x cells: what the cell would add to the spread there; inf if it may not go."""


def site_tables_of(data: ProblemData, solution: Solution) -> SiteTables:
    """Make room for the tables, which `resite` fills."""
    (cells, candidates), servers = data.distance.shape, len(solution.site)
    return SiteTables(
        spread=np.zeros((servers, candidates)),
        conflicts=np.zeros((servers, candidates), np.int32),
        counted=np.full(cells, -1, np.int64),
        holder=np.full(candidates, -1, np.int64),
        spread_at=np.empty((servers, cells)),
    )


@inner
def resite(
    data: ProblemData, solution: Solution, tables: SiteTables, multipliers: Multipliers, stay: bool
) -> None:
    """Move each server to its best site, trading with the server there if it is taken.

    The best site has the lowest cost + λ x spread. With `stay`, the servers stay where they are.
    """
    for server, site in enumerate(solution.site):
        if tables.holder[site] != server:
            _place(data, solution, tables, server, site)
    if stay:
        return
    multiplier = multipliers.state[0]["spread_multiplier"]
    for cell in range(len(solution.server)):
        if tables.counted[cell] != solution.server[cell]:
            if tables.counted[cell] >= 0:
                _count(data, tables, cell, tables.counted[cell], -1.0)
            tables.counted[cell] = solution.server[cell]
            _count(data, tables, cell, solution.server[cell], 1.0)
    for server in range(len(solution.site)):
        old = chosen = solution.site[server]
        here = _cost_at(data, solution, tables, multipliers, server, old)
        best = -1e-9 * multiplier * tables.spread[server, old] - 1e-15
        for site in range(len(tables.holder)):
            other = tables.holder[site]
            if not data.allowed[site] or (other < 0 and data.required[old]):
                continue
            change = _cost_at(data, solution, tables, multipliers, server, site) - here
            if other >= 0:
                change += _cost_at(data, solution, tables, multipliers, other, old)
                change -= _cost_at(data, solution, tables, multipliers, other, site)
            if change < best:
                best, chosen = change, site
        if chosen != old:
            other, tables.holder[old] = tables.holder[chosen], -1
            _place(data, solution, tables, server, chosen)
            if other >= 0:
                _place(data, solution, tables, other, old)


@inline
def _cost_at(
    data: ProblemData,
    solution: Solution,
    tables: SiteTables,
    multipliers: Multipliers,
    server: int,
    site: int,
) -> float:
    if tables.conflicts[server, site] > 0:
        return np.inf
    spread = multipliers.state[0]["spread_multiplier"] * tables.spread[server, site]
    if data.required[site] and not (data.has_workloads or data.distance_price):
        spread *= 1 - FIXED_SITE_DISCOUNT
    return site_cost(data, solution, multipliers, server, site) + spread


@inner
def _count(data: ProblemData, tables: SiteTables, cell: int, server: int, sign: float) -> None:
    row, spread, weight = data.distance[cell], tables.spread[server], data.weights[cell] * sign
    for site in range(len(row)):
        spread[site] += weight * row[site]
    if data.usable.limited or data.pinned[cell] != FREE:
        usable = data.usable.table[data.usable.row[cell]]
        for site in range(len(row)):
            if not usable[site]:
                tables.conflicts[server, site] += 1 if sign > 0 else -1


@inner
def _place(
    data: ProblemData, solution: Solution, tables: SiteTables, server: int, site: int
) -> None:
    solution.site[server], tables.holder[site] = site, server
    for cell in range(len(solution.server)):
        tables.spread_at[server, cell] = data.weights[cell] * data.distance[cell, site]
    for cell in range(len(solution.server) if data.usable.limited else 0):
        if not data.usable.table[data.usable.row[cell], site]:
            tables.spread_at[server, cell] = np.inf
