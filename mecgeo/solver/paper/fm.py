"""Phase 2: the paper's capacity-aware Fiduccia-Mattheyses over pairs of servers."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import FREE, NO_CELL, ProblemData, Traffic, spread_of
from mecgeo.solver.core.kernel import inline, inner, int64, kernel
from mecgeo.solver.core.objective import served, unused, violation
from mecgeo.solver.core.solution import Solution, may_join, may_move, move, relabel, solution_of
from mecgeo.threads import Advance, time_is_up

_TOLERANCE = 1e-11
"""Smaller gains are rounding, and taking them could cycle."""

_FULL_PASS_CELLS, _PATIENCE, _PARTNERS = 10_000, 50, 12
"""The paper's passes move every cell of every pair, which takes minutes at national scale. With
more cells than this, a server is paired only with its heaviest partners, a pass ends after
`_PATIENCE` moves without a new best prefix, and a pair is given up at the first pass that breaks
the spread limit."""

_SIDES = np.array([-1.0, 1.0])
_SLOT_MASK = (1 << 22) - 1
_TOP = (1 << 63) - 1


class _Pair(NamedTuple):
    """Scratch space for two servers. In a pass, each cell that is not locked has a slot."""

    members: Ints
    """The cells of both servers."""
    origin: Ints
    """By member: its server before `move_cells`."""
    slot: Ints
    """By cell; −1 for a cell without one."""
    cell: Ints
    loss: Floats
    """By slot: the load that its server loses if it leaves."""
    brings: Floats
    """By slot: the load that the other server gains."""
    barred: Floats
    """By slot: infinite while moving it would break a rule, else 0."""
    order: Ints
    hits: Ints
    patience: int


class _Record(NamedTuple):
    """What is known of each pair, so that no `move_cells` is repeated on unchanged servers."""

    first: Ints
    following: Ints
    """With `first`, a linked list of each server's cells."""
    wanted: Floats
    """Servers x servers: the extra spread of a refused result; inf for no gain; −inf if untried."""
    paired: Flags
    """Servers x servers: whether the pair is tried at all."""
    slack: Floats
    """One number: how much the spread may still rise."""


def fiduccia_mattheyses(
    data: ProblemData,
    traffic: Traffic,
    assignment: Ints,
    limit: float,
    advance: Advance,
) -> Ints:
    """Apply `move_cells` to pairs of servers until none lowers cost within the spread limit."""
    if not traffic.periods:
        return assignment
    solution = solution_of(data, traffic, assignment)
    cells, servers = len(assignment), len(solution.site)
    members, origin, slot, cell, order, hits = np.full((6, cells + 1), -1, np.int64)
    loss, brings, barred = np.zeros((3, cells))
    patience = _PATIENCE if cells > _FULL_PASS_CELLS else cells
    pair = _Pair(members, origin, slot, cell, loss, brings, barred, order, hits, patience)
    record = _Record(
        first=np.full(servers, -1, np.int64),
        following=np.zeros(cells, np.int64),
        wanted=np.full((servers, servers), -np.inf),
        paired=np.ones((servers, servers), bool),
        slack=np.array([limit - spread_of(data, assignment)]),
    )
    _enlist(solution, record, np.arange(cells, dtype=np.int64))
    done, changed = 0.0, True
    while changed:
        changed = False
        if patience < cells:
            record.paired[:] = _heaviest_partners(data, solution, record.first)
        for server in range(servers - 1):
            advance(done + (1 - done) * server / servers / 2)
            if time_is_up():
                return solution.site[solution.server]
            changed |= _try_pairs(data, traffic, solution, pair, record, server)
        done += (1 - done) / 2
    return solution.site[solution.server]


def _heaviest_partners(data: ProblemData, solution: Solution, one_cell_each: Ints) -> Flags:
    """Pair each server with those it has most traffic with; where there is none, the nearest."""
    traffic = np.array([np.bincount(solution.server, link) for link in solution.link])
    np.fill_diagonal(traffic, -1.0)
    order = np.lexsort((data.distance[np.ix_(one_cell_each, solution.site)], -traffic))
    paired = np.zeros(traffic.shape, bool)
    np.put_along_axis(paired, order[:, :_PARTNERS], True, axis=1)
    return paired | paired.T


