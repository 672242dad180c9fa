"""A link's length, latency and capacity, in the units that the header or the values state."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Floats, MecgeoError, counted
from mecgeo.network.transport.links import FIBRE_MS_PER_KM
from mecgeo.network.units import unit_factor
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.traffic.amounts import unit_of
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import matches, text_of, to_amounts
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention
from mecgeo.wording import number


def _units(sizes: dict[float, str]) -> dict[str, float]:
    return {names.simple(word): size for size, words in sizes.items() for word in words.split()}


_KM = _units(
    {
        1: "km kms kilometre kilometres kilometer kilometers км 公里 千米",
        1e-3: "m metre metres meter meters metros metri м 米",
        1.609344: "mi mile miles",
        0.0003048: "ft feet foot",
    }
)
_MS = _units(
    {
        1: "ms msec millisecond milliseconds millis мс 毫秒",
        1e-3: "us µs usec microsecond microseconds мкс 微秒",
        1e-6: "ns nanoseconds",
        1e3: "s sec seconds",
    }
)
_CARRIERS = {"STM": 155.52, "OC": 51.84}
"""The Mbit/s of STM-1 and OC-1, which their higher levels multiply."""
_CARRIER = r"(?i)^(STM|OC)[- ]?(\d+)c?$"
_TIMES = r"^([0-9]+)\s*[xX×*]\s*(\w)"
_NUMBER = r"(?i)[+\-−.,]?\d.*|(?:STM|OC)[- ]?\d.*"
_WITH_UNIT = r"^([+\-−]?[\d.,'’\s]*\d(?:[eE][+-]?\d+)?)\s*([^\W\d][^\d\s]*)$"
_NOTHING = r"(?i)-|–|—|n/?a|nan|none|null|unknown|\?"
_NO_LIMIT = r"(?i)unlimited|no limit|inf(?:inite|inity)?|∞"
_SPEED = re.compile(r"([kmgt])(?:b?e|ige?|(?-i:b)|bps|bits?(?:/s)?)?", re.IGNORECASE)
_LEAST_RATIO, _MOST_RATIO, _METRES_FROM = 0.9, 10, 500
"""A length beside the straight line: the usual range, and from where it can only be metres."""
_ODD_RATIOS = 0.5, 50
"""Outside these, one link's length is likely a slip."""
_LIGHT_MS_PER_KM, _SLOW_LINK_MS = 0.00334, 20


_BARE_UNITS = {"latency": ("ms",), "capacity": (), "length": ("km", "miles", "metres", "meters")}
_GLUED = {
    name + unit: f"{name} {unit}"
    for what, units in {
        "length": _KM,
        "latency": _MS.keys() - {"s"},
        "capacity": ("kbps", "mbps", "gbps", "mbit", "gbit"),
    }.items()
    for name in names.USUAL[f"link_{what}"]
    for unit in units
}
"""Headers that run a measure and its unit together, as in "LENGTHKM"."""


class Measures(NamedTuple):
    """A value for each row of the table, or NaN."""

    km: Floats
    ms: Floats
    capacity: Floats
    capacity_unit: str


def read_measures(table: Table, free: list[str], options: ReadOptions, drawn: Floats) -> Measures:
    """Read those of the `free` columns that measure links. `drawn` is each row's km on the map."""
    found: dict[str, str | None] = {}
    table = _with_unit_columns(table, free)
    for what, units in _BARE_UNITS.items():
        option, free = f"link_{what}_column", [c for c in free if c not in found.values()]
        named = getattr(options, option)
        likely = _likely(table, free[:200], what, units) if named is None else []
        found[what] = table.choose(option, named, likely, what)
    weights = names.named([c for c in free if c not in found.values()], ("weight",))
    if weights and not found["length"] and options.link_length_column is None:
        table.warn(
            f"{quoted(weights[0])} went unused, as a weight can mean anything. If it is the "
            f"length, name it with {mention('link_length_column')}."
        )
    nothing = np.full(len(table), np.nan)
    km = _lengths(table, found["length"], drawn) if found["length"] else nothing
    ms = _latencies(table, found["latency"], drawn) if found["latency"] else nothing
    capacity = _capacities(table, found["capacity"]) if found["capacity"] else (nothing, "")
    return Measures(km, ms, *capacity)


