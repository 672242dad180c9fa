"""The analyses' tables and advice, rounded and worded for a terminal."""

import pandas as pd

from mecgeo.analysis import words
from mecgeo.cli import console
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.settings import Settings, declared_values, quoted_label

MOST_ROWS = 40


def show_frame(
    table: pd.DataFrame,
    network: Network,
    title: str = "",
    *,
    most: int | None = MOST_ROWS,
    prices: PriceList | None = None,
) -> None:
    """Print the first rows of a table, or all if `most` is None. An empty one prints nothing."""
    if len(table):
        console.show_lines([title], "bold")
        show_text(words.as_text(table.iloc[:most], network, prices))
    if most and len(table) > most:
        console.show(f"… and {len(table) - most:,} more, which --verbose lists.")


def show_text(table: pd.DataFrame) -> None:
    """Print all of a table that is text already, so that its last row is the sum of the others."""
    console.show_table(table.itertuples(index=False), list(table.columns))


def with_flags_named(advice: str) -> str:
    """Follow each control that advice names with its flag.

    >>> with_flags_named("Raise “Headroom”.")
    'Raise “Headroom” (--headroom).'
    """
    for each, _ in declared_values(Settings()):
        label, flag = quoted_label(each.name), each.flag.replace("_", "-")
        negated = "no-" * (f"Turn off {label}" in advice)
        advice = advice.replace(label, f"{label} (--{negated}{flag})")
    return advice
