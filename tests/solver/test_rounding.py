"""Limits that are met exactly, and numbers at the edge of what HiGHS takes."""

import numpy as np
import pytest

from mecgeo.model import Problem
from mecgeo.solver import solve
from mecgeo.solver.core.arrays import assignable, problem_data
from mecgeo.solver.programs.counts import smallest_plan
from mecgeo.threads import ignore

APART = [[0, 1], [1, 0]]


def by_program(problem, max_spread):
    data = problem_data(problem)
    return smallest_plan(data, assignable(data), 1, problem.candidates, ignore, max_spread)


def test_a_mast_whose_sectors_are_all_at_the_maximum_distance_is_in_reach():
    distance = [[7, 20], [7, 21], [7, 22]]
    for workload in np.random.default_rng(0).integers(1, 50, (40, 3)):
        problem = Problem.from_workload(workload, distance, 1, masts=[0, 0, 0], max_distance=7)
        assert solve(problem).assignment.tolist() == [0, 0, 0]


def test_a_huge_distance_does_not_raise_the_bound_on_servers():
    problem = Problem.from_workload([1, 1, 1], [[0, 1, 1e30], [1, 0, 1e30], [1e30, 1e30, 0]], 1)
    found, bound = by_program(problem, 0.5)
    assert bound == len(set(found)) == 2


@pytest.mark.parametrize(
    ("capacity", "max_spread", "servers"), [(2, 0.5, 1), (2, 0.499, 2), (1.999, 0.5, 2)]
)
def test_the_program_finds_a_plan_that_meets_a_limit_exactly(capacity, max_spread, servers):
    found, bound = by_program(Problem.from_workload([1, 1], APART, 1, capacity), max_spread)
    assert bound == len(set(found)) == servers


def test_a_plan_is_never_just_over_the_spread_limit():
    """HiGHS takes one server to be enough."""
    plan = solve(Problem.from_workload([1, 1], APART, 1), fewest=True, max_spread=0.5 - 1e-9)
    assert plan.assignment.tolist() == [0, 1]
    assert plan.server_bound <= 2


def test_a_plan_is_never_just_over_capacity():
    """The far site has room for both cells, so only the program can suggest the near one alone."""
    distance = [[0, 1, 9], [1, 0, 9]]
    problem = Problem.from_workload([1, 1], distance, 1, [2 - 1e-8, 2 - 1e-8, 2])
    assert solve(problem, fewest=True, max_spread=1).assignment.tolist() == [0, 1]
