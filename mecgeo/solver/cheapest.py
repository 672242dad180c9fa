"""The cheapest network with its proof, and what more money would buy."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

from mecgeo.model import (
    Bill,
    ImpossibleRulesError,
    Ints,
    NoPlanFoundError,
    Phase,
    Plan,
    Prices,
    Problem,
    Progress,
    bill,
)
from mecgeo.model.numbers import amount
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.coverage.levels import as_rule
from mecgeo.solver.coverage.pricing import pricing_for
from mecgeo.solver.pricing import Pricing, by_traffic
from mecgeo.threads import Advance, part, time_is_up

_POINTS, _DEAREST = 12, 2.0
"""The curve takes this many searches, and ends at about this many times the lowest price."""
_FIRST_MULTIPLIER = 0.1
"""What all of the cheapest plan's spread is first taken to be worth, as a share of its price."""
_BRACKETS = 7


@stoppable
def cheapest(
    problem: Problem,
    prices: Prices,
    seed: int = 0,
    effort: float = 1.0,
    *,
    max_spread: float | None = None,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> Bill:
    """Choose the number of servers, their sites and hardware, and the cells of each.

    The bill's `total` is the lowest yearly price found that keeps all rules, and it is proven that
    no plan goes below its `bound`. Among plans of one price, the most compact is taken.

    Args:
        problem: What to plan. Its number of servers is ignored.
        max_spread: A limit on spread, in the unit of the distances. The others are as in `solve`.

    Raises:
        MecgeoError: For a bad argument, a cell that no size can carry, or if no plan was found.

    >>> problem = Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1, capacity=100)
    >>> [len(cheapest(problem, Prices(site=50, transport=t)).plan.sites) for t in (1, 2)]
    [1, 2]
    """
    options = Options(seed=seed, effort=effort, max_spread=max_spread)
    problem, scored = as_rule(problem, options, progress)
    found = _cheapest(problem, prices, options, progress)
    limit = math.inf if max_spread is None else float(max_spread)
    if found.plan.spread > limit:
        pricing, tell = (
            pricing_for(problem, prices, options, progress),
            _telling(progress, "spread"),
        )
        starts, multiplier = _bracket(pricing, found, lambda each: each.plan.spread <= limit, tell)
        within = pricing.best(starts, effort, lambda _: tell(1.0), multiplier, max_spread=limit)
        if within.plan.spread > limit:
            raise NoPlanFoundError(
                f"No plan was found with a spread of {limit:g} or less, though one may exist. The "
                f"lowest found is {within.plan.spread:.6g}; raise the spread limit above that."
            )
        bound = found.bound or 0.0
        # A mast's distances are means by weight, which prove a price only if traffic is the weight.
        if problem.masts is None or by_traffic(problem, prices) is problem:
            tell = _telling(progress, "tighten")
            within, bound = pricing.settled(within, bound, tell, limit, multiplier)
        found = _proven(within, bound, found.plan.phases)
    return scored(replace(found, plan=replace(found.plan, spread_limit=limit)))


@stoppable
def price_curve(
    problem: Problem,
    prices: Prices,
    seed: int = 0,
    effort: float = 1.0,
    *,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> list[Bill]:
    """Return bills from the cheapest to about twice its price, each more compact than the last.

    Where more money buys nothing there is one. The arguments and errors are those of `cheapest`.
    """
    options = Options(seed=seed, effort=effort)
    problem, scored = as_rule(problem, options, progress)
    bills = [first := _cheapest(problem, prices, options, progress)]
    pricing, tell = pricing_for(problem, prices, options, progress), _telling(progress, "curve")
    multiplier, tried = _first_multiplier(first), set[tuple[float, float]]()
    for index in range(_POINTS if first.plan.spread > pricing.least_spread else 0):
        last = bills[-1]
        if (
            last.total < _DEAREST * first.total
            and last.plan.spread > pricing.least_spread
            and index < _POINTS * 2 // 3
        ):
            near, worth, multiplier = [last], multiplier, multiplier * 3
        elif gaps := [pair for pair in pairwise(bills) if _totals(*pair) not in tried]:
            near = list(max(gaps, key=lambda pair: _area(first, *pair)))
            worth = _chord(*near)
            tried.add(_totals(*near))
        else:
            break
        if time_is_up():
            break
        bills = _unbeaten(
            [*bills, _at_multiplier(pricing, near, worth, part(tell, index, _POINTS))]
        )
    tell(1.0)
    bills[0] = _proven(bills[0], first.bound or 0.0, first.plan.phases)
    return [scored(each) for each in bills]


@stoppable
def within_budget(
    problem: Problem,
    prices: Prices,
    budget: float,
    seed: int = 0,
    effort: float = 1.0,
    *,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> Bill:
    """Return the bill of the most compact plan found that costs at most `budget` a year.

    Raises:
        MecgeoError: As `cheapest` does, and if even the cheapest plan is over the budget.
    """
    options, budget = Options(seed=seed, effort=effort), amount("budget", budget, zero=True)
    problem, scored = as_rule(problem, options, progress)
    first, most = _cheapest(problem, prices, options, progress), budget * (1 + 1e-12)
    if first.total > most:
        advice = (
            f"Raise the budget to {prices.text(first.total, math.ceil)}, for the cheapest found."
        )
        if (bound := first.bound or 0.0) > most:
            raise ImpossibleRulesError(
                f"A budget of {prices.text(budget)} is impossible{problem.scope}: no plan "
                f"costs less than {prices.text(bound, math.floor)}. {advice}"
            )
        raise NoPlanFoundError(
            f"No plan was found for {prices.text(budget)} or less, though one may exist. {advice}"
        )
    pricing, tell = pricing_for(problem, prices, options, progress), _telling(progress, "budget")
    starts, multiplier = _bracket(pricing, first, lambda each: each.total > most, tell)
    found = pricing.best(
        starts, effort, lambda _: tell(1.0), multiplier, budget=budget * (1 + 1e-13)
    )
    bills = [found, *(pricing.billed(start) for start in starts)]
    bills += pricing.most_compact(budget, found.plan.spread, lambda _: tell(1.0))
    within = (b for b in bills if b.total <= most)
    return scored(min(within, key=lambda b: (b.plan.spread, b.total)))


def _cheapest(
    problem: Problem, prices: Prices, options: Options, progress: Progress | None
) -> Bill:
    pricing = pricing_for(by_traffic(problem, prices), prices, options, progress)
    began = time.perf_counter()
    found, bound = pricing.cheapest(partial(_telling, progress))
    found, seconds = bill(problem, prices, found.plan), time.perf_counter() - began
    return _proven(found, bound, (Phase("cheapest", found.plan.cost, found.plan.spread, seconds),))


def _proven(found: Bill, bound: float, phases: tuple[Phase, ...]) -> Bill:
    plan = replace(found.plan, method="refined", price_bound=bound, phases=phases)
    return replace(found, plan=plan, bound=bound)


def _bracket(
    pricing: Pricing, first: Bill, is_past: Callable[[Bill], bool], advance: Advance
) -> tuple[list[Plan], float]:
    """Find the multiplier on spread at which plans pass a mark. Returns the plans met, and it."""
    before, past, multiplier, met = first, None, _first_multiplier(first), [first]
    for index in range(_BRACKETS):
        if (past is None and before.plan.spread <= pricing.least_spread) or time_is_up():
            break
        near = [before] if past is None else [before, past]
        met.append(
            found := _at_multiplier(pricing, near, multiplier, part(advance, index, _BRACKETS))
        )
        before, past = (before, found) if is_past(found) else (found, past)
        chord = multiplier * 6 if past is None else _chord(before, past)
        if not chord > 0 or math.isclose(chord, multiplier):
            break
        multiplier = chord
    return [each.plan for each in met[::-1]], multiplier


def _at_multiplier(pricing: Pricing, near: list[Bill], multiplier: float, advance: Advance) -> Bill:
    fresh = pricing.fresh_starts(multiplier, lambda _: advance(0.0))
    starts: list[Plan | Ints] = [*(each.plan for each in near), *fresh]
    return pricing.best(starts, pricing.options.effort * BRIEF, advance, multiplier)


def _first_multiplier(first: Bill) -> float:
    return _FIRST_MULTIPLIER * (first.total or 1.0) / (first.plan.spread or 1.0)


def _chord(cheap: Bill, compact: Bill) -> float:
    """The multiplier at which two plans are equally good."""
    return (compact.total - cheap.total) / (cheap.plan.spread - compact.plan.spread or math.inf)


def _totals(cheap: Bill, compact: Bill) -> tuple[float, float]:
    return cheap.total, compact.total


def _area(first: Bill, cheap: Bill, compact: Bill) -> float:
    """How much of the curve's range lies between two plans."""
    dearer = min(compact.total, _DEAREST * first.total) - cheap.total
    return dearer * (cheap.plan.spread - compact.plan.spread)


def _unbeaten(bills: list[Bill]) -> list[Bill]:
    kept: list[Bill] = []
    for each in sorted(bills, key=lambda each: (float(f"{each.total:.11g}"), each.plan.spread)):
        if not kept or each.plan.spread < kept[-1].plan.spread * (1 - 1e-9):
            kept.append(each)
    return kept


_DOING = {
    "start": "Opening sites",
    "bound": "Bounding the price",
    "search": "Finding the cheapest plan",
    "tighten": "Tightening the bound",
    "spread": "Keeping to the spread limit",
    "curve": "Finding what more money buys",
    "budget": "Spending the budget",
}


def _telling(progress: Progress | None, step: str) -> Advance:
    return lambda share: progress and progress(_DOING[step], share)
