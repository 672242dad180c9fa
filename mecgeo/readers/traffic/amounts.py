"""Which column holds amounts of traffic, and in what unit.

A column is taken only where its name and its values both allow it. A rate, a running number or a
subscriber's number is never summed unless the user names it.
"""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, listing
from mecgeo.network import units
from mecgeo.readers.errors import OptionNeededError, examples, quoted
from mecgeo.readers.values import keys, names, pair_tables, quantities
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.numbers import is_numeric, matches, text_of
from mecgeo.readers.values.table import Table
from mecgeo.readers.values.times import time_columns

RATE, RUNNING, SUBSCRIBER = "a rate", "a running number", "a subscriber's number"
_NOT_AMOUNTS = (*names.X, *names.Y, *names.TIME, *names.USUAL["not_amount"])
NO_VALUE = r"(?i)nil|null|none|nan|#?n/?a|[-–—/]+|/0|#div/0!"
_SAMPLE = 2_000


def choose_amount(
    table: Table, option: str, wanted: str | None, taken: Collection[str | None], *, counts: bool
) -> str | None:
    """Return the column of amounts, or None to count rows.

    Args:
        option: The option that names the column; `wanted` is its value.
        taken: The columns that are something else.
        counts: Whether the rows could be events, so that a table without amounts is counted.
    """
    what = option.removesuffix("_column")
    if wanted is not None:
        column = table.given(option, wanted)
        if column and (kind := not_additive(table, column)):
            table.warn(f"{quoted(column)} looks like {kind}, but is added up, as it was named.")
        return column
    if len(measures := list(table.stacked[1:])) > 1:
        raise _question(table, option, f"more than one measure could be the {what}", measures)
    if measures:
        return measures[0]
    taken = {*taken, *time_columns(table)}
    free = [each for each in pair_tables.data_columns(table) if each not in taken]
    free = [each for each in free if not names.is_id(each)]
    kinds = {each: not_additive(table, each) for each in free if is_numeric(table.frame[each])}
    sound = [each for each, kind in kinds.items() if not kind]
    named = [each for each in sound if names.resembling([quantities.unglued(each)], names.AMOUNT)]
    others = [each for each in sound if each not in named and not _is_something_else(each)]
    if not named:  # An amount's name over text or blanks: the error should quote those.
        named = [c for c in names.named(table.columns, names.AMOUNT) if c not in (*taken, *kinds)]
        named = named or [c for c in free if c not in kinds and _holds_quantities(table, c)]
    rates = [each for each, kind in kinds.items() if kind == RATE]
    found = named or others
    if len(found) > 1 or (named and others and _is_vague(named[0])):
        choices = [*named, *others]
        raise _question(table, option, f"more than one column could be the {what}", choices)
    if found:
        if not table.headerless and (others or not named):
            also = f", and not {examples(others)}" if named else ""
            table.warn(
                f"{quoted(found[0])} was taken as the {what}{also}. "
                "Name another, or none, if not so."
            )
        return table.given(option, found[0])
    if rates:
        raise _question(table, option, f"a rate cannot be added up as the {what}", rates)
    if not counts:
        raise _question(table, option, f"no {what} column was found among", table.columns)
    if passed := [f"{quoted(each)} ({kind})" for each, kind in kinds.items() if kind]:
        table.warn(
            f"rows are counted, and no amounts are taken from {listing(passed)}. "
            f"Name the {what} column if that is wrong."
        )
    return None


def not_additive(table: Table, column: str) -> str:
    """Say what a column of numbers is if its sum would mean nothing; else return ""."""
    text = id_text(table.frame[column].dropna().head(_SAMPLE)).dropna()
    if _is_rate(column, text):
        return RATE
    is_amount = names.resembling([column], names.AMOUNT) and not _is_vague(column)
    if is_amount or text.empty or not matches(text, r"\+?\d{1,18}").all():
        return ""
    numbers = text.str.lstrip("+").astype("int64").to_numpy()
    if _is_subscriber(column, numbers):
        return SUBSCRIBER
    return RUNNING if _is_running(column, numbers) and not table.headerless else ""


