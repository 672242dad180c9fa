import json
import re

import numpy as np
import pytest

from mecgeo.dashboard.frame import PAGES
from mecgeo.network.price_list import PriceList, Size
from mecgeo.workspace import snapshot
from tests.dashboard import sheets


def fill(dashboard, **fields):
    tag = f"{hash(dashboard.state.settings.prices or PriceList())}-{dashboard.state.turn}"
    for name, value in fields.items():
        dashboard.fill(f"price-{name.replace('_', '-')}-{tag}", value)
    return dashboard.click("Save the prices")


def row(dashboard, first):
    """The rest of the first row of any table that starts so."""
    page = "".join(each.proto.body for each in dashboard.app.get("html"))
    return re.findall("<td.*?>(.*?)</td>", page.split(f">{first}</td>")[1].split("</tr>")[0])


def tab(dashboard, label):
    dashboard.app.session_state["money-tab"] = label
    return dashboard


def test_typed_prices_give_an_edited_plan_its_bill_and_outlast_new_files(operator):
    state, plan = operator.state, operator.plan
    assert "a year" not in operator.words("caption", "markdown")
    cell = state.network.cells.ids[np.flatnonzero(plan.assignment == plan.sites[0])[0]]
    other = state.network.sites.ids[plan.sites[1]]
    state.attempt("Move", lambda scenario: scenario.move(cell, other))
    edited = operator.plan

    assert '“Price of a site” is "-5.0"' in fill(operator.go("Money"), site=-5.0).words("error")
    fill(operator, site=1000.0, capacity_0=50_000.0)
    assert "Size 1 has no yearly price" in operator.words("error")
    fill(operator, site=1000.0, capacity_0=50_000.0, price_0=25.0, name_0="*Big*", currency="$")
    prices = PriceList(1000, (Size("*Big*", 50_000, 25),), currency="$")
    assert state.settings.prices == prices and operator.plan is edited and not operator.app.error
    assert operator.metrics()["Yearly cost"] == f"{1025 * len(plan.sites):,.0f} $"

    operator.upload("upload-prices", "bad.toml", b"site = -4")
    assert "bad.toml: site is -4" in operator.words("error")
    assert operator.click("Undo").plan is edited and state.settings.prices is None
    assert operator.click("Redo").plan is edited and state.settings.prices == prices
    operator.go("Data").upload("upload-cells", "new.csv", sheets.csv(sheets.sectors(9, 9_000)))
    assert state.settings.prices == prices
    assert operator.go("Money").click("Remove the prices").state.settings.prices is None


@pytest.mark.slow
def test_every_page_serves_the_cheapest_plan(operator):
    state = operator.state
    state.change(effort=0.1, method="refined")
    operator.go("Money").upload("upload-prices", "prices").click("Find the cheapest")
    plan = operator.plan
    assert plan.price_bound and "proven" in operator.words("success")
    assert np.isinf(plan.capacities).all()  # Nobody chose the starting capacity.
    for title in PAGES:
        assert not operator.go(title).app.error and operator.plan is plan, title

    operator.go("Compare").click(f"A plan with {len(plan.sites) + 1} sites")
    assert row(operator, "Site price")[-1] == "-15,000"

    tab(operator, "What money buys").go("Money")
    budget = 1.6 * operator.charts()[0]["data"][0]["y"][0]
    tab(operator, "What money buys").set("budget", budget)
    tab(operator, "What money buys").click("Use it")
    assert operator.plan.mean_distance < plan.mean_distance
    assert operator.go("Plan").set("servers", 3).state.settings.max_spread is None

    taken = snapshot.take(state, snapshot.Snapshot())
    work, kinds = json.loads(json.dumps(taken.work)), snapshot._dataclasses()
    again = snapshot._read(work, lambda _, name: taken.parts[name], kinds)
    assert (again.settings, again.questions.budget) == (state.settings, budget)
    assert again.scenario.results.budget.amount == budget


@pytest.mark.slow
def test_pair_traffic_from_invented_prices_to_a_forecasts_roll_out(town):
    town.state.change(effort=0.1)
    assert "invented" in town.go("Money").click("Try invented prices").words("caption")
    tab(town, "Roll-out").run()
    tab(town, "Roll-out").upload("upload-forecast", "f.csv", b"id,growth\nC01,0.2")
    assert "no row for 79 cells" in town.words("error")
    rows = "".join(f"{cell},1,2\n" for cell in town.state.network.cells.ids)
    tab(town, "Roll-out").upload("upload-forecast", "f.csv", f"id,2030,2031\n{rows}".encode())
    tab(town, "Roll-out").click("Plan the roll-out")
    assert [row(town, year)[0] for year in ("2030", "2031")] == ["1.00 ×", "2.00 ×"]
    assert town.metrics()["This roll-out"] == row(town, "Total")[-1]
    assert len(town.maps()) == 1


@pytest.mark.slow
def test_a_year_becomes_the_plan_and_each_of_its_sites_is_explained(operator):
    state, today = operator.state, operator.state.network
    state.change(effort=0.05)
    state.ask("Two years", years=2)
    operator.go("Money").upload("upload-prices", "prices")
    tab(operator, "Roll-out").run()
    steps = len(state.steps)
    tab(operator, "Roll-out").click("Plan the roll-out")
    assert len(state.steps) == steps + 1 and not state.scenario.results.roll_out.stopped
    tab(operator, "Roll-out").set("forecast-range", 10)
    assert "With traffic 10\\% higher" in "".join(each.value for each in operator.app.markdown)

    state.attempt("Year 2", lambda scenario: scenario.use_year(2))
    tab(operator, "Bill").run()
    tab(operator, "Bill").click("Why this site?")
    found = state.scenario.results.alternatives
    assert len(found.each) == len(state.scenario.current.sites) and not found.stale
    taken = snapshot.take(state, snapshot.Snapshot())
    work, kinds = json.loads(json.dumps(taken.work)), snapshot._dataclasses()
    again = snapshot._read(work, lambda _, name: taken.parts[name], kinds).scenario
    assert again.is_ahead and not any(each.stale for each in again.results)
    tab(operator, "Roll-out").run()
    tab(operator, "Roll-out").click("Back to today's traffic")
    assert state.network is today and not state.scenario.results.roll_out.stale
