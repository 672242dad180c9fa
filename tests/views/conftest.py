from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from mecgeo.model import evaluate
from mecgeo.network.demand.gravity import gravity_demand
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Network, Places
from mecgeo.network.problem import build_problem
from mecgeo.network.settings import Settings
from mecgeo.readers.examples import load_example


@pytest.fixture
def milan():
    return load_example("milan625")


@pytest.fixture
def plan_of():
    """Score an assignment, or serve each cell from the nearest of some sites."""

    def make(network, sites=None, assignment=None, **settings):
        if assignment is None:
            sites = np.array(sites)
            assignment = sites[network.distance[:, sites].argmin(axis=1)]
        return evaluate(build_problem(network, Settings(servers=1, **settings)), assignment)

    return make


@pytest.fixture
def network_at():
    """A network with modelled demand, and a cell and a candidate at each position."""

    def make(lonlat, ids=None):
        lonlat = np.array(lonlat, dtype=float)
        ids = tuple(ids or map(str, range(len(lonlat))))
        places = Places(ids, lonlat, pd.DataFrame(index=range(len(ids))))
        shapes = build_shapes(shapely.points(lonlat)).shapes
        return Network("test", places, shapes, places, gravity_demand(lonlat))

    return make


@pytest.fixture
def awkward(network_at):
    """Ids that markup, templates or deck.gl would take for their own."""
    ids = ["</script><b>", "@@=1+1", "%{x} $y$", "007"]
    network = network_at([[9, 45], [9.1, 45], [9, 45.1], [9.12, 45.13]], ids)
    return replace(network, demand=replace(network.demand, unit="<i>calls"))
