"""The buildings and links that can be lost, and the best routes that each loss leaves.

A loss changes only the routes that crossed it: those of the nodes below it in a site's tree of
best routes. A copy of those nodes for each loss makes one graph, which one search covers.
"""

import copy
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import depth_first_order, dijkstra

from mecgeo.model.transport.contraction import ranges
from mecgeo.model.transport.graph import Graph
from mecgeo.model.types import Flags, Floats, Ints

_COPIES_AT_ONCE = 500_000


class Detours(NamedTuple):
    """An entry for each loss and each cell whose route it breaks."""

    state: Ints
    cell: Ints
    distance: Floats
    """By the best route left, or infinite."""


class Outages:
    """The states of a network that has lost one thing: buildings, then links, then risk groups.

    Candidates on one node share a building. It is lost with its links, and the cells in it are cut
    off. Spurs and bridges are links like any other, and a link in a risk group also fails alone.
    """

    def __init__(self, graph: Graph, kinds: Sequence[str]) -> None:
        self.graph, links = graph, len(graph)
        sites = np.sort(np.unique(graph.site_nodes, return_index=True)[1])
        sites = sites if "site" in kinds else sites[:0]
        cuts = np.arange((links + len(graph.risks)) * ("link" in kinds))
        self.buildings = len(sites)
        self.rows = np.r_[sites, cuts]
        """A building's first candidate, a link, or the number of links plus a risk group's row."""
        one, other = np.r_[graph.ends, graph.ends[:, ::-1]].T
        link = np.tile(np.arange(links), 2)
        order = np.lexsort((graph.lengths[link], other, one))
        self._first = np.searchsorted(one[order], np.arange(graph.nodes + 1))
        self._neighbour, self._link = other[order], link[order]
        lost = [
            np.r_[self._link[self._first[node] : self._first[node + 1]], links + node]
            for node in graph.site_nodes[sites]
        ]
        groups = [members for _, members in graph.risks] * ("link" in kinds)
        sizes = np.r_[[*map(len, lost)], np.ones_like(cuts[:links]), [*map(len, groups)]]
        state = np.repeat(np.arange(len(self)), sizes.astype(np.int64))
        entries = np.ones(len(state), bool), (state, np.concatenate([*lost, cuts[:links], *groups]))
        self._lost = sparse.csr_array(entries, (len(self), links + graph.nodes))
        self._lost_in = self._lost.T.tocsr()
        state, part = self._lost.nonzero()
        self._lost_keys = np.sort((state.astype(np.int64) * links + part)[part < links])

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, kind: str, row: int) -> Self:
        """The same states, of which only one breaks any route."""
        wanted = np.where(np.arange(len(self)) < self.buildings, "site", "link") == kind
        nodes = self.graph.site_nodes
        wanted &= self.rows == (np.argmax(nodes == nodes[row]) if kind == "site" else row)
        return self.among(wanted)

    def among(self, wanted: Flags) -> Self:
        """The same states, of which only the wanted ones break any route."""
        other = copy.copy(self)
        other._lost_in = sparse.csr_array(self._lost_in.multiply(wanted))
        other._lost_in.eliminate_zeros()
        return other

    def kind(self, state: int) -> str:
        """Whether it is the loss of a "site" or of a "link"."""
        return "site" if state < self.buildings else "link"

    def links(self, state: int) -> Ints:
        """The links that are down."""
        parts = self._lost.indices[self._lost.indptr[state] : self._lost.indptr[state + 1]]
        return parts[parts < len(self.graph)].astype(np.int64)

    def name(self, state: int, site_names: Sequence[object]) -> str:
        """What is lost, as messages write it after "the loss of"."""
        graph, row = self.graph, int(self.rows[state])
        if state < self.buildings:
            return f"building {site_names[row]}"
        if row < len(graph):
            return graph.title(row)
        return f"risk group {graph.risks[row - len(graph)][0]}"

    def detours(self, roots: Ints, nodes: Ints, within: float = np.inf) -> Detours:
        """From some `nodes` to the nearest of the `roots`, wherever a loss breaks its route.

        `cell` counts along `nodes`. A distance above `within` may be given as longer than it is.
        """
        distance, towards, link = self.graph.tree(roots)
        near = np.isfinite(distance) & (distance <= within)
        order, place, stop = _depth_first(towards, near)
        cells = np.flatnonzero(near[nodes])
        cells = cells[np.argsort(place[nodes[cells]], kind="stable")]
        before = np.searchsorted(place[nodes[cells]], np.arange(len(order) + 1))
        hits = self._lost_in[np.where(link[order] < 0, len(self.graph) + order, link[order])]
        states, tops = hits.T.tocsr().nonzero()
        felt = np.isin(states, states[before[stop[tops]] > before[tops]])
        found = [Detours(cells[:0], cells[:0], distance[:0])]
        for keys in _copies(states[felt].astype(np.int64), tops[felt], stop):
            state, at = np.divmod(keys, len(order))
            left = self._searched(keys, order, place, distance)
            counts = before[at + 1] - before[at]
            cell = cells[ranges(before[at], before[at + 1])]
            found.append(Detours(np.repeat(state, counts), cell, np.repeat(left, counts)))
        return Detours(*map(np.concatenate, zip(*found, strict=True)))

    def _searched(self, keys: Ints, order: Ints, place: Ints, distance: Floats) -> Floats:
        """The distance of each copy. A route enters them from a node that keeps its own."""
        state, at = np.divmod(keys, len(order))
        start, stop = self._first[order[at]], self._first[order[at] + 1]
        copy, entry = np.repeat(np.arange(len(keys)), stop - start), ranges(start, stop)
        other, link = self._neighbour[entry], self._link[entry]
        up = (found_at(self._lost_keys, state[copy] * len(self.graph) + link) < 0) & (
            place[other] >= 0
        )
        copy, other, length = copy[up], other[up], self.graph.lengths[link[up]]
        best = np.diff(copy * self.graph.nodes + other, prepend=-1) != 0  # of parallel links
        copy, other, length = copy[best], other[best], length[best]
        twin = found_at(keys, state[copy] * len(order) + place[other])
        inside, entered = twin >= 0, np.full(len(keys), np.inf)
        np.minimum.at(entered, copy[~inside], (distance[other] + length)[~inside])
        doors = np.flatnonzero(np.isfinite(entered))
        counts = np.r_[0, np.bincount(copy[inside], minlength=len(keys)), len(doors)]
        parts = (
            np.r_[length[inside], entered[doors]],
            np.r_[twin[inside], doors].astype(np.int32),
            np.cumsum(counts, dtype=np.int32),
        )
        return dijkstra(sparse.csr_array(parts, (len(keys) + 1,) * 2), indices=len(keys))[:-1]


