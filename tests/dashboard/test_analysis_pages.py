import numpy as np
import pytest

from mecgeo import export
from mecgeo.dashboard.pages import trade_off
from mecgeo.model import pieces
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.study import run_study


def test_trade_off_marks_baselines_and_its_knee_can_be_used(town):
    (figure,) = town.go("Trade-off").charts()
    traces = {trace["name"]: trace for trace in figure["data"]}
    assert traces.keys() >= {"three-phase", "refined", "random", "k-median", "fm-hungarian"}
    assert town.click("Use the knee").go("Plan").plan.cost == traces["Knee"]["y"][0]
    spread, epsilon = town.plan.spread, town.app.select_slider("epsilon").value
    assert spread <= (1 + epsilon) * town.set("method", "k-median").plan.spread


def test_the_band_of_what_is_impossible_lies_under_the_frontier(town):
    (figure,) = town.go("Trade-off").click("Shade what is proven impossible").charts()
    traces = {trace["name"]: trace for trace in figure["data"]}
    band, plans = traces["Proven impossible"], traces["refined"]
    assert band["y"][0] > band["y"][-1]
    assert (np.interp(plans["x"], band["x"], band["y"]) <= np.array(plans["y"]) + 1e-3).all()


def test_a_stopped_band_says_so_and_can_be_finished(town, monkeypatch):
    def stop(problem, spreads, progress, on_bound):
        on_bound(np.zeros(len(spreads)))
        trade_off.st.rerun()

    with monkeypatch.context() as patch:
        patch.setattr("mecgeo.solver.cost_curve", stop)
        town.go("Trade-off").click("Shade what is proven impossible")
    assert "stopped early" in town.words("caption")
    town.click("Shade what is proven impossible")
    assert "stopped early" not in town.words("caption")
    assert town.state.scenario.results.frontier.impossible[1].all()


@pytest.mark.parametrize("method", ["refined", "three-phase"])
def test_trade_off_draws_the_chosen_method_first(town, monkeypatch, method):
    drawn = []
    monkeypatch.setattr(
        trade_off, "chart", lambda figure, *_, **__: drawn.append({t.name for t in figure.data})
    )
    town.set("effort", 0.1).set("method", method).go("Trade-off")
    assert [names & {"refined", "three-phase"} for names in drawn] == [
        {method},
        {"refined", "three-phase"},
    ]


def test_trade_off_asks_before_it_changes_the_method(town):
    town.set("effort", 0.1).set("method", "three-phase").go("Trade-off").click("Use the knee")
    assert town.state.settings.method == "three-phase"
    assert "another method: Refined" in town.words("info")
    assert not town.click("Cancel").app.info
    town.click("Use the knee").click("Switch method and use it")
    assert (town.state.settings.method, len(town.app.info)) == ("refined", 0)
    assert town.click("Undo").state.settings.method == "three-phase"


@pytest.mark.parametrize("rule", [{"contiguous": True}, {"max_distance": 50.0}])
def test_trade_off_draws_under_rules_that_baselines_cannot_keep(town, rule):
    town.state.change(effort=0.1, **rule)
    (figure,) = town.go("Trade-off").charts()
    assert {trace["name"] for trace in figure["data"] if trace["x"]} >= {"refined", "three-phase"}
    assert not town.app.error
    assert "not shown (random, fm-hungarian)" in town.words("caption")


def test_an_empty_compare_page_offers_the_papers_plan(town):
    town.go("Compare").click("The paper's plan")
    assert (town.state.scenario.kept[0].plan.method, town.plan.method) == ("three-phase", "refined")
    assert len(town.maps()) == 2


