"""Joining up: cells and sites onto the links by spurs, and the pieces to each other by bridges."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints
from mecgeo.network.distance import cartesian
from mecgeo.network.graphs import components
from mecgeo.network.links import FIBRE_MS_PER_KM, Links, straight_km
from mecgeo.network.transport import BRIDGE, GIVEN, SPUR, Transport


def join(links: Links, ids: Sequence[str], lonlat: Floats, cells: int) -> Transport:
    """Put places on the links. The first `cells` of them are the cells, and the rest the sites."""
    routing, known = links.routing, len(links.lonlat)
    reach, points = routing.tolerance / 1000, cartesian(lonlat)
    gap, nodes = KDTree(cartesian(links.lonlat)).query(points)
    off = np.flatnonzero(gap > reach)
    first, group = np.unique(lonlat[off] @ [1, 1j], return_index=True, return_inverse=True)[1:]
    spurs = np.c_[known + np.arange(len(first)), nodes[off[first]]]
    nodes[off] = known + group
    positions = np.r_[links.lonlat, lonlat[off[first]]]
    bridges = np.empty((0, 2), dtype=np.int64)
    added = np.r_[bridges, spurs]
    km = np.r_[links.km, straight_km(positions, added) * routing.detour]
    own = np.r_[links.ms, np.full(len(added), np.nan)]
    names = [*links.node_ids, *[""] * len(spurs)]
    for node, name in zip(nodes.tolist(), ids, strict=True):
        names[node] = names[node] or name
    return Transport(
        node_ids=tuple(names),
        lonlat=positions,
        pieces=_by_size(components(np.r_[links.ends, spurs], len(positions)), nodes[:cells]),
        ids=(*links.ids, *(f"spur {name}" for name in names[known:])),
        ends=np.r_[links.ends, added],
        km=km,
        ms=np.where(np.isnan(own), km * FIBRE_MS_PER_KM + routing.hop_delay, own),
        capacity=np.r_[links.capacity, np.full(len(added), np.inf)],
        kinds=np.repeat([GIVEN, BRIDGE, SPUR], [len(links), len(bridges), len(spurs)]),
        lines=links.shapes,
        cell_nodes=nodes[:cells],
        site_nodes=nodes[cells:],
        routing=routing,
    )


def _by_size(pieces: Ints, cell_nodes: Ints) -> Ints:
    """Number the pieces from the one with the most cells, and of equals the most nodes."""
    nodes = np.bincount(pieces)
    cells = np.bincount(pieces[cell_nodes], minlength=len(nodes))
    return np.argsort(np.lexsort((-nodes, -cells)))[pieces]
