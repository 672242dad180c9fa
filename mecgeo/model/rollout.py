"""A network's bills over the years, where what is built stays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mecgeo.model.billing import Bill
from mecgeo.model.errors import counted
from mecgeo.model.hardware import ROUNDING, Mixes
from mecgeo.model.numbers import frozen
from mecgeo.model.types import Floats, Ints

_MOST_WAYS = 2_000
"""Of equipping one site, kept from year to year."""


@dataclass(frozen=True, eq=False, repr=False)
class RollOut:
    """Made by `roll_out`. Each tuple has an entry for each year."""

    years: tuple[Bill, ...]
    """At that year's traffic, with all the hardware that is bought by then."""
    discounts: tuple[float, ...]
    """What a year's money counts for today; 1 in the first."""
    existing: tuple[int, ...] = ()
    """The sites that were there before the first year."""
    all_now: float | None = None
    """The total if all that is ever needed is built at once. None if that breaks a rule."""
    each_year: float | None = None
    """The total if each year buys what is then cheapest. None if that ends in breaking a rule."""
    today: Ints | None = None
    """Each cell's site before the first year, if that is known."""
    move_price: float = 0.0
    bound: float | None = None
    """It is proven that no roll-out which keeps the rules has a lower total."""

    @property
    def stopped(self) -> bool:
        """Whether the search was cut short. `all_now` and `each_year` may then be missing."""
        return self.years[0].plan.stopped

    @property
    def move_costs(self) -> Floats:
        """What each year's moves cost."""
        return self.move_price * np.array([len(cells) for cells in self.moved])

    @property
    def total(self) -> float:
        """The discounted sum of the years' bills and moves."""
        bills = np.array([year.total for year in self.years])
        return float(np.dot(self.discounts, bills + self.move_costs))

    @property
    def opened(self) -> tuple[Ints, ...]:
        """The candidates that get their server in each year."""
        sites = [np.array(self.existing, np.int64), *(year.plan.sites for year in self.years)]
        return tuple(np.setdiff1d(now, before) for before, now in pairwise(sites))

    @property
    def added(self) -> tuple[Ints, ...]:
        """That year's servers x sizes: how many of each are bought."""
        added = [year.units.copy() for year in self.years]
        for units, (before, now) in zip(added[1:], pairwise(self.years), strict=True):
            units[np.searchsorted(now.plan.sites, before.plan.sites)] -= before.units
        return tuple(added)

    @property
    def moved(self) -> tuple[Ints, ...]:
        """The cells whose site differs from the year before, or from `today` if that is known."""
        plans = [year.plan.assignment for year in self.years]
        plans.insert(0, plans[0] if self.today is None else self.today)
        return tuple(np.flatnonzero(now != before) for before, now in pairwise(plans))

    def __repr__(self) -> str:
        return f"<RollOut: {self.total:,.2f} over {counted(len(self.years), 'year')}>"


def equipped(bills: Sequence[Bill], units: Ints, size_prices: Floats) -> tuple[Bill, ...]:
    """The bills with other hardware: `units` is years x candidates x sizes."""
    held = [each[year.plan.sites] for year, each in zip(bills, units, strict=True)]
    return tuple(
        replace(year, units=frozen(each), hardware=frozen(each @ size_prices), bound=None)
        for year, each in zip(bills, held, strict=True)
    )


def cheapest_purchases(
    mixes: Mixes, needs: Floats, discounts: Floats, installed: float = 0.0
) -> Ints:
    """Years x sizes: what one site adds, and never removes, to carry its needs for the least.

    What is bought in a year is paid for in that and every later one. So a server that a year can do
    without is better bought later, though a larger one than is needed may pay.
    """
    top, paid_for = needs.max() * (1 - ROUNDING), np.cumsum(discounts[::-1])[::-1]
    capacity, cost, bought = np.full(1, installed), np.zeros(1), np.zeros((1, 0), np.int64)
    for need, years in zip(needs, paid_for, strict=True):
        way, mix = mixes.without_spare(need, capacity)
        capacity, cost = capacity[way] + mixes.capacity[mix], cost[way] + years * mixes.price[mix]
        order = np.lexsort((cost, -np.minimum(capacity, top)))
        kept = order[cost[order] < np.append(np.inf, np.minimum.accumulate(cost[order])[:-1])]
        kept = kept[:: -(1 + len(kept) // _MOST_WAYS)]
        capacity, cost, bought = capacity[kept], cost[kept], np.c_[bought[way[kept]], mix[kept]]
    return np.cumsum(mixes.units[bought[cost.argmin()]], axis=0)
