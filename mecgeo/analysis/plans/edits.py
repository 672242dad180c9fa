"""Changing a plan by hand, and listing what changed. Plans never change, so undo is the old one."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.planning import problem_for, score
from mecgeo.analysis.plans.inspection import find_server
from mecgeo.analysis.tables import identified
from mecgeo.model import Ints, MecgeoError, Plan
from mecgeo.model.score import checked_assignment
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings, changed


def move_cells(
    network: Network, settings: Settings, plan: Plan, cell_ids: Iterable[str], server_id: str
) -> Plan:
    """Give cells, by id, to another of the plan's servers, and return a new plan, scored.

    Where masts stay whole, a cell takes its mast along. A move may break any other rule. An
    unknown id, a cell with no route there, or a server left without cells raises MecgeoError.
    """
    assignment, cells = plan.assignment.copy(), network.cells.rows_of(cell_ids)
    site = plan.sites[find_server(network, plan, server_id)]
    if (masts := problem_for(network, settings, assignment).masts) is not None:
        cells = np.flatnonzero(np.isin(masts, masts[cells]))
    if len(cut_off := cells[np.isinf(network.distance[cells, site])]):
        raise MecgeoError(
            f"There is no route from {words.all_named(network.cells, cut_off)} to server "
            f"{words.named(network.sites, site)}. Choose another server."
        )
    assignment[cells] = site
    if len(emptied := np.setdiff1d(plan.sites, assignment)):
        raise MecgeoError(
            f"That would leave no cell on server {words.all_named(network.sites, emptied)}. "
            "Keep at least one there, or plan with fewer servers."
        )
    return replace(score(network, settings, assignment), method="edited")


def pin_cells(settings: Settings, cell_ids: Iterable[str], server_id: str) -> Settings:
    """Return settings under which these cells must go to this site, whatever their earlier pins."""
    pins = dict(settings.rules.pinned) | dict.fromkeys(cell_ids, server_id)
    return changed(settings, pinned=tuple(pins.items()))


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
    if words.has_workloads(network):
        table["workload"] = network.demand.by_cell[moved]
    return table
