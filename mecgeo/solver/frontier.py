"""The trade-off between cost and spread."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mecgeo.model import Plan, Problem, Progress, evaluate
from mecgeo.model.coverage import has_level
from mecgeo.solver.compiling import warm_up, warm_up_designs
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.coverage.levels import Levels
from mecgeo.solver.design.anneal import design_of
from mecgeo.solver.paper.fm import fiduccia_mattheyses
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.refine import search_from
from mecgeo.solver.start import k_median_start, most_compact
from mecgeo.threads import Advance, part, time_is_up, was_cut_short

_LIMITS = (0.0, 0.01, 0.025, 0.05, 0.09, 0.14, 0.21, 0.3, 0.42, 0.57, 0.76)
"""Shares of the way from the lowest spread to that of the lowest cost. Cost falls fastest first."""


@stoppable
def frontier(
    problem: Problem,
    seed: int = 0,
    *,
    kappa: float = 1e-4,
    effort: float = 1.0,
    progress: Progress | None = None,
    time_limit: float | None = None,
) -> list[Plan]:
    """Return refined plans from the lowest spread to the lowest cost, none beaten on both.

    They come by rising spread. Each search starts from its neighbours' plans. Where nothing
    trades off there is one plan, and at the time limit there are those found so far. The
    arguments and errors are those of `solve`.
    """
    options = Options(kappa=kappa, seed=seed, effort=effort)
    if not has_level(problem):
        return _traced(Pipeline(problem, options), progress)
    level = (levels := Levels(problem, options, progress)).level()
    traced = _traced(Pipeline(levels.narrowed(level), options, known=level.plan), progress)
    kept = list(filter(None, map(levels.scored, traced))) or [replace(level.plan, method="refined")]
    return [levels.with_proof(plan, level) for plan in kept]


def _traced(run: Pipeline, progress: Progress | None) -> list[Plan]:
    kappa, effort = run.options.kappa, run.options.effort
    random = np.random.default_rng(run.options.seed)
    problem = run.problem
    if is_design(problem):
        warm_up_designs(progress)
    designer = run.designer(8) if is_design(problem) else None

    def advance(share: float) -> None:
        if progress:
            progress("Tracing the frontier", share)

    def best_within(limit: float, near: list[Plan], share: float, tell: Advance) -> Plan:
        if designer:
            designs, objective = [design_of(plan) for plan in near], objective_of(problem, limit)
            found = designer.plan(designer.within(designs, objective, effort * share, tell))
            return replace(found, spread_limit=limit)
        starts = [plan.assignment for plan in near]
        moved = fiduccia_mattheyses(run.data, run.traffic, starts[0], limit, lambda _: tell(0.0))
        best = search_from(run, [moved, *starts], limit, effort * share, random, tell)
        return replace(evaluate(problem, best), spread_limit=limit)

    def waiting(_: float) -> None:
        advance(0.0)

    if designer:
        compact = designer.plan(designer.compact(effort, None, waiting, problem.servers, run.known))
    else:
        warm_up(progress)
        advance(0.0)
        known = run.known[0].assignment if run.known else None
        start = k_median_start(problem, run.data, kappa, None, random, waiting, known)
        compact = evaluate(problem, most_compact(run.data, start, effort, random, waiting))
    if not run.traffic.periods or time_is_up():
        return [run.finish(compact, "refined")]
    parts = len(_LIMITS) + 1
    cheapest = best_within(math.inf, [compact], 1.0, part(advance, 0, parts))
    plans = [compact]
    if cheapest.spread > compact.spread:
        for index, share in enumerate(_LIMITS, 1):
            if time_is_up():
                break
            limit = compact.spread + share * (cheapest.spread - compact.spread)
            near = [plans[-1], compact, cheapest]
            plans.append(best_within(limit, near, BRIEF, part(advance, index, parts)))
    advance(1.0)
    kept = _non_dominated([*(plans if was_cut_short() else plans[1:]), cheapest])
    return [run.finish(plan, "refined", plan.spread_limit) for plan in kept]


def knee(plans: Sequence[Plan]) -> int:
    """The index of the frontier's plan that lies furthest below the line between its ends."""
    spread, cost = np.array([(plan.spread, plan.cost) for plan in plans]).T
    return int(np.argmin(spread / (np.ptp(spread) or 1) + cost / (np.ptp(cost) or 1)))


def _non_dominated(plans: list[Plan]) -> list[Plan]:
    kept: list[Plan] = []
    for plan in sorted(plans, key=lambda plan: (plan.spread, plan.cost)):
        if not kept or plan.cost < kept[-1].cost:
            kept.append(plan)
    return kept
