"""Time columns: ISO and local dates, times of day, epoch seconds and milliseconds."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Ints, MecgeoError
from mecgeo.model.types import Flags
from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values import names
from mecgeo.readers.values.ids import id_text, normalised
from mecgeo.readers.values.numbers import matches
from mecgeo.readers.values.table import TEXT, Table

_CLOCK = r"(?i)\d{1,2}(?:[:h]\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)?|h| ?[ap]m)"
_SPAN = r"(?i)^(.*?)(\d\d?)[:h](\d\d)(?::\d\d)? ?(?:[-–~]|to) ?(\d\d?)[:h](\d\d)(?::\d\d)?$"
_LOCAL_DATE = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d\d)\b\.?,?"
_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:[T ].*)?|\d\d?[-/.]\d\d?[-/.]\d{4}(?:[T ,].*)?"
_OFFSET = r"(?i)(:\d\d(?:\.\d+)?) ?(Z|(?:UTC|GMT)? ?[+-]\d\d:?(?:\d\d)?|UTC|GMT)$"
_COMPACT = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_HOUR = r"(?i:hour|hr|he|h)[ _]?"
_WEEKDAY = r"(?i:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?)"
_IN_HEADING = re.compile(
    r"(?i)(?<![^\W_])(?<![-/.:])(?:"
    r"(?:(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](?:\d\d?|[a-z]{3})[-/. ](?:\d{4}|\d\d)"
    rf"|{_WEEKDAY})(?:[T ,_]+(?=\d))?)?(?:{_CLOCK[4:]}(?: ?[-–~] ?{_CLOCK[4:]}|Z|\+\d\d:?\d\d)?)?"
    rf"|{_HOUR}\d\d?|\d{{4}}-\d\d)(?![^\W_]|[-/.:]\d)"
)
_PARTS = {
    "year": r"(?:19|20)\d\d",
    "month": r"0?[1-9]|1[0-2]",
    "day": rf"{_DATE}|\d{{8}}|[3-6]\d{{4}}|\d\d?|{_WEEKDAY}|\d\d?[-/. ]\w+[-/. ]\d+",
    "hour": rf"(?:{_HOUR})?(?:[01]?\d|2[0-5])|{_CLOCK}",
    "minute": r"[0-5]?\d",
}
_ZONES_WITH_SUMMER_TIME = (
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "America/New_York", "America/Santiago"),
    *("Australia/Sydney", "Africa/Cairo"),
)
"""Between them, they put the clocks back at the hours at which most countries do."""
_SOME_DAY = "2001-01-01 "
_YEARS = (pd.Timestamp("1970-01-01"), pd.Timestamp("2100-01-01"))


class Times(NamedTuple):
    """The distinct times of a column on the local clock, and for each row which it is."""

    clock: pd.DatetimeIndex
    codes: Ints
    dated: bool
    """False where only the time of day is given."""
    zone: str | None
    hours: Ints | None
    """How many clock hours each time covers, where the file gives spans such as 06:00-11:59."""
    ends_day: Flags
    """Which times were written as hour 24."""
    again: Flags
    """Which times the clock shows for the second time, after it was put back."""


def time_columns(table: Table) -> list[str]:
    """Return the columns that are named as times or their parts, or hold dates or epoch times."""
    return list(dict.fromkeys([*_whole_times(table), *_time_parts(table).values()]))


def _time_parts(table: Table) -> dict[str, str]:
    """Find the columns of a time that is split up, such as DATE_ID and HOUR_ID, by their part."""
    found: dict[str, str] = {}
    for column in table.columns[:50]:
        name = "".join(w for w in names.parts(column) if w not in names.USUAL["beside_time"])
        for part, pattern in _PARTS.items():
            is_named = name in names.USUAL[part] and name != "m"
            if is_named and _holds(table, column, pattern):
                found.setdefault(part, column)
    if not {"year", "month", "day"} <= found.keys():
        found = {part: found[part] for part in found if part not in ("year", "month")}
    if "hour" not in found or _is_constant(table, found.get("minute", found["hour"])):
        found.pop("minute", None)
    return found


def _whole_times(table: Table) -> list[str]:
    if found := names.named(table.columns, names.TIME):
        # Beside real times, a "Period" that is always 60 is their length.
        lengths = [c for c in found if _holds(table, c, r"\d{1,5}") and _is_constant(table, c)]
        lengths = [each for each in lengths if "hour" not in names.simple(each)]
        if len(lengths) < len(found):
            return [each for each in found if each not in lengths]
        if not any(holds_times(table, each) for each in table.columns[:50]):
            return found
    words = ("time", "timestamp", "datetime", "date", "hour", "period")
    found = [
        column
        for column in table.columns[:50]
        if holds_times(table, column)
        or (set(names.parts(column)) & set(words) and _holds(table, column, r"1\d{9}(?:\d{3})?"))
    ]
    if table.headerless:
        found += [each for each in table.columns[:6] if _holds(table, each, r"1\d{8}0(?:000)?")]
    starts = [c for c in found if re.search("start|pickup|begin|depart", names.simple(c))]
    return starts or found


def holds_times(table: Table, column: str) -> bool:
    """Whether a column's values are plainly dates or times of day."""
    return _holds(table, column, f"{_DATE}|{_CLOCK}|{_CLOCK} ?[-–~] ?{_CLOCK}")


