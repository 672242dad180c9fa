"""The loads of a working design in each failure and on each link, and the penalties on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_pairs
from mecgeo.solver.core.arrays import NO_CELL, ProblemData
from mecgeo.solver.core.kernel import inline, inner, int64, summing
from mecgeo.solver.core.objective import violation
from mecgeo.solver.core.routes import RouteTables
from mecgeo.solver.core.solution import Solution

BARE = int64(-1)
"""In place of a backup, for a cell that has none that would do."""
_FIT = 1 + 1e-10


class Routes(NamedTuple):
    """`RouteTables` in CSR form, for the kernels."""

    protected: bool
    """Whether cells need backups."""
    may_back: Flags
    states: int
    break_start: Ints
    breaks: NDArray[np.int32]
    cut_start: Ints
    cut_off: NDArray[np.int32]
    link_start: Ints
    links: NDArray[np.int32]
    link_capacity: Floats
    link_traffic: Floats
    """Cells x periods."""
    emergency: float
    """In a failure the headroom may be used, so hardware carries this many times as much."""


def routes_of(problem: Problem, data: ProblemData, tables: RouteTables) -> Routes:
    """Lay out the tables."""
    parts = [
        part
        for each in (tables.breaks, tables.cut_off, tables.crossings)
        for part in (each.indptr.astype(np.int64), each.indices.astype(np.int32))
    ]
    return Routes._make(
        [
            bool(problem.survive),
            np.ascontiguousarray(backup_pairs(problem) & data.allowed),
            tables.breaks.shape[1],
            *parts,
            tables.link_capacity * _FIT,
            np.array(tables.link_traffic.T, float, order="C"),
            1 / (1 - problem.headroom),
        ]
    )


class Loads(NamedTuple):
    """What goes with a `Solution`. A server has a slot for each state that changes its load."""

    backup: Ints
    slot: NDArray[np.int32]
    """Servers x states, from 1; 0 where the state has none."""
    slots: Ints
    state: NDArray[np.int32]
    """Servers x slots: whose they are."""
    extra: Floats
    """Servers x slots x periods: the load on top of the normal one."""
    excess: Floats
    """By server: its load beyond its hardware or under its minimum, over all states and periods."""
    penalty: Floats
    link_load: Floats
    link_penalty: Floats


def loads_of(routes: Routes, solution: Solution, backup: Ints) -> Loads:
    """Room for the sums, which `refill` works out."""
    (servers, periods), links = solution.workload.shape, len(routes.link_capacity)
    states = routes.states if periods else 0
    return Loads(
        backup=backup,
        slot=np.zeros((servers, states), np.int32),
        slots=np.zeros(servers, np.int64),
        state=np.empty((servers, states), np.int32),
        extra=np.empty((servers, states, periods)),
        excess=np.zeros(servers),
        penalty=np.zeros(servers),
        link_load=np.zeros((links, routes.link_traffic.shape[1])),
        link_penalty=np.zeros(links),
    )


@inline
def is_safe(routes: Routes, cell: int, site: int) -> bool:
    """Whether no failure takes a cell off this site."""
    pair = cell * routes.may_back.shape[1] + site
    return routes.break_start[pair] == routes.break_start[pair + 1]


@inline
def protects(routes: Routes, cell: int, site: int, backup: int) -> bool:
    """Whether another site can serve a cell in every failure in which its own cannot."""
    row = cell * routes.may_back.shape[1]
    one, one_end = routes.break_start[row + site], routes.break_start[row + site + 1]
    other, other_end = routes.break_start[row + backup], routes.break_start[row + backup + 1]
    if site == backup or (one < one_end and not routes.may_back[cell, backup]):
        return False
    while one < one_end and other < other_end:
        if routes.breaks[one] == routes.breaks[other]:
            return False
        if routes.breaks[one] < routes.breaks[other]:
            one += 1
        else:
            other += 1
    return True


@inline
def failure_room(data: ProblemData, routes: Routes, solution: Solution, server: int) -> float:
    """The most that a server carries in a failure."""
    return min(data.max_load[solution.site[server]], solution.room[server]) * routes.emergency


@summing
def excess_with(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    server: int,
    joining: int,
    leaving: int,
) -> float:
    """A server's excess, were two cells exchanged in its normal load. Either may be none."""
    total = violation(data, solution, server, solution.site[server], joining, leaving)
    room, normal = failure_room(data, routes, solution, server), solution.workload[server]
    plus, minus, extra = data.workload[joining], data.workload[leaving], loads.extra[server]
    for slot in range(loads.slots[server]):
        for period in range(len(normal)):
            load = normal[period] + (plus[period] - minus[period]) + extra[slot, period]
            total += max(0.0, load - room)
    return total


