"""Latency, link loads and cuts: by hand on a ring, and against networkx on random graphs."""

from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import mecgeo
from mecgeo.analysis.failure import ranking
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.network.network import Demand, Period
from mecgeo.network.transport.links import Links
from tests.linked import network_at, planned, ring_of, without

RING = ring_of()


def test_latency_is_weighted_by_traffic_though_distances_are_in_km():
    found = mecgeo.latency(RING.network, RING.plan, 0.5)
    assert RING.network.distance_unit == "km"
    assert found.by_cell[:6] == pytest.approx([0, 0.2, 0.5, 0.5, 1.5, 0])
    assert found.share_within == pytest.approx(0.85)
    assert (found.percentile_95, found.worst, found.worst_cell) == (1.5, 1.5, "e")
    assert "The slowest cell is Elm (e), at 1.5 ms" in found.summary


@pytest.mark.parametrize(("far", "percentile"), [(5, 0.0), (6, 1.5), (0, 0.0)])
def test_the_percentile_leaves_out_a_twentieth_of_the_traffic_and_the_worst_nothing(
    far, percentile
):
    demand = replace(
        RING.network.demand, workload=np.array([[100.0 - far, 0, 0, 0, far, 0, 0]] * 2)
    )
    found = mecgeo.latency(replace(RING.network, demand=demand), RING.plan)
    assert (found.percentile_95, found.worst_cell) == (percentile, "e")


def test_a_cell_with_no_route_is_named_and_never_counts_as_served():
    broken = without(RING, "ce")
    found = mecgeo.latency(broken.network, broken.plan, 100)
    assert (found.no_route, found.worst, found.percentile_95) == (("e",), 0.5, np.inf)
    assert found.share_within == pytest.approx(0.85)
    said = [each.text for each in findings(broken.network, broken.settings, broken.plan)]
    assert "1 cell has no route to its server: Elm (e)." in said


@pytest.mark.parametrize("target", [0, -1, np.nan, np.inf, "1"])
def test_a_bad_target_is_refused(target):
    with pytest.raises(mecgeo.MecgeoError, match="latency target"):
        mecgeo.latency(RING.network, RING.plan, target)


@pytest.mark.parametrize("ask", [mecgeo.latency, mecgeo.link_cuts])
def test_a_network_without_links_is_told_how_to_give_them(town, ask):
    with pytest.raises(mecgeo.MecgeoError, match="--links"):
        ask(town.network, town.plan)


def test_each_link_peaks_in_its_own_period():
    table = link_loads(RING.network, RING.plan).table(np.arange(7)).set_index("link_id")
    assert table["peak_traffic"].tolist() == [70, 50, 0, 10, 20, 0, 5]
    assert table.loc["bc", ["mean_traffic", "peak_period", "cells"]].tolist() == [35, "p0", 2]
    assert table.index[table["over_capacity"]].tolist() == ["ab"]
    (said,) = [
        f.text for f in findings(RING.network, RING.settings, RING.plan) if f.kind == "links"
    ]
    assert "ab (Abbey – Bank) at 116.7%" in said
    assert "made with “Link limits”" in said


def test_a_pair_loads_the_routes_of_both_its_cells():
    def pairs(*entries):
        matrix = np.zeros((7, 7))
        for one, other, amount in entries:
            matrix[one, other] = matrix[other, one] = amount
        return sparse.csr_array(matrix)

    day, night = pairs((1, 2, 8), (3, 6, 4), (4, 4, 2)), pairs((3, 6, 6))
    periods = Period("day", day), Period("night", night)
    network = replace(RING.network, demand=Demand((day + night) / 2, "Given.", periods=periods))
    plan = planned(network, RING.plan.assignment).plan
    table = link_loads(network, plan).table(np.arange(7))
    assert table["peak_traffic"].tolist() == [18, 10, 0, 6, 2, 0, 6]
    carried = table["mean_traffic"] @ table["length_km"]
    assert carried == pytest.approx(plan.spread * network.demand.total)


def test_a_cut_on_the_ring_reroutes_and_one_on_the_tail_cuts_off():
    found = mecgeo.link_cuts(RING.network, RING.plan)
    assert found.table["link_id"].tolist() == ["ce", "ab", "bc", "da"]
    assert "cuts off 1 cell with 20 Mbit/s at peak: Elm (e). Of these, 1 could" in found.summary
    cut = found.cut("b,a")
    assert cut.table["cell_id"].tolist() == ["b", "c", "e"]
    assert cut.table["added_ms"].tolist() == pytest.approx([1.1, 0.5, 0.5])
    assert "+0.8 ms on average, and by +1.1 ms for Bank (b)" in cut.summary
    assert "1 link over capacity: cd (Cross – Dock) at 175.0%" in cut.summary
    assert "changes nothing" in found.cut("cd").summary
    assert found.cut("spur to g").cut_off
    with pytest.raises(mecgeo.MecgeoError, match="no link 'zz'"):
        found.cut("zz")


def test_a_plan_that_uses_no_link_has_no_worst_cut():
    found = mecgeo.link_cuts(RING.network, planned(RING.network, range(7)).plan)
    assert (found.worst, len(found.table)) == (None, 0)
    assert "no cut changes anything" in found.summary


