"""From a table of links to nodes: ends meet by their ids, or by lying within the tolerance."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.transport.graphs import graph_of
from mecgeo.model.types import Flags
from mecgeo.network.geometry.cells import distinct_positions, positions
from mecgeo.network.geometry.distance import between, cartesian
from mecgeo.network.transport.joining import meet, short_runs
from mecgeo.network.transport.links import Links, Routing, straight_km
from mecgeo.readers.errors import examples
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.positions import locate
from mecgeo.readers.places.repeated_ids import FAR_APART_KM
from mecgeo.readers.transport.end_columns import OPTIONS, End
from mecgeo.readers.transport.nodes import Directory
from mecgeo.readers.values import keys
from mecgeo.readers.values.ids import id_text, normalised
from mecgeo.readers.values.table import TEXT, Table


class Joined(NamedTuple):
    """Links whose lengths are measured, with the row of the table that each one comes from."""

    links: Links
    rows: Ints
    labels: list[str]
    """What people call each node, or empty."""


class Nodes(NamedTuple):
    """The places that the ends of links name."""

    of_end: Ints
    """The node of each row's first end and then of each row's second, or -1."""
    ids: list[str]
    labels: list[str]
    lonlat: Floats
    is_known: Flags
    """Whether another file has it."""
    is_listed: Flags
    """Whether that is a file of nodes, whose rows stay distinct however near they lie."""


def join_ends(
    table: Table, ends: tuple[End, End], known: Directory, options: ReadOptions, routing: Routing
) -> Joined:
    """Make a node of each place that is named, and of each group of positions that meet."""
    stated = end_positions(table, ends, options)
    placed = ~np.isnan(stated[:, 0])
    node, ids, labels, lonlat, _, is_node = named_nodes(table, ends, known, stated)
    node = _without_strays(table, node, lonlat, stated, ids)
    if not table.schema:
        node = _masts_joined(node, lonlat, is_node, placed, routing)
    node, lonlat = _with_positions(node, lonlat, stated, routing)
    pairs = node.reshape(2, -1).T
    open_ended = pairs.min(axis=1) < 0
    if open_ended.mean() > 0.5:
        raise table.ask(
            f"{table.rows(open_ended)} lack an end's id or position. Name the ends' columns.",
            OPTIONS[0],
            table.columns,
        )
    lonlat = with_unplaced(table, pairs[~open_ended], lonlat, ids, known)
    lost = open_ended | np.isnan(lonlat[pairs, 0]).any(axis=1)
    loops = ~lost & (pairs[:, 0] == pairs[:, 1])
    for where, why in ((lost, "an end has no usable position"), (loops, "both ends are one node")):
        if where.any():
            table.warn(
                f"left out {counted(where.sum(), 'link')} where {why} ({table.rows(where)})."
            )
    rows, unnamed = np.flatnonzero(~lost & ~loops), [""] * (len(lonlat) - len(ids))
    links = Links.of(lonlat, pairs[rows], node_ids=ids + unnamed)
    return Joined(replace(links, routing=routing), rows, labels + unnamed)


def end_positions(table: Table, ends: tuple[End, End], options: ReadOptions) -> Floats:
    """Return the position that each row states for its first end, then for its second, or NaN."""
    return np.concatenate([_positions(table, end, options) for end in ends])


def _positions(table: Table, end: End, options: ReadOptions) -> Floats:
    lonlat = np.full((len(table), 2), np.nan)
    if end.position and table.frame[list(end.position)].notna().any(axis=None):
        own = replace(table, frame=table.frame[list(end.position)], chosen={}, position_parts=[])
        said = len(table.notes)
        geometry = locate(own, "links", options, end.position)
        table.notes[said:] = [each for each in table.notes[said:] if "are from" not in each]
        found = ~shapely.is_missing(geometry)
        lonlat[found] = positions(geometry[found]) if found.any() else np.nan
        lonlat[(lonlat == 0).all(axis=1)] = np.nan  # which stands for an unknown position
    return lonlat


def named_nodes(
    table: Table, ends: tuple[End, End], known: Directory | None, stated: Floats
) -> Nodes:
    """Make a node of each id. It lies where `known` has it, or else where a row first states."""
    empty = pd.Series(pd.NA, index=table.frame.index, dtype=TEXT)
    codes, used = pd.factorize(
        pd.concat([id_text(keys.values(table, end.id)) if end.id else empty for end in ends])
    )
    rows = known.find(used.tolist(), table) if known else np.full(len(used), -1)
    node_of: dict[int | str, int] = {}
    same = (row if row >= 0 else normalised(n) for row, n in zip(rows.tolist(), used, strict=True))
    number = np.array([*(node_of.setdefault(key, len(node_of)) for key in same), -1])
    first = np.unique(number[:-1], return_index=True)[1]
    node, rows, spelled = number[codes], rows[first], used[first].tolist()
    lonlat = np.full((len(rows), 2), np.nan)
    given = np.flatnonzero((node >= 0) & ~np.isnan(stated[:, 0]))[::-1]
    lonlat[node[given]] = stated[given]
    if known is None:
        return Nodes(node, spelled, spelled, lonlat, rows >= 0, rows >= 0)
    lonlat[rows >= 0] = known.lonlat[rows[rows >= 0]]
    pairs = list(zip(rows.tolist(), spelled, strict=True))
    ids = [known.ids[row] if row >= 0 else name for row, name in pairs]
    labels = [
        (row >= 0 and name == known.ids[row] and known.names[row]) or name for row, name in pairs
    ]
    is_listed = ((rows >= 0) & known.is_node[rows]) | bool(table.schema)
    return Nodes(node, ids, labels, lonlat, rows >= 0, is_listed)


def _without_strays(
    table: Table, node: Ints, lonlat: Floats, stated: Floats, ids: list[str]
) -> Ints:
    """An end that lies far from the place with its id is known by its position alone."""
    named = np.flatnonzero(node >= 0)
    far = named[between(cartesian(stated[named]), cartesian(lonlat[node[named]])) > FAR_APART_KM]
    if not len(far):
        return node
    table.warn(
        f"{counted(len(far), 'end')} over {FAR_APART_KM:g} km from the place with its id "
        f"({examples(dict.fromkeys(ids[each] for each in node[far]))}; "
        f"{table.rows(np.isin(np.arange(len(table)), far % len(table)))}) stayed where this file "
        "has it. Check that the files use the same ids and coordinates."
    )
    return np.where(np.isin(np.arange(len(node)), far), -1, node)


def _masts_joined(
    node: Ints, lonlat: Floats, is_node: Flags, placed: Flags, routing: Routing
) -> Ints:
    """Sectors at one position are one node, as are places that meet where ends have positions.

    Those that a link joins stay apart, and so do the rows of a nodes file.
    """
    rows = np.flatnonzero(~is_node & ~np.isnan(lonlat[:, 0]))
    pairs = node.reshape(2, -1).T
    routing = routing if placed.any() else replace(routing, tolerance=0)
    runs = short_runs(replace(Links.of(lonlat, pairs[(pairs >= 0).all(axis=1)]), routing=routing))
    leader = np.r_[np.arange(len(lonlat)), -1]
    leader[rows] = rows[meet(lonlat[rows], routing.reach, runs[rows])]
    return leader[node]


def _with_positions(
    node: Ints, lonlat: Floats, stated: Floats, routing: Routing
) -> tuple[Ints, Floats]:
    """An end with only a position joins a named end or place in reach, or else others like it."""
    placed = ~np.isnan(stated[:, 0])
    if not len(loose := np.flatnonzero(placed & (node < 0))):
        return node, lonlat
    first, group = distinct_positions(stated[loose])
    count, points = len(lonlat), stated[loose[first]]
    anchors = np.flatnonzero(placed & (node >= 0))
    places = np.intersect1d(node, np.flatnonzero(~np.isnan(lonlat[:, 0])))
    node, lonlat = node.copy(), np.r_[lonlat, points]
    node[loose] = count + group
    pairs = node.reshape(2, -1).T
    pairs = pairs[(pairs >= 0).all(axis=1)]
    runs = short_runs(replace(Links.of(lonlat, pairs), routing=routing))
    leader = np.r_[np.arange(len(lonlat)), -1]
    free = np.arange(count, len(lonlat))
    if len(places):
        tree = KDTree(cartesian(np.r_[stated[anchors], lonlat[places]]))
        gap, nearest = tree.query(cartesian(points))
        nearest = np.r_[node[anchors], places][nearest]
        is_same = straight_km(lonlat, np.c_[free, nearest]) == 0
        joins = (gap <= routing.reach) & (is_same | (gap == 0) | (runs[free] != runs[nearest]))
        leader[free[joins]], free = nearest[joins], free[~joins]
    leader[free] = free[meet(lonlat[free], routing.reach, runs[free])]
    return leader[node], lonlat


def with_unplaced(
    table: Table, pairs: Ints, lonlat: Floats, ids: list[str], known: Directory
) -> Floats:
    """Put each node that has no position amid its neighbours, so that routes through it hold."""
    used = np.unique(pairs)
    if not len(unplaced := used[np.isnan(lonlat[used, 0])]):
        return lonlat
    named = examples(ids[node] for node in unplaced)
    if len(unplaced) > len(used) / 2:
        raise MecgeoError(
            f"{table.name}: {len(unplaced):,} of the {len(used):,} nodes that it names have no "
            f"position ({named}). The known places have ids like {examples(known.ids[:3])}. Give "
            "a nodes file (--nodes) with their ids and positions, or name the ends' columns."
        )
    table.warn(
        f"no file has a position for {counted(len(unplaced), 'node')} ({named}). Each was put "
        "amid its neighbours, and lengths that the file lacks are measured from there. Correct "
        "the ids, or give a nodes file (--nodes)."
    )
    graph: sparse.csr_array = graph_of(pairs, np.ones(len(pairs)), len(lonlat)).sign()
    lonlat = lonlat.copy()
    while len(unplaced):
        near = graph[unplaced]
        counts = near @ ~np.isnan(lonlat[:, 0])
        if not (ready := counts > 0).any():
            break
        lonlat[unplaced[ready]] = (near @ np.nan_to_num(lonlat))[ready] / counts[ready, None]
        unplaced = unplaced[~ready]
    return lonlat