@summing
def _add(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    server: int,
    state: int,
    cell: int,
    sign: float,
) -> float:
    """Add a cell to a server's load in one state, and return the change of penalty."""
    room, normal = failure_room(data, routes, solution, server), solution.workload[server]
    slot, change = loads.slot[server, state] - 1, 0.0
    if slot < 0:
        slot = loads.slots[server]
        loads.slots[server] = loads.slot[server, state] = slot + 1
        loads.state[server, slot] = state
        for period in range(len(normal)):
            loads.extra[server, slot, period] = 0.0
            change += max(0.0, normal[period] - room)
        loads.excess[server] += change  # No move is to blame for this.
        change = 0.0
    extra, own = loads.extra[server, slot], data.workload[cell]
    for period in range(len(normal)):
        before = normal[period] + extra[period] - room
        extra[period] += sign * own[period]
        change += max(0.0, before + sign * own[period]) - max(0.0, before)
    loads.excess[server] += change
    return loads.penalty[server] * change


@inner
def shift(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    cell: int,
    server: int,
    backup: int,
    sign: float,
    backup_only: bool,
) -> float:
    """Add a cell's part in the failures and on the links, or with a sign of −1 take it away.

    Returns the change of penalty. The normal load of its server is left as it is.
    """
    pair, change = cell * routes.may_back.shape[1] + solution.site[server], 0.0
    if loads.slot.shape[1]:
        for entry in range(routes.break_start[pair], routes.break_start[pair + 1]):
            state = routes.breaks[entry]
            if backup != BARE:
                change += _add(data, routes, solution, loads, backup, state, cell, sign)
            if not backup_only:
                change += _add(data, routes, solution, loads, server, state, cell, -sign)
        for entry in range(routes.cut_start[cell], routes.cut_start[cell + 1] * (not backup_only)):
            state = routes.cut_off[entry]
            change += _add(data, routes, solution, loads, server, state, cell, -sign)
    for entry in range(routes.link_start[pair], routes.link_start[pair + 1] * (not backup_only)):
        link, more = routes.links[entry], 0.0
        for period in range(loads.link_load.shape[1]):
            before = loads.link_load[link, period] - routes.link_capacity[link]
            added = sign * routes.link_traffic[cell, period]
            loads.link_load[link, period] += added
            more += max(0.0, before + added) - max(0.0, before)
        change += loads.link_penalty[link] * more
    return change


@inner
def refill(data: ProblemData, routes: Routes, solution: Solution, loads: Loads) -> None:
    """Work out the sums afresh, which drops their drift and the slots that are out of use."""
    for server in range(len(solution.site)):
        for slot in range(loads.slots[server]):
            loads.slot[server, loads.state[server, slot]] = 0
        loads.slots[server] = 0
    for link in range(len(loads.link_load)):
        for period in range(loads.link_load.shape[1]):
            loads.link_load[link, period] = 0.0
    for cell, server in enumerate(solution.server):
        shift(data, routes, solution, loads, cell, server, loads.backup[cell], 1.0, cell < 0)
    for server in range(len(solution.site)):
        loads.excess[server] = excess_of(data, routes, solution, loads, server)


@inner
def excess_of(
    data: ProblemData, routes: Routes, solution: Solution, loads: Loads, server: int
) -> float:
    """A server's excess as it stands."""
    return excess_with(data, routes, solution, loads, server, NO_CELL, NO_CELL)


@inner
def link_excess(routes: Routes, loads: Loads, link: int) -> float:
    """A link's load beyond its capacity, over all periods."""
    total = 0.0
    for load in loads.link_load[link]:
        total += max(0.0, load - routes.link_capacity[link])
    return total


@inner
def need_of(
    data: ProblemData, routes: Routes, solution: Solution, loads: Loads, server: int
) -> float:
    """The normal load that a server's hardware must be fit for, up to the site's capacity."""
    need = 0.0
    for period, load in enumerate(solution.workload[server]):
        need = max(need, load)
        for slot in range(loads.slots[server]):
            need = max(need, (load + loads.extra[server, slot, period]) / routes.emergency)
    for period in range(0 if data.has_workloads else solution.load.shape[1]):
        need = max(need, solution.load[server, period])
    return min(need, data.max_load[solution.site[server]])
