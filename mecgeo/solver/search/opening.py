"""The moves that prices call for: opening and closing sites."""

from dataclasses import dataclass

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import FREE, ProblemData, distances_of, peak_load, sites_of
from mecgeo.solver.rules.repair import repair

_CHANGES = ((1, 0), (1, 0), (0, 1), (1, 1), (1, 1), (1, 1), (2, 1), (1, 2), (2, 2), (3, 2))
"""How many sites close, and how many open."""
_MOST_CONSIDERED = 60
_BLOCK = 4_000_000
"""Cells x candidates worked on at once."""


def _reach(data: ProblemData, cells: Ints, sites: Ints) -> Floats:
    """The price of cells at sites. Where that is out of reach, it is more than any site costs."""
    price = data.distance[cells[:, None], sites] * (data.distance_price * data.weights[cells, None])
    if data.usable.limited:
        price[~data.usable.at(cells[:, None], sites)] = _unserved(data)
    return price


def _unserved(data: ProblemData) -> float:
    return (
        4 * (data.site_price.max() + data.distance_price * data.weights.max() * data.longest) or 1
    )


def greedy_sites(
    data: ProblemData, hardware: Floats, most: int, wanted: int | None = None
) -> tuple[Ints, int]:
    """Open the site that saves most, again and again. Returns the order, and how many pay.

    To pay, a site must also save its `hardware`, which is by the number open before it. Those that
    pay hold the load, if any can. Unless `wanted` is None, the order runs on to twice as many
    sites or to that number. It never has more than `most`.
    """
    sites, room = np.flatnonzero(data.allowed), data.max_load[data.allowed]
    cells, shut = np.arange(len(data.weights)), np.ones(len(sites), bool)
    now, gain = np.full(len(cells), _unserved(data)), np.zeros(len(sites))

    def count(some: Ints, before: Floats | None) -> None:
        for rows in np.array_split(some, len(some) * len(sites) // _BLOCK + 1):
            reach = _reach(data, rows, sites)
            gain[:] += np.maximum(now[rows, None] - reach, 0).sum(axis=0)
            if before is not None:
                gain[:] -= np.maximum(before[rows, None] - reach, 0).sum(axis=0)

    count(cells, None)
    order: list[int] = []
    lacking, paying = peak_load(data), 0
    while len(order) < most:
        net = np.where(shut, data.site_price[sites] - gain, np.inf)
        due = shut & data.required[sites]
        pays = net.min() + hardware[len(order)] < 0
        if not paying and order and not due.any() and lacking <= 0 and not pays:
            paying = len(order)
            most = min(most, paying + 1 if wanted is None else max(wanted, 2 * paying + 8))
        if lacking > 0 and net.min() >= 0:
            net /= np.minimum(room, lacking) + 1e-300
        site = int(due.argmax() if due.any() else net.argmin())
        order.append(site)
        shut[site], lacking = False, lacking - room[site]
        before, now = now, np.minimum(now, _reach(data, cells, sites[[site]])[:, 0])
        count(np.flatnonzero(now < before), before)
    return sites[order], paying or len(order)


@dataclass(frozen=True)
class Opening:
    """Each of these keeps the rules but for loads, or else returns the assignment unchanged."""

    data: ProblemData
    random: np.random.Generator

    def reopen(self, assignment: Ints) -> Ints:
        """Close a few sites and open a few, and more while the load does not fit."""
        data, random, sites = self.data, self.random, sites_of(assignment)
        closing, opening = _CHANGES[random.integers(len(_CHANGES))]
        focus = data.distance[random.integers(len(assignment))]
        optional = sites[~data.required[sites]]
        turn = random.random(len(optional))
        if random.random() < 0.6:
            turn = focus[optional] * (1 + turn)
        closed = optional[np.argsort(turn)[:closing]]
        if len(closed):
            focus = data.distance[random.choice(np.flatnonzero(np.isin(assignment, closed)))]
        return self._settle(assignment, np.setdiff1d(sites, closed), opening, focus, assignment)

    def crossover(self, assignment: Ints, donor: Ints) -> Ints:
        """Take over the donor's servers around one place, with their cells."""
        data, own, theirs = self.data, sites_of(assignment), sites_of(donor)
        focus = data.distance[self.random.integers(len(assignment))]
        count = self.random.integers(1, max(2, len(theirs) * 2 // 3))
        taken = theirs[np.argsort(focus[theirs])[:count]]
        inside, weights = np.isin(donor, taken), data.weights + 1e-12
        intact = (
            np.bincount(assignment, weights * ~inside)[own] / np.bincount(assignment, weights)[own]
        )
        sites = np.union1d(taken, own[(intact > 0.5) | data.required[own]])
        return self._settle(np.where(inside, donor, assignment), sites, 0, focus, assignment)

    def _settle(
        self, draft: Ints, sites: Ints, opening: int, focus: Floats, fallback: Ints
    ) -> Ints:
        data, cells = self.data, np.arange(len(draft))
        vacant = data.allowed.copy()
        vacant[draft] = vacant[sites] = False
        others = np.flatnonzero(vacant)
        others = others[np.argsort(focus[others] * self.random.lognormal(0, 0.5, len(others)))]
        others = others[:_MOST_CONSIDERED]
        now = _reach(data, cells, sites).min(axis=1, initial=_unserved(data))
        reach, lacking = _reach(data, cells, others), peak_load(data) - data.max_load[sites].sum()
        new: list[int] = []
        while len(new) < opening or lacking > 0 or now.max() >= _unserved(data):
            if len(new) == min(len(others), opening + 3):
                if lacking > 0 or not len(sites) + len(new):
                    return fallback
                break
            net = self._net(
                others, np.maximum(now[:, None] - reach, 0), lacking, opening - len(new)
            )
            net[new] = np.inf
            new.append(int(net.argmin()))
            now, lacking = (
                np.minimum(now, reach[:, new[-1]]),
                lacking - data.max_load[others[new[-1]]],
            )
        nearest_new = data.distance[:, others[new]].min(axis=1, initial=np.inf)
        draft = np.where(nearest_new < distances_of(data, draft), FREE, draft)
        settled = repair(data, np.append(sites, others[new]), self.random, draft)
        return fallback if settled is None else settled

    def _net(self, sites: Ints, savings: Floats, lacking: float, to_come: int) -> Floats:
        """About what each site would add to the price, with noise. The last must make room."""
        data = self.data
        gain, price, room = savings.sum(axis=0), data.site_price[sites], data.max_load[sites]
        if data.has_workloads:
            drawn = data.workload[:-1].max(axis=1) @ (savings > 0)
            gain *= np.sqrt(room / np.maximum(drawn, room))
        net = price - gain
        if lacking > 0 and to_come > 1:
            net -= np.minimum(room, lacking) * np.median(price / room)
        net += self.random.normal(size=len(net)) * self.random.uniform(0, 0.6) * np.std(net)
        if to_come <= 1 and room.max() >= lacking:
            net[room < lacking] += 2 * np.ptp(net) + 1
        return net
