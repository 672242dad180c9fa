"""The one scorer. Every figure that a user sees comes from here."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from mecgeo.model.coverage import at_level, counted_shares, distance_for, has_level
from mecgeo.model.errors import MecgeoError
from mecgeo.model.failures import covered, failure_loads
from mecgeo.model.numbers import float_array, frozen
from mecgeo.model.plan import Plan, overloads
from mecgeo.model.problem import COST_DECIMALS, Problem
from mecgeo.model.types import Floats, Ints
from mecgeo.model.usable import usable_pairs


def evaluate(problem: Problem, assignment: Any, backup: Any = None) -> Plan:
    """Score an assignment that gives each cell a candidate index.

    Any assignment is scored, whatever its number of servers and whether or not it keeps the rules.
    It raises `MecgeoError` for a wrong length, or an entry that is no candidate index.
    Spread is infinite if a cell has no route to its site. Under a rule on failures, `backup` gives
    each cell a second candidate. A `Plan` may stand for both arguments.

    >>> problem = Problem([[1, 2], [2, 1]], [[0, 1], [1, 0]], servers=2, capacity=0.4)
    >>> plan = evaluate(problem, [0, 1])
    >>> plan.cost, plan.spread
    (0.5, 0.0)
    """
    assignment, backup = checked_plan(problem, assignment, backup)
    sites, server_of = np.unique(assignment, return_inverse=True)
    capacities = problem.capacity[sites]
    if problem.workload is None:
        split = [_loads_and_cut(period, server_of, len(sites)) for period in problem.periods]
        loads, cut = np.array([each for each, _ in split]), np.array([each for _, each in split])
    else:
        loads = np.array([np.bincount(server_of, period) for period in problem.workload])
        cut = np.full(len(loads), _loads_and_cut(problem.demand, server_of, len(sites))[1])
    overload, shares = overloads(loads, capacities).sum(axis=1), problem.period_weights
    costs = cut + overload if problem.workload is None else cut
    reach = problem.distance[np.arange(problem.cells), assignment]
    spread = math.inf if np.isinf(reach).any() else float((problem.weights * reach).sum())
    room = problem.derived(servers=len(sites)).room
    highest = None
    if backup is not None and problem.workload is not None:
        highest = frozen(failure_loads(problem, assignment, backup)[sites])
    return Plan(
        assignment=frozen(assignment),
        sites=frozen(sites),
        loads=frozen(shares @ loads),
        capacities=frozen(capacities),
        cost=round(float(shares @ costs), COST_DECIMALS),
        cross_server=float(shares @ cut),
        overload=float(shares @ overload),
        cost_floor=problem.floor_with(max(room, capacities.sum() * (1 - 1e-12))),
        spread=spread,
        mean_distance=spread / float(problem.weights.sum()),
        period_loads=frozen(loads),
        period_costs=frozen(np.round(costs, COST_DECIMALS)),
        workloads=problem.workload is not None,
        backup=None if backup is None else frozen(backup),
        failure_loads=highest,
        unweighted_distance=unweighted_distance(problem, assignment),
        **_service_level(problem, assignment, backup),
    )


def _service_level(problem: Problem, assignment: Ints, backup: Ints | None) -> dict[str, Any]:
    if not has_level(problem):
        return {}
    within, traffic = covered(problem, assignment, backup), counted_shares(problem)
    longest = None
    if problem.least_distance:
        reach = problem.distance[np.arange(problem.cells), assignment]
        longest = float(reach.max())
        if isinstance(share := problem.coverage, float):
            longest = distance_for(np.where(within, reach, np.inf), traffic, share)
        within &= reach <= longest
    share = 1.0 if not traffic[~within].any() else float(traffic[within].sum())
    return {"covered": frozen(within), "coverage": share, "distance_reached": longest}


def score(problem: Problem, sites: Any) -> Plan:
    """Score a plain list of chosen sites, as candidate indices. Each cell takes the nearest.

    That is the nearest which the cell may use by its pin, its distance limit and the forbidden
    sites, or else the nearest of all. Capacity is not looked at, so the plan may break rules. A
    site that no cell takes is not in the plan. An empty list, or an entry that is no candidate
    index, raises `MecgeoError`.

    >>> problem = Problem.from_workload([1, 1, 6], [[0, 5, 9], [2, 3, 7], [9, 4, 1]], servers=2)
    >>> plan = score(problem, [0, 2])
    >>> plan.assignment.tolist(), plan.load_std, plan.unweighted_distance
    ([0, 0, 2], 2.0, 1.0)
    """
    values = float_array("sites", sites)
    if values.ndim != 1 or not len(values):
        raise MecgeoError("sites must be a list of one or more candidate indices, such as [0, 4].")
    chosen = np.unique(_indices(problem, values, "sites"))
    cells = np.arange(problem.cells)
    masts = cells if problem.masts is None else np.unique(problem.masts, return_inverse=True)[1]
    whole = sparse.csr_array((np.ones(len(cells)), (masts, cells)))
    barred = whole @ ~usable_pairs(problem).at(cells[:, None], chosen)
    nearest = np.lexsort((whole @ problem.distance[:, chosen], barred))[:, 0]
    return evaluate(problem, chosen[nearest[masts]])


def unweighted_distance(problem: Problem, assignment: Ints) -> float:
    """The mean distance from a cell to its site, whatever the cell's traffic."""
    return float(problem.distance[np.arange(problem.cells), assignment].mean())


