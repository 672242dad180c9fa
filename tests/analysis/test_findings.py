import math
from dataclasses import replace

import pytest

from mecgeo.analysis.planning import make_plan, score
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.tables import period_load_table, period_table
from mecgeo.network.network import Period
from mecgeo.network.settings import Rules, Settings, label
from mecgeo.readers.examples import load_example

PAIRS = [0, 0, 2, 2, 5, 5]


def said(network, settings, assignment):
    plan = score(network, settings, assignment)
    return {finding.kind: finding.text for finding in findings(network, settings, plan)}


@pytest.mark.parametrize(
    ("settings", "assignment", "kind", "words"),
    [
        (Settings(capacity=0.1), PAIRS, "bottleneck", "below 70.0%"),
        (Settings(capacity=0.21), PAIRS, "bottleneck", "leave 37.0% backhaul, against 40.0%"),
        (Settings(capacity=0.4), [0, 0, 2, 2, 2, 2], "overload", "36.0% of all traffic"),
        (Settings(capacity=0.6), [0, 2, 2, 2, 2, 2], "idle", "1 of 2 sites sits nearly idle"),
        (Settings(capacity=0.6), [0, 0, 5, 3, 5, 5], "pieces", "F has 2"),
        (Settings(capacity=0.4, rules=Rules(("B",))), PAIRS, "rules", "without a server: B"),
    ],
)
def test_findings(street, settings, assignment, kind, words):
    assert words in said(street, settings, assignment)[kind]


@pytest.mark.parametrize("capacity", [0.4, math.inf])
def test_a_sound_plan_needs_no_words(street, capacity):
    assert said(street, Settings(capacity=capacity), PAIRS) == {}


def test_fewer_servers_would_do_where_capacity_is_ample():
    network, settings = load_example("synthetic500"), Settings(capacity=0.08, epsilon=math.inf)
    found = said(network, settings, make_plan(network, settings).assignment)
    assert "with 4 instead of 10" in found["fewer"]


def test_periods_add_up_to_the_plan(milan_plan):
    daily = load_example("milan625-daily")
    plan = score(daily, Settings(), milan_plan.assignment)
    table, loads = period_table(daily, plan), period_load_table(daily, plan)
    means = table["weight"] @ table[["demand", "cost", "cross_server", "overload"]]
    assert means.tolist() == pytest.approx([1, plan.cost, plan.cross_server, plan.overload])
    by_server = loads.groupby("server_id", sort=False)["load"].mean()
    assert by_server.tolist() == pytest.approx(plan.loads)

    noon = loads["load"][loads["period"] == "12:00"]
    assert table["cost"][12] == pytest.approx(table["demand"][12] - noon.clip(upper=0.05).sum())
    assert table["demand"][3] < 0.2 * table["demand"][12]
    peak = table["period"][table["cost"].idxmax()]
    assert peak in said(daily, Settings(), plan.assignment)["peak"]


def test_a_server_that_the_rules_need_is_not_called_spare(street):
    assignment = [0, 2, 2, 2, 2, 2]
    heavy = replace(street, demand=replace(street.demand, matrix=street.demand.matrix.power(2)))
    assert "fewer" in said(heavy, Settings(capacity=1), assignment)
    for rules in (Rules(fixed_sites=("A",)), Rules(max_distance=3)):
        assert "fewer" not in said(heavy, Settings(capacity=1, rules=rules), assignment)


def test_steady_demand_is_one_period(milan, milan_plan):
    assert period_table(milan, milan_plan)["cost"].tolist() == [pytest.approx(milan_plan.cost)]


def test_the_worst_period_is_a_share_of_its_own_demand(street):
    matrix = street.demand.matrix
    periods = (Period("rush", matrix * 3, 1.0), Period("calm", matrix / 3, 3.0))
    daily = replace(street, demand=replace(street.demand, periods=periods))
    text = said(daily, Settings(capacity=0.1), PAIRS)["peak"]
    assert "rush, when demand is 3 times its mean: 90.0% of it" in text


def test_a_fixed_site_that_a_new_server_bypasses_is_pointed_out(street):
    matrix = street.demand.matrix.copy()
    matrix[5, 5] = 0.01
    sites = replace(street.sites, lonlat=street.sites.lonlat.copy())
    sites.lonlat[3] = 2.1, 0
    network = replace(street, sites=sites, demand=replace(street.demand, matrix=matrix))
    settings = Settings(capacity=1, rules=Rules(fixed_sites=("D",)))
    text = said(network, settings, [2, 2, 2, 2, 2, 3])["bypassed"]
    assert (
        "site D serves next to nothing (1 cell), while a new server stands beside it at C" in text
    )
    assert "bypassed" not in said(network, settings, [0, 0, 0, 0, 0, 3])
    assert "bypassed" not in said(network, settings, [2, 2, 2, 3, 3, 3])


def test_advice_names_a_control_by_its_label(street):
    assert f"“{label('capacity')}”" in said(street, Settings(capacity=0.1), PAIRS)["bottleneck"]
