"""Which sites to try next: by the estimate, and near the cells that break rules."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.core.arrays import distances_of, nearest_usable, sites_of
from mecgeo.solver.design.anneal import Design
from mecgeo.solver.design.estimate import Estimate
from mecgeo.solver.programs.program import picking
from mecgeo.threads import Advance, ignore, time_is_up

_COVERING_STEPS, _REWEIGHTINGS = 400, 8
_FULL = 0.9
"""About how much of a site's room its own cells can use, beside those that it backs up."""
_NOISE = (-3.5, -1.0)
"""The range of its logarithm, in servers' worth."""
_NOISY = 300
"""With more changes than this to choose from, the noise is less."""


@dataclass(frozen=True)
class Siting(Estimate):
    """Sets of sites are in rising order."""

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
        missed, best, fewest, last = np.full(len(self.data.weights), self.missed), sites, np.inf, -1
        for _ in range(_COVERING_STEPS + 2 * len(sites)):
            advance(0.0)
            table, short = self.changes(sites, 0.0, missed, None, boost)
            misfit = max(self.least - len(sites), len(sites) - self.most, 0)
            if not misfit and short.sum() <= fewest:
                best, fewest = sites, short.sum()
            if not misfit and time_is_up():
                break
            if table.min() >= 0:
                missed += short * self.missed * random.uniform(0.5, 1.5, len(short))
            table[:, last] += self.missed * (last >= 0)
            server, site = np.unravel_index(np.argmin(table), table.shape)
            if table[server, site] < (math.inf if misfit else -self.aim.rounding):
                last, sites = np.append(sites, -1)[server], self._changed(sites, server, site)
            elif misfit or not short.any():
                break
        return best

    def towards_load(self, sites: Ints, random: np.random.Generator, advance: Advance) -> Ints:
        """Draw sites to the areas whose nearest ones are overloaded, as those cells weigh more."""
        data, boost = self.data, np.ones(len(self.data.weights))
        best, lowest, cells = sites, math.inf, np.arange(len(boost))
        for _ in range(_REWEIGHTINGS * data.has_workloads):
            server = np.searchsorted(sites, nearest_usable(data, cells, sites))
            peak = (picking(server, len(sites)).T @ data.workload[:-1]).max(axis=1)
            room = data.max_load[sites] * min(1, self.aim.emergency * _FULL**self.spare)
            if (excess := float(np.maximum(peak - room, 0).sum() / peak.sum())) < lowest:
                best, lowest = sites, excess
            if excess < 0.02:
                break
            boost = np.maximum(1, boost * np.clip(peak / (room + 1e-300), 0.7, 3)[server])
            sites = self.covering(sites, random, advance, boost / boost.mean())
        return best

    def others(self, design: Design, tried: Counter[bytes], random: np.random.Generator) -> Ints:
        """Make one change or a few, each the best by a noisy estimate. Prefer sets that are new."""
        data, prices, paid = self.data, self.aim.prices, None
        if random.random() < 0.5:
            paid = (
                prices.transport * prices.carried[np.arange(len(data.weights)), design.assignment]
            )
            paid += self.weights(design.steer) * distances_of(data, design.assignment)
        for _ in range(4):
            sites, barred = sites_of(design.assignment), list[int]()
            noise, steps = self._noise(sites, random), random.choice([1, 1, 1, 2, 2, 3])
            for step in range(steps + 3):
                table, short = self.changes(sites, design.steer, None, None if step else paid)
                if step >= steps and not short.any() and not self.lacks_room(sites):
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

    def relieving(self, design: Design, opened: int, random: np.random.Generator) -> Ints:
        """Open up to so many sites near cells in trouble. With 0, move a server to one."""
        assert design.troubled is not None
        sites, shut = sites_of(design.assignment), self.data.allowed.copy()
        shut[sites], cells = False, random.permutation(design.troubled)
        first = np.sort(np.unique(design.assignment[cells], return_index=True)[1])
        for cell in cells[first[: max(1, opened)]]:
            if len(near := np.flatnonzero(shut & self.routes.may_back[cell])):
                near = near[np.argsort(self.data.distance[cell, near], kind="stable")]
                shut[site := near[min(len(near), random.geometric(0.4)) - 1]] = False
                closing = (
                    np.intp(len(sites)) if opened else self._least_missed(design, site, random)
                )
                sites = self._changed(sites, closing, site)
        return sites if opened or len(sites) <= self.most else sites_of(design.assignment)

    def one_fewer(self, design: Design, tried: Floats, random: np.random.Generator) -> Ints:
        """Close a site that is little missed. `tried` counts, by candidate, how often it was."""
        sites = sites_of(design.assignment)
        server = self._least_missed(design, -1, random, tried[sites])
        tried[sites[server : server + 1]] += 1
        return np.delete(sites, slice(server, server + 1))

    def _least_missed(
        self, design: Design, site: int, random: np.random.Generator, tried: Floats | int = 0
    ) -> np.intp:
        """The server that best makes way for a site, or for none. Past the last, if none may."""
        sites = sites_of(design.assignment)
        change = self.changes(sites, design.steer)[0][:-1, site] + tried * self.missed / 2
        change -= 3 * self._noise(sites, random) * random.gumbel(size=len(sites))
        return np.argmin(np.append(change, np.finfo(float).max))

    def _noise(self, sites: Ints, random: np.random.Generator) -> float:
        price = self.aim.prices.site[sites].sum() + (self.unit + self.hardware) * len(
            self.data.weights
        )
        damping = min(1.0, _NOISY / (len(sites) * len(self.data.allowed))) ** 0.3
        return float(price / len(sites) * damping * math.exp(random.uniform(*_NOISE)))

    def _changed(self, sites: Ints, server: np.intp, site: np.intp) -> Ints:
        opened = np.arange(len(self.data.allowed))[site : site + 1]
        return np.sort(np.concatenate([sites[:server], sites[server + 1 :], opened]))
