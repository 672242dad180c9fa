"""Charts of one plan. They set no background or text colour, so they suit any theme."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mecgeo.analysis import words
from mecgeo.model import Floats, Plan
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings
from mecgeo.views import text
from mecgeo.views.palette import ACCENT, ALARM, GREY, Colours
from mecgeo.wording import exact_percent

DASHED = {"color": GREY, "dash": "dash", "width": 2}
_PERIOD_TICKS = 8
_MOST_NAMED_BARS, _FEW_LINES = 24, 12
_LEGEND_ABOVE = {"orientation": "h", "x": 0, "y": 1.03, "yanchor": "bottom"}
_LEGEND_ABOVE |= {"bgcolor": "rgba(0,0,0,0)"}
_HATCHED = {"shape": "/", "size": 5, "solidity": 0.45, "fillmode": "replace"}
_DASHES = ("solid", "7px,3px", "2px,2px")
_SYMBOLS = (
    *("circle", "square", "triangle-up", "x", "diamond"),
    *("triangle-down", "cross", "star", "hourglass", "bowtie"),
)


def figure(
    traces: Sequence[dict[str, Any]],
    x: dict[str, Any],
    y: dict[str, Any],
    height: int = 340,
    **layout: Any,
) -> go.Figure:
    """Make a figure in the style that all charts share."""
    style = {
        "height": height,
        "margin": {"l": 8, "r": 8, "t": 28, "b": 8},
        "legend": _LEGEND_ABOVE,
        "xaxis": {"automargin": True} | x,
        "yaxis": {"automargin": True} | y,
    }
    return go.Figure(list(traces), style | layout)


def axis(title: str, **more: Any) -> dict[str, Any]:
    """An axis with a title."""
    return {"title": {"text": text.for_plotly(title), "standoff": 12, "font": {"size": 12}}} | more


def share_axis(what: str, network: Network, of: str = "", **more: Any) -> dict[str, Any]:
    """An axis in percent of all demand, which says so if the demand is modelled."""
    return axis(f"{what}, % of {of}{text.demand_name(network)}", tickformat=".3~p", **more)


def amount_axis(what: str, network: Network, **more: Any) -> dict[str, Any]:
    """An axis in the demand's own unit, which says so if the demand is modelled."""
    demand = network.demand
    unit = (
        demand.unit or f"in the {'workload' if words.has_workloads(network) else 'demand'}'s unit"
    )
    digits = {"separatethousands": True, "exponentformat": "power", "minexponent": 7}
    return axis(f"{what}, {unit}" + " (modelled)" * demand.modelled, **digits, **more)


def cost_axis(network: Network, what: str = "", **more: Any) -> dict[str, Any]:
    """An axis for backhaul or crossing handovers, or for `what` in the same unit."""
    if not words.has_workloads(network):
        return share_axis(what or "Backhaul", network, **more)
    title = f"{what}, % of handovers" if what else "Crossing handovers, % of all"
    return axis(title, tickformat=".3~p", **more)


