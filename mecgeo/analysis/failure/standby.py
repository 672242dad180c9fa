"""What a plan has in reserve: the hardware that stands at its sites, and each cell's backup."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mecgeo.analysis.failure.selection import left_out
from mecgeo.analysis.planning import problem_for
from mecgeo.analysis.routes.link_loads import LinkLoads, cell_traffic, link_loads
from mecgeo.analysis.tables import server_of
from mecgeo.model import Floats, Ints, MecgeoError, Plan, Problem, Progress, bill, evaluate
from mecgeo.model.failures import Failure, as_covered, failure_limits, outages_of, single_failures
from mecgeo.model.rules import SURVIVABLE
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.solver.backups import NOWHERE, Backups, stand_in
from mecgeo.threads import Advance, ignore, part

TIE_DECIMALS = 9
_PARTS = 6
_NEAREST = 5
"""So many servers are tried as a cell's backup in every loss of a building or a link."""


@dataclass(frozen=True, eq=False)
class Standby:
    """A plan with its backups, ready to be failed."""

    network: Network
    problem: Problem
    """With every kind of failure that the network has, and the hardware as its capacity."""
    plan: Plan
    backup: Ints
    """By cell: the candidate that takes it over, or its own server if it has no backup."""
    wanted: Ints
    """The same, but a cell without a backup has the site that lacks only room, or else reach."""
    sought: bool = True
    """Whether backups were looked for at all."""

    @cached_property
    def loads(self) -> Floats:
        """Candidates x periods, in normal operation."""
        loads = np.zeros((self.problem.candidates, len(self.plan.period_loads)))
        loads[self.plan.sites] = self.plan.period_loads.T
        return loads

    @cached_property
    def limits(self) -> Floats:
        """By cell: its backup distance, or nan if it has none."""
        limits = failure_limits(self.problem)
        return np.where(limits < np.finfo(float).max, limits, np.nan)

    @cached_property
    def link_loads(self) -> LinkLoads:
        """What the links carry in normal operation."""
        return link_loads(self.network, self.plan)

    @cached_property
    def untried(self) -> Flags:
        """By state of `outages_of`: whether it is left out, as the network is too large."""
        outages = outages_of(self.problem)
        return np.zeros(0, bool) if outages is None else left_out(outages, self.link_loads)

    def failures(self, advance: Advance) -> list[Failure]:
        """Those that touch a cell. A very large network's come in parts, which can be stopped."""
        outages, failures = outages_of(self.problem), dict[tuple[str, int], Failure]()
        parts = _PARTS if self.untried.any() else 1
        for each in range(parts):
            advance(each / parts)
            wanted = ~self.untried & (np.arange(len(self.untried)) % parts == each)
            among = outages.among(wanted) if outages and parts > 1 else None
            found = single_failures(self.problem, self.plan.assignment, self.wanted, among=among)
            failures |= {(failure.kind, failure.row): failure for failure in found}
        if outages:  # Of two equal routes, a cell may be on the other.
            links = self.link_loads.in_use
            for link in links[~self.untried[outages.buildings + links]].tolist():
                failures.setdefault(("link", link), self._harmless("link", link))
        return list(failures.values())

    def traffic(self, cells: Ints) -> float:
        """Their workload at its peak, or the mean pair traffic that has an end among them."""
        problem = self.problem
        if not len(cells):
            return 0.0
        if problem.workload is not None:
            return float(cell_traffic(self.network.demand)[cells].sum(axis=0).max())
        return problem.share_at(cells) * problem.demand_total

    def failure(self, kind: str, row: int) -> Failure:
        """Any one failure, whether or not it touches a cell."""
        found = single_failures(self.problem, self.plan.assignment, self.wanted, only=(kind, row))
        return next(found, None) or self._harmless(kind, row)

    def _harmless(self, kind: str, row: int) -> Failure:
        graph, none = self.problem.graph, np.empty(0, np.int64)
        assert graph is not None
        links = np.array([row])
        if kind == "site":
            links = np.flatnonzero((graph.ends == graph.site_nodes[row]).any(axis=1))
        elif row >= len(graph):
            links = graph.risks[row - len(graph)][1]
        return Failure(kind, row, "", none, np.empty(0), none > 0, none > 0, np.empty(0), links)


