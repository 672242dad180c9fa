"""A share of the traffic within the distance limit, as problems in which each limit is a rule.

Lifting the limit of some cells, which carry no more than the rest of the traffic, gives a problem
whose every plan keeps the share. That is what the searches solve. It is a narrower problem, so
nothing that is proven of it holds for the share. Proofs lift the limit of all cells.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mecgeo.model.numbers import frozen
from mecgeo.model.problem import Problem
from mecgeo.model.types import Flags, Floats

SHARE_ROUNDING = 1e-9
"""A sum of traffic may miss its share by this much."""


def has_level(problem: Problem) -> bool:
    """Whether it sets a share, or asks for the highest share or the least distance."""
    return problem.coverage is not None or problem.least_distance


def counted_shares(problem: Problem) -> Floats:
    """By cell: its share of the mean traffic. Where no share is set, idle cells count as well."""
    traffic = np.ones(problem.cells) if problem.coverage is None else problem.cell_traffic
    return traffic / (traffic.sum() or 1.0)


def own_limits(problem: Problem) -> Floats:
    """By cell: the distance within which it counts as covered. A missing route exceeds it."""
    limits = np.full(problem.cells, np.finfo(float).max)
    for limit in (problem.max_distance, problem.backup_distance if problem.survive else None):
        limits = limits if limit is None else np.minimum(limits, limit)
    return limits


def lifted(problem: Problem) -> Problem:
    """Without the limits that hold only for a share. It remembers the problem as `whole`."""
    if problem.coverage is None:
        return problem
    none = dict.fromkeys(("coverage", "max_distance", "backup_distance"))
    return problem.derived(**none, least_distance=False, whole=problem)


def held(problem: Problem, cells: Flags, longest: float = math.inf) -> Problem:
    """Some cells keep their limits, and in normal operation `longest` too. Others need a route."""

    def for_them(limit: Any) -> Any:
        limits = np.where(cells, math.inf if limit is None else limit, math.inf)
        return frozen(limits) if (limits != limits[0]).any() else float(limits[0])

    own, backup = problem.max_distance, problem.backup_distance
    if backup is not None or longest < math.inf:
        backup = for_them(own if backup is None else backup)
    limit = for_them(longest if own is None else np.minimum(own, longest))
    other = problem.replace(max_distance=limit, coverage=None)
    return other.derived(backup_distance=backup)


def at_level(problem: Problem, share: Any, longest: float) -> Problem:
    """With numbers in place of "most" and "least". A `share` of None is a rule for every cell."""
    return held(problem, np.ones(problem.cells, bool), longest).derived(coverage=share)


def by_whole_masts(problem: Problem, cells: Flags) -> Flags:
    """Under a rule on failures a mast moves as one, so it is covered only if all its cells are."""
    if problem.masts is None or not problem.survive:
        return cells
    return (np.bincount(problem.masts, ~cells) == 0)[problem.masts]


def missed(problem: Problem, limits: Floats) -> Floats:
    """Masts x candidates: the share of all traffic that would be beyond these limits there."""
    mast = np.arange(problem.cells) if problem.masts is None else problem.masts
    traffic, table = counted_shares(problem), np.zeros((mast.max() + 1, problem.candidates))
    np.add.at(table, mast, (problem.distance > limits[:, None]) * traffic[:, None])
    return (
        np.where(table > 0, np.bincount(mast, traffic)[:, None], 0.0) if problem.survive else table
    )


def distance_for(reach: Floats, traffic: Floats, share: float) -> float:
    """The shortest distance within which this share of the traffic lies.

    >>> distance_for(np.array([5.0, 1, 9]), np.array([0.3, 0.6, 0.1]), 0.9)
    5.0
    """
    order = np.argsort(reach, kind="stable")
    place = int(np.searchsorted(np.cumsum(traffic[order]), share - SHARE_ROUNDING))
    return float(reach[order[min(place, len(order) - 1)]])


def share_text(share: float, rounded: Callable[[float], int] = math.floor) -> str:
    """A share, rounded to the side where it holds: down for a plan's, and up for a bound.

    >>> share_text(0.95), share_text(0.949999), share_text(0.94991, math.ceil)
    ('95%', '94.99%', '95%')
    """
    return f"{rounded(round(share * 1e4, 5)) / 100:g}%"


def within_text(problem: Problem) -> str:
    """Words for where the covered traffic is."""
    limit = problem.max_distance
    own = "the cells' own limits" if isinstance(limit, np.ndarray) else "reach"
    text = problem.distance_text(limit) if isinstance(limit, float) else own
    return f"within {text}" + " and protected in every failure" * bool(problem.survive)
