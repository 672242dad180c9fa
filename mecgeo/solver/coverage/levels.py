"""Settles a problem's service level with its proof, and hands the rest to the usual searches."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mecgeo.model import (
    Bill,
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    Phase,
    Plan,
    Problem,
    Progress,
    counted,
    evaluate,
    violations,
)
from mecgeo.model.coverage import (
    SHARE_ROUNDING,
    at_level,
    counted_shares,
    distance_for,
    held,
    lifted,
    share_text,
    within_text,
)
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.bounds.servers import most_servers, server_bound
from mecgeo.solver.cache import PhaseCache
from mecgeo.solver.compiling import compile_with_notice, warm_up
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.coverage.reach import Reach
from mecgeo.solver.coverage.search import Covering, Found, exercise
from mecgeo.solver.fewest import fewest_servers
from mecgeo.solver.pipeline import Pipeline, by_cell
from mecgeo.solver.rules.feasibility import refuse_impossible_rules
from mecgeo.solver.start import k_median_start
from mecgeo.threads import Advance, ignore, time_is_up

_TRIAL = 0.2
"""The effort for each distance or number of servers that is tried."""
_CLOSE = 3e-4
"""The search for the least distance halves its range down to this share of it."""
_LAST_STEPS = 6


class Level(NamedTuple):
    """A plan that has `share` of the traffic within its limits and `longest`."""

    plan: Plan
    share: float
    longest: float
    proven: dict[str, Any]
    """The bounds, as fields of `Plan`."""


class Levels:
    """One problem with a share, or that asks for the most coverage or the least distance."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        progress: Progress | None,
        cache: PhaseCache | None = None,
    ) -> None:
        self._problem, self._asked = problem, options
        self._options = options if options.method == "refined" else replace(options, effort=1.0)
        self._run = Pipeline(problem, self._options, progress, cache)
        self._data, self._free = self._run.data, options.fewest
        self._servers = most_servers(self._data) if self._free else problem.servers
        if self._free:
            refuse_impossible_rules(self._run.problem.replace(servers=self._servers), self._data)
        warm_up(progress, refinement=not self._unlimited.reach.has_room, fm=False)
        compile_with_notice(exercise, progress, "search for coverage")
        self._advance: Advance = ignore

    def solve(self, solved: Callable[..., Plan]) -> Plan:
        """`solved` takes a problem without a level, options, and any plan that keeps its rules."""
        problem, options = self._problem, self._asked
        if (plan := self._unconstrained(solved)) is not None:
            return plan
        level, seconds = self._step(self._settled)
        phases = (Phase("coverage", level.plan.cost, level.plan.spread, seconds),)
        plan = self.scored(replace(level.plan, method=options.method, phases=phases))
        assert plan is not None, "The search for coverage broke a rule."
        with suppress(ImpossibleRulesError, NoPlanFoundError):
            found = solved(self.narrowed(level), replace(options, fewest=False), level.plan)
            plan = self.scored(replace(found, phases=phases + found.phases)) or plan
        if options.max_spread is not None and plan.spread > options.max_spread * (1 + 1e-12):
            raise NoPlanFoundError(
                f"No plan was found with a spread of {options.max_spread:g} or less, though one "
                f"may exist. The lowest found is {plan.spread:.6g}; raise the spread limit above "
                "that or add servers."
            )
        if options.method == "refined" and problem.demand.nnz and problem.coverage is not None:
            other = self._covering(level.longest).exact(plan, level.share, plan.spread_limit)
            figure = "worst_cost" if options.objective == "worst" else "cost"
            if other and other.spread <= plan.spread_limit:
                other = _labelled(other, plan)
                plan = min(plan, other, key=lambda each: (getattr(each, figure), each.spread))
        return self.with_proof(plan, level)

    def level(self, *, compact: bool = True) -> Level:
        """With a plan that has the fewest servers found, if those are asked for."""
        return self._step(self._settled if compact else self._counted)[0]

    def aim(self) -> Level:
        """Only settle "most" or "least". Its plan is not compact, and may have many servers."""
        return self._step(self._aimed)[0]

    def narrowed(self, level: Level, near: Plan | None = None) -> Problem:
        """A problem whose every plan keeps the level, as does the level's own or one `near`."""
        problem, plan = self._problem, near or level.plan
        cells = np.ones(problem.cells, bool)
        if problem.coverage is not None:
            cells = Reach(problem, self._data, level.longest).to_hold(plan, level.share)
        return held(problem.replace(servers=len(plan.sites)), cells, level.longest)

    def scored(self, plan: Plan) -> Plan | None:
        """A narrower problem's plan as one of this problem, if the checker passes it."""
        problem = self._problem.replace(servers=len(plan.sites))
        return None if violations(problem, plan) else _labelled(evaluate(problem, plan), plan)

    @staticmethod
    def with_proof(plan: Plan, level: Level) -> Plan:
        """The plan with the level's bounds. Rounding never leaves one on the wrong side of it."""
        proven = dict(level.proven)
        if "coverage_bound" in proven:
            proven["coverage_bound"] = max(proven["coverage_bound"], plan.coverage or 0)
        return replace(plan, **proven)

    def _step(self, work: Callable[[Advance], Level]) -> tuple[Level, float]:
        unread = ["method", "kappa", "epsilon", "objective"]
        unread += [] if self._data.has_workloads else ["capacity"]
        level, seconds = self._run.step("coverage", work, unread)
        return level._replace(plan=evaluate(self._problem, level.plan)), seconds

    def _unconstrained(self, solved: Callable[..., Plan]) -> Plan | None:
        """A share that the plan without any limit keeps changes nothing."""
        problem, options = self._problem, self._asked
        if problem.least_distance or not isinstance(problem.coverage, float):
            return None
        free = lifted(problem).derived(whole=None)
        if (self._free and not self._data.has_workloads) or {"site", "link"} & {*problem.survive}:
            return None
        if self.scored(solved(free, replace(options, method="k-median", objective="mean"))):
            return self.scored(solved(free, options))
        return None

    def _settled(self, advance: Advance) -> Level:
        level = self._counted(advance)
        return level._replace(plan=self._covering(level.longest).compact(level.plan, level.share))

    def _counted(self, advance: Advance) -> Level:
        self._advance, problem = advance, self._problem
        is_rule = isinstance(problem.coverage, float) and not problem.least_distance
        if self._free and is_rule:
            return self._fewest(self._share, math.inf, None)
        level = self._aimed(advance)
        if self._free:
            fewest = self._fewest(level.share, level.longest, level.plan)
            return fewest._replace(proven=fewest.proven | level.proven)
        return level

    def _aimed(self, advance: Advance) -> Level:
        self._advance, problem = advance, self._problem
        found = self._most()
        assert found.plan is not None
        if problem.coverage == "most":
            proven = found.share >= found.bound - OPTIMAL
            bound = found.share if proven else found.bound
            return Level(found.plan, found.share, math.inf, {"coverage_bound": min(1.0, bound)})
        if problem.least_distance:
            return self._least(found.plan)
        return Level(found.plan, self._share, math.inf, {})

    def _most(self) -> Found:
        """The best found within the cells' own limits. It is an error to miss a share."""
        problem, covering = self._problem, self._unlimited
        found = covering.most(self._servers, self._share)
        if found.plan is None or (problem.coverage is None and not found.reaches(1.0)):
            plan = self._any_plan()
            if self._free:
                self._servers = len(plan.sites)
                plan = covering.most(self._servers, self._share).plan or plan
            found.plan, found.share = plan, covering.reach.share(plan)
        if isinstance(problem.coverage, float) and not found.reaches(self._share):
            raise self._refusal(found)
        return found

    def _any_plan(self) -> Plan:
        """For the rules without the share. If there is none, this says why."""
        run, options, advance = self._run, replace(self._options, max_spread=None), self._advance
        random, backup = np.random.default_rng(options.seed), None
        if is_design(run.problem) and self._free:
            assignment, backup = run.designer(6).fewest(_TRIAL, None, advance)[0][:2]
        elif is_design(run.problem):
            assignment, backup = run.designer(6).compact(_TRIAL, None, advance, self._servers)[:2]
        elif self._free:
            assignment = fewest_servers(run.problem, run.data, options, advance).assignment
        else:
            assignment = k_median_start(run.problem, run.data, 0.0, None, random, advance)
        plan = by_cell(self._problem, assignment, backup)
        if not self._unlimited.is_valid(plan):
            raise NoPlanFoundError(
                "No plan was found that carries the load in every failure, though one may exist. "
                "Raise the capacity, or add servers."
            )
        return plan

    def _least(self, best: Plan) -> Level:
        """Halve the range of distances, then try just below the best until that fails."""
        problem, share, distance = self._problem, self._share, self._problem.distance
        nearest = distance.min(axis=1, where=self._unlimited.reach.within, initial=np.inf)
        low = proven = distance_for(nearest, counted_shares(problem), share)
        middle, last = low if self._free else None, _LAST_STEPS
        while proven < (high := best.distance_reached or 0.0) and last and not time_is_up():
            if close := low >= high * (1 - _CLOSE):
                middle, last = float(np.nextafter(high, 0)), last - 1
            middle = (low + high) / 2 if middle is None else middle
            trial = 1.0 if close else _TRIAL
            found = self._covering(middle).most(self._servers, share, best.sites, trial=trial)
            if found.plan is not None and found.reaches(share):
                best = found.plan
            else:
                low = float(distance.min(where=distance > middle, initial=high))
                proven, last = low if found.rules_out(share) else proven, last * (not close)
            middle = None
        return Level(best, share, best.distance_reached or 0.0, {"distance_bound": proven})

    def _fewest(self, share: float, longest: float, best: Plan | None) -> Level:
        """Try counts from the proven bound upwards in growing steps, then halve the last step."""
        covering, most, advance = self._covering(longest), most_servers(self._data), self._advance
        least = max(server_bound(self._data, advance)[0], 1 + bool(self._problem.survive))
        counts, limit = range(min(least, most), most), self._options.max_spread

        def may_do(servers: int) -> bool:
            return covering.reach.bound(servers, advance)[0] >= share - 2 * SHARE_ROUNDING

        bound = counts.start + bisect_left(counts, True, key=may_do)

        def attempt(servers: int) -> Plan | None:
            nonlocal bound
            found = covering.most(servers, share, trial=_TRIAL)
            bound = max(bound, (servers + 1) * found.rules_out(share))
            if found.plan is None or not found.reaches(share):
                return None
            if limit is None or found.plan.spread <= limit:
                return found.plan
            return plan if (plan := covering.compact(found.plan, share)).spread <= limit else None

        failed, step, known, best = bound - 1, 1, best, None
        while best is None and failed < most and may_do(most):
            if (best := attempt(servers := min(most, failed + step))) is None:
                failed, step = servers, 2 * step
        best = best or known or self._most().plan
        assert best is not None
        failed = min(failed, len(best.sites) - 1)
        while (servers := len(best.sites)) > failed + 1 and not time_is_up():
            plan = attempt(middle := (failed + servers) // 2)
            failed, best = (middle, best) if plan is None else (failed, plan)
        proven = {"server_bound": min(bound, len(best.sites))}
        return Level(best, share, longest, proven)

    def _refusal(self, found: Found) -> MecgeoError:
        problem, within = self._problem, within_text(self._problem)
        servers = "any number of servers" if self._free else counted(self._servers, "server")
        best = (
            f"The best plan found has {share_text(found.share)}. Lower the coverage to that, "
            f"{'allow more sites' if self._free else 'add servers'}, or raise the maximum "
            f"{problem.distance_name}."
        )
        if found.rules_out(self._share):
            return ImpossibleRulesError(
                f"A coverage of {share_text(self._share)} is impossible with {servers}"
                f"{problem.scope}: no plan has more than {share_text(found.bound, math.ceil)} of "
                f"the traffic {within}. {best}"
            )
        return NoPlanFoundError(
            f"No plan with {servers} was found that has {share_text(self._share)} of the traffic "
            f"{within}, though one may exist. {best}"
        )

    @property
    def _share(self) -> float:
        return share if isinstance(share := self._problem.coverage, float) else 1.0

    @cached_property
    def _unlimited(self) -> Covering:
        return self._within(math.inf)

    def _covering(self, longest: float) -> Covering:
        return self._unlimited if longest == math.inf else self._within(longest)

    def _within(self, longest: float) -> Covering:
        reach = Reach(self._problem, self._data, longest)
        return Covering(reach, self._options, lambda _: self._advance(0.0), not self._free)


def as_rule(
    problem: Problem, options: Options, progress: Progress | None, years: Sequence[Problem] = ()
) -> tuple[Problem, Callable[[Bill], Bill]]:
    """For any number of servers: put numbers for "most" and "least", which suit all `years`.

    Also returns what scores a bill's plan as one of the problem that was given.
    """
    if problem.coverage != "most" and not problem.least_distance:
        return problem, lambda found: found
    options = replace(options, fewest=True, max_spread=None)
    aims = [Levels(each, options, progress).aim() for each in years or [problem]]
    level = min(aims, key=lambda each: (each.share, -each.longest))

    def scored(found: Bill) -> Bill:
        plan = _labelled(evaluate(problem, found.plan), found.plan)
        return replace(found, plan=Levels.with_proof(plan, level))

    return at_level(problem, problem.coverage and level.share, level.longest), scored


def _labelled(plan: Plan, like: Plan) -> Plan:
    kept = ("method", "spread_limit", "phases", "server_bound", "price_bound")
    return replace(plan, **{name: getattr(like, name) for name in kept})
