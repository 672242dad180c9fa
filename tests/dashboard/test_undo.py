"""Every change is a named step, and no action changes a setting that it does not mention."""

import math

from mecgeo import export
from mecgeo.dashboard import solving
from mecgeo.dashboard.pages import trade_off
from mecgeo.network.settings import Rules
from mecgeo.scenario import NamedPlan
from mecgeo.workspace import state as states
from tests.dashboard import sheets


def named(dashboard, key):
    helps = [each.help for each in dashboard.app.button if each.key == key]
    return helps[0].replace("\\", "").replace("\u2060", "") if helps else None


def tab(dashboard, label):
    dashboard.app.session_state["money-tab"] = label
    return dashboard


def test_the_first_screen_has_nothing_to_undo(milan):
    assert named(milan, "undo") is named(milan, "redo") is None


def test_undo_and_redo_step_through_each_change(operator):
    state = operator.state
    cell, site = state.network.cells.ids[0], state.network.sites.ids[5]
    actions = {
        f"Move {cell}": lambda: operator.pick(f"cell:{cell}").click("Move"),
        "“Headroom” from 0% to 10%": lambda: operator.go("Rules").set("headroom", 10.0),
        "“Fixed sites”": lambda: operator.set("fixed_sites", [site]),
        "“Servers” from 2 to 4": lambda: operator.set("servers", 4),
        "Keep “Plan 1”": lambda: operator.go("Compare").click("Keep"),
        "Remove the kept plan “Plan 1”": lambda: operator.click("Remove"),
        "Clear all rules": lambda: operator.go("Rules").click("Clear all rules"),
        "Try invented prices": lambda: operator.go("Money").click("Try invented prices"),
        "Remove the prices": lambda: operator.click("Remove the prices"),
        "Open the example “Milan": lambda: operator.go("Data").set("example", "milan625"),
    }
    seen = [state.scenario]
    for name, act in actions.items():
        act()
        assert name.removeprefix("Move ") in named(operator.go("Plan"), "undo")
        seen.append(state.scenario)
        operator.go({"Keep": "Compare", "Try ": "Money", "“Hea": "Rules"}.get(name[:4], "Plan"))
    assert named(operator, "redo") is None
    for before in seen[-2::-1]:
        assert operator.press("undo").plan is before.plan
        now = state.scenario
        assert (now.settings, now.kept, now.files) == (before.settings, before.kept, before.files)
    assert "sheet.csv" in operator.go("Data").words("markdown")
    for after in seen[1:4]:
        assert operator.go("Plan").press("redo").state.settings == after.settings
    assert named(operator.set("seed", 5), "redo") is None


def test_the_steps_are_bounded_but_the_last_can_always_be_undone(town, monkeypatch):
    state = town.state
    for seed in range(1, states.MOST_STEPS + 9):
        state.change(seed=seed)
    assert state.at == states.MOST_STEPS
    monkeypatch.setattr(states, "_MOST_BYTES", 1)
    assert town.go("Data").click("Remove").press("undo").state.files.uploads("demand")
    assert state.at == 0


def test_a_move_keeps_an_impossible_limit_that_was_typed(town):
    town.go("Rules").set("max-distance", 0.01).go("Plan").pick("cell:C01").click("Move")
    assert town.state.settings.rules == Rules(max_distance=0.01)
    assert town.plan.method == "edited" and "further than" in town.words("warning")


def test_a_move_during_refinement_keeps_the_method(town, monkeypatch):
    monkeypatch.setattr("mecgeo.dashboard.pages.plan.refine", lambda _: None)
    assert town.set("servers", 5).plan.method == "three-phase" and solving.is_preview(town.state)
    assert town.pick("cell:C01").click("Move").state.settings.method == "refined"


def test_only_a_move_is_reported_as_the_last_move(town):
    assert "The last move" in town.pick("cell:C01").click("Move").words("info")
    town.go("Compare").click("Keep").set("servers", 6).click("Make current")
    assert "also changes “Servers” from 6 to 4" in town.words("toast")
    assert town.go("Plan").plan.method == "edited" and "The last move" not in town.words("info")
    town.pick("cell:C02").click("Move").go("Rules").set("max-distance", 0.01)
    assert "The last move" not in town.go("Plan").words("info")


def test_a_point_of_trade_off_leaves_fewest_on_and_the_current_one_changes_nothing(operator):
    operator.go("Data").upload(
        "upload-handovers", "h.csv", sheets.handovers(operator.state.network)
    )
    operator.state.change(capacity=6000.0, servers="fewest", effort=0.05)
    state = operator.go("Trade-off").state
    points = [NamedPlan("", run.settings, run.plan) for run in state.scenario.results.sweep.runs]
    before = state.scenario
    trade_off._choose(state, before, next(p for p in points if p.settings.epsilon == 0.1))
    assert state.scenario is before
    operator.click("Use the knee").click("Switch method and use it")
    assert (state.settings.servers, state.settings.epsilon) == ("fewest", 0.1)


def test_a_typed_delay_leaves_a_plan_by_km_and_its_steps(milan):
    milan.go("Data").set("example", "fibre").go("Plan")
    edited = milan.pick(f"cell:{milan.state.network.cells.ids[0]}").click("Move").plan
    assert milan.go("Data").set("option-hop_delay", 0.2).go("Plan").plan is edited
    assert milan.press("undo").press("undo").plan.method == "three-phase"


def test_a_refused_assignment_says_whose_figures_stay(operator):
    operator.go("Today's plan").set("baseline-column", "TAC")
    operator.upload("upload-assignment", "junk.csv", b"a,b\n1,2\n")
    assert "still the assignment from TAC" in operator.words("error")
    assert "**Today**, from TAC" in operator.words("markdown")


def test_a_starting_capacity_is_still_one_after_saving_and_opening(operator, new_dashboard):
    operator.set("servers", 12).go("Today's plan").set("baseline-column", "TAC")
    before, data = operator.metrics(), export.render(operator.state.scenario, "mecgeo")
    other = new_dashboard().go("Data").upload("scenario", "saved.mecgeo", data).go("Today's plan")
    assert other.metrics() == before and not other.app.warning
    assert float(before["Peak utilisation"].rstrip("%")) <= 80


def test_the_cheapest_plan_for_milan_has_no_limit_that_nobody_chose(milan):
    milan.state.change(effort=0.02)
    milan.go("Money").click("Try invented prices").click("Find the cheapest")
    assert milan.state.settings.capacity == math.inf
    assert "(W)” from 5% to no limit" in milan.words("toast")


def test_a_roll_out_stays_on_screen_and_says_when_it_is_out_of_date(operator):
    operator.state.change(effort=0.05)
    operator.go("Money").upload("upload-prices", "prices")
    tab(operator, "Roll-out").run()
    total = tab(operator, "Roll-out").click("Plan the roll-out").metrics()["This roll-out"]
    assert "Plan the roll-out" not in [button.label for button in operator.app.button]
    assert not tab(operator, "Roll-out").set("servers", 5).app.warning
    assert "another question" in tab(operator, "Roll-out").set("growth", 35.0).words("info")
    operator.state.change(headroom=0.3)
    assert "Out of date: “Headroom”" in tab(operator, "Roll-out").run().words("warning")
    assert operator.metrics()["This roll-out"] == total
    for _ in range(4):
        tab(operator, "Roll-out").press("undo")
    assert not operator.metrics() and named(operator, "redo") == "Redo: Plan the roll-out"
    assert tab(operator, "Roll-out").press("redo").metrics()["This roll-out"] == total
