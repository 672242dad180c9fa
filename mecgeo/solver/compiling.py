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

import numpy as np
from numba.core import event

from mecgeo.model import Ints, Problem, Progress
from mecgeo.solver.core.arrays import ProblemData, Traffic, problem_data, traffic_of
from mecgeo.solver.core.kernel import CACHE_FOLDER
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.solution import solution_of
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.paper.fm import fiduccia_mattheyses
from mecgeo.solver.paper.kmedian import iterated_k_median, k_median
from mecgeo.solver.search.anneal import AnnealingOptions, anneal
from mecgeo.solver.search.polish import polish
from mecgeo.threads import Advance, ThreadPool, cores, ignore

_NOTICE = "Compiling the solver for this machine (once, some seconds)"
_ready: set[bool] = set()
_designed: list[bool] = []
_helpers: "dict[Callable[[], None], subprocess.Popen[bytes]]" = {}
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
    return True not in _ready


def paper_is_compiled() -> bool:
    """Whether the paper's phases can start without a wait for the compiler."""
    return bool(_ready) or (_is_on_disk("fm") and not _is_helped(exercise_paper))


def compile_behind() -> None:
    """Have other processes compile what is not on disk yet, at a lower priority than this."""
    for exercise, last_module in ((exercise_paper, "fm"), (exercise_refinement, "polish")):
        if needs_compiling() and not _is_on_disk(last_module):
            _start_helper(exercise, yielding=True)


def warm_up(progress: Progress | None = None, *, refinement: bool = True) -> None:
    """Ready the kernels of the paper's phases, and unless told otherwise those of refinement.

    Numba compiles on one thread. So where both sets need compiling, a second process puts
    refinement's on disk meanwhile. Whatever another process fails to compile is compiled here.
    """
    if refinement in _ready:
        return
    counter, began = _Counter(), time.monotonic()

    def tell(_: float) -> None:
        if counter.started and refinement and not _ready and cores() > 1:
            _start_helper(exercise_refinement)
        if progress and (counter.started or _is_helped(exercise)):
            seconds = time.monotonic() - began
            progress(_NOTICE, seconds / (seconds + 5))

    with event.install_listener("numba:compile", counter), ThreadPool(1) as pool:
        for exercise in (exercise_paper, exercise_refinement)[: 1 + refinement]:
            pool.run([partial(_after_helper, exercise)], tell)
            _ready.add(exercise is exercise_refinement)


def warm_up_designs(progress: Progress | None) -> None:
    """Ready the kernels for the rules on failures and links, which most plans do without."""
    if not _designed:
        compile_with_notice(_exercise_designs, progress, "solver")
        _designed.append(True)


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
        pool.run([lambda _: exercise()], tell)


def exercise_refinement(advance: Advance = ignore) -> None:
    """Call each of refinement's kernels once."""
    problem, data, traffic, assignment = _sample()
    solution, objective = (
        solution_of(data, traffic, assignment),
        objective_of(problem, np.inf, "mean"),
    )
    anneal(data, traffic, solution, objective, AnnealingOptions(2, 0.1, 1.0, 1.0, 0), advance)
    polish(data, traffic, solution, objective)


def exercise_paper(advance: Advance = ignore) -> None:
    """Call each kernel of the paper's phases once."""
    _, data, traffic, assignment = _sample()
    sites = k_median(data, assignment[1:], 0.0, advance)
    iterated_k_median(data, sites, 1, np.random.default_rng(0), advance)
    fiduccia_mattheyses(data, traffic, assignment, np.inf, advance)


def _exercise_designs() -> None:
    problem = _sample()[0].replace(survive="server")
    Designer(problem, problem_data(problem), np.random.default_rng(0)).compact(0.0, None, ignore, 2)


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


def _is_helped(exercise: Callable[..., None]) -> bool:
    return exercise in _helpers and _helpers[exercise].poll() is None


def _after_helper(exercise: Callable[[Advance], None], advance: Advance) -> None:
    while _is_helped(exercise):
        advance(0.0)
        time.sleep(0.05)
    exercise(advance)


def _start_helper(exercise: Callable[[], None], *, yielding: bool = False) -> None:
    """It outlives a solve that is stopped, so that the next need not start again."""
    code = f"import {__name__} as this; this.{exercise.__name__}()"
    if yielding and hasattr(os, "nice"):
        # Only a little, or on a busy machine a solve would wait long for it.
        code = f"import os; os.nice(4); {code}"
    with _starting, suppress(OSError):
        if CACHE_FOLDER is None or exercise in _helpers:
            return
        helper = _helpers[exercise] = subprocess.Popen(
            [sys.executable, "-c", code],
            cwd=Path(__file__).parents[2],  # so that it imports this copy of the package
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last one registered runs first.
