"""The ducts or shared risk groups that links name. One cut takes all the links of a group."""

import re
from collections import Counter

from mecgeo.model import counted
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.values import names
from mecgeo.readers.values.ids import id_text, normalised
from mecgeo.readers.values.numbers import matches
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention

_OPTION = "link_risk_column"
_NOTHING = re.compile(r"(?i)[-–—?]?|n/?a|nan|none|null|unknown")
_ANSWERS = {"yes", "no", "y", "n", "true", "false"}
_BETWEEN = re.compile(r"[;,|\n]|\s[+&/]\s")
_NUMBERS = re.compile(r"\d+(?:\s+\d+)+")


def read_risks(table: Table, free: list[str], named: str | None) -> list[tuple[str, ...]]:
    """Return the groups that each row shares with another, or no rows if there are none."""
    likely = [] if named else [each for each in free if _is_likely(table, each)]
    if not (column := table.choose(_OPTION, named, likely[:1], "duct or risk group")):
        return []
    if named is None and likely[1:]:
        table.warn(
            f"{examples(likely[1:])} went unused. To take the ducts or risk groups from there in "
            f"place of {quoted(column)}, name the column with {mention(_OPTION)}."
        )
    text = id_text(table.frame[column])
    if (unclear := matches(text, r"\d{1,3}(?:[,\s\xa0\x{202f}]\d{3})+")).any():
        table.warn(
            f"{quoted(text[unclear].iloc[0])} in {quoted(column)} ({table.rows(unclear)}) was read "
            "as a list of groups. If it is one number, write it without a thousands separator."
        )
    if not any(groups := _shared(table, column)):
        table.warn(f"no two links share a group in {quoted(column)}, so each is cut alone.")
        return []
    sizes = Counter(name for row in groups for name in row)
    ((largest, size),) = sizes.most_common(1)
    table.note(
        f"{quoted(column)} names {counted(len(sizes), 'risk group')} of links that are cut "
        f"together. The largest is {quoted(largest)}, in {size:,} rows."
    )
    return groups


def _is_likely(table: Table, column: str) -> bool:
    """A duct's id may name groups, but not its type, a yes or no, or what each has to itself."""
    words = "".join(each for each in names.parts(column) if each not in names.USUAL["id_word"])
    usual = names.USUAL["link_risk"]
    if not re.fullmatch(f"(?:{'|'.join(usual)})s?(?:group|name|list)?s?", words):
        return False
    shared = {name.casefold() for row in _shared(table, column) for name in row}
    return bool(shared - _ANSWERS)


def _shared(table: Table, column: str) -> list[tuple[str, ...]]:
    """Each group goes by its first spelling."""
    spelled: dict[str, str] = {}
    rows = [
        tuple({spelled.setdefault(normalised(name), name): None for name in _listed(text)})
        for text in id_text(table.frame[column]).fillna("").tolist()
    ]
    sizes = Counter(name for row in rows for name in row)
    return [tuple(name for name in row if sizes[name] > 1) for row in rows]


def _listed(text: str) -> list[str]:
    """Split a list of names, as a planner types it or a graph's file holds it.

    >>> _listed("Duct 7; bridge"), _listed("[101, 102]"), _listed("101 102"), _listed("n/a")
    (['Duct 7', 'bridge'], ['101', '102'], ['101', '102'], [])
    """
    text = text.strip("[]{} ")
    parts = text.split() if _NUMBERS.fullmatch(text) else _BETWEEN.split(text)
    return [
        name
        for each in parts
        if not _NOTHING.fullmatch(name := " ".join(each.split()).strip("'\""))
    ]