@kernel
def _enlist(solution: Solution, record: _Record, cells: Ints) -> None:
    for cell in cells:
        record.following[cell] = record.first[solution.server[cell]]
        record.first[solution.server[cell]] = cell


@kernel
def _try_pairs(
    data: ProblemData, traffic: Traffic, solution: Solution, pair: _Pair, record: _Record, one: int
) -> bool:
    """Run `move_cells` between one server and each later one, keeping what inequality 13 allows."""
    changed = False
    for two in range(one + 1, len(solution.site)):
        wanted = record.wanted[one, two]
        if wanted == np.inf or wanted > record.slack[0] or not record.paired[one, two]:
            continue
        count = 0
        for server in (one, two):
            cell = record.first[server]
            while cell >= 0:
                pair.members[count], pair.origin[count] = cell, server
                cell = record.following[cell]
                count += 1
        members = pair.members[:count]
        wanted, record.wanted[one, two] = np.inf, np.inf
        while _pass(data, traffic, solution, pair, members, one, two):
            wanted = _extra_spread(data, solution, members, pair.origin)
            if pair.patience < len(solution.server) and wanted > record.slack[0]:
                break
        if wanted == np.inf:
            continue
        if wanted > record.slack[0]:
            record.wanted[one, two] = wanted
            for index in range(count):
                if solution.server[members[index]] != pair.origin[index]:
                    move(data, traffic, solution, members[index], pair.origin[index])
            continue
        changed = True
        record.slack[0] -= wanted
        for server in (one, two):
            record.first[server] = -1
            for other in range(len(solution.site)):
                if other != one and other != two:
                    record.wanted[min(server, other), max(server, other)] = -np.inf
        _enlist(solution, record, members)
    return changed


@inner
def _extra_spread(data: ProblemData, solution: Solution, members: Ints, origin: Ints) -> float:
    extra = 0.0
    for index in range(len(members)):
        cell = members[index]
        old, new = solution.site[origin[index]], solution.site[solution.server[cell]]
        if new != old:
            extra += data.weights[cell] * (data.distance[cell, new] - data.distance[cell, old])
    return extra


@inner
def _pass(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    pair: _Pair,
    members: Ints,
    one: int,
    two: int,
) -> bool:
    """Move and lock the best cell over and over, then keep the best prefix. True if it gained."""
    room_one, room_two = data.capacity[solution.site[one]], data.capacity[solution.site[two]]
    load_one, load_two = solution.load[one, 0], solution.load[two, 0]
    best = served(load_one, room_one) + served(load_two, room_two)
    ceiling = load_one + load_two
    for cell in members:
        if solution.server[cell] == one:
            ceiling += solution.link[two, cell]
    ceiling = served(ceiling, room_one + room_two)
    if ceiling <= best + _TOLERANCE:
        return False
    split = _take_slots(data, traffic, solution, pair, members, one, two, int64(0))
    end_one, end_two = split, _take_slots(data, traffic, solution, pair, members, two, one, split)
    moves = kept = 0
    while moves - kept < pair.patience and best + _TOLERANCE < ceiling:
        spare_one, spare_two = room_one - load_one, room_two - load_two
        excess = max(0.0, -spare_one, -spare_two) + _TOLERANCE / 10  # inequality 11
        key = -1
        if solution.size[one] > 1:
            key = _best_slot(pair, int64(0), end_one, spare_one, spare_two, excess)
        if solution.size[two] > 1:
            key = max(key, _best_slot(pair, split, end_two, spare_two, spare_one, excess))
        if key < 0:
            break
        slot = key & _SLOT_MASK
        cell, target = pair.cell[slot], two if slot < split else one
        if (data.contiguous and not may_move(data, solution, cell, target)) or (
            data.has_workloads and not _fits(data, solution, cell, target)
        ):
            pair.barred[slot] = np.inf
            continue
        if slot < split:
            load_one, load_two = load_one - pair.loss[slot], load_two + pair.brings[slot]
            end_one -= 1
        else:
            load_one, load_two = load_one + pair.brings[slot], load_two - pair.loss[slot]
            end_two -= 1
        relabel(data, solution, cell, target)
        _lock(data, traffic, pair, slot, end_one if slot < split else end_two, split)
        pair.order[moves] = cell
        moves += 1
        carried = served(load_one, room_one) + served(load_two, room_two)
        if carried > best + _TOLERANCE:
            best, kept = carried, moves
    for cell in members:
        pair.slot[cell] = -1
    for index in range(moves):
        cell = pair.order[index]
        target = solution.server[cell]
        relabel(data, solution, cell, one + two - target)
        if index < kept:
            move(data, traffic, solution, cell, target)
    return kept > 0


