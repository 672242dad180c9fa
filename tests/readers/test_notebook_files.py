"""Files as pandas writes them, and values as a notebook holds them."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest

import mecgeo
from mecgeo.scenario import open_scenario

IDS = ["a", "b", "c", "d"]
AMOUNTS = np.array([[1.0, 2, 0, 3], [0, 0, 4, 5], [6, 0, 0, 7], [0, 8, 9, 0]])
UNDIRECTED = AMOUNTS + AMOUNTS.T - np.diag(AMOUNTS.diagonal())


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(ids=IDS, **files):
    cells = pd.DataFrame({"id": ids, "lon": [9.1, 9.2, 9.3, 9.4], "lat": 45})
    cells.to_csv("cells.csv", index=False)
    return mecgeo.read_files("cells.csv", **files)[0]


def long(ids=IDS, names=("origin", "destination")):
    return pd.DataFrame(AMOUNTS, ids, ids).stack().rename_axis(names).rename("amount")


def test_merged_cells_fill_their_rows():
    long().to_excel("demand.xlsx")
    network = read(demand="demand.xlsx")
    assert (network.demand.matrix.toarray() == UNDIRECTED).all()
    assert 'merged cells, such as "a" in row 2' in network.warnings[0]


@pytest.mark.parametrize("name", [None, "cell"])
def test_a_matrix_in_parquet_has_its_ids_in_the_index(name):
    pd.DataFrame(AMOUNTS, IDS, IDS).rename_axis(name).iloc[::-1].to_parquet("demand.parquet")
    assert (read(demand="demand.parquet").demand.matrix.toarray() == UNDIRECTED).all()


@pytest.mark.parametrize("names", [("origin", "destination"), ("one", "other")])
@pytest.mark.parametrize("spelling", ["1001-2-{}", "10:2{}"])
def test_ids_may_look_like_times(spelling, names):
    ids = [spelling.format(n) for n in range(4)]
    long(ids, names).to_csv("demand.csv")
    assert (read(ids, demand="demand.csv").demand.matrix.toarray() == UNDIRECTED).all()


@pytest.mark.parametrize("first", [0, 1])
def test_counting_from_another_start_is_pointed_out(first):
    long(range(first, first + 4)).to_csv("demand.csv")
    other = range(1 - first, 5 - first)
    with_less = pd.read_csv("demand.csv").assign(amount=[1] * 5 + [99] + [1] * 10)
    with_less.to_csv("demand.csv", index=False)
    assert f"count cells from {first}" in read(other, demand="demand.csv").warnings[0]


@pytest.mark.parametrize("turned", [False, True])
def test_distances_run_either_way_where_sites_and_cells_share_numbers(turned):
    pd.DataFrame({"id": [1, 2], "lon": [9.15, 9.35], "lat": 45}).to_csv("sites.csv", index=False)
    table = pd.DataFrame(AMOUNTS[:, :2] + 0.5, [1, 2, 3, 4], [1, 2])
    (table.T if turned else table).to_csv("ms.csv")
    network = read([1, 2, 3, 4], candidates="sites.csv", distances="ms.csv")
    assert (network.distance == table.to_numpy()).all()


@pytest.mark.parametrize("crs", [32632, pyproj.CRS(32632)])
def test_a_crs_may_be_a_number_or_an_object(crs):
    pd.DataFrame({"x": [500_000], "y": [5_000_000]}).to_csv("cells.csv", index=False)
    network, _ = mecgeo.read_files("cells.csv", crs=crs)
    assert network.cells.lonlat[0] == pytest.approx([9, 45.1535], abs=1e-4)


@pytest.mark.parametrize(
    "frame", [long().reset_index(), long().to_frame(), pd.DataFrame(AMOUNTS, IDS, IDS)]
)
def test_a_frame_reads_as_its_file_would(frame):
    before = frame.copy()
    assert (read(demand=frame).demand.matrix.toarray() == UNDIRECTED).all()
    assert frame.equals(before)


def test_a_scenario_takes_workloads_and_keeps_its_candidates():
    path = Path(__file__).parents[1] / "scenario" / "version-1.mecgeo"
    saved = open_scenario(path)
    counters = pd.DataFrame({"cell": saved.network.cells.ids, "Mbit/s": 2.0})
    network, settings = mecgeo.read_files(path, workload=counters)
    assert network.demand.total == 2 * len(network.cells)
    assert network.sites.ids == saved.network.sites.ids
    assert (settings.servers, settings.capacity_unit) == (saved.settings.servers, "demand")


def test_cells_and_workloads_may_be_frames():
    points = gpd.points_from_xy([500_000, 501_000], [5_000_000] * 2, crs=32632)
    cells = gpd.GeoDataFrame({"mixed": [1, "x"]}, geometry=points).set_axis(["a", "b"])
    counters = pd.DataFrame({"cell": ["b", "a"], "Mbit/s": [2.5, 4]})
    network, _ = mecgeo.read_files(cells.rename_axis("id"), workload=counters)
    assert network.cells.lonlat[0] == pytest.approx([9, 45.1535], abs=1e-4)
    assert network.demand.workload.tolist() == [[4, 2.5]]
    with pytest.raises(mecgeo.MecgeoError, match="not a dict"):
        mecgeo.read_files({"id": [1]})


@pytest.mark.parametrize(("typed", "capacity"), [({"capacity": 0.05}, 0.05), ({}, np.inf)])
def test_a_typed_capacity_that_equals_the_default_is_an_amount_of_workload(typed, capacity):
    cells = pd.DataFrame({"lon": [9.1, 9.2, 9.3, 9.4], "lat": 45.5, "Erlang": [0.02, 0.021] * 2})
    network, settings = mecgeo.read_files(
        cells, workload_column="Erlang", settings=mecgeo.Settings(servers="fewest", **typed)
    )
    assert (settings.capacity, settings.capacity_unit) == (capacity, "demand")
    assert any("no limit" in note for note in network.notes) == (not typed)
