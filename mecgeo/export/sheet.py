"""The projection of a printed map, and what a north arrow and a scale bar may claim on it.

Up to the size of a large country, and around a pole, it is stereographic. Anything larger gets
straight meridians and parallels, so that north is up everywhere but no one scale holds.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely

from mecgeo.model import Floats
from mecgeo.network.geometry.distance import EQUATOR_KM, cartesian
from mecgeo.network.geometry.polygons import Geometries
from mecgeo.network.geometry.projection import LocalProjection

_SCALE_ERROR = 0.03
_NORTH_ERROR = 5.0  # degrees
_POLAR_LATITUDE = 50.0
_KM_PER_DEGREE = np.radians(EQUATOR_KM)


class Sheet(NamedTuple):
    """A way to lay a network flat."""

    project: Callable[[Floats], Floats]
    """From rows of degrees to rows of km."""
    north_is_up: bool
    true_to_scale: bool
    seam: float | None = None
    """With straight meridians, the longitude west of which everything moves to the far east."""


def sheet_for(shapes: Geometries, lonlat: Floats) -> Sheet:
    """Choose the sheet for some shapes and positions."""
    points = np.vstack([shapely.get_coordinates(shapes), lonlat])
    points = np.vstack([points[:: len(points) // 20_000 + 1], lonlat])
    local = LocalProjection.around(lonlat)
    # At a chord of c radii from the centre, the scale is 1 / (1 - c² / 4).
    chords = np.linalg.norm(cartesian(points) - cartesian(np.array([local.centre])), axis=1)
    true_to_scale = bool((chords.max() / EQUATOR_KM) ** 2 / 4 <= _SCALE_ERROR)
    polar = max(lonlat[:, 1].min(), -lonlat[:, 1].max()) > _POLAR_LATITUDE
    seam = _seam(shapes, lonlat)
    if true_to_scale or (polar and np.ptp((points[:, 0] - seam) % 360) > 180):
        south = np.column_stack([points[:, 0], np.minimum(points[:, 1], 89.9999)])
        step = local.forward(south + np.array([0, 1e-5])) - local.forward(south)
        upright = bool(np.degrees(np.abs(np.arctan2(*step.T))).max() <= _NORTH_ERROR)
        return Sheet(lambda xy: local.forward(xy) / 1000, upright, true_to_scale)
    middle = np.clip((lonlat[:, 1].min() + lonlat[:, 1].max()) / 2, -60, 60)
    scale = _KM_PER_DEGREE * np.array([np.cos(np.radians(middle)), 1])
    return Sheet(lambda xy: xy * scale, north_is_up=True, true_to_scale=False, seam=seam)


def _seam(shapes: Geometries, lonlat: Floats) -> float:
    """The middle of the widest span of longitude that holds nothing, or else the 180th meridian."""
    west, _, east, _ = shapely.bounds(shapely.get_parts(shapes)).T
    west, east = np.r_[west, lonlat[:, 0]], np.r_[east, lonlat[:, 0]]
    order = np.argsort(west)
    starts, ends = np.maximum.accumulate(east[order]), np.r_[west[order][1:], west.min() + 360]
    widest = (ends - starts).argmax()
    if widest == len(ends) - 1 or ends[widest] <= starts[widest]:
        return -180.0
    return float(starts[widest] + ends[widest]) / 2


def flat_points(sheet: Sheet, lonlat: Floats) -> Floats:
    """Project positions."""
    if sheet.seam is not None:
        lonlat = lonlat + (lonlat[:, :1] < sheet.seam) * np.array([360, 0])
    return sheet.project(lonlat)


def flat_shapes(sheet: Sheet, shapes: Geometries) -> Geometries:
    """Project shapes, and close the cuts along the 180th meridian and near a pole."""
    # Only vertices are projected, so a long edge needs some in between to bend.
    dense = shapes if sheet.seam is not None else shapely.segmentize(shapes, 0.5)
    flat = shapely.transform(dense, lambda xy: flat_points(sheet, xy))
    west, south, east, north = shapely.bounds(shapes).T
    polar = (np.maximum(north, -south) > 80) & (shapely.get_num_geometries(shapes) > 1)
    for row in np.flatnonzero(polar | ((west < -179.999) & (east > 179.999))):
        parts = shapely.make_valid(shapely.get_parts(flat[row]))
        gap = 1e-4 * np.sqrt(shapely.area(parts).sum())
        closed = shapely.union_all(shapely.buffer(parts, gap, join_style="mitre"))
        flat[row] = closed.buffer(-gap, join_style="mitre")
    return np.asarray(flat)


def graticule(sheet: Sheet, shapes: Geometries, extent: Floats) -> list[tuple[str, Floats]]:
    """Meridians and parallels within `extent`, each with its name, which belongs at its start."""
    lon, lat = shapely.get_coordinates(shapes).T
    spans = min(np.ptp(lon), np.ptp(lon % 360)), np.ptp(lat)
    across, up = (_round_step(span / 7) for span in spans)
    west = -180.0 if sheet.seam is None else sheet.seam
    around = np.linspace(west, west + 360, 1441)
    south, north = max(-90, lat.min() - spans[1]), min(90, lat.max() + spans[1])
    lines = [
        (_degrees((x + 180) % 360 - 180, "EW"), np.linspace((x, south), (x, north), 60))
        for x in np.arange(np.ceil(west / across) * across, west + 360, across)
    ]
    lines += [
        (_degrees(y, "NS"), np.column_stack([around, np.full_like(around, y)]))
        for y in np.arange(np.ceil(south / up) * up, north, up)
        if abs(y) < 90
    ]
    found = []
    for name, line in lines:
        inside = shapely.clip_by_rect(shapely.linestrings(sheet.project(line)), *extent.ravel())
        for index, part in enumerate(shapely.get_parts(shapely.simplify(inside, 0))):
            xy = shapely.get_coordinates(part)
            # Meridians meet at the pole, where their names would too.
            towards_pole = sheet.seam is None and name[-1] not in "NS" and south + north < 0
            found.append((name * (index == 0), xy[::-1] if towards_pole else xy))
    return [(name, xy) for name, xy in found if len(xy)]


def _round_step(least: float) -> float:
    steps = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30)
    return next((step for step in steps if step >= least), 60)


def _degrees(value: float, sides: str) -> str:
    value = round(float(value), 3)
    return f"{abs(value):g}°" + f" {sides[value < 0]}" * (abs(value) not in (0, 180))
