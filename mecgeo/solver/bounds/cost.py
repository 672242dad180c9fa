"""Lower bounds on cost that hold for any spread, and how periods are bounded."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Problem
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.plan import overloads
from mecgeo.solver.core.arrays import ProblemData

_MOST_SPECTRAL_CELLS = 1_500
"""Above this, the eigenvalues would need too large a dense matrix."""
_GROUPS = 3


class Group(NamedTuple):
    """Some periods' share of the time, their mean demand, and the mean of their cost floors."""

    share: float
    demand: sparse.csr_array
    floor: float


def period_groups(problem: Problem, worst: bool) -> list[Group]:
    """Group the periods from quiet to busy, or for the worst cost take the busiest alone.

    min(W, load) is concave, so a group costs at least what its mean demand would. Bounds on the
    groups therefore add up, and they see the overload at peak times that the overall mean hides.
    """
    if problem.workload is not None or len(problem.periods) == 1:
        return [Group(1.0, problem.demand, problem.cost_floor)]
    totals, weights = problem.period_totals, problem.period_weights
    floors = np.maximum(0.0, totals - problem.room - ROUNDING)
    if worst:
        return [Group(1.0, problem.periods[totals.argmax()], float(floors.max()))]
    groups, order = [], np.argsort(totals, kind="stable")
    for members in filter(len, np.array_split(order[weights[order] > 0], _GROUPS)):
        shares = weights[members] / weights[members].sum()
        parts = (problem.periods[t] * share for t, share in zip(members, shares, strict=True))
        demand = sum(parts, sparse.csr_array(problem.demand.shape))
        groups.append(Group(float(weights[members].sum()), demand, float(shares @ floors[members])))
    return groups


def cost_bound(problem: Problem, data: ProblemData) -> float:
    """The largest of the cost floor, the cells' own overload and a bound from eigenvalues."""
    if data.has_workloads:
        return 0.0
    capacity = float(data.capacity[data.allowed].max())
    # min(W, load) is concave, so what bounds the mean demand's cost also bounds that of periods.
    own_overload = float(overloads(problem.demand.diagonal(), capacity).sum())
    cost = max(own_overload, 1 - _most_served(problem, capacity)) - ROUNDING
    return max(problem.cost_floor, cost)


def _most_served(problem: Problem, capacity: float) -> float:
    """Bound Σ min(W, load) by the eigenvalues λ_2 ≥ λ_3 ≥ ... of the normalised demand.

    Let a server's volume v be its share of all the ends of transactions. Any r servers, by falling
    volume, then carry at most Σ_j (v_j² + λ_(j+1) v_j). Take any threshold τ: each server above
    it serves at most W and uses up τ of the volume, and the sum for the others is convex, so it
    peaks when as many as possible have volume τ. The best threshold gives the bound.
    """
    if problem.cells > _MOST_SPECTRAL_CELLS:
        return 1.0
    active = np.flatnonzero(problem.weights > 0)
    ends = problem.demand[active][:, active].toarray()
    ends[np.diag_indices_from(ends)] *= 2
    root = np.sqrt(ends.sum(axis=1))
    falling = np.linalg.eigvalsh(ends / root / root[:, None])[::-1]
    values = np.zeros(problem.servers)
    values[: len(falling) - 1] = np.clip(falling[1 : problem.servers + 1], 0.0, 1.0)
    thresholds = np.geomspace(0.25 / problem.servers, 1.0, 200)
    return min(1.0, *(_served_at(tau, values, capacity) for tau in thresholds))


def _served_at(tau: float, values: Floats, capacity: float) -> float:
    servers = len(values)
    large = np.arange(min(servers, int(1 / tau + ROUNDING)) + 1)[:, None]
    rank = np.arange(servers)
    volume = np.clip(1 - (large + rank) * tau, 0.0, tau) * (rank < servers - large)
    return float((large[:, 0] * capacity + (volume * (volume + values)).sum(axis=1)).max())
