"""A plan as tables and map layers: cells, regions, servers, links, traffic and routes."""

from collections.abc import Callable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.analysis import tables, words
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.routes.paths import route_table, routes_of, transport_of
from mecgeo.export.lines import cut_at_the_180th, route_lines, straight_lines
from mecgeo.export.values import simple, xml_safe
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network
from mecgeo.network.outlines import region_outlines
from mecgeo.scenario import Scenario

Shapes = NDArray[np.object_]

ROUTE_LAYERS = ("routes", "link_loads")
"""Those that only a network with links has."""
MOST_IDLE_LINKS = 20_000
"""Of more links than this that no route crosses, none is written."""
# Columns that GeoPackage and GeoPandas keep for themselves, and ours that only some files have.
_RESERVED = ("fid", "geom", "geometry", "cell_id", "demand_source")


def labelled(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Add the column that says so, where demand is modelled."""
    return table.assign(demand_source="modelled") if network.demand.modelled else table


def to_geodataframe(scenario: Scenario, layer: str = "cells") -> gpd.GeoDataFrame:
    """Return a layer in WGS 84: "cells", "regions", "servers", "links" or "traffic".

    A link runs from each cell to its server. Traffic, or handovers, run between servers, so one
    server has none. A network with links of its own also has "routes" and "link_loads". Any other
    name raises MecgeoError. docs/outputs.md gives the columns.
    """
    if layer not in LAYERS:
        names = [n for n in LAYERS if n not in ROUTE_LAYERS or scenario.network.links is not None]
        raise MecgeoError(f"There is no layer {layer!r}. Choose one of {', '.join(names)}.")
    table, shapes = LAYERS[layer](scenario)
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, crs="EPSG:4326"))


def _cells(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    """A row for each cell. Spread is the sum of `demand_weight` times `distance_to_server`."""
    network, plan = scenario.network, scenario.current
    figures = tables.cell_table(network, plan)
    ours = {
        "kind": "cell",
        "cell_id": figures["cell_id"],
        "server_id": figures["server_id"],
        "lon": network.cells.lonlat[:, 0],
        "lat": network.cells.lonlat[:, 1],
        "distance_to_server": figures["distance"],
        "demand_weight": figures["weight"],
        **{name: figures[name] for name in ("cell_name", "server_name") if name in figures},
        **({} if network.links is None else {"latency_ms": routes_of(network, plan).ms}),
        **tables.backups(network, plan),
        **({} if plan.covered is None else {"covered": plan.covered}),
        **_workloads(scenario),
    }
    if any(str(name).casefold() == "cell_name" for name in network.cells.columns):
        ours.pop("cell_name", None)  # The planner's own says the same, and keeps its spelling.
    return _joined(labelled(pd.DataFrame(ours), network), network.cells.columns), network.shapes


def _workloads(scenario: Scenario) -> dict[str, Any]:
    """The columns from which each period's loads and the crossing share follow."""
    network, demand = scenario.network, scenario.network.demand
    if demand.workload is None:
        return {}
    columns: dict[str, Any] = {"workload": demand.by_cell}
    if words.has_handovers(network):
        columns |= dict(tables.handover_table(network, scenario.current).items())
    taken = set(columns)
    for period, workload in zip(demand.periods, demand.workload, strict=False):
        name = xml_safe(f"workload_{period.label}")
        name = _free_name(name, taken) if name.casefold() in taken else name
        taken.add(name.casefold())
        columns[name] = workload
    return columns


def _regions(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    network, plan = scenario.network, scenario.current
    table = tables.server_table(network, plan).drop(columns=["lon", "lat"])
    table.insert(0, "kind", "region")
    return labelled(table, network), region_outlines(network, plan.assignment)


def _servers(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    """A row for each server, in the order of `plan.sites`, with its site's own columns."""
    network, plan = scenario.network, scenario.current
    ours = tables.server_table(network, plan)
    ours.insert(0, "kind", "server")
    table = _joined(labelled(ours, network), network.sites.columns.iloc[plan.sites])
    return table, shapely.points(network.sites.lonlat[plan.sites])


def _links(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    network, plan = scenario.network, scenario.current
    table = tables.cell_table(network, plan)
    table = table.filter(
        ["cell_id", "server_id", "distance", "cell_name", "server_name", "backup_id"]
    )
    table = table.rename(columns={"distance": "distance_to_server"})
    table.insert(0, "kind", "link")
    lines = straight_lines(network.cells.lonlat, network.sites.lonlat[plan.assignment])
    return labelled(table, network), lines


def _traffic(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    table = tables.link_table(scenario.network, scenario.current)
    start, end = (table[[f"{each}_lon", f"{each}_lat"]].to_numpy(float) for each in ("from", "to"))
    table = table.filter(["from_id", "to_id", "traffic", "traffic_amount", "from_name", "to_name"])
    return labelled(table, scenario.network), straight_lines(start, end)


def _routes(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    network, plan = scenario.network, scenario.current
    table = route_table(network, plan)
    table.insert(0, "kind", "route")
    return labelled(table, network), route_lines(transport_of(network), routes_of(network, plan))


def _link_loads(scenario: Scenario) -> tuple[pd.DataFrame, Shapes]:
    network, loads = scenario.network, link_loads(scenario.network, scenario.current)
    idle = loads.idle if len(loads.idle) <= MOST_IDLE_LINKS else loads.idle[:0]
    rows = np.r_[loads.in_use, idle]
    table = loads.table(rows)
    table.insert(0, "kind", "link_load")
    return labelled(table, network), cut_at_the_180th(transport_of(network).shapes[rows])


LAYERS: dict[str, Callable[[Scenario], tuple[pd.DataFrame, Shapes]]] = {
    "cells": _cells,
    "regions": _regions,
    "servers": _servers,
    "links": _links,
    "traffic": _traffic,
    "routes": _routes,
    "link_loads": _link_loads,
}


def layer_names(network: Network) -> list[str]:
    """The layers that a file holds: workloads without handovers have no traffic between servers."""
    names = [name for name in LAYERS if name != "traffic" or words.cost_name(network)]
    return [name for name in names if name not in ROUTE_LAYERS or network.links is not None]


def feature_layers(network: Network) -> list[str]:
    """The layers of a format that holds all its features in one collection."""
    return [name for name in layer_names(network) if name in ("cells", "servers", *ROUTE_LAYERS)]


def period_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    """The figures by period, and the loads by server and period; nothing if demand is steady."""
    network, plan = scenario.network, scenario.current
    made = {"periods": tables.period_table, "loads": tables.period_load_table}
    if not network.demand.periods:
        return {}
    return {name: labelled(table(network, plan), network) for name, table in made.items()}


def _joined(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Append the user's columns. One whose name is taken, in any letter case, gets `_input`."""
    columns = dict(ours.items())
    taken = {name.casefold() for name in (*columns, *_RESERVED)}
    given = [(xml_safe(str(name)) or "column", each) for name, each in theirs.items()]
    in_use = taken | {name.casefold() for name, _ in given}
    for name, column in given:
        column = simple(column.reset_index(drop=True))
        if name in ours and _same(ours[name], column):
            continue
        if name.casefold() in taken:
            name = _free_name(name, in_use)
        taken.add(name.casefold())
        in_use.add(name.casefold())
        columns[name] = column
    return pd.DataFrame(columns)


def _same(ours: pd.Series, theirs: pd.Series) -> bool:
    """Whether the user's column only repeats ours, as an id or position column does."""
    return bool(ours.astype("string").equals(theirs.astype("string")))


def _free_name(name: str, in_use: set[str]) -> str:
    names = (f"{name}_input{number if number > 1 else ''}" for number in range(1, len(in_use) + 2))
    return next(each for each in names if each.casefold() not in in_use)
