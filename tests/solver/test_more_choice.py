"""On a small problem, another size, another candidate or a looser rule never costs more."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mecgeo import Prices, Problem, cheapest, roll_out

CHOICES = ("size", "candidate", "distance")


def case(seed, workloads, survive, more=None):
    random = np.random.default_rng(seed)
    distance = cdist(random.random((4, 2)), random.random((4, 2)))
    between, workload = np.triu(random.uniform(0, 9, (4, 4))), random.uniform(5, 20, (2, 4))
    limit = np.sort(distance[:, :3])[:, 1] + (more == "distance")
    sizes = [(50, 40), (random.uniform(4, 25), random.uniform(5, 15))][: 1 + (more == "size")]
    sites, installed = 3 + (more == "candidate"), np.array([12 * (seed % 2), 0, 0, 0])
    rules = {"max_distance": limit, "survive": survive, "installed": installed[:sites]}
    problem = Problem(between, distance[:, :sites], 1, 0.5, **rules)
    if workloads:
        problem = Problem.from_workload(workload, distance[:, :sites], 1, 110, between, **rules)
    return problem, Prices(random.uniform(5, 30, 4)[:sites], sizes, 0.5, seed % 3 / 2)


def for_a_year(problem, prices):
    return cheapest(problem, prices, effort=0.01)


def for_two_years(problem, prices):
    return roll_out(problem, prices, 0.4, 2, 0.1, effort=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("survive", [None, "server"])
@pytest.mark.parametrize("workloads", [False, True])
@pytest.mark.parametrize("ask", [for_a_year, for_two_years])
def test_more_choice_never_costs_more(ask, workloads, survive, seed):
    found = {more: ask(*case(seed, workloads, survive, more)) for more in (None, *CHOICES)}
    for each in found.values():
        assert each.total <= found[None].total * (1 + 1e-9)
        assert each.bound == pytest.approx(each.total, rel=1e-5)
