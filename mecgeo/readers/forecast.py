"""A forecast: for each cell, its traffic in each year or its yearly growth rate."""

import re
from dataclasses import replace

import numpy as np

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.growth import MOST_YEARS
from mecgeo.network.demand.growth import Growth, peak_traffic
from mecgeo.network.network import Network
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.naming import named_cells
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.numbers import Size, matches, text_of, to_numbers
from mecgeo.readers.values.table import Table
from mecgeo.wording import exact_percent, number, quantity

_YEAR = re.compile(
    r"(?<!\d)(20\d\d)(?!\d)|(?<![a-z])(?:year|yr|fy|y)[ _]?(\d{1,6})(?!\d)|^(\d{1,6})$"
)
_GROWTH = {"growth", "cagr", "increase"}
_RATE = {"rate", "yearly", "annual", "percent", "pct"}
"""A heading of these words alone is a growth rate. A "data rate" is not."""
_DIGITS_OF_A_YEAR = 3
"""A heading with as many may be a year with a slip, such as "2O28"."""
_PLAUSIBLE = 4
"""A forecast's first year is within this factor of today."""
_LAYOUT = (
    'Give it a row for each cell, with its id and either a column for each year, such as "2027" '
    'and "2028", or one column "growth" with its yearly rate.'
)


def read_forecast(
    source: Source,
    network: Network,
    options: ReadOptions | None = None,
    *,
    cell_column: str | None = None,
    layer: str | None = None,
) -> Growth:
    """Read a forecast. Its rows are cells, or the groups in a column of the cells."""
    table = read_table(source, "forecast", options or ReadOptions(), layer)
    if table.headerless and any(_year(str(each)) for each in table.frame.iloc[0, 1:]):
        table = table.row_as_header()
    rates = [column for column in table.columns if _is_rate(column)]
    years = {c: year for c in table.columns if c not in rates and (year := _year(c)) is not None}
    if not len(table) or not (years or len(rates) == 1):
        raise MecgeoError(f"{table.name} has the columns {examples(table.columns, 8)}. {_LAYOUT}")
    others = (column for column in table.columns if column not in (*years, *rates, cell_column))
    if years and (unread := [c for c in others if sum(map(str.isdigit, c)) >= _DIGITS_OF_A_YEAR]):
        table.warn(f"left out {examples(unread)}. If that is a mistyped year, correct it.")
    table, row = _matched(table, [*years, *rates], network, cell_column)
    if len(rates) == 1 and len(years) < 2:  # One year beside a rate is where that starts from.
        if years:
            table.warn(f"{quoted(rates[0])} was read, and not {examples(years)}.")
        growth = _by_rate(table, rates[0], row)
    else:
        if rates:
            table.warn(f"the years were read, and not {examples(rates)}.")
        growth = _by_year(table, years, row, network)
    groups = f" Its rows are for {counted(len(table), 'group')} of cells." * (len(table) < len(row))
    return replace(growth, description=growth.description + groups, warnings=tuple(table.warnings))


def _is_rate(column: str) -> bool:
    words = set(names.parts(column))
    return "factor" not in words and bool(words & _GROWTH or ("rate" in words and words <= _RATE))


def _year(column: str) -> int | None:
    found = _YEAR.search(column.lower())
    return int(next(filter(None, found.groups()))) if found else None


def _matched(
    table: Table, values: list[str], network: Network, cell_column: str | None
) -> tuple[Table, Ints]:
    """The rows that name some cells, and each cell's row among them."""
    named = None
    if len(values) < len(table.columns):
        named = named_cells(table, network.cells, "forecast_id_column", cell_column, values)
    if named is None or (named.of_row < 0).all():
        raise MecgeoError(
            f"{table.name} names none of the cells, which are {examples(network.cells.ids, 3)}. "
            + _LAYOUT
        )
    rows, ids = np.arange(len(table)), id_text(keys.values(table, named.key)).fillna("")
    if len(missing := np.flatnonzero((row := named.for_cells(rows)) < 0)):
        raise MecgeoError(
            f"{table.name} has no row for {counted(len(missing), 'cell')}: "
            f"{examples(network.cells.ids_at(missing))}. Add one for each."
        )
    if (again := np.isin(rows, named.disagree(rows))).any():
        raise MecgeoError(
            f"{table.name}, {table.rows(again)}: {quoted(ids[again].iloc[0])} has another row too. "
            + _LAYOUT
        )
    if not (used := named.of_row >= 0).all():
        table.warn(f"left out {table.rows(~used)}, naming no cell ({examples(ids[~used])}).")
    return table.take(used), np.unique(row, return_inverse=True)[1]


def _numbers(table: Table, column: str, least: float, advice: str, expect: Size = None) -> Floats:
    values = to_numbers(table, column, expect=expect)
    if (bad := ~((values >= least) & np.isfinite(values))).any():
        raise MecgeoError(f"{table.bad_value(column, bad)}. {advice}")
    return values


