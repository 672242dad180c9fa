"""Limits that are met exactly, and numbers at the edge of what HiGHS takes."""

import numpy as np

from mecgeo.model import Problem
from mecgeo.model.masts import merged
from mecgeo.solver.core.arrays import assignable, problem_data
from mecgeo.solver.programs.counts import smallest_plan
from mecgeo.threads import ignore


def fewest_by_program(data, least, most, max_spread):
    return smallest_plan(data, assignable(data), least, most, ignore, max_spread)


def test_a_mast_whose_sectors_are_all_at_the_maximum_distance_is_in_reach():
    distance = [[7, 20], [7, 21], [7, 22]]
    for workload in np.random.default_rng(0).integers(1, 50, (40, 3)):
        problem = Problem.from_workload(workload, distance, 1, masts=[0, 0, 0], max_distance=7)
        assert merged(problem).distance[0, 0] <= 7


def test_a_huge_distance_does_not_raise_the_bound_on_servers():
    problem = Problem.from_workload([1, 1, 1], [[0, 1, 1e30], [1, 0, 1e30], [1e30, 1e30, 0]], 1)
    found, bound = fewest_by_program(problem_data(problem), 1, 3, 0.5)
    assert bound == len(set(found)) == 2


def test_a_plan_from_the_program_is_never_just_over_the_spread_limit():
    problem = Problem.from_workload([1, 1], [[0, 1], [1, 0]], 1)
    found, bound = fewest_by_program(problem_data(problem), 1, 2, 0.5 - 1e-9)
    assert bound <= 2
    assert found is None or found.tolist() == [0, 1]
