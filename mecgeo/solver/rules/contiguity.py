"""Mend an assignment so that each server has one piece on each island."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from mecgeo.model import Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import FREE, ProblemData, distances_of

_ROUNDS = 12


def make_contiguous(
    data: ProblemData, sites: Ints, draft: Ints, random: np.random.Generator
) -> Ints | None:
    """Keep each region's main piece and share out the other cells; None if no way was found.

    Anchors are cells whose site is settled, at first the pinned ones. A site's anchors are joined
    by corridors. A cell that no neighbouring server can reach becomes an anchor in the next round.
    """
    anchors = data.pinned.copy()
    for _ in range(_ROUNDS):
        corridors = _corridors(data, anchors, draft, random)
        if corridors is None:
            anchors = data.pinned.copy()
            continue
        held = corridors != FREE
        assignment = _main_pieces(data, np.where(held, corridors, draft), held)
        _grow(data, assignment)
        unassigned, unused = np.flatnonzero(assignment == FREE), np.setdiff1d(sites, assignment)
        if not len(unassigned) and not len(unused):
            return assignment
        piece = _pieces(data, assignment)
        unassigned = random.permutation(unassigned)
        for cell in unassigned[np.unique(piece[unassigned], return_index=True)[1]]:
            distance = data.distance[cell, sites] * random.uniform(1, 1.5, len(sites))
            anchors[cell] = sites[np.where(data.usable.at(cell, sites), distance, np.inf).argmin()]
        for site in unused:
            if not (free := open_to(data, site, anchors) & ~held & (anchors == FREE)).any():
                return None
            anchors[np.where(free, data.distance[:, site], np.inf).argmin()] = site
    return None


def open_to(data: ProblemData, site: int, owner: Ints) -> Flags:
    """The cells that a site could serve: within reach, and not settled on another site."""
    return ((owner == FREE) | (owner == site)) & data.usable.table[data.usable.row, site]


def adjacency_among(data: ProblemData, cells: Flags) -> sparse.csr_array:
    """The adjacency among some cells, in a matrix over all of them."""
    return _subgraph(data, cells[_tails(data)] & cells[data.neighbour])


def _tails(data: ProblemData) -> Ints:
    return np.repeat(np.arange(len(data.weights)), np.diff(data.neighbour_start))


def _subgraph(data: ProblemData, edges: Flags) -> sparse.csr_array:
    start = np.r_[0, np.cumsum(edges)][data.neighbour_start].astype(np.int32)
    heads = data.neighbour[edges].astype(np.int32)
    return sparse.csr_array((np.ones(len(heads)), heads, start), (len(data.weights),) * 2)


def _pieces(data: ProblemData, assignment: Ints) -> Ints:
    inside = assignment[_tails(data)] == assignment[data.neighbour]
    return connected_components(_subgraph(data, inside), directed=False)[1]


def _corridors(
    data: ProblemData, anchors: Ints, draft: Ints, random: np.random.Generator
) -> Ints | None:
    """Join each site's anchors on each island, through its own cells where that is possible."""
    owner = anchors.copy()
    for site in random.permutation(np.unique(anchors[anchors != FREE])):
        ends = np.flatnonzero(anchors == site)
        roots = ends[np.unique(data.island[ends], return_index=True)[1]]
        if len(roots) == len(ends):
            continue
        graph = adjacency_among(data, open_to(data, site, owner))
        length_of = np.where(draft == site, 0.1, 1.0) * random.uniform(1, 2, len(draft))
        graph.data = length_of[graph.indices]
        length, before, _ = dijkstra(graph, indices=roots, return_predecessors=True, min_only=True)
        if np.isinf(length[ends]).any():
            return None
        for cell in ends:
            while (cell := before[cell]) >= 0 and owner[cell] != site:
                owner[cell] = site
    return owner


def _main_pieces(data: ProblemData, assignment: Ints, held: Flags) -> Ints:
    """Free every cell outside its server's anchored, or else heaviest, piece on its island."""
    piece = _pieces(data, assignment)
    nearness = 1e-12 / (1 + distances_of(data, assignment))
    merit = np.bincount(piece, data.weights + nearness + 4.0 * held)
    sample = np.unique(piece, return_index=True)[1]
    region = assignment[sample] * len(assignment) + data.island[sample]
    order = np.argsort(-merit, kind="stable")
    main = np.zeros(len(merit), bool)
    main[order[np.unique(region[order], return_index=True)[1]]] = True
    return np.where(main[piece], assignment, FREE)


def _grow(data: ProblemData, assignment: Ints) -> None:
    """Give free cells, ring by ring, to the nearest server that borders them and reaches them."""
    tails, heads = _tails(data), data.neighbour
    while True:
        waiting = assignment[tails] == FREE
        tails, heads = tails[waiting], heads[waiting]
        offered = assignment[heads]
        distance = data.distance[tails, offered]
        offers = np.flatnonzero((offered != FREE) & data.usable.at(tails, offered))
        if not len(offers):
            return
        offers = offers[np.argsort(distance[offers], kind="stable")]
        taken = offers[np.unique(tails[offers], return_index=True)[1]]
        assignment[tails[taken]] = offered[taken]
