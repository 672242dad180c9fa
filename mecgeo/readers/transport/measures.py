"""A link's length, latency and capacity, in the units that the header or the values state."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, MecgeoError, counted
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
_WITH_UNIT = r"^(.*\d)\s*([^\W\d][^\d\s]*)$"
_NOTHING = r"(?i)-|–|—|n/?a|nan|none|null|unknown|\?"
_SPEED = re.compile(r"([kmgt])(?:b?e|bps|bits?(?:/s)?)?", re.IGNORECASE)
_LEAST_RATIO, _MOST_RATIO, _METRES_FROM = 0.9, 10, 500
"""A length beside the straight line: the usual range, and from where it can only be metres."""


class Measures(NamedTuple):
    """A value for each row of the table, or NaN."""

    km: Floats
    ms: Floats
    capacity: Floats
    capacity_unit: str


def read_measures(table: Table, free: list[str], options: ReadOptions, drawn: Floats) -> Measures:
    """Read those of the `free` columns that measure links. `drawn` is each row's km on the map."""
    found: dict[str, str | None] = {}
    for what, units in (("latency", ("ms",)), ("capacity", ()), ("length", ("km", "miles"))):
        option, free = f"link_{what}_column", [c for c in free if c not in found.values()]
        found[what] = table.choose(
            option, getattr(options, option), _likely(table, free, what, units), what
        )
    weights = names.named([c for c in free if c not in found.values()], ("weight",))
    if weights and not found["length"] and options.link_length_column is None:
        table.warn(
            f"{quoted(weights[0])} went unused, as a weight can mean anything. If it is the "
            f"length, name it with {mention('link_length_column')}."
        )
    nothing = np.full(len(table), np.nan)
    km = _lengths(table, found["length"], drawn) if found["length"] else nothing
    ms = _latencies(table, found["latency"]) if found["latency"] else nothing
    capacity = _capacities(table, found["capacity"]) if found["capacity"] else (nothing, "")
    return Measures(km, ms, *capacity)


def _likely(table: Table, free: list[str], what: str, units: tuple[str, ...]) -> list[str]:
    """The columns of numbers named as a measure. A GIS's own length may be in degrees."""
    usual = (*names.USUAL[f"link_{what}"], *units)
    speeds = [each for each in free[:200] if _is_link_speed(table, each)]
    free = [
        each
        for each in free[:200]
        if not names.simple(each).startswith(("shape", "stlength"))
        and matches(text_of(table.frame[each].dropna().head(200)), r"[+\-−.,]?\d.*").any()
        and not set(names.parts(each)) & set(names.USUAL["not_link_measure"])
    ]
    found = names.named(free, usual)[:1] or names.resembling(free, usual)
    if what == "capacity":
        bare_units = [each for each in free if names.simple(each) == names.simple(unit_of(each))]
        return found or bare_units or speeds[:1]
    # "length_km" beside "length_m" is one length twice.
    sizes = _KM if what == "length" else _MS
    bare = {tuple(word for word in names.parts(each) if word not in sizes) for each in found}
    return found[:1] if len(bare) == 1 else found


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
    if not _LEAST_RATIO <= ratio * size <= _MOST_RATIO:
        table.warn(
            f"read in {unit or 'km'}, the lengths in {quoted(column)} are typically "
            f"{number(ratio * size)} times those on the map. If the unit is another, end the "
            f"header in km, m, mi or ft. If they are no lengths, set "
            f"{mention('link_length_column')} to (none)."
        )
    km = values * np.where(np.isnan(own), size, own)
    if (empty := np.isnan(km) & ~np.isnan(drawn)).any():
        table.note(
            f"{quoted(column)} is empty in {table.rows(empty)}, so the map gives the length."
        )
    if (zero := (km == 0) & (drawn > 1)).any():
        table.warn(
            f"{counted(zero.sum(), 'link')} of over 1 km on the map kept a length of 0 "
            f"({table.rows(zero)}). Leave a length empty to have it measured."
        )
    return km


def _latencies(table: Table, column: str) -> Floats:
    unit = _stated(column, _MS) or "ms"
    values, own = _values(table, column, lambda text: _MS.get(names.simple(text)))
    both_ways = bool(re.search("rtt|roundtrip|ping", names.simple(column)))
    halved = ", and halved, as they are for a round trip" * both_ways
    table.note(f"latencies are from {quoted(column)}, in {_in(unit, values, own)}{halved}.")
    return values * np.where(np.isnan(own), _MS[unit], own) / (1 + both_ways)


def _capacities(table: Table, column: str) -> tuple[Floats, str]:
    unit = _as_speed(unit_of(column))
    values, own = _values(
        table,
        column,
        lambda text: unit_factor(_as_speed(text), unit or "Mbit/s"),
    )
    unit = unit or ("" if np.isnan(own).all() else "Mbit/s")
    table.note(f"capacities are from {quoted(column)}, in {unit or 'the unit of the traffic'}.")
    return values * np.nan_to_num(own, nan=1.0), unit


def _as_speed(unit: str) -> str:
    """A link's "10G", "10GE" and "10 Gbit" are all for each second."""
    short = _SPEED.fullmatch(unit)
    return f"{short[1].upper().replace('K', 'k')}bit/s" if short else unit


def _stated(column: str, units: dict[str, float]) -> str:
    return next((word for word in names.parts(column)[::-1] if word in units), "")


def _in(unit: str, values: Floats, own: Floats) -> str:
    return unit if np.isnan(own[~np.isnan(values)]).any() else "the units that they state"


def _values(
    table: Table, column: str, size_of: Callable[[str], float | None]
) -> tuple[Floats, Floats]:
    """Return the numbers, and the size of any unit that is written after one, as in "10 Gbps"."""
    sizes, frame = np.full(len(table), np.nan), table.frame
    if frame[column].dtype.kind in "iuf":
        return to_amounts(table, column), sizes
    text = text_of(frame[column])
    text = text.mask(matches(text, _NOTHING))
    if matches(text, r".*\d.*\D").any():
        parts = text.str.extract(_WITH_UNIT)
        found = {unit: size_of(unit) for unit in parts[1].dropna().unique()}
        if unknown := [unit for unit, size in found.items() if size is None]:
            raise MecgeoError(
                f"{table.bad_value(column, parts[1].isin(unknown).to_numpy(dtype=bool))}, and "
                f"{examples(unknown)} is no known unit for it. Correct it, or name another column."
            )
        sizes = np.array([found.get(unit, np.nan) for unit in parts[1].fillna("")], dtype=float)
        text = parts[0].fillna(text)
    return to_amounts(replace(table, frame=frame.assign(**{column: text})), column), sizes
