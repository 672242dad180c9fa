"""Which of a plan's other servers take over the cells of one that fails."""

import heapq
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.model import Floats, Ints, Plan, Problem
from mecgeo.model.failures import failure_limits
from mecgeo.model.masts import merged
from mecgeo.model.types import Flags
from mecgeo.solver.programs.placement import place_all
from mecgeo.threads import Advance, ignore

NOWHERE = -1
_CHOICES = 3
_PASSES = 4
_GAIN = 1e-12
_FIT = 1 + 1e-10


def stand_in(distance: Floats) -> float:
    """The least value in a planner's table that can only mean "no route"; infinite if none does.

    It stands far above the rest: 3 times above many values or 20 times above a few, if it is
    repeated, and otherwise 1,000 times.

    >>> stand_in(np.array([1.0, 2.5, 999, 999])), stand_in(np.array([1.0, 1, 5, 5]))
    (999.0, inf)
    """
    values, counts = np.unique(distance[np.isfinite(distance) & (distance > 0)], return_counts=True)
    needed = np.where(counts[1:] > 1, np.where(np.arange(1, len(values)) >= 20, 3, 20), 1_000)
    # A gap among the smallest values only parts cells at a site from the others.
    above = values[:-1] >= np.median(distance.min(axis=-1))
    gaps = np.flatnonzero((values[1:] >= needed * values[:-1]) & above)
    return float(values[gaps[0] + 1]) if len(gaps) else np.inf


