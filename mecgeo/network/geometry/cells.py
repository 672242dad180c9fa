"""A shape and a position for every cell, from the geometries in a planner's file."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from mecgeo.model import Floats, Ints, MecgeoError, listing
from mecgeo.model.types import Flags
from mecgeo.network.geometry.hull import hull_around
from mecgeo.network.geometry.polygons import (
    Geometries,
    clipped,
    cut_at_antimeridian,
    geometry_array,
    polygons_only,
    repaired,
)
from mecgeo.network.geometry.projection import centre_of
from mecgeo.network.geometry.voronoi import voronoi_cells
from mecgeo.roles import mention

_SAME_POSITION_DECIMALS = 7  # about a centimetre
_PATCH = 0.45


class Shapes(NamedTuple):
    """One valid polygon or multipolygon, and one position, for each geometry."""

    shapes: Geometries
    lonlat: Floats
    warnings: tuple[str, ...]


def build_shapes(
    geometries: Any, *, boundary: Any = None, names: Sequence[object] | None = None
) -> Shapes:
    """Use polygons as they are, and give every other geometry the area nearest to it.

    Points that share a position share a shape. A site outside the boundary stays a cell, and is
    drawn as a small patch around it.

    Args:
        geometries: Shapely geometries in WGS 84.
        boundary: One or more polygons that clip the points' cells; by default, a hull around them.
        names: What warnings call the geometries; their numbers from 1 by default.
    """
    given = _checked(geometries)
    called = np.array(range(1, len(given) + 1) if names is None else names, dtype=object)
    shapes, mended = _areas(given)
    lonlat = _positions(given, shapes)
    drawn = shapely.is_empty(shapes)
    notices = [(mended & ~drawn, "Polygons that crossed themselves were repaired")]
    notices.append((mended & drawn, "Polygons without any area are treated as points"))
    warnings = []
    if drawn.any():
        limit = None if boundary is None else _boundary(boundary, lonlat)
        shapes[drawn] = _nearest_areas(lonlat[drawn], limit, shapes[~drawn])
        if limit is not None:
            outside = drawn & ~shapely.intersects_xy(limit, lonlat)
            text = f"Unless you set {mention('exclude_outside')}, sites outside the boundary stay "
            text += "in the plan, drawn as small patches"
            notices.append((outside, text))
    elif boundary is not None:
        warnings.append("The boundary is not used: the cells are polygons, and keep their shapes.")
    warnings += [
        f"{text} ({rows.sum():,} of {len(rows):,}): {listing(called[rows])}."
        for rows, text in notices
        if rows.any()
    ]
    return Shapes(shapes, lonlat, tuple(warnings))


def positions(geometries: Any) -> Floats:
    """Return a point's own position, a point inside a polygon, or the middle of anything else."""
    given = _checked(geometries)
    return _positions(given, _areas(given)[0])


def within(boundary: Any, lonlat: Floats) -> Flags:
    """Flag the positions in or on a boundary, which must hold at least one."""
    return shapely.intersects_xy(_boundary(boundary, lonlat), lonlat)


def distinct_positions(lonlat: Floats) -> tuple[Ints, Ints]:
    """Return the first row at each distinct position, and which of those each row is at."""
    lon, lat = lonlat.round(_SAME_POSITION_DECIMALS).T
    lon = np.where(np.abs(lat) == 90, 0, np.where(lon == -180, 180, lon))
    _, first, group = np.unique(lon + 1j * lat, return_index=True, return_inverse=True)
    return first, group


def _checked(geometries: Any) -> Geometries:
    given = geometry_array(geometries)
    if not len(given):
        raise MecgeoError("There are no places. Give at least one point or polygon.")
    west, south, east, north = shapely.bounds(given).T
    sound = (west >= -360) & (east <= 360) & (south >= -90) & (north <= 90)
    points, owner = shapely.get_coordinates(given, return_index=True)
    sound[owner[np.isnan(points).any(axis=1)]] = False
    if not sound.all():
        raise MecgeoError(
            f"Some geometries have no position in degrees: {listing(np.flatnonzero(~sound) + 1)}. "
            "Give each a longitude and a latitude, or name the coordinate system."
        )
    return given


