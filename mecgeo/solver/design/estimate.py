"""What opening and closing sites would change, by an estimate that leaves the loads aside."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import ProblemData, peak_load
from mecgeo.solver.core.kernel import inline, int64, kernel
from mecgeo.solver.core.objective import Objective
from mecgeo.solver.design.anneal import Aim
from mecgeo.solver.design.loads import Routes, is_safe, protects

_NONE, _MANY = int64(-1), int64(-2)


@dataclass(frozen=True)
class Estimate:
    """Every cell is taken to use its cheapest open site. Between `least` and `most` are open."""

    data: ProblemData
    routes: Routes
    objective: Objective
    aim: Aim
    least: int
    most: int
    spare: bool
    """Whether the other sites must hold everything without the largest."""
    missed: float
    """The price of a cell that has no server, or no backup."""
    unit: float
    """About what a mean cell's place adds to the price."""

    def weights(self, steer: float) -> Floats:
        """By cell: the worth of a unit less distance, beside its transport."""
        return self.data.weights * (self.aim.worth + max(self.aim.least_steer, steer))

    def changes(
        self,
        sites: Ints,
        steer: float,
        missed: Floats | None = None,
        paid: Floats | None = None,
        boost: Floats | float = 1.0,
    ) -> tuple[Floats, Floats]:
        """What each change would add, and by cell how many of its two sites it lacks now.

        A change's row is the server to close and its column the site to open. The last of each
        stands for none. Cells that `paid` more than at their cheapest site gain that much more.
        Their distances count `boost` times.
        """
        data, aim, servers = self.data, self.aim, len(sites)
        missed = np.full(len(data.weights), self.missed) if missed is None else missed
        table, short = np.zeros((servers + 1, len(data.allowed) + 1)), np.zeros(len(missed))
        paid = np.zeros(len(missed)) if paid is None else paid
        away = aim.move_price if self.objective.budgeted else 0.0
        if self.objective.max_moves < data.sectors.sum():
            away += self.missed / float(data.sectors.sum())
        rates = aim.prices.transport * boost, self.weights(steer) * boost
        given = data, self.routes, aim, self.objective.baseline, data.sectors * np.full(1, away)
        _estimate(*given, sites, *rates, missed, paid, table, short, sites.copy())
        table[:-1] += table[-1]
        table[:, :-1] += table[:, -1:]
        table += self._price - self._price[np.append(sites, -1), None]
        count = (
            servers + np.append(np.ones(len(data.allowed)), 0) - np.r_[np.ones(servers), 0][:, None]
        )
        if data.has_workloads:
            table += self._of_room(sites, count)
        table[:, sites] = table[:, :-1][:, ~data.allowed] = math.inf
        table[:-1][data.required[sites]] = math.inf
        table[(count > max(self.most, servers - 1)) | (count < min(self.least, servers + 1))] = (
            math.inf
        )
        return table - np.nan_to_num(table[-1, -1], posinf=0), short

    def lacks_room(self, sites: Ints) -> bool:
        """Whether these sites cannot hold the load between them."""
        room = self._room[sites]
        return bool(self._lacking(room.sum(), room.max()) > 0)

    def _of_room(self, sites: Ints, count: Floats) -> Floats:
        room, own = self._room, self._room[np.append(sites, -1)]
        second, first = np.sort(own)[-2:]
        largest = np.maximum.outer(np.where(own == first, second, first), room)
        lacking = self._lacking(own.sum() - own[:, None] + room, largest)
        price = (lacking * len(self.data.weights) / self._load + (lacking > 0)) * self.missed
        return price + self.spare * self.rate * self._load / np.maximum(count - 1, 0.5)

    def _lacking(self, total: Floats, largest: Floats) -> Floats:
        held = np.minimum(total, (total - self.spare * largest) * self.aim.emergency)
        return np.maximum(0.0, self._load - held)

    @cached_property
    def rate(self) -> float:
        """The lowest price of hardware for a unit of load."""
        prices = self.aim.prices
        return float((prices.step_price[1:] / prices.step_load[1:]).min()) if prices.sized else 0.0

    @cached_property
    def hardware(self) -> float:
        """The price of a mean cell's hardware."""
        return self.rate * self.aim.load * self.data.has_workloads

    @cached_property
    def _load(self) -> float:
        return peak_load(self.data)

    @cached_property
    def _room(self) -> Floats:
        return np.append(self.data.max_load, 0)

    @cached_property
    def _price(self) -> Floats:
        prices = self.aim.prices
        owned = np.minimum(prices.installed, (self._load or 1) / self.least)
        return np.append(prices.site - 0.8 * self.rate * owned, 0)


