"""Charts of many plans: the trade-off, sweeps and studies."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mecgeo.analysis import words
from mecgeo.analysis.plans.service import limit_text
from mecgeo.model import Floats, Plan, counted
from mecgeo.network import settings
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Network
from mecgeo.studies.coverage import CoverageCurve
from mecgeo.studies.study import Run
from mecgeo.views import charts, text
from mecgeo.views.palette import ALARM, GREY, METHOD_COLOURS, series_colours
from mecgeo.wording import exact_percent, quantity

PARAMETERS = {name: settings.label(name) for name in ("servers", "capacity", "epsilon", "method")}
FIGURES = {
    "servers": "Fewest servers",
    "coverage": "Coverage",
    "cost": "Backhaul",
    "spread": "Spread",
    "mean_distance": "Mean distance",
    "max_distance": "Longest distance",
    "peak_utilisation": "Peak utilisation",
    "load_ratio": "Largest load over smallest",
    "cross_server": "Cross-server traffic",
    "overload": "Overload",
    "worst_cost": "Backhaul in the worst period",
    "seconds": "Seconds",
}
_WORKLOAD_FIGURES = {
    name: "Crossing handovers" if name in ("cost", "cross_server", "worst_cost") else title
    for name, title in FIGURES.items()
}
_FEW_COUNTS = 8
"""Over a shorter range, an axis left to itself has ticks at half servers."""
_METHOD_SYMBOLS = {
    "random": "x",
    "k-median": "square",
    "fm-hungarian": "triangle-up",
    "three-phase": "diamond",
    "refined": "circle",
}


def trade_off(
    network: Network,
    runs: Sequence[Run],
    frontier: Sequence[Plan],
    knee: int | None,
    current: Plan | None,
    band: Floats | None = None,
) -> go.Figure:
    """Cost against distance. A point's `customdata` is its index in `[*runs, *frontier]`.

    `band` has a row of mean distances, and one of the cost that no plan within each goes below.
    """
    traces = []
    for method in dict.fromkeys(run.settings.method for run in runs):
        own = [(i, run) for i, run in enumerate(runs) if run.settings.method == method and run.plan]
        own.sort(key=lambda pair: pair[1].plan.spread if pair[1].plan else 0)
        swept = len(own) > 1 or method == "three-phase"
        titles = [method + f", ε {label('epsilon', r.settings.epsilon)}" * swept for _, r in own]
        trace = _plans(network, [run.plan for _, run in own if run.plan], titles)
        traces.append(trace | _style(method, swept) | {"customdata": [i for i, _ in own]})
    if frontier:
        indices = list(range(len(runs), len(runs) + len(frontier)))
        trace = _plans(network, frontier, ["refined frontier"] * len(frontier))
        traces.append(trace | _style("refined", True) | {"customdata": indices})
    if knee is not None:
        traces.append(_ring(frontier[knee], "Knee", "square-open", METHOD_COLOURS["refined"]))
    if current is not None:
        traces.append(_ring(current, "Current plan", "circle-open", ALARM))
    _pull_in_random(network, traces)
    floor = 0.0 if current is None else _floor_in_view(current, traces, band)
    if band is not None:
        traces += _band(network, band[0], band[1], floor)
    axes = charts.distance_axis(network), charts.cost_axis(network, rangemode="nonnegative")
    figure = charts.figure(traces, *axes, 470)
    if floor > 0:
        threshold(figure, floor, "Cost floor")
    return figure.update_layout(hovermode="closest", dragmode="zoom")


def _floor_in_view(current: Plan, traces: list[dict[str, Any]], band: Floats | None) -> float:
    """The cost floor, or 0 if it lies so far below that it would squeeze the plans."""
    costs = [cost for trace in traces for cost in trace["y"]] + list(
        band[1] if band is not None else ()
    )
    is_near = min(costs) - current.cost_floor <= max(costs) - min(costs) + 1e-9
    return current.cost_floor if is_near else 0.0


def threshold(figure: go.Figure, share: float, name: str) -> None:
    """Draw a named level across a chart."""
    figure.add_hline(share, line=charts.DASHED, annotation_text=name)


def _band(network: Network, distances: Floats, costs: Floats, floor: float) -> list[dict[str, Any]]:
    """Shade from the bound down to any cost floor, or else to a little under its lowest point."""
    bottom = floor or max(0.0, costs.min() - 0.15 * np.ptp(costs) - 0.005)
    line = {"x": distances.tolist(), "mode": "lines", "legendgroup": "band"}
    base = {"y": [bottom] * len(costs), "line": {"width": 0}, "showlegend": False, "name": ""}
    name = "Proven impossible" + " on the drawn candidates" * is_drawn(network)
    edge = {"y": costs.tolist(), "line": {"color": GREY, "width": 1.5}, "name": name}
    edge |= {"fill": "tonexty", "fillcolor": "rgba(128, 128, 128, 0.18)"} | charts.hover(
        [name] * len(costs),
        [f"{text.cost_name(network)} under {text.percent(cost)}" for cost in costs],
        [
            f"at a mean {network.distance_name} of up to {text.distance(each, network)}"
            for each in distances
        ],
    )
    return [line | base | {"hoverinfo": "skip"}, line | edge]


def _plans(network: Network, plans: Sequence[Plan], titles: Sequence[str]) -> dict[str, Any]:
    return {"x": [p.mean_distance for p in plans], "y": [p.cost for p in plans]} | charts.hover(
        titles,
        [f"{text.cost_name(network)} {text.percent(plan.cost)}" for plan in plans],
        [text.mean_distance(plan.mean_distance, network) for plan in plans],
        [f"Peak load {words.load_text(plan.period_loads.max(), network)}" for plan in plans],
    )


def _pull_in_random(network: Network, traces: list[dict[str, Any]]) -> None:
    """Draw a far-off random plan at the chart's edge, or it would squeeze all the others."""
    others = [trace for trace in traces if trace["name"] != "random"]
    xs, ys = ([value for trace in others for value in trace[axis]] for axis in "xy")
    for trace in traces:
        if trace["name"] == "random" and trace["x"] and xs and trace["x"][0] > 1.5 * max(xs):
            x, y = trace["x"][0], trace["y"][0]
            where = f"random is off the chart: {text.percent(y)} at {text.distance(x, network)} "
            trace |= {
                "customdata": trace["customdata"][:1],
                "x": [max(xs) + 0.05 * np.ptp(xs)],
                "y": [min(y, max(ys) + 0.1 * np.ptp(ys))],
                "mode": "markers+text",
                "text": [text.for_plotly(where)],
                "textposition": "middle left",
                "marker": trace["marker"] | {"symbol": "triangle-right", "size": 14},
            }


