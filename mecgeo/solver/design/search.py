"""Iterated local search over a design's sites, in a few chains that run side by side."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mecgeo.model import Ints
from mecgeo.solver.core.arrays import FREE, Traffic, distances_of, sites_of
from mecgeo.solver.core.budget import Budget, patience_for, runs_for
from mecgeo.solver.design.anneal import Design, Run, anneal
from mecgeo.solver.design.loads import LinkLoads
from mecgeo.solver.design.sites import Siting
from mecgeo.solver.rules.repair import repair
from mecgeo.threads import Advance, ThreadPool, ignore, part, time_is_up

_CHAINS = (6, 4, 2, 2)
"""How many run in each round. The best of one round go on to the next."""
_REGION = 7
"""A trial frees the cells of so many servers around each site that it changes."""
_FIRST_STAGES, _SHORT, _LONG, _TIDYING = 20, 5, 16, 8
"""Stages: for a start, for a trial, for a trial that is promising, and to finish."""
_PROMISING, _SLACK = 0.15, 0.03
"""How much dearer a trial may be to go on, and typically to be accepted, in servers' worth."""
_SAME_SITES, _RELIEVING = 0.25, 0.6
"""The shares of trials that change no site and, while rules are broken, that go to the trouble."""
_MENDING = 12
"""So many trials may mend what closing a site broke, before another is closed in its place."""
_HOT, _COLD, _PENALTY, _WIDTH = 0.15, 0.004, 0.5, 3.0
"""In units of a mean cell's price, and the last of its weight."""
_HEAT = (-1.2, 1.2)
"""The range of the logarithm of a trial's first temperature, as a share of the usual one."""
_HARDWARE_HEAT = 0.3
"""Where cells' places are cheap, this share of their hardware's price is the unit instead."""
_FIRST_STEER = 0.3
"""Under a limit or a budget, all spread is first taken to be worth this share of the price."""

_Task = Callable[[Design, np.random.Generator, Advance], Design]


