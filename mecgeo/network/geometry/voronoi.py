"""The part of the Earth that is nearest to each of some distinct positions."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.network.geometry.polygons import Geometries, cut_at_antimeridian, repaired, ring_edges
from mecgeo.network.geometry.projection import LocalProjection

_EARTH = 6_371_000.0
_NUDGES = (0.0, 1e-6, 1e-4, 1e-2)
_LONGEST_EDGE = 150_000.0
_DECIMALS = 9
_POLYGON = shapely.GeometryType.POLYGON


def voronoi_cells(lonlat: Floats, area: shapely.Geometry) -> Geometries:
    """Return a valid cell in degrees for each position, in order. Together they cover `area`."""
    projection = LocalProjection.around(lonlat)
    sites = projection.forward(lonlat)
    rim = projection.forward(shapely.get_coordinates(shapely.segmentize(area, 1.0)))
    reach = min(3 * np.hypot(*np.vstack([sites, rim]).T).max(), 20 * _EARTH)
    flat = planar_cells(sites, max(reach, 2 * np.abs(sites).max()))
    points, owner = _subdivided(shapely.orient_polygons(flat), sites, lonlat[:, 1])
    # Rounding makes the two cells beside an edge agree on it to the last bit.
    degrees = projection.inverse(_on_globe(points, sites[owner])).round(_DECIMALS)
    cells = shapely.polygons(shapely.linearrings(degrees, indices=owner))
    return repaired(cut_at_antimeridian(cells, oriented=True))


def planar_cells(sites: Floats, reach: float) -> Geometries:
    """Divide a square that extends at least `reach` from the origin among distinct sites.

    Four sites nearly on a circle, as in any grid, can make GEOS fail or return overlapping cells.
    So the result is checked, and made again from sites nudged by a sliver of their spacing.
    """
    frame = shapely.box(-reach, -reach, reach, reach)
    if len(sites) == 1:
        return np.array([frame])
    for nudge in _NUDGES:
        try:
            points = shapely.multipoints(_nudged(sites, nudge))
            diagram = shapely.voronoi_polygons(points, extend_to=frame, ordered=True)
        except shapely.errors.GEOSException:
            continue
        cells = shapely.get_parts(diagram)
        # A true cell is convex, so its hull only sheds stray lines and twists.
        faulty = ~shapely.is_valid(cells) | (shapely.get_type_id(cells) != _POLYGON)
        cells[faulty] = shapely.convex_hull(cells[faulty])
        if _is_partition(cells, sites):
            return cells
    raise MecgeoError(
        f"No cells could be drawn around these {len(sites):,} positions. Round the coordinates "
        "to about a metre, or give each cell's polygon."
    )


def _nudged(sites: Floats, share: float) -> Floats:
    if not share:
        return sites
    spacing = KDTree(sites).query(sites, k=[2])[0]
    return sites + share * spacing * np.random.default_rng(0).uniform(-1, 1, sites.shape)


def _is_partition(cells: Geometries, sites: Floats) -> bool:
    """Whether each cell holds its site, no corner is nearer to another, and the areas add up."""
    if len(cells) != len(sites) or (shapely.get_type_id(cells) != _POLYGON).any():
        return False
    whole = shapely.box(*shapely.total_bounds(cells)).area
    if abs(shapely.area(cells).sum() - whole) > 1e-9 * whole:
        return False
    corners, owner = shapely.get_coordinates(cells, return_index=True)
    own, nearest = np.hypot(*(corners - sites[owner]).T), KDTree(sites).query(corners)[0]
    return bool(shapely.intersects_xy(cells, sites).all() and (own <= 1.05 * nearest).all())


def _subdivided(cells: Geometries, sites: Floats, latitudes: Floats) -> tuple[Floats, Ints]:
    """Return each cell's corners, with enough points between them to be drawn in degrees.

    A straight line in degrees bows away from the true edge, and must not bow past a site. The step
    therefore depends on the edge's distance from its site, which is the same from either side.
    """
    starts, ends, owner = ring_edges(cells)
    along, offset = ends - starts, sites[owner] - starts
    length = np.maximum(np.hypot(*along.T), 1e-12)
    foot = np.clip((offset * along).sum(axis=1) / length**2, 0, 1)
    clearance = np.hypot(*(offset - foot[:, None] * along).T)
    bow = 1 + np.tan(np.radians(min(np.abs(latitudes).max(), 85)))
    step = np.clip(np.sqrt(_EARTH * clearance / bow), 100.0, _LONGEST_EDGE / bow)
    counts = np.ceil(length / step).astype(np.int64)
    edge = np.repeat(np.arange(len(counts)), counts)
    share = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / counts[edge]
    return starts[edge] + share[:, None] * along[edge], owner[edge]


def _on_globe(points: Floats, sites: Floats) -> Floats:
    """Move points of flat cells' edges onto the edges that true distances give.

    Such a point is the centre of a circle through its nearest sites. The projection keeps circles
    but not their centres, so the true centre lies halfway, by angle, between the circle's ends.
    """
    out, radius = np.hypot(*points.T), np.hypot(*(points - sites).T)
    near, far = (np.arctan((out + side * radius) / (2 * _EARTH)) for side in (-1, 1))
    return points * (2 * _EARTH * np.tan((near + far) / 2) / np.maximum(out, 1e-9))[:, None]