def found_at(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted number stands among sorted keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[at] == wanted, at, -1)


def _depth_first(towards: Ints, kept: Flags) -> tuple[Ints, Ints, Ints]:
    """Order a forest so that those below a node follow it.

    Returns the nodes, each node's place or -1, and by place where those below it stop.
    """
    count, nodes = len(towards), np.flatnonzero(kept)
    parent = np.where(towards < 0, count, towards)
    arrows = np.ones(len(nodes)), (parent[nodes].astype(np.int32), nodes.astype(np.int32))
    forest = sparse.csr_array(arrows, (count + 1, count + 1))
    order = depth_first_order(forest, count, return_predecessors=False)[1:].astype(np.int64)
    place, last = np.full(count + 1, -1), np.arange(len(order))
    place[order] = last
    below = np.flatnonzero(towards[order] >= 0)
    np.maximum.at(last, place[parent[order[below]]], below)
    while not np.array_equal(further := last[last], last):
        last = further
    return order, place[:-1], last + 1


def _copies(states: Ints, tops: Ints, stop: Ints) -> Iterator[Ints]:
    """Sorted keys of a state and a place at or below one of its tops, a few states at a time."""
    sizes = stop[tops] - tops
    batch = (np.cumsum(sizes) // _COPIES_AT_ONCE)[np.searchsorted(states, states)]
    for each in np.unique(batch):
        rows = batch == each
        first = states[rows] * len(stop) + tops[rows]
        keys = np.sort(ranges(first, first + sizes[rows]), kind="stable")
        yield keys[np.diff(keys, prepend=-1) != 0]
