"""Each cell's own traffic, from a column of the cells file, a counter export or a log."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from mecgeo.model import Floats, Ints, MecgeoError, counted, listing
from mecgeo.network.network import Demand, Period, Places
from mecgeo.readers import limits
from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.traffic.amounts import choose_amount, read_traffic
from mecgeo.readers.traffic.cell_columns import own_cell_column
from mecgeo.readers.traffic.demand import matched
from mecgeo.readers.traffic.periods import PeriodSplit, by_file, moments, one_period, split_records
from mecgeo.readers.traffic.records import Records, in_one_unit
from mecgeo.readers.traffic.wide import long_form
from mecgeo.readers.values import keys, pair_tables
from mecgeo.readers.values.finder import Finder
from mecgeo.readers.values.ids import Ids, normalised, read_ids
from mecgeo.readers.values.pair_tables import PlaceIds
from mecgeo.readers.values.table import Table
from mecgeo.readers.values.times import time_columns

_COUNTED = "rows"
_AGGREGATES = {"sum": "sum", "peak": "max", "mean": "mean"}
_LOG_FILL = 0.25
"""Counters have a row for most cells at each time. With fewer than this share, it is a log."""


def read_workloads(table: Table, options: ReadOptions, place_ids: PlaceIds) -> Records:
    """Read a table of cells and perhaps times, whichever way round it is laid out."""
    table = long_form(table, place_ids, options.workload_column, pairs=False)
    table = pair_tables.with_header_checked(table, place_ids)
    taken = {table.given("workload_column", options.workload_column), options.time_column}
    cell = own_cell_column(
        table, "workload_id_column", options.workload_id_column, place_ids, taken
    )
    ids = read_ids(keys.values(table, cell))
    if (footer := ids.codes < 0).any() and (table.frame[footer].notna().sum(axis=1) <= 1).all():
        table.warn(f"left out {table.rows(footer)}, with no cell.")
        table, ids = table.take(~footer), ids.take(np.flatnonzero(~footer))
    taken = {*keys.columns_of(table, cell), options.time_column}
    column = choose_amount(
        table, "workload_column", options.workload_column, taken, counts=ids.repeat
    )
    if column is None:
        table.note(f"each of its {len(table):,} rows counts as one for its cell in {quoted(cell)}.")
        return Records(table, ids, None, np.ones(len(table)), _COUNTED)
    if table.stacked[1:] == (column,):
        return Records(table, ids, None, *read_traffic(table, column))
    table.note(f"workloads of the cells in {quoted(cell)}, from {quoted(column)}.")
    return Records(table, ids, None, *read_traffic(table, column), column=column)


def own_workloads(table: Table, column: str) -> Records:
    """Read a column of the cells file. Each record is a row of it, as in a matrix without ids."""
    column = choose_amount(table, "workload_column", column, (), counts=False) or ""
    rows, (amounts, unit) = Ids([], np.arange(len(table))), read_traffic(table, column)
    return Records(table, rows, None, amounts, unit, by_row=False, column=column)


def build_workloads(
    files: Sequence[Records], cells: Places, finder: Finder, options: ReadOptions
) -> Demand:
    """Match records to cells, and give each cell its workload in each period."""
    files = in_one_unit(files, options.workload_unit, "workload_unit")
    first, source = files[0], listing(each.table.name for each in files)
    places = [matched(each, finder, cells, "workload")[0] for each in files]
    how = options.workload_times or ("sum" if first.unit == _COUNTED else "each")
    workload, split = _by_period(files, places, cells, how, options)
    if not workload.any():
        raise MecgeoError(f"{source}: every workload is 0. Check the workload column.")
    unit = options.workload_unit or first.unit + (" per hour" * bool(split.per))
    first.table.chosen |= {"workload_unit": unit.strip(), "workload_times": how}
    what = f"{quoted(first.column)} of {source}" if first.column else source
    periods = tuple(map(Period, split.labels, [None] * len(workload), split.lengths.tolist()))
    return Demand(
        sparse.csr_array((len(cells), len(cells))),
        f"Workloads from {'the rows of ' * (first.unit == _COUNTED)}{what}{split.description}.",
        unit=unit.strip(),
        periods=periods if len(periods) > 1 else (),
        workload=workload,
    )


def _by_period(
    files: Sequence[Records], places: list[Ints], cells: Places, how: str, options: ReadOptions
) -> tuple[Floats, PeriodSplit]:
    """Return periods x cells. The split's description says what became of the times."""
    is_log = files[0].unit == _COUNTED
    if is_log and how != "sum":
        times = moments(files, options, hourly=True)
    else:
        times = _times(files, places, options)
    rows = _rows(files, places, times, cells, "sum" if is_log else options.workload_repeats, how)
    count = len(times.labels)
    if count > 1 and not is_log and how != "sum":
        _check_gaps(files[0].table, rows, count, how, options)
    split = _periods(files, times, how, options)
    limits.check_workloads(len(split.labels), len(cells))
    period_of = np.zeros(count, dtype=np.int64)
    period_of[np.concatenate(times.codes)] = np.concatenate(split.codes)
    rows["period"] = period_of[rows["time"]]
    method = "sum" if is_log and how == "mean" else _AGGREGATES.get(how, "mean")
    amounts = rows.groupby(["period", "cell"])["amount"].agg(method)
    workload = np.zeros((len(split.labels), len(cells)))
    workload[tuple(amounts.index.get_level_values(at) for at in (0, 1))] = amounts
    if method == "sum":
        workload /= split.lengths[:, None] if split.per else count if how == "mean" else 1
    per_hour = bool(split.per and method == "sum") or (is_log and how != "sum")
    description = _described(split, counted(count, "hour" if times.per else "time"), how)
    return workload, split._replace(description=description * (count > 1), per="hour" * per_hour)


