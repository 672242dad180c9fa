"""The answers that a scenario keeps. Each holds what it was made from."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.failure.cuts import LinkCuts
from mecgeo.analysis.failure.failures import Failures
from mecgeo.analysis.money.alternatives import RunnersUp
from mecgeo.analysis.money.bills import statement_if_any
from mecgeo.analysis.money.schedule import Schedule
from mecgeo.analysis.plans.optimality import better_text, gap_text, question
from mecgeo.analysis.plans.resilience import Resilience
from mecgeo.analysis.result import STOPPED, Result
from mecgeo.analysis.tables import plan_figures
from mecgeo.model import Floats, Ints, Plan, counted, listing
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.settings import Settings, differences, quoted_label
from mecgeo.scenario.sameness import same_inputs, same_plan
from mecgeo.solver import Bounds, knee
from mecgeo.studies import sizing
from mecgeo.studies.coverage import CoverageCurve as CoverageCurve
from mecgeo.studies.coverage import has_curve as has_curve
from mecgeo.studies.study import Run, run_table
from mecgeo.wording import percent


@dataclass(frozen=True, eq=False)
class NamedPlan:
    """A plan with a name, and the settings that it was made under."""

    name: str
    settings: Settings
    plan: Plan


def yearly_cost(network: Network, named: NamedPlan) -> float:
    """The total of a plan's bill, unrounded, or NaN if it has none."""
    found = statement_if_any(network, named.settings, named.plan)
    return found.bill.total if found else np.nan


def in_brief(network: Network, named: NamedPlan) -> str:
    """A priced plan in a few words."""
    cost = (named.settings.prices or PriceList()).text(yearly_cost(network, named))
    sites = counted(len(named.plan.sites), "site")
    distance = words.distance_text(named.plan.mean_distance, network)
    return f"{cost} a year for {sites}, at a mean {network.distance_name} of {distance}"


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Result):
    """The `plans` that no other beats on both cost and distance, the most compact first."""

    kind, title, origin = "frontier", "frontier", "From the frontier"

    plans: tuple[NamedPlan, ...]
    impossible: Floats | None = None
    """Once proven: a row of mean distances, and one of the cost that no plan within each beats."""
    unfinished: bool = False
    """Whether a stop cut that proof short, so that it rules out less than it could."""

    @property
    def best(self) -> NamedPlan:
        """The knee, past which more distance does little for the cost."""
        return self.plans[knee([each.plan for each in self.plans])]

    @property
    def summary(self) -> str:
        network, plan = self.network, self.best.plan
        cost = f"{percent(plan.cost)} {words.cost_name(network)}"
        return self._cautioned(
            f"The frontier has {counted(len(self.plans), 'plan')}. Its knee has "
            f"{cost if words.cost_name(network) else counted(len(plan.sites), 'server')} at a mean "
            f"{network.distance_name} of {words.distance_text(plan.mean_distance, network)}."
        )

    @property
    def table(self) -> pd.DataFrame:
        network, best = self.network, self.best
        table = pd.DataFrame(
            {"plan": each.name, **plan_figures(network, each.plan), "knee": each is best}
            for each in self.plans
        )
        costs = np.array([yearly_cost(network, each) for each in self.plans])
        decimals = (self.settings.prices or PriceList()).decimals
        return table if np.isnan(costs).all() else table.assign(yearly_cost=costs.round(decimals))


@dataclass(frozen=True, eq=False, repr=False)
class PriceCurve(Result):
    """The `plans` that no other beats on both price and distance, the cheapest first."""

    kind, title, origin = "price_curve", "price curve", "From the price curve"

    plans: tuple[NamedPlan, ...]

    @property
    def best(self) -> NamedPlan:
        """The cheapest."""
        return self.plans[0]

    @property
    def summary(self) -> str:
        first, last = (in_brief(self.network, self.plans[end]) for end in (0, -1))
        rest = f" The most compact of {len(self.plans)} costs {last}." * (len(self.plans) > 1)
        return self._cautioned(f"The cheapest plan found costs {first}.{rest}")

    @cached_property
    def table(self) -> pd.DataFrame:
        network = self.network
        return pd.DataFrame(
            {"plan": each.name, "yearly_cost": yearly_cost(network, each)}
            | plan_figures(network, each.plan)
            for each in self.plans
        )


