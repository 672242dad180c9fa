"""The one ranking of failures: on the hardware that stands, and against networkx."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mecgeo
from mecgeo.analysis.failure import selection
from mecgeo.analysis.planning import problem_for
from mecgeo.model import evaluate, violations
from mecgeo.network.settings import Rules, Settings
from tests import fibre
from tests.analysis.test_links import random_plan
from tests.linked import ring_of

TRAFFIC = "traffic (Mbit/s)"


def places(lon, **more):
    return pd.DataFrame({"id": list(lon), "lon": list(lon.values()), "lat": 45.46, **more})


def three_sites(size=60, traffic=20, installed=(0, 0, 0), limits=99, **settings):
    """A and B are 1.6 km apart, and C is 6.2 km beyond B. Each has two cells."""
    lon = {"a1": 9.1, "a2": 9.101, "b1": 9.12, "b2": 9.121, "c1": 9.2, "c2": 9.201}
    scenario = mecgeo.Scenario.read(
        places(lon, limit=limits, **{TRAFFIC: traffic}),
        max_distance_column="limit",
        workload_column=TRAFFIC,
        candidates=places({"A": 9.1, "B": 9.12, "C": 9.2}, today=installed),
        installed_column="today",
        assignment=pd.DataFrame({"cell": list(lon), "server": list("AABBCC")}),
    )
    prices = mecgeo.Prices(site=100, sizes=[(size, 50)])
    return scenario.with_settings(capacity=200, prices=prices, **settings).score_today()


def found_for(scenario):
    return scenario.failures().results.failures


def test_backups_are_shared_out_over_the_hardware_that_the_bill_buys():
    found = found_for(three_sites())
    assert found.survives and found.short_of_hardware == 0
    assert sorted(found.without("A")[:2]) == [1, 2]
    assert found.table["peak_utilisation"].tolist() == pytest.approx([1, 1, 1])
    assert found.sites[["room", "more_needed"]].to_numpy().tolist() == [[60, 0]] * 3


def test_too_little_hardware_loses_traffic_and_each_site_is_told_what_it_needs():
    found = found_for(three_sites(size=50))
    assert found.ranking[["lost_traffic", "lacks"]].to_numpy().tolist() == [[40, "room"]] * 3
    assert found.sites["more_needed"].tolist() == [30, 30, 0]
    assert found.table["peak_utilisation"].max() == 0.8
    assert "would need 30 Mbit/s more at A, 30 Mbit/s more at B." in found.summary
    assert found_for(three_sites(size=50, installed=(80, 80, 0))).survives


def test_reach_is_told_from_room_and_the_backup_distance_counts():
    found = found_for(three_sites(size=80, traffic=[20] * 4 + [5, 5], max_distance=2))
    assert found.ranking.loc[0, ["failure", "lost_traffic", "lacks"]].tolist() == [
        "the servers at C",
        10,
        "reach",
    ]
    assert "backup distance: 6.34 km would do in every failure." in found.summary
    assert "lack room" not in found.summary
    further = three_sites(size=80, max_distance=2, backup_distance=6.34)
    assert found_for(further).survives


def test_each_cell_has_its_own_limit():
    found = found_for(three_sites(size=80, limits=[None] * 5 + [3]))
    assert found.table["unplaced"].tolist() == ["", "", "c2"]


@pytest.fixture(scope="module")
def two_sites():
    """m1 hangs off A. m2 is beside B, and has a slow line to A."""
    links = {"id": ["l1", "l2", "l3", "l4"], "from": ["m1", "A", "B", "m2"]}
    links |= {"to": ["A", "B", "m2", "A"], "latency_ms": [0.1, 0.1, 0.1, 5]}
    scenario = mecgeo.Scenario.read(
        places({"m1": 9.11, "m2": 9.19}, **{TRAFFIC: 10}),
        workload_column=TRAFFIC,
        candidates=places({"A": 9.1, "B": 9.2}),
        links=pd.DataFrame(links),
        latency=True,
        assignment=pd.DataFrame({"cell": ["m1", "m2"], "server": ["A", "B"]}),
    )
    return scenario.with_settings(capacity=100, max_distance=0.5).score_today().failures()


def test_a_cut_that_breaks_a_limit_is_flagged(two_sites):
    cut = two_sites.results.failures.outage("link", "l3")
    assert cut.table.loc[0, ["outcome", "new_distance"]].tolist() == ["too late", 5.1]
    assert "breaks the latency limit of 1 cell with 10 Mbit/s: m2" in cut.summary
    cuts = two_sites.link_cuts().results.link_cuts
    assert (cuts.worst, cuts.table["late_traffic"].tolist()) == ("l3", [10, 0])
    assert cuts.cut("l3").summary == cut.summary


def test_no_backup_runs_through_a_lost_building(two_sites):
    found = two_sites.results.failures
    assert found.outage("server", "A").table["outcome"].tolist() == ["moved"]
    assert found.outage("site", "A").table["outcome"].tolist() == ["cut off"]
    assert found.ranking["failure"].tolist()[2:] == [
        "link l3 (B – m2)",
        "1 spur",
        "the servers at A",
        "the servers at B",
    ]


def test_a_backup_is_chosen_that_outlasts_the_building():
    """For m, B is nearer than C, but only by way of A."""
    links = {"from": ["m", "A", "m", "b", "c"], "to": ["A", "B", "C", "B", "C"]}
    scenario = mecgeo.Scenario.read(
        places({"m": 9.11, "b": 9.21, "c": 9.01}, **{TRAFFIC: 10}),
        workload_column=TRAFFIC,
        candidates=places({"A": 9.1, "B": 9.2, "C": 9.0}),
        links=pd.DataFrame(links | {"latency_ms": [0.1, 0.1, 0.4, 0.1, 0.1]}),
        latency=True,
        assignment=pd.DataFrame({"cell": list("mbc"), "server": list("ABC")}),
    )
    found = found_for(scenario.with_settings(capacity=100, max_distance=1).score_today())
    assert found.outage("site", "A").table["new_server_id"].tolist() == ["C"]


def test_the_answer_is_the_same_after_saving_and_an_older_one_still_opens(two_sites, tmp_path):
    found = two_sites.results.failures
    older = mecgeo.Failures(found.network, found.settings, found.plan, found.table, found.backup)
    for each in (found, older):
        mecgeo.write(two_sites.with_result(each), tmp_path / "p.mecgeo")
        again = mecgeo.open_scenario(tmp_path / "p.mecgeo").results.failures
        assert again.summary == found.summary
        pd.testing.assert_frame_equal(again.ranking, found.ranking)
    mecgeo.write(two_sites, tmp_path / "f.xlsx")
    sheet = pd.read_excel(tmp_path / "f.xlsx", "failure ranking", engine="calamine")
    assert sheet["failure"].tolist() == found.ranking["failure"].tolist()


def test_links_in_one_duct_are_cut_together():
    ring = ring_of()
    risks = tuple(("duct",) * (name in ("ab", "da")) for name in ring.network.links.ids)
    network = ring.network.with_links(replace(ring.network.links, risks=risks))
    found = mecgeo.failures(network, ring.settings, ring.plan)
    duct = found.outage("risk", "duct")
    assert duct.table["new_server_id"].tolist() == ["f"] * 4
    assert found.ranking.query("kind == 'risk'")["moved_cells"].tolist() == [4]


def test_a_network_that_is_too_large_has_its_heaviest_tried_and_no_proof(monkeypatch):
    monkeypatch.setattr(selection, "MOST_SEARCH", 3 * 7)
    ring = ring_of()
    found = mecgeo.failures(ring.network, ring.settings, ring.plan)
    links = set(found.states.query("kind == 'link'")["failure_id"])
    assert links == {"ab", "ce", "spur to g"} and found.untried and not found.survives
    assert "survives the loss of any one site's servers." in found.verdict
    assert found.outage("link", "da").table["outcome"].tolist() == ["rerouted"]


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_with_its_own_backups_agrees_with_networkx_and_the_checker(seed):
    random, scenario = np.random.default_rng(seed), random_plan(seed)
    network, assignment = scenario.network, scenario.plan.assignment
    workload, sites, cells = network.demand.workload, scenario.plan.sites, np.arange(16)
    reach = network.distance[cells, assignment]
    rules = Rules(survive="server,site,link", backup_distance=reach[reach < np.inf].max() + 1e-6)
    capacity = scenario.plan.period_loads.max() * (1.1 if seed % 2 else 9)
    settings = Settings(capacity=capacity, capacity_unit="demand", rules=rules)
    problem = problem_for(network, settings, assignment)
    plan = evaluate(problem, assignment, backup := random.choice(sites, 16))
    found = mecgeo.failures(network, settings, plan)
    assert np.array_equal(found.backup, backup)
    loads = found.sites.filter(like="failure_load").max(axis=1)
    assert loads.tolist() == plan.failure_loads.tolist()
    said = " ".join(violations(problem, plan))
    assert ("capacity in a failure" in said) == found.sites["more_needed"].any()
    for load in loads[found.sites["more_needed"] > 0]:
        assert f"({problem.load_text(load)} against" in said
    ranking = found.ranking.query("kind != 'spurs'")
    assert ranking["traffic_at_risk"][ranking["lacks"] != ""].is_monotonic_decreasing
    states = found.states.set_index(["kind", "failure_id"])
    for (kind, row), (left, _) in fibre.states(problem).items():
        if kind == "server" and row not in sites:
            continue
        name = network.transport.ids[row] if kind == "link" else network.sites.ids[row]
        outage, near = found.outage(kind, name), left <= rules.backup_distance
        had = np.isfinite(reach) | ((kind == "server") & (assignment == row))
        lost = had & ~near[cells, assignment] & ~(near[cells, backup] & (backup != assignment))
        full = outage.cells[outage.lacks == "room"]
        troubled = outage.having("cut off", "too late")
        assert np.setdiff1d(troubled, full).tolist() == np.flatnonzero(lost).tolist()
        served = np.setdiff1d(outage.cells, outage.having("cut off"))
        table = outage.table.query("outcome != 'cut off'")
        assert table["new_distance"].tolist() == pytest.approx(
            left[cells, outage.assignment][served]
        )
        if len(outage.cells):
            at_risk = states["traffic_at_risk"][kind, name]
            assert at_risk == workload[:, troubled].sum(axis=1).max()
            over = outage.after.over & ~outage.before.over
            assert sorted(outage.overloaded) == np.flatnonzero(over).tolist()


def test_the_boards_spurs_are_one_line_below_the_core_links_that_break_a_limit(public_data):
    folder = public_data / "board"
    names = {"workload": "counters", "candidates": "exchanges", "links": "links"}
    files = {
        role: folder / f"{name}.csv" for role, name in (names | {"assignment": "today"}).items()
    }
    scenario = mecgeo.Scenario.read(
        folder / "sectors.csv", latency=True, max_distance_column="max_latency_ms", **files
    )
    found = found_for(scenario.score_today())
    ranking = found.ranking
    (spurs,) = ranking.index[ranking["kind"] == "spurs"]
    assert ranking["failure"][spurs] == "18 spurs"
    core = ranking[ranking["failure_id"].str.startswith("core") & (ranking["late_cells"] > 0)]
    assert len(core) and core.index.max() < spurs
    cut = found.outage("link", core["failure_id"].iloc[0]).table.query("outcome == 'too late'")
    assert (cut["new_latency_ms"] > cut["distance_limit"]).all()
    counters = pd.read_csv(files["workload"]).query("cell_id in @cut.cell_id")
    peak = counters.groupby("time")["Traffic (Mbit/s)"].sum().max()
    assert core["late_traffic"].iloc[0] == pytest.approx(peak)