class Backups:
    """Finds backups mast by mast, where masts stay whole. Servers are positions in `plan.sites`."""

    def __init__(self, problem: Problem, plan: Plan, no_route_from: float = np.inf) -> None:
        server = np.searchsorted(plan.sites, plan.assignment)
        self._group = np.arange(problem.cells)
        whole = problem.replace(pinned=None, max_distance=None, survive=None).derived(graph=None)
        if problem.masts is not None:  # A mast that the plan splits moves in those parts.
            whole = whole.replace(masts=(problem.masts * len(plan.sites) + server).tolist())
            self._group = self._group if whole.masts is None else whole.masts
        self._problem, self._plan = merged(whole), plan
        self._first = np.unique(self._group, return_index=True)[1]
        self._server = server[self._first]
        self._distance, self._no_route_from = problem.distance, no_route_from
        self._limits = failure_limits(problem)[self._first]

    def options(
        self, failed: int, advance: Advance = ignore, shunned: Flags | None = None
    ) -> Iterator[Ints]:
        """Yield each cell's server after a failure, or `NOWHERE`, in a few ways to be scored.

        `shunned` is cells x servers. Such a server takes a cell only if no other does.
        """
        displaced = np.flatnonzero(self._server == failed)
        reach = first = self._in_reach(self._distances(failed, displaced), displaced)
        if shunned is not None:
            first = np.where(shunned[self._first[displaced]], np.inf, reach)
        sizes, room = self._sizes_and_room(displaced, self._plan.capacities)
        for labels in self._ways(failed, displaced, first, sizes, room, advance):
            labels[displaced] = _topped_up(labels[displaced], reach, sizes, room)
            yield labels[self._group]

    def wanted(self, failed: int, servers: Ints, capacities: Floats) -> Ints:
        """Give the cells that one of the `options` leaves out the server that would do for them.

        That is one in reach with room under these larger capacities, or else the nearest.
        """
        displaced, labels = np.flatnonzero(self._server == failed), servers[self._first]
        distances = self._distances(failed, displaced)
        reach = self._in_reach(distances, displaced)
        found = _topped_up(labels[displaced], reach, *self._sizes_and_room(displaced, capacities))
        nearest = np.where(np.isfinite(distances).any(axis=1), distances.argmin(axis=1), NOWHERE)
        labels[displaced] = np.where(found == NOWHERE, nearest, found)
        return labels[self._group]

    def _sizes_and_room(self, displaced: Ints, capacities: Floats) -> tuple[Floats, Floats]:
        if (workload := self._problem.workload) is None:
            return np.zeros((len(displaced), 1)), np.full((len(capacities), 1), np.inf)
        room = np.maximum(0.0, capacities * _FIT - self._plan.period_loads)
        return workload[:, displaced].T, room.T

    def _ways(
        self,
        failed: int,
        displaced: Ints,
        reach: Floats,
        sizes: Floats,
        room: Floats,
        advance: Advance,
    ) -> Iterator[Ints]:
        problem, labels = self._problem, np.where(self._server == failed, NOWHERE, self._server)
        if problem.contiguous is not None:
            _grow(problem.contiguous, labels, displaced, reach, sizes, room.copy())
            placed = labels[displaced] != NOWHERE
            left = _room_left(room, labels[displaced], sizes)
            labels[displaced[~placed]] = _packed(reach[~placed], sizes[~placed], left, advance)
            yield labels.copy()
            if problem.workload is None or (labels != NOWHERE).all():
                return
        labels[displaced] = _packed(reach, sizes, room, advance)
        yield labels.copy()
        if problem.contiguous is None and problem.demand.nnz:
            yield self._cheaper(labels, displaced, reach, sizes, room, failed)

    def _distances(self, failed: int, displaced: Ints) -> Floats:
        """Displaced masts x servers: the distance, or infinity where there is no route."""
        cells = np.flatnonzero(self._server[self._group] == failed)
        reach = np.zeros((len(displaced), len(self._plan.sites)))
        rows = np.searchsorted(displaced, self._group[cells])
        np.maximum.at(reach, rows, self._distance[np.ix_(cells, self._plan.sites)])
        reach[:, failed] = np.inf
        return np.where(reach < self._no_route_from, reach, np.inf)

    def _in_reach(self, distances: Floats, displaced: Ints) -> Floats:
        """Pair traffic with no server within its backup distance still goes to the nearest."""
        limit = self._limits[displaced]
        if self._problem.workload is None:
            limit = np.maximum(limit, distances.min(axis=1))
        return np.where(distances <= limit[:, None], distances, np.inf)

    def _cheaper(
        self, labels: Ints, displaced: Ints, reach: Floats, sizes: Floats, room: Floats, failed: int
    ) -> Ints:
        """Move the displaced among their nearest servers while that keeps more traffic local."""
        problem, plan = self._problem, self._plan
        left = _room_left(room, labels[displaced], sizes)
        labels = np.where(labels == NOWHERE, failed, labels)
        rows, own = problem.demand[displaced], problem.demand.diagonal()[displaced]
        free = np.full(len(room), np.inf)
        if problem.workload is None:
            free = plan.capacities - plan.loads - _added(rows, labels, displaced, own, len(room))
        ranked = np.argsort(reach, axis=1, kind="stable")[:, :_CHOICES]
        for _ in range(_PASSES):
            before = labels.copy()
            for row in np.flatnonzero(labels[displaced] != failed):
                cell, entries = displaced[row], slice(*rows.indptr[row : row + 2])
                here, near = labels[cell], ranked[row]
                brings = np.bincount(labels[rows.indices[entries]], rows.data[entries], len(room))
                brings = brings + own[row]
                brings[here] -= own[row]
                free[here] += brings[here]
                left[here] += sizes[row]
                fits = np.isfinite(reach[row, near]) & (left[near] >= sizes[row]).all(axis=1)
                there = np.r_[near[fits], here]
                carried = np.clip(free[there], 0, brings[there])
                labels[cell] = there[np.argmax(carried >= carried.max() - _GAIN)]
                free[labels[cell]] -= brings[labels[cell]]
                left[labels[cell]] -= sizes[row]
            if np.array_equal(before, labels):
                break
        return np.where(labels == failed, NOWHERE, labels)


def _room_left(room: Floats, servers: Ints, sizes: Floats) -> Floats:
    left, placed = room.copy(), servers != NOWHERE
    np.subtract.at(left, servers[placed], sizes[placed])
    return left


def _topped_up(servers: Ints, reach: Floats, sizes: Floats, room: Floats) -> Ints:
    """Place the rows that have no server yet, the largest first."""
    rows, servers = np.flatnonzero(servers == NOWHERE), servers.copy()
    order = np.argsort(-sizes[rows].max(axis=1), kind="stable")
    servers[rows] = _in_turn(order, reach[rows], sizes[rows], _room_left(room, servers, sizes))
    return servers


