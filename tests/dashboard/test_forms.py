"""Controls and messages, as a planner who is new here meets them."""

from pathlib import Path

import numpy as np
import pandas as pd

from mecgeo import Scenario
from mecgeo.scenario.sweeps import study
from tests.dashboard import sheets

SHEET = sheets.sectors(24, 20_000)


def test_a_second_file_of_counters_joins_the_first(operator):
    counters = SHEET[["Site ID", "Sector", sheets.TRAFFIC]]
    north, south = (sheets.csv(counters[half]) for half in (slice(36), slice(36, None)))
    operator.go("Data").upload("upload-workload", "north.csv", north)
    state = operator.upload("upload-workload", "south.csv", south).state
    assert state.network.demand.by_cell.tolist() == SHEET[sheets.TRAFFIC].tolist()
    assert "south.csv joins north.csv" in operator.words("toast")
    operator.upload("upload-workload", "south.csv", south)
    assert [each.name for each in state.files.uploads("workload")] == ["north.csv", "south.csv"]
    operator.press("remove-workload-north.csv-0")
    assert [each.name for each in state.files.uploads("workload")] == ["south.csv"]


def test_todays_columns_can_be_chosen_on_its_page(operator):
    one, other = (np.repeat(SHEET["Site ID"][pair], 36).tolist() for pair in ([0, 40], [9, 60]))
    rows = SHEET[["Site ID", "Sector"]].assign(**{"Edge site": one, "Old site": other})
    operator.go("Today's plan").upload("upload-assignment", "today.csv", sheets.csv(rows))
    assert "more than one column could be the server" in operator.words("error")
    assert "Site ID + Sector" in operator.app.selectbox("assignment-cell_column").options
    for column, servers in (("Edge site", one), ("Old site", other)):
        state = operator.set("assignment-server_column", column).state
        assert state.network.sites.ids_at(state.scenario.baseline) == servers
    assert operator.press("undo").app.selectbox("assignment-server_column").value == "Edge site"


def test_a_forecasts_sheet_can_be_chosen(operator, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "growth.xlsx") as book:
        for name, rate in (("Low", 0.01), ("High", 0.05)):
            rows = SHEET[["Site ID"]].drop_duplicates().assign(growth=rate)
            rows.to_excel(book, sheet_name=name, index=False)
    operator.state.change(effort=0.02)
    operator.go("Money").upload("upload-prices", "prices")

    def on_tab():
        operator.app.session_state["money-tab"] = "Roll-out"
        return operator

    on_tab().run()
    assert "Low" in on_tab().upload("upload-forecast", path.name, path.read_bytes()).words("error")
    on_tab().set("forecast-forecast_layer", "High")
    found = on_tab().click("Plan the roll-out").state.scenario.results.roll_out
    assert found.factors[1].tolist() == [1.05] * 72


def test_a_broken_rule_is_warned_of_first_on_plan_and_on_rules(operator):
    cell = operator.state.network.cells.ids[0]
    operator.pick(f"cell:{cell}").click("Pin and re-solve").click("Move")
    for page in ("Plan", "Rules"):
        first, *others = (each.value for each in operator.go(page).app.warning)
        assert "breaks a rule" in first and "breaks a rule" not in " ".join(others)


def test_compare_opens_on_plans_that_differ_and_calls_them_by_name(town):
    assert "all your plans are the same" in town.go("Compare").click("Keep").words("info")
    town.set("servers", 6).click("Keep")
    assert town.text_table()["Servers"] == ["4", "6", "+2"]
    assert "from Plan 1 to Current plan" in town.words("markdown")
    town.go("Today's plan").click("Start from the current plan").set("epsilon", 1.0)
    page = "".join(each.proto.body for each in town.set("max-moves", 9).app.get("html"))
    assert "<th>Today</th><th>Improved</th>" in page


def test_the_fewest_servers_are_offered_only_where_they_can_help(operator):
    def offered():
        return "Use as few servers as fit" in [each.label for each in operator.app.button]

    assert operator.set("exact-capacity", 6000).app.error and offered()
    assert operator.set("exact-capacity", 100).app.error and not offered()


def test_an_error_stands_once_on_trade_off(town):
    assert len(town.go("Rules").set("max-distance", 0.01).go("Trade-off").app.error) == 1


def test_a_share_above_all_demand_is_pointed_out(milan):
    assert "1200% of all demand" in milan.set("exact-capacity", 12).words("warning")


def test_a_study_of_the_fewest_plots_their_number_in_its_own_units(operator, tmp_path):
    def upload(axes):
        study(operator.state.scenario, axes, 1, out=(path := tmp_path / "s.csv"), restart=True)
        return operator.upload("upload-study", path.name, path.read_bytes()).charts()[0]

    operator.go("Studies")
    figure = upload({"servers": ["fewest"], "capacity": [6000, 12000, 30000]})
    assert figure["data"][0]["y"] == [4, 2, 1]
    assert figure["layout"]["xaxis"]["title"]["text"].endswith("Mbit/s")
    operator.app.main.selectbox[0].set_value("max_distance")
    assert operator.run().charts()[0]["layout"]["yaxis"]["title"]["text"].endswith("km")
    assert upload({"servers": [3, 4]})["layout"]["yaxis"]["title"]["text"] == "Mean distance, km"


def test_a_study_that_was_begun_without_units_goes_on(tmp_path):
    earlier = Path(__file__).parents[1] / "studies" / "version-2.csv"
    (path := tmp_path / "s.csv").write_bytes(earlier.read_bytes())
    scenario = Scenario.read("example:operator").with_settings(method="k-median")
    assert study(scenario, {"servers": [9, 10]}, 1, out=path)["servers"].tolist() == [9, 10]
    assert path.read_text().startswith(earlier.read_text())
