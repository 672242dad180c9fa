"""Which sites have which cells within their limit, and what that proves of the share."""

from functools import cached_property

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Plan, Problem
from mecgeo.model.coverage import SHARE_ROUNDING, counted_shares, held, own_limits
from mecgeo.model.failures import covered
from mecgeo.model.masts import merged
from mecgeo.model.numbers import frozen
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_limits, backup_pairs
from mecgeo.solver.bounds.ascent import Ascent, Pace, SiteChoice
from mecgeo.solver.bounds.packing import Packing
from mecgeo.solver.bounds.spread import Offers
from mecgeo.solver.core.arrays import ProblemData, assignable, peak_load
from mecgeo.solver.core.routes import failure_tables
from mecgeo.solver.coverage.flows import Flows, flows_of
from mecgeo.solver.rules.survival import exposed_cells
from mecgeo.threads import Advance

_PACE = Pace(steps=400, work=1.5e9, first=0.2, last=0.001)
_BLOCK = 2_048


def next_penalty(low: float, high: float, first: float) -> float:
    """The one to try, after `low` was too little and `high` enough. They start at 0 and inf."""
    if high == np.inf:
        return 5 * low or first
    return float(np.sqrt(low * high)) or high / 5


class Reach:
    """For a problem with a share, or for any problem whose cells must all lie within `longest`.

    In `data` a mast is one cell, and the limits that hold only for a share are lifted.
    """

    def __init__(self, problem: Problem, data: ProblemData, longest: float = np.inf) -> None:
        self.problem, self.data, self.longest = problem, data, longest
        self.mast = np.arange(problem.cells) if problem.masts is None else problem.masts
        self.limits = np.minimum(own_limits(problem), longest)
        self.traffic = counted_shares(problem)
        self._by_mast = sparse.csr_array((self.traffic, (self.mast, np.arange(problem.cells))))
        self._mast_traffic = np.bincount(self.mast, self.traffic).astype(float)
        self._rewards = self._mast_traffic / 2
        self._climbs: dict[int, tuple[float, Ints]] = {}

    @cached_property
    def within(self) -> Flags:
        """Cells x candidates: the sites that may serve a cell, within its limit."""
        return (self.problem.distance <= self.limits[:, None]) & assignable(self.data)[self.mast]

    def covered(self, plan: Plan) -> Flags:
        """By cell."""
        reach = self.problem.distance[np.arange(self.problem.cells), plan.assignment]
        return covered(self.problem, plan.assignment, plan.backup) & (reach <= self.longest)

    def share(self, plan: Plan | None) -> float:
        """What a plan covers. Having none is worse than covering nothing."""
        return -1.0 if plan is None else float(self.traffic @ self.covered(plan))

    def keeps(self, plan: Plan | None, share: float) -> bool:
        """Whether there is a plan, and it covers a share."""
        return self.share(plan) >= share - SHARE_ROUNDING / 2

    def in_reach(self, sites: Ints) -> Flags:
        """By cell: whether some sites could cover it, if loads did not matter."""
        within = self.within[:, sites].any(axis=1)
        if not self.problem.survive:
            return np.asarray(within)
        opened = np.isin(np.arange(self.problem.candidates), sites)
        servers = (self._by_mast.astype(bool) @ ~self.within == 0) & opened
        breaks, backups = failure_tables(self._strict).breaks, backup_pairs(self._strict) & opened
        safe = servers.any(axis=1)
        safe[exposed_cells(breaks, servers, backups)] = False
        return safe[self.mast]

    def to_hold(self, near: Plan | Ints, share: float) -> Flags:
        """The cells to hold to their limits, so that every plan keeps the share.

        The rest of the traffic is spent on those that a plan, or some sites, leave out, and then
        on those that lie nearest their limit.
        """
        problem, every = self.problem, np.flatnonzero(self.data.allowed)
        sites = near.sites if isinstance(near, Plan) else near
        distance = np.sort(problem.distance[:, sites], axis=1)[:, :2].copy()
        if isinstance(near, Plan):
            distance[:, 0] = problem.distance[np.arange(problem.cells), near.assignment]
            outside = ~self.covered(near)
        else:
            outside = ~self.in_reach(sites)
        with np.errstate(over="ignore"):
            strain = distance[:, 0] / (self.limits + 1e-300)
            if problem.survive:
                in_failure = backup_limits(self._strict)[self.mast] + 1e-300
                strain = np.maximum(strain, distance[:, -1] / in_failure)
        strain = np.minimum(strain, 99) + 100 * outside + 200 * ~self.in_reach(every)
        group = self.mast if problem.survive else np.arange(problem.cells)
        weights, worst = np.bincount(group, self.traffic), np.zeros(group.max() + 1)
        np.maximum.at(worst, group, strain)
        spare, kept = 1 - share + SHARE_ROUNDING / 2, np.ones(len(worst), bool)
        for each in np.argsort(-worst, kind="stable").tolist():
            if weights[each] <= spare:
                spare, kept[each] = spare - weights[each], False
        return kept[group]

    @cached_property
    def typical(self) -> float:
        """A distance, which is about a limit."""
        return float(np.median(np.minimum(self.limits, self.data.longest))) or 1.0

    def missed_shares(self) -> Floats:
        """Masts x candidates: the share of a mast's own traffic that is beyond its limit there."""
        shares = self._gains.toarray()
        shares /= -(self._mast_traffic[:, None] + 1e-300)
        shares += 1
        return shares.clip(0, out=shares)

    def penalised(self, penalty: float) -> ProblemData:
        """The arrays in which being beyond its limit adds `penalty` to a cell's distance.

        Distances count by their weights and penalties by traffic, so the new weights are a blend.
        """
        data, total = self.data, self.data.weights.sum()
        weights = (data.weights + total * self._mast_traffic) / 2
        own, other = np.array([data.weights, np.full(len(weights), total)]) / (weights + 1e-300)
        own[weights == 0], distance = 1.0, self.missed_shares()
        distance *= (penalty * other * self._mast_traffic)[:, None]
        for first in range(0, len(weights), _BLOCK):
            rows = slice(first, first + _BLOCK)
            distance[rows] += np.minimum(data.distance[rows], data.longest) * own[rows, None]
        longest = float(distance.max())
        return data._replace(
            distance=frozen(distance), weights=frozen(weights), longest=longest, stand_ins=False
        )

    def bound(self, servers: int, advance: Advance) -> tuple[float, Ints]:
        """No plan with up to so many servers covers more. Also returns the sites that it favours.

        It is the bound on spread under capacity, for distances of 0 within the limit and 1 beyond.
        """
        if servers not in self._climbs:
            data = self.data
            choice = SiteChoice(servers, data.required, data.allowed)
            ascent = Ascent(self.packing, choice, self._rewards)
            for _ in ascent.climb(_PACE, advance):
                pass
            self._rewards = ascent.multipliers
            order = np.lexsort((-ascent.usage, ~data.required, ~data.allowed))
            possible = float(self.traffic @ self.in_reach(np.flatnonzero(data.allowed)))
            self._climbs[servers] = min(1.0, possible, 1 - ascent.bound), order[:servers]
        return self._climbs[servers]

    @cached_property
    def has_room(self) -> bool:
        """Whether any sites can carry the load, however the cells are shared out."""
        data = self.data
        return not data.min_load and data.max_load[data.allowed].min() >= peak_load(data)

    @cached_property
    def flows(self) -> Flows:
        """Periods count as their mean. Under a rule on failures, loads do not count at all."""
        data, traffic, room = self.data, self.traffic, np.full(self.problem.candidates, 4.0)
        if not (self.has_room or self.problem.survive):
            room = np.minimum(room, data.max_load / peak_load(data))
            if self.problem.coverage is None:
                traffic = self.problem.cell_traffic / self.problem.cell_traffic.sum() + 1e-9
        return flows_of(data, self.within, traffic, room)

    @cached_property
    def needs(self) -> list[tuple[np.ndarray, int]]:
        """For `best_cover`. A site that no failure takes from a cell counts for two."""
        if not self.problem.survive:
            return [(self.within, 1)]
        reach = backup_pairs(self._strict)
        safe = np.diff(failure_tables(self._strict).breaks.indptr).reshape(reach.shape) == 0
        return [(self.within, 1), ((reach * (1 + safe.astype(np.uint8)))[self.mast], 2)]

    @cached_property
    def _strict(self) -> Problem:
        problem = self.problem.replace(servers=1)
        return merged(held(problem, np.ones(problem.cells, bool), self.longest))

    @cached_property
    def _gains(self) -> sparse.csr_array:
        """Masts x candidates: the traffic that is covered there."""
        return sparse.csr_array(self._by_mast @ sparse.csr_array(self.within))

    @cached_property
    def packing(self) -> Packing:
        """A mast is offered to the sites that cover some of it, for the traffic that they miss."""
        by_site, traffic = self._gains.tocsc(), self._mast_traffic
        missed, mast = (traffic[by_site.indices] - by_site.data).clip(0), by_site.indices
        offers = Offers(by_site.indptr.astype(np.int64), mast.astype(np.int32), missed, traffic)
        relaxation = Packing(self.data, offers, self._rewards, 1.0)
        relaxation.low, relaxation.unit = 0 * traffic, traffic
        return relaxation
