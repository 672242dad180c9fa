"""A lower bound on spread that ignores loads, by relaxing "each cell has exactly one server"."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints
from mecgeo.solver.bounds.ascent import ROUNDING
from mecgeo.solver.core.arrays import FREE, ProblemData, assignable
from mecgeo.threads import Advance, ignore, time_is_up

_STEPS = 400
_MOST_WORK = 2e9
_MOST_OFFERS = 20_000_000
_BLOCK = 4_096


class Offers(NamedTuple):
    """What each cell would add to the spread at the sites near it, listed by site.

    Each site's list opens with an entry that never counts, since `reduceat` cannot sum nothing.
    """

    start: Ints
    cell: NDArray[np.int32]
    spread: Floats
    ceiling: Floats
    """By cell: no site that is left out would serve it for less."""


def spread_bound(data: ProblemData, sites: Ints) -> float:
    """Bound the spread of any plan with as many servers as `sites`, a good k-median solution."""
    return spread_rewards(data, sites, ignore)[0]


def spread_rewards(data: ProblemData, sites: Ints, advance: Advance) -> tuple[float, Floats]:
    """The bound, and the reward u_i for serving each cell that proves it.

    For any rewards, the spread is at least Σ u_i + the sum over the best k sites of
    Σ_i min(0, c_il − u_i), where c_il = w_i d_il. Subgradient steps raise this. Each u_i is kept
    below the cell's c at the third-nearest of `sites`, so only the few smaller c need storing.
    """
    pinned = np.flatnonzero(data.pinned != FREE)
    settled = np.zeros(len(data.weights))
    settled[pinned] = data.weights[pinned] * data.distance[pinned, data.pinned[pinned]]
    weights = np.where(data.pinned == FREE, data.weights, 0.0)
    start, cell, spread, ceiling = offers_near(data._replace(weights=weights), sites, 3)
    reward = weights * data.distance[:, sites].min(axis=1)
    target, reward = float(reward.sum()), np.minimum(reward, ceiling)
    bias = np.where(data.required, -np.inf, np.where(data.allowed, 0.0, np.inf))
    scale, steps = weights + 1e-300, min(_STEPS, int(_MOST_WORK / len(cell)))
    best, proof, step, stalled = 0.0, np.zeros(len(weights)), 1.0, 0
    for done in range(steps):
        advance(done / steps)
        saving = np.minimum(0.0, spread - reward.take(cell))
        by_site = np.add.reduceat(saving, start[:-1])
        chosen = np.argsort(by_site + bias, kind="stable")[: len(sites)]
        value = float(reward.sum() * (1 - ROUNDING) + by_site[chosen].sum() * (1 + ROUNDING))
        stalled += 1
        if value > best:
            best, proof, stalled = value, reward, 0
        if stalled >= 8:
            step, stalled = step / 2, 0
        slope = np.ones(len(weights))
        for site in chosen:
            entries = slice(start[site], start[site + 1])
            slope[cell[entries][saving[entries] < 0]] -= 1
        slope[(reward >= ceiling) & (slope > 0)] = 0
        if (norm := float(scale @ slope**2)) < 1e-200 or step < 1e-4 or best >= target * (1 - 1e-7):
            break
        if time_is_up():
            break
        reward = np.clip(reward + step * (target - value) / norm * scale * slope, 0.0, ceiling)
    return best + float(settled.sum()) * (1 - ROUNDING), proof + settled


def offers_near(data: ProblemData, sites: Ints, rank: int) -> Offers:
    """List each cell at the usable sites that are nearer than its `rank`-th nearest of `sites`."""
    cells, candidates = data.distance.shape
    radius, most = np.full(cells, np.inf), max(1, _MOST_OFFERS // cells)
    rows, columns = [np.zeros(candidates, np.int32)], [np.arange(candidates, dtype=np.int32)]
    for first in range(0, cells, _BLOCK):
        block = slice(first, first + _BLOCK)
        distance, usable = data.distance[block], assignable(data, block)
        if rank <= len(sites):
            radius[block] = np.partition(distance[:, sites], rank - 1)[:, rank - 1]
        if (distance < radius[block, None]).sum() > most * len(distance):
            radius[block] = np.minimum(radius[block], np.partition(distance, most)[:, most])
        radius[block][data.pinned[block] != FREE] = np.inf
        row, column = np.nonzero(usable & (distance < radius[block, None]))
        rows.append((row + first).astype(np.int32))
        columns.append(column.astype(np.int32))
    cell, site = np.concatenate(rows), np.concatenate(columns)
    cell = cell[np.argsort(site, kind="stable")]
    counts = np.bincount(site)
    start = np.r_[0, np.cumsum(counts)]
    spread = data.weights[cell] * data.distance[cell, np.repeat(np.arange(candidates), counts)]
    spread[start[:-1]] = np.inf
    whole = np.isinf(radius)
    ceiling = np.where(whole, np.inf, data.weights * np.where(whole, 0.0, radius))
    return Offers(start, cell, spread, ceiling)
