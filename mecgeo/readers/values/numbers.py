"""Numbers as people write them: with decimal commas, thousands separators or neither."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mecgeo.model import Floats, MecgeoError
from mecgeo.readers.errors import quoted
from mecgeo.readers.values.table import TEXT, Table

Size: TypeAlias = Literal["small", "large"] | None

_GAPS = " '’\u00a0\u202f\u2009"
_SAMPLE = 2_000
_LONG = 200_000


def _spelling(mark: str, other: str) -> str:
    grouped = rf"[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{2,3}})*[{other}{_GAPS}]\d{{3}}"
    return rf"[+\-−]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
NUMBER = "|".join(f"(?:{each})" for each in _SPELLINGS.values())
_EITHER = r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}"
_PLAIN = r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][+-]?\d{1,2})?"


def text_of(column: pd.Series) -> pd.Series:
    """Return a column as trimmed text, with missing values where it is empty."""
    if column.dtype == TEXT and len(column) > _LONG and _is_trimmed(column):
        return column
    text = column.astype(TEXT).str.strip()
    return text.mask(matches(text, ""))


def _is_trimmed(text: pd.Series) -> bool:
    """Look at a piece at a time, so that a long column need not be copied."""
    for start in range(0, len(text), _LONG):
        piece = pa.array(text.iloc[start : start + _LONG], pa.large_string())
        lengths = pc.binary_length(pc.utf8_trim_whitespace(piece))
        if pc.min(lengths).as_py() == 0 or pc.sum(lengths) != pc.sum(pc.binary_length(piece)):
            return False
    return True


def matches(text: pd.Series, pattern: str) -> np.ndarray:
    """Which values are wholly of a pattern; missing ones are not."""
    found = pc.match_substring_regex(pa.array(text, pa.large_string()), f"^(?:{pattern})$")
    return np.asarray(found.fill_null(False))


def is_numeric(column: pd.Series) -> bool:
    """Whether most of a column's first values are numbers."""
    text = text_of(column.dropna().head(_SAMPLE)).dropna()
    return len(text) > 0 and matches(text, NUMBER).mean() >= 0.5


def to_numbers(table: Table, column: str, *, expect: Size = None) -> Floats:
    """Read a column, with NaN for what is not a number. `expect` settles what 1.234 is."""
    values = table.frame[column]
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(dtype=float, na_value=np.nan, copy=True)
    text = text_of(values)
    if matches(text, ".*[０-９].*").any():
        text = text.str.normalize("NFKC")
    mark = _decimal_mark(table, column, text, expect)
    if not (is_number := matches(text, _SPELLINGS[mark])).all():
        text = text.where(is_number)
    if not matches(text.dropna(), r"[0-9eE+\-.]*" if mark == "." else r"[0-9eE+\-]*").all():
        text = text.str.replace(f"[{',' if mark == '.' else '.'}{_GAPS}]", "", regex=True)
        text = text.str.replace(",", ".").str.replace("−", "-")
    return np.array(pc.cast(pa.array(text, pa.large_string()), pa.float64()), dtype=float)


def to_amounts(table: Table, column: str) -> Floats:
    """Read a column of numbers of 0 or more, with NaN where it is empty."""
    amounts = to_numbers(table, column)
    bad = ~((amounts >= 0) & (amounts < 1e100))
    if bad.any():
        bad &= text_of(table.frame[column]).notna().to_numpy()
    if bad.any():
        raise MecgeoError(
            f"{table.bad_value(column, bad)}, but it must be a number of 0 or more. "
            "Correct or remove it."
        )
    return amounts


def empty_as_zero(table: Table, column: str, amounts: Floats) -> Floats:
    """Count what is empty among a column's amounts as 0, with a warning."""
    if (empty := np.isnan(amounts)).any():
        table.warn(f"{quoted(column)} is empty in {table.rows(empty)}, which counts as 0.")
    return np.nan_to_num(amounts)


def with_types(frame: pd.DataFrame, *, points_may_group: bool = False) -> pd.DataFrame:
    """Turn text columns into numbers where that loses nothing, such as a leading zero.

    With `points_may_group`, a column of values like 12.000 stays text, as they may be thousands.
    """
    columns = {name: _with_type(frame[name], points_may_group) for name in frame}
    return pd.DataFrame(columns, index=frame.index)


def has_either_mark(text: pd.Series) -> bool:
    """Whether all of a column's points and commas could mark either decimals or thousands."""
    filled = text.dropna()
    return bool(matches(filled, _EITHER).any() and matches(filled, rf"{_EITHER}|\d{{1,3}}").all())


def _with_type(column: pd.Series, points_may_group: bool) -> pd.Series:
    filled = column.dropna()
    if column.dtype != TEXT or filled.empty or not matches(filled, _PLAIN).all():
        return column
    if points_may_group and has_either_mark(filled):
        return column
    whole = matches(filled, r"-?\d+").all()
    numbers = pc.cast(pa.array(column, pa.large_string()), pa.float64())
    floats = pd.Series(np.array(numbers, dtype=float), index=column.index)
    return floats.astype("Int64") if whole else floats


def _decimal_mark(table: Table, column: str, text: pd.Series, expect: Size) -> str:
    """Take the mark from the column's own values, the user, the other columns, or the style."""
    marked = text[matches(text, r".*[.,].*")]
    if marked.empty:
        return "."
    if mark := _proven_mark(marked) or table.decimal:
        return mark
    either = marked[matches(marked, _EITHER)]
    if either.empty:
        return "."
    others = pd.concat([table.frame[name].head(200).astype(TEXT) for name in table.columns[:50]])
    if not expect and table.delimiter != "," and (mark := _proven_mark(others)):
        return mark
    return _likely_mark(table, column, text, either, expect)


def _proven_mark(text: pd.Series) -> str | None:
    point, comma = (matches(text, _SPELLINGS[mark]) for mark in ".,")
    points, commas = (point & ~comma).sum(), (comma & ~point).sum()
    return None if points == commas == 0 else "." if points >= commas else ","


def _likely_mark(
    table: Table, column: str, text: pd.Series, either: pd.Series, expect: Size
) -> str:
    """Decide on values like 1.234, which are valid with either mark."""
    example = either.iloc[0]
    seen, other = (",", ".") if "," in example else (".", ",")
    if expect == "small" or matches(text, r"\d{4,}").any():
        return seen
    if seen == "." and table.delimiter != ";":
        return seen
    if expect == "large":
        return other
    beside_whole_numbers = matches(text, r"\d{1,3}").any()
    # Whoever writes 7 for 7.000 also writes 1.23 for 1.230.
    grouped = beside_whole_numbers and matches(either, ".*0").any()
    if table.delimiter == "," or grouped:
        mark = other
    elif not beside_whole_numbers:
        mark = seen
    else:
        raise table.ask(
            f"{quoted(example)} in {quoted(column)} could be {example.replace(seen, '')} or "
            f"about {example.partition(seen)[0]}. Say whether the decimal mark is a point or a "
            "comma.",
            "decimal",
            (".", ","),
        )
    meaning = example.replace(seen, "." if mark == seen else "")
    table.warn(
        f"values like {quoted(example)} in {quoted(column)} were read as {meaning}. "
        "Set the decimal mark if that is wrong."
    )
    return mark
