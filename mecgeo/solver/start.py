"""The first plan of each method, which already keeps the rules."""

import math
from collections.abc import Callable

import numpy as np

from mecgeo.model import (
    Floats,
    ImpossibleRulesError,
    Ints,
    MecgeoError,
    NoPlanFoundError,
    Problem,
)
from mecgeo.model.rules import in_force
from mecgeo.solver.bounds.spread import spread_bound
from mecgeo.solver.core.arrays import FREE, ProblemData, no_traffic, peak_load, sites_of, spread_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.objective import spread_objective
from mecgeo.solver.paper.kmedian import iterated_k_median, k_median, rounds_for
from mecgeo.solver.rules.decision import decide_rules
from mecgeo.solver.rules.repair import repair
from mecgeo.solver.search.decomposition import optimise
from mecgeo.solver.search.opening import greedy_sites
from mecgeo.solver.search.population import Search
from mecgeo.threads import Advance

_ATTEMPTS = 4
_REWEIGHTINGS = 12
_PRICED_COUNTS = 12
_MOST_FOR_SECOND_START = 30_000_000
"""Cells x candidates. Beyond this, a start that ignores capacity is slow to make and to mend."""


def random_start(problem: Problem, data: ProblemData, random: np.random.Generator) -> Ints:
    """Random sites, and a random one of them for each cell."""
    for rule in in_force(problem):
        if not rule.kept_at_random:
            raise MecgeoError(
                f"The random and fm-hungarian methods cannot keep {rule.title}. "
                "Use k-median, three-phase or refined."
            )
    sites = random_sites(data, problem.servers, random)
    free = random.permutation(np.flatnonzero(data.pinned == FREE))
    unpinned = np.setdiff1d(sites, data.pinned)
    assignment = data.pinned.copy()
    assignment[free] = np.r_[unpinned, random.choice(sites, len(free) - len(unpinned))]
    return assignment


def k_median_start(
    problem: Problem,
    data: ProblemData,
    kappa: float,
    max_spread: float | None,
    random: np.random.Generator,
    advance: Advance,
    assignment: Ints | None = None,
) -> Ints:
    """Phase 1 from random sites, unless an `assignment` is known to keep the rules.

    It tries harder only if it misses a rule or `max_spread`.
    """
    if assignment is None:
        assignment, sites = keeping_rules(data, problem.servers, kappa, random, advance)
    if assignment is None:
        assignment = decide_rules(problem, data, sites, random, advance)
    if max_spread is None or spread_of(data, assignment) <= max_spread:
        return assignment
    assignment = most_compact(data, assignment, 1.0 if data.has_workloads else 3.0, random, advance)
    spread = spread_of(data, assignment)
    if spread <= max_spread:
        return assignment
    advice = f"The lowest found is {spread:.6g}; raise the spread limit above that or add servers."
    if (bound := spread_bound(data, np.unique(assignment))) > max_spread:
        raise ImpossibleRulesError(
            f"A spread of {max_spread:g} is impossible{problem.scope}: no plan goes below "
            f"{bound:.6g}. {advice}"
        )
    raise NoPlanFoundError(
        f"No plan was found with a spread of {max_spread:g} or less, though one may exist. {advice}"
    )


def keeping_rules(
    data: ProblemData,
    servers: int,
    kappa: float,
    random: np.random.Generator,
    advance: Advance,
    cover: Ints | None = None,
    first: Ints | None = None,
) -> tuple[Ints | None, Ints]:
    """An assignment that keeps the rules, if the heuristics find one, and the last sites tried.

    The last attempts start from `cover`, sites that are known to reach every cell.
    With `first` sites, there are only two attempts, which both start from those.
    """
    for attempt in range(_ATTEMPTS if first is None else 2):
        sites = random_sites(data, servers, random, cover if attempt and first is None else first)
        sites = k_median(data, sites, kappa, advance)
        if attempt:
            sites = iterated_k_median(data, sites, rounds_for(data, servers, 0.5), random, advance)
        assignment = repair(data, sites, random)
        if assignment is not None and data.has_workloads:
            assignment = _within_loads(data, assignment, attempt, random, advance)
        if assignment is not None:
            break
    return assignment, sites


