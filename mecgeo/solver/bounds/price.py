"""A lower bound on the yearly price: which relaxations are tried, and what is added to each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.hardware import own_loads
from mecgeo.model.numbers import frozen
from mecgeo.solver.bounds import packing
from mecgeo.solver.bounds.ascent import ROUNDING, Ascent, Pace, rising_bounds
from mecgeo.solver.bounds.priced_sites import Priced, PricedSiteChoice
from mecgeo.solver.bounds.spread import offers_near
from mecgeo.solver.bounds.trade_off import TradeOff, affordable, pace_for
from mecgeo.solver.bounds.trees import Trees
from mecgeo.solver.core.arrays import SLACK, ProblemData, distances_of, peak_load, sites_of
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.threads import Advance, ignore, in_turn, part

_PACE = Pace(steps=500, work=2.5e9, first=0.1, last=0.0005)
_BRANCHINGS = 10
_SHARES = 1.0, 0.125
"""Of the price of sites, hardware and transport, that the minimum cuts are given in turn."""
_RANK, _MOST_UNRANKED = 25, 1_000_000
"""Above this many cells x candidates, a cell is offered only to the sites near it."""


@dataclass
class PriceProof:
    """`plan` only guides the proofs, and need not keep the rules."""

    problem: Problem
    data: ProblemData
    prices: PriceArrays
    plan: Ints
    ready: Callable[[Callable[[], object]], object]
    """Compiles kernels, given a first call to them."""
    _tried: list[Priced] = field(default_factory=list)

    def of_sites(self, advance: Advance, *, quick: bool = False) -> float:
        """Bound sites, transport and hardware.

        Hardware is bought in one lot; or site by site, for its load or else as one server each.
        """
        data, prices = self.data._replace(weights=frozen(self.prices.transport)), self.prices
        sites, by_site = (
            sites_of(self.plan),
            prices.sized and data.has_workloads and not prices.installed.any(),
        )
        near = data.distance.size > _MOST_UNRANKED and not (data.usable.limited or by_site)
        offers = offers_near(data, sites, _RANK if near else len(sites) + 1)
        cases = [(self, packing.NO_STEPS, self._pooled_hardware + self._pair_hardware[0])]
        if by_site:
            cases.append((self, np.c_[prices.step_load, prices.step_price], 0.0))
        elif (first := self._first_servers).any():
            equipped = replace(self, prices=prices._replace(site=prices.site + first))
            cases.append((equipped, packing.NO_STEPS, 0.0))
        best = 0.0
        for index, (proof, steps, constant) in enumerate(cases[-1:] if quick else cases):
            rewards, scale = proof._rewards(hardware=len(steps) > 0)
            relaxation = Priced(inner := packing.Packing(data, offers, rewards, scale, steps))
            self.ready(inner.compile)
            self._tried.append(relaxation)
            choice, tell = proof._choice(1.0), part(advance, index, len(cases))
            if quick:
                pace = _PACE._replace(steps=120, work=_PACE.work / 8, last=0.003)
                climbed = _climb(relaxation, choice, pace, advance)
            else:
                climbed = rising_bounds(relaxation, choice, _PACE, tell, _BRANCHINGS)
            best = max(best, constant + max(climbed))
        return best

    def with_crossing(self, rest: float, advance: Advance) -> float:
        """Bound all four items, given a bound on the `rest`, such as that of `of_sites`.

        That bound knows more about hardware and failures than the minimum cuts do. So the cuts
        get all, a part or none of the rest, and what they leave counts at that bound.
        """
        served, crossing = self._pair_hardware
        found, data, demand = [rest], self.data, self.problem.demand
        if crossing and data.has_workloads and demand.nnz:
            self.ready((trees := Trees(data, demand)).compile)
            found += [rest + crossing * cost for cost in trees.bounds(lambda _: advance(0.0))]
        for index, share in enumerate(_SHARES if crossing and affordable(data, demand) else ()):
            cuts = self._by_cuts(crossing / share, part(advance, index, len(_SHARES)))
            found.append(share * (served + self._pooled_hardware + cuts) + (1 - share) * rest)
        return max(found)

    def _by_cuts(self, crossing: float, advance: Advance) -> float:
        """Bound sites, transport and crossing traffic at this price."""
        data = self.data._replace(weights=frozen(self.prices.transport / crossing))
        rewards, scale = self._rewards(hardware=False)
        inner = TradeOff(
            data, self.problem.demand, self.plan, rewards / crossing, lambda t: in_turn(t, ignore)
        )
        inner.aim_at_sum(scale / crossing * self.data.weights / self.data.weights.sum())
        self.ready(inner.compile)
        pace = pace_for(data, 0.5 / len(_SHARES))
        return crossing * max(_climb(Priced(inner), self._choice(crossing), pace, advance))

    def promising(self, count: int) -> list[Ints]:
        """The best sets of sites that the proofs so far have met, from each proof in turn."""
        each = -(-count // len(self._tried))
        ranks = zip_longest(*(tried.promising(each) for tried in self._tried))
        return [sites for rank in ranks for sites in rank if sites is not None]

    def _choice(self, unit: float) -> PricedSiteChoice:
        data, load = self.data, peak_load(self.data) or 1.0
        held = np.minimum(data.max_load * SLACK, load)
        room = held if data.has_workloads else np.ones(len(held))
        servers = len(sites_of(self.plan))
        return PricedSiteChoice(
            servers, data.required, data.allowed, self.prices.site / unit, room, load
        )

    def _rewards(self, hardware: bool) -> tuple[Floats, float]:
        """What each cell costs in the plan, and about what the whole plan does."""
        data, prices, plan = self.data, self.prices, self.plan
        size = data.workload[:-1].max(axis=1) if data.has_workloads else data.weights
        share = (size + 1e-300) / np.bincount(plan, size + 1e-300)[plan]
        carried, sites = prices.transport * distances_of(data, plan), prices.site[plan] * share
        rewards = carried + sites / 2 + hardware * self._rate * size
        return rewards, float(rewards.sum() + sites.sum() / 2)

    @property
    def _rate(self) -> float:
        """The lowest price of a unit of hardware."""
        prices = self.prices
        return float((prices.step_price[1:] / prices.step_load[1:]).min()) if prices.sized else 0.0

    @property
    def _first_servers(self) -> Floats:
        """By candidate: what hardware it must buy to open, if every cell is a load by itself."""
        prices = self.prices
        bare = (prices.installed == 0) & (self.data.max_load > 0)
        always = prices.sized and own_loads(self.problem).all()
        return bare * (prices.step_price[1] if always else 0.0)

    @property
    def _pooled_hardware(self) -> float:
        """All sites' hardware together is itself a mix that carries the busiest period."""
        prices = self.prices
        lacking = peak_load(self.data) / SLACK**2 - prices.installed.sum()
        top = len(prices.step_load) - 1
        step = min(int(np.searchsorted(prices.step_load, lacking)), top)
        return max(float(prices.step_price[step]), self._rate * lacking) * (1 - ROUNDING)

    @property
    def _pair_hardware(self) -> tuple[float, float]:
        """What all traffic costs at least, and what the part that crosses costs on top.

        Pair traffic is either served, on hardware that is installed or bought, or is backhaul.
        """
        lacking = 0.0 if self.data.has_workloads else 1 / SLACK**2 - self.prices.installed.sum()
        rate = min(self._rate, self.prices.crossing) * (lacking > 0)
        return float(rate * lacking), float(self.prices.crossing - rate)


def _climb(
    relaxation: Priced, choice: PricedSiteChoice, pace: Pace, advance: Advance
) -> Iterator[float]:
    return (
        trial.bound for trial in Ascent(relaxation, choice, relaxation.start).climb(pace, advance)
    )
