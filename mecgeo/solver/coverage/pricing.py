"""`Pricing` where the distance limit holds for a share of the traffic."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mecgeo.model import (
    Bill,
    Floats,
    ImpossibleRulesError,
    Ints,
    NoPlanFoundError,
    Plan,
    Prices,
    Problem,
    Progress,
    evaluate,
    violations,
)
from mecgeo.model.coverage import held, lifted
from mecgeo.model.numbers import frozen
from mecgeo.solver import design_pricing
from mecgeo.solver.core.options import Options
from mecgeo.solver.coverage.levels import Level, Levels
from mecgeo.solver.coverage.reach import Reach, next_penalty
from mecgeo.solver.design_pricing import DesignPricing
from mecgeo.solver.pricing import Pricing, by_traffic
from mecgeo.threads import Advance, part, time_is_up

_PENALTIES = 7
_STARTS = 2
"""Of those that keep the share, and of those that miss it: how many choose the cells to hold."""


def pricing_for(
    problem: Problem,
    prices: Prices,
    options: Options,
    progress: Progress | None = None,
    kind: Callable[..., Pricing] = design_pricing.pricing_for,
) -> Pricing:
    """The searches and proofs of one `kind`, within any share that the problem sets."""
    if problem.coverage is None:
        return kind(problem, prices, options, progress)
    return SharePricing(problem, prices, options, progress, kind)


class SharePricing(DesignPricing):
    """Its own arrays have the limits lifted, so its proofs hold. It searches narrower problems."""

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        options: Options,
        progress: Progress | None,
        kind: Callable[..., Pricing],
    ) -> None:
        super().__init__(problem, prices, options, progress)
        assert isinstance(problem.coverage, float)
        self._kind, self._share = kind, problem.coverage
        self._reach, self._bound = Reach(problem, self.data), 0.0

    def _prepare(self) -> None:
        """Each narrower problem readies its own kernels."""

    def cheapest(self, telling: Callable[[str], Advance]) -> tuple[Bill, float]:
        fewest = self._fewest
        free, bound = self._pricing(lifted(self.given).derived(whole=None)).cheapest(telling)
        bound *= not {"site", "link"} & {*self.given.survive}  # Its cells fail over less often.
        if bound and self._keeps_rules(free.plan):
            return self.billed(free.plan), bound
        starts: list[Plan | Ints] = [fewest.plan, free.plan]
        starts += self._penalised(0.0, telling("bound"), proving=True)
        sites = np.sort(self._price_arrays.site[self.data.allowed])
        bound = max(bound, self._bound, float(sites[: fewest.proven["server_bound"]].sum()))
        found = self.best(starts, self.options.effort, telling("search"), bound=bound)
        return self.settled(found, bound, telling("tighten"), rest=self._bound)

    def fresh_starts(self, multiplier: float, advance: Advance) -> list[Ints]:
        return list(self._penalised(multiplier, advance, proving=False))

    def best(
        self,
        starts: Sequence[Ints | Plan],
        effort: float,
        advance: Advance,
        multiplier: float = 0.0,
        budget: float = -math.inf,
        max_spread: float = math.inf,
        bound: float = 0.0,
        **moves: Any,
    ) -> Bill:
        worth = multiplier * (budget < 0 and max_spread == math.inf)
        today, most = moves.get("today"), moves.get("max_moves")

        def rank(each: Bill) -> tuple[float, ...]:
            spread = each.plan.spread
            moved = 0 if today is None else np.count_nonzero(each.plan.assignment != today)
            price = each.total + worth * spread + moves.get("move_price", 0) * moved
            over = 0 if most is None else max(0, moved - most)
            return over, max(spread, max_spread), float(f"{max(price, budget):.11g}"), spread

        def search(near: Plan, effort: float, tell: Advance) -> list[Bill]:
            cells = self._reach.to_hold(near, self._share)
            if cells.tobytes() in tried or (kept and time_is_up()):
                return []
            tried.add(cells.tobytes())
            with suppress(ImpossibleRulesError, NoPlanFoundError):
                hard = self._pricing(held(self.given, cells))
                own: list[Plan | Ints] = [near, *hard.fresh_starts(multiplier, tell)]
                counted = moves
                if not isinstance(hard, DesignPricing):
                    own[:1], counted = hard.adapted(near.assignment), {}
                asked = multiplier, budget, max_spread, bound
                plan = hard.best(own, effort, tell, *asked, **counted).plan
                return [self.billed(plan)] if self._keeps_rules(plan) else []
            return []

        bills, tried = sorted(map(self.billed, starts), key=rank), set[bytes]()
        kept = [each for each in bills if self._keeps_rules(each.plan)]
        short = [each for each in bills if each not in kept]
        short.sort(key=lambda each: abs(self._share - (each.plan.coverage or 0)))
        chosen = kept[:_STARTS] + short[:_STARTS]
        for index, each in enumerate(chosen):
            kept += search(each.plan, effort / 4, part(advance, index, 2 * len(chosen)))
        kept = kept or [self.billed(self._fewest.plan)]
        for _ in range(_STARTS):
            kept += search(min(kept, key=rank).plan, effort / 2, part(advance, 1, 2))
        return min(kept, key=rank)

    def _penalised(self, multiplier: float, advance: Advance, *, proving: bool) -> Iterator[Ints]:
        """Plans that pay for traffic beyond its limit, at about the price that keeps the share.

        Any plan that keeps it pays no more than that price for the rest, which proves a bound.
        """
        problem, prices, total = self.problem, self.prices, self.given.cell_traffic.sum()
        rate = prices.transport + multiplier * problem.weights.sum() / total
        carried = rate * self._price_arrays.paid_by(self.data)
        carried[np.isinf(problem.distance)] = np.inf
        plain = problem.derived(survive=(), link_limits=False, graph=None, whole=None)
        prices, low, high = replace(prices, transport=1.0), 0.0, math.inf
        site = self._price_arrays.site.mean() + self._price_arrays.step_price[-1]
        penalty = first = 20 * site / total + 2 * rate * self._reach.typical or 1.0
        for index in range(_PENALTIES):
            tell: Advance = part(advance, index, _PENALTIES)
            distance: Floats = frozen(carried + penalty * self._reach.missed_shares())
            each = by_traffic(plain.derived(distance=distance, _memory={}), prices)
            pricing = Pricing(each, prices, self.options)
            starts = pricing.fresh_starts(0.0, tell)
            if proving:
                least = (proof := pricing.proof(starts)).of_sites(tell, quick=index < 4)
                self._bound = max(self._bound, least - penalty * total * (1 + 1e-8 - self._share))
                found = pricing.best(pricing.with_promising(starts, proof, 8), 0.02, tell)
                starts = [found.plan.assignment]
            if not starts:
                return
            yield (plan := self._by_cell(min(starts, key=lambda s: pricing.billed(s).total)))
            keeps = self._reach.keeps(evaluate(self.given, plan), self._share)
            low, high = (low, penalty) if keeps else (penalty, high)
            penalty = next_penalty(low, high, first)
            if time_is_up():
                return

    @cached_property
    def _fewest(self) -> Level:
        """A plan that keeps the share. If there is none, this says why."""
        options = replace(self.options, fewest=True, max_spread=None)
        return Levels(self.given, options, self._progress).level(compact=False)

    def _pricing(self, problem: Problem) -> Pricing:
        return self._kind(problem, self.prices, self.options, self._progress)

    def _keeps_rules(self, plan: Plan) -> bool:
        return not violations(self.given.replace(servers=len(plan.sites)), plan)