@inline
def _is_pair(data: ProblemData, routes: Routes, cell: int, one: int, other: int) -> bool:
    """Whether either of two sites can serve a cell, with the other as its backup."""
    usable = data.usable.table[data.usable.row[cell]]
    return (usable[one] and protects(routes, cell, one, other)) or (
        usable[other] and protects(routes, cell, other, one)
    )


@kernel
def _estimate(
    data: ProblemData,
    routes: Routes,
    aim: Aim,
    baseline: Ints,
    away: Floats,
    sites: Ints,
    rates: Floats,
    weights: Floats,
    missed: Floats,
    paid: Floats,
    table: Floats,
    short: Floats,
    near: Ints,
) -> None:
    """Fill the last row with what opening adds, the last column likewise for closing, and the
    rest with what the two together add beyond that."""
    opening, candidates = table[len(sites)], len(data.allowed)
    for cell, miss in enumerate(missed):
        usable, rate = data.usable.table[data.usable.row[cell]], rates[cell]
        weight, carried, distance = (
            weights[cell],
            aim.prices.carried[cell],
            data.distance[cell],
        )
        first, second, own, count, safe = miss, miss, _NONE, 0, 0
        for server, site in enumerate(sites):
            if usable[site]:
                cost = rate * carried[site] + weight * distance[site]
                cost += away[cell] * (site != baseline[cell])
                second = min(second, max(first, cost))
                first, own = (cost, server) if cost < first else (first, own)
                safe += is_safe(routes, cell, site)
            if routes.may_back[cell, site]:
                near[count], count = server, count + 1
        short[cell] = own == _NONE
        if own != _NONE:
            table[own, candidates] += second - first
        for site in range(candidates):
            cost = rate * carried[site] + weight * distance[site]
            cost += away[cell] * (site != baseline[cell])
            if usable[site] and cost < max(second, paid[cell]):
                opening[site] += min(0.0, cost - max(first, paid[cell]))
                if own != _NONE and cost < second:
                    table[own, site] += max(cost, first) - second
        if not routes.protected or safe > 1:
            continue
        # The servers that are part of every pair that would do: at most two.
        paired, one, other = False, _NONE, _NONE
        for a in near[:count]:
            alone = usable[sites[a]] and is_safe(routes, cell, sites[a])
            for b in near[:count]:
                if alone if a == b else a < b and _is_pair(data, routes, cell, sites[a], sites[b]):
                    if not paired:
                        paired, one, other = True, a, b if b != a else _NONE
                    one = one if one in (a, b) else _NONE
                    other = other if other in (a, b) else _NONE
            if paired and one == other == _NONE:
                break
        if paired and one == other == _NONE:
            continue
        short[cell] += not paired
        for server in (one, other):
            if server != _NONE:
                table[server, candidates] += miss
        for site in range(candidates):
            if not routes.may_back[cell, site]:
                continue
            partner = _MANY if usable[site] and is_safe(routes, cell, site) else _NONE
            for a in near[:count]:
                if partner != _MANY and _is_pair(data, routes, cell, sites[a], site):
                    partner = a if partner == _NONE else _MANY
            if partner == _NONE:
                continue
            if not paired:
                opening[site] -= miss
                if partner != _MANY:
                    table[partner, site] += miss
            for server in (one, other):
                if server not in (_NONE, partner):
                    table[server, site] -= miss
