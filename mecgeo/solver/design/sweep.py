"""One sweep over a design: each free cell tries another backup, and another server."""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, int64
from mecgeo.solver.core.objective import Multipliers, Objective, cost_change, traffic_between
from mecgeo.solver.core.solution import Solution, may_move, move
from mecgeo.solver.design.loads import (
    BARE,
    LinkLoads,
    Loads,
    Routes,
    carry,
    excess_with,
    protects,
    shift,
)

_BACKUP, _SERVER, _EXCHANGE = range(3)
"""What a cell tries, in this order."""
_PARTNERS = 6
"""Of so many cells on another server, the cheapest to move is tried in an exchange."""
_IDLE_BACKUPS, _TRADED_BACKUPS = 0.35, 0.3
"""How often a cell tries another backup although its own has room, and trades it with a cell."""
_BARE_PENALTY = 1e100


class Choices(NamedTuple):
    """The cells that may change in a run, and the open sites that they may turn to."""

    cells: Ints
    backup: Ints
    near: Ints
    """Cells x a few: the servers that could serve it or back it up, the nearest first."""
    listed: Ints
    cost: Floats
    """Cells x servers: what it pays for its distance and its move. Infinite if barred."""
    members: Ints
    first: Ints
    """With `members`, the free cells by server, as they were when the stage began."""


