"""Iterated local search over a design's sites, in a few chains that run side by side."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import (
    FREE,
    ProblemData,
    Traffic,
    distances_of,
    nearest_usable,
    sites_of,
)
from mecgeo.solver.design.anneal import Aim, Design, Run, anneal
from mecgeo.solver.design.loads import LinkLoads
from mecgeo.solver.design.sites import Siting
from mecgeo.solver.programs.program import picking
from mecgeo.solver.rules.repair import repair
from mecgeo.threads import Advance, ThreadPool, ignore, part

_CHAINS = (6, 4, 2, 2)
"""How many run in each round. The best of one round go on to the next."""
_REGION = 7
"""A trial frees the cells of so many servers around each site that it changes."""
_COVERING_STEPS, _REWEIGHTINGS = 400, 8
_FULL = 0.9
"""About how much of a site's room its own cells can use, beside those that it backs up."""
_TRIALS_A_SITE, _MOST_TRIALS, _WORK = 30, 1_000, 2.5e7
_FIRST_STAGES, _SHORT, _LONG, _TIDYING = 20, 5, 16, 8
"""Stages: for a start, for a trial, for a trial that is promising, and to finish."""
_PROMISING, _SLACK = 0.15, 0.03
"""How much dearer a trial may be to go on, and typically to be accepted, in servers' worth."""
_HEAT = (-1.2, 1.2)
"""The range of the logarithm of a trial's first temperature, as a share of the usual one."""
_SAME_SITES = 0.25
"""The share of trials that change no site. Most of them try a server with less hardware."""
_NOISE = (-3.5, -1.0)
"""The range of its logarithm, in servers' worth."""
_NOISY = 300
"""With more changes than this to choose from, the noise is less."""
_HOT, _COLD, _PENALTY, _WIDTH = 0.15, 0.004, 0.5, 3.0
"""In units of a mean cell's price, and the last of its weight."""
_HARDWARE_HEAT = 0.3
"""Where cells' places are cheap, this share of their hardware's price is the unit instead."""
_FIRST_STEER = 0.3
"""Under a limit or a budget, all spread is first taken to be worth this share of the price."""


