"""Finding a table's geometry: its own, two columns, or one column of WKT, objects or pairs."""

import ast
import json
import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.attributes import flattened, frame_of_records
from mecgeo.readers.formats.geojson import geometries, stated_crs
from mecgeo.readers.formats.kinds import EXPORT
from mecgeo.readers.formats.wkt_wkb import from_wkb, from_wkt
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.axes import read_axes
from mecgeo.readers.places.axis_columns import (
    X,
    Y,
    ask_column,
    axis_columns,
    is_fine,
    names_axis,
    other_words,
)
from mecgeo.readers.values import names
from mecgeo.readers.values.degrees import parse_angle, split_pair
from mecgeo.readers.values.numbers import is_numeric, matches, text_of, to_numbers
from mecgeo.readers.values.table import TEXT, Table
from mecgeo.roles import mention, option_for

_DECIMAL = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?"
_PAIR = rf"[\[(]?\s*({_DECIMAL})\s*[,; ]\s*({_DECIMAL})(?:\s*[,; ]\s*{_DECIMAL})?\s*[\])]?"
_CLEAR_PAIR = r"[\[(]\s*[+-]?\d.*[,; ].*\d\s*[\])]|[+-]?\d+\.\d+\s*[,; ]\s*[+-]?\d+\.\d+"
_WKT = (
    r"(?is)(?:SRID=\d+;\s*)?(?:(?:MULTI)?(?:POINT|POLYGON|LINESTRING)|GEOMETRYCOLLECTION)[ ZM]*\(.*"
)
_WKB = r"0[01](?:[0-9a-fA-F]{2}){20,}"
_SHAPE_OBJECT = r"""(?s)\{.*["'](?:coordinates["']\s*:\s*[\[(]|rings["']).*"""
_OBJECT = r"(?s)\{.*\}|(?:[A-Za-z]+\s*[:=]\s*-?[\d.]+[,; ]*){2,3}"
_SAMPLE = 50


def find_geometry(
    table: Table, role: str, options: ReadOptions, columns: tuple[str, ...] = ()
) -> NDArray[np.object_]:
    """Return a geometry for each row, in the file's own coordinates; None where it has none."""
    keys = [option_for(role, each) for each in ("x_column", "y_column", "geometry_column")]
    x, y, single = (getattr(options, key, None) for key in keys)
    if columns:
        x, y, single = (*columns, None) if columns[1:] else (None, None, columns[0])
    if column := table.given(keys[2], single):
        return _from_column(table, column, role, options)
    detect = x is None and y is None
    if table.geometry is not None and detect and not shapely.is_missing(table.geometry).all():
        return table.geometry
    is_export = table.schema == EXPORT and {"lon", "lat"} <= {*table.columns}
    across, up = (["lon"], ["lat"]) if is_export else axis_columns(table)
    if detect and single is None:
        found = _geometry_columns(table, areas_only=bool(across and up))
        if found:
            column = _one(
                table, keys[2], None, names.named(found, names.GEOMETRY)[:1] or found, "geometry"
            )
            return _from_column(table, column, role, options, detected=True)
    if detect and not (across or up):
        if table.geometry is not None:
            return table.geometry
        across, up = _unnamed_axes(table, keys[0])
    x = _one(table, keys[0], x, across, X.what)
    y = _one(table, keys[1], y, [each for each in up if each != x], Y.what)
    if x == y:
        raise table.ask(
            f"{quoted(x)} cannot be both x and y. Name another.", keys[1], table.columns
        )
    if detect:
        _check_names(table, x, y, keys[0])
    table.note(f"positions are from {quoted(x)} and {quoted(y)}.")
    table.order_stated = "x" not in names.parts(x) and not (table.headerless and detect)
    return _points(*read_axes(table, x, y, role, options))


def _one(table: Table, option: str, value: str | None, found: list[str], what: str) -> str:
    if value is None and len(found) != 1:
        text = (
            f"more than one column could be the {what}: {{}}"
            if found
            else (f"no {what} column was found among {{}}")
        )
        raise ask_column(table, f"{text}. Name the {what} column.", option, found or table.columns)
    return table.require(option, value, found, what)


