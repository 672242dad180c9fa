"""Kernels for the cells that a site would choose if it earned their load, less a charge for each.

Split every pair's traffic between its two cells in any way. A set's load is then at most the sum
of its cells' credits, so a site earns at most Σ max(0, rate · credit − charge). The best split, a
maximum flow, makes that exact. Any other split still gives a bound: one that was cut short, or
one that was made for earlier charges.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.kernel import inner, kernel

Indices = NDArray[np.uint32]

_OPEN, _IN, _OUT = 0, 1, 2
_MOST_ROUNDS = 100
_MOST_CUTS = 4
_LEAST_RATE = 1e-9
_TINY = 1e-13


class Scratch(NamedTuple):
    """One thread's working space."""

    by_cell: Floats
    marks: Ints
    share: Floats
    links: Indices
    taken: Flags

    @classmethod
    def sized(cls, cells: int, entries: int) -> "Scratch":
        """For a matrix with this many rows and entries."""
        by_cell, marks = np.empty((2, cells)), np.empty((4, cells), np.int64)
        links = np.empty((2, entries), np.uint32)
        return cls(by_cell, marks, np.empty(entries), links, np.empty(cells, bool))


@inner
def _settle(
    start: Indices, column: Indices, amount: Floats, inside: Floats, total: Floats,
    need: Floats, tolerance: float, credit: Floats, taken: Flags,
    by_cell: Floats, marks: Ints, share: Floats, links: Indices,
) -> int:  # fmt: skip
    """Take the cells that maximise load − Σ need, and write their credits. Returns the work done.

    The matrix is in CSR form without its diagonal, `inside`. `total` holds the whole rows' sums.
    """
    state, most = marks[0], by_cell[0]
    work = _fix(start, column, amount, inside, total, need, credit, most, state)
    core, end, count = marks[1], marks[2], 0
    for cell in range(len(need)):
        taken[cell] = state[cell] == _IN
        if state[cell] == _OPEN:
            core[count], end[cell] = cell, start[cell]
            count += 1
    for cell in core[:count]:
        work += start[cell + 1] - start[cell]
        for entry in range(start[cell], start[cell + 1]):
            other = column[entry]
            if other > cell and state[other] == _OPEN:
                here, there, half = end[cell], end[other], amount[entry] / 2
                links[0, here], links[1, here], share[here] = other, there, half
                links[0, there], links[1, there], share[there] = cell, here, half
                end[cell], end[other] = here + 1, there + 1
                credit[cell] += half
                credit[other] += half
    return work + _flow(
        start, end, links[0], links[1], share, core[:count], need, tolerance,
        credit, taken, state, marks[3],
    )  # fmt: skip


@inner
def _fix(
    start: Indices, column: Indices, amount: Floats, inside: Floats, total: Floats,
    need: Floats, least: Floats, most: Floats, state: Ints,
) -> int:  # fmt: skip
    """Settle the cells that pay whatever the open ones do, and those that never can.

    A cell that is out keeps all its remaining traffic as credit, and one that is in gives it away.
    """
    cells = len(need)
    work = 4 * cells
    for cell in range(cells):
        most[cell] = 1.0 if total[cell] > need[cell] else 0.0
    for cell in range(cells):
        state[cell], least[cell] = _OUT, total[cell]
        if most[cell]:
            reach = inside[cell]
            for entry in range(start[cell], start[cell + 1]):
                reach += amount[entry] * most[column[entry]]
            state[cell], least[cell] = _OPEN, reach
            work += start[cell + 1] - start[cell]
    for cell in range(cells):
        if state[cell] == _OPEN:
            most[cell], least[cell] = least[cell], inside[cell]
    changed = True
    while changed:
        changed = False
        for cell in range(cells):
            if state[cell] != _OPEN or least[cell] < need[cell] < most[cell]:
                continue
            changed = True
            if most[cell] <= need[cell]:
                state[cell], credit, sums, sign = _OUT, most[cell], most, -1.0
            else:
                state[cell], credit, sums, sign = _IN, least[cell], least, 1.0
            for entry in range(start[cell], start[cell + 1]):
                other = column[entry]
                sums[other] += sign * amount[entry] * (state[other] == _OPEN)
            least[cell] = credit
            work += start[cell + 1] - start[cell]
        work += cells
    return work


