"""Runs phases in turn: times them, reports on them, reuses them and checks the result."""

import math
import time
from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mecgeo.model import Ints, Phase, Plan, Problem, Progress, evaluate, violations
from mecgeo.model.masts import merged
from mecgeo.model.rules import RULES
from mecgeo.solver.cache import PhaseCache, Step, key_of
from mecgeo.solver.compiling import warm_up_designs
from mecgeo.solver.core.arrays import Traffic, problem_data, traffic_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.design.anneal import Design, design_of
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.rules.feasibility import refuse_impossible_rules
from mecgeo.threads import Advance

_DOING = {
    "random": "Assigning cells at random",
    "today": "Scoring the assignment",
    "fewest": "Finding the fewest servers",
    "coverage": "Bringing traffic within the limit",
    "compaction": "Finding the most compact plan",
    "k-median": "Placing servers (k-median)",
    "FM": "Moving cells (Fiduccia-Mattheyses)",
    "Hungarian": "Re-siting servers (Hungarian)",
    "refinement": "Refining the plan",
    "design": "Choosing sites and servers under the rules on failures and links",
}


def by_cell(problem: Problem, assignment: Ints, backup: Ints | None = None) -> Plan:
    """Score a plan that was made for whole masts."""
    masts = slice(None) if problem.masts is None else problem.masts
    return evaluate(problem, assignment[masts], None if backup is None else backup[masts])


class Pipeline:
    """One run of a method on a problem. Its phases see `problem`, in which a mast is one cell."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        progress: Progress | None = None,
        cache: PhaseCache | None = None,
        known: Plan | None = None,
    ) -> None:
        self.given, self.options = problem, options
        self.known = [] if known is None else [self.by_mast(known)]
        # With the fewest servers asked for, any count will do until `record`.
        self.problem = merged(problem.replace(servers=1) if options.fewest else problem)
        sectors = None if problem.masts is None else np.bincount(problem.masts)
        self.data = problem_data(self.problem, sectors)
        if not options.fewest:
            refuse_impossible_rules(self.problem, self.data)
        self._progress = progress or (lambda doing, share: None)
        self._cache = PhaseCache() if cache is None else cache
        self._inputs = {name: getattr(problem, name) for name in RULES} | vars(options)
        self._inputs |= {"periods": len(problem.periods), "servers": self.problem.servers}
        self._inputs["known"] = known and known.assignment
        self._key: tuple[Hashable, ...] = ()
        self._phases: list[Phase] = []

    @cached_property
    def traffic(self) -> Traffic:
        """The mean demand."""
        return traffic_of([self.problem.demand])

    def by_mast(self, plan: Plan) -> Design:
        """A plan for whole masts, as the phases see it."""
        masts = self.given.masts
        first = slice(None) if masts is None else np.unique(masts, return_index=True)[1]
        return design_of(plan, first)

    def designer(self, stream: int) -> Designer:
        """For the rules on failures and links, with random choices of its own for each phase."""
        warm_up_designs(self._progress)
        return Designer(self.problem, self.data, np.random.default_rng([self.options.seed, stream]))

    def phase(
        self, name: str, work: Callable[[Advance], Ints | Design], unread: Collection[str] = ()
    ) -> Plan:
        """Run a phase that makes an assignment, and score it."""
        return self.record(name, *self.step(name, work, unread))

    def step(self, name: str, work: Callable[[Advance], Any], unread: Collection[str]) -> Step:
        """Do some work, unless it was already done after the same steps with the same inputs.

        Every rule and option counts as an input, except those named as `unread`.
        """

        def make() -> Step:
            self._progress(_DOING[name], 0.0)
            began = time.perf_counter()
            result = work(lambda share: self._progress(_DOING[name], share))
            return result, time.perf_counter() - began

        self._key += (name, key_of(self._inputs, unread))
        return self._cache.fetch(self.given, self._key, make)

    def record(self, name: str, found: Ints | Design, seconds: float) -> Plan:
        """Score a phase's result. With the fewest servers asked for, it settles their number."""
        assignment, backup = found[:2] if isinstance(found, Design) else (found, None)
        if self.options.fewest:
            servers = len(np.unique(assignment))
            self.given, self.problem = (
                p.replace(servers=servers) for p in (self.given, self.problem)
            )
        plan = evaluate(self.problem, assignment, backup)
        self._phases.append(Phase(name, plan.cost, plan.spread, seconds))
        return plan

    def finish(self, plan: Plan, method: str, limit: float = math.inf) -> Plan:
        """Give each mast's server to its sectors, and label the plan once the checker passes it."""
        if self.given.masts is not None:
            plan = by_cell(self.given, plan.assignment, plan.backup)
            limit = max(limit, min(plan.spread, limit * (1 + 1e-12)))  # the sums differ by rounding
        if broken := violations(self.given, plan):
            raise AssertionError(f"The {method} method broke a rule. {' '.join(broken)}")
        self._progress("Done", 1.0)
        return replace(plan, method=method, spread_limit=limit, phases=tuple(self._phases))
