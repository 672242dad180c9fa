"""Turn a draft assignment into one that keeps the rules, changing little."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from mecgeo.model import Ints
from mecgeo.solver.core.arrays import FREE, ProblemData, distances_of, nearest_usable
from mecgeo.solver.rules.contiguity import make_contiguous


def repair(
    data: ProblemData, sites: Ints, random: np.random.Generator, draft: Ints | None = None
) -> Ints | None:
    """Assign every cell to one of `sites`, each of them used; None if no way was found.

    Cells that the draft leaves `FREE`, or gives to another site or to one that they may not use,
    go to their nearest usable site. Without a draft, all do.
    """
    assignment = np.full(len(data.weights), FREE, np.int64) if draft is None else draft.copy()
    closed = np.ones(len(data.allowed) + 1, bool)  # the last entry is that of FREE
    closed[sites] = False
    unassigned = np.flatnonzero(closed[assignment] | ~data.usable.kept_by(assignment))
    assignment[unassigned] = nearest_usable(data, unassigned, sites)
    assignment = np.where(data.pinned == FREE, assignment, data.pinned)
    if not data.usable.kept_by(assignment).all():
        return None
    if not _fill_empty_servers(data, sites, assignment):
        return None
    return make_contiguous(data, sites, assignment, random) if data.contiguous else assignment


def _fill_empty_servers(data: ProblemData, sites: Ints, assignment: Ints) -> bool:
    """Match each server with a cell of its own, at the least extra spread."""
    if np.bincount(assignment, minlength=len(data.allowed))[sites].all():
        return True
    unpinned, cells = np.setdiff1d(sites, data.pinned), np.flatnonzero(data.pinned == FREE)
    if len(unpinned) > len(cells):
        return False
    distance = data.distance[np.ix_(cells, unpinned)].T
    longer = distance - distances_of(data, assignment)[cells]
    # The small terms decide among cells without demand, and leave cells where they are in a tie.
    extra = (data.weights[cells] + 1e-12) * np.maximum(longer, 0.0)
    extra += 1e-18 * (assignment[cells] != unpinned[:, None])
    try:
        servers, chosen = linear_sum_assignment(
            np.where(data.usable.at(cells, unpinned[:, None]), extra, np.inf)
        )
    except ValueError:
        return False
    assignment[cells[chosen]] = unpinned[servers]
    return True
