"""Phase 1: k-median by swaps, each judged from the cells' nearest and second-nearest sites."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import FREE, ProblemData
from mecgeo.solver.core.budget import runs_for
from mecgeo.solver.core.kernel import inline, inner, int64, kernel
from mecgeo.threads import Advance, time_is_up

_ROUNDING = 1e-12
_SWAPS_A_REPORT = 16


class _Medians(NamedTuple):
    """Swapping server s for site l changes the spread by `loss[s, l] − gain[l]`.

    A swap changes the entries of few cells, so the two tables are updated and not rebuilt.
    A cell out of reach pays `penalty`, which exceeds any spread.
    """

    site: Ints
    closed: Flags
    """By candidate: allowed, and without a server."""
    nearest: Ints
    """Cells x 2: the nearest and the second-nearest server."""
    spread: Floats
    """Cells x 2: what the cell adds to the spread at each of those."""
    gain: Floats
    loss: Floats
    penalty: float


def k_median(data: ProblemData, sites: Ints, kappa: float, advance: Advance) -> Ints:
    """Take the best swap until none lowers the spread by the factor κ (inequality 12)."""
    medians = _medians(data, sites)
    swaps = 0
    while _descend(data, medians, kappa, _SWAPS_A_REPORT) and not time_is_up():
        swaps += _SWAPS_A_REPORT
        advance(swaps / (swaps + len(sites)))
    return medians.site


def iterated_k_median(
    data: ProblemData,
    sites: Ints,
    rounds: int,
    random: np.random.Generator,
    advance: Advance,
) -> Ints:
    """Leave local optima: make a few random swaps, descend, and go back if that was worse."""
    best = _medians(data, sites)
    _descend(data, best, 0.0, len(data.weights) * len(sites))
    movable = np.flatnonzero(~data.required[best.site])
    if not len(movable) or not best.closed.any():
        return best.site
    trial = _medians(data, best.site)
    for done in range(rounds):
        if time_is_up():
            break
        advance(done / rounds)
        for server in random.choice(movable, random.integers(2, 6)):
            closed = np.flatnonzero(trial.closed)
            _swap(data, trial, server, closed[random.integers(len(closed))])
        _descend(data, trial, 0.0, 4 * len(sites) + 20)
        better = trial.spread[:, 0].sum() <= best.spread[:, 0].sum() * (1 + _ROUNDING)
        source, target = (trial, best) if better else (best, trial)
        for kept, stale in zip(source[:-1], target[:-1], strict=True):
            stale[...] = kept
    return best.site


def descend_to(data: ProblemData, sites: Ints, ceiling: float, held: Ints) -> Ints:
    """Make best swaps, leaving the `held` sites alone, only until the spread is at the ceiling."""
    if ceiling == np.inf and not data.usable.limited:
        return sites
    required = data.required.copy()
    required[held] = True
    data = data._replace(required=required)
    medians = _medians(data, sites)
    while medians.spread[:, 0].sum() > _under_penalty(medians, ceiling):
        if not _descend(data, medians, 0.0, 1):
            break
    return medians.site


def random_swaps(
    data: ProblemData, sites: Ints, ceiling: float, steps: int, random: np.random.Generator
) -> Ints:
    """Make random swaps among those that leave the spread at or under the ceiling."""
    medians = _medians(data, sites)
    for _ in range(steps):
        slack = _under_penalty(medians, ceiling) - medians.spread[:, 0].sum()
        fits = (medians.loss - medians.gain <= slack) & medians.closed
        fits[data.required[medians.site]] = False
        if not len(swaps := np.flatnonzero(fits)):
            break
        _swap(data, medians, *divmod(swaps[random.integers(len(swaps))], len(medians.gain)))
    return medians.site


def _under_penalty(medians: _Medians, ceiling: float) -> float:
    """Lower a ceiling so that it also rules out leaving a cell out of reach."""
    return min(ceiling, 0.9 * medians.penalty) if medians.penalty else ceiling


def rounds_for(data: ProblemData, servers: int, effort: float) -> int:
    """How many rounds of `iterated_k_median` an effort buys: fewer where a swap costs more."""
    cells, candidates = data.distance.shape
    swap = candidates * (servers + 6 * cells / servers) + 4 * cells
    return round(effort * min(10 * servers, runs_for("swaps", swap, servers, 1.0)))


def _medians(data: ProblemData, sites: Ints) -> _Medians:
    cells, candidates = data.distance.shape
    closed = data.allowed.copy()
    closed[sites] = False
    limited = data.stand_ins or data.usable.limited
    medians = _Medians(
        site=sites.astype(np.int64),
        closed=closed,
        nearest=np.zeros((cells, 2), np.int64),
        spread=np.zeros((cells, 2)),
        gain=np.zeros(candidates),
        loss=np.zeros((len(sites), candidates)),
        penalty=4 * data.longest + (not data.longest) if limited else 0.0,
    )
    _fill(data, medians)
    return medians


@kernel
def _fill(data: ProblemData, medians: _Medians) -> None:
    for cell in range(len(data.weights)):
        if data.pinned[cell] == FREE:
            _rank(data, medians, cell)
        else:
            pinned_at = data.distance[cell, data.pinned[cell]]
            medians.spread[cell, 0] = data.weights[cell] * min(pinned_at, data.longest)


@inline
def _cell_spread(
    data: ProblemData, weight: float, distance: float, usable: bool, penalty: float
) -> float:
    too_far = (distance > data.longest) | (not usable)
    return weight * min(distance, data.longest) + (penalty if too_far else 0.0)


@inner
def _rank(data: ProblemData, medians: _Medians, cell: int) -> None:
    """Find a cell's two nearest servers, and add its part to the tables."""
    first = second = np.inf
    nearest = runner_up = 0
    row, usable = data.distance[cell], data.usable.table[data.usable.row[cell]]
    for server in range(len(medians.site)):
        site = medians.site[server]
        spread = _cell_spread(data, data.weights[cell], row[site], usable[site], medians.penalty)
        if spread < first:
            second, runner_up, first, nearest = first, nearest, spread, server
        elif spread < second:
            second, runner_up = spread, server
    medians.nearest[cell, 0], medians.nearest[cell, 1] = nearest, runner_up
    medians.spread[cell, 0], medians.spread[cell, 1] = first, second
    _tally(data, medians, cell, 1.0)


