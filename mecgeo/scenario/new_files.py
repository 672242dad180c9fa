"""The settings to go on with when files change. What the planner set keeps its meaning."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mecgeo.model import MecgeoError, listing
from mecgeo.network.network import Network, Places
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import in_unit
from mecgeo.network.settings import Rules, Settings, changed, declarations, quoted_label
from mecgeo.network.units import unit_factor
from mecgeo.readers.prices import with_site_prices
from mecgeo.wording import exact_percent, quantity


class Carried(NamedTuple):
    """Settings for the new network, and what the planner must be told."""

    settings: Settings
    keeps_capacity: bool
    """If not, the capacity is unlimited until another is chosen."""
    notices: list[str]


def for_new_files(
    settings: Settings, before: Network, after: Network, *, own_capacity: bool
) -> Carried:
    """Convert or drop whatever would mean something else on the new network.

    `own_capacity` says whether the planner set the capacity, which is otherwise not kept.
    """
    notices: list[str] = []
    settings = _on_same_places(settings, before, after, notices)
    settings = carried_distances(replace(settings, max_spread=None), before, after, notices.append)
    if after.demand.workload is None and (settings.rules.headroom or settings.rules.min_load):
        notices.append("Headroom and a minimum load need workloads, so they are lifted.")
        settings = changed(settings, headroom=0.0, min_load=0.0)
    capacity = settings.capacity if own_capacity else math.inf
    settings = replace(settings, capacity=capacity)
    if not after.demand.periods:
        settings = replace(settings, objective="mean")
    settings = carried_prices(settings, before, after, notices.append)
    settings, kept = _in_new_unit(settings, before, after, notices)
    return Carried(settings, own_capacity and kept, notices)


def carried_distances(
    settings: Settings, before: Network, after: Network, warn: Callable[[str], object]
) -> Settings:
    """Lift the limits on distance if its unit changes: 8 km is not 8 ms."""
    if before.distance_unit == after.distance_unit:
        return settings
    limits = {"max_distance": settings.rules.max_distance, "max_spread": settings.max_spread}
    for name, limit in limits.items():
        if limit:
            warn(
                f"{quoted_label(name)} was {quantity(limit, before.distance_unit)}. It is "
                f"lifted, as distances are now in {after.distance_unit or 'another unit'}."
            )
            settings = changed(settings, **{name: None})
    return settings


def carried_prices(
    settings: Settings, before: Network, after: Network, warn: Callable[[str], object]
) -> Settings:
    """Keep prices for new files: sites' own are read again, and amounts follow a change of unit."""
    prices = settings.prices
    if prices is None or before is after:
        return settings
    if prices.site_column:
        try:
            prices = with_site_prices(prices, after)
        except MecgeoError as error:
            warn(f"There is no bill until the sites have prices. {error}")
            prices = replace(prices, site_prices=())
    elif prices.site_prices:
        rows = [before.sites.index_of.get(site, -1) for site in after.sites.ids]
        if min(rows) < 0:
            warn("The prices are left out, as they have none for the new candidate sites.")
            return replace(settings, prices=None)
        prices = replace(prices, site_prices=tuple(prices.site_prices[row] for row in rows))
    if prices.transport and before.distance_unit != after.distance_unit:
        warn(
            f"The transport price was for each {before.distance_unit}, but distances are now in "
            f"{after.distance_unit or 'another unit'}. The number is unchanged: check it."
        )
    return replace(settings, prices=_for_new_traffic(prices, before, after, warn))


def _for_new_traffic(
    prices: PriceList, before: Network, after: Network, warn: Callable[[str], object]
) -> PriceList:
    old, new = before.demand, after.demand
    if prices.crossing and (old.workload is None) != (new.workload is None):
        what = "unit of backhaul" if new.workload is None else "handover between servers"
        warn(f"The crossing price is now for each {what}. The number is unchanged: check it.")
    per_traffic = prices.sizes or prices.transport or (prices.crossing and new.workload is None)
    factor = unit_factor(old.unit, new.unit)
    if not per_traffic or (factor == 1 and bool(old.unit) == bool(new.unit)):
        return prices
    was = f"The prices were for traffic in {old.unit or 'no stated unit'}"
    if factor is None or factor == 1:
        warn(
            f"{was}, and it is now in {new.unit or 'none'}. The numbers are unchanged: check them."
        )
        return prices
    warn(f"{was}. The server sizes and the prices of traffic are converted to {new.unit}.")
    return replace(
        prices,
        sizes=tuple(
            replace(s, capacity=float(f"{s.capacity * factor:.13g}")) for s in prices.sizes
        ),
        transport=prices.transport / factor,
        crossing=prices.crossing / (factor if new.workload is None else 1),
    )


def _in_new_unit(
    settings: Settings, before: Network, after: Network, notices: list[str]
) -> tuple[Settings, bool]:
    """A share stays a share of pair traffic, and an amount stays that amount."""
    old, new, rules = before.demand, after.demand, settings.rules
    shares = old.workload is None and settings.capacity_unit == "share"
    unit = "share" if new.workload is None else "demand"
    if math.isinf(settings.capacity) and not (rules.site_capacities or rules.min_load):
        same_kind = old.workload is None and new.workload is None and old.unit == new.unit
        return changed(settings, capacity_unit=settings.capacity_unit if same_kind else unit), True
    if shares and new.workload is None:
        return settings, True
    has_scale = bool(new.unit) or not new.modelled
    if not shares and has_scale and (factor := unit_factor(old.unit, new.unit)):
        # As shares of one old unit, the capacities convert like any others.
        return in_unit(replace(settings, capacity_unit="share"), "demand", factor, digits=13), True
    given = exact_percent(settings.capacity) if shares else quantity(settings.capacity, old.unit)
    what = (
        f"The capacity of {given} has" if settings.capacity < math.inf else "Your load rules have"
    )
    kind = "pair traffic" if new.workload is None else "workloads"
    notices.append(
        f"{what} no meaning for {kind}{f' in {new.unit}' * bool(new.unit)}, so all capacities and "
        f"any minimum load are reset. Check {quoted_label('capacity')}."
    )
    reset = {"capacity": math.inf, "site_capacities": (), "min_load": 0.0}
    return changed(settings, capacity_unit=unit, **reset), False


def _on_same_places(
    settings: Settings, before: Network, after: Network, notices: list[str]
) -> Settings:
    places = {"cell": (before.cells, after.cells), "site": (before.sites, after.sites)}
    for rule in (each for each in declarations(Rules) if each.is_list):
        kept, gone = [], []
        for entry in getattr(settings.rules, rule.name):
            named = [(part, *places[role]) for role, part in rule.parts(entry) if role in places]
            missing = [each[0] for each in named if not _is_same(*each)]
            kept += [] if missing else [entry]
            gone += missing
        if gone:
            notices.append(
                f"{quoted_label(rule.name)} no longer has {listing(dict.fromkeys(gone))}: the new "
                "files have no such place."
            )
            settings = changed(settings, **{rule.name: tuple(kept)})
    return settings


def _is_same(name: str, before: Places, after: Places) -> bool:
    """Ids such as 1, 2, 3 recur in unrelated files, so a place must also be within about 1 km."""
    if name not in before.index_of or name not in after.index_of:
        return False
    moved = before.lonlat[before.index_of[name]] - after.lonlat[after.index_of[name]]
    return bool(np.abs(moved).max() < 0.01)