def _style(method: str, curve: bool) -> dict[str, Any]:
    shape = {"size": 9 if curve else 12, "symbol": _METHOD_SYMBOLS[method]}
    return {
        "name": method,
        "mode": "lines+markers" if curve else "markers",
        "marker": {"color": METHOD_COLOURS[method]} | shape,
        "unselected": {"marker": {"opacity": 1}},
    }


def _ring(plan: Plan, name: str, symbol: str, colour: str) -> dict[str, Any]:
    marker = {"symbol": symbol, "size": 19, "color": colour, "line": {"width": 2.5}}
    point = {"x": [plan.mean_distance], "y": [plan.cost], "mode": "markers"}
    return point | {"name": name, "marker": marker, "hoverinfo": "skip"}


def label(parameter: str, value: Any, shares: bool = True, unit: str = "") -> str:
    """Write one value of a study's parameter. Capacities are `shares`, or amounts in `unit`."""
    if parameter == "epsilon" or (parameter == "capacity" and shares):
        return exact_percent(value)
    if parameter == "capacity":
        return "no limit" if value == np.inf else f"{value:,.9g} {unit}".strip()
    return value if isinstance(value, str) else f"{value:,.6g}"


def study_lines(
    table: pd.DataFrame,
    x: str,
    y: str,
    by: str,
    *,
    shares: bool = True,
    unit: str = "",
    height: int = 380,
    network: Network | None = None,
) -> go.Figure:
    """A figure of a study's table against a parameter, with a line for each value of `by`.

    Where runs differ only by seed, a point is their mean and its whisker their range.
    `unit` is that of distances. A `network` gives all units.
    """
    unit, amounts = (network.distance_unit, network.demand.unit) if network else (unit, "")
    if network is None:
        unit, amounts = unit or _stated(table, "distance_unit"), _stated(table, "workload_unit")
    workloads = words.has_workloads(network) if network else _of_workloads(table)
    shares = shares and not workloads
    title = (_WORKLOAD_FIGURES if workloads else FIGURES)[y]
    title = words.as_latency(title, network) if network else title
    up, write = _figure_axis(table, y, title, unit, amounts if workloads else None)
    steps = sorted(table[x].dropna().unique())
    numeric = x != "method" and bool(np.isfinite(steps).all())
    table = table.assign(**{y: table[y].astype(float).replace(np.inf, np.nan)})
    groups = list(table.groupby(by))
    traces = []
    colours = series_colours(len(groups))
    for index, (value, runs) in enumerate(groups):
        points = runs.groupby(x)[y].agg(["mean", "min", "max"])
        name = label(by, value, shares, amounts)
        name = name if by == "method" else f"{PARAMETERS[by]}: {name}"
        trace = charts.line_style(index, METHOD_COLOURS.get(name, colours[index])) | {
            "x": [step if numeric else steps.index(step) for step in points.index],
            "name": text.for_plotly(name),
            "mode": "markers" if x == "method" else "lines+markers",
            "showlegend": True,
        }
        where = [f"{PARAMETERS[x]}: {label(x, step, shares, amounts)}" for step in points.index]
        values = [f"{title}: {write(mean)}" for mean in points["mean"]]
        traces.append(trace | _ranges(points) | charts.hover([name] * len(where), where, values))
    along = PARAMETERS[x] + f", {amounts}" * bool(x == "capacity" and amounts and not shares)
    across = charts.named_axis(along, [label(x, step, shares) for step in steps])
    if numeric:
        percentage = x == "epsilon" or (x == "capacity" and shares)
        across = charts.axis(along, tickformat=".3~p" if percentage else ",~r")
        if x == "servers" and steps and steps[-1] - steps[0] < _FEW_COUNTS:
            across["dtick"] = 1
    return charts.figure(traces, across, up, height)


