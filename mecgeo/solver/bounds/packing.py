"""The relaxation for spread under capacity: each site packs a knapsack with cells."""

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.bounds.ascent import ROUNDING, Pace, SiteChoice, Trial
from mecgeo.solver.bounds.knapsack import count_servers, pack_sites, profits
from mecgeo.solver.bounds.spread import Offers
from mecgeo.solver.core.arrays import SLACK, ProblemData

PACE = Pace(steps=600, work=6e9, first=0.15, last=0.001)
RANK = 10
"""A cell's reward stays below what it adds at a good plan's so-manyth nearest server."""
NO_STEPS = np.zeros((0, 2))

_MOST_PERIODS = 24


class Packing:
    """The multipliers are a reward for serving each cell."""

    def __init__(
        self,
        data: ProblemData,
        offers: Offers,
        rewards: Floats,
        scale: float,
        steps: Floats = NO_STEPS,
    ) -> None:
        """Start from some `rewards`, where `scale` is about what the bound will be.

        With `steps`, rows of a capacity and a price from none upwards, sites pay for hardware.
        """
        busiest = np.argsort(-data.workload.sum(axis=0), kind="stable")[:_MOST_PERIODS]
        self._workload = np.ascontiguousarray(data.workload[:-1, busiest])
        self._offers, self._room, self._steps = offers, data.max_load * SLACK, steps * [SLACK, 1]
        cells, self._room_multiplier = len(rewards), np.zeros(len(self._room))
        self._size = self._workload[:, 0].copy() if data.has_workloads else np.zeros(cells)
        self._taken = np.zeros(len(offers.cell), bool)
        self._scratch = np.empty((3, cells), np.int64), np.empty((2, cells)), np.empty(len(busiest))
        self.start, self.high = rewards, offers.ceiling
        self.low = np.full(cells, -np.inf)
        weights = data.weights if data.weights.any() else np.ones(cells)
        self.unit = (weights / weights.sum() + self._size / (self._size.sum() or 1)) / 2 * scale
        self._rate = float(min(self._steps[1:, 1] / self._steps[1:, 0], default=0.0))

    def solve(self, multipliers: Floats, choice: SiteChoice, stride: float) -> Trial:
        """Bound the spread, with any hardware."""
        start, cell, spread, _ = self._offers
        earned, served = np.empty(len(self._room)), np.zeros(len(multipliers))
        work, room_multiplier = [len(cell)], np.maximum(self._room_multiplier, self._rate)
        # At any multiplier on its room, a site's earnings are too high. The last is nearly right.
        profits(start, cell, spread, multipliers, self._size, room_multiplier, earned)
        earned += (room_multiplier - self._rate) * self._room

        def sharpen(sites: Ints) -> None:
            spent = pack_sites(
                start, cell, spread, multipliers, self._workload, self._room, self._steps,
                sites, earned, self._room_multiplier, self._taken, *self._scratch,
            )  # fmt: skip
            work.append(spent)

        sites = choice.best(earned, sharpen)
        count_servers(start, cell, self._taken, sites, served)
        paid = float(earned[sites].sum())
        bound = float(multipliers.sum()) - paid - ROUNDING * (np.abs(multipliers).sum() + paid)
        return Trial(multipliers, float(bound), 1 - served, sites, sum(work))

    def compile(self) -> None:
        """Call each kernel once."""
        nowhere = np.zeros(len(self._room), bool)
        self.solve(self.start, SiteChoice(1, nowhere, ~nowhere), 0.0)
