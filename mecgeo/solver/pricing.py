"""One problem with prices: its first plans, its searches and its proof."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mecgeo.model import Bill, Floats, Ints, Plan, Prices, Problem, Progress, bill, violations
from mecgeo.model.hardware import mixes_for
from mecgeo.model.numbers import frozen
from mecgeo.model.prices import checked_prices
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.bounds.price import PriceProof
from mecgeo.solver.bounds.servers import most_servers
from mecgeo.solver.compiling import compile_with_notice, warm_up, warm_up_hardware
from mecgeo.solver.core.arrays import SLACK, sites_of, spread_with_every_site
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.price_arrays import price_arrays_of
from mecgeo.solver.design.anneal import design_of
from mecgeo.solver.fewest import fewest_servers
from mecgeo.solver.paper.hungarian import settle_idle_cells
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.programs import exact
from mecgeo.solver.programs.years import Year
from mecgeo.solver.protect import completed
from mecgeo.solver.rules.feasibility import refuse_impossible_rules
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.search.decomposition import optimise
from mecgeo.solver.search.steering import Steering
from mecgeo.solver.start import priced_starts
from mecgeo.threads import Advance

_LEAST_CROSSING = 0.005
"""Of the price. Below it, the slow bound on crossing traffic could add little."""


def by_traffic(problem: Problem, prices: Prices) -> Problem:
    """The problem with the weights that transport is paid by, where it was given others."""
    traffic, prices = problem.cell_traffic, checked_prices(prices)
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
        most = most_servers(self.data)
        refuse_impossible_rules(self.problem.replace(servers=most), self.data)
        mixes = mixes_for(problem, prices)
        self._price_arrays = price_arrays_of(self.problem, prices, mixes, installed)
        self._steering = Steering(self.problem, self.data, self._price_arrays, most)
        self._random = np.random.default_rng([options.seed, 5])
        self._prepare()

    def _prepare(self) -> None:
        warm_up(self._progress, fm=False)
        if self._price_arrays.sized and self.data.has_workloads:
            warm_up_hardware(self._progress)

    def cheapest(self, telling: Callable[[str], Advance]) -> tuple[Bill, float]:
        """The cheapest plan found, and a bound. `telling` gives the `Advance` for each step."""
        starts = self.fresh_starts(0.0, telling("start"))
        proof = self.proof(starts)
        bound = proof.of_sites(telling("bound"))
        starts = self.with_promising(starts, proof)
        found = self.best(starts, self.options.effort, telling("search"), bound=bound)
        return self.settled(found, bound, telling("tighten"), rest=bound)

    def fresh_starts(self, multiplier: float, advance: Advance) -> list[Ints]:
        """Plans with about the right number of servers, and with more and fewer."""

        def whole_price(plan: Ints) -> float:
            found = self.billed(self._by_cell(plan))
            return found.total + multiplier * found.plan.spread

        (data, scale), most = self._steering.arrays(multiplier), self._steering.most_servers
        price = whole_price if self._price_arrays.crossing else None
        plans = priced_starts(
            data, self._steering.hardware / scale, most, price, self._random, advance
        )
        if self._price_arrays.sized and not data.has_workloads:
            # Small regions may serve no pairs, and so need no hardware.
            plans += priced_starts(data, np.zeros(most + 1), most, price, self._random, advance)
        return [self._by_cell(plan) for plan in plans]

    def adapted(self, assignment: Ints) -> list[Ints]:
        """A plan for other rules, on its sites that are allowed here and the required ones."""
        data, draft = self.data, self._by_mast(assignment)
        sites = np.union1d(draft[data.allowed[draft]], np.flatnonzero(data.required))
        found = repair(data, sites, self._random, draft) if len(sites) else None
        return [] if found is None else [self._by_cell(found)]

    def proof(self, plans: Sequence[Ints], multiplier: float = 0.0) -> PriceProof:
        """The proofs for the price plus `multiplier` x spread, guided by the first of any plans."""
        data, prices = self.data, self._price_arrays
        if prices.carried is None:
            prices = prices._replace(transport=prices.transport + multiplier * data.weights)
        else:  # Leaving the spread out only lowers the bound.
            data = data._replace(distance=prices.carried, longest=float(prices.carried.max()))
        if plans:
            nearest = self._by_mast(plans[0])
        else:
            nearest = np.where(data.allowed, data.distance, np.inf).argmin(axis=1)
        ready = partial(compile_with_notice, progress=self._progress)
        return PriceProof(self.problem, data, prices, nearest, ready)

    def with_promising(self, starts: list[Ints], proof: PriceProof, count: int = 40) -> list[Ints]:
        """Put plans on the sets of sites that a proof met among the first of some starts."""
        plans = (repair(self.data, sites, self._random) for sites in proof.promising(count))
        return [*starts[:3], *(self._by_cell(p) for p in plans if p is not None), *starts[3:]]

    def settled(
        self,
        found: Bill,
        bound: float,
        advance: Advance,
        limit: float = math.inf,
        multiplier: float = 0,
        *,
        rest: float = 0,
    ) -> tuple[Bill, float]:
        """Narrow the gap. A small problem goes to HiGHS, whose plan may be the better.

        Within a `limit` on spread, a `multiplier` adds at most their product to any plan's price.
        `rest` is a bound that leaves crossing traffic out, if one is at hand.
        """
        if found.total <= bound * (1 + OPTIMAL):
            return found, bound
        given = self.problem, self.data, self._price_arrays
        proof = exact.least_price(*given, found.total, limit, advance)
        for other in self.if_valid(proof.plan):
            if other.plan.spread <= limit and other.total < found.total * (1 - 1e-9):
                found = other
        crosses = found.items["crossing"] > _LEAST_CROSSING * found.total
        if (crosses or multiplier) and proof.bound < found.total * (1 - OPTIMAL):
            relaxed = self.proof([found.plan.assignment], multiplier)
            least = rest or relaxed.of_sites(lambda _: advance(0.0))
            least = relaxed.with_crossing(least, advance) if crosses else least
            bound = max(bound, least - (multiplier and multiplier * limit * SLACK))
        return found, max(bound, proof.bound)

    def most_compact(self, budget: float, spread: float, advance: Advance) -> list[Bill]:
        """HiGHS's plan within a budget, if the problem is small. It has about this `spread`."""
        given = self.problem, self.data, self._price_arrays
        return self.if_valid(exact.most_compact(*given, spread, budget, advance))

    @property
    def year(self) -> Year:
        """This problem as one year of a roll-out."""
        return Year(self.problem, self.data, self._price_arrays)

    def if_valid(self, plan: Plan | None) -> list[Bill]:
        """The bill of a program's plan, which is by mast, if the checker passes it."""
        return [self.billed(each) for each in completed(self.given, plan, self.prices)]

    def billed(self, assignment: Ints | Plan) -> Bill:
        """The bill of a plan that was found here."""
        found = bill(self.given, self.prices, assignment)
        return replace(found, plan=replace(found.plan, method="refined"))

    @cached_property
    def least_spread(self) -> float:
        """A hair above the spread if every allowed site were open."""
        return spread_with_every_site(self.data) * (1 + 1e-9)

    def best(
        self,
        starts: Sequence[Ints | Plan],
        effort: float,
        advance: Advance,
        multiplier: float = 0.0,
        budget: float = -math.inf,
        max_spread: float = math.inf,
        bound: float = 0.0,
    ) -> Bill:
        """Lower the price plus `multiplier` x spread. Under a budget or a limit, that only steers.

        A plan that meets the `bound` ends the search, unless spread is still to be lowered.
        """
        masts, steering = [self._by_mast(design_of(s).assignment) for s in starts], self._steering
        servers = max((len(sites_of(each)) for each in masts), default=1)
        search = steering.search(multiplier, budget, max_spread, servers)
        if steering.pays_for_distance:
            search = replace(search, enough=bound * (1 + OPTIMAL))
        found = optimise(search, masts, effort, self._random, advance).assignment if masts else None
        if found is None or self._broken(found):  # This finds a plan, or else names the cause.
            options, tell = replace(self.options, max_spread=None), lambda _: advance(1.0)
            kept = fewest_servers(self.problem, self.data, options, tell).assignment
            found = optimise(search, [kept], effort, self._random, tell).assignment
            found = kept if self._broken(found) else found
        if broken := self._broken(found := settle_idle_cells(self.data, found)):
            raise AssertionError(f"The cheapest plan broke a rule. {' '.join(broken)}")
        return self.billed(self._by_cell(found))

    def _broken(self, assignment: Ints) -> list[str]:
        problem = self.given.replace(servers=len(sites_of(assignment)))
        return violations(problem, self._by_cell(assignment))

    def _by_cell(self, assignment: Ints) -> Ints:
        return assignment if self.given.masts is None else assignment[self.given.masts]

    def _by_mast(self, assignment: Ints) -> Ints:
        masts = self.given.masts
        return assignment if masts is None else assignment[np.unique(masts, return_index=True)[1]]
