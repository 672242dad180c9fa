"""Dataclasses to and from JSON and archive members, led by their declared types.

The names of the fields are therefore part of the scenario format: see docs/outputs.md.
Reading builds only the types that the dataclasses declare, whatever the file says, and runs no
code. A field that a file lacks, being newer than it, takes its default.
"""

import dataclasses
import datetime
import decimal
import io
import json
import math
import typing
from collections.abc import Callable
from contextlib import suppress
from types import NoneType, UnionType
from typing import IO, Any, Literal, get_args, get_origin

import numpy as np
import pandas as pd
import shapely
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from mecgeo.network.network import Network

Put = Callable[[str, int], IO[bytes]]
"""Opens a new member, given its name and size."""
Get = Callable[[str], tuple[IO[bytes], int]]
"""Opens a member, and gives its size."""

UNSAVED = {"saved": False}
"""The metadata of a field that is neither written nor read."""

_NUMBERS_AT_ONCE = 2**17
_CSR = {"data": np.float64, "indices": np.int32, "indptr": np.int32}
# What JSON has no spelling for is stored as {tag: spelling}. Subclasses come before their bases.
_TAGS: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, str, float),
    "datetime": (datetime.datetime, lambda value: value.isoformat(), pd.Timestamp),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "duration": (datetime.timedelta, lambda value: pd.Timedelta(value).isoformat(), pd.Timedelta),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "object": (
        dict,
        lambda value: {str(key): _stored(each) for key, each in value.items()},
        lambda value: {key: _restored(each) for key, each in value.items()},
    ),
    "text": (object, str, str),
}


def encode(value: Any, path: str, put: Put, seen: dict[int, str] | None = None) -> Any:
    """Return `value` as JSON, handing its bulky parts to `put` under names below `path`.

    A network is written once, and after that as the path where it stands.
    """
    seen = {} if seen is None else seen
    if isinstance(value, Network) and seen.setdefault(id(value), path) != path:
        return seen[id(value)]
    if dataclasses.is_dataclass(value):
        return {n: encode(getattr(value, n), _below(path, n), put, seen) for n in _saved(value)}
    if isinstance(value, tuple | list):
        return [encode(each, _below(path, index), put, seen) for index, each in enumerate(value)]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, str | float | int | None):
        return value
    if sparse.issparse(value):
        return {name: encode(getattr(value, name), _below(path, name), put) for name in _CSR}
    if isinstance(value, bytes):
        name, data = f"{path}.bin", value
    elif isinstance(value, pd.DataFrame):
        name, data = f"{path}.json", _table_to_json(value)
    elif value.dtype == object:
        name, data = f"{path}.wkb.txt", _shapes_to_wkb(value)
    else:
        return _put_array(f"{path}.npy", value, put)
    with put(name, len(data)) as member:
        member.write(data)
    return name


def decode(kind: Any, value: Any, path: str, get: Get, seen: dict[str, Any] | None = None) -> Any:
    """Build a `kind` from what `encode` returned, or raise ValueError naming the place."""
    origin, arguments, seen = get_origin(kind), get_args(kind), {} if seen is None else seen
    if origin in (UnionType, typing.Union):
        if value is None and NoneType in arguments:
            return None
        *others, last = (each for each in arguments if each is not NoneType)
        for each in others:
            with suppress(ValueError):
                return decode(each, value, path, get, seen)
        return decode(last, value, path, get, seen)
    if origin is Literal:
        if value not in arguments:
            raise ValueError(f"{path} is not one of {', '.join(arguments)}")
        return value
    if origin is tuple:
        items = _expect(list, value, path)
        kinds = arguments[:1] * len(items) if arguments[-1] is ... else arguments
        return tuple(
            decode(each, item, _below(path, index), get, seen)
            for index, (each, item) in enumerate(zip(kinds, items, strict=True))
        )
    if kind is float and (type(value) is int or value in ("inf", "-inf", "nan")):
        return float(value)
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind in (str, int, float, bool):
        return _expect(kind, value, path)
    if kind is Network and isinstance(value, str) and isinstance(seen.get(value), Network):
        return seen[value]
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        stored, hints = _expect(dict, value, path), typing.get_type_hints(kind)
        names = [name for name in _saved(kind) if name in stored]
        values = {n: decode(hints[n], stored[n], _below(path, n), get, seen) for n in names}
        return seen.setdefault(path, kind(**values))
    if kind is sparse.csr_array:
        return _matrix(_expect(dict, value, path), get)
    if kind is pd.DataFrame and not _expect(str, value, path).endswith(".json"):
        raise ValueError(f"{path} should name a .json member")
    name = _expect(str, value, path)
    if kind is pd.DataFrame:
        return _table_from_json(contents(name, get))
    if kind is bytes:
        return contents(name, get)
    (scalar,) = get_args(arguments[-1]) or arguments[-1:]
    if scalar is np.object_:
        return _shapes_from_wkb(contents(name, get))
    return _get_array(name, scalar, get)


