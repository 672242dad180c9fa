"""Links that are drawn as lines: finding the line near a point, and cutting it there."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.network.geometry.distance import EQUATOR_KM, between, cartesian
from mecgeo.network.geometry.projection import centre_of
from mecgeo.network.transport.links import Links

_METRES_PER_DEGREE = 1000 * EQUATOR_KM * np.pi / 180
_SHORTEST_PART_M = 0.5


@dataclass(frozen=True)
class Plane:
    """Degrees scaled to about metres, so that a line stays as straight as its file draws it."""

    lon: float
    scale: Floats

    @classmethod
    def around(cls, lonlat: Floats) -> Self:
        """Make the plane that is true to scale in the middle of some places."""
        lon, lat = centre_of(lonlat)
        return cls(lon, _METRES_PER_DEGREE * np.array([max(np.cos(np.radians(lat)), 0.01), 1]))

    def forward(self, lonlat: Floats) -> Floats:
        """Turn rows of degrees into metres."""
        return np.c_[(lonlat[:, 0] - self.lon + 180) % 360 - 180, lonlat[:, 1]] * self.scale

    def inverse(self, xy: Floats) -> Floats:
        """Turn rows of metres into degrees."""
        east, lat = (xy / self.scale).T
        return np.c_[(east + self.lon + 180) % 360 - 180, lat]


def nearest_lines(links: Links, lonlat: Floats) -> Ints:
    """Return the link that passes nearest to each position; of equals, the first."""
    tree, points = _on_plane(links, lonlat)
    point, line = tree.query_nearest(points)
    nearest = np.full(len(lonlat), len(links))
    np.minimum.at(nearest, point, line)
    return nearest


def lines_within(links: Links, lonlat: Floats, metres: float) -> tuple[Ints, Ints]:
    """Return each pair of a position and a link that passes within so many metres of it."""
    tree, points = _on_plane(links, lonlat)
    point, line = tree.query(points, "dwithin", metres)
    return point, line


def _on_plane(links: Links, lonlat: Floats) -> tuple[shapely.STRtree, NDArray[np.object_]]:
    plane = Plane.around(links.lonlat)
    tree = shapely.STRtree(shapely.transform(links.shapes, plane.forward))
    return tree, shapely.points(plane.forward(lonlat))


def steps_km(lonlat: Floats, line: Ints) -> Floats:
    """Return each vertex's distance from the one before it, and 0 where a line begins."""
    points = cartesian(lonlat)
    return np.r_[0, between(points[:-1], points[1:]) * (np.diff(line) == 0)]


def cut_lines(
    links: Links, rows: Ints, lonlat: Floats, nodes: Ints | None = None
) -> tuple[Links, Ints]:
    """Cut the links in `rows` where they come nearest to `lonlat`, and return the node there.

    That is the one in `nodes`, or a new one, or an end of the link if it is as near. The parts of
    link 7 are 7/1 and 7/2, and share out its length and latency.
    """
    assert links.shapes is not None
    if not len(rows):
        return links, rows
    plane = Plane.around(links.lonlat)
    lines = shapely.transform(links.shapes[rows], plane.forward)
    along = shapely.line_locate_point(lines, shapely.points(plane.forward(lonlat)))
    length = shapely.length(lines)
    found = links.ends[rows, (along > length / 2).astype(int)]
    inner = np.flatnonzero(np.minimum(along, length - along) > _SHORTEST_PART_M)
    if not len(inner):
        return links, found
    # One number orders all the cuts: twice the row, plus the share of the way along it.
    marks = 2 * rows[inner] + along[inner] / length[inner]
    marks, first, cut_of = np.unique(marks, return_index=True, return_inverse=True)
    at = len(links.lonlat) + np.arange(len(marks)) if nodes is None else nodes[inner[first]]
    found[inner] = at[cut_of]
    parts, positions = _parts(links, plane, marks, at)
    if nodes is not None:
        return parts, found
    named = (*links.node_ids, *[""] * len(marks))
    return replace(parts, node_ids=named, lonlat=np.r_[links.lonlat, positions]), found


def _parts(links: Links, plane: Plane, marks: Floats, nodes: Ints) -> tuple[Links, Floats]:
    """Return the links in their parts, and the positions of the cuts."""
    assert links.shapes is not None
    rows = (marks // 2).astype(np.int64)
    counts = np.bincount(rows, minlength=len(links)) + 1
    whole, before = np.repeat(np.arange(len(links)), counts), rows + np.arange(len(rows))
    cut = np.flatnonzero(counts > 1)
    vertices, line = shapely.get_coordinates(links.shapes[cut], return_index=True)
    xy = plane.forward(vertices)
    flat_steps = np.r_[0, np.hypot(*np.diff(xy, axis=0).T) * (np.diff(line) == 0)]
    vertex_marks = 2 * cut[line] + _shares(flat_steps, line)
    x, y, share = (
        np.interp(marks, vertex_marks, each)
        for each in (*xy.T, _shares(steps_km(vertices, line), line))
    )
    positions = plane.inverse(np.c_[x, y])
    ends, span = links.ends[whole], np.tile([0.0, 1.0], (len(whole), 1))
    ends[before, 1] = ends[before + 1, 0] = nodes
    span[before, 1] = span[before + 1, 0] = share
    part = np.r_[cut[line] + np.searchsorted(marks, vertex_marks), before, before + 1]
    order = np.lexsort((np.r_[vertex_marks, marks, marks], part))
    drawn, index = np.unique(part[order], return_inverse=True)
    shapes = links.shapes[whole]
    shapes[drawn] = shapely.linestrings(np.r_[vertices, positions, positions][order], indices=index)
    size = span[:, 1] - span[:, 0]
    return replace(
        links,
        ids=part_ids(links.ids, counts),
        ends=ends,
        km=links.km[whole] * size,
        ms=links.ms[whole] * size,
        capacity=links.capacity[whole],
        shapes=shapes,
        risks=links.risks_at(whole),
    ), positions


def part_ids(ids: tuple[str, ...], counts: Ints) -> tuple[str, ...]:
    """Name the parts of links, given how many each has."""
    return tuple(
        name if count == 1 else f"{name}/{part + 1}"
        for name, count in zip(ids, counts.tolist(), strict=True)
        for part in range(count)
    )


def _shares(steps: Floats, line: Ints) -> Floats:
    """How far along its line each vertex lies, from 0 to 1."""
    run = np.cumsum(steps)
    run -= run[np.searchsorted(line, line)]
    return run / run[np.searchsorted(line, line, side="right") - 1]
