"""Wires the phases into methods."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mecgeo.model import Ints, MecgeoError, Plan, Problem, Progress
from mecgeo.model.coverage import has_level
from mecgeo.solver.cache import PhaseCache
from mecgeo.solver.compiling import warm_up
from mecgeo.solver.core.arrays import ProblemData, peak_load, spread_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.objective import FIXED_SITE_DISCOUNT, objective_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.coverage.levels import Levels
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.fewest import fewest_servers
from mecgeo.solver.paper.fm import fiduccia_mattheyses
from mecgeo.solver.paper.hungarian import hungarian
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.refine import compaction, refine
from mecgeo.solver.start import k_median_start, random_start
from mecgeo.threads import paused, was_cut_short

_LIMITED = ("three-phase", "refined")
"""The methods that have a spread limit."""
_AT_RANDOM = ("random", "fm-hungarian")
_REFINEMENT_ONLY = ("method", "effort", "objective")


@stoppable
def solve(
    problem: Problem,
    method: str = "three-phase",
    kappa: float = 1e-4,
    epsilon: float = 0.1,
    seed: int = 0,
    *,
    max_spread: float | None = None,
    effort: float = 1.0,
    objective: str = "mean",
    fewest: bool = False,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
    time_limit: float | None = None,
) -> Plan:
    """Place the servers and assign the cells. The same arguments give the same plan.

    Args:
        problem: What to plan.
        method: "three-phase" is the paper's, and "random", "k-median" and "fm-hungarian" are its
            baselines. "refined" improves on "three-phase", and never costs more unless
            `objective` is "worst": that may raise the mean cost to lower the worst period's.
            Under rules on failures or links, "k-median" and "three-phase" are short runs of the
            search that "refined" makes, and the two random methods refuse.
        kappa: κ. A k-median swap must lower the spread by this share.
        epsilon: ε. The spread may exceed k-median's by this share; `math.inf` sets no limit.
            With workloads, it is over the most compact plan found that keeps the rules.
            Only "three-phase" and "refined" have a spread limit.
        seed: Of the random choices: a whole number from 0.
        max_spread: An absolute limit, in the unit of the distances, in place of `epsilon`.
        effort: Scales the work of "refined".
        objective: With periods, whether "refined" lowers the "mean" or the "worst" cost.
        fewest: Use the fewest servers that keep all rules, in place of the problem's number.
            `Plan.server_bound` is then the proven least.
        progress: Called with what is running and its share done. Raise from it to stop.
        cache: Lets later calls reuse the phases that their changes do not affect.
        time_limit: After so many seconds, not counting any for compiling, return the best plan so
            far. Its `stopped` is then true, and the same arguments may give another plan.

    Raises:
        MecgeoError: For a bad argument, or if no plan was found that keeps the rules.

    >>> demand = [[1, 4, 0], [4, 1, 0], [0, 0, 4]]
    >>> distance = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]
    >>> solve(Problem(demand, distance, servers=2, capacity=0.6)).cost
    0.0
    """
    options = Options(method, kappa, epsilon, seed, max_spread, effort, objective, fewest)
    if method not in _LIMITED:
        options = replace(options, max_spread=None)
    solved = partial(_solved, progress=progress, cache=cache)
    if has_level(problem) and method not in _AT_RANDOM:
        return Levels(problem, options, progress, cache).solve(solved)
    return solved(problem, options)


def _solved(
    problem: Problem,
    options: Options,
    known: Plan | None = None,
    *,
    progress: Progress | None,
    cache: PhaseCache | None,
) -> Plan:
    """A plan that is `known` to keep the rules takes the place of a random start."""
    run, method = Pipeline(problem, options, progress, cache, known), options.method
    if is_design(problem) and method not in _AT_RANDOM:
        return _designed(run)
    _warm_up(run, progress)
    plan, bound = _first_phase(run)
    if method == "refined" and run.data.has_workloads:
        plan = compaction(run, plan)
    limit = options.spread_limit(plan.spread) if method in _LIMITED else math.inf
    if method not in ("random", "k-median"):
        start, plan = plan, _cost_and_site_phases(run, plan, limit)
    if method == "refined" and run.traffic.periods:
        starts = [plan.assignment, start.assignment]
        plan = run.phase("refinement", lambda advance: refine(run, starts, limit, advance))
    return replace(run.finish(plan, method, limit), server_bound=bound)


def _warm_up(run: Pipeline, progress: Progress | None) -> None:
    """Compile only what this run may call. Annealing also brings workloads within their limits."""
    data, options = run.data, run.options
    limited = data.min_load > 0 or data.max_load.min() < peak_load(data)
    anneals = data.has_workloads and (limited or options.max_spread is not None)
    warm_up(
        progress,
        refinement=options.method == "refined" or bool(anneals),
        fm=options.method not in ("random", "k-median") and run.problem.demand.nnz > 0,
        polishing=data.has_workloads,
    )


def _designed(run: Pipeline) -> Plan:
    """Under rules on failures or links: the most compact plan, then the lowest cost within ε."""
    options, problem, bound = run.options, run.problem, None
    effort = options.effort if options.method == "refined" else BRIEF / 2
    costed = options.method in _LIMITED and problem.demand.nnz > 0
    asked = run.designer(6), effort * (BRIEF if costed else 1), options.max_spread
    if options.fewest:
        work = partial(Designer.fewest, *asked)
        (found, bound), seconds = run.step("fewest", work, ("epsilon", "objective"))
    else:
        compact = partial(Designer.compact, *asked, servers=problem.servers, known=run.known)
        found, seconds = run.step("design", compact, ("epsilon", "objective"))
    plan = run.record("compaction", found, seconds)
    limit = options.spread_limit(plan.spread) if options.method in _LIMITED else math.inf
    if costed:
        objective = objective_of(run.problem, limit, options.objective)
        plan = run.phase("refinement", partial(run.designer(7).within, [found], objective, effort))
    return replace(run.finish(plan, options.method, limit), server_bound=bound)


def _first_phase(run: Pipeline) -> tuple[Plan, int | None]:
    """The plan that a method starts from, and any proven bound on the number of servers."""
    data, options = run.data, run.options
    random = np.random.default_rng(options.seed)
    unread = {
        "epsilon",
        *_REFINEMENT_ONLY,
        *(() if data.has_workloads else ("capacity", "periods")),
    }
    at_random = options.method in _AT_RANDOM
    if options.fewest and not at_random:
        work = partial(fewest_servers, run.problem, data, options)
        (assignment, bound), seconds = run.step("fewest", work, unread)
        return run.record("k-median", assignment, seconds), bound
    if options.fewest:
        raise MecgeoError(
            "The random and fm-hungarian methods cannot find the fewest servers. "
            "Use k-median, three-phase or refined."
        )
    if at_random:
        return run.phase("random", lambda _: random_start(run.problem, data, random), unread), None
    start = partial(k_median_start, run.problem, data, options.kappa, options.max_spread, random)
    if run.known:
        start = partial(start, assignment=run.known[0].assignment)
    return run.phase("k-median", start, unread), None


def _cost_and_site_phases(run: Pipeline, start: Plan, limit: float) -> Plan:
    """The paper's phases 2 and 3."""
    # Compaction ignores handovers. Stopped there, a plan would cross far more than three-phase's.
    owed = run.options.method == "refined" and run.data.has_workloads and was_cut_short()
    moving = paused()(fiduccia_mattheyses) if owed else fiduccia_mattheyses
    moved = run.phase(
        "FM",
        lambda tell: moving(run.data, run.traffic, start.assignment, limit, tell),
        {"periods", *_REFINEMENT_ONLY},
    )
    return run.phase("Hungarian", lambda _: _resited(run.data, moved), _REFINEMENT_ONLY)


def _resited(data: ProblemData, plan: Plan) -> Ints:
    """Phase 3, favouring fixed sites as refinement does, wherever that adds no spread."""
    if data.required.any() and not data.has_workloads:
        favoured = hungarian(data, plan, FIXED_SITE_DISCOUNT)
        if spread_of(data, favoured) <= spread_of(data, plan.assignment):
            return favoured
    return hungarian(data, plan)