def coverage_curve(found: CoverageCurve, wanted: float | str | None) -> go.Figure:
    """The most traffic within the limit against the number of servers, with any share `wanted`."""
    network, table = found.network, found.table
    name, servers = words.server_word(found.settings), table["servers"].tolist()
    counts = [counted(count, name) for count in servers]
    line = charts.line_style(0, series_colours(1)[0]) | {"mode": "lines+markers"}
    bound = {"mode": "lines", "line": charts.DASHED}
    columns = [("coverage", "Best found", line)]
    if (table["coverage_bound"] - table["coverage"]).max() > 0.001:
        columns.append(("coverage_bound", "Proven at most", bound))
    traces = [
        style
        | {"x": servers, "y": table[column].tolist(), "name": title}
        | charts.hover(counts, [f"{title}: {text.percent(share)}" for share in table[column]])
        for column, title, style in columns
    ]
    across = charts.axis(f"{name.title()}s", tickformat=",d")
    across |= {"dtick": 1} if servers[-1] - servers[0] < 2 * _FEW_COUNTS else {}
    traffic = "Modelled traffic" if network.demand.modelled else "Traffic"
    up = charts.axis(f"{traffic} within {limit_text(network, found.settings)}", tickformat=".3~p")
    figure = charts.figure(traces, across, up, 320)
    if isinstance(wanted, float):
        figure.add_hline(
            wanted, line=charts.DASHED, annotation_text="Your rule", annotation_position="top left"
        )
    return figure


def figures_in(table: pd.DataFrame) -> dict[str, str]:
    """The figures worth plotting from a study's table, and what to call each."""
    names = [name for name in FIGURES if name in table and table[name].dtype.kind in "fi"]
    names = [name for name in names if name != "servers" or for_the_fewest(table).any()]
    if not _of_workloads(table):
        return {name: FIGURES[name] for name in names}
    idle = {"cross_server", "overload", "worst_cost", "spread"}
    idle |= {"cost"} if (table["cost_of"] == "nothing").all() else set()
    return {name: _WORKLOAD_FIGURES[name] for name in names if name not in idle}


def for_the_fewest(table: pd.DataFrame) -> pd.Series:
    """Which of a study's runs found their number of servers, or tried to."""
    return (table["servers"] == 0) | (pd.to_numeric(table.get("server_bound", 0), "coerce") > 0)


def _stated(table: pd.DataFrame, column: str) -> str:
    return next((each for each in table.get(column, ()) if each and isinstance(each, str)), "")


def _of_workloads(table: pd.DataFrame) -> bool:
    return not {"crossing handovers", "nothing"}.isdisjoint(table.get("cost_of", ()))


def _ranges(points: pd.DataFrame) -> dict[str, Any]:
    above, below = points["max"] - points["mean"], points["mean"] - points["min"]
    whiskers = {"array": above.tolist(), "arrayminus": below.tolist(), "color": GREY}
    whiskers |= {"thickness": 1, "visible": bool((above > 0).any())}
    return {"y": points["mean"].tolist(), "error_y": whiskers}


def _figure_axis(
    table: pd.DataFrame, y: str, title: str, unit: str, workload_unit: str | None
) -> tuple[dict[str, Any], Callable[[float], str]]:
    """The axis for one of a study's figures, and how to write a value on it.

    `workload_unit` is None for pair traffic.
    """
    modelled = bool("demand" in table and (table["demand"] == "modelled").any())
    if y == "overload" and workload_unit is not None:
        own = workload_unit or "in the workload's unit"
        return charts.axis(f"{title}, {own}"), lambda value: quantity(value, workload_unit)
    if y == "coverage":
        return charts.axis(
            f"{title}, % of {'modelled ' * modelled}traffic", tickformat=".3~p"
        ), text.percent
    if "utilisation" in y:
        return charts.axis(f"{title}, % of capacity", tickformat=".3~p"), text.percent
    if "cost" in y or y in ("cross_server", "overload"):
        whole = "modelled " * modelled + "demand" if workload_unit is None else "all"
        return charts.axis(f"{title}, % of {whole}", tickformat=".3~p"), text.percent
    note = " (modelled demand)" * modelled
    if y == "servers":
        return charts.axis(title + note, tickformat=",d", rangemode="tozero"), "{:g}".format
    if y == "load_ratio":
        most = table[y].replace(np.inf, np.nan).max()
        ticks = {"dtick": 1} if most > 1000 else {"tickvals": [1, 3, 10, 30, 100, 300, 1000]}
        scale = {"type": "log"} | ticks if most > 30 else {}
        return charts.axis(title + note, **scale), text.ratio
    unit = unit if y == "spread" or "distance" in y else ""
    return charts.axis(title + f", {unit}" * bool(unit) + note), lambda v: quantity(v, unit)
