"""Puts prices on the scale that annealing expects, where all that cells' moves can change is 1."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mecgeo.model import Floats, Problem
from mecgeo.solver.core.arrays import ProblemData, no_traffic, peak_load, traffic_of
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.search.decomposition import MOST_LINKS
from mecgeo.solver.search.opening import greedy_sites
from mecgeo.solver.search.priced import PricedSearch

_LEAST_TRANSPORT = 1e-4
"""Where transport is a smaller share of the price, runs are steered as if it were this."""


@dataclass(frozen=True)
class Steering:
    """A `multiplier` is what a unit less spread is worth, on top of the transport that it saves."""

    problem: Problem
    data: ProblemData
    prices: PriceArrays
    most_servers: int

    @property
    def pays_for_distance(self) -> bool:
        """Whether the cheapest plan is compact of itself."""
        return self._rate * self._spread > _LEAST_TRANSPORT * self._typical

    @cached_property
    def hardware(self) -> Floats:
        """By the number of open sites: about what one more adds to the price of hardware."""
        load = peak_load(self.data) if self.data.has_workloads else 1.0
        return self.prices.of_one_more_site(load)

    def arrays(self, multiplier: float) -> tuple[ProblemData, float]:
        """The problem with its prices, and the money that is their unit."""
        rate = max(self._rate + multiplier, _LEAST_TRANSPORT * self._typical / self._spread)
        scale = rate * self._spread + self.prices.crossing
        site_price = self.prices.site / scale
        return self.data._replace(site_price=site_price, distance_price=rate / scale), scale

    def search(self, multiplier: float, budget: float, limit: float, servers: int) -> PricedSearch:
        """With a budget or a limit on spread, the multiplier steers runs but ranks no plans."""
        problem, prices, (data, scale) = self.problem, self.prices, self.arrays(multiplier)
        if not data.has_workloads and servers * problem.cells * len(problem.periods) > MOST_LINKS:
            problem = problem.averaged()
        traffic, objective = no_traffic(problem.cells), objective_of(problem, limit)
        if prices.crossing or (prices.sized and not data.has_workloads):
            traffic = traffic_of([problem.demand] if data.has_workloads else problem.periods)
        shares = objective.shares[: traffic.periods] * (prices.crossing / scale)
        totals = objective.totals[: traffic.periods]
        objective = objective._replace(shares=shares, totals=totals, floor=-math.inf)
        multiplier *= budget < 0 and limit == math.inf
        return PricedSearch(
            data, traffic, objective, self._spread, prices, scale, self._typical, multiplier, budget
        )

    @cached_property
    def _rate(self) -> float:
        """The price of a unit of spread."""
        return float(self.prices.transport.sum() / self.data.weights.sum())

    @cached_property
    def _spread(self) -> float:
        """About what a plan's spread will be."""
        data, site_price = self.data, self.prices.site
        dearest = site_price.max() + self.hardware[-1]
        rate = max(self._rate, 1e-9 * dearest / (data.longest or 1)) or 1.0
        most = max(1, min(self.most_servers, len(data.weights) // 4))
        priced = data._replace(site_price=site_price, distance_price=rate)
        order, paying = greedy_sites(priced, self.hardware, most)
        nearest = np.minimum(data.distance[:, order[:paying]].min(axis=1), data.longest)
        return float(data.weights @ nearest) or data.longest or 1.0

    @cached_property
    def _typical(self) -> float:
        """About what a plan will cost."""
        data, prices = self.data, self.prices
        servers = max(1.0, peak_load(data) / (data.max_load[data.allowed].mean() or 1))
        fixed = servers * (prices.site[data.allowed].mean() + prices.step_price[-1])
        return float(fixed + self._rate * self._spread + prices.crossing) or 1.0