def _packed(reach: Floats, sizes: Floats, room: Floats, advance: Advance) -> Ints:
    """Give each row the nearest server with room in every period, and leave out little."""
    allowed = np.isfinite(reach) & np.array([(sizes <= each).all(axis=1) for each in room]).T
    reach = np.where(allowed, reach, np.inf)
    nearest = np.where(allowed.any(axis=1), reach.argmin(axis=1), NOWHERE)
    if (_room_left(room, nearest, sizes) >= 0).all():
        return nearest
    largest, choices = sizes.max(axis=1), allowed.sum(axis=1)
    first, second = np.sort(reach, axis=1)[:, :2].T
    regret = second - np.where(choices, first, 0.0)

    def loss(servers: Ints) -> tuple[float, float]:
        placed = servers != NOWHERE
        return largest[~placed].sum(), sizes[placed].mean(axis=1) @ reach[placed, servers[placed]]

    # The first turns go to the largest, to those with few choices, or to those that need them most.
    orders = (np.lexsort((-largest, key)) for key in (-largest, choices, -regret))
    best = min((_in_turn(order, reach, sizes, room) for order in orders), key=loss)
    rows = nearest != NOWHERE
    if (best[rows] != NOWHERE).all():
        return best
    # Where taking turns leaves some out, an integer program may still place every row.
    exact = place_all(reach[rows], sizes[rows], room, advance)
    if exact is not None and (_room_left(room, exact, sizes[rows]) >= 0).all():
        best[rows] = exact
    return best


def _in_turn(order: Ints, reach: Floats, sizes: Floats, room: Floats) -> Ints:
    servers, left = np.full(len(reach), NOWHERE), room.copy()
    for row in order:
        open_to = np.where((left >= sizes[row]).all(axis=1), reach[row], np.inf)
        if np.isfinite(open_to.min()):
            servers[row] = open_to.argmin()
            left[servers[row]] -= sizes[row]
    return servers


def _added(
    rows: sparse.csr_array, labels: Ints, displaced: Ints, own: Floats, servers: int
) -> Floats:
    """The pair traffic that the displaced add to each load. A pair of two is stored twice."""
    pairs = rows.tocoo()
    server = labels[displaced[pairs.row]]
    shares = (server == labels[pairs.col]) / (1 + np.isin(pairs.col, displaced))
    added = np.bincount(server, pairs.data * shares, servers).astype(np.float64)
    return added + np.bincount(labels[displaced], own / 2, servers)


def _grow(
    adjacency: sparse.csr_array,
    labels: Ints,
    displaced: Ints,
    reach: Floats,
    sizes: Floats,
    room: Floats,
) -> None:
    """Hand out the cells, shortest distance first, each to a region that stays in one piece.

    That is a region which it borders, or one that has no cell on its island yet. A cell is left
    over if none of those is in reach and has room.
    """
    island = connected_components(adjacency, directed=False)[1]
    row_of = dict(zip(displaced.tolist(), range(len(displaced)), strict=True))
    offers: list[tuple[float, int, int, bool]] = []

    def around(cell: int) -> list[int]:
        return adjacency.indices[adjacency.indptr[cell] : adjacency.indptr[cell + 1]].tolist()

    def offer(cell: int, server: int, *, on_new_island: bool = False) -> None:
        if (distance := reach[row_of[cell], server]) < np.inf:
            heapq.heappush(offers, (distance, cell, server, on_new_island))

    present = {each: set(labels[island == each].tolist()) for each in np.unique(island[displaced])}
    for cell, row in row_of.items():
        for server in set(labels[around(cell)].tolist()) - {NOWHERE}:
            offer(cell, server)
        for server in np.argsort(reach[row], kind="stable")[:_CHOICES].tolist():
            offer(cell, server, on_new_island=True)
    while offers:
        _, cell, server, on_new_island = heapq.heappop(offers)
        apart = on_new_island and server in present[island[cell]]
        if labels[cell] == NOWHERE and not apart and (room[server] >= sizes[row_of[cell]]).all():
            labels[cell] = server
            room[server] -= sizes[row_of[cell]]
            present[island[cell]].add(server)
            for neighbour in around(cell):
                if labels[neighbour] == NOWHERE:
                    offer(neighbour, server)
