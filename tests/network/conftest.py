import numpy as np
import pandas as pd
import pytest
import shapely

from mecgeo.network.demand.gravity import gravity_demand
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Network, Places


@pytest.fixture(scope="session")
def network_of():
    """Make a network from geometries or rows of longitude and latitude, with ids c0, c1, ..."""

    def make(geometries, weights=None):
        if not isinstance(geometries[0], shapely.Geometry):
            geometries = shapely.points(np.asarray(geometries, dtype=float))
        shapes, lonlat, _ = build_shapes(geometries)
        rows = range(len(lonlat))
        cells = Places(tuple(f"c{row}" for row in rows), lonlat, pd.DataFrame({"row": rows}))
        return Network("test", cells, shapes, cells, gravity_demand(lonlat, weights))

    return make
