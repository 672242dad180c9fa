"""The search of `population`, where plans differ in their number of servers and rank by price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.arrays import distances_of, sites_of
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.core.solution import AMPLE, Solution, solution_of
from mecgeo.solver.search.decomposition import optimise, runs_for
from mecgeo.solver.search.opening import Opening, other_hardware
from mecgeo.solver.search.population import OFFSPRING, Individual, Search
from mecgeo.threads import Advance, ThreadPool, part

_FOUNDING_WORK, _FOUNDING_STAGES = 1e7, 20
"""At effort 1, for one run from each start."""
_EFFORT, _EFFORT_A_GAP = (0.08, 0.2), 10
"""Where no traffic crosses, the bound's sites spare most of the runs that `refined` makes. The
share that is made lies in this range, and grows with what may still be gained."""
_EFFORT_UNGUIDED = 0.5
"""With handovers, a budget or a limit on spread, of which those sites know nothing."""
_RUNS_A_CELL, _LEAST_WORK = 4, 4e6
"""At any effort a search gets the lesser of these, or it would open and close too few sites."""
_MORE_WITH_SIZES = 5
"""That many times more at effort 1, as the steps of hardware make for more local optima."""


@dataclass(frozen=True)
class PricedSearch(Search):
    """Its costs, like the prices in `data` and `objective`, are in units of `scale` money."""

    prices: PriceArrays
    scale: float
    typical: float
    """About what a whole plan costs, in money."""
    multiplier: float = 0.0
    """Money that a unit less spread is worth."""
    budget: float = -math.inf
    """Money. Plans within it rank by spread alone."""

    def evolve(
        self,
        starts: Sequence[Ints],
        effort: float,
        enough: float,
        random: np.random.Generator,
        advance: Advance,
    ) -> Ints:
        """Anneal the first starts once, and search on from the best unless it costs `enough`."""
        distinct = list({start.tobytes(): start for start in starts}.values())
        work = self.work(len(sites_of(distinct[0])))
        count = max(OFFSPRING, int(effort * _FOUNDING_WORK / work))
        if self.data.has_workloads:
            founders = self.founders(distinct[:count])
        else:  # no load is amiss, so they compare as they are
            founders = sorted(self.founders(distinct), key=self.rank)
        chosen = founders[:count]
        tasks = [
            partial(self.annealed, each, each.assignment, _FOUNDING_STAGES, stream)
            for each, stream in zip(chosen, random.spawn(len(chosen)), strict=True)
        ]
        with ThreadPool() as pool:
            founders += pool.run(tasks, part(advance, 0, 8))
        by_sites: dict[bytes, Individual] = {}
        for each in sorted(founders, key=self.rank):
            by_sites.setdefault(sites_of(each.assignment).tobytes(), each)
        best = list(by_sites.values())[:OFFSPRING]
        gap = best[0].cost * self.scale / enough - 1 if enough else 0.01
        if gap <= 0 and not best[0].violation:
            return best[0].assignment
        fewest = min(_RUNS_A_CELL * len(starts[0]), _LEAST_WORK / work)
        fewest *= max(1.0, _MORE_WITH_SIZES * effort * self.prices.sized)
        if self.data.has_workloads:
            unguided = self.traffic.periods or self.budget >= 0 or self.objective.limit < math.inf
            effort *= (
                _EFFORT_UNGUIDED if unguided else float(np.clip(_EFFORT_A_GAP * gap, *_EFFORT))
            )
        effort = max(effort, fewest / runs_for(self, len(sites_of(starts[0]))))
        plans = [each.assignment for each in best]
        return optimise(self, plans, effort, random, lambda d: advance((1 + 7 * d) / 8)).assignment

    def founders(self, starts: Sequence[Ints], multiplier: float | None = None) -> list[Individual]:
        return [self._individual(start, self.data.distance_price) for start in starts]

    def rank(self, plan: Individual) -> tuple[float, ...]:
        price = max(plan.cost * self.scale + self.multiplier * plan.spread, self.budget)
        over = max(plan.spread, self.objective.strict_limit)
        return plan.violation, over, round(price / self.typical, 11), plan.spread

    def money(self, solution: Solution) -> float:
        prices, sites = self.prices, solution.site
        total = prices.site[sites].sum()
        total += prices.transport @ distances_of(self.data, sites[solution.server])
        if prices.sized:
            total += prices.step_price[self._steps(solution)].sum()
        return float(total) / self.scale

    def within(self, cells: Ints, sites: Ints, outside: float, **changes: Any) -> Self:
        budget = self.budget - outside * self.scale
        return replace(self, prices=self.prices.part(cells, sites), budget=budget, **changes)

    def _peaks(self, solution: Solution) -> Floats:
        return (solution.workload if self.data.has_workloads else solution.load).max(axis=1)

    def _steps(self, solution: Solution) -> Ints:
        load = np.minimum(self._peaks(solution), self.data.max_load[solution.site])
        return self.prices.steps(load, solution.site)

    def _working(self, assignment: Ints, random: np.random.Generator | None = None) -> Solution:
        """A run keeps to the hardware that it is given, as it does to any capacity."""
        data, prices = self.data, self.prices
        solution = solution_of(data, self.traffic, assignment)
        if prices.sized:
            sites, steps = solution.site, self._steps(solution)
            if random is not None:
                steps = other_hardware(data, prices, sites, self._peaks(solution), random)
            room = (prices.step_load[steps] + prices.installed[sites]) / (1 - ROUNDING)
            solution.room[:] = (
                room if data.has_workloads else np.where(room < data.max_load[sites], room, AMPLE)
            )
        return solution

    def _perturbed(
        self, parent: Individual, other: Individual | None, random: np.random.Generator
    ) -> Ints:
        opening, draw = Opening(self.data, random), random.random()
        if draw < (0.6 if other is None and not parent.hot else 0.35):
            return parent.assignment
        if draw < 0.5 and other is not None and other is not parent:
            return opening.crossover(parent.assignment, other.assignment)
        return opening.reopen(parent.assignment)
