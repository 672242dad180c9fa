"""Wires the proven lower bounds."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import (
    Floats,
    ImpossibleRulesError,
    Ints,
    NoPlanFoundError,
    Plan,
    Problem,
    Progress,
    counted,
    violations,
)
from mecgeo.model.numbers import amount
from mecgeo.solver.bounds import packing
from mecgeo.solver.bounds.ascent import OPTIMAL, Ascent, SiteChoice, rising_bounds
from mecgeo.solver.bounds.cost import Group, cost_bound, period_groups
from mecgeo.solver.bounds.spread import offers_near, spread_rewards
from mecgeo.solver.bounds.trade_off import TradeOff, affordable, pace_for
from mecgeo.solver.bounds.trees import Trees
from mecgeo.solver.compiling import compile_with_notice, warm_up
from mecgeo.solver.core.arrays import SLACK, assignable, sites_of, spread_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.price_arrays import unpriced
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.core.stopping import stoppable
from mecgeo.solver.paper.kmedian import k_median
from mecgeo.solver.pipeline import Pipeline
from mecgeo.solver.programs import exact
from mecgeo.solver.programs.designs import relaxed
from mecgeo.solver.protect import completed
from mecgeo.solver.rules.feasibility import impossible
from mecgeo.solver.start import k_median_start, most_compact, random_sites
from mecgeo.threads import Advance, ThreadPool, part, time_is_up

_LIMITS_OF_A_CURVE = (0.03, 0.15, 0.4, 0.8)
"""Shares of the way from its lowest spread to its highest."""


class Bounds(NamedTuple):
    """Lower bounds, for the plans that keep the rules and any limit on the other figure."""

    cost: float
    spread: float


@stoppable
def bounds(
    problem: Problem,
    max_spread: float | None = None,
    *,
    max_cost: float | None = None,
    objective: str = "mean",
    progress: Progress | None = None,
    on_bound: Callable[[Bounds], object] | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    time_limit: float | None = None,
) -> Bounds:
    """Prove how low cost and spread can go. The same arguments give the same bounds.

    Args:
        problem: Whose plans to bound.
        max_spread: `.cost` then bounds the plans within this limit, such as `plan.spread_limit`.
            Without one it bounds all plans, and is often just the cost floor.
        max_cost: `.spread` then bounds the plans whose mean cost is no more than this. It is
            meant for a plan on the cost floor, and at the floor `.cost` is not worked on.
        objective: With periods, whether `.cost` bounds the "mean" or the "worst" period's cost.
        progress: Called with what is running and its share done. Raise from it to stop.
        on_bound: Called with each better pair. After a stop, the last one still holds.
        on_plan: Called with each plan that keeps the rules and turns up on the way, as the
            optimum of a small problem does. If it returns true for a plan of low cost, the most
            compact one at that cost is sought as well.
        time_limit: After so many seconds, return the bounds so far. They are weaker, but hold.

    Raises:
        MecgeoError: For a bad argument, or where the rules or `max_spread` prove impossible.

    >>> demand = [[1, 4, 0], [4, 1, 2], [0, 2, 4]]
    >>> problem = Problem(demand, [[0, 1, 5], [1, 0, 4], [5, 4, 0]], servers=2, capacity=0.6)
    >>> cost, spread = bounds(problem, max_spread=1)
    >>> round(cost, 3), round(spread, 3)
    (0.167, 0.417)
    """
    Options(max_spread=max_spread, objective=objective)
    most = math.inf if max_cost is None else amount("max_cost", max_cost, zero=True, infinite=True)
    limit = math.inf if max_spread is None else float(max_spread)
    found = Bounds(problem.cost_floor, 0.0)

    def note(figure: str, values: Iterable[float]) -> None:
        nonlocal found
        for value in values:
            if value > getattr(found, figure):
                found = found._replace(**{figure: value})
                if on_bound:
                    on_bound(found)
            if time_is_up():
                break

    with ThreadPool() as pool:
        prover = _Prover(problem, objective, pool, progress, on_plan)
        note("spread", prover.spreads())
        if found.spread > limit:
            raise ImpossibleRulesError(
                f"A spread of {limit:g} is impossible: no plan goes below {found.spread:.6g}. "
                "Raise max_spread above that, or add servers."
            )
        if most > problem.cost_floor:
            note("cost", prover.costs(limit))
        if most < math.inf:
            note("spread", prover.spreads_at(most))
    return found


@stoppable
def cost_curve(
    problem: Problem,
    spreads: Any,
    *,
    progress: Progress | None = None,
    on_bound: Callable[[Floats], object] | None = None,
    time_limit: float | None = None,
) -> Floats:
    """Bound the mean cost within each of many spread limits, for about the work of one `bounds`.

    `on_bound` is called with each better curve. After a stop, the last one still holds.
    """
    with ThreadPool() as pool:
        for curve in _Prover(problem, "mean", pool, progress).curves(np.asarray(spreads, float)):
            if on_bound:
                on_bound(curve)
            if time_is_up():
                break
    return curve


class _Prover:
    """The proofs about one problem. Each yields bounds as it goes, of which the highest counts."""

    def __init__(
        self,
        problem: Problem,
        objective: str,
        pool: ThreadPool,
        progress: Progress | None,
        on_plan: Callable[[Plan], object] | None = None,
    ) -> None:
        run, self._given, self._on_plan = Pipeline(problem, Options()), problem, on_plan
        self._problem, self._data, self._progress = run.problem, run.data, progress
        self._worst, self._pool, self._last = objective == "worst", pool, ("", 0.0)
        self._choice = SiteChoice(problem.servers, run.data.required, run.data.allowed)

    def spreads(self) -> Iterator[float]:
        """Bound the spread of every plan."""
        data, (bound, rewards) = self._data, self._unloaded
        yield bound
        if is_design(self._problem):
            yield self._designed_spread(bound)
        scale = spread_of(data, self._plan)
        unsure = self._problem.whole or violations(self._problem, self._plan)
        enough = math.inf if unsure else scale * (1 - OPTIMAL / 2)
        if bound >= enough:
            return
        proof = self._exact(exact.least_spread, bound or scale or 1.0, math.inf)
        yield proof.bound
        if data.has_workloads and not proof.optimal:
            offers = offers_near(data, self._sites, packing.RANK)
            relaxation = packing.Packing(data, offers, rewards, bound or scale)
            compile_with_notice(relaxation.compile, self._progress)
            advance = self._doing("Bounding the distance under capacity")
            for bound in rising_bounds(relaxation, self._choice, packing.PACE, advance):
                yield bound
                if bound >= enough:
                    return

    def spreads_at(self, max_cost: float) -> Iterator[float]:
        """Bound the spread of the plans whose mean cost is no more than this."""
        problem, data = self._problem, self._data
        if not problem.demand.nnz:
            return
        proof = self._exact(exact.least_spread, spread_of(data, self._plan) or 1.0, max_cost)
        yield proof.bound
        if not proof.optimal and affordable(data, problem.demand):
            relaxation = self._trade_off(problem.demand)
            relaxation.aim_at_spread(max_cost + 1e-9, full=problem.cost_floor > 0)
            advance = self._doing("Bounding the distance at this cost")
            yield from rising_bounds(relaxation, self._choice, pace_for(data, 1), advance)

    def costs(self, max_spread: float) -> Iterator[float]:
        """Bound the cost of the plans within a spread limit."""
        data = self._data
        yield self._plain_cost
        if not self._problem.demand.nnz:
            return
        proof = self._exact(exact.least_cost, max_spread, self._worst)
        yield proof.bound
        if proof.optimal:
            return
        yield from self._tree_costs()
        groups = period_groups(self._problem, self._worst)
        if not (self._placed(max_spread) and self._affordable(groups)):
            return
        each, advance = [group.floor for group in groups], self._doing("Bounding the cost")
        for index, group in enumerate(groups):
            if group.demand.nnz:
                relaxation = self._trade_off(group.demand)
                relaxation.aim_at_cost(max_spread * SLACK)
                pace, tell = pace_for(data, len(groups) ** -0.5), part(advance, index, len(groups))
                for bound in rising_bounds(relaxation, self._choice, pace, tell):
                    each[index] = max(each[index], bound)
                    yield float(np.dot([group.share for group in groups], each))

    def curves(self, spreads: Floats) -> Iterator[Floats]:
        """Bound the cost at many spread limits at once. Every trial gives a line under them all."""
        data, groups = self._data, period_groups(self._problem, self._worst)
        plain = np.full(len(spreads), max([self._plain_cost, *self._tree_costs()]))
        yield plain
        if not self._affordable(groups):
            return
        each = np.array([np.full(len(spreads), group.floor) for group in groups])
        shares, advance = np.array([g.share for g in groups]), self._doing("Bounding the curve")
        limits = np.unique(spreads.min() + np.ptp(spreads) * np.array(_LIMITS_OF_A_CURVE))
        pace = pace_for(data, 0.4 / len(groups) ** 0.5)._replace(steps=120, last=0.004)
        for index, group in enumerate(groups):
            if not group.demand.nnz:
                continue
            relaxation = self._trade_off(group.demand)
            start = relaxation.start
            for place, limit in enumerate(limits, index * len(limits)):
                relaxation.aim_at_cost(float(limit))
                ascent = Ascent(relaxation, self._choice, start)
                for trial in ascent.climb(pace, part(advance, place, len(groups) * len(limits))):
                    each[index] = np.maximum(each[index], relaxation.line(trial, spreads))
                start = ascent.multipliers
                yield np.maximum(plain, shares @ each)

    @cached_property
    def _plan(self) -> Ints:
        """A compact plan, which keeps the rules if one is found. It only guides the proofs."""
        data, random = self._data, np.random.default_rng(0)
        warm_up(self._progress, refinement=data.has_workloads, fm=False)
        advance = self._doing("Placing servers (k-median)")
        try:
            start = k_median_start(self._problem, data, 0.0, None, random, advance)
        except NoPlanFoundError:  # The caller may hold one all the same.
            sites = k_median(data, random_sites(data, self._problem.servers, random), 0.0, advance)
            return sites[data.distance[:, sites].argmin(axis=1)]
        return start if data.has_workloads else most_compact(data, start, BRIEF, random, advance)

    @cached_property
    def _sites(self) -> Ints:
        """The plan's sites, and others for any server that it lacks."""
        sites = sites_of(self._plan)
        return np.append(sites, np.setdiff1d(np.arange(self._problem.candidates), sites))[
            : self._problem.servers
        ]

    @cached_property
    def _unloaded(self) -> tuple[float, Floats]:
        return spread_rewards(self._data, self._sites, self._doing("Bounding the distance"))

    @cached_property
    def _plain_cost(self) -> float:
        return cost_bound(self._problem, self._data)

    def _designed_spread(self, scale: float) -> float:
        """A bound that knows the rules on failures and links, which the others leave out."""
        problem, advance = self._problem, self._doing("Bounding the distance under the rules")
        prices, servers = unpriced(self._data, spread=1), (problem.servers, problem.servers)
        found = relaxed(problem, self._data, prices, servers, scale or 1.0, advance).bound
        if found == math.inf:
            raise impossible(problem, f"No plan with {counted(problem.servers, 'server')} does.")
        return found

    def _placed(self, max_spread: float) -> bool:
        """Whether it matters which site serves a cell. If not, the cuts prove next to nothing."""
        data = self._data
        if data.usable.limited and not assignable(data)[:, data.allowed].all():
            return True
        return max_spread < float(data.weights @ data.distance.max(axis=1))

    def _affordable(self, groups: list[Group]) -> bool:
        return all(affordable(self._data, group.demand) for group in groups if group.demand.nnz)

    def _tree_costs(self) -> Iterator[float]:
        if self._data.has_workloads and self._problem.demand.nnz:
            trees = Trees(self._data, self._problem.demand)
            compile_with_notice(trees.compile, self._progress)
            rising = trees.bounds(self._doing("Bounding the crossing handovers"))
            yield from takewhile(lambda _: not time_is_up(), rising)

    def _trade_off(self, demand: sparse.csr_array) -> TradeOff:
        relaxation = TradeOff(self._data, demand, self._plan, self._unloaded[1], self._side_by_side)
        compile_with_notice(relaxation.compile, self._progress)
        return relaxation

    def _exact(self, program: Callable[..., exact.ExactBound], *limits: Any) -> exact.ExactBound:
        advance = self._doing("Looking for the exact optimum")
        proof = program(self._problem, self._data, *limits, advance)
        if self._on_plan:
            for plan in filter(self._on_plan, completed(self._given, proof.plan)):
                if program is exact.least_cost:
                    self._exact(exact.least_spread, plan.spread or 1.0, plan.cost)
        return proof

    def _side_by_side(self, tasks: Sequence[Callable[[Advance], int]]) -> list[int]:
        return self._pool.run(tasks, lambda _: self._tell(*self._last))

    def _doing(self, what: str) -> Advance:
        return partial(self._tell, what)

    def _tell(self, what: str, share: float) -> None:
        self._last = what, share
        if self._progress:
            self._progress(what, share)
