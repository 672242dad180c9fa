"""The chart of what money buys."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from mecgeo.model import counted
from mecgeo.network.price_list import PriceList
from mecgeo.scenario.results import NamedPlan, PriceCurve, yearly_cost
from mecgeo.views import charts, text
from mecgeo.views.palette import ACCENT, ALARM


def cost_against_distance(
    curve: PriceCurve, current: NamedPlan | None = None, budget: float | None = None
) -> go.Figure:
    """A point for each plan, whose `customdata` is its index, and a ring for the current one."""
    network, plans, prices = curve.network, curve.plans, curve.settings.prices or PriceList()
    costs = curve.table["yearly_cost"].tolist()
    traces = [
        _points(plans, costs)
        | charts.hover(
            [f"{prices.text(each)} a year" for each in costs],
            [counted(len(each.plan.sites), "site") for each in plans],
            [text.mean_distance(each.plan.mean_distance, network) for each in plans],
        )
        | {"name": "Cheapest found", "mode": "lines+markers", "showlegend": True}
        | {"marker": {"color": ACCENT, "size": 11}, "unselected": {"marker": {"opacity": 1}}}
        | {"customdata": list(range(len(plans)))}
    ]
    if current is not None:
        ring = {"symbol": "circle-open", "size": 20, "color": ALARM, "line": {"width": 2.5}}
        style = {"name": "Current plan", "mode": "markers", "marker": ring, "hoverinfo": "skip"}
        point = _points([current], [yearly_cost(network, current)])
        traces.append(point | style | {"unselected": {"marker": {"opacity": 1}}})
    title = "Yearly cost" + f", {prices.currency}" * bool(prices.currency)
    figure = charts.figure(
        traces, charts.distance_axis(network), charts.axis(title, tickformat=",~r"), 400
    )
    if budget is not None and costs[0] / 2 < budget < 2 * costs[-1]:
        figure.add_hline(budget, line=charts.DASHED, annotation_text="Budget")
    return figure.update_layout(hovermode="closest", dragmode="zoom")


def _points(plans: Sequence[NamedPlan], costs: list[float]) -> dict[str, Any]:
    return {"x": [each.plan.mean_distance for each in plans], "y": costs}
