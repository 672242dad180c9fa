"""Sites and their hardware, improved as if a cell could be shared among servers.

With the hardware nearly full, a run needs long to tell a good choice of sites and sizes from a bad
one. Shared cells make that a transport problem, which Sinkhorn's iteration solves a hundred times
sooner, so each run starts from the best of many choices.
"""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import ProblemData, distances_of, peak_load
from mecgeo.solver.core.kernel import inner, int64, kernel, summing
from mecgeo.solver.core.objective import mix_for
from mecgeo.solver.core.solution import Solution
from mecgeo.solver.search.anneal import Catalogue

_BLUR = 0.08
"""A cell is shared among sites whose prices differ by this share of a mean cell's transport."""
_SPARE = 4
"""So many more sites may open."""
_SITE, _ROOM, _PRICE, _APPEAL = range(4)
"""The rows of a sketch, which has a column for each site. A column without room is free.
A site's appeal is 1 while it has room to spare, and falls until its load fits."""


class _Terms(NamedTuple):
    """Money is in units of the blur."""

    mixes: Catalogue
    sizes: Floats
    site_price: Floats
    load: Floats
    rate: Floats
    """By cell, with `load`: the price of a unit of distance for a unit of its load."""
    reach: Floats
    """By cell: the distance that its prices are counted from."""
    pull: Floats
    """Columns x cells: e to the minus price of a unit of load there."""
    scratch: Floats


def sketched(
    data: ProblemData,
    mixes: Catalogue,
    sizes: Floats,
    solution: Solution,
    trials: int,
    random: np.random.Generator,
) -> tuple[Ints, Floats, Ints]:
    """From a working plan: other sites, the room of each, and a draft assignment to them."""
    cells, servers = np.arange(len(solution.server)), len(solution.site)
    load = data.workload[cells, solution.workload.argmax(axis=1)[solution.server]]
    load = np.maximum(load, 1e-3 * load.mean() or 1e-9)
    # Moves can even out the servers' peaks, down to the load of the busiest period.
    load *= 1 - random.uniform(0, 0.7) * (1 - peak_load(data) / load.sum())
    reach = distances_of(data, solution.site[solution.server]) + 1e-3 * (data.longest or 1)
    blur = _BLUR * data.distance_price * float(data.weights @ reach / load.sum()) or 1.0
    terms = _Terms(
        mixes._replace(price=mixes.price / blur),
        sizes.copy(),
        data.site_price / blur,
        load,
        rate=data.distance_price * data.weights / load / blur,
        reach=reach,
        pull=np.empty((servers + _SPARE, len(cells))),
        scratch=np.empty(len(cells)),
    )
    now, trial = np.zeros((2, 4, servers + _SPARE))
    now[_SITE, :servers] = solution.site
    now[_ROOM, :servers] = solution.workload.max(axis=1) + 1e-9 * load.mean()
    draws = random.random((trials, 12))
    heat = load.sum() / servers * random.lognormal(-0.1, 0.6)
    _improve(data, terms, now, trial, draws, heat)
    used = np.union1d(np.flatnonzero(now[_ROOM]), now[_ROOM].argmax())
    sites, appeal = now[_SITE, used].astype(np.int64), terms.pull[used] * now[_APPEAL, used, None]
    return sites, now[_ROOM, used], sites[appeal.argmax(axis=0)]


@kernel
def _improve(
    data: ProblemData, terms: _Terms, now: Floats, trial: Floats, draws: Floats, heat: float
) -> None:
    """Anneal a sketch. Each trial passes some room from one site to another, open or not."""
    for column in range(now.shape[1]):
        _open(data, terms, now, column, int64(now[_SITE, column]), now[_ROOM, column])
        now[_ROOM, column] *= column < now.shape[1] - _SPARE
    price = 0.0
    for number in range(len(draws)):
        if number % 32 == 0:  # The appeals settle further, and the price rises a little.
            price = _price(terms, now, np.inf, int64(400))
        _copy(now, trial)
        if _changed(data, terms, trial, draws[number]):
            slack = -heat * (1 - number / len(draws)) * math.log(1 - draws[number, 0])
            found = _price(terms, trial, price + slack, int64(150))
            if found < np.inf:
                price = found
                _copy(trial, now)


