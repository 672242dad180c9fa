"""Improving today's assignment under a service level, by improving it in narrower problems."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mecgeo.model import (
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    Plan,
    Problem,
    Progress,
    counted,
    evaluate,
    violations,
)
from mecgeo.model.coverage import SHARE_ROUNDING, held, share_text
from mecgeo.model.types import Flags
from mecgeo.solver.core.faults import Faults
from mecgeo.solver.core.options import Options
from mecgeo.solver.coverage.levels import Levels
from mecgeo.solver.coverage.reach import Reach
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.programs.repairs import fewest_moves
from mecgeo.threads import time_is_up

_HALVINGS = 5


class Improving:
    """`improved` improves `today` in a problem without a level, within the moves and the spread."""

    def __init__(
        self,
        problem: Problem,
        today: Plan,
        options: Options,
        improved: Callable[[Problem], Plan],
        progress: Progress | None,
    ) -> None:
        self._problem, self._today, self._improved = problem, today, improved
        self._levels = Levels(problem, replace(options, max_spread=None), progress)
        self._run, self._least_moves = Pipeline(problem, options), 0.0
        self._advance = lambda share: progress and progress("Mending broken rules", share)

    def best(self, moves: int) -> Plan:
        """Keep the share. For "most" and "least", come as near the best as the moves allow."""
        problem, today = self._problem, self._today
        if isinstance(problem.coverage, float) and not problem.least_distance:
            if plan := self._keeping(problem.coverage, math.inf):
                return plan
            raise self._refusal(moves)
        level = self._levels.level()
        aim = np.array([level.share, level.longest if problem.least_distance else 0])
        now = np.array([today.coverage, 0] if problem.coverage == "most" else aim)
        now[1] = min(today.distance_reached or 0, self._run.data.longest)
        best, low, high = None, 0.0, 1.0
        for step in range(_HALVINGS):
            way = (low + high) / 2 if step else 1.0
            share, longest = aim + (1 - way) * (now - aim)
            plan = self._keeping(share, longest if problem.least_distance else math.inf, level.plan)
            best, low, high = (plan, way, high) if plan else (best, low, way)
            if low == 1 or time_is_up():
                break
        best = best or self._keeping(now[0], now[1] if problem.least_distance else math.inf)
        if best is None:
            raise self._refusal(moves)
        return self._levels.with_proof(best, level)

    def _keeping(self, share: float, longest: float, fresh: Plan | None = None) -> Plan | None:
        for cells in self._choices(Reach(self._problem, self._run.data, longest), share, fresh):
            try:
                if plan := self._levels.scored(self._improved(held(self._problem, cells, longest))):
                    return plan
            except (ImpossibleRulesError, NoPlanFoundError):
                continue
        return None

    def _choices(self, reach: Reach, share: float, fresh: Plan | None) -> Iterator[Flags]:
        """The cells to hold: like today's, like those of the fewest moves, and a fresh plan's."""
        if self._problem.coverage is None:
            yield np.ones(self._problem.cells, bool)
            return
        today, run = self._today, self._run
        cells, can = reach.covered(today), reach.in_reach(today.sites)
        busiest = np.lexsort((-reach.traffic, ~can, ~cells))
        count = np.searchsorted(np.cumsum(reach.traffic[busiest]), share - SHARE_ROUNDING / 2) + 1
        if count > cells.sum() and can[busiest[:count]].all():
            yield np.isin(reach.mast, reach.mast[busiest[:count]]) & can
        yield reach.to_hold(today, share)
        if fresh is None:
            faults = Faults(self._problem, today.assignment)
            mended, self._least_moves = fewest_moves(
                faults, run.problem, run.data, None, self._advance
            )
            if mended is not None:
                yield reach.to_hold(evaluate(self._problem, mended), share)
        yield reach.to_hold(fresh or self._levels.level().plan, share)

    def _refusal(self, budget: int) -> MecgeoError:
        problem, moves = self._problem, counted(budget, "move")
        broken = " ".join(violations(problem, self._today))
        share = problem.coverage
        lower = (
            f", or lower the coverage from {share_text(share)}" if isinstance(share, float) else ""
        )
        error: MecgeoError = NoPlanFoundError(
            f"No plan was found that keeps the rules within {moves} and the limit on spread, "
            f"though one may exist. Allow more moves or extra distance (ε){lower}."
        )
        if budget < self._least_moves < math.inf:
            error = ImpossibleRulesError(
                f"That is impossible to mend in {moves}{problem.scope}: it takes at least "
                f"{self._least_moves:,.0f}. Allow more moves{lower}."
            )
        if broken:
            error.args = (f"Today's assignment breaks the rules. {broken} {error}",)
            error.plan = replace(self._today, method="refined")
        return error
