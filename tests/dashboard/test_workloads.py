"""The pages with an operator's sheet, checked against the sheet's own numbers."""

import numpy as np
import pytest

from mecgeo import export
from mecgeo.dashboard.frame import PAGES
from mecgeo.readers.examples import EXAMPLES
from tests.dashboard import sheets

SHEET = sheets.sectors(24, 20_000)


def loads(dashboard, sheet=SHEET):
    return sheet[sheets.TRAFFIC].groupby(dashboard.plan.assignment).sum()


def upload(dashboard, sheet):
    return dashboard.go("Data").upload("upload-cells", "sheet.csv", sheets.csv(sheet))


def fill(dashboard, name, value):
    (field,) = [each for each in dashboard.app.text_input if f"sizing-{name}" in each.key]
    field.set_value(str(value))


def test_a_traffic_column_is_the_workload_and_gravity_is_one_click_away(operator):
    capacity = operator.state.settings.capacity
    figures = operator.metrics()
    assert list(figures) == ["Servers", "Peak utilisation", "Mean distance", "Longest distance"]
    assert figures["Peak utilisation"] == f"{loads(operator).max() / capacity:.1%}"
    assert f"**{sheets.TRAFFIC}** is each cell's workload" in operator.go("Data").words("markdown")
    assert not operator.click("Use the gravity model instead").go("Plan").plan.workloads
    assert operator.plan.cost_floor == 0
    assert operator.go("Data").press("other-traffic").go("Plan").plan.workloads


def test_a_starting_capacity_follows_the_servers_until_it_is_set(operator):
    assert "starting values" in operator.words("caption")
    for servers in (6, 1):
        operator.set("servers", servers)
        assert 0.5 < loads(operator).max() / operator.state.settings.capacity <= 0.8
    operator.set("servers", 6).set("capacity", 6000.0).set("servers", 2)
    assert "starting value" not in operator.words("caption")
    assert "at least 4 servers" in operator.words("error")
    assert len(operator.click("Use as few servers as fit").plan.sites) == 4
    assert loads(operator).max() <= 6000


@pytest.mark.parametrize("gravity", [False, True])
def test_a_typed_capacity_keeps_its_amount_when_the_traffic_doubles(operator, gravity):
    if gravity:
        operator.go("Data").click("Use the gravity model instead").set("capacity-unit", "demand")
    operator.set("exact-capacity", 10_000.0).go("Rules").set("max-distance", 15.0)
    doubled = SHEET.assign(**{sheets.TRAFFIC: 2 * SHEET[sheets.TRAFFIC]})
    plan = upload(operator, doubled).go("Plan").plan
    assert plan.workloads is not gravity
    assert plan.capacities * operator.state.network.demand.load_scale == pytest.approx(10_000)
    assert operator.state.settings.rules.max_distance == 15
    assert any(
        "10,000" in each.replace("\\", "")
        for each in operator.app.select_slider("capacity").options
    )


def test_a_capacity_in_another_unit_is_not_carried_over(operator):
    operator.set("exact-capacity", 10_000.0)
    upload(operator, SHEET.rename(columns={sheets.TRAFFIC: "Traffic (GB)"}))
    assert "10,000 Mbit/s" in operator.words("toast")
    assert "capacity" in operator.state.scenario.starting_values


def test_sizing_names_the_fewest_sites_and_one_click_uses_them(operator):
    assert not operator.go("Sizing").app.success
    fill(operator, "capacity", 7500.0)
    fill(operator, "headroom", 20.0)
    fill(operator, "distance", 12.0)
    assert "4 servers: that is proven" in operator.click("Find the fewest servers").words("success")
    names = [server.partition(" (")[0] for server in operator.text_table()]
    assert len(names) == 4 and set(names) < set(SHEET["Site name"])
    operator.click("Make this the current plan").go("Plan")
    assert len(loads(operator)) == 4
    assert loads(operator).max() <= 6000
    assert operator.app.select_slider("servers").value == "fewest"
    assert operator.set("fewest", False).state.settings.servers == 4


