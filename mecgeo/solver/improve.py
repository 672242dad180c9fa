"""Improve an assignment that is in use today, moving few cells."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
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
    counted,
    evaluate,
    violations,
)
from mecgeo.model.coverage import has_level
from mecgeo.model.numbers import whole_number
from mecgeo.model.score import checked_assignment
from mecgeo.solver.compiling import warm_up
from mecgeo.solver.core.arrays import ProblemData
from mecgeo.solver.core.faults import Faults
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.coverage.improving import Improving
from mecgeo.solver.design.anneal import Design, design_of
from mecgeo.solver.paper.hungarian import hungarian
from mecgeo.solver.pipeline import Pipeline, by_cell
from mecgeo.solver.programs.repairs import fewest_moves
from mecgeo.solver.protect import protect
from mecgeo.solver.refine import search_from
from mecgeo.solver.rules.feasibility import impossible
from mecgeo.solver.rules.mending import greedy_repair, partial_repair
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.start import k_median_start
from mecgeo.threads import Advance


@stoppable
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
    time_limit: float | None = None,
) -> Plan:
    """Refine an assignment, changing the site of at most `max_moves` cells.

    Args:
        assignment: A candidate index for each cell, on as many sites as the problem has servers.
        max_moves: None sets no limit. The moves that mend broken rules count too.
        epsilon: Relative to the assignment's own spread. The others are those of `solve`.

    Raises:
        MecgeoError: For a bad argument, or if no plan was found within the rules and limits.
            Where the assignment breaks rules, the error's `plan` is the best partial repair found.
    """
    options = Options("refined", 0.0, epsilon, seed, max_spread, effort, objective)
    baseline = checked_assignment(problem, assignment)
    budget = problem.cells if max_moves is None else whole_number("max_moves", max_moves, 0)
    if (used := len(np.unique(baseline))) != problem.servers:
        raise MecgeoError(
            f"The assignment has {used} servers, but the problem asks for {problem.servers}. "
            f"Set the number of servers to {used}."
        )
    improved = partial(_improved, assignment, baseline, budget, options, progress)
    if not has_level(problem):
        return improved(problem)
    today = protect(problem, assignment, progress=progress)
    return Improving(problem, today, options, improved, progress).best(budget)


def _improved(
    assignment: Any,
    baseline: Ints,
    budget: int,
    options: Options,
    progress: Progress | None,
    problem: Problem,
) -> Plan:
    if is_design(problem):
        return _improved_design(problem, assignment, budget, options, progress)
    work = _Improvement(Faults(problem, baseline), budget, options, progress)
    try:
        return work.within_rules()
    except (ImpossibleRulesError, NoPlanFoundError) as error:
        if not work.broken:
            raise
        plan = replace(evaluate(problem, work.partial), method="refined", spread_limit=work.limit)
        moved = counted(int((work.partial != baseline).sum()), "cell")
        outcome = f"No partial repair was found. Still broken: {work.broken}"
        if (work.partial != baseline).any():
            left = " ".join(violations(problem, work.partial)) or "The limit on spread."
            outcome = f"The best partial repair found moves {moved}. Still broken: {left}"
        error.args, error.plan = (f"Today's assignment breaks the rules. {error} {outcome}",), plan
        raise


def _improved_design(
    problem: Problem, given: Any, budget: int, options: Options, progress: Progress | None
) -> Plan:
    """Under rules on failures or links, one search mends and refines. Backups are no moves."""
    today, run = protect(problem, given, progress=progress), Pipeline(problem, options, progress)
    faults, limit = Faults(problem, today.assignment), options.spread_limit(today.spread)
    homes, designer = faults.homes(today.assignment), run.designer(9)
    left = budget - int(np.count_nonzero(homes[faults.mast] != today.assignment))
    objective = objective_of(
        run.problem,
        limit,
        options.objective,
        homes,
        None if budget >= problem.cells else max(0, left),
    )
    start = design_of(today, np.unique(faults.mast, return_index=True)[1])._replace(
        assignment=homes
    )
    run.phase("today", lambda _: start)
    broken, least = " ".join(violations(problem, today)), 0.0

    def searched(drafts: list[Ints | None], advance: Advance) -> Design:
        starts = [start._replace(assignment=each) for each in drafts if each is not None]
        return designer.within(starts, objective, options.effort, advance) if starts else start

    def is_good(plan: Plan) -> bool:
        moves = int(np.count_nonzero(plan.assignment != today.assignment))
        return (
            moves <= budget and plan.spread <= limit * (1 + 1e-12) and not violations(problem, plan)
        )

    def work(advance: Advance) -> Design:
        nonlocal least
        sites = _feasible_sites(run.data, homes)[: problem.servers]
        found = searched([repair(run.data, sites, designer.random, homes)], advance)
        if broken and not is_good(by_cell(problem, *found[:2])):
            mended, least = fewest_moves(faults, run.problem, run.data, None, advance)
            if mended is not None and least <= budget:
                return searched([faults.homes(mended)], advance)
        return found

    found = run.phase("refinement", work)
    if is_good(plan := by_cell(problem, found.assignment, found.backup)):
        return run.finish(found, "refined", limit)
    error: MecgeoError
    servers, moves = counted(problem.servers, "server"), counted(budget, "move")
    if least == math.inf:
        advice = "Relax them, or plan afresh with another number."
        error = impossible(problem, f"No plan with today's {servers} does. {advice}")
    elif least > budget:
        error = ImpossibleRulesError(
            f"That is impossible to mend in {moves} with today's {servers}{problem.scope}: it "
            f"takes at least {least:,.0f}. Allow more moves, or relax those rules."
        )
    else:
        error = NoPlanFoundError(
            f"No plan was found that keeps the rules within {moves} and a spread of {limit:.6g}, "
            "though one may exist. Allow more moves or extra distance (ε), or plan afresh."
        )
    if broken:
        plan = plan if np.count_nonzero(plan.assignment != today.assignment) <= budget else today
        left_over = " ".join(violations(problem, plan)) or "The limit on spread."
        error.args = (f"Today's assignment breaks the rules. {error} Still broken: {left_over}",)
        error.plan = replace(plan, method="refined", spread_limit=limit)
    raise error


class _Improvement:
    """Assignments are by cell here, and by mast only within the search."""

    def __init__(
        self, faults: Faults, budget: int, options: Options, progress: Progress | None
    ) -> None:
        self._faults, self._budget, self._options = faults, budget, options
        self._problem, self._today, self._progress = faults.problem, faults.today, progress
        self._random = np.random.default_rng(options.seed)
        self.broken = " ".join(violations(self._problem, self._today))
        self.limit = options.spread_limit(evaluate(self._problem, self._today).spread)

    @cached_property
    def partial(self) -> Ints:
        """The repair that leaves the fewest faults, which may be none."""
        return partial_repair(self._faults, self._budget, self.limit, self._advance)

    def within_rules(self) -> Plan:
        """The refined plan, or else an error that says what is known of the moves that it takes."""
        run = Pipeline(self._problem, self._options, self._progress)
        warm_up(self._progress, fm=False)
        run.phase("today", lambda _: self._faults.homes(self._today))
        return run.finish(run.phase("refinement", partial(self._best, run)), "refined", self.limit)

    def _best(self, run: Pipeline, advance: Advance) -> Ints:
        """Try a quick repair, then a greedy one, then a program's, and refine the first to work."""
        least, tried = float(self._faults.least_moves() if self.broken else 0), list[Ints]()

        def repairs() -> Iterator[Ints | None]:
            nonlocal least
            yield self._quick(run)
            if least <= self._budget:
                yield self._valid(self.partial)
            found, bound = fewest_moves(self._faults, run.problem, run.data, None, self._advance)
            least = max(least, bound)
            yield self._valid(found)
            if found is None:  # This may at least tell how many moves would do.
                every = self._problem.cells
                yield self._valid(greedy_repair(self._faults, every, self.limit, self._advance))
            elif self.limit < math.inf and not self._is_good(found):
                within = fewest_moves(self._faults, run.problem, run.data, self.limit, advance)
                yield self._valid(within.found)

        for start in repairs() if self.broken else [self._today]:
            if start is not None and self._moves(start) > self._budget:
                tried.append(start)
            elif start is not None:
                tried.append(self._refined(run, start, advance))
                if self._is_good(tried[-1]):
                    return self._faults.homes(tried[-1])
        raise self._refusal(least, tried)

    def _quick(self, run: Pipeline) -> Ints | None:
        """An assignment near today's that keeps the rules. Loads are left to the search."""
        homes, tell = self._faults.homes(self._today), self._advance
        sites = _feasible_sites(run.data, homes)[: run.problem.servers]
        mended = repair(run.data, sites, self._random, homes)
        if mended is None:
            with suppress(NoPlanFoundError):
                mended = k_median_start(run.problem, run.data, 0.0, None, self._random, tell)
        return None if mended is None else mended[self._faults.mast]

    def _refined(self, run: Pipeline, start: Ints, advance: Advance) -> Ints:
        """The search counts all of a mast's sectors as moved, so a split one rests at its start."""
        faults, data = self._faults, run.data
        starts, homes = [faults.homes(start)], faults.homes(self._today)
        split = faults.moves(np.arange(len(homes)), homes) > 0
        homes = np.where(split, starts[0], homes)
        left = self._budget - self._moves(homes[faults.mast])
        resited = hungarian(data, evaluate(run.problem, homes))
        resited = np.where((data.activity == 0) & np.isin(homes, resited), homes, resited)
        if data.sectors @ (resited != homes) <= left and not violations(run.problem, resited):
            starts.append(resited)
        most, effort = None if self._budget >= len(start) else left, self._options.effort
        found = search_from(run, starts, self.limit, effort, self._random, advance, homes, most)
        return found[faults.mast]

    def _refusal(self, least: float, tried: list[Ints]) -> MecgeoError:
        servers, moves = counted(self._problem.servers, "server"), counted(self._budget, "move")
        if least == math.inf:
            advice = "Relax them, or plan afresh with another number."
            return impossible(self._problem, f"No plan with today's {servers} does. {advice}")
        valid = [each for each in tried if self._valid(each) is not None]
        if within := [each for each in valid if self._moves(each) <= self._budget]:
            return self._too_spread(within)
        advice = "Allow more moves, or relax those rules."
        if valid:
            best = min(valid, key=lambda each: (not self._is_good(each), self._moves(each)))
            more = " and more extra distance (ε)" * (not self._is_good(best))
            advice = f"Allow {counted(self._moves(best), 'move')}{more}, or relax those rules."
        if least > self._budget:
            return ImpossibleRulesError(
                f"That is impossible to mend in {moves} with today's {servers}"
                f"{self._problem.scope}: it takes at least {least:,.0f}. {advice}"
            )
        return NoPlanFoundError(
            f"No way was found to mend that in {moves}, though one may exist. {advice}"
        )

    def _too_spread(self, tried: list[Ints]) -> MecgeoError:
        lowest = min(evaluate(self._problem, each).spread for each in tried)
        return NoPlanFoundError(
            f"No plan was found with a spread of {self.limit:.6g} or less, though one may exist. "
            f"The lowest found is {lowest:.6g}. Allow extra distance (ε), or more moves."
        )

    def _moves(self, assignment: Ints) -> int:
        return int(np.count_nonzero(assignment != self._today))

    def _valid(self, assignment: Ints | None) -> Ints | None:
        return None if assignment is None or violations(self._problem, assignment) else assignment

    def _is_good(self, assignment: Ints) -> bool:
        """Whether it keeps the rules and the limit on spread. Sums by mast differ by rounding."""
        limit = self.limit * (1 + 1e-12 * (self._problem.masts is not None))
        spread = evaluate(self._problem, assignment).spread
        return spread <= limit and self._valid(assignment) is not None

    def _advance(self, share: float) -> None:
        if self._progress:
            self._progress("Mending broken rules", share)


def _feasible_sites(data: ProblemData, baseline: Ints) -> Ints:
    """The required sites, then today's by falling size, then the best for the displaced cells."""
    sizes = np.bincount(baseline, minlength=len(data.allowed))
    displaced = ~data.allowed[baseline]
    suitability = (data.weights[displaced] + 1e-12) @ data.distance[displaced]
    order = np.lexsort((suitability, -sizes, ~data.required, ~data.allowed))
    return order.astype(np.int64)
