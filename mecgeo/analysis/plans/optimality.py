"""How far a plan can be from the best possible: what to prove of it, and that in words."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from mecgeo.analysis import words
from mecgeo.analysis.planning import broken_rules, problem_for, yearly_prices
from mecgeo.model import Plan, Progress, bill, counted, evaluate
from mecgeo.model.score import at_level_of
from mecgeo.network.candidates import proof_covers
from mecgeo.network.network import Network
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings
from mecgeo.solver import OPTIMAL, Bounds, bounds


class Question(NamedTuple):
    """The arguments of `bounds` that suit a plan. Without a limit, all plans are bounded."""

    max_spread: float | None
    max_cost: float | None
    objective: str


def question(network: Network, settings: Settings, plan: Plan) -> Question:
    """Bound cost within the plan's distance or, on the cost floor, distance at that cost."""
    if not words.cost_name(network) or broken_rules(network, settings, plan):
        return Question(None, None, "mean")
    if plan.cost <= plan.cost_floor + 1e-10:
        return Question(None, plan.cost_floor, "mean")
    limit = plan.spread_limit if plan.spread < plan.spread_limit < math.inf else plan.spread
    worst = settings.objective == "worst" and bool(network.demand.periods) and not plan.workloads
    return Question(limit, None, "worst" if worst else "mean")


def prove_plan(
    network: Network,
    settings: Settings,
    plan: Plan,
    progress: Progress | None = None,
    on_bound: Callable[[Bounds], object] | None = None,
    on_better: Callable[[Plan], object] | None = None,
) -> Bounds:
    """Answer the plan's `question`, for as many servers as it has.

    `on_better` is given each plan that turns up and beats the best so far. It is no dearer
    where the settings ask for the cheapest network, and the same goes for coverage and distance.
    """
    problem, asked = (
        problem_for(network, settings, plan.assignment),
        question(network, settings, plan),
    )
    ruled = at_level_of(problem, plan)
    best = None if broken_rules(network, settings, plan) else plan

    def gives_up_nothing(found: Plan) -> bool:
        pairs = [(found.distance_reached, plan.distance_reached)]
        if problem.coverage == "most":
            pairs.append((plan.coverage, found.coverage))
        if settings.servers == "cheapest":
            new, old = (bill(problem, yearly_prices(settings), each) for each in (found, plan))
            pairs.append((new.total, old.total))
        return all((low or 0) <= (high or 0) for low, high in pairs)

    def offer(found: Plan) -> bool:
        nonlocal best
        found = (
            found if ruled is problem else replace(evaluate(problem, found), method=found.method)
        )
        if on_better and (not best or (_beats(found, best, asked) and gives_up_nothing(found))):
            limit = max(plan.spread_limit, found.spread)
            proven = {
                n: getattr(plan, n) for n in ("server_bound", "coverage_bound", "distance_bound")
            }
            on_better(best := replace(found, spread_limit=limit, **proven))
            return True
        return False

    return bounds(ruled, **asked._asdict(), progress=progress, on_bound=on_bound, on_plan=offer)


def _beats(found: Plan, plan: Plan, asked: Question) -> bool:
    """By a lower cost within the limit on spread, or by a lower spread at no more cost."""
    new, old = (e.worst_cost if asked.objective == "worst" else e.cost for e in (found, plan))
    if new <= old and found.spread < plan.spread * (1 - OPTIMAL):
        return True
    limit = plan.spread if asked.max_spread is None else asked.max_spread
    return new < old - OPTIMAL and found.spread <= limit * (1 + 1e-12)


def better_text(network: Network, settings: Settings, plan: Plan, better: Plan) -> str:
    """Say how a plan that turned up in a proof differs from the one that was asked about."""
    new, old = (words.distance_text(each.mean_distance, network) for each in (better, plan))
    figures = [f"a mean {network.distance_name} of {new} in place of {old}"]
    if name := words.cost_name(network):
        worst = question(network, settings, plan).objective == "worst"
        new, old = (f"{e.worst_cost if worst else e.cost:.1%}" for e in (better, plan))
        figures.insert(0, f"{name}{' in the worst period' * worst} of {new} in place of {old}")
    kind = "plan that keeps the rules" if broken_rules(network, settings, plan) else "better plan"
    return f"The proof found a {kind}, with {' and '.join(figures)}."


