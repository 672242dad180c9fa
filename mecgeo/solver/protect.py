"""Backups for an assignment that stays as it is."""

import math
from typing import Any

import numpy as np

from mecgeo.model import Ints, Plan, Prices, Problem, Progress, evaluate, violations
from mecgeo.model.coverage import held
from mecgeo.model.failures import covered
from mecgeo.model.hardware import mixes_for
from mecgeo.model.masts import merged
from mecgeo.model.numbers import frozen
from mecgeo.model.score import checked_plan
from mecgeo.solver.compiling import warm_up_designs
from mecgeo.solver.core.arrays import problem_data, sites_of
from mecgeo.solver.core.budget import runs_for
from mecgeo.solver.core.price_arrays import price_arrays_of, unpriced
from mecgeo.solver.design.anneal import Design
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.pipeline import by_cell


def completed(problem: Problem, plan: Plan | None, prices: Prices | None = None) -> list[Plan]:
    """A program's plan for whole masts, by cell and with backups, if the checker passes it."""
    if plan is None:
        return []
    found = protect(problem, by_cell(problem, plan.assignment, plan.backup), prices)
    return [] if violations(problem.replace(servers=len(found.sites)), found) else [found]


def protect(
    problem: Problem,
    assignment: Any,
    prices: Prices | None = None,
    *,
    progress: Progress | None = None,
) -> Plan:
    """Score an assignment with the best backups found for it, among its own sites.

    They overload the servers least, then need the cheapest hardware, and then are near. A `Plan`'s
    own backups are the start. A cell that no site can protect keeps its server as its backup, so
    the plan may break the rule on failures. Without that rule, this is `evaluate`.
    """
    assignment, backup = checked_plan(problem, assignment)
    if not problem.survive:
        return evaluate(problem, assignment)
    if problem.coverage is not None:
        return _within_share(problem, assignment, backup, prices, progress)
    sites, group = sites_of(assignment), np.arange(problem.cells)
    loose = problem.replace(
        servers=1, pinned=None, fixed_sites=None, forbidden_sites=None, contiguous=None, min_load=0
    )
    if problem.masts is not None:  # A mast that is split has a backup for each part.
        loose = loose.replace(masts=(problem.masts * problem.candidates + assignment).tolist())
        group = group if loose.masts is None else loose.masts
    first: Ints = np.unique(group, return_index=True)[1]
    whole = merged(loose.replace(link_limits=False, forbidden_sites=problem.forbidden_sites))
    data, own = problem_data(whole), np.arange(problem.candidates) == sites[:, None]
    usable = data.usable._replace(table=frozen(own), row=np.searchsorted(sites, assignment[first]))
    data = data._replace(usable=usable, allowed=own.any(axis=0))
    warm_up_designs(progress)
    designer = Designer(whole, data, random := np.random.default_rng(0))
    priced = unpriced(data, spread=1)
    if prices is not None and data.has_workloads:
        priced = price_arrays_of(whole, prices, mixes_for(problem, prices))._replace(crossing=0.0)
    search = designer.search(priced, (len(sites), len(sites)))
    start = Design(assignment[first], (assignment if backup is None else backup)[first], math.inf)
    stages = max(20, int(runs_for("backups", len(first), 1, 1.0))) * data.has_workloads
    found = search.tidied(search.annealed(start, random, stages=stages, hot=1.0), random)
    return evaluate(problem, assignment, found.backup[group])


def _within_share(
    problem: Problem,
    assignment: Ints,
    backup: Ints | None,
    prices: Prices | None,
    progress: Progress | None,
) -> Plan:
    """Cover as many cells as can be, and then give the others a backup by any route."""
    cells = covered(problem, assignment, None)
    for _ in range(2):
        start = evaluate(problem, assignment, backup)
        backup = protect(held(problem, cells), start, prices, progress=progress).backup
        cells = covered(problem, assignment, backup)
    return evaluate(problem, assignment, backup)
