"""How to build a network over the years, as traffic grows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from mecgeo.model import (
    Bill,
    Floats,
    ImpossibleRulesError,
    Ints,
    MecgeoError,
    NoPlanFoundError,
    Prices,
    Problem,
    Progress,
    RollOut,
    bill,
    violations,
)
from mecgeo.model.growth import grown, yearly_factors
from mecgeo.model.hardware import mixes_for, needed
from mecgeo.model.numbers import amount
from mecgeo.model.rollout import cheapest_purchases, equipped
from mecgeo.solver.core.options import Options
from mecgeo.solver.pricing import Pricing, by_traffic
from mecgeo.solver.programs.years import Years, all_years
from mecgeo.solver.rules.feasibility import impossible

_EFFORT_A_YEAR = 0.2
_MOST_FOR_A_PROGRAM = 500_000
"""Cells x candidates."""


def roll_out(
    problem: Problem,
    prices: Prices,
    growth: Any,
    years: int | None = None,
    discount_rate: float = 0.0,
    seed: int = 0,
    effort: float = 1.0,
    *,
    progress: Progress | None = None,
) -> RollOut:
    """Plan which sites open and what hardware is added in each year, for the lowest total.

    Every year keeps the rules, and what is built stays and is paid for. The total is never above
    that of building everything at once, or of planning each year alone.

    Args:
        problem: Today's traffic. Its fixed sites exist already, without hardware.
        growth: A yearly rate such as 0.25, or one for each cell; the first year then has today's
            traffic. Or years x cells factors on today's traffic.
        years: How many; 5 by default, or all that the factors cover.
        discount_rate: Each year's money counts 1 + this times less than the year before's.

    Raises:
        MecgeoError: As `cheapest` does, naming the year, or if the years do not fit together.
            It is an `ImpossibleRulesError` only if no order of building keeps the rules.

    >>> problem = Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1, capacity=100)
    >>> built = roll_out(problem, Prices(site=50, transport=1), growth=0.5, years=3)
    >>> [sites.tolist() for sites in built.opened]
    [[0], [], [1]]
    """
    factors = yearly_factors(growth, years, problem.cells)
    rate = amount("discount_rate", discount_rate, zero=True)
    discounts = np.array([(1 + rate) ** -year for year in range(len(factors))])
    horizon = _Horizon(
        problem, prices, factors, discounts, Options(seed=seed, effort=effort), progress
    )
    highest = horizon.highest()
    ways = [horizon.backwards(highest)]
    all_now, each_year = horizon.at_once(highest), horizon.forwards(None)
    ways += [horizon.forwards(highest.plan.sites)] if highest else []
    found = [way for way in (*ways, each_year, all_now) if way]
    if not found and highest and (way := horizon.backwards(None)):
        found.append(way)
    found += horizon.together(needed=not found)
    best = min((horizon.equipped(way.years) for way in found), key=lambda way: way.total)
    best = min([horizon.improved(best), *found], key=lambda way: way.total)
    at_once, alone = (way.total if way else None for way in (all_now, each_year))
    return replace(best, all_now=at_once, each_year=alone)


class _Horizon:
    """The ways to build. Each gives None at a dead end, which proves nothing about the others."""

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        factors: Floats,
        discounts: Floats,
        options: Options,
        progress: Progress | None,
    ) -> None:
        self._today, self._prices, self._factors = problem, prices, factors
        self._discounts, self._options, self._progress = discounts, options, progress
        self._years, self._searches = [grown(problem, row) for row in factors], 0
        every = []
        for year, each in enumerate(self._years):
            with _in_year(year):
                every.append(mixes_for(each, prices))
                Pricing(each, prices, options, progress)  # which refuses impossible rules
        self._sizes = np.array(prices.sizes).reshape(-1, 2)
        self._mixes = max(every, key=lambda mixes: len(mixes.price))

    def highest(self) -> Bill | None:
        """The cheapest plan for every cell's highest traffic."""
        with suppress(MecgeoError):
            return self._search(grown(self._today, self._factors.max(axis=0)), [], fresh=True)
        return None

    def at_once(self, highest: Bill | None) -> RollOut | None:
        """That plan from the first year, with the hardware for its busiest year."""
        if highest is None:
            return None
        assignment, servers = highest.plan.assignment, len(highest.plan.sites)
        if any(violations(each.replace(servers=servers), assignment) for each in self._years):
            return None
        bills = [bill(each, self._prices, assignment) for each in self._years]
        units = self._mixes.units[self._mixes.carrying(self._needs(bills).max(axis=0))]
        return self._with(bills, np.array([units] * len(bills)))

    def forwards(self, among: Ints | None) -> RollOut | None:
        """Each year adds what is then cheapest, on any sites or only on some."""
        bills: list[Bill] = []
        units = [np.zeros((self._today.candidates, len(self._sizes)), np.int64)]
        for year in range(len(self._years)):
            installed = units[-1] @ self._sizes[:, 0]
            if (found := self._year(year, bills[-1:], among, installed, fresh=True)) is None:
                return None
            bills.append(found)
            more = self._mixes.carrying(self._needs(bills)[-1], installed)
            units.append(units[-1] + self._mixes.units[more])
        return self._with(bills, np.array(units[1:]))

    def backwards(self, highest: Bill | None) -> RollOut | None:
        """From the last year, each one takes the cheapest plan on the sites of the next."""
        bills = [highest] if highest else []
        for year in reversed(range(len(self._years))):
            among = bills[0].plan.sites if bills else None
            if (found := self._year(year, [], among, near=bills[:1], fresh=True)) is None:
                return None
            bills.insert(0, found)
        return self.equipped(bills[: len(self._years)])

    def together(self, *, needed: bool) -> list[RollOut]:
        """All the years as one program, if that is small. If a way is `needed`, it is or raises."""
        small = self._today.distance.size <= _MOST_FOR_A_PROGRAM
        years = [self._pricing(each) for each in self._years if small]
        tell = self._progress or (lambda doing, share: None)
        asked = [each.year for each in years], self._discounts, needed
        settled = all_years(*asked, lambda _: tell("Planning the years", 1.0)) if small else Years()
        bills = [
            bill(problem, self._prices, valid.plan.assignment)
            for problem, each, plan in zip(self._years, years, settled.found or (), strict=False)
            for valid in each.if_valid(plan)
        ]
        if len(bills) == len(self._years):
            return [self.equipped(bills)]
        if needed:
            raise self._refusal(proven=settled.impossible)
        return []

    def _refusal(self, *, proven: bool) -> MecgeoError:
        """Why there is no roll-out. A year that is impossible by itself is the plainest cause."""
        unplanned = []
        for year, problem in enumerate(self._years):
            try:
                with _in_year(year):
                    self._search(problem, [], fresh=True)
            except ImpossibleRulesError as error:
                return error
            except NoPlanFoundError as error:
                unplanned.append(error)
        cause = "" if unplanned else "Each year can be planned alone. "
        remedy = "lower the minimum load" if self._today.min_load else "relax the rules"
        advice = f"Plan fewer years, or {remedy}."
        if proven:
            stays = "No order of building suits all the years, as a site stays once it is open."
            return impossible(self._today, f"{cause}{stays} {advice}")
        if unplanned:
            return unplanned[0]
        return NoPlanFoundError(
            f"No roll-out was found, though one may exist. {cause}But a site stays once it is "
            f"open, and those that were tried did not suit the other years. {advice}"
        )

    def _pricing(self, problem: Problem, installed: Floats | None = None) -> Pricing:
        weighted = by_traffic(problem, self._prices)
        return Pricing(weighted, self._prices, self._options, self._progress, installed)

    def improved(self, way: RollOut) -> RollOut:
        """Plan each year again between its neighbours, or give it the plan of one of them."""
        for year, problem in enumerate(self._years):
            before, after = way.years[:year], way.years[year + 1 :]
            installed = np.zeros(problem.candidates)
            for each in before[-1:]:
                installed[each.plan.sites] = each.units @ self._sizes[:, 0]
            among, near = after[0].plan.sites if after else None, way.years[year : year + 2]
            trials = [self._year(year, before[-1:], among, installed, near)]
            for plan in (each.plan for each in (*after[:1], *before[-1:])):
                if not violations(problem.replace(servers=len(plan.sites)), plan.assignment):
                    trials.append(bill(problem, self._prices, plan.assignment))
            for trial in filter(None, trials):
                other = self.equipped([*before, trial, *after])
                way = other if other.total <= way.total else way
        return way

    def equipped(self, bills: Sequence[Bill]) -> RollOut:
        """Some years' plans, with the cheapest hardware for them all."""
        needs = self._needs(bills)
        units = np.zeros((*needs.shape, len(self._sizes)), np.int64)
        for site in np.flatnonzero(needs.any(axis=0)):
            units[:, site] = cheapest_purchases(self._mixes, needs[:, site], self._discounts)
        return self._with(bills, units)

    def _with(self, bills: Sequence[Bill], units: Ints) -> RollOut:
        years = [replace(each, plan=replace(each.plan, method="refined")) for each in bills]
        held = equipped(years, units, self._sizes[:, 1])
        return RollOut(held, tuple(self._discounts.tolist()), self._today.fixed_sites)

    def _needs(self, bills: Sequence[Bill]) -> Floats:
        """Years x candidates: the hardware that the loads take."""
        needs = np.zeros((len(bills), self._today.candidates))
        for row, problem, each in zip(needs, self._years, bills, strict=False):
            row[each.plan.sites] = needed(problem, each.plan)
        return needs

    def _year(
        self,
        year: int,
        before: Sequence[Bill],
        among: Ints | None,
        installed: Floats | None = None,
        near: Sequence[Bill] = (),
        fresh: bool = False,
    ) -> Bill | None:
        """The cheapest plan that keeps the sites of the year `before`, and uses only some."""
        problem = self._years[year]
        built = [site for each in before for site in each.plan.sites]
        others = () if among is None else np.setdiff1d(np.arange(problem.candidates), among)
        problem = problem.replace(
            fixed_sites=[*problem.fixed_sites, *built],
            forbidden_sites=[*problem.forbidden_sites, *others],
        )
        with suppress(MecgeoError):
            return self._search(problem, [*near, *before], installed, fresh)
        return None

    def _search(
        self,
        problem: Problem,
        near: list[Bill],
        installed: Floats | None = None,
        fresh: bool = False,
    ) -> Bill:
        done, searches = self._searches, 4 * len(self._years) + 1
        self._searches += 1

        def advance(share: float) -> None:
            if self._progress:
                self._progress("Planning the years", min(1.0, (done + share) / searches))

        pricing = self._pricing(problem, installed)
        starts = [start for each in near for start in pricing.adapted(each.plan.assignment)]
        if fresh:
            starts += pricing.fresh_starts(0.0, lambda _: advance(0.0))
            (proof := pricing.proof(starts)).of_sites(lambda _: advance(0.0), quick=True)
            starts = pricing.with_promising(starts, proof, 8)
        effort = self._options.effort * (_EFFORT_A_YEAR if near else 1.0)
        return bill(problem, self._prices, pricing.best(starts, effort, advance).plan.assignment)


@contextmanager
def _in_year(year: int) -> Iterator[None]:
    try:
        yield
    except MecgeoError as error:
        raise type(error)(f"In year {year + 1}: {error}") from None
