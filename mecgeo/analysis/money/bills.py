"""A plan's yearly bill as people read it: rounded so that it adds up, with what is proven of it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.planning import problem_for, yearly_prices
from mecgeo.analysis.tables import distances, identified, server_of
from mecgeo.model import Bill, Floats, Ints, MecgeoError, Plan, bill
from mecgeo.model.plan import utilisation
from mecgeo.network.candidates import proof_covers
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList, Size, size_name
from mecgeo.network.settings import Settings
from mecgeo.wording import exact_number, percent, quantity

ITEMS = {
    "site": "Site price",
    "hardware": "Hardware",
    "transport": "Transport",
    "crossing": "Crossing",
}
MONEY = {f"{item}_cost": label for item, label in ITEMS.items()} | {"yearly_cost": "Yearly cost"}
"""The columns of a bill that hold money, with their headings."""
TOTAL = "Total"
_AMOUNTS = {"peak_traffic": "Peak load", "failure_load": "In a failure", "installed": "Installed"}
_WORDY_UNIT = re.compile(r"\s|[a-z]{2}(?<!bp)s\b")
"""A unit that cannot follow "for each", such as calls per hour."""


class Statement(NamedTuple):
    """A plan's bill, with the prices that it was made from."""

    bill: Bill
    prices: PriceList
    lines: pd.DataFrame
    """A row for each site. Its money is rounded, and adds up both along and down."""
    proof: str
    """How far the total can be above the least possible, if that is known."""
    notes: list[str]

    @property
    def totals(self) -> dict[str, float]:
        """The sum of each column of money."""
        return {n: round(float(self.lines[n].sum()), self.prices.decimals) for n in MONEY}

    @property
    def total_text(self) -> str:
        """The yearly cost, with its currency."""
        return self.prices.text(self.bill.total)

    @property
    def order(self) -> str:
        """All the servers that are bought, as in "5 × L40"."""
        return hardware_names(self.prices, self.bill.units.sum(axis=0)[None])[0]

    @property
    def sentence(self) -> str:
        """The total, and any proof."""
        return f"This plan costs {self.total_text} a year. {self.proof}".strip()


def statement(network: Network, settings: Settings, plan: Plan) -> Statement:
    """Price any plan. MecgeoError says why it cannot be: no prices, no size or no route."""
    prices = yearly_prices(settings)
    found = bill(problem_for(network, settings, plan.assignment), prices, plan)
    if not math.isfinite(found.total):
        cut_off = np.flatnonzero(np.isinf(distances(network, plan.assignment)))
        its, it = ("its", "it") if len(cut_off) == 1 else ("their", "them")
        raise MecgeoError(
            f"Transport has no price without a route, and {words.all_named(network.cells, cut_off)}"
            f" cannot reach {its} server. Give {it} another server."
        )
    found, listed = replace(found, bound=plan.price_bound), settings.prices or PriceList()
    notes = list(price_notes(network, listed))
    if listed.sizes and plan.peak_utilisation > 1 + 1e-9:
        fate = "breaks a rule" if plan.workloads else "is backhaul"
        notes.append(f"Load above a site's capacity {fate}, and has no hardware in the bill.")
    proof = _proof(settings, found, listed)
    proof += f" {proof_covers(network)}" * bool(proof)
    return Statement(found, listed, site_lines(network, listed, found), proof, notes)


def statement_if_any(network: Network, settings: Settings, plan: Plan) -> Statement | None:
    """None without prices, or if they do not fit the plan, which its findings then explain."""
    try:
        return statement(network, settings, plan)
    except MecgeoError:
        return None


def with_prices(settings: Settings, plan: Plan, prices: PriceList | None) -> tuple[Settings, Plan]:
    """Put a plan under other prices, at which it is no longer known to be the cheapest."""
    if prices == settings.prices:
        return settings, plan
    if settings.servers == "cheapest":
        settings = replace(settings, servers=len(plan.sites), on_frontier=False)
        plan = replace(plan, price_bound=None)
    return replace(settings, prices=prices), plan


