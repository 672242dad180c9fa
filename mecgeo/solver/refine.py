"""Phase 4 as a whole: which searches run, from which plans, and which result is kept."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from mecgeo.model import Ints, Plan, Problem, evaluate, violations
from mecgeo.solver.core.arrays import distances_of, spread_of, traffic_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.objective import FIXED_SITE_DISCOUNT, moves_of, objective_of
from mecgeo.solver.paper.hungarian import hungarian
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.search.decomposition import optimise
from mecgeo.solver.search.population import Search
from mecgeo.solver.start import most_compact
from mecgeo.threads import Advance, part


def compaction(run: Pipeline, start: Plan) -> Plan:
    """With workloads, the most compact plan found that keeps the rules, from which ε counts."""
    random = np.random.default_rng([run.options.seed, 3])
    effort = run.options.effort * (BRIEF if run.traffic.periods else 1)
    work = partial(most_compact, run.data, start.assignment, effort, random)
    return run.phase("compaction", work, ("epsilon", "objective"))


def refine(run: Pipeline, starts: Sequence[Ints], limit: float, advance: Advance) -> Ints:
    """Improve on `starts`, the last of which is the k-median plan."""
    options = run.options
    random = np.random.default_rng([options.seed, 4])
    if run.data.has_workloads:
        return search_from(run, starts, limit, options.effort, random, advance)
    # Where k-median's cost is already on the floor, spread is all that is left to lower.
    plain = evaluate(run.problem.averaged(), starts[-1])
    on_floor = plain.cost <= plain.cost_floor
    effort = options.effort * (3.0 if on_floor else 0.2)
    compact = most_compact(run.data, starts[-1], effort, random, lambda _: advance(0.0))
    return search_from(run, [*starts, compact], limit, options.effort, random, advance)


def search_from(
    run: Pipeline,
    starts: Sequence[Ints],
    limit: float,
    effort: float,
    random: np.random.Generator,
    advance: Advance,
    baseline: Ints | None = None,
    max_moves: int | None = None,
) -> Ints:
    """Return the best plan found, which is never worse than the best of `starts`.

    With periods, the search for the mean demand comes first, exactly as if there were none. Its
    plan then starts the search over the periods, and that one's the search for the worst period.
    """
    data = run.data
    aims = [(run.problem if data.has_workloads else run.problem.averaged(), "mean")]
    if len(run.problem.periods) > 1 and not data.has_workloads:
        aims += [(run.problem, each) for each in dict.fromkeys(["mean", run.options.objective])]
    least = min(spread_of(run.data, start) for start in starts)
    starts, discount = list(starts), 0.0 if data.has_workloads else FIXED_SITE_DISCOUNT

    def rank(problem: Problem, aim: str, assignment: Ints) -> tuple[float, ...]:
        plan = evaluate(problem, assignment)
        broken = plan.workloads and bool(violations(problem, assignment))
        worst = plan.worst_cost if aim == "worst" else 0.0
        at_fixed = data.weights @ (distances_of(data, assignment) * data.required[assignment])
        over = max(0.0, plan.spread - limit)
        return broken, over, worst, plan.cost, plan.spread - discount * float(at_fixed)

    for index, (problem, aim) in enumerate(aims):
        objective = objective_of(problem, limit, aim, baseline, max_moves)
        traffic = traffic_of(problem.periods) if index else run.traffic
        search, tell = Search(data, traffic, objective, least), part(advance, index, len(aims))
        costs = evaluate(problem, starts[0]).period_costs if index else None
        found = optimise(search, starts, effort, random, tell, costs).assignment
        resited = hungarian(data, evaluate(problem, found), discount)
        plans = [_idle_at_baseline(run, each, baseline) for each in (resited, found)]
        within = [each for each in plans if moves_of(data, objective, each) <= objective.max_moves]
        starts.insert(0, min([*within, *starts], key=partial(rank, problem, aim)))
    return starts[0]


def _idle_at_baseline(run: Pipeline, assignment: Ints, baseline: Ints | None) -> Ints:
    """Moving a cell without traffic gains nothing, so undo that where the rules allow."""
    if baseline is None:
        return assignment
    data = run.data
    back = (data.activity == 0) & np.isin(baseline, assignment) & data.usable.kept_by(baseline)
    undone = np.where(back, baseline, assignment)
    return assignment if violations(run.problem, undone) else undone
