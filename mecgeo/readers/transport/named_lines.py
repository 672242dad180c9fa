"""Lines that name their ends. The ids say what a line joins, and the drawing which way it runs."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.distance import between, cartesian
from mecgeo.network.transport.lines import steps_km
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.repeated_ids import FAR_APART_KM
from mecgeo.readers.transport.end_columns import OPTIONS, End
from mecgeo.readers.transport.ends import Nodes, end_positions, named_nodes, with_unplaced
from mecgeo.readers.transport.nodes import Directory
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention

_MOST_PARTS = 500
Lines = NDArray[np.object_]


class _Fit(NamedTuple):
    """How the drawing agrees with the ids. Each array has a row for each end, as `Nodes.of_end`."""

    nodes: Nodes
    tips: Floats
    gap: Floats
    """The km from the line's tip to its node."""
    is_checked: Flags
    """Whether the node's position is from elsewhere than this tip."""


def pinned_lines(
    table: Table, lines: Lines, ends: tuple[End, End], known: Directory, options: ReadOptions
) -> tuple[Lines, Nodes] | None:
    """Draw each line on to the nodes that it names, and straight where a row has only ids.

    Returns None if columns that were only guessed to name the ends do not fit the drawing.
    """
    is_sure = bool(table.schema or options.link_from_column or options.link_to_column)
    is_drawn = shapely.get_dimensions(lines) == 1
    stated = np.full((2 * len(table), 2), np.nan)
    if is_sure:
        stated = end_positions(table, ends, options)
    elif not is_drawn.all():
        with suppress(MecgeoError):  # Such rows are then named as having no line.
            stated = end_positions(table, ends, options)
    nodes = named_nodes(table, ends, known, stated)
    is_named = ((nodes.of_end >= 0) | ~np.isnan(stated[:, 0])).reshape(2, -1).any(axis=0)
    whole = lines.copy()
    whole[~(is_drawn & is_named)] = None
    for row in np.flatnonzero(shapely.get_type_id(whole) > shapely.GeometryType.LINEARRING):
        whole[row] = _chained(whole[row])
    vertices, line = shapely.get_coordinates(whole, return_index=True)
    tips = np.full((2, len(table), 2), np.nan)
    tips[0, line[::-1]], tips[1, line] = vertices[::-1], vertices
    slack = np.tile(np.bincount(line, steps_km(vertices, line)[: len(line)], len(table)) / 2, 2)
    fit = _fit(nodes, tips)
    if not is_sure and not _agrees(fit, slack):  # The ids may be the cells' only by chance.
        fit = _fit(named_nodes(table, ends, None, stated), tips)
        if not _agrees(fit, slack):
            if fit.is_checked.any():
                table.warn(
                    f"{quoted(ends[0].id)} and {quoted(ends[1].id)} do not fit the drawing, so "
                    f"lines join where they are drawn. If those do name the ends, set "
                    f"{mention(OPTIONS[0])} and {mention(OPTIONS[1])}."
                )
            return None
    nodes = _without_strays(table, fit, slack, is_sure)
    pairs = nodes.of_end.reshape(2, -1).T
    lonlat = with_unplaced(table, pairs[pairs.min(axis=1) >= 0], nodes.lonlat, nodes.ids, known)
    goals = np.r_[lonlat, [[np.nan] * 2]][nodes.of_end]
    for other in (stated, fit.tips):
        goals = np.where(np.isnan(goals), other, goals)
    is_usable = is_named & ~np.isnan(goals[:, 0]).reshape(2, -1).any(axis=0)
    is_usable &= is_drawn | (pairs[:, 0] != pairs[:, 1]) | (pairs[:, 0] < 0)
    is_turned = (fit.tips[: len(table)] != tips[0]).any(axis=1)
    whole[is_turned] = shapely.reverse(whole[is_turned])
    lines = lines.copy()
    lines[is_named] = None
    lines[is_usable] = _extended(whole[is_usable], goals.reshape(2, -1, 2)[:, is_usable])
    if (straight := is_usable & ~is_drawn).any():
        table.note(f"links with ends but no line are drawn straight ({table.rows(straight)}).")
    return lines, nodes._replace(lonlat=lonlat)


def _km(one: Floats, other: Floats) -> Floats:
    return between(cartesian(one), cartesian(other))


