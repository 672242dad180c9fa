"""Networks made from a few parameters: the paper's random square, and a modelled Milan."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.ndimage import gaussian_filter

from mecgeo.model import Floats
from mecgeo.network.candidates import spread_out
from mecgeo.network.demand.gravity import Gravity, gravity_demand
from mecgeo.network.examples import milan
from mecgeo.network.geometry.polygons import clipped
from mecgeo.network.geometry.voronoi import planar_cells
from mecgeo.network.network import Demand, Network, Period, Places


def random_square(name: str, *, cells: int, candidates: int, seed: int) -> Network:
    """Scatter cells and candidates over the unit square, with demand that ignores geography."""
    random = np.random.RandomState(seed)
    xy, above = random.rand(cells, 2), np.triu(random.rand(cells, cells))
    sites = random.rand(candidates, 2)
    demand = Demand(
        sparse.csr_array(above + np.triu(above, 1).T),
        "Modelled demand: a uniform random amount between every two cells.",
        modelled=True,
    )
    return Network(
        name,
        cells=_numbered("", xy),
        shapes=clipped(planar_cells(xy, 2.0), shapely.box(0, 0, 1, 1)),
        sites=_numbered("S", sites),
        demand=demand,
        distance_unit="units",
        geographic=False,
        notes=("Positions are random points of a square whose side is 1 unit.",),
    )


def modelled_milan(
    name: str,
    activity: Mapping[str, Any],
    *,
    block: int,
    decay: float,
    inside: float,
    candidates: int,
    candidate_seed: int,
) -> Network:
    """Lay gravity demand over blocks of the Milan grid. A candidate has the id of its block."""
    cells, shapes = milan.grid(block)
    weights = _by_block(_activity(**activity), block)
    weights /= weights.sum()
    demand = gravity_demand(cells.lonlat, weights, Gravity(decay, inside))
    description = (
        "Modelled demand: a gravity model calibrated to the distances and the concentration of "
        "real Milan calls. It is not measured traffic."
    )
    return Network(
        name,
        cells=cells,
        shapes=shapes,
        sites=cells.take(spread_out(cells.lonlat, weights, candidates, candidate_seed)),
        demand=replace(demand, description=description),
        notes=(
            f"The cells are {block * milan.SQUARE_METRES} m squares on the Milan grid of the "
            "Telecom Italia Big Data Challenge.",
            f"The {candidates} candidate sites are drawn to follow demand and cover the area.",
        ),
    )


def with_rhythm(network: Network, block: int, rhythm: Mapping[str, Any]) -> Network:
    """Split a modelled Milan's demand into hours whose mean is the steady demand."""
    nearness = np.max(
        [
            np.exp(-((_kilometres_from(each["centre_km"]) / each["radius_km"]) ** 2))
            for each in rhythm["districts"]
        ],
        axis=0,
    )
    nearness = _by_block(nearness, block) / _by_block(np.ones_like(nearness), block)
    share = np.interp(nearness, [0, 1], [rhythm["least_offices"], rhythm["most_offices"]])
    homes, offices = (np.divide(rhythm[use], np.mean(rhythm[use])) for use in ("homes", "offices"))
    periods = tuple(
        Period(f"{hour:02}:00", _scaled(network.demand.matrix, levels))
        for hour, levels in enumerate(np.outer(homes, 1 - share) + np.outer(offices, share))
    )
    description = (
        f"{network.demand.description} In its assumed daily rhythm, offices peak in the late "
        "morning and homes in the evening."
    )
    return replace(
        network, demand=replace(network.demand, periods=periods, description=description)
    )


def _scaled(matrix: sparse.csr_array, levels: Floats) -> sparse.csr_array:
    """Scale each pair by the mean of its two cells' levels."""
    both = np.repeat(levels, np.diff(matrix.indptr)) + levels[matrix.indices]
    return sparse.csr_array((matrix.data * both / 2, matrix.indices, matrix.indptr), matrix.shape)


def _activity(
    *,
    peak_km: list[float],
    reach_km: float,
    outskirts: float,
    roughness: float,
    noise_squares: float,
    noise_seed: int,
) -> Floats:
    noise = np.random.RandomState(noise_seed).standard_normal((milan.SIDE, milan.SIDE))
    noise = gaussian_filter(noise, noise_squares)
    trend = np.exp(-_kilometres_from(peak_km) / reach_km) + outskirts
    return trend * np.exp(roughness * noise / noise.std())


def _kilometres_from(point: list[float]) -> Floats:
    """Rows x columns of the grid's squares."""
    middles = (np.arange(milan.SIDE) + 0.5) * milan.SQUARE_METRES / 1000
    return np.hypot(middles - point[0], middles[:, None] - point[1])


def _by_block(squares: Floats, block: int) -> Floats:
    blocks = milan.block_ids(np.arange(1, squares.size + 1), block)
    return np.bincount(blocks - 1, squares.ravel()).astype(np.float64)


def _numbered(prefix: str, xy: Floats) -> Places:
    ids = tuple(f"{prefix}{number}" for number in range(1, len(xy) + 1))
    return Places(ids, xy, pd.DataFrame(index=range(len(xy))))
