"""Links as SciPy's sparse graphs, and the distances in them."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from mecgeo.model.transport.contraction import contracted
from mecgeo.model.types import Floats, Ints

_NODES_AT_ONCE = 4_000_000
_CONTRACT_FROM = 100
"""Searches: making the graph smaller takes about as long as eighty."""


def best_links(ends: Ints) -> NDArray[np.bool_]:
    """Mark the first of each run of links between the same two nodes, but no loop."""
    pairs = np.sort(ends, axis=1)
    return np.diff(pairs, axis=0, prepend=-1).any(axis=1) & (pairs[:, 0] != pairs[:, 1])


def graph_of(ends: Ints, lengths: Floats, nodes: int) -> sparse.csr_array:
    """Return the two-way graph of links that are not parallel. A stored 0 is a link too."""
    one, other = ends.T.astype(np.int32)
    entries = np.r_[lengths, lengths], (np.r_[one, other], np.r_[other, one])
    return sparse.csr_array(entries, shape=(nodes, nodes))


def components(ends: Ints, nodes: int) -> Ints:
    """Return a number for each node, which those that links connect have in common."""
    graph = graph_of(ends, np.ones(len(ends)), nodes)
    return connected_components(graph, directed=False)[1].astype(np.int64)


def shortest_distances(graph: sparse.csr_array, origins: Ints, goals: Ints) -> Floats:
    """Return origins x goals distances between nodes, infinite where there is no route."""
    if len(goals) >= _CONTRACT_FROM:
        graph, nodes = contracted(graph, np.r_[origins, goals])
        origins, goals = nodes[: len(origins)], nodes[len(origins) :]
    result = np.empty((len(origins), len(goals)))
    batch = max(1, _NODES_AT_ONCE // graph.shape[0])
    for first in range(0, len(goals), batch):
        found = dijkstra(graph, indices=goals[first : first + batch])
        result[:, first : first + batch] = found[:, origins].T
    return result
