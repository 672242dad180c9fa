"""What happens when each server fails in turn, and whose load then fits nowhere."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.analysis import words
from mecgeo.analysis.money.bills import statement_if_any
from mecgeo.analysis.planning import problem_for, score
from mecgeo.analysis.plans.inspection import find_server
from mecgeo.analysis.result import Result
from mecgeo.analysis.tables import distances, identified
from mecgeo.model import (
    Floats,
    Ints,
    MecgeoError,
    Plan,
    Problem,
    Progress,
    counted,
    evaluate,
    pieces,
)
from mecgeo.model.plan import utilisation
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings, quoted_label
from mecgeo.solver.backups import NOWHERE, Backups, stand_in
from mecgeo.threads import ignore, part
from mecgeo.wording import percent

_TIE_DECIMALS = 9


@dataclass(frozen=True, eq=False, repr=False)
class Failures(Result):
    """Every single failure of a plan's servers."""

    kind, title = "failures", "server failures"

    plan: Plan
    table: pd.DataFrame
    """The figures without each server, in the order of `plan.sites`."""
    backup: Ints
    """The candidate that takes each cell over when its server fails; its own, if none can."""
    no_route_from: float = np.inf
    """Distances from this one up were taken to stand for "no route"."""
    short_of_hardware: int = 0
    """With workloads and priced sizes, how many failures load a site beyond what its bill buys."""

    @property
    def unplaced(self) -> Flags:
        """The cells that no other server can take."""
        return self.backup == self.plan.assignment

    @property
    def worst(self) -> str:
        """The id of the server whose failure leaves most load unplaced, then cost, then spread."""
        table = self.table
        costs, lost = table["cost"].round(_TIE_DECIMALS), table["unplaced_load"]
        keys = table["spread"], costs, table["unplaced_cells"], lost
        return str(table["server_id"].iloc[np.lexsort(keys)[-1]])

    @property
    def summary(self) -> str:
        """The worst failure in words."""
        network, plan = self.network, self.plan
        row = self.table.set_index("server_id").loc[self.worst]
        before, after = (
            words.distance_text(each, network) for each in (plan.mean_distance, row.mean_distance)
        )
        change = f"the mean distance goes from {before} to {after}"
        if name := words.cost_name(network):
            costs = f"from {percent(plan.cost)} to {percent(row.cost)}"
            change = f"{name} {'go' if plan.workloads else 'goes'} {costs}, and {change}"
        if row.unplaced_cells:  # The other figures then leave those cells out.
            change = (
                f"{counted(row.unplaced_cells, 'cell')} with a load of "
                f"{words.load_text(row.unplaced_load, network)} "
                f"{'fits' if row.unplaced_cells == 1 else 'fit'} nowhere: {row.unplaced}"
            )
        server = words.named(network.sites, network.sites.index_of[self.worst])
        sentences = [f"The worst failure is that of server {server}: {change}."]
        if short := int((self.table["unplaced_cells"] > 0).sum()):
            sentences.append(
                f"In {short:,} of {counted(len(self.table), 'failure')}, some cells have no other "
                f"server {'in reach with room' if plan.workloads else 'with a route'}."
            )
        elif plan.workloads and not self.short_of_hardware:
            sentences.append("Whichever server fails, the others have room for all its cells.")
        if self.short_of_hardware:
            sentences.append(
                f"In {self.short_of_hardware:,} of {counted(len(self.table), 'failure')}, these "
                f"backups need more hardware than the bill buys. {quoted_label('headroom')} buys "
                "some to spare."
            )
        if breaking := int((self.table["broken_rules"] != "").sum()):
            sentences.append(f"A rule is broken in {counted(breaking, 'failure')}.")
        if np.isfinite(self.no_route_from):
            least = words.distance_text(self.no_route_from, network)
            sentences.append(f"Distances of {least} or more were taken to mean no route.")
        return " ".join(sentences)

    @property
    def backup_table(self) -> pd.DataFrame:
        """A row for each cell, with its server and its backup, which is missing if it has none."""
        network, assignment = self.network, self.plan.assignment
        table = pd.DataFrame(
            {
                **identified(network.cells, np.arange(len(assignment)), "cell"),
                **identified(network.sites, assignment, "server"),
                **identified(network.sites, self.backup, "backup_server"),
                "distance": distances(network, assignment),
                "backup_distance": distances(network, self.backup),
            }
        )
        table.loc[self.unplaced, table.columns.str.startswith("backup")] = None
        return table

    def plan_without(self, server_id: str) -> Plan:
        """Internal: the assignment after this server fails, scored."""
        return score(self.network, self.settings, self.without(server_id))

    def without(self, server_id: str) -> Ints:
        """Return the assignment after this server fails. Cells without a backup stay on it."""
        site = self.plan.sites[find_server(self.network, self.plan, server_id)]
        return np.where(self.plan.assignment == site, self.backup, self.plan.assignment)


