import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from mecgeo import threads
from mecgeo.model import ImpossibleRulesError, MecgeoError
from mecgeo.model.rules import RULES
from mecgeo.solver import METHODS, PhaseCache, solve
from mecgeo.solver.core.options import Options
from tests.instances import scattered

PROBLEM = scattered(3, cells=80, candidates=20, servers=5, capacity=0.1)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"kappa": 1},
        {"kappa": -1},
        {"epsilon": -0.1},
        {"epsilon": math.nan},
        {"seed": -1},
        {"seed": None},
        {"effort": 0},
        {"effort": math.inf},
        {"max_spread": "low"},
        {"objective": "median"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(MecgeoError, match=next(iter(options))):
        solve(PROBLEM, **options)


def test_max_spread_replaces_epsilon():
    limit = 1.3 * solve(PROBLEM, "k-median").spread
    absolute, relative = solve(PROBLEM, epsilon=0, max_spread=limit), solve(PROBLEM, epsilon=0.3)
    assert absolute.assignment.tolist() == relative.assignment.tolist()
    assert absolute.spread <= limit == absolute.spread_limit


def test_a_spread_below_the_bound_is_called_impossible():
    with pytest.raises(ImpossibleRulesError, match="The lowest found is"):
        solve(PROBLEM, max_spread=0.01)


def test_a_max_spread_that_phase_one_misses_gets_a_harder_search():
    limit = solve(PROBLEM, "k-median").spread
    assert solve(PROBLEM, "k-median", kappa=0.5).spread > limit
    assert solve(PROBLEM, kappa=0.5, max_spread=limit).spread <= limit


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_gives_one_plan_on_any_number_of_threads(method, monkeypatch):
    def assignment(_=None):
        return solve(PROBLEM, method, seed=7, effort=0.3).assignment.tolist()

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(assignment, range(4)))
    for cores in (1, 5):
        monkeypatch.setattr(os, "sched_getaffinity", lambda _, n=cores: range(n), raising=False)
        assert threads.cores() == cores
        assert together == [assignment()] * 4


def phases_run(problem, cache, **options):
    heard = []
    plan = solve(problem, cache=cache, progress=lambda doing, _: heard.append(doing), **options)
    assert plan.assignment.tolist() == solve(problem, **options).assignment.tolist()
    return {doing.split()[0] for doing in heard} - {"Done", "Compiling"}


def test_a_cache_reruns_only_the_phases_that_a_change_affects():
    cache, everything = PhaseCache(), {"Placing", "Moving", "Re-siting"}
    assert phases_run(PROBLEM, cache) == everything
    assert phases_run(PROBLEM, cache) == set()
    assert phases_run(PROBLEM, cache, epsilon=0.5) == {"Moving", "Re-siting"}
    assert phases_run(PROBLEM.replace(capacity=0.2), cache) == {"Moving", "Re-siting"}
    assert phases_run(PROBLEM, cache, method="refined", effort=0.1) == {"Refining"}
    assert phases_run(PROBLEM, cache, kappa=0.1) == everything
    assert phases_run(PROBLEM.replace(pinned={0: 3}), cache) == everything
    assert phases_run(scattered(4, 80, 20, 5, 0.1), cache) == everything


def test_no_change_of_a_rule_or_an_option_gets_a_stale_plan():
    rules = {
        "servers": 4,
        "capacity": 0.03,
        "max_distance": 0.5,
        "pinned": {0: 3},
        "fixed_sites": [1],
        "forbidden_sites": [2],
        "contiguous": np.eye(80, k=1),
        "masts": np.arange(80) // 2,
        "installed": 0.01,
        "survive": "server",
        "backup_distance": 2.0,
    }
    options = {"kappa": 0.3, "epsilon": 0.4, "seed": 1, "max_spread": 1, "effort": 0.02}
    options |= {"method": "k-median", "objective": "worst", "fewest": True}
    apart = {"min_load", "headroom", "link_limits", "coverage", "least_distance"}
    assert rules.keys() | apart == RULES.keys()
    assert options.keys() == vars(Options()).keys()
    cache, usual = PhaseCache(), {"method": "refined", "effort": 0.05}
    phases_run(PROBLEM, cache, **usual)
    for name, value in rules.items():
        assert "Refining" in phases_run(PROBLEM.replace(**{name: value}), cache, **usual)
    for name, value in options.items():
        assert phases_run(PROBLEM, cache, **usual | {name: value}) or name == "method"


def test_a_cache_is_bounded():
    cache = PhaseCache(size=4)
    for seed in range(5):
        solve(PROBLEM, seed=seed, cache=cache)
    assert len(cache) == 4


def test_progress_comes_on_the_callers_thread_and_can_stop_the_run():
    def stop(doing, share):
        assert threading.current_thread() is threading.main_thread()
        assert 0 <= share <= 1
        if doing.startswith("Refining") and share > 0:
            raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        solve(PROBLEM, "refined", effort=100, progress=stop)
    assert threading.active_count() <= before
