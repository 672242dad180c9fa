"""Shapes and viewports in the small, plain form that a browser draws quickly."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from mecgeo.model import Floats
from mecgeo.network.geometry.distance import EQUATOR_KM
from mecgeo.network.network import Network

Rings: TypeAlias = list[list[list[float]]]
"""A polygon: its outer ring, then its holes."""

_MOST_VERTICES = 60_000
_MERCATOR_EDGE = 85.0


@dataclass(frozen=True)
class Extent:
    """A box in degrees. Across the 180th meridian, `east` is above 180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def size(self) -> float:
        return max(self.east - self.west, self.north - self.south, 1e-6)

    @property
    def decimals(self) -> int:
        """Enough for a map that is zoomed far in."""
        return max(4, math.ceil(-math.log10(self.size / 25_000)))

    def including(self, lonlat: Floats) -> "Extent":
        """This box, widened to take in some positions."""
        middle = (self.west + self.east) / 2
        lon = np.r_[middle + (lonlat[:, 0] - middle + 180) % 360 - 180, self.west, self.east]
        lat = np.r_[lonlat[:, 1], self.south, self.north]
        return Extent(*map(float, (lon.min(), lat.min(), lon.max(), lat.max())))

    def closer(self, lonlat: Floats) -> "Extent":
        """A box with a margin around some positions, if they take up only a little of this one."""
        lon, lat = lonlat[0].tolist()
        box = Extent(lon, lat, lon, lat).including(lonlat)
        if box.size > self.size / 4:
            return self
        margin = max(box.size / 4, self.size / 200)
        return Extent(box.west - margin, box.south - margin, box.east + margin, box.north + margin)

    def pixels(self, lonlat: Floats, width: int, height: int) -> Floats:
        """Where positions lie in that `viewport`, from its lower left corner."""
        view = self.viewport(width, height)
        across = np.radians((lonlat[:, 0] - view["longitude"] + 180) % 360 - 180)
        up = _mercator(lonlat[:, 1]) - _mercator(view["latitude"])
        scale = 512 * 2 ** view["zoom"] / (2 * math.pi)
        return np.column_stack([across, up]) * scale + (width / 2, height / 2)

    def metres_per_pixel(self, lonlat: Floats, width: int, height: int) -> Floats:
        """The scale of that `viewport` at some positions."""
        around = 2_000 * math.pi * EQUATOR_KM * np.cos(np.radians(lonlat[:, 1]))
        return np.asarray(around / 512 / 2 ** self.viewport(width, height)["zoom"])

    def viewport(self, width: int, height: int) -> dict[str, float]:
        """The centre and zoom that fit this box into so many pixels."""
        low, high = float(_mercator(self.south)), float(_mercator(self.north))
        across = max(math.radians(self.east - self.west) / width, (high - low) / height, 1e-10)
        return {
            "longitude": ((self.west + self.east) / 2 + 180) % 360 - 180,
            "latitude": math.degrees(math.atan(math.sinh((low + high) / 2))),
            "zoom": min(20.0, math.log2(2 * math.pi / 512 / across)),
        }


def _mercator(latitude: Any) -> Any:
    return np.arcsinh(np.tan(np.radians(np.clip(latitude, -_MERCATOR_EDGE, _MERCATOR_EDGE))))


_extents: WeakKeyDictionary[Network, Extent] = WeakKeyDictionary()
_cell_rings: WeakKeyDictionary[Network, list[tuple[int, Rings]]] = WeakKeyDictionary()


def extent(network: Network) -> Extent:
    """The narrowest box around the cells, going either way round the Earth."""
    if network not in _extents:
        west, south, east, north = shapely.bounds(shapely.get_parts(network.shapes)).T
        turn = np.where(west < 0, 360, 0)
        if (east + turn).max() - (west + turn).min() < east.max() - west.min() - 1e-6:
            west, east = west + turn, east + turn
        box = west.min(), south.min(), east.max(), north.max()
        _extents[network] = Extent(*map(float, box))
    return _extents[network]


def cell_rings(network: Network) -> list[tuple[int, Rings]]:
    """`rings` of all cells, kept for as long as the network is.

    Each is a little smaller than it should be: the gaps show the borders, and draw several times
    faster than lines would.
    """
    if network not in _cell_rings:
        shapes = _thinned(network.shapes, extent(network).size)
        gaps = np.minimum(0.012 * np.sqrt(shapely.area(shapes)), extent(network).size / 2_500)
        inset = shapely.buffer(shapes, -gaps, join_style="mitre")
        _cell_rings[network] = rings(np.where(shapely.is_empty(inset), shapes, inset), network)
    return _cell_rings[network]


def rings(shapes: Any, network: Network) -> list[tuple[int, Rings]]:
    """Split shapes into polygons, each with the index of its shape, rounded and thinned out."""
    parts, owners = shapely.get_parts(_thinned(shapes, extent(network).size), return_index=True)
    loops, part_of = shapely.get_rings(parts, return_index=True)
    coordinates = points(shapely.get_coordinates(loops), network)
    ends = np.cumsum(shapely.get_num_coordinates(loops)).tolist()
    polygons: list[Rings] = [[] for _ in parts]
    for part, start, end in zip(part_of.tolist(), [0, *ends], ends, strict=False):
        polygons[part].append(coordinates[start:end])
    return [pair for pair in zip(owners.tolist(), polygons, strict=True) if pair[1]]


def paths(lines: Any, network: Network) -> list[list[list[float]]]:
    """The positions along each line, rounded and thinned out."""
    lines = _thinned(lines, extent(network).size)
    coordinates = points(shapely.get_coordinates(lines), network)
    ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
    return [coordinates[start:end] for start, end in pairwise([0, *ends])]


def borders(ring: list[list[float]]) -> list[list[list[float]]]:
    """The stretches of a ring that are borders: not the cut along the 180th meridian or a pole."""
    if all(abs(lon) < 180 for lon, _ in ring):
        return [ring]
    stretches = [ring[:1]]
    for before, point in pairwise(ring):
        if abs(before[0] + point[0]) == 360 or abs(before[1] + point[1]) == 180:
            stretches.append([])
        stretches[-1].append(point)
    return [stretch for stretch in stretches if len(stretch) > 1]


def points(lonlat: Floats, network: Network) -> list[list[float]]:
    """Round positions to what the map can show."""
    return np.round(lonlat, extent(network).decimals).tolist()


def _thinned(shapes: Any, size: float) -> Any:
    """Drop vertices along straight edges, and then as little detail as meets the budget."""
    for tolerance in (size / 50_000, size / 10_000, size / 2_000):
        thinned = shapely.simplify(shapes, tolerance)
        if shapely.get_num_coordinates(thinned).sum() <= _MOST_VERTICES:
            break
    return thinned
