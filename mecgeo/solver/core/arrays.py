"""A Problem as plain arrays, for the kernels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.numbers import frozen
from mecgeo.model.types import Flags
from mecgeo.model.usable import UsablePairs, usable_pairs, usable_sites
from mecgeo.solver.core.kernel import int64

FREE = -1
"""No site: for a cell that is not pinned, or that a draft assignment has yet to place."""
NO_CELL = int64(-1)
"""As a row of `ProblemData.workload`, the zeros after the last cell."""
SLACK = 1 + 2e-9
"""The checker lets a load pass its limit by less than this factor."""

_ALL = slice(None)
_FIT = 1e-10
"""A load may miss its limits by this share, which is rounding. The checker allows more."""
_STAND_IN = 1e4
"""A distance this many times longer than any other is a planner's way to write "no route"."""


class ProblemData(NamedTuple):
    """Distances, weights, workloads and rules. All are finite."""

    distance: Floats
    longest: float
    """The longest distance that does not stand for "no route"."""
    stand_ins: bool
    """Whether some do."""
    weights: Floats
    activity: Floats
    """By cell, relative to the mean: how much its moves matter. 0 for an idle cell."""
    sectors: Ints
    """By cell: how many of the planner's cells it stands for."""
    capacity: Floats
    """By candidate: W, for the traffic with both ends on a server. Handovers never reach it."""
    has_workloads: bool
    """If so, the limits on load are rules. If not, the traffic is between pairs of cells."""
    workload: Floats
    """Cells + 1 x periods, in the planner's unit. Pair traffic has no such periods."""
    max_load: Floats
    min_load: float
    required: Flags
    allowed: Flags
    pinned: Ints
    usable: UsablePairs
    contiguous: bool
    neighbour_start: Ints
    neighbour: Ints
    """With `neighbour_start`, the adjacency matrix in CSR form. Empty unless `contiguous`."""
    island: Ints
    site_price: Floats
    distance_price: float
    """The price of a unit of spread, on the scale of `site_price`. Both are 0 without prices."""


class Traffic(NamedTuple):
    """Demand or handovers in CSR form. With P periods, column `cell * P + period` is one period's.

    With no periods there is no traffic, and a search lowers spread alone.
    """

    start: NDArray[np.uint32]
    column: NDArray[np.uint32]
    amount: Floats
    inside: Floats
    """The diagonal, by column."""
    periods: int


def problem_data(problem: Problem, sectors: Ints | None = None) -> ProblemData:
    """Lay out a problem's rules. A site that could serve no cell counts as not allowed."""
    distance, longest, top = problem.remembered("finite", None, lambda: _finite(problem))
    required = np.zeros(problem.candidates, bool)
    required[list(problem.required_sites)] = True
    usable = usable_pairs(problem)
    allowed = usable_sites(problem, usable)
    pinned = np.full(problem.cells, FREE, np.int64)
    pinned[list(problem.pinned)] = list(problem.pinned.values())
    adjacency, island = problem.contiguous, np.zeros(problem.cells)
    if adjacency is None:
        adjacency = sparse.csr_array((problem.cells, problem.cells))
    else:
        island = connected_components(adjacency, directed=False)[1]
    workload = np.zeros((problem.cells + 1, 0))
    activity = problem.weights / problem.weights.mean()
    # No load exceeds its period's total, and a finite capacity keeps the arithmetic simple.
    capacity = max_load = np.minimum(problem.capacity, 2 * problem.period_totals.max())
    if problem.workload is not None:
        workload = np.r_[problem.workload.T, np.zeros((1, len(problem.workload)))].copy()
        ample = 2 * workload.sum(axis=0).max() + problem.min_load
        capacity, max_load = np.full(len(capacity), 2.0), np.minimum(problem.max_load, ample)
        allowed &= max_load * (1 + _FIT) >= max(problem.min_load, workload[:-1].max(axis=1).min())
        if problem.demand.nnz:
            activity = (activity + problem.demand.sum(axis=1) * problem.cells / 2) / 2
        activity = activity + 1e-9 * workload[:-1].any(axis=1)
    return ProblemData(
        distance=frozen(distance),
        longest=longest,
        stand_ins=problem.no_route or longest < top,
        weights=frozen(problem.weights),
        activity=activity,
        sectors=np.ones(problem.cells, np.int64) if sectors is None else sectors,
        capacity=capacity,
        has_workloads=problem.workload is not None,
        workload=workload,
        max_load=max_load * (1 + _FIT),
        min_load=problem.min_load * (1 - _FIT),
        required=required,
        allowed=allowed,
        pinned=pinned,
        usable=usable,
        contiguous=problem.contiguous is not None,
        neighbour_start=adjacency.indptr.astype(np.int64),
        neighbour=adjacency.indices.astype(np.int64),
        island=island.astype(np.int64),
        site_price=np.zeros(problem.candidates),
        distance_price=0.0,
    )


