"""A lower bound on the yearly price, where each site pays its own and any number may open.

The relaxations are those for spread and for cost. The sets of sites that they choose on the way
are also the best starts for a search.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.solver.bounds.ascent import ROUNDING, Relaxation, SiteChoice, Trial
from mecgeo.solver.bounds.knapsack import pack_sites
from mecgeo.solver.bounds.packing import NO_STEPS
from mecgeo.solver.core.arrays import SLACK

_MOST_REMEMBERED = 4_000_000
"""Trials x candidates."""
_CHOICE_WORK = 40
"""For each candidate, each time that the sites are chosen."""


@dataclass
class PricedSiteChoice(SiteChoice):
    """Any sites that can hold `load` between them. `servers` is only a guess at how many."""

    price: Floats
    room: Floats
    load: float

    def is_settled(self) -> bool:
        return not (self.allowed & ~self.required).any()

    def best(self, earned: Floats, sharpen: Callable[[Ints], object]) -> Ints:
        """Afterwards, no choice of sites has a sum of `net` prices below `least`."""
        rough, self.work = self.allowed.copy(), 0.0
        while True:
            self.net = self.price - earned
            chosen, self.least = self._cheapest(self.net)
            self.work += _CHOICE_WORK * len(chosen)
            if not (due := int(rough[chosen].sum())):
                return np.flatnonzero(chosen)
            order = np.lexsort((self.net, ~chosen))
            batch = order[rough[order]][: due + 2 + due // 2]
            sharpen(batch)
            rough[batch] = False

    def _cheapest(self, net: Floats) -> tuple[np.ndarray, float]:
        chosen = self.required | (self.allowed & (net <= 0))
        least, lacking = float(net[chosen].sum()), self.load - self.room[chosen].sum()
        others = np.flatnonzero(self.allowed & ~chosen)
        if lacking <= 0:
            return chosen, least
        held = np.cumsum(np.sort(self.room[others])[::-1])
        if not len(held) or held[-1] < lacking:
            return self.allowed.copy(), np.inf
        fewest = others[
            np.argsort(net[others], kind="stable")[: np.searchsorted(held, lacking) + 1]
        ]
        extra = float(net[fewest].sum())
        if self.room[fewest].sum() < lacking:
            shut, saved = _knapsack(net[others], self.room[others], held[-1] - lacking)
            fewest, extra = others[~shut], max(extra, net[others].sum() * (1 - ROUNDING) - saved)
        chosen[fewest] = True
        return chosen, least + extra


def _knapsack(profit: Floats, size: Floats, room: float) -> tuple[np.ndarray, float]:
    """The best items found that fit, and a profit that no choice exceeds."""
    count = len(profit)
    taken, (earned, multiplier, used) = np.zeros(count, bool), np.zeros((3, 1))
    offers = np.array([0, count]), np.arange(count, dtype=np.int32), np.zeros(count), profit
    scratch = np.empty((3, count), np.int64), np.empty((2, count)), used
    limits = size.reshape(-1, 1), np.array([room * SLACK]), NO_STEPS
    pack_sites(*offers, *limits, np.zeros(1, np.int64), earned, multiplier, taken, *scratch)
    return taken, float(earned[0])


class Priced:
    """A relaxation whose sites pay their prices. It remembers the sets that it chose."""

    def __init__(self, inner: Relaxation) -> None:
        self._inner = inner
        self.start, self.low, self.high, self.unit = inner.start, inner.low, inner.high, inner.unit
        self._sets: dict[bytes, Ints] = {}
        self._lines: list[Floats] = []

    def solve(self, multipliers: Floats, choice: SiteChoice, stride: float) -> Trial:
        """Bound the price, less whatever no choice changes."""
        assert isinstance(choice, PricedSiteChoice)
        # A cell that alone keeps a site open must come to pay for it, however little it carries.
        self.unit = np.maximum(self._inner.unit, np.abs(multipliers))
        trial = self._inner.solve(multipliers, choice, stride)
        prices, sites = float(choice.price[trial.sites].sum()), trial.sites
        rewards = trial.bound + prices * (1 - ROUNDING) - float(choice.net[sites].sum())
        if len(sites) and choice.least < np.inf:
            self._sets[sites.tobytes()] = sites
            self._lines.append(np.append(choice.net, rewards))
            del self._lines[: -max(1, _MOST_REMEMBERED // len(choice.net))]
        return trial._replace(bound=rewards + choice.least, work=trial.work + choice.work)

    def promising(self, count: int) -> list[Ints]:
        """The sets with the lowest bounds of their own. Every trial gives one for each."""
        sets = list(self._sets.values())
        if not sets:
            return []
        lines, ends = np.array(self._lines), np.cumsum([0, *map(len, sets)])
        shape = len(sets), lines.shape[1] - 1
        members = sparse.csr_array((np.ones(ends[-1]), np.concatenate(sets), ends), shape)
        least = (members @ lines[:, :-1].T + lines[:, -1]).max(axis=1)
        return [sets[index] for index in np.argsort(least, kind="stable")[:count]]
