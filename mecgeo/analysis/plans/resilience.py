"""Whether a plan survives the failures that its rules name, and what that adds to it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money.bills import statement_if_any
from mecgeo.analysis.planning import broken_rules, make_plan, problem_for, score
from mecgeo.analysis.result import Result
from mecgeo.model import MecgeoError, Plan, Problem, Progress, counted, evaluate, violations
from mecgeo.model.coverage import share_text
from mecgeo.model.failures import as_covered, single_failures
from mecgeo.network.network import Network
from mecgeo.network.settings import CHOSEN_COUNTS, Settings, changed, quoted_label
from mecgeo.solver import PhaseCache
from mecgeo.wording import percent


class Verdict(NamedTuple):
    """What the checker found in going through every failure, in one line."""

    survives: bool
    text: str
    failures: str
    """What it is about, such as "the loss of any one site"."""


def verdict(network: Network, settings: Settings, plan: Plan) -> Verdict | None:
    """Say whether a plan survives with its own backups. None without a rule on failures."""
    if not settings.rules.survive:
        return None
    problem = problem_for(network, settings, plan.assignment)
    what = _failures_text(problem)
    each = as_covered(problem, plan.assignment, plan.backup)
    if broken_rules(network, settings, plan) and violations(_in_failures(each), plan):
        return Verdict(False, f"With its backups, this plan does not survive {what}.", what)
    limit = problem.max_distance if problem.backup_distance is None else problem.backup_distance
    reach = (
        "still served" if limit is None or np.isinf(limit).all() else "served within its own limit"
    )
    if isinstance(limit, float) and np.isfinite(limit):
        reach = f"served within {problem.distance_text(limit)}"
    if problem.coverage is not None and (share := evaluate(problem, plan).coverage or 0) < 1:
        reach = (
            f"still served, with {share_text(share)} of the traffic {reach.removeprefix('served ')}"
        )
    periods = len(network.demand.periods)
    sized = settings.prices and settings.prices.sizes
    room = "and the servers are sized for that" if sized else "and capacity holds"
    room += f" in all {periods:,} periods" * (periods > 1)
    if not plan.workloads:
        room = "and load above capacity goes to the data centre"
    elif np.isinf(plan.capacities).all() and not sized:
        room = "and capacity has no limit"
    text = f"This plan survives {what}: every cell is {reach}, {room}."
    return Verdict(True, text + _left_out(network, problem, plan), what)


def _in_failures(problem: Problem) -> Problem:
    """Without the rules that hold in normal operation alone."""
    own: Any = {} if problem.backup_distance is None else {"max_distance": None}
    return problem.replace(
        fixed_sites=(), contiguous=None, headroom=0.0, min_load=0.0, link_limits=False, **own
    )


def _failures_text(problem: Problem) -> str:
    kinds, lost = problem.survive, "the loss of any one site"
    if problem.graph is not None:
        lost += " with its links" if "site" in kinds else "'s servers"
    parts = [lost] * (kinds != ("link",)) + ["the cut of any one link"] * ("link" in kinds)
    return ", or ".join(parts)


def _left_out(network: Network, problem: Problem, plan: Plan) -> str:
    """The failures that were not asked for, and the cells that no design can protect."""
    if problem.graph is None or plan.backup is None:
        return ""
    others = {"site": "lost buildings", "link": "cut links"}
    others = {"server": "lost servers"} | others if problem.survive == ("link",) else others
    unasked = ", ".join(text for kind, text in others.items() if kind not in problem.survive)
    text = f" Not covered: {unasked}." * bool(unasked)
    cut_off = {
        failure.name: failure.cells[failure.cut_off]
        for failure in single_failures(problem, plan.assignment, plan.backup)
        if failure.cut_off.any()
    }
    if not cut_off:
        return text
    shares = {name: problem.share_at(cells) for name, cells in cut_off.items()}
    worst, cells = max(shares, key=shares.__getitem__), np.unique(np.hstack([*cut_off.values()]))
    return (
        f"{text} The exception is a cell that a failure cuts off from every candidate site, which "
        f"can happen to {words.cells_text(network, cells)}. No single failure cuts off more than "
        f"the {percent(shares[worst])} of the "
        f"{'modelled ' * network.demand.modelled}traffic that is lost with {worst}."
    )


@dataclass(frozen=True, eq=False, repr=False)
class Resilience(Result):
    """The `plan` with its backups, beside an `unprotected` one that need survive no failure."""

    kind, title = "resilience", "resilience"

    plan: Plan
    unprotected: Plan
    """The fewest or cheapest found. For a given number of servers, the plan without its backups."""

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each of the two plans, with its yearly cost if it has a bill."""
        rows = []
        for name, settings, plan in (
            ("without backups", _unprotected(self.settings), self.unprotected),
            ("with backups", self.settings, self.plan),
        ):
            found = statement_if_any(self.network, settings, plan)
            rows.append(
                {"plan": name, "sites": len(plan.sites), "mean_distance": plan.mean_distance}
                | ({"yearly_cost": found.totals["yearly_cost"]} if found else {})
            )
        return pd.DataFrame(rows)

    @property
    def added_sites(self) -> int:
        """How many more sites the plan has."""
        return len(self.plan.sites) - len(self.unprotected.sites)

    @property
    def added_cost(self) -> float | None:
        """How much more it costs for a year. None without a bill."""
        costs, prices = self.table.get("yearly_cost"), self.settings.prices
        if prices is None or costs is None or costs.isna().any():
            return None
        return round(float(costs[1] - costs[0]), prices.decimals)

    @property
    def summary(self) -> str:
        prices, cost, aim = self.settings.prices, self.added_cost, self.settings.servers
        added = [counted(self.added_sites, "site")] * (self.added_sites > 0)
        before = f"has {counted(len(self.unprotected.sites), 'site')}"
        if prices and cost is not None:
            total = float(self.table["yearly_cost"][0])
            share = f" ({percent(cost / total)})" if total else ""
            added += [f"{prices.text(cost)} a year{share}"] * (cost > 0)
            before += f" and costs {prices.text(total)}"
        if aim not in CHOSEN_COUNTS:
            return (
                f"Backups add {added[0] if added else 'nothing'} to the bill of these sites. "
                f"Planning for the fewest or the cheapest shows what else resilience adds."
            )
        nothing = "no site" if aim == "fewest" else "nothing to the bill"
        return self._cautioned(
            f"Resilience adds {' and '.join(added) or nothing}: without it, the "
            f"{'smallest' if aim == 'fewest' else aim} plan found {before}."
        )

    def figures(self) -> dict[str, Any]:
        """What is added, as data for programs."""
        return {"sites": self.added_sites, "yearly_cost": self.added_cost, "text": self.summary}


