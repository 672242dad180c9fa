"""A notebook's way from files to answers, through the scenario alone."""

import dataclasses
import io
import math

import numpy as np
import pandas as pd
import pytest

import mecgeo
from mecgeo import MecgeoError, Scenario, export
from mecgeo.analysis.money.invented import invented_prices
from mecgeo.export.formats import formats_of
from mecgeo.readers.examples import TEMPLATES
from tests.dashboard import sheets
from tests.scenarios import counters

SHEET = sheets.sectors(8, 8000, cell_ids=True)
OF_MONEY = {"roll_out", "price_curve", "budget"}
OF_THE_PLAN = {"alternatives", "failures", "link_cuts", "bounds"}


def stale(scenario):
    return {each.kind for each in scenario.results if each.stale} - {"sweep", "resilience"}


@pytest.fixture(scope="module")
def priced():
    files = {"workload_column": sheets.TRAFFIC, "prices": TEMPLATES["prices"].path}
    return Scenario.read(SHEET, **files).with_settings(effort=0.05)


def test_a_scenario_never_changes(priced):
    solved = priced.with_settings(servers=3).solve()
    assert priced.plan is None and solved.solve() is solved
    with pytest.raises(dataclasses.FrozenInstanceError):
        solved.plan = None
    with pytest.raises(MecgeoError, match=r"Call solve\(\) first"):
        priced.failures()
    with pytest.raises(MecgeoError, match=r"no setting capacty.*capacity"):
        priced.with_settings(capacty=3)


def test_the_cheapest_plans_bill_adds_up_from_the_sheet(priced):
    cheapest = priced.with_settings(servers="cheapest").solve()
    loads = SHEET[sheets.TRAFFIC].groupby(cheapest.cells["server_id"]).sum()
    bill = cheapest.bill.set_index("server_id")
    assert bill["peak_traffic"].drop("Total").to_dict() == pytest.approx(loads.to_dict())
    assert bill["site_cost"]["Total"] == 15_000 * len(loads) == 15_000 * len(cheapest.servers)


def test_places_go_by_id_or_by_name(priced):
    ruled = priced.with_settings(servers=3, fixed_sites="hill 2 farm")
    ruled = ruled.pin("Hill 5 Farm", "Hill 2 Farm").solve()
    assert ruled.settings.rules.fixed_sites == ("NG2002-1",)
    pinned = ruled.cells.query("cell_id.str.startswith('NG2005')")
    assert pinned["server_name"].tolist() == ["Hill 2 Farm"] * 3
    assert ruled.inspect_server("Hill 2 Farm").figures["cells"] >= 3
    other = next(name for name in ruled.servers["server_name"] if name != "Hill 2 Farm")
    assert "pinned" in ruled.move("NG2005-1", other).broken_rules[0]
    with pytest.raises(MecgeoError, match="'Hill'"):
        ruled.with_settings(forbidden_sites=["Hill"])


def test_a_change_says_what_must_give_way_to_it(priced):
    start = priced.with_settings(method="refined", objective="worst", max_spread=4.0)
    after = start.with_settings(method="k-median", epsilon=0.2)
    assert (after.settings.objective, after.settings.max_spread) == ("mean", None)
    assert "“Spread limit”, which is lifted; “Objective” from worst to mean" in after.notices[0]


def test_a_roll_out_is_discounted_at_the_rate_of_its_prices(priced):
    found = priced.roll_out(growth=0.25, years=3).results.roll_out
    by_hand = sum(cost / 1.08**year for year, cost in enumerate(found.years["yearly_cost"]))
    assert found.total == pytest.approx(by_hand, abs=0.02)
    forecast = SHEET[["Cell ID"]].assign(growth=0.25)
    assert priced.roll_out(forecast, 3).results.roll_out.total == pytest.approx(found.total)


def test_a_roll_out_of_matrices_is_not_written_but_explained(tmp_path):
    problem = mecgeo.Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1)
    built = mecgeo.roll_out(problem, mecgeo.Prices(site=5), 0.1, 2)
    with pytest.raises(MecgeoError, match="Ask a Scenario"):
        mecgeo.write(built, tmp_path / "r.xlsx")


def test_milans_own_capacity_is_no_limit_on_what_is_bought():
    milan = Scenario.read("example:milan625")
    milan = milan.with_settings(prices=invented_prices(milan.network))
    assert milan.with_settings(servers="cheapest").settings.capacity == math.inf
    assert milan.with_settings(capacity=0.05, servers="cheapest").settings.capacity == 0.05
    by_hand = dataclasses.replace(milan, settings=dataclasses.replace(milan.settings, capacity=0.2))
    assert by_hand.money_settings.capacity == 0.2