@inline
def _uniform(state: np.void) -> float:
    """The next random number, between 0 and 1."""
    random = state["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state["random"] = random
    return float(((random >> np.uint64(11)) + 0.5) / 2.0**53)


@inner
def backup_for(routes: Routes, site: Ints, near: Ints, cell: int, server: int, wanted: int) -> int:
    """The `wanted` backup if it will do beside this server, or else the nearest that will."""
    for index in range(-1, len(near) + len(site) if routes.protected else -1):
        other = wanted if index < 0 else near[index] if index < len(near) else index - len(near)
        if other != BARE and protects(routes, cell, site[server], site[other]):
            return other
    return BARE if routes.protected else server


@inner
def sweep(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    links: LinkLoads,
    choices: Choices,
    on_links: float,
) -> None:
    """`on_links` is about the penalty on all the links, and so the most that a move wins there.

    At a temperature of 0, a cell changes its backup only for a nearer one.
    """
    server, site, backup, state = (
        solution.server,
        solution.site,
        choices.backup,
        multipliers.state[0],
    )
    for cell in choices.cells:
        source, near = server[cell], choices.near[cell, : choices.listed[cell]]
        target = near[int64(_uniform(state) ** 2 * len(near))]
        target = near[int64(_uniform(state) ** 2 * len(near))] if target == source else target
        for kind in range(3):
            old, other, spare, draw = backup[cell], NO_CELL, BARE, _uniform(state)
            goal = source if kind == _BACKUP else target
            first, count = choices.first[goal], choices.first[goal + 1] - choices.first[goal]
            allowance, new = 0.0, near[int64(_uniform(state) * len(near))]
            if kind == _BACKUP:
                idle = data.has_workloads and draw < _IDLE_BACKUPS
                if old in (source, BARE) or not (
                    idle or loads.excess[old] or not state["temperature"]
                ):
                    continue
                if count and _uniform(state) < _TRADED_BACKUPS:
                    other = choices.members[first + int64(_uniform(state) * count)]
                    new, spare = backup[other], old
                    if server[other] != source or not protects(
                        routes, other, site[source], site[old]
                    ):
                        continue
                if new in (old, BARE) or not protects(routes, cell, site[source], site[new]):
                    continue
                nearer = data.distance[cell, site[old]] - data.distance[cell, site[new]]
                if other != NO_CELL:
                    nearer += data.distance[other, site[new]] - data.distance[other, site[old]]
                if not state["temperature"] and nearer <= 0:
                    continue
            elif target == source:
                break
            else:
                own = least = math.inf
                for turn in range(1 + (min(count, _PARTNERS) if kind == _EXCHANGE else 0)):
                    each = choices.members[first + int64(_uniform(state) * count)] if turn else cell
                    here, there = (target, source) if turn else (source, target)
                    if server[each] == here:
                        dearer = choices.cost[each, there] - choices.cost[each, here]
                        dearer += cost_change(data, traffic, solution, multipliers, each, there)
                        if not turn:
                            own = dearer
                        elif dearer < least:
                            other, least = each, dearer
                allowance = -own - (least if kind == _EXCHANGE else 0.0)
                if other != NO_CELL and traffic.periods and data.has_workloads:  # They stay apart.
                    allowance -= 2 * multipliers.shares[0] * traffic_between(traffic, cell, other)
                allowance += _BARE_PENALTY * (old == BARE)
            allowance -= state["temperature"] * math.log(_uniform(state))
            if kind != _BACKUP:
                gain = on_links + loads.penalty[old] * loads.excess[old]
                for whose in (source, target):
                    gain += loads.penalty[whose] * loads.excess[whose]
                if not allowance + gain > 0:
                    break
                new = source if draw < 0.4 or old == target else old if draw < 0.8 else new
                if other != NO_CELL:  # Each takes the other's place in the failures, if it can.
                    beside = choices.near[other, : choices.listed[other]]
                    new = backup[other] if draw < 0.7 else new
                    spare = backup_for(routes, site, beside, other, source, old)
                new = backup_for(routes, site, near, cell, target, new)
                if new == BARE or (other != NO_CELL and spare == BARE):
                    break
            moves = _extra_moves(data.sectors, objective.baseline, site, cell, other, source, goal)
            if moves > 0 and state["moves"] + moves > objective.max_moves and old != BARE:
                continue
            change = cell, source, old, goal, new, other, backup[other], spare
            for sign in (1.0, -1.0):
                penalty = _shifted(routes, loads, links, site, change, sign)
                if sign < 0:
                    break
                at_source = at_target = loads.excess[source]
                if goal != source:
                    at_source = excess_with(loads, source, other, cell)
                    at_target = excess_with(loads, goal, cell, other)
                    penalty += loads.penalty[source] * (at_source - loads.excess[source])
                    penalty += loads.penalty[goal] * (at_target - loads.excess[goal])
                if penalty <= allowance and _moved(data, traffic, solution, cell, goal, other):
                    loads.excess[source], loads.excess[goal] = at_source, at_target
                    backup[other] = backup[other] if other == NO_CELL else spare
                    backup[cell] = new
                    state["moves"] += moves
                    break
            if server[cell] != source:
                break


@inline
def _extra_moves(
    sectors: Ints, baseline: Ints, site: Ints, cell: int, other: int, source: int, target: int
) -> int:
    """How the count of moved cells changes. Any `other` cell goes the opposite way."""
    total = 0
    for each, way in ((cell, 1), (other, -1 * (other != NO_CELL))):
        away = int64(baseline[each] == site[source]) - int64(baseline[each] == site[target])
        total += way * sectors[each] * away
    return total


@inline
def _shifted(
    routes: Routes, loads: Loads, links: LinkLoads, site: Ints, change: tuple[int, ...], sign: float
) -> float:
    """Enter a change in the failures and on the links, or with a sign of −1 take it back."""
    cell, source, old, target, new, other, before, spare = change
    penalty = 0.0
    for step in range(2 if other == NO_CELL else 4):
        each, way = other if step > 1 else cell, sign if step % 2 else -sign
        server, backup = (source, target, target, source)[step], (old, new, before, spare)[step]
        own = BARE if source == target else server
        penalty += shift(routes, loads, each, site[server], own, backup, way)
        if source != target:
            penalty += carry(links, each, each * routes.may_back.shape[1] + site[server], way)
    return penalty


@inline
def _moved(
    data: ProblemData, traffic: Traffic, solution: Solution, cell: int, target: int, other: int
) -> bool:
    """Make one move or both, or neither if that would empty a server or break a region."""
    source, made = solution.server[cell], True
    for step in range(0 if source == target else 1 + (other != NO_CELL)):
        each, goal = (other, source) if step else (cell, target)
        if other == NO_CELL or data.contiguous:
            made = may_move(data, solution, each, goal)
        if made or step:
            move(data, traffic, solution, each if made else cell, goal)
        if not made:
            break
    return made
