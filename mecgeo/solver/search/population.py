"""The search behind refinement: a small population of plans, perturbed and annealed in turn.

The first generations scatter the starting plans; later ones work on the best so far. The
population shrinks, and its members may grow more alike, as the work runs out.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import (
    ProblemData,
    Traffic,
    filled_out,
    sites_of,
    spread_of,
    spread_with_every_site,
)
from mecgeo.solver.core.budget import GENERATION, Budget, patience_for, runs_for
from mecgeo.solver.core.objective import TIE, Objective, moves_of
from mecgeo.solver.core.solution import Solution, solution_of
from mecgeo.solver.search.anneal import NO_CATALOGUE, AnnealingOptions, Catalogue, anneal
from mecgeo.solver.search.perturbation import Perturbation
from mecgeo.solver.search.polish import polish
from mecgeo.threads import Advance, Run

_SCATTERING = 0.3
"""The share of generations that begin from the starting plans."""


class _Runs(NamedTuple):
    """How the runs of a kind of search go."""

    stages: int
    coolest: float
    hottest: float
    """The range of the first temperature. A run starts near its parent's, so the best spreads."""


_RUNS = {
    "pairs": _Runs(12, 0.02, 0.16),
    "spread": _Runs(20, 0.06, 0.8),
    "handovers": _Runs(24, 0.05, 1.0),
    "prices": _Runs(20, 0.06, 0.8),
    "sizes": _Runs(20, 0.05, 0.3),
}


class Parts(NamedTuple):
    """How a plan with many servers is cut into subproblems."""

    whole: float
    """The share of the budget that goes to the whole plan first."""
    sizes: tuple[int, int]
    """The range of a subproblem's servers."""
    runs: int


@dataclass(frozen=True)
class Individual:
    """A plan with its exact figures, and the settings of the run that made it."""

    assignment: Ints
    violation: float
    """How much load is outside the limits."""
    cost: float
    costs: Floats
    """By period."""
    spread: float
    multiplier: float
    hot: float = 0.0
    moves_made: int = 0
    money: float = 0.0
    """The part of `cost` that is for sites, hardware and transport."""


