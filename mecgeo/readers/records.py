"""One demand file as records: which layout it has, and which columns say what."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.readers import layout, names
from mecgeo.readers.errors import counted, examples, quoted
from mecgeo.readers.formats.layouts import ACTIVITIES
from mecgeo.readers.ids import Ids, read_ids
from mecgeo.readers.layout import Known
from mecgeo.readers.numbers import is_numeric, to_amounts
from mecgeo.readers.options import NO_COLUMN, ReadOptions
from mecgeo.readers.table import Table
from mecgeo.readers.times import time_columns

_NOT_AMOUNTS = (*names.X, *names.Y, *names.TIME, "country", "countrycode", "year", "month", "id")
_NOT_AMOUNTS += ("duration", "distance", "km", "code", "type", "weekday", "age", "is", "has")
_NOT_ENDS = {*names.X, *names.Y, "time", "date", "datetime", "timestamp", "at", "ts", "hour"}


@dataclass(frozen=True, eq=False)
class Records:
    """Amounts between pairs of ids or, with no destination, loads of single ones."""

    table: Table
    origin: Ids
    destination: Ids | None
    amounts: Floats
    unit: str = ""
    by_row: bool = True
    """Whether each record is a row of the table, and so can have a time."""

    @property
    def ids(self) -> list[str]:
        """The ids that the file uses."""
        return self.origin.distinct + (self.destination.distinct if self.destination else [])

    def in_order_of(self, cell_of_row: Ints) -> "Records":
        """A matrix without ids follows the rows of the cells file, some of which may be gone."""
        if self.by_row or self.origin.distinct or self.destination is None:
            return self
        origin, destination = (
            Ids([], cell_of_row[s.codes]) for s in (self.origin, self.destination)
        )
        return replace(self, origin=origin, destination=destination)


def read_records(table: Table, options: ReadOptions, known: Known, cells: int) -> Records:
    """Read a long table of pairs, a square matrix, or a load for each cell."""
    wanted = options.demand_layout
    table = table if wanted == "matrix" else layout.with_header_checked(table, known)
    ends = _end_columns(table, names.ORIGIN), _end_columns(table, names.DESTINATION)
    named = options.origin_column or options.destination_column or options.amount_column
    if wanted == "matrix" or (wanted is None and not named):
        letters = all(len(each) == 1 for end in ends for each in end)
        found = _matrix(table, known, cells) if wanted or letters or not all(ends) else None
        if found is not None:
            table.chosen["demand_layout"] = "matrix"
            return found
        if wanted:
            raise table.ask(
                "a matrix needs the cells' ids across its first row and down its first column, "
                f"or else exactly {cells:,} rows and columns. Correct it or choose another layout.",
                "demand_layout",
            )
    origin, destination = _ends(table, options, known, *ends)
    table.chosen["demand_layout"] = "pairs" if destination else "loads"
    amounts, unit = _amounts(table, options, origin, destination)
    if destination is None:
        table.note(f"loads of the cells in {quoted(origin)}, from {quoted(unit)}.")
        return Records(table, read_ids(table.frame[origin]), None, amounts, unit)
    table.note(
        f"{counted(len(table), 'row')} of demand from {quoted(origin)} to {quoted(destination)}, "
        + (f"with amounts in {quoted(unit)}." if unit else "each counting as one.")
    )
    unit = "" if table.headerless else unit or "rows"
    pair = read_ids(table.frame[origin]), read_ids(table.frame[destination])
    return Records(table, *pair, amounts, unit)


def _end_columns(table: Table, usual: tuple[str, ...]) -> list[str]:
    """Find an origin or a destination: "from", "origin_id" or "start_station_code"."""
    if found := names.named(table.columns, usual):
        long = [
            each for each in found if len(each) > 1 and names.simple(each) not in ("start", "end")
        ]
        return long or found
    found = [
        column
        for column in table.columns
        if _is_end(column, usual) and not _NOT_ENDS & set(names.parts(column))
    ]
    return [column for column in found if names.is_id(column)] or found


def _is_end(column: str, usual: tuple[str, ...]) -> bool:
    joined = names.simple(column)
    for suffix in ("cellid", "siteid", "id", "cell", "site", "zone", "code"):
        if joined.removesuffix(suffix) in usual:
            return True
    return any(word in usual for word in names.parts(column) if len(word) > 1)


def _ends(
    table: Table, options: ReadOptions, known: Known, origins: list[str], targets: list[str]
) -> tuple[str, str | None]:
    """Take the columns by name or, where names say nothing, by the ids that they hold."""
    as_loads = options.demand_layout == "loads" or options.destination_column == NO_COLUMN
    if as_loads or not (origins and targets):
        if not (options.origin_column and (as_loads or options.destination_column)):
            origins, targets = _ends_by_content(table, options, known, origins, targets)
    elif len(origins) > 1 or len(targets) > 1:
        origins, targets = (
            [each for each in found if layout.holds_ids(table, each, known)] or found
            for found in (origins, targets)
        )
    origin = table.require("origin_column", options.origin_column, origins, "origin or cell id")
    if as_loads:
        return origin, None
    targets = [each for each in targets if each != origin]
    take = table.require if options.demand_layout == "pairs" else table.choose
    return origin, take("destination_column", options.destination_column, targets, "destination")


def _ends_by_content(
    table: Table, options: ReadOptions, known: Known, origins: list[str], targets: list[str]
) -> tuple[list[str], list[str]]:
    skipped = {options.amount_column, *time_columns(table)}
    free = [each for each in layout.data_columns(table)[:50] if each not in skipped]
    free = [each for each in free if not _is_measure(each)]
    found = [each for each in free if layout.holds_ids(table, each, known)]
    found = found or [each for each in free if names.is_id(each)]
    if table.headerless and len(free) >= 3:
        found = found if len(found) >= 2 else free
    if origins or targets:
        rest = [each for each in found if each not in origins + targets]
        return origins or rest, targets or rest
    if len(found) < 2 or options.demand_layout == "loads":
        return found[:1] or (free[:1] if table.headerless else []), []
    if len(kinds := names.named(found, names.ID)) == len(found):  # a cell and its site
        return [max(kinds, key=lambda each: table.frame[each].nunique())], []
    two_columns = len(layout.data_columns(table)) == 2
    if two_columns and options.demand_layout is None and table.frame[found[0]].is_unique:
        if not is_numeric(table.frame[found[1]]):
            return found[:1], found[1:2]
        if names.is_id(found[0]) != names.is_id(found[1]):
            return [each for each in found if names.is_id(each)], []
        raise table.ask(
            f"{quoted(found[1])} could hold each cell's load, or the cell that it talks to. "
            "Say whether the layout is loads or pairs.",
            "demand_layout",
            ("loads", "pairs"),
        )
    if sum(map(names.is_id, found)) == 1:
        return [each for each in found if names.is_id(each)], []
    return found[:1], found[1:2]


def _is_measure(column: str) -> bool:
    usual = (*names.AMOUNT, *ACTIVITIES, "country", "countrycode", *names.X, *names.Y)
    return bool(names.resembling([column], usual)) and not names.is_id(column)


def _amounts(
    table: Table, options: ReadOptions, origin: str, destination: str | None
) -> tuple[Floats, str]:
    taken = {origin, destination, options.time_column, *time_columns(table)}
    free = [each for each in layout.data_columns(table) if each not in taken]
    activities = names.named(free, ACTIVITIES)
    if options.amount_column is None and len(activities) > 1:
        total = np.nansum([to_amounts(table, column) for column in activities], axis=0)
        table.note(f"a cell's activity is the sum of {examples(activities)}.")
        return total, "activity"
    blank = [each for each in names.named(table.columns, names.AMOUNT) if each not in taken]
    take = table.choose if destination else table.require
    column = take(
        "amount_column", options.amount_column, _amount_columns(table, free) or blank, "amount"
    )
    if column is None:
        return np.ones(len(table)), ""
    amounts = to_amounts(table, column)
    is_guess = options.amount_column is None and not names.resembling([column], names.AMOUNT)
    if is_guess and len(free) > 1 and not table.headerless:
        table.warn(f"{quoted(column)} was taken as the amount. Name another, or none, if not so.")
    if (empty := np.isnan(amounts)).any():
        table.warn(f"{quoted(column)} is empty in {table.rows(empty)}, which counts as 0.")
    return np.nan_to_num(amounts), column


def _amount_columns(table: Table, free: list[str]) -> list[str]:
    """Columns named as amounts; or else any of numbers, unless they plainly are something else."""
    free = [each for each in free if not names.is_id(each)]
    numeric = [each for each in free if is_numeric(table.frame[each])]
    plain = names.named(free, names.AMOUNT)
    found = [each for each in numeric if names.resembling([each], names.AMOUNT)]
    if found or plain:
        return found or plain
    return [each for each in numeric if not set(names.parts(each)) & set(_NOT_AMOUNTS)]


def _matrix(table: Table, known: Known, cells: int) -> Records | None:
    if table.headerless and table.frame.shape == (cells, cells) and cells != 3:
        table.note("a matrix without ids, taken in the order of the cells.")
        places = Ids([], np.arange(cells))
        matrix = layout.Matrix(places, places, layout.matrix_values(table, table.columns))
    elif (labelled := layout.labelled_matrix(table, known)) is not None:
        matrix = layout.read_matrix(labelled)
        table.note(
            "a matrix of demand, from {:,} rows to {:,} columns.".format(*matrix.values.shape)
        )
        for side in (matrix.rows, matrix.columns):
            if (again := pd.Series(side.codes).duplicated() & (side.codes >= 0)).any():
                twice = [side.distinct[code] for code in side.codes[again]]
                raise MecgeoError(
                    f"{table.name}: the matrix has {examples(twice)} twice. Keep one."
                )
    else:
        return None
    rows, columns = np.nonzero(matrix.values > 0)
    origin = Ids(matrix.rows.distinct, matrix.rows.codes[rows])
    destination = Ids(matrix.columns.distinct, matrix.columns.codes[columns])
    return Records(table, origin, destination, matrix.values[rows, columns], by_row=False)
