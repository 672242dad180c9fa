"""Why this site? What the best plan without each of a plan's sites costs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills
from mecgeo.analysis.planning import yearly_prices
from mecgeo.analysis.result import Result
from mecgeo.analysis.tables import identified
from mecgeo.model import Plan, Progress, counted
from mecgeo.model.errors import OutOfTimeError
from mecgeo.network.candidates import proof_covers
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import build_problem
from mecgeo.solver.rollout import Alternative, without
from mecgeo.threads import time_is_up, was_cut_short


@dataclass(frozen=True, eq=False, repr=False)
class RunnersUp(Result):
    """For each site of `plan`: the cheapest plan found without it, for one year."""

    kind, title = "alternatives", "runners-up"

    plan: Plan
    each: tuple[Alternative, ...] = ()
    """In the order of the plan's sites. After a stop, the last ones are missing."""

    @property
    def prices(self) -> PriceList:
        """What the plans are priced at."""
        return self.settings.prices or PriceList()

    @cached_property
    def total(self) -> float:
        """What the plan itself costs for a year."""
        return bills.statement(self.network, self.settings, self.plan).bill.total

    def worked_out(self, progress: Progress | None, on_found: Callable[[Self], object]) -> Self:
        """Internal: try the sites in turn, and tell of each."""
        settings, sites, _ = self.settings, self.plan.sites.tolist(), self.total
        asked = build_problem(self.network, settings), yearly_prices(settings), self.plan
        for done, site in enumerate(sites):
            step = f"Planning without {self.network.sites.named(site)}", done / len(sites)

            def tell(*_: object, step: tuple[str, float] = step) -> object:
                return progress and progress(*step)

            found = without(*asked, site, settings.seed, settings.effort, tell)
            if found.found or found.impossible or not was_cut_short():
                self = replace(self, each=(*self.each, found))
            if self.each and done + 1 < len(sites):
                on_found(replace(self, stopped=True))
            if done + 1 < len(sites) and time_is_up():
                break
        if not self.each:
            raise OutOfTimeError("Time ran out before a plan was found without any of the sites.")
        return replace(self, stopped=was_cut_short())

    @property
    def cheapest(self) -> Alternative | None:
        """The best that costs less than the plan, and keeps its rule on fixed sites."""
        fixed = self.network.sites.rows_of(self.settings.rules.fixed_sites)
        cheaper = [each for each in self.each if self._more(each) < 0 and each.site not in fixed]
        return min(cheaper, key=self._more, default=None)

    @property
    def summary(self) -> str:
        text, tried = self.prices.text, counted(len(self.each), "site")
        needed = sum(self._is_proven(each) for each in self.each)
        said = (
            f"This plan costs {text(self.total)} a year. For {needed:,} of {tried}"
            f"{' tried so far' * self.stopped}, it is proven that no plan without the site costs "
            f"less. {proof_covers(self.network)}"
        ).strip()
        if best := self.cheapest:
            name = self.network.sites.named(best.site)
            said += f" A plan without {name} costs {text(-self._more(best))} a year less."
        return self._cautioned(said)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each site. `yearly_cost_bound` is what no plan without it goes below."""
        network, sites = self.network, np.array([each.site for each in self.each], np.int64)
        found = [each.found for each in self.each]
        columns: dict[str, Any] = {
            "yearly_cost": [each.total if each else np.nan for each in found],
            "extra_cost": [self._more(each) for each in self.each],
            "yearly_cost_bound": [(each and each.bound) or np.nan for each in found],
            "replaced_by": [", ".join(network.sites.ids_at(self._new(e))) for e in self.each],
            "only_cells": [", ".join(network.cells.ids_at(each.only)) for each in self.each],
            "impossible": [each.impossible for each in self.each],
            "proven": [self._is_proven(each) for each in self.each],
            "reason": [each.reason for each in self.each],
        }
        return pd.DataFrame(identified(network.sites, sites, "server") | columns)

    def for_reading(self) -> pd.DataFrame:
        """The table as text under headings."""
        fixed = self.network.sites.rows_of(self.settings.rules.fixed_sites)
        rows = [
            (
                self.network.sites.named(e.site) + ", fixed" * (e.site in fixed),
                *self._said(e),
            )
            for e in self.each
        ]
        headings = ["Without", "Yearly cost", "Difference", "In its place", "Proven"]
        return pd.DataFrame(rows, columns=headings)

    def _said(self, each: Alternative) -> tuple[str, str, str, str]:
        network, figure, found = self.network, self.prices.figure, each.found
        if found is None:
            only = f"Only it can serve {words.all_named(network.cells, each.only)}."
            proof = "No plan exists" if each.impossible else "Nothing"
            return "no plan", "", each.reason or only, proof
        more, bound = self._more(each), found.bound or 0.0
        proof = (
            f"At least {figure(bound - 0.5 / 10**self.prices.shown_decimals)}"
            if bound
            else "Nothing"
        )
        return (
            figure(found.total),
            "+" * (more > 0) + figure(more),
            words.all_named(network.sites, self._new(each)) or "The other sites",
            "The least possible" if found.total <= bound * (1 + 1e-6) else proof,
        )

    def _more(self, each: Alternative) -> float:
        return round(each.found.total - self.total, self.prices.decimals) if each.found else np.nan

    def _new(self, each: Alternative) -> Any:
        return np.setdiff1d((each.found.plan if each.found else self.plan).sites, self.plan.sites)

    def _is_proven(self, each: Alternative) -> bool:
        bound = (each.found and each.found.bound) or 0.0
        return each.impossible or bound * (1 + 1e-6) >= self.total