@dataclass(frozen=True, eq=False, repr=False)
class Budget(PriceCurve):
    """The `best` plan is the most compact one found whose yearly cost is at most `amount`."""

    kind, title, origin = "budget", "budget", "Within the budget"

    amount: float

    @property
    def summary(self) -> str:
        amount = (self.settings.prices or PriceList()).text(self.amount)
        found = in_brief(self.network, self.best)
        return self._cautioned(
            f"The most compact plan found within the budget of {amount} costs {found}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Alternatives(RunnersUp):
    """What the best plan without each site costs. One of those may be `cheaper` than the plan."""

    @property
    def cheaper(self) -> NamedPlan | None:
        """For `Scenario.use`."""
        if (best := self.cheapest) is None or best.found is None:
            return None
        settings = replace(self.settings, servers=len(best.found.plan.sites))
        return NamedPlan(
            f"Without {self.network.sites.named(best.site)}", settings, best.found.plan
        )


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """The plans for several values of one setting."""

    kind, title = "sweep", "sweep"

    runs: tuple[Run, ...]
    across: Literal["epsilon", "capacity", "servers"]

    @property
    def summary(self) -> str:
        across = quoted_label(self.across)
        return self._cautioned(f"It has {counted(len(self.runs), 'run')}, across {across}.")

    @property
    def table(self) -> pd.DataFrame:
        return run_table(self.runs)


@dataclass(frozen=True, eq=False, repr=False)
class Sizing(Result):
    """How few servers carry the workloads, or keep the cost under `target`, at each capacity."""

    kind, title = "sizing", "sizing"

    runs: tuple[Run, ...]
    target: float | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        return sizing.table_of(self.network, self.settings, self.runs)

    @property
    def capacities(self) -> tuple[float, ...]:
        """Those that were tried."""
        return tuple(dict.fromkeys(run.settings.capacity for run in self.runs))

    @property
    def answers(self) -> list[sizing.Answer]:
        """One for each capacity. Pair traffic has none without a target."""
        if self.target is None and not words.has_workloads(self.network):
            return []
        return sizing.fewest_servers(self.table, self.target)

    @property
    def best(self) -> NamedPlan | None:
        """The plan with the fewest servers that meets the target, at the lowest capacity."""
        met = [each for each in self.answers if each.servers is not None]
        return self.plan_of(min(met, key=lambda e: (e.servers, e.capacity))) if met else None

    def plan_of(self, answer: sizing.Answer) -> NamedPlan | None:
        """The plan behind one of `answers`, if it has one."""
        for run in self.runs:
            size = run.settings.capacity, run.plan and len(run.plan.sites)
            if run.plan and size == (answer.capacity, answer.servers):
                return NamedPlan("", run.settings, run.plan)
        return None

    @property
    def lines(self) -> list[str]:
        """Each of `answers` in words."""
        network, amounts = self.network, words.has_workloads(self.network)
        return [STOPPED] * self.stopped + [
            f"At a capacity of {words.load_text(w, network) if amounts else f'{w:g}'}: {text}"
            for w, *_, text in self.answers
        ]

    @property
    def summary(self) -> str:
        idle = f"It has {counted(len(self.runs), 'run')}, and no target."
        return " ".join(self.lines) if self.answers else self._cautioned(idle)


@dataclass(frozen=True, eq=False, repr=False)
class Proof(Result):
    """Lower bounds on the `cost` and `spread` of the plans that could rival `plan`."""

    kind, title = "bounds", "bounds"

    plan: Plan
    cost: float
    spread: float
    of_all_plans: tuple[float, float] | None = None
    """If asked for: the cost and the spread that no plan at all goes below."""
    found: Plan | None = None
    """Internal: the plan of `better`."""

    @property
    def better(self) -> NamedPlan | None:
        """For `Scenario.use`: a better plan, if one turned up. That takes a small problem."""
        return NamedPlan("Found by the proof", self.settings, self.found) if self.found else None

    @property
    def summary(self) -> str:
        about = self.network, self.settings, self.plan
        gap = gap_text(*about, Bounds(self.cost, self.spread))
        gap += " The proof is unfinished, so this gap may still narrow." * self.stopped
        return f"{gap} {better_text(*about, self.found)}" if self.found else gap

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame([self.figures()["for_this_plan"]])

    def figures(self) -> dict[str, Any]:
        """The bounds as data for programs."""
        asked = question(self.network, self.settings, self.plan)._asdict()
        return Bounds(*self.of_all_plans or (self.plan.cost_floor, 0.0))._asdict() | {
            "for_this_plan": asked | {"cost": self.cost, "spread": self.spread},
            "text": self.summary,
            "stopped": self.stopped,
            "better": self.found and {"cost": self.found.cost, "spread": self.found.spread},
        }


@dataclass(frozen=True)
class Results:
    """A scenario's latest answer to each question, or None. Iterating gives those that it has."""

    roll_out: Schedule | None = None
    price_curve: PriceCurve | None = None
    budget: Budget | None = None
    frontier: Frontier | None = None
    sweep: Sweep | None = None
    sizing: Sizing | None = None
    failures: Failures | None = None
    link_cuts: LinkCuts | None = None
    bounds: Proof | None = None
    resilience: Resilience | None = None
    alternatives: Alternatives | None = None
    coverage_curve: CoverageCurve | None = None

    def __iter__(self) -> Iterator[Result]:
        return filter(None, (getattr(self, each.name) for each in fields(self)))

    def holding(self, *results: Result) -> "Results":
        """Internal: put these in place of any of their kinds."""
        named: dict[str, Any] = {each.kind: each for each in results}
        return replace(self, **named)


def plans_in(result: Result) -> list[Plan]:
    """Return the plans that a result offers."""
    holders = getattr(result, "plans", None) or getattr(result, "runs", ())
    holders = [result.better] if isinstance(result, Proof) and result.better else holders
    return [each.plan for each in holders if each.plan]


def checked(
    result: Result, network: Network, settings: Settings, plan: Plan | None, today: Ints | None
) -> Result:
    """Return the result, saying whether it is stale beside these."""
    same = same_inputs(result.network, network)
    ignored = (*result.ignores, "time_limit")
    names = [name for name in differences(result.settings, settings) if name not in ignored]
    changes = ["the input files"] * (not same) + [quoted_label(name) for name in names]
    own = getattr(result, "plan", None)
    if own and not changes and not (plan and same_plan(own, plan)):
        changes.append("the plan")
    if isinstance(result, Schedule) and same and not _is_same(result.found.today, today):
        changes.append("today's assignment")
    stale = f"Out of date: {listing(changes)} changed after this was worked out." * bool(changes)
    if stale == result.stale and (result.network is network or not same):
        return result
    return replace(result, stale=stale, network=network if same else result.network)


def _is_same(one: Ints | None, other: Ints | None) -> bool:
    return one is other if one is None or other is None else np.array_equal(one, other)
