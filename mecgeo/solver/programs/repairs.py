"""Programs that mend today's assignment: all of it in the fewest moves, or most of it in a few."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Ints, Problem
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.core.faults import Faults
from mecgeo.solver.programs.designs import plan_program
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.plans import MOST_ENTRIES, is_small
from mecgeo.solver.programs.program import Program, picking
from mecgeo.threads import Advance

_LIMITS = Limits(nodes=500, seconds=10)
_MOST_CHOICES = 6_000
_A_MOVE = 1e-3
"""What a move counts against the faults that it mends, so that none is spent for nothing."""


class Repair(NamedTuple):
    """What a program settled about mending everything."""

    found: Ints | None
    """By cell."""
    bound: float
    """It takes at least this many moves: inf if no plan keeps the rules."""


def fewest_moves(
    faults: Faults, problem: Problem, data: ProblemData, max_spread: float | None, advance: Advance
) -> Repair:
    """If that question is small. In `problem` and `data`, a mast is one cell."""
    if not is_small(data, pairs := assignable(data)):
        return Repair(None, 0)
    program = plan_program(problem, data, pairs, problem.servers, problem.servers, max_spread)
    moves = {"assigned": faults.moves(program.cell, program.site)}
    result = minimise(program, moves, _LIMITS, advance)
    found, bound = program.assignment(result), max(0.0, result.bound - 1e-6)
    return Repair(None if found is None else found[faults.mast], float(np.ceil(bound)))


def fewest_faults(
    faults: Faults, sites: Ints, moves: int, max_spread: float, advance: Advance
) -> Ints | None:
    """Each mast stays as it is or goes whole to one of `sites`, and no load gets worse.

    Contiguity is left out. None unless that question is small.
    """
    data, today, count = faults.data, faults.today, len(faults.sectors)
    if count * len(sites) > 100 * _MOST_CHOICES:
        return None
    mast, place = faults.usable(sites).nonzero()
    if not 0 < len(mast) <= _MOST_CHOICES or len(mast) * faults.workload.shape[1] > MOST_ENTRIES:
        return None
    # A choice puts each sector of a mast somewhere. The first `count` leave them where they are.
    going, cell = faults.members[mast].nonzero()
    choice, site = np.r_[faults.mast, count + going], np.r_[today, sites[place[going]]]
    cell = np.r_[np.arange(len(today)), cell]
    program = _choices(faults, np.r_[np.arange(count), mast], choice, cell, site)
    moved = np.bincount(choice, site != today[cell])
    program.add_constraints("moves", {"chosen": moved}, high=moves)
    if 0 < max_spread < math.inf:
        spread = np.bincount(choice, data.weights[cell] * data.distance[cell, site]) / max_spread
        program.add_constraints("spread", {"chosen": np.minimum(spread, 2.0)}, high=1)
    left = np.r_[faults.members @ faults.misplaced(today), np.zeros(len(mast))]
    fixed = np.isin(np.arange(len(data.allowed)), faults.problem.fixed_sites)
    objective = {"chosen": left + _A_MOVE * moved, "open": -1.0 * fixed, "over": 1, "under": 1}
    if (values := minimise(program, objective, _LIMITS, advance).values) is None:
        return None
    taken, found = values["chosen"][choice] > 0.5, today.copy()
    found[cell[taken]] = site[taken]
    return found


def _choices(faults: Faults, mast: Ints, choice: Ints, cell: Ints, site: Ints) -> Program:
    """`mast` is by choice. The others list which choice puts which cell on which site."""
    data, today, program = faults.data, faults.today, Program()
    sites, each_site = np.arange(len(data.allowed)), sparse.eye_array(len(data.allowed))
    used, loads, servers = np.isin(sites, today), faults.loads(today), faults.problem.servers
    program.add_variables("chosen", len(mast), whole=True)
    program.add_variables("open", len(sites), used & data.required, whole=True)
    program.add_variables("over", len(sites), high=faults.over(loads, sites))
    program.add_variables("under", len(sites), high=faults.under(loads) * used)
    program.add_constraints("one choice a mast", {"chosen": picking(mast, mast.max() + 1).T}, 1, 1)
    program.add_constraints("servers", {"open": np.ones(len(sites))}, servers, servers)
    one, its = np.unique([choice, site], axis=1)
    chosen, at = picking(one, len(mast)), picking(its, len(sites))
    program.add_constraints("only open sites serve", {"chosen": chosen, "open": -at}, high=0)
    program.add_constraints("no idle server", {"chosen": at.T @ chosen, "open": -each_site}, 0)
    most, least = data.max_load / faults.mean_load, data.min_load / faults.mean_load
    for period, workload in enumerate(faults.workload.T / faults.mean_load):
        load = sparse.csr_array((workload[cell], (site, choice)), (len(sites), len(mast)))
        terms = {"chosen": load, "over": -each_site, "open": -sparse.diags_array(most)}
        program.add_constraints(f"capacity {period}", terms, high=0)
        terms = {"chosen": load, "under": each_site, "open": -least * each_site}
        program.add_constraints(f"minimum load {period}", terms, low=0)
    return program
