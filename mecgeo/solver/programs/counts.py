"""Programs for the fewest servers in a range, or for whether any number in it will do."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import ProblemData, peak_load, spread_of
from mecgeo.solver.programs.highs import DECIDING, Result, minimise
from mecgeo.solver.programs.plans import MOST_ENTRIES, PlanProgram, is_small
from mecgeo.solver.programs.program import Program, picking
from mecgeo.threads import Advance

"""The first node alone can outlast the seconds, and HiGHS has no limit on the work within one."""


class ServerCount(NamedTuple):
    """What a program settled about a range of numbers of servers."""

    found: Ints | None
    """An assignment, or for a cover its sites."""
    bound: int
    """Nothing in the range with fewer servers is possible. Past its end, nothing in it is."""


def smallest_cover(
    data: ProblemData, pairs: Flags, least: int, most: int, advance: Advance
) -> ServerCount:
    """The fewest sites that between them reach every cell and could hold all the load."""
    sites = len(data.allowed)
    rows = np.unpackbits(np.unique(np.packbits(pairs, axis=1), axis=0), axis=1, count=sites)
    if rows.sum() > MOST_ENTRIES:
        return ServerCount(None, least)
    program = Program()
    program.add_variables("open", sites, data.required, data.allowed, whole=True)
    program.add_constraints("a site in reach", {"open": sparse.csr_array(rows)}, low=1)
    program.add_constraints("servers", {"open": np.ones(sites)}, least, most)
    if data.has_workloads:
        program.add_constraints("room in all", {"open": data.max_load / peak_load(data)}, low=1)
    (values, *_), bound = _fewest(program, least, most, advance)
    return ServerCount(None if values is None else np.flatnonzero(values["open"] > 0.5), bound)


def smallest_plan(
    data: ProblemData,
    pairs: Flags,
    least: int,
    most: int,
    advance: Advance,
    max_spread: float | None = None,
) -> ServerCount:
    """The fewest servers that keep all the rules, if that question is small."""
    if not is_small(data, pairs):
        return ServerCount(None, least)
    program = PlanProgram(data, pairs, least, most, max_spread)
    result, bound = _fewest(program, least, most, advance)
    found = program.assignment(result)
    kept = found is not None and _within_limits(data, found, max_spread)
    return ServerCount(found if kept else None, bound)


def _fewest(program: Program, least: int, most: int, advance: Advance) -> tuple[Result, int]:
    result = minimise(program, {"open": least < most}, DECIDING, advance)
    return result, math.ceil(min(max(least, result.bound - 1e-6), most + 1))


def _within_limits(data: ProblemData, assignment: Ints, max_spread: float | None) -> bool:
    """HiGHS allows itself more rounding than the checker does."""
    if max_spread is not None and spread_of(data, assignment) > max_spread:
        return False
    sites, server = np.unique(assignment, return_inverse=True)
    loads = picking(server, len(sites)).T @ data.workload[:-1]
    return bool(((data.min_load <= loads) & (loads <= data.max_load[sites, None])).all())
