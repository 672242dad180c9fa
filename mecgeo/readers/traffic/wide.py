"""Tables with a column for each time or for each cell, turned into a row for each reading."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.errors import examples
from mecgeo.readers.traffic.amounts import NO_VALUE
from mecgeo.readers.values import keys, names, pair_tables
from mecgeo.readers.values.ids import normalised
from mecgeo.readers.values.numbers import NUMBER, is_numeric, matches, text_of
from mecgeo.readers.values.pair_tables import PlaceIds
from mecgeo.readers.values.quantities import stated_unit
from mecgeo.readers.values.table import TEXT, Table, distinct_names
from mecgeo.readers.values.times import heading_times, holds_times, time_columns
from mecgeo.roles import NO_COLUMN

Headings = dict[str, tuple[str, str]]
"""For each column of readings, what it measures and its time or its cell."""

_AMOUNT, _CELL = "traffic", "cell id"
_MOST_COLUMNS = 50


def long_form(table: Table, place_ids: PlaceIds, amount: str | None, *, pairs: bool) -> Table:
    """Return the table with its times and cells in columns; most tables are so already.

    Args:
        amount: The column of amounts that the user named, which is then read alone.
        pairs: Whether the table could also be a matrix from cells to cells.
    """
    if table.schema or len(table.columns) < 2 or amount == NO_COLUMN:
        return table
    if amount and names.named(table.columns, (names.simple(amount),)):
        return table
    topped = table
    if table.headerless:
        if len(table) < 2 or not holds_times(table, table.columns[0]):
            return table
        if re.search(r"\d", str(table.frame.iat[0, 0])):
            return table
        topped = table.row_as_header()
    if cells := _cells_across(topped, place_ids, pairs):
        table.note("it has a column for each cell.")
        empty = topped.frame[list(cells)].isna().all(axis=1).to_numpy()
        if empty.any() and not empty.all():
            table.warn(f"left out {topped.rows(empty)}, with no readings.")
            topped = topped.take(~empty)
        return _stacked(topped, cells, _CELL, time_columns(topped), place_ids)
    times = {} if table.headerless else heading_times(table.columns)
    if len(times) < 2 or (pairs and pair_tables.share_of_ids(times, place_ids) > 0.5):
        return table
    if not _holds_numbers(table, list(times)) or _has_other_amount(table, times):
        return table
    table.note("it has a column for each time.")
    return _stacked(table, times, "time", time_columns(table), place_ids)


def _holds_numbers(table: Table, columns: list[str]) -> bool:
    """Whether columns hold readings, which may be missing or have units."""
    text = text_of(
        pd.concat([table.frame[c].head(40).astype(TEXT) for c in columns[:_MOST_COLUMNS]])
    )
    text = text[~matches(text, NO_VALUE)].dropna()
    return bool(text.empty or matches(text, rf"(?:{NUMBER}) ?[\pL/]*").mean() >= 0.5)


def _has_other_amount(table: Table, times: Headings) -> bool:
    """Beside "traffic", columns such as "peak 08:00" may be no more than further details."""
    measures = list({measure for measure, _ in times.values()})
    if "" in measures or names.resembling(measures, names.AMOUNT):
        return False
    others = [each for each in table.columns if each not in times][:_MOST_COLUMNS]
    return any(is_numeric(table.frame[c]) for c in names.resembling(others, names.USUAL["traffic"]))


def _cells_across(table: Table, place_ids: PlaceIds, pairs: bool) -> Headings:
    """Return the columns that are named after cells, unless a column holds the cells."""
    times = time_columns(table)
    if pairs and not times:
        return {}
    if any(holds_times(table, c) and pair_tables.holds_ids(table, c, place_ids) for c in times):
        return {}
    free = [c for c in table.columns if c not in times and names.simple(c) not in names.TOTAL]
    free = [each for each in free if not pair_tables.is_row_number(each, table)]
    # The first column may hold the rows' labels, and so shares no words with the rest.
    bare = [re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", each[:200]) for each in free]
    first = 0 if times else 1
    spellings = (free, bare, bare[:first] + _without_shared_words(bare[first:]))
    labels = max(spellings, key=lambda found: sum(normalised(c) in place_ids() for c in found))
    label_of = dict(zip(free, labels, strict=True))
    others = [each for each in free if normalised(label_of[each]) not in place_ids()]
    if len(free) - len(others) < (1 if times and not others else 2):
        return {}
    words = [each for each in others[:_MOST_COLUMNS] if not is_numeric(table.frame[each])]
    if any(pair_tables.holds_ids(table, each, place_ids) for each in words):
        return {}
    if any(_names_cells(each) and not re.search(r"\d", each) for each in others):
        return {}
    words = [each for each in words if not _holds_numbers(table, [each])]
    return {c: (c.replace(label_of[c], "", 1).strip(), label_of[c]) for c in free if c not in words}


def _names_cells(column: str) -> bool:
    return names.is_id(column) or bool(names.named([column], (*names.ORIGIN, *names.DESTINATION)))


def _without_shared_words(columns: list[str]) -> list[str]:
    """Of "Traffic Mill" and "Traffic Barn", return "Mill" and "Barn"."""
    words = [re.split(r"([\W_]+)", each) for each in columns]
    for at in (0, -1):
        while all(len(each) > 1 and each[at] == words[0][at] for each in words) and words:
            words = [each[1:] if at == 0 else each[:-1] for each in words]
    return ["".join(each) for each in words]


def _stacked(
    table: Table, across: Headings, label: str, times: list[str], place_ids: PlaceIds
) -> Table:
    """Repeat the columns that say whose a row is and when, beside a column for each measure."""
    measures: dict[str, dict[str, str]] = {}
    for column, (measure, heading) in across.items():
        name = re.sub(r"[(\[].*[)\]]", "", measure).strip(" _-:,") if label != _CELL else ""
        if (
            first := measures.setdefault(name or _AMOUNT, {}).setdefault(heading, column)
        ) != column:
            raise MecgeoError(
                f"{table.name}: the columns {examples([first, column])} are both for {heading}. "
                "Keep one, or start each heading with what tells them apart."
            )
    headings = list(dict.fromkeys(heading for _, heading in across.values()))
    others = [each for each in table.columns if each not in across][:_MOST_COLUMNS]
    kept = [each for each in others if each in times or _may_name(table, each, place_ids)]
    limits.check_table(table.name, len(table) * len(headings), len(kept) + len(measures) + 1)
    frame = table.frame[kept].iloc[np.tile(np.arange(len(table)), len(headings))]
    if label == _CELL and not times and kept:  # The rows' labels, such as "morning", are periods.
        frame = frame[kept[:1]].set_axis(["period"], axis=1)
    label, *made = distinct_names([*frame.columns, label, *measures])[frame.shape[1] :]
    columns = {label: pd.array(headings, dtype=TEXT).repeat(len(table))}
    captions = {}
    for name, sources in zip(made, measures.values(), strict=True):
        units = {c: _unit(table, c, across[c][0], kept) for c in sources.values()}
        captions[name] = next(filter(None, units.values()), "")
        columns[name] = _values(table, [sources.get(each) for each in headings], units).array
    return replace(
        table,
        frame=pd.concat([frame, pd.DataFrame(columns, index=frame.index)], axis=1),
        geometry=None,
        captions=captions,
        stacked=(label, *made),
    )


def _may_name(table: Table, column: str, place_ids: PlaceIds) -> bool:
    """Other numbers, such as a day's total, would pass for the amounts."""
    if not is_numeric(table.frame[column]) or _names_cells(column) or keys.is_part(column):
        return bool(table.frame[column].notna().any())
    return column == table.columns[0] and pair_tables.holds_ids(table, column, place_ids)


