"""Two plans of one network, side by side."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from mecgeo.analysis import words
from mecgeo.analysis.tables import distances, server_of
from mecgeo.model import Ints, MecgeoError, Plan, pieces
from mecgeo.model.types import Flags
from mecgeo.network.network import Network


class Comparison(NamedTuple):
    """How a second plan differs from a first."""

    matches: Ints
    """For each server of the second, its counterpart's position in the first's `sites`, or -1."""
    changed: Flags
    """The cells whose site differs."""
    regrouped: Flags
    """The cells that differ even if a server that merely moved counts as the same."""
    figures: pd.DataFrame
    """Each figure's name, kind, two values and difference."""


def compare(network: Network, first: Plan, second: Plan) -> Comparison:
    """Compare two plans of a network, which may have different numbers of servers.

    A difference is the second less the first, in its figure's `kind`: a "share", a "distance" in
    `distance_unit`, an "amount" of workload or a "number". A plan that does not fit the network's
    cells and sites raises MecgeoError.
    """
    for plan in (first, second):
        if len(plan.assignment) != len(network.cells) or plan.sites[-1] >= len(network.sites):
            raise MecgeoError("Only plans for the same cells and candidate sites can be compared.")
    matches = match_servers(first, second)
    before, after = _figures(network, first), _figures(network, second)
    if first.workloads and not (first.peak_utilisation or second.peak_utilisation):  # no limit
        del before["Peak utilisation", "share"]
    if first.failure_loads is not None and second.failure_loads is not None:
        before["Peak load in a failure", "amount"] = float(first.failure_loads.max())
        after["Peak load in a failure", "amount"] = float(second.failure_loads.max())
    rows = [
        (*key, before[key], after[key], 0.0 if after[key] == value else after[key] - value)
        for key, value in before.items()
    ]
    return Comparison(
        matches=matches,
        changed=first.assignment != second.assignment,
        regrouped=matches[server_of(second)] != server_of(first),
        figures=pd.DataFrame(rows, columns=["figure", "kind", "first", "second", "difference"]),
    )


def match_servers(first: Plan, second: Plan) -> Ints:
    """Pair servers at the same site, and the rest so that most cells stay with their server."""
    shared = np.zeros((len(second.sites), len(first.sites)))
    np.add.at(shared, (server_of(second), server_of(first)), 1)
    shared[second.sites[:, None] == first.sites] += len(first.assignment) + 1
    rows, columns = linear_sum_assignment(shared, maximize=True)
    matches = np.full(len(second.sites), -1)
    matches[rows] = np.where(shared[rows, columns] > 0, columns, -1)
    return matches


def _figures(network: Network, plan: Plan) -> dict[tuple[str, str], float]:
    figures = {}
    if not plan.workloads:
        figures = {
            ("Backhaul", "share"): plan.cost,
            ("Cross-server traffic", "share"): plan.cross_server,
            ("Overload", "share"): plan.overload,
            ("Cost floor", "share"): plan.cost_floor,
        }
    elif words.has_handovers(network):
        figures = {("Crossing handovers", "share"): plan.cost}
    figures |= {
        ("Mean distance", "distance"): plan.mean_distance,
        ("Longest distance", "distance"): float(distances(network, plan.assignment).max()),
        **({} if plan.workloads else {("Spread", "distance"): plan.spread}),
        ("Servers", "number"): len(plan.sites),
        ("Max/min load ratio", "number"): plan.load_ratio,
        ("Pieces of regions", "number"): int(pieces(network.adjacency, plan.assignment).sum()),
        ("Peak utilisation", "share"): plan.peak_utilisation,
    }
    if plan.workloads:
        del figures["Max/min load ratio", "number"]
        figures["Peak load", "amount"] = float(plan.period_loads.max())
    elif network.demand.periods:
        worst = words.worst_period(network, plan)
        figures["Backhaul in the worst period, of its own demand", "share"] = worst.backhaul
    return figures