@inner
def _copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@inner
def _changed(data: ProblemData, terms: _Terms, sketch: Floats, draw: Floats) -> bool:
    """Make a random change around one cell. False if it breaks a rule."""
    site, room, appeal = sketch[_SITE], sketch[_ROOM], sketch[_APPEAL]
    cell, columns = int64(draw[1] * len(terms.load)), len(site)
    giver = taker = free = int64(-1)
    for step in range(columns):  # The cell's own site, or the first in a random order.
        column = (step + int64(draw[2] * columns)) % columns
        if not room[column]:
            free = column
        elif giver < 0 or (
            draw[3] < 0.7
            and terms.pull[column, cell] * appeal[column] > terms.pull[giver, cell] * appeal[giver]
        ):
            giver = column
    if giver < 0:
        return False
    # The nearest of a few candidates, or of a few open sites.
    among = columns if draw[4] < 0.4 else len(data.allowed)
    target, distance = int64(-1), data.distance[cell]
    for step in range(1 + int64(draw[5] ** 2 * among / 2)):
        each = int64((draw[6] + step * (0.2 + 0.6 * draw[11])) % 1 * among)
        each = int64(site[each]) if draw[4] < 0.4 else each
        if data.allowed[each] and (target < 0 or distance[each] < distance[target]):
            target = each
    for column in range(columns):
        taker = column if room[column] and site[column] == target else taker
    size, had = terms.sizes[int64(draw[7] * len(terms.sizes))], room[giver]
    if draw[8] < 0.3:
        room[giver] = 0.0
    elif draw[8] < 0.9:
        _equip(data, terms, sketch, giver, had - size, True)
    if data.required[int64(site[giver])] and not room[giver]:
        return False
    given = had - room[giver] if draw[9] < 0.6 else size if draw[9] < 0.8 else 0.0
    if given and target >= 0 and taker >= 0:
        _equip(data, terms, sketch, taker, room[taker] + given, False)
    elif given and target >= 0 and free >= 0:
        _open(data, terms, sketch, free, target, given)
        appeal[free] = appeal[giver] ** 0.5
    # Any room that is lacking then goes where the cells press most.
    for _ in range(8):
        lacking, pressed = _total(terms.load), giver
        for column in range(columns):
            lacking -= room[column]
            if 0 < room[column] < data.max_load[int64(site[column])] and (
                appeal[column] < appeal[pressed] or not room[pressed]
            ):
                pressed = column
        if lacking <= 0 or not room[pressed]:
            break
        more = min(lacking, max(lacking / 4, terms.sizes[int64(draw[10] * len(terms.sizes))]))
        _equip(data, terms, sketch, pressed, room[pressed] + more, False)
        appeal[pressed] **= 0.7
    return lacking <= 0


@inner
def _open(
    data: ProblemData, terms: _Terms, sketch: Floats, column: int, site: int, room: float
) -> None:
    sketch[_SITE, column], sketch[_APPEAL, column] = site, 1.0
    _equip(data, terms, sketch, column, room, False)
    for cell, rate in enumerate(terms.rate):
        dearer = min(200.0, max(-200.0, rate * (data.distance[cell, site] - terms.reach[cell])))
        terms.pull[column, cell] = (
            math.exp(-dearer) * data.usable.table[data.usable.row[cell], site]
        )


@inner
def _equip(
    data: ProblemData, terms: _Terms, sketch: Floats, column: int, room: float, less: bool
) -> None:
    """Give a site the cheapest mix for some room, which must be `less` than it has if so told."""
    mixes, site = terms.mixes, int64(sketch[_SITE, column])
    mix = mix_for(mixes.load, min(room, data.max_load[site]), mixes.installed[site])
    if less and mix and mixes.load[mix] + mixes.installed[site] >= sketch[_ROOM, column]:
        mix -= 1
    sketch[_ROOM, column] = min(data.max_load[site], mixes.load[mix] + mixes.installed[site])
    sketch[_PRICE, column] = mixes.price[mix] + terms.site_price[site]


@inner
def _price(terms: _Terms, sketch: Floats, most: float, rounds: int) -> float:
    """Lower the appeal of full sites until their loads fit, and return the price then.

    Any appeals give a price that is too low, so one above `most` ends it early, with infinity.
    """
    room, appeal = sketch[_ROOM], sketch[_APPEAL]
    for _ in range(rounds):
        price, amiss = _shared_out(terms, sketch), 0.0
        if price >= most:
            break
        for column in range(len(room)):
            if room[column]:
                held, load = room[column], appeal[column] * _dot(terms.pull[column], terms.scratch)
                amiss += max(load - held, (held - load) * (appeal[column] < 0.9))
                factor = min(8.0, held / load) ** 1.6
                appeal[column] = min(1.0, max(1e-80, appeal[column] * factor))
        if amiss < 2e-3 * _total(terms.load):
            return price
    return math.inf


@inner
def _shared_out(terms: _Terms, sketch: Floats) -> float:
    """The price at the present appeals. It leaves each cell's load over its pull in `scratch`."""
    price, share = 0.0, terms.scratch
    for cell in range(len(share)):
        share[cell] = 0.0
    for column in range(sketch.shape[1]):
        room, pull, appeal = sketch[_ROOM, column], terms.pull[column], sketch[_APPEAL, column]
        if room:
            price += sketch[_PRICE, column] + room * math.log(appeal)
            for cell in range(len(share)):
                share[cell] += appeal * pull[cell]
    for cell in range(len(share)):
        price -= terms.load[cell] * math.log(share[cell])
        share[cell] = terms.load[cell] / share[cell]
    return price


@summing
def _dot(one: Floats, other: Floats) -> float:
    total = 0.0
    for index in range(len(one)):
        total += one[index] * other[index]
    return total


@summing
def _total(amounts: Floats) -> float:
    total = 0.0
    for index in range(len(amounts)):
        total += amounts[index]
    return total
