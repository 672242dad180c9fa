"""Which sites a cell may use, by its routes, its distance limit, its pin and the forbidden sites.

The solver learns of those rules from here alone. The checker reads them from the problem itself.
A limit that holds only for a share of the traffic rules no site out.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mecgeo.model.coverage import lifted, own_limits
from mecgeo.model.numbers import frozen
from mecgeo.model.problem import Problem
from mecgeo.model.types import Flags, Floats, Ints

_ANY_ROUTE = np.finfo(float).max


class UsablePairs(NamedTuple):
    """A site may serve a cell if `table[row[cell], site]`.

    Unless `limited`, the cells without a pin share one row, so the table takes next to no memory.
    """

    table: Flags
    row: Ints
    limited: bool
    """Whether there is a distance limit, or a missing route."""

    def at(self, cells: Any, sites: Any) -> Flags:
        """For indices of cells and of sites, which broadcast as in `distance[cells, sites]`."""
        return self.table[self.row[cells], sites]

    def kept_by(self, assignment: Ints) -> Flags:
        """By cell: whether it may use the site that it is given."""
        return self.table[self.row, assignment]

    def part(self, cells: Ints, sites: Ints) -> "UsablePairs":
        """For some cells and sites alone."""
        rows, row = np.unique(self.row[cells], return_inverse=True)
        table = frozen(self.table[np.ix_(rows, sites)])
        return self._replace(table=table, row=row)


def distance_limits(problem: Problem) -> Floats:
    """By cell: the longest distance to its server. It is finite, so a missing route exceeds it."""
    return own_limits(lifted(problem))


def backup_limits(problem: Problem) -> Floats:
    """By cell: the longest distance to the site that serves it in a failure. It is finite too."""
    if (limit := lifted(problem).backup_distance) is None:
        return distance_limits(problem)
    return np.minimum(np.full(problem.cells, _ANY_ROUTE), limit)


def backup_pairs(problem: Problem) -> Flags:
    """Cells x candidates: where a cell may be backed up. A pin holds for its server alone."""
    return (problem.distance <= backup_limits(problem)[:, None]) & permitted_sites(problem)


def usable_pairs(problem: Problem) -> UsablePairs:
    """Apply all four rules. A pin to a site that the others rule out leaves its cell none."""
    limits, sites = distance_limits(problem), permitted_sites(problem)
    cells, pins = np.array(list(problem.pinned.items()), np.int64).reshape(-1, 2).T
    if limited := problem.no_route or bool(limits.min() < _ANY_ROUTE):
        table = np.less_equal(problem.distance, limits[:, None], order="C")
        row = np.arange(problem.cells)
        table &= sites
    else:
        pinned_sites, place = np.unique(pins, return_inverse=True)
        table, row = np.tile(sites, (1 + len(pinned_sites), 1)), np.zeros(problem.cells, np.int64)
        row[cells] = 1 + place
    kept = table[row[cells], pins]
    table[row[cells]] = False
    table[row[cells], pins] = kept
    return UsablePairs(frozen(table), row, limited)


def usable_sites(problem: Problem, pairs: UsablePairs) -> Flags:
    """By candidate: whether it is not forbidden, and within reach of some cell, pinned or not."""
    pinned = list(problem.pinned)
    reach = problem.distance[pinned] <= distance_limits(problem)[pinned, None]
    return (pairs.table.any(axis=0) | reach.any(axis=0)) & permitted_sites(problem)


def permitted_sites(problem: Problem) -> Flags:
    """By candidate: whether it is not forbidden."""
    return ~np.isin(np.arange(problem.candidates), problem.forbidden_sites)


def in_reach(problem: Problem) -> str:
    """The words, if any, that say how far a server reaches."""
    limits = distance_limits(problem)
    if limits.min() < limits.max():
        return f" within their own limit on {problem.distance_name}"
    if limits[0] == _ANY_ROUTE:
        return ""
    return f" within the {_limit_name(problem, limits)} of {problem.distance_text(limits[0])}"


def _limit_name(problem: Problem, limits: Floats) -> str:
    own = np.all(limits == problem.backup_distance) and np.any(limits != problem.max_distance)
    return f"{'backup' if own else 'maximum'} {problem.distance_name}"


def out_of_reach(problem: Problem, usable: UsablePairs) -> Iterator[str]:
    """Say why distance leaves some cells without a usable site, and what to relax."""
    if not usable.limited or usable.table.any(axis=1).all():
        return
    distance, text, limits = problem.distance, problem.distance_text, distance_limits(problem)
    permitted = permitted_sites(problem)
    nearest = distance.min(axis=1, where=permitted, initial=np.inf)
    if permitted.any() and np.isinf(nearest).any():
        yield (
            "These cells have no route to any allowed site: "
            f"{problem.cells_text(np.flatnonzero(np.isinf(nearest)))}. Add routes or sites for "
            "them, or leave them out."
        )
    if cut_off := [c for c, s in problem.pinned.items() if distance[c, s] == np.inf]:
        yield (
            f"These cells have no route to the site that they are pinned to: "
            f"{problem.cells_text(cut_off)}. Unpin them, or add routes."
        )
    name = _limit_name(problem, limits)
    if far := {c: distance[c, s] for c, s in problem.pinned.items() if distance[c, s] > limits[c]}:
        yield (
            f"These cells are pinned to sites further away than the {name} of "
            f"{text(limits[list(far)].min())}: {problem.cells_text(far)}. Unpin them, or raise "
            f"the {name} above {text(max(far.values()))}."
        )
    if permitted.any() and len(beyond := np.flatnonzero(nearest > limits)):
        yield (
            f"These cells have no allowed site{in_reach(problem)}: {problem.cells_text(beyond)}. "
            f"Raise the {name} above {text(nearest[beyond].max())}, or allow or add "
            "sites near them."
        )
