"""Designs that survive any cut on real networks, checked with networkx from the raw files."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mecgeo
from mecgeo.model import ImpossibleRulesError


def chosen(scenario):
    network, plan = scenario.network, scenario.plan
    sites = np.array(network.sites.ids)
    return pd.DataFrame(
        {"server": sites[plan.assignment], "backup": sites[plan.backup]}, network.cells.ids
    )


def serving_after_each_cut(graph, design, candidates, limit):
    """The site of each cell that still has a route to some candidate."""
    assert (design.server != design.backup).all() and design.backup.isin(design.server).all()
    for edge in [*graph.edges]:
        left = nx.restricted_view(graph, [], [edge]).copy()
        near = {
            site: nx.single_source_dijkstra_path_length(left, site, limit)
            for site in design.server.unique()
        }
        routed = {
            node for part in nx.connected_components(left) if part & candidates for node in part
        }
        serving = {}
        for cell, node, server, backup in design[["node", "server", "backup"]].itertuples():
            if node in routed:
                serving[cell] = server if node in near[server] else backup
                assert node in near[serving[cell]], (edge, cell)
        yield pd.Series(serving)


def test_germany50_with_its_demands_survives_any_cut(public_data):
    path = public_data / "transport" / "germany50.json"
    scenario = mecgeo.Scenario.read(path).with_settings(
        servers="fewest", max_distance=200, survive="link", backup_distance=300, effort=0.1
    )
    design = chosen(scenario.solve()).assign(node=lambda each: each.index)
    graph = nx.Graph()
    for edge in json.loads(path.read_text())["edges"]:
        graph.add_edge(str(edge["source"]), str(edge["target"]), weight=edge["dist"])
    assert not scenario.network.demand.modelled and design.server.nunique() == 8
    for cell, server in design.server.items():
        assert nx.dijkstra_path_length(graph, cell, server) <= 200
    after = [*serving_after_each_cut(graph, design, {*graph}, 300)]
    assert [len(each) for each in after] == [50] * 88
    assert any((each != design.server).any() for each in after)


def test_the_boards_case_survives_any_cut_at_the_least_backup_distance(public_data):
    board = public_data / "board"
    scenario = mecgeo.Scenario.read(
        board / "sectors.csv",
        workload=board / "counters.csv",
        candidates=board / "exchanges.csv",
        links=board / "links.csv",
        prices=board / "prices.toml",
        latency=True,
        max_distance_column="max_latency_ms",
        installed_column="hardware_today",
    ).with_settings(servers="fewest", headroom=0.2, survive="link", effort=0.1)
    with pytest.raises(ImpossibleRulesError, match=r"backup latency to at least 0\.5075"):
        scenario.with_settings(backup_distance=0.507).solve()
    sectors = pd.read_csv(board / "sectors.csv", index_col="cell_id")
    design = chosen(scenario.with_settings(backup_distance=0.508).solve()).assign(node=sectors.mast)
    links = pd.read_csv(board / "links.csv").rename(columns={"latency_ms": "weight"})
    graph = nx.from_pandas_edgelist(links, "A end", "Z end", "weight", nx.MultiGraph)
    capacity = pd.read_csv(board / "exchanges.csv", index_col="site_id").capacity
    counters = pd.read_csv(board / "counters.csv")
    traffic = counters.pivot(index="cell_id", columns="time", values="Traffic (Mbit/s)")

    def fullest(serving):
        return (traffic.groupby(serving).sum().max(axis=1) / capacity).max()

    for cell, server, _, node in design.itertuples():
        assert nx.dijkstra_path_length(graph, node, server) <= sectors.max_latency_ms[cell]
    assert fullest(design.server) <= 0.8
    after = [*serving_after_each_cut(graph, design, {*capacity.index}, 0.508)]
    assert len(after) == 207 and max(map(fullest, after)) <= 1