def site_lines(
    network: Network,
    prices: PriceList,
    found: Bill,
    rounded: float | None = None,
    decimals: int | None = None,
) -> pd.DataFrame:
    """Return a row for each site of a bill, with its hardware and its rounded costs.

    They add up to `rounded`, in units of the last decimal, or else to the nearest such total.
    """
    plan, scale = found.plan, 10 ** (prices.decimals if decimals is None else decimals)
    exact = [getattr(found, item) * scale for item in ITEMS]
    rounded = round(found.total * scale) if rounded is None else rounded
    totals = apportioned(np.array([each.sum() for each in exact]), rounded)
    cents = [apportioned(each, total) for each, total in zip(exact, totals, strict=True)]
    installed, loads = network.installed[plan.sites], dict[str, Any]()
    room = installed + found.units @ [size.capacity for size in prices.sizes]
    hardware = {"hardware": hardware_names(prices, found.units), "hardware_capacity": room}
    if plan.failure_loads is not None:
        loads["failure_load"] = plan.failure_loads
    if network.installed.any():
        loads["installed"] = installed
    if loads:
        hardware["hardware_utilisation"] = utilisation(loads.get("failure_load", found.peak), room)
    return pd.DataFrame(
        {
            **identified(network.sites, plan.sites, "server"),
            "cells": np.bincount(server_of(plan)),
            "peak_traffic": found.peak,
            **loads,
            **(hardware if prices.sizes else {}),
            **{n: each / scale for n, each in zip(MONEY, [*cents, sum(cents)], strict=True)},
        }
    )


def apportioned(exact: Floats, total: float) -> Floats:
    """Round to whole numbers with a given sum. Those with the largest remainders go up.

    >>> apportioned(np.array([1.4, 2.35, 5.0, 0.25]), 9).tolist()
    [2.0, 2.0, 5.0, 0.0]
    """
    whole = np.floor(exact + 1e-6)
    whole[np.argsort(whole - exact, kind="stable")[: max(0, int(total - whole.sum()))]] += 1
    return whole


def shown(prices: PriceList, amounts: Floats) -> Floats:
    """Round some amounts as people read them, and add their sum, which they still add up to."""
    scale = 10**prices.shown_decimals
    parts = apportioned(scale * amounts, round(scale * amounts.sum()))
    return np.append(parts, parts.sum()) / scale


def hardware_names(prices: PriceList, units: Ints) -> list[str]:
    """Write each row of counts, one for each size, as in "2 × Large + 1 × Small"."""
    order = sorted(range(len(prices.sizes)), key=lambda size: -prices.sizes[size].capacity)
    return [
        " + ".join(f"{row[size]:,} × {prices.sizes[size].name}" for size in order if row[size])
        for row in units
    ]


def with_total(found: Statement) -> pd.DataFrame:
    """Return the lines with a last row of totals."""
    total: dict[str, Any] = {"server_id": TOTAL, "cells": found.lines["cells"].sum()}
    if found.prices.sizes:
        total["hardware"] = found.order
    table = pd.concat([found.lines, pd.DataFrame([total | found.totals])], ignore_index=True)
    return with_currency(table, found.prices)


def bill_for_reading(network: Network, found: Statement) -> pd.DataFrame:
    """Return the bill as text under headings, with its totals last."""
    lines = site_lines(network, found.prices, found.bill, decimals=found.prices.shown_decimals)
    table, sites = with_total(found._replace(lines=lines)), found.bill.plan.sites
    columns: dict[str, Any] = {"Site": [*(network.sites.named(s) for s in sites), TOTAL]}
    for name, label in _AMOUNTS.items():
        if name in found.lines:
            columns[label] = [*(quantity(v, network.demand.unit) for v in found.lines[name]), ""]
    if found.prices.sizes:
        columns["Servers bought" if "installed" in table else "Servers"] = table["hardware"]
    if "hardware_utilisation" in table:
        columns["Hardware used"] = [*map(percent, found.lines["hardware_utilisation"]), ""]
    return pd.DataFrame(columns | money_columns(table, found.prices))


