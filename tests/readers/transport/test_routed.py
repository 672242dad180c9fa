"""Distances follow the links whatever else changes, and gaps are never bridged unasked."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import pytest

from mecgeo import MecgeoError, Rules, Scenario, Settings, export, make_plan, read_files
from mecgeo.model import ImpossibleRulesError
from mecgeo.network import candidates
from mecgeo.readers import ReadOptions, read_inputs, with_named_sites
from tests.readers.samples import CELLS, features, read, said, upload

CHAIN = "from,to,km\n1,2,20\n2,3,15\n3,4,25\n4,5,12\n"
BROKEN = CHAIN.replace("3,4,25\n", "")
DISTANCES = "cell,site,km\n1,1,1\n2,1,2\n3,1,3\n4,1,4\n5,1,5\n"


def again(network, options=None, **files):
    given = {role: upload(text) for role, text in files.items()}
    return read_inputs(network, options=ReadOptions(**options or {}), **given).network


def test_spread_and_the_maximum_distance_follow_the_routes():
    network = read(links=CHAIN, workload="id,load\n1,1\n2,1\n3,1\n4,1\n5,1\n")
    settings = Settings(1, np.inf, "demand", method="k-median")
    assert make_plan(network, settings).spread == pytest.approx((35 + 15 + 25 + 37) / 5)
    with pytest.raises(MecgeoError, match="30 km"):
        make_plan(network, Settings(1, np.inf, "demand", rules=Rules(max_distance=30)))


def test_other_candidates_and_named_sites_are_reached_along_the_links(monkeypatch):
    moved = again(read(links=CHAIN), candidates="id,lon,lat\nS,9.21,45.47\n")
    assert moved.distance.ravel().tolist() == [72, 52, 37, 12, 0]
    monkeypatch.setattr(candidates, "ALL_UP_TO", 2)
    monkeypatch.setattr(candidates, "CHOSEN", 1)
    drawn = read(links=CHAIN)
    named = with_named_sites(drawn, ["1", "5"])
    assert len(drawn.sites) == 1
    assert named.distance[:, named.sites.index_of["1"]].tolist() == [0, 20, 35, 60, 72]


def test_drawn_candidates_cover_every_piece(monkeypatch):
    monkeypatch.setattr(candidates, "ALL_UP_TO", 2)
    monkeypatch.setattr(candidates, "CHOSEN", 1)
    network = read(links=BROKEN)
    assert len(network.sites) == 2 and np.isfinite(network.distance).any(axis=1).all()
    assert len(read(links=BROKEN, bridge_gaps=True).sites) == 1


def test_routes_lead_through_cells_that_are_left_out():
    busy = {"workload": "id,load\n1,1\n3,0\n5,1\n", "exclude_idle": True}
    assert read(links=CHAIN, **busy).distance.tolist() == [[0, 72], [72, 0]]
    later = again(read(links=CHAIN), {"exclude_idle": True}, workload=busy["workload"])
    assert later.distance.tolist() == [[0, 72], [72, 0]]
    south = features(("Polygon", [[[9, 45.4], [9.4, 45.4], [9.4, 45.48], [9, 45.48], [9, 45.4]]]))
    clipped = read(links="from,to\n1,2\n2,3\n3,4\n4,5\n", boundary=south, exclude_outside=True)
    assert clipped.distance[0, -1] == read(links="from,to\n1,2\n2,3\n3,4\n4,5\n").distance[0, -1]


def test_pieces_need_a_server_each_or_bridges():
    network = read(links=BROKEN)
    assert "2 separate pieces with no route" in said(network.warnings)
    assert "60.0% of the cells, but not 4, 5" in said(network.warnings)
    with pytest.raises(ImpossibleRulesError, match=r"at least 2 servers, not 1.*--bridge-gaps"):
        make_plan(network, Settings(1))
    plan = make_plan(network, Settings(2))
    assert len(set(plan.assignment[:3])) == len(set(plan.assignment[3:])) == 1
    bridged = again(network, {"bridge_gaps": True})
    assert np.isfinite(make_plan(bridged, Settings(1)).spread)
    assert len(bridged.warnings) == 1 and "joined as asked by 1 bridge" in bridged.warnings[0]


def test_a_cell_that_can_reach_no_candidate_is_named():
    network = read(links=BROKEN, candidates="id,lon,lat\nS,9.1,45.41\n")
    message = "2 cells can reach no candidate site along the links: Mast 4 (4), Mast 5 (5)"
    assert message in said(network.warnings)
    with pytest.raises(ImpossibleRulesError, match=re.escape(message)):
        make_plan(network, Settings(1))


def test_links_and_distances_exclude_each_other():
    with pytest.raises(MecgeoError, match="Give only one of the two"):
        read(links=CHAIN, distances=DISTANCES)
    table = again(read(links=CHAIN), distances=DISTANCES)
    assert table.transport is None and "Routes" not in said(table.notes)
    assert again(table, links=CHAIN).distance.ravel().tolist() == [0, 20, 35, 60, 72]
    with pytest.raises(MecgeoError, match=r"--latency\) needs a file of links"):
        read(latency=True)


def test_a_scenario_keeps_the_links_and_can_be_routed_another_way(tmp_path):
    network, _ = read_files(upload(CELLS), links=upload(CHAIN), hop_delay=1)
    path = tmp_path / "town.mecgeo"
    export.write(Scenario(network, Settings(2), make_plan(network, Settings(2))), path)
    np.testing.assert_array_equal(export.open_scenario(path).network.distance, network.distance)
    quick, _ = read_files(path, latency=True)
    assert quick.distance[0, 4] == pytest.approx(4 + 72 * 0.0049)
    assert "in km" not in said(note for note in quick.notes if note.startswith("Routes"))


@pytest.mark.parametrize("name", ["germany50", "Surfnet", "Garr201201"])
def test_backbones_match_networkx(public_data, name):
    path = public_data / "transport" / f"{name}.json"
    edges = json.loads(path.read_text())["edges"]
    graph = nx.Graph((str(e["source"]), str(e["target"]), {"km": e["dist"]}) for e in edges)
    for network, _ in (read_files(path), read_files(path, links=path)):
        expected = dict(nx.all_pairs_dijkstra_path_length(graph, weight="km"))
        table = [[expected[cell][site] for site in network.sites.ids] for cell in network.cells.ids]
        np.testing.assert_allclose(network.distance, table)


def test_germany50_solves_with_its_real_demands(public_data):
    path = public_data / "transport" / "germany50.json"
    network, settings = read_files(path)
    plan = make_plan(network, Settings(5, capacity=1.0))
    server = dict(zip(network.cells.ids, plan.assignment, strict=True))
    demands = json.loads(path.read_text())["graph"]["demands"]
    crossing = [v for a, row in demands.items() for b, v in row.items() if server[a] != server[b]]
    assert (network.demand.modelled, network.demand.total, settings.servers) == (False, 2365, 10)
    assert plan.cost == pytest.approx(sum(crossing) / 2365)


@pytest.mark.slow
def test_manhattan_matches_networkx(public_data):
    points, edges = (public_data / "transport" / f"manhattan-{n}.csv" for n in ("points", "edges"))
    network, _ = read_files(points, links=edges, x_column="column 3", y_column="column 2")
    at = pd.read_csv(points, names=["id", "lat", "lon"], index_col="id")
    ends = pd.read_csv(edges, names=["id", "a", "b"])
    one, other = at.loc[ends.a], at.loc[ends.b]
    km = pyproj.Geod(ellps="WGS84").inv(one.lon, one.lat, other.lon, other.lat)[2] / 1000
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(ends.a.map(str), ends.b.map(str), km, strict=True))
    for column in range(0, len(network.sites), 20):
        expected = nx.single_source_dijkstra_path_length(graph, network.sites.ids[column])
        found = network.distance[:, column]
        np.testing.assert_allclose(found, [expected[cell] for cell in network.cells.ids], rtol=2e-4)


@pytest.mark.slow
def test_the_dutch_links_load_and_their_gaps_are_reported(public_data):
    sites, links = (public_data / "transport" / f"dutch-{n}.csv" for n in ("sites", "links"))
    network, settings = read_files(sites, links=links)
    assert f"{network.transport.piece_count:,} separate pieces" in said(network.warnings)
    assert network.transport.piece_count > 1_000 and "bridge" not in network.transport.kinds
    with pytest.raises(ImpossibleRulesError, match="--bridge-gaps"):
        make_plan(network, settings)
