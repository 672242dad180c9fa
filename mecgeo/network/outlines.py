"""Each server's region as one shape."""

from contextlib import suppress

import numpy as np
import shapely

from mecgeo.model import Ints
from mecgeo.network.geometry.adjacency import sliver_width
from mecgeo.network.geometry.polygons import Geometries, geometry_array, polygons_only
from mecgeo.network.network import Network


def region_outlines(network: Network, assignment: Ints, rows: Ints | None = None) -> Geometries:
    """Dissolve the cells of each server, in the order of `Plan.sites`.

    A shape whose cells have different servers belongs to each of their regions. Given some
    `rows`, only those cells count, and a server with none of them is left out.
    """
    assignment = np.asarray(assignment)
    rows = np.arange(len(assignment)) if rows is None else rows
    keys = assignment * len(assignment) + network.shape_groups
    cells = rows[np.unique(keys[rows], return_index=True)[1]]
    regions = np.split(cells, np.flatnonzero(np.diff(assignment[cells])) + 1)
    return geometry_array(_dissolved(network.shapes[region]) for region in regions)


def _dissolved(shapes: Geometries) -> shapely.Geometry:
    """Shapes whose edges match exactly take the fast route. Between others, slivers are closed."""
    gap = float(sliver_width(np.sqrt(np.median(shapely.area(shapes)))))
    with suppress(shapely.errors.GEOSException):
        region = shapely.coverage_union_all(shapes)
        if region.is_valid and not _has_slivers(region, gap):
            return region
    region = shapely.union_all(shapes)
    closed = region.buffer(gap / 2, join_style="mitre").buffer(-gap / 2, join_style="mitre")
    (closed,) = polygons_only(geometry_array(closed.intersection(region.envelope)))
    return closed if closed.area >= 0.999 * region.area else region


def _has_slivers(region: shapely.Geometry, gap: float) -> bool:
    """Whether a hole is thinner than `gap`, or two parts come closer than that."""
    parts = shapely.get_parts(region)
    rings, part = shapely.get_rings(parts, return_index=True)
    holes = rings[np.diff(part, prepend=-1) == 0]
    if (shapely.area(shapely.polygons(holes)) < gap * shapely.length(holes) / 2).any():
        return True
    one, other = shapely.STRtree(parts).query(parts, predicate="dwithin", distance=gap)
    return bool((shapely.distance(parts[one[one < other]], parts[other[one < other]]) > 0).any())
