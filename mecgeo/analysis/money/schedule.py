"""A roll-out as a planner reads it: what is built in each year, and what that costs."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills
from mecgeo.analysis.planning import yearly_prices
from mecgeo.analysis.result import Result
from mecgeo.analysis.routes.link_loads import USE_LINK_LIMITS, link_loads
from mecgeo.analysis.tables import identified
from mecgeo.model import Floats, MecgeoError, Progress, RollOut, counted
from mecgeo.network.demand.growth import Growth, grown_network
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import naming_gaps
from mecgeo.network.settings import Settings
from mecgeo.solver import roll_out
from mecgeo.wording import exact_percent, percent

NO_SPREAD_LIMIT = (
    "The limit on mean distance does not apply to a roll-out. A maximum distance does."
)
WAYS = {
    "total": "This roll-out",
    "all_now": "Building everything now",
    "each_year": "Planning each year alone",
}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """A roll-out with all that it was made from. Its tables' money is rounded, and adds up.

    `years`, `sites`, `moves` and `cells` are those tables, and name places by id and name.
    """

    kind, title = "roll_out", "roll-out"

    growth: Growth
    factors: Floats
    """Years x cells, on today's traffic."""
    discount_rate: float
    found: RollOut

    @property
    def prices(self) -> PriceList:
        """What it was planned at."""
        return self.settings.prices or PriceList()

    @property
    def total(self) -> float:
        """The sum of the years' bills, discounted to the first year."""
        return self.found.total

    @property
    def labels(self) -> list[int]:
        """The years: a forecast's own, or else counted from 1."""
        return [self.growth.first_year + year for year in range(len(self.factors))]

    @property
    def totals(self) -> dict[str, float | None]:
        """The discounted total of each of `WAYS`, or None where it found no plan."""
        return {way: getattr(self.found, way) for way in WAYS}

    @cached_property
    def sites(self) -> pd.DataFrame:
        """A row for each site in each year."""
        found, tables, opened = self.found, [], self.opening_years
        exact = 10**self.prices.decimals * np.array([year.total for year in found.years])
        totals = bills.apportioned(exact, round(exact.sum()))
        for label, bill, added, total in zip(
            self.labels, found.years, found.added, totals, strict=True
        ):
            lines = bills.site_lines(self.network, self.prices, bill, total)
            at = lines.columns.get_loc("cells")
            lines.insert(at, "opened", [opened[site] for site in bill.plan.sites])
            if self.prices.sizes:
                lines.insert(at + 3, "hardware_added", bills.hardware_names(self.prices, added))
            lines.insert(0, "year", label)
            tables.append(lines)
        return pd.concat(tables, ignore_index=True)

    @property
    def opening_years(self) -> dict[int, int | str]:
        """For each site that is ever used, the year in which it opens or else "existing"."""
        years = zip(self.labels, self.found.opened, strict=True)
        new: dict[int, int | str] = {int(site): year for year, sites in years for site in sites}
        return dict.fromkeys(self.found.existing, "existing") | new

    @cached_property
    def years(self) -> pd.DataFrame:
        """A row for each year."""
        found, sites, scale = self.found, self.network.sites, 10**self.prices.decimals
        exact = scale * np.array(found.discounts) * [year.total for year in found.years]
        costs = self.sites.groupby("year")[list(bills.MONEY)].sum().round(self.prices.decimals)
        added = np.array([each.sum(axis=0) for each in found.added])
        hardware = {"hardware_added": bills.hardware_names(self.prices, added)}
        backhaul = {"backhaul": [year.plan.cost for year in found.years]}
        return pd.DataFrame(
            {
                "year": self.labels,
                "traffic_factor": np.average(self.factors, 1, self.network.demand.by_cell),
                "sites": [len(year.plan.sites) for year in found.years],
                "sites_opened": [words.all_named(sites, each, 100) for each in found.opened],
                **(hardware if self.prices.sizes else {}),
                "cells_moved": [len(each) for each in found.moved],
                "mean_distance": [year.plan.mean_distance for year in found.years],
                **({} if words.has_workloads(self.network) else backhaul),
                **{name: column.to_numpy() for name, column in costs.items()},
                "discount_factor": found.discounts,
                "discounted_cost": bills.apportioned(exact, round(scale * found.total)) / scale,
            }
        )

    @property
    def table(self) -> pd.DataFrame:
        """The years with a last row of sums."""
        summed = self.years[[*bills.MONEY, "discounted_cost"]].sum().round(self.prices.decimals)
        total = {"year": bills.TOTAL, "cells_moved": self.years["cells_moved"].sum(), **summed}
        return pd.concat([self.years, pd.DataFrame([total])], ignore_index=True)

    @property
    def moves(self) -> pd.DataFrame:
        """A row for each cell that changes its site, in each year."""
        cells, plans = np.concatenate(self.found.moved), self._assignments
        year = np.repeat(np.arange(len(plans)), [len(each) for each in self.found.moved])
        return pd.DataFrame(
            {
                "year": year + self.growth.first_year,
                **identified(self.network.cells, cells, "cell"),
                **identified(self.network.sites, plans[year - 1, cells], "from_server"),
                **identified(self.network.sites, plans[year, cells], "to_server"),
            }
        )

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each cell, with its server and its mean traffic in each year."""
        network, years = self.network, list(enumerate(self.labels))
        return pd.DataFrame(
            {
                **identified(network.cells, np.arange(len(network.cells)), "cell"),
                **{f"server_id_{n}": network.sites.ids_at(self._assignments[y]) for y, n in years},
                **{f"traffic_{n}": self.network_in(y).demand.by_cell for y, n in years},
            }
        )

    @property
    def notes(self) -> list[str]:
        """What the figures rest on."""
        discount = f"Later years are discounted by {exact_percent(self.discount_rate)} a year."
        start = "The roll-out starts from no sites. To keep any that exist today, make them fixed."
        if existing := words.all_named(self.network.sites, self.found.existing, 12):
            start = f"The roll-out starts from the fixed sites, with no hardware yet: {existing}."
        return [
            self.growth.description,
            discount if self.discount_rate else "Later years are not discounted.",
            start,
            *bills.price_notes(self.network, self.prices),
        ]

    @cached_property
    def warnings(self) -> list[str]:
        """What is over its capacity, in which years."""
        return self._full_sites() + self._full_links()

    def _full_sites(self) -> list[str]:
        """With pair traffic, capacity is no rule, and the excess may cost less than a site."""
        shares = [
            f"{percent(bill.plan.overload)} in year {label}"
            for label, bill in zip(self.labels, self.found.years, strict=True)
            if bill.plan.overload > 1e-9
        ]
        text = (
            f"Traffic above the sites' capacity goes to the data centre: {', '.join(shares)}. "
            "It is paid for at the crossing price. Raise that, or the capacity, to keep more of it."
        )
        return [text] if shares else []

    def _full_links(self) -> list[str]:
        """How many links each year's traffic takes over their capacity, and which go first."""
        if self.network.links is None or np.isinf(self.network.links.capacity).all():
            return []
        counts, first = [], ""
        for year, (label, bill) in enumerate(zip(self.labels, self.found.years, strict=True)):
            loads = link_loads(self.network_in(year), bill.plan)
            if count := int(loads.over.sum()):
                counts.append(f"{count:,} in year {label}")
                first = first or f"In year {label}: {loads.over_text(loads.in_use[:count])}"
        text = f"Links over their capacity: {', '.join(counts)}. {first}. {USE_LINK_LIMITS}"
        return [text] if counts else []

    @property
    def summary(self) -> str:
        """The discounted total beside both comparisons."""
        text, total = self.prices.text, self.found.total
        parts = [f"Over {counted(len(self.labels), 'year')} this roll-out costs {text(total)}"]
        parts[0] += ", discounted." if self.discount_rate else "."
        for way, other in list(self.totals.items())[1:]:
            if other is None:
                parts.append(f"{WAYS[way]} gave no plan that keeps the rules.")
            elif more := self.saving(other):
                parts.append(f"{WAYS[way]} costs {text(other)}, which is {text(more)} more.")
            else:
                parts.append(f"{WAYS[way]} costs the same.")
        return " ".join(parts)

    def saving(self, other: float) -> float:
        """Another total less this one, as both are shown."""
        decimals = self.prices.decimals
        return round(round(other, decimals) - round(self.found.total, decimals), decimals)

    def network_in(self, year: int) -> Network:
        """The network with the traffic of a year, counted from 0."""
        return grown_network(self.network, self.factors[year])

    def for_reading(self) -> pd.DataFrame:
        """The years and their total, as text under headings."""
        table, found = self.table, self.found
        rows: dict[str, Any] = {
            "Traffic": [f"{factor:.2f} ×" for factor in self.years["traffic_factor"]],
            "Sites in use": [f"{count:,}" for count in self.years["sites"]],
            "Opened": [f"{len(sites):,}" for sites in found.opened],
            **({"Servers added": self.years["hardware_added"]} if self.prices.sizes else {}),
            **({"Backhaul": self.years["backhaul"].map(percent)} if "backhaul" in table else {}),
        }
        return pd.DataFrame(
            {
                "Year": table["year"].astype(str),
                **{heading: [*values, ""] for heading, values in rows.items()},
                "Cells moved": [f"{count:,}" for count in table["cells_moved"]],
                "Yearly cost": table["yearly_cost"].map(self.prices.figure),
                "Discounted": table["discounted_cost"].map(self.prices.figure),
            }
        )

    def year_for_reading(self, year: int) -> pd.DataFrame:
        """The sites of a year, counted from 0, as text under headings."""
        lines = self.sites[self.sites["year"] == self.labels[year]]
        sites = self.found.years[year].plan.sites
        hardware = {"Servers": "hardware", "Added": "hardware_added"} if self.prices.sizes else {}
        return pd.DataFrame(
            {
                "Site": [words.named(self.network.sites, site) for site in sites],
                "Since year": lines["opened"].astype(str).tolist(),
                **{heading: lines[name].tolist() for heading, name in hardware.items()},
                "Yearly cost": [self.prices.figure(each) for each in lines["yearly_cost"]],
            }
        )

    def figures(self) -> dict[str, Any]:
        """The roll-out as data for programs. Nothing is rounded."""
        found, network = self.found, self.network
        years = [
            {
                "year": label,
                "discount": found.discounts[year],
                "opened": network.sites.ids_at(found.opened[year]),
                "added": {
                    network.sites.ids[site]: bills.units_by_name(self.prices, units)
                    for site, units in zip(bill.plan.sites, found.added[year], strict=True)
                    if units.any()
                },
                "moved": network.cells.ids_at(found.moved[year]),
                "mean_distance": bill.plan.mean_distance,
                **bills.exact_figures(network, self.prices, bill),
            }
            for year, (label, bill) in enumerate(zip(self.labels, found.years, strict=True))
        ]
        about = {"currency": self.prices.currency, "discount_rate": self.discount_rate}
        return about | self.totals | {"years": years, "text": self.summary, "notes": self.notes}

    @property
    def _assignments(self) -> np.ndarray:
        return np.array([year.plan.assignment for year in self.found.years])


def make_schedule(
    network: Network,
    settings: Settings,
    growth: Growth,
    years: int | None = None,
    discount_rate: float | None = None,
    progress: Progress | None = None,
) -> Schedule:
    """Plan a roll-out under the settings' rules and prices, by default at the prices' own rate."""
    yearly, prices = yearly_prices(settings), settings.prices or PriceList()
    rate = prices.discount_rate if discount_rate is None else discount_rate
    factors = growth.factors(years, len(network.cells))
    asked = build_problem(network, settings), yearly, factors, len(factors), rate
    try:
        with naming_gaps(network):
            found = roll_out(*asked, settings.seed, settings.effort, progress=progress)
    except MecgeoError as error:  # The solver counts years from 1, and a forecast has its own.
        shift = growth.first_year - 1
        text = re.sub(r"(?<=^In year )\d+", lambda year: str(int(year[0]) + shift), str(error))
        raise type(error)(text) from None
    return Schedule(network, settings, growth, factors, rate, found)
