"""The map's polygons: cells, regions and heat.

Every row that can be hovered has a tooltip `t`, and every row that can be clicked a key `k`.
Both start with our own words, since deck.gl runs any string that starts with "@@".
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pydeck

from mecgeo.analysis.words import load_text
from mecgeo.model import Ints, Plan, counted
from mecgeo.model.plan import utilisation
from mecgeo.network.network import Network
from mecgeo.views import geometry, heat, regions, text
from mecgeo.views.geometry import Rings
from mecgeo.views.palette import Colours, rgb

MOST_CELLS = 6_000
"""A larger network is drawn as regions, with single cells only where the planner looks."""


def fill_layer(name: str, rows: list[dict[str, Any]], opacity: float) -> pydeck.Layer:
    """Polygons `p` in colours `c`."""
    return pydeck.Layer(
        "SolidPolygonLayer",
        rows,
        id=name,
        get_polygon="p",
        get_fill_color="c",
        opacity=opacity,
        pickable=True,
    )


def outline_layer(
    name: str, polygons: list[tuple[int, Rings]], colour: Sequence[int], width: float
) -> pydeck.Layer:
    """The borders of polygons."""
    return pydeck.Layer(
        "PathLayer",
        [{"p": line} for _, rings in polygons for ring in rings for line in geometry.borders(ring)],
        id=name,
        get_path="p",
        get_color=list(colour),
        get_width=width,
        width_units="'pixels'",
    )


def cell_rows(
    network: Network,
    plan: Plan | None,
    fills: Sequence[list[int]],
    cells: Ints | None = None,
    period: int | None = None,
) -> list[dict[str, Any]]:
    """Rows for the given cells, or for all. `fills` has a colour for every cell."""
    if cells is None:
        polygons = geometry.cell_rings(network)
    else:
        some = geometry.rings(network.shapes[cells], network)
        polygons = [(int(cells[index]), polygon) for index, polygon in some]
    return _cell_rows(network, plan, fills, polygons, period)


def stripe_rows(
    network: Network, plan: Plan, fills: Sequence[list[int]], stripes: regions.Stripes
) -> list[dict[str, Any]]:
    """Rows for the stripes of split masts. Each stands for a sector that its server has."""
    polygons = geometry.rings(stripes.shapes, network)
    cells = [(int(stripes.cells[index]), polygon) for index, polygon in polygons]
    rows = _cell_rows(network, plan, fills, cells, None)
    return [row | {"t": row["t"] + "\nIts mast is split between sites"} for row in rows]


def _cell_rows(
    network: Network,
    plan: Plan | None,
    fills: Sequence[list[int]],
    polygons: list[tuple[int, Rings]],
    period: int | None,
) -> list[dict[str, Any]]:
    demand, sectors = heat.cell_demand(network, period), np.bincount(network.masts)[network.masts]
    at_mast = np.bincount(network.masts, demand)[network.masts]
    rows = []
    for cell, polygon in polygons:
        name = network.cells.ids[cell]
        tip = f"Cell {network.cells.named(cell)}\n{text.cell_traffic(demand[cell], network)}"
        if plan is not None:
            site = plan.assignment[cell]
            reach = text.distance(network.distance[cell, site], network)
            tip += f"\nSite {network.sites.named(site)}, {reach}"
            if plan.backup is not None and plan.backup[cell] != site:
                tip += f"\nBackup {network.sites.named(plan.backup[cell])}"
        if sectors[cell] > 1 and network.demand.workload is not None:
            tip += f"\nIts mast has {sectors[cell]} cells, with {load_text(at_mast[cell], network)}"
        rows.append({"p": polygon, "c": fills[cell], "t": tip, "k": f"cell:{name}"})
    return rows


def region_rows(
    network: Network, plan: Plan, colours: Colours, polygons: list[tuple[int, Rings]], alpha: int
) -> list[dict[str, Any]]:
    """Rows for regions, given as `geometry.rings` in the order of the plan's servers."""
    facts = [
        {"c": [*rgb(colours[site]), alpha], "k": f"site:{network.sites.ids[site]}"}
        | {"t": server_tip(network, plan, server)}
        for server, site in enumerate(plan.sites.tolist())
    ]
    return [{"p": polygon} | facts[server] for server, polygon in polygons]


def tile_rows(network: Network, period: int | None) -> list[dict[str, Any]]:
    """Rows for the heat view of a large network."""
    squares, fills, demand = heat.tiles(network, period)
    tips = [f"Cells here\n{text.cell_traffic(amount, network)}" for amount in demand]
    return [
        {"p": polygon, "c": fills[tile], "t": tips[tile]}
        for tile, polygon in geometry.rings(squares, network)
    ]


def server_tip(network: Network, plan: Plan, server: int, period: int | None = None) -> str:
    """A server's tooltip. With periods it gives the mean and the peak, or the load in one."""
    site, loads, periods = plan.sites[server], plan.period_loads[:, server], network.demand.periods
    shown = int(loads.argmax()) if period is None else period
    lines = [
        f"Site {network.sites.named(site)}, {counted((plan.assignment == site).sum(), 'cell')}"
    ]
    load = load_text(loads[shown], network)
    if not plan.workloads or network.demand.modelled:
        load += f" of {text.demand_name(network)}"
    if periods and period is None:
        lines.append(f"Mean load {load_text(plan.loads[server], network)}")
        lines.append(f"Peak load {load}, in period {periods[shown].label}")
    else:
        lines.append(f"Load {load}")
    lines.append(f"Capacity {load_text(plan.capacities[server], network)}")
    if 0 < plan.capacities[server] < np.inf:
        full = utilisation(loads, plan.capacities[[server]])[shown]
        lines[-1] += f", {text.percent(full)} full" + " at the peak" * (len(lines) > 3)
    if plan.failure_loads is not None:
        lines.append(f"In its worst failure {load_text(plan.failure_loads[server], network)}")
    return "\n".join(lines)