def _by_rate(table: Table, column: str, row: Ints) -> Growth:
    text = text_of(table.frame[column])
    in_percent = matches(text, ".*%")
    bare = replace(table, frame=table.frame.assign(**{column: text.str.rstrip("% \u00a0\u202f")}))
    advice = (
        "Write a yearly rate above -100%, and 0 for none: as 0.25, as 25%, or as 25 under the "
        'heading "growth (%)".'
    )
    rates = _numbers(bare, column, -100, advice, "small")
    plain = rates[~in_percent & (rates != 0)]
    if len(plain) and re.search("%|percent|pct", column.lower()):
        if np.median(abs(plain)) >= 1:
            in_percent = np.ones_like(in_percent)
        else:  # A spreadsheet holds 0.25 where it shows 25%.
            table.warn(
                f"values like {plain[0]:g} in {quoted(column)} were read as "
                f"{exact_percent(plain[0])}. If {plain[0]:g}% is meant, write the % after each."
            )
    rates = rates / np.where(in_percent, 100, 1)
    if (bad := (rates <= -1) | ((rates > 1) & ~in_percent)).any():
        raise MecgeoError(f"{table.bad_value(column, bad)}. {advice}")
    span = " to ".join(dict.fromkeys(map(exact_percent, (rates.min(), rates.max()))))
    about = f"The first year has today's traffic, which then grows by {span} a year"
    return Growth(rates[row], f"{about}, from {table.name}.")


def _by_year(table: Table, years: dict[str, int], row: Ints, network: Network) -> Growth:
    columns, known = sorted(years, key=years.__getitem__), sorted(years.values())
    if twice := [column for column in columns if known.count(years[column]) > 1]:
        raise MecgeoError(f"{table.name}: {examples(twice)} are for the same year. Keep one.")
    if known[-1] - known[0] >= MOST_YEARS:
        raise MecgeoError(
            f"{table.name} runs from {quoted(columns[0])} to {quoted(columns[-1])}, and a roll-out "
            f"covers at most {MOST_YEARS} years. Correct a mistyped year, or take out the "
            "columns that are not needed."
        )
    advice = "Write that year's traffic, as a number of 0 or more."
    values = np.array([_numbers(table, column, 0, advice) for column in columns])
    if empty := [column for column, each in zip(columns, values, strict=True) if not each.any()]:
        raise MecgeoError(f"{table.name}: {quoted(empty[0])} is all 0. Fill it in, or take it out.")
    factors, about = _factors(table, columns, values, row, network)
    every = np.arange(known[0], known[-1] + 1)
    if len(every) > len(known):
        between = np.array([np.interp(every, known, each) for each in np.eye(len(known))]).T
        factors, about = between @ factors, f"{about} Years between its columns are interpolated."
    return Growth(factors[:, row], about, known[0])


def _factors(
    table: Table, columns: list[str], values: Floats, row: Ints, network: Network
) -> tuple[Floats, str]:
    """Values are traffic, unless they are called factors or can only be such."""
    demand = network.demand
    today, first = np.bincount(row, peak_traffic(network)), values[0].sum()
    may_be_traffic = 1 / _PLAUSIBLE <= first / today.sum() <= _PLAUSIBLE
    may_be_factors = 0.5 <= np.median(values[0]) <= 2
    others = [column for column in columns if "factor" not in column.lower()]
    if 0 < len(others) < len(columns):
        raise MecgeoError(
            f"{table.name} has factors for some years, but not for {examples(others)}. Give "
            "factors for every year, or traffic for every year."
        )
    if not others or (may_be_factors and not may_be_traffic):
        return values, f"{table.name} gives factors on today's traffic."
    totals = (
        f"{quoted(columns[0])} adds up to {quantity(first, demand.unit)}, "
        f"against {number(today.sum())} today"
    )
    otherwise = f'If they are factors on today\'s traffic, write "factor {columns[0]}" and so on.'
    if not may_be_traffic:
        raise MecgeoError(
            f"{table.name}: {totals}. Give the forecast in the unit of today's traffic. {otherwise}"
        )
    if may_be_factors:
        table.warn(f"its numbers were read as traffic. {otherwise}")
    if (new := (today == 0) & values.any(axis=0)).any():
        raise MecgeoError(
            f"{table.name}, {table.rows(new)}: a forecast scales today's traffic, and there is "
            f"none at {examples(network.cells.ids_at(np.flatnonzero(new[row])))}. Give it a little "
            "in today's files, or write 0 here."
        )
    what = "peak traffic" if demand.workload is not None and demand.periods else "traffic"
    factors = np.divide(values, today, out=np.ones_like(values), where=today > 0)
    return factors, f"{table.name} gives each year's {what}: {totals}."
