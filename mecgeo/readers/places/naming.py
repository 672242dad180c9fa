"""Which cells the rows of a table are about, such as those of today's assignment or a forecast.

A row may name a cell by its id, its name or an id in several parts, as counters do. It may also
name a whole mast, or any other group that a column of the cells holds.
"""

from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Ints
from mecgeo.network.network import Places
from mecgeo.readers.places.id_columns import IdColumns, table_of
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.ids import IdIndex, Ids, read_ids
from mecgeo.readers.values.numbers import is_numeric
from mecgeo.readers.values.table import Table, is_row_number

_MOST_COLUMNS = 50
_SAMPLE = 200


class Named(NamedTuple):
    """Rows and cells that have the same number belong together; -1 belongs to nothing."""

    key: str
    """The column, or the columns, of the table that name the cells."""
    of_row: Ints
    of_cell: Ints

    def for_cells(self, values: Ints) -> Ints:
        """Give each cell the value of its first row, or -1 without one."""
        first = np.full(max(self.of_cell.max(), self.of_row.max(initial=0)) + 2, -1)
        first[self.of_row[::-1]] = values[::-1]
        first[-1] = -1
        return first[self.of_cell]

    def disagree(self, values: Ints) -> Ints:
        """Return the rows whose value is not that of the first row for the same cells."""
        rows = pd.DataFrame({"cells": self.of_row, "value": values})
        rows = rows[(rows >= 0).all(axis=1)]
        return rows.index[rows["value"] != rows.groupby("cells")["value"].transform("first")].values


def named_cells(
    table: Table, cells: Places, option: str, wanted: str | None, taken: Collection[str | None] = ()
) -> Named:
    """Join a table to the cells by the column that `option` names, or else by the best one.

    That is the join which tells most rows apart, so a missing cell never takes its mast's row,
    and then the one that covers most cells. Columns that are `taken` hold something else.
    """
    free = [
        c for c in table.columns[:_MOST_COLUMNS] if c not in taken and not is_row_number(c, table)
    ]
    likely = [*names.named(free, names.ID), *free, *keys.possible(free)]
    likely += [key for key, _ in IdColumns(table, "cells", None).alternatives() if key not in taken]
    if given := keys.given(table, option, wanted):  # which may be only the last part of an id
        likely = [
            given,
            *(k for k in keys.possible(free) if keys.columns_of(table, k)[-1] == given),
        ]
    own, best, most = table_of(cells, ""), None, (0, 0)

    @cache
    def used(key: str) -> Ids:
        return read_ids(keys.values(table, key))

    tried = [
        key for key in dict.fromkeys(likely) if set(keys.columns_of(table, key)) <= {*table.columns}
    ]
    for column, known in _namings(cells, own, free):
        index = IdIndex(known.distinct)
        is_id = len(known.distinct) > len(cells) / 2 or not is_numeric(pd.Series(known.distinct))
        for key in tried:
            ids = used(key)
            # Small numbers recur everywhere, so a numbered group needs the same heading.
            if not (is_id or keys.is_part(key) or names.simple(key) == names.simple(column)):
                continue
            if len(ids.distinct) < most[0] or (most[0] and not index.share(ids.distinct[:_SAMPLE])):
                continue
            of_row = ids.look_up(index) if ids.distinct else np.full(len(table), -1)
            found = np.unique(of_row[of_row >= 0])
            if (score := (len(found), int(np.isin(known.codes, found).sum()))) > most:
                best, most = Named(key, of_row, known.codes), score
        if most[0] == len(cells):
            break
    key = table.require(option, wanted, [], "cell") if not tried else tried[0]
    best = best or Named(key, np.full(len(table), -1), np.arange(len(cells)))
    table.chosen[option] = best.key
    return best


def _namings(cells: Places, own: Table, headings: list[str]) -> Iterator[tuple[str, Ids]]:
    """Each way to name the cells: their ids, their other keys, and the columns that group them."""
    yield "", Ids(list(cells.ids), np.arange(len(cells)))
    found = dict(IdColumns(own, "cells", None).alternatives())
    alike = {names.simple(each) for each in headings}
    for column in own.columns[:_MOST_COLUMNS]:
        if keys.is_part(column) or column in cells.name_columns or names.simple(column) in alike:
            found.setdefault(column, own.frame[column])
    for column, text in found.items():
        ids = read_ids(text)
        counts_anew = column in own.frame and keys.is_local(column) and len(ids.distinct) < 100
        if ids.distinct and not (counts_anew and len(ids.distinct) < len(cells) / 2):
            yield column, ids
