"""Kernels for the cells that a site would choose if each brought a profit and had to fit.

A site's offers are the entries from `start[site]`: a cell, and what serving it adds to the spread.
"""

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.kernel import inner, kernel

Cells = NDArray[np.int32]

_MOST_WORK = 20_000
"""For one knapsack. Past it, the bound is that of a knapsack whose items may be cut."""


@kernel
def profits(
    start: Ints, cell: Cells, spread: Floats, reward: Floats, size: Floats, room_multiplier: Floats,
    earned: Floats,
) -> None:  # fmt: skip
    """What each site would earn if everything fitted, less a multiplier x each cell's size."""
    for site in range(len(earned)):
        gain, rate = 0.0, room_multiplier[site]
        for entry in range(start[site], start[site + 1]):
            gain += max(0.0, reward[cell[entry]] - spread[entry] - rate * size[cell[entry]])
        earned[site] = gain


@kernel
def count_servers(start: Ints, cell: Cells, taken: Flags, sites: Ints, served: Floats) -> None:
    """Add up how many of some sites have taken each cell."""
    for site in sites:
        for entry in range(start[site], start[site + 1]):
            served[cell[entry]] += taken[entry]


@kernel
def pack_sites(
    start: Ints, cell: Cells, spread: Floats, reward: Floats, workload: Floats, room: Floats,
    steps: Floats, sites: Ints, earned: Floats, room_multiplier: Floats, taken: Flags,
    items: Ints, figures: Floats, used: Floats,
) -> int:  # fmt: skip
    """Set some sites' earnings to what fits in every period. Returns the work done.

    `steps` holds any mixes of hardware to choose from, as rows of a capacity and a price.
    `room_multiplier` becomes what a unit more room would earn.
    The scratch arrays are `items`, 3 x cells, `figures`, 2 x cells, and `used`, by period.
    """
    work, offer, profit, ratio = 0, items[0], figures[0], figures[1]
    for site in sites:
        count, earned[site], room_multiplier[site] = 0, 0.0, 0.0
        used[:] = 0.0
        for entry in range(start[site], start[site + 1]):
            taken[entry] = reward[cell[entry]] > spread[entry]
            if taken[entry]:
                offer[count] = entry
                earned[site] += reward[cell[entry]] - spread[entry]
                count += 1
                for period in range(len(used)):
                    used[period] += workload[cell[entry], period]
        work += start[site + 1] - start[site] + count * len(used)
        tightest = 0
        for period in range(len(used)):
            if used[period] > used[tightest]:
                tightest = period
        if len(used) == 0 or (used[tightest] <= room[site] and len(steps) == 0):
            continue
        for item in range(count):
            entry = offer[item]
            size = max(workload[cell[entry], tightest], 1e-100)
            ratio[item] = (reward[cell[entry]] - spread[entry]) / size
        _sort_falling(ratio[:count], offer)
        for item in range(count):
            profit[item] = reward[cell[offer[item]]] - spread[offer[item]]
            items[1, item] = cell[offer[item]]
        earned[site], last = _best_step(
            items[1, :count], profit, ratio, workload[:, tightest], room[site], steps
        )
        room_multiplier[site], spent = ratio[last] if last < count else 0.0, 0
        if len(steps):
            for item in range(last, count):
                taken[offer[item]] = False
        else:
            earned[site], spent = _search(
                offer[:count], items[1], profit, ratio, workload, tightest, room[site],
                taken, items[2], used,
            )  # fmt: skip
        work += 30 * count + 3 * spent
    return work


@inner
def _best_step(
    cell: Ints, profit: Floats, ratio: Floats, size: Floats, room: float, steps: Floats
) -> tuple[float, int]:
    """The most that is left after the hardware if items may be cut, and the item that is cut."""
    best, cut, item, load, gain = -np.inf, 0, 0, 0.0, 0.0
    for step in range(max(1, len(steps))):
        limit, cost = (min(room, steps[step, 0]), steps[step, 1]) if len(steps) else (room, 0.0)
        while item < len(cell) and load + size[cell[item]] <= limit:
            load, gain, item = load + size[cell[item]], gain + profit[item], item + 1
        left = gain - cost + ((limit - load) * ratio[item] if item < len(cell) else 0.0)
        if left > best:
            best, cut = left, item
        if item == len(cell) or limit == room:
            break
    return best, cut


@inner
def _search(
    offer: Ints, cell: Ints, profit: Floats, ratio: Floats, workload: Floats, tightest: int,
    room: float, taken: Flags, packed: Ints, used: Floats,
) -> tuple[float, int]:  # fmt: skip
    """Horowitz and Sahni's depth-first search, bounded by the tightest period alone."""
    count, depth, item, work = len(offer), 0, 0, 0
    gain, best, ceiling = 0.0, 0.0, -1.0
    used[:] = 0.0
    while work < _MOST_WORK:
        left, hope, last = max(0.0, room - used[tightest]), gain, item
        while last < count and workload[cell[last], tightest] <= left:
            left -= workload[cell[last], tightest]
            hope += profit[last]
            last += 1
        hope += left * ratio[last] if last < count else 0.0
        ceiling = hope if ceiling < 0 else ceiling
        work += 1 + (last - item + 1) * len(used)
        if item < count and hope > best:
            while item < count and _fits(workload[cell[item]], used, room):
                for period in range(len(used)):
                    used[period] += workload[cell[item], period]
                packed[depth], gain = item, gain + profit[item]
                depth, item = depth + 1, item + 1
            item += 1
            if gain > best:
                best, work = gain, work + count
                for entry in offer:
                    taken[entry] = False
                for each in packed[:depth]:
                    taken[offer[each]] = True
        elif depth == 0:
            return best, work
        else:
            depth -= 1
            item = packed[depth]
            for period in range(len(used)):
                used[period] -= workload[cell[item], period]
            gain, item = gain - profit[item], item + 1
    return ceiling, work


@inner
def _fits(workload: Floats, used: Floats, room: float) -> bool:
    fits = True
    for period in range(len(used)):
        fits &= used[period] + workload[period] <= room
    return fits


@inner
def _sort_falling(keys: Floats, values: Ints) -> None:
    """Shell's sort, which needs no memory."""
    gap = len(keys)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 2 else 1
        for first in range(gap, len(keys)):
            key, value, place = keys[first], values[first], first
            while place >= gap and keys[place - gap] < key:
                keys[place], values[place] = keys[place - gap], values[place - gap]
                place -= gap
            keys[place], values[place] = key, value
