"""How much work a search gets, and the one way in which it stops.

Work is counted in steps, each about one number read, and never in seconds. Searches spend it in
whole generations, so a seed gives the same plan on any machine and any number of threads.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from mecgeo.threads import Advance, time_is_up

GENERATION = 8
"""So many runs are made side by side, however many threads there are."""
BRIEF = 0.3
"""The share of the effort for a search that only prepares another, or is one of many."""


class _Allowance(NamedTuple):
    """What an effort of 1 buys."""

    steps: float
    """If one run takes 250,000 of them, on up to 25 servers."""
    by_run: float = 0.0
    by_servers: float = 0.0
    """The powers by which that grows with a longer run, and with more servers."""
    runs: float = math.inf
    """It buys no more runs than these."""


_ALLOWANCES = {
    "pairs": _Allowance(3.6e7, by_run=0.62, runs=176),
    "spread": _Allowance(1.2e8, by_servers=0.45),
    "handovers": _Allowance(3e7, by_servers=0.45),
    "prices": _Allowance(2.5e7, by_servers=0.45),
    "sizes": _Allowance(4e7, by_servers=0.45),
    "sketches": _Allowance(1e7, runs=1_000),
    "designs": _Allowance(2e7, runs=1_000),
    "starts": _Allowance(3e6, runs=6),
    "backups": _Allowance(6e4, runs=200),
    "swaps": _Allowance(3e7),
}


def runs_for(kind: str, run: float, servers: int, effort: float) -> float:
    """How many runs of so many steps an effort buys, for a kind of search."""
    steps, by_run, by_servers, most = _ALLOWANCES[kind]
    steps *= (run / 250_000) ** by_run * max(1, servers / 25) ** by_servers
    return effort * min(most, steps / run)


def patience_for(choices: float, effort: float) -> float:
    """How many runs in a row may gain nothing, where a plan is one of so many simple choices."""
    return max(effort, math.sqrt(effort)) * (6 * GENERATION + choices / 5)


@dataclass
class Budget:
    """The account of one search, in runs.

    The search is over when its plan meets a proven bound, when nothing has improved for `patience`
    runs, when the `allowed` runs are spent, or when time is up.
    """

    allowed: float
    patience: float = math.inf
    spent: float = 0.0
    _best: tuple[float, ...] | None = None
    _gained_at: float = 0.0
    _met: bool = False
    _told: float = 0.0

    @property
    def horizon(self) -> float:
        """The runs after which the search will end, unless it gains again."""
        return min(self.allowed, self._gained_at + self.patience)

    @property
    def done(self) -> float:
        """The share of those that is spent. A gain may lower it."""
        return min(1.0, self.spent / self.horizon) if self.horizon else 1.0

    def spend(self, runs: float, best: tuple[float, ...], *, met: bool = False) -> None:
        """Count some runs, after which `best` is the rank of the best plan: lower is better."""
        self.spent, self._met = self.spent + runs, met
        if self._best is None or best < self._best:
            self._best, self._gained_at = best, self.spent

    def telling(self, advance: Advance) -> Advance:
        """For the runs that are about to be made: it reports the highest share done so far."""
        self._told = told = max(self._told, self.done)
        return lambda _: advance(told)

    def is_over(self) -> bool:
        """Whether to stop now."""
        return self._met or self.spent >= self.horizon or time_is_up()
