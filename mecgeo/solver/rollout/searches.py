"""Roll-outs made of the cheapest plans of single years. None at a dead end proves nothing."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from mecgeo.model import Bill, Floats, Ints, MecgeoError, Plan, Problem, RollOut, bill
from mecgeo.model.growth import grown
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.coverage import pricing as shares
from mecgeo.solver.design_pricing import DesignPricing, pricing_for
from mecgeo.solver.pricing import Pricing, by_traffic
from mecgeo.solver.rollout import moves
from mecgeo.solver.rollout.horizon import Horizon


def highest(horizon: Horizon) -> Bill | None:
    """The cheapest plan for every cell's highest traffic."""
    with suppress(MecgeoError):
        return search(horizon, grown(horizon.problem, horizon.factors.max(axis=0)), [])
    return None


def at_once(horizon: Horizon, found: Bill | None) -> RollOut | None:
    """One plan from the first year, with the hardware for its busiest year."""
    years = range(len(horizon.years))
    bills = [each for year in years if found and (each := horizon.billed(year, found.plan))]
    if len(bills) < len(years):
        return None
    needs = np.max([horizon.needs(year, each.plan) for year, each in enumerate(bills)], axis=0)
    units = horizon.mixes.units[horizon.mixes.carrying(needs, horizon.problem.installed)]
    return horizon.holding(bills, np.array([units] * len(bills)))


def forwards(horizon: Horizon, among: Ints | None) -> RollOut | None:
    """Each year adds what is then cheapest, on any sites or only on some."""
    bills: list[Bill] = []
    for year in range(len(horizon.years)):
        bought = _year_by_year(horizon, bills)[-1] @ horizon.sizes[:, 0]
        if (found := _year(horizon, year, bills[-1:], among, bought)) is None:
            return None
        bills.append(found)
    return shortsighted(horizon, bills)


def shortsighted(horizon: Horizon, bills: Sequence[Bill]) -> RollOut:
    """The years' plans, with hardware that is bought for one year at a time."""
    return horizon.holding(bills, _year_by_year(horizon, bills)[1:])


def _year_by_year(horizon: Horizon, bills: Sequence[Bill]) -> Ints:
    """What has been bought before the first year, and after each."""
    units = [np.zeros((horizon.problem.candidates, len(horizon.sizes)), np.int64)]
    for year, each in enumerate(bills):
        held = horizon.problem.installed + units[-1] @ horizon.sizes[:, 0]
        more = horizon.mixes.carrying(horizon.needs(year, each.plan), held)
        units.append(units[-1] + horizon.mixes.units[more])
    return np.array(units)


def backwards(horizon: Horizon, goal: Bill | None) -> RollOut | None:
    """From the last year, each one takes the cheapest plan on the sites of the next."""
    bills = [goal] if goal else []
    for year in reversed(range(len(horizon.years))):
        among = bills[0].plan.sites if bills else None
        if (found := _year(horizon, year, [], among, near=bills[:1])) is None:
            return None
        bills.insert(0, found)
    return horizon.equipped(bills[: len(horizon.years)])


def improved(horizon: Horizon, way: RollOut) -> RollOut:
    """Plan each year again between its neighbours, or give it the plan of one of them."""
    for year in range(len(horizon.years)):
        before, after = way.years[:year], way.years[year + 1 :]
        bought = horizon.bought(way)[year - 1] if year else 0.0
        among, near = after[0].plan.sites if after else None, way.years[year : year + 2]
        trials = [_year(horizon, year, before[-1:], among, bought, near, fresh=False)]
        trials += [horizon.billed(year, each.plan) for each in (*after[:1], *before[-1:])]
        others = (horizon.equipped([*before, each, *after]) for each in trials if each)
        way = min([*others, way], key=horizon.rank)
    return way


def bound_by_years(horizon: Horizon, way: RollOut) -> float:
    """No year costs less than the cheapest plan for that year alone."""
    least = []
    for problem, each in zip(horizon.years, way.years, strict=True):
        proof = pricing(horizon, problem).proof([each.plan.assignment])
        least.append(proof.of_sites(horizon.advance, quick=True))
    return float(horizon.discounts @ least)


def pricing(
    horizon: Horizon, problem: Problem, kind: Callable[..., Pricing] = pricing_for
) -> Pricing:
    """A problem with the roll-out's prices and options."""
    weighted = by_traffic(problem, horizon.prices)
    return shares.pricing_for(weighted, horizon.prices, horizon.options, horizon.progress, kind)


def search(
    horizon: Horizon,
    problem: Problem,
    near: Sequence[Bill],
    before: Ints | None = None,
    *,
    fresh: bool = True,
) -> Bill:
    """The cheapest plan found for one problem, from some plans `near` it and any `fresh` starts.

    Moves from an assignment `before` count, unless a program can well take them back afterwards.
    """
    prices, advance = horizon.prices, horizon.advance
    counts = horizon.max_moves is not None or (prices.move > 0 and not moves.is_simple(horizon))
    priced = pricing(
        horizon, problem, DesignPricing if counts and before is not None else pricing_for
    )
    effort = horizon.options.effort * (BRIEF / 2 if near else 1.0)
    if isinstance(priced, DesignPricing):
        allowed = priced.data.allowed
        plans: list[Plan | Ints] = [each.plan for each in near if allowed[each.plan.sites].any()]
        plans += [before] if before is not None and not near and allowed[before].any() else []
        plans += priced.fresh_starts(0.0, advance) if fresh else []
        most, price = (None, 0.0) if before is None else (horizon.max_moves, prices.move)
        found = priced.best(plans, effort, advance, today=before, move_price=price, max_moves=most)
        return bill(problem, prices, found.plan)
    starts = [start for each in near for start in priced.adapted(each.plan.assignment)]
    if fresh:
        starts += priced.fresh_starts(0.0, advance)
        (proof := priced.proof(starts)).of_sites(advance, quick=True)
        starts = priced.with_promising(starts, proof, 8)
    return bill(problem, prices, priced.best(starts, effort, advance).plan)


def _year(
    horizon: Horizon,
    year: int,
    before: Sequence[Bill],
    among: Ints | None,
    bought: Floats | float = 0.0,
    near: Sequence[Bill] = (),
    *,
    fresh: bool = True,
) -> Bill | None:
    """The cheapest plan that keeps the sites of the year `before`, and uses only some."""
    problem = horizon.years[year]
    built = [site for each in before for site in each.plan.sites]
    others = () if among is None else np.setdiff1d(np.arange(problem.candidates), among)
    problem = problem.replace(
        fixed_sites=[*problem.fixed_sites, *built],
        forbidden_sites=[*problem.forbidden_sites, *others],
    ).derived(installed=problem.installed + bought)
    last = before[0].plan.assignment if before else None if year else horizon.today
    with suppress(MecgeoError):
        found = search(horizon, problem, [*near, *before], last, fresh=fresh)
        return bill(horizon.years[year], horizon.prices, found.plan)
    return None
