"""Prices as arrays, in the solver's units of load."""

from typing import Any, NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Prices, Problem
from mecgeo.model.hardware import ROUNDING, Mixes
from mecgeo.model.numbers import frozen
from mecgeo.solver.core.arrays import ProblemData


class PriceArrays(NamedTuple):
    """All in the planner's currency."""

    site: Floats
    transport: Floats
    """By cell: the price of a unit of its distance."""
    crossing: float
    """The price of a cost of 1."""
    sizes: Floats
    """Rows of the load that a size carries, and its price."""
    step_load: Floats
    step_price: Floats
    """With `step_load`, the mixes of hardware from none upwards. With no sizes, one carries all."""
    installed: Floats
    """By candidate: the load that its hardware carries already."""
    carried: Any = None
    """Cells x candidates: what `transport` multiplies, where that is not the distance."""

    def paid_by(self, data: ProblemData) -> Floats:
        """Cells x candidates: what `transport` multiplies."""
        return data.distance if self.carried is None else self.carried

    @property
    def sized(self) -> bool:
        """Whether hardware has a price."""
        return bool(self.step_price[-1] > 0)

    def steps(self, load: Floats, sites: Ints) -> Ints:
        """The cheapest mix to add at each site for its load."""
        lacking = load * (1 - ROUNDING) - self.installed[sites]
        return np.minimum(np.searchsorted(self.step_load, lacking), len(self.step_load) - 1)

    def of_one_more_site(self, load: float) -> Floats:
        """By the number of open sites: about what one more adds to the hardware for `load`.

        Each site takes a server, which is free while the load needs that many anyway. The price
        is that of this constraint in the linear program, and at most the cheapest size's.
        """
        if not self.sized:
            return np.zeros(len(self.site) + 1)
        capacity, price = self.sizes.T
        tried = np.linspace(0, price.min(), 33)
        carrying = ((price - tried[:, None]) / capacity).min(axis=1)
        new = np.arange(len(self.site) + 1) + 1 - np.count_nonzero(self.installed)
        worth = np.outer(new, tried) + carrying * max(0.0, load - self.installed.sum())
        return tried[worth.argmax(axis=1)]

    def part(self, cells: Ints, sites: Ints) -> "PriceArrays":
        """For some cells and sites alone."""
        return self._replace(
            site=self.site[sites], transport=self.transport[cells], installed=self.installed[sites]
        )


def price_arrays_of(
    problem: Problem, prices: Prices, mixes: Mixes, installed: Floats | None = None
) -> PriceArrays:
    """Lay out prices. `installed` is hardware in place of the problem's, in the traffic's unit."""
    load = (1 - problem.headroom) / problem.load_scale
    carried, longest = prices.priced_distance(problem), None
    if carried is not problem.distance:
        longest = carried.max(where=carried < np.inf, initial=0)
    return PriceArrays(
        site=prices.by_site(problem),
        transport=prices.transport * problem.cell_traffic,
        crossing=prices.crossing * problem.demand_total,
        sizes=np.array(prices.sizes).reshape(-1, 2) * [load, 1],
        step_load=mixes.capacity * load,
        step_price=mixes.price,
        installed=(problem.installed if installed is None else installed) * load,
        carried=None if longest is None else frozen(np.minimum(carried, 2 * longest + 1)),
    )


def unpriced(data: ProblemData, *, spread: float = 0.0, cost: float = 0.0) -> PriceArrays:
    """Prices under which nothing counts but spread or cost."""
    nothing, no_sizes = (
        np.zeros(len(data.allowed)),
        (np.zeros((0, 2)), np.array([np.inf]), np.zeros(1)),
    )
    return PriceArrays(nothing, spread * data.weights, float(cost), *no_sizes, nothing)
