"""Which period each demand record belongs to, and how long each period lasts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.readers import limits
from mecgeo.readers.formats.kinds import ACTIVITY, CALLS
from mecgeo.readers.formats.sources import stem
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.traffic.records import Records
from mecgeo.readers.values.numbers import matches
from mecgeo.readers.values.table import TEXT, distinct_names
from mecgeo.readers.values.times import (
    Times,
    are_repeated_hours,
    read_times,
    time_columns,
    time_text,
)

MILAN_TIME = "Europe/Rome"


class PeriodSplit(NamedTuple):
    """Periods, and for each file the period of each record."""

    labels: list[str]
    lengths: Floats
    codes: list[Ints]
    description: str = ""
    per: str = ""
    """The unit of `lengths`, if they have one."""


def one_period(files: Sequence[Records]) -> PeriodSplit:
    """Put all records together."""
    return PeriodSplit([""], np.ones(1), [np.zeros(len(each.amounts), np.int32) for each in files])


def by_file(files: Sequence[Records]) -> PeriodSplit:
    """Make each file a period, named after it."""
    labels = distinct_names(stem(each.table.name) for each in files)
    codes = [np.full(len(each.amounts), at) for at, each in enumerate(files)]
    return PeriodSplit(labels, np.ones(len(files)), codes, "a period for each file")


def moments(files: Sequence[Records], options: ReadOptions, *, hourly: bool = False) -> PeriodSplit:
    """Keep every distinct time apart or, for a log, every clock hour from its first to its last."""
    if not hourly:
        return _as_given(files, options)
    times = _times(files, options)
    seen = _seen(times)
    hours = pd.date_range(seen.min(), seen.max(), freq="h")
    labels = hours.strftime("%Y-%m-%d %H:%M" if times[0].dated else "%H:%M")
    codes = [hours.get_indexer(each.clock.floor("h"))[each.codes] for each in times]
    return PeriodSplit(list(labels), np.ones(len(hours)), codes, "by hour", "hour")


def split_records(
    files: Sequence[Records], options: ReadOptions, *, events: bool = True
) -> PeriodSplit:
    """Divide records as `options.periods` asks; without it they all fall in one period.

    Time without rows is quiet time between `events`, but was only not measured between readings.
    """
    if options.periods is None:
        for each in files:
            if each.by_row and time_columns(each.table):
                each.table.note("its rows are summed over time. Choose periods to keep them apart.")
        return one_period(files)
    if options.periods == "given" and len(files) > 1 and options.time_column is None:
        return by_file(files)
    for each in files:
        if not each.by_row:
            raise each.table.ask(
                "a matrix has no times. Give a file for each period and take the periods as given.",
                "periods",
                ("given",),
            )
    if options.periods != "given":
        return _by_clock(files, options, events)
    split = _as_given(files, options)
    limits.check_periods(len(split.labels), "demand")
    return split


def _times(files: Sequence[Records], options: ReadOptions) -> list[Times]:
    """Read each file's times. Hours that count from 1 to 24 are put at their starts."""
    times = []
    for table in (each.table for each in files):
        usual = MILAN_TIME if table.schema in (CALLS, ACTIVITY) else None
        times.append(read_times(table, options, options.time_zone or usual))
    if not any(each.ends_day.any() for each in times):
        return times
    others = pd.DatetimeIndex(np.concatenate([each.clock[~each.ends_day] for each in times]))
    if others.minute.any() or 0 in others.hour or not others.hour.isin([1, 23]).any():
        return times
    files[0].table.note("its hours count from 1 to 24, so hour 1 is the one from 00:00.")
    return [each._replace(clock=each.clock - pd.Timedelta(hours=1)) for each in times]


def _as_given(files: Sequence[Records], options: ReadOptions) -> PeriodSplit:
    """Each distinct value is a period: times in their order, other labels as they first appear."""
    texts = {each: time_text(each.table, options)[1] for each in files}
    timed = [each for each in files if _are_times(texts[each])]
    for each, times in zip(timed, _times(timed, options), strict=True):
        texts[each] = _labels(each, times, options)
    values = pd.concat([texts[each] for each in files])
    codes, labels = pd.factorize(values, sort=bool(matches(values, r"\d{4}-.*|\d\d:.*").all()))
    if matches(pd.Series(labels, dtype=TEXT), r"\d{1,9}").all():
        order = np.argsort([int(each) for each in labels], kind="stable")
        codes, labels = np.argsort(order)[codes], labels[order]
    stops = np.cumsum([len(each.amounts) for each in files])[:-1]
    return PeriodSplit(list(labels), np.ones(len(labels)), np.split(codes, stops), "as given")


def _are_times(text: pd.Series) -> bool:
    """Spans, months and the hours of days that have no date are only labels."""
    if not matches(text, r"\d{9,}|[3-6]\d{4}\.\d+|.*\d[:/].*\d.*|\d+[-.]\w+[-.]\d+.*").all():
        return False
    labels = r"\d\d?:\d\d ?[-–] ?\d\d?:\d\d|\d\d?/\d+|\d{4}/\d\d?|(?:\pL+|\d\d?) \d\d?:\d\d"
    return not matches(text, labels).any()


