"""How a search spends its effort: on the whole plan, and with many servers on a few at a time.

A run on many servers gains in one place and loses in another. So neighbouring servers and their
cells are cut out as a subproblem, which the same search then solves.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import FREE, distances_of, part_of, sites_of, spread_of
from mecgeo.solver.core.budget import GENERATION, Budget
from mecgeo.solver.core.objective import combined_costs, moves_of, objective_within
from mecgeo.solver.core.solution import solution_of
from mecgeo.solver.search.population import Individual, Search
from mecgeo.threads import Advance, ThreadPool, in_turn

_MANY = 12
"""With workloads, more servers than this are many. Pair traffic gains too little from subproblems
for the time that they take, and has them only where the whole plan would not fit in memory."""
_SITES_A_SERVER = 40
MOST_LINKS = 50_000_000
"""Servers x cells x periods: above this, no search over the periods holds the whole plan.
Each thread holds a table of that size, so near it fewer threads run."""


def optimise(
    search: Search,
    starts: Sequence[Ints],
    effort: float,
    random: np.random.Generator,
    advance: Advance,
    costs: Floats | None = None,
) -> Individual:
    """Return the best plan found. `costs` are those of the first start, by period."""
    cells, servers = len(starts[0]), len(sites_of(starts[0]))
    work, budget = search.work(servers), search.budget_for(servers, effort)
    links = servers * cells * max(1, search.traffic.periods)
    with ThreadPool(int(np.clip(4 * MOST_LINKS // links, 1, 8))) as pool:
        if costs is not None and len(costs) > 1 and links > MOST_LINKS:
            cost, spread = (
                combined_costs(search.objective, costs),
                spread_of(search.data, starts[0]),
            )
            best = Individual(starts[0], 0.0, cost, costs, spread, 0.0)
        elif servers <= _MANY or not search.data.has_workloads:
            return search.run(search.founders(starts), budget, effort, random, pool.run, advance)
        elif budget.allowed < GENERATION and not search.data.distance_price:
            best = min(search.founders(starts), key=search.rank)
        else:
            share, founders = search.parts.whole, search.founders(starts)
            first = replace(budget, allowed=share * budget.allowed)
            best = search.run(
                founders, first, effort, random, pool.run, lambda done: advance(share * done)
            )
            budget.spent = share * budget.allowed
        # One run on each of enough subproblems to cover the plan is worth this many whole ones.
        size = min(servers, sum(search.parts.sizes) // 2)
        cover = search.work(size, size / servers) / work
        if search.data.has_workloads:  # However large the plan, each cell gets a generation's runs.
            budget.allowed = max(budget.allowed, budget.spent + effort * GENERATION * cover)
        depth = (budget.allowed - budget.spent) / (3 * search.parts.runs * cover)
        depth, seeds = float(np.clip(depth, 0.25, max(1.0, effort**0.3))), np.zeros(0, np.int64)
        budget.spend(0, search.rank(best), met=search.meets_bound(best))
        while not budget.is_over():
            if len(seeds) < GENERATION:
                seeds = np.append(seeds, _one_cell_each(best.assignment, random))
            tasks = [
                partial(_solve_around, search, best, int(cell), depth, stream)
                for cell, stream in zip(seeds[:GENERATION], random.spawn(GENERATION), strict=True)
            ]
            found, spent = zip(*pool.run(tasks, budget.telling(advance)), strict=True)
            best, seeds = _merged(search, best, list(found)), seeds[GENERATION:]
            budget.spend(sum(spent) / work, search.rank(best), met=search.meets_bound(best))
    return best


def _one_cell_each(assignment: Ints, random: np.random.Generator) -> Ints:
    cells = random.permutation(len(assignment))
    return np.resize(
        cells[np.sort(np.unique(assignment[cells], return_index=True)[1])],
        max(GENERATION, len(sites_of(assignment))),
    )


def _solve_around(
    search: Search,
    plan: Individual,
    cell: int,
    effort: float,
    random: np.random.Generator,
    advance: Advance,
) -> tuple[Individual, float]:
    """Search the servers around a cell. Return the whole plan as that leaves it, and the work."""
    data, assignment = search.data, plan.assignment
    size = min(int(random.integers(*search.parts.sizes)), len(sites_of(assignment)) * 2 // 3 + 1)
    own = _neighbours(search, assignment, cell, size, random)
    cells = np.flatnonzero(np.isin(assignment, own))
    sites = np.union1d(own, _vacant_sites(search, assignment, cells, _SITES_A_SERVER * len(own)))
    inner, traffic = part_of(data, search.traffic, cells, sites)
    start = np.searchsorted(sites, assignment[cells])
    index = np.full(len(data.allowed) + 1, FREE)
    index[sites] = np.arange(len(sites))
    spread, whole = spread_of(inner, start), search.objective
    share = whole.share * (inner.weights.sum() / data.weights.sum()) or whole.share
    slack = whole.strict_limit - plan.spread
    spare_moves = whole.max_moves - moves_of(data, whole, assignment)
    solution = solution_of(inner, traffic, start)
    objective = objective_within(
        whole._replace(baseline=index[whole.baseline[cells]], share=share),
        inner, solution, plan.costs,
        spread + (slack if slack < 0 else slack * min(1.0, 2 * share)), spare_moves,
    )  # fmt: skip
    least = float(inner.weights @ inner.distance[:, np.unique(start)].min(axis=1))
    parts = {"data": inner, "traffic": traffic, "objective": objective, "least": least}
    outside = plan.money - search.within(cells, sites, 0.0, **parts).money(solution)
    local = search.within(cells, sites, outside, **parts)
    (before,) = founders = local.founders([start], plan.multiplier)
    runs = search.parts.runs * effort
    found = local.run(founders, Budget(runs), effort, random, in_turn, advance)
    changed = assignment.copy()
    changed[cells] = sites[found.assignment]
    after = replace(
        found,
        assignment=changed,
        violation=max(0.0, plan.violation + found.violation - before.violation),
        spread=plan.spread + found.spread - spread,
        cost=found.cost + outside,
        money=found.money + outside,
    )
    return after, runs * local.work(len(own)) + len(cells) * len(data.allowed) / 2


def _neighbours(
    search: Search, assignment: Ints, cell: int, count: int, random: np.random.Generator
) -> Ints:
    """The sites of a cell's server and of those nearest to it, or else most linked to them."""
    sites, traffic = sites_of(assignment), search.traffic
    if search.data.longest or not traffic.periods:
        distance = search.data.distance[cell, sites] * random.uniform(1, 1.3, len(sites))
        distance[sites == assignment[cell]] = -1
        return sites[np.argsort(distance, kind="stable")[:count]]
    origin = np.repeat(assignment, np.diff(traffic.start))
    partner, chosen = assignment[traffic.column // traffic.periods], [assignment[cell]]
    linked = np.zeros(len(search.data.allowed))
    while len(chosen) < min(count, len(sites)):
        linked += np.bincount(partner, traffic.amount * (origin == chosen[-1]), len(linked))
        linked[chosen] = -np.inf
        chosen.append(sites[((linked[sites] + 1e-9) * random.uniform(0.1, 1, len(sites))).argmax()])
    return np.array(chosen)


def _vacant_sites(search: Search, assignment: Ints, cells: Ints, most: int) -> Ints:
    """The allowed sites without a server that would shorten some cells' distances the most."""
    data = search.data
    vacant = data.allowed.copy()
    vacant[assignment] = False
    nearer = distances_of(data, assignment)[cells, None] - data.distance[cells]
    gain = (data.weights[cells] + 1e-12) @ np.maximum(nearer, 0.0, out=nearer) * vacant
    return np.argsort(-gain, kind="stable")[: min(most, np.count_nonzero(gain))]


def _merged(search: Search, plan: Individual, results: list[Individual]) -> Individual:
    """Apply the results, best first, that still gain and whose servers no better one changed."""
    best, touched = plan, np.zeros(len(search.data.allowed), bool)
    for result in sorted(results, key=search.rank):
        moved = result.assignment != plan.assignment
        sites = np.append(plan.assignment[moved], result.assignment[moved])
        if not len(sites) or touched[sites].any():
            continue
        assignment, costs = (
            np.where(moved, result.assignment, best.assignment),
            best.costs + result.costs - plan.costs,
        )
        violation = best.violation + result.violation - plan.violation
        money = best.money + result.money - plan.money
        trial = replace(
            best,
            assignment=assignment,
            violation=violation if violation > 1e-9 * plan.violation else 0.0,
            cost=combined_costs(search.objective, costs) + money,
            money=money,
            costs=costs,
            spread=spread_of(search.data, assignment),
        )
        allowed = moves_of(search.data, search.objective, assignment) <= search.objective.max_moves
        if allowed and search.rank(trial) <= search.rank(best):
            best, touched[sites] = trial, True
    return best