def heading_times(columns: list[str]) -> dict[str, tuple[str, str]]:
    """Return the columns whose names hold a time, each with the rest of its name and that time.

    Bare numbers count where at least three of them run through hours of a day.

    >>> heading_times(["cell", "DL 08:00", "DL_h9"])
    {'DL 08:00': ('DL', '08:00'), 'DL_h9': ('DL', 'h9')}
    """
    found, hours = {}, {}
    for column in columns:
        name = column[:200]
        if time := max((each[0] for each in _IN_HEADING.finditer(name)), key=len, default=""):
            found[column] = name.replace(time, "", 1).strip(" _"), time
            continue
        bare = re.fullmatch(r"(\D*[ _])?(?:([0-2]\d)00|([0-2]?\d)(?:\.0|-[0-2]?\d)?)", name)
        if bare and (not bare[1] or names.resembling([bare[1]], names.AMOUNT)):
            hours[column] = (bare[1] or "").strip(" _"), bare[2] or bare[3]
    numbers = sorted({int(hour) for _, hour in hours.values()})
    steps = set(np.diff(numbers))
    is_run = len(numbers) >= 3 and numbers[-1] <= 25 and len(steps) == 1
    if is_run and len(hours) > len(found) and (steps == {1} or steps == {24 / len(numbers)}):
        return hours
    # Two names such as "traffic 1h" and "traffic 24h" are rather spans of time.
    spans = [c for c, (rest, time) in found.items() if rest and re.fullmatch(r"\d+[hH]", time)]
    return {} if len(found) == len(spans) == 2 else found


def time_text(table: Table, options: ReadOptions) -> tuple[str, pd.Series]:
    """Return the time column and its values, joined to any other parts of the same time."""
    found, parts = _whole_times(table), _time_parts(table)
    rest = [each for each in found if each not in parts.values()]
    clock = rf"{_CLOCK}(?: ?[-–~] ?{_CLOCK})?|(?:{_HOUR})?\d\d?|[0-2]?\d[0-5]\d"
    for part, pattern in (("day", r"\d+[-/.]\d+[-/.]\d+(?:[T ]00:00(?::00)?)?"), ("hour", clock)):
        fitting = [each for each in rest if _holds(table, each, pattern, 0.9)]
        is_date = part == "day" and fitting and "year" not in parts
        if len(fitting) == 1 and (part not in parts or is_date):
            parts[part] = fitting[0]
    days = _days(table, parts)
    # Days such as "Mon" only tell periods apart, so a column that is named goes without them.
    if days is not None and not matches(days, r".*\d.*\d.*\d.*").any():
        is_whole = any(_holds(table, each, _DATE) for each in rest)
        days = None if options.time_column or is_whole else days
    is_split = days is not None and ("hour" in parts or "year" in parts)
    likely = [parts.get("hour") or parts["day"]] if is_split else found or time_columns(table)
    column = table.require("time_column", options.time_column, likely, "time")
    text = id_text(table.frame[column])
    if days is not None and is_split and column == likely[0]:
        text = days + " " + _clocks(table, parts) if "hour" in parts else days
    if text.isna().any():
        empty = text.isna().to_numpy()
        raise MecgeoError(f"{table.name}: there is no time in {table.rows(empty)}. Fill it in.")
    return column, text