@inner
def _fits(data: ProblemData, solution: Solution, cell: int, target: int) -> bool:
    source = solution.server[cell]
    outside = violation(data, solution, source, solution.site[source], NO_CELL, cell)
    return outside + violation(data, solution, target, solution.site[target], cell, NO_CELL) == 0


@inner
def _take_slots(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    pair: _Pair,
    members: Ints,
    source: int,
    target: int,
    slot: int,
) -> int:
    """Give slots, from `slot` on, to the source's cells that may move; return the next free one."""
    usable = data.usable
    for cell in members:
        if (
            solution.server[cell] != source
            or data.pinned[cell] != FREE
            or (data.activity[cell] == 0 and not data.contiguous)
            or (usable.limited and not usable.table[usable.row[cell], solution.site[target]])
        ):
            continue
        pair.slot[cell], pair.cell[slot] = slot, cell
        pair.loss[slot] = solution.link[source, cell]
        pair.brings[slot] = solution.link[target, cell] + traffic.inside[cell]
        apart = data.contiguous and not may_join(data, solution, cell, target)
        pair.barred[slot] = np.inf if apart else 0.0
        slot += 1
    return slot


@inline
def _best_slot(
    pair: _Pair, begin: int, end: int, giver_spare: float, taker_spare: float, excess: float
) -> int:
    """Return a key that orders moves by gain, with the best slot in its low bits; −1 for none.

    The best move leaves the least capacity unused, which is the same as the highest gain.
    Non-negative floats order as their bit patterns do, and an integer maximum is vectorised.
    """
    loss, brings, barred = pair.loss[begin:end], pair.brings[begin:end], pair.barred[begin:end]
    best = -1
    for index in range(len(loss)):
        added = brings[index] + barred[index]
        left = unused(giver_spare + loss[index]) + unused(taker_spare - added)
        key = (_TOP - int64(np.float64(left).view(np.int64))) & ~_SLOT_MASK | (begin + index)
        best = max(best, key if added - taker_spare <= excess else -1)
    return best


@inline
def _lock(
    data: ProblemData, traffic: Traffic, pair: _Pair, slot: int, last: int, split: int
) -> None:
    """Hand a moved cell's slot to the `last` cell of its side, and update its partners' gains."""
    cell, last_cell = pair.cell[slot], pair.cell[last]
    pair.cell[slot], pair.slot[last_cell] = last_cell, slot
    pair.loss[slot], pair.brings[slot] = pair.loss[last], pair.brings[last]
    pair.barred[slot], pair.slot[cell] = pair.barred[last], -1
    # Unsigned indices spare numba's check for negative ones, in the loops that take half the time.
    count, slots, hits = np.uint64(0), pair.slot, pair.hits
    for entry in range(traffic.start[cell], traffic.start[cell + 1]):
        hits[count] = entry
        count += np.uint64(slots[traffic.column[entry]] >= 0)
    boundary, sign = np.uint64(split), 1.0 if slot < split else -1.0
    for index in range(count):
        hit = np.uint32(hits[index])
        other = np.uint64(slots[traffic.column[hit]])
        towards = traffic.amount[hit] * sign * _SIDES[np.uint64(other < boundary)]
        pair.loss[other] -= towards
        pair.brings[other] += towards
    for entry in range(data.neighbour_start[cell], data.neighbour_start[cell + 1]):
        if pair.slot[data.neighbour[entry]] >= 0:
            pair.barred[pair.slot[data.neighbour[entry]]] = 0.0
