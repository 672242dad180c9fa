"""From a file of links, as a table or as lines, to the Links of a network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.model import MecgeoError, counted
from mecgeo.network.transport.lines import part_ids
from mecgeo.network.transport.links import Links, Routing
from mecgeo.readers import limits
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.mixed import written_shapes
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.positions import locate
from mecgeo.readers.transport.drawn import join_lines
from mecgeo.readers.transport.end_columns import (
    End,
    end_columns,
    ends_of_lines,
    of_the_ends,
    say_ends,
    with_first_row,
)
from mecgeo.readers.transport.ends import Joined, join_ends
from mecgeo.readers.transport.measures import read_measures
from mecgeo.readers.transport.named_lines import pinned_lines
from mecgeo.readers.transport.nodes import Directory
from mecgeo.readers.transport.repeats import without_repeats
from mecgeo.readers.transport.risks import read_risks
from mecgeo.readers.transport.status import in_service
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.table import FEATURE_ID, TEXT, Table, distinct_names
from mecgeo.roles import mention


def read_links(table: Table, known: Directory, options: ReadOptions, routing: Routing) -> Links:
    """Read the links. `known` has the places that their ends may name."""
    limits.check_links(table.name, len(table))
    lines = _lines(table, options)
    if lines is None:
        table = with_first_row(table, known)
    ends = (end_columns if lines is None else ends_of_lines)(table, options, known)
    taken = of_the_ends(table, ends)
    free = [each for each in table.columns if each not in taken]
    if not options.all_links:
        numbers, table = table.frame.index, in_service(table, free, _labels(table, free, ends))
        lines = None if lines is None else lines[numbers.isin(table.frame.index)]
    joined = _joined(table, lines, ends, known, options, routing)
    links, rows = joined.links, joined.rows
    if not len(rows):
        raise MecgeoError(f"{table.name} has no link between two places. Check the ends' columns.")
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
    if risks := read_risks(table, free, options.link_risk_column):
        links = replace(links, risks=tuple(risks[row] for row in rows.tolist()))
    links = without_repeats(table, links, rows, ~np.isnan(km[rows]))
    measured = "" if "link_length_column" in table.chosen else ", measured on the map"
    table.note(
        f"{counted(len(links), 'link')} between {counted(len(links.lonlat), 'node')}, "
        f"{links.km.sum():,.1f} km in all{measured}."
    )
    return links


def _lines(table: Table, options: ReadOptions) -> NDArray[np.object_] | None:
    """Return each row's geometry if the links are drawn. A graph's columns hold no lines."""
    if table.schema and table.geometry is None:
        return None
    if table.geometry is not None and (shapely.get_dimensions(table.geometry) == 1).any():
        return locate(table, "links", options)
    if (written := written_shapes(table)) and (written[1] == 1).any():
        return locate(table, "links", options, (written[0],))
    if table.geometry is not None and (shapely.get_dimensions(table.geometry) >= 0).all():
        layers = f", or set {mention('link_layer')} to one of {examples(table.layers, 8)}"
        raise MecgeoError(
            f"{table.name} holds points or polygons, but no lines. Give the file with the links"
            f"{layers * bool(table.layers)}."
        )
    return None


def _joined(
    table: Table,
    lines: NDArray[np.object_] | None,
    ends: tuple[End, End] | None,
    known: Directory,
    options: ReadOptions,
    routing: Routing,
) -> Joined:
    """Ids outrank geometry, which joins whatever they leave open."""
    if lines is None:
        assert ends
        say_ends(table, ends)
        return join_ends(table, ends, known, options, routing)
    if ends and (pinned := pinned_lines(table, lines, ends, known, options)):
        say_ends(table, ends)
        return join_lines(table, pinned[0], routing, pinned[1])
    return join_lines(table, lines, routing)


def _labels(table: Table, free: list[str], ends: tuple[End, End] | None) -> pd.Series:
    """Name each row in a message, by its id and its ends so far as it has them."""
    label = _own_ids(table, free)[1]
    if not (ends and ends[0].id and ends[1].id):
        return label
    one, other = (id_text(keys.values(table, key)) for key in (ends[0].id, ends[1].id))
    between = one + " – " + other
    return (label + ", " + between).fillna(between).fillna(label)


def _own_ids(table: Table, free: list[str]) -> tuple[str | None, pd.Series]:
    """Return the column that names the links, if any, and its text."""
    usual = [each for each in free if names.is_id(each) and each != FEATURE_ID]
    usual += [*names.named(free, (*names.USUAL["link_id"], *names.LABEL))]
    usual += [
        each for each in free if each == FEATURE_ID or (table.headerless and each == "column 1")
    ]
    columns = ((each, id_text(table.frame[each])) for each in usual)
    none = None, pd.Series(pd.NA, index=table.frame.index, dtype=TEXT)
    return next((each for each in columns if each[1].nunique() > len(table) / 2), none)


def _ids(table: Table, free: list[str], joined: Joined) -> tuple[str, ...]:
    """Name each link by the file's ids, or else by its ends, or else by its row."""
    column, text = _own_ids(table, free)
    if column:
        table.note(f"the links' ids are from {quoted(column)}.")
    if table.headerless and (unused := [each for each in free if each != column]):
        table.warn(
            f"it has no header, so {examples(unused)} went unused. Name any column of lengths "
            f"with {mention('link_length_column')}, and likewise latency and capacity."
        )
    rows, first, counts = np.unique(joined.rows, return_index=True, return_counts=True)
    own = text.iloc[rows].fillna("").tolist()
    labels = np.array(joined.labels, dtype=object)[joined.links.ends[first].T]
    ids = [
        name or (f"{one} – {other}" if one and other else f"link {number}")
        for name, one, other, number in zip(own, *labels, table.frame.index[rows], strict=True)
    ]
    return part_ids(tuple(ids if len(set(ids)) == len(ids) else distinct_names(ids)), counts)