@dataclass(frozen=True)
class Search:
    """A problem, what to lower, and between how many servers to choose."""

    traffic: Traffic
    links: LinkLoads
    siting: Siting
    unit: float
    """About what a mean cell's place adds to the price."""
    spread: float
    """About what the spread will be."""

    @property
    def data(self) -> ProblemData:
        """The problem."""
        return self.siting.data

    @property
    def aim(self) -> Aim:
        """What is to be lowered."""
        return self.siting.aim

    def rank(self, design: Design, slack: float = 0.0) -> tuple[float, ...]:
        """Lower is better. With `slack`, a design counts as that share better than it is."""
        price, spread = design.price * (1 - slack), design.spread * (1 - slack)
        over = max(design.spread, self.siting.objective.limit)
        price = max(price if design.price > self.aim.budget else 0, self.aim.budget)
        return design.faults * (1 - 20 * slack), over, round(price / self.aim.rounding), spread

    def best(
        self,
        starts: Sequence[Design],
        effort: float,
        random: np.random.Generator,
        advance: Advance,
        enough: float = -math.inf,
    ) -> Design:
        """Search on from the best starts. A design that keeps the rules for `enough` ends it."""
        if self.siting.objective.limit < math.inf or self.aim.budget >= 0:
            steer = _FIRST_STEER * self.unit * len(self.data.weights) / self.spread
            starts = [start._replace(steer=start.steer or steer) for start in starts]
        with ThreadPool() as pool:

            def runs(
                starts: Sequence[Design], stages: int, hot: float, tell: Advance
            ) -> list[Design]:
                streams = zip(starts, random.spawn(len(starts)), strict=True)
                tasks = [partial(self.annealed, s, None, stages, r, hot=hot) for s, r in streams]
                return self._distinct(pool.run(tasks, tell))

            designs = runs(starts, _FIRST_STAGES, 1.0, part(advance, 0, 10))
            trials = self._trials(designs[0], effort)
            for index, chains in enumerate(_CHAINS):
                if not designs[0].faults and designs[0].price <= enough:
                    return designs[0]
                length, slack = trials // (len(_CHAINS) * chains), 1 - index / len(_CHAINS)
                tasks = [
                    partial(self._chain, designs[i % len(designs)], length, slack, enough, stream)
                    for i, stream in enumerate(random.spawn(chains))
                ]
                found = pool.run(tasks, part(advance, 1 + index, 1 + len(_CHAINS) + 1))
                designs = self._distinct([*found, *designs[chains:]])
            stages = int(np.clip(trials / 8, 10, 200))
            best = runs(designs[:1] * 2, stages, 0.3, part(advance, 5, 6))[0]
        return self.tidied(best, random)

    def tidied(self, design: Design, random: np.random.Generator) -> Design:
        """Make the moves that only gain, and bring the backups nearer where that costs nothing."""
        return self.annealed(design, None, _TIDYING, random, hot=0.0)

    def annealed(
        self,
        start: Design,
        cells: Ints | None,
        stages: int,
        random: np.random.Generator,
        advance: Advance = ignore,
        *,
        hot: float,
        lean: int = -1,
    ) -> Design:
        """One run on the start's own sites, in which only some cells change, or else all."""
        data, siting, unit = (
            self.data,
            self.siting,
            max(self.unit, _HARDWARE_HEAT * self._hardware),
        )
        first, penalty = (
            _HOT * hot * unit,
            _PENALTY * unit * (1 if hot else 1e6),
        )
        cooling, width = (
            _COLD * self.unit / (first or unit),
            _WIDTH * hot * data.weights.mean(),
        )
        run = Run(stages, first, cooling, float(width), penalty, int(random.integers(2**62)), lean)
        cells = np.arange(len(data.weights)) if cells is None else cells
        given = data, self.traffic, siting.routes, self.links, siting.objective, self.aim
        return anneal(*given, start, cells, run, advance)

    def _trials(self, design: Design, effort: float) -> int:
        """More where there are more sets of sites, and fewer where each takes long."""
        data, servers = self.data, len(sites_of(design.assignment))
        cells = len(data.weights) * min(1.0, 2 * _REGION / servers)
        partners = len(self.traffic.column) / len(data.weights)
        work = cells * (8 + data.workload.shape[1] + partners / 20) + data.distance.size / 200
        return int(
            effort * min(_TRIALS_A_SITE * (5 + data.allowed.sum()), _MOST_TRIALS, _WORK / work)
        )

    def on_sites(
        self, sites: Ints, random: np.random.Generator, near: Design | None = None
    ) -> Design | None:
        """A start on these sites, which keeps what it can of another design."""
        data, draft = self.data, None
        if near is not None:
            draft, now = near.assignment.copy(), distances_of(data, near.assignment)
            for site in np.setdiff1d(sites, near.assignment):
                draft[data.distance[:, site] < now] = FREE
        if (assignment := repair(data, sites, random, draft)) is None:
            return None
        if near is None:
            return Design(assignment, assignment)
        return Design(assignment, near.backup, steer=near.steer)

    def covering(
        self,
        sites: Ints,
        random: np.random.Generator,
        advance: Advance = ignore,
        boost: Floats | float = 1.0,
    ) -> Ints:
        """Change sites while the estimate falls, or while some cell lacks a server or a backup.

        Each time that no change helps, the cells that lack one come to weigh more.
        """
        missed, steer = np.full(len(self.data.weights), self.siting.missed), self._steer()
        best, fewest, last = sites, math.inf, -1
        for _ in range(_COVERING_STEPS + 2 * len(sites)):
            advance(0.0)
            table, short = self.siting.changes(sites, steer, missed, None, boost)
            if short.sum() <= fewest:
                best, fewest = sites, short.sum()
            if not short.any() and np.argmin(table) == table.size - 1:
                break
            if table.min() >= 0:
                missed += short * self.siting.missed * random.uniform(0.5, 1.5, len(short))
            table[:, last] += self.siting.missed * (last >= 0)
            server, site = np.unravel_index(np.argmin(table), table.shape)
            if table[server, site] < 0 or not self.siting.least <= len(sites) <= self.siting.most:
                last, sites = np.append(sites, -1)[server], self._changed(sites, server, site)
            elif not short.any():
                break
        return best

    def towards_load(self, sites: Ints, random: np.random.Generator, advance: Advance) -> Ints:
        """Draw sites to the areas whose nearest ones are overloaded, as those cells weigh more."""
        data, boost = self.data, np.ones(len(self.data.weights))
        best, lowest, cells = sites, math.inf, np.arange(len(boost))
        for _ in range(_REWEIGHTINGS * data.has_workloads):
            server = np.searchsorted(sites, nearest_usable(data, cells, sites))
            peak = (picking(server, len(sites)).T @ data.workload[:-1]).max(axis=1)
            room = data.max_load[sites] * min(1, self.aim.emergency * _FULL**self.siting.spare)
            if (excess := float(np.maximum(peak - room, 0).sum() / peak.sum())) < lowest:
                best, lowest = sites, excess
            if excess < 0.02:
                break
            boost = np.maximum(1, boost * np.clip(peak / (room + 1e-300), 0.7, 3)[server])
            sites = self.covering(sites, random, advance, boost / boost.mean())
        return best

    def _chain(
        self,
        start: Design,
        trials: int,
        slack: float,
        enough: float,
        random: np.random.Generator,
        advance: Advance,
    ) -> Design:
        best = now = start
        tried = Counter[bytes]()
        for trial in range(trials):
            advance(trial / trials)
            sites, draw, lean = sites_of(now.assignment), random.random(), -1
            if draw < _SAME_SITES:
                changed, new = random.choice(sites, 1), now
                if self.aim.prices.sized and draw < _SAME_SITES * 0.7:
                    lean = int(changed[0])
            else:
                others = self._other_sites(now, tried, random)
                changed = np.setxor1d(sites, others)
                if not len(changed) or (moved := self.on_sites(others, random, now)) is None:
                    continue
                new = moved
            cells, hot = self._region(now, new, changed), math.exp(random.uniform(*_HEAT))
            allowed = _SLACK * slack / len(sites)
            found = self.annealed(new, cells, _SHORT, random, hot=hot, lean=lean)
            if self.rank(found, _PROMISING / len(sites)) < self.rank(now):
                longer = self.annealed(
                    found if lean < 0 else new, cells, _LONG, random, hot=hot, lean=lean
                )
                found = min(found, longer, key=self.rank)
            if self.rank(found, allowed * random.exponential()) <= self.rank(now):
                now, best = found, min(best, found, key=self.rank)
                if not best.faults and best.price <= enough:
                    break
        return best

    def _other_sites(
        self, design: Design, tried: Counter[bytes], random: np.random.Generator
    ) -> Ints:
        """Make one change or a few, each the best by a noisy estimate. Prefer sets that are new."""
        data, siting, steer = self.data, self.siting, self._steer(design)
        missed, paid = np.full(len(data.weights), siting.missed), None
        if random.random() < 0.5:
            carried = self.aim.prices.carried[np.arange(len(missed)), design.assignment]
            paid = self.aim.prices.transport * carried
            paid += steer * data.weights * distances_of(data, design.assignment)
        for _ in range(4):
            sites, barred = sites_of(design.assignment), list[int]()
            share = self._server_price(design) / len(sites)
            noise = share * math.exp(random.uniform(*_NOISE))
            noise *= min(1.0, _NOISY / (len(sites) * len(data.allowed))) ** 0.3
            steps = random.choice([1, 1, 1, 2, 2, 3])
            for step in range(steps + 3):
                table, short = siting.changes(sites, steer, missed, None if step else paid)
                if step >= steps and not short.any() and not siting.lacks_room(sites):
                    break
                if step < steps - 1:  # A later change may mend what this one breaks.
                    table = np.where(table < math.inf, np.minimum(table, 4 * noise), table)
                table -= noise * random.gumbel(size=table.shape)
                table[:, barred] = table[-1, -1] = math.inf
                server, site = np.unravel_index(np.argmin(table), table.shape)
                if table[server, site] == math.inf:
                    break
                barred += sites[server : server + 1].tolist()
                sites = self._changed(sites, server, site)
            if random.random() * (1 + tried[sites.tobytes()]) ** 2 < 1:
                break
        tried[sites.tobytes()] += 1
        return sites

    def _changed(self, sites: Ints, server: np.intp, site: np.intp) -> Ints:
        opened = np.arange(len(self.data.allowed))[site : site + 1]
        return np.sort(np.concatenate([sites[:server], sites[server + 1 :], opened]))

    def _region(self, old: Design, new: Design, changed: Ints) -> Ints:
        """The cells around some sites, and those that have lost their backup."""
        sites, free = sites_of(new.assignment), np.zeros(len(self.data.allowed), bool)
        if len(sites) <= 2 * _REGION:
            return np.arange(len(new.assignment))
        for site in changed:
            around = self.data.distance[self._nearest_cell[site], sites]
            free[sites[np.argsort(around, kind="stable")[:_REGION]]] = True
        lost = (
            np.isin(old.backup, changed)
            | (old.backup == old.assignment) & self.siting.routes.protected
        )
        return np.flatnonzero(free[new.assignment] | lost | (old.assignment != new.assignment))

    def _distinct(self, designs: list[Design]) -> list[Design]:
        """The best on each set of sites, the best first."""
        by_sites: dict[bytes, Design] = {}
        for design in sorted(designs, key=self.rank):
            by_sites.setdefault(sites_of(design.assignment).tobytes(), design)
        return list(by_sites.values())

    def _steer(self, design: Design | None = None) -> float:
        return self.aim.worth + max(self.aim.least_steer, 0 if design is None else design.steer)

    def _server_price(self, design: Design) -> float:
        """The part of a design's price that the estimate knows."""
        prices, sites = self.aim.prices, sites_of(design.assignment)
        fixed = prices.site[sites].sum() + self._hardware * len(design.assignment)
        return float(fixed + self.unit * len(design.assignment))

    @cached_property
    def _hardware(self) -> float:
        """The price of a mean cell's hardware."""
        return self.siting.rate * float(self.data.workload[:-1].max(axis=1, initial=0).mean())

    @cached_property
    def _nearest_cell(self) -> Ints:
        return self.data.distance.argmin(axis=0)