def _unit(table: Table, column: str, measure: str, kept: list[str]) -> str:
    """A cell's name may look like a unit, so only the rest of a heading counts, or the corner."""
    caption = "\n".join([table.captions.get(column, ""), *kept[:1]])
    unit = stated_unit(replace(table, captions={measure: caption}), measure)
    return unit.name if unit else ""


def _values(table: Table, sources: list[str | None], units: dict[str, str]) -> pd.Series:
    """Put columns end to end. Where their units differ, each value is followed by its own."""
    nothing = pd.Series(np.nan, table.frame.index)
    parts = [nothing if each is None else table.frame[each] for each in sources]
    is_mixed = len(set(units.values())) > 1
    if not is_mixed and all(each.dtype.kind in "iuf" for each in parts):
        return pd.concat(parts, ignore_index=True)
    # In one piece, as each pattern is compiled again for every piece of a column.
    pieces = pa.table({"text": pd.concat([each.astype(TEXT) for each in parts])})
    text = text_of(pieces.combine_chunks()["text"].to_pandas(types_mapper=lambda _: TEXT))
    if not is_mixed:
        return text
    own = pd.array([units.get(each or "", "") for each in sources], dtype=TEXT).repeat(len(table))
    return text.mask(matches(text, NUMBER), text + " " + own)
