"""Small networks with links, whose routes can be followed by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from mecgeo.analysis.planning import score
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Demand, Network, Period, Places
from mecgeo.network.settings import Settings
from mecgeo.network.transport.links import Links
from mecgeo.scenario import Scenario

SETTINGS = Settings(servers=2, capacity=np.inf, capacity_unit="demand")


def network_at(lonlat, workload, ids=None, names=None):
    """Cells that are also the sites, with a workload for each period."""
    shapes, workload = build_shapes(shapely.points(lonlat)), np.atleast_2d(workload).astype(float)
    ids = tuple(ids or (f"c{row}" for row in range(len(lonlat))))
    columns = pd.DataFrame({"name": names} if names else {}, index=range(len(ids)))
    cells = Places(ids, shapes.lonlat, columns)
    periods = tuple(Period(f"p{n}", None) for n in range(len(workload))) * (len(workload) > 1)
    none = sparse.csr_array((len(ids), len(ids)))
    demand = Demand(none, "Given.", False, "Mbit/s", periods, workload)
    return Network("Ring", cells, shapes.shapes, cells, demand)


def planned(network, assignment):
    return Scenario(network, SETTINGS, score(network, SETTINGS, np.array(assignment)))


def ring_of(east=9.0, ids="abcdefg", link_ids=("ab", "bc", "cd", "da", "ce", "ef")):
    """A ring a-b-c-d with a tail c-e-f, and g on a spur from f. a serves a to e, and f the rest."""
    lonlat = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (2, 1), (3, 1), (3, 0.4)]) / 10 + (east, 45)
    lonlat[:, 0] = (lonlat[:, 0] + 180) % 360 - 180
    workload = [[10, 20, 30, 10, 20, 5, 5], [10, 50, 10, 10, 10, 5, 5]]
    names = ["Abbey", "Bank", "Cross", "Dock", "Elm", "Ford", "Gate"]
    links = Links.of(
        lonlat[:6],
        [(0, 1), (2, 1), (2, 3), (3, 0), (2, 4), (4, 5)],
        km=[10, 10, 15, 15, 10, 10],
        ms=[0.2, 0.3, 0.5, 0.5, 1.0, 0.1],
        capacity=[60, 100, 40, np.inf, 100, 100],
        ids=link_ids,
        node_ids=ids[:6],
    )
    return planned(network_at(lonlat, workload, ids, names).with_links(links), [0] * 5 + [5] * 2)


def without(scenario, *link_ids):
    """The same plan on a network that lacks some links."""
    links = scenario.network.links
    rows = [row for row, name in enumerate(links.ids) if name not in link_ids]
    arrays = {name: getattr(links, name)[rows] for name in ("ends", "km", "ms", "capacity")}
    fewer = replace(links, ids=tuple(links.ids[row] for row in rows), **arrays)
    return planned(scenario.network.with_links(fewer), scenario.plan.assignment)
