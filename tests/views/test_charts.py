import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mecgeo.model import Phase
from mecgeo.network.settings import Rules, Settings
from mecgeo.readers.examples import load_example
from mecgeo.studies.study import Run
from mecgeo.views import charts, curves, text
from mecgeo.views.palette import server_colours


def test_load_bars_follow_the_palette_and_each_capacity(milan, plan_of):
    rules = Rules(site_capacities=((milan.sites.ids[20], 0.3),))
    plan = plan_of(milan, [0, 20, 40], rules=rules)
    colours = server_colours(milan, plan)
    bars, line = charts.load_bars(milan, plan, colours).data
    expected = sorted(zip(plan.loads, colours.values(), plan.capacities, strict=True), reverse=True)
    assert list(zip(bars.y, bars.marker.color, line.y[::2], strict=True)) == expected


def test_unlimited_capacity_draws(awkward, plan_of):
    plan = plan_of(awkward, [0, 1], capacity=math.inf)
    bars = charts.load_bars(awkward, plan, server_colours(awkward, plan)).data[0]
    assert "Capacity no limit" in bars.hovertext[0]


def test_users_text_is_not_markup(awkward, plan_of):
    plan = plan_of(awkward, range(4))
    figure = charts.load_bars(awkward, plan, server_colours(awkward, plan))
    assert "007" in figure.layout.xaxis.ticktext
    assert "&lt;/script&gt;&lt;b&gt;" in figure.layout.xaxis.ticktext
    words = " ".join([*figure.layout.xaxis.ticktext, *figure.data[0].hovertext])
    assert not any(mark in words.replace("<br>", "") for mark in ("<", "%{", "$"))


@pytest.mark.parametrize("modelled", [True, False])
@pytest.mark.slow
def test_every_chart_says_if_demand_is_modelled(plan_of, modelled):
    daily = load_example("milan625-daily")
    daily = replace(daily, demand=replace(daily.demand, modelled=modelled))
    plan = replace(plan_of(daily, [0, 20]), phases=(Phase("k-median", 0.9, 5.0, 0.1),))
    colours = server_colours(daily, plan)
    for figure in (
        charts.load_bars(daily, plan, colours),
        charts.phase_gains(daily, plan),
        charts.period_loads(daily, plan, colours),
        charts.period_backhaul(daily, plan),
        curves.trade_off(daily, [], [plan], 0, plan),
    ):
        assert ("modelled" in figure.layout.yaxis.title.text) == modelled


def test_backhaul_by_period_adds_up(plan_of):
    daily = load_example("milan625-daily")
    plan = plan_of(daily, range(0, 50, 5))
    cross, overload = charts.period_backhaul(daily, plan).data
    assert np.add(cross.y, overload.y) == pytest.approx(plan.period_costs)
    assert np.mean(overload.y) == pytest.approx(plan.overload)


def test_trade_off_points_know_their_plan(milan, plan_of):
    plans = [plan_of(milan, range(count)) for count in (2, 3, 4)]
    runs = [
        Run(Settings(method="random"), None, "It cannot keep a rule.", 0),
        Run(Settings(), plans[0], "", 0),
    ]
    traces = {t.name: t for t in curves.trade_off(milan, runs, plans[1:], 1, None).data}
    assert (traces["three-phase"].customdata, traces["refined"].customdata) == ((1,), (2, 3))
    assert traces["Knee"].y == (plans[2].cost,)


def test_a_far_off_random_plan_is_drawn_at_the_edge_with_its_figures(milan, plan_of):
    near, far = plan_of(milan, range(0, 50, 5)), plan_of(milan, assignment=np.arange(625) % 10)
    runs = [Run(Settings(method="random"), far, "", 0), Run(Settings(), near, "", 0)]
    random = curves.trade_off(milan, runs, [], None, None).data[0]
    assert random.x[0] < 1.1 * near.mean_distance
    assert text.distance(far.mean_distance, milan) in random.text[0]


def test_study_lines_average_seeds_and_place_no_limit():
    table = pd.DataFrame(
        {"epsilon": [0.1, 0.1, math.inf], "method": "<b>mine", "load_ratio": [2, 4, math.inf]}
    )
    figure = curves.study_lines(table, "epsilon", "load_ratio", "method")
    (line,) = figure.data
    assert (line.y[0], line.error_y.array[0], line.name) == (3, 1, "&lt;b&gt;mine")
    assert math.isnan(line.y[1])
    assert figure.layout.xaxis.ticktext == ("10%", "no limit")


def test_a_study_has_no_half_servers_and_its_ratios_have_a_scale():
    table = pd.DataFrame({"servers": [8, 10], "method": "refined", "load_ratio": [2.0, 40.0]})
    layout = curves.study_lines(table, "servers", "load_ratio", "method").layout
    assert layout.xaxis.dtick == 1 and {3, 10, 30} < set(layout.yaxis.tickvals)


def test_a_cost_floor_is_drawn_only_near_the_plans(milan, plan_of):
    plans = [plan_of(milan, sites) for sites in ([0, 20, 40], [1, 21, 41])]
    low, high = sorted(plan.cost for plan in plans)
    for floor, lines in ((low, 1), (low - 2 * (high - low) - 0.01, 0)):
        figure = curves.trade_off(milan, [], plans, None, replace(plans[0], cost_floor=floor))
        assert len(figure.layout.shapes) == lines


def test_figures_in_words(milan):
    assert [text.percent(x) for x in (0.5264, 0.0004, -1e-17)] == ["52.6%", "0.04%", "0.0%"]
    assert [text.ratio(x) for x in (1.234, math.inf)] == ["1.23×", "∞"]
    assert [text.points(x) for x in (-0.0123, 0.00002)] == ["-1.2 points", "+0.002 points"]
    assert (text.points(-1e-17), text.distance(-1e-17, milan)) == ("0 points", "0 km")
    assert text.short("222-88-10001-123456789") == "222-88…3456789"