def _days(table: Table, parts: dict[str, str]) -> pd.Series | None:
    """Return each row's day, unless the column for that also holds the time."""
    if "day" not in parts:
        return None
    days = id_text(table.frame[parts["day"]]).str.replace(r"[T ]00:00(:00)?$", "", regex=True)
    if "year" in parts and matches(days, r"\d\d?").any():
        year, month = (id_text(table.frame[parts[each]]) for each in ("year", "month"))
        return year + "-" + month.str.zfill(2) + "-" + days.str.zfill(2)
    if matches(days, r"[3-6]\d{4}").all():  # a spreadsheet's day numbers
        dates = _from_numbers(days)[0].strftime("%Y-%m-%d")
        return pd.Series(dates, days.index, dtype=TEXT)
    return None if matches(days, r".*\d:\d\d.*").any() else days


def _clocks(table: Table, parts: dict[str, str]) -> pd.Series:
    """Write 8, h8 and 0800 as 8:00."""
    text = id_text(table.frame[parts["hour"]]).str.replace(f"^{_HOUR}", "", regex=True)
    if matches(text, r"\d{3,4}").any():
        return text.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
    minutes = id_text(table.frame[parts["minute"]]).str.zfill(2) if "minute" in parts else "00"
    return text.mask(matches(text, r"\d\d?"), text + ":" + minutes)


def are_repeated_hours(clock: pd.DatetimeIndex, zone: str | None) -> Flags:
    """Flag the times that occur twice as summer time ends: in a zone, or else in any usual one."""
    zones = [zone] if zone else _ZONES_WITH_SUMMER_TIME
    local = (clock.tz_localize(each, "NaT", "shift_forward") for each in zones)
    return np.asarray(np.any([each.isna() for each in local], axis=0))


def read_times(table: Table, options: ReadOptions, zone: str | None) -> Times:
    """Read the time column. A time with no offset is already local; others are converted."""
    column, text = time_text(table, options)
    codes, distinct = pd.factorize(text)
    values, hours = _starts(pd.Series(distinct, dtype=TEXT).str.slice(0, 80))
    dated = not matches(values, rf"{_CLOCK}|\d\d?").mean() > 0.5
    values = values if dated else _full_clock(values)
    if zone is None:  # A zone's letters, such as CEST, say that a time is local.
        values = values.str.replace(r"(:\d\d) [A-Z]{1,3}[DES]T$", r"\1", regex=True)
    ends_day, is_25th = (matches(values, f"(?:.*[ T])?{hour}:00.*") for hour in ("2[45]", "25"))
    values = values.mask(ends_day, values.str.replace("2[45]:00", "23:00", n=1, regex=True))
    universal = None
    if not dated:
        clock = _parsed(_SOME_DAY + values)
    elif (
        matches(values, r"\d[\d.,' ]*(?:[eE]\+?\d+)?").mean() > 0.5
        and not matches(values, r"\d+\.\d\d?\.\d.*|\d{8} .*").any()
    ):
        clock, universal = _from_numbers(values)
        if universal is not None and zone is None and universal.notna().all():
            table.warn("its epoch times were read in UTC. Name a time zone to get local hours.")
        zone = zone or (None if universal is None else "UTC")
    else:
        clock, universal = _from_dates(_year_first(table, column, values, options.date_order))
    if zone and universal is not None:
        local = universal.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        clock = clock.where(universal.isna(), local)
    clock += pd.to_timedelta(ends_day.astype(int), unit="h")
    bad: Flags = ~((clock >= _YEARS[0]) & (clock < _YEARS[1]))
    if bad.any():
        raise MecgeoError(
            f"{table.bad_value(column, bad[codes])}, which is not a date or a time. Write it as "
            "2024-03-31 08:00, or take the periods as given."
        )
    again = is_25th | _come_again(clock, universal, zone)
    return Times(_without_drift(clock), codes, dated, zone, hours, ends_day, again)


