"""The benchmark problems. All but Synthetic500 need the public data of docs/benchmarks.md."""

import json
import os
import sys
from collections.abc import Iterator
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

from mecgeo import Problem
from mecgeo.model import Floats, matrices
from mecgeo.readers.examples import load_example

CAPACITIES = {
    "synthetic500": (0.05, 0.08),
    "milan400": (0.05, 0.08),
    "bixi726": (0.05, 0.08),
    "tracts4365": (0.02,),
}


class NoDataError(Exception):
    """A public file is not there."""


def public(name: str) -> Path:
    """The path of a file or folder of public data."""
    folder = os.environ.get("MECGEO_PUBLIC_DATA")
    if not folder or not (path := Path(folder, name)).exists():
        raise NoDataError(
            f"{name} is not in the folder that MECGEO_PUBLIC_DATA names; "
            "docs/benchmarks.md says where to get it."
        )
    return path


def generator(name: str) -> tuple[ModuleType, pd.DataFrame]:
    """A module of instances with its own checker, and its table of values, beside the data."""
    spec = spec_from_file_location(f"generator_{name}", public(f"../{name}.py"))
    assert spec and spec.loader
    spec.loader.exec_module(module := module_from_spec(spec))
    return module, pd.read_csv(public(f"../{name}.csv"))


def available(names: list[str] | None = None) -> Iterator[tuple[str, Problem]]:
    """Yield each case that can be built, and say which cannot."""
    builders = {each.__name__: each for each in (synthetic500, milan400, bixi726, tracts4365)}
    for name in names or CAPACITIES:
        try:
            yield name, builders[name]()
        except NoDataError as error:
            print(f"Skipping {name}: {error}", file=sys.stderr)


@cache
def synthetic500() -> Problem:
    """The paper's random demand on the unit square."""
    network = load_example("synthetic500")
    return Problem(network.demand.matrix, network.distance, servers=10)


def milan_blocks() -> Floats:
    """Centres of the 20 x 20 blocks, in km."""
    north, east = np.divmod(np.arange(400), 20)
    return 1.175 * np.column_stack([east, north])


@cache
def milan400() -> Problem:
    """A Sunday's calls between 400 blocks of Milan."""
    calls = pd.read_csv(public("milan/g400-calls.csv"))
    demand = demand_of(pd.Index(range(400)), calls[["origin", "dest", "count"]])
    return Problem(demand, to_candidates(milan_blocks(), 50), servers=10)


def bixi_files() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Montréal's bicycle stations, by id, and their hourly rides."""
    stations = pd.read_csv(public("bixi/locations.csv"), index_col="id")
    return stations, pd.read_parquet(public("bixi/flows-2021-10.parquet"))


@cache
def bixi726() -> Problem:
    """A month of rides between 726 stations."""
    stations, rides = bixi_files()
    demand = demand_of(stations.index, rides[["origin", "dest", "count"]])
    return Problem(demand, to_candidates(positions("bixi726"), 100), servers=10)


@cache
def _tracts() -> tuple[pd.Series, pd.DataFrame]:
    trips = pd.read_csv(public("ny-tracts/flows_oa.csv.zip"))
    centres = pd.read_csv(public("ny-tracts/oa_gdf.csv.gz"), index_col="geo_code")["centroid"]
    return centres[centres.index.isin(trips["residence"])], trips


@cache
def tracts4365() -> Problem:
    """Commuting between the census tracts of New York State."""
    centres, trips = _tracts()
    demand = demand_of(centres.index, trips[["residence", "workplace", "commuters"]])
    return Problem(demand, to_candidates(positions("tracts4365"), 400), servers=30)


def positions(name: str) -> Floats:
    """A case's cells on a plane, by an equirectangular projection."""
    if name == "synthetic500":
        return load_example(name).cells.lonlat
    if name == "milan400":
        return milan_blocks()
    if name == "bixi726":
        lonlat = bixi_files()[0][["lon", "lat"]].to_numpy()
    else:
        lonlat = np.array(_tracts()[0].map(json.loads).tolist())
    return lonlat * [111.32 * np.cos(np.radians(lonlat[:, 1].mean())), 111.2]


def to_candidates(points: Floats, count: int, seed: int = 0) -> Floats:
    """Distances to a seeded choice of the points."""
    return cdist(points, points[np.random.RandomState(seed).permutation(len(points))[:count]])


def demand_of(ids: pd.Index, flows: pd.DataFrame) -> sparse.csr_array:
    """Symmetric demand from origin, destination and amount columns, without unknown ids."""
    flows = flows[flows.iloc[:, 0].isin(ids) & flows.iloc[:, 1].isin(ids)]
    ends = tuple(ids.get_indexer(flows.iloc[:, end]) for end in (0, 1))
    directed = sparse.coo_array((flows.iloc[:, 2].to_numpy(float), ends), (len(ids), len(ids)))
    return matrices.add_directions(directed.tocsr())
