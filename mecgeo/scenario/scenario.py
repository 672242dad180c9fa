"""The `Scenario`, and the questions that it answers."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, Literal, Self, TypeVar, cast

import numpy as np
import pandas as pd

from mecgeo import solver
from mecgeo.analysis import planning, words
from mecgeo.analysis.failure.cuts import link_cuts
from mecgeo.analysis.failure.failures import failures
from mecgeo.analysis.money.schedule import (
    NO_SPREAD_LIMIT,
    USUAL_RANGE,
    Schedule,
    checked_range,
    make_schedule,
)
from mecgeo.analysis.plans.inspection import (
    CellDetails,
    ServerDetails,
    inspect_cell,
    inspect_server,
)
from mecgeo.analysis.plans.optimality import prove_plan, question
from mecgeo.analysis.plans.resilience import resilience
from mecgeo.analysis.result import Result
from mecgeo.analysis.starting import with_ample_capacity
from mecgeo.model import MecgeoError, Plan, Progress
from mecgeo.network.demand.growth import Growth
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import naming_gaps
from mecgeo.network.settings import Settings, changed, differences
from mecgeo.readers import Source, Upload, read_options
from mecgeo.readers.forecast import read_forecast
from mecgeo.readers.formats.sources import load
from mecgeo.scenario import sweeps
from mecgeo.scenario.file import read_scenario
from mecgeo.scenario.files import Forecast
from mecgeo.scenario.loading import Loading
from mecgeo.scenario.results import (
    Alternatives,
    Budget,
    Frontier,
    NamedPlan,
    PriceCurve,
    Proof,
    Sizing,
    Sweep,
)
from mecgeo.solver.core.stopping import timed
from mecgeo.studies import coverage, sizing
from mecgeo.threads import paused, was_cut_short

TODAY = "Today's plan"
PARTLY_MENDED = f"{TODAY}, partly mended"
_OWN_LIMIT = ("method", "epsilon", "max_spread", "objective", "on_frontier")
"""What a question does not depend on, if it refines within limits of its own."""
_BY_PRICE = (*_OWN_LIMIT, "kappa")
_OF_A_PLAN = (*_BY_PRICE, "servers", "seed", "effort")
_POINTS_OF_A_BAND = 80
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _in_time(question: _Method) -> _Method:
    """Put all of a question's searches under the one time limit."""

    @wraps(question)
    def asked(self: Loading, *arguments: Any, **keywords: Any) -> Any:
        with timed(self.settings.time_limit):
            return question(self, *arguments, **keywords)

    return cast(_Method, asked)


