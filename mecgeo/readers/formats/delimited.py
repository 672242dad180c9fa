"""CSV and its kin: finding the delimiter, and splitting text into a grid of values."""

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.errors import parsing
from mecgeo.readers.formats.grid import grid_of, table_from_grid
from mecgeo.readers.table import TEXT, Table

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_CHARACTERS = 2**21
_FORMULA_GUARD = r"^'('*[=+\-@\t\r\n])"

csv.field_size_limit(max(csv.field_size_limit(), 2**27))  # a polygon as WKT is one field


def read_delimited(name: str, text: str) -> Table:
    """Read a table from text whose line ends are "\\n"."""
    stated = re.match(r'"?sep=([\t;|, ])"?[\t;|, ]*(?=\n)', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    with parsing(name, "a text table"):
        delimiter = stated[1] if stated else find_delimiter(text)
        if delimiter == " ":
            text = re.sub(r"(?m)^ +| +$", "", text)
        grid = _regular_grid(name, text, delimiter)
        if grid is None:
            grid = _ragged_grid(name, text, delimiter)
    if '"' in text:
        _check_quotes(name, grid, delimiter)
    if re.search(r"'[=+\-@\t\n]", text):
        grid = grid.apply(lambda column: column.str.replace(_FORMULA_GUARD, r"\1", regex=True))
    if '="' in text:  # how people keep Excel from dropping leading zeros
        grid = grid.apply(lambda column: column.str.replace(r'^="(\d+)"$', r"\1", regex=True))
    return table_from_grid(name, f"text with {_DELIMITERS[delimiter]}", grid, delimiter)


def find_delimiter(text: str) -> str:
    """Return the delimiter that splits the most lines into the same number of fields."""
    sample = text[:_SAMPLE_CHARACTERS]
    agreement = {}
    for delimiter in _DELIMITERS:
        rows = islice((row for row in _rows(sample, delimiter) if "".join(row).strip()), 100)
        widths = Counter(len(row) for row in rows)
        split = [count for width, count in widths.items() if width > 1]
        agreement[delimiter] = (max(split, default=0) + sum(split)) / max(1, 2 * widths.total())
    spaces = agreement.pop(" ")
    best = max(agreement.values())
    if best < 0.3 and spaces > 0.8 and "(" not in sample:
        return " "
    # Commas also occur in numbers and names, so any other delimiter that fits goes first.
    return next((each for each, fit in agreement.items() if fit > 0.3 and fit >= 0.75 * best), ",")


def _rows(text: str, delimiter: str) -> "csv.Reader":
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _regular_grid(name: str, text: str, delimiter: str) -> pd.DataFrame | None:
    """Split a file whose rows are equally long with Arrow, which is many times faster."""
    if delimiter == " " or f'{delimiter} "' in text or '"' in text[-200:].rstrip()[-1:]:
        return None
    width = len(next(_rows(text[:_SAMPLE_CHARACTERS], delimiter), []))
    limits.check_table(name, text.count("\n"), width)
    columns = [str(position) for position in range(width)]
    if width < 2:
        return None
    try:
        grid = arrow_csv.read_csv(
            pa.BufferReader(text.encode()),
            arrow_csv.ReadOptions(column_names=columns, use_threads=False, block_size=2**24),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(columns, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return grid.to_pandas(types_mapper=lambda _: TEXT)


def _ragged_grid(name: str, text: str, delimiter: str) -> pd.DataFrame:
    limits.check_table(name, text.count("\n"), 10)  # a row here costs as much as ten values
    return grid_of(name, list(_rows(text, delimiter)))


def _check_quotes(name: str, grid: pd.DataFrame, delimiter: str) -> None:
    """A quote that is never closed swallows the rows after it."""
    whole_row = rf"\n(?:[^\n{delimiter}]*[{delimiter}]){{{min(grid.shape[1] - 1, 50)}}}"
    for _, column in grid.items():
        broken = column[column.str.contains("\n", regex=False, na=False)]
        swallowed = broken.str.contains(whole_row) & ~broken.str.match(r"\s*(?:\w+ ?\w* ?\(|[{\[])")
        if grid.shape[1] > 1 and swallowed.any():
            raise MecgeoError(
                f"{name}, row {broken.index[np.argmax(swallowed)] + 1}: a quotation mark opens "
                "and is not closed in that row. Close or remove it."
            )
