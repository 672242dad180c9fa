"""Joining up: ends that meet, and cells and sites that reach the links by spurs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints
from mecgeo.model.transport.graphs import components
from mecgeo.network.geometry.distance import between, cartesian
from mecgeo.network.transport.bridges import bridges_of
from mecgeo.network.transport.lines import cut_lines, nearest_lines
from mecgeo.network.transport.links import Links, straight_km
from mecgeo.network.transport.routing import BRIDGE, GIVEN, SPUR, Transport


def join(links: Links, ids: Sequence[str], lonlat: Floats, cells: int) -> Transport:
    """Put places on the links. The first `cells` of them are the cells, and the rest the sites."""
    routing = links.routing
    # Before any line is cut, so that its parts share one hop delay.
    links = replace(links, ms=np.where(np.isnan(links.ms), routing.delay(links.km), links.ms))
    bridges = np.empty((0, 2), dtype=np.int64)
    if routing.bridge_gaps:
        links, bridges = bridges_of(links)
    links, nodes = _nearest_nodes(links, ids, lonlat)
    off = np.flatnonzero(between(cartesian(lonlat), cartesian(links.lonlat[nodes])) > routing.reach)
    leaders, spur_of = np.unique(meet(lonlat[off], routing.reach), return_inverse=True)
    tips = off[leaders]
    spurs = np.c_[len(links.lonlat) + np.arange(len(tips)), nodes[tips]]
    nodes[off] = spurs[spur_of, 0]
    positions, added = np.r_[links.lonlat, lonlat[tips]], np.r_[bridges, spurs]
    km = straight_km(positions, added) * routing.detour
    names = [*links.node_ids, *[""] * len(spurs)]
    for node, name in zip(nodes.tolist(), ids, strict=True):
        names[node] = names[node] or name
    return Transport(
        node_ids=tuple(names),
        lonlat=positions,
        pieces=_by_size(components(np.r_[links.ends, spurs], len(positions)), nodes[:cells]),
        ids=_distinct(
            *links.ids,
            *(f"bridge {number + 1}" for number in range(len(bridges))),
            *(f"spur to {'site ' * (row >= cells)}{ids[row]}" for row in tips.tolist()),
        ),
        ends=np.r_[links.ends, added],
        km=np.r_[links.km, km],
        ms=np.r_[links.ms, routing.delay(km)],
        capacity=np.r_[links.capacity, np.full(len(added), np.inf)],
        kinds=np.repeat([GIVEN, BRIDGE, SPUR], [len(links), len(bridges), len(spurs)]),
        lines=links.shapes,
        cell_nodes=nodes[:cells],
        site_nodes=nodes[cells:],
        routing=routing,
        risks=links.risks,
    )


def meet(lonlat: Floats, km: float, apart: Ints | None = None) -> Ints:
    """Return for each position the first one within reach that stays where it is.

    None moves further than `km`, so a row of close points never shrinks to one. Positions with
    the same number in `apart` do not meet each other.
    """
    points, leader = cartesian(lonlat), np.arange(len(lonlat))
    if len(points) < 2:
        return leader
    tree, free = KDTree(points), np.ones(len(points), dtype=bool)
    gaps = tree.query(points, k=2, distance_upper_bound=km)[0][:, 1]
    for row in np.flatnonzero(np.isfinite(gaps)).tolist():
        if free[row]:
            near = np.array(tree.query_ball_point(points[row], km, return_sorted=True))
            near = near[free[near] & (near > row)]
            if apart is not None:
                near = near[np.argsort(np.linalg.norm(points[near] - points[row], axis=1))]
                near = near[np.unique(apart[near], return_index=True)[1]]
                near = near[apart[near] != apart[row]]
            leader[near], free[near] = row, False
    return leader


def short_runs(links: Links) -> Ints:
    """Number the nodes, alike where links within the tolerance connect them.

    Such nodes are near each other because the file draws a short link, which must keep its length.
    """
    is_short = straight_km(links.lonlat, links.ends) <= links.routing.reach
    return components(links.ends[is_short], len(links.lonlat))


def _nearest_nodes(links: Links, ids: Sequence[str], lonlat: Floats) -> tuple[Links, Ints]:
    """Find where each place joins. Of nodes within its reach, the one with its own id leads."""
    points, known, reach = cartesian(lonlat), cartesian(links.lonlat), links.routing.reach
    gap, nodes = KDTree(known).query(points)
    node_of = {name: row for row, name in enumerate(links.node_ids) if name}
    own = np.array([node_of.get(name, -1) for name in ids])
    nodes = np.where((own >= 0) & (between(points, known[own]) <= reach), own, nodes)
    if links.shapes is not None and len(off := np.flatnonzero(gap > reach)):
        links, nodes[off] = cut_lines(links, nearest_lines(links, lonlat[off]), lonlat[off])
    return links, nodes


def _distinct(*ids: str) -> tuple[str, ...]:
    """A file may have a link called "bridge 1" of its own."""
    if len(set(ids)) == len(ids):
        return ids
    found: dict[str, None] = {}
    for name in ids:
        while name in found:
            name += "′"
        found[name] = None
    return tuple(found)


def _by_size(pieces: Ints, cell_nodes: Ints) -> Ints:
    """Number the pieces from the one with the most cells, and of equals the most nodes."""
    nodes = np.bincount(pieces)
    cells = np.bincount(pieces[cell_nodes], minlength=len(nodes))
    return np.argsort(np.lexsort((-nodes, -cells)))[pieces]
