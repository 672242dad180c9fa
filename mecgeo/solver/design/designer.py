"""One problem with rules on failures or links, and the searches for each of its questions."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mecgeo.model import (
    Ints,
    MecgeoError,
    NoPlanFoundError,
    Plan,
    Problem,
    counted,
    evaluate,
    violations,
)
from mecgeo.solver.bounds.servers import most_servers, server_bound
from mecgeo.solver.core.arrays import ProblemData, no_traffic, sites_of, traffic_of
from mecgeo.solver.core.budget import BRIEF, runs_for
from mecgeo.solver.core.objective import Objective, objective_of
from mecgeo.solver.core.price_arrays import PriceArrays, unpriced
from mecgeo.solver.design.anneal import Aim, Design, design_of
from mecgeo.solver.design.loads import routes_of
from mecgeo.solver.design.search import Search
from mecgeo.solver.design.sites import Siting
from mecgeo.solver.programs.designs import Relaxed, fewest_relaxed, is_tiny, relaxed
from mecgeo.solver.rules.decision import remedies
from mecgeo.solver.rules.feasibility import impossible, refuse_impossible_rules
from mecgeo.solver.search.opening import greedy_sites
from mecgeo.threads import Advance, part

_LEAST_STEER = 1e-3
"""Where spread has no price, all of it is taken to be worth this share of the rest."""


class Designer:
    """Its problem's masts are merged."""

    def __init__(self, problem: Problem, data: ProblemData, random: np.random.Generator) -> None:
        self.problem, self.data, self.random = problem, data, random
        self.routes, self.links = routes_of(problem, data)

    def search(
        self,
        prices: PriceArrays,
        servers: tuple[int, int],
        objective: Objective | None = None,
        *,
        worth: float = 0.0,
        budget: float = -math.inf,
        move_price: float = 0.0,
    ) -> Search:
        """The search for the lowest price, with `servers` from a least to a most."""
        problem, data, (least, most) = self.problem, self.data, servers
        # Read-only arrays are another type to numba, and would be compiled for again.
        own: list[Any] = [np.array(p, float) if np.ndim(p) else float(p) for p in prices[:-1]]
        prices = PriceArrays(*own)._replace(carried=prices.paid_by(data))
        objective, traffic = objective or objective_of(problem, math.inf), no_traffic(problem.cells)
        if prices.crossing or (prices.sized and not data.has_workloads):
            traffic = traffic_of([problem.demand] if data.has_workloads else problem.periods)
        shares, totals = objective.shares[: traffic.periods], objective.totals[: traffic.periods]
        spread = self._spread_with(min(most, max(least, round(problem.cells**0.4))))
        measured = prices.carried[:, self._greedy].sum() / (
            data.distance[:, self._greedy].sum() or 1
        )
        transport = prices.transport * measured
        placed = float(
            (transport.sum() / data.weights.sum() + worth) * spread + prices.crossing / 3
        )
        site = float(prices.site[data.allowed].mean() + prices.step_price[-1])
        steer = _LEAST_STEER * (placed or least * site or 1.0) / spread
        whole = placed + steer * spread
        peaks = (
            each.max(axis=1, initial=0).mean() or 1
            for each in (data.workload[:-1], self.links.traffic)
        )
        rounding, emergency = 1e-11 * (whole + site), 1 / (1 - problem.headroom)
        aim = Aim(
            prices, *map(float, (worth, budget, move_price, steer, rounding, emergency, *peaks))
        )
        furthest = float((transport + (worth + steer) * data.weights).max()) * data.longest
        missed = 2 * (furthest + site + whole / least + move_price * problem.cells / least)
        unit = whole / problem.cells
        spare = bool({"server", "site"} & {*problem.survive})
        objective = objective._replace(
            shares=shares, totals=totals, baseline=objective.baseline.copy()
        )
        siting = Siting(data, self.routes, objective, aim, least, most, spare, missed, unit)
        return Search(siting, traffic, self.links, spread)

    def starts(
        self, search: Search, advance: Advance, sets: Iterable[Ints | None] | None = None
    ) -> list[Design]:
        """Designs on good sites near each of some sets, by default random ones."""
        if sets is None:
            count = max(2, int(runs_for("starts", self.data.distance.size, 1, 1.0)))
            sets = [self._random_sites(search.siting.least) for _ in range(count)]
        covers = [
            search.siting.covering(each, self.random, advance) for each in sets if each is not None
        ]
        covers += [search.siting.towards_load(each, self.random, advance) for each in covers[:1]]
        distinct = {each.tobytes(): each for each in covers}.values()
        starts = (search.on_sites(sites, self.random) for sites in distinct)
        return [start for start in starts if start is not None]

    def plan(self, design: Design) -> Plan:
        """Score a design."""
        return evaluate(self.problem, design.assignment, design.backup)

    def compact(
        self,
        effort: float,
        limit: float | None,
        advance: Advance,
        servers: int,
        known: Sequence[Design] = (),
    ) -> Design:
        """The lowest spread found with so many servers, or else an error that names the cause."""
        search = self.search(unpriced(self.data, spread=1), (servers, servers))
        starts = [*known, *self.starts(search, waiting := lambda _: advance(0.0))]
        if is_tiny(self.data):
            asked = (
                self.problem,
                self.data,
                search.siting.aim.prices,
                (servers, servers),
                search.spread,
            )
            starts += self.hinted(search, relaxed(*asked, waiting))
        found = search.best(starts, effort, self.random, advance) if starts else None
        if found is None or found.faults:
            found = self.kept(search, found, effort, lambda _: advance(1.0))
        if limit is not None and found.spread > limit:
            raise NoPlanFoundError(
                f"No plan was found with a spread of {limit:g} or less, though one may exist. The "
                f"lowest found is {found.spread:.6g}; raise the spread limit above that or add "
                "servers."
            )
        return found

    def within(
        self, starts: Sequence[Design], objective: Objective, effort: float, advance: Advance
    ) -> Design:
        """The lowest cost found within the objective's limits, and then the lowest spread."""
        servers, costed = len(sites_of(starts[0].assignment)), float(self.problem.demand.nnz > 0)
        search = self.search(
            unpriced(self.data, spread=1 - costed, cost=costed), (servers,) * 2, objective
        )
        return search.best(starts, effort, self.random, advance)

    def fewest(self, effort: float, limit: float | None, advance: Advance) -> tuple[Design, int]:
        """Try the proven least count. If that fails, open sites until the rules hold, and close."""
        most, waiting = most_servers(self.data), lambda _: advance(0.0)
        refuse_impossible_rules(self.problem.replace(servers=most), self.data)
        least, spread = (
            min(most, server_bound(self.data, waiting)[0]),
            unpriced(self.data, spread=1),
        )
        bound, hint = fewest_relaxed(self.problem, self.data, least, most, waiting)
        enough, best = math.inf if limit is None else limit, None
        if bound <= most:
            search = self.search(spread, (bound, bound))
            starts = self.hinted(search, hint) + self.starts(search, waiting, [hint.sites])
            if starts := starts + self.starts(search, waiting):
                best = search.best(starts, BRIEF / 2, self.random, waiting, enough)
        if best is None or best.faults or best.spread > enough:
            objective = objective_of(self.problem, enough)
            search = self.search(spread, (min(bound, most), most), objective)
            if best is not None:
                best = search.best([best], 0.0, self.random, waiting, math.inf)
            if best is None or best.faults:
                best = self.kept(search, None, effort, waiting)
            if best.spread > enough:
                best = self.compact(effort, limit, waiting, most)
            best = search.fewest(best, max(effort, 2 * BRIEF), self.random, part(advance, 0, 2))
        search = self.search(spread, (len(sites_of(best.assignment)),) * 2)
        starts = [best, *self.starts(search, waiting)]
        return search.best(starts, effort, self.random, part(advance, 1, 2)), bound

    def kept(self, search: Search, tried: Design | None, effort: float, advance: Advance) -> Design:
        """After a search that broke rules: a program's sites lead to a design, or prove none."""
        least, most = search.siting.least, search.siting.most
        bound, hint = fewest_relaxed(self.problem, self.data, least, most, advance)
        starts = [] if tried is None else [tried]
        starts += self.hinted(search, hint) + self.starts(search, advance, [hint.sites])
        if tried is None:
            starts += self.starts(search, advance, [self._random_sites(most)])
        if starts and (bound <= most or tried is None):
            effort = max(effort, BRIEF) * (bound <= most)
            tried = search.best(starts, effort, self.random, advance)
        if tried is not None and not tried.faults:
            return tried
        raise self.refusal(tried, (least, most), proven=bound > most)

    def refusal(
        self, tried: Design | None, servers: tuple[int, int], *, proven: bool
    ) -> MecgeoError:
        """The error for a search that failed, with what its best design still breaks."""
        (least, most), problem, left = servers, self.problem, ""
        if tried is not None:
            plan = self.plan(tried)
            left = " ".join(violations(problem.replace(servers=len(plan.sites)), plan))
            left = f" The best design found has {counted(len(plan.sites), 'server')}. {left}"
        advice = (
            f"{left} {'Change the number of servers, or ' * (least == most)}{remedies(problem)}."
        )
        advice = advice if least == most else f"{left} You could {remedies(problem)}."
        if proven:
            count = counted(most, "server") if least == most else "any number of servers"
            return impossible(problem, f"No plan with {count} does.{advice}")
        return NoPlanFoundError(
            f"No plan was found that keeps these rules, though one may exist.{advice} "
            "Another seed or more effort may also help."
        )

    def hinted(self, search: Search, hint: Relaxed) -> list[Design]:
        """A start on a program's very sites, if their number will do."""
        if hint.sites is None or not search.siting.least <= len(hint.sites) <= search.siting.most:
            return []
        if hint.plan is not None:
            return [design_of(hint.plan)]
        start = search.on_sites(hint.sites, self.random)
        return [] if start is None else [start]

    def _random_sites(self, count: int) -> Ints:
        data = self.data
        order = np.lexsort((self.random.random(len(data.allowed)), ~data.required, ~data.allowed))
        return np.sort(order[: max(count, data.required.sum())])

    def _spread_with(self, servers: int) -> float:
        """About what the spread will be."""
        data = self.data
        nearest = data.distance[:, self._greedy[:servers]].min(axis=1)
        return float(data.weights @ np.minimum(nearest, data.longest)) or data.longest or 1.0

    @cached_property
    def _greedy(self) -> Ints:
        data = self.data._replace(distance_price=1.0)
        most = max(1, min(int(data.allowed.sum()), len(data.weights) // 4, 200))
        return greedy_sites(data, np.zeros(most + 1), most, most)[0]