def test_a_search_that_stops_early_says_so_and_misses_nobody_who_is_cut_off(monkeypatch):
    monkeypatch.setattr(ranking, "MOST_WORK", 1)
    found = mecgeo.link_cuts(RING.network, RING.plan)
    assert (found.table["link_id"].tolist(), found.untried) == (["ce"], 3)
    assert "The other 3 are not ranked" in found.summary


def random_plan(seed):
    """Parallel links, loops, links of no length and several pieces all turn up."""
    random = np.random.default_rng(seed)
    lonlat, count = random.uniform((9, 45), (9.5, 45.5), (16, 2)), random.integers(14, 30)
    ends = random.integers(0, 14, (count, 2))
    ends[-1] = ends[0]
    km, ms = random.uniform(1, 30, (2, count))
    km[1] = ms[1] = 0
    capacity = random.uniform(5, 40, count)
    links = Links.of(lonlat[:14], ends, km=km, ms=ms, capacity=capacity, latency=bool(seed % 2))
    network = network_at(lonlat, random.integers(0, 10, (3, 16))).with_links(links)
    return planned(network, random.choice(16, 3)[random.integers(0, 3, 16)])


def by_brute_force(scenario, cut=None):
    """Each cell's latency and each link's peak, from one networkx search for each cell."""
    transport, workload = scenario.network.transport, scenario.network.demand.workload
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(len(transport.lonlat)))
    for link, (one, other) in enumerate(transport.ends.tolist()):
        if link != cut:
            graph.add_edge(one, other, link, weight=transport.lengths[link])
    ms, loads, users = [], np.zeros((len(transport), 3)), np.zeros(len(transport))
    for cell, site in enumerate(scenario.plan.assignment):
        ends = transport.cell_nodes[cell], transport.site_nodes[site]
        if not nx.has_path(graph, *ends):
            ms.append(np.inf)
            continue
        path = pairwise(nx.dijkstra_path(graph, *ends))
        route = [min(graph[a][b], key=transport.lengths.__getitem__) for a, b in path]
        ms.append(transport.ms[route].sum())
        loads[route] += workload[:, cell]
        users[route] += 1
    return np.array(ms), loads.max(axis=1), users


@pytest.mark.parametrize("seed", range(24))
def test_every_cut_agrees_with_networkx(seed):
    scenario = random_plan(seed)
    network, transport = scenario.network, scenario.network.transport
    before, peak, users = by_brute_force(scenario)
    assert link_loads(network, scenario.plan).peak == pytest.approx(peak)
    found = mecgeo.link_cuts(network, scenario.plan)
    table = found.table.set_index("link_id")
    assert len(table) == ((users > 0) & (transport.kinds != "spur")).sum()
    assert (table["peak_traffic"] * (table["cut_off_cells"] > 0)).is_monotonic_decreasing
    for link, name in enumerate(transport.ids):
        after, new_peak, _ = by_brute_force(scenario, link)
        cut = found.cut(name)
        assert cut.after.routes.ms == pytest.approx(after)
        assert cut.after.peak == pytest.approx(new_peak)
        if name not in table.index:
            continue
        row, lost = table.loc[name], np.isinf(after) & np.isfinite(before)
        assert row["cut_off_cells"] == lost.sum()
        assert row["rerouted_cells"] == users[link] - lost.sum()
        newly = (new_peak > transport.capacity) & (peak <= transport.capacity)
        assert row["links_overloaded"] == newly.sum() == len(cut.overloaded)
        if not lost.any():
            added, weights = after[cut.cells] - before[cut.cells], network.demand.by_cell[cut.cells]
            assert row["max_added_ms"] == pytest.approx(added.max())
            assert row["mean_added_ms"] * weights.sum() == pytest.approx(added @ weights)


def test_an_inspected_cell_has_its_route_in_order():
    found = mecgeo.inspect_cell(RING.network, RING.plan, "Elm")
    assert found.route["link_id"].tolist() == ["ce", "bc", "ab"]
    assert (found.figures["latency_ms"], found.figures["hops"]) == (1.5, 3)


def test_a_verdicts_exception_is_the_worst_single_failure_and_not_their_sum():
    """Each of the seven cells is a candidate building. Bank has a mean of 35 of the 100 Mbit/s."""
    said = RING.with_settings(servers=7, survive="site").solve().verdict
    assert said.survives and "which can happen to 7 cells" in said.text
    assert "more than the 35.0% of the traffic that is lost with building Bank (b)." in said.text


def test_a_pair_is_lost_if_either_of_its_cells_is_cut_off():
    """Bank takes part in the pairs of 5 and 2, but not in that of 3."""
    pairs = sparse.csr_array(([5.0, 2.0, 3.0], ([0, 1, 4], [1, 2, 5])), (7, 7))
    network = replace(RING.network, demand=Demand(pairs + pairs.T, "Given."))
    asked = planned(network, RING.plan.assignment).with_settings(servers=7, survive="site")
    assert "70.0% of the traffic that is lost with building Bank (b)" in asked.solve().verdict.text


def test_a_limit_in_ms_is_called_a_latency():
    links = RING.network.links
    quickest = RING.network.with_links(replace(links, routing=replace(links.routing, latency=True)))
    asked = planned(quickest, RING.plan.assignment).with_settings(max_distance=0.05)
    with pytest.raises(mecgeo.MecgeoError, match=r"maximum latency above 0\.1 ms"):
        asked.with_settings(forbidden_sites=["e"]).solve()
