import itertools

import numpy as np
import pytest

from mecgeo.model import ImpossibleRulesError, Prices, Problem, usable
from mecgeo.model.usable import usable_pairs
from mecgeo.solver import bounds, cheapest, solve, warm_up
from tests.instances import every_assignment, loaded, scattered, with_workload_rules


@pytest.mark.parametrize("seed", range(60))
def test_a_pair_is_usable_if_no_rule_is_against_it(seed):
    problem = with_workload_rules(seed)
    pairs, limit = usable_pairs(problem), problem.max_distance or 1e300
    for cell, site in itertools.product(range(6), range(4)):
        assert pairs.at(cell, site) == (
            problem.distance[cell, site] <= limit
            and site not in problem.forbidden_sites
            and problem.pinned.get(cell, site) == site
        )
    cells, sites = np.array([0, 3, 4]), np.array([1, 3])
    part = pairs.part(cells, sites)
    assert (part.table[part.row] == pairs.at(cells[:, None], sites)).all()


def test_without_a_limit_the_table_does_not_grow_with_the_cells():
    problem = Problem.from_workload(np.ones(500), np.ones((500, 9)), 3)
    assert usable_pairs(problem).table.shape == (1, 9)
    pairs = usable_pairs(problem.replace(pinned={1: 4, 2: 4, 7: 0}, forbidden_sites=[2]))
    assert pairs.table.sum(axis=1).tolist() == [8, 1, 1]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("make", [scattered, loaded])
def test_the_solver_keeps_limits_that_it_knows_only_as_usable_pairs(make, seed, monkeypatch):
    problem = make(seed, cells=7, candidates=4, servers=2)
    limits = np.sort(problem.distance)[range(7), np.random.default_rng(seed).integers(1, 4, 7)]
    warm_up()  # on a problem of its own
    monkeypatch.setattr(usable, "distance_limits", lambda _: limits)

    def within(assignment):
        return (problem.distance[range(7), assignment] <= limits).all(axis=-1)

    assert within(cheapest(problem, Prices(50, transport=1), effort=0.1).plan.assignment)
    rows = every_assignment(problem)
    rows = rows[within(rows)]
    if problem.workload is not None:
        loads = np.array([np.bincount(row, problem.workload[0], 4) for row in rows])
        rows = rows[(loads.reshape(-1, 4) <= problem.capacity).all(axis=1)]
    if not len(rows):
        with pytest.raises(ImpossibleRulesError):
            solve(problem)
        return
    for method in ("three-phase", "refined"):
        assert within(solve(problem, method, epsilon=np.inf, effort=0.1).assignment)
    least = (problem.distance[range(7), rows] @ problem.weights).min()
    assert bounds(problem).spread == pytest.approx(least, rel=1e-5)