@inner
def _tally(data: ProblemData, medians: _Medians, cell: int, sign: float) -> None:
    first, second = medians.spread[cell, 0], medians.spread[cell, 1]
    row, weight = data.distance[cell], data.weights[cell]
    usable = data.usable.table[data.usable.row[cell]]
    gain, loss = medians.gain, medians.loss[medians.nearest[cell, 0]]
    for site in range(len(row)):
        spread = _cell_spread(data, weight, row[site], usable[site], medians.penalty)
        gain[site] += sign * max(0.0, first - spread)
        loss[site] += sign * (min(max(spread, first), second) - first)


@kernel
def _swap(data: ProblemData, medians: _Medians, server: int, site: int) -> None:
    medians.closed[medians.site[server]], medians.closed[site] = True, False
    medians.site[server] = site
    for cell in range(len(data.weights)):
        distance, usable = data.distance[cell, site], data.usable.table[data.usable.row[cell], site]
        spread = _cell_spread(data, data.weights[cell], distance, usable, medians.penalty)
        if data.pinned[cell] == FREE and (
            spread < medians.spread[cell, 1]
            or medians.nearest[cell, 0] == server
            or medians.nearest[cell, 1] == server
        ):
            _tally(data, medians, cell, -1.0)
            _rank(data, medians, cell)


@kernel
def _descend(data: ProblemData, medians: _Medians, kappa: float, swaps: int) -> bool:
    """Make up to `swaps` best swaps. True if more may be possible."""
    for _ in range(swaps):
        total = 0.0
        for cell in range(len(data.weights)):
            total += medians.spread[cell, 0]
        spread = total % medians.penalty if medians.penalty > 0 else total
        best = -kappa * spread - _ROUNDING * (total + medians.penalty)
        leaving = arriving = int64(-1)
        for server in range(len(medians.site)):
            if data.required[medians.site[server]]:
                continue
            loss = medians.loss[server]
            for site in range(len(loss)):
                if loss[site] - medians.gain[site] < best and medians.closed[site]:
                    best, leaving, arriving = loss[site] - medians.gain[site], server, site
        if leaving < 0:
            return False
        left, after = medians.site[leaving], 0.0
        _swap(data, medians, leaving, arriving)
        for cell in range(len(data.weights)):
            after += medians.spread[cell, 0]
        if after >= total:  # the tables promised a gain that was only their rounding
            _swap(data, medians, leaving, left)
            return False
    return True