def _is_rate(column: str, text: pd.Series) -> bool:
    words, joined = set(names.parts(column)), names.simple(column)
    if re.search("[%％]", column) or (len(text) and matches(text, ".*%").all()):
        return True
    if "per" in words and words & set(names.USUAL["subscriber"]):
        return True
    unit = quantities.heading_unit(column)
    if (unit and unit.kind == units.RATE) or words & {"bit", "data"}:
        return False
    if words & set(names.USUAL["outcome"]) and matches(text, r"\d\d?[.,]\d{1,2}(?:\d\d+)?").any():
        return True
    return bool(words & set(names.USUAL["rate"])) or joined.endswith(names.USUAL["rate_ending"])


def _is_subscriber(column: str, numbers: Ints) -> bool:
    """Numbers of one operator or one country begin alike, which measured amounts do not."""
    people = names.USUAL["subscriber"]
    if re.sub("(number|num|no|nr)$", "", names.simple(column)) in people:
        return True
    if names.resembling([column], people) and numbers.min() >= 1e5:
        return True
    return bool(len(numbers) > 1 and numbers.min() >= 1e8 and np.ptp(numbers) < 0.1 * numbers.min())


def _is_running(column: str, numbers: Ints) -> bool:
    steps, joined = np.diff(numbers), names.simple(column)
    if names.resembling([column], names.USUAL["running_number"]):
        return bool((steps > 0).all() or len(np.unique(numbers)) == np.ptp(numbers) + 1)
    if joined in names.AMOUNT and joined not in ("num", "number"):
        return False
    return bool((steps == 1).all() and len(numbers) > (2 if numbers[0] <= 1 else 3))


def traffic_columns(table: Table) -> list[str]:
    """Return the columns of a cells file that are named as measured traffic, and can be summed."""
    usual = names.USUAL["traffic"]
    return [
        column
        for column in table.columns
        if (names.resembling([column], usual) or _has_unit(column))
        and not names.is_id(column)
        and not names.resembling([column], (*names.CAPACITY, *names.USUAL["not_traffic"]))
        and (is_numeric(table.frame[column]) or _holds_quantities(table, column))
        and not not_additive(table, column)
    ]


def read_traffic(table: Table, column: str, *, counters: bool = True) -> tuple[Floats, str]:
    """Read amounts and their unit, with NaN where there is none or `counters` say NIL."""
    table = quantities.with_unit_column(table, column, alone=(units.RATE,))
    stated = quantities.stated_unit(table, column)

    def parse(text: str) -> units.Unit | None:
        short = stated and units.with_prefix(text, stated)
        return short or units.parse_unit(text) or quantities.counted_unit(text)

    amounts, unit = quantities.read_quantities(table, column, stated, parse, NO_VALUE * counters)
    quantities.warn_if_unclear(table, column, unit)
    return amounts, unit.name if unit else ""


def _has_unit(column: str) -> bool:
    """Whether a name states a unit that only traffic has, unlike "users"."""
    unit = quantities.heading_unit(column)
    return unit is not None and unit.name not in names.USUAL["unit"]


def _is_vague(column: str) -> bool:
    """Whether a name such as "Avg Users" or "Call setups" says too little to beat other columns."""
    words = set(names.parts(column))
    if words & set(names.USUAL["statistic"]):
        return not _has_unit(column)
    return words & set(names.AMOUNT) <= set(names.USUAL["vague_amount"])


def _holds_quantities(table: Table, column: str) -> bool:
    """Whether a column is named as an amount and holds text such as "12 GB"."""
    is_named = names.resembling([column], names.AMOUNT) and not _is_vague(column)
    sample = text_of(table.frame[column].dropna().head(_SAMPLE))
    return bool(is_named and matches(sample, r"\d[\d.,' ]*[^\d]+").mean() > 0.5)


def _is_something_else(column: str) -> bool:
    return bool(set(names.parts(column)) & set(_NOT_AMOUNTS)) or keys.is_part(column)


def _question(table: Table, option: str, text: str, columns: list[str]) -> OptionNeededError:
    shown = [
        f"{quoted(each)} ({', '.join(_samples(table, each)) or 'empty'})" for each in columns[:8]
    ]
    more = f" and {len(columns) - 8:,} more" if len(columns) > 8 else ""
    return table.ask(
        f"{text}: {', '.join(shown)}{more}. Name the {option.replace('_', ' ')}, "
        "or '(none)' to count rows.",
        option,
        columns,
    )


def _samples(table: Table, column: str) -> list[str]:
    return [quoted(each, 20)[1:-1] for each in id_text(table.frame[column].dropna().head(3))]
