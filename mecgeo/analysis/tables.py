"""A plan as tables of servers, cells, the links between servers, and periods.

Pair traffic is a share of all demand, and a period's figures are shares of the mean period's, so
they can pass 1. With workloads, loads and capacities are in the workload's unit, and traffic
between cells is a share of all handovers. Columns that end in `_amount` are in the user's unit.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mecgeo.model import Floats, Ints, Plan, matrices, pieces
from mecgeo.model.plan import utilisation
from mecgeo.model.score import checked_assignment
from mecgeo.network.network import Network, Places
from mecgeo.network.problem import base_problem

_FIGURES = (
    *("cost", "cross_server", "overload", "cost_floor", "worst_cost"),
    *("spread", "mean_distance", "load_ratio", "peak_utilisation"),
)


def server_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each server, in the order of `plan.sites`. `load` is a mean over periods."""
    server, count = server_of(plan), len(plan.sites)
    weights, reach = base_problem(network).weights, distances(network, plan.assignment)
    furthest = np.zeros(count)
    np.maximum.at(furthest, server, reach)
    cells, weight = np.bincount(server), np.bincount(server, weights)
    mean = np.bincount(server, reach) / cells  # for servers whose cells have no demand
    weighted = np.bincount(server, weights * np.where(weights > 0, reach, 0))
    np.divide(weighted, weight, out=mean, where=weight > 0)
    peaks, scale = plan.period_loads.max(axis=0), network.demand.load_scale
    table = pd.DataFrame(
        {
            **identified(network.sites, plan.sites, "server"),
            "lon": network.sites.lonlat[plan.sites, 0],
            "lat": network.sites.lonlat[plan.sites, 1],
            "cells": cells,
            "pieces": pieces(network.adjacency, plan.assignment),
            "load": plan.loads,
            "capacity": plan.capacities,
            "utilisation": utilisation(plan.loads, plan.capacities),
            "overload": base_problem(network).period_weights @ plan.period_overloads,
            "cross_server": server_traffic(network, plan).sum(axis=1),
            "load_amount": plan.loads * scale,
            "capacity_amount": plan.capacities * scale,
            "mean_distance": mean,
            "max_distance": furthest,
            "peak_load": peaks,
            "peak_load_amount": peaks * scale,
            "peak_utilisation": utilisation(peaks, plan.capacities),
        }
    )
    if plan.failure_loads is not None:
        table["failure_load"] = plan.failure_loads
        table["failure_utilisation"] = utilisation(plan.failure_loads, plan.capacities)
    if network.installed.any():
        table["installed"] = network.installed[plan.sites]
    if network.demand.periods:
        table["peak_period"] = np.take(_period_labels(network), plan.period_loads.argmax(axis=0))
    return table if network.demand.matrix.nnz else table.drop(columns="cross_server")


def cell_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each cell. One without traffic, or handovers, has no `local_share`."""
    problem, demand = base_problem(network), network.demand
    table = pd.DataFrame(
        {
            **identified(network.cells, np.arange(problem.cells), "cell"),
            **identified(network.sites, plan.assignment, "server"),
            "distance": distances(network, plan.assignment),
            **backups(network, plan),
            **({} if plan.covered is None else {"covered": plan.covered}),
            "weight": problem.weights,
        }
    )
    if demand.workload is not None:
        table["workload"], table["peak_workload"] = demand.by_cell, demand.workload.max(axis=0)
    if demand.matrix.nnz:
        local, total = _local(problem.demand, plan), problem.demand.sum(axis=1)
        share = np.full(problem.cells, np.nan)
        table["local_share"] = np.divide(local, total, out=share, where=total > 0)
    return table


def backups(network: Network, plan: Plan) -> dict[str, Any]:
    """The columns of each cell's backup, if the plan has backups. They are empty for none."""
    if plan.backup is None:
        return {}
    columns = identified(network.sites, plan.backup, "backup")
    columns["backup_distance"] = distances(network, plan.backup)
    has_one = plan.backup != plan.assignment
    return {name: pd.Series(values).where(has_one) for name, values in columns.items()}


def handover_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return each cell's handovers, and those that cross. One counts half for each of its cells."""
    matrix = network.demand.matrix
    total = matrix.sum(axis=1)
    return pd.DataFrame(
        {
            "handovers": (total + matrix.diagonal()) / 2,
            "crossing_handovers": np.maximum(0.0, total - _local(matrix, plan)) / 2,
        }
    )


