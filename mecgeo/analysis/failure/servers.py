"""A plan's figures without one of its servers, and the rules that this breaks."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.analysis import words
from mecgeo.analysis.failure.outage import CUT_OFF, LATE, Outage
from mecgeo.analysis.tables import distances
from mecgeo.model import Ints, pieces
from mecgeo.model.plan import utilisation


def server_figures(outage: Outage) -> dict[str, Any]:
    """Its row of `Failures.table`. Distances count only the cells that are served."""
    network, problem, plan = outage.network, outage.standby.problem, outage.plan
    after, lost = outage.plan_after, outage.having(CUT_OFF)
    served, working = after.assignment != outage.failure.row, after.sites != outage.failure.row
    reach, weights = distances(network, after.assignment)[served], problem.weights[served]
    spread = float(weights[weights > 0] @ reach[weights > 0])
    mean = spread / float(weights.sum()) if weights.any() else 0.0
    full = utilisation(after.period_loads, after.capacities)[:, working]
    return {
        "cells": len(outage.cells),
        "cost": after.cost,
        "cost_change": after.cost - plan.cost,
        "spread": spread,
        "mean_distance": mean,
        "mean_distance_change": mean - plan.mean_distance,
        "max_distance": float(reach.max(initial=0)),
        "broken_rules": " ".join(_newly_broken(outage)),
        "peak_utilisation": float(full.max(initial=0)),
        "unplaced_cells": len(lost),
        "unplaced_load": outage.standby.traffic(lost) / problem.load_scale,
        "unplaced": words.all_named(network.cells, lost),
    }


def _newly_broken(outage: Outage) -> list[str]:
    """Only these three can break. Under a rule on failures, pins and regions need not hold."""
    network, problem, failed = outage.network, outage.standby.problem, outage.failure.row
    before, after, cells = outage.plan.assignment, outage.assignment, network.cells
    late, limits = outage.having(LATE), outage.standby.limits
    late = late[distances(network, before)[late] <= limits[late]]
    text = "their own limit" if np.ptp(limits) != 0 else words.distance_text(limits[0], network)
    offenders: list[tuple[str, Any, Any]] = []
    if outage.plan.backup is None:
        unpinned = [cell for cell, site in problem.pinned.items() if site == failed == before[cell]]
        offenders.append(("Cells away from the site they are pinned to", cells, sorted(unpinned)))
    offenders.append((f"Cells further than {text} from their server", cells, late))
    if outage.plan.backup is None and (graph := problem.contiguous) is not None:
        split = np.setdiff1d(_in_pieces(graph, after), [*_in_pieces(graph, before), failed])
        offenders.append(("Sites whose region is not contiguous", network.sites, split))
    return [f"{t}: {words.all_named(places, rows)}." for t, places, rows in offenders if len(rows)]


def _in_pieces(adjacency: sparse.csr_array, assignment: Ints) -> Ints:
    """The sites whose region has more pieces than islands."""
    count, island = connected_components(adjacency, directed=False)
    sites, islands = np.unique(np.unique(assignment * count + island) // count, return_counts=True)
    return sites[pieces(adjacency, assignment) > islands]
