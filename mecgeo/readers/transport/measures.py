"""A link's length, latency and capacity, in the units that the header or the values state."""

import re
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Floats, counted
from mecgeo.network.transport.links import FIBRE_MS_PER_KM
from mecgeo.network.units import DELAY, LENGTH, RATE, Unit, parse_line_rate, parse_unit
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.transport.map_units import small_unit
from mecgeo.readers.values import names, quantities
from mecgeo.readers.values.numbers import matches, text_of
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention
from mecgeo.wording import number

_KINDS = {"latency": DELAY, "capacity": RATE, "length": LENGTH}
_KM, _MS = Unit("km", LENGTH), Unit("ms", DELAY)
_MBPS = Unit("Mbit/s", RATE, 1e6)
_NUMBER = r"(?i)[+\-−.,]?\d.*|(?:STM|OC)[- ]?\d.*"
_NOTHING = r"(?i)-|–|—|n/?a|nan|none|null|unknown|\?"
_NO_LIMIT = r"(?i)unlimited|no limit|inf(?:inite|inity)?|∞"
_LEAST_RATIO, _MOST_RATIO, _METRES_FROM = 0.9, 10, 500
"""A length beside the straight line: the usual range, and from where it can only be metres."""
_ODD_RATIOS = 0.5, 50
"""Outside these, one link's length is likely a slip."""
_LIGHT_MS_PER_KM, _SLOW_LINK_MS = 0.00334, 20


class Measures(NamedTuple):
    """A value for each row of the table, or NaN."""

    km: Floats
    ms: Floats
    capacity: Floats
    capacity_unit: str


def read_measures(table: Table, free: list[str], options: ReadOptions, drawn: Floats) -> Measures:
    """Read those of the `free` columns that measure links. `drawn` is each row's km on the map."""
    found: dict[str, str | None] = {}
    for column in free[:200]:
        table = quantities.with_unit_column(table, column)
    samples = {each: text_of(table.frame[each].dropna().head(200)) for each in free[:200]}
    for what in _KINDS:
        option = f"link_{what}_column"
        named = getattr(options, option)
        taken = [*found.values(), *(getattr(options, f"link_{each}_column") for each in _KINDS)]
        left = {each: sample for each, sample in samples.items() if each not in taken}
        found[what] = table.choose(option, named, [] if named else _likely(table, left, what), what)
    weights = names.named([c for c in free if c not in found.values()], ("weight",))
    if weights and not found["length"] and options.link_length_column is None:
        table.warn(
            f"{quoted(weights[0])} went unused, as a weight can mean anything. If it is the "
            f"length, name it with {mention('link_length_column')}."
        )
    nothing = np.full(len(table), np.nan)
    km = _lengths(table, found["length"], drawn, options) if found["length"] else nothing
    ms = _latencies(table, found["latency"], drawn) if found["latency"] else nothing
    capacity = _capacities(table, found["capacity"]) if found["capacity"] else (nothing, "")
    return Measures(km, ms, *capacity)


def _likely(table: Table, samples: dict[str, pd.Series], what: str) -> list[str]:
    """Return the columns that are plainly a measure, and warn of the others that may be."""
    kind, usual = _KINDS[what], names.USUAL[f"link_{what}"]
    words = {each: set(names.parts(quantities.unglued(each, kind))) for each in samples}
    plain = {
        each: sample
        for each, sample in samples.items()
        if not words[each] & set(names.USUAL["not_link_measure"])
        and not (_is_from_a_gis(each) and table.geometry is not None)
    }
    named = [c for c in plain if words[c] & set(usual) or names.simple(c) in usual]
    with_unit = [c for c in plain if c not in named and _has_unit(c, plain[c], kind)]
    speeds = [c for c in plain if kind == RATE and c not in named and _is_speed(c, plain[c])]
    numeric = [c for c in plain if c in (*named, *with_unit, *speeds)]
    numeric = [each for each in numeric if matches(plain[each], _NUMBER).any()]
    doubtful = {*names.USUAL["part_of_link"], *names.USUAL["link_traffic"] * (kind == RATE)}
    sound = [each for each in numeric if not words[each] & doubtful and not _is_from_a_gis(each)]
    by_name = [each for each in sound if each in named]
    by_unit = [c for c in sound if c in with_unit and (c in speeds or _is_named_by_unit(c, kind))]
    found = names.named(by_name, usual)[:1] or by_name or by_unit

    def is_same(one: str, other: str) -> bool:
        """Whether two columns are one measure twice, like "length_km" and "length_m"."""
        differing = words[one] ^ words[other]
        return all(parse_unit(each, kind) for each in differing) or plain[one].equals(plain[other])

    if found and all(is_same(each, found[0]) for each in found):
        found = found[:1]
    others = [c for c in (*by_name, *by_unit) if not is_same(c, found[0])] if found else numeric
    option = mention(f"link_{what}_column")
    if unused := [each for each in others if each not in found]:
        instead = f" in place of {quoted(found[0])}" if found else ""
        table.warn(
            f"{examples(unused)} went unused. To take a link's {what} from there{instead}, "
            f"name the column with {option}."
        )
    for column in () if found else (each for each in named if each not in numeric):
        text = samples[column][~matches(samples[column], _NOTHING)].dropna()
        if len(text) and not words[column] & set(names.USUAL["unit_column"]):
            table.warn(
                f"{quoted(column)} went unused, as values such as {quoted(text.iloc[0])} are not "
                f"numbers. Write each link's {what} as one, or set {option} to (none)."
            )
    return found