def _check_names(table: Table, x: str, y: str, option: str) -> None:
    """ "Long calls" and "Lat (ms)" hold the words, but are no position."""
    across, up = other_words(x, X), other_words(y, Y)
    if not (across and up) or across & up or table.headerless:
        return
    if not (is_fine(table, x, X) or is_fine(table, y, Y)):
        text = "no column is clearly a position: {}. Name the longitude (x) and latitude (y)."
        raise ask_column(table, text, option, table.columns)
    if names_axis(x, X.degrees) or names_axis(x, X.metres):
        table.warn(
            f"{quoted(x)} and {quoted(y)} were taken as the position, though their names do not "
            "match. Name the columns if that is wrong."
        )


def _unnamed_axes(table: Table, option: str) -> tuple[list[str], list[str]]:
    """Hemispheres show a position. So do two decimals with no header, if one is beyond 90."""
    columns = table.columns[:_SAMPLE]
    across, up = ([c for c in columns if _is_lettered(table, c, a.hemispheres)] for a in (X, Y))
    if across and up:
        return across, up
    decimals = [each for each in columns if _holds(table, each, r"-?\d+[.,]\d+")]
    if len(decimals) == 2:
        sizes = [np.nanmedian(np.abs(to_numbers(table, c, expect="small"))) for c in decimals]
        precise = all(_holds(table, each, r"-?\d+[.,]\d{2,}") for each in decimals)
        if min(sizes) <= 90 < max(sizes) <= 180 and (table.headerless or precise):
            x, y = decimals[np.argmax(sizes)], decimals[np.argmin(sizes)]
            if not table.headerless:
                table.warn(
                    f"{quoted(x)} and {quoted(y)} were taken as longitude and latitude for their "
                    "values alone. Name the columns if that is wrong."
                )
            return [x], [y]
    raise ask_column(
        table,
        "no positions were found among the columns {}. Name the longitude (x) and latitude (y) "
        "columns, or one of WKT or [lon,lat] pairs.",
        option,
        table.columns,
    )


def _first(table: Table, column: str) -> pd.Series:
    return text_of(table.frame[column].dropna().head(_SAMPLE)).dropna()


def _most(found: Any) -> bool:
    return len(found) > 0 and np.mean(found) >= 0.5


def _holds(table: Table, column: str, pattern: str) -> bool:
    return _most(matches(_first(table, column), pattern))


def _is_lettered(table: Table, column: str, hemispheres: frozenset[str]) -> bool:
    """ "S1" is an id, so a whole number with a letter does not count."""
    angles = map(parse_angle, _first(table, column))
    return _most(
        [a.hemisphere in hemispheres and (a.numbers > 2 or a.value % 1 > 0) for a in angles]
    )


def _geometry_columns(table: Table, *, areas_only: bool) -> list[str]:
    shapes = "|".join(f"(?:{each})" for each in (_WKT, _WKB, _SHAPE_OBJECT))
    columns = table.columns[:500]
    found = [column for column in columns if _holds(table, column, shapes)]
    areas = [each for each in found if _holds(table, each, r"(?is).*(?:POLYGON|rings).*")]
    if areas or areas_only:
        return areas
    return [column for column in columns if column in found or _holds_points(table, column)]


def _holds_points(table: Table, column: str) -> bool:
    text = _first(table, column)
    if _most(matches(text, _OBJECT)):
        return all(axis_columns(_members(table, text)))
    if _is_named(column):
        return not is_numeric(text) and (
            _most(matches(text, _CLEAR_PAIR)) or _most([bool(split_pair(each)) for each in text])
        )
    if _most(matches(text, _CLEAR_PAIR)):  # but not a list of bands, as in [800, 1800]
        return _most(matches(text, r".*\d\.\d.*|\D*\d{6,}\D+\d{6,}\D*"))
    pairs = map(split_pair, text[matches(text, r".*\d.*[°º'.,].*")]) if not is_numeric(text) else []
    return sum(bool(p and parse_angle(p[0]).hemisphere) for p in pairs) > len(text) / 2


def _is_named(column: str) -> bool:
    return bool(names.resembling([column], names.GEOMETRY)) or _latitude_first(column) is not None


def _latitude_first(column: str) -> bool | None:
    """What a name such as "lat_lon" says of the order in a pair; None if nothing."""
    name = names.simple(column)
    lon, lat = (
        min((name.find(each) for each in names.USUAL[axis.degrees] if each in name), default=None)
        for axis in (X, Y)
    )
    if lon is not None and lat is not None:
        return lat < lon
    return True if "geopoint" in name else None


