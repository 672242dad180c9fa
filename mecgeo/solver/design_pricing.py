"""`Pricing` under rules on failures or links, where the hardware must carry the backups too."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mecgeo.model import Bill, Floats, Ints, Plan, Prices, Problem, Progress, violations
from mecgeo.model.prices import checked_prices
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.compiling import warm_up_designs
from mecgeo.solver.core.arrays import sites_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.objective import objective_of
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.design.anneal import Design, design_of
from mecgeo.solver.design.designer import Designer
from mecgeo.solver.design.search import Search
from mecgeo.solver.pipeline import by_cell
from mecgeo.solver.pricing import Pricing
from mecgeo.solver.programs.designs import relaxed
from mecgeo.threads import Advance

_WIDE_GAP = 0.05
"""Where the program's bound is further off, the Lagrangian one is tried as well."""


def pricing_for(
    problem: Problem,
    prices: Prices,
    options: Options,
    progress: Progress | None = None,
    installed: Floats | None = None,
) -> Pricing:
    """The searches and proofs that keep all of this problem's rules.

    Only those for designs can price transport in km where the plan goes by ms, or the reverse.
    """
    two_measures = checked_prices(prices).priced_distance(problem) is not problem.distance
    kind = DesignPricing if is_design(problem) or two_measures else Pricing
    return kind(problem, prices, options, progress, installed)


class DesignPricing(Pricing):
    """A start that is a `Plan` brings its backups. It also serves a problem without those rules."""

    def _prepare(self) -> None:
        warm_up_designs(self._progress)
        self._designer = Designer(self.problem, self.data, self._random)
        least = max(1 + bool(self.problem.survive), int(self.data.required.sum()))
        self._servers = least, max(least, self._steering.most_servers)

    def cheapest(self, telling: Callable[[str], Advance]) -> tuple[Bill, float]:
        effort = self.options.effort
        found = self.best(self.fresh_starts(0.0, telling("start")), effort, telling("search"))
        given = self.problem, self.data, self._price_arrays, self._servers
        proof = relaxed(*given, found.total or 1.0, telling("bound"))
        found = min([found, *self.if_valid(proof.plan)], key=lambda each: round(each.total, 9))
        bound = proof.bound if proof.bound <= found.total else 0.0  # Else it comes of rounding.
        if found.total > bound * (1 + OPTIMAL) and proof.sites is not None:
            search = self._designer.search(self._price_arrays, self._servers)
            starts = [self._by_cell(s.assignment) for s in self._designer.hinted(search, proof)]
            if starts and not np.array_equal(proof.sites, found.plan.sites):
                found = self.best([found.plan, *starts], effort * BRIEF, telling("search"))
        if found.total > bound * (1 + _WIDE_GAP):
            bound = max(bound, self.proof([found.plan.assignment]).of_sites(telling("bound")))
        return self.settled(found, bound, telling("tighten"), rest=bound)

    def fresh_starts(self, multiplier: float, advance: Advance) -> list[Ints]:
        search = self._designer.search(self._price_arrays, self._servers, worth=multiplier)
        return [self._by_cell(each.assignment) for each in self._designer.starts(search, advance)]

    def best(
        self,
        starts: Sequence[Ints | Plan],
        effort: float,
        advance: Advance,
        multiplier: float = 0.0,
        budget: float = -math.inf,
        max_spread: float = math.inf,
        bound: float = 0.0,
        *,
        today: Ints | None = None,
        move_price: float = 0.0,
        max_moves: int | None = None,
    ) -> Bill:
        """Each cell whose mast leaves its site of `today` costs `move_price`, up to `max_moves`.

        The caller must check that limit on the result.
        """
        designer, baseline = self._designer, None if today is None else self._by_mast(today)
        most = self.given.cells + 1 if max_moves is None else max_moves
        objective = objective_of(self.problem, max_spread, "mean", baseline, most)
        steers = budget >= 0 or max_spread < math.inf
        search = designer.search(
            self._price_arrays,
            self._servers,
            objective,
            worth=0.0 if steers else multiplier,
            budget=budget,
            move_price=move_price,
        )
        designs = [self._start(search, each, steers * multiplier) for each in starts]
        kept, found = [each for each in designs if each is not None], None
        if kept:
            enough = bound * (1 + OPTIMAL) if self._steering.pays_for_distance else -math.inf
            found = search.best(kept, effort, self._random, advance, enough)
        if found is None or found.faults:
            unlimited = designer.search(self._price_arrays, self._servers, worth=multiplier)
            found = designer.kept(unlimited, found, effort, lambda _: advance(1.0))
        plan = by_cell(self.given, found.assignment, found.backup)
        if broken := violations(self.given.replace(servers=len(plan.sites)), plan):
            raise AssertionError(f"The cheapest plan broke a rule. {' '.join(broken)}")
        return self.billed(plan)

    def _start(self, search: Search, plan: Ints | Plan, steer: float) -> Design | None:
        """On the plan's sites that are allowed here, and the required ones."""
        data, masts = self.data, self.given.masts
        first = slice(None) if masts is None else np.unique(masts, return_index=True)[1]
        near = design_of(plan, first)._replace(steer=steer)
        sites = sites_of(near.assignment)
        sites = np.union1d(sites[data.allowed[sites]], np.flatnonzero(data.required))
        if (start := search.on_sites(sites, self._random, near)) is None and len(sites):
            start = search.on_sites(search.siting.covering(sites, self._random), self._random, near)
        return start
