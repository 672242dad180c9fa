"""Numbers with units, which stand in the heading, beside it, after each value or in a column."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from mecgeo.model import Floats, MecgeoError
from mecgeo.network.units import RATE, Unit, find_unit, parse_unit
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import NUMBER, matches, text_of, to_amounts
from mecgeo.readers.values.table import TEXT, Table

Parser: TypeAlias = Callable[[str], Unit | None]

_LEVEL = r"(?i)^(STM|OC)[- ]?(\d+)c?$"
_TIMES = r"^([0-9]{1,6})\s*[xX×*]\s*(\w)"
_WITH_UNIT = r"^([+\-−]?[\d.,'’\s]*\d(?:[eE][+-]?\d+)?)\s*([^\W\d][^\d]*)$"
_MEASURES = ("traffic", "capacity", "link_capacity", "link_length", "link_latency")
_GLUED = re.compile(
    "(?i)^({})(.+)$".format(
        "|".join(sorted({n for m in _MEASURES for n in names.USUAL[m]}, key=lambda n: -len(n)))
    )
)
_ROUND_TRIP = r"rtt|round ?trip|(two|2) ?way|\b(rtd?|ping|twamp|dmm)\b|aller retour|ida y|往返|双向"
_ONE_WAY = r"(one|1) ?way|\b(owd|forward|backward|fwd|half)\b|单向"
_MOST_UNITS = 100


def unglued(column: str, kind: str = RATE) -> str:
    """Part a measure from a unit that it runs into, as in "LENGTHKM"."""

    def parted(word: re.Match[str]) -> str:
        both = _GLUED.match(word[0])
        return f"{both[1]} {both[2]}" if both and parse_unit(both[2], kind) else word[0]

    return re.sub(r"[^\W\d_]+", parted, column[:200])


def heading_unit(column: str, kind: str = RATE) -> Unit | None:
    """Return the unit that a column's name states. Traffic may also be counted, as in users.

    >>> [heading_unit(c).name for c in ("Traffic (Mbit/s)", "DL_GBytes", "Users", "TRAFFICMBPS")]
    ['Mbit/s', 'GBytes', 'users', 'MBPS']
    """
    unit = find_unit(unglued(column, kind), kind)
    if unit or kind != RATE:
        return unit
    inner = re.findall(r"[(\[（]([^()\[\]（）]+)[)\]）]", column[:200])
    return next(filter(None, map(counted_unit, [*inner[::-1], *names.parts(column)])), None)


def counted_unit(word: str) -> Unit | None:
    """Return a unit of traffic that converts to no other."""
    word = names.simple(word)
    if word in ("erl", "erlang", "erlangs"):
        return Unit("Erl", "Erl")
    if word in ("cpu", "cpus", "vcpu", "vcpus"):
        return Unit("vCPU" if word[0] == "v" else "CPU", "CPU")
    return Unit(word, word) if word in names.USUAL["unit"] else None


def stated_unit(table: Table, column: str, kind: str = RATE) -> Unit | None:
    """Return the unit in a column's name, or else in the text above or below that."""
    caption = table.captions.get(column, "")[:400]
    pieces = re.split(r"[()\[\]（）:;,\n]|\b[iI]n ", caption)
    beside = (
        parse_unit(each, kind) or (counted_unit(each) if kind == RATE else None) for each in pieces
    )
    return heading_unit(column, kind) or next(filter(None, beside), None)


def is_round_trip(table: Table, column: str) -> bool:
    """Whether a column of latencies says that they are for the way there and back."""
    words = " ".join(names.parts(f"{column} {table.captions.get(column, '')}"))
    return bool(re.search(_ROUND_TRIP, words)) and not re.search(_ONE_WAY, words)


def with_unit_column(table: Table, column: str, *, alone: tuple[str, ...] = ()) -> Table:
    """Write each unit of a column such as "capacity_unit" after its number in "capacity".

    Where the column is the table's measure `alone`, of one of those kinds, one that is just
    called "unit" will do.
    """
    usual = names.USUAL["unit_column"]
    own = tuple(n for u in usual for n in (names.simple(column) + u, u + names.simple(column)))
    found = names.named(table.columns, own + usual * bool(alone))
    if not found or found[0] == column:
        return table
    text, units = text_of(table.frame[column]), text_of(table.frame[found[0]])
    known = (parse_unit(each, kind) for each in units.dropna().unique()[:20] for kind in alone)
    if names.simple(found[0]) in usual and not any(known):
        return table  # a business unit, say
    whole = (text + " " + units).fillna(text).where(matches(text, r"[\d.,'’ eE+\-]+"), text)
    return replace(table, frame=table.frame.assign(**{column: whole}))


def split_units(text: pd.Series) -> tuple[pd.Series, pd.Series, Floats]:
    """Return the number, the unit and the count of values such as "10 Gbps" and "2x10G"."""
    worded = text.mask(matches(text, rf"{NUMBER}|(?s:.{{80,}})"))
    single = worded.str.replace(_TIMES, r"\2", regex=True)
    parts = single.str.replace(_LEVEL, r"\2 \1", regex=True).str.extract(_WITH_UNIT)
    counts = pd.to_numeric(worded.str.extract(_TIMES)[0]).fillna(1).to_numpy(dtype=float)
    return parts[0].fillna(text), parts[1], counts


def read_quantities(
    table: Table, column: str, unit: Unit | None, parse: Parser, empty: str = ""
) -> tuple[Floats, Unit | None]:
    """Read amounts in `unit` or, without one, in the commonest that stands after the values.

    Text that matches `empty` counts as no value, and gives NaN.
    """
    values = table.frame[column]
    if values.dtype.kind in "iuf" or matches(text_of(values), NUMBER).sum() == values.count():
        return to_amounts(table, column), unit
    codes, distinct = pd.factorize(text_of(values), use_na_sentinel=False)
    text = pd.Series(distinct, dtype=TEXT)
    numbers, written, counts = split_units(text.mask(matches(text, empty)))
    found = {each: parse(each) for each in written.take(codes).value_counts().index[:_MOST_UNITS]}
    is_bare = written.isna().to_numpy() & matches(text, r"[\d.,]*[1-9][\d.,]*")
    if not unit and (unit := next(filter(None, found.values()), None)) and is_bare.any():
        raise MecgeoError(
            f"{table.bad_value(column, is_bare[codes])}, with no unit, though other rows have one. "
            "Write it after the number, or in the header."
        )
    known = {k: u.size / unit.size for k, u in found.items() if u and unit and u.kind == unit.kind}
    if (odd := (written.notna() & ~written.isin(known)).to_numpy(dtype=bool)).any():
        raise MecgeoError(
            f"{table.bad_value(column, odd[codes])}, and {examples(written[odd].unique())} "
            f"{f'does not convert to {unit.name}' if unit else 'is no known unit for it'}. "
            "Write the unit in full, or name another column."
        )
    sizes = counts * [known.get(each, 1.0) for each in written.fillna("")]
    frame = table.frame.assign(**{column: numbers.array.take(codes)})
    return to_amounts(replace(table, frame=frame), column) * sizes[codes], unit


def warn_if_unclear(table: Table, column: str, unit: Unit | None) -> None:
    """Say how a speed was read whose spelling fits both bits and bytes."""
    if unit and not unit.is_clear and unit.name.lower().endswith(("s", "sec")):
        table.warn(
            f"{quoted(unit.name)} in {quoted(column)} was read as bits, and not bytes. To be "
            "clear, write it like Mbit/s or MByte/s."
        )