def priced_starts(
    data: ProblemData,
    hardware: Floats,
    most: int,
    price: Callable[[Ints], float] | None,
    random: np.random.Generator,
    advance: Advance,
) -> list[Ints]:
    """Plans with as many servers as seem to pay, then with more and fewer. Loads may be amiss.

    Where crossing traffic is paid for, distance says little of the number. It is then chosen by
    the whole `price` of a few plans, and with pair traffic many more are tried.
    """
    filling = 1 / np.median(data.capacity).clip(1e-3) if price and not data.has_workloads else 0
    order, paying = greedy_sites(data, hardware, most, int(filling))
    holding = np.searchsorted(np.cumsum(data.max_load[order]), peak_load(data)) + 1
    least = max(holding, data.required.sum())
    if price:
        ladder = np.geomspace(min(least, len(order)), len(order), _PRICED_COUNTS).round()
        plans = (repair(data, order[:count], random) for count in {paying, *ladder.astype(int)})
        if kept := [plan for plan in plans if plan is not None]:
            paying = len(sites_of(min(kept, key=price)))
    factors = 1.35 ** np.arange(-8, 16) if filling else np.array([1.1, 0.85, 1.3, 0.6, 2])
    counts = np.r_[paying, np.ceil(paying * factors), paying + 1].astype(int)
    peaks, starts = data.workload[:-1].max(axis=1, initial=0), list[Ints | None]()
    for count in dict.fromkeys(counts.clip(least, len(order))):
        starts.append(repair(data, order[:count], random))
        if len(starts) <= 4:
            sites = k_median(data, order[:count], 1e-3, advance)
            starts.append(found := repair(data, sites, random))
            loads = 0 if found is None else np.bincount(found, peaks, len(data.allowed))
            if found is not None and np.maximum(loads - data.max_load, 0).sum() > peaks.sum() / 20:
                starts.append(_where_load_is(data, found, random, advance))
    return [start for start in starts if start is not None]


def most_compact(
    data: ProblemData,
    assignment: Ints,
    effort: float,
    random: np.random.Generator,
    advance: Advance,
) -> Ints:
    """Look for a lower spread than k-median's local optimum; never return a higher one."""
    if not spread_of(data, assignment):
        return assignment
    sites = np.unique(assignment)
    rounds = rounds_for(data, len(sites), effort * (BRIEF if data.has_workloads else 1))
    tell = (lambda _: advance(0.0)) if data.has_workloads else advance
    found = None
    if not data.has_workloads or data.distance.size <= _MOST_FOR_SECOND_START:
        found = repair(data, iterated_k_median(data, sites, rounds, random, tell), random)
    if data.has_workloads:
        starts = [assignment] if found is None else [assignment, found]
        return optimise(
            _spread_search(data, starts[-1]), starts, effort, random, advance
        ).assignment
    if found is None or spread_of(data, found) >= spread_of(data, assignment):
        return assignment
    return found


def random_sites(
    data: ProblemData, servers: int, random: np.random.Generator, given: Ints | None = None
) -> Ints:
    """The required sites, the `given` ones if they fit, and random ones for the other servers."""
    taken = np.flatnonzero(data.required)
    if given is not None and len(more := np.union1d(taken, given)) <= servers:
        taken = more
    optional = np.setdiff1d(np.flatnonzero(data.allowed), taken)
    return np.r_[taken, random.choice(optional, servers - len(taken), replace=False)].astype(
        np.int64
    )


def _spread_search(data: ProblemData, assignment: Ints) -> Search:
    least = float(data.weights @ data.distance[:, sites_of(assignment)].min(axis=1))
    return Search(data, no_traffic(len(assignment)), spread_objective(len(assignment)), least)


def _within_loads(
    data: ProblemData, nearest: Ints, attempt: int, random: np.random.Generator, advance: Advance
) -> Ints | None:
    """Bring every load within its limits by annealing, which gets longer with each attempt."""
    search = _spread_search(data, nearest)
    (plan,) = search.founders([nearest])
    if plan.violation:
        start = _where_load_is(data, nearest, random, advance)
        plan = search.annealed(plan, start, 24 * (1 + attempt), random, advance)
    if plan.violation and attempt:
        plan = optimise(search, [plan.assignment], 0.02 * attempt, random, advance)
        (plan,) = search.founders([plan.assignment])
    return None if plan.violation else plan.assignment


def _where_load_is(
    data: ProblemData, assignment: Ints, random: np.random.Generator, advance: Advance
) -> Ints:
    """Draw servers to overloaded areas: raise their cells' weights, and run k-median again.

    k-median gives a city fewer servers than its load needs, and annealing moves none that far.
    """
    best, lowest, boost = assignment, math.inf, np.ones(len(assignment))
    for _ in range(_REWEIGHTINGS):
        loads = np.zeros((len(data.allowed), data.workload.shape[1]))
        np.add.at(loads, assignment, data.workload[:-1])
        peak, room = loads.max(axis=1), data.max_load
        if (excess := float(np.maximum(peak - room, 0).sum() / peak.sum())) < lowest:
            best, lowest = assignment, excess
        if excess < 0.02:
            break
        boost = np.maximum(1, boost * np.clip(peak / (room + 1e-300), 0.7, 3)[assignment])
        weights = (data.weights + 1e-3 * data.weights.mean()) * boost
        weights /= weights.sum()
        weights.flags.writeable = False
        sites = k_median(data._replace(weights=weights), sites_of(assignment), 1e-3, advance)
        if (found := repair(data, sites, random)) is None:
            break
        assignment = found
    return best
