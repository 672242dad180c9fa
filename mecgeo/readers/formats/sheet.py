"""From the values of a sheet or a text file to a table: titles, headers, empty rows, totals."""

import re
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from mecgeo.model import MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.readers import limits
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import NUMBER, is_numeric, matches, text_of
from mecgeo.readers.values.table import TEXT, Table, distinct_names

_DATUM = re.compile(
    rf"{NUMBER}|\d{{1,4}}[-/.:]\d.*|[A-Za-z ]+\([( ]*-?[\d.]+ -?\d.*|\[[-\d ].*", re.S
)
_TOP = 60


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
    start = _first_row(top)
    raw = _without_margins(raw.iloc[start:])
    table = Table(name, kind, raw, headerless=True, delimiter=delimiter, typed=False)
    if start:
        table.note(f"{counted(start, 'line')} above the table skipped as a title.")
    title = "\n".join(" ".join(row[:20]) for row in top[:start] if len(set(row)) == 1)
    if not (_is_header(top[start]) or _has_corner(raw)):
        table.frame = raw.set_axis(distinct_names([None] * raw.shape[1]), axis=1)
        return _without_remarks(table)
    if (joined := _two_row_header(raw)) is not None:
        table.frame = raw = joined
        table.note("its header takes two rows.")
    if delimiter:
        table.frame = _aligned(name, raw)
    header = table.frame.iloc[0]
    table = table.row_as_header()
    table.captions = dict.fromkeys(table.columns, title)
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
        if better and at < len(top) - 1:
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
    above_numbers = [is_numeric(table.frame[column].iloc[1:]) for column in first.index]
    return any(above_numbers) and all(above_numbers | matches(first, r"-|\(.*\)|\[.*\]"))


def _drop(table: Table, where: Flags, reason: str) -> Table:
    if not where.any():
        return table
    table.warn(f"left out {table.rows(where)}, {reason}.")
    return table.take(~where)
