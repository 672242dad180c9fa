"""A made-up operator's network: sectors on masts, with modelled workloads and handovers."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from mecgeo.model import Floats, matrices
from mecgeo.network.candidates import one_site_each
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.geometry.projection import LocalProjection
from mecgeo.network.network import Demand, Network, Period, Places

_SECTORS = 3
_NEIGHBOURS = 10
_DISTRICTS = ("Northeast", "North", "Northwest", "West", "Southwest", "South", "Southeast", "East")


class OperatorTables(NamedTuple):
    """What an operator would export."""

    cells: pd.DataFrame
    times: list[str]
    workload: Floats
    """Times x cells, in Mbit/s."""
    handovers: sparse.csr_array
    """From cell to cell."""


def operator_tables(
    *,
    centre: Sequence[float],
    masts: int,
    radius_km: float,
    seed: int,
    mean_mbps: float,
    areas: int,
    handovers: int,
    times: Mapping[str, Sequence[float]],
) -> OperatorTables:
    """Lay masts over a town, closer together in its centre, where the offices are."""
    random = np.random.RandomState(seed)
    turn = np.arange(masts) * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)
    out = ((np.arange(masts) + 0.5) / masts) ** 0.75
    xy = 1000 * radius_km * out[:, None] * np.c_[1.2 * np.cos(turn), np.sin(turn)]
    xy += random.normal(0, 20 * radius_km, xy.shape)
    mast, sector = np.divmod(np.arange(masts * _SECTORS), _SECTORS)
    azimuth = 10 * random.randint(0, 12, masts)[mast] + 360 // _SECTORS * sector
    lon, lat = LocalProjection((centre[0], centre[1])).inverse(xy).round(5)[mast].T
    slices = turn[mast] / (2 * np.pi)
    district = np.array(_DISTRICTS)[np.round(slices * len(_DISTRICTS)).astype(int) - 1]
    cells = pd.DataFrame(
        {
            "cell_id": [f"M{m + 1:03}-{s + 1}" for m, s in zip(mast, sector, strict=True)],
            "site_name": [f"{name} {m + 1}" for name, m in zip(district, mast, strict=True)],
            "lon": lon,
            "lat": lat,
            "azimuth": azimuth,
            "TAC": 4101 + (slices * areas).astype(np.int64),
        }
    )
    size = random.lognormal(0, 0.3, masts)[mast] * random.lognormal(0, 0.3, len(mast))
    offices = np.exp(-((out[mast] / 0.45) ** 2))
    levels = np.array(list(times.values())) @ [1 - offices, offices]
    workload = (mean_mbps * size / size.mean() * levels).round(1)
    counts = _handovers(xy, mast, np.radians(azimuth), workload.mean(axis=0), handovers)
    return OperatorTables(cells, list(times), workload, counts)


def modelled_operator(name: str, **parameters: Any) -> Network:
    """Return the network that `operator_tables` describes."""
    tables = operator_tables(**parameters)
    lonlat = tables.cells[["lon", "lat"]].to_numpy(dtype=float)
    cells = Places(tuple(tables.cells["cell_id"]), lonlat, tables.cells, ("site_name",))
    demand = Demand(
        matrices.add_directions(tables.handovers),
        f"Modelled demand: the workloads of a made-up operator at {len(tables.times)} times of "
        "day, which are not measured traffic. The handovers are modelled.",
        modelled=True,
        unit="Mbit/s",
        periods=tuple(Period(label, None) for label in tables.times),
        workload=tables.workload,
    )
    sites = one_site_each(cells)[0]
    note = (
        f"The {len(cells)} cells are sectors on {len(sites)} masts, each of which is a candidate "
        'site. Their column "TAC" can serve as today\'s assignment.'
    )
    shapes = build_shapes(shapely.points(lonlat)).shapes
    return Network(name, cells, shapes, sites, demand, notes=(note,))


def _handovers(
    xy: Floats, mast: np.ndarray, azimuth: Floats, traffic: Floats, total: int
) -> sparse.csr_array:
    """Users move to the sectors whose areas are nearest, and more of them leave a busy one."""
    spacing = KDTree(xy).query(xy, k=4)[0][:, 1:].mean(axis=1)[mast, None]
    middles = xy[mast] + 0.35 * spacing * np.c_[np.sin(azimuth), np.cos(azimuth)]
    distance, other = (each[:, 1:] for each in KDTree(middles).query(middles, k=_NEIGHBOURS + 1))
    odds = traffic[:, None] * np.sqrt(traffic[other]) * np.exp(-2 * distance / spacing)
    counts = np.ceil(total * odds / odds.sum()).ravel()
    pairs = np.repeat(np.arange(len(mast)), _NEIGHBOURS), other.ravel()
    shape = (len(mast), len(mast))
    return matrices.square_matrix("handovers", sparse.coo_array((counts, pairs), shape=shape))
