"""Write the sample uploads in data/templates: `python data/make_templates.py [FOLDER]`.

They describe two made-up networks. No site, name or amount is real.
"""

import json
import sys
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from mecgeo.model import Floats, Ints
from mecgeo.network.candidates import spread_out
from mecgeo.network.examples.operator import operator_tables
from mecgeo.network.geometry.projection import LocalProjection
from mecgeo.readers.examples import load_example
from mecgeo.resources import DATA

CELLS, CANDIDATES, SERVERS, CALLS = 80, 24, 10, 2_500
TOWN = LocalProjection((10.33, 44.80))
# The operator's buildings, each under a mast: the hubs of the core ring, then one on each ring.
EXCHANGES = {
    "Cathedral": "East 9",
    "Station": "North 20",
    "Market": "Northwest 23",
    "Hospital": "Southwest 13",
    "Campus": "Southeast 11",
    "Arena": "Southeast 19",
    "Airport": "Northeast 64",
    "Brewery": "North 54",
    "Mill": "West 65",
    "Quarry": "Southwest 47",
    "Vineyard": "South 71",
    "Depot": "Southeast 61",
}


def write_templates(folder: Path) -> None:
    """Write all the files, the same on every run. The prices are written by hand, and copied."""
    random = np.random.RandomState(1)
    turn = np.arange(CELLS) * np.pi * (3 - np.sqrt(5))
    out = ((np.arange(CELLS) + 0.5) / CELLS) ** 0.7
    xy = _town(turn, out) + random.normal(0, 130, (CELLS, 2))
    users = (random.lognormal(0, 0.3, CELLS) * (1500 - 900 * out)).astype(np.int64)
    ids = np.array([f"C{number:02}" for number in range(1, CELLS + 1)])
    calls = _calls(random, xy, users, offices=1 - out)
    calls[["origin", "destination"]] = ids[calls[["origin", "destination"]]]
    rows = spread_out(TOWN.inverse(xy), users.astype(float), CANDIDATES, seed=0)
    site_xy = xy[rows] + random.normal(0, 60, (CANDIDATES, 2))
    today = np.r_[0, random.choice(np.arange(1, CANDIDATES - 1), SERVERS - 1, replace=False)]
    candidates = _candidates(site_xy)
    servers = candidates["id"].to_numpy()[today[cdist(xy, site_xy[today]).argmin(axis=1)]]
    tables = {
        "demand": _counted(calls, ["origin", "destination"]),
        "demand-by-hour": _counted(calls, ["time", "origin", "destination"]),
        "candidates": candidates,
        "assignment": pd.DataFrame({"cell_id": ids, "server_id": servers}),
        **_operator(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    (folder / "prices.toml").write_bytes((DATA / "templates" / "prices.toml").read_bytes())
    sites = [
        _feature("Point", position, id=str(cell), name=f"Mast {cell[1:]}", users=int(count))
        for cell, position, count in zip(ids, _degrees(xy), users, strict=True)
    ]
    rim = _degrees(_town(np.arange(48) * np.pi / 24, np.full(48, 1.12)))
    _write_geojson(folder / "sites.geojson", sites)
    _write_geojson(
        folder / "boundary.geojson", [_feature("Polygon", [[*rim, rim[0]]], name="Town")]
    )


def _operator() -> dict[str, pd.DataFrame]:
    """The operator example, as its exports would be."""
    defined = tomllib.loads((DATA / "examples" / "operator.toml").read_text(encoding="utf-8"))
    cells, times, workload, handovers = operator_tables(**defined["operator"])
    ids, moves = cells["cell_id"].to_numpy(), handovers.tocoo()
    counters = {"time": np.repeat(times, len(ids)), "cell_id": np.tile(ids, len(times))}
    pairs = {"source_cell": ids[moves.row], "target_cell": ids[moves.col]}
    return {
        "sectors": cells,
        "workload": pd.DataFrame(counters | {"traffic (Mbit/s)": workload.ravel()}),
        "handovers": pd.DataFrame(pairs | {"handovers": moves.data.astype(np.int64)}),
        "links": _links(),
        "exchanges": _exchanges(cells),
    }


def _exchanges(cells: pd.DataFrame) -> pd.DataFrame:
    """The first has a large server already."""
    masts = cells.groupby("site_name").first().loc[list(EXCHANGES.values())]
    ids = [f"EX{number:02}" for number in range(1, len(masts) + 1)]
    table = masts.assign(site_id=ids, name=list(EXCHANGES))[["site_id", "name", "lon", "lat"]]
    return table.assign(**{"installed (Gbit/s)": [10] + [0] * (len(masts) - 1)})


def _links() -> pd.DataFrame:
    """The fibre example's links, which name their masts as the sectors' column does."""
    network = load_example("fibre")
    links, masts = network.links, network.sites
    assert links is not None
    one, other = np.array(masts.names)[masts.rows_of(links.node_ids)][links.ends].T
    measures = {"length (km)": links.km, "capacity (Gbit/s)": links.capacity}
    return pd.DataFrame({"link_id": links.ids, "from_site": one, "to_site": other} | measures)


def _town(turn: Floats, out: Floats) -> Floats:
    """Metres from the centre, where `out` is 1 on the town's uneven rim."""
    radius = out * (4200 + 450 * np.sin(3 * turn) + 250 * np.cos(5 * turn))
    return np.column_stack([1.2 * radius * np.cos(turn), radius * np.sin(turn)])


def _calls(random: np.random.RandomState, xy: Floats, users: Ints, offices: Floats) -> pd.DataFrame:
    odds = np.outer(users, users) / np.maximum(cdist(xy, xy), 600) ** 2
    pair = random.choice(odds.size, CALLS, p=odds.ravel() / odds.sum())
    origin, destination = np.divmod(pair, CELLS)
    at_work = random.rand(CALLS) < offices[origin]
    hour = np.where(at_work, random.normal(12, 3, CALLS), random.normal(20, 4, CALLS)) % 24
    time = [f"2025-03-04T{int(each):02}:00" for each in hour]
    return pd.DataFrame({"time": time, "origin": origin, "destination": destination})


def _counted(calls: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    return calls.groupby(by).size().reset_index(name="amount")


def _candidates(xy: Floats) -> pd.DataFrame:
    """The first site has a large server already, and the last is ruled out."""
    numbers = np.arange(1, CANDIDATES + 1)
    table = pd.DataFrame(_degrees(xy), columns=["lon", "lat"])
    table.insert(0, "id", [f"S{number:02}" for number in numbers])
    table.insert(1, "name", [f"Exchange {number}" for number in numbers])
    return table.assign(
        fixed=np.where(numbers == 1, "yes", "no"),
        forbidden=np.where(numbers == CANDIDATES, "yes", "no"),
        capacity=np.where(numbers == 1, 0.1, np.nan),
    )


def _degrees(xy: Floats) -> list[list[float]]:
    return TOWN.inverse(xy).round(5).tolist()


def _feature(kind: str, coordinates: Any, **properties: object) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _write_geojson(path: Path, features: list[dict[str, Any]]) -> None:
    lines = ",\n".join(json.dumps(feature) for feature in features)
    text = f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
    path.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_templates(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "templates")