def _labels(records: Records, times: Times, options: ReadOptions) -> pd.Series:
    form = "%Y-%m-%d %H:%M" + (":%S" if times.clock.second.any() else "")
    labels = times.clock.strftime(form if times.dated else re.sub(r"^\S+ ", "", form))
    text = pd.Series(labels[times.codes], dtype=TEXT)
    again = times.again[times.codes]
    if not again.any() and times.dated and not (records.destination or options.workload_repeats):
        again = _second_readings(records, times)
    return text.mask(again, text + " again") if again.any() else text


def _second_readings(records: Records, times: Times) -> Flags:
    """Flag each cell's second row in the hour that occurs twice, if no other row is repeated."""
    twice = are_repeated_hours(times.clock, times.zone)[times.codes]
    if not twice.any():
        return twice
    rows = pd.DataFrame({"cell": records.origin.codes, "time": times.clock[times.codes]})
    turn = rows.groupby(["cell", "time"]).cumcount().to_numpy()
    if (turn > twice).any() or not turn.any():
        return np.zeros_like(twice)
    records.table.warn(
        f"cells have two rows at {times.clock[times.codes[turn.argmax()]]:%Y-%m-%d %H:%M}, when "
        "the clocks go back. Each second row was taken as the hour that comes again."
    )
    return np.asarray(turn > 0)


def _seen(times: list[Times]) -> pd.DatetimeIndex:
    if len({each.dated for each in times}) > 1:
        raise MecgeoError("Some files give dates and others only hours. Give dates in all.")
    return times[0].clock.append([each.clock for each in times[1:]]).floor("h").unique()


def _by_clock(files: Sequence[Records], options: ReadOptions, events: bool) -> PeriodSplit:
    """Every hour from the first row to the last counts as time, with rows or without."""
    times = _times(files, options)
    table, by_hour, seen = files[0].table, options.periods == "hour", _seen(times)
    daily = times[0].dated and not seen.hour.any()
    if daily if by_hour else not times[0].dated:
        lacks, other = ("times of day", "weekend") if by_hour else ("dates", "hour")
        raise table.ask(f"it gives no {lacks}. Choose other periods.", "periods", (other, "given"))
    start_of = np.zeros(24, dtype=np.int64) if daily else _bins(times)
    last = seen.max() + pd.Timedelta(hours=int((start_of == seen.max().hour).sum()) - 1)
    hours = _hours(seen.min(), last, times[0].zone if times[0].dated else None).append(seen[:0])
    hours = hours.append(seen.difference(hours))
    if not times[0].zone:
        hours = hours.append(_seen([t._replace(clock=t.clock[t.again]) for t in times]))
    if not events:
        hours = hours[
            (hours - pd.to_timedelta((hours.hour - start_of[hours.hour]) % 24, "h")).isin(seen)
        ]

    def period_of(clock: pd.DatetimeIndex) -> Ints:
        return np.asarray(
            start_of[clock.hour] if by_hour else clock.day_of_week >= 5, dtype=np.int64
        )

    present, lengths = np.unique(period_of(hours), return_counts=True)
    labels = [f"{at:02}:00" if by_hour else ("Weekday", "Weekend")[at] for at in present]
    codes = [np.searchsorted(present, period_of(each.clock))[each.codes] for each in times]
    if by_hour and (idle := len(present) - seen.hour.nunique()) > max(len(present) / 2, 3):
        table.warn(f"no rows fall in {idle} hours of the day, counted as quiet time.")
    if (widest := np.bincount(start_of).max()) > 1 and not daily:
        table.note(f"each of its times stands for a span of up to {widest} hours.")
    if events and (idle := len(hours.normalize().unique().difference(seen.normalize()))):
        table.warn(f"no rows fall on {counted(idle, 'day')} in its span, counted as quiet time.")
    if len(labels) == 1:
        table.warn(f"all its rows fall in one period, {labels[0]}.")
    clock = f"in {times[0].zone}" if times[0].zone else "on the file's own clock"
    how = "by hour of day" if by_hour else "weekday against weekend"
    description = f"{how} {clock}, over {counted(len(hours), 'hour')}"
    return PeriodSplit(labels, lengths.astype(float), codes, description, "hour")


def _bins(times: list[Times]) -> Ints:
    """Return for each hour of the day the hour at which its bin starts.

    Bins are as the file states them, or else as wide as the even step between all its times.
    """
    start_of = np.arange(24)
    clock = times[0].clock.append([each.clock for each in times[1:]]).unique().sort_values()
    spans = [(each.clock.hour, each.hours) for each in times if each.hours is not None]
    if not spans and len(clock) > 1 and (clock == clock.floor("h")).all():
        gaps = (clock[1:] - clock[:-1]) // pd.Timedelta(hours=1)
        step = int(np.gcd.reduce([24, *gaps]))
        if np.mean(gaps == step) >= 0.75 and len(clock) >= min(4, 24 // step) and step < 24:
            spans = [(np.arange(clock[0].hour % step, 24, step), np.full(24 // step, step))]
    for starts, lengths in spans:
        for start, length in sorted(set(zip(starts, lengths, strict=True))):
            start_of[np.arange(start, start + length) % 24] = start
    start_of[clock.hour] = clock.hour
    return start_of


def _hours(first: pd.Timestamp, last: pd.Timestamp, zone: str | None) -> pd.DatetimeIndex:
    """List the hours on a local clock, on which a day can have 23 or 25."""
    start, end = (
        each.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        for each, summer in ((first, True), (last, False))
    )
    return pd.date_range(start, end, freq="h").tz_localize(None).floor("h")
