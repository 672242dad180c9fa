"""A transport network with the cells and sites on it, and the routes between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mecgeo.model import Floats, Ints
from mecgeo.network.transport.graphs import best_links, graph_of, shortest_distances
from mecgeo.network.transport.links import Routing

GIVEN, SPUR, BRIDGE = "given", "spur", "bridge"
_NODES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Routes:
    """Each cell's route to its server."""

    km: Floats
    """Infinite for a cell that has no route, as is `ms`."""
    ms: Floats
    steps: Ints
    """The links of all the routes, one route after another, each from its cell to its server."""
    starts: Ints
    """Where each cell's route begins in `steps`, and where the last one ends."""
    links: int
    """How many links the network has."""

    def of(self, cell: int) -> Ints:
        """Return the links from a cell to its server, in order."""
        return self.steps[self.starts[cell] : self.starts[cell + 1]]

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Cells x links, with a 1 where a route crosses a link: `traffic @ matrix` is the loads."""
        parts = np.ones(len(self.steps)), self.steps.copy(), self.starts
        return sparse.csr_array(parts, shape=(len(self.km), self.links))


@dataclass(frozen=True, eq=False)
class Transport:
    """The planner's links, then any bridges between their pieces, then the spurs to places."""

    node_ids: tuple[str, ...]
    """The id of the node, or else of a cell or site on it, or else empty."""
    lonlat: Floats
    pieces: Ints
    """Each node's piece before any bridging, from 0 for the piece with the most cells."""
    ids: tuple[str, ...]
    ends: Ints
    """Links x 2 rows of nodes."""
    km: Floats
    ms: Floats
    """One way, with the hop delay."""
    capacity: Floats
    """In the unit of the traffic. Infinite where none is given."""
    kinds: NDArray[np.str_]
    """`GIVEN`, `SPUR` or `BRIDGE`."""
    lines: NDArray[np.object_] | None
    """The shapes of the given links, where they are not straight."""
    cell_nodes: Ints
    site_nodes: Ints
    routing: Routing

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def piece_count(self) -> int:
        """How many pieces there are before any bridging."""
        return int(self.pieces.max()) + 1

    @property
    def lengths(self) -> Floats:
        """What routes are chosen by, and distances are sums of: `ms` or `km`."""
        return self.ms if self.routing.latency else self.km

    @cached_property
    def shapes(self) -> NDArray[np.object_]:
        """A shapely line for each link, from its first end to its second."""
        drawn = np.empty(0, dtype=object) if self.lines is None else self.lines
        return np.r_[drawn, shapely.linestrings(self.lonlat[self.ends[len(drawn) :]])]

    def distances(self, sites: ArrayLike | None = None, cut: ArrayLike = ()) -> Floats:
        """Return cells x sites along the best routes, infinite where there is none.

        `sites` are rows of candidates, by default all, and `cut` are rows of links to do without.
        """
        nodes = self.site_nodes if sites is None else self.site_nodes[np.asarray(sites, dtype=int)]
        links = self._usable(cut)
        graph = graph_of(self.ends[links], self.lengths[links], len(self.lonlat))
        return shortest_distances(graph, self.cell_nodes, nodes)

    def routes(self, assignment: Ints, cut: ArrayLike = (), cells: Ints | None = None) -> Routes:
        """Return the best route from each cell to its site, without the links in the rows `cut`.

        `assignment` has a site for every cell. With `cells`, the result has only those, in their
        order, and only their servers are searched from.
        """
        rows = np.arange(len(self.cell_nodes)) if cells is None else np.asarray(cells, dtype=int)
        origins, goals = self.cell_nodes[rows], self.site_nodes[np.asarray(assignment)[rows]]
        links, nodes = self._usable(cut), len(self.lonlat)
        graph = graph_of(self.ends[links], self.lengths[links], nodes)
        walked = [(np.empty(0, np.int64),) * 3, *_walk(graph, origins, goals)]
        route, here, there = map(np.concatenate, zip(*walked, strict=True))
        order = np.argsort(route, kind="stable")
        keys = np.sort(self.ends[links], axis=1) @ (nodes, 1)
        crossed = np.minimum(here, there) * nodes + np.maximum(here, there)
        steps = links[np.searchsorted(keys, crossed[order])]
        counts = np.bincount(route, minlength=len(rows))
        stranded = np.where((counts == 0) & (origins != goals), np.inf, 0.0)
        km, ms = (
            np.bincount(route[order], each[steps], len(rows)).astype(np.float64) + stranded
            for each in (self.km, self.ms)
        )
        return Routes(km, ms, steps, np.r_[0, np.cumsum(counts)], len(self))

    def _usable(self, cut: ArrayLike) -> Ints:
        """The best whole link between each two nodes, in the order of their ends."""
        ranked = self.ranked[~np.isin(self.ranked, np.asarray(cut, dtype=int))]
        return ranked[best_links(self.ends[ranked])]

    @cached_property
    def ranked(self) -> Ints:
        """The links by their ends. Of parallel ones the best leads, and of equals the largest."""
        low, high = np.sort(self.ends, axis=1).T
        return np.lexsort((-self.capacity, self.lengths, high, low))


def _walk(graph: sparse.csr_array, origins: Ints, goals: Ints) -> Iterator[tuple[Ints, Ints, Ints]]:
    """Step along many routes at once. Yields the routes still under way, from and to which node."""
    sources, source_of = np.unique(goals, return_inverse=True)
    batch = max(1, _NODES_AT_ONCE // graph.shape[0])
    for first in range(0, len(sources), batch):
        towards = dijkstra(graph, indices=sources[first : first + batch], return_predecessors=True)
        route = np.flatnonzero((source_of >= first) & (source_of < first + batch))
        here = origins[route]
        while len(route):
            there = towards[1][source_of[route] - first, here].astype(np.int64)
            moving = there >= 0
            yield route[moving], here[moving], there[moving]
            route, here = route[moving], there[moving]
