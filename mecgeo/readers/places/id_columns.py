"""Which column holds the ids. The ids that other files use are the best evidence."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from mecgeo.model import Floats
from mecgeo.network.network import Places
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.kinds import CELL_KEY, EXPORT, OPENCELLID
from mecgeo.readers.places.repeated_ids import with_numbered
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.finder import Finder
from mecgeo.readers.values.ids import IdIndex, id_text, normalised
from mecgeo.readers.values.numbers import is_numeric, matches
from mecgeo.readers.values.table import FEATURE_ID, TEXT, Table, distinct_names, is_row_number
from mecgeo.readers.values.times import holds_times, time_columns
from mecgeo.roles import NO_COLUMN, option_for
from mecgeo.wording import percent

_FROM_ONE, _FROM_ZERO = "the rows' numbers from 1", "the rows' numbers from 0"
_JOINED = "radio-mcc-net-area-cell"
_MOST_COLUMNS = 60
_HEAD_START = 0.05
"""How much more of the evidence a column must match to beat one that is named as an id."""


class IdColumns:
    """The columns of a table of places that could be its ids, the likeliest first."""

    def __init__(self, table: Table, role: str, wanted: str | None) -> None:
        self._table, self._role, self._wanted = table, role, wanted
        self._option = option_for(role, "id_column")
        self._values: dict[str, pd.Series] = {}

    @cached_property
    def place_ids(self) -> frozenset[str]:
        """Every id that any of them holds, normalised."""
        return frozenset(normalised(each) for column in self._columns for each in self._ids(column))

    def choose(self, evidence: list[str]) -> pd.Series:
        """Return an id for each row, given the ids by which other files name the places."""
        table, columns = self._table, self._columns
        column, reason = columns[0], ""
        if evidence and len(columns) > 1:
            column, reason = self._best_match(_sample(evidence))
        if column not in (_FROM_ONE, _FROM_ZERO, _JOINED):
            table.chosen[self._option] = column
            table.note(f"ids are from {quoted(column)}{reason}.")
        else:
            guessed = evidence and self._wanted is None and column != _JOINED
            (table.warn if guessed else table.note)(f"ids are {column}{reason}.")
        return self._text(column)

    def key_around(self, column: str) -> str | None:
        """Return a key of several columns in which `column` only numbers the cells of a mast."""
        return next((k for k in self.keys if keys.columns_of(self._table, k)[-1] == column), None)

    def alternatives(self) -> Iterator[tuple[str, pd.Series]]:
        """Yield each column or key by which a file could name the places, with its text."""
        for column in self._columns:
            if column not in (_FROM_ONE, _FROM_ZERO):
                yield column, self._text(column)

    def namings(self) -> Iterator[tuple[str, pd.Series]]:
        """Yield each way in which the rows could get their ids, with its text."""
        yield from self.alternatives()
        yield _FROM_ONE, self._text(_FROM_ONE)

    def leading(self, files: list[list[str]]) -> list[str]:
        """Of the ids that each file uses, return those that should decide the places' own.

        Where files differ, the coarsest column leads, for a site's traffic cannot be shared out
        to its sectors. The others' ids are then looked up.
        """
        files = [list(dict.fromkeys(each)) for each in files if each]
        if len(files) > 1 and len(self._columns) > 1:
            best = [self._best(self._shares(_sample(each))) for each in files]
            lead = min(
                best,
                key=lambda each: (
                    round(self._distinct(each), 1),
                    each not in (_FROM_ONE, _FROM_ZERO),
                    self._columns.index(each),
                ),
            )
            files = [each for each, column in zip(files, best, strict=True) if column == lead]
        return list(dict.fromkeys(name for each in files for name in each))

    @cached_property
    def keys(self) -> list[str]:
        """The smallest groups of columns that tell the rows apart where none of them does alone."""
        found: list[str] = []
        table = self._table
        columns = [each for each in table.columns if keys.is_part(each)]
        for key in keys.possible([each for each in columns if self._distinct(each) < 1]):
            parts = set(keys.columns_of(table, key))
            if (
                keys.is_local(keys.columns_of(table, key)[-1])
                and not any(parts > set(keys.columns_of(table, each)) for each in found)
                and self._distinct(key) > max(0.9, *map(self._distinct, parts))
            ):
                found.append(key)
        return found

    def _shares(self, evidence: list[str]) -> dict[str, float]:
        shares: dict[str, float] = {}
        for column in sorted(self._columns, key=lambda each: each in (_FROM_ONE, _FROM_ZERO)):
            shares[column] = IdIndex(self._ids(column)).share(evidence)
            if shares[column] == 1:
                break
        return shares

    def _ids(self, column: str) -> list[str]:
        """A column that could be the ids with no evidence also answers to its numbered repeats."""
        text = self._text(column).dropna()
        return with_numbered(text) if column == self._columns[0] else text.unique().tolist()

    def _best(self, shares: dict[str, float]) -> str:
        lead = _HEAD_START * max(shares.values())
        return max(shares, key=lambda each: shares[each] + lead * self._is_named(each))

    def _best_match(self, evidence: list[str]) -> tuple[str, str]:
        shares = self._shares(evidence)
        best = self._best(shares)
        fullest = max(shares, key=shares.__getitem__)
        if shares[fullest] > shares[best]:
            self._table.warn(
                f"{quoted(best)} was taken as the id for its name, though {quoted(fullest)} holds "
                "a few more of the ids that other files use. Name the id column if that is wrong."
            )
        return best, f", matching {percent(shares[best])} of the ids that other files use"

    def _is_named(self, column: str) -> bool:
        return column in self._table.columns and column != FEATURE_ID and names.is_id(column)

    @cached_property
    def _columns(self) -> list[str]:
        table = self._table
        if self._wanted == NO_COLUMN:
            return [_FROM_ONE]
        if given := keys.given(table, self._option, self._wanted):
            return [given]
        if table.schema == EXPORT:
            is_cells = "cell_id" in table.columns and table.frame["cell_id"].notna().any()
            return ["cell_id" if is_cells else "server_id"]
        free = [
            each
            for each in table.columns
            if each not in (*table.chosen.values(), *table.position_parts)
        ]
        free = [
            each for at, each in enumerate(free) if at >= _MOST_COLUMNS or not self._is_time(each)
        ]
        usual = {"cells": names.ID, "nodes": names.NODE_ID}.get(self._role, names.SITE_ID)
        named = [*names.named(free, usual), *filter(self._is_named, free)]
        labels = [*names.named(free, names.LABEL), *([FEATURE_ID] if FEATURE_ID in free else [])]
        if free and (table.headerless or not is_numeric(table.frame[free[0]])):
            labels += free[:1] if free[0] == table.columns[0] else []
        labels.sort(key=lambda each: (each == FEATURE_ID) != (table.format == "GeoJSON"))
        joined = [_JOINED] if table.schema == OPENCELLID else []
        likely = [each for each in (*named, *joined, *labels) if self._distinct(each) == 1]
        repeating = [each for each in named if self._distinct(each) > 0.1]
        likely[sum(each in named or each in joined for each in likely) : 0] = [
            each for each in named if 0.9 <= self._distinct(each) < 1
        ]
        others = [each for each in free[:_MOST_COLUMNS] if self._could_be_id(each)]
        others.sort(key=lambda each: is_row_number(each, table))
        numbers = [] if repeating else [_FROM_ONE, _FROM_ZERO]
        several = [] if joined else self.keys
        # A mast's id names its sectors well enough, but a number that each mast repeats does not.
        if not likely and several and repeating and keys.is_local(repeating[0]):
            likely = several[:1]
        return list(dict.fromkeys([*likely, *repeating, *numbers, *several, *others]))

    def _is_time(self, column: str) -> bool:
        """Ids such as 12-3-45 only look like dates, so their name or a time of day must agree."""
        if names.is_id(column) or not holds_times(self._table, column):
            return False
        sample = id_text(self._table.frame[column].head(200))
        return bool(names.resembling([column], names.TIME) or matches(sample, r".*\d:\d\d.*").any())

    def _could_be_id(self, column: str) -> bool:
        if names.resembling([column], (*names.WEIGHT, *names.POPULATION, *names.CAPACITY)):
            return False
        sample = id_text(self._table.frame[column].dropna().head(200))
        return not matches(sample, r"-?\d+[.,]\d{3,}").any() and self._distinct(column) > 0.25

    def _distinct(self, column: str) -> float:
        return self._text(column).nunique() / len(self._table)

    def _text(self, column: str) -> pd.Series:
        if column not in self._values:
            self._values[column] = self._read(column)
        return self._values[column]

    def _read(self, column: str) -> pd.Series:
        frame = self._table.frame
        if column in frame:
            exact = self._table.schema == EXPORT and frame[column].dtype == TEXT
            return frame[column] if exact else id_text(frame[column])
        if column == _JOINED:
            first, *rest = (id_text(frame[each]) for each in names.named(list(frame), CELL_KEY))
            return first.str.cat(rest, sep="-", na_rep="").astype(TEXT)
        if column not in (_FROM_ONE, _FROM_ZERO):
            return keys.values(self._table, column)
        numbers = np.arange(len(frame)) + (column == _FROM_ONE)
        return pd.Series(numbers, index=frame.index).astype(TEXT)


def series_key(table: Table, wanted: str | None) -> str | None:
    """Return the column or key of the cells, if the table has a row for each cell and time."""
    times = time_columns(table)
    when = table.frame.groupby(times, dropna=False).ngroup().to_numpy() if times else np.zeros(1)
    if not when.any():
        return None
    parts = [c for c in table.columns if keys.is_part(c) or names.resembling([c], names.LABEL)]
    parts = sorted((c for c in parts if c not in times), key=lambda each: not names.is_id(each))
    named = keys.given(table, "id_column", wanted)
    filled: dict[str, int] = {}
    for key in [named] if named else (*parts, *keys.possible(parts)):
        codes, distinct = pd.factorize(keys.values(table, key))
        if len(distinct) == len(table) and not matches(id_text(pd.Series(distinct)), r"\d+").all():
            return None  # Each row is another cell, and the time is only something about it.
        pairs = len(np.unique(codes * (when.max() + 1) + when))
        if pairs > max(len(distinct), 0.5 * len(distinct) * (when.max() + 1)):
            filled[key] = pairs
    if filled and max(filled.values()) >= 0.75 * len(table):
        return max(filled, key=filled.__getitem__)
    if any(table.frame[each].is_unique for each in parts):
        return None
    table.warn(
        f"each row is a cell of its own, whatever its time in {quoted(times[0])}. If rows are "
        "readings of the same cells at several times, name the id column."
    )
    return None


def name_columns(columns: pd.DataFrame, lonlat: Floats) -> tuple[str, ...]:
    """Return the columns that name places, the finest first; not a town's or an operator's name."""
    found = [each for each in columns if names.resembling([each], names.LABEL)]
    found += [c for c in columns if c not in found and names.simple(c).endswith("name")]
    counts = {each: columns[each].nunique() for each in found if not is_numeric(columns[each])}
    positions = len(np.unique(lonlat @ [1, 1j])) if counts else 0
    found = [each for each in counts if counts[each] >= positions / 2]
    found = found or [each for each in names.named(list(counts), names.LABEL) if counts[each] > 1]
    return tuple(sorted(found, key=lambda each: -counts[each]))


def table_of(places: Places, name: str) -> Table:
    """Return the columns of places that were read earlier, as if they were a file."""
    frame = places.columns.reindex(range(len(places))).rename(columns=str)
    frame.columns = distinct_names(frame.columns)
    for column in frame.columns[frame.dtypes == "object"]:  # which may hold anything
        frame[column] = frame[column].map(str, na_action="ignore").astype(TEXT)
    return Table(name, "places", frame.set_axis(range(1, len(places) + 1)))


def finder_of(places: Places) -> Finder:
    """Find places that were read earlier by their ids, or by the columns that they kept."""
    columns = IdColumns(table_of(places, ""), "cells", None)
    return Finder(places.index_of, columns.alternatives, np.arange(len(places)))


def _sample(ids: list[str]) -> list[str]:
    return ids[:: 1 + len(ids) // 5_000]
