"""Runs a program in HiGHS: silently, within limits, and so that its caller can stop."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import highspy
import numpy as np

from mecgeo.model import Floats
from mecgeo.solver.programs.program import Program, Terms
from mecgeo.threads import Advance, time_is_up

_Status = highspy.HighsModelStatus
_SOUND = (
    _Status.kOptimal,
    _Status.kSolutionLimit,
    _Status.kTimeLimit,
    _Status.kObjectiveTarget,
    _Status.kInterrupt,
)
"""After these, the bound and any solution hold. The limit on nodes reads as one on solutions."""
_GRACE = 2.0
"""Seconds to wait, once time is up, for HiGHS to hand over what it has."""


class Limits(NamedTuple):
    """A run ends at the first of these. Only `seconds` makes its result depend on the machine."""

    nodes: int = 2**31 - 1
    seconds: float = math.inf
    gap: float = 1e-4
    """Between the solution and the bound, as a share."""
    target: float = -math.inf
    """An objective that is low enough."""
    work: float = math.inf
    """Nodes times coefficients. The first node always runs."""


EXACT = Limits(gap=0, work=4e6)
"""For the optimum of a small problem."""
DECIDING = Limits(nodes=2_000, seconds=20)
"""For whether the rules can be kept, which is asked of larger problems too."""


class Result(NamedTuple):
    """What a run found, and what it proved."""

    values: dict[str, Floats] | None
    """The best solution, by the name of its variables."""
    bound: float
    """No solution has a lower objective: inf if there is none, and −inf if nothing is known."""
    optimal: bool


_NOTHING = Result(None, -math.inf, False)


def minimise(
    program: Program, objective: Terms, limits: Limits, advance: Advance, *, presolve: bool = True
) -> Result:
    """`advance` is called ten times a second. If it raises, or at Ctrl-C, this ends at once.

    When time is up, it returns the solution and the bound so far. HiGHS can go seconds without
    asking whether to stop, and is then left to end on its own thread.
    """
    advance(0.0)
    if time_is_up():
        return _NOTHING
    highs, stopped = highspy.Highs(), threading.Event()
    options: dict[str, bool | int | float | str] = {
        "output_flag": False,
        "threads": 1,
        "presolve": "choose" if presolve else "off",
        "mip_max_nodes": int(np.clip(limits.work / (program.entries or 1), 1, limits.nodes)),
        "time_limit": float(limits.seconds),
        "mip_rel_gap": float(limits.gap),
        "objective_target": float(limits.target),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if _load(highs, program, objective) == highspy.HighsStatus.kError:
        return _NOTHING
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stopped.is_set()))
    thread = ThreadPoolExecutor(1, "HiGHS")
    try:
        running = thread.submit(highs.run)
        while wait([running], timeout=0.1).not_done:
            advance(0.0)
            if time_is_up():
                stopped.set()
                if wait([running], timeout=_GRACE).not_done:
                    return _NOTHING
    finally:
        stopped.set()
        thread.shutdown(wait=False)
    running.result()
    status, solution = highs.getModelStatus(), highs.getSolution()
    if status not in _SOUND:
        return Result(None, math.inf if status == _Status.kInfeasible else -math.inf, False)
    values = program.parted(np.array(solution.col_value)) if solution.value_valid else None
    return Result(values, highs.getInfo().mip_dual_bound, status == _Status.kOptimal)


def _load(highs: highspy.Highs, program: Program, objective: Terms) -> highspy.HighsStatus:
    """HiGHS refuses a program with huge coefficients."""
    matrix = program.matrix().tocsc()
    low, high, whole = map(np.concatenate, zip(*program.variables.values(), strict=True))
    row_low = np.concatenate([each.low for each in program.constraints.values()])
    row_high = np.concatenate([each.high for each in program.constraints.values()])
    return highs.passModel(
        len(low), len(row_low), matrix.nnz,
        int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0,
        program.joined(objective), low, high, row_low, row_high,
        matrix.indptr, matrix.indices, matrix.data, whole,
    )  # fmt: skip
