"""The loads of a working design in each failure and on each link, and the penalties on them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_pairs
from mecgeo.solver.core.arrays import NO_CELL, ProblemData
from mecgeo.solver.core.kernel import inline, inner, int64, summing
from mecgeo.solver.core.routes import route_tables
from mecgeo.solver.core.solution import Solution

BARE = int64(-1)
"""In place of a backup, for a cell that has none that would do."""
_FIT = 1 + 1e-10


class Routes(NamedTuple):
    """The failures of `RouteTables` in CSR form, for the kernels."""

    protected: bool
    """Whether cells need backups."""
    may_back: Flags
    states: int
    break_start: Ints
    breaks: NDArray[np.int32]
    cut_start: Ints
    cut_off: NDArray[np.int32]


class Loads(NamedTuple):
    """What goes with a `Solution`. A server has a slot for each state that changes its load."""

    workload: Floats
    normal: Floats
    """The solution's own workloads, by server."""
    min_load: float
    emergency: float
    """In a failure the headroom may be used, so hardware carries this many times as much."""
    room: Floats
    """By server: the normal load that both its site and its hardware carry."""
    slot: NDArray[np.int32]
    """Servers x states, from 1; 0 where the state has none."""
    slots: Ints
    state: NDArray[np.int32]
    """Servers x slots: whose they are."""
    extra: Floats
    """Servers x slots x periods: the load on top of the normal one."""
    top: Floats
    """Servers x periods: no slot has more, so most periods need no look at the slots."""
    excess: Floats
    """By server: its load beyond its room or under its minimum, over all states and periods."""
    penalty: Floats


class LinkLoads(NamedTuple):
    """The same for the links that may be overloaded."""

    start: Ints
    links: NDArray[np.int32]
    """With `start`, the links on each pair's route."""
    capacity: Floats
    traffic: Floats
    """Cells x periods."""
    load: Floats
    penalty: Floats


def routes_of(problem: Problem, data: ProblemData) -> tuple[Routes, LinkLoads]:
    """Lay out a problem's tables. Each run needs its own copy of the links' sums."""
    tables, may_back = route_tables(problem), backup_pairs(problem) & data.allowed
    breaks, cut_off, crossings = (
        (each.indptr.astype(np.int64), each.indices.astype(np.int32))
        for each in (tables.breaks, tables.cut_off, tables.crossings)
    )
    protected, states, links = bool(problem.survive), tables.breaks.shape[1], len(tables.link_rows)
    traffic = np.array(tables.link_traffic.T, float, order="C")
    sums = np.zeros((links, traffic.shape[1])), np.zeros(links)
    return (
        Routes(protected, np.ascontiguousarray(may_back), states, *breaks, *cut_off),
        LinkLoads(*crossings, tables.link_capacity * _FIT, traffic, *sums),
    )


def loads_of(data: ProblemData, routes: Routes, solution: Solution, emergency: float) -> Loads:
    """Room for the sums, which `refill` works out."""
    servers, periods = solution.workload.shape
    states = routes.states if periods else 0
    return Loads(
        data.workload,
        solution.workload,
        data.min_load,
        emergency,
        room=data.max_load[solution.site],
        slot=np.zeros((servers, states), np.int32),
        slots=np.zeros(servers, np.int64),
        state=np.empty((servers, states), np.int32),
        extra=np.empty((servers, states, periods)),
        top=np.zeros((servers, periods)),
        excess=np.zeros(servers),
        penalty=np.zeros(servers),
    )


@inline
def is_safe(routes: Routes, cell: int, site: int) -> bool:
    """Whether no failure takes a cell off this site."""
    pair = cell * routes.may_back.shape[1] + site
    return routes.break_start[pair] == routes.break_start[pair + 1]


@inner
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


@summing
def excess_with(loads: Loads, server: int, joining: int, leaving: int) -> float:
    """A server's excess, were two cells exchanged in its normal load. Either may be none."""
    total, room, normal, extra = 0.0, loads.room[server], loads.normal[server], loads.extra[server]
    plus, minus = loads.workload[joining], loads.workload[leaving]
    for period, top in enumerate(loads.top[server]):
        load = normal[period] + (plus[period] - minus[period])
        total += max(0.0, load - room) + max(0.0, loads.min_load - load)
        over = load - room * loads.emergency
        if over + top > 0:
            for slot in range(loads.slots[server]):
                total += max(0.0, over + extra[slot, period])
    return total


