"""Large changes to a plan, which annealing could not make one cell at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import FREE, ProblemData, distances_of, sites_of
from mecgeo.solver.paper.kmedian import descend_to, random_swaps
from mecgeo.solver.rules.repair import repair


@dataclass(frozen=True)
class Perturbation:
    """Each of these keeps the rules, or else returns the assignment unchanged.

    Under a tight limit most sets of sites are hopeless, so each ends on sites whose spread, with
    every cell at its nearest, is at most `ceiling`, if swaps can get there.
    """

    data: ProblemData
    ceiling: float
    random: np.random.Generator

    def shift(self, assignment: Ints, steps: int) -> Ints:
        """Make random swaps of sites, each staying under the ceiling."""
        sites = random_swaps(self.data, sites_of(assignment), self.ceiling, steps, self.random)
        return self._settle(assignment, sites, assignment)

    def relocate(self, assignment: Ints, count: int) -> Ints:
        """Move servers, mostly small ones, to where demand is; the others then make way."""
        data, sites = self.data, sites_of(assignment)
        mass = np.bincount(assignment, self._traffic + 1e-12)[sites]
        turn = np.argsort(mass * self.random.exponential(size=len(sites)))
        vacant = data.allowed.copy()
        vacant[sites] = False
        movers = turn[~data.required[sites[turn]]][: min(count, vacant.sum())]
        for server in movers:
            sites[server] = np.where(vacant, data.distance[self._busy_cell()], np.inf).argmin()
            vacant[sites[server]] = False
        sites = descend_to(
            data, sites, np.inf if self._for_capacity() else self.ceiling, held=sites[movers[:1]]
        )
        return self._settle(assignment, sites, assignment)

    def crossover(self, assignment: Ints, donor: Ints) -> Ints:
        """Take over the donor's servers around one place, with their cells."""
        data, own, theirs = self.data, sites_of(assignment), sites_of(donor)
        count = self.random.integers(1, max(2, len(own) * 2 // 3))
        taken = theirs[np.argsort(data.distance[self._busy_cell(), theirs])[:count]]
        inside, weights = np.isin(donor, taken), data.weights + 1e-12
        others = np.setdiff1d(own, taken)
        intact = np.bincount(assignment, weights * ~inside)[others]
        intact = intact / np.bincount(assignment, weights)[others] + 2 * data.required[others]
        sites = np.r_[taken, others[np.argsort(-intact, kind="stable")[: len(own) - count]]]
        if data.required[sites].sum() < data.required.sum():
            return assignment
        sites = descend_to(
            data, sites, np.inf if self._for_capacity() else self.ceiling, held=taken[:0]
        )
        return self._settle(np.where(inside, donor, assignment), sites, assignment)

    def _for_capacity(self) -> bool:
        """With workloads, half of the choices follow load, as distance alone says too little."""
        return self.data.has_workloads and self.random.random() < 0.5

    @cached_property
    def _traffic(self) -> Floats:
        data = self.data
        return data.workload[:-1].sum(axis=1) if self._for_capacity() else data.weights

    def _busy_cell(self) -> int:
        running = np.cumsum(self._traffic)
        return int(np.searchsorted(running, self.random.random() * running[-1]))

    def _settle(self, draft: Ints, sites: Ints, fallback: Ints) -> Ints:
        """Hand each new site the cells that are nearer to it than to their own."""
        new = sites[np.bincount(draft, minlength=len(self.data.allowed))[sites] == 0]
        nearest_new = self.data.distance[:, new].min(axis=1, initial=np.inf)
        draft = np.where(nearest_new < distances_of(self.data, draft), FREE, draft)
        settled = repair(self.data, sites, self.random, draft)
        return fallback if settled is None else settled