def named_axis(title: str, names: Sequence[str], most: int = 30) -> dict[str, Any]:
    """An axis for positions 0, 1, 2... Names as categories would merge, or turn into numbers.

    Labels lie flat or stand upright: a slanted one seems to belong to the next position.
    """
    ticks = range(0, len(names), -(-len(names) // most) or 1)
    labels = [text.for_plotly(text.short(names[tick], 18)) for tick in ticks]
    style = {"autotickangles": [0, -90], "showgrid": False, "zeroline": False}
    return axis(title, tickvals=list(ticks), ticktext=labels, **style)


def server_figure(
    network: Network,
    sites: Sequence[int],
    traces: Sequence[dict[str, Any]],
    title: str,
    y: dict[str, Any],
    height: int,
) -> go.Figure:
    """A figure with a place for each server. It grows by the room that upright names take."""
    names = text.labels(network.sites, sites)
    across = named_axis(title, names) | {"tickfont": {"size": 11 if len(names) <= 20 else 9}}
    longest = max(map(len, names))
    if len(names) > _MOST_NAMED_BARS:
        across = axis(f"{title}: point at a bar for its name", showticklabels=False, zeroline=False)
    elif longest * len(names) > 40:
        height += 6 * longest
    across["range"] = [-0.5, len(names) - 0.5]
    return figure(traces, across, y, height, barmode="overlay")


def line_style(index: int, colour: str) -> dict[str, Any]:
    """Dashes and markers that tell thirty lines apart without their colours."""
    marker = {"symbol": _SYMBOLS[index % len(_SYMBOLS)], "color": colour, "size": 7}
    line = {"color": colour, "dash": _DASHES[index % len(_DASHES)], "width": 1.8}
    return {"mode": "lines+markers", "line": line, "marker": marker}


def hover(*columns: Sequence[str]) -> dict[str, Any]:
    """Hover labels of plain text, with one line from each column."""
    rows = zip(*columns, strict=True)
    return {
        "hovertext": ["<br>".join(map(text.for_plotly, row)) for row in rows],
        "hoverinfo": "text",
    }


def server_bars(
    network: Network, sites: Sequence[int], values: Any, colours: Colours, *lines: Sequence[str]
) -> dict[str, Any]:
    """A bar for each server, in its colour."""
    names = [f"Site {network.sites.named(site)}" for site in sites]
    bars = {"type": "bar", "y": list(values), "showlegend": False}
    return bars | {"marker": {"color": [colours[site] for site in sites]}} | hover(names, *lines)


def load_bars(
    network: Network,
    plan: Plan,
    colours: Colours,
    height: int = 340,
    *,
    settings: Settings | None = None,
) -> go.Figure:
    """Each server's load against its capacity, the busiest first; with periods, mean and peak.

    `settings` add the lines for headroom and minimum load, and the unit of the capacity.
    """
    peaks, periods = plan.period_loads.max(axis=0), network.demand.periods
    order = np.argsort(-peaks.round(9), kind="stable")
    sites, loads, capacities = plan.sites[order].tolist(), plan.loads[order], plan.capacities[order]
    scale, y = _load_axis(network, settings)
    lines = [[f"{'Mean load' if periods else 'Load'} {words.load_text(v, network)}" for v in loads]]
    if periods:
        busiest = zip(peaks[order], plan.period_loads.argmax(axis=0)[order], strict=True)
        lines.append(
            [f"Peak {words.load_text(v, network)}, in {periods[p].label}" for v, p in busiest]
        )
    worst = None if plan.failure_loads is None else plan.failure_loads[order]
    if worst is not None:
        lines.append([f"In its worst failure {words.load_text(v, network)}" for v in worst])
    lines.append([f"Capacity {words.load_text(v, network)}" for v in capacities])
    traces = [server_bars(network, sites, scale * loads, colours, *lines)]
    if periods:
        peak = server_bars(network, sites, scale * peaks[order], colours, *lines)
        traces = _side_by_side(traces[0], peak)
    if worst is not None:
        style = {"name": "Worst failure", "mode": "markers", "hoverinfo": "skip"}
        marker = {"symbol": "diamond", "size": 9, "color": GREY}
        traces.append(style | {"y": worst.tolist(), "marker": marker})
    steps = np.repeat(np.arange(len(sites) + 1) - 0.5, 2)[1:-1].tolist()
    for style, levels in _limits(capacities, settings):
        traces.append(style | {"x": steps, "y": np.repeat(scale * levels, 2).tolist()})
    return server_figure(network, sites, traces, "Site", y, height)


def _side_by_side(mean: dict[str, Any], peak: dict[str, Any]) -> list[dict[str, Any]]:
    """Hatched means beside solid peaks. Their legend is grey, as it speaks for all servers."""
    bars, keys = [], []
    for name, trace, offset, fill in (
        ("Mean", mean, -0.42, {"pattern": _HATCHED}),
        ("Peak", peak, 0.0, {}),
    ):
        shared = {"name": name, "legendgroup": name, "offset": offset, "width": 0.42}
        bars.append(trace | shared | {"marker": trace["marker"] | fill})
        keys.append(shared | {"type": "bar", "y": [None], "marker": {"color": GREY} | fill})
    return bars + keys


def _load_axis(
    network: Network, settings: Settings | None, of: str = ""
) -> tuple[float, dict[str, Any]]:
    """Loads are drawn in the capacity's unit. Return what to multiply them by, and their axis."""
    if words.has_workloads(network) or (settings and settings.capacity_unit == "demand"):
        return network.demand.load_scale, amount_axis("Load", network, rangemode="tozero")
    return 1.0, share_axis("Load", network, of, rangemode="tozero")


def _limits(capacities: Floats, settings: Settings | None) -> list[tuple[dict[str, Any], Floats]]:
    """The style of each line that bounds loads, and its level for each server."""
    rules = (settings or Settings()).rules
    found = [("Capacity", DASHED, capacities)]
    if rules.headroom:
        name = f"Less {exact_percent(rules.headroom)} headroom"
        found.append((name, DASHED | {"dash": "dot"}, capacities * (1 - rules.headroom)))
    if rules.min_load:
        line = DASHED | {"dash": "dashdot", "width": 1}
        found.append(("Minimum load", line, np.full(len(capacities), rules.min_load)))
    style = {"mode": "lines", "hoverinfo": "skip", "showlegend": True}
    return [
        (style | {"name": name, "line": line}, levels)
        for name, line, levels in found
        if np.isfinite(levels).any()
    ]


def phase_gains(network: Network, plan: Plan, height: int = 340) -> go.Figure:
    """The cost, if the network has one, and the mean distance at the end of each phase."""
    names, kind = [phase.name for phase in plan.phases], text.cost_name(network)
    costs = [phase.cost for phase in plan.phases]
    distances = [mean_distance(network, phase.spread) for phase in plan.phases]
    lines = [
        [text.mean_distance(value, network) for value in distances],
        [f"Took {phase.seconds:.2f} s" for phase in plan.phases],
    ]
    line: dict[str, Any] = {"y": distances, "mode": "lines+markers"}
    line |= {"name": words.column_label("mean_distance", network), "line": {"color": "#ec8f2d"}}
    across, reach = named_axis("After phase", names), distance_axis(network, rangemode="tozero")
    if not words.cost_name(network):
        return figure([line | hover(names, *lines)], across, reach, height)
    labels = hover(names, [f"{kind} {text.percent(cost)}" for cost in costs], *lines)
    bars = {"type": "bar", "y": costs, "name": kind, "marker": {"color": ACCENT}}
    bars |= {"text": [text.percent(cost) for cost in costs], "insidetextanchor": "start"}
    right = {"overlaying": "y", "side": "right", "showgrid": False, "automargin": True}
    return figure(
        [bars | labels, line | labels | {"yaxis": "y2"}],
        across,
        cost_axis(network),
        height,
        yaxis2=reach | right | {"tickmode": "auto"},
    )


def mean_distance(network: Network, spread: float) -> float:
    """The mean distance that a spread stands for."""
    return spread / float(base_problem(network).weights.sum())


def distance_axis(network: Network, **more: Any) -> dict[str, Any]:
    """An axis for the mean distance from a cell to its server."""
    return axis(f"Mean {network.distance_name}, {network.distance_unit}".rstrip(", "), **more)


def period_loads(
    network: Network,
    plan: Plan,
    colours: Colours,
    height: int = 340,
    *,
    settings: Settings | None = None,
) -> go.Figure:
    """Each server's load in each period, against its capacity. `settings` are as in `load_bars`."""
    labels = [period.label for period in network.demand.periods]
    scale, y = _load_axis(network, settings, "mean ")
    limits = _limits(plan.capacities, settings)
    shared = [(style, levels) for style, levels in limits if (levels == levels[0]).all()]
    own = [(style, levels) for style, levels in limits if (levels != levels[0]).any()]
    ends, names, traces = [0, len(labels) - 1], text.labels(network.sites, plan.sites), []
    for server, site in enumerate(plan.sites.tolist()):
        loads, style = plan.period_loads[:, server], line_style(server, colours[site])
        style["marker"]["maxdisplayed"] = _PERIOD_TICKS
        traces.append(
            style
            | {"y": (scale * loads).tolist(), "name": text.for_plotly(names[server])}
            | {"legendgroup": str(site)}
            | hover(
                [f"Site {network.sites.named(site)}, {label}" for label in labels],
                [f"Load {words.load_text(load, network)}" for load in loads],
                [f"Capacity {words.load_text(plan.capacities[server], network)}"] * len(labels),
            )
        )
        for limit, levels in own:
            line = limit["line"] | {"color": colours[site], "width": 1}
            level = {"x": ends, "y": [scale * levels[server]] * 2, "legendgroup": str(site)}
            traces.append(limit | level | {"line": line, "showlegend": False})
    for limit, levels in shared:
        traces.append(limit | {"x": ends, "y": [scale * levels[0]] * 2, "legendrank": 1})
    legend = {"tracegroupgap": 0, "font": {"size": 11}}
    if len(names) <= _FEW_LINES:  # Beside the chart, it would take half of a phone's width.
        legend |= _LEGEND_ABOVE
        height += 7 * len(names)
    return figure(traces, named_axis("Period", labels, _PERIOD_TICKS), y, height, legend=legend)


def period_backhaul(
    network: Network, plan: Plan, height: int = 340, *, settings: Settings | None = None
) -> go.Figure:
    """Backhaul in each period, split into cross-server traffic and overload.

    Workloads have no backhaul, and get the load of all servers together.
    """
    labels = [period.label for period in network.demand.periods]
    parts: list[tuple[str, Floats, dict[str, Any]]]
    if plan.workloads:
        parts = [("All sites", plan.period_loads.sum(axis=1), {"color": ACCENT})]
        scale, y = 1.0, amount_axis("Total load", network)
    else:
        hatched = {"color": ALARM, "pattern": {"shape": "/", "fillmode": "overlay", "size": 5}}
        parts = [
            ("Cross-server", plan.period_cross_server, {"color": ACCENT}),
            ("Overload", plan.period_overloads.sum(axis=1), hatched),
        ]
        scale, y = 1.0, share_axis("Backhaul", network, "mean ")
        if settings and settings.capacity_unit == "demand":
            scale, y = network.demand.total, amount_axis("Backhaul", network)
    traces = [
        {"type": "bar", "name": name, "y": (scale * values).tolist(), "marker": marker}
        | hover(labels, [f"{name} {words.load_text(value, network)}" for value in values])
        for name, values, marker in parts
    ]
    return figure(traces, named_axis("Period", labels, _PERIOD_TICKS), y, height, barmode="stack")
