"""The cheapest mix of server sizes for any load."""

import heapq
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mecgeo.model.errors import MecgeoError
from mecgeo.model.numbers import frozen
from mecgeo.model.plan import Plan
from mecgeo.model.prices import Prices, checked_prices
from mecgeo.model.problem import Problem
from mecgeo.model.types import Floats, Ints

ROUNDING = 1e-9
"""A load may pass its hardware's capacity by this share."""
_MOST_MIXES = 200_000


class Mixes(NamedTuple):
    """Every mix that no other beats on both capacity and price, from none upwards."""

    capacity: Floats
    price: Floats
    units: Ints
    """Mixes x sizes: how many of each."""

    def carrying(self, load: Floats, installed: Floats | float = 0.0) -> Ints:
        """The cheapest mix for each load, beside any capacity that is there already."""
        return np.searchsorted(self.capacity, load * (1 - ROUNDING) - installed)


def mixes_for(problem: Problem, prices: Prices) -> Mixes:
    """The mixes up to the most that any of a problem's sites may need."""
    if not checked_prices(prices).sizes:
        return Mixes(np.array([np.inf]), np.zeros(1), np.zeros((1, 0), np.int64))
    totals = problem.period_totals if problem.workload is None else problem.workload.sum(axis=1)
    peak, most = totals.max(), problem.capacity.max()
    alone, largest = _with_headroom(problem, own_loads(problem), most), max(prices.sizes)[0]
    if alone.max() * (1 - ROUNDING) > largest:
        cell, text = int(alone.argmax()), problem.load_text
        raise MecgeoError(
            f"No server size can carry cell {problem.cell_names[cell]}: it needs "
            f"{text(alone[cell])}{' with the headroom' * bool(problem.headroom)}, and the largest "
            f"size has {text(largest)}. A site can hold several servers, but a cell must fit on "
            "one. Add a larger size to the prices, or give the sizes in the traffic's unit."
        )
    return mixes_up_to(prices.sizes, float(_with_headroom(problem, peak, most)))


def own_loads(problem: Problem) -> Floats:
    """By cell: the peak load of a server that has no other cell."""
    if problem.workload is None:
        return np.max([period.diagonal() for period in problem.periods], axis=0)
    return problem.workload.max(axis=0)


def needed(problem: Problem, plan: Plan) -> Floats:
    """By server: the hardware for its peak with the headroom, and for its worst failure without.

    It is in the traffic's own unit, and at most the site's capacity.
    """
    normal = _with_headroom(problem, plan.period_loads.max(axis=0), plan.capacities)
    if plan.failure_loads is None:
        return normal
    return np.maximum(normal, np.minimum(plan.failure_loads, plan.capacities))


def _with_headroom(problem: Problem, peak: Floats, capacity: Floats) -> Floats:
    return np.minimum(peak / (1 - problem.headroom), capacity) * problem.load_scale


@lru_cache(maxsize=16)
def mixes_up_to(sizes: tuple[tuple[float, float], ...], load: float) -> Mixes:
    """Take mixes by rising price, and keep those that carry more than any before.

    A mix less one server is itself unbeaten, so only kept mixes need extending.
    """
    kept: list[tuple[float, float, tuple[int, ...]]] = []
    waiting = [(0.0, 0.0, 0, (0,) * len(sizes))]
    while not kept or kept[-1][0] < load:
        price, less, count, units = heapq.heappop(waiting)
        if kept and -less <= kept[-1][0] * (1 + 1e-12):
            continue
        kept.append((-less, price, units))
        if len(kept) > _MOST_MIXES:
            raise MecgeoError(
                f"These sizes make over {_MOST_MIXES:,} mixes for a site's load of {load:,.6g}. "
                "Set a capacity for the sites, or leave out the smallest sizes."
            )
        for index, (capacity, cost) in enumerate(sizes):
            more = (*units[:index], units[index] + 1, *units[index + 1 :])
            heapq.heappush(waiting, (price + cost, less - capacity, count + 1, more))
    return Mixes(*(frozen(np.array(each)) for each in zip(*kept, strict=True)))
