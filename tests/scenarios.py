from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import sparse

from mecgeo.analysis.planning import score
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Demand, Network, Places
from mecgeo.network.settings import Settings
from mecgeo.readers import Upload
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


def _upload(name, header, rows):
    return Upload(name, "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode())


def counters(factor=1):
    """Of eight cells in a row, which add up to 360 Mbit/s."""
    rows = [(f"c{n}", factor * 10 * (n + 1)) for n in range(8)]
    return _upload("counters.csv", "cell,traffic (Mbit/s)", rows)


def _answered():
    cells = [(f"c{n}", f"Mast {n}", 9 + n / 100, 45, "WE"[n // 4]) for n in range(8)]
    sites = [("A", 9.005, 45.01, "yes"), ("B", 9.035, 45.01, "no"), ("C", 9.065, 45.01, "no")]
    ring = ["A", "c0", "c1", "c2", "c3", "c4", "c5", "c6", "c7", "C", "B", "A"]
    handovers = [(f"c{n}", f"c{n + 1}", 1 + 9 * (n % 3 > 0)) for n in range(7)]
    forecast = [(f"c{n}", 20 * (n + 1), 30 * (n + 1)) for n in range(8)]
    scenario = Scenario.read(
        _upload("cells.csv", "id,name,lon,lat,area", cells),
        workload=counters(),
        candidates=_upload("sites.csv", "id,lon,lat,fixed", sites),
        links=_upload("links.csv", "from,to", pairwise(ring)),
        handovers=_upload("handovers.csv", "from,to,handovers", handovers),
        prices=Upload(
            "p.toml", b'site = 900\ntransport = 1\nsizes = [[400, 50]]\ncurrency = "EUR"'
        ),
        assignment="area",
    )
    scenario = scenario.with_settings(servers=2, effort=0.05).sweep("servers")
    safe = scenario.with_settings(survive="server").solve().resilience()
    scenario = scenario.with_result(safe.results.resilience)
    scenario = scenario.with_files(workload=counters(2)).solve().keep("two").move("Mast 7", "A")
    scenario = scenario.roll_out(_upload("forecast.csv", "cell,2030,2031", forecast))
    scenario = (
        scenario.alternatives()
        .price_curve()
        .within_budget(5000)
        .frontier()
        .size(capacities=[400, 800])
    )
    return (
        scenario.coverage_curve(max_distance=3.0).failures().link_cuts().bounds(of_all_plans=True)
    )


@pytest.fixture(scope="session")
def answered():
    """A scenario with a result of every kind. Its sweep and its resilience are stale."""
    return _answered()