def link_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return each pair of servers with traffic or handovers between them, heaviest first."""
    links = sparse.triu(server_traffic(network, plan), format="coo")
    order = np.argsort(-links.data, kind="stable")
    one, other = plan.sites[links.row[order]], plan.sites[links.col[order]]
    lon, lat = network.sites.lonlat.T
    return pd.DataFrame(
        {
            **identified(network.sites, one, "from"),
            **identified(network.sites, other, "to"),
            "traffic": links.data[order],
            "traffic_amount": links.data[order] * pair_total(network),
            "from_lon": lon[one],
            "from_lat": lat[one],
            "to_lon": lon[other],
            "to_lat": lat[other],
        }
    )


def period_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each period: its backhaul in two parts, or its workload and busiest server.

    `cost_in_period` is backhaul as a share of that period's own demand.
    """
    problem = base_problem(network)
    table = pd.DataFrame({"period": _period_labels(network), "weight": problem.period_weights})
    if plan.workloads:
        return table.assign(
            total_workload=plan.period_loads.sum(axis=1),
            peak_load=plan.period_loads.max(axis=1),
            peak_utilisation=utilisation(plan.period_loads, plan.capacities).max(axis=1),
        )
    return table.assign(
        demand=problem.period_totals,
        cost=plan.period_costs,
        cross_server=plan.period_cross_server,
        overload=plan.period_overloads.sum(axis=1),
        cost_in_period=plan.period_costs / np.maximum(problem.period_totals, 1e-300),
    )


def period_load_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each server in each period."""
    periods, servers = plan.period_loads.shape
    loads, capacities = plan.period_loads.ravel(), np.tile(plan.capacities, periods)
    return pd.DataFrame(
        {
            "period": np.repeat(_period_labels(network), servers),
            **identified(network.sites, np.tile(plan.sites, periods), "server"),
            "load": loads,
            "capacity": capacities,
            "utilisation": utilisation(loads, capacities),
            "load_amount": loads * network.demand.load_scale,
        }
    )


def identified(places: Places, rows: Ints, what: str) -> dict[str, Any]:
    """The column `<what>_id` for some places and, where the planner names them, `<what>_name`."""
    columns = {f"{what}_id": pd.array(places.ids_at(rows), dtype=str)}
    if any(places.names):
        columns[f"{what}_name"] = pd.array([places.names[row] for row in rows.tolist()], dtype=str)
    return columns


def server_traffic(network: Network, plan: Plan) -> sparse.csr_array:
    """Return servers x servers traffic, with no diagonal. Each half sums to `plan.cross_server`."""
    members = _membership(plan)
    above = sparse.triu(members.T @ (base_problem(network).demand @ members), k=1, format="csr")
    return sparse.csr_array(above + above.T)


def pair_total(network: Network) -> float:
    """All traffic between cells, or all handovers: a share of it times this is an amount."""
    demand = network.demand
    return demand.total if demand.workload is None else matrices.total(demand.matrix)


def server_of(plan: Plan) -> Ints:
    """Return each cell's server, as a position in `plan.sites`."""
    return np.searchsorted(plan.sites, plan.assignment)


def distances(network: Network, assignment: Ints) -> Floats:
    """Return each cell's distance to its site."""
    return network.distance[np.arange(len(assignment)), assignment]


def _local(matrix: sparse.csr_array, plan: Plan) -> Floats:
    """Each cell's traffic with the cells of its own server."""
    return (matrix @ _membership(plan))[np.arange(len(plan.assignment)), server_of(plan)]


def _membership(plan: Plan) -> sparse.csr_array:
    cells = len(plan.assignment)
    return sparse.csr_array((np.ones(cells), server_of(plan), np.arange(cells + 1)))


def _period_labels(network: Network) -> list[str]:
    """Name the periods. Steady demand is one."""
    return [period.label for period in network.demand.periods] or ["all day"]


def plan_figures(network: Network, plan: Plan) -> dict[str, Any]:
    """The method, the number of servers and each single figure of a plan."""
    figures = {name: getattr(plan, name) for name in _FIGURES}
    figures["max_distance"] = float(distances(network, plan.assignment).max())
    if (bound := plan.server_bound) is not None:
        figures |= {"server_bound": bound, "proven_least": bound >= len(plan.sites)}
    level = ("coverage", "coverage_bound", "distance_reached", "distance_bound")
    figures |= {name: value for name in level if (value := getattr(plan, name)) is not None}
    return {"method": plan.method, "servers": len(plan.sites), **figures}


def move_table(network: Network, before: Ints, after: Ints) -> pd.DataFrame:
    """Return a row for each cell whose site differs between two assignments; none if none does.

    Each gives every cell a candidate index, or MecgeoError is raised. Distances are in the
    network's `distance_unit`, and `weight` is the cell's share of all demand or workload.
    """
    problem = base_problem(network)
    before, after = checked_assignment(problem, before), checked_assignment(problem, after)
    moved = np.flatnonzero(before != after)
    table = pd.DataFrame(
        {
            **identified(network.cells, moved, "cell"),
            **identified(network.sites, before[moved], "from_server"),
            **identified(network.sites, after[moved], "to_server"),
            "distance_before": problem.distance[moved, before[moved]],
            "distance_after": problem.distance[moved, after[moved]],
            "weight": problem.weights[moved],
        }
    )
    if network.demand.workload is not None:
        table["workload"] = network.demand.by_cell[moved]
    return table
