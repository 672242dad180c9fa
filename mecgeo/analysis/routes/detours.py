"""The way round a cut link, found without searching the whole network again."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from mecgeo.model import Floats, Ints
from mecgeo.model.transport.graphs import best_links, components, graph_of
from mecgeo.model.types import Flags
from mecgeo.network.transport.routing import Transport

_SEARCH_OVERHEAD = 2_000
"""What starting a search costs, in nodes reached. It also has to clear a value for every node."""


def has_no_way_round(ends: Ints, nodes: int) -> Flags:
    """Mark the links that lie on no ring, which graph theory calls bridges.

    Point a depth-first tree's links away from its root and all others towards it. The two ends of
    a link can then reach each other exactly if it is on a ring.

    >>> has_no_way_round(np.array([[0, 1], [1, 2], [2, 0], [2, 3], [3, 4], [4, 3]]), 5).tolist()
    [False, False, False, True, False, False]
    """
    roots = np.unique(components(ends, nodes), return_index=True)[1]
    joined = np.r_[ends, np.c_[roots[:-1], roots[1:]]]  # A chain of the pieces adds no ring.
    order, parent = depth_first_order(graph_of(joined, np.ones(len(joined)), nodes), 0)
    visit = np.argsort(order)
    upper, lower = np.take_along_axis(ends, np.argsort(visit[ends], axis=1), axis=1).T
    tree = np.flatnonzero(parent[lower] == upper)
    down = np.zeros(len(ends), dtype=bool)
    down[tree[np.unique(lower[tree], return_index=True)[1]]] = True
    arrows = np.where(down, [upper, lower], [lower, upper]).astype(np.int32)
    pointed = sparse.csr_array((np.ones(len(ends)), tuple(arrows)), shape=(nodes, nodes))
    ring = connected_components(pointed, connection="strong")[1]
    return np.asarray(ring[upper] != ring[lower])


class Detours:
    """Finds new routes for one cut after another. It is not for two threads at once."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self._nodes = transport, len(transport.lonlat)
        self._ranked = transport.graph.ranked
        self._keys = self._key(*transport.ends[self._ranked].T)
        best = self._ranked[best_links(transport.ends[self._ranked])]
        self._graph = graph_of(transport.ends[best], transport.lengths[best], self._nodes)
        positive = transport.lengths[transport.lengths > 0]
        self._usual_length = float(np.median(positive)) if len(positive) else 1.0
        self.work = 0
        """Grows with the time spent, but is the same on every machine."""

    def around(self, cut: int, origins: Ints, goals: Ints, before: Floats) -> tuple[Ints, Ints]:
        """Return the steps of the best routes without a link: which route, and over which link.

        The link must be in use and on a ring. `before` is how long each route was. A route's steps
        come in their order, but among those of the others.
        """
        graph, (one, other) = self._graph, self._transport.ends[cut]
        key = self._key(one, other)
        parallel = self._ranked[slice(*np.searchsorted(self._keys, [key, key + 1]))]
        spare = parallel[parallel != cut][:1]
        entries = [self._entry(one, other), self._entry(other, one)]
        length = graph.data[entries]
        graph.data[entries] = self._transport.lengths[spare] if len(spare) else np.inf
        steps = []
        for goal in np.unique(goals):
            routes = np.flatnonzero(goals == goal)
            steps += self._walk(routes, origins[routes], goal, before[routes].max())
        graph.data[entries] = length
        route, here, there = map(np.concatenate, zip(*steps, strict=True))
        links = self._ranked[np.searchsorted(self._keys, self._key(here, there))]
        return route, np.where(links == cut, spare if len(spare) else cut, links)

    def _walk(
        self, routes: Ints, here: Ints, goal: int, longest: float
    ) -> list[tuple[Ints, Ints, Ints]]:
        """Most detours are short, so the search reaches further only if it has to."""
        extra = 4 * self._usual_length
        while True:
            reach, towards = dijkstra(
                self._graph, indices=goal, limit=longest + extra, return_predecessors=True
            )
            self.work += _SEARCH_OVERHEAD + self._nodes // 25 + int((towards >= 0).sum())
            if np.isfinite(reach[here]).all():
                break
            extra = max(4 * extra, longest / 2)
        steps = []
        while len(routes):
            there = towards[here].astype(np.int64)
            steps.append((routes, here, there))
            going = there != goal
            routes, here = routes[going], there[going]
            self.work += 30 + len(routes)
        return steps

    def _key(self, one: Ints, other: Ints) -> Ints:
        return np.minimum(one, other) * self._nodes + np.maximum(one, other)

    def _entry(self, start: int, end: int) -> int:
        first, last = self._graph.indptr[start : start + 2]
        return int(first + np.flatnonzero(self._graph.indices[first:last] == end)[0])