def _finite(problem: Problem) -> tuple[Floats, float, float]:
    """The distances without infinities, the longest real one, and the largest that was finite."""
    distance = problem.distance
    top = longest = float(
        distance.max(where=distance < np.inf, initial=0) if problem.no_route else distance.max()
    )
    for rows in (distance[:: max(1, len(distance) // 64)], distance):  # a sample rules most out
        longest = float(rows.max(where=rows < top / 10, initial=0))
        if not 0 < longest < top / _STAND_IN:
            longest = top
            break
    return np.minimum(distance, 2 * top + 1) if problem.no_route else distance, longest, top


def traffic_of(periods: Sequence[sparse.csr_array]) -> Traffic:
    """Lay out symmetric demand matrices, one for each period."""
    count, matrix = len(periods), periods[0]
    if not any(period.nnz for period in periods):
        return no_traffic(matrix.shape[0])
    column = matrix.indices
    if count > 1:
        matrix = sparse.hstack(periods, format="csr")
        period, cell = np.divmod(matrix.indices, matrix.shape[0])
        column = cell * count + period
    return Traffic(
        start=matrix.indptr.astype(np.uint32),
        column=column.astype(np.uint32),
        amount=frozen(matrix.data),
        inside=np.stack([each.diagonal() for each in periods], axis=1).ravel(),
        periods=count,
    )


def filled_out(traffic: Traffic) -> Traffic:
    """The same traffic with zeros in the gaps of its fuller rows, which makes moves quicker."""
    width, lengths = len(traffic.inside), np.diff(traffic.start).astype(np.int64)
    full = lengths > width / 4
    if not full.any() or len(lengths) * width > 4_000_000:  # It would no longer stay in a cache.
        return traffic
    entries = np.repeat(np.arange(len(lengths)) * width, lengths) + traffic.column
    amounts, kept = np.zeros(len(lengths) * width), np.repeat(full, width)
    amounts[entries], kept[entries] = traffic.amount, True
    columns = np.tile(np.arange(width, dtype=np.uint32), len(lengths))[kept]
    start = np.append(0, np.cumsum(np.where(full, width, lengths))).astype(np.uint32)
    return traffic._replace(start=start, column=columns, amount=frozen(amounts[kept]))


def no_traffic(cells: int) -> Traffic:
    """For a search that lowers spread alone."""
    start, column = np.zeros(cells + 1, np.uint32), np.zeros(0, np.uint32)
    return Traffic(start, column, frozen(np.zeros(0)), np.zeros(0), 0)


def part_of(
    data: ProblemData, traffic: Traffic, cells: Ints, sites: Ints
) -> tuple[ProblemData, Traffic]:
    """Some cells and sites alone, both in rising order. The sites include those pinned to."""
    index = np.full(len(data.weights), -1)
    index[cells] = np.arange(len(cells))
    pinned = data.pinned[cells]
    neighbour_start, _, neighbour = _among(data.neighbour_start, data.neighbour, cells, index, 1)
    part = data._replace(
        distance=frozen(data.distance[np.ix_(cells, sites)]),
        weights=frozen(data.weights[cells]),
        activity=data.activity[cells] / (data.activity[cells].mean() or 1.0),
        sectors=data.sectors[cells],
        capacity=data.capacity[sites],
        workload=data.workload[np.append(cells, NO_CELL)],
        max_load=data.max_load[sites],
        site_price=data.site_price[sites],
        required=data.required[sites],
        allowed=data.allowed[sites],
        pinned=np.where(pinned == FREE, FREE, np.searchsorted(sites, pinned)),
        usable=data.usable.part(cells, sites),
        neighbour_start=neighbour_start,
        neighbour=neighbour,
        island=np.unique(data.island[cells], return_inverse=True)[1],
    )
    if not (periods := traffic.periods):
        return part, no_traffic(len(cells))
    start, entries, column = _among(traffic.start, traffic.column, cells, index, periods)
    amount, inside = frozen(traffic.amount[entries]), traffic.inside.reshape(-1, periods)[cells]
    rows, columns = start.astype(np.uint32), column.astype(np.uint32)
    return part, Traffic(rows, columns, amount, inside.ravel(), periods)


def _among(
    start: NDArray[np.integer], column: NDArray[np.integer], cells: Ints, index: Ints, periods: int
) -> tuple[Ints, Ints, Ints]:
    """Of a CSR matrix: the row starts, entries and columns that lie among some cells."""
    first = start[cells].astype(np.int64)
    offsets = np.append(0, np.cumsum(start[cells + 1] - first))
    entries = np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], np.diff(offsets))
    cell, period = np.divmod(column[entries], periods)
    kept = np.flatnonzero(index[cell] >= 0)
    return np.searchsorted(kept, offsets), entries[kept], index[cell[kept]] * periods + period[kept]


def assignable(data: ProblemData, cells: slice = _ALL) -> Flags:
    """Cells x candidates: the usable pairs whose site is allowed, and could carry that cell."""
    pairs = data.usable.table[data.usable.row[cells]]
    pairs &= data.allowed
    pairs &= data.workload[:-1][cells].max(axis=1, initial=0)[:, None] <= data.max_load
    return pairs


def nearest_usable(data: ProblemData, cells: Ints, sites: Ints) -> Ints:
    """For each of some cells, the nearest of some sites that is in its reach, if any is."""
    distance = data.distance[cells[:, None], sites]
    if data.usable.limited:
        distance[~data.usable.at(cells[:, None], sites)] = np.inf
    return sites[distance.argmin(axis=1)]


def distances_of(data: ProblemData, assignment: Ints) -> Floats:
    """The distance from each cell to its site."""
    return data.distance[np.arange(len(assignment)), assignment]


def spread_of(data: ProblemData, assignment: Ints) -> float:
    """The spread of an assignment, for decisions within the search."""
    return float((data.weights * distances_of(data, assignment)).sum())


def spread_with_every_site(data: ProblemData) -> float:
    """The spread if every allowed site were open, which no plan goes below."""
    return float(data.weights @ data.distance.min(axis=1, where=data.allowed, initial=np.inf))


def peak_load(data: ProblemData) -> float:
    """The workload that the servers must hold between them."""
    return float(data.workload.sum(axis=0).max(initial=0))


def sites_of(assignment: Ints) -> Ints:
    """The sites in use, in rising order."""
    return np.flatnonzero(np.bincount(assignment))
