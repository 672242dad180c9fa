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
    limit = np.inf if problem.max_distance is None else problem.max_distance
    return (
        len(used) == problem.servers
        and used >= set(problem.fixed_sites)
        and not used & set(problem.forbidden_sites)
        and all(assignment[cell] == site for cell, site in problem.pinned.items())
        and all(problem.distance[cell, site] <= limit for cell, site in enumerate(assignment))
        and (
            problem.contiguous is None or _contiguous(problem.contiguous.toarray() > 0, assignment)
        )
    )


def _contiguous(adjacent, assignment):
    def closure(graph):
        joined = graph | np.eye(len(graph), dtype=bool)
        for _ in range(len(graph).bit_length()):
            joined = joined @ joined
        return joined

    together = np.equal.outer(assignment, assignment)
    return (closure(adjacent & together) == (closure(adjacent) & together)).all()