def contents(name: str, get: Get) -> bytes:
    """Return the whole of a member."""
    member, size = get(name)
    with member:
        return member.read(size + 1)


def _saved(holder: Any) -> list[str]:
    return [each.name for each in dataclasses.fields(holder) if each.metadata != UNSAVED]


def _matrix(names: dict[str, str], get: Get) -> sparse.csr_array:
    data, indices, indptr = (_get_array(names[part], scalar, get) for part, scalar in _CSR.items())
    size = len(indptr) - 1
    matrix = sparse.csr_array((data, indices, indptr), shape=(size, size))
    matrix.check_format(full_check=True)
    return matrix


def _expect(kind: type, value: Any, path: str) -> Any:
    if type(value) is not kind:
        raise ValueError(f"{path} should be of type {kind.__name__}")
    return value


def _below(path: str, name: object) -> str:
    return f"{path}/{name}" if path else str(name)


def _put_array(name: str, array: NDArray[Any], put: Put) -> str:
    """Write NumPy's .npy format, version 1.0, in row-major order, without a copy of the array."""
    header = io.BytesIO()
    about = {"descr": npy.dtype_to_descr(array.dtype), "fortran_order": False, "shape": array.shape}
    npy.write_array_header_1_0(header, about)
    numbers = array.reshape(-1) if array.flags.c_contiguous else array.flat
    with put(name, header.tell() + array.nbytes) as member:
        member.write(header.getvalue())
        for start in range(0, array.size, _NUMBERS_AT_ONCE):
            member.write(numbers[start : start + _NUMBERS_AT_ONCE].tobytes())
    return name


def _get_array(name: str, scalar: Any, get: Get) -> NDArray[Any]:
    """Read numbers only, straight into their array, and no more of them than the member holds."""
    member, size = get(name)
    with member:
        npy.read_magic(member)
        shape, column_major, dtype = npy.read_array_header_1_0(member)
        kinds = "b" if scalar is np.bool_ else "iuf"
        if column_major or dtype.kind not in kinds or not np.can_cast(dtype, scalar, "same_kind"):
            raise ValueError(f"an array holds {dtype} where {np.dtype(scalar)} is expected")
        if math.prod(shape) * dtype.itemsize != size - member.tell():
            raise ValueError(f"{name} does not hold an array of the shape that it states")
        array = np.empty(math.prod(shape), scalar)
        for start in range(0, array.size, _NUMBERS_AT_ONCE):
            part = array[start : start + _NUMBERS_AT_ONCE]
            part[:] = np.frombuffer(member.read(part.size * dtype.itemsize), dtype, part.size)
    return array.reshape(shape)


def _shapes_to_wkb(shapes: NDArray[np.object_]) -> bytes:
    """Write one geometry a line, as hexadecimal well-known binary."""
    return "\n".join(each.hex() for each in shapely.to_wkb(shapes, byte_order=1)).encode()


def _shapes_from_wkb(data: bytes) -> NDArray[np.object_]:
    lines = [bytes.fromhex(line) for line in data.decode("ascii").split()]
    return np.asarray(shapely.from_wkb(np.array(lines, dtype=object)), dtype=object)


def _table_to_json(table: pd.DataFrame) -> bytes:
    """Write the row count, and each column's name, pandas type and values."""
    columns = [
        {
            "name": _stored(name),
            "type": str(column.dtype),
            "values": [_stored(value) for value in column.tolist()],
        }
        for name, column in table.items()
    ]
    return json.dumps({"rows": len(table), "columns": columns}, allow_nan=False).encode()


def _table_from_json(data: bytes) -> pd.DataFrame:
    stored = json.loads(data)
    columns = [_column(each, stored["rows"]) for each in stored["columns"]]
    return pd.concat(columns, axis=1) if columns else pd.DataFrame(index=range(stored["rows"]))


def _column(stored: dict[str, Any], rows: int) -> pd.Series:
    values = [_restored(value) for value in stored["values"]]
    if len(values) != rows:
        raise ValueError(f"a column has {len(values):,} values for {rows:,} rows")
    column = pd.Series(values, dtype=object, name=stored["name"])
    kind = stored["type"]
    # Before pandas 3, "str" is no type of its own and would turn a missing value into "nan".
    # Fixed-width NumPy types would let a small file ask for any amount of memory.
    if kind == "geometry" or kind.endswith("[pyarrow]"):
        return column
    dtype = pd.api.types.pandas_dtype(kind)
    if isinstance(dtype, np.dtype) and dtype.kind not in "biufmM":
        return column
    return column.astype(dtype)


def _stored(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, list | tuple):
        return [_stored(each) for each in value]
    return next(
        {tag: put(value)} for tag, (kind, put, _) in _TAGS.items() if isinstance(value, kind)
    )


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return [_restored(each) for each in value]
    if isinstance(value, dict):
        ((tag, spelling),) = value.items()
        return _TAGS[tag][2](spelling)
    return value