def at_level_of(problem: Problem, plan: Plan) -> Problem:
    """In place of "most" and "least", the rule that a plan must do as well as this one."""
    if problem.coverage != "most" and not problem.least_distance:
        return problem
    plan = evaluate(problem, plan)
    share = plan.coverage if problem.coverage == "most" else problem.coverage
    longest = math.inf if plan.distance_reached is None else plan.distance_reached
    return at_level(problem, share, longest)


def checked_plan(problem: Problem, assignment: Any, backup: Any = None) -> tuple[Ints, Ints | None]:
    """The servers and backups of a `Plan`, or as given. Only a rule on failures has backups."""
    if isinstance(assignment, Plan):
        assignment, backup = assignment.assignment, assignment.backup if backup is None else backup
    if backup is None or not problem.survive:
        return checked_assignment(problem, assignment), None
    return checked_assignment(problem, assignment), checked_assignment(problem, backup, "backup")


def checked_assignment(problem: Problem, assignment: Any, name: str = "assignment") -> Ints:
    """Return a copy of `assignment` as integers, or say what is wrong with it."""
    values = float_array(
        name, assignment.assignment if isinstance(assignment, Plan) else assignment
    )
    if values.shape != (problem.cells,):
        raise MecgeoError(
            f"{name} must give one candidate index for each of the {problem.cells:,} cells, "
            f"but its shape is {values.shape}."
        )
    return _indices(problem, values, name)


def _indices(problem: Problem, values: Floats, name: str) -> Ints:
    valid = (values >= 0) & (values < problem.candidates) & (values == np.floor(values))
    if not valid.all():
        at = int(np.argmin(valid))
        raise MecgeoError(
            f"{name}[{at}] is {values[at]:g}, but a candidate index is a whole number "
            f"from 0 to {problem.candidates - 1}."
        )
    return values.astype(np.int64)


def _loads_and_cut(demand: sparse.csr_array, server_of: Ints, servers: int) -> tuple[Floats, float]:
    """Return each server's load and the traffic between servers. A stored pair counts half."""
    label = server_of.astype(np.min_scalar_type(servers))
    local = np.repeat(label, np.diff(demand.indptr)) == label.take(demand.indices)
    kept = demand.data * local
    rows = sparse.csr_array((kept, demand.indices, demand.indptr), shape=demand.shape)
    loads = np.bincount(server_of, rows.sum(axis=1) + demand.diagonal(), servers) / 2
    return loads, max(0.0, float(demand.data.sum() - kept.sum()) / 2)