def standing(network: Network, settings: Settings, plan: Plan) -> tuple[Problem, Plan]:
    """Return the problem for a `Standby`, and the plan as its settings score it."""
    problem = problem_for(network, settings, plan.assignment)
    plan, room = evaluate(problem, plan), problem.capacity.copy()
    if (prices := settings.prices) and prices.sizes:
        try:
            units = bill(problem, prices.yearly, plan).units
        except MecgeoError:  # The sizes do not fit the plan, as its findings explain.
            pass
        else:
            held = problem.installed[plan.sites] + units @ [each.capacity for each in prices.sizes]
            room[plan.sites] = np.minimum(plan.capacities, held / problem.load_scale)
    kinds = ("server",) if problem.graph is None else SURVIVABLE
    problem = as_covered(problem, plan.assignment, plan.backup)
    return problem.derived(capacity=room, survive=kinds), plan


def no_route_from(network: Network, plan: Plan) -> float:
    """The distance from which the planner's own table means "no route"."""
    return np.inf if network.distance_table is None else stand_in(network.distance[:, plan.sites])


def standby(
    network: Network, settings: Settings, plan: Plan, progress: Progress | None = None
) -> Standby:
    """Take a plan's own backups, or find some for a plan that has none."""
    problem, plan = standing(network, settings, plan)
    if plan.backup is not None:
        return Standby(network, problem, plan, plan.backup, plan.backup)
    tell = partial(progress, "Finding backups") if progress else ignore
    tell(0.0)
    backup, wanted = plan.assignment.copy(), plan.assignment.copy()
    found = Standby(network, problem, plan, backup, wanted)
    if len(plan.sites) == 1:
        return found
    backups = Backups(problem, evaluate(problem, plan.assignment), no_route_from(network, plan))
    exposed = _exposed(found, tell)
    for server, site in enumerate(plan.sites.tolist()):
        advance, own = part(tell, server, len(plan.sites)), plan.assignment == site
        advance(0.0)
        # Of the ways that leave least out, those that outlast buildings and links come first.
        ways = [
            (*_loss(problem, plan, site, servers, rank), servers)
            for rank, shunned in enumerate([None] if exposed is None else [exposed, None])
            for servers in backups.options(server, advance, shunned)
        ]
        best = min(ways, key=lambda way: way[:-1])[-1]
        hoped = backups.wanted(server, best, plan.capacities)
        for sites, servers in ((backup, best), (wanted, hoped)):
            sites[own] = np.where(servers == NOWHERE, site, plan.sites[servers])[own]
    return found


def without_server(problem: Problem, site: int) -> Problem:
    """Pair traffic that is left on a server of no capacity counts as backhaul."""
    capacity = np.where(np.arange(problem.candidates) == site, 0, problem.capacity)
    return problem.derived(capacity=capacity)


def _loss(
    problem: Problem, plan: Plan, site: int, servers: Ints, rank: int
) -> tuple[float, int, float]:
    assignment = np.where(servers == NOWHERE, site, plan.sites[servers])
    after = evaluate(without_server(problem, site), assignment)
    unplaced = float(after.loads[after.sites == site].sum())
    return round(unplaced, TIE_DECIMALS), rank, round(after.cost, TIE_DECIMALS)


def _exposed(standby: Standby, advance: Advance) -> Flags | None:
    """Cells x servers: the backups that lost buildings and links cut off more often than others."""
    problem, plan = standby.problem, standby.plan
    if problem.graph is None or standby.untried.any():
        return None
    cells, reach = np.arange(problem.cells), problem.distance[:, plan.sites]
    reach[cells, server_of(plan)] = np.inf
    misses = np.full(reach.shape, np.inf)
    for servers in np.argsort(reach, axis=1, kind="stable")[:, :_NEAREST].T:
        advance(0.0)
        misses[cells, servers] = np.where(
            reach[cells, servers] <= failure_limits(problem), 0, np.inf
        )
        for failure in single_failures(problem, plan.assignment, plan.sites[servers]):
            stranded = failure.stranded
            misses[stranded, servers[stranded]] += 1
    return misses > misses.min(axis=1, keepdims=True)
