"""The order in which a year's moves can be made, one mast at a time."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.hardware import ROUNDING

FITS, IN_HEADROOM, OVERLOADS = "fits", "uses the headroom", "overloads it"


class Move(NamedTuple):
    """The sectors of one mast that go from one site to another."""

    cells: Ints
    source: int
    target: int
    outcome: str
    """What the move does to the target. It is empty for pair traffic, whose capacity is no rule."""


def in_order(problem: Problem, masts: Ints, before: Ints, after: Ints, room: Floats) -> list[Move]:
    """Order moves so that each fits the `room` of its target in every period, if a way is found.

    Sites that others wait for are relieved first. Only where no move fits does one use the
    headroom, or else overload its target as little as any can.
    """
    moved = np.flatnonzero(before != after)
    keys, move = np.unique(np.c_[masts, before, after][moved], axis=0, return_inverse=True)
    cells, (_, source, target) = [moved[move.ravel() == each] for each in range(len(keys))], keys.T
    if problem.workload is None or not cells:
        return [Move(each, int(before[each[0]]), int(after[each[0]]), "") for each in cells]
    amounts = np.array([problem.workload[:, each].sum(axis=1) for each in cells])
    loads = np.array([np.bincount(before, each, len(room)) for each in problem.workload]).T
    waiting, ordered = np.arange(len(cells)), []
    while len(waiting):
        at = target[waiting]
        peak = (loads[at] + amounts[waiting]).max(axis=1) * (1 - ROUNDING)
        outcome = (peak > room[at] * (1 - problem.headroom)).astype(int) + (peak > room[at])
        harmless = ~np.isin(at, source[waiting])
        awaited = np.bincount(at, outcome > 0, len(room))[source[waiting]]
        over = np.where(outcome > 0, peak / np.maximum(room[at], 1e-300), 0)
        place = np.lexsort((at, -awaited, ~harmless, over, outcome))[0]
        each, waiting = waiting[place], np.delete(waiting, place)
        loads[source[each]] -= amounts[each]
        loads[target[each]] += amounts[each]
        said = (FITS, IN_HEADROOM, OVERLOADS)[outcome[place]]
        ordered.append(Move(cells[each], int(source[each]), int(target[each]), said))
    return ordered