@dataclass(frozen=True)
class Search:
    """`least` is the lowest spread known, which sets the scale of λ."""

    data: ProblemData
    traffic: Traffic
    objective: Objective
    least: float
    parts: ClassVar[Parts] = Parts(whole=0.15, sizes=(10, 24), runs=32)

    def budget_for(self, servers: int, effort: float) -> Budget:
        """For runs on the whole plan."""
        runs = runs_for(self._kind, self.work(servers), servers, effort)
        return Budget(runs, patience_for(self._choices(servers), effort))

    def _choices(self, servers: int) -> int:
        return len(self.data.weights) * servers

    def run(
        self,
        founders: list[Individual],
        budget: Budget,
        effort: float,
        random: np.random.Generator,
        run_tasks: Run,
        advance: Advance,
    ) -> Individual:
        """Return the best plan found within a budget. Only limits on load may be broken so far.

        Effort buys longer runs and a larger population as well as more runs.
        """
        population, longer = founders, max(1.0, effort**0.25)
        stages, runs = round(_RUNS[self._kind].stages * longer), GENERATION * longer
        # Moves are most of a run's work under a loose limit. A run with more counts as several.
        moves = max(60_000, 16 * len(self.data.weights))
        budget.allowed = runs * max(1, round(budget.allowed / runs))
        best, generation, moves_made = min(founders, key=self.rank), 0, 0
        budget.spend(0, self.rank(best), met=self.meets_bound(best))
        while not budget.is_over():
            scatter = generation < max(1, round(budget.horizon / runs * _SCATTERING))
            parents, done = founders if scatter else population, budget.done
            tasks = [
                partial(
                    self._child,
                    parents[(generation * GENERATION + index) % len(parents)],
                    None if scatter else parents[random.integers(len(parents))],
                    stages,
                    stream,
                )
                for index, stream in enumerate(random.spawn(GENERATION))
            ]
            children = run_tasks(tasks, budget.telling(advance))
            size = max(2, round(GENERATION * effort**0.5 * (1 - done)))
            population = self._survivors(population + children, size, 0.1 * (1 - done))
            best, moves_made = population[0], moves_made + sum(c.moves_made for c in children)
            generation = max(generation + 1, round(moves_made / (moves * runs)))
            spent = generation * runs - budget.spent
            budget.spend(spent, self.rank(best), met=self.meets_bound(best))
        return best

    def meets_bound(self, plan: Individual) -> bool:
        """Whether it is proven that no plan ranks before this one."""
        on_floor = plan.cost <= self.objective.floor + TIE and not plan.violation
        return on_floor and plan.spread <= self._nearest * (1 + TIE)

    def founders(self, starts: Sequence[Ints], multiplier: float | None = None) -> list[Individual]:
        """Polish some assignments. With no traffic, λ stays as it is set here."""
        unit = self._unit_multiplier
        multiplier = (multiplier or 0.3 * unit) if self.traffic.periods else unit
        return [self._individual(start, multiplier) for start in starts]

    def annealed(
        self,
        parent: Individual,
        start: Ints,
        stages: int,
        random: np.random.Generator,
        advance: Advance,
    ) -> Individual:
        """Anneal and polish an assignment, with settings like those that made `parent`."""
        coolest, hottest = _RUNS[self._kind].coolest, _RUNS[self._kind].hottest
        hot = hottest * (coolest / hottest) ** random.random()
        if parent.hot:
            hot = float(np.clip(parent.hot * random.lognormal(0, 0.5), coolest, hottest))
        seed = int(random.integers(2**63))
        options = AnnealingOptions(stages, hot, parent.multiplier, self._unit_multiplier, seed)
        solution, catalogue = self._equipped(parent, start, random)
        found, multiplier, made = anneal(
            self.data, self._rows, solution, self.objective, options, advance, catalogue
        )
        if np.array_equal(found, parent.assignment):  # as most are, in a small network
            return replace(parent, multiplier=multiplier, hot=hot, moves_made=made)
        return self._individual(found, multiplier, hot, made)

    def rank(self, plan: Individual) -> tuple[float, ...]:
        """Lower is better: first within the limits, then cheap, then compact."""
        over = max(plan.spread, self.objective.strict_limit)
        return plan.violation, over, round(plan.cost, 10), plan.spread

    def money(self, solution: Solution) -> float:
        """What a working plan costs besides its traffic between servers."""
        return 0.0

    def within(self, cells: Ints, sites: Ints, outside: float, **changes: Any) -> Self:
        """The search on some cells and sites, where the rest of the plan takes `outside` money."""
        return replace(self, **changes)

    def work(self, servers: int, sites: float = 1.0) -> float:
        """About how many steps one run takes, with this share of the candidates."""
        cells, candidates = self.data.distance.shape
        work = len(self.traffic.amount) + 2 * cells * self.traffic.periods * servers
        if self.data.has_workloads:
            work += cells * (2 * servers + 150 + 10 * self.data.workload.shape[1]) + 15_000
        return (work + cells * candidates * sites / 2) * _RUNS[self._kind].stages / 12

    @property
    def _kind(self) -> str:
        if not self.data.has_workloads:
            return "pairs"
        return "handovers" if self.traffic.periods else "spread"

    @property
    def _unit_multiplier(self) -> float:
        return self.objective.share / (self.least or self.objective.share * self.data.longest or 1)

    @cached_property
    def _nearest(self) -> float:
        return spread_with_every_site(self.data)

    @cached_property
    def _rows(self) -> Traffic:
        return filled_out(self.traffic)

    def _working(self, assignment: Ints) -> Solution:
        return solution_of(self.data, self._rows, assignment)

    def _equipped(
        self, parent: Individual, start: Ints, random: np.random.Generator
    ) -> tuple[Solution, Catalogue]:
        """The working plan that a run starts from, and the hardware that it may buy."""
        return self._working(start), NO_CATALOGUE

    def _individual(
        self, assignment: Ints, multiplier: float, hot: float = 0.0, moves_made: int = 0
    ) -> Individual:
        solution = self._working(assignment)
        violation, cost, costs = polish(self.data, self._rows, solution, self.objective)
        polished, money = solution.site[solution.server], self.money(solution)
        spread = spread_of(self.data, polished)
        return Individual(
            polished, violation, cost + money, costs, spread, multiplier, hot, moves_made, money
        )

    def _child(
        self,
        parent: Individual,
        other: Individual | None,
        stages: int,
        random: np.random.Generator,
        advance: Advance,
    ) -> Individual:
        start = self._perturbed(parent, other, random)
        if moves_of(self.data, self.objective, start) > self.objective.max_moves:
            start = parent.assignment
        return self.annealed(parent, start, stages, random, advance)

    def _perturbed(
        self, parent: Individual, other: Individual | None, random: np.random.Generator
    ) -> Ints:
        limit, assignment = self.objective.limit, parent.assignment
        if self.data.has_workloads and not self.data.longest:
            return assignment  # with no geography, heat alone perturbs
        if parent.cost <= self.objective.floor + TIE and not parent.violation:
            limit = min(limit, parent.spread)
        ceiling = self.least + max(0.0, limit - self.least) * random.uniform(0.4, 1)
        perturb, draw = Perturbation(self.data, ceiling, random), random.random()
        if other is None:
            count = int(random.integers(min(len(sites_of(assignment)), 32) // 2 + 1))
            if draw < 0.4:
                return perturb.shift(assignment, 2 * count)
            return perturb.relocate(assignment, count)
        if draw < 0.25 and other is not parent:
            return perturb.crossover(assignment, other.assignment)
        if draw < 0.55:
            return perturb.relocate(assignment, 1)
        return perturb.shift(assignment, int(random.integers(1, 3))) if draw < 0.85 else assignment

    def _survivors(self, plans: list[Individual], size: int, gap: float) -> list[Individual]:
        """The best plans, of which no two differ in less than `gap` of the cells' weight."""

        def differ(one: Individual, other: Individual) -> bool:
            moved = self.data.weights[one.assignment != other.assignment].sum()
            return moved > gap * self.objective.share

        kept: list[Individual] = []
        for plan in sorted(plans, key=self.rank):
            if len(kept) < size and all(differ(plan, other) for other in kept):
                kept.append(plan)
        return kept
