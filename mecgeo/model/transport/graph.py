"""Links with the cells and sites on them, and the best routes between those."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mecgeo.model.transport.graphs import best_links, graph_of, shortest_distances
from mecgeo.model.types import Floats, Ints

GIVEN, SPUR, BRIDGE = "given", "spur", "bridge"
BETWEEN = " – "
_NODES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Graph:
    """A transport network without its geography. Every link carries traffic both ways."""

    node_ids: tuple[str, ...]
    ids: tuple[str, ...]
    ends: Ints
    """Links x 2 rows of nodes."""
    lengths: Floats
    """What routes are chosen by, and distances are sums of."""
    capacity: Floats
    """In the unit of the traffic. Infinite where none is given."""
    kinds: NDArray[np.str_]
    """`GIVEN`, `SPUR` or `BRIDGE`."""
    cell_nodes: Ints
    site_nodes: Ints
    risks: tuple[tuple[str, Ints], ...] = ()
    """The name of each duct or risk group, and the links that are cut together in it."""
    measures: Mapping[str, Floats] = field(default_factory=dict)
    """The links in "km" and in "ms", one of which is `lengths`."""
    mast_traffic: Floats | None = None
    """Periods x merged masts: what they put on links. A pair within one loads its route twice."""
    node_names: Mapping[int, str] = field(default_factory=dict)
    """What people call the nodes that have the id of a named cell or site."""
    _memory: dict[str, Any] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_memory": {}}

    @property
    def nodes(self) -> int:
        """How many nodes there are."""
        return len(self.node_ids)

    def remembered(self, name: str, key: object, make: Callable[[], Any]) -> Any:
        """Something that no traffic bears on, kept for all problems on these links."""
        if (kept := self._memory.get(name)) is None or kept[0] != key:
            kept = self._memory[name] = key, make()
        return kept[1]

    def name(self, link: int) -> str:
        """Write a link's id, with its ends by name or else by id, unless it says that already."""
        name, nodes = self.ids[link], self.ends[link].tolist()
        ends = [self.end_name(node) for node in nodes]
        is_told = self.kinds[link] == SPUR or (
            BETWEEN in name and not self.node_names.keys() & nodes
        )
        return name if is_told or not all(ends) else f"{name} ({BETWEEN.join(ends)})"

    def end_name(self, node: int) -> str:
        """Write the name of a place on a node, or else the node's id."""
        return self.node_names.get(node, self.node_ids[node])

    def title(self, link: int) -> str:
        """Write a link's name in a sentence. The id of a spur or a bridge says what it is."""
        return "link " * bool(self.kinds[link] == GIVEN) + self.name(link)

    def distances(self, sites: ArrayLike | None = None, cut: ArrayLike = ()) -> Floats:
        """Return cells x sites along the best routes, infinite where there is none.

        `sites` are rows of candidates, by default all, and `cut` are rows of links to do without.
        """
        nodes = self.site_nodes if sites is None else self.site_nodes[np.asarray(sites, dtype=int)]
        return shortest_distances(self._without(cut)[0], self.cell_nodes, nodes)

    def measured(self, unit: str, sites: Ints) -> Floats:
        """Return cells x sites: those same routes in one of the `measures`."""
        found, nodes = np.empty((len(self.cell_nodes), len(sites))), np.arange(self.nodes)
        for column, site in enumerate(sites):
            distance, towards, link = self.tree(self.site_nodes[[site]])
            total = np.where(link < 0, distance, self.measures[unit][link])
            towards = np.where(towards < 0, nodes, towards)
            while not np.array_equal(further := towards[towards], towards):
                total, towards = total + total[towards], further
            found[:, column] = total[self.cell_nodes]
        return found

    def steps(self, cells: Ints, sites: Ints, cut: ArrayLike = ()) -> tuple[Ints, Ints]:
        """Trace the best route from each of some cells to the site beside it.

        Returns which route each step belongs to, and its link. The routes come one after another,
        each from its cell to its site.
        """
        graph, links = self._without(cut)
        walked = _walk(graph, self.cell_nodes[cells], self.site_nodes[sites])
        nothing = (np.empty(0, np.int64),) * 3
        route, here, there = map(np.concatenate, zip(nothing, *walked, strict=True))
        order = np.argsort(route, kind="stable")
        return route[order], self._between(links, here[order], there[order])

    def tree(self, roots: Ints) -> tuple[Floats, Ints, Ints]:
        """By node: how far the nearest of some nodes is, and the next node and link towards it.

        Those two are negative for the roots, and where there is no route.
        """
        graph, links = self._whole
        distance, towards, _ = dijkstra(graph, True, roots, True, min_only=True)
        towards, link = towards.astype(np.int64), np.full(self.nodes, -1)
        below = np.flatnonzero(towards >= 0)
        link[below] = self._between(links, below, towards[below])
        return distance, towards, link

    @cached_property
    def ranked(self) -> Ints:
        """The links by their ends. Of parallel ones the best leads, and of equals the largest."""
        low, high = np.sort(self.ends, axis=1).T
        return np.lexsort((-self.capacity, self.lengths, high, low))

    @property
    def routable(self) -> Ints:
        """The links that a route may take in normal operation: of parallel ones, the best."""
        return self._whole[1]

    @cached_property
    def _whole(self) -> tuple[sparse.csr_array, Ints]:
        return self._of(self.ranked)

    @cached_property
    def _keys(self) -> Ints:
        return np.sort(self.ends, axis=1) @ (self.nodes, 1)

    def _without(self, cut: ArrayLike) -> tuple[sparse.csr_array, Ints]:
        cut = np.asarray(cut, dtype=int)
        return self._of(self.ranked[~np.isin(self.ranked, cut)]) if cut.size else self._whole

    def _of(self, ranked: Ints) -> tuple[sparse.csr_array, Ints]:
        """The best link between each two nodes: as a graph, and in the order of their ends."""
        links = ranked[best_links(self.ends[ranked])]
        return graph_of(self.ends[links], self.lengths[links], self.nodes), links

    def _between(self, links: Ints, here: Ints, there: Ints) -> Ints:
        crossed = np.minimum(here, there) * self.nodes + np.maximum(here, there)
        return links[np.searchsorted(self._keys[links], crossed)]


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