@pytest.mark.parametrize(
    ("change", "outdated"),
    [
        ({"max_moves": 3, "latency_target": 2}, set()),
        ({"epsilon": 0.3}, {"sizing", *OF_THE_PLAN}),
        ({"servers": 3}, {"frontier", *OF_THE_PLAN}),
        (
            {"prices": mecgeo.Prices(site=1)},
            {"frontier", "failures", "link_cuts", "alternatives", *OF_MONEY},
        ),
        ({"capacity": 900}, {"frontier", "coverage_curve", *OF_MONEY, *OF_THE_PLAN}),
        ({"headroom": 0.1}, {"frontier", "coverage_curve", "sizing", *OF_MONEY, *OF_THE_PLAN}),
    ],
    ids=str,
)
def test_a_result_is_stale_exactly_when_what_it_was_made_from_changes(answered, change, outdated):
    assert stale(answered) == set()
    changed = answered.with_settings(**change)
    assert stale(changed) == outdated
    assert stale(export.open_scenario(export.render(changed, "mecgeo"))) == outdated


def test_a_stale_result_says_why_and_holds_again_once_the_change_is_taken_back(answered):
    changed = answered.with_settings(headroom=0.1).with_files(workload=counters(3))
    assert "the input files, “Headroom” changed" in changed.results.roll_out.stale
    assert "out of date" in repr(changed) and "Out of date" in repr(changed.results.roll_out)
    assert changed.results.roll_out.total == answered.results.roll_out.total
    with pytest.raises(MecgeoError, match="made from other files"):
        changed.use(changed.results.budget.best)
    back = changed.with_settings(headroom=0.0).with_files(workload=counters(2))
    assert stale(back) == OF_THE_PLAN and stale(back.keep_assignment()) == set()


def test_the_same_plan_can_be_tested_on_more_traffic(answered):
    more = answered.with_settings(capacity=700).keep_assignment().with_files(workload=counters(4))
    tested = more.keep_assignment()
    assert more.plan is None and tested.cells.equals(answered.cells)
    assert tested.plan.loads.tolist() == (2 * answered.plan.loads).tolist()
    assert "capacity" in tested.broken_rules[0]
    with pytest.raises(MecgeoError, match="no assignment to keep"):
        Scenario.read(SHEET).keep_assignment()


@pytest.mark.parametrize("servers", [3, "fewest", "cheapest"])
def test_the_settings_of_a_curves_plan_give_that_plan_again(servers):
    scenario = Scenario.read("example:operator", prices=TEMPLATES["prices"].path)
    scenario = scenario.with_settings(servers=servers, capacity=20_000, effort=0.02, epsilon=0.3)
    asked = scenario.price_curve() if servers == "cheapest" else scenario.frontier()
    curve = asked.results.price_curve or asked.results.frontier
    point = curve.plans[len(curve.plans) // 2]
    used = asked.use(point)
    assert len(curve.plans) > 2 and not any(each.stale for each in used.results)
    assert (used.settings.servers, used.settings.epsilon) == (servers, 0.3)
    again = mecgeo.make_plan(used.network, used.settings)
    assert np.array_equal(again.assignment, point.plan.assignment)
    assert not used.with_settings(seed=1).settings.on_frontier


def test_every_result_is_written_in_every_format_that_it_offers(answered, tmp_path):
    for result in answered.results:
        for extension in set(formats_of(result)) - {"png", "pdf"}:
            if extension != "html" or result.kind in ("roll_out", "bounds", "sizing"):
                mecgeo.write(result, path := tmp_path / f"{result.kind}.{extension}")
                assert path.stat().st_size > 40
        opened = mecgeo.open_scenario(tmp_path / f"{result.kind}.mecgeo")
        assert [each.summary for each in opened.results] == [result.summary]
        assert type(result).__name__ in (*mecgeo.__all__, "Sweep")
    assert pd.read_csv(tmp_path / "failures.csv")["server_id"].tolist() == ["A", "C"]


def test_a_scenarios_workbook_and_report_hold_its_results_and_say_which_are_stale(answered):
    book = pd.read_excel(io.BytesIO(export.render(answered, "xlsx")), None, engine="calamine")
    assert {"cells", "roll-out", "price curve", "server failures", "link cuts"} <= book.keys()
    total = round(answered.results.roll_out.total, 2)
    assert book["roll-out"]["discounted_cost"].iloc[-1] == total
    said = book["summary"].query("item == 'result'")["value"]
    assert [each[:5] for each in said if "Out of date" in each] == ["Sweep", "Resil"]
    page = export.render(answered, "html").decode()
    assert f"{total:,.2f} EUR" in page and page.count("Out of date: the input files") == 2
    assert "<th>Yearly cost</th>" in page and "Yearly crossing" not in page
    assert "How far from the best possible?" in page
