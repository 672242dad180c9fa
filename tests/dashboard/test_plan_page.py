import math
from dataclasses import replace

import numpy as np
import pytest

from mecgeo import read_files
from mecgeo.analysis.planning import make_plan
from mecgeo.dashboard import solving
from mecgeo.dashboard.frame import PAGES
from mecgeo.dashboard.panels import figures, proofs
from mecgeo.dashboard.widgets import runs
from mecgeo.network.settings import Settings
from mecgeo.solver import Bounds
from mecgeo.views import text


def test_opens_on_milan_refined_with_the_three_phase_figures(new_dashboard):
    dashboard = new_dashboard().run()
    state, plan = dashboard.state, dashboard.plan
    three_phase = make_plan(state.network, replace(state.settings, method="three-phase"))
    assert len(state.network.cells) == 625
    assert plan.method == "refined"
    assert dashboard.metrics()["Backhaul"] == text.percent(plan.cost)
    assert f"Three-phase alone: {text.percent(three_phase.cost)}" in dashboard.words("caption")
    assert "Rules" not in dashboard.words("markdown", "caption")
    assert plan.cost_floor < plan.cost < three_phase.cost and not dashboard.app.warning
    assert read_files("example:milan625")[1] == Settings(servers=10, capacity=0.05)


def test_a_utilisation_above_capacity_is_explained(milan):
    assert milan.set("capacity", 0.03).plan.peak_utilisation > 1.01
    assert "Load above 100% of capacity" in milan.words("caption")
    assert milan.set("capacity", 0.2).set("method", "random").plan.peak_utilisation < 1
    assert "Load above 100% of capacity" not in milan.words("caption")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("servers", 6),
        ("capacity", 0.08),
        ("epsilon", math.inf),
        ("kappa", 0.1),
        ("method", "random"),
        ("seed", 3),
    ],
)
def test_a_change_solves_again_as_python_would(milan, key, value):
    state = milan.set(key, value).state
    assert getattr(state.shown.settings, key) == value
    assert np.array_equal(
        milan.plan.assignment, make_plan(state.network, state.settings).assignment
    )


def test_exact_values_reach_the_sliders_and_units_convert(milan):
    milan.set("exact-servers", 37).set("exact-capacity", 0.0123)
    assert milan.app.select_slider("servers").value == 37
    assert milan.app.select_slider("capacity").value == 0.0123
    milan.set("capacity-unit", "demand")
    assert milan.state.settings.capacity == pytest.approx(0.0123 * milan.state.network.demand.total)
    assert milan.set("capacity", 0.02).plan.capacities == pytest.approx(0.02)
    assert milan.set("capacity-unit", "share").state.settings.capacity == 0.02


def test_bad_settings_keep_the_last_good_plan_and_say_so(milan):
    good = milan.plan
    milan.set("exact-capacity", 0.0)
    assert "capacity must be" in milan.words("error")
    assert "last good plan" in milan.words("error")
    assert milan.plan is good
    assert milan.click("Back to those settings").app.select_slider("capacity").value == 0.05
    assert not milan.app.error


def test_a_stopped_refinement_shows_the_three_phase_plan(milan, monkeypatch):
    def stop_when_refining(network, settings, **more):
        if settings.method == "refined":
            runs.remember(milan.state, ("plan", settings), runs.NoResult())
            solving.st.rerun()
        return make_plan(network, settings, **more)

    with monkeypatch.context() as patch:
        patch.setattr("mecgeo.analysis.planning.make_plan", stop_when_refining)
        milan.set("method", "refined")
    assert milan.plan.method == "three-phase"
    assert "Shown below is the three-phase plan" in milan.words("info")
    assert milan.click("Start again").plan.method == "refined"


def test_the_quick_plan_is_drawn_before_it_is_refined(town, monkeypatch):
    drawn = []
    monkeypatch.setattr(figures, "loads", lambda network, shown: drawn.append(shown.plan.method))
    town.set("servers", 7)
    assert drawn == ["three-phase", "refined"]
    assert town.state.steps[-1].name == "Change “Servers” from 4 to 7"


def test_bounds_wait_until_they_are_asked_for(milan):
    assert "best possible" not in milan.words("markdown")
    milan.app.session_state["bounds"] = True
    milan.app.session_state["all-servers"] = True
    assert "above the best possible" in milan.run().words("markdown")
    assert milan.app.dataframe[0].value["cells"].sum() == 625


