"""The chart of what money buys."""

from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from mecgeo.analysis.money.buying import Offer
from mecgeo.model import counted
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.views import charts, text
from mecgeo.views.palette import ACCENT, ALARM


def cost_against_distance(
    network: Network,
    prices: PriceList,
    offers: Sequence[Offer],
    current: Offer | None = None,
    budget: float | None = None,
) -> go.Figure:
    """A point for each plan, whose `customdata` is its index, and a ring for the current one."""
    traces = [
        _points(offers)
        | charts.hover(
            [f"{prices.text(each.total)} a year" for each in offers],
            [counted(len(each.plan.sites), "site") for each in offers],
            [f"Mean distance {text.distance(each.plan.mean_distance, network)}" for each in offers],
        )
        | {"name": "Cheapest found", "mode": "lines+markers", "showlegend": True}
        | {"marker": {"color": ACCENT, "size": 11}, "unselected": {"marker": {"opacity": 1}}}
        | {"customdata": list(range(len(offers)))}
    ]
    if current is not None:
        ring = {"symbol": "circle-open", "size": 20, "color": ALARM, "line": {"width": 2.5}}
        style = {"name": "Current plan", "mode": "markers", "marker": ring, "hoverinfo": "skip"}
        traces.append(_points([current]) | style | {"unselected": {"marker": {"opacity": 1}}})
    title = "Yearly cost" + f", {prices.currency}" * bool(prices.currency)
    figure = charts.figure(
        traces, charts.distance_axis(network), charts.axis(title, tickformat=",~r"), 400
    )
    if budget is not None and offers[0].total / 2 < budget < 2 * offers[-1].total:
        figure.add_hline(budget, line=charts.DASHED, annotation_text="Budget")
    return figure.update_layout(hovermode="closest", dragmode="zoom")


def _points(offers: Sequence[Offer]) -> dict[str, Any]:
    return {"x": [e.plan.mean_distance for e in offers], "y": [e.total for e in offers]}