def money_columns(table: pd.DataFrame, prices: PriceList) -> dict[str, list[str]]:
    """Write a table's money under its headings, leaving out any item that costs nothing."""
    return {
        label: [prices.figure(each) for each in table[name]]
        for name, label in MONEY.items()
        if table[name].any() or name == "yearly_cost"
    }


def side_by_side(first: Statement, second: Statement) -> list[tuple[str, str, str, str]]:
    """Return each item of two bills and their totals, with the second less the first."""
    write = first.prices.figure
    before, after = (
        dict(zip(MONEY, shown(each.prices, np.array([*each.bill.items.values()])), strict=True))
        for each in (first, second)
    )
    return [
        (label, write(before[n]), write(after[n]), "+" * bool(change > 0) + write(change))
        for n, label in MONEY.items()
        for change in [after[n] - before[n]]
    ]


def bill_figures(network: Network, found: Statement) -> dict[str, Any]:
    """Return a bill as data for programs."""
    about = {"bound": found.bill.bound, "text": found.sentence, "notes": found.notes}
    exact = exact_figures(network, found.prices, found.bill)
    return {"currency": found.prices.currency} | exact | about


def exact_figures(network: Network, prices: PriceList, found: Bill) -> dict[str, Any]:
    """Return a bill's total, items and sites, with nothing rounded."""
    exact = [*(getattr(found, item) for item in ITEMS), found.by_server]
    lines = site_lines(network, prices, found).assign(**dict(zip(MONEY, exact, strict=True)))
    lines["units"] = [units_by_name(prices, units) for units in found.units]
    return {"total": found.total, "items": found.items, "sites": lines.to_dict("records")}


def with_currency(table: pd.DataFrame, prices: PriceList) -> pd.DataFrame:
    """Add a column that says what a table's money is in, if the prices say."""
    return table.assign(currency=prices.currency) if prices.currency else table


def bill_title(prices: PriceList) -> str:
    """Return the heading of a bill."""
    return "Yearly bill" + f", in {prices.currency}" * bool(prices.currency)


def units_by_name(prices: PriceList, units: Sequence[int]) -> dict[str, int]:
    """Return how many there are of each size."""
    return {size.name: int(count) for size, count in zip(prices.sizes, units, strict=True)}


def transport_unit(network: Network, prices: PriceList) -> str:
    """What the transport price is for. Only links can measure another unit than the plan's."""
    return (network.links and prices.transport_per) or network.distance_unit


def price_units(network: Network, prices: PriceList) -> dict[str, str]:
    """What the prices of transport and of crossing are for, in a network's own units."""
    unit, length = network.demand.unit, _one(transport_unit(network, prices), "distance")
    backhaul = _one(unit, "backhaul", f"{unit} of backhaul")
    return {
        "transport": f"{_one(unit, 'traffic')} and {length}",
        "crossing": "crossing handover" if words.has_workloads(network) else backhaul,
    }


def _one(unit: str, of: str, short: str = "") -> str:
    if unit in ("", "units"):
        return f"unit of {of}"
    return f"unit of {of} ({unit})" if _WORDY_UNIT.search(unit) else short or unit


def _capacity(network: Network, size: Size) -> str:
    return f"{exact_number(size.capacity)} {network.demand.unit}".strip()


def price_table(network: Network, prices: PriceList) -> pd.DataFrame:
    """Return a row for each price, with what it is for and how any purchase became it."""
    per = price_units(network, prices)
    rows: list[tuple[str, float | None, str, str]] = []
    if prices.site or not prices.site_prices:
        rows.append(("Site", prices.site, "site in use", prices.site_working))
    if own := prices.site_prices:
        where = f'the column "{prices.site_column}", ' * bool(prices.site_column)
        span = f"{where}from {prices.text(min(own))} to {prices.text(max(own))}"
        rows.append(("Site, its own price", None, "site in use", span))
    rows += [
        (size.name, size.price, f"server of {_capacity(network, size)}", size.working)
        for size in prices.sizes
    ]
    rows += [(ITEMS[item], getattr(prices, item), per[item], "") for item in per]
    table = pd.DataFrame(rows, columns=["item", "yearly_price", "for_each", "working"])
    return with_currency(table, prices)