@inner
def excess_of(loads: Loads, server: int) -> float:
    """A server's excess as it stands."""
    return excess_with(loads, server, NO_CELL, NO_CELL)


@summing
def _add(loads: Loads, server: int, state: int, cell: int, sign: float) -> float:
    """Add a cell to a server's load in one state, and return the change of penalty."""
    room, normal = loads.room[server] * loads.emergency, loads.normal[server]
    slot, change = loads.slot[server, state] - 1, 0.0
    if slot < 0:
        slot = loads.slots[server]
        loads.slots[server] = loads.slot[server, state] = slot + 1
        loads.state[server, slot] = state
        for period in range(len(normal)):
            loads.extra[server, slot, period] = 0.0
            loads.excess[server] += max(0.0, normal[period] - room)  # No move is to blame for it.
    extra, top, own = loads.extra[server, slot], loads.top[server], loads.workload[cell]
    for period in range(len(normal)):
        before = normal[period] + extra[period] - room
        extra[period] += sign * own[period]
        top[period] = max(top[period], extra[period])
        change += max(0.0, before + sign * own[period]) - max(0.0, before)
    loads.excess[server] += change
    return loads.penalty[server] * change


@inline
def shift(
    routes: Routes, loads: Loads, cell: int, site: int, server: int, backup: int, sign: float
) -> float:
    """Add a cell's part in the failures, or with a sign of −1 take it away.

    Returns the change of penalty. With `BARE` for its server, only the backup's load changes.
    """
    pair, change = cell * routes.may_back.shape[1] + site, 0.0
    for step in range(3 if loads.slot.shape[1] else 0):
        states = routes.breaks[routes.break_start[pair] : routes.break_start[pair + 1]]
        if step == 2:
            states = routes.cut_off[routes.cut_start[cell] : routes.cut_start[cell + 1]]
        whose = server if step else backup
        for state in states[: len(states) * (whose != BARE)]:
            change += _add(loads, whose, state, cell, -sign if step else sign)
    return change


@inline
def carry(links: LinkLoads, cell: int, pair: int, sign: float) -> float:
    """The same as `shift`, for the links on a cell's route."""
    change = 0.0
    for link in links.links[links.start[pair] : links.start[pair + 1]]:
        for period, traffic in enumerate(links.traffic[cell]):
            before = links.load[link, period] - links.capacity[link]
            links.load[link, period] += sign * traffic
            change += links.penalty[link] * (max(0.0, before + sign * traffic) - max(0.0, before))
    return change


@inner
def refill(
    routes: Routes, loads: Loads, links: LinkLoads, site: Ints, server: Ints, backup: Ints
) -> None:
    """Work out the sums afresh, which drops their drift and the slots that are out of use."""
    for each in range(len(site)):
        for slot in range(loads.slots[each]):
            loads.slot[each, loads.state[each, slot]] = 0
        loads.slots[each] = 0
        for period in range(loads.top.shape[1]):
            loads.top[each, period] = 0.0
    for link in range(len(links.load)):
        for period in range(links.load.shape[1]):
            links.load[link, period] = 0.0
    for cell, own in enumerate(server):
        shift(routes, loads, cell, site[own], own, backup[cell], 1.0)
        carry(links, cell, cell * routes.may_back.shape[1] + site[own], 1.0)


@inner
def link_excess(links: LinkLoads, link: int) -> float:
    """A link's load beyond its capacity, over all periods."""
    total = 0.0
    for load in links.load[link]:
        total += max(0.0, load - links.capacity[link])
    return total


@inner
def need_of(loads: Loads, server: int) -> float:
    """The normal load that a server's hardware must be fit for."""
    need = 0.0
    for period, load in enumerate(loads.normal[server]):
        need = max(need, load)
        if load + loads.top[server, period] > need * loads.emergency:
            for slot in range(loads.slots[server]):
                need = max(need, (load + loads.extra[server, slot, period]) / loads.emergency)
    return need
