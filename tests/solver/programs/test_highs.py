import os
import signal
import threading

import highspy
import numpy as np
import pytest
from scipy import optimize

from mecgeo.model import Problem
from mecgeo.solver import frontier, improve, solve
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.program import Program
from mecgeo.threads import ignore
from tests.instances import grid


class StopError(Exception):
    pass


def shopping(need):
    program = Program()
    program.add_variables("small", 2, whole=True)
    program.add_variables("large", 1, high=2, whole=True)
    program.add_constraints("enough", {"large": [5], "small": [2, 3]}, low=need)
    return program, {"large": 4, "small": [1, 3]}


def endless():
    """A market split, which takes branch and bound days to settle."""
    program, shares = Program(), np.random.default_rng(0).integers(100, size=(7, 60))
    program.add_variables("taken", 60, whole=True)
    half = shares.sum(axis=1) // 2
    program.add_constraints("half of each", {"taken": shares}, half, half)
    return program, {}


@pytest.fixture
def runs(monkeypatch):
    """Each HiGHS that was started, with its thread."""
    started, run = [], highspy.Highs.run

    def noted(highs):
        started.append((highs, threading.current_thread()))
        return run(highs)

    monkeypatch.setattr(highspy.Highs, "run", noted)
    return started


def was_interrupted(runs):
    highs, thread = runs[-1]
    thread.join()
    return highs.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_a_solution_comes_back_by_name_and_nothing_is_printed(capfd):
    values, bound, optimal = minimise(*shopping(12), Limits(), ignore)
    assert {name: each.round().tolist() for name, each in values.items()} == {
        "small": [1, 0],
        "large": [2],
    }
    assert (bound, optimal) == (pytest.approx(9), True)
    assert capfd.readouterr() == ("", "")


def test_only_a_proof_gives_an_infinite_bound():
    assert minimise(*shopping(16), Limits(), ignore) == (None, np.inf, False)
    program, objective = shopping(1)
    program.add_constraints("too large for HiGHS", {"large": [1e30]}, low=0)
    assert minimise(program, objective, Limits(), ignore) == (None, -np.inf, False)


@pytest.mark.parametrize("limits", [Limits(nodes=5), Limits(seconds=0.05)])
def test_a_run_that_meets_a_limit_proves_no_more_than_it_saw(limits):
    values, bound, optimal = minimise(*endless(), limits, ignore)
    assert values is None and bound <= 0 and not optimal


def test_scipys_own_highs_works_beside_it():
    assert minimise(*shopping(12), Limits(), ignore).optimal
    assert optimize.milp([1], integrality=1, bounds=(1.5, 4)).fun == 2


def test_a_callback_stops_a_run_and_standard_output_stays_open_meanwhile(runs, capfd):
    def advance(_):
        if runs:
            os.write(1, b"still here")
            raise StopError(capfd.readouterr().out)

    with pytest.raises(StopError, match="still here"):
        minimise(*endless(), Limits(seconds=60), advance)
    assert was_interrupted(runs)


def test_ctrl_c_stops_a_run(runs):
    pressing = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])

    def advance(_):
        if runs and pressing.ident is None:
            pressing.start()

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            minimise(*endless(), Limits(seconds=60), advance)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert was_interrupted(runs)


@pytest.mark.slow
@pytest.mark.parametrize(
    "ask",
    [
        solve,
        frontier,
        lambda problem, progress: solve(problem, fewest=True, progress=progress),
        lambda problem, progress: improve(problem, np.arange(81) % 2, progress=progress),
    ],
)
def test_a_questions_progress_callback_reaches_its_program(ask, runs):
    demand, distance, adjacent = grid(9, 9)
    crossing = {0: 0, 80: 0, 8: 1, 72: 1}
    problem = Problem(demand, distance[:, ::8], 2, pinned=crossing, contiguous=adjacent)

    def progress(*_):
        if runs:
            raise StopError

    with pytest.raises(StopError):
        ask(problem, progress=progress)
    assert was_interrupted(runs)
