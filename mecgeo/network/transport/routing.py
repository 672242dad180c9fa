"""A transport network with the cells and sites on it, and the routes between them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.model.transport.graph import BRIDGE, GIVEN, SPUR, Graph
from mecgeo.network.transport.links import Routing

__all__ = ["BRIDGE", "GIVEN", "SPUR", "Routes", "Transport"]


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
    risks: tuple[tuple[str, ...], ...] = ()
    """As in `Links`. Bridges and spurs are in no group."""
    node_names: Mapping[int, str] = field(default_factory=dict)
    """As in `Graph`."""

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
        return self.graph.distances(sites, cut)

    def routes(self, assignment: Ints, cut: ArrayLike = (), cells: Ints | None = None) -> Routes:
        """Return the best route from each cell to its site, without the links in the rows `cut`.

        `assignment` has a site for every cell. With `cells`, the result has only those, in their
        order, and only their servers are searched from.
        """
        rows = np.arange(len(self.cell_nodes)) if cells is None else np.asarray(cells, dtype=int)
        sites = np.asarray(assignment)[rows]
        route, steps = self.graph.steps(rows, sites, cut)
        counts = np.bincount(route, minlength=len(rows))
        apart = self.cell_nodes[rows] != self.site_nodes[sites]
        stranded = np.where((counts == 0) & apart, np.inf, 0.0)
        km, ms = (
            np.bincount(route, each[steps], len(rows)).astype(np.float64) + stranded
            for each in (self.km, self.ms)
        )
        return Routes(km, ms, steps, np.r_[0, np.cumsum(counts)], len(self))

    @cached_property
    def graph(self) -> Graph:
        """What a Problem knows of these links, and what finds the routes."""
        links = self.ids, self.ends, self.lengths, self.capacity, self.kinds
        groups: dict[str, list[int]] = {}
        for link, names in enumerate(self.risks):
            for name in names:
                groups.setdefault(name, []).append(link)
        risks = tuple((name, np.array(each)) for name, each in groups.items() if len(each) > 1)
        measures = {"km": self.km, "ms": self.ms}
        places = self.cell_nodes, self.site_nodes
        return Graph(self.node_ids, *links, *places, risks, measures, node_names=self.node_names)
