"""k-median's plan before anything is compiled, by running its kernels as plain Python."""

from types import FunctionType
from typing import Any

import numpy as np

from mecgeo.model import Ints, Plan, Problem
from mecgeo.model.coverage import has_level
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.paper import kmedian
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.start import random_sites
from mecgeo.threads import Advance

_MOST_DISTANCES = 64_000
"""Beyond this many cells times sites, compiling k-median is the quicker way to its plan."""


def first_plan(problem: Problem, kappa: float, seed: int) -> Plan | None:
    """What `solve` gives with "k-median", or None if that takes more than one small descent."""
    if problem.distance.size > _MOST_DISTANCES or is_design(problem) or has_level(problem):
        return None
    run = Pipeline(problem, Options("k-median", kappa, seed=seed))
    if run.data.has_workloads:
        return None

    def descend(advance: Advance) -> Ints | None:
        random = np.random.default_rng(seed)
        sites = random_sites(run.data, problem.servers, random)
        return repair(run.data, _plain_k_median()(run.data, sites, kappa, advance), random)

    assignment, seconds = run.step("k-median", descend, ())
    if assignment is None:
        return None
    return run.finish(run.record("k-median", assignment, seconds), "k-median")


def _plain_k_median() -> Any:
    """Copy the module's functions into a namespace where they call each other uncompiled."""
    names = dict(vars(kmedian))
    for name, value in vars(kmedian).items():
        plain = getattr(value, "py_func", value)
        if isinstance(plain, FunctionType) and plain.__module__ == kmedian.__name__:
            names[name] = FunctionType(plain.__code__, names, name, plain.__defaults__)
    return names["k_median"]