def price_summary(network: Network, prices: PriceList) -> str:
    """Write all the prices that are not 0 in one sentence."""
    per, text, own = price_units(network, prices), prices.text, prices.by_candidate
    parts = [f"a site {text(prices.site)}"] * bool(prices.site and not own)
    if own:
        parts = [f"a site {prices.figure(min(own))} to {text(max(own))}"]
    parts += [
        f"a server of {_capacity(network, size)} at {text(size.price)}"
        if size.name == size_name(size.capacity)
        else f"{size.name} ({_capacity(network, size)}) {text(size.price)}"
        for size in prices.sizes
    ]
    parts += [
        f"{exact_number(price)} {prices.currency}".strip() + f" for each {per[item]}"
        for item in per
        if (price := getattr(prices, item))
    ]
    return f"Yearly prices: {'; '.join(parts) or 'none'}."


def workings(prices: PriceList) -> list[str]:
    """Say how each purchase became a yearly price."""
    each = [("Site", prices.site_working), *((s.name, s.working) for s in prices.sizes)]
    return [f"{name}: {working}." for name, working in each if working]


def price_notes(network: Network, prices: PriceList) -> Iterator[str]:
    """Say where prices come from, how purchases became yearly, and what costs nothing."""
    if prices.note:
        yield prices.note
    yield from workings(prices)
    if network.installed.any():
        spared = ", and a site that has some pays no purchase" * bool(prices.equipped)
        yield f"Installed hardware costs nothing{spared}."
        if prices.site_working and not prices.site_purchase:
            yield "Every site pays the purchase in these saved prices. Give their file again."
    given = {
        "sites": prices.site or prices.site_prices or prices.site_column,
        "hardware": prices.sizes,
        "transport": prices.transport,
        words.cost_name(network): prices.crossing,
    }
    if free := [name for name, price in given.items() if name and not price]:
        yield f"These have no price, and so cost nothing here: {', '.join(free)}."
    if prices.sizes and 10 * network.demand.total < min(size.capacity for size in prices.sizes):
        yield (
            f"All traffic adds up to only {quantity(network.demand.total, network.demand.unit)}, "
            "under a tenth of the smallest size. Check that the prices are in the traffic's unit."
        )
    unit = transport_unit(network, prices)
    if prices.transport and not prices.transport_per and unit == "ms":
        yield "Distances are latencies, so the transport price counts for each ms, not each km." + (
            ' For a price for each km, give transport_per = "km".' * bool(network.links)
        )
    elif prices.transport and prices.transport_per not in ("", unit):
        yield (
            f"The transport price is for each {prices.transport_per}, but without links it counts "
            f"for each {unit or 'unit of distance'}."
        )
    if prices.crossing and not words.cost_name(network):
        yield "The crossing price has no effect, as there are no handovers."


def _proof(settings: Settings, found: Bill, prices: PriceList) -> str:
    rivals = "no plan that keeps the rules" + " and is as compact" * (
        settings.max_spread is not None
    )
    return proof_of(found.total, found.bound, prices, rivals)


def proof_of(total: float, bound: float | None, prices: PriceList, rivals: str) -> str:
    """Say what a bound proves. It is rounded down and the gap up, so the words hold too."""
    if bound is None:
        return ""
    scale = 1 if total >= 1e6 else 10**prices.shown_decimals
    if total - bound <= max(0.5 / 10**prices.decimals, 1e-9 * total):
        return f"That is proven least: {rivals} costs less."
    saving = math.ceil(1e4 * (1 - bound / total)) / 100
    least = prices.text(math.floor(bound * scale) / scale)
    return (
        f"It is proven that {rivals} costs under {least}, so at most {saving:g}% "
        "could still be saved."
    )
