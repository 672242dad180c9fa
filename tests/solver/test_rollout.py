import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mecgeo import Prices, Problem, roll_out
from mecgeo.model import ImpossibleRulesError, NoPlanFoundError
from mecgeo.model.growth import grown
from mecgeo.solver import rollout
from tests.instances import keeps_rules, naive_total

TWO = Problem.from_workload([50, 50], [[0, 1], [1, 0]], 1, [100, 120], min_load=70)
FACTORS = np.array([[50, 50], [80, 40], [40, 60]]) / 50


def test_the_dead_end_of_the_cheapest_first_year_is_no_proof():
    built = roll_out(TWO, Prices([100, 200]), FACTORS)
    assert built.total == 600 and built.each_year is None


def test_a_problem_too_large_for_a_proof_is_not_called_impossible(monkeypatch):
    monkeypatch.setattr(rollout, "_MOST_FOR_A_PROGRAM", 0)
    with pytest.raises(NoPlanFoundError, match="though one may exist"):
        roll_out(TWO, Prices([100, 200]), [[1.6, 1.6], [1, 1]])


def test_years_that_do_not_fit_together_are_proven_impossible():
    with pytest.raises(ImpossibleRulesError, match=r"Each year can be planned alone\. No order"):
        roll_out(TWO, Prices([100, 200]), [[1.6, 1.6], [1, 1]])


def least_total(problem, prices, factors):
    least = {frozenset(): 0.0}
    for year in (grown(problem, row) for row in factors):
        now = {}
        for plan in itertools.product(range(problem.candidates), repeat=problem.cells):
            sites = frozenset(plan)
            if keeps_rules(year.replace(servers=len(sites)), plan):
                earlier = min((t for s, t in least.items() if s <= sites), default=np.inf)
                total = earlier + naive_total(year, prices, plan)
                now[sites] = min(total, now.get(sites, np.inf))
        least = now
    return min(least.values(), default=np.inf)


@pytest.mark.parametrize("seed", range(30))
def test_verdicts_and_totals_meet_brute_force(seed):
    random = np.random.default_rng(seed)
    distance = cdist(random.random((4, 2)), random.random((3, 2)))
    rules = {"min_load": random.uniform(20, 55), "masts": [0, 0, 1, 2] if seed % 2 else None}
    rules |= {"max_distance": 0.9} if seed % 3 == 0 else {}
    capacity = random.uniform(60, 130, 3)
    problem = Problem.from_workload(random.uniform(15, 40, 4), distance, 1, capacity, **rules)
    prices = Prices(random.uniform(50, 200, 3), transport=seed % 4 / 4)
    factors = random.uniform(0.5, 1.6, (3, 4))
    if (least := least_total(problem, prices, factors)) == np.inf:
        with pytest.raises(ImpossibleRulesError):
            roll_out(problem, prices, factors, effort=0.05)
    else:
        assert roll_out(problem, prices, factors, effort=0.05).total == pytest.approx(least)
