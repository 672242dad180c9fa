"""A roll-out from today, in a scenario: cash, moves, the range, its years and its report."""

import html

import numpy as np
import pandas as pd
import pytest

import mecgeo
from mecgeo import MecgeoError, Problem
from mecgeo.analysis.money import moving, paper
from mecgeo.export import render
from mecgeo.readers import Upload

CELLS = pd.DataFrame(
    {"id": list("abcd"), "lon": [9.0, 9.01, 9.1, 9.11], "lat": [45.0, 45.01] * 2}
).assign(workload=22)
SITES = pd.DataFrame(
    {"id": ["W", "E", "F"], "name": ["<b>West</b>", "East", "Far"], "lon": [9.0, 9.1, 9.3]}
).assign(lat=45.005, capacity=[100, 200, 200], has=[100, 0, 0], rent=[10, 20, 90])
PRICES = b"""discount_rate = 0.1
move = 3
site = {column = "rent", purchase = 1000, life = 10}
sizes = [{name = "S", capacity = 50, purchase = 200, price = 7, life = 2}]
"""
TODAY = pd.DataFrame({"cell_id": list("abcd"), "server": "W"})


def read(**more):
    files = {"candidates": SITES, "installed_column": "has", "workload_column": "workload"}
    prices = Upload("prices.toml", PRICES)
    return mecgeo.Scenario.read(CELLS, **files, prices=prices, **more).with_settings(effort=0.05)


@pytest.fixture(scope="module")
def planned():
    """88, 114, 149 and 193 of traffic. West is full after a year, and East takes the rest."""
    return read(assignment=TODAY).roll_out(0.3, 4)


def test_cash_has_purchases_replacements_and_what_is_left(planned):
    schedule = planned.results.roll_out
    rows = schedule.orders[["year", "server_id", "item", "quantity", "replacement"]]
    assert rows.to_numpy().tolist() == [
        [2, "E", "New site", 1, False],
        [2, "E", "S", 1, False],
        [3, "E", "S", 1, False],
        [4, "E", "S", 1, True],
    ]
    moves = np.array([len(cells) for cells in schedule.found.moved])
    assert moves[0] == 0 and moves.sum() == len(schedule.moves) == len(schedule.mast_moves)
    capital, running = [0, 1200, 200, 200], [10, 37, 44, 44] + 3 * moves
    years = schedule.figures()["years"]
    assert [year["capital"] for year in years] == capital
    assert [year["running"] for year in years] == pytest.approx(running)
    assert schedule.present_value == pytest.approx((capital + running) @ 1.1 ** -np.arange(4))
    assert schedule.remaining_value == pytest.approx(700 + 100)
    assert sum(e["total"] * e["discount"] for e in years) == pytest.approx(schedule.total)
    assert [site["hardware_capacity"] for site in years[3]["sites"]] == [100, 100]


def test_without_today_the_first_moves_are_unknown_and_a_new_today_outdates_it(planned):
    other = planned.with_today(None)
    assert "today's assignment changed" in other.results.roll_out.stale
    schedule = other.roll_out().results.roll_out
    assert paper.years(schedule)["Cells moved"][0] == "unknown" and not schedule.stale
    assert "first year's moves are unknown" in " ".join(schedule.notes)


def test_other_traffic_moves_the_approved_orders(planned):
    schedule = planned.results.roll_out
    assert schedule.shortages.iloc[0][["year", "server_id"]].tolist() == [1, "W"]
    assert schedule.shortages["capacity_needed"][0] == pytest.approx(88 * 1.3)
    new = schedule.orders[~schedule.orders["replacement"]]
    assert new["needed_if_higher"].tolist() == [1, 1, 2]
    assert new["needed_if_lower"].tolist() == [3, 3, 4]
    assert "From year 4 on" in " ".join(paper.range_lines(schedule))
    slight = planned.roll_out(forecast_range=0.01).results.roll_out
    assert slight.found is schedule.found and slight.shortages.empty
    with pytest.raises(MecgeoError, match="share under 1"):
        planned.roll_out(forecast_range=30)


def test_a_year_becomes_the_plan_with_its_traffic_and_the_roll_out_stays(planned):
    third = mecgeo.open_scenario(render(planned.use_year(3), "mecgeo"))
    assert third.current.loads.sum() == pytest.approx(88 * 1.3**2) and not third.broken_rules
    assert not third.results.roll_out.stale and third.failures().results.failures
    assert third.use_year(1).current.loads.sum() == 88
    again = third.roll_out(0.3, 4)
    assert again.results.roll_out.total == planned.results.roll_out.total and not again.is_ahead
    with pytest.raises(MecgeoError, match=r"no year 5\. Choose one from 1 to 4"):
        planned.use_year(5)


def test_a_stop_leaves_the_best_so_far_and_says_so():
    found = []
    read().roll_out(0.3, 2, on_found=found.append)
    assert found[0].results.roll_out.summary.startswith("The search was stopped")
    assert not found[0].roll_out().results.roll_out.stopped


def test_why_this_site_prices_the_runner_up_and_offers_a_cheaper_plan(planned):
    second = planned.use_year(2).alternatives()
    table = second.results.alternatives.table.set_index("server_id")
    assert table.loc["E", ["extra_cost", "replaced_by", "proven"]].tolist() == [70, "F", True]
    assert second.results.alternatives.cheaper is None
    dear = planned.with_today(TODAY.assign(server="F")).score_today().alternatives()
    better = dear.use(dear.results.alternatives.cheaper)
    assert better.bill["yearly_cost"].iloc[-1] == 10 and better.results.alternatives.stale
    near = read().with_settings(servers="cheapest", max_distance=3).solve().alternatives()
    assert near.results.alternatives.table["only_cells"].tolist() == ["a, b", "c, d"]


def test_the_report_has_only_what_was_worked_out_and_keeps_text_as_text(planned, tmp_path):
    mecgeo.write(planned, path := tmp_path / "paper.html", title="<i>Edge</i> & co")
    page = path.read_text().split('<script id="data"')[0]
    assert "<i>Edge" not in page and "<b>West" not in page
    assert "<h1><i>Edge</i> & co</h1>" in html.unescape(page)
    assert page.index("Recommendation") < page.index("forecast is off") < page.index("Assumptions")
    assert "Runners-up" not in page
    assert b"<h2>Runners-up, for year 2" in render(planned.use_year(2).alternatives(), "html")


def test_moves_wait_for_room_and_a_swap_between_full_sites_is_flagged():
    problem = Problem.from_workload([6, 6], np.zeros((2, 3)), 1, 10, headroom=0.2)

    def ordered(after, room):
        moves = moving.in_order(problem, np.arange(2), np.arange(2), np.array(after), room)
        return [(int(each.cells[0]), each.outcome) for each in moves]

    assert ordered([1, 2], np.full(3, 10.0)) == [(1, moving.FITS), (0, moving.FITS)]
    assert ordered([1, 0], np.full(3, 10.0))[0][1] == moving.OVERLOADS
    assert ordered([1, 0], np.array([10, 13.0, 0])) == [(0, moving.IN_HEADROOM), (1, moving.FITS)]
