import numpy as np
import pytest

from mecgeo import export
from mecgeo.dashboard.frame import PAGES
from mecgeo.network.settings import Rules


def test_an_example_brings_its_own_settings(milan):
    milan.go("Data").set("example", "synthetic500").go("Plan")
    assert (len(milan.plan.assignment), milan.state.settings.capacity) == (500, 0.08)


def test_uploaded_demand_replaces_the_model_until_it_is_removed(town):
    assert not town.state.network.demand.modelled
    assert "Modelled demand" not in town.words("markdown")
    assert town.go("Data").click("Remove").state.network.demand.modelled


def test_a_bad_upload_keeps_the_plan(town):
    network, plan = town.state.network, town.plan
    town.go("Data").upload("upload-demand", "bad.csv", b"origin,destination,amount\nC01,C02,-4\n")
    assert "bad.csv" in town.words("error")
    assert town.go("Plan").plan is plan
    assert not town.go("Data").click("Discard the change").app.error
    assert town.state.network is network


def test_a_question_about_a_file_can_be_answered_under_the_message(milan):
    metres = b"id;x;y\na;652000;6862000\nb;653000;6863500\nc;655000;6861000\n"
    milan.go("Data").upload("upload-cells", "paris.csv", metres)
    assert "paris.csv" in milan.words("error")
    milan.set("asked-crs", "EPSG:2154")
    assert not milan.app.error
    assert milan.state.network.cells.lonlat[0] == pytest.approx([2.35, 48.86], abs=0.02)


def test_columns_and_the_gravity_model_can_be_overridden(milan):
    milan.go("Data").upload("upload-cells", "sites").set("option-id_column", "name")
    assert milan.state.network.cells.ids[0] == "Mast 01"
    demand = milan.set("option-gravity_inside", 0.5).state.network.demand
    assert demand.matrix.diagonal().sum() / demand.total == pytest.approx(0.5, abs=0.05)


def test_rules_come_and_go_with_the_candidates_file(town):
    rules = town.go("Data").upload("upload-candidates", "candidates").state.settings.rules
    assert (rules.fixed_sites, rules.forbidden_sites) == (("S01",), ("S24",))
    town.state.change(fixed_sites=("S01", "S05"))
    assert town.set("option-fixed_column", "(none)").state.settings.rules.fixed_sites == ("S05",)
    town.app.button("remove-candidates").click()
    assert town.run().state.settings.rules == Rules()


def test_the_first_plan_for_an_upload_is_not_held_by_our_capacity(milan):
    milan.go("Data").upload("upload-cells", "sites").go("Plan")
    assert (len(milan.plan.sites), milan.plan.cost_floor, milan.plan.overload) == (4, 0, 0)
    assert "starting values" in milan.words("caption")
    assert "bottleneck" not in milan.words("warning", "caption")
    assert milan.go("Data").set("example", "milan625").state.settings.capacity == 0.12
    assert "starting value" not in milan.words("caption")


def test_sites_outside_a_boundary_are_dropped_with_one_click(milan):
    west = b"""{"type": "Polygon", "coordinates":
        [[[8.9, 44.9], [9.15, 44.9], [9.15, 45.2], [8.9, 45.2], [8.9, 44.9]]]}"""
    milan.go("Data").upload("upload-cells", "s.csv", b"id,lon,lat\na,9,45\nb,9.1,45.1\nc,9.2,45\n")
    milan.upload("upload-boundary", "west.geojson", west)
    assert milan.app.toggle("option-exclude_outside").label in milan.words("warning")
    assert milan.set("option-exclude_outside", True).state.network.cells.ids == ("a", "b")


def test_kept_plans_are_scored_again_on_new_demand(town):
    kept = town.go("Compare").click("Keep").state.scenario.kept[0].plan
    again = town.go("Data").click("Remove").state.scenario.kept[0].plan
    assert np.array_equal(again.assignment, kept.assignment)
    assert again.cross_server != kept.cross_server
    assert town.set("example", "milan625").state.scenario.kept == ()
    assert "kept plan 'Plan 1' is left out" in town.words("toast")
    assert town.press("undo").state.scenario.kept[0].plan is again
    assert town.press("undo").state.scenario.kept[0].plan is kept
    assert [upload.name for upload in town.state.files.uploads("demand")] == ["demand.csv"]


def test_new_cells_can_shed_the_last_ones_demand(town):
    town.go("Data").upload("upload-cells", "other.csv", b"id,lon,lat\na,9,45\nb,9.1,45.1\n")
    assert "demand.csv" in town.words("error")
    assert town.click("Drop the earlier files").state.network.cells.ids == ("a", "b")


@pytest.mark.parametrize("cells", [1, 2, 3])
def test_every_page_copes_with_a_tiny_network(new_dashboard, cells):
    rows = ["id,lon,lat", "**a**,9,45", ":smile:,9.1,45", "=1+1,9,45.1"][: cells + 1]
    dashboard = new_dashboard().go("Data")
    dashboard.upload("upload-cells", "tiny.csv", "\n".join(rows).encode())
    assert len(dashboard.go("Plan").pick("cell:**a**").plan.sites) == min(cells, 2)
    for title in PAGES:
        assert not dashboard.go(title).app.error or (title, cells) == ("Failure", 1)


def test_two_hundred_small_servers(milan):
    points = np.random.default_rng(0).random((500, 2)) + np.array([9, 45])
    table = "lon,lat\n" + "\n".join(f"{lon},{lat}" for lon, lat in points)
    milan.go("Data").upload("upload-cells", "many.csv", table.encode())
    milan.set("servers", 200).set("capacity", 0.004).go("Plan")
    assert milan.plan.capacities.tolist() == [0.004] * 200


def test_a_scenario_reopens_to_the_same_state(town, new_dashboard):
    town.go("Rules").set("fixed_sites", ["C03"]).go("Compare").click("Keep")
    saved = town.go("Plan").pick("cell:C40").click("Move").state
    data = export.render(saved.scenario, "mecgeo")
    other = new_dashboard().go("Data").upload("scenario", "cut.mecgeo", data[:200])
    assert "cut.mecgeo" in other.words("error")
    opened = other.upload("scenario", "town.mecgeo", data).go("Plan").state
    assert opened.settings == saved.settings
    assert np.array_equal(other.plan.assignment, town.plan.assignment)
    assert [kept.name for kept in opened.scenario.kept] == ["Plan 1"]