def failures(
    network: Network, settings: Settings, plan: Plan, *, progress: Progress | None = None
) -> Failures:
    """Fail each of a plan's servers in turn, and hand its cells to the best of the others.

    No other cell moves. A backup needs a route and, with workloads, must be within the maximum
    distance and have room, which may be its headroom. The table names the cells left without one,
    and the rules that a failure newly breaks. Units are those of `Plan`, and distances count only
    the cells that are served. A plan with one server raises MecgeoError.
    """
    if len(plan.sites) < 2:
        raise MecgeoError("With one server, nothing can take over. Plan with two or more.")
    problem = problem_for(network, settings, plan.assignment)
    plan = evaluate(problem, plan.assignment)
    own_table = network.distance_table is not None
    no_route_from = stand_in(network.distance[:, plan.sites]) if own_table else np.inf
    backups = Backups(problem, plan, no_route_from)
    backup, rows = plan.assignment.copy(), []
    bought, short = _hardware(network, settings, plan), 0
    tell = partial(progress, "Failing each server in turn") if progress else ignore
    for server, site in enumerate(plan.sites.tolist()):
        advance = part(tell, server, len(plan.sites))
        advance(0.0)
        # Pair traffic that is left on a server of no capacity counts as backhaul.
        capacity = np.where(np.arange(problem.candidates) == site, 0, problem.capacity)
        ways = backups.options(server, advance)
        options = [np.where(to == NOWHERE, site, plan.sites[to]) for to in ways]
        after = _best(problem.replace(capacity=capacity), site, options)
        displaced = plan.assignment == site
        backup[displaced] = after.assignment[displaced]
        rows.append(_figures(network, problem, plan, after, site))
        beyond = after.period_loads.max(axis=0) > bought[after.sites] * (1 + 1e-9)
        short += bool(beyond.any())
    servers = pd.DataFrame(identified(network.sites, plan.sites, "server"))
    table = servers.join(pd.DataFrame(rows))
    return Failures(network, settings, plan, table, backup, no_route_from, short)


def _hardware(network: Network, settings: Settings, plan: Plan) -> Floats:
    """The workload that the bill's hardware carries at each candidate, or else no limit."""
    bought = np.full(len(network.sites), np.inf)
    found = statement_if_any(network, settings, plan) if plan.workloads else None
    if found and found.prices.sizes:
        bought[plan.sites] = found.lines["hardware_capacity"]
    return bought


def _best(problem: Problem, site: int, assignments: list[Ints]) -> Plan:
    return min(
        (evaluate(problem, each) for each in assignments),
        key=lambda plan: (plan.loads[plan.sites == site].sum(), round(plan.cost, _TIE_DECIMALS)),
    )


def _figures(
    network: Network, problem: Problem, plan: Plan, after: Plan, site: int
) -> dict[str, Any]:
    served, working = after.assignment != site, after.sites != site
    reach, weights = distances(network, after.assignment)[served], problem.weights[served]
    spread = float(weights[weights > 0] @ reach[weights > 0])
    mean = spread / float(weights.sum()) if weights.any() else 0.0
    lost = after.period_loads[:, ~working].sum(axis=1).max()
    if not plan.workloads:  # All traffic with an end among them: their own pairs count once.
        lost = problem.weights[~served].sum() - after.loads[~working].sum()
        lost += problem.demand.diagonal()[~served].sum()
    return {
        "cells": int((plan.assignment == site).sum()),
        "cost": after.cost,
        "cost_change": after.cost - plan.cost,
        "spread": spread,
        "mean_distance": mean,
        "mean_distance_change": mean - plan.mean_distance,
        "max_distance": float(reach.max()),
        "broken_rules": " ".join(_newly_broken(network, problem, plan.assignment, after, site)),
        "peak_utilisation": utilisation(after.period_loads, after.capacities)[:, working].max(),
        "unplaced_cells": int((~served).sum()),
        "unplaced_load": float(lost),
        "unplaced": words.all_named(network.cells, np.flatnonzero(~served)),
    }


def _newly_broken(
    network: Network, problem: Problem, before: Ints, plan: Plan, failed: int
) -> list[str]:
    """Only these three can break, as backups keep the others. A fixed site may fail."""
    after, cells = plan.assignment, network.cells
    unpinned = [cell for cell, site in problem.pinned.items() if site == failed == before[cell]]
    offenders: list[tuple[str, Any, Any]] = [
        ("Cells away from the site they are pinned to", cells, sorted(unpinned))
    ]
    if (limit := problem.max_distance) is not None:
        far = (distances(network, after) > limit) & (distances(network, before) <= limit)
        text = (
            words.distance_text(limit, network) if isinstance(limit, float) else "their own limit"
        )
        title = f"Cells further than {text} from their server"
        offenders.append((title, cells, np.flatnonzero(far)))
    if (graph := problem.contiguous) is not None:
        split = np.setdiff1d(_in_pieces(graph, after), [*_in_pieces(graph, before), failed])
        offenders.append(("Sites whose region is not contiguous", network.sites, split))
    return [f"{t}: {words.all_named(places, rows)}." for t, places, rows in offenders if len(rows)]


def _in_pieces(adjacency: sparse.csr_array, assignment: Ints) -> Ints:
    """The sites whose region has more pieces than islands."""
    count, island = connected_components(adjacency, directed=False)
    sites, islands = np.unique(np.unique(assignment * count + island) // count, return_counts=True)
    return sites[pieces(adjacency, assignment) > islands]
