"""From the values of a sheet or a text file to a table: titles, headers, empty rows, totals."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from mecgeo.model import MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.network.units import parse_unit
from mecgeo.readers import limits
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import NUMBER, is_numeric, matches, text_of
from mecgeo.readers.values.table import TEXT, Table, distinct_names
from mecgeo.readers.values.times import heading_times

_DATUM = re.compile(
    rf"{NUMBER}|\d{{1,4}}[-/.:]\d.*|[A-Za-z ]+\([( ]*-?[\d.]+ -?\d.*|\[[-\d ].*", re.S
)
_HEADING_WORDS = names.HEADINGS.union(
    *(names.USUAL[each] for each in ("local_id", "link_id", "link_length", "link_capacity"))
)
_TOP, _MOST_GROUP_ROWS = 60, 3


def frame_of_rows(name: str, rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    """Pad rows of text to one length."""
    limits.check_table(name, len(rows), max(map(len, rows), default=0))
    columns = enumerate(zip_longest(*rows))
    return pd.DataFrame({at: pd.array(column, dtype=TEXT) for at, column in columns})


def table_from_values(name: str, kind: str, raw: pd.DataFrame, delimiter: str = "") -> Table:
    """Find the header, if there is one, and keep the rows of data under their own numbers."""
    raw = pd.DataFrame({at: text_of(column) for at, (_, column) in enumerate(raw.items())})
    raw.index = pd.RangeIndex(1, len(raw) + 1)
    if not (filled := raw.notna().any(axis=1)).all():
        raw = raw[filled]
    if raw.empty:
        raise MecgeoError(f"{name} is empty. Check that it is the right file.")
    top = [[each for each in row if not pd.isna(each)] for row in raw.head(_TOP).to_numpy()]
    first = start = _first_row(top)
    is_joined = _two_row_header(raw.iloc[start : start + 2_000]) is not None
    while (
        not is_joined and start < first + _MOST_GROUP_ROWS and _has_groups(raw.iloc[start:][:_TOP])
    ):
        start += 1
    above, raw = raw.iloc[:start], _without_margins(raw.iloc[start:])
    table = Table(name, kind, raw, headerless=True, delimiter=delimiter, typed=False)
    if first:
        table.note(f"{counted(first, 'line')} above the table skipped as a title.")
    if not (_is_header(top[start]) or _has_corner(raw) or _has_times_on_top(raw.head(_TOP))):
        table.frame = raw.set_axis(distinct_names([None] * raw.shape[1]), axis=1)
        return _without_remarks(table)
    groups = above.tail(_MOST_GROUP_ROWS)
    groups = groups[groups.iloc[:, 1:].notna().any(axis=1)]
    if is_joined and (joined := _two_row_header(raw)) is not None:
        table.frame = raw = joined
        table.note("its header takes two rows.")
    elif len(groups) and (start > first or _has_times_on_top(raw.head(_TOP))):
        table.frame = raw = _under_groups(raw, groups)
        table.note("its header stands under a row of groups.")
    if delimiter:
        table.frame = _aligned(name, raw)
    header = table.frame.iloc[0]
    table = table.row_as_header()
    title = [" ".join(row[:20]) for row in top[:start] if len(row) == 1 or len(set(row)) == 1]
    title = [each for each in title if each not in groups.to_numpy(dtype=object, na_value="")]
    spread = groups.astype(object).T.ffill().reindex(raw.columns).to_numpy()
    captions = ("\n".join([*row[pd.notna(row)][::-1], *title])[:400] for row in spread)
    table.captions = dict(zip(table.columns, captions, strict=True))
    return _without_remarks(_drop(table, _repeats(table.frame, header), "repeating the header"))


def _first_row(top: list[list[str]]) -> int:
    """Return the first row that is about as full as the data, or a better header just below."""
    usual = float(np.median([len(row) for row in top[len(top) // 2 :]]))
    least = max(min(2, usual), usual / 2 + 0.1)
    full = [at for at, row in enumerate(top) if _is_full(row, least)]
    start = full[0] if full else 0
    best = start
    for at, row in enumerate(top[: start + 8]):
        better = headings(row) > max(1, headings(top[best])) and _is_header(row)
        if better and at < len(top) - 1 and not all(map(parse_unit, row[:200])):
            best = at
    return best


def _is_full(row: list[str], least: float) -> bool:
    """A sparse row of numbers is still data, and a comment is not, however long."""
    if row[0].startswith("# ") and headings(row) < 2:
        return False
    return len(row) >= least or sum(bool(re.fullmatch(NUMBER, each[:40])) for each in row) >= 2


def headings(row: list[str]) -> int:
    """Count the values that are usual names of columns."""
    return sum(names.simple(value[:60]) in names.HEADINGS for value in row[:200])


def _is_header(row: list[str]) -> bool:
    return headings(row) >= 2 or not any(_DATUM.fullmatch(value[:200]) for value in row)


def _has_corner(raw: pd.DataFrame) -> bool:
    """Whether the first row is labels after a corner that is empty or a heading, as in a matrix."""
    first, corner = raw.iloc[0], raw.iat[0, 0]
    if len(raw) < 2 or not (pd.isna(corner) or headings([corner])):
        return False
    if (raw.iloc[1:_TOP, 0] == corner).any():
        return False
    return bool(first.iloc[1:].notna().all() and first.is_unique and raw.iloc[1:, 0].notna().all())


def _has_times_on_top(top: pd.DataFrame) -> bool:
    """Whether the first row is names and times, such as 08:00 or 0 to 23, over numbers."""
    first = top.iloc[0].dropna()
    times = first.isin(list(heading_times(list(first))))
    words = first[~times].tolist()
    if len(top) < 2 or times.sum() < 2 or any(_DATUM.fullmatch(each[:200]) for each in words):
        return False
    if matches(first[times], NUMBER).all() and times.sum() < 12 and not _new_headings(top, 0):
        return False
    return is_numeric(pd.concat([top[at].iloc[1:] for at in first.index[times][:50]]))


def _new_headings(top: pd.DataFrame, row: int) -> int:
    """Count a row's values that hold a word of usual headings, which the value below does not."""
    own, below = (top.iloc[at, :200].fillna("").tolist() for at in (row, row + 1))
    return sum(
        bool(_HEADING_WORDS.intersection(names.parts(value[:60])) - set(names.parts(other[:60])))
        for value, other in zip(own, below, strict=True)
    )


