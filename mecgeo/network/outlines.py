"""Each server's region as one shape."""

import numpy as np
import shapely

from mecgeo.model import Ints
from mecgeo.network.network import Network
from mecgeo.network.polygons import Geometries, geometry_array

_SLIVER = 0.01


def region_outlines(network: Network, assignment: Ints) -> Geometries:
    """Dissolve the cells of each server, in the order of `Plan.sites`.

    A shape whose cells have different servers belongs to each of their regions.
    """
    assignment = np.asarray(assignment)
    cells = np.unique(assignment * len(assignment) + network.shape_groups, return_index=True)[1]
    regions = np.split(cells, np.flatnonzero(np.diff(assignment[cells])) + 1)
    return geometry_array([_dissolved(network.shapes[region]) for region in regions])


def _dissolved(shapes: Geometries) -> shapely.Geometry:
    """Shapes whose edges match exactly take the fast route; slivers and overlaps the general."""
    try:
        region = shapely.coverage_union_all(shapes)
    except shapely.errors.GEOSException:
        region = None
    if region is None or not region.is_valid:
        region = shapely.union_all(shapes)
    return _without_slivers(region, _SLIVER * float(np.median(shapely.area(shapes))))


def _without_slivers(region: shapely.Geometry, small: float) -> shapely.Geometry:
    """Fill holes that are both small and thin. A small round one may be another server's cell."""
    parts = shapely.get_parts(region)
    for row in np.flatnonzero(shapely.get_num_interior_rings(parts)):
        shell, *rings = shapely.get_rings(parts[row])
        holes = shapely.polygons(rings)
        area = shapely.area(holes)
        real = (area > small) | (area > 0.005 * shapely.length(holes) ** 2)
        parts[row] = shapely.Polygon(shell, [rings[hole] for hole in np.flatnonzero(real)])
    filled = parts[0] if len(parts) == 1 else shapely.multipolygons(parts)
    return filled if filled.is_valid else region
