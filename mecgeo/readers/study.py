"""The table that `mecgeo study` writes, even after a trip through a spreadsheet."""

import numpy as np
import pandas as pd

from mecgeo.model import MecgeoError
from mecgeo.readers.errors import OptionNeededError, examples
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values import names
from mecgeo.readers.values.numbers import is_numeric, matches, text_of, to_numbers
from mecgeo.readers.values.table import Table

_NEEDED = ("servers", "capacity", "epsilon", "method", "seed", "cost", "spread")
_TEXT = ("method", "error", "demand", "inputs", "distance_unit", "workload_unit")
_INFINITE = r"(?i)inf|infinity|∞|no limit"


def read_study(source: Source) -> pd.DataFrame:
    """Return a row for each run, with numbers as numbers. A run that failed has NaN figures."""
    try:
        table = read_table(source, "study", ReadOptions())
    except OptionNeededError as error:
        if error.option != "study_layer":
            raise
        raise MecgeoError(f'{error} Rename it "study", or save it as a file of its own.') from None
    usual = {column: names.simple(column) for column in names.named(table.columns, _NEEDED)}
    if missing := [each for each in _NEEDED if list(usual.values()).count(each) != 1]:
        raise MecgeoError(
            f"{table.name} is not a study: it needs one column each of {examples(missing, 7)}. "
            "Open a table that `mecgeo study` wrote."
        )
    table.frame = table.frame.rename(columns=usual)
    frame = pd.DataFrame({column: _typed(table, column) for column in table.columns})
    for column in ("servers", "seed"):
        if (bad := ~(frame[column].abs() < 2**53) | (frame[column] % 1 != 0)).any():
            raise MecgeoError(f"{table.bad_value(column, bad.to_numpy())}, not a whole number.")
    return frame.astype({"servers": "int64", "seed": "int64"})


def _typed(table: Table, column: str) -> np.ndarray:
    text = text_of(table.frame[column])
    infinite = matches(text, _INFINITE)
    numeric = column in _NEEDED or is_numeric(text.mask(infinite, "0"))
    if column in _TEXT or not numeric:
        return text.fillna("").to_numpy(dtype=object)
    values = np.where(infinite, np.inf, to_numbers(table, column, expect="small"))
    bad = np.isnan(values) & ~matches(text.fillna("nan"), "(?i)nan")
    if bad.any() and column in _NEEDED:
        raise MecgeoError(f"{table.bad_value(column, bad)}, which is not a number. Correct it.")
    return text.fillna("").to_numpy(dtype=object) if bad.any() else values
