"""A roll-out as a planner reads it: what is built in each year, and what that costs."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money import bills, cash, moving
from mecgeo.analysis.money.futures import Future, replay
from mecgeo.analysis.planning import yearly_prices
from mecgeo.analysis.result import STOPPED, Result
from mecgeo.analysis.routes.link_loads import USE_LINK_LIMITS, link_loads
from mecgeo.analysis.tables import identified
from mecgeo.model import Floats, Ints, MecgeoError, Problem, Progress, RollOut, counted, listing
from mecgeo.model.growth import grown
from mecgeo.model.numbers import amount
from mecgeo.network.candidates import proof_covers
from mecgeo.network.demand.growth import Growth, grown_network
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import naming_gaps
from mecgeo.network.settings import Settings
from mecgeo.solver.rollout import leanest, roll_out
from mecgeo.wording import exact_percent, percent

USUAL_RANGE = 0.3
NO_SPREAD_LIMIT = (
    "The limit on mean distance does not apply to a roll-out. A maximum distance does."
)
_MORE_MONEY = ("move_cost", "discounted_cost", "capital", "running", "discounted_cash")

WAYS = {
    "total": "This roll-out",
    "all_now": "Building everything now",
    "each_year": "Planning each year alone",
}


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Result):
    """A roll-out with all that it was made from. Its tables' money is rounded, and adds up.

    `years`, `sites`, `orders`, `moves`, `mast_moves`, `shortages` and `cells` are those tables, and
    name places by id and name.
    """

    kind, title = "roll_out", "roll-out"

    growth: Growth
    factors: Floats
    """Years x cells, on today's traffic."""
    discount_rate: float
    found: RollOut
    max_moves: int | None = None
    """The most cells that one year may move."""
    forecast_range: float = USUAL_RANGE
    """It is replayed with traffic lower and higher by this share."""

    @property
    def prices(self) -> PriceList:
        """What it was planned at."""
        return self.settings.prices or PriceList()

    @property
    def total(self) -> float:
        """The sum of the years' bills and moves, discounted to the first year."""
        return self.found.total

    @property
    def labels(self) -> list[int]:
        """The years: a forecast's own, or else counted from 1."""
        return [self.growth.first_year + year for year in range(len(self.factors))]

    @property
    def totals(self) -> dict[str, float | None]:
        """The discounted total of each of `WAYS`, or None where it found no plan."""
        return {way: getattr(self.found, way) for way in list(WAYS)[: 1 if self.stopped else None]}

    @property
    def capital(self) -> Floats:
        """By year: what is paid for purchases."""
        years, paid = [each.year for each in self.ordered], [each.capital for each in self.ordered]
        return np.bincount(np.array(years, np.int64), paid, len(self.labels)).astype(float)

    @property
    def running(self) -> Floats:
        """By year: all else that is paid, with the moves."""
        return cash.running_costs(self.found, self.prices)

    @property
    def present_value(self) -> float:
        """All the cash, discounted to the first year."""
        return float((self.capital + self.running) @ self.found.discounts)

    @property
    def remaining_value(self) -> float:
        """The purchases' prices times the share of their lives that is left after the last year."""
        return float(sum(each.left for each in self.ordered))

    @cached_property
    def ordered(self) -> list[cash.Order]:
        """Internal: the rows of `orders`."""
        return cash.orders(self.found, self.prices)

    @cached_property
    def orders(self) -> pd.DataFrame:
        """A row for each thing that a site gets in a year, and when other traffic needs it."""
        rows, labels = self.ordered, self.labels
        sites = np.array([each.site for each in rows], np.int64)
        needed = {
            f"needed_if_{name}": pd.array(
                [None if (year := due(future, each)) is None else labels[year] for each in rows],
                "Int64",
            )
            for name, future in self.futures.items()
        }
        return pd.DataFrame(
            {
                "year": [labels[each.year] for each in rows],
                **identified(self.network.sites, sites, "server"),
                "item": [each.item for each in rows],
                "quantity": [each.number for each in rows],
                "replacement": [each.replacement for each in rows],
                "purchase_price": [each.each for each in rows],
                "capital": [each.capital for each in rows],
                "remaining_value": [round(each.left, self.prices.decimals) for each in rows],
                **needed,
            }
        )

    @cached_property
    def futures(self) -> dict[str, Future]:
        """Internal: the roll-out with "lower" and with "higher" traffic."""
        problem, found, rooms = self._problem, self.found, self.rooms
        lower, higher = (self.factors * (1 + sign * self.forecast_range) for sign in (-1, 1))
        first = None
        if self.ordered and self.ordered[0].year == 0:
            plan = found.years[0].plan
            first = leanest(grown(problem, lower[0]), self.prices.yearly, plan, rooms[1])
        return {
            "lower": replay(problem, lower, found, rooms, first),
            "higher": replay(problem, higher, found, rooms),
        }

    @property
    def shortages(self) -> pd.DataFrame:
        """With higher traffic, a row for each year and site whose hardware is then too small."""
        rows = self.futures["higher"].shortages
        return pd.DataFrame(
            {
                "year": [self.labels[each.year] for each in rows],
                **identified(self.network.sites, np.array([e.site for e in rows], int), "server"),
                "capacity_needed": [each.need for each in rows],
                "hardware_capacity": [each.room for each in rows],
            }
        )

    @cached_property
    def rooms(self) -> Floats:
        """Internal: what each candidate can carry today, and then in each year."""
        problem, sizes = self._problem, [size.capacity for size in self.prices.sizes]
        held = np.tile(problem.installed if sizes else np.inf, (len(self.labels) + 1, 1))
        held = held * np.ones(problem.candidates)
        for row, bill in zip(held[1:], self.found.years, strict=True):
            row[bill.plan.sites] += bill.units @ sizes
        return np.minimum(held, problem.capacity * problem.load_scale)

    @cached_property
    def _problem(self) -> Problem:
        return build_problem(self.network, self.settings)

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
        discounts, moves = scale * np.array(found.discounts), found.move_costs
        exact = discounts * (moves + np.array([year.total for year in found.years]))
        paid = discounts * (self.capital + self.running)
        costs = self.sites.groupby("year")[list(bills.MONEY)].sum().round(self.prices.decimals)
        moves = moves.round(self.prices.decimals)
        costs.insert(len(bills.ITEMS), "move_cost", moves)
        costs["yearly_cost"] = (costs["yearly_cost"] + moves).round(self.prices.decimals)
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
                "cells_moved": pd.array(self._counts, "Int64"),
                "mean_distance": [year.plan.mean_distance for year in found.years],
                **({} if words.has_workloads(self.network) else backhaul),
                **{name: column.to_numpy() for name, column in costs.items()},
                "discount_factor": found.discounts,
                "discounted_cost": bills.apportioned(exact, round(scale * found.total)) / scale,
                "capital": self.capital.round(self.prices.decimals),
                "running": self.running.round(self.prices.decimals),
                "discounted_cash": bills.apportioned(paid, round(paid.sum())) / scale,
            }
        )

    @property
    def table(self) -> pd.DataFrame:
        """The years with a last row of sums."""
        summed = self.years[[*bills.MONEY, *_MORE_MONEY]].sum().round(self.prices.decimals)
        total = {"year": bills.TOTAL, "cells_moved": self.years["cells_moved"].sum(), **summed}
        return pd.concat([self.years, pd.DataFrame([total])], ignore_index=True)

    @property
    def moves(self) -> pd.DataFrame:
        """A row for each cell that changes its site, in each year."""
        cells, plans = np.concatenate(self.found.moved), self._assignments
        year = np.repeat(np.arange(len(self.labels)), [len(each) for each in self.found.moved])
        return pd.DataFrame(
            {
                "year": year + self.growth.first_year,
                **identified(self.network.cells, cells, "cell"),
                **identified(self.network.sites, plans[year, cells], "from_server"),
                **identified(self.network.sites, plans[year + 1, cells], "to_server"),
            }
        )

    @cached_property
    def mast_moves(self) -> pd.DataFrame:
        """A row for each mast that moves, in an order that overloads no site if one was found."""
        network, plans, rows = self.network, self._assignments, list[tuple[int, int, moving.Move]]()
        for year, label in enumerate(self.labels):
            asked = network.masts, plans[year], plans[year + 1], self.rooms[year + 1]
            ordered = moving.in_order(grown(self._problem, self.factors[year]), *asked)
            rows += [(label, step, each) for step, each in enumerate(ordered, start=1)]
        ends = np.array([(each.source, each.target) for *_, each in rows], np.int64).reshape(-1, 2)
        return pd.DataFrame(
            {
                "year": [label for label, _, _ in rows],
                "step": [step for _, step, _ in rows],
                "cell_ids": [", ".join(network.cells.ids_at(each.cells)) for *_, each in rows],
                "cells": [len(each.cells) for *_, each in rows],
                **identified(network.sites, ends[:, 0], "from_server"),
                **identified(network.sites, ends[:, 1], "to_server"),
                "at_new_site": [each.outcome for *_, each in rows],
            }
        )

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each cell, with its server and its mean traffic in each year."""
        network, years = self.network, list(enumerate(self.labels))
        return pd.DataFrame(
            {
                **identified(network.cells, np.arange(len(network.cells)), "cell"),
                **{
                    f"server_id_{n}": network.sites.ids_at(self._assignments[y + 1])
                    for y, n in years
                },
                **{f"traffic_{n}": self.network_in(y).demand.by_cell for y, n in years},
            }
        )

    @property
    def notes(self) -> list[str]:
        """What the figures rest on."""
        discount = f"Later years are discounted by {exact_percent(self.discount_rate)} a year."
        found, sites, price = self.found, self.network.sites, self.prices.move
        start = "The roll-out starts from no sites. To keep any that exist today, make them fixed."
        if existing := words.all_named(sites, found.existing, 12):
            start = f"The roll-out starts from today's sites: {existing}."
        hardware = "No hardware is given as installed, so the first year buys it all."
        if self.network.installed.any():
            hardware = "Installed hardware is taken to last through all the years."
        moves = f"Moving a cell costs {self.prices.text(price)}" if price else "Moves are free"
        moves += (
            "." if self.max_moves is None else f", and a year makes at most {self.max_moves:,}."
        )
        moves += " Today's assignment is not given, so the first year's moves are unknown." * (
            found.today is None
        )
        return [
            self.growth.description,
            discount if self.discount_rate else "Later years are not discounted.",
            start,
            *[hardware] * bool(self.prices.sizes),
            moves,
            *bills.price_notes(self.network, self.prices),
        ]

    @cached_property
    def warnings(self) -> list[str]:
        """What is over its capacity, in which years."""
        return self._full_sites() + self._full_links() + self._unsafe_moves()

    def _unsafe_moves(self) -> list[str]:
        unsafe = self.mast_moves[self.mast_moves["at_new_site"] == moving.OVERLOADS]
        places = dict.fromkeys(f"{e.to_server_id} in year {e.year}" for e in unsafe.itertuples())
        text = (
            f"No order of the moves was found that does not overload {listing(places, 8)}. Make "
            "those moves together, or at a quiet hour."
        )
        return [text] if places else []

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
        return " ".join(filter(None, [STOPPED * self.stopped, *parts, self.proof]))

    @property
    def proof(self) -> str:
        """How far the total can be above the least possible, if that is known."""
        rivals = "no roll-out that keeps the rules"
        proof = bills.proof_of(self.found.total, self.found.bound, self.prices, rivals)
        return f"{proof} {proof_covers(self.network)}".strip() if proof else ""

    def saving(self, other: float) -> float:
        """Another total less this one, as both are shown."""
        decimals = self.prices.shown_decimals
        return round(round(other, decimals) - round(self.found.total, decimals), decimals)

    def network_in(self, year: int) -> Network:
        """The network with the traffic of a year, counted from 0."""
        return self._networks[year]

    @cached_property
    def _networks(self) -> list[Network]:
        years = zip(self.labels, self.factors, strict=True)
        return [grown_network(self.network, row, f"year {label}") for label, row in years]

    def year_of(self, label: int) -> int:
        """Count one of the `labels` from 0."""
        if label not in self.labels:
            raise MecgeoError(
                f"The roll-out has no year {label!r}. Choose one from {self.labels[0]} to "
                f"{self.labels[-1]}."
            )
        return self.labels.index(label)

    def with_range(self, share: float) -> "Schedule":
        """The same roll-out, replayed with traffic lower and higher by another share."""
        return replace(self, forecast_range=checked_range(share))

    def figures(self) -> dict[str, Any]:
        """The roll-out as data for programs. Nothing is rounded."""
        found, network = self.found, self.network
        moves, capital, running = found.move_costs, self.capital, self.running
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
                "total": bill.total + moves[year],
                "items": bill.items | {"move": moves[year]},
                "capital": capital[year],
                "running": running[year],
            }
            for year, (label, bill) in enumerate(zip(self.labels, found.years, strict=True))
        ]
        about = {"currency": self.prices.currency, "discount_rate": self.discount_rate}
        about |= dict.fromkeys(WAYS) | self.totals
        tables = {name: getattr(self, name) for name in ("orders", "mast_moves", "shortages")}
        return about | {
            "bound": found.bound,
            "present_value": self.present_value,
            "remaining_value": self.remaining_value,
            "first_moves_known": found.today is not None,
            "max_moves": self.max_moves,
            "forecast_range": self.forecast_range,
            "stopped": self.stopped,
            "years": years,
            **{name: table.to_dict("records") for name, table in tables.items()},
            "text": self.summary,
            "notes": self.notes,
        }

    @property
    def _counts(self) -> list[int | None]:
        """Of the cells that move in each year, where that is known."""
        first, *later = (len(cells) for cells in self.found.moved)
        return [None if self.found.today is None else first, *later]

    @property
    def _assignments(self) -> Ints:
        """Today's, or else the first year's, and then each year's."""
        plans, today = [year.plan.assignment for year in self.found.years], self.found.today
        return np.array([plans[0] if today is None else today, *plans])


