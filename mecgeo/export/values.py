"""A user's columns as the few kinds of value that every format can hold."""

import json
import math
import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def simple(column: pd.Series) -> pd.Series:
    """Return truth values, whole numbers and floats as they are, and all else as text."""
    if types.is_object_dtype(column):
        column = column.infer_objects()
    if types.is_unsigned_integer_dtype(column) and (column >= 2**63).any():
        return column.astype("string")
    if kind_of(column) != "text":
        return column
    if not isinstance(column.dtype, pd.StringDtype):
        column = pd.Series([_text(value) for value in column], index=column.index, dtype=object)
    return column.astype("string")


def kind_of(column: pd.Series) -> str:
    """One of "bool", "int", "float" and "text"."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "text"
    if types.is_bool_dtype(column):
        return "bool"
    if types.is_integer_dtype(column):
        return "int"
    return "float" if types.is_float_dtype(column) else "text"


def finite(frame: pd.DataFrame, *, but: Collection[str] = ()) -> pd.DataFrame:
    """Leave infinite numbers out, as one "inf" makes other programs read its column as text."""
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        if name not in but and kind_of(column) == "float":
            frame[name] = column.mask(np.isinf(column.to_numpy(dtype=float, na_value=0)))
    return frame


def plain_list(column: pd.Series) -> list[Any]:
    """Return a simple column as strict JSON allows: None where missing, infinity as text."""
    values = column.to_numpy(dtype=object, na_value=None).tolist()
    if kind_of(column) == "float":
        for row in np.flatnonzero(np.isinf(column.to_numpy(dtype=float, na_value=0))):
            values[row] = str(values[row])
    return list(values)


def records(frame: pd.DataFrame) -> Iterable[dict[str, Any]]:
    """Yield each row of simple columns as a dictionary of plain values, all of them finite."""
    names, frame = list(frame.columns), finite(frame)
    for row in zip(*(plain_list(frame[name]) for name in names), strict=True):
        yield dict(zip(names, row, strict=True))


def strict(value: Any) -> Any:
    """Return nested figures as strict JSON allows, with None for any number that is not finite.

    >>> strict({"limit": math.inf, "sites": np.array([1, 2])})
    {'limit': None, 'sites': [1, 2]}
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [strict(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else _text(value)


def xml_safe(text: str) -> str:
    """Replace the control characters that XML cannot hold in any spelling."""
    return _NOT_IN_XML.sub("\ufffd", text)


def _text(value: Any) -> str | None:
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(strict(value), ensure_ascii=False)
    if pd.isna(value):
        return None
    if isinstance(value, bytes):
        return value.hex()
    return str(value.isoformat() if hasattr(value, "isoformat") else value)