@dataclass(frozen=True)
class Search:
    """`siting` holds the problem, what to lower, and between how many servers to choose."""

    siting: Siting
    traffic: Traffic
    links: LinkLoads
    spread: float
    """About what the spread will be."""

    def rank(self, design: Design, slack: float = 0.0) -> tuple[float, ...]:
        """Lower is better. With `slack`, a design counts as that share better than it is."""
        aim, over = self.siting.aim, max(design.spread, self.siting.objective.limit)
        price = max(design.price * (1 - slack) * (design.price > aim.budget), aim.budget)
        faults = design.faults / (1 + 20 * slack)
        return faults, over, round(price / aim.rounding), design.spread * (1 - slack)

    def best(
        self,
        starts: Sequence[Design],
        effort: float,
        random: np.random.Generator,
        advance: Advance,
        enough: float = -math.inf,
    ) -> Design:
        """Search on from the best starts. A design that keeps the rules for `enough` ends it."""
        siting, steps = self.siting, len(_CHAINS) + 2
        if siting.objective.limit < math.inf or siting.aim.budget >= 0:
            steer = _FIRST_STEER * siting.unit * len(siting.data.weights) / self.spread
            starts = [start._replace(steer=start.steer or steer) for start in starts]
        first = partial(self.annealed, stages=_FIRST_STAGES, hot=1.0)
        designs = self._side_by_side(first, starts, random, part(advance, 0, steps))
        if designs[0].faults and siting.least < siting.most:
            designs = self._side_by_side(self._grown, designs[:2], random, part(advance, 1, steps))
        trials = self._trials(designs[0], effort)
        budget = Budget(math.inf, patience_for(siting.data.distance.size, max(1.0, effort)))
        budget.spend(0, self.rank(designs[0]), met=_meets(designs[0], enough))
        for index, count in enumerate(_CHAINS):
            if budget.is_over():
                break
            length, slack = trials // (len(_CHAINS) * count), 1 - index / len(_CHAINS)
            chain = partial(self._chain, trials=length, slack=slack, enough=enough)
            chosen, tell = (designs * count)[:count], part(advance, 1 + index, steps)
            designs = self._side_by_side(chain, chosen, random, tell, designs[count:])
            budget.spend(count * length, self.rank(designs[0]), met=_meets(designs[0], enough))
        if _meets(designs[0], enough) or time_is_up():
            return self.tidied(designs[0], random)
        last = partial(self.annealed, stages=int(np.clip(trials / 8, 10, 200)), hot=0.3)
        designs = self._side_by_side(last, designs[:1] * 2, random, part(advance, steps - 1, steps))
        return self.tidied(designs[0], random)

    def fewest(
        self, start: Design, effort: float, random: np.random.Generator, advance: Advance
    ) -> Design:
        """From a design that keeps the rules, close site after site while that can be mended."""
        chain = partial(self._shrinking, trials=self._trials(start, effort) // 6)
        for index in range(3):
            found = self._side_by_side(chain, [start] * 2, random, part(advance, index, 3))
            start = min(found, key=lambda design: len(sites_of(design.assignment)))
        return start

    def tidied(self, design: Design, random: np.random.Generator) -> Design:
        """Make the moves that only gain, and bring the backups nearer where that costs nothing."""
        return self.annealed(design, random, stages=_TIDYING, hot=0.0)

    def annealed(
        self,
        start: Design,
        random: np.random.Generator,
        advance: Advance = ignore,
        *,
        stages: int,
        hot: float,
        cells: Ints | None = None,
        lean: int = -1,
    ) -> Design:
        """One run on the start's own sites, in which only some cells change, or else all."""
        siting, data, seed = self.siting, self.siting.data, int(random.integers(2**62))
        unit = max(siting.unit, _HARDWARE_HEAT * siting.hardware)
        first, penalty = _HOT * hot * unit, _PENALTY * unit * (1 if hot else 1e6)
        cooling, width = _COLD * siting.unit / (first or unit), _WIDTH * hot * data.weights.mean()
        run = Run(stages, first, cooling, float(width), penalty, seed, lean)
        cells = np.arange(len(data.weights)) if cells is None else cells
        given = data, self.traffic, siting.routes, self.links, siting.objective, siting.aim
        return anneal(*given, start, cells, run, advance)

    def on_sites(
        self, sites: Ints, random: np.random.Generator, near: Design | None = None
    ) -> Design | None:
        """A start on these sites, which keeps what it can of another design."""
        data, draft = self.siting.data, None
        if near is not None:
            draft, now = near.assignment.copy(), distances_of(data, near.assignment)
            for site in np.setdiff1d(sites, near.assignment):
                draft[data.distance[:, site] < now] = FREE
        if not len(sites) or (assignment := repair(data, sites, random, draft)) is None:
            return None
        if near is None:
            return Design(assignment, assignment)
        return Design(assignment, near.backup, steer=near.steer)

    def _side_by_side(
        self,
        task: _Task,
        starts: Sequence[Design],
        random: np.random.Generator,
        advance: Advance,
        others: Sequence[Design] = (),
    ) -> list[Design]:
        """Of the results and some others, the best on each set of sites, the best first."""
        streams = zip(starts, random.spawn(len(starts)), strict=True)
        with ThreadPool() as pool:
            found = pool.run([partial(task, start, stream) for start, stream in streams], advance)
        by_sites: dict[bytes, Design] = {}
        for design in sorted([*found, *others], key=self.rank):
            by_sites.setdefault(sites_of(design.assignment).tobytes(), design)
        return list(by_sites.values())

    def _trials(self, design: Design, effort: float) -> int:
        """More where there are more sets of sites, and fewer where each takes long."""
        data, routes, count = self.siting.data, self.siting.routes, len(design.assignment)
        pairs = np.arange(count) * len(data.allowed) + design.assignment
        states, links = (
            (s[pairs + 1] - s[pairs]).mean() for s in (routes.break_start, self.links.start)
        )
        each = 8 + max(1, states) * data.workload.shape[1] + links * self.links.traffic.shape[1]
        each += len(self.traffic.column) / count / 20
        work = count * min(1.0, 2 * _REGION / len(sites_of(design.assignment))) * each
        trials = runs_for("designs", work + data.distance.size / 200, 1, 1.0)
        return int(effort * min(trials, 30 * (5 + data.allowed.sum())))

    def _chain(
        self,
        now: Design,
        random: np.random.Generator,
        advance: Advance,
        *,
        trials: int,
        slack: float,
        enough: float,
    ) -> Design:
        best, tried, siting, budget = now, Counter[bytes](), self.siting, Budget(trials)
        while not budget.is_over():
            advance(budget.done)
            sites = others = sites_of(now.assignment)
            if random.random() >= _SAME_SITES:
                if now.troubled is not None and random.random() < _RELIEVING:
                    more = len(sites) < siting.most and random.random() < 0.7
                    others = siting.relieving(now, int(more), random)
                else:
                    others = siting.others(now, tried, random)
            found, allowed = self._trial(now, others, random), _SLACK * slack / len(sites)
            if self.rank(found, allowed * random.exponential()) <= self.rank(now):
                now, best = found, min(best, found, key=self.rank)
            budget.spend(1, self.rank(best), met=_meets(best, enough))
        return best

    def _grown(self, design: Design, random: np.random.Generator, advance: Advance) -> Design:
        """Open sites near the trouble until none is left, and return the best design met."""
        best = design
        for _ in range(self.siting.most):
            advance(0.0)
            room = self.siting.most - (count := len(sites_of(design.assignment)))
            if design.troubled is None or not room:
                break
            sites = self.siting.relieving(design, min(room, 1 + count // 6), random)
            design = self._trial(design, sites, random)
            best = min(best, design, key=self.rank)
        return best

    def _shrinking(
        self, best: Design, random: np.random.Generator, advance: Advance, *, trials: int
    ) -> Design:
        siting, now, left, budget = self.siting, best, 0, Budget(trials)
        closed, tried = np.zeros(len(siting.data.allowed)), Counter[bytes]()
        while (count := len(sites_of(best.assignment))) > siting.least and not budget.is_over():
            advance(budget.done)
            budget.spend(1, (count,))
            if not left or len(sites_of(now.assignment)) != count - 1:
                sites = siting.one_fewer(best, closed, random)
                now, left = self._trial(best, sites, random, _MENDING), _MENDING
            else:
                relieve = now.troubled is not None and random.random() < _RELIEVING
                sites = (
                    siting.relieving(now, 0, random)
                    if relieve
                    else siting.others(now, tried, random)
                )
                if len(sites) == count - 1:
                    now = min(now, self._trial(now, sites, random), key=self.rank)
                left -= 1
            if not now.faults and now.spread <= siting.objective.limit:
                best, left = now, 0
        return best

    def _trial(
        self, now: Design, sites: Ints, random: np.random.Generator, faults: float = 1.0
    ) -> Design:
        """A short run on some sites, and a longer one if that adds few `faults` and little price.

        On the same sites, one server is mostly tried with less hardware.
        """
        changed, new, lean = np.setxor1d(sites, now.assignment), now, -1
        if len(changed):
            new = self.on_sites(sites, random, now) or now
        if new is now:
            changed = random.choice(
                now.assignment[now.troubled if now.troubled is not None else slice(None)], 1
            )
            if self.siting.aim.prices.sized and not now.faults and random.random() < 0.7:
                lean = int((changed := random.choice(sites_of(now.assignment), 1))[0])
        cells, hot = self._region(now, new, changed), math.exp(random.uniform(*_HEAT))
        run = partial(self.annealed, hot=hot, cells=cells, lean=lean)
        found = run(new, random, stages=_SHORT)
        cheap = self.rank(found, _PROMISING / len(sites))[1:] < self.rank(now)[1:]
        mendable = 0 < found.faults <= 1.5 * now.faults + faults
        if (cheap and not found.faults) or (mendable and (cheap or now.faults or faults > 1)):
            return min(found, run(found if lean < 0 else new, random, stages=_LONG), key=self.rank)
        return found

    def _region(self, old: Design, new: Design, changed: Ints) -> Ints | None:
        """The cells around some sites, and those that have lost their backup. None for all."""
        data, sites = self.siting.data, sites_of(new.assignment)
        if len(sites) <= 2 * _REGION:
            return None
        free = np.zeros(len(data.allowed), bool)
        for site in changed:
            around = data.distance[self._nearest_cell[site], sites]
            free[sites[np.argsort(around, kind="stable")[:_REGION]]] = True
        bare = (old.backup == old.assignment) & self.siting.routes.protected
        shifted = np.isin(old.backup, changed) | (old.assignment != new.assignment)
        return np.flatnonzero(free[new.assignment] | bare | shifted)

    @cached_property
    def _nearest_cell(self) -> Ints:
        return self.siting.data.distance.argmin(axis=0)


def _meets(design: Design, enough: float) -> bool:
    return not design.faults and design.price <= enough
