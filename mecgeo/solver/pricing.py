"""One problem with prices: its first plans, its searches and its proof."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mecgeo.model import Bill, Floats, Ints, Prices, Problem, Progress, bill, violations
from mecgeo.model.hardware import mixes_for
from mecgeo.model.numbers import frozen
from mecgeo.solver.bounds import exact
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.bounds.price import PriceProof
from mecgeo.solver.bounds.servers import most_servers
from mecgeo.solver.compiling import compile_with_notice, warm_up
from mecgeo.solver.core.arrays import (
    ProblemData,
    no_traffic,
    peak_load,
    sites_of,
    traffic_of,
)
from mecgeo.solver.core.money import money_of
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.fewest import fewest_servers
from mecgeo.solver.paper.hungarian import settle_idle_cells
from mecgeo.solver.paper.kmedian import k_median
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.rules.feasibility import refuse_impossible_rules
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.search.decomposition import MOST_LINKS, optimise
from mecgeo.solver.search.opening import greedy_sites
from mecgeo.solver.search.population import OFFSPRING
from mecgeo.solver.search.priced import PricedSearch
from mecgeo.solver.start import where_load_is
from mecgeo.threads import Advance, ThreadPool, part

_LEAST_TRANSPORT = 1e-4
"""Where transport is a smaller share of the price, runs are steered as if it were this."""
_LEAST_CROSSING = 0.005
"""Of the price. Below it, the slow bound on crossing traffic could add little."""
_EFFORT, _EFFORT_A_GAP = (0.08, 0.2), 10
"""Where no traffic crosses, the bound's sites spare most of the runs that `refined` makes. The
share that is made lies in this range, and grows with what may still be gained."""
_EFFORT_WITH_HANDOVERS = 0.5
_FOUNDING_WORK = 1e7
"""At effort 1, for one run from each start."""


def by_traffic(problem: Problem, prices: Prices) -> Problem:
    """The problem with the weights that transport is paid by, where it was given others."""
    traffic = problem.cell_traffic
    weights = traffic * (problem.weights.sum() / traffic.sum())
    if not prices.transport or np.allclose(weights, problem.weights, rtol=1e-12, atol=0):
        return problem
    return problem.derived(weights=frozen(weights), _memory={})


class Pricing:
    """Assignments that go in and out are by cell. Inside, a mast is one cell."""

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        options: Options,
        progress: Progress | None = None,
        installed: Floats | None = None,
    ) -> None:
        run = Pipeline(problem, replace(options, fewest=True))
        self.given, self.prices, self.options = problem, prices, options
        self.problem, self.data, self._progress = run.problem, run.data, progress
        self._most = most_servers(self.data)
        refuse_impossible_rules(self.problem.replace(servers=self._most), self.data)
        self.money = money_of(self.problem, prices, mixes_for(problem, prices), installed)
        self._random = np.random.default_rng([options.seed, 5])
        warm_up(progress)

    def fresh_starts(self, toll: float, advance: Advance) -> list[Ints]:
        """Plans with about the right number of servers, and with more and fewer."""
        data = self._steered(toll)[0]
        wanted = (
            0 if data.hard or not self.money.crossing else 1 / np.median(data.capacity).clip(1e-3)
        )
        order, paying = greedy_sites(data, self._most, int(wanted))
        held = np.cumsum(data.max_load[order])
        least = max(1, data.required.sum(), np.searchsorted(held, peak_load(data)) + 1)
        factors = [1, 1.1, 0.85, 1.3, 0.6, 2] if not wanted else 1.35 ** np.arange(-8, 16)
        counts = np.clip([*(np.ceil(paying * np.array(factors))), paying + 1], least, len(order))
        starts: list[Ints] = []
        for count in dict.fromkeys(counts.astype(int)):
            sets = [order[:count]]
            if len(starts) < 4:
                sets.append(k_median(data, sets[0], 1e-3, lambda _: advance(0.0)))
            starts += self.plans_on(sets)
            if data.hard and len(sets) > 1 and starts and self._overloads(starts[-1]):
                found = where_load_is(
                    data, self._by_mast(starts[-1]), self._random, lambda _: advance(0.0)
                )
                starts.append(self._by_cell(found))
        return starts

    def plans_on(self, sets: Sequence[Ints]) -> list[Ints]:
        """Give each cell its nearest of each set of sites, where that keeps all rules but loads."""
        plans = (repair(self.data, sites, self._random) for sites in sets)
        return [self._by_cell(plan) for plan in plans if plan is not None]

    def adapted(self, assignment: Ints) -> list[Ints]:
        """A plan for other rules, on its sites that are allowed here and the required ones."""
        data, draft = self.data, self._by_mast(assignment)
        sites = np.union1d(draft[data.allowed[draft]], np.flatnonzero(data.required))
        found = repair(data, sites, self._random, draft) if len(sites) else None
        return [] if found is None else [self._by_cell(found)]

    def proof(self, plans: Sequence[Ints]) -> PriceProof:
        """The proofs, guided by the first of some plans, if there is any."""
        data = self.data
        if plans:
            nearest = self._by_mast(plans[0])
        else:
            nearest = np.where(data.allowed, data.distance, np.inf).argmin(axis=1)
        ready = partial(compile_with_notice, progress=self._progress)
        return PriceProof(self.problem, data, self.money, nearest, ready)

    def with_promising(self, starts: list[Ints], proof: PriceProof, count: int = 40) -> list[Ints]:
        """Put plans on the sets of sites that a proof met among the first of some starts."""
        return [*starts[:3], *self.plans_on(proof.promising(count)), *starts[3:]]

    def settled(self, found: Bill, bound: float, advance: Advance) -> tuple[Bill, float]:
        """Narrow the gap. A small problem goes to HiGHS, whose plan may be the better."""
        if found.total <= bound * (1 + OPTIMAL):
            return found, bound
        with ThreadPool(1) as pool:
            work = partial(exact.least_price, self.problem, self.data, self.money, found.total)
            ((proof, plan),) = pool.run([lambda _: work()], lambda _: advance(0.0))
        if plan is not None and not self._broken(plan):
            other = self.billed(self._by_cell(plan))
            found = other if other.total < found.total * (1 - 1e-9) else found
        if not proof.optimal and found.items["crossing"] > _LEAST_CROSSING * found.total:
            bound = max(bound, self.proof([found.plan.assignment]).with_crossing(advance))
        return found, max(bound, proof.bound)

    def billed(self, assignment: Ints) -> Bill:
        """The bill of a plan that was found here."""
        found = bill(self.given, self.prices, assignment)
        return replace(found, plan=replace(found.plan, method="refined"))

    @cached_property
    def least_spread(self) -> float:
        """A hair above the spread if every allowed site were open."""
        data = self.data
        nearest = data.distance.min(axis=1, where=data.allowed, initial=np.inf)
        return float(data.weights @ nearest) * (1 + 1e-9)

    def best(
        self,
        starts: Sequence[Ints],
        effort: float,
        advance: Advance,
        toll: float = 0.0,
        budget: float | None = None,
        max_spread: float = math.inf,
        bound: float = -math.inf,
    ) -> Bill:
        """Lower the price plus `toll` x spread. With a budget or a limit, the toll only steers.

        A first run that meets the `bound` ends the search, unless spread is still to be lowered.
        """
        masts = [self._by_mast(start) for start in starts]
        search = self._search(
            toll, budget, max_spread, max(map(len, map(sites_of, masts)), default=1)
        )
        steered = self.money.transport.sum() / self.data.weights.sum() * self._spread
        enough = bound * (1 + OPTIMAL) if steered > _LEAST_TRANSPORT * self._typical else -math.inf
        found = self._bred(search, masts, effort, advance, enough) if masts else None
        if found is None or self._broken(found):
            options = replace(self.options, max_spread=None)
            kept = fewest_servers(
                self.problem, self.data, options, lambda _: advance(1.0)
            ).assignment
            found = self._bred(search, [kept], effort, lambda _: advance(1.0))
            found = kept if self._broken(found) else found
        if broken := self._broken(found := settle_idle_cells(self.data, found)):
            raise AssertionError(
                f"The search for the cheapest plan broke a rule. {' '.join(broken)}"
            )
        return self.billed(self._by_cell(found))

    def _bred(
        self,
        search: PricedSearch,
        starts: list[Ints],
        effort: float,
        advance: Advance,
        enough: float = -math.inf,
    ) -> Ints:
        """Anneal once from each start, as far as the work allows, and search on from the best."""
        founders = search.founders(list({start.tobytes(): start for start in starts}.values()))
        if not self.data.hard:  # no load is amiss, so they compare as they are
            founders.sort(key=search.rank)
        work = search.work(len(sites_of(founders[0].assignment)))
        chosen = founders[: max(OFFSPRING, int(effort * _FOUNDING_WORK / work))]
        tasks = [
            partial(search.annealed, each, each.assignment, 20, stream)
            for each, stream in zip(chosen, self._random.spawn(len(chosen)), strict=True)
        ]
        with ThreadPool() as pool:
            founders += pool.run(tasks, part(advance, 0, 8))
        distinct = {
            sites_of(f.assignment).tobytes(): f for f in sorted(founders, key=search.rank)[::-1]
        }
        best = sorted(distinct.values(), key=search.rank)[:OFFSPRING]
        if not best[0].violation and best[0].cost * search.scale <= enough:
            return best[0].assignment
        if self.data.hard and search.traffic.periods:
            effort *= _EFFORT_WITH_HANDOVERS
        elif self.data.hard:
            gap = best[0].cost * search.scale / enough - 1 if enough > 0 else 0.01
            effort *= float(np.clip(_EFFORT_A_GAP * gap, *_EFFORT))
        starts = [each.assignment for each in best]
        return optimise(
            search, starts, effort, self._random, lambda done: advance((1 + 7 * done) / 8)
        ).assignment

    def _search(
        self, toll: float, budget: float | None, limit: float, servers: int
    ) -> PricedSearch:
        problem, money, (data, scale) = self.problem, self.money, self._steered(toll)
        if not data.hard and servers * problem.cells * len(problem.periods) > MOST_LINKS:
            problem = problem.averaged()
        objective = objective_of(problem, limit)
        if money.crossing or (money.sized and not data.hard):
            traffic = traffic_of([problem.demand] if data.hard else problem.periods)
        else:
            traffic = no_traffic(problem.cells)
        shares = objective.shares[: traffic.periods] * (money.crossing / scale)
        objective = objective._replace(
            shares=shares, totals=objective.totals[: len(shares)], floor=-math.inf
        )
        steers_only = budget is not None or limit < math.inf
        return PricedSearch(
            data, traffic, objective, self._spread, money, scale, self._typical,
            toll=0.0 if steers_only else toll, budget=-math.inf if budget is None else budget,
        )  # fmt: skip

    def _steered(self, toll: float) -> tuple[ProblemData, float]:
        """The arrays with prices, in units of what the moves of cells can change, and that unit."""
        data, money = self.data, self.money
        rate = float(money.transport.sum() / data.weights.sum()) + toll
        rate = max(rate, _LEAST_TRANSPORT * self._typical / self._spread)
        scale = rate * self._spread + money.crossing
        return data._replace(site_price=money.site / scale, distance_price=rate / scale), scale

    @cached_property
    def _spread(self) -> float:
        """About what a plan's spread will be."""
        data, money = self.data, self.money
        rate = max(float(money.transport.sum() / data.weights.sum()), 1e-200)
        rough = data._replace(
            site_price=money.site,
            distance_price=max(rate, 1e-9 * money.site.max() / (data.longest or 1)),
        )
        order, paying = greedy_sites(rough, max(1, min(self._most, len(data.weights) // 4)), None)
        nearest = np.minimum(data.distance[:, order[:paying]].min(axis=1), data.longest)
        return float(data.weights @ nearest) or data.longest or 1.0

    @cached_property
    def _typical(self) -> float:
        """About what a plan will cost."""
        data, money = self.data, self.money
        servers = max(1.0, peak_load(data) / data.max_load[data.allowed].mean())
        fixed = servers * (money.site[data.allowed].mean() + money.step_price[-1])
        rate = money.transport.sum() / data.weights.sum()
        return float(fixed + rate * self._spread + money.crossing) or 1.0

    def _overloads(self, assignment: Ints) -> bool:
        loads = np.bincount(
            self._by_mast(assignment), self.data.workload[:-1].max(axis=1), len(self.data.allowed)
        )
        return bool(np.maximum(loads - self.data.max_load, 0).sum() > 0.05 * loads.sum())

    def _broken(self, assignment: Ints) -> list[str]:
        problem = self.given.replace(servers=len(sites_of(assignment)))
        return violations(problem, self._by_cell(assignment))

    def _by_cell(self, assignment: Ints) -> Ints:
        return assignment if self.given.masts is None else assignment[self.given.masts]

    def _by_mast(self, assignment: Ints) -> Ints:
        masts = self.given.masts
        return assignment if masts is None else assignment[np.unique(masts, return_index=True)[1]]