def _from_column(
    table: Table, column: str, role: str, options: ReadOptions, *, detected: bool = False
) -> NDArray[np.object_]:
    text = text_of(table.frame[column])
    table.note(f"positions are from {quoted(column)}.")
    if _holds(table, column, _SHAPE_OBJECT):
        objects = [_object(each) for each in text]
        table.crs = next(filter(None, map(stated_crs, objects)), table.crs)
        return geometries(objects)
    if _holds(table, column, _WKT):
        systems = text.str.extract(r"^(?i:SRID)=(\d+);")[0].dropna().unique()
        table.crs = f"EPSG:{systems[0]}" if len(systems) == 1 else None
        text = text.str.replace(r"^(?i:SRID)=\d+;", "", regex=True)
        return from_wkt(text)
    if _holds(table, column, _WKB):
        parsed = from_wkb(text)
        table.crs = f"EPSG:{srid}" if (srid := shapely.get_srid(parsed).max()) > 0 else None
        return parsed
    if _holds(table, column, _OBJECT):
        table.crs = stated_crs(_object(text.dropna().iloc[0])) or table.crs
        inner = _members(table, text)
        across, up = axis_columns(inner)
        if len(across) != 1 or len(up) != 1:
            return np.full(len(table), None, dtype=object)
        return _points(*read_axes(inner, across[0], up[0], role, options))
    if detected and not _is_named(column) and _holds(table, column, r"\[.*"):
        table.warn(f"{quoted(column)} was taken as the position for its values alone.")
    return _from_pairs(table, column, text, role, options)


def _from_pairs(
    table: Table, column: str, text: pd.Series, role: str, options: ReadOptions
) -> NDArray[np.object_]:
    halves = text.str.slice(0, 200).str.extract(f"^{_PAIR}$", flags=re.ASCII).astype(object)
    # In "45,71 4,81" the commas are decimal marks.
    halves[matches(text, r"\D*\d+,\d+[ ;,]+-?\d+(?:,\d+)?\D*")] = None
    for row in np.flatnonzero(halves[0].isna() & text.notna()):
        halves.iloc[row] = split_pair(text.iat[row]) or (None, None)
    latitude_first, swap = _latitude_first(column), options.of(role, "swap_axes")
    lettered = any(parse_angle(each).hemisphere for each in halves[0].dropna().head(_SAMPLE))
    labels = [f"{column}, first", f"{column}, second"]
    inner = replace(
        table,
        frame=halves.astype(TEXT).set_axis(labels, axis=1),
        order_stated=latitude_first is not None,
        position_parts=[],
    )
    if latitude_first is None and swap is None and not (lettered or _holds(table, column, r"\[.*")):
        table.warn(
            f"{quoted(column)} was read as longitude, then latitude. Swap them if not so, with "
            f"{mention(option_for(role, 'swap_axes'))}."
        )
    x, y = labels[::-1] if latitude_first else labels
    points = _points(*read_axes(inner, x, y, role, options))
    table.order_stated = inner.order_stated
    return points


def _members(table: Table, text: pd.Series) -> Table:
    """Make a table of the members of the objects in a column."""
    records = [flattened(each) if isinstance(each, dict) else {} for each in map(_object, text)]
    frame = frame_of_records(table.name, records).set_axis(text.index)
    return replace(table, frame=frame, position_parts=[])


def _object(text: Any) -> Any:
    """Read JSON, or an object as Python prints it."""
    try:
        return json.loads(text)
    except (TypeError, ValueError, RecursionError):
        if not isinstance(text, str) or len(text) > 100_000:
            return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return json.loads(json.dumps(ast.literal_eval(text)))
    except (MemoryError, RecursionError, SyntaxError, TypeError, ValueError):
        # Databases print {lon=4.81, lat=45.71}.
        return dict(re.findall(r"\b(\w{1,40})\s*[:=]\s*([-+.\d]+)", text[:1_000]))


def _points(x: Floats, y: Floats) -> NDArray[np.object_]:
    points = np.full(len(x), None, dtype=object)
    sound = np.isfinite(x) & np.isfinite(y)
    points[sound] = shapely.points(x[sound], y[sound])
    return points
