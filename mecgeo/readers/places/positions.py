"""A table's geometry in WGS 84 degrees, with the checks that catch a wrong system or order."""

import numpy as np
import pandas as pd
import pyproj
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, MecgeoError
from mecgeo.model.types import Flags
from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.coordinates import find_geometry
from mecgeo.readers.values.crs import crs_name, parse_crs, to_degrees
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention, option_for

_POLAR = (-60, 81)
_MARGIN = 2
"""The degrees by which a place may lie outside the area of its coordinate system."""
_ZONE_STRETCH = 12


def locate(
    table: Table, role: str, options: ReadOptions, columns: tuple[str, ...] = ()
) -> NDArray[np.object_]:
    """Return each row's geometry in degrees; None where it has no usable one.

    `columns` are x and y, or the one column of geometries, where the caller knows them.
    """
    geometry = shapely.force_2d(_finite(find_geometry(table, role, options, columns)))
    if shapely.is_missing(geometry).all():
        return geometry
    swap = options.of(role, "swap_axes")
    if swap:
        geometry = shapely.transform(geometry, lambda xy: xy[:, ::-1])
        table.note("longitude and latitude were swapped, as asked.")
    crs = _system(table, role, options, _typical(geometry))
    if crs is None or crs.is_geographic:
        _check_order(table, option_for(role, "swap_axes"), swap, _typical(geometry))
    elif swap is None:
        geometry = _in_order(table, option_for(role, "swap_axes"), geometry, crs)
    if crs is not None:
        geometry = _transformed(table, option_for(role, "crs"), geometry, crs)
    west, south, east, north = shapely.bounds(geometry).T
    geometry[~((west >= -360) & (east <= 360) & (south >= -90) & (north <= 90))] = None
    return geometry


def _finite(geometry: NDArray[np.object_]) -> NDArray[np.object_]:
    points, owner = shapely.get_coordinates(geometry, return_index=True)
    geometry = geometry.copy()
    geometry[shapely.is_empty(geometry)] = None
    geometry[owner[~(np.abs(points) < 1e12).all(axis=1)]] = None
    return geometry


