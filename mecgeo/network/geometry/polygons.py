"""Keeping polygons in degrees valid: repair, the cut at the 180th meridian, and clipping."""

from typing import Any, TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.affinity import translate

from mecgeo.model import Floats, Ints

Geometries: TypeAlias = NDArray[np.object_]

_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
_FEW_VERTICES = 400
_LARGE = 0.01  # square degrees; rounding cannot turn a ring of this size inside out


def geometry_array(geometries: Any) -> Geometries:
    """Copy one geometry, or any sequence of them, into a flat array without heights."""
    listed = [geometries] if isinstance(geometries, shapely.Geometry) else list(geometries)
    array = np.empty(len(listed), dtype=object)
    array[:] = listed
    raised = shapely.has_z(array)
    array[raised] = shapely.force_2d(array[raised])
    return array


def polygons_only(geometries: Geometries) -> Geometries:
    """Drop points and lines, also from collections. What has no area becomes an empty polygon."""
    result = geometries.copy()
    for row in np.flatnonzero(~np.isin(shapely.get_type_id(result), _POLYGONAL)):
        parts = shapely.get_parts(result[row])
        while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
            parts = shapely.get_parts(parts)
        parts = parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON]
        result[row] = shapely.multipolygons(parts) if len(parts) else shapely.Polygon()
    return result


def repaired(polygons: Geometries) -> Geometries:
    """Return valid polygons or multipolygons, leaving alone those that already are."""
    result = polygons.copy()
    broken = ~shapely.is_valid(result)
    fixed = shapely.make_valid(result[broken], method="structure", keep_collapsed=False)
    result[broken] = polygons_only(fixed)
    return result


def ring_edges(polygons: Geometries) -> tuple[Floats, Floats, Ints]:
    """Return the start, the end and the polygon's row for every edge of every ring."""
    rings, owner = shapely.get_exterior_ring(polygons), np.arange(len(polygons))
    plain = ~shapely.is_missing(rings) & (shapely.get_num_interior_rings(polygons) == 0)
    parts, part_owner = shapely.get_parts(polygons[~plain], return_index=True)
    more, part = shapely.get_rings(parts, return_index=True)
    owner = np.r_[owner[plain], owner[~plain][part_owner[part]]]
    points, ring = shapely.get_coordinates(np.r_[rings[plain], more], return_index=True)
    joined = ring[:-1] == ring[1:]
    return points[:-1][joined], points[1:][joined], owner[ring[:-1][joined]]


def cut_at_antimeridian(polygons: Geometries, *, oriented: bool = False) -> Geometries:
    """Split polygons that cross 180°, whether written as 179 to -179 or as 179 to 181.

    A ring has two sides on a globe. If `oriented`, each polygon lies to the left of its rings, and
    may hold either pole or both. Otherwise a ring that winds round the globe holds the nearer one.
    """
    result = polygons.copy()
    west, _, east, _ = shapely.bounds(polygons).T
    suspect = (west < -180) | (east > 180)
    if oriented:
        large = np.flatnonzero(shapely.area(polygons) > _LARGE)
        suspect[large] |= ~shapely.is_ccw(shapely.get_exterior_ring(polygons[large]))
    for row in np.flatnonzero(suspect | (east - west > 180)):
        starts, ends, _ = ring_edges(polygons[row : row + 1])
        if suspect[row] or _jumps(ends[:, 0] - starts[:, 0]).any():
            parts = [_cut(part, oriented) for part in shapely.get_parts(polygons[row])]
            result[row] = shapely.union_all(parts)
    return polygons_only(result)


def clipped(polygons: Geometries, area: shapely.Geometry) -> Geometries:
    """Return the part of each polygon inside an area, which may be empty."""
    shapely.prepare(area)
    result = polygons.copy()
    crossing = ~shapely.contains_properly(area, polygons)
    result[crossing] = polygons_only(_intersections(polygons[crossing], area))
    return result


def _intersections(polygons: Geometries, area: shapely.Geometry) -> Geometries:
    """Halve the work until each polygon meets only its own stretch of a detailed coastline."""
    if len(polygons) <= 8 or shapely.get_num_coordinates(area) <= _FEW_VERTICES:
        return shapely.intersection(polygons, area)
    corners = shapely.bounds(polygons)[:, :2]
    order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()], kind="stable")
    result = np.empty_like(polygons)
    for half in np.array_split(order, 2):
        window = shapely.box(*shapely.total_bounds(polygons[half]) + np.array([-1, -1, 1, 1]) / 1e4)
        (nearby,) = polygons_only(geometry_array(shapely.intersection(area, window)))
        result[half] = _intersections(polygons[half], nearby)
    return result


def _jumps(steps: Floats) -> NDArray[np.bool_]:
    """An edge from -180 to 180 runs round the world on purpose; any other long one crosses over."""
    return (np.abs(steps) > 180) & (np.abs(steps) != 360)


def _cut(polygon: shapely.Polygon, oriented: bool) -> shapely.Geometry:
    shell, *holes = (shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon))
    area = _inside(shell, oriented)
    for hole in holes:
        area = area.difference(_inside(hole[::-1], oriented))
    return area


def _inside(ring: Floats, oriented: bool) -> shapely.Geometry:
    """The area within a ring, in pieces between -180 and 180."""
    steps = np.diff(ring[:, 0])
    on_meridian = (np.abs(steps) == 360) & (np.abs(ring[1:, 1]) != 90)
    turns = np.r_[0, np.cumsum(np.sign(steps) * (_jumps(steps) | on_meridian))]
    ring = np.column_stack([ring[:, 0] - 360 * turns, ring[:, 1]])
    if turns[-1]:
        pole = np.copysign(90, -turns[-1] if oriented else ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    outline = shapely.Polygon(ring)
    (whole,) = repaired(geometry_array(outline))
    world = shapely.box(-180, -90, 180, 90)
    pieces = [translate(whole, shift).intersection(world) for shift in (-720, -360, 0, 360, 720)]
    area = shapely.union_all(polygons_only(geometry_array(pieces)))
    inverted = oriented and not turns[-1] and area.area > _LARGE and not outline.exterior.is_ccw
    return world.difference(area) if inverted else area
