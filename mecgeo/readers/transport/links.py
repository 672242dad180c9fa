"""From a file of links, as a table or as lines, to the Links of a network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.model import Ints, MecgeoError, counted
from mecgeo.network.transport.lines import part_ids, steps_km
from mecgeo.network.transport.links import Links, Routing
from mecgeo.readers import limits
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.node_link import TWO_WAY
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.positions import locate
from mecgeo.readers.transport.drawn import join_lines
from mecgeo.readers.transport.end_columns import end_columns, with_first_row
from mecgeo.readers.transport.ends import Joined, join_ends
from mecgeo.readers.transport.measures import read_measures
from mecgeo.readers.transport.nodes import Directory
from mecgeo.readers.values import names
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.numbers import matches, text_of
from mecgeo.readers.values.table import FEATURE_ID, Table, distinct_names
from mecgeo.roles import mention

_LINE = r"(?is)(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING.*|\{.*LineString.*|010[25]0000[0-9a-f]{40,}"


def read_links(table: Table, known: Directory, options: ReadOptions, routing: Routing) -> Links:
    """Read the links. `known` has the places that their ends may name."""
    limits.check_links(table.name, len(table))
    lines, taken = _lines(table, options), []
    if lines is not None and not (options.link_from_column or options.link_to_column):
        joined = join_lines(table, lines, routing)
    else:
        table = with_first_row(table, known)
        ends = end_columns(table, options, known)
        taken = [column for end in ends for column in (end.id, *end.position)]
        joined = join_ends(table, ends, known, options, routing)
        joined = joined if lines is None else _along(joined, lines)
    links, rows = joined.links, joined.rows
    if not len(rows):
        raise MecgeoError(f"{table.name} has no link between two places. Check the ends' columns.")
    free = [each for each in table.columns if each not in taken]
    drawn = np.bincount(rows, links.km, len(table)).astype(np.float64)
    drawn[np.bincount(rows, minlength=len(table)) == 0] = np.nan
    km, ms, capacity, unit = read_measures(table, free, options, drawn)
    share = np.divide(links.km, drawn[rows], out=np.ones(len(rows)), where=drawn[rows] > 0)
    free = [each for each in free if each not in table.chosen.values()]
    links = replace(
        links,
        ids=_ids(table, free, joined),
        km=np.where(np.isnan(km[rows]), links.km, km[rows] * share),
        ms=ms[rows] * share,
        capacity=np.where(np.isnan(capacity[rows]), np.inf, capacity[rows]),
        capacity_unit=unit,
    )
    kept = _one_way_round(table, links)
    links = links.take(kept)
    if links.shapes is None:
        _say_parallel(table, links, rows[kept])
    measured = "" if "link_length_column" in table.chosen else ", measured on the map"
    table.note(
        f"{counted(len(links), 'link')} between {counted(len(links.lonlat), 'node')}, "
        f"{links.km.sum():,.1f} km in all{measured}."
    )
    return links


def _lines(table: Table, options: ReadOptions) -> NDArray[np.object_] | None:
    """Return each row's geometry if the links are drawn. A graph goes by its nodes instead."""
    if table.schema:
        return None
    if table.geometry is not None and (shapely.get_dimensions(table.geometry) == 1).any():
        return locate(table, "links", options)
    for column in table.columns[:100]:
        if matches(text_of(table.frame[column].head(200)), _LINE).mean() > 0.5:
            return locate(table, "links", options, (column,))
    if table.geometry is not None and (shapely.get_dimensions(table.geometry) >= 0).all():
        layers = f", or set {mention('link_layer')} to one of {examples(table.layers, 8)}"
        raise MecgeoError(
            f"{table.name} holds points or polygons, but no lines. Give the file with the links"
            f"{layers * bool(table.layers)}."
        )
    return None


def _along(joined: Joined, lines: NDArray[np.object_]) -> Joined:
    """Measure the lines of links whose ends go by their ids."""
    parts, link = shapely.get_parts(lines[joined.rows], return_index=True)
    vertices, part = shapely.get_coordinates(parts, return_index=True)
    km = np.bincount(link[part], steps_km(vertices, part), len(joined.rows))
    return joined._replace(links=replace(joined.links, km=np.where(km > 0, km, joined.links.km)))


def _ids(table: Table, free: list[str], joined: Joined) -> tuple[str, ...]:
    """Name each link by the file's ids, or else by its ends, or else by its row."""
    usual = [each for each in free if names.is_id(each) and each != FEATURE_ID]
    usual += [*names.named(free, (*names.USUAL["link_id"], *names.LABEL))]
    usual += [
        each for each in free if each == FEATURE_ID or (table.headerless and each == "column 1")
    ]
    columns = ((each, id_text(table.frame[each])) for each in usual)
    column, text = next((c for c in columns if c[1].nunique() > len(table) / 2), (None, None))
    if column:
        table.note(f"the links' ids are from {quoted(column)}.")
    if table.headerless and (unused := [each for each in free if each != column]):
        table.warn(
            f"it has no header, so {examples(unused)} went unused. Name any column of lengths "
            f"with {mention('link_length_column')}, and likewise latency and capacity."
        )
    rows, first, counts = np.unique(joined.rows, return_index=True, return_counts=True)
    own = [""] * len(rows) if text is None else text.iloc[rows].fillna("").tolist()
    labels = np.array(joined.labels, dtype=object)[joined.links.ends[first].T]
    ids = [
        name or (f"{one} – {other}" if one and other else f"link {number}")
        for name, one, other, number in zip(own, *labels, table.frame.index[rows], strict=True)
    ]
    return part_ids(tuple(ids if len(set(ids)) == len(ids) else distinct_names(ids)), counts)


def _say_parallel(table: Table, links: Links, rows: Ints) -> None:
    """A link that is listed twice would hide that its cut leaves no route."""
    if (again := pd.DataFrame(np.sort(links.ends, axis=1)).duplicated().to_numpy()).any():
        table.note(
            f"{counted(again.sum(), 'link')} with the same ends as an earlier one "
            f"({table.rows(np.isin(np.arange(len(table)), rows[again]))}), and so a way round "
            "when that is cut. Remove any that is one link listed twice."
        )


def _one_way_round(table: Table, links: Links) -> Ints:
    """Return the links to keep: not the second of two that differ only in their direction.

    Otherwise each would stand in for the other when it is cut.
    """
    if table.schema == TWO_WAY:
        return np.arange(len(links))
    low, high = np.sort(links.ends, axis=1).T
    same = pd.DataFrame({"low": low, "high": high, "km": links.km, "ms": links.ms}).round(5)
    same = same.assign(capacity=links.capacity).fillna(-1)
    if links.shapes is not None:
        same[["x", "y"]] = shapely.get_coordinates(shapely.centroid(links.shapes)).round(6)
    group = same.groupby(list(same.columns), sort=False).ngroup()
    is_forward = pd.Series(links.ends[:, 0] == low)
    turn = group.groupby([group, is_forward]).cumcount()
    again = pd.concat([group, turn], axis=1).duplicated().to_numpy()
    if again.any():
        table.note(f"{counted(again.sum(), 'link')} given in both directions, each now one link.")
    return np.flatnonzero(~again)
