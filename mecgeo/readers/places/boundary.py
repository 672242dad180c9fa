"""The area that clips the cells of points."""

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import MecgeoError, counted
from mecgeo.network.geometry.cells import positions
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.place_file import PlaceFile
from mecgeo.readers.places.plausibility import Located, check_near
from mecgeo.readers.places.positions import locate, require_positions, unusable_example
from mecgeo.readers.values.table import Table


def read_boundary(table: Table, cells: PlaceFile, options: ReadOptions) -> NDArray[np.object_]:
    """Return the boundary's areas. A closed line, as drawn in Google Earth, is one too."""
    geometry = locate(table, "boundary", options)
    require_positions(table, "boundary", missing := shapely.is_missing(geometry))
    if missing.any():
        table.warn(
            f"left out {table.rows(missing)}, without a usable geometry. "
            + unusable_example(table, "boundary", missing)
        )
    geometry = geometry[~missing]
    lines = shapely.get_dimensions(geometry) == 1
    geometry[lines] = shapely.build_area(geometry[lines])
    areas = geometry[shapely.area(shapely.convex_hull(geometry)) > 0]
    areas = areas[shapely.get_dimensions(areas) == 2]
    if not len(areas):
        raise MecgeoError(f"{table.name} holds no polygon. A boundary must be an area.")
    home = cells.located
    near = any(shapely.intersects_xy(each, home.lonlat).any() for each in shapely.envelope(areas))
    check_near(Located(table, "boundary", positions(areas)), home, options, near=near)
    table.note(f"a boundary of {counted(len(areas), 'area')}.")
    return areas
