"""Every question, cut short at many points by a clock that ticks whenever it is read."""

import itertools

import numpy as np
import pytest

from mecgeo import threads
from mecgeo.model import (
    Bill,
    ImpossibleRulesError,
    MecgeoError,
    NoPlanFoundError,
    Prices,
    Problem,
    RollOut,
    violations,
)
from mecgeo.model.growth import grown
from mecgeo.solver import (
    PhaseCache,
    bounds,
    cheapest,
    cost_curve,
    frontier,
    improve,
    price_curve,
    roll_out,
    solve,
    within_budget,
)
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.program import Program
from tests.instances import grid, loaded, scattered

PAIRS = Problem(*grid(7, 7)[:2], servers=5, capacity=0.1)
LOADS = loaded(1, cells=40, candidates=12, servers=5, fill=0.9)
PLAIN = loaded(2, cells=30, candidates=10, servers=4, handovers=False, fill=0.8)
SPARE = loaded(3, cells=20, candidates=8, servers=5, handovers=False, fill=0.4)
SURVIVING = SPARE.replace(survive="server")
COVERED = PLAIN.replace(max_distance=0.2, coverage="most")
PRICES = Prices(site=5, transport=1)
QUICK = {"effort": 0.05}

QUESTIONS = {
    "three-phase": (PAIRS, solve, {}),
    "refined": (PAIRS, solve, {"method": "refined", **QUICK}),
    "workloads": (LOADS, solve, {"method": "refined", **QUICK}),
    "fewest": (LOADS, solve, {"fewest": True}),
    "survive": (SURVIVING, solve, {"method": "refined", "fewest": True, **QUICK}),
    "coverage": (COVERED, solve, {}),
    "improve": (LOADS, improve, {"assignment": np.arange(40) % 5, "epsilon": 1, **QUICK}),
    "frontier": (PAIRS, frontier, {"effort": 0.02}),
    "cheapest": (PLAIN, cheapest, {"prices": PRICES, **QUICK}),
    "cheapest that survives": (SURVIVING, cheapest, {"prices": PRICES, **QUICK}),
    "curve": (PLAIN, price_curve, {"prices": PRICES, "effort": 0.02}),
    "budget": (PLAIN, within_budget, {"prices": PRICES, "budget": 130, "effort": 0.02}),
    "roll-out": (PLAIN, roll_out, {"prices": PRICES, "growth": 0.2, "years": 2, **QUICK}),
}


@pytest.fixture
def ticks(monkeypatch):
    clock = itertools.count()
    monkeypatch.setattr(threads, "monotonic", lambda: next(clock))
    return clock


def limits_within(ticks, ask):
    """The whole answer, and limits that fall all along the way to it."""
    began = next(ticks)
    whole = ask(1e9)
    return whole, np.unique(np.geomspace(1, 0.8 * (next(ticks) - began), 5).astype(int)).tolist()


def plans_of(found):
    found = found.years if isinstance(found, RollOut) else found
    if isinstance(found, list | tuple):
        return [plan for each in found for plan in plans_of(each)]
    return [found.plan if isinstance(found, Bill) else found]


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_that_is_cut_short_keeps_the_rules_and_claims_nothing_false(name, ticks):
    problem, question, asked = QUESTIONS[name]
    whole, limits = limits_within(ticks, lambda limit: question(problem, **asked, time_limit=limit))
    assert not any(plan.stopped for plan in plans_of(whole))
    cut = 0
    for limit in limits:
        try:
            found = question(problem, **asked, time_limit=limit)
        except NoPlanFoundError as error:
            assert str(error).startswith("Time ran out before")
            continue
        for year, plan in enumerate(plans_of(found)):
            factor = 1.2**year if question is roll_out else 1
            then = grown(problem, np.full(problem.cells, factor)) if factor > 1 else problem
            assert not violations(then.replace(servers=len(plan.sites)), plan)
            assert (plan.server_bound or 0) <= len(plans_of(whole)[0].sites)
        if question in (cheapest, roll_out):
            assert (found.bound or 0) <= whole.total * (1 + 1e-9)
        cut += all(plan.stopped for plan in plans_of(found))
    assert cut


def test_a_stop_during_compaction_still_lowers_the_crossing_handovers():
    with threads.Timer() as timer:

        def stop(doing, share):
            if "most compact" in doing:
                timer.stop()

        plan = solve(LOADS, "refined", epsilon=1, progress=stop)
    costs = {phase.name: phase.cost for phase in plan.phases}
    assert plan.stopped and plan.cost <= costs["FM"] < costs["compaction"]


def test_a_limit_that_is_not_reached_changes_nothing():
    plain, limited = (solve(PAIRS, "refined", **QUICK, time_limit=t) for t in (None, 1e6))
    assert plain.assignment.tolist() == limited.assignment.tolist() and not limited.stopped


def test_the_cache_holds_no_phase_that_was_cut_short_or_came_after_one(ticks):
    def ask(limit, cache=None):
        return solve(PAIRS, "refined", **QUICK, time_limit=limit, cache=cache)

    whole, limits = limits_within(ticks, ask)
    for limit in limits:
        cache = PhaseCache()
        assert ask(limit, cache).stopped
        again = ask(None, cache)
        assert again.assignment.tolist() == whole.assignment.tolist() and not again.stopped


def test_bounds_that_are_cut_short_are_weaker_and_still_hold(ticks):
    problem = scattered(0, cells=30, candidates=12, servers=4, capacity=0.12)
    plan = solve(problem, "refined", **QUICK)
    whole, limits = limits_within(ticks, lambda t: bounds(problem, plan.spread, time_limit=t))
    cut = [bounds(problem, plan.spread, time_limit=limit) for limit in limits]
    assert all(each.cost <= plan.cost and each.spread <= plan.spread for each in cut)
    assert cut[0].spread < whole.spread
    assert 0 <= cost_curve(problem, [plan.spread], time_limit=1)[0] <= plan.cost


def test_rules_that_are_proven_impossible_stay_so_and_a_bad_limit_is_refused(ticks):
    with pytest.raises(ImpossibleRulesError):
        solve(LOADS.replace(servers=2), time_limit=1)
    with pytest.raises(MecgeoError, match="time_limit"):
        solve(PAIRS, time_limit=-1)


def test_a_stopped_program_hands_over_its_solution_and_its_bound(monkeypatch):
    """Splitting numbers evenly in many ways at once is far beyond branch and bound."""
    monkeypatch.setattr("mecgeo.solver.programs.highs._GRACE", None)
    numbers, program = np.random.default_rng(0).integers(100, size=(6, 50)), Program()
    program.add_variables("taken", 50, whole=True)
    program.add_variables("short", 6, high=np.inf)
    half = numbers.sum(axis=1) // 2
    program.add_constraints("halves", {"taken": numbers, "short": np.eye(6)}, half, half)
    calls = itertools.count()
    with threads.Timer() as timer:
        result = minimise(
            program, {"short": 1}, Limits(), lambda _: next(calls) > 9 and timer.stop()
        )
    assert timer.cut_short and not result.optimal
    assert result.bound <= result.values["short"].sum()