def _has_groups(top: pd.DataFrame) -> bool:
    """Whether the first row only groups the columns, which the second one names."""
    if len(top) < 3:
        return False
    upper, lower = top.iloc[0], top.iloc[1]
    is_spanned = (upper.isna() | upper.eq(upper.shift()).fillna(False)) & lower.notna()
    if not is_spanned.any() or matches(upper, NUMBER).sum() > 1:
        return False
    if _has_times_on_top(top.iloc[1:]):
        return True
    if not _is_header(lower.dropna().tolist()) or matches(lower, NUMBER).any():
        return False
    if _new_headings(top, 1) > max(1, _new_headings(top, 0)):
        return True
    over_numbers = [is_numeric(top[at].iloc[2:]) for at in top.columns[lower.notna()][:200]]
    return (
        any(over_numbers) and lower.count() > upper.nunique() and headings(list(upper.dropna())) < 2
    )


def _under_groups(raw: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Where a column's own name is missing, not its alone or under a date, add its group's."""
    header = raw.iloc[0].astype(object)
    for _, row in groups.astype(object)[::-1].iterrows():
        group, own = row.ffill()[raw.columns], row[raw.columns]
        is_day = group.isin(list(heading_times(list(group.dropna().unique()))))
        is_shared = (header.duplicated(keep=False) | is_day) & header.notna() & group.notna()
        header[is_shared] = group[is_shared] + " " + header[is_shared]
        header = header.where(header.notna(), own)
    return pd.concat([header.to_frame().T.astype(TEXT), raw.iloc[1:]])


def _two_row_header(raw: pd.DataFrame) -> pd.DataFrame | None:
    """Join a heading that spans several columns of numbers to the words below it."""
    upper = raw.iloc[0]
    if len(raw) < 3 or upper.iloc[1:].notna().all():
        return None
    lower = raw.iloc[1]
    spanned = (upper.isna() & upper.ffill().notna() & lower.notna()).to_numpy()
    if not spanned.any() or any(re.search(r"\d\d|^\d", value) for value in lower.dropna()):
        return None
    heads = np.r_[spanned[1:], False] & ~spanned
    if lower[heads].isna().any() or not all(
        is_numeric(raw[at].iloc[2:]) for at in raw.columns[heads]
    ):
        return None
    if not any(is_numeric(raw[at].iloc[2:]) for at in raw.columns[spanned]):
        return None
    joined = raw.iloc[1:].copy()
    joined.iloc[0] = upper.mask(spanned | heads, upper.ffill() + " " + lower).fillna(lower)
    return joined


def _without_margins(raw: pd.DataFrame) -> pd.DataFrame:
    filled = np.flatnonzero(raw.notna().any())
    return raw.iloc[:, filled[0] : filled[-1] + 1]


def _aligned(name: str, raw: pd.DataFrame) -> pd.DataFrame:
    """Refuse rows that are longer than the header, unless each begins with a row name."""
    width = np.flatnonzero(raw.iloc[0].notna())[-1] + 1
    longer = raw.iloc[1:, width:].notna().any(axis=1)
    if not longer.any():
        return raw
    labels = raw.iloc[1:, 0].fillna("")
    counts_rows = labels.tolist() in ([str(n + s) for n in range(len(labels))] for s in (0, 1))
    is_matrix = labels.tolist() == raw.iloc[0, :width].fillna("").tolist()
    has_own_id = names.is_id(str(raw.iloc[0, 0])) and not longer.all()
    if raw.shape[1] == width + 1 and (counts_rows or is_matrix) and not has_own_id:
        return pd.concat([raw.iloc[:1].shift(axis=1).astype(TEXT), raw.iloc[1:]])
    raise MecgeoError(
        f"{name}, row {longer.idxmax()}: there are more values than the header's {width} columns. "
        "Put quotation marks around values that hold the delimiter, or name every column."
    )


def _repeats(frame: pd.DataFrame, header: pd.Series) -> Flags:
    same = np.full(len(frame), headings(header.dropna().tolist()) > 0)
    for (_, column), value in zip(frame.items(), header, strict=True):
        if same.any() and not pd.isna(value):
            same &= column.isin([value, f"\ufeff{value}"]).to_numpy(dtype=bool)
    return same


def _without_remarks(table: Table) -> Table:
    frame = table.frame
    if frame.shape[1] < 2 or frame.empty:
        return table
    alone = frame.iloc[:, 1:].isna().all(axis=1).to_numpy()
    table = _drop(table, alone & matches(frame.iloc[:, 0], "#.*"), "holding a comment")
    if _begins_with_units(table):
        table.captions |= table.frame.iloc[0].dropna().to_dict()
        table = _drop(table, np.arange(len(table)) == 0, "holding units")
    last = table.frame.tail(1).to_numpy().ravel()
    label = next((value for value in last if not pd.isna(value)), "")
    if len(table) > 1 and names.simple(label) in names.TOTAL:
        return _drop(table, np.arange(len(table)) == len(table) - 1, "holding totals")
    return table


def _begins_with_units(table: Table) -> bool:
    """Whether the first row has only words, such as "MB" or "-", and only above numbers."""
    if table.headerless or len(table) < 2:
        return False
    first = table.frame.iloc[0].dropna()
    if any(re.search(r"\d\d|^\d", value) for value in first):
        return False
    if all(map(parse_unit, first)) and len(first) < len(table.columns) and len(first) > 1:
        return True
    above_numbers = [is_numeric(table.frame[column].iloc[1:]) for column in first.index]
    return any(above_numbers) and all(above_numbers | matches(first, r"-|\(.*\)|\[.*\]"))


def _drop(table: Table, where: Flags, reason: str) -> Table:
    if not where.any():
        return table
    table.warn(f"left out {table.rows(where)}, {reason}.")
    return table.take(~where)
