"""The relaxation that trades cost against spread: each site chooses its cells by a minimum cut.

Pay a reward u_i for serving cell i, and put a multiplier λ on spread. Then every plan has
cost + λ · spread ≥ total demand + Σ u_i − what the k best sites could earn, each on its own.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, matrices
from mecgeo.solver.bounds.ascent import ROUNDING, Pace, SiteChoice, Trial
from mecgeo.solver.bounds.min_cut import Indices, Scratch, earnings, settle_sites
from mecgeo.solver.core.arrays import SLACK, ProblemData, assignable, spread_of
from mecgeo.threads import Advance, cores, ignore

Share = Callable[[list[Callable[[Advance], int]]], list[int]]
"""Runs tasks side by side."""
_Given = tuple[Floats, Floats, Floats, Floats, float]

_MOST_PAIRS = 10_000_000
"""Of a cell and a site. Each takes 18 bytes."""
_MOST_ENTRIES = 1e9
"""Of the demand, times the sites: what one step may have to read many times over."""
_ENTRIES_FOR_A_THREAD = 40_000
_FIRST, _UNIT, _LEAST = 0.3, 0.4, 1e-9
"""Of λ: times the spread, as shares of the demand."""


def affordable(data: ProblemData, demand: sparse.csr_array) -> bool:
    """Whether there is demand to bound, and this relaxation fits in its memory and work."""
    return data.distance.size <= _MOST_PAIRS and 0 < demand.nnz * len(data.allowed) <= _MOST_ENTRIES


def pace_for(data: ProblemData, share: float) -> Pace:
    """The pace of a climb that gets a share of the work."""
    work = float(np.clip(1e4 * data.distance.size, 2.5e9, 2e10))
    return Pace(steps=300, work=work * share, first=0.04, last=0.002)


class TradeOff:
    """The multipliers are the rewards, less the part that follows λ, and then λ."""

    def __init__(
        self, data: ProblemData, demand: sparse.csr_array, plan: Ints, rewards: Floats, run: Share
    ) -> None:
        """Start from a compact `plan`, and the `rewards` that bound spread alone."""
        (cells, sites), inside = data.distance.shape, demand.diagonal()
        between = sparse.csr_array(demand - sparse.diags_array(inside))
        between.eliminate_zeros()
        total = inside + between.sum(axis=1)
        rows, columns = between.indptr.astype(np.uint32), between.indices.astype(np.uint32)
        self._graph: tuple[Indices, Indices, Floats, Floats, Floats]
        self._graph = rows, columns, between.data, inside, total
        reach = np.where(assignable(data), data.weights[:, None] * data.distance, np.inf)
        self._reach, self._workload, self._room = reach.T.copy(), np.zeros(0), data.capacity
        if data.has_workloads:
            self._workload = data.workload[:-1, data.workload.sum(axis=0).argmax()].copy()
            self._room = data.max_load * SLACK
        self._credit = np.tile((total + inside) / 2, (sites, 1))
        self._room_multiplier = np.zeros(sites)
        self._sets, self._loads = np.zeros((sites, 2, cells), bool), np.zeros((sites, 2))
        self._blend, self._run, self._rewards = np.zeros(sites), run, rewards
        threads = min(cores(), 4, 1 + between.nnz // _ENTRIES_FOR_A_THREAD)
        self._scratch = [Scratch.sized(cells, between.nnz) for _ in range(threads)]
        self._demand, self._spread = matrices.total(demand), spread_of(data, plan) or 1.0

        pairs = between.tocoo()
        local = np.bincount(pairs.row, pairs.data * (plan[pairs.row] == plan[pairs.col]), cells)
        local = inside + local / 2
        # Where servers overflow, a cell's traffic is worth less, and its reward must move finely.
        served = np.clip(data.capacity / (np.bincount(plan, local, sites) + 1e-12), 0.01, 1)[plan]
        worth = (0.3 * local + 0.35 * (total + inside)) * served / (1 if data.has_workloads else 2)
        self._typical = self._demand / self._spread  # of λ
        self._start = np.append(-worth, _FIRST * self._typical)
        self._unit = np.append((total + 0.1 * total.mean()) * served, _UNIT * self._typical)
        self.aim_at_cost(np.inf)

    def aim_at_cost(self, max_spread: float) -> None:
        """From now on, bound the cost of the plans within a spread limit."""
        self._max_cost: float | None = None
        self._max_spread, self._scale = max_spread, 1.0
        self._limit_multiplier(_LEAST, np.inf if max_spread < np.inf else _LEAST)
        if max_spread == np.inf:  # no plan has more than this
            furthest = self._reach.max(axis=0, where=self._reach < np.inf, initial=0)
            self._max_spread = float(furthest.sum()) * SLACK

    def aim_at_spread(self, max_cost: float, full: bool) -> None:
        """From now on, bound the spread of the plans that cost no more than this.

        If servers must be `full` for that, only the multipliers' ratios matter. Small ones keep
        those on room within their range.
        """
        self._max_cost, self._max_spread, self._scale = max_cost, 0.0, 0.05 if full else 1.0
        self._limit_multiplier(_FIRST * self._scale, _FIRST * self._scale)

    def aim_at_sum(self, unit: Floats) -> None:
        """From now on, bound cost + spread. `unit` is added to the size of each reward."""
        self._max_cost, self._max_spread, self._scale = None, 0.0, 1.0
        self._limit_multiplier(1.0, 1.0)
        self.low[-1] = self.high[-1] = 1.0
        self.unit[:-1] += unit

    def _limit_multiplier(self, low: float, high: float) -> None:
        self.start, self.unit = self._start * self._scale, self._unit * self._scale
        free = np.full(len(self._rewards), np.inf)
        self.low = np.append(-free, low * self._typical)
        self.high = np.append(free, high * self._typical)

    def solve(self, multipliers: Floats, choice: SiteChoice, stride: float) -> Trial:
        """Bound whichever figure is aimed at."""
        spread_multiplier = float(multipliers[-1])
        reward = multipliers[:-1] + spread_multiplier * self._rewards
        given = self._reach, self._workload, self._room, reward, spread_multiplier
        earned, work = np.empty(len(self._room)), [self._reach.size]
        earnings(*given, np.arange(len(earned)), self._credit, self._room_multiplier, earned)
        tolerance = stride * self._scale * self._demand / choice.servers

        def settle(sites: Ints, scratch: Scratch, _: Advance) -> int:
            spent = self._settle(given, tolerance, sites, scratch)
            earnings(*given, sites, self._credit, self._room_multiplier, earned)
            return spent

        def sharpen(sites: Ints) -> None:
            if (lanes := len(self._scratch)) == 1:
                return work.append(settle(sites, self._scratch[0], ignore))
            shares = [sites[lane::lanes].copy() for lane in range(lanes)]
            return work.extend(
                self._run([partial(settle, *e) for e in zip(shares, self._scratch, strict=True)])
            )

        sites = choice.best(earned, sharpen)
        blend = self._blend[sites, None]
        taken = self._sets[sites, 0] * (1 - blend) + self._sets[sites, 1] * blend
        missing, some = 1 - taken.sum(axis=0), taken > 0
        spread = (self._reach[sites][some] * taken[some]).sum() + (missing * self._rewards).sum()
        paid = earned[sites].sum() + spread_multiplier * self._max_spread
        terms = self._demand * len(sites) + np.abs(reward).sum() + paid
        bound = float(self._demand + reward.sum() - paid - ROUNDING * terms)
        if self._max_cost is not None:
            bound = (bound - self._max_cost) / spread_multiplier
        slope = np.append(missing, (spread - self._max_spread) / self._spread)
        return Trial(multipliers, bound, slope, sites, sum(work) + 8 * taken.size)

    def line(self, trial: Trial, spreads: Floats) -> Floats:
        """What a trial that aimed at cost proves about other spread limits."""
        return trial.bound - float(trial.multipliers[-1]) * (spreads * SLACK - self._max_spread)

    def compile(self) -> None:
        """Call each kernel once, for no site."""
        given = self._reach, self._workload, self._room, self._rewards.copy(), 1.0
        sites, state = np.zeros(0, np.int64), (self._credit, self._room_multiplier)
        earnings(*given, sites, *state, self._blend)
        self._settle(given, 0.0, sites, self._scratch[0])

    def _settle(self, given: _Given, tolerance: float, sites: Ints, scratch: Scratch) -> int:
        return settle_sites(
            *self._graph, *given, tolerance, sites,
            self._credit, self._room_multiplier, self._sets, self._loads, self._blend, *scratch,
        )  # fmt: skip
