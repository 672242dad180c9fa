"""Improve an assignment that is in use today, moving few cells."""

from typing import Any

import numpy as np

from mecgeo.model import (
    ImpossibleRulesError,
    Ints,
    MecgeoError,
    NoPlanFoundError,
    Plan,
    Problem,
    Progress,
    evaluate,
    violations,
)
from mecgeo.model.numbers import whole_number
from mecgeo.model.score import checked_assignment
from mecgeo.solver.compiling import warm_up
from mecgeo.solver.core.arrays import ProblemData
from mecgeo.solver.core.options import Options
from mecgeo.solver.paper.hungarian import hungarian
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.refine import search_from
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.start import k_median_start
from mecgeo.threads import Advance


def improve(
    problem: Problem,
    assignment: Any,
    *,
    max_moves: int | None = None,
    epsilon: float = 0.1,
    max_spread: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    objective: str = "mean",
    progress: Progress | None = None,
) -> Plan:
    """Refine an assignment, changing the site of at most `max_moves` cells.

    Args:
        assignment: A candidate index for each cell, on as many sites as the problem has servers.
        max_moves: None sets no limit. The moves that mend broken rules count too.
        epsilon: Relative to the assignment's own spread. The others are those of `solve`.

    Raises:
        MecgeoError: For a bad argument, or if no plan was found within the rules and limits.
    """
    options = Options("refined", 0.0, epsilon, seed, max_spread, effort, objective)
    baseline = checked_assignment(problem, assignment)
    budget = problem.cells if max_moves is None else whole_number("max_moves", max_moves, 0)
    if (used := len(np.unique(baseline))) != problem.servers:
        raise MecgeoError(
            f"The assignment has {used} servers, but the problem asks for {problem.servers}. "
            f"Set the number of servers to {used}."
        )
    run, random = Pipeline(problem, options, progress), np.random.default_rng(options.seed)
    warm_up(progress)
    broken = " ".join(violations(problem, baseline))
    limit = options.spread_limit(evaluate(problem, baseline).spread)
    by_mast, rejoining = _by_mast(problem, baseline)
    today, left = run.phase("today", lambda _: by_mast), budget - rejoining

    def refuse(error: type[MecgeoError], outcome: str, advice: str) -> MecgeoError:
        return error(f"Today's assignment breaks the rules. {broken} {outcome} {advice}")

    def work(advance: Advance) -> Ints:
        if (forced := _forced_moves(run.data, by_mast) + rejoining) > budget:
            outcome = (
                f"That is impossible to mend in {budget:,} moves: it takes at least {forced:,}."
            )
            raise refuse(ImpossibleRulesError, outcome, "Allow more moves, or relax those rules.")
        starts = [_mended(run, by_mast, random, advance) if broken else by_mast]
        if (moves := int(run.data.sectors @ (starts[0] != by_mast))) > left:
            advice = f"Allow {moves + rejoining:,} moves, or relax those rules."
            raise refuse(NoPlanFoundError, unmended, advice)
        resited = hungarian(run.data, today)
        resited = np.where((run.data.activity == 0) & np.isin(by_mast, resited), by_mast, resited)
        if run.data.sectors @ (resited != by_mast) <= left and not violations(run.problem, resited):
            starts.append(resited)
        most = None if budget >= problem.cells else left
        return search_from(run, starts, limit, effort, random, advance, by_mast, most)

    unmended = f"No way was found to mend that in {budget:,} moves, though one may exist."
    plan = run.phase("refinement", work)
    if violations(run.problem, plan.assignment):
        raise refuse(NoPlanFoundError, unmended, "Allow more moves, or relax those rules.")
    if plan.spread > limit * (1 + 1e-12 * (problem.masts is not None)):
        raise NoPlanFoundError(
            f"No plan was found with a spread of {limit:.6g} or less, though one may exist. The "
            f"lowest found is {plan.spread:.6g}. Allow extra distance (ε), or more moves."
        )
    return run.finish(plan, "refined", limit)


def _by_mast(problem: Problem, baseline: Ints) -> tuple[Ints, int]:
    """Each mast's site, that of most of its sectors, and how many cells must move to join them."""
    if problem.masts is None:
        return baseline, 0
    pairs, counts = np.unique(np.c_[problem.masts, baseline], axis=0, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs[:, 0]))]
    sites = pairs[np.unique(pairs[:, 0], return_index=True)[1], 1]
    return sites, int(np.count_nonzero(sites[problem.masts] != baseline))


def _forced_moves(data: ProblemData, baseline: Ints) -> int:
    """One for each cell or mast that no plan can leave where it is."""
    return int((~data.allowed[baseline] | ~data.usable.kept_by(baseline)).sum())


def _mended(run: Pipeline, baseline: Ints, random: np.random.Generator, advance: Advance) -> Ints:
    """An assignment near `baseline` that keeps the rules. Loads are left to the search."""
    sites = _feasible_sites(run.data, baseline)[: run.problem.servers]
    mended = repair(run.data, sites, random, baseline)
    if mended is None:
        return k_median_start(run.problem, run.data, 0.0, None, random, lambda _: advance(0.0))
    return mended


def _feasible_sites(data: ProblemData, baseline: Ints) -> Ints:
    """The required sites, then today's by falling size, then the best for the displaced cells."""
    sizes = np.bincount(baseline, minlength=len(data.allowed))
    displaced = ~data.allowed[baseline]
    suitability = (data.weights[displaced] + 1e-12) @ data.distance[displaced]
    order = np.lexsort((suitability, -sizes, ~data.required, ~data.allowed))
    return order.astype(np.int64)
