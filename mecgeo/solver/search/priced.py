"""The search of `population`, where plans differ in their number of servers and rank by price."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.arrays import distances_of, sites_of
from mecgeo.solver.core.budget import BRIEF, GENERATION, runs_for
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.core.solution import AMPLE, Solution
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.search.anneal import Catalogue
from mecgeo.solver.search.opening import Opening
from mecgeo.solver.search.population import Individual, Parts, Search
from mecgeo.solver.search.sketch import sketched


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
    enough: float = -math.inf
    """Money. A plan for no more meets the proven bound."""
    parts: ClassVar[Parts] = Parts(whole=0.6, sizes=(6, 14), runs=16)
    """Room must pass between distant sites, so more of the runs are on the whole plan."""

    def meets_bound(self, plan: Individual) -> bool:
        return plan.cost * self.scale <= self.enough and not plan.violation

    def founders(self, starts: Sequence[Ints], multiplier: float | None = None) -> list[Individual]:
        """With workloads, the first that there is work for. With pair traffic, all by rank."""
        distinct = list({start.tobytes(): start for start in starts}.values())
        if self.data.has_workloads:
            runs = self.budget_for(len(sites_of(distinct[0])), BRIEF).allowed
            distinct = distinct[: max(GENERATION, int(runs))]
        plans = [self._individual(start, self.data.distance_price) for start in distinct]
        return plans if self.data.has_workloads else sorted(plans, key=self.rank)

    def _choices(self, servers: int) -> int:
        return super()._choices(servers) + 4 * len(self.data.allowed) * len(self.prices.sizes)

    @property
    def _kind(self) -> str:
        if (kind := super()._kind) != "spread":
            return kind
        return "sizes" if self.prices.sized else "prices"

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
        prices = self.prices.part(cells, sites)
        return replace(self, prices=prices, budget=budget, enough=-math.inf, **changes)

    def _peaks(self, solution: Solution) -> Floats:
        return (solution.workload if self.data.has_workloads else solution.load).max(axis=1)

    def _steps(self, solution: Solution) -> Ints:
        load = np.minimum(self._peaks(solution), self.data.max_load[solution.site])
        return self.prices.steps(load, solution.site)

    def _working(self, assignment: Ints) -> Solution:
        solution = super()._working(assignment)
        if self.prices.sized:
            self._install(solution, self._steps(solution))
        return solution

    def _install(self, solution: Solution, steps: Ints) -> None:
        prices, sites = self.prices, solution.site
        room = (prices.step_load[steps] + prices.installed[sites]) / (1 - ROUNDING)
        solution.room[:] = np.where(room < self.data.max_load[sites], room, AMPLE)

    def _equipped(
        self, parent: Individual, start: Ints, random: np.random.Generator
    ) -> tuple[Solution, Catalogue]:
        if not self.prices.sized:
            return super()._equipped(parent, start, random)
        data, prices, solution = self.data, self.prices, self._working(start)
        settled = bool(parent.hot) or self.objective.share < 1
        if not data.has_workloads:  # A server may serve fewer pairs, and so need less.
            less = random.geometric(0.8, len(solution.site)) - 1
            self._install(solution, np.maximum(0, self._steps(solution) - less))
        elif not (settled and start is parent.assignment and random.random() < 0.4):
            trials = runs_for("sketches", len(start) * len(solution.site), 1, 1.0)
            trials = min(trials, 6 * len(data.allowed)) * 0.05 ** (settled * random.random())
            asked = self._catalogue, prices.sizes[:, 0], solution, math.ceil(trials), random
            sites, room, draft = sketched(data, *asked)
            if (other := repair(data, sites, random, draft)) is not None and (
                data.required[sites].sum() == data.required.sum()
            ):
                solution = self._working(other)
                self._install(solution, prices.steps(room[np.argsort(sites)], solution.site))
        return solution, self._catalogue

    @cached_property
    def _catalogue(self) -> Catalogue:
        prices = self.prices
        return Catalogue(prices.step_load + 0, prices.step_price / self.scale, prices.installed + 0)

    def _perturbed(
        self, parent: Individual, other: Individual | None, random: np.random.Generator
    ) -> Ints:
        opening, draw = Opening(self.data, random), random.random()
        sketches = self.prices.sized and self.data.has_workloads  # A sketch opens sites as well.
        if random.random() < (0.7 if sketches or not parent.hot else 0.35):
            return parent.assignment
        if draw < 0.25 and other is not None and other is not parent:
            return opening.crossover(parent.assignment, other.assignment)
        return opening.reopen(parent.assignment)