def _with_unit_columns(table: Table, free: list[str]) -> Table:
    """Write each unit of a column such as "capacity_unit" after its number in "capacity"."""
    frame, by_name = table.frame, {names.simple(each): each for each in free}
    for name, column in by_name.items():
        if units := by_name.get(f"{name}unit") or by_name.get(f"{name}units"):
            text = text_of(frame[column])
            whole = (text + " " + text_of(frame[units])).fillna(text)
            frame = frame.assign(**{column: whole.where(matches(text, r"[\d.,]+"), text)})
    return replace(table, frame=frame)


def _likely(table: Table, free: list[str], what: str, units: tuple[str, ...]) -> list[str]:
    """The columns of numbers named as a measure. A GIS's own length may be in degrees."""
    usual = (*names.USUAL[f"link_{what}"], *units)
    speeds = [each for each in free if _is_link_speed(table, each)]
    samples = {
        each: text_of(table.frame[each].dropna().head(200))
        for each in free
        if not names.simple(each).startswith(("shape", "stlength"))
        and not set(names.parts(each)) & set(names.USUAL["not_link_measure"])
    }
    free = [each for each, sample in samples.items() if matches(sample, _NUMBER).any()]
    found = names.named(free, usual)[:1] or _resembling(free, usual)
    if what == "capacity":
        bare_units = [each for each in free if names.simple(each) == names.simple(unit_of(each))]
        found = found or bare_units or speeds[:1]
    else:  # "length_km" beside "length_m" is one length twice.
        sizes = _KM if what == "length" else _MS
        bare = {tuple(word for word in _words(each) if word not in sizes) for each in found}
        found = found[:1] if len(bare) == 1 else found
    for column in () if found else _resembling(list(samples), usual):
        if len(text := samples[column][~matches(samples[column], _NOTHING)].dropna()):
            table.warn(
                f"{quoted(column)} went unused, as values such as {quoted(text.iloc[0])} are not "
                f"numbers. Write each link's {what} as one, or set "
                f"{mention(f'link_{what}_column')} to (none)."
            )
    return found


def _words(column: str) -> list[str]:
    return " ".join(_GLUED.get(word, word) for word in names.parts(column)).split()


def _resembling(columns: list[str], usual: tuple[str, ...]) -> list[str]:
    return [each for each in columns if names.resembling([" ".join(_words(each))], usual)]


def _is_link_speed(table: Table, column: str) -> bool:
    """A speed in bits, by its header or its values, is a capacity. A road's speed is not."""
    if set(names.parts(column)) & set(names.USUAL["not_link_measure"]) != {"speed"}:
        return False
    values = text_of(table.frame[column].dropna().head(200))
    in_bits = matches(values, r"(?i)[\d.,]+\s*(?:g|[kmgt](?:b?e|bps|bits?(?:/s)?))")
    return bool(_SPEED.fullmatch(unit_of(column)) or in_bits.any())


def _lengths(table: Table, column: str, drawn: Floats) -> Floats:
    unit = _stated(column, _KM)
    values, own = _values(table, column, lambda text: _KM.get(names.simple(text)))
    compared = (values > 0) & (drawn > 0) & np.isnan(own)
    ratio = float(np.median(values[compared] / drawn[compared])) if compared.any() else 1.0
    why = ""
    if not unit and ratio >= _METRES_FROM:
        unit, why = "m", ", to judge by the positions"
    size = _KM[unit or "km"]
    table.note(f"lengths are from {quoted(column)}, in {_in(unit or 'km', values, own)}{why}.")
    km = values * np.where(np.isnan(own), size, own)
    odd = (drawn > 1) & ((km < _ODD_RATIOS[0] * drawn) | (km > _ODD_RATIOS[1] * drawn))
    if not _LEAST_RATIO <= ratio * size <= _MOST_RATIO:
        table.warn(
            f"read in {unit or 'km'}, the lengths in {quoted(column)} are typically "
            f"{number(ratio * size)} times those on the map. If the unit is another, end the "
            f"header in km, m, mi or ft. If they are no lengths, set "
            f"{mention('link_length_column')} to (none)."
        )
    elif odd.any():
        table.warn(
            f"{counted(odd.sum(), 'link')} kept a length far from that on the map "
            f"({table.rows(odd)}), such as {number(km[odd][0])} km for {number(drawn[odd][0])} "
            "km. Correct a length, or leave it empty to have it measured."
        )
    if (empty := np.isnan(km) & ~np.isnan(drawn)).any():
        table.note(
            f"{quoted(column)} is empty in {table.rows(empty)}, so the map gives the length."
        )
    return km


