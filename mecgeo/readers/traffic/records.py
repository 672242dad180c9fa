"""One demand file as records: which layout it has, and which columns say what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.network.examples import milan
from mecgeo.network.units import unit_factor
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.kinds import ACTIVITIES, is_raw_milan
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.traffic.amounts import choose_amount, read_traffic
from mecgeo.readers.traffic.cell_columns import cell_columns, named_ends
from mecgeo.readers.traffic.wide import long_form
from mecgeo.readers.values import keys, names, pair_tables
from mecgeo.readers.values.ids import Ids, read_ids
from mecgeo.readers.values.numbers import empty_as_zero, to_amounts
from mecgeo.readers.values.pair_tables import PlaceIds
from mecgeo.readers.values.quantities import heading_unit
from mecgeo.readers.values.table import Table

_ONLY_WEIGHTS = (
    "its loads only weight modelled traffic between pairs of cells. For a server's load to be the "
    "sum of its cells' loads, give the file as workloads (--workload)."
)
_LONG = 200_000
_NO_UNITS = ("amount", "count", "demand", "flow", "value", "weight")
"""Column names that would read oddly after a number, as in "2,500 amount"."""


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
    column: str = ""
    """The column that holds the amounts."""

    @property
    def ids(self) -> list[str]:
        """The ids that the file uses."""
        return self.origin.distinct + (self.destination.distinct if self.destination else [])

    def in_order_of(self, cell_of_row: Ints) -> "Records":
        """A matrix without ids follows the rows of the cells file, some of which may be gone."""
        if self.by_row or self.origin.distinct:
            return self
        destination = self.destination and Ids([], cell_of_row[self.destination.codes])
        return replace(
            self, origin=Ids([], cell_of_row[self.origin.codes]), destination=destination
        )


def read_records(
    table: Table, options: ReadOptions, place_ids: PlaceIds, cells: int, what: str = "demand"
) -> Records:
    """Read a long table of pairs, a square matrix, or a load for each cell."""
    wanted = options.demand_layout
    if wanted != "matrix":
        table = long_form(table, place_ids, options.amount_column, pairs=True)
        table = pair_tables.with_header_checked(table, place_ids)
    origins = named_ends(table, names.ORIGIN, place_ids)
    targets = named_ends(table, names.DESTINATION, place_ids)
    named = options.origin_column or options.destination_column or options.amount_column
    if wanted == "matrix" or (wanted is None and not named and not table.stacked):
        letters = all(len(each) == 1 for each in origins + targets)
        possible = wanted or letters or not (origins and targets) or origins == targets
        asked = bool(wanted)
        if possible and (matrix := pair_tables.square_matrix(table, place_ids, cells, asked=asked)):
            table.chosen["demand_layout"] = "matrix"
            rows, columns = matrix.values.shape
            table.note(f"a matrix of {what}, from {rows:,} rows to {columns:,} columns.")
            return Records(table, *matrix.entries(matrix.values > 0), by_row=False)
        if wanted:
            raise table.ask(
                "a matrix needs the cells' ids across its first row and down its first column, "
                f"or else exactly {cells:,} rows and columns. Correct it or choose another layout.",
                "demand_layout",
            )
    origin, destination = cell_columns(table, options, place_ids, origins, targets)
    table.chosen["demand_layout"] = "pairs" if destination else "loads"
    first = _ids(table, origin)
    counts = bool(destination) or first.repeat
    amounts, column, unit = _amounts(table, options, (origin, destination), counts, what)
    if destination is None:
        source = f"from {quoted(column)}" if column else "with each row counting as one"
        table.note(f"loads of the cells in {quoted(origin)}, {source}.")
        if what == "demand":
            table.note(_ONLY_WEIGHTS)
        return Records(table, first, None, amounts, unit or "rows", column=column)
    table.note(
        f"{counted(len(table), 'row')} of {what} from {quoted(origin)} to {quoted(destination)}, "
        + (f"with amounts in {quoted(column)}." if column else "each counting as one.")
    )
    unit = "" if table.headerless or unit.lower() in _NO_UNITS else unit or "rows"
    return Records(table, first, _ids(table, destination), amounts, unit, column=column)


def in_one_unit(files: Sequence[Records], wanted: str | None, option: str = "") -> list[Records]:
    """Convert files that differ to the unit that is `wanted`, or else to the first one stated.

    Args:
        option: The option by which the user can say that units which do not convert are the same.
    """
    stated = [each for each in files if heading_unit(each.unit) or (option and each.unit)]
    if not stated:
        if not wanted and len({names.simple(each.column) for each in files if each.column}) > 1:
            columns = examples(dict.fromkeys(each.column for each in files))
            files[0].table.warn(f"{columns} state no unit, and were taken to have the same one.")
        return list(files)
    first = stated[0]
    is_mixed = any(unit_factor(each.unit, first.unit) != 1 for each in stated)
    unit = wanted if wanted and is_mixed and unit_factor(first.unit, wanted) else first.unit
    converted = []
    for each in files:
        factor = _factor(each, unit) if each in stated else None
        if each in stated and factor is None and not wanted:
            text = (
                f"it and {first.table.name} have different units, {examples([each.unit, unit])}, "
                "and how they convert is not clear. Give both in one unit, such as Mbit/s or GB"
            )
            if option:
                raise each.table.ask(f"{text}, or state the unit if they are the same.", option)
            raise MecgeoError(f"{each.table.name}: {text}.")
        if factor is None and (each in stated or not wanted):
            own = f"is in {each.unit}" if each in stated else "states no unit"
            each.table.warn(f"it {own}, and was taken to be in {wanted or unit}, like the rest.")
        elif factor not in (None, 1):
            each.table.note(f"its amounts were converted from {each.unit} to {unit}.")
        amounts = each.amounts * factor if factor and factor != 1 else each.amounts
        converted.append(replace(each, amounts=amounts, unit=unit if factor else each.unit or unit))
    return converted


def _factor(records: Records, unit: str) -> float | None:
    """Return what converts a file, unless that rests on a guess between bits and bytes."""
    own, other = (heading_unit(each) for each in (records.unit, unit))
    if not own or not other:
        return unit_factor(records.unit, unit)
    factor = unit_factor(own.name, other.name)
    is_same = factor == 1 and own.name.lower() == other.name.lower()
    return factor if own.is_clear == other.is_clear or is_same else None


def in_blocks(records: Records, block: int | None) -> Records:
    """Telecom Italia's own records name squares; the cells may be blocks of them."""
    if block in (None, 1) or not is_raw_milan(records.table):
        return records
    records.table.note(f"Milan's squares were summed to blocks of {block} x {block}.")

    def blocks(squares: Ids) -> Ids:
        numbers = np.array(
            [int(e) if re.fullmatch("[0-9]{1,5}", e) else 0 for e in squares.distinct]
        )
        inside = (numbers >= 1) & (numbers <= milan.SIDE**2)
        names = np.where(inside, milan.block_ids(numbers, block or 1).astype(str), squares.distinct)
        return Ids(names.tolist(), squares.codes)

    destination = records.destination and blocks(records.destination)
    return replace(records, origin=blocks(records.origin), destination=destination)


