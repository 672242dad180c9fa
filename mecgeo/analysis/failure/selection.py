"""Which buildings and links to try, on a network such as a region's roads that has too many."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from mecgeo.analysis.routes.link_loads import LinkLoads
from mecgeo.model import Ints
from mecgeo.model.transport.graphs import components, graph_of
from mecgeo.model.transport.outages import Outages
from mecgeo.model.types import Flags

MOST_SEARCH = 15_000_000
"""Failures with a way round, times the network's nodes."""


def left_out(outages: Outages, loads: LinkLoads) -> Flags:
    """By state: the lightest of those in use, beyond what can be searched in some seconds.

    A link with no way round is never left out.
    """
    graph, buildings = outages.graph, outages.buildings
    skipped, most = np.zeros(len(outages), bool), MOST_SEARCH // graph.nodes
    if len(outages) <= most:
        return skipped
    weights = np.where(loads.cells > 0, loads.peak, -1.0)
    several = [*range(buildings), *range(buildings + len(graph), len(outages))]
    by_state = np.zeros(len(outages))
    by_state[several] = [weights[outages.links(each)].max(initial=-1) for each in several]
    lone = has_no_way_round(graph.ends, graph.nodes)
    by_state[buildings : buildings + len(graph)] = np.where(lone, -1, weights)
    skipped[np.argsort(-by_state, kind="stable")[most:]] = True
    return skipped & (by_state >= 0)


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
