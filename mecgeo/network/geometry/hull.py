"""The area that a network covers, where no boundary is given."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from mecgeo.model import Floats
from mecgeo.network.geometry.polygons import cut_at_antimeridian, geometry_array, repaired
from mecgeo.network.geometry.projection import LocalProjection

_LONE_RADIUS = 500.0
_LEAST_MARGIN = 25.0
_BINS = 400
_TIGHTEST = 0.15
_FEW = 50


def hull_around(lonlat: Floats) -> shapely.Geometry:
    """Return an outline in degrees that follows distinct positions at about half their spacing.

    One position gives a disc, and positions on a line give a strip.
    """
    projection = LocalProjection.around(lonlat)
    sites = projection.forward(lonlat)
    if len(sites) == 1:
        outline, margin = shapely.Point(sites[0]).buffer(_LONE_RADIUS), _LONE_RADIUS
    else:
        size = max(float(np.ptp(sites, axis=0).max()) / _BINS, 0.001)
        kept = sites[np.unique(np.floor(sites / size) @ [1, 1j], return_index=True)[1]]
        core = _core(kept)
        spacing = np.median(KDTree(kept).query(kept, k=[2])[0])
        margin = max(0.6 * spacing, 0.6 * np.sqrt(core.area / len(kept)), 2 * size, _LEAST_MARGIN)
        smooth = core.buffer(3 * margin, quad_segs=6).buffer(-2 * margin, quad_segs=6)
        parts = shapely.get_parts(smooth.union(core.buffer(0.9 * margin, quad_segs=3)))
        outline = shapely.Polygon(parts[shapely.area(parts).argmax()].exterior)
    outline = shapely.segmentize(shapely.orient_polygons(outline), min(4 * margin, 50_000.0))
    degrees = geometry_array(shapely.transform(outline, projection.inverse))
    return repaired(cut_at_antimeridian(degrees, oriented=True))[0]


def _core(sites: Floats) -> shapely.Geometry:
    """A hull that is convex around a few sites, and follows them closer the more there are."""
    points = shapely.multipoints(sites)
    if len(sites) > _FEW:
        try:
            core = shapely.concave_hull(points, ratio=max(_TIGHTEST, np.sqrt(_FEW / len(sites))))
        except shapely.errors.GEOSException:
            return points.convex_hull
        shapely.prepare(core)
        if core.is_valid and shapely.intersects_xy(core, sites).all():
            return core
    return points.convex_hull
