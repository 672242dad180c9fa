"""Changing a plan by hand."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mecgeo.analysis import words
from mecgeo.analysis.planning import broken_rules, problem_for, score, with_backups
from mecgeo.analysis.plans.inspection import find_server
from mecgeo.model import MecgeoError, Plan
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings


def move_cells(
    network: Network, settings: Settings, plan: Plan, cell_ids: Iterable[str], server_id: str
) -> Plan:
    """Give cells, by id, to another of the plan's servers, and return a new plan, scored.

    Where masts stay whole, a cell takes its mast along. A move may break any other rule. An
    unknown id, a cell with no route there, or a server left without cells raises MecgeoError.
    Backups stay, and a cell that goes to its own gets its old server as one. Others change
    only if that breaks fewer rules.
    """
    assignment, cells = plan.assignment.copy(), network.cells.rows_of(cell_ids)
    site = plan.sites[find_server(network, plan, server_id)]
    if (masts := problem_for(network, settings, assignment).masts) is not None:
        cells = np.flatnonzero(np.isin(masts, masts[cells]))
    if len(cut_off := cells[np.isinf(network.distance[cells, site])]):
        raise MecgeoError(
            f"There is no route from {words.all_named(network.cells, cut_off)} to site "
            f"{network.sites.named(site)}. Choose another site."
        )
    assignment[cells] = site
    if len(emptied := np.setdiff1d(plan.sites, assignment)):
        raise MecgeoError(
            f"That would leave no cell on site {words.all_named(network.sites, emptied)}. "
            "Keep at least one there, or plan with fewer servers."
        )
    if plan.backup is None:
        return replace(score(network, settings, assignment), method="edited")
    swapped = np.where(plan.backup == assignment, plan.assignment, plan.backup)
    moved = score(network, settings, assignment, swapped)
    if broken := broken_rules(network, settings, moved):
        anew = with_backups(network, settings, moved)
        moved = anew if len(broken_rules(network, settings, anew)) < len(broken) else moved
    return replace(moved, method="edited")