def _typical(geometry: NDArray[np.object_]) -> Floats:
    """The corner of the middle row, by size, so that a few bad rows decide nothing."""
    corners = shapely.bounds(geometry[~shapely.is_missing(geometry)])[:, :2]
    if (corners != 0).any():
        corners = corners[(corners != 0).any(axis=1)]
    return corners[np.argsort(np.abs(corners).max(axis=1))[(len(corners) - 1) // 2]]


def _system(table: Table, role: str, options: ReadOptions, typical: Floats) -> pyproj.CRS | None:
    """Return the system that the user names or the file declares; None for plain degrees."""
    option = option_for(role, "crs")
    x, y = np.abs(typical)
    in_degrees = (x <= 360 and y <= 90) or (y <= 180 and x <= 90)
    crs = None if table.crs is None else parse_crs(table.crs)
    unusable = not in_degrees and (crs is None or crs.is_geographic)
    named = getattr(options, option) or (options.crs if unusable else None)
    if named is not None and (crs := parse_crs(named)) is None:
        raise table.ask(
            f"{quoted(named)} is not a known coordinate system. Give a code such as EPSG:2154.",
            option,
        )
    if crs is None and table.crs is not None:
        raise table.ask(
            f"its coordinate system, {quoted(table.crs)}, is unknown or refers to another file. "
            "Name it by a code such as EPSG:2154.",
            option,
        )
    position = f"{typical[0]:.8g}, {typical[1]:.8g}"
    if not in_degrees and (crs is None or crs.is_geographic):
        notation = option_for(role, "degrees")
        scaled = table.geometry is None
        raise table.ask(
            f"positions such as {position} are not degrees. "
            + (
                f"If they are packed, or millionths of a degree, set {mention(notation)}. "
                if scaled
                else ""
            )
            + "They look like metres, so name their coordinate system (CRS), for example "
            "EPSG:2154 or EPSG:32632.",
            option,
        )
    if in_degrees and crs is not None and crs.is_projected:
        table.warn(f"positions such as {position} look like degrees, not {crs_name(crs)}.")
    return crs


def _check_order(table: Table, option: str, swap: bool | None, typical: Floats) -> None:
    lon, lat = typical
    polar = not _POLAR[0] <= lat <= _POLAR[1] and _POLAR[0] <= lon <= _POLAR[1]
    if abs(lat) > 90 and swap is False:
        raise MecgeoError(
            f"{table.name}: the positions cannot be read as they are, as there is no latitude of "
            f"{lat:.6g}. Set {mention(option)}, or name the columns."
        )
    if abs(lat) > 90 or (polar and swap is None):
        where = "cannot be" if abs(lat) > 90 else "lies in polar ice"
        raise table.ask(
            f"longitude and latitude look swapped: a latitude of {lat:.6g} {where}. "
            f"{'Do not swap them' if swap else 'Swap them'}, or name the columns.",
            option,
        )


def _transformed(
    table: Table, option: str, geometry: NDArray[np.object_], crs: pyproj.CRS
) -> NDArray[np.object_]:
    name = crs_name(crs)
    if name in ("EPSG:4326", "OGC:CRS84", "EPSG:4979"):
        return geometry
    moved = to_degrees(geometry, crs)
    if moved is None or np.abs(_typical(moved)).max() > 360:
        raise table.ask(f"its positions do not fit {quoted(name)}. Name the right CRS.", option)
    table.chosen[option] = name
    table.note(f"positions were converted from {name}.")
    corners = shapely.bounds(moved)[:, :2]
    outside = _degrees_outside(corners, crs) > _MARGIN
    if outside.any():
        lon, lat = corners[outside][0]
        where = (
            f"longitude {lon:.1f}, latitude {lat:.1f}" if abs(lat) <= 90 else "no place on Earth"
        )
        table.warn(
            f"in {name} the places of {table.rows(outside)} lie outside the area that it is meant "
            f"for, the first at {where}. Check the CRS and the order of x and y."
        )
    return moved


def _degrees_outside(lonlat: Floats, crs: pyproj.CRS) -> Floats:
    """How far places lie from a system's area. A zone's is widened, as countries stretch one."""
    area = crs.area_of_use
    if area is None and (code := crs.to_authority(min_confidence=90)):
        area = pyproj.CRS.from_authority(*code).area_of_use
    if area is None:
        return np.zeros(len(lonlat))
    lon, lat = lonlat.T
    half = ((area.east - area.west) % 360 or 360) / 2
    across = np.abs((lon - area.west - half + 180) % 360 - 180) - half
    across -= _ZONE_STRETCH if crs.utm_zone else 0
    return np.maximum(np.maximum(across, 0), np.maximum(area.south - lat, lat - area.north))


def _in_order(
    table: Table, option: str, geometry: NDArray[np.object_], crs: pyproj.CRS
) -> NDArray[np.object_]:
    """Where a system lists its northing first, surveyors call that x, and GIS programs do not."""
    if table.order_stated:
        return geometry
    typical = _typical(geometry)
    both = to_degrees(shapely.points([typical, typical[::-1]]), crs)
    if both is None:
        return geometry
    lonlat = shapely.get_coordinates(both)
    given, swapped = _degrees_outside(lonlat, crs)
    here, there = (f"longitude {lon:.2f}, latitude {lat:.2f}" for lon, lat in lonlat)
    name, northing_first = crs_name(crs), _lists_northing_first(crs)
    if swapped > _MARGIN or np.abs(lonlat[1]).max() > 360:
        return geometry
    if given > _MARGIN and northing_first:
        table.warn(
            f"x was read as the northing, which {name} lists first, as only then do the places "
            f"lie in its area, around {there}. Turn off {mention(option)} if that is wrong."
        )
        return shapely.transform(geometry, lambda xy: xy[:, ::-1])
    if given > _MARGIN:
        table.warn(f"the places fit {name} only with x and y swapped. Set {mention(option)}.")
    elif northing_first:
        table.warn(
            f"{name} lists the northing first, but x was read as the easting, which puts the "
            f"places around {here}. If they lie around {there}, set {mention(option)}."
        )
    return geometry


def _lists_northing_first(crs: pyproj.CRS) -> bool:
    return [axis.direction for axis in crs.axis_info[:2]] == ["north", "east"]


def require_positions(table: Table, role: str, missing: Flags) -> None:
    """Refuse a file in which most rows have no position."""
    if missing.mean() > 0.5:
        raise MecgeoError(
            f"{table.name}: {missing.sum():,} of {len(missing):,} rows have no usable position "
            f"({table.rows(missing)}). {unusable_example(table, role, missing)} Correct the "
            "values, or name the position columns and the coordinate system."
        )


def unusable_example(table: Table, role: str, missing: Flags) -> str:
    """Quote what one of the rows without a position holds, preferring a row that is not empty."""
    options = (option_for(role, each) for each in ("x_column", "y_column", "geometry_column"))
    columns = [table.chosen[each] for each in options if each in table.chosen]
    columns += table.position_parts
    filled = missing & table.frame[columns].notna().any(axis=1).to_numpy()
    row = int(np.argmax(filled if filled.any() else missing))
    place = table.rows(np.arange(len(table)) == row)
    if columns:
        values = (
            f"{quoted(column)} is {'empty' if pd.isna(value) else quoted(value)}"
            for column in columns
            for value in [table.frame[column].iat[row]]
        )
        return f"In {place}, {', '.join(values)}."
    shape = None if table.geometry is None else table.geometry[row]
    return f"The geometry of {place} is {'missing or broken' if shape is None else quoted(shape)}."
