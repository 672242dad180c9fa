"""Which cells are neighbours: those that share a stretch of border, overlap, or share a shape.

Touching at a corner is not enough. Edges that two shapes have in common are matched by their ends.
The rest are probed from just outside, which bridges the slivers between hand-drawn polygons.
A shape that still touches no other, such as a site's patch outside the boundary, counts as a
neighbour of the nearest shapes around it.
"""

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints, matrices
from mecgeo.network.geometry.distance import cartesian
from mecgeo.network.geometry.polygons import Geometries, ring_edges

# Lengths are shares of a shape's size, the square root of its area, or else degrees.
_SHORTEST_BORDER = 0.002
_GAP = 0.01
_WIDEST_GAP = 0.0002  # about 20 m
_PROBE_SPACING = 0.05
_PROBES_AT_ONCE = 100_000
_FULLY_LINKED = 12
_BRIDGES = 13


def same_shapes(shapes: Geometries) -> Ints:
    """Number the distinct shapes in order of appearance."""
    return pd.factorize(shapely.to_wkb(shapes))[0].astype(np.int64)


def sliver_width(size: Floats) -> Floats:
    """Return the widest gap, in degrees, across which shapes of this size still touch."""
    return np.minimum(_GAP * size, _WIDEST_GAP)


def neighbours(shapes: Geometries, groups: Ints) -> sparse.csr_array:
    """Return the symmetric matrix of neighbours, given `same_shapes(shapes)`."""
    distinct = shapely.orient_polygons(shapes[np.unique(groups, return_index=True)[1]])
    size = np.sqrt(shapely.area(distinct))
    starts, ends, owner = ring_edges(distinct)
    length = np.hypot(*(ends - starts).T)
    one, other = _twins(starts, ends)
    shared = _links(owner[one], owner[other], len(size), length[one]).tocoo()
    long = shared.data > _SHORTEST_BORDER * np.minimum(size[shared.row], size[shared.col])
    links = _links(shared.row[long], shared.col[long], len(size))
    lone = length > 0
    lone[one] = lone[other] = False
    probes, prober = _probes(starts[lone], ends[lone], size[owner[lone]])
    tree = shapely.STRtree(distinct)
    shapely.prepare(distinct)
    for first in range(0, len(probes), _PROBES_AT_ONCE):
        batch = probes[first : first + _PROBES_AT_ONCE]
        probe, shape = tree.query(shapely.points(batch))
        hit = shapely.intersects_xy(distinct[shape], batch[probe])
        links += _links(owner[lone][prober[first + probe[hit]]], shape[hit], len(size))
    return _by_cell(links + _bridges(distinct, links), groups)


def _bridges(shapes: Geometries, links: sparse.csr_array) -> sparse.csr_array:
    """Link each lone shape to those near it that have no third shape in between."""
    lone = np.setdiff1d(np.arange(len(shapes)), sparse.triu(links, k=1).nonzero())
    if len(shapes) == 1 or not len(lone):
        return sparse.csr_array(links.shape)
    points = cartesian(shapely.get_coordinates(shapely.point_on_surface(shapes)))
    tree = KDTree(points)
    apart, other = tree.query(points[lone], k=min(_BRIDGES, len(shapes)))
    clear = tree.query((points[lone, None] + points[other]) / 2)[0] >= 0.35 * apart
    return _links(lone[np.nonzero(clear)[0]], other[clear], len(shapes))


def _links(one: Ints, other: Ints, count: int, values: Floats | None = None) -> sparse.csr_array:
    data = np.ones(len(one)) if values is None else values
    pairs = np.minimum(one, other), np.maximum(one, other)
    return sparse.csr_array((data, pairs), shape=(count, count))


def _twins(starts: Floats, ends: Floats) -> tuple[Ints, Ints]:
    """Pairs of edges between the same two points."""
    points = np.vstack([starts, ends]).round(9)
    start, end = pd.factorize(points[:, 0] + 1j * points[:, 1])[0].reshape(2, -1)
    key = np.minimum(start, end) * len(points) + np.maximum(start, end)
    order = np.argsort(key, kind="stable")
    same = key[order[:-1]] == key[order[1:]]
    return order[:-1][same], order[1:][same]


def _probes(starts: Floats, ends: Floats, size: Floats) -> tuple[Floats, Ints]:
    """Points just outside anticlockwise edges, and the edge of each.

    A long edge is probed near both ends and in the middle; a run of short ones at intervals.
    """
    along = ends - starts
    length = np.hypot(*along.T)
    gap = sliver_width(size)
    spaced = np.diff(np.floor(np.cumsum(length / size) / _PROBE_SPACING), prepend=-1) > 0
    middle = np.flatnonzero(spaced)
    long = np.flatnonzero(spaced & (length > 8 * gap))
    inset = 3 * gap[long] / length[long]
    edge, share = np.r_[middle, long, long], np.r_[np.full(len(middle), 0.5), inset, 1 - inset]
    outward = along[edge, ::-1] * [1, -1] * (gap / length)[edge, None]
    probes = starts[edge] + share[:, None] * along[edge] + outward
    probes[:, 0] = (probes[:, 0] + 180) % 360 - 180
    return probes, edge


def _by_cell(links: sparse.csr_array, groups: Ints) -> sparse.csr_array:
    """Spread links between shapes to their cells.

    Where very many cells share a shape, all are linked to its first few, and not each to each.
    """
    cells = np.arange(len(groups))
    leading = pd.Series(groups).groupby(groups).cumcount().to_numpy() < _FULLY_LINKED
    members = sparse.csr_array((np.ones(len(groups)), (cells, groups)))
    leaders = sparse.csr_array((leading.astype(float), (cells, groups)))
    leaders.eliminate_zeros()
    around = links + links.T + sparse.eye_array(links.shape[0])
    return matrices.adjacency_matrix(members @ around @ leaders.T, len(groups))
