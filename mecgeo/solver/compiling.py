"""Gets the kernels ready before they are timed, and says so if that means compiling them."""

import atexit
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Lock
from typing import TypeAlias

import numpy as np
from numba.core import event

from mecgeo.model import Ints, Problem, Progress
from mecgeo.solver.core.arrays import ProblemData, Traffic, no_traffic, problem_data, traffic_of
from mecgeo.solver.core.kernel import CACHE_FOLDER
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.solution import solution_of
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.paper.fm import fiduccia_mattheyses
from mecgeo.solver.paper.kmedian import iterated_k_median, k_median
from mecgeo.solver.search.anneal import AnnealingOptions, Catalogue, anneal
from mecgeo.solver.search.polish import polish
from mecgeo.solver.search.sketch import sketched
from mecgeo.threads import Advance, ThreadPool, cores, ignore, paused

_NOTICE = "Compiling the solver for this machine (once, some seconds)"
_Exercise: TypeAlias = Callable[[], None]
"""Calls some kernels once, on a tiny problem."""
_ready: set[_Exercise] = set()
_helpers: "dict[_Exercise, subprocess.Popen[bytes]]" = {}
"""The process that puts each exercise's kernels on disk, once one has been started."""
_starting = Lock()


class _Counter(event.Listener):
    """Counts the functions that numba compiles; loading one from disk does not count."""

    started = 0

    def on_start(self, event: event.Event) -> None:
        self.started += 1

    def on_end(self, event: event.Event) -> None:
        pass


def needs_compiling() -> bool:
    """Whether this process has yet to compile some kernels, or load them from disk."""
    return not _ready >= {exercise_k_median, exercise_fm, exercise_polish, exercise_annealing}


def paper_is_compiled() -> bool:
    """Whether the paper's phases can start without a wait for the compiler."""
    return exercise_fm in _ready or (_is_on_disk("fm") and not _is_helped(exercise_fm))


def compile_behind() -> None:
    """Have other processes compile what is not on disk yet, at a lower priority than this."""
    if needs_compiling() and not _is_on_disk("fm"):
        _start_helper(exercise_k_median, exercise_fm, yielding=True)
    if needs_compiling() and not _is_on_disk("polish"):
        _start_helper(exercise_annealing, exercise_polish, yielding=True)


def warm_up(
    progress: Progress | None = None,
    *,
    refinement: bool = True,
    fm: bool = True,
    polishing: bool = False,
) -> None:
    """Ready k-median's kernels and, unless told otherwise, those of FM and of refinement.

    `polishing` is refinement's last step alone. Numba compiles on one thread, so a second process
    puts annealing, the larger half, on disk meanwhile. Whatever it fails to is compiled here.
    """
    wanted = {
        exercise_k_median: True,
        exercise_fm: fm,
        exercise_polish: refinement or polishing,
        exercise_annealing: refinement,
    }
    due = [exercise for exercise in wanted if wanted[exercise] and exercise not in _ready]
    if not due:
        return
    counter, began = _Counter(), time.monotonic()

    def tell(_: float) -> None:
        if counter.started and refinement and exercise is not exercise_annealing and cores() > 1:
            _start_helper(exercise_annealing)
        if progress and (counter.started or _is_helped(exercise)):
            seconds = time.monotonic() - began
            progress(_NOTICE, seconds / (seconds + 5))

    with paused(), event.install_listener("numba:compile", counter), ThreadPool(1) as pool:
        for exercise in due:
            pool.run([partial(_after_helper, exercise)], tell)
            _ready.add(exercise)


def warm_up_designs(progress: Progress | None) -> None:
    """Ready the kernels for the rules on failures and links, which most plans do without."""
    _ready_once(_exercise_designs, progress)


def warm_up_hardware(progress: Progress | None) -> None:
    """Ready the kernel that chooses among server sizes."""
    _ready_once(_exercise_sketch, progress)


def _ready_once(exercise: _Exercise, progress: Progress | None) -> None:
    if exercise not in _ready:
        compile_with_notice(exercise, progress, "solver")
        _ready.add(exercise)


def compile_with_notice(
    exercise: Callable[[], object], progress: Progress | None, what: str = "bounds"
) -> None:
    """Ready some kernels that not every solve needs, by a first call to each."""
    counter, began = _Counter(), time.monotonic()

    def tell(_: float) -> None:
        if progress and counter.started:
            seconds = time.monotonic() - began
            progress(_NOTICE.replace("solver", what), seconds / (seconds + 5))

    with event.install_listener("numba:compile", counter), ThreadPool(1) as pool:
        pool.run([paused()(lambda _: exercise())], tell)


def exercise_k_median() -> None:
    """Call each of k-median's kernels once."""
    _, data, _, assignment = _sample()
    sites = k_median(data, assignment[1:], 0.0, ignore)
    iterated_k_median(data, sites, 1, np.random.default_rng(0), ignore)


def exercise_fm() -> None:
    """Call each of FM's kernels once."""
    _, data, traffic, assignment = _sample()
    fiduccia_mattheyses(data, traffic, assignment, np.inf, ignore)


def exercise_polish() -> None:
    """Call the kernel that polishes a plan."""
    problem, data, traffic, assignment = _sample()
    polish(data, traffic, solution_of(data, traffic, assignment), objective_of(problem, np.inf))


def exercise_annealing() -> None:
    """Call the kernel that anneals a plan."""
    problem, data, traffic, assignment = _sample()
    solution, objective = solution_of(data, traffic, assignment), objective_of(problem, np.inf)
    anneal(data, traffic, solution, objective, AnnealingOptions(2, 0.1, 1.0, 1.0, 0), ignore)


def _exercise_designs() -> None:
    problem = _sample()[0].replace(survive="server")
    Designer(problem, problem_data(problem), np.random.default_rng(0)).compact(0.0, None, ignore, 2)


def _exercise_sketch() -> None:
    data = problem_data(Problem.from_workload([1, 1], 1 - np.eye(2), 1, 2))
    solution, mixes = solution_of(data, no_traffic(2), np.arange(2)), Catalogue(*np.eye(3, 2))
    sketched(data, mixes, np.ones(1), solution, 1, np.random.default_rng(0))


def _sample() -> tuple[Problem, ProblemData, Traffic, Ints]:
    problem = Problem(np.ones((3, 3)), 1 - np.eye(3), servers=2, capacity=0.3)
    return (
        problem,
        problem_data(problem),
        traffic_of([problem.demand]),
        np.array([0, 0, 1], np.int64),
    )


def _is_on_disk(module: str) -> bool:
    return CACHE_FOLDER is not None and any(CACHE_FOLDER.glob(f"*/{module}.*.nbc"))


def _is_helped(exercise: _Exercise) -> bool:
    return exercise in _helpers and _helpers[exercise].poll() is None


def _after_helper(exercise: _Exercise, advance: Advance) -> None:
    while _is_helped(exercise):
        advance(0.0)
        time.sleep(0.05)
    exercise()


def _start_helper(*exercises: _Exercise, yielding: bool = False) -> None:
    """It outlives a solve that is stopped, so that the next need not start again."""
    code = "; ".join([f"import {__name__} as this", *(f"this.{e.__name__}()" for e in exercises)])
    if yielding and hasattr(os, "nice"):
        # Only a little, or on a busy machine a solve would wait long for it.
        code = f"import os; os.nice(4); {code}"
    with _starting, suppress(OSError):
        if CACHE_FOLDER is None or exercises[0] in _helpers:
            return
        helper = subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2],  # so that it imports this copy of the package
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _helpers.update(dict.fromkeys(exercises, helper))
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last one registered runs first.
