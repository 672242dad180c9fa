"""A roll-out as a board approves it: what is ordered when, and what is paid in each year."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, RollOut
from mecgeo.network.price_list import PriceList, Purchase

NEW_SITE = "New site"


class Order(NamedTuple):
    """Some servers of one size for one site, or the site itself."""

    year: int
    """Counted from 0."""
    site: int
    item: str
    number: int
    each: float
    """The price of one. It is 0 for what has only a yearly price."""
    replacement: bool = False
    left: float = 0.0
    """The share of its price that stands for life left after the last year, times `number`."""

    @property
    def capital(self) -> float:
        return self.number * self.each


def orders(found: RollOut, prices: PriceList) -> list[Order]:
    """All that is opened, bought or bought again, by year and site."""
    years, used, listed = len(found.years), set[int](), list[Order]()
    for year, (bill, added) in enumerate(zip(found.years, found.added, strict=True)):
        for site, units in zip(bill.plan.sites.tolist(), added.tolist(), strict=True):
            purchase = _site_purchase(prices, site)
            if site not in used and (purchase or site not in found.existing):
                listed += _over_the_years(Order(year, site, NEW_SITE, 1, 0.0), purchase, years)
            for size, count in zip(prices.sizes, units, strict=True):
                order = Order(year, site, size.name, count, 0.0)
                listed += _over_the_years(order, size.purchase, years) if count else ()
        used.update(bill.plan.sites.tolist())
    return sorted(listed, key=lambda order: order[:2])


def running_costs(found: RollOut, prices: PriceList) -> Floats:
    """By year: the bill without what repays purchases, and the moves."""
    sizes = [size.purchase.repayment if size.purchase else 0.0 for size in prices.sizes]
    bills = []
    for bill in found.years:
        sites = filter(None, (_site_purchase(prices, site) for site in bill.plan.sites.tolist()))
        repaid = sum(each.repayment for each in sites) + bill.units.sum(axis=0) @ sizes
        bills.append(max(0.0, bill.total - repaid))
    return found.move_costs + np.array(bills)


def _site_purchase(prices: PriceList, site: int) -> Purchase | None:
    return None if prices.equipped and prices.equipped[site] else prices.site_purchase


def _over_the_years(first: Order, purchase: Purchase | None, years: int) -> Iterator[Order]:
    """An order, and its replacement in each year in which a life ends."""
    if purchase is None:
        yield first
        return
    life, ages = purchase.life, range(1, years - first.year + 1)
    bought = [math.ceil(age / life - 1e-9) or 1 for age in ages]
    left = max(0.0, bought[-1] - ages[-1] / life) * first.number * purchase.amount
    first = first._replace(each=purchase.amount)
    every = [first] + [
        first._replace(year=first.year + age, number=first.number * again, replacement=True)
        for age, again in enumerate(np.diff(bought, prepend=1).tolist())
        if again
    ]
    yield from (*every[:-1], every[-1]._replace(left=left))