def test_a_stopped_proof_leaves_its_bound_on_screen(town, monkeypatch):
    def stop(network, settings, plan, progress, on_bound, on_better):
        on_bound(Bounds(plan.cost - 0.0255, plan.spread / 1.0255))
        runs.remember(town.state, ("bounds", None, settings, plan), runs.NoResult())
        proofs.st.rerun()

    with monkeypatch.context() as patch:
        patch.setattr("mecgeo.scenario.scenario.prove_plan", stop)
        town.app.session_state["bounds"] = True
        assert "at most 2.6" in town.run().words("markdown")
    assert "Stopped" in town.words("info")


def test_the_basemap_follows_the_switch_and_the_environment(milan, monkeypatch):
    monkeypatch.delenv("MECGEO_BASEMAP", raising=False)
    assert milan.run().maps()[0]["mapStyle"].startswith("https://tiles.openfreemap.org/")
    assert "OpenStreetMap" in milan.words("caption")
    assert "mapProvider" not in milan.set("show-basemap", False).maps()[0]
    assert "OpenStreetMap" not in milan.words("caption")
    monkeypatch.setenv("MECGEO_BASEMAP", "http://127.0.0.1:1/style.json")
    assert milan.set("show-basemap", True).maps()[0]["mapStyle"].endswith(":1/style.json")
    monkeypatch.setenv("MECGEO_BASEMAP", "off")
    assert "mapProvider" not in milan.run().maps()[0]
    assert "Basemap" not in [toggle.label for toggle in milan.app.toggle]


def test_moving_cells_undoing_and_pinning(town):
    network, solved = town.state.network, town.plan
    cell = int(np.flatnonzero(solved.assignment == np.bincount(solved.assignment).argmax())[0])
    name = network.cells.ids[cell]
    town.pick(f"cell:{name}").click("Move")
    assert np.flatnonzero(town.plan.assignment != solved.assignment).tolist() == [cell]
    assert text.points(town.plan.cost - solved.cost) in town.words("info")
    assert town.click("Undo").plan is solved

    site = town.click("Move").plan.assignment[cell]
    town.click("Pin and re-solve")
    assert town.state.settings.rules.pinned == ((name, network.sites.ids[site]),)
    assert (town.plan.method, town.plan.assignment[cell]) == ("refined", site)
    assert town.click("Unpin").state.settings.rules.pinned == ()


def test_a_slider_does_not_lose_edits_for_good(town):
    edited = town.pick("cell:C01").click("Move").plan
    assert len(town.set("servers", 5).plan.sites) == 5
    assert town.click("Undo").plan is edited
    assert town.app.select_slider("servers").value == 4


def test_a_servers_last_cell_cannot_move(town):
    town.set("exact-servers", 80).pick("cell:C01").click("Move")
    assert len(town.plan.sites) == 80
    assert town.words("toast")


def test_the_choice_is_held_by_id_through_a_new_plan(town):
    town.pick("cell:C07").set("several", True).pick("cell:C09").set("servers", 6)
    assert town.state.map.cells == ("C07", "C09")
    assert town.pick("cell:C07").pick("cell:gone").state.map.cells == ("C09",)


def test_a_clicked_site_can_be_forbidden_and_fixed(town):
    site = int(town.plan.sites[0])
    town.pick(f"site:{town.state.network.sites.ids[site]}")
    assert any(layer["id"] == "arcs" and layer["data"] for layer in town.maps()[0]["layers"])
    assert site not in town.set("site-rule", "Forbidden").plan.sites
    assert site in town.set("site-rule", "Fixed").plan.sites


def test_settings_survive_every_page_and_modelled_demand_is_named(new_dashboard):
    dashboard = new_dashboard().go("Data").upload("upload-cells", "sites")
    dashboard.set("method", "three-phase").set("servers", 3)
    for title in PAGES:
        dashboard.go(title)
        assert not dashboard.app.error
        assert dashboard.app.select_slider("servers").value == 3
        assert len(dashboard.state.network.cells) == 80
        assert title == "Studies" or "Modelled demand" in dashboard.words("markdown")


def test_what_a_browser_remembers_is_bounded(town):
    town.set("method", "k-median")
    for seed in range(runs.MOST_OUTCOMES + 3):
        town.set("seed", seed)
    assert len(town.state.outcomes) == runs.MOST_OUTCOMES
