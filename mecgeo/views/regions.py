"""Cells joined into one shape for each server."""

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Plan
from mecgeo.network.network import Network


def region_shapes(network: Network, plan: Plan) -> NDArray[np.object_]:
    """Return each server's polygon or multipolygon, in the order of `plan.sites`."""
    regions = np.empty(len(plan.sites), dtype=object)
    for server, site in enumerate(plan.sites):
        regions[server] = dissolve(network.shapes[plan.assignment == site])
    return regions


def dissolve(shapes: NDArray[np.object_]) -> shapely.Geometry:
    """Join polygons, by the fast route where they meet edge to edge."""
    # Sectors of one mast repeat a shape, which the fast route cannot take.
    distinct = list(dict(zip(shapely.to_wkb(shapes), shapes, strict=True)).values())
    try:
        joined = shapely.coverage_union_all(distinct)
        if joined.is_valid:
            return joined
    except shapely.errors.GEOSException:
        pass
    return shapely.union_all(distinct)
