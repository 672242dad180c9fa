"""One sweep over a design: each free cell tries another server, and another backup."""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, int64
from mecgeo.solver.core.objective import (
    Multipliers,
    Objective,
    cost_change,
    extra_moves,
    traffic_between,
)
from mecgeo.solver.core.solution import Solution, may_move, move
from mecgeo.solver.design.loads import BARE, Loads, Routes, excess_with, protects, shift

_PARTNERS = 6
"""Of so many cells on another server, the cheapest to move is tried in an exchange."""
_BARE_PENALTY = 1e100


class Choices(NamedTuple):
    """The cells that may change in a run, and the open sites that they may turn to."""

    cells: Ints
    near: Ints
    """Cells x a few: the servers that could serve it or back it up, the nearest first."""
    listed: Ints
    cost: Floats
    """Cells x servers: the price of transport and the weighted spread. Infinite if barred."""
    members: Ints
    first: Ints
    """With `members`, the free cells by server, as they were when the stage began."""


@inline
def uniform(multipliers: Multipliers) -> float:
    """The next random number, between 0 and 1."""
    state = multipliers.state[0]
    random = state["random"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state["random"] = random
    return (float(random >> np.uint64(11)) + 0.5) / 2.0**53


@inline
def _drawn(choices: Choices, multipliers: Multipliers, cell: int) -> int:
    """One of a cell's near servers, the nearer the likelier."""
    share = uniform(multipliers)
    return choices.near[cell, int64(share * share * choices.listed[cell])]


@inner
def backup_for(
    routes: Routes, solution: Solution, choices: Choices, cell: int, server: int, wanted: int
) -> int:
    """The `wanted` backup if it will do beside this server, or else the nearest that will."""
    site = solution.site
    if not routes.protected:
        return server
    if wanted != BARE and protects(routes, cell, site[server], site[wanted]):
        return wanted
    for other in choices.near[cell, : choices.listed[cell]]:
        if protects(routes, cell, site[server], site[other]):
            return other
    for other in range(len(site)):
        if protects(routes, cell, site[server], site[other]):
            return other
    return BARE


@inline
def _dearer(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    choices: Choices,
    cell: int,
    target: int,
) -> float:
    """What a cell's move to another server adds, but for the penalties."""
    change = choices.cost[cell, target] - choices.cost[cell, solution.server[cell]]
    change += cost_change(data, traffic, solution, multipliers, cell, target)
    extra = extra_moves(data, objective, solution, cell, target)
    return change + multipliers.state[0]["move_multiplier"] * extra


@inner
def sweep(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    choices: Choices,
    on_links: float,
) -> None:
    """`on_links` is about the penalty on all the links, and so the most that a move wins there."""
    server, temperature = solution.server, multipliers.state[0]["temperature"]
    for cell in choices.cells:
        source, backup = server[cell], loads.backup[cell]
        if routes.protected and backup != BARE and (data.has_workloads or not temperature):
            _other_backup(data, routes, solution, multipliers, loads, choices, cell)
            backup = loads.backup[cell]
        target = _drawn(choices, multipliers, cell)
        if target == source:
            target = _drawn(choices, multipliers, cell)
        if target == source or choices.cost[cell, target] == math.inf:
            continue
        allowance = -temperature * math.log(uniform(multipliers))
        allowance -= _dearer(data, traffic, solution, objective, multipliers, choices, cell, target)
        gain = on_links + loads.penalty[source] * loads.excess[source]
        gain += _BARE_PENALTY if backup == BARE else loads.penalty[backup] * loads.excess[backup]
        if data.min_load:
            gain += loads.penalty[target] * loads.excess[target]
        draw = uniform(multipliers)
        wanted = source if draw < 0.4 or backup == target else backup
        wanted = _drawn(choices, multipliers, cell) if draw > 0.8 else wanted
        other, spare = NO_CELL, BARE
        for attempt in range(2):
            if attempt:
                first, count = choices.first[target], choices.first[target + 1]
                count, least = count - first, math.inf
                for _ in range(min(count, _PARTNERS)):
                    each = choices.members[first + int64(uniform(multipliers) * count)]
                    if server[each] == target:
                        more = _dearer(
                            data, traffic, solution, objective, multipliers, choices, each, source
                        )
                        other, least = (each, more) if more < least else (other, least)
                if other == NO_CELL:
                    break
                allowance -= least
                if traffic.periods and data.has_workloads:  # The two stay apart.
                    allowance -= 2 * multipliers.shares[0] * traffic_between(traffic, cell, other)
                gain += loads.penalty[target] * loads.excess[target]
            if allowance + gain <= 0:
                break
            if attempt:  # Each takes the other's place in the failures too, where it can.
                if draw < 0.7:
                    wanted = loads.backup[other]
                spare = backup_for(routes, solution, choices, other, source, backup)
            new = backup_for(routes, solution, choices, cell, target, wanted)
            if new == BARE or (attempt and spare == BARE):
                break
            if _tried(
                data, traffic, routes, solution, objective, multipliers, loads,
                cell, target, new, other, spare, allowance + _BARE_PENALTY * (backup == BARE),
            ):  # fmt: skip
                break


@inline
def _other_backup(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    multipliers: Multipliers,
    loads: Loads,
    choices: Choices,
    cell: int,
) -> None:
    """Try another backup, alone or in exchange with a cell of the same server.

    At a temperature of 0 it must be nearer.
    """
    server, old, site = solution.server[cell], loads.backup[cell], solution.site
    new = choices.near[cell, int64(uniform(multipliers) * choices.listed[cell])]
    other, count = NO_CELL, choices.first[server + 1] - choices.first[server]
    if count and uniform(multipliers) < 0.3:
        each = choices.members[choices.first[server] + int64(uniform(multipliers) * count)]
        if solution.server[each] == server and protects(routes, each, site[server], site[old]):
            other, new = each, loads.backup[each]
    if new in (old, BARE) or not protects(routes, cell, site[server], site[new]):
        return
    temperature, distance, only = multipliers.state[0]["temperature"], data.distance, new >= 0
    nearer = distance[cell, site[old]] - distance[cell, site[new]]
    if other != NO_CELL:
        nearer += distance[other, site[new]] - distance[other, site[old]]
    if not temperature and nearer <= 0:
        return
    allowance = -temperature * math.log(uniform(multipliers))
    for sign in (1.0, -1.0):
        change = shift(data, routes, solution, loads, cell, server, old, -sign, only)
        change += shift(data, routes, solution, loads, cell, server, new, sign, only)
        if other != NO_CELL:
            change += shift(data, routes, solution, loads, other, server, new, -sign, only)
            change += shift(data, routes, solution, loads, other, server, old, sign, only)
        if sign > 0 and change <= allowance:
            loads.backup[cell] = new
            if other != NO_CELL:
                loads.backup[other] = old
            return


@inner
def _tried(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    cell: int,
    target: int,
    backup: int,
    other: int,
    spare: int,
    allowance: float,
) -> bool:
    """Give a cell a server and a backup, if the penalties rise by no more than the allowance.

    Any `other` cell goes the opposite way, with `spare` as its backup.
    """
    source, state, only = solution.server[cell], multipliers.state[0], cell < 0
    extra = extra_moves(data, objective, solution, cell, target)
    if other != NO_CELL:
        extra += extra_moves(data, objective, solution, other, source)
    if extra > 0 and state["moves"] + extra > objective.max_moves and loads.backup[cell] != BARE:
        return False
    if other == NO_CELL and not may_move(data, solution, cell, target):
        return False
    for sign in (1.0, -1.0):
        change = shift(data, routes, solution, loads, cell, source, loads.backup[cell], -sign, only)
        change += shift(data, routes, solution, loads, cell, target, backup, sign, only)
        if other != NO_CELL:
            before = loads.backup[other]
            change += shift(data, routes, solution, loads, other, target, before, -sign, only)
            change += shift(data, routes, solution, loads, other, source, spare, sign, only)
        if sign < 0:
            break
        at_source = excess_with(data, routes, solution, loads, source, other, cell)
        at_target = excess_with(data, routes, solution, loads, target, cell, other)
        change += loads.penalty[source] * (at_source - loads.excess[source])
        change += loads.penalty[target] * (at_target - loads.excess[target])
        if change <= allowance and _moved(data, traffic, solution, cell, target, other):
            loads.excess[source], loads.excess[target] = at_source, at_target
            loads.backup[cell] = backup
            if other != NO_CELL:
                loads.backup[other] = spare
            state["moves"] += extra
            return True
    return False


@inner
def _moved(
    data: ProblemData, traffic: Traffic, solution: Solution, cell: int, target: int, other: int
) -> bool:
    """Make one move or both, or neither if that would break a region."""
    source = solution.server[cell]
    whole = other == NO_CELL or not data.contiguous
    if not (whole or may_move(data, solution, cell, target)):
        return False
    move(data, traffic, solution, cell, target)
    if other != NO_CELL:
        whole = whole or may_move(data, solution, other, source)
        move(data, traffic, solution, other if whole else cell, source)
    return whole