@inner
def _flow(
    start: Indices, end: Ints, neighbour: Indices, reverse: Indices, share: Floats, core: Ints,
    need: Floats, tolerance: float, credit: Floats, taken: Flags, level: Ints, queue: Ints,
) -> int:  # fmt: skip
    """Pass spare credit towards the cells that lack some: push-relabel, relabelling globally."""
    work = 0
    for rounds in range(_MOST_ROUNDS + 1):
        reached = 0
        for cell in core:
            level[cell] = -1
            if credit[cell] < need[cell] - _TINY:
                level[cell], queue[reached] = 0, cell
                reached += 1
        head = 0
        while head < reached < len(core):
            cell = queue[head]
            head += 1
            work += end[cell] - start[cell]
            for link in range(start[cell], end[cell]):
                other = neighbour[link]
                if level[other] < 0 and share[reverse[link]] > 0:
                    level[other], queue[reached] = level[cell] + 1, other
                    reached += 1
        movable = 0.0
        for cell in queue[:reached]:
            movable += max(0.0, credit[cell] - need[cell])
        if movable <= tolerance or rounds == _MOST_ROUNDS:
            break
        for place in range(reached - 1, -1, -1):
            cell = queue[place]
            spare, below = credit[cell] - need[cell], level[cell] - 1
            if below < 0 or spare <= _TINY:
                continue
            work += end[cell] - start[cell]
            for link in range(start[cell], end[cell]):
                other = neighbour[link]
                if level[other] == below and share[link] > 0:
                    moved = min(spare, share[link])
                    share[link] -= moved
                    share[reverse[link]] += moved
                    credit[cell] -= moved
                    credit[other] += moved
                    spare -= moved
                    if spare <= 0:
                        break
        work += 3 * len(core)
    for cell in core:
        taken[cell] = level[cell] < 0
    return work


@kernel
def settle_sites(
    start: Indices, column: Indices, amount: Floats, inside: Floats, total: Floats,
    reach: Floats, workload: Floats, room: Floats, reward: Floats, spread_multiplier: float,
    tolerance: float, sites: Ints, credit: Floats, room_multiplier: Floats,
    sets: Flags, loads: Floats, blend: Floats,
    by_cell: Floats, marks: Ints, share: Floats, links: Indices, taken: Flags,
) -> int:  # fmt: skip
    """Find some sites' multipliers ρ on room, and their credits. Returns the work done.

    A site remembers two `sets` of cells, one that fits its room and one that does not, and their
    `loads`. The multiplier that makes them earn the same is tried, and the best set at that value
    replaces one of them. `blend` is the second set's part in the mix that just fills the room.
    """
    work, need, has_workloads = 0, by_cell[1], len(workload) > 0
    for site in sites:
        ceiling, terms = np.inf, (reach[site], workload, reward, spread_multiplier)
        for cuts in range(_MOST_CUTS + 1):
            gain, size = _worth(sets[site, 0], loads[site, 0], *terms)
            more, over = _worth(sets[site, 1], loads[site, 1], *terms)
            even = (more - gain) / (over - size) if over > room[site] else 0.0
            blend[site] = (room[site] - size) / (over - size) if even > 0 else 0.0
            floor = gain + blend[site] * (more - gain)
            if even >= 1 and not has_workloads:
                even, blend[site], floor = 1 - _LEAST_RATE, 1.0, more - over + room[site]
            if cuts == _MOST_CUTS or ceiling - floor <= tolerance:
                break
            rho = max(0.0, even if has_workloads else min(even, 1 - _LEAST_RATE))
            room_multiplier[site] = rho
            for cell in range(len(need)):
                charge = spread_multiplier * reach[site, cell] - reward[cell]
                need[cell] = charge + rho * workload[cell] if has_workloads else charge / (1 - rho)
            work += 12 * len(need) + _settle(
                start, column, amount, inside, total, need, tolerance / 4, credit[site], taken,
                by_cell, marks, share, links,
            )  # fmt: skip
            load = 0.0
            for cell in range(len(need)):
                load += credit[site, cell] * taken[cell]
            gain, size = _worth(taken, load, *terms)
            ceiling, which = gain + rho * (room[site] - size), int(size > room[site])
            loads[site, which] = load
            for cell in range(len(need)):
                sets[site, which, cell] = taken[cell]
    return work


@inner
def _worth(
    taken: Flags, load: float, reach: Floats, workload: Floats, reward: Floats, multiplier: float
) -> tuple[float, float]:
    """What a set earns if room is free, and the room that it takes."""
    gain, size = load, 0.0 if len(workload) else load
    for cell in range(len(taken)):
        if taken[cell]:
            gain += reward[cell] - multiplier * reach[cell]
            size += workload[cell] if len(workload) else 0.0
    return gain, size


@kernel
def earnings(
    reach: Floats, workload: Floats, room: Floats, reward: Floats, spread_multiplier: float,
    sites: Ints, credit: Floats, room_multiplier: Floats, earned: Floats,
) -> None:  # fmt: skip
    """The most that each of some sites can earn, by their credits. Only this is proof."""
    for site in sites:
        gain = room_multiplier[site] * room[site]
        for cell in range(len(reward)):
            size = workload[cell] if len(workload) else credit[site, cell]
            charge = spread_multiplier * reach[site, cell] + room_multiplier[site] * size
            gain += max(0.0, credit[site, cell] - (charge - reward[cell]))
        earned[site] = gain