def gap_text(network: Network, settings: Settings, plan: Plan, proven: Bounds) -> str:
    """Say what `prove_plan` found, and for which plans that holds."""
    is_aim = settings.rules.coverage == "most" or settings.rules.max_distance == "least"
    level = " and as good a service level" * is_aim
    covers = proof_covers(network, f" with {counted(len(plan.sites), 'server')}{level}")
    return f"{_gap(network, settings, plan, proven)} {covers}"


def _gap(network: Network, settings: Settings, plan: Plan, proven: Bounds) -> str:
    """Gaps are rounded up and bounds down, so the words hold too."""
    asked, name = question(network, settings, plan), words.cost_name(network)
    reach = network.distance_name
    least = f"a mean {reach} under {_distance(proven.spread, network)}"
    has_cost = _share(proven.cost) != _share(0)
    if broken_rules(network, settings, plan):
        limits = [least] if proven.spread > 0 else []
        limits += [f"{name} under {_share(proven.cost)}"] if name and has_cost else []
        none = f" No plan that keeps the rules has {', nor '.join(limits)}." if limits else ""
        return f"This plan breaks a rule, so it cannot be set against the best possible.{none}"
    if asked.max_spread is None:
        return _of_distance(name, reach, least, plan, proven)
    cost = plan.cost
    if asked.objective == "worst":
        name, cost = "backhaul in the worst period, as a share of the mean demand,", plan.worst_cost
    subject = f"{name.capitalize()} {'are' if plan.workloads else 'is'}"
    rivals = f"no plan with a mean {reach} of up to {_distance(asked.max_spread, network)}"
    if cost - proven.cost <= OPTIMAL * max(1, cost):
        first = f"{subject} proven optimal at this {reach}: {rivals} does better."
    elif not has_cost:
        first = f"Nothing is proven about {name.rstrip(',')} at this {reach} so far."
    else:
        points = _rounded_up(100 * (cost - proven.cost))
        first = (
            f"{subject} at most {points} points above the best possible at this {reach}: "
            f"{rivals} goes below {_share(proven.cost)}."
        )
    return f"{first} No plan at all has {least}." if proven.spread > 0 else first


def _of_distance(name: str, reach: str, least: str, plan: Plan, proven: Bounds) -> str:
    """For a plan that has no cost, or the lowest that there is."""
    first, rival = "", "no plan"
    if name:
        first = "No handovers cross. " if plan.workloads else "Backhaul is on its floor. "
        rival = "no plan without crossings" if plan.workloads else "no plan on the floor"
    if plan.spread <= proven.spread + OPTIMAL * plan.spread:
        return f"{first}This plan is proven optimal: {rival} has a shorter mean {reach}."
    if proven.spread <= 0:
        return f"{first}Nothing is proven about its mean {reach}."
    excess = _rounded_up(100 * (plan.spread / proven.spread - 1))
    return f"{first}Mean {reach} is at most {excess}% above the best possible: {rival} has {least}."


def _rounded_up(value: float) -> str:
    digits = 1 if value > 0.095 else 2
    return f"{math.ceil(value * 10**digits) / 10**digits:,.{digits}f}"


def _share(bound: float) -> str:
    return f"{math.floor(1000 * bound + 1e-9) / 10:.1f}%"


def _distance(spread: float, network: Network) -> str:
    """A spread as a mean distance, cut off after the digits that are shown."""
    mean = spread / float(base_problem(network).weights.sum())
    step = min(1.0, 10.0 ** (math.floor(math.log10(mean)) - 2)) if mean > 0 else 1.0
    return words.distance_text(math.floor(mean / step) * step, network)