def _latencies(table: Table, column: str, drawn: Floats) -> Floats:
    unit = _stated(column, _MS) or "ms"
    values, own = _values(table, column, lambda text: _MS.get(names.simple(text)))
    both_ways = bool(re.search(r"rtt|round ?trip|two ?way|\b(rtd|ping)", " ".join(_words(column))))
    halved = ", and halved, as they are for a round trip" * both_ways
    table.note(f"latencies are from {quoted(column)}, in {_in(unit, values, own)}{halved}.")
    ms = values * np.where(np.isnan(own), _MS[unit], own) / (1 + both_ways)
    if (compared := (ms > 0) & (drawn > 0)).any():
        usual, km = np.median(ms[compared]), np.median(drawn[compared])
        if not km * _LIGHT_MS_PER_KM / 2 <= usual <= _SLOW_LINK_MS + 10 * km * FIBRE_MS_PER_KM:
            table.warn(
                f"by {quoted(column)} a typical link takes {number(usual)} ms for {number(km)} km, "
                f"where fibre takes {number(km * FIBRE_MS_PER_KM)} ms. If the unit is another, "
                "end the header in ms, us, ns or s."
            )
    return ms


def _capacities(table: Table, column: str) -> tuple[Floats, str]:
    # A Shapefile cuts "capacity_gbps" short, to "capacity_g".
    short = next((word for word in _words(column)[:0:-1] if _SPEED.fullmatch(word)), "")
    unit = _as_speed(unit_of(column) or short)

    def size_of(text: str) -> float | None:
        carrier = _CARRIERS.get(text.upper())
        factor = unit_factor("Mbit/s" if carrier else _as_speed(text), unit or "Mbit/s")
        return factor and factor * (carrier or 1)

    values, own = _values(table, column, size_of, _NO_LIMIT)
    if not unit and not np.isnan(own).all():
        if (bare := np.isnan(own) & (values > 0)).any():
            raise MecgeoError(
                f"{table.bad_value(column, bare)}, with no unit, though other rows have one. "
                "Write it after the number, as in 10G or 100M, or in the header."
            )
        unit = "Mbit/s"
    table.note(f"capacities are from {quoted(column)}, in {unit or 'the unit of the traffic'}.")
    return values * np.nan_to_num(own, nan=1.0), unit


def _as_speed(unit: str) -> str:
    """A link's "10G", "10GE" and "10 Gbit" are all for each second."""
    short = _SPEED.fullmatch(unit)
    return f"{short[1].upper().replace('K', 'k')}bit/s" if short else unit


def _stated(column: str, units: dict[str, float]) -> str:
    return next((word for word in _words(column)[::-1] if word in units), "")


def _in(unit: str, values: Floats, own: Floats) -> str:
    return unit if np.isnan(own[~np.isnan(values)]).any() else "the units that they state"


def _values(
    table: Table, column: str, size_of: Callable[[str], float | None], empty: str = ""
) -> tuple[Floats, Floats]:
    """Return the numbers, and the size of any unit that is written after one, as in "10 Gbps".

    The size also holds the 2 of "2x10G". Text that matches `empty` counts as no value.
    """
    sizes, frame = np.full(len(table), np.nan), table.frame
    if frame[column].dtype.kind in "iuf":
        numbers = frame[column].replace(np.inf, np.nan) if empty else frame[column]
        return to_amounts(replace(table, frame=frame.assign(**{column: numbers})), column), sizes
    text = text_of(frame[column])
    text = text.mask(matches(text, _NOTHING) | matches(text, empty))
    if matches(text, r".*[^\d.,].*").any():
        single = text.str.replace(_TIMES, r"\2", regex=True).str.replace(
            _CARRIER, r"\2 \1", regex=True
        )
        parts = single.str.extract(_WITH_UNIT)
        found = {unit: size_of(unit) for unit in parts[1].dropna().unique()}
        if unknown := [unit for unit, size in found.items() if size is None]:
            raise MecgeoError(
                f"{table.bad_value(column, parts[1].isin(unknown).to_numpy(dtype=bool))}, and "
                f"{examples(unknown)} is no known unit for it. Correct it, or name another column."
            )
        sizes = np.array([found.get(unit, np.nan) for unit in parts[1].fillna("")], dtype=float)
        sizes *= pd.to_numeric(text.str.extract(_TIMES)[0]).fillna(1).to_numpy(dtype=float)
        text = parts[0].fillna(text)
    return to_amounts(replace(table, frame=frame.assign(**{column: text})), column), sizes
