"""A plan in the making, with the running sums that judge a move in constant time."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import ProblemData, Traffic, sites_of
from mecgeo.solver.core.kernel import inline, inner, kernel

AMPLE = 1e300
"""Room for any load. It is finite, as sums of loads are compiled on that assumption."""
_DETOUR = 200
"""How many cells to search for a way round a cell before refusing to move it."""


class Solution(NamedTuple):
    """Servers are numbered from 0 to k − 1, whatever their sites."""

    server: Ints
    site: Ints
    size: Ints
    load: Floats
    """Servers x periods: the traffic with both ends on the server."""
    workload: Floats
    """Servers x the workloads' periods."""
    room: Floats
    """By server: the load that its hardware carries. `AMPLE` where hardware has no price."""
    link: Floats
    """Servers x traffic columns: a cell's traffic with that server's cells, itself included."""
    presence: Ints
    """Servers x islands: how many cells."""
    seen: Flags
    queue: Ints


def solution_of(data: ProblemData, traffic: Traffic, assignment: Ints) -> Solution:
    """Start from an assignment of candidate indices."""
    site = sites_of(assignment)
    server = np.searchsorted(site, assignment)
    cells, servers = len(server), len(site)
    solution = Solution(
        server=server.astype(np.int64),
        site=site.astype(np.int64),
        size=np.zeros(servers, np.int64),
        load=np.zeros((servers, traffic.periods)),
        workload=np.zeros((servers, data.workload.shape[1])),
        room=np.full(servers, AMPLE),
        link=np.zeros((servers, cells * traffic.periods)),
        presence=np.zeros((servers, data.island.max() + 1), np.int64),
        seen=np.zeros(cells, bool),
        queue=np.zeros(cells, np.int64),
    )
    _fill(data, traffic, solution)
    return solution


@inline
def _add_row(traffic: Traffic, cell: int, link: Floats, sign: float) -> None:
    first, end = traffic.start[cell], traffic.start[cell + 1]
    if end - first == len(link):  # A full row is in order, so the processor takes many at once.
        amounts = traffic.amount[first:end]
        for column in range(len(link)):
            link[column] += sign * amounts[column]
    else:
        for entry in range(first, end):
            link[traffic.column[entry]] += sign * traffic.amount[entry]


@kernel
def _fill(data: ProblemData, traffic: Traffic, solution: Solution) -> None:
    for cell in range(len(solution.server)):
        server = solution.server[cell]
        link = solution.link[server]
        solution.size[server] += 1
        solution.presence[server, data.island[cell]] += 1
        _add_row(traffic, cell, link, 1.0)
        for period in range(data.workload.shape[1]):
            solution.workload[server, period] += data.workload[cell, period]
        for period in range(traffic.periods):
            solution.load[server, period] += link[cell * traffic.periods + period]


@inline
def relabel(data: ProblemData, solution: Solution, cell: int, target: int) -> None:
    """Give a cell to another server, leaving the sums of traffic as they were."""
    source = solution.server[cell]
    solution.server[cell] = target
    solution.size[source] -= 1
    solution.size[target] += 1
    solution.presence[source, data.island[cell]] -= 1
    solution.presence[target, data.island[cell]] += 1
    for period in range(data.workload.shape[1]):
        solution.workload[source, period] -= data.workload[cell, period]
        solution.workload[target, period] += data.workload[cell, period]


@inline
def move(data: ProblemData, traffic: Traffic, solution: Solution, cell: int, target: int) -> None:
    """Give a cell to another server."""
    source = solution.server[cell]
    leaving, joining = solution.link[source], solution.link[target]
    for period in range(traffic.periods):
        column = cell * traffic.periods + period
        solution.load[source, period] -= leaving[column]
        solution.load[target, period] += joining[column] + traffic.inside[column]
    _add_row(traffic, cell, leaving, -1.0)
    _add_row(traffic, cell, joining, 1.0)
    relabel(data, solution, cell, target)


@inner
def may_join(data: ProblemData, solution: Solution, cell: int, target: int) -> bool:
    """Whether the target's region stays contiguous with this cell added."""
    for entry in range(data.neighbour_start[cell], data.neighbour_start[cell + 1]):
        if solution.server[data.neighbour[entry]] == target:
            return True
    return solution.presence[target, data.island[cell]] == 0


@inline
def may_move(data: ProblemData, solution: Solution, cell: int, target: int) -> bool:
    """Whether the move leaves no server empty and, if that is a rule, both regions contiguous."""
    server = solution.server[cell]
    if server == target or solution.size[server] == 1:
        return False
    return not data.contiguous or _stays_contiguous(data, solution, cell, target)


@inner
def _stays_contiguous(data: ProblemData, solution: Solution, cell: int, target: int) -> bool:
    """The cell's neighbours on its server must still reach each other without it."""
    server, seen, queue = solution.server[cell], solution.seen, solution.queue
    if not may_join(data, solution, cell, target):
        return False
    around = data.neighbour[data.neighbour_start[cell] : data.neighbour_start[cell + 1]]
    missing = 0
    for other in around:
        if solution.server[other] == server:
            missing += 1
            queue[0] = other
    if missing <= 1:
        return True
    missing -= 1
    seen[queue[0]] = True
    head, tail = 0, 1
    while head < min(tail, _DETOUR) and missing > 0:
        for entry in range(
            data.neighbour_start[queue[head]], data.neighbour_start[queue[head] + 1]
        ):
            other = data.neighbour[entry]
            if other != cell and solution.server[other] == server and not seen[other]:
                seen[other] = True
                queue[tail] = other
                tail += 1
                for neighbour in around:
                    missing -= neighbour == other
        head += 1
    for index in range(tail):
        seen[queue[index]] = False
    return missing == 0
