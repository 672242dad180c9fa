"""Gets the kernels ready before they are timed, and says so if that means compiling them."""

import numpy as np
from numba.core import event

from mecgeo.model import Problem, Progress
from mecgeo.solver.fm import fiduccia_mattheyses
from mecgeo.solver.goal import goal_of
from mecgeo.solver.ground import ground_of, traffic_of
from mecgeo.solver.kmedian import iterated_k_median, k_median
from mecgeo.solver.search import Search
from mecgeo.solver.threads import Crew, Report, unheard

_NOTICE = "Compiling the solver for this machine (once, some seconds)"
_ready: set[bool] = set()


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


def warm_up(progress: Progress | None = None, *, refinement: bool = True) -> None:
    """Ready the kernels of the paper's phases, and unless told otherwise those of refinement."""
    if refinement in _ready:
        return
    counter = _Counter()

    def tell(_: float) -> None:
        if progress and counter.started:
            progress(_NOTICE, counter.started / (counter.started + 25))

    with event.install_listener("numba:compile", counter), Crew(1) as crew:
        crew.run([lambda report: _exercise(refinement, report)], tell)
    _ready.update({False, refinement})


def _exercise(refinement: bool, report: Report) -> None:
    problem = Problem(np.ones((3, 3)), 1 - np.eye(3), servers=2, capacity=0.3)
    ground, traffic = ground_of(problem), traffic_of([problem.demand])
    assignment, random = np.array([0, 0, 1], np.int64), np.random.default_rng(0)
    iterated_k_median(ground, k_median(ground, assignment[1:], 0.0, report), 1, random, report)
    fiduccia_mattheyses(ground, traffic, assignment, np.inf, report)
    if refinement:
        search = Search(ground, traffic, goal_of(problem, np.inf, "mean"), 1.0)
        search.run([assignment], 1e-3, random, unheard)
