"""The switch for surviving a failure, and all that follows from it on screen."""

import pytest

from mecgeo.dashboard.panels.resilience import SWITCH
from tests.backed_up import FILES
from tests.dashboard.conftest import Dashboard


@pytest.fixture
def row():
    dashboard = Dashboard().go("Data").set("method", "three-phase")
    dashboard.upload("upload-cells", "cells.csv", FILES["cells.csv"])
    dashboard.state.change(effort=0.05, servers="fewest")
    return dashboard.upload("upload-candidates", "sites.csv", FILES["sites.csv"])


def test_likely_columns_are_offered_and_never_assumed(row):
    assert (row.state.network.limit_column, row.state.network.installed_column) == (None, None)
    row.press("offer-installed_column-installed").press("offer-max_distance_column-max_km")
    network = row.state.network
    assert (network.installed.tolist(), network.own_limits[0]) == ([50, 0, 0], 40)
    assert not [each for each in row.app.button if (each.key or "").startswith("offer-")]
    assert row.click("Undo").state.network.limit_column is None


def test_one_switch_gives_backups_a_verdict_and_what_they_add(row):
    row.go("Rules").set("survive", True).go("Plan")
    assert "This plan survives the loss of any one site" in row.words("success")
    assert "Resilience adds 1 site" in row.words("markdown")
    (marks,) = [each for each in row.charts()[0]["data"] if each.get("name") == "Worst failure"]
    assert sorted(marks["y"]) == sorted(row.plan.failure_loads)
    backup = row.state.scenario.cells["backup_id"][0]
    assert f"Its backup is {backup}, " in row.pick("cell:c0").words("markdown")
    assert "in its worst failure" in row.pick(f"site:{backup}").words("markdown")
    assert row.click("Undo").plan.backup is None
    assert "survives" not in row.words("success")


def test_the_sizing_form_has_the_switch_for_its_own_question(row):
    (switch,) = [each for each in row.go("Sizing").app.toggle if each.label == SWITCH]
    switch.set_value(True)
    row.click("Find the fewest servers")
    assert "This plan survives" in row.words("success")
    assert "Resilience adds 1 site" in row.words("markdown")
    assert row.state.settings.rules.survive == ""
    row.click("Make this the current plan")
    assert (row.state.settings.rules.survive, len(row.plan.sites)) == ("server", 3)


def test_links_add_buildings_cuts_and_limits(row):
    row.upload("upload-links", "links.csv", FILES["links.csv"]).go("Rules")
    row.set("survive", True).set("survive-site", True).set("survive-link", True)
    rules = row.set("backup-distance", 30).set("link_limits", True).state.settings.rules
    assert (rules.survive, rules.backup_distance, rules.link_limits) == ("site,link", 30, True)
    assert "with its links, or the cut of any one link" in row.words("success")
    assert row.set("survive", False).state.settings.rules.survive == "link"


def test_todays_network_gets_backups_and_a_verdict(row):
    servers = b"\n".join(line.rpartition(b",")[0] for line in FILES["plan.csv"].split())
    row.go("Rules").set("survive", True).go("Today's plan")
    row.upload("upload-assignment", "today.csv", servers)
    assert "This plan survives" in row.words("success")
