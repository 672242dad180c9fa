"""A sparse stand-in for all pairs of cells: near pairs exactly, and a fair sample of far ones.

The cells are halved again and again into a tree of clusters. Every pair of cells then belongs to
exactly one block: two clusters far enough apart for all their pairs to have a similar distance.
The number of blocks grows in step with the cells. Each block gets samples in proportion to its
traffic, evenly spread over both clusters, and a sample carries the traffic that it stands for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints
from mecgeo.network.geometry.distance import between

_SEPARATION = 1.2
_NEAR_SHARE = 8
_SEED = 0


class _Tree(NamedTuple):
    """Cluster c holds `order[start[c]:stop[c]]`, and its halves are clusters 2c and 2c + 1."""

    order: Ints
    start: Ints
    stop: Ints
    centre: Floats
    radius: Floats
    members: sparse.csr_array
    """Clusters x cells."""


class PairSampler:
    """Samples `x_i x_j pull(distance)` over Earth-centred points; `pull` is flat to `shortest`."""

    def __init__(self, points: Floats, pull: Callable[[Floats], Floats], shortest: float) -> None:
        self._points, self._pull = points, pull
        self._near: dict[int, Ints] = {}
        self._tree = tree = _tree(points)
        self._one, self._other = _blocks(tree, shortest)
        self._halved = np.where(self._one == self._other, 0.5, 1.0)
        self._pulls = self._halved * pull(between(tree.centre[self._one], tree.centre[self._other]))
        clusters = len(tree.start)
        self._links = sparse.csr_array((self._pulls, (self._one, self._other)), (clusters,) * 2)

    def attraction(self, factors: Floats) -> Floats:
        """Estimate `Σ_j factors_j pull(d_ij)` for each cell from the clusters' centres."""
        sums = self._tree.members @ factors
        return self._tree.members.T @ (self._links @ sums + self._links.T @ sums)

    def sample(self, factors: Floats, partners: int, seed: int = _SEED) -> sparse.coo_array:
        """Return pairs above the diagonal, about `partners` for each cell, without bias."""
        cells = len(factors)
        if partners not in self._near:
            self._near[partners] = self._near_pairs(max(1, partners // _NEAR_SHARE))
        near = self._near[partners]
        budget = max(cells, cells * partners // 2 - len(near))
        one, other, weight = self._far_pairs(factors, budget, seed)
        far = np.minimum(one, other) * cells + np.maximum(one, other)
        known = near[np.minimum(np.searchsorted(near, far), len(near) - 1)] == far
        fresh = ~known & (one != other)
        rows, columns = np.divmod(np.r_[near, far[fresh]], cells)
        exact = factors[near // cells] * factors[near % cells]
        pulls = self._pull(between(self._points[rows], self._points[columns]))
        traffic = np.r_[exact, weight[fresh]] * pulls
        return sparse.csr_array((traffic, (rows, columns)), shape=(cells, cells)).tocoo()

    def _near_pairs(self, count: int) -> Ints:
        """Each cell with its nearest few, as sorted keys `row * cells + column`."""
        cells = len(self._points)
        # Parted by a millimetre, for a search among very many equal points takes quadratic time.
        points = self._points + np.random.default_rng(_SEED).normal(0, 1e-6, self._points.shape)
        other = KDTree(points).query(points, k=min(count + 1, cells))[1]
        one = np.arange(cells)[:, None]
        keys = np.sort((np.minimum(one, other) * cells + np.maximum(one, other))[one != other])
        return keys[np.diff(keys, prepend=-1) > 0]

    def _far_pairs(self, factors: Floats, budget: int, seed: int) -> tuple[Ints, Ints, Floats]:
        """Sampled pairs, and the sum of `x_i x_j` that each stands for."""
        random, tree = np.random.default_rng(seed), self._tree
        sums, sizes = tree.members @ factors, tree.stop - tree.start
        products = sums[self._one] * sums[self._other]
        wanted = products * self._pulls * (budget / (products * self._pulls).sum())
        wanted = np.minimum(wanted, sizes[self._one] * sizes[self._other])
        expected = np.where(wanted < 1, wanted, np.round(wanted))
        counts = np.diff(np.floor(np.r_[0, np.cumsum(expected)] + 0.5)).astype(np.int64)
        block = np.repeat(np.arange(len(counts)), counts)
        first = (np.cumsum(counts) - counts)[block]
        turn = np.arange(len(block)) - first
        shuffled = np.argsort(block + random.random(len(block)) / 2) - first
        ends = []
        for clusters, place in ((self._one, turn), (self._other, shuffled)):
            share = (place + random.random(len(counts))[block]) / counts[block]
            ends.append(_member_at(tree, factors, clusters[block], share))
        return ends[0], ends[1], (products * self._halved)[block] / expected[block]


def _member_at(tree: _Tree, factors: Floats, cluster: Ints, share: Floats) -> Ints:
    """The cell that lies a given share of the way through its cluster's factors."""
    running = np.r_[0, np.cumsum(factors[tree.order])]
    start, stop = tree.start[cluster], tree.stop[cluster]
    target = running[start] + share * (running[stop] - running[start])
    return tree.order[np.clip(np.searchsorted(running, target, side="right") - 1, start, stop - 1)]


def _tree(points: Floats) -> _Tree:
    """Halve each cluster across its longest side, a whole level of the tree at a time."""
    cells = len(points)
    levels = (cells - 1).bit_length() + 1
    order = np.arange(cells)
    start, stop = np.zeros((2, 2**levels), dtype=np.int64)
    centre, radius = np.zeros((2**levels, 3)), np.zeros(2**levels)
    for level in range(levels):
        cuts = np.arange(2**level + 1) * cells // 2**level
        start[2**level : 2 ** (level + 1)], stop[2**level : 2 ** (level + 1)] = cuts[:-1], cuts[1:]
        filled = np.flatnonzero(np.diff(cuts))
        firsts, sizes, placed = cuts[filled], np.diff(cuts)[filled], points[order]
        cluster = np.repeat(np.arange(len(filled)), sizes)
        centre[2**level + filled] = np.add.reduceat(placed, firsts) / sizes[:, None]
        offsets = placed - centre[2**level + filled[cluster]]
        radius[2**level + filled] = np.maximum.reduceat(np.linalg.norm(offsets, axis=1), firsts)
        axis = np.add.reduceat(offsets**2, firsts).argmax(axis=1)
        order = order[np.lexsort((offsets[np.arange(cells), axis[cluster]], cluster))]
    members = sparse.csr_array(
        (np.ones(cells * levels), np.tile(order, levels), np.r_[0, np.cumsum(stop - start)]),
        shape=(2**levels, cells),
    )
    return _Tree(order, start, stop, centre, radius, members)


def _blocks(tree: _Tree, shortest: float) -> tuple[Ints, Ints]:
    """Split pairs of clusters, the wider of the two first, until they are well apart."""
    sizes = tree.stop - tree.start
    one = other = np.array([1])
    found = []
    while len(one):
        real = (sizes[one] * sizes[other] > 0) & ((one != other) | (sizes[one] > 1))
        one, other = one[real], other[real]
        apart = np.linalg.norm(tree.centre[one] - tree.centre[other], axis=1)
        width = tree.radius[one] + tree.radius[other]
        done = np.maximum(apart, shortest) >= _SEPARATION * width
        found.append((one[done], other[done]))
        one, other = one[~done], other[~done]
        own = 2 * one[one == other]
        one, other = one[one != other], other[one != other]
        wider = np.where(tree.radius[one] >= tree.radius[other], one, other)
        kept = one + other - wider
        one = np.r_[2 * wider, 2 * wider + 1, own, own, own + 1]
        other = np.r_[kept, kept, own, own + 1, own + 1]
    firsts, seconds = zip(*found, strict=True)
    return np.concatenate(firsts), np.concatenate(seconds)
