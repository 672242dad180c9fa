"""Programs for a share of the traffic within a limit: on the sites alone, or on a small plan."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import ProblemData
from mecgeo.solver.programs.highs import Limits, Result, minimise
from mecgeo.solver.programs.plans import SCALE, PlanProgram
from mecgeo.solver.programs.program import Program, Terms
from mecgeo.threads import Advance

_MOST_ENTRIES = 150_000
_WORK = 6_000_000
"""Nodes times entries."""


def best_cover(
    data: ProblemData,
    needs: Sequence[tuple[np.ndarray, int]],
    traffic: Floats,
    servers: int,
    wanted: float,
    enough: float,
    advance: Advance,
) -> tuple[Ints | None, float]:
    """Sites that reach the `wanted` share or more, if any are found, and a bound on the share.

    A cell counts if, in each of `needs`, its row of the matrix sums to the number over the open
    sites. The search ends at a share that is `enough`.
    """
    if sum(np.count_nonzero(matrix) for matrix, _ in needs) > 4 * _MOST_ENTRIES:
        return None, 1.0
    rows = np.hstack([np.packbits(m > level, axis=1) for m, need in needs for level in range(need)])
    _, first, row = np.unique(rows.view(f"V{rows.shape[1]}")[:, 0], True, True)
    traffic, program = np.bincount(row, traffic).astype(float) * SCALE, Program()
    vital = traffic > (1 - wanted) * SCALE + 1e-5
    program.add_variables("open", len(data.allowed), data.required, data.allowed, whole=True)
    program.add_variables("covered", len(first), vital, whole=len(needs) > 1)
    program.add_constraints("servers", {"open": np.ones(len(data.allowed))}, servers, servers)
    program.add_constraints("share", {"covered": traffic}, low=wanted * SCALE - 1e-5)
    for index, (matrix, need) in enumerate(needs):
        terms = {"open": matrix[first], "covered": -need * sparse.eye_array(len(first))}
        program.add_constraints(f"in reach {index}", terms, low=0)
    if program.entries > _MOST_ENTRIES:
        return None, 1.0
    limits = Limits(_WORK // program.entries, seconds=20, gap=0, target=-enough * SCALE + 1e-5)
    result = minimise(program, {"covered": -traffic}, limits, advance)
    sites = None if result.values is None else np.flatnonzero(result.values["open"] > 0.5)
    return sites, _share_bound(result, wanted, 0.0)


def most_covered(
    program: PlanProgram, missed: Terms, wanted: float, enough: float, advance: Advance
) -> tuple[Result, float]:
    """The same for a whole plan, where `missed` adds up the traffic that it leaves out."""
    program.add_constraints("wanted", missed, high=(1 - wanted) * SCALE + 1e-5)
    limits = Limits(_WORK // program.entries, seconds=20, gap=0, target=(1 - enough) * SCALE + 1e-5)
    result = minimise(program, missed, limits, advance, presolve=False)
    return result, _share_bound(result, wanted, 1.0)


def _share_bound(result: Result, wanted: float, offset: float) -> float:
    """For a program that must reach `wanted`, and lowers `SCALE` x (`offset` less the share)."""
    if result.bound == np.inf:
        return wanted - 1e-8
    return min(1.0, offset - result.bound / SCALE + 1e-8)
