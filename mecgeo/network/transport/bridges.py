"""The shortest straight lines that join the pieces of a transport network into one."""

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from mecgeo.model import Floats, Ints
from mecgeo.model.transport.graphs import best_links, components
from mecgeo.network.transport.lines import Plane, cut_lines
from mecgeo.network.transport.links import Links, straight_km

_POINTS_ON_LINES = 50_000
_CLOSEST_POINTS_M = 5.0


def bridges_of(links: Links) -> tuple[Links, Ints]:
    """Return the pairs of nodes to bridge, and the links, cut where a bridge meets a line."""
    nodes = len(links.lonlat)
    pieces = components(links.ends, nodes)
    if not pieces.any():
        return links, np.empty((0, 2), dtype=np.int64)
    rows, along = _points_on_lines(links)
    lonlat = np.r_[links.lonlat, along]
    ends = _spanning(lonlat, np.r_[pieces, pieces[links.ends[rows, 0]]])
    if (on_line := ends >= nodes).any():
        points = ends[on_line]
        links, ends[on_line] = cut_lines(links, rows[points - nodes], lonlat[points])
    return links, ends


def _points_on_lines(links: Links) -> tuple[Ints, Floats]:
    """Evenly spaced positions between the ends of drawn links, each with the row of its link."""
    if links.shapes is None:
        return np.empty(0, dtype=np.int64), np.empty((0, 2))
    plane = Plane.around(links.lonlat)
    lines = shapely.transform(links.shapes, plane.forward)
    lengths = shapely.length(lines)
    spacing = max(lengths.sum() / _POINTS_ON_LINES, _CLOSEST_POINTS_M)
    rows = np.repeat(np.arange(len(links)), (lengths // spacing).astype(np.int64))
    turn = np.arange(len(rows)) - np.searchsorted(rows, rows)
    points = shapely.line_interpolate_point(lines[rows], (turn + 0.5) * spacing)
    return rows, plane.inverse(shapely.get_coordinates(points))


def _spanning(lonlat: Floats, pieces: Ints) -> Ints:
    """The pairs of points of a minimum spanning tree over the pieces."""
    pairs = _neighbours(Plane.around(lonlat).forward(lonlat))
    pairs = pairs[pieces[pairs[:, 0]] != pieces[pairs[:, 1]]]
    return pairs[spanning_tree(pieces[pairs], straight_km(lonlat, pairs))]


def spanning_tree(joined: Ints, lengths: Floats) -> Ints:
    """Of gaps between pairs of pieces, return those of a minimum spanning forest, by length."""
    if not len(joined):
        return np.empty(0, dtype=np.int64)
    joined = np.sort(joined, axis=1)
    order = np.lexsort((lengths, *joined.T))
    best = order[best_links(joined[order])]
    best = best[np.argsort(lengths[best], kind="stable")]
    # Ranks give the same tree as lengths, are never 0, and say which pair was taken.
    ranks = np.arange(1.0, len(best) + 1), tuple(joined[best].T.astype(np.int32))
    tree = minimum_spanning_tree(sparse.csr_array(ranks, shape=(joined.max() + 1,) * 2))
    return best[np.sort(tree.data).astype(np.int64) - 1]


def _neighbours(xy: Floats) -> Ints:
    """Delaunay's edges, which hold that tree. Joggling keeps equal and collinear points in."""
    if len(xy) < 5:
        return np.column_stack(np.triu_indices(len(xy), 1))
    joggled = xy - xy.mean(axis=0) + np.random.default_rng(0).normal(0, 0.01, xy.shape)
    corners = Delaunay(joggled, qhull_options="QJ").simplices.astype(np.int64)
    return np.r_[corners[:, :2], corners[:, 1:], corners[:, ::2]]
