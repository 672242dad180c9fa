"""Every view of a plan for workloads, against figures worked out by hand."""

import json
import math
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from mecgeo import export
from mecgeo.analysis.planning import score
from mecgeo.model import Phase
from mecgeo.network.network import Demand, Period
from mecgeo.network.settings import Rules, Settings
from mecgeo.scenario import Scenario
from mecgeo.views import charts, curves, heat, maps, text
from mecgeo.views.palette import server_colours

SETTINGS = Settings(2, 1000.0, "demand", rules=Rules(headroom=0.2, min_load=50))
NAMES = ("Harbour", "Mill", "Abbey", "Quay")


@pytest.fixture
def operator(network_at):
    """Harbour has 300 by day and 100 by night; Abbey 700 and 500. One handover in 4 crosses."""

    def make(handovers=True, periods=True):
        network = network_at([[9, 45], [9.1, 45], [9, 45.1], [9.12, 45.13]], list("abcd"))
        places = replace(network.cells, columns=pd.DataFrame({"name": NAMES}))
        workload = np.array([[100.0, 200, 300, 400], [60, 40, 300, 200]])[: 1 + periods]
        counts = np.diag([20.0, 10, 10], 1) * handovers
        labels = (Period("day", None), Period("night", None)) * periods
        matrix = sparse.csr_array(counts + counts.T)
        demand = Demand(matrix, "Given.", False, "Mbit/s", labels, workload)
        network = replace(network, cells=places, sites=places, demand=demand)
        plan = score(network, SETTINGS, np.array([0, 0, 2, 2]))
        phases = (Phase("k-median", plan.cost, 3.0, 0.1), Phase("refinement", plan.cost, 2.0, 0.1))
        plan = replace(plan, phases=phases)
        return network, plan, server_colours(network, plan)

    return make


def test_bars_show_the_peak_beside_the_mean_in_the_planners_unit(operator):
    figure = charts.load_bars(*operator(), settings=SETTINGS)
    mean, peak = figure.data[:2]
    assert (mean.name, mean.y, peak.name, peak.y) == ("Mean", (600, 200), "Peak", (700, 300))
    legend = {trace.name: trace.y[0] for trace in figure.data if trace.showlegend is not False}
    assert legend == {
        "Mean": None,
        "Peak": None,
        "Capacity": 1000,
        "Less 20% headroom": 800,
        "Minimum load": 50,
    }
    assert figure.layout.yaxis.title.text == "Load, Mbit/s"
    assert figure.layout.xaxis.ticktext == ("Abbey", "Harbour")
    assert "Peak 700 Mbit/s, in day" in peak.hovertext[0]


def test_the_day_shows_each_server_and_the_total(operator):
    network, plan, colours = operator()
    lines = charts.period_loads(network, plan, colours, settings=SETTINGS).data
    assert [(line.name, line.y) for line in lines[:2]] == [
        ("Harbour", (300, 100)),
        ("Abbey", (700, 500)),
    ]
    assert charts.period_backhaul(network, plan).data[0].y == (1000, 600)


def test_pair_traffic_is_drawn_in_the_unit_of_its_capacity(town):
    network, total = town.network, town.network.demand.total
    settings = replace(town.settings, capacity=200.0, capacity_unit="demand")
    plan = score(network, settings, town.plan.assignment)
    figure = charts.load_bars(network, plan, server_colours(network, plan), settings=settings)
    assert figure.data[0].y == pytest.approx(sorted(plan.loads * total, reverse=True))
    assert figure.data[1].y[0] == pytest.approx(200)
    assert figure.layout.yaxis.title.text == "Load, calls"


def test_the_map_speaks_of_workloads_handovers_and_names(operator):
    network, plan, colours = operator()
    options = maps.MapOptions(heat=True, period=1, chosen_site=0, traffic=((2, 0.25),))
    drawn = json.loads(maps.plan_map(network, plan, colours, options).to_json())
    rows = {layer["id"]: layer["data"] for layer in drawn["layers"]}
    assert rows["areas-0"][1]["t"].startswith("Cell Mill (b)\nWorkload 40 Mbit/s\nSite Harbour")
    assert "Load 500 Mbit/s\nCapacity 1,000 Mbit/s, 50.0% full" in rows["servers-0"][1]["t"]
    assert rows["arcs"][0]["t"] == "Handovers with site Abbey (c)\n25.0% of all handovers"
    assert heat.cell_demand(network).tolist() == [80, 120, 300, 300]


@pytest.mark.parametrize("handovers", [True, False])
@pytest.mark.parametrize("periods", [True, False])
@pytest.mark.slow
def test_no_picture_or_chart_speaks_of_backhaul(operator, handovers, periods):
    network, plan, _ = operator(handovers, periods)
    scenario = Scenario(network, SETTINGS, plan)
    svg = ElementTree.fromstring(export.render(scenario, "svg"))
    written = [each.text for each in svg.iterfind(".//{*}text")]
    assert {"Abbey · 700 of 1,000", f"Site · {'peak ' * periods}load, Mbit/s"} <= set(written)
    page = export.render(scenario, "html").decode().partition("</script>")[0]
    kml = export.render(scenario, "kml").decode()
    assert "Abbey (c)" in page and "<name>Abbey (c)</name>" in kml
    assert ("crossing handovers" in page.lower()) == handovers
    trade_off = curves.trade_off(network, [], [plan], 0, plan).to_json()
    assert "backhaul" not in " ".join([*written, page, kml, trade_off]).lower()


def test_a_study_is_in_the_networks_units(operator):
    table = pd.DataFrame({"servers": [2, 2], "capacity": [1000, math.inf], "cost": [0.2, 0.1]})
    figure = curves.study_lines(table, "servers", "cost", "capacity", network=operator()[0])
    assert [line.name.partition(": ")[2] for line in figure.data] == ["1,000 Mbit/s", "no limit"]
    assert figure.layout.yaxis.title.text == "Crossing handovers, % of all"


def test_a_studys_table_says_what_its_cost_is():
    table = pd.DataFrame({"servers": [2], "capacity": 9, "cost": 0.2, "max_distance": 4.0})
    assert curves.figures_in(table)["cost"] == "Backhaul"
    assert curves.figures_in(table.assign(cost_of="nothing")) == {
        "max_distance": "Longest distance"
    }
    table["cost_of"] = "crossing handovers"
    figure = curves.study_lines(table, "servers", "cost", "capacity")
    assert figure.layout.yaxis.title.text == "Crossing handovers, % of all"


def test_labels_fall_back_on_ids_where_names_are_missing_or_the_same(operator):
    names = pd.DataFrame({"name": ["Mill", None, "Mill", "Quay"]})
    places = replace(operator()[0].sites, columns=names)
    assert text.labels(places, range(4)) == ["a", "b", "c", "Quay"]
