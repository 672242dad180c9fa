"""Links that are not in service: planned, under construction or decommissioned."""

import numpy as np
import pandas as pd

from mecgeo.model import counted
from mecgeo.model.types import Flags
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.values import names
from mecgeo.readers.values.ids import id_text
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention

_IN, _OUT = (frozenset(names.USUAL[each]) for each in ("in_service", "out_of_service"))
_FLAGS = dict.fromkeys(("1", "y", "yes", "true"), True)
_FLAGS |= dict.fromkeys(("0", "n", "no", "false"), False)
_MOST_COLUMNS, _MOST_VALUES = 200, 200


def in_service(table: Table, free: list[str], labels: pd.Series) -> Table:
    """Leave out the rows that any of the `free` columns marks. `labels` name the links."""
    out, reasons = np.zeros(len(table), dtype=bool), []
    for column in free[:_MOST_COLUMNS]:
        if (marked := _marked(table, column)).any():
            values = table.frame[column][marked].drop_duplicates()
            reasons.append(f"{quoted(column)} is {examples(values)}")
            out |= marked
    if not reasons:
        return table
    why, remedy = " or ".join(reasons), f"turn on {mention('all_links')}"
    if out.all():
        raise table.ask(f"no link is in service, as {why}. To use them, {remedy}.", "all_links")
    known = labels[out].dropna()
    table.warn(
        f"left out {counted(out.sum(), 'link')} not in service, where {why} ({table.rows(out)}"
        f"{f': {examples(known)}' * bool(len(known))}). To plan with all links, {remedy}."
    )
    return table.take(~out)


def _marked(table: Table, column: str) -> Flags:
    """A status is known by its column's name, or by having nothing but the usual values."""
    flag = _meaning(column, whole=True)
    is_named = bool(names.resembling([column], names.USUAL["link_status"]))
    codes, distinct = pd.factorize(table.frame[column])
    nothing = np.zeros(len(table), dtype=bool)
    if len(distinct) > _MOST_VALUES and not is_named:
        return nothing
    values = id_text(pd.Series(distinct)).fillna("").tolist()
    meanings = [_meaning(each, whole=not is_named) for each in values[:_MOST_VALUES]]
    meanings += [None] * (len(values) - len(meanings))
    if flag is not None:  # A column such as "active" or "planned" says yes or no.
        answers = (_FLAGS.get(names.simple(each)) for each in values)
        meanings = [m if a is None else a == flag for m, a in zip(meanings, answers, strict=True)]
    unclear = [each for each, m in zip(values, meanings, strict=True) if each and m is None]
    if unclear and not is_named:
        return nothing
    if unclear:
        table.warn(
            f"links were kept where {quoted(column)} is {examples(unclear)}, which is no known "
            'status. Write "planned" or "decommissioned" for those that carry no traffic.'
        )
    return np.array([*(each is False for each in meanings), False])[codes]


def _meaning(text: str, *, whole: bool) -> bool | None:
    """Whether words say that a link is in service, or None if they say neither or both.

    >>> [_meaning(each, whole=False) for each in ("In use", "not in use", "Planned (2031)", "B")]
    [True, False, False, None]
    """
    words = [each for each in names.parts(text[:100]) if each != "is"]
    if (joined := "".join(words)) in _IN or joined in _OUT:
        return joined in _IN
    if whole:
        return None
    runs = {"".join(words[at : at + size]) for at in range(len(words)) for size in (1, 2, 3)}
    is_in, is_out = bool(runs & _IN), bool(runs & _OUT)
    if runs & set(names.USUAL["negation"]):
        return False if is_in else None
    return is_in if is_in != is_out else None