def _areas(given: Geometries) -> tuple[Geometries, Flags]:
    """Return each geometry's valid area, empty if it has none, and whether it needed repair."""
    areas = np.full(len(given), shapely.Polygon(), dtype=object)
    mended = np.zeros(len(given), dtype=bool)
    rows = shapely.get_dimensions(given) == 2
    cut = cut_at_antimeridian(polygons_only(given[rows]))
    areas[rows], mended[rows] = repaired(cut), ~shapely.is_valid(cut)
    return areas, mended


def _positions(given: Geometries, areas: Geometries) -> Floats:
    solid = ~shapely.is_empty(areas)
    lonlat = shapely.bounds(given)[:, :2]
    for row in np.flatnonzero(~solid & (shapely.get_num_coordinates(given) > 1)):
        lonlat[row] = centre_of(shapely.get_coordinates(given[row]))
    lonlat[solid] = _middles(areas[solid])
    lonlat[:, 0] -= 360 * np.sign(lonlat[:, 0]) * (np.abs(lonlat[:, 0]) > 180)
    return lonlat


def _middles(areas: Geometries) -> Floats:
    """Centroids, or another inner point where the centroid lies outside."""
    west, _, east, _ = shapely.bounds(areas).T
    whole, split = areas.copy(), east - west > 180
    whole[split] = shapely.transform(areas[split], lambda xy: xy + (xy[:, :1] < 0) * [360, 0])
    middles = shapely.get_coordinates(shapely.centroid(whole))
    middles[:, 0] -= 360 * (middles[:, 0] > 180)
    astray = ~shapely.intersects_xy(areas, middles)
    middles[astray] = shapely.get_coordinates(shapely.point_on_surface(areas[astray]))
    return middles


def _boundary(boundary: Any, lonlat: Floats) -> shapely.Geometry:
    parts = geometry_array(boundary)
    parts = parts[shapely.length(parts) > 0]
    limit = shapely.union_all(_areas(_checked(parts))[0] if len(parts) else [])
    if limit.area == 0:
        raise MecgeoError("The boundary holds no polygon. Give an area, not points or lines.")
    shapely.prepare(limit)
    if not shapely.intersects_xy(limit, lonlat).any():
        here, there = centre_of(lonlat), centre_of(shapely.get_coordinates(limit))
        raise MecgeoError(
            f"No site lies inside the boundary: the sites are around longitude {here[0]:.2f}, "
            f"latitude {here[1]:.2f}, and the boundary around {there[0]:.2f}, {there[1]:.2f}. "
            "Check the coordinate systems of both files, or leave the boundary out."
        )
    return limit


def _nearest_areas(lonlat: Floats, limit: shapely.Geometry | None, taken: Geometries) -> Geometries:
    """Voronoi cells within `limit`, less the area `taken` by cells that are polygons."""
    first, group = distinct_positions(lonlat)
    sites = lonlat[first]
    hull = hull_around(sites)
    area = hull if limit is None else limit
    whole = voronoi_cells(sites, shapely.GeometryCollection([hull, area]))
    if len(taken):
        area = area.difference(shapely.union_all(taken))
    cells = clipped(whole, area)
    outside = ~shapely.intersects_xy(area, sites)
    patches = _shrunk(clipped(whole[outside], hull), sites[outside])
    cells[outside] = polygons_only(shapely.union(cells[outside], patches))
    return np.where(shapely.is_empty(cells), whole, cells)[group]


def _shrunk(shapes: Geometries, sites: Floats) -> Geometries:
    """Pull each shape part of the way towards its site."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    offsets = points - sites[owner]
    offsets[:, 0] = (offsets[:, 0] + 180) % 360 - 180
    smaller = shapely.set_coordinates(shapes.copy(), sites[owner] + _PATCH * offsets)
    return repaired(cut_at_antimeridian(smaller))