class Scenario(Loading):
    """A planner's whole work: inputs, settings, today's network, plans and results. Frozen.

    Start with `Scenario.read`. Each change and each question returns a new scenario, and leaves
    this one as it was. Answers stand in `results`, where one that a later change has outdated says
    so in its `stale`. `mecgeo.write` exports a scenario or any one result. A question's `progress`
    is called with what is running and its share done; raise from it to give up. With the setting
    `time_limit`, a question returns its best answer by then, whose `stopped` is true.

    >>> scenario = Scenario.read("example:operator").with_settings(servers="fewest").solve()
    >>> scenario.broken_rules
    []
    """

    def solve(self, *, progress: Progress | None = None) -> Self:
        """Make the plan that the settings ask for. A scenario that has a plan stays as it is."""
        if self.plan:
            return self
        self = self.fitted(progress)
        plan = planning.make_plan(
            self.network, self.settings, progress=progress, cache=self._phases
        )
        return self._with(self.settings, plan=plan, origin="", earlier=None)

    @property
    def today(self) -> NamedPlan | None:
        """Today's assignment, scored, for `use`. No starting value counts against it."""
        if self.baseline is None:
            return None
        network, settings = self.network, replace(self.settings, on_frontier=False)
        settings = replace(settings, servers=len(np.unique(self.baseline)))
        if self.starting.source == "data" and "capacity" in self.starting_values:
            loads = planning.score(network, changed(settings, survive=""), self.baseline)
            settings = with_ample_capacity(network, settings, loads)
        plan = planning.score(network, settings, self.baseline, self.baseline_backup)
        return NamedPlan(TODAY, settings, plan)

    def score_today(self, *, progress: Progress | None = None) -> Self:
        """Make today's assignment the plan. Without one, the last plan counts as today's."""
        if self.baseline is None and self.last:
            self = self.with_today(self.last.current)
        if (today := self.fitted(progress).today) is None:
            raise MecgeoError(
                "There is no assignment to start from. Give today's as a file, or as a column of "
                "the cells such as TAC, with --assignment or assignment=."
            )
        return self.showing(today)

    def improve(self, max_moves: int | None = None, *, progress: Progress | None = None) -> Self:
        """Improve today's assignment with as many servers, moving at most `max_moves` cells.

        By default that is the scenario's own limit, if it has one. `earlier` holds today's plan.
        Where the moves cannot mend every broken rule, the plan is the best partial repair found.
        Its `broken_rules` then say what is left, and the last of the `notices` says why.
        """
        self = self.score_today(progress=progress)
        moves, before = self.max_moves if max_moves is None else max_moves, self.current
        about = self.network, self.settings, before
        try:
            plan = planning.improve_plan(*about, max_moves=moves, progress=progress)
            origin = f"{TODAY}, improved"
        except MecgeoError as error:
            if error.plan is None:
                raise
            self, plan, origin = self.noting(str(error)), error.plan, PARTLY_MENDED
        earlier = NamedPlan(TODAY, self.settings, before)
        return replace(self, plan=plan, max_moves=moves, origin=origin, earlier=earlier)

    def inspect_cell(self, cell: str) -> CellDetails:
        """Look at one cell of the plan, by id or name, as `mecgeo.inspect_cell` does."""
        return inspect_cell(self.network, self.current, cell)

    def inspect_server(self, server: str) -> ServerDetails:
        """Look at one server of the plan, by id or name, as `mecgeo.inspect_server` does."""
        return inspect_server(self.network, self.current, server)

    @paused()
    def failures(self, *, progress: Progress | None = None) -> Self:
        """Lose each server, building and link in turn, as `mecgeo.failures` does."""
        found = failures(self.network, self.settings, self.current, progress=progress)
        return self._answered(found, _OF_A_PLAN)

    @paused()
    def link_cuts(self, *, progress: Progress | None = None) -> Self:
        """Cut each link that the plan uses in turn, as `mecgeo.link_cuts` does."""
        found = link_cuts(self.network, self.current, self.settings, progress=progress)
        return self._answered(found, _OF_A_PLAN)

    @_in_time
    def bounds(
        self,
        *,
        of_all_plans: bool = False,
        progress: Progress | None = None,
        on_bound: Callable[[Self], object] | None = None,
    ) -> Self:
        """Prove how far the plan can be from the best possible, at its own distance.

        With `of_all_plans`, it also proves what no plan at any distance goes below. `on_bound` is
        given a scenario with each better proof, so that a stop leaves what was proven.
        On a small problem a better plan may turn up, which `results.bounds.better` offers.
        """
        about = network, settings, plan = self.network, self.settings, self.current
        ignores = (*(name for name in _OF_A_PLAN if name != "objective"), "prices")
        proof = Proof(*about, plan.cost_floor, 0.0, stopped=True, ignores=ignores)
        asked = question(*about)
        is_overall = asked.max_spread is None and asked.max_cost is None

        def note(found: solver.Bounds, *, own: bool = True, overall: bool = is_overall) -> None:
            nonlocal proof
            proof = replace(proof, **found._asdict()) if own else proof
            proof = replace(proof, of_all_plans=(found.cost, found.spread)) if overall else proof
            if on_bound:
                on_bound(self.with_result(proof))

        def offer(better: Plan) -> None:
            nonlocal proof
            proof = replace(proof, found=better)

        note(solver.Bounds(plan.cost_floor, 0.0))
        prove_plan(*about, progress, note, offer)
        if of_all_plans and not is_overall:
            problem = planning.problem_for(network, settings, plan.assignment)
            solver.bounds(
                problem, progress=progress, on_bound=lambda b: note(b, own=False, overall=True)
            )
        return self.with_result(replace(proof, stopped=was_cut_short()))

    @_in_time
    def resilience(self, *, progress: Progress | None = None) -> Self:
        """Work out what the rule on failures adds to the number of sites or to the bill.

        For the fewest or the cheapest servers, that takes a second search, without the rule.
        """
        if (last := self.results.resilience) and not (last.stale or last.stopped):
            return self
        found = resilience(self.network, self.settings, self.current, progress, self._phases)
        return self._answered(found, ("max_spread", "on_frontier"))

    @_in_time
    def frontier(self, *, progress: Progress | None = None) -> Self:
        """Trace the refined plans that no other beats on both cost and distance."""
        self = self._with_a_count(progress)
        plans = self._traced("frontier", replace(self._counted, method="refined"), progress)
        return self._answered(Frontier(self.network, self._counted, plans), _OWN_LIMIT)

    @_in_time
    def frontier_bounds(
        self, *, progress: Progress | None = None, on_bound: Callable[[Self], object] | None = None
    ) -> Self:
        """Internal: prove what is impossible all along a frontier of several plans."""
        found = self.results.frontier
        assert found is not None
        plans = [each.plan for each in found.plans]
        spreads = np.linspace(plans[0].spread, plans[-1].spread, _POINTS_OF_A_BAND)
        distances = spreads * plans[-1].mean_distance / plans[-1].spread

        def shaded(costs: Any, *, unfinished: bool = True) -> Any:
            band = np.array([distances, costs])
            return self.with_result(replace(found, impossible=band, unfinished=unfinished))

        problem = planning.problem_for(found.network, found.settings, plans[0].assignment)
        tell = (lambda costs: on_bound(shaded(costs))) if on_bound else None
        costs = solver.cost_curve(problem, spreads, progress=progress, on_bound=tell)
        return shaded(costs, unfinished=was_cut_short())

    @_in_time
    def sweep(
        self, across: Literal["epsilon", "capacity", "servers"], *, progress: Progress | None = None
    ) -> Self:
        """Internal: solve for values around one setting's, as the Trade-off page plots them."""
        self = self._with_a_count(progress)
        runs = sweeps.runs_across(across, self, self._counted, progress, self._phases)
        ignores = {"epsilon": _OWN_LIMIT, "capacity": ("method", "objective", "on_frontier")}
        found = Sweep(self.network, self._counted, tuple(runs), across)
        return self._answered(found, ignores.get(across, ("objective", "on_frontier")))

    @_in_time
    def size(
        self,
        *,
        servers: Sequence[Any] | None = None,
        capacities: Sequence[float] | None = None,
        target: float | None = None,
        progress: Progress | None = None,
        **settings: Any,
    ) -> Self:
        """Find how few servers carry the workloads, or keep the cost under a `target` share.

        `servers` and `capacities` are as in `mecgeo.size`. With pair traffic the target is by
        default the scenario's `backhaul_target`. Any `settings` hold for this question alone.
        """
        if target is not None:
            self = self.with_settings(backhaul_target=target)
        elif not words.has_workloads(self.network):
            target = self.backhaul_target
        self = self.fitted(progress)
        asked = self.with_settings(**settings)
        if asked.network is not self.network:
            self = self._with_more_sites(asked.network)
        base = replace(asked.settings, on_frontier=False, servers=self.server_count)
        if self.settings.servers in ("fewest", "cheapest") and servers is None:
            base = replace(base, servers="fewest")
        runs = sizing.runs_for(self.network, base, servers, capacities, progress, self._phases)
        found = Sizing(self.network, base, tuple(runs), target)
        found.answers  # noqa: B018, which checks the target
        own = [
            *differences(self.settings, asked.settings),
            *["capacity"] * (capacities is not None),
        ]
        return self._answered(found, ("servers", "on_frontier", "prices", *own))

    @_in_time
    def coverage_curve(self, *, progress: Progress | None = None, **settings: Any) -> Self:
        """Find the most traffic that each number of servers brings within the distance limit.

        The answer is `results.coverage_curve`. Any `settings` hold for this question alone.
        """
        self = self.fitted(progress)
        asked = self.with_settings(**settings).settings
        found = coverage.coverage_curve(self.network, asked, progress)
        return self._answered(found, (*coverage.IGNORED, *differences(self.settings, asked)))

    @_in_time
    def price_curve(self, *, progress: Progress | None = None) -> Self:
        """Trace what more money buys: from the cheapest plan to one of about twice its price."""
        settings = self.money_settings
        first, *others = self._traced("cheapest", settings, progress)
        plans = (replace(first, settings=settings), *others)
        return self._answered(PriceCurve(self.network, settings, plans), _BY_PRICE)

    @_in_time
    def within_budget(self, amount: float, *, progress: Progress | None = None) -> Self:
        """Find the most compact plan whose yearly cost is at most `amount`, as `results.budget`."""
        network, settings = self.network, self.money_settings
        asked = build_problem(network, settings), planning.yearly_prices(settings), amount
        with naming_gaps(network):
            plan = solver.within_budget(
                *asked, settings.seed, settings.effort, progress=progress
            ).plan
        best = NamedPlan("budget", replace(settings, max_spread=plan.spread), plan)
        return self._answered(Budget(network, settings, (best,), float(amount)), _BY_PRICE)

    @_in_time
    def roll_out(
        self,
        growth: float | Source | Forecast | None = None,
        years: int | None = None,
        discount_rate: float | None = None,
        *,
        forecast_id_column: str | None = None,
        forecast_layer: str | None = None,
        max_moves: int | None = None,
        forecast_range: float | None = None,
        progress: Progress | None = None,
        on_found: Callable[[Self], object] | None = None,
    ) -> Self:
        """Plan which sites open, and what hardware is added, in each year as traffic grows.

        It starts from the installed hardware, and from today's assignment if there is one.

        Args:
            growth: A yearly rate such as 0.25, or a forecast's file. Without it, the last
                roll-out's question is asked again, unless its answer still holds.
            years: How many; by default 5, or all of a forecast's.
            discount_rate: By default that of the prices.
            forecast_id_column, forecast_layer: The forecast's column of cells, or "A + B" for two,
                and its sheet. By default they are detected.
            max_moves: The most cells that may change their site in one year.
            forecast_range: It is replayed with traffic lower and higher by this share; else 0.3.
            on_found: Is given a scenario with each better roll-out, so that a stop leaves the best.
        """
        last = self.results.roll_out
        usual = last.forecast_range if last and growth is None else USUAL_RANGE
        share = checked_range(usual if forecast_range is None else forecast_range)
        if growth is None:
            if last is None:
                raise MecgeoError(
                    "Say how traffic grows, with --growth or growth=: a yearly rate such as 0.25, "
                    "or a forecast's file."
                )
            same = years is None and discount_rate is None and max_moves in (None, last.max_moves)
            if same and not (last.stale or last.stopped):
                return self if share == usual else self.with_result(last.with_range(share))
            max_moves = last.max_moves if max_moves is None else max_moves
            growth, years = asked_growth(last.growth), years or len(last.labels)
            if discount_rate is None and last.discount_rate != last.prices.discount_rate:
                discount_rate = last.discount_rate
        self = self.at_todays_traffic
        expected = self.growth(growth, forecast_id_column, forecast_layer)

        def answered(found: Schedule) -> Any:
            return self._answered(found.with_range(share), _BY_PRICE)

        found = make_schedule(
            *(self.network, self.money_settings, expected, years, discount_rate, progress),
            today=self.baseline,
            max_moves=max_moves,
            on_found=on_found and (lambda best: on_found(answered(best))),
        )
        unused = [NO_SPREAD_LIMIT] * (self.settings.max_spread is not None)
        return answered(found).noting(*expected.warnings, *unused, *found.warnings)

    @_in_time
    def alternatives(
        self, *, progress: Progress | None = None, on_found: Callable[[Self], object] | None = None
    ) -> Self:
        """Ask why each of the plan's sites is there: what does the best plan without it cost?

        `on_found` is given a scenario after each site, so that a stop leaves those that are done.
        """
        asked = Alternatives(self.network, self.money_settings, self.current, ignores=_BY_PRICE)
        tell = on_found or (lambda _: None)
        return self.with_result(asked.worked_out(progress, lambda a: tell(self.with_result(a))))

    def growth(
        self, given: float | Source | Forecast, column: str | None = None, layer: str | None = None
    ) -> Growth:
        """Internal: a rate, or a forecast read for these cells."""
        if isinstance(given, Forecast):
            column, layer, given = column or given.id_column, layer or given.layer, given.file
        if isinstance(given, pd.DataFrame):
            named = any(given.index.names) or not isinstance(given.index, pd.RangeIndex)
            given = Upload("forecast.csv", given.to_csv(index=named).encode())
        if isinstance(given, int | float | np.number) and math.isfinite(given):
            return Growth.at_rate(float(given))
        if not isinstance(given, Upload | str | os.PathLike):
            raise MecgeoError(f"growth must be a yearly rate or a forecast's file, not {given!r}.")
        file, options = load(given), self.sources.options
        text = read_options({"encoding": options.encoding, "decimal": options.decimal})
        found = read_forecast(
            file, self.at_todays_traffic.network, text, cell_column=column, layer=layer
        )
        return replace(found, file_name=file.name, file=file.data, id_column=column, layer=layer)

    def _answered(self, result: Result, ignores: Sequence[str]) -> Self:
        ignores, stopped = tuple(dict.fromkeys(ignores)), result.stopped or was_cut_short()
        return self.with_result(replace(result, ignores=ignores, stopped=stopped))

    def _with_a_count(self, progress: Progress | None) -> Self:
        """The cheapest plan's number of servers is known only once it is solved."""
        by_price = self.settings.servers == "cheapest"
        return self.solve(progress=progress) if by_price else self.fitted(progress)

    def _traced(
        self, stem: str, settings: Settings, progress: Progress | None
    ) -> tuple[NamedPlan, ...]:
        """The plans of a frontier, each with the settings that give it again."""
        with naming_gaps(self.network):
            problem = build_problem(self.network, settings)
            plans: list[Plan] = planning.frontier_of(problem, settings, progress)
        return tuple(
            NamedPlan(
                f"{stem}-{n}", replace(settings, max_spread=plan.spread, on_frontier=True), plan
            )
            for n, plan in enumerate(plans, start=1)
        )


def asked_growth(growth: Growth) -> float | Forecast:
    """Return the rate or the file that a roll-out was asked with."""
    file = Upload(growth.file_name, growth.file)
    return Forecast(file, growth.id_column, growth.layer) if growth.file else float(growth.given)


def open_scenario(source: Upload | bytes | str | os.PathLike[str]) -> Scenario:
    """Reopen a `.mecgeo` file, given by its path or its bytes, to the state that was saved.

    A file that is missing, damaged, too large or from a newer format raises MecgeoError.
    """
    return read_scenario(Scenario, source)
