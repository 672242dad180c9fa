"""The cheapest mix of server sizes for any load."""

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
    by_smallest: tuple[tuple[float, Ints], ...] = ()
    """Each size's capacity, with the mixes in which no server is smaller."""

    def carrying(self, load: Floats, installed: Floats | float = 0.0) -> Ints:
        """The cheapest mix for each load, beside any capacity that is there already."""
        return np.searchsorted(self.capacity, load * (1 - ROUNDING) - installed)

    def without_spare(self, load: float, installed: Floats) -> tuple[Ints, Ints]:
        """The mixes that carry a load, but not with a server less, beside each of some amounts.

        Returns pairs of a place in `installed` and a mix.
        """
        first, places = self.carrying(np.array(load), installed), np.arange(len(installed))
        found = [(places, first)]
        for size, group in self.by_smallest:
            ends = self.carrying(np.array(load), installed - size)
            low, high = np.searchsorted(group, [first + 1, ends * (first > 0)])
            place = np.repeat(places, count := np.maximum(high - low, 0))
            found.append((place, group[np.arange(len(place)) + (high - np.cumsum(count))[place]]))
        place, mix = map(np.concatenate, zip(*found, strict=True))
        return place, mix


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


@lru_cache(maxsize=32)
def mixes_up_to(sizes: tuple[tuple[float, float], ...], load: float) -> Mixes:
    """Offer each size in lots of 1, 2, 4 and so on, and keep the unbeaten mixes after each lot."""
    capacity, price = np.array(sizes).T
    ranking = np.where(price > 0, price, 1e-12 * (price.max() or 1))  # Free ones count too.
    units = np.zeros((1, len(sizes)), np.int64)
    for size in np.argsort(-capacity, kind="stable"):
        lot = (np.arange(len(sizes)) == size).astype(np.int64)
        while lot @ capacity < load + capacity[size]:
            units, lot = np.r_[units, units + lot], 2 * lot
            units = units[np.lexsort((units.sum(axis=1), -units @ capacity, units @ ranking))]
            most = np.maximum.accumulate(held := units @ capacity)[:-1]
            units = units[np.r_[True, (held[1:] > most * (1 + 1e-12)) & (most < load)]]
            if len(units) > _MOST_MIXES:
                raise MecgeoError(
                    f"These sizes make over {_MOST_MIXES:,} mixes for a site's load of "
                    f"{load:,.6g}. Set a capacity for the sites, or leave out the smallest sizes."
                )
    smallest = np.where(units > 0, capacity, np.inf).min(axis=1)
    groups = tuple((each, np.flatnonzero(smallest == each)) for each in np.unique(capacity))
    return Mixes(frozen(units @ capacity), frozen(units @ price), frozen(units), groups)
