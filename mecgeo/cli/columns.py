"""The analyses' tables and advice, rounded and worded for a terminal."""

import pandas as pd

from mecgeo.analysis import words
from mecgeo.cli import console
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings, declared_values, quoted_label

_MOST_ROWS = 40


def show_frame(table: pd.DataFrame, network: Network, *, as_given: tuple[str, ...] = ()) -> None:
    """Print the first rows of a table. Columns named in `as_given` are not rounded."""
    table = words.for_reading(table, network)
    header, columns = [], []
    for name in table.columns:
        label, values = words.column_label(name, network), table[name].head(_MOST_ROWS).tolist()
        texts = [words.written(name, value, network) for value in values]
        if name == "yearly_cost":
            texts = [text and f"{value:,.2f}" for text, value in zip(texts, values, strict=True)]
        elif words.column_kind(name, network) != "amount":
            texts = [str(value) for value in values] if name in as_given else texts
        elif unit := network.demand.unit:
            label, texts = f"{label} ({unit})", [text.removesuffix(f" {unit}") for text in texts]
        header.append(label)
        columns.append(texts)
    console.show_table(zip(*columns, strict=True), header)
    if len(table) > _MOST_ROWS:
        console.show(f"… and {len(table) - _MOST_ROWS:,} more rows; --out and --json give all.")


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
