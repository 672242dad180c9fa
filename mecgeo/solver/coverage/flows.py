"""Swaps of sites, judged by the most traffic that can flow to the open ones within its limit.

Annealing moves a server only where its own cells gain, and within the limit they gain nothing.
So this proposes the sites, and the usual searches then assign the cells. Here a cell may be split
between servers, and cells with the same sites in reach form one group.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import ProblemData
from mecgeo.solver.core.kernel import inline, inner, int64, kernel
from mecgeo.threads import Advance, time_is_up

_WHOLE = 1e12
"""All the traffic. Flows are whole numbers, so that none is left over by rounding."""
_MOST_SWAPPED, _NOISE = 3, 0.4
_TOLERATED = 0.02
"""At first a swap may lose about this share of what one server covers."""
_WORK_A_CALL = 1e8


class Flows(NamedTuple):
    """Each edge joins a `group` to a `site` in its reach. Edges are in the order of the groups."""

    start: Ints
    group: Ints
    site: Ints
    first: Ints
    by_site: Ints
    """With `first`, the edges of each site in CSR form."""
    traffic: Ints
    """By group, which is also the most on any of its edges."""
    room: Ints
    allowed: Flags
    required: Flags
    opened: Flags
    flow: Ints
    left: Ints
    """By group: what reaches no site."""
    spare: Ints
    full: Flags
    """By site: whether the search for a way to spare room has been there."""
    path: Ints
    """3 x sites: the edge by which that search came, the one that must give way, and its queue."""
    gain: Ints
    random: np.ndarray


def flows_of(data: ProblemData, within: Flags, traffic: Floats, room: Floats) -> Flows:
    """`within` is cells x candidates. Their `traffic` and `room` are shares of all traffic."""
    rows, sites = np.packbits(within, axis=1), within.shape[1]
    _, one, group = np.unique(rows.view(f"V{rows.shape[1]}")[:, 0], True, True)
    edges = sparse.csr_array(within[one])
    start, site = edges.indptr.astype(np.int64), edges.indices.astype(np.int64)
    amounts, rooms = (
        np.ceil(_WHOLE * a).astype(np.int64) for a in (np.bincount(group, traffic), room)
    )
    unset: list[Any] = [None] * 8  # Each run has its own.
    return Flows(
        start, np.repeat(np.arange(len(one)), np.diff(start)), site,
        np.r_[0, np.cumsum(np.bincount(site, minlength=sites))], np.argsort(site, kind="stable"),
        amounts, rooms, data.allowed, data.required,
        *unset,
    )  # fmt: skip


def step_work(flows: Flows) -> float:
    """About how many numbers one swap reads."""
    return 6 * len(flows.traffic) + len(flows.site) / 2 + 4 * len(flows.room)


def swapped(
    flows: Flows, sites: Ints, copies: int, wanted: float, steps: int, seed: int, advance: Advance
) -> tuple[float, Ints]:
    """The highest share found and its sites. Each group wants to reach `copies` different sites."""
    count, sites, best = len(flows.room), sites.copy(), sites.copy()
    flows = flows._replace(
        opened=np.isin(np.arange(count), sites), flow=np.zeros(len(flows.site), np.int64),
        left=copies * flows.traffic, spare=flows.room.copy(), full=np.zeros(count, bool),
        path=np.zeros((3, count), np.int64), gain=np.zeros(count, np.int64),
        random=np.array([seed], np.uint64),
    )  # fmt: skip
    least, scratch = int64(2**62), np.zeros((2, _MOST_SWAPPED), np.int64)
    enough, stride = int((1 - wanted) * _WHOLE), max(1, int(_WORK_A_CALL / step_work(flows)))
    steps *= bool((~flows.required[sites]).any() and flows.allowed.sum() > len(sites))
    for done in range(0, steps + 1, stride):
        advance(done / (steps + 1))
        tolerated = (
            _TOLERATED * _WHOLE / len(sites) * (1 - np.arange(steps)[done:][:stride] / steps)
        )
        with np.errstate(over="ignore"):  # as in compiled code
            least = _swap(flows, sites, best, least, enough, tolerated, scratch)
        if least <= enough or time_is_up():
            break
    return 1 - least / _WHOLE, np.sort(best)


@kernel
def _swap(
    flows: Flows, sites: Ints, best: Ints, least: int, enough: int, tolerated: Floats, scratch: Ints
) -> int:
    """Close a few sites near each other, open the best others, and go back if that was worse."""
    slots, closed, now = scratch[0], scratch[1], _fill(flows)
    for step in range(len(tolerated) + 1):
        if now < least:
            least = now
            for slot in range(len(sites)):
                best[slot] = sites[slot]
        if least <= enough or step == len(tolerated):
            break
        count, room = _close_some(flows, sites, slots, closed), 0
        for index in range(count):
            _fill(flows)
            sites[slots[index]] = site = _most_gaining(
                flows, closed[0] if index == 0 else int64(-1)
            )
            flows.opened[site], room = True, room + flows.room[site] - flows.room[closed[index]]
        after, total = _fill(flows), 0
        for site in sites:
            total += flows.room[site]
        holds_all = total >= _WHOLE or room >= 0
        if holds_all and after <= now - tolerated[step] * np.log(1 - _random(flows)):
            now = after
            continue
        for index in range(count):
            _close(flows, sites[slots[index]])
        for index in range(count):
            sites[slots[index]], flows.opened[closed[index]] = closed[index], True
    return least


@inner
def _close_some(flows: Flows, sites: Ints, slots: Ints, closed: Ints) -> int:
    count, wanted = 0, 1 + int(_random(flows) * len(closed))
    site = centre = sites[int(_random(flows) * len(sites))]
    for _ in range(100):
        if flows.opened[site] and not flows.required[site]:
            for slot in range(len(sites)):
                if sites[slot] == site:
                    slots[count], closed[count] = slot, site
            _close(flows, site)
            count += 1
            if count == wanted:
                break
        site = centre if _random(flows) < 0.9 else site
        for _ in range(2):  # to a site that shares a group, and on to another
            first, end = flows.first[site], flows.first[site + 1]
            if first < end:
                group = flows.group[flows.by_site[first + int(_random(flows) * (end - first))]]
                first, end = flows.start[group], flows.start[group + 1]
                site = flows.site[first + int(_random(flows) * (end - first))]
    return count


@inner
def _close(flows: Flows, site: int) -> None:
    flows.opened[site], flows.spare[site] = False, flows.room[site]
    for edge in flows.by_site[flows.first[site] : flows.first[site + 1]]:
        flows.left[flows.group[edge]] += flows.flow[edge]
        flows.flow[edge] = 0


@inner
def _most_gaining(flows: Flows, shunned: int) -> int:
    """With noise. A site could take what is left, and what keeps that out of the full sites."""
    gain, chosen, highest = flows.gain, shunned, 0.0
    for site in range(len(gain)):
        gain[site] = 0
    for group in range(len(flows.left)):
        if flows.left[group]:
            for site in flows.site[flows.start[group] : flows.start[group + 1]]:
                gain[site] += min(flows.left[group], flows.traffic[group])
    for full in range(len(gain)):
        for edge in flows.by_site[flows.first[full] : flows.first[full + 1] * flows.full[full]]:
            if flows.flow[edge]:
                group = flows.group[edge]
                for site in flows.site[flows.start[group] : flows.start[group + 1]]:
                    gain[site] += flows.flow[edge]
    for site in range(len(gain)):
        worth = min(gain[site], flows.room[site]) + 1.0
        is_free = flows.allowed[site] and not flows.opened[site] and site != shunned
        if is_free and worth * (1 + _NOISE) > highest:
            worth *= 1 + _NOISE * _random(flows)
            if worth > highest:
                chosen, highest = site, worth
    return chosen


@inner
def _fill(flows: Flows) -> int:
    """Make the flow a maximum. Returns the traffic that is left."""
    left = 0
    for site in range(len(flows.full)):
        flows.full[site] = False
    for group in range(len(flows.left)):
        while flows.left[group] and _push(flows, group):
            pass
        left += flows.left[group]
    return left


@inner
def _push(flows: Flows, source: int) -> bool:
    """Send some of a group's traffic to spare room, breadth first. Dead ends stay `full`."""
    came, gives, queue = flows.path[0], flows.path[1], flows.path[2]
    group, giving = source, int64(-1)
    head = tail = place = end = 0
    while True:
        for edge in range(flows.start[group], flows.start[group + 1]):
            site = flows.site[edge]
            if (
                flows.opened[site]
                and not flows.full[site]
                and flows.flow[edge] < flows.traffic[group]
            ):
                flows.full[site], came[site], gives[site], queue[tail] = True, edge, giving, site
                tail += 1
                if flows.spare[site]:
                    _send(flows, source, site)
                    for site in queue[:tail]:
                        flows.full[site] = False
                    return True
        while place < end or head < tail:
            if place == end:
                place, end, head = flows.first[queue[head]], flows.first[queue[head] + 1], head + 1
            giving, place = flows.by_site[place], place + 1
            if flows.flow[giving]:
                break
        else:
            return False
        group = flows.group[giving]


@inner
def _send(flows: Flows, source: int, last: int) -> None:
    came, gives = flows.path[0], flows.path[1]
    amount, site = min(flows.left[source], flows.spare[last]), last
    while True:
        amount = min(amount, flows.traffic[flows.group[came[site]]] - flows.flow[came[site]])
        if gives[site] < 0:
            break
        amount, site = min(amount, flows.flow[gives[site]]), flows.site[gives[site]]
    flows.left[source] -= amount
    flows.spare[last] -= amount
    flows.flow[came[last]] += amount
    while gives[last] >= 0:
        flows.flow[gives[last]] -= amount
        last = flows.site[gives[last]]
        flows.flow[came[last]] += amount


@inline
def _random(flows: Flows) -> float:
    """From 0 to below 1."""
    state = flows.random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    flows.random[0] = state
    return float(state >> np.uint64(11)) / 2.0**53
