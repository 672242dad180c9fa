"""A smaller graph with the same distances between some of its nodes.

Most junctions of a road network are neither a cell nor a site. Such a node can give way to a
shortcut between each two of its neighbours. Dropping the shortcuts that another way beats keeps
neighbours few, so that more nodes can go.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mecgeo.model.types import Flags, Floats, Ints

_MOST_NEIGHBOURS = 12
_MIDDLES_AT_ONCE = 10_000
_LEAST_SHARE = 0.02
"""Of the nodes that are left: a round that removes fewer is the last."""


def contracted(graph: sparse.csr_array, kept: Ints) -> tuple[sparse.csr_array, Ints]:
    """Return the smaller two-way graph, and the nodes in it that were those in `kept`."""
    random = np.random.default_rng(0)
    while True:
        removed = _independent(graph, kept, random)
        if removed.sum() <= _LEAST_SHARE * len(removed):
            break
        graph = _without_long_links(_without_nodes(graph, removed))
        kept = (np.cumsum(~removed) - 1)[kept]
    # Neighbours that lie close in memory make the search much quicker.
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    place, (one, other) = np.argsort(order), _ends(graph)
    return _graph(place[one], place[other], graph.data, len(order)), place[kept]


def _independent(graph: sparse.csr_array, kept: Ints, random: np.random.Generator) -> Flags:
    """Choose nodes with few neighbours, no two of which are linked."""
    degree = np.diff(graph.indptr)
    free = degree <= _MOST_NEIGHBOURS
    free[kept] = False
    rank, (one, other) = degree + random.random(len(degree)), _ends(graph)
    chosen = np.zeros(len(degree), dtype=bool)
    for _ in range(2):
        best = free.copy()
        best[one[free[other] & (rank[other] <= rank[one])]] = False
        chosen |= best
        free &= ~best
        free[one[best[other]]] = False
    return chosen


def _without_nodes(graph: sparse.csr_array, removed: Flags) -> sparse.csr_array:
    (one, other), place = _ends(graph), np.cumsum(~removed) - 1
    stays = ~removed[one] & ~removed[other] & (one < other)
    first, second, lengths = _ways_through(graph, np.flatnonzero(removed))
    one, other = place[np.r_[one[stays], first]], place[np.r_[other[stays], second]]
    lengths = np.r_[graph.data[stays], lengths]
    return _graph(np.r_[one, other], np.r_[other, one], np.r_[lengths, lengths], (~removed).sum())


def _without_long_links(graph: sparse.csr_array) -> sparse.csr_array:
    """Drop each link that two others beat. A hub has too many pairs of neighbours to try."""
    nodes, (one, other) = graph.shape[0], _ends(graph)
    middles = np.flatnonzero(np.diff(graph.indptr) <= 2 * _MOST_NEIGHBOURS)
    keys, stays = one * nodes + other, one < other
    for first in range(0, len(middles), _MIDDLES_AT_ONCE):
        start, end, way = _ways_through(graph, middles[first : first + _MIDDLES_AT_ONCE])
        at = np.searchsorted(keys, wanted := start * nodes + end).clip(max=len(keys) - 1)
        stays[at[(keys[at] == wanted) & (way < graph.data[at])]] = False
    one, other, lengths = one[stays], other[stays], graph.data[stays]
    return _graph(np.r_[one, other], np.r_[other, one], np.r_[lengths, lengths], nodes)


def _ways_through(graph: sparse.csr_array, middles: Ints) -> tuple[Ints, Ints, Floats]:
    """Each two neighbours of each of some nodes, and the length by way of it."""
    start, stop = graph.indptr[middles], graph.indptr[middles + 1]
    entries = ranges(start, stop)
    stop = np.repeat(stop, stop - start)
    first, second = np.repeat(entries, stop - entries - 1), ranges(entries + 1, stop)
    neighbours = graph.indices.astype(np.int64)
    return neighbours[first], neighbours[second], graph.data[first] + graph.data[second]


def ranges(start: Ints, stop: Ints) -> Ints:
    """The whole numbers from each start up to its stop, one run after another."""
    sizes = (stop - start).astype(np.int64)
    return np.arange(sizes.sum()) + np.repeat(start - (np.cumsum(sizes) - sizes), sizes)


def _ends(graph: sparse.csr_array) -> tuple[Ints, Ints]:
    rows = np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))
    return rows, graph.indices.astype(np.int64)


def _graph(one: Ints, other: Ints, lengths: Floats, nodes: int) -> sparse.csr_array:
    """Of several entries for two nodes, the shortest stays."""
    order = np.argsort(keys := one * nodes + other)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    first = order[starts]
    indptr = np.searchsorted(one[first], np.arange(nodes + 1))
    shortest = np.minimum.reduceat(lengths[order], starts) if len(starts) else lengths
    parts = shortest, other[first].astype(np.int32), indptr.astype(np.int32)
    return sparse.csr_array(parts, shape=(nodes, nodes))
