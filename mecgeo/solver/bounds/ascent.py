"""Raises a Lagrangian bound, by tuning its multipliers and then by branching on sites."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.types import Flags
from mecgeo.threads import Advance, time_is_up

OPTIMAL = 1e-6
"""A plan is optimal if it is this near its bound: in cost, or as a share of its spread."""
ROUNDING = 1e-10
"""A bound is lowered by this share of the terms that it sums."""

_STEP_WORK = 100_000
"""What any step costs outside its kernels. A unit of work is about one number read."""
_MOMENTUM, _MEMORY = 0.8, 0.9
_BRANCHING_WORK = 6e8
_MOST_BRANCHINGS = 24
_BRANCH_STEPS = 70


class Trial(NamedTuple):
    """A relaxed problem, solved for some multipliers."""

    multipliers: Floats
    bound: float
    slope: Floats
    """By multiplier: how far its constraint is broken."""
    sites: Ints
    work: float


@dataclass
class SiteChoice:
    """How many sites to choose, and among which."""

    servers: int
    required: Flags
    allowed: Flags

    def is_settled(self) -> bool:
        """Whether the choice is the same whatever the sites earn."""
        return self.servers in (self.required.sum(), self.allowed.sum())

    def best(self, earned: Floats, sharpen: Callable[[Ints], object]) -> Ints:
        """The sites that earn most. `earned` starts too high, and `sharpen` corrects some sites."""
        bias = np.where(self.required, np.inf, np.where(self.allowed, 0.0, -np.inf))
        rough, spare = self.allowed.copy(), 2
        while True:
            order = np.argsort(-earned - bias, kind="stable")
            if not (due := int(rough[order[: self.servers]].sum())):
                return order[: self.servers]
            batch = order[rough[order]][: due + spare]
            sharpen(batch)
            rough[batch], spare = False, spare + 1


class Relaxation(Protocol):
    """Any multipliers from `low` to `high` give a bound. `unit` is each one's natural size."""

    start: Floats
    low: Floats
    high: Floats
    unit: Floats

    def solve(self, multipliers: Floats, choice: SiteChoice, stride: float) -> Trial:
        """Let every site choose its cells, and count the best sites. Long strides excuse haste."""


class Pace(NamedTuple):
    """The stride, in units, falls from `first` to `last` as the steps or the work run out."""

    steps: int
    work: float
    first: float
    last: float


@dataclass
class Ascent:
    """One climb by Adam's rule, which gives each multiplier a stride of its own."""

    relaxation: Relaxation
    choice: SiteChoice
    multipliers: Floats
    """Where to start, and afterwards the best that were found."""
    bound: float = -np.inf
    work: float = 0.0

    def __post_init__(self) -> None:
        self.usage = np.zeros(len(self.choice.allowed))
        """By site: the share of the latest steps that chose it."""

    def climb(self, pace: Pace, advance: Advance) -> Iterator[Trial]:
        """Yield every trial. Each is a bound, though not each is better than the last."""
        relaxation, done, step, best = self.relaxation, 0.0, 0, -np.inf
        at, (drift, square) = self.multipliers, np.zeros((2, len(self.multipliers)))
        while done < 1 and not (step and time_is_up()):
            advance(done)
            stride, step = pace.first * (pace.last / pace.first) ** done, step + 1
            at = np.clip(at, relaxation.low, relaxation.high)
            trial = relaxation.solve(at, self.choice, stride)
            if trial.bound > best:
                best, self.multipliers, self.bound = trial.bound, at, max(self.bound, trial.bound)
            self.usage *= 0.95
            self.usage[trial.sites] += 0.05
            self.work += trial.work + _STEP_WORK + 20 * len(at)
            yield trial
            drift += (1 - _MOMENTUM) * (trial.slope - drift)
            square += (1 - _MEMORY) * (trial.slope**2 - square)
            size = np.sqrt(square / (1 - _MEMORY**step)) + 1e-9
            at = at + stride * relaxation.unit * drift / size
            done = max(step / pace.steps, self.work / pace.work)


def rising_bounds(
    relaxation: Relaxation,
    choice: SiteChoice,
    pace: Pace,
    advance: Advance,
    branchings: int = _MOST_BRANCHINGS,
) -> Iterator[float]:
    """Climb, and then while work is left split the weakest case on a site: used, or not."""
    root, share = Ascent(relaxation, choice, relaxation.start), [0.0]

    def tell(done: float, work: float) -> None:
        share[0] = max(share[0], min(1.0, done, work / _BRANCHING_WORK))
        advance(share[0])

    for _ in root.climb(pace, lambda done: tell(done, root.work)):
        yield root.bound
    cases, work = [(root.bound, 0, root)], root.work
    short = Pace(_BRANCH_STEPS, pace.work, pace.first / 2, pace.last)
    for count in range(branchings):
        case = heapq.heappop(cases)[2]
        required, allowed = case.choice.required, case.choice.allowed
        doubt = np.minimum(case.usage, 1 - case.usage) * (allowed & ~required)
        if work > _BRANCHING_WORK or doubt.max() < 0.05 or case.choice.is_settled():
            return
        if time_is_up():
            return
        site = np.arange(len(doubt)) == doubt.argmax()
        halves = (
            replace(case.choice, required=required | site),
            replace(case.choice, allowed=allowed & ~site),
        )
        for index, half in enumerate(halves, 1):
            branch = Ascent(relaxation, half, case.multipliers, case.bound)
            for _ in branch.climb(short, lambda _: None):
                tell(1.0, work + branch.work)
            work += branch.work
            heapq.heappush(cases, (branch.bound, 2 * count + index, branch))
        yield cases[0][0]