def due(future: Future, order: cash.Order) -> int | None:
    """The year in which other traffic needs an order. A replacement goes by age, and stays."""
    if order.replacement:
        return order.year
    is_site = order.item == cash.NEW_SITE
    year = int(future.opening[order.site] if is_site else future.due[order.year, order.site])
    return None if year < 0 else year


def checked_range(share: float) -> float:
    """Return how far a forecast may be off, or say what is wrong with it."""
    if amount("The forecast's range", share) >= 1:
        raise MecgeoError(f"The forecast's range is a share under 1, such as 0.3, not {share:g}.")
    return float(share)


def make_schedule(
    network: Network,
    settings: Settings,
    growth: Growth,
    years: int | None = None,
    discount_rate: float | None = None,
    progress: Progress | None = None,
    *,
    today: Ints | None = None,
    max_moves: int | None = None,
    on_found: Callable[[Schedule], object] | None = None,
) -> Schedule:
    """Plan a roll-out under the settings' rules and prices, by default at the prices' own rate."""
    yearly, prices = yearly_prices(settings), settings.prices or PriceList()
    rate = prices.discount_rate if discount_rate is None else discount_rate
    factors = growth.factors(years, len(network.cells))
    asked = build_problem(network, settings), yearly, factors, len(factors), rate

    def scheduled(found: RollOut, *, stopped: bool) -> Schedule:
        return Schedule(network, settings, growth, factors, rate, found, max_moves, stopped=stopped)

    try:
        with naming_gaps(network):
            found = roll_out(
                *asked,
                settings.seed,
                settings.effort,
                assignment=today,
                max_moves=max_moves,
                progress=progress,
                time_limit=settings.time_limit,
                on_found=lambda best: on_found and on_found(scheduled(best, stopped=True)),
            )
    except MecgeoError as error:  # The solver counts years from 1, and a forecast has its own.
        shift = growth.first_year - 1
        text = re.sub(r"(?<=^In year )\d+", lambda year: str(int(year[0]) + shift), str(error))
        raise type(error)(text) from None
    return scheduled(found, stopped=found.stopped)