def test_any_cell_can_be_named_as_a_site(new_dashboard, monkeypatch):
    monkeypatch.setattr("mecgeo.network.candidates.ALL_UP_TO", 20)
    monkeypatch.setattr("mecgeo.network.candidates.CHOSEN", 12)
    town = new_dashboard().go("Data").upload("upload-cells", "sites").go("Rules")
    cells, drawn = town.state.network.cells, town.state.network.sites.ids
    row = next(row for row, cell in enumerate(cells.ids) if cell not in drawn)
    town.set("fixed_sites", [cells.names[row]])
    assert cells.ids[row] in town.state.network.sites.ids_at(town.plan.sites)
    assert "no such" in town.set("forbidden_sites", ["no such"]).words("toast")
    town.go("Data").set("option-gravity_inside", 0.5).go("Plan")
    assert cells.ids[row] in town.state.network.sites.ids_at(town.plan.sites)


def test_the_papers_charts_have_every_method(town):
    town.app.session_state["trade-off-tab"] = "Methods against capacity"
    assert [len(figure["data"]) for figure in town.go("Trade-off").charts()] == [5, 5, 5]


def test_rules_are_kept(town):
    sites, cells = town.state.network.sites.index_of, town.state.network.cells.index_of
    town.go("Rules").set("fixed_sites", ["C64"]).set("forbidden_sites", ["C01"])
    town.app.multiselect("capacity-sites").set_value(["C64"])
    town.fill("capacity-of", 20.0)
    town.click("Set capacity")
    town.app.multiselect("pin-cells").set_value(["C10"])
    town.app.selectbox("pin-site").set_value("C11")
    plan = town.click("Pin").set("contiguous", True).plan
    assert plan.capacities[plan.sites == sites["C64"]].tolist() == [0.2]
    assert sites["C01"] not in plan.sites
    assert plan.assignment[cells["C10"]] == sites["C11"]
    assert pieces(town.state.network.adjacency, plan.assignment).max() == 1
    assert town.set("pinned", []).state.settings.rules.pinned == ()


def test_impossible_rules_keep_the_last_good_plan(town):
    good = town.plan
    town.go("Rules").set("max-distance", 0.01)
    assert "last good plan" in town.words("error")
    assert town.go("Plan").plan is good
    assert "Last good plan" in town.words("markdown")
    assert not town.go("Rules").click("Lift the limit").app.error


def test_compare_lists_the_differences(town):
    town.go("Compare").app.text_input("plan-name").set_value("**four**")
    town.click("Keep").set("servers", 6)
    assert town.text_table()["Servers"] == ["4", "6", "+2"]
    moves = town.app.dataframe[0].value
    assert moves.shape[1] == 5 and moves["to_server_id"].str.startswith("Mast").all()
    assert len(town.maps()) == 2
    assert len(town.click("Make current").plan.sites) == 4
    assert town.click("Remove").state.scenario.kept == ()


def test_todays_plan_is_imported_and_improved_in_few_moves(town):
    town.go("Data").upload("upload-candidates", "candidates").go("Rules").click("Clear all rules")
    town.go("Today's plan").upload("upload-assignment", "junk.csv", b"a,b\n1,2\n")
    assert "junk.csv" in town.words("error")
    baseline = town.upload("upload-assignment", "assignment").state.scenario.baseline
    assert "No better plan was found within 0 moves" in town.set("max-moves", 0).words("info")
    town.set("max-moves", 3).click("Make the improved plan current")
    assert 1 <= np.sum(town.plan.assignment != baseline) <= 3


def test_too_few_moves_give_a_partial_repair_and_say_what_is_left(town):
    town.go("Data").upload("upload-candidates", "candidates").go("Rules").click("Clear all rules")
    baseline = (
        town.go("Today's plan").upload("upload-assignment", "assignment").state.scenario.baseline
    )
    cells, sites = town.state.network.cells.ids, town.state.network.sites.ids
    rows = np.flatnonzero(baseline != baseline[0])[:3]
    pins = tuple((cells[row], sites[baseline[0]]) for row in rows)
    town.state.change("Pin three cells", pinned=pins, epsilon=1.0)
    said = town.run().set("max-moves", 1).words("warning")
    assert "it takes at least 3" in said and "Still broken" in said and not town.words("error")
    town.click("Make the improved plan current")
    assert np.sum(town.plan.assignment != baseline) == 1


