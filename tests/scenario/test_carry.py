"""What a planner has set, when the files change."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mecgeo import Scenario
from mecgeo.analysis.planning import score
from mecgeo.network.settings import Rules, Settings
from mecgeo.scenario import NamedPlan
from mecgeo.scenario.carry import Carry
from tests.dashboard import sheets

PAIRS = np.array([0, 0, 2, 2, 4, 4])
SHEET = sheets.sectors(6, 6000)


def kept(network, name, assignment=PAIRS, **rules):
    settings = Settings(3, 1.0, rules=Rules(**rules))
    return NamedPlan(name, settings, replace(score(network, settings, assignment), method="edited"))


def carried(what, given, before, after):
    warnings = []
    return getattr(Carry(before, after), what)(given, warnings.append), warnings


def sheet_in(unit, factor=1.0, sheet=SHEET):
    column = f"Traffic ({unit})"
    cells = sheet.assign(**{column: sheet[sheets.TRAFFIC] * factor}).drop(columns=sheets.TRAFFIC)
    return {"cells": cells, "workload_column": column}


def read(**more):
    return Scenario.read(SHEET, workload_column=sheets.TRAFFIC, **more)


def test_cells_and_sites_are_matched_by_id_in_any_order(street):
    after = replace(
        street, cells=street.cells.take(range(5, -1, -1)), sites=street.sites.take([2, 4, 0])
    )
    assert after.sites.ids_at(Carry(street, after).assignment(PAIRS)) == list("EECCAA")


def test_a_kept_plan_keeps_its_method_and_is_scored_on_the_new_demand(street):
    matrix = street.demand.matrix.copy()
    matrix[2, 5] = matrix[5, 2] = 130
    after = replace(street, demand=replace(street.demand, matrix=matrix))
    (named,), warnings = carried("plans", [kept(street, "a")], street, after)
    assert (named.plan.method, warnings) == ("edited", [])
    assert named.plan.cost == pytest.approx((4 + 6 + 130) / 200)


def test_only_what_is_served_from_a_lost_site_is_left_out(street):
    on_f = np.array([0, 0, 2, 2, 5, 5])
    plans = kept(street, "a"), kept(street, "b", on_f), kept(street, "c", forbidden_sites=("F",))
    after = replace(street, sites=street.sites.take(range(5)))
    plans, (warning,) = carried("plans", plans, street, after)
    assert [each.name for each in plans] == ["a", "c"]
    assert warning.startswith("The kept plan 'b' is left out")


def test_nothing_is_carried_to_other_cells(street):
    after = replace(street, cells=replace(street.cells, ids=tuple("abcdeg")))
    plans, (warning,) = carried("plans", [kept(street, "a"), kept(street, "b")], street, after)
    assert not plans and warning.startswith("The kept plans 'a', 'b' are left out")


def test_capacities_keep_their_meaning_when_the_kind_of_traffic_changes(street, busy_street):
    """All workload is 95 Mbit/s."""
    shares = Settings(capacity=0.4, rules=Rules(site_capacities=(("A", 0.2),)))
    amounts, (warning,) = carried("settings", shares, street, busy_street)
    assert amounts == Settings(10, 38.0, "demand", rules=Rules(site_capacities=(("A", 19.0),)))
    assert "40% of all demand is now 38 Mbit/s" in warning
    assert carried("settings", amounts, street, busy_street)[0] == amounts

    ruled = Settings(3, 60.0, rules=Rules(headroom=0.2))
    back, (lifted, unit) = carried("settings", ruled, busy_street, street)
    assert back == Settings(3, 60.0, "demand")
    assert "“Headroom”" in lifted and "were given in Mbit/s" in unit


@pytest.mark.parametrize(
    ("unit", "factor"), [("Mbit/s", 1), ("Mbps", 1), ("Gbit/s", 1e-3), ("kB/s", 125)]
)
def test_amounts_are_converted_to_the_new_unit(unit, factor):
    before = read()
    site = before.network.sites.ids[0]
    asked = {"site_capacities": {site: 2000.0}, "min_load": 400.0, "headroom": 0.2}
    before = before.with_settings(servers=2, capacity=10_000, max_spread=9.0, **asked)
    before = before.solve().keep("two")
    after = before.with_files(**sheet_in(unit, factor))
    for settings in (after.settings, after.kept[0].settings):
        assert (settings.capacity, settings.rules.min_load) == (10_000 * factor, 400 * factor)
        assert settings.rules.site_capacities == ((site, 2000 * factor),)
        assert (settings.rules.headroom, settings.max_spread) == (0.2, 9.0)
    assert after.kept[0].plan.peak_utilisation == pytest.approx(before.plan.peak_utilisation)
    assert len(after.notices) == (factor != 1)


def test_a_rate_is_not_taken_as_a_volume():
    after = read().with_settings(capacity=10_000).with_files(**sheet_in("GB"))
    assert after.settings.capacity == math.inf and "capacity" in after.starting_values
    assert "10,000 Mbit/s has no meaning for these workloads in GB" in after.notices[0]


def test_a_starting_share_gives_way_to_workloads_without_a_word():
    after = Scenario.read(SHEET).with_files(workload_column=sheets.TRAFFIC)
    assert (after.settings.capacity, after.notices) == (math.inf, ())
    typed = Scenario.read(SHEET).with_settings(capacity=0.05)
    after = typed.with_files(workload_column=sheets.TRAFFIC)
    assert after.settings.capacity == pytest.approx(0.05 * SHEET[sheets.TRAFFIC].sum())


def test_a_limit_in_km_is_not_taken_as_ms(street):
    settings, timed = Settings(rules=Rules(max_distance=8.0)), replace(street, distance_unit="ms")
    after, (warning,) = carried("settings", settings, street, timed)
    assert after.rules.max_distance is None and "8 km" in warning


def test_a_rule_stays_only_with_its_place():
    first, second, *_, last = (before := read()).network.sites.ids
    changed = SHEET.iloc[:-3].copy()
    changed.loc[:2, "Lat"] += 0.1
    before = before.with_settings(servers=3, fixed_sites=[first, second, last], contiguous=True)
    after = before.with_files(cells=changed)
    assert after.settings.rules == Rules(fixed_sites=(second,), contiguous=True)
    assert f"{first}, {last}" in after.notices[0]


def test_a_files_rules_come_and_go_with_it_but_not_those_that_were_lifted():
    sites = SHEET.iloc[::3][["Site ID", "Lat", "Lon"]].assign(capacity=2500.0)
    sites["fixed"] = ["yes", "yes", *["no"] * 4]
    one, two, three, *_ = sites["Site ID"]
    scenario = Scenario.read(SHEET, candidates=sites).with_settings(fixed_sites=[two, three])
    scenario = scenario.with_files(workload_column=sheets.TRAFFIC)
    assert set(scenario.settings.rules.fixed_sites) == {two, three}
    assert {each for _, each in scenario.settings.rules.site_capacities} == {2500}

    rules = scenario.with_files(**sheet_in("Gbit/s", 1e-3)).settings.rules
    assert {each for _, each in rules.site_capacities} == {2.5}
    rules = scenario.with_files(candidates=sites.assign(capacity=3000.0)).settings.rules
    assert set(rules.fixed_sites) == {one, two, three}
    assert {each for _, each in rules.site_capacities} == {3000}
    rules = scenario.with_files(candidates=sites[["Site ID", "Lat", "Lon"]]).settings.rules
    assert rules == Rules(fixed_sites=(three,))


def test_a_cell_keeps_its_id_when_counters_name_it_in_two_parts():
    before = read(assignment="TAC")
    cells, sites = before.network.cells.ids, before.network.sites.ids
    before = before.with_settings(fixed_sites=[sites[1]], pinned={cells[4]: sites[1]})
    counters = SHEET[["Site ID", "Sector"]].assign(**{"Load (Mbit/s)": np.arange(18.0) + 1})
    assert Scenario.read(SHEET, workload=counters).network.cells.ids != cells

    after = before.with_files(workload=counters.iloc[::-1])
    assert (after.network.cells.ids, after.notices) == (cells, before.notices)
    assert after.network.demand.by_cell.tolist() == list(range(1, 19))
    assert after.settings.rules == before.settings.rules
    assert after.baseline.tolist() == before.baseline.tolist()
    assert after.with_files(cells=SHEET.copy()).network.cells.ids == cells


def test_a_real_operators_cells_keep_their_ids(public_data):
    folder = public_data / "operator"
    before = Scenario.read(folder / "cells.xlsx", assignment="TAC")
    downlink = "小区PDCP层所发送的下行数据的总吞吐量 (比特)"
    loaded = before.with_files(workload=folder / "kpi.xlsx", workload_column=downlink)
    after = loaded.with_files(handovers=folder / "handovers.xlsx", amount_column="HOATT")
    assert before.network.cells.ids == loaded.network.cells.ids == after.network.cells.ids
    assert after.baseline is not None and after.network.demand.matrix.nnz


def test_a_corrected_sheet_gives_its_own_grouping():
    before = read(assignment="TAC")
    corrected = SHEET.assign(TAC=np.repeat([7100, 7101], 9))
    after = before.with_files(cells=corrected)
    assert pd.factorize(after.baseline)[0].tolist() == [0] * 9 + [1] * 9
    without = before.with_files(cells=SHEET.drop(columns="TAC"))
    assert without.baseline is None and "Today's assignment is left out" in without.notices[-1]


def test_a_delay_changes_nothing_in_a_plan_by_km():
    solved = Scenario.read("example:fibre").with_settings(method="k-median").solve()
    edited = solved.move([solved.network.cells.ids[0]], solved.servers["server_id"].iloc[-1])
    after = edited.with_files(hop_delay=0.5)
    assert after.network.links.routing.hop_delay == 0.5
    assert after.plan is edited.plan and after.settings == edited.settings
    assert after.with_files(latency=True).plan is None
