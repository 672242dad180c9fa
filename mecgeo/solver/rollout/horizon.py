"""The years of one roll-out: their problems, what their plans cost together, and the best yet."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mecgeo.model import (
    Bill,
    Floats,
    Ints,
    MecgeoError,
    Plan,
    Prices,
    Problem,
    Progress,
    RollOut,
    bill,
    evaluate,
    violations,
)
from mecgeo.model.growth import grown
from mecgeo.model.hardware import mixes_for, needed
from mecgeo.model.masts import merged
from mecgeo.model.rollout import cheapest_purchases, equipped
from mecgeo.solver.core.options import Options
from mecgeo.solver.design_pricing import pricing_for
from mecgeo.solver.pricing import by_traffic
from mecgeo.solver.programs.years import Moves


class Horizon:
    """Assignments are by cell here, and by mast only in programs."""

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        factors: Floats,
        discounts: Floats,
        today: Ints | None,
        max_moves: int | None,
        options: Options,
        progress: Progress | None,
        on_found: Callable[[RollOut], object] | None,
    ) -> None:
        self.problem, self.prices, self.factors, self.discounts = (
            problem,
            prices,
            factors,
            discounts,
        )
        self.today, self.max_moves, self.options = today, max_moves, options
        self.progress, self._on_found, self._step = progress, on_found, ("Planning the years", 0.0)
        self.years = [grown(problem, row) for row in factors]
        self.mast = np.arange(problem.cells) if problem.masts is None else problem.masts
        self.first_sector = np.unique(self.mast, return_index=True)[1]
        self.best: RollOut | None = None
        self.bounds = [0.0]
        every = []
        for year, each in enumerate(self.years):
            with in_year(year):
                every.append(mixes_for(each, prices))
                pricing_for(each, prices, options, progress)  # which refuses impossible rules
        self.sizes = np.array(prices.sizes).reshape(-1, 2)
        self.mixes = max(every, key=lambda mixes: len(mixes.price))

    def with_sizes(self, sizes: Sequence[tuple[float, float]]) -> "Horizon":
        """The same years with fewer sizes. Whatever is found for them is offered here too."""
        prices = replace(self.prices, sizes=tuple(sizes))
        asked = self.problem, prices, self.factors, self.discounts, self.today, self.max_moves

        def offer(way: RollOut) -> None:
            self.offer(self.equipped(way.years))

        return Horizon(*asked, self.options, lambda _, share: self.advance(share), offer)

    def begin(self, doing: str, share: float) -> None:
        """Say which step runs, and how much of all the work was done before it."""
        self._step = doing, share
        self.advance(0.0)

    def advance(self, _: float) -> None:
        """Give the caller a chance to stop."""
        if self.progress:
            self.progress(*self._step)

    @cached_property
    def by_mast(self) -> list[Problem]:
        """Each year's problem, in which a mast is one cell."""
        return [merged(by_traffic(each.replace(servers=1), self.prices)) for each in self.years]

    def moves_from(self, before: Ints | None, price: float | None = None) -> Moves:
        """Moves as programs count them, from an assignment if there is one."""
        shape, there = (len(self.first_sector), self.problem.candidates), None
        if before is not None:
            there = sparse.csr_array((np.ones(len(before)), (self.mast, before)), shape)
        price = self.prices.move if price is None else price
        return Moves(np.bincount(self.mast), there, price, self.max_moves)

    def billed(self, year: int, assignment: Plan | Ints, backup: Ints | None = None) -> Bill | None:
        """A plan's bill in a year, if it then keeps the rules."""
        problem = self.years[year]
        plan = evaluate(problem, assignment, backup)
        if violations(problem.replace(servers=len(plan.sites)), plan):
            return None
        return bill(problem, self.prices, plan)

    def needs(self, year: int, plan: Plan) -> Floats:
        """By candidate: the hardware that the loads take."""
        needs = np.zeros(self.problem.candidates)
        needs[plan.sites] = needed(self.years[year], plan)
        return needs

    def bought(self, way: RollOut) -> Floats:
        """Years x candidates: the capacity that a roll-out has bought by then."""
        sites, capacity = self.problem.candidates, self.sizes[:, 0]
        return np.array([np.bincount(e.plan.sites, e.units @ capacity, sites) for e in way.years])

    def equipped(self, bills: Sequence[Bill]) -> RollOut:
        """The years' plans, with the cheapest hardware for them all."""
        needs = np.array([self.needs(year, each.plan) for year, each in enumerate(bills)])
        units, installed = (
            np.zeros((*needs.shape, len(self.sizes)), np.int64),
            self.problem.installed,
        )
        for site in np.flatnonzero(needs.any(axis=0)):
            asked = self.mixes, needs[:, site], self.discounts, installed[site]
            units[:, site] = cheapest_purchases(*asked)
        return self.holding(bills, units)

    def holding(self, bills: Sequence[Bill], units: Ints) -> RollOut:
        """The years' plans with given hardware, which is years x candidates x sizes."""
        years = [replace(each, plan=replace(each.plan, method="refined")) for each in bills]
        serving = [] if self.today is None else self.today.tolist()
        return RollOut(
            equipped(years, units, self.sizes[:, 1]),
            tuple(self.discounts.tolist()),
            tuple(sorted({*self.problem.fixed_sites, *serving})),
            today=self.today,
            move_price=self.prices.move,
        )

    def rank(self, way: RollOut) -> tuple[float, ...]:
        """Moves above the cap count first, then the total, and at equal totals the moves."""
        moves = np.array([len(cells) for cells in way.moved])
        over = 0 if self.max_moves is None else np.maximum(moves - self.max_moves, 0).sum()
        return over, float(f"{way.total:.10g}"), moves.sum()

    def offer(self, way: RollOut | None) -> float | None:
        """Keep a roll-out if it is the best yet. Returns its total, if it is within the cap."""
        if way is None or self.rank(way)[0]:
            return None
        for each in (self.equipped(way.years), way):
            if self.best is None or self.rank(each) < self.rank(self.best):
                self.best = each
                if self._on_found:
                    self._on_found(self.found)
        return way.total

    @property
    def bound(self) -> float:
        """The highest of the `bounds`. One that a roll-out beats came of rounding, and is void."""
        most = self.best.total * (1 + 1e-6) if self.best else np.inf
        return max(each for each in self.bounds if each <= most)

    @property
    def found(self) -> RollOut:
        """The best roll-out yet, with what is proven."""
        assert self.best is not None
        return replace(self.best, bound=float(min(self.bound, self.best.total)) or None)


@contextmanager
def in_year(year: int) -> Iterator[None]:
    """Name the year in any error."""
    try:
        yield
    except MecgeoError as error:
        raise type(error)(f"In year {year + 1}: {error}") from None
