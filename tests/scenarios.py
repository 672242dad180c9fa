from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse

from mecgeo.analysis.planning import score
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Demand, Network, Places
from mecgeo.network.settings import Settings
from mecgeo.scenario import Scenario

HOSTILE = (
    "</script><b>bold</b>",
    "=1+1",
    "$x^$",
    "<r><t>rich</t></r>",
    "'@quoted",
    "<img src=x onerror=alert(1)>",
    "]]>&amp; {{ 7*7 }} %{x}",
    "007",
)


def _scenario(
    ids=12, columns=None, *, centre=(9.2, 45.5), servers=3, modelled=False, name="Town", lonlat=None
):
    """Scattered cells, each served by the nearest of the first few."""
    ids = tuple(f"c{n}" for n in range(ids)) if isinstance(ids, int) else tuple(ids)
    random = np.random.default_rng(0)
    scattered = centre + random.uniform(-0.05, 0.05, (len(ids), 2))
    lonlat = scattered if lonlat is None else np.array(lonlat, dtype=float)
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    shapes = build_shapes(shapely.points(lonlat))
    columns = pd.DataFrame(index=range(len(ids))) if columns is None else pd.DataFrame(columns)
    cells = Places(ids, shapes.lonlat, columns)
    amounts = random.integers(1, 9, (len(ids), len(ids))).astype(float)
    demand = Demand(sparse.csr_array(amounts + amounts.T), "From a table.", modelled, "calls")
    network = Network(name, cells, shapes.shapes, cells, demand)
    settings = Settings(servers=servers, capacity=0.1)
    nearest = network.distance[:, :servers].argmin(axis=1)
    return Scenario(network, settings, score(network, settings, nearest))


@pytest.fixture(scope="session")
def make_scenario():
    return _scenario


@pytest.fixture(scope="session")
def town():
    return _scenario(columns={"users": range(12), "note": list("abcdefghijkl")})


@pytest.fixture(scope="session")
def hostile():
    """Every id, name, column and warning looks like markup or a formula."""
    made = _scenario(HOSTILE, {"=name<i>": HOSTILE}, servers=len(HOSTILE), name=HOSTILE[0])
    demand = replace(made.network.demand, unit=HOSTILE[5], description=HOSTILE[2])
    return replace(made, network=replace(made.network, demand=demand, warnings=HOSTILE))
