"""Which columns of a table of links hold the two ends, by their ids or by their positions."""

import re
from dataclasses import replace
from typing import NamedTuple

from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.axis_columns import Axis, X, Y, ask_column, names_axis
from mecgeo.readers.transport.nodes import Directory
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.numbers import matches, text_of
from mecgeo.readers.values.table import Table
from mecgeo.roles import NO_COLUMN, mention

OPTIONS = ("link_from_column", "link_to_column")
_SIDES = (
    {*names.ORIGIN, *names.USUAL["first_end"]},
    {*names.DESTINATION, *names.USUAL["second_end"]},
)
_POINT = r"(?is)(?:SRID=\d+;)?\s*POINT.*|\D*\d+\.\d+\D+\d+\.\d+\D*"
_MOST_COLUMNS = 100
Pair = tuple[str, str]


class End(NamedTuple):
    """The columns of one end: its id, perhaps as "A + B", and its position in one or two."""

    id: str | None = None
    position: tuple[str, ...] = ()


def end_columns(table: Table, options: ReadOptions, known: Directory) -> tuple[End, End]:
    """Return what the user named, or what the names of the columns show, or else their values."""
    named = [_named(table, option, getattr(options, option), known) for option in OPTIONS]
    if named[0] and named[1]:
        ends = named[0], named[1]
    else:
        found = _by_names(table, known) or _by_values(table, known)
        if found is None:
            raise ask_column(
                table,
                "the ends of the links were not found among {}. Name the column of each end's id, "
                "or its position as 'lon + lat'. Ids of other places than the cells or "
                "candidates need a nodes file.",
                OPTIONS[bool(named[0])],
                table.columns,
            )
        ends = named[0] or found[0], named[1] or found[1]
    if ends[0] == ends[1]:
        raise table.ask(
            "the two ends cannot be one column. Name another.", OPTIONS[1], table.columns
        )
    return ends


def ends_of_lines(table: Table, options: ReadOptions, known: Directory) -> tuple[End, End] | None:
    """Lines can do without such columns, so they are only those named, or that seem to hold ids."""
    given = {options.link_from_column, options.link_to_column} - {None}
    if given:
        return None if NO_COLUMN in given else end_columns(table, options, known)
    found = _by_names(table, known) or _by_values(replace(table, warnings=[]), known)
    return found if found and found[0].id else None


def say_ends(table: Table, ends: tuple[End, End]) -> None:
    """Record the columns that were used."""
    for option, end in zip(OPTIONS, ends, strict=True):
        table.chosen[option] = end.id or keys.name_of(end.position)
    one, other = (
        " or ".join(quoted(each) for each in (end.id, keys.name_of(end.position)) if each)
        for end in ends
    )
    table.note(f"links run from {one} to {other}.")


def of_the_ends(table: Table, ends: tuple[End, End] | None) -> set[str]:
    """Return the columns that hold the ends, or their names or status, as "start.status" does."""
    pairs = _pairs(table.columns[:_MOST_COLUMNS])
    usual = (*names.USUAL["link_status"], *names.ID, *names.LABEL)
    found = {each for rest in pairs if names.resembling([rest], usual) for each in pairs[rest]}
    for end in ends or ():
        found |= {*(keys.columns_of(table, end.id) if end.id else ()), *end.position}
    return found


def with_first_row(table: Table, known: Directory) -> Table:
    """A first row of ids in text looks like a header, but is a link."""
    if table.headerless or table.typed or table.schema or len(table.columns) > 3:
        return table
    if any(names.simple(each) in names.HEADINGS for each in table.columns):
        return table
    return table.header_as_row() if (known.find(table.columns) >= 0).sum() >= 2 else table


def _named(table: Table, option: str, value: str | None, known: Directory) -> End | None:
    if (key := keys.given(table, option, value)) is None:
        return None
    columns = tuple(keys.columns_of(table, key))
    if len(columns) == 1:
        return End(position=columns) if _holds_points(table, key) else End(key)
    if len(columns) > 2 or known.share(keys.values(table, key)) > 0.5:
        return End(key)
    is_turned = _is_axis(columns[0], Y) and _is_axis(columns[1], X)
    return End(position=columns[::-1] if is_turned else columns)


