"""Telecom Italia's grid over Milan, and blocks of its squares.

Squares and blocks are numbered from 1, west to east and then south to north.
"""

import math

import numpy as np
import pandas as pd
import pyproj
import shapely

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.model.numbers import whole_number
from mecgeo.network.geometry.polygons import Geometries
from mecgeo.network.network import Places

CRS = "EPSG:32632"
SIDE = 100
SQUARE_METRES = 235
CORNER = (500_900, 5_022_575)
"""The south-west corner, in `CRS`."""


def blocks_per_side(block: int) -> int:
    """Count the blocks of `block` x `block` squares along a side. The last may be narrower."""
    if whole_number("The block size", block, 1) > SIDE:
        raise MecgeoError(f"The block size must be from 1 to {SIDE} squares, not {block}.")
    return math.ceil(SIDE / block)


def block_ids(square_ids: Ints, block: int) -> Ints:
    """Return the block that holds each square.

    >>> block_ids(np.array([1, 4, 5, 401, 10_000]), 4).tolist()
    [1, 1, 2, 26, 625]
    """
    across = blocks_per_side(block)
    row, column = np.divmod(np.asarray(square_ids, dtype=np.int64) - 1, SIDE)
    return row // block * across + column // block + 1


def grid(block: int) -> tuple[Places, Geometries]:
    """Return the blocks as cells, with their shapes."""
    across = blocks_per_side(block)
    lines = np.minimum(np.arange(across + 1) * block, SIDE) * float(SQUARE_METRES)
    row, column = np.divmod(np.arange(across**2), across)
    east = lines[column[:, None] + [0, 1, 1, 0]]
    north = lines[row[:, None] + [0, 0, 1, 1]]
    cells = Places(
        tuple(str(number) for number in range(1, across**2 + 1)),
        to_degrees(east.mean(axis=1), north.mean(axis=1)),
        pd.DataFrame(index=range(across**2)),
    )
    return cells, shapely.polygons(to_degrees(east, north))


def to_degrees(east: Floats, north: Floats) -> Floats:
    """Turn metres from the grid's corner into longitude and latitude, along a new last axis."""
    transformer = pyproj.Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)
    return np.stack(transformer.transform(east + CORNER[0], north + CORNER[1]), axis=-1)
