"""The most coverage for each number of servers."""

import math
from contextlib import suppress

import numpy as np

from mecgeo.model import ImpossibleRulesError, NoPlanFoundError, Plan, Problem, Progress, counted
from mecgeo.solver.core.options import Options
from mecgeo.solver.coverage.levels import Levels
from mecgeo.threads import time_is_up

_COUNTS = 10


def coverage_curve(problem: Problem, seed: int, progress: Progress | None) -> list[Plan]:
    """For up to ten counts, from what the load needs to the fewest that cover all that can be.

    Each plan has its `coverage_bound`. No time is spent on making it compact.
    """
    last = Levels(problem, Options(seed=seed, fewest=True), progress).level(compact=False)
    least, most = max(1 + bool(problem.survive), len(problem.required_sites)), len(last.plan.sites)
    if problem.workload is not None:
        least = max(least, math.ceil(problem.workload.sum(axis=1).max() / problem.max_load.max()))
    counts = np.unique(np.linspace(min(least, most), most, _COUNTS).round().astype(int))[:-1]
    levels, doing = [], ("", 0.0)
    for index, count in enumerate(counts.tolist()):
        if time_is_up():
            break
        doing = f"Finding the most coverage with {counted(count, 'server')}", index / len(counts)
        tell = progress and (lambda *_: progress(*doing))  # noqa: B023
        with suppress(ImpossibleRulesError, NoPlanFoundError):
            levels.append(Levels(problem.replace(servers=count), Options(seed=seed), tell).aim())
    return [Levels.with_proof(each.plan, each) for each in (*levels, last)]