def _is_from_a_gis(column: str) -> bool:
    """A GIS's own length may be in degrees."""
    return names.simple(column).startswith(("shapelen", "shapest", "stlength"))


def _has_unit(column: str, sample: pd.Series, kind: str) -> bool:
    """Whether a column's name or most of its values state a unit of some kind."""
    if not matches(sample, _NUMBER).any():
        return False
    unit = quantities.heading_unit(column, kind)
    if unit and unit.kind == kind:  # A lone letter may be anything, as in "S_NODE".
        return len(unit.name) > 1 or bool(re.search(r"[(\[]|met", column, re.IGNORECASE))
    if names.is_id(column) or (matches(sample, "[2-5]G").all() and not _is_speed(column, sample)):
        return False
    parse = parse_line_rate if kind == RATE else partial(parse_unit, kind=kind)
    written = quantities.split_units(sample[matches(sample, _NUMBER)])[1].dropna()
    units = [parse(each) for each in written if kind != LENGTH or each != "M"]
    return sum(each is not None and each.kind == kind for each in units) > len(sample) / 2


def _is_speed(column: str, sample: pd.Series) -> bool:
    """Whether a column is named like a link's speed, and is not that of a road."""
    if re.search(r"(?i)km/?h|kph|mph", " ".join([column, *sample.dropna().head(5)])):
        return False
    unit = quantities.heading_unit(column)
    is_rate = "rate" in names.parts(column) and unit is not None
    return is_rate or bool(names.resembling([column], names.USUAL["link_speed"]))


def _is_named_by_unit(column: str, kind: str) -> bool:
    """Whether a name is as plain as "Gbps" or "Route km"."""
    if kind == RATE:
        return bool(parse_unit(column)) or names.simple(column) == "rate"
    unit = quantities.heading_unit(column, kind)
    is_usual = unit is not None and unit.name in ("km", "mi", "ms")
    return is_usual or (unit is not None and "met" in column.lower())


def _read(table: Table, column: str, kind: str, default: Unit) -> tuple[Floats, Unit | None]:
    """Return a column's km or ms, and its unit if it states one. Bare values are in `default`."""
    stated, parse = quantities.stated_unit(table, column, kind), partial(parse_unit, kind=kind)
    unit = stated or default
    values = quantities.read_quantities(table, column, unit, parse, _NOTHING)[0] * unit.size
    if not stated and matches(text_of(table.frame[column]), r".*\d\s*\pL+\.?").any():
        stated = unit._replace(name=f"the units that they state, or else {unit.name}")
    return values, stated


def _lengths(table: Table, column: str, drawn: Floats, options: ReadOptions) -> Floats:
    km, unit = _read(table, column, LENGTH, _KM)
    compared = (km > 0) & (drawn > 0)
    ratio = float(np.median(km[compared] / drawn[compared])) if compared.any() else 1.0
    why = ""
    if ratio >= _METRES_FROM and not quantities.stated_unit(table, column, LENGTH):
        small = small_unit(table, column, options, ratio)
        km, unit = _read(table, column, LENGTH, small)
        ratio = float(np.median(km[compared] / drawn[compared]))
        unit, why = unit or small, ", to judge by the positions"
    name = (unit or _KM).name
    table.note(f"lengths are from {quoted(column)}, in {name}{why}.")
    odd = (drawn > 1) & ((km < _ODD_RATIOS[0] * drawn) | (km > _ODD_RATIOS[1] * drawn))
    if not _LEAST_RATIO <= ratio <= _MOST_RATIO:
        table.warn(
            f"read in {name}, the lengths in {quoted(column)} are typically "
            f"{number(ratio)} times those on the map. If the unit is another, end the "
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
    ms, unit = _read(table, column, DELAY, _MS)
    both_ways = quantities.is_round_trip(table, column)
    halved = ", and halved, as they are for a round trip" * both_ways
    table.note(f"latencies are from {quoted(column)}, in {(unit or _MS).name}{halved}.")
    ms /= 1 + both_ways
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
    stated = quantities.stated_unit(table, column)
    # A Shapefile cuts "capacity_gbps" short, to "capacity_g".
    short = (each for each in names.parts(column)[:0:-1] if each not in ("oc", "stm"))
    unit = next(filter(None, map(parse_line_rate, [stated.name] if stated else short)), stated)
    if table.frame[column].dtype.kind == "f":
        table = replace(table, frame=table.frame.replace({column: np.inf}, np.nan))

    def parse(text: str) -> Unit | None:
        own = parse_line_rate(text)
        return own if unit or (own and own.kind == RATE) else None

    values, own = quantities.read_quantities(table, column, unit, parse, f"{_NOTHING}|{_NO_LIMIT}")
    quantities.warn_if_unclear(table, column, own)
    if own and not unit:
        values, unit = values * (own.size / _MBPS.size), _MBPS
    if not unit and (odd := re.search(r"[(\[]([^\d()\[\]][^()\[\]]*)[)\]]", column[:200])):
        table.warn(
            f"{quoted(odd[1])} in {quoted(column)} is no known unit, so the capacities were taken "
            "to be in that of the traffic. If they are not, give them in Mbit/s or the like."
        )
    name = unit.name if unit else ""
    table.note(f"capacities are from {quoted(column)}, in {name or 'the unit of the traffic'}.")
    return values, name