def _ids(table: Table, key: str) -> Ids:
    ids = read_ids(keys.values(table, key))
    if len(table) > _LONG and key in table.frame:
        _shrink(table, key, pd.Categorical.from_codes(ids.codes, ids.distinct))
    return ids


def _shrink(table: Table, column: str, values: object) -> None:
    """Let go of the text of a long column that has been read."""
    table.frame[column] = values
    pa.default_memory_pool().release_unused()


def _amounts(
    table: Table,
    options: ReadOptions,
    ends: tuple[str, str | None],
    counts: bool,
    what: str,
) -> tuple[Floats, str, str]:
    """Return the amounts, their column, and their unit, for which the column's name can stand."""
    taken = {options.time_column, *(c for key in ends if key for c in keys.columns_of(table, key))}
    if ends[1]:  # The people at the ends of a call may be numbers too.
        ends_too = names.named(table.columns, (*names.ORIGIN, *names.DESTINATION))
        taken |= {each for each in ends_too if len(each) > 1 and not table.headerless}
    activities = [c for c in names.named(table.columns, ACTIVITIES) if c not in taken]
    activities = [each for each in activities if table.frame[each].notna().any()]
    if options.amount_column is None and len(activities) > 1:
        total = np.nansum([to_amounts(table, column) for column in activities], axis=0)
        table.note(f"a cell's activity is the sum of {examples(activities)}.")
        return total, "activity", "activity"
    column = choose_amount(table, "amount_column", options.amount_column, taken, counts=counts)
    if column is None:
        return np.ones(len(table)), "", ""
    amounts, unit = read_traffic(table, column, counters=what != "demand")
    amounts = empty_as_zero(table, column, amounts)
    if len(table) > _LONG:
        _shrink(table, column, pd.Series(amounts, table.frame.index, copy=False))
    return amounts, column, column if heading_unit(column) else unit or column
