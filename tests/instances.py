"""Small problems, and the paper's equations written out naively, to judge the package by."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist

from mecgeo.model import Problem


def scattered(seed, cells=8, candidates=5, servers=3, capacity=0.2, density=0.6, **rules):
    """Random points, with demand that falls with distance and is missing for some pairs."""
    random = np.random.default_rng(seed)
    points = random.random((cells, 2))
    upper = np.triu(random.random((cells, cells)) * (random.random((cells, cells)) < density))
    upper[0, 0] += 0.1
    upper /= 0.1 + cdist(points, points)
    distance = cdist(points, random.random((candidates, 2)))
    return Problem(upper + np.triu(upper, 1).T, distance, servers, capacity, **rules)


def grid(rows, columns, seed=0):
    """Demand, distance and adjacency of a grid whose cells are also the candidates."""
    points = np.array(list(itertools.product(range(rows), range(columns))), float)
    distance = cdist(points, points)
    mass = np.random.default_rng(seed).lognormal(size=len(points))
    return np.outer(mass, mass) / (1 + distance) ** 2, distance, distance == 1


def loaded(seed, cells=6, candidates=4, servers=2, periods=1, handovers=True, fill=0.85):
    """Random points with workloads, and perhaps handovers."""
    pairs = scattered(seed, cells, candidates, servers)
    workload = np.random.default_rng(seed).integers(1, 30, (periods, cells))
    capacity = workload.sum(axis=1).max() / servers / fill
    crossing = pairs.demand if handovers else None
    return Problem.from_workload(workload, pairs.distance, servers, capacity, crossing)


def with_workload_rules(seed):
    """Six cells with workloads, and each rule set some of the time."""
    random = np.random.default_rng([seed, 1])
    free = loaded(
        seed, servers=2 + seed % 2, periods=1 + seed % 3, handovers=seed % 4 > 0, fill=0.7
    )
    rules = {
        "capacity": free.capacity * random.uniform(0.6, 1.4, 4),
        "headroom": 0.1,
        "min_load": free.capacity[0] * 0.3,
        "masts": random.integers(6, size=6),
        "fixed_sites": [random.integers(4)],
        "forbidden_sites": [random.integers(4)],
        "pinned": {0: random.integers(4)},
        "max_distance": 0.75,
        "contiguous": grid(2, 3)[2],
    }
    chosen = {name: rule for name, rule in rules.items() if random.random() < 0.3}
    distance = np.where(random.random((6, 4)) < 0.15 * (seed % 5 == 0), np.inf, free.distance)
    given = {"servers": free.servers, "capacity": free.capacity, "handovers": free.demand}
    return Problem.from_workload(free.workload, distance, **given | chosen)


def naive_figures(problem, assignment):
    """Cost by equation 2 and spread by equation 5."""
    w = problem.demand.toarray()
    pairs = list(itertools.combinations_with_replacement(range(len(w)), 2))
    cost = sum(w[i, j] for i, j in pairs if assignment[i] != assignment[j])
    for site in set(assignment):
        load = sum(w[i, j] for i, j in pairs if assignment[i] == assignment[j] == site)
        cost += max(0, load - problem.capacity[site])
    return cost, sum(w[i].sum() * problem.distance[i, site] for i, site in enumerate(assignment))


def every_assignment(problem):
    """All assignments with exactly k servers, as rows."""
    rows = np.array(list(itertools.product(range(problem.candidates), repeat=problem.cells)))
    return rows[(np.diff(np.sort(rows), axis=1) > 0).sum(axis=1) + 1 == problem.servers]


def every_figure(problem, rows):
    """Each row's cost in each period, and its spread."""
    at = rows[:, :, None] == np.arange(problem.candidates)
    costs = []
    for period in problem.periods:
        upper = np.triu(period.toarray())
        loads = np.einsum("ris,ij,rjs->rs", at, upper, at, optimize=True)
        costs.append(upper.sum() - np.minimum(loads, problem.capacity).sum(axis=1))
    return np.array(costs).T, problem.distance[np.arange(problem.cells), rows] @ problem.weights


def keeps_rules(problem, assignment):
    """The rules, checked without the package's checker."""
    used = set(assignment)
    limit = 1e300 if problem.max_distance is None else problem.max_distance
    mast = np.arange(problem.cells) if problem.masts is None else problem.masts
    same_mast, together = np.equal.outer(mast, mast), np.equal.outer(assignment, assignment)
    return (
        len(used) == problem.servers
        and used >= set(problem.fixed_sites)
        and not used & set(problem.forbidden_sites)
        and all(assignment[cell] == site for cell, site in problem.pinned.items())
        and all(problem.distance[cell, site] <= limit for cell, site in enumerate(assignment))
        and together[same_mast].all()
        and (problem.workload is None or all(_fits(problem, assignment, site) for site in used))
        and (
            problem.contiguous is None
            or _contiguous((problem.contiguous.toarray() > 0) | same_mast, assignment)
        )
    )


def _fits(problem, assignment, site):
    loads = problem.workload[:, np.asarray(assignment) == site].sum(axis=1)
    most = problem.capacity[site] * (1 - problem.headroom)
    return problem.min_load - 1e-9 <= loads.min() and loads.max() <= most + 1e-9


def _contiguous(adjacent, assignment):
    def closure(graph):
        joined = graph | np.eye(len(graph), dtype=bool)
        for _ in range(len(graph).bit_length()):
            joined = joined @ joined
        return joined

    together = np.equal.outer(assignment, assignment)
    return (closure(adjacent & together) == (closure(adjacent) & together)).all()


def naive_total(problem, prices, assignment):
    """A year's cost, without the package's scorer."""
    assignment, total = np.asarray(assignment), 0.0
    site_prices = np.broadcast_to(prices.site, problem.candidates)
    periods = np.array([np.triu(period.toarray()) for period in problem.periods])
    crossing = periods[:, np.not_equal.outer(assignment, assignment)].sum(axis=1)
    for site in set(assignment.tolist()):
        own, capacity = assignment == site, problem.capacity[site]
        if problem.workload is None:
            loads = periods[:, np.outer(own, own)].sum(axis=1)
            crossing = crossing + np.maximum(0, loads - capacity)
            need = min(loads.max(), capacity) * problem.demand_total
            traffic = problem.demand.toarray().sum(axis=1) * problem.demand_total
        else:
            need = problem.workload[:, own].sum(axis=1).max() / (1 - problem.headroom)
            traffic = problem.period_weights @ problem.workload
        total += site_prices[site] + _hardware(
            prices.sizes, need * (1 - 1e-9) - problem.installed[site]
        )
        total += prices.transport * traffic[own] @ problem.distance[own, site]
    return total + prices.crossing * problem.demand_total * problem.period_weights @ crossing


def _hardware(sizes, need):
    if need <= 0 or not sizes:
        return 0.0
    (capacity, price), rest = sizes[0], sizes[1:]
    most = int(np.ceil(need / capacity))
    return min(
        count * price + _hardware(rest, need - count * capacity)
        for count in range(0 if rest else most, most + 1)
    )
