"""Where the pieces of a transport network nearly meet, which is often only careless drawing."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.model.transport.graphs import components
from mecgeo.model.types import Flags
from mecgeo.network.transport.bridges import spanning_tree
from mecgeo.network.transport.lines import Plane
from mecgeo.network.transport.links import Links

_SHARE, _LEAST_M, _MOST_M = 0.1, 100, 1_000
"""A gap is near if it is within this share of the median link, kept between these metres."""


class NearMisses(NamedTuple):
    """The narrowest gaps that would join pieces if they were closed, the narrowest first."""

    metres: Floats
    lonlat: Floats
    """Gaps x 2 x 2: a node, and the nearest point of the other piece."""
    by_position: Flags
    """Whether the node has no id, so that it is the tolerance that keeps it apart."""


_FOUND: WeakKeyDictionary[Links, NearMisses] = WeakKeyDictionary()


def near_misses(links: Links) -> NearMisses:
    """Find the gaps from a line's end to another piece's line, or else from node to node."""
    if links not in _FOUND:
        _FOUND[links] = _near_misses(links)
    return _FOUND[links]


def _near_misses(links: Links) -> NearMisses:
    pieces = components(links.ends, len(links.lonlat))
    if not pieces.any():
        return NearMisses(np.empty(0), np.empty((0, 2, 2)), np.empty(0, dtype=bool))
    pieces = np.argsort(np.argsort(-np.bincount(pieces), kind="stable"))[pieces]
    plane = Plane.around(links.lonlat)
    points = shapely.points(plane.forward(links.lonlat))
    nodes, targets, target_pieces = np.arange(len(points)), points, pieces
    if links.shapes is not None:
        nodes = np.flatnonzero(np.bincount(links.ends.ravel()) <= 2)
        targets = shapely.transform(links.shapes, plane.forward)
        target_pieces = pieces[links.ends[:, 0]]
    most = float(np.clip(1000 * _SHARE * np.median(links.km), _LEAST_M, _MOST_M))
    most = max(most, 2 * links.routing.tolerance)
    point, target = _nearest_others(points[nodes], pieces[nodes], targets, target_pieces, most)
    node = nodes[point]
    metres = shapely.distance(points[node], targets[target])
    best = spanning_tree(np.c_[pieces[node], target_pieces[target]], metres)
    gaps = shapely.get_coordinates(shapely.shortest_line(points[node[best]], targets[target[best]]))
    unnamed = np.array([not links.node_ids[each] for each in node[best]], dtype=bool)
    return NearMisses(metres[best], plane.inverse(gaps).reshape(-1, 2, 2), unnamed)


def _nearest_others(
    points: NDArray[np.object_],
    pieces: Ints,
    targets: NDArray[np.object_],
    target_pieces: Ints,
    most: float,
) -> Ints:
    """Pair points with near targets of other pieces, among which is each point's nearest.

    Any two pieces differ in some bit of their numbers, so a search for each bit finds them all.
    The largest piece, number 0, is set against all the rest just once.
    """
    found = [np.empty((2, 0), dtype=np.int64)]
    sides = [(pieces > 0, target_pieces > 0)]
    for bit in range(int(target_pieces.max()).bit_length()):
        one, other = (np.where(p > 0, p >> bit & 1, -1) for p in (pieces, target_pieces))
        sides.append((one, other))
    for side, target_side in sides:
        for own in (0, 1):
            rows, others = np.flatnonzero(side == own), np.flatnonzero(target_side == 1 - own)
            tree = shapely.STRtree(targets[others])
            point, target = tree.query_nearest(points[rows], most, all_matches=False)
            found.append(np.array([rows[point], others[target]]))
    return np.concatenate(found, axis=1)
