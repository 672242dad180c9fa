"""From drawn lines to links. Lines join at a shared vertex, or where one ends on another."""

from dataclasses import replace

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.transport.graphs import best_links, components
from mecgeo.model.types import Flags
from mecgeo.network.transport.joining import meet, short_runs
from mecgeo.network.transport.lines import cut_lines, lines_within, steps_km
from mecgeo.network.transport.links import Links, Routing
from mecgeo.readers.transport.ends import Joined, Nodes
from mecgeo.readers.values.table import Table

_DECIMALS = 7
"""Of a degree: vertices that agree to about a centimetre are one."""


def join_lines(
    table: Table, geometry: NDArray[np.object_], routing: Routing, named: Nodes | None = None
) -> Joined:
    """Make a link of each stretch between junctions. Lines that only cross do not join.

    A line with `named` ends runs from the one to the other, whatever vertices it shares on the way.
    """
    parts, row_of = shapely.get_parts(geometry, return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # of a collection's multi-lines
    row_of = row_of[inner]
    ends = named.of_end.reshape(2, -1).T[row_of] if named else np.full((len(parts), 2), -1)
    is_line = (shapely.length(parts) > 10.0**-_DECIMALS * 2) | (ends[:, 0] != ends[:, 1])
    is_line &= shapely.get_dimensions(parts) == 1
    parts, row_of = parts[is_line], row_of[is_line]
    if not len(parts):
        raise MecgeoError(f"{table.name} has no line with a length. Check that it holds the links.")
    _say_left_out(table, geometry, ~np.isin(np.arange(len(table)), row_of))
    links, line_of, tips = _stretches(parts, ends[is_line])
    labels, is_listed = [""] * len(links.lonlat), np.zeros(len(links.lonlat), dtype=bool)
    if named:
        used = np.setdiff1d(ends[is_line], -1).tolist()
        ids = (*(named.ids[each] for each in used), *labels[len(used) :])
        labels[: len(used)] = (named.labels[each] for each in used)
        is_listed[: len(used)] = named.is_listed[used]
        links = replace(links, node_ids=ids)
    # Until the lengths are shared out, each link's id is its row.
    links = replace(links, ids=tuple(map(str, row_of[line_of])), routing=routing)
    links = _joined_within_tolerance(links, tips[~is_listed[tips]], is_listed)
    rows = np.array([name.partition("/")[0] for name in links.ids], dtype=np.int64)
    return Joined(links, rows, labels)


def _say_left_out(table: Table, geometry: NDArray[np.object_], unused: Flags) -> None:
    points = unused & (shapely.get_dimensions(geometry) == 0)
    if points.any():
        table.note(f"passed over {counted(points.sum(), 'point')}, as only lines are links.")
    if (others := unused & ~points).any():
        table.warn(f"left out {table.rows(others)}, without a usable line.")


def _stretches(lines: NDArray[np.object_], named: Ints) -> tuple[Links, Ints, Ints]:
    """Return the lines cut at their junctions, each link's line, and the nodes where lines end.

    `named` has each line's two nodes, or -1. Those come first among the nodes, in their order.
    """
    lonlat, line = shapely.get_coordinates(lines, return_index=True)
    vertex = _numbered(lonlat)
    if (count := named.max() + 1) > 0:
        own = len(vertex) + np.arange(len(vertex))
        vertex = count + np.where(named.max(axis=1)[line] >= 0, own, vertex)
        last = np.cumsum(shapely.get_num_coordinates(lines)) - 1
        tips = np.c_[np.r_[0, last[:-1] + 1], last]
        vertex[tips] = np.where(named >= 0, named, vertex[tips])
        vertex = np.unique(vertex, return_inverse=True)[1]
    moved = (np.diff(vertex, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    lonlat, line, vertex = lonlat[moved], line[moved], vertex[moved]
    is_first, is_last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    steps = np.sort(np.c_[vertex[:-1], vertex[1:]][~is_last[:-1]], axis=1)
    steps = steps[np.lexsort(steps.T)]
    # Where cables share a duct they share every vertex, but only a fork is a junction.
    is_node = np.bincount(steps[best_links(steps)].ravel(), minlength=vertex.max() + 1) != 2
    is_node[vertex[is_first | is_last]] = True
    cuts = is_node[vertex]
    copies = np.repeat(np.arange(len(vertex)), 1 + (cuts & ~is_first & ~is_last))
    begins = is_first[copies] | (np.diff(copies, prepend=-1) == 0)
    link, starts = np.cumsum(begins) - 1, np.flatnonzero(begins)
    node_of = np.cumsum(is_node) - 1
    nodes = np.empty((int(is_node.sum()), 2))
    nodes[node_of[vertex[cuts]]] = lonlat[cuts]
    ends = node_of[vertex[copies[np.c_[starts, np.r_[starts[1:], len(copies)] - 1]]]]
    links = Links.of(nodes, ends, km=np.bincount(link, steps_km(lonlat[copies], link)))
    shapes = shapely.linestrings(lonlat[copies], indices=link)
    tips = np.unique(node_of[vertex[is_first | is_last]])
    return replace(links, shapes=shapes), line[copies[starts]], tips


def _numbered(lonlat: Floats) -> Ints:
    east, north = np.round(np.add(lonlat, (360, 90)) * 10**_DECIMALS).astype(np.int64).T
    east %= 360 * 10**_DECIMALS
    return np.unique(east * 2 * 10 ** (_DECIMALS + 2) + north, return_inverse=True)[1]


def _joined_within_tolerance(links: Links, tips: Ints, is_listed: Flags) -> Links:
    """Let nodes within the tolerance meet, and then join the ends of lines to lines nearby."""
    routing, runs = links.routing, short_runs(links)
    leader = meet(links.lonlat, routing.reach, np.where(is_listed, -1, runs))
    tip, near = lines_within(links, links.lonlat[tips], 1000 * routing.reach)
    tip, ends = tips[tip], links.ends[near]
    is_joined = (leader[ends] == leader[tip, None]) | (runs[ends] == runs[tip, None])
    if any(links.node_ids):
        # Where named lines meet, one that passes by has no junction unless nothing else joins it.
        is_whole = np.array(list(map(bool, links.node_ids))) & (np.bincount(links.ends.ravel()) > 1)
        piece = components(links.ends, len(leader))
        is_joined |= is_whole[tip, None] & (piece[ends] == piece[tip, None])
    tip, near = (each[~is_joined.any(axis=1)] for each in (tip, near))
    cut, at = cut_lines(links, near, links.lonlat[tip], tip)
    # A cut at the very end of a line, or where another is, gives the node that is already there.
    same = components(np.r_[np.c_[np.arange(len(leader)), leader], np.c_[tip, at]], len(leader))
    return replace(cut, ends=np.unique(same, return_index=True)[1][same][cut.ends])