def test_failure_starts_on_the_worst_server(town):
    table = town.set("capacity", 0.2).go("Failure").app.dataframe[-1].value
    worst = table["server_id"][table["cost"].idxmax()]
    assert town.app.main.selectbox[0].value == f"server:{worst.split('(')[1][:-1]}"
    assert worst in town.words("info")
    assert not {"broken_rules", "unplaced_cells"} & set(table)


def test_sizing_answers_and_its_answer_can_be_used(town):
    town.set("method", "three-phase").set("capacity", 0.05).go("Sizing").set(
        "backhaul-target", 82.0
    )
    assert "4 servers keep backhaul within 82%" in town.words("success")
    assert town.click("Use these").go("Plan").plan.cost <= 0.82


def test_the_day_page_offers_milan_and_maps_an_hour(milan):
    milan.go("Through the day").click("Open Milan with a modelled daily rhythm")
    loads, backhaul = milan.charts()
    assert (len(loads["data"]), len(backhaul["data"][0]["y"])) == (7, 24)
    busiest = milan.maps()[0]
    milan.app.main.select_slider[0].set_value(3)
    assert milan.run().maps()[0]["layers"][0] != busiest["layers"][0]


def test_uploaded_periods_and_the_worst_period_as_objective(town):
    town.go("Data").click("Remove").upload("upload-demand", "timed-demand")
    town.go("Through the day").set("day-periods", "hour").set("objective", "worst")
    assert town.state.shown.settings.objective == "worst"
    assert len(town.plan.period_costs) == 24
    assert town.set("method", "k-median").state.shown.settings.objective == "mean"


def test_a_study_is_plotted_and_survives_a_bad_file(town):
    combinations = Combinations(servers=(2, 3, 4), method=("random", "k-median"), seed=(0, 1))
    table = run_study(town.state.network, town.state.settings, combinations)
    town.go("Studies").upload("upload-study", "study.csv", export.table_bytes(table, "csv"))
    town.upload("upload-study", "notes.csv", b"a,b\n1,2\n")
    assert "notes.csv" in town.words("error")
    lines = {line["name"]: line for line in town.charts()[0]["data"]}
    means = table[table["method"] == "random"].groupby("servers")["cost"].mean()
    assert np.allclose(lines["random"]["y"], means)


def test_todays_servers_join_the_drawn_candidates(new_dashboard, monkeypatch):
    monkeypatch.setattr("mecgeo.network.candidates.ALL_UP_TO", 20)
    monkeypatch.setattr("mecgeo.network.candidates.CHOSEN", 12)
    town = new_dashboard().go("Data").upload("upload-cells", "sites").go("Today's plan")
    cells, drawn = town.state.network.cells.ids, town.state.network.sites.ids
    server = next(cell for cell in cells if cell not in drawn)
    table = "cell_id,server_id\n" + "".join(f"{cell},{server}\n" for cell in cells)
    town.upload("upload-assignment", "today.csv", table.encode())
    assert set(town.state.network.sites.ids_at(town.state.scenario.baseline)) == {server}
    assert "is scored with 150%" in town.words("caption")
    assert town.go("Plan").state.network.sites.ids == (*drawn, server)


def test_a_button_on_failure_turns_the_rule_on_as_one_step(town):
    town.set("method", "three-phase").go("Failure")
    before, at = town.plan, town.state.at
    button = town.app.button("survive-now")
    town.click("Survive the loss of any one site")
    assert town.state.settings.rules.survive == "server" and town.state.at == at + 1
    assert np.array_equal(town.state.scenario.results.failures.backup, town.plan.backup)
    assert "survives the loss of any one site's servers" in town.words("success")
    assert button.key not in [each.key for each in town.app.button]
    assert town.click("Undo").plan is before