def _by_names(table: Table, known: Directory) -> tuple[End, End] | None:
    pairs = _pairs(table.columns[:_MOST_COLUMNS]) if not table.headerless else {}
    across, up = ([pair for rest, pair in pairs.items() if _is_axis(rest, a)] for a in (X, Y))
    others = {rest: pair for rest, pair in pairs.items() if pair not in (*across, *up)}
    points = [pair for pair in others.values() if _holds_points(table, pair[0])]
    columns = [across[0], up[0]] if across and up else points[:1]
    shares = {
        pair: sum(known.share(table.frame[each]) for each in pair) + _is_id(rest)
        for rest, pair in sorted(others.items(), key=lambda each: each[0].count(" "))
        if pair not in points and table.frame[list(pair)].notna().any(axis=None)
    }
    # A pair such as "from_port" and "to_port" is no id by its name, and must be one by its values.
    ids = max(shares, key=shares.__getitem__) if max(shares.values(), default=0) >= 1 else None
    ids = _two_part(table, others, known, ids) or ids
    if not (ids or columns):
        return None
    one, other = (End(ids and ids[at], tuple(each[at] for each in columns)) for at in (0, 1))
    return one, other


def _two_part(
    table: Table, pairs: dict[str, Pair], known: Directory, single: Pair | None
) -> Pair | None:
    """Ids such as "A site + A sector", if they name more places than the `single` columns do."""

    def found(pair: Pair) -> float:
        return sum(known.share(keys.values(table, each)) for each in pair)

    both = []
    for key in keys.possible(list(pairs)):
        first, second = zip(*(pairs[rest] for rest in key.split(" + ")), strict=True)
        both.append((keys.name_of(first), keys.name_of(second)))
    best = max(both, key=found, default=None)
    # A sector's number alone may pass for an id, so a tie goes to the key.
    return best if best and found(best) >= max(1.01, found(single) if single else 0) else None


def _by_values(table: Table, known: Directory) -> tuple[End, End] | None:
    """Two columns that name known places better than any other does."""
    shares = {each: known.share(table.frame[each]) for each in table.columns[:_MOST_COLUMNS]}
    ranked = sorted(shares, key=lambda each: -shares[each])
    second, third, fourth = [*(shares[each] for each in ranked[1:4]), 0, 0, 0][:3]
    if (
        second == third > max(0.5, fourth)
        and table.columns[0] in ranked[:3]
        and _counts_rows(table)
    ):
        ranked.remove(table.columns[0])
        table.warn(
            f"{quoted(table.columns[0])} was taken to number the links, though it could hold an "
            f"end. If it does, set {mention(OPTIONS[0])} and {mention(OPTIONS[1])}."
        )
    elif second <= max(0.5, third):
        return None
    one, other = sorted(ranked[:2], key=table.columns.index)
    return End(one), End(other)


def _counts_rows(table: Table) -> bool:
    first = id_text(table.frame.iloc[:, 0]).fillna("").tolist()
    return any(first == [str(row + start) for row in range(len(table))] for start in (0, 1))


def _pairs(columns: list[str]) -> dict[str, Pair]:
    """Match names that differ only in the word for an end, keyed by the rest of them.

    >>> _pairs(["src.lon", "dst.lon", "node1", "node2", "A End", "Z End", "km"])
    {'lon': ('src.lon', 'dst.lon'), 'node': ('node1', 'node2'), 'end': ('A End', 'Z End')}
    """
    sides: list[dict[str, str]] = [{}, {}]
    for column in columns:
        for words, found in zip(_SIDES, sides, strict=True):
            for rest in _without_a_word(column, words):
                found.setdefault(rest, column)
    return {
        rest: (column, sides[1][rest])
        for rest, column in sides[0].items()
        if sides[1].get(rest, column) != column
    }


def _without_a_word(column: str, usual: set[str]) -> list[str]:
    words = [each for word in names.parts(column) for each in re.findall(r"\d+|\D+", word)]
    found = [" ".join(words[:at] + words[at + 1 :]) for at, w in enumerate(words) if w in usual]
    joined = "".join(words)
    return found or [joined.removeprefix(w) for w in usual if len(w) > 1 and joined.startswith(w)]


def _is_axis(name: str, axis: Axis) -> bool:
    return names_axis(name, axis.degrees) or names_axis(name, axis.metres)


def _is_id(rest: str) -> bool:
    usual = (*names.ID, *names.LABEL, "end", "endpoint", "point", "vertex", "pop")
    return not rest or names.is_id(rest) or bool(names.resembling([rest], usual))


def _holds_points(table: Table, column: str) -> bool:
    text = text_of(table.frame[column].dropna().head(50)).dropna()
    is_address = matches(text, r"\d+(?:\.\d+){3}")
    return len(text) > 0 and (matches(text, _POINT) & ~is_address).mean() > 0.5