def _come_again(
    clock: pd.DatetimeIndex, universal: pd.DatetimeIndex | None, zone: str | None
) -> Flags:
    """Flag the times that the clock had already reached at an earlier moment."""
    if universal is None or universal.hasnans:
        return np.zeros(len(clock), dtype=bool)
    reached = pd.Series(clock).groupby(universal).max().cummax().shift().reindex(universal)
    return np.asarray(clock <= pd.DatetimeIndex(reached)) & are_repeated_hours(clock, zone)


def _starts(values: pd.Series) -> tuple[pd.Series, Ints | None]:
    """Of spans such as 13:00-13:59, return the starts and the hours that each one touches."""
    values = values.str.replace(rf"^{_HOUR}(\d\d?)$", r"\1", regex=True)
    parts = values.str.extract(_SPAN, flags=re.ASCII)
    # After a date, 13:00-05:00 is a time with its offset, unless it ends later than it starts.
    if parts.isna().any(axis=None) or matches(parts[0], r".*[T:]").any():
        return values, None
    start, end = (parts[at].astype(int) * 60 + parts[at + 1].astype(int) for at in (1, 3))
    if not matches(parts[0], "").all() and (end.nunique() <= 2 or (end <= start).mean() > 0.5):
        return values, None
    hours = -(-(start % 60 + (end - start - 1) % 1440 + 1) // 60)
    return parts[0] + parts[1] + ":" + parts[2], hours.to_numpy(dtype=np.int64)


def _without_drift(clock: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A spreadsheet's series drifts to 10:59:59.999, which means 11:00."""
    minutes = clock.round("min")
    is_series = (abs(clock - minutes) <= pd.Timedelta(seconds=1)).all()
    if is_series and (minutes == clock.floor("min")).any() | (clock != clock.floor("s")).any():
        return minutes.as_unit("s")
    return (clock + pd.Timedelta(milliseconds=10)).floor("s").as_unit("s")


def _is_constant(table: Table, column: str) -> bool:
    return table.frame[column].nunique() == 1


def _holds(table: Table, column: str, pattern: str, share: float = 0.501) -> bool:
    sample = id_text(table.frame[column].head(200)).dropna()
    return len(sample) > 0 and matches(sample, pattern).mean() >= share


def _full_clock(values: pd.Series) -> pd.Series:
    values = values.str.replace(r"^(\d\d?)[hH]?$", r"\1:00", regex=True)
    return values.str.replace(r"(\d)[hH](\d)", r"\1:\2", regex=True)


def _from_numbers(values: pd.Series) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex | None]:
    """Read 20240331, a spreadsheet's day numbers, or epoch times, which are also given as UTC."""
    for digits, form in _COMPACT.items():
        if matches(values, rf"(?:199|20[0-4])\d{{{digits - 3}}}").all():
            clock = pd.DatetimeIndex(pd.to_datetime(values, format=form, errors="coerce"))
            if clock.notna().all():
                return clock, None
    plain = (
        values if matches(values, r"\d+").all() else values.map(normalised).str.replace(",", ".")
    )
    numbers = pd.to_numeric(plain.astype(object), errors="coerce").to_numpy(dtype=float)
    middle = np.median(np.nan_to_num(numbers))
    if 25_569 < middle < 73_050:
        return _from_seconds(np.round((numbers - 25_569) * 86_400)), None
    unit = next((each for each in (1e9, 1e6, 1e3) if middle > each * 1e8), 1)
    clock = _from_seconds(np.where(numbers / unit >= 1e8, numbers / unit, np.nan))
    return clock, clock


def _from_seconds(seconds: np.ndarray) -> pd.DatetimeIndex:
    sound = np.where((seconds >= 0) & (seconds < 5e9), np.floor(seconds), np.nan)
    return pd.DatetimeIndex(pd.to_datetime(sound, unit="s"))


def _year_first(table: Table, column: str, values: pd.Series, order: str | None) -> pd.Series:
    """Rewrite 31/03/2024 as 2024-03-31, asking if no value shows which part is the day."""
    values = values.str.replace(r"^[A-Za-z]{2,9}\.?,? +(\d+[./-]\d)", r"\1", regex=True)
    parts = values.str.extract(_LOCAL_DATE + "(.*)$", flags=re.ASCII).dropna()
    if parts.empty:
        return values
    first, second = parts[0].astype(int), parts[1].astype(int)
    if order is None and (first > 12).any() != (second > 12).any():
        order = "day-first" if (first > 12).any() else "month-first"
    if order is None and (first != second).any():
        raise table.ask(
            f"day and month are ambiguous in {quoted(column)}, as in "
            f"{quoted(values[(first != second).idxmax()])}. Say which comes first.",
            "date_order",
            ("day-first", "month-first"),
        )
    table.chosen["date_order"] = order or "day-first"
    day, month = (parts[1], parts[0]) if order == "month-first" else (parts[0], parts[1])
    year = parts[2].where(parts[2].str.len() == 4, "20" + parts[2])
    values = values.copy()
    values[parts.index] = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[3]
    return values


def _from_dates(values: pd.Series) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex | None]:
    """Return each time on the clock that it was written in and, where it has an offset, in UTC."""
    values = values.str.replace(r"( \d\d?)[.h](\d\d)$", r"\1:\2", regex=True)
    clock = _parsed(values.str.replace(_OFFSET, r"\1", regex=True))
    has_offset = matches(values, f".*(?:{_OFFSET})")
    if not has_offset.any():
        return clock, None
    offsets = values.str.extract(r"([+-])(\d\d):?(\d\d)?$", flags=re.ASCII)
    minutes = offsets[1].fillna("0").astype(int) * 60 + offsets[2].fillna("0").astype(int)
    minutes = np.where(offsets[0].fillna("") == "-", -minutes, minutes)
    return clock, (clock - pd.to_timedelta(minutes, unit="min")).where(has_offset)


def _parsed(values: pd.Series) -> pd.DatetimeIndex:
    """Read ISO at speed, then any other spelling that has a year and cannot be taken two ways."""
    clock = _attempt(values, r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d){0,2}(?:\.\d+)?)?", "ISO8601")
    worded = r".*[A-Za-z]{3}.*\d{4}.*|\d\d?-[A-Za-z]{3}-\d\d\b.*"
    others = rf"\d{{4}}[-/.](?:0?[1-9]|1[0-2])[-/.]\d.*|\d{{8}}[T ]\d.*|{worded}"
    return clock.where(clock.notna(), _attempt(values.where(clock.isna()), others, "mixed"))


def _attempt(values: pd.Series, pattern: str, form: str) -> pd.DatetimeIndex:
    plain = values.where(matches(values, pattern)).astype(object)
    with warnings.catch_warnings(action="ignore"):
        clock = pd.to_datetime(plain, format=form, errors="coerce", utc=True)
    return pd.DatetimeIndex(clock).tz_localize(None).as_unit("ms")