def _fit(nodes: Nodes, tips: Floats) -> _Fit:
    """Turn each line to face its ends, and put the nodes that no file places at their tips.

    A line may be drawn against its ids, so such a node is first sought where its lines gather.
    """
    node, count = nodes.of_end, len(nodes.ids)
    both = tips.reshape(-1, 2), tips[::-1].reshape(-1, 2)
    at = np.flatnonzero((node >= 0) & ~np.isnan(both[0][:, 0]))[::-1]

    def first_of(values: Floats) -> Floats:
        found = np.full((count + 1, 2), np.nan)
        found[node[at]] = values[at]
        return found

    def facing(lonlat: Floats) -> Floats:
        kept, turned = (np.nansum(_km(lonlat[node], each).reshape(2, -1), axis=0) for each in both)
        return np.where(np.tile(turned < kept, 2)[:, None], both[1], both[0])

    one, other = map(first_of, both)
    lead = np.subtract(
        *(
            np.bincount(node[at], np.minimum(*(_km(p[node], t) for t in both))[at], count + 1)
            for p in (one, other)
        )
    )[:, None]
    given = np.r_[nodes.lonlat, [[np.nan] * 2]]
    sought = np.where(lead < 0, one, np.where(lead > 0, other, np.nan))
    faced = facing(np.where(np.isnan(given), sought, given))
    lonlat = np.where(np.isnan(given), first_of(faced), given)
    faced = facing(lonlat)
    is_checked = np.isin(np.arange(len(node)), at)
    first = at[::-1][np.unique(node[at[::-1]], return_index=True)[1]]
    is_checked[first] = ~np.isnan(given[node[first], 0])
    return _Fit(nodes._replace(lonlat=lonlat[:-1]), faced, _km(lonlat[node], faced), is_checked)


def _agrees(fit: _Fit, slack: Floats) -> bool:
    return (fit.gap <= slack)[fit.is_checked].sum() > fit.is_checked.sum() / 2


def _without_strays(table: Table, fit: _Fit, slack: Floats, is_sure: bool) -> Nodes:
    """An id that no file has, such as "unknown", does not draw far ends together on a guess."""
    nodes, node = fit.nodes, fit.nodes.of_end
    stray = (fit.gap > slack) & (fit.gap > FAR_APART_KM / 10) & (not is_sure)
    stray &= ~np.r_[nodes.is_known, False][node]
    for far, outcome in (
        (stray, "stayed as drawn"),
        (~stray & (fit.gap > FAR_APART_KM), "joined it by a straight line"),
    ):
        if far.any():
            table.warn(
                f"{counted(far.sum(), 'end')} up to {fit.gap[far].max():,.1f} km from the place "
                f"with its id {outcome} "
                f"({examples(dict.fromkeys(nodes.ids[each] for each in node[far]))}; "
                f"{table.rows(np.logical_or(*far.reshape(2, -1)))}). Check the ids."
            )
    return nodes._replace(of_end=np.where(stray, -1, node))


def _chained(shape: shapely.Geometry) -> shapely.LineString:
    """Make one line of a line's parts, adding to either end whichever part comes nearest."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    parts = parts[(shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)]
    if len(parts) < 2 or len(parts) > _MOST_PARTS:
        return shapely.LineString(shapely.get_coordinates(parts))
    rest = [shapely.get_coordinates(each) for each in dict.fromkeys(shapely.normalize(parts))]
    tips = np.array([each[[0, -1]] for each in rest]) @ (1, 1j)
    chain, outer, tips[0] = [rest[0]], tips[0].copy(), np.inf
    for _ in rest[1:]:
        gaps = np.abs(tips[:, :, None] - outer)
        part, tip, side = (int(each) for each in np.unravel_index(gaps.argmin(), gaps.shape))
        chain.insert(side * len(chain), rest[part][:: -1 if tip == side else 1])
        outer[side], tips[part] = tips[part, 1 - tip], np.inf
    return shapely.LineString(np.concatenate(chain))


def _extended(lines: Lines, goals: Floats) -> Lines:
    """Return lines from the first of `goals` to the second, by way of any vertices they have."""
    vertices, line = shapely.get_coordinates(lines, return_index=True)
    is_tip: Ints = (np.diff(line, prepend=-1) != 0) * 1 + (np.diff(line, append=-1) != 0) * 2
    is_new = (is_tip == 0) | (vertices != goals[is_tip // 2, line]).any(axis=1)
    rows = np.arange(len(lines))
    line = np.r_[rows, line[is_new], rows]
    order = np.argsort(line, kind="stable")
    vertices = np.r_[goals[0], vertices[is_new], goals[1]]
    return shapely.linestrings(vertices[order], indices=line[order]) if len(lines) else lines
