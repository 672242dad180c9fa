"""Geometries and coordinate systems as GeoJSON and Esri JSON write them."""

from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.readers.formats.attributes import object_array

_DEPTHS = {
    "point": (shapely.Point, 0),
    "multipoint": (shapely.MultiPoint, 1),
    "linestring": (shapely.LineString, 1),
    "multilinestring": (shapely.MultiLineString, 2),
    "polygon": (lambda rings: _polygon(rings), 2),
    "multipolygon": (lambda parts: shapely.MultiPolygon(list(map(_polygon, parts))), 3),
}


def geometries(objects: list[Any]) -> NDArray[np.object_]:
    """Convert geometries to two dimensions, with None for any that is malformed."""
    with np.errstate(invalid="ignore"):
        if (lines := _plain_lines(objects)) is not None:
            return lines
        return object_array([_geometry(each) for each in objects])


def _plain_lines(objects: list[Any]) -> NDArray[np.object_] | None:
    """Convert many roads at once, if all are sound lines."""
    try:
        if not objects or any(each["type"] != "LineString" for each in objects):
            return None
        sizes = [len(each["coordinates"]) for each in objects]
        vertices = np.array([v for each in objects for v in each["coordinates"]], dtype=np.float64)
        lines = np.repeat(np.arange(len(objects)), sizes)
        return shapely.linestrings(vertices[:, :2], indices=lines) if min(sizes) > 1 else None
    except (ArithmeticError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None


def lower_keys(item: dict[str, Any]) -> dict[str, Any]:
    """Accept GeoJSON's own members in any letter case."""
    if "".join(item).islower():
        return item
    own = ("type", "features", "geometry", "properties", "coordinates", "geometries")
    return {key.lower() if key.lower() in own else key: value for key, value in item.items()}


def stated_crs(document: Any) -> str | None:
    """Return the system that an object states. It counts only by name: no link is followed."""
    if not isinstance(document, dict):
        return None
    if isinstance(esri := document.get("spatialReference"), dict):
        code = esri.get("latestWkid") or esri.get("wkid")
        if isinstance(code, int):
            return f"{'EPSG' if code < 32_768 else 'ESRI'}:{code}"
        return str(esri["wkt"]) if esri.get("wkt") else None
    crs = document.get("crs")
    if isinstance(crs, str):
        return crs
    properties = crs.get("properties") if isinstance(crs, dict) else None
    if not isinstance(properties, dict):
        return None
    if "code" in properties:
        return f"EPSG:{properties['code']}"
    return str(properties["name"]) if "name" in properties else None


def _geometry(item: Any) -> Any:
    try:
        item = item if "coordinates" in item and "type" in item else lower_keys(item)
        if "type" not in item or item.keys() & {"x", "rings"}:
            return _esri_geometry(item)
        kind = item["type"].strip().lower()
        if kind == "geometrycollection":
            return shapely.GeometryCollection([_geometry(each) for each in item["geometries"]])
        make, depth = _DEPTHS[kind]
        return make(_flat(item["coordinates"], depth))
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        return None
    except (RecursionError, shapely.errors.ShapelyError):
        return None


def _esri_geometry(item: dict[str, Any]) -> Any:
    if "rings" in item:  # outlines and holes, in any order
        return shapely.build_area(shapely.MultiLineString(_flat(item["rings"], 2)))
    if "paths" in item:
        return shapely.MultiLineString(_flat(item["paths"], 2))
    if "points" in item:
        return shapely.MultiPoint(_flat(item["points"], 1))
    return shapely.Point(float(item["x"]), float(item["y"]))


def _flat(coordinates: Any, depth: int) -> Any:
    if not isinstance(coordinates, list):
        raise TypeError("coordinates must be a list")
    if depth == 0:
        return float(coordinates[0]), float(coordinates[1])
    return [_flat(each, depth - 1) for each in coordinates]


def _polygon(rings: list[Any]) -> Any:
    return shapely.Polygon(rings[0], rings[1:])
