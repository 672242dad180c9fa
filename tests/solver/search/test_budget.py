import math

import numpy as np
import pytest

from benchmarks.towns import CATALOGUES, town
from mecgeo import Prices, Problem, cheapest, solve
from mecgeo.solver.core.budget import Budget, runs_for
from mecgeo.solver.search.population import Search
from mecgeo.threads import Timer


def spent_by(budget, ranks):
    for rank in ranks:
        if budget.is_over():
            break
        budget.spend(1, (rank,), met=rank == 0)
    return budget.spent


def test_a_search_ends_at_its_bound_when_nothing_improves_or_when_its_effort_is_spent():
    assert spent_by(Budget(100, patience=5), [3, 2, 1, 0, 0, 0]) == 4
    assert spent_by(Budget(100, patience=5), [3, 3, 3, 2] + [2] * 50) == 9
    assert spent_by(Budget(20, patience=5), range(99, 0, -1)) == 20


def test_only_a_search_with_work_left_is_cut_short():
    with Timer() as timer:
        timer.stop()
        assert Budget(0).is_over()
        assert not timer.cut_short
        assert Budget(1).is_over()
        assert timer.cut_short


def test_the_share_that_is_reported_never_falls():
    budget, told = Budget(math.inf, patience=4), []
    for rank in (5, 5, 5, 4, 4, 3, 3, 3):
        budget.spend(1, (rank,))
        budget.telling(told.append)(0.0)
    assert told == sorted(told)
    assert 0 < told[-1] < 1


@pytest.fixture
def runs(monkeypatch):
    made, child = [], Search._child
    monkeypatch.setattr(Search, "_child", lambda *given: made.append(1) or child(*given))
    return made


def scattered(cells, servers):
    random = np.random.default_rng(0)
    points, workload = random.random((cells, 2)), random.integers(1, 20, cells)
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    return Problem.from_workload(workload, distance, servers, 1.2 * workload.sum() / servers)


def test_refinement_stops_long_before_its_effort_is_spent_on_a_small_network(runs):
    solve(scattered(40, 4), "refined")
    assert 32 < len(runs) < 300 < runs_for("spread", 40_000, 4, 1.0)


def test_refinement_makes_no_run_where_every_cell_has_its_own_site(runs):
    problem = scattered(6, 6).replace(capacity=100)
    assert solve(problem, "refined").spread == 0
    assert not runs


def test_one_large_server_replaces_small_ones_where_that_pays():
    """Rounding each site's load up, or changing one site at a time, would keep four small ones."""
    points = np.repeat([0.0, 1, 2, 3], 30) + np.tile(np.linspace(0, 0.1, 30), 4)
    problem = Problem.from_workload(np.full(120, 10.0), abs(points[:, None] - points[::5]), 1, 5000)
    found = cheapest(problem, Prices(10, [(300, 1000), (1200, 2000)], transport=1), effort=0.3)
    assert found.units.tolist() == [[0, 1]]


@pytest.mark.slow
@pytest.mark.parametrize("number", range(3))
def test_more_choice_costs_next_to_nothing_more_in_a_town_too_large_for_a_program(number):
    whole, sizes = town(number), CATALOGUES[number]
    case = whole._replace(workload=whole.workload[:, :180], distance=whole.distance[:180])
    problem, every = case.problem(), range(len(case.rent))
    barred = problem.replace(forbidden_sites=every[::4])

    def total(problem, sizes):
        found = cheapest(problem, Prices(case.rent, sizes, 1.5), effort=0.3)
        assert found.total == pytest.approx(case.total(found.plan.assignment, sizes))
        return found.total

    most_choice = total(problem, sizes)
    assert most_choice <= 1.002 * total(problem, sizes[:-1])
    assert most_choice <= 1.002 * total(barred, sizes)
    assert most_choice <= 1.002 * total(problem.replace(headroom=0.01), sizes)
