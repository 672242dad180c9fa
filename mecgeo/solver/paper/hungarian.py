"""Phase 3: give each group of cells the best site, by the Hungarian method."""

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from mecgeo.model import Ints, Plan
from mecgeo.solver.core.arrays import FREE, ProblemData, distances_of, nearest_usable

_ROUNDING = 1e-12


def hungarian(data: ProblemData, plan: Plan, discount: float = 0.0) -> Ints:
    """Minimise spread over all placements that keep the rules and add no overload.

    Spread at a required site counts less by the share `discount`.
    """
    assignment, loads = plan.assignment, plan.period_loads.max(axis=0)
    sites, server = np.unique(assignment, return_inverse=True)
    cells, servers = len(server), len(sites)
    groups = sparse.csr_array((data.weights, (server, np.arange(cells))), (servers, cells))
    spread = groups @ data.distance  # equation 14
    spread[:, data.required] *= 1 - discount
    capacity, rounding = (data.max_load, 0.0) if data.has_workloads else (data.capacity, _ROUNDING)
    barred = capacity < np.minimum(loads, capacity[sites])[:, None] - rounding
    barred |= ~data.allowed
    barred[server[data.pinned != FREE]] = True
    if data.usable.limited:
        for group in range(servers):
            barred[group] |= ~data.usable.table[data.usable.row[server == group]].all(axis=0)
    barred[np.arange(servers), sites] = False
    # A bonus larger than any difference in spread keeps the required sites in use.
    bonus = 2 * spread.max(axis=1).sum() + _ROUNDING
    _, placed = linear_sum_assignment(np.where(barred, np.inf, spread - bonus * data.required))
    rows = np.arange(servers)
    if spread[rows, placed].sum() < spread[rows, sites].sum() * (1 - _ROUNDING):
        assignment = placed[server].astype(np.int64)
    return settle_idle_cells(data, assignment)


def settle_idle_cells(data: ProblemData, assignment: Ints) -> Ints:
    """Give cells without demand to their nearest server. No figure changes, only the map."""
    idle = (data.activity == 0) & (data.pinned == FREE)
    if data.contiguous or not idle.any():
        return assignment
    sites = np.unique(assignment)
    for site in np.setdiff1d(sites, assignment[~idle]):
        own = np.flatnonzero(assignment == site)
        idle[own[distances_of(data, assignment)[own].argmin()]] = False
    settled = assignment.copy()
    settled[idle] = nearest_usable(data, np.flatnonzero(idle), sites)
    return settled