def _times(files: Sequence[Records], places: list[Ints], options: ReadOptions) -> PeriodSplit:
    """Without times, files are times of their own if they are about the same cells."""
    timed = [
        each.by_row and bool(options.time_column or time_columns(each.table)) for each in files
    ]
    if all(timed) and options.time_column != "(none)":
        return moments(files, options)
    named = np.concatenate([np.unique(each[each >= 0]) for each in places])
    is_series = len(np.unique(named)) < 0.75 * len(named) and not options.workload_repeats
    if len(files) > 1 and (is_series or options.periods == "given"):
        return by_file(files)
    return one_period(files)


def _periods(
    files: Sequence[Records], times: PeriodSplit, how: str, options: ReadOptions
) -> PeriodSplit:
    if options.periods in ("hour", "weekend") and len(times.labels) > 1:
        return split_records(files, options, events=how == "sum" or bool(times.per))
    if how == "each" or options.periods == "given":
        limits.check_periods(len(times.labels), "workloads")
        return times._replace(per="")
    return one_period(files)


def _described(split: PeriodSplit, times: str, how: str) -> str:
    periods = counted(len(split.labels), "period")
    if split.per:
        kept = {"sum": "rate", "peak": "peak"}.get(how, "mean")
        return f", in {periods}: each cell's {kept} {split.description}"
    if len(split.labels) > 1:
        return f", in {periods}: capacity is checked in each of them"
    return f": each cell's {how} over {times}"


def _rows(
    files: Sequence[Records],
    places: list[Ints],
    times: PeriodSplit,
    cells: Places,
    repeats: str | None,
    how: str,
) -> pd.DataFrame:
    """Return one amount for each cell and time. Sectors that were merged into a cell add up."""
    repeats = repeats or ("sum" if how == "sum" else None)
    parts = []
    for each, cell, time in zip(files, places, times.codes, strict=True):
        table, ids = each.table, each.origin
        if (empty := np.isnan(each.amounts) & (cell >= 0)).any():
            table.warn(f"there is no workload in {table.rows(empty)}.")
        own = np.append(pd.factorize(pd.Series(map(normalised, ids.distinct)))[0], -1)
        own = own[ids.codes] if ids.distinct else np.arange(len(cell))
        rows = pd.DataFrame({"time": time, "cell": cell, "own": own, "amount": each.amounts})
        rows = rows.set_axis(table.frame.index)[(cell >= 0) & ~np.isnan(each.amounts)]
        rows = _once(table, rows, ["time", "cell", "own"], cells, times, repeats)
        parts.append(rows.groupby(["time", "cell"], as_index=False)["amount"].sum())
    return _once(files[-1].table, pd.concat(parts), ["time", "cell"], cells, times, repeats)


def _once(
    table: Table,
    rows: pd.DataFrame,
    key: list[str],
    cells: Places,
    times: PeriodSplit,
    repeats: str | None,
) -> pd.DataFrame:
    """Combine the rows of one cell and time as the user says, or ask."""
    again = rows.duplicated(key)
    if not again.any():
        return rows
    if repeats is None:
        same = rows[(rows[key] == rows[again][key].iloc[0]).all(axis=1)]
        label = times.labels[same["time"].iloc[0]]
        where = f"rows {listing(same.index)}" if "own" in key else "this file and another"
        raise table.ask(
            f"{counted(again.sum(), 'row')} repeat{'s' * int(again.sum() == 1)} a cell"
            f"{' and a time' * bool(label)}, such as {quoted(cells.ids[same['cell'].iloc[0]])}"
            f"{f' at {label}' * bool(label)} with {listing(f'{v:g}' for v in same['amount'])} "
            f"({where}). Say whether to take their sum, their peak or their mean"
            f"{', or name the time column' * (not label)}.",
            "workload_repeats",
            _AGGREGATES,
        )
    table.note(f"where a cell has several rows at one time, their {repeats} is taken.")
    rows = rows.sort_values("amount")  # so that the order of the rows changes no sum
    return rows.groupby(key, as_index=False)["amount"].agg(_AGGREGATES[repeats])


def _check_gaps(
    table: Table, rows: pd.DataFrame, times: int, how: str, options: ReadOptions
) -> None:
    whole = times * rows["cell"].nunique()
    is_log = len(rows) < _LOG_FILL * whole or (len(rows) < 1.2 * times and whole > 2 * times)
    if is_log and options.workload_times is None:
        raise table.ask(
            f"its {len(rows):,} rows lie at {times:,} different times, as in a log of events and "
            "unlike counters. Say whether to take each cell's sum, peak or mean, or each time.",
            "workload_times",
            ("sum", "peak", "mean", "each"),
        )
    if len(rows) < whole:
        is_kept = how == "each" and options.periods in (None, "given")
        table.warn(
            f"{whole - len(rows):,} of the {whole:,} values of its cells at its {times:,} times "
            f"are missing, and {'count as 0' if is_kept else 'are passed over'}."
        )