def adds_anything(network: Network, settings: Settings, plan: Plan) -> bool:
    """Whether a plan survives, and has a count or a bill that can show the price of that."""
    sized = settings.prices and settings.prices.sizes
    said = (settings.servers in CHOSEN_COUNTS or sized) and verdict(network, settings, plan)
    return bool(said and said.survives)


def resilience(
    network: Network,
    settings: Settings,
    plan: Plan,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> Resilience:
    """Set a plan against one without the rule. The fewest or cheapest is searched for again."""
    if not adds_anything(network, settings, plan):
        raise MecgeoError(
            f"What resilience adds needs a plan that keeps {quoted_label('survive')}, and either "
            "prices with server sizes or the fewest or cheapest servers."
        )
    plain = _unprotected(settings)
    rivals = [score(network, plain, plan.assignment)]
    if settings.servers in CHOSEN_COUNTS:
        with suppress(MecgeoError):  # The plan itself is then the best that is known.
            found = make_plan(network, plain, progress=progress, cache=cache)
            rivals = [found, *(each for each in rivals if not broken_rules(network, plain, each))]

    def aim(each: Plan) -> float:
        found = settings.servers == "cheapest" and statement_if_any(network, plain, each)
        return found.bill.total if found else len(each.sites)

    return Resilience(network, settings, plan, min(rivals, key=aim))


def _unprotected(settings: Settings) -> Settings:
    return changed(replace(settings, on_frontier=False), survive="", backup_distance=None)