@pytest.mark.parametrize("handovers", [False, True])
@pytest.mark.parametrize("periods", [False, True])
def test_every_page_works_in_a_scenario_with_the_fewest_servers(
    operator, new_dashboard, handovers, periods
):
    network = upload(operator, sheets.sectors(24, 20_000, cell_ids=True)).state.network
    if handovers:
        operator.upload("upload-handovers", "handovers.csv", sheets.handovers(network))
    if periods:
        operator.upload("upload-workload", "counters.csv", sheets.hourly(network))
    state = operator.set("exact-capacity", 6000.0).set("fewest", True).go("Plan").state
    assert ("Crossing handovers" in operator.metrics()) is handovers
    assert (len(state.network.cells), len(state.network.demand.periods)) == (72, 4 * periods)
    state.change(effort=0.1)
    data = export.render(operator.run().state.scenario, "mecgeo")
    other = new_dashboard().go("Data").upload("scenario", "saved.mecgeo", data)
    other.go("Today's plan").click("Start from the current plan").set("max-moves", 3)
    for title in PAGES:
        assert other.go(title).words("error") == ""
        assert "backhaul" not in other.words("markdown", "caption", "info", "warning").lower()
    other.app.session_state["bounds"] = other.app.session_state["all-servers"] = True
    site = network.sites.ids[other.plan.sites[0]]
    assert "Mbit/s" in other.go("Plan").pick(f"site:{site}").words("markdown")
    assert "workload is" in other.pick(f"cell:{network.cells.ids[0]}").words("markdown")
    other.app.session_state["trade-off-tab"] = "Methods against capacity"
    assert other.go("Trade-off").charts()
    assert other.state.settings.servers == "fewest"


def test_idle_cells_can_be_left_out_and_rules_on_the_others_stay(operator):
    sheet = SHEET.copy()
    sheet.loc[:5, sheets.TRAFFIC] = 0
    site = upload(operator, sheet).state.network.sites.ids[-1]
    operator.go("Rules").set("fixed_sites", [site]).go("Data").set("option-exclude_idle", True)
    assert len(operator.state.network.cells) == len(sheet) - 6
    assert operator.state.settings.rules.fixed_sites == (site,)


def test_a_tracking_area_is_todays_assignment(operator):
    baseline = operator.go("Today's plan").set("baseline-column", "TAC").state.scenario.baseline
    assert SHEET.groupby(baseline)["TAC"].nunique().tolist() == [1] * 4
    assert operator.words("warning") == ""


def test_a_forbidden_mast_has_no_server_on_any_sector(operator):
    sites = operator.state.network.sites
    taken = operator.plan.sites[0]
    operator.go("Rules").set("forbidden_sites", [sites.ids[taken]])
    assert not (sites.lonlat[operator.plan.sites] == sites.lonlat[taken]).all(axis=1).any()


def test_headroom_minimum_load_and_masts_are_rules(operator):
    operator.set("servers", 4).set("capacity", 8000.0).go("Rules")
    operator.set("headroom", 30.0).set("min_load", 4500.0)
    assert loads(operator).between(4500, 5600).all()
    assert np.ptp(operator.plan.assignment.reshape(-1, 3), axis=1).max() == 0
    assert operator.set("split_masts", True).state.shown.settings.rules.split_masts is True


def test_a_move_takes_the_whole_mast(operator):
    before = operator.plan.assignment
    operator.pick(f"cell:{operator.state.network.cells.ids[4]}").click("Move")
    assert np.flatnonzero(operator.plan.assignment != before).tolist() == [3, 4, 5]
    assert "peak utilisation by" in operator.words("info")


def test_find_takes_names(operator):
    names = operator.state.network.sites.names
    served = names[operator.plan.sites[0]]
    assert f"Site {served}" in operator.set("find", served.lower()).words("markdown")
    other = next(name for name in names if name not in {names[s] for s in operator.plan.sites})
    assert len(operator.set("find", other).state.map.cells) == 3
    assert "Several places match" in operator.set("find", "Farm").words("toast")
    assert "No cell or site" in operator.set("find", "Valley").words("toast")


def test_the_operator_example_has_workloads_and_handovers(milan):
    name = next(name for name in EXAMPLES if name.startswith("operator"))
    milan.go("Data").set("example", name).go("Plan")
    assert "Crossing handovers" in milan.metrics()
    assert milan.plan.peak_utilisation <= 1
    assert "Modelled" in milan.words("markdown")


def test_a_sites_name_stays_text_in_the_sizing_table(new_dashboard):
    sheet = SHEET.assign(**{"Site name": "<b>&" + SHEET["Site name"]})
    page = new_dashboard().go("Data").upload("upload-cells", "sheet.csv", sheets.csv(sheet))
    page.set("exact-capacity", 12_000.0).go("Sizing")
    assert [server[:4] for server in page.text_table()] == ["<b>&"] * 2
