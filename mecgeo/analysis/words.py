"""Figures, places and columns in the planner's words and units, for either kind of traffic."""

import math
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.model import Ints, Plan, counted, listing
from mecgeo.network.network import Network, Places
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import base_problem
from mecgeo.network.settings import Settings
from mecgeo.wording import number, percent, quantity

_COSTS = {"cost", "cost_change", "cost_floor", "worst_cost", "cost_in_period", "cross_server"}
_SHARES = {*_COSTS, "utilisation", "peak_utilisation", "traffic", "local_share", "weight"}
_SHARES |= {"worst_utilisation", "coverage", "coverage_bound"}
_IN_A_FAILURE = {"traffic_at_risk", "lost_traffic", "late_traffic", "affected_traffic"}
_LOADS = {"load", "peak_load", "capacity", "overload", "unplaced_load"}
_LOADS |= {"failure_load"}
_SHARES |= {"failure_utilisation"}
_AMOUNTS = {
    *("load_amount", "peak_load_amount", "capacity_amount"),
    *("workload", "peak_workload", "total_workload", "installed"),
    *("mean_traffic", "peak_traffic", "link_capacity"),
    *("room", "normal_load", "more_needed"),
    *("server_failure_load", "site_failure_load", "link_failure_load"),
}
_PAIRS_ONLY = {
    *("cost_floor", "worst_cost", "cost_in_period"),
    *("load_amount", "peak_load_amount", "capacity_amount"),
}
_HANDOVERS_ONLY = {*_COSTS, "traffic", "traffic_amount", "local_share"}
_LABELS = {
    "cost_floor": "Least possible backhaul",
    "worst_cost": "Worst backhaul, of mean demand",
    "cost_in_period": "Backhaul, of its own demand",
    "cross_server": "Between servers",
    "demand": "Demand, over its mean",
    "max_distance": "Longest distance",
    "failure_load": "Load in a failure",
    "failure_utilisation": "Utilisation in a failure",
    "link_kind": "Kind",
    "link_capacity": "Capacity",
    "length_km": "Length (km)",
    "added_km": "Longer by (km)",
    "latency_ms": "Latency (ms)",
    "new_latency_ms": "New latency (ms)",
    "added_ms": "Slower by (ms)",
    "mean_added_ms": "Slower, mean (ms)",
    "max_added_ms": "Slower, most (ms)",
    "cut_off_cells": "Cells cut off",
    "rerouted_cells": "Cells rerouted",
    "coverage_bound": "Proven at most",
    "server_bound": "Servers needed, at least",
    "unplaced_cells": "Cells without backup",
    "unplaced_load": "Load without backup",
    "unplaced": "Without backup",
    "traffic_at_risk": "At risk",
    "lost_traffic": "Lost",
    "late_traffic": "Too late",
    "affected_traffic": "Affected",
    "lacks": "What is lacking",
    "moved_cells": "Cells moved",
    "server_failure_load": "Without a server",
    "site_failure_load": "Without a building",
    "link_failure_load": "Without a link",
    "weight": "Share",
    "yearly_cost": "Yearly cost",
    "server_id": "Site",
    "new_server_id": "New site",
    "from_server_id": "From",
    "to_server_id": "To",
}
_HANDOVER_LABELS = {
    "cross_server": "Crossing handovers",
    "traffic": "Share of handovers",
    "traffic_amount": "Handovers",
    "local_share": "Handovers that stay",
}


class WorstPeriod(NamedTuple):
    """The period with most backhaul."""

    label: str
    backhaul: float
    """As a share of that period's own demand, so never above 1."""
    demand: float
    """Over the mean period's."""


def has_workloads(network: Network) -> bool:
    """Whether each cell has traffic of its own, in place of traffic between pairs."""
    return network.demand.workload is not None


def has_handovers(network: Network) -> bool:
    """Whether the cells have workloads, and handovers between them."""
    return has_workloads(network) and network.demand.matrix.nnz > 0


def cost_name(network: Network) -> str:
    """What a plan's cost is called. Workloads without handovers have none, and get ""."""
    if not has_workloads(network):
        return "backhaul"
    return "crossing handovers" if has_handovers(network) else ""


def limit_name(network: Network) -> str:
    """What the rule on the longest distance is called."""
    return f"Maximum {network.distance_name}"


def as_latency(label: str, network: Network) -> str:
    """Reword a label of ours, such as "Mean distance", if distances are latencies."""
    if network.distance_name == "distance":
        return label
    label = label.replace("Longest distance", "Worst latency").replace("Distance", "Latency")
    return label.replace("distance", "latency")


def server_word(settings: Settings | None) -> str:
    """With server sizes a site holds several servers, so a plan counts its sites."""
    return "site" if settings and settings.prices and settings.prices.sizes else "server"


def is_design(settings: Settings) -> bool:
    """Whether a rule on failures or links puts another search in the place of the paper's."""
    return bool(settings.rules.survive or settings.rules.link_limits)


def method_name(method: str, settings: Settings) -> str:
    """What a method is called under some rules."""
    if method in ("three-phase", "k-median") and is_design(settings):
        return "short search"
    return "as given" if method == "given" else method


def cells_text(network: Network, cells: Ints) -> str:
    """Count some cells. If they make up whole masts of several sectors, count those first."""
    return masts_text(len(_one_a_mast(network, cells)), len(cells))


def masts_named(network: Network, cells: Ints) -> str:
    """List the first few of some cells, or of their masts if those are whole."""
    return all_named(network.cells, _one_a_mast(network, cells))


def _one_a_mast(network: Network, cells: Ints) -> Ints:
    """The first cell of each mast, if the cells make up whole masts, and otherwise all of them."""
    masts, first = np.unique(network.masts[cells], return_index=True)
    return cells[np.sort(first)] if np.isin(network.masts, masts).sum() == len(cells) else cells


def masts_text(masts: int, cells: int) -> str:
    """Count masts with their cells, or the cells alone if each stands by itself.

    >>> masts_text(2, 6), masts_text(1, 1)
    ('2 masts (6 cells)', '1 cell')
    """
    count = counted(cells, "cell")
    return f"{counted(masts, 'mast')} ({count})" if masts < cells else count


def load_text(load: float, network: Network) -> str:
    """Write a plan's load or capacity. A share of pair traffic is followed by any amount."""
    demand = network.demand
    if math.isinf(load):
        return "no limit"
    if has_workloads(network):
        return quantity(load, demand.unit)
    return percent(load) + f" ({quantity(load * demand.total, demand.unit)})" * has_amounts(network)


def distance_text(value: float, network: Network) -> str:
    """Write a distance in the network's unit."""
    return "no route" if value == math.inf else quantity(value, network.distance_unit)


def latency_text(ms: float) -> str:
    """Write a latency."""
    return "no route" if ms == math.inf else quantity(ms, "ms")


def route_text(km: float, ms: float) -> str:
    """Write the length and the latency of a link or a route."""
    return f"{quantity(km, 'km')}, {latency_text(ms)}"


def has_amounts(network: Network) -> bool:
    """Whether demand has a scale of its own, or is just shares that add up to 1."""
    return bool(network.demand.unit) or not math.isclose(network.demand.total, 1.0)


def traffic_text(amount: float, network: Network) -> str:
    """Write an amount of traffic in its own unit, or as a share where it has no scale."""
    if network.demand.unit:
        return quantity(amount, network.demand.unit)
    return f"a load of {number(amount)}" if has_amounts(network) else f"{percent(amount)} of demand"


def all_named(places: Places, rows: Iterable[int], most: int = 5) -> str:
    """List the first few of some places."""
    return listing((places.named(row) for row in rows), most)


def worst_period(network: Network, plan: Plan) -> WorstPeriod:
    """Find where pair traffic has most backhaul, in a network with periods."""
    period = int(plan.period_costs.argmax())
    demand = float(base_problem(network).period_totals[period])
    share = plan.worst_cost / demand if demand else 0.0
    return WorstPeriod(network.demand.periods[period].label, share, demand)


def column_kind(name: str, network: Network) -> Literal["share", "amount", "distance", ""]:
    """What a column of any table holds. An amount is in the demand's own unit."""
    if name in _LOADS:
        return "amount" if has_workloads(network) else "share"
    if name in _IN_A_FAILURE:
        return "amount" if has_workloads(network) or has_amounts(network) else "share"
    if name in _SHARES:
        return "share"
    if name in _AMOUNTS or (name == "traffic_amount" and not has_workloads(network)):
        return "amount"
    return "distance" if name == "spread" or "distance" in name else ""


def column_label(name: str, network: Network) -> str:
    """A column's heading."""
    if name in ("load", "utilisation", "workload") and network.demand.periods:
        return f"Mean {name}"
    if name == "peak_traffic" and not network.demand.periods:
        return "Traffic"
    labels = _LABELS | _HANDOVER_LABELS if has_workloads(network) else _LABELS
    plain = name.removesuffix("_id").replace("cost", cost_name(network) or "cost")
    label = labels.get(name) or plain.replace("_", " ").capitalize()
    return as_latency(label, network)


def written(name: str, value: Any, network: Network) -> str:
    """Write a value as its column calls for."""
    if isinstance(value, bool):
        return "yes" if value else ""
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:.2f}"
        if name == "seconds"
        else figure_text(column_kind(name, network), value, network)
    )


def figure_text(kind: str, value: float, network: Network) -> str:
    """Write a "share", a "distance", an "amount" or any other number."""
    if kind == "share":
        return percent(value)
    if kind == "distance":
        return distance_text(value, network)
    if kind == "amount":
        return "no limit" if math.isinf(value) else quantity(value, network.demand.unit)
    return number(value)


def names_first(table: pd.DataFrame) -> pd.DataFrame:
    """Write each place as "name (id)" in its column of ids, and drop the column of names."""
    for ids in table.columns[table.columns.str.endswith("_id")]:
        if (names := ids.removesuffix("id") + "name") in table:
            both = table[names].astype(str) + " (" + table[ids].astype(str) + ")"
            named = both.where(table[names].fillna("") != "", table[ids])
            table = table.assign(**{ids: named}).drop(columns=names)
    return table


def as_text(table: pd.DataFrame, network: Network, prices: PriceList | None = None) -> pd.DataFrame:
    """Write any table for people, with its units in the headings and without empty columns."""
    columns = {}
    for name, column in names_first(for_reading(table, network)).items():
        label = column_label(str(name), network)
        texts = [written(str(name), value, network) for value in column.tolist()]
        if name == "servers" and prices and prices.sizes:
            label = "Sites"
        elif name == "yearly_cost" and prices:
            texts = [text and prices.text(cost) for text, cost in zip(texts, column, strict=True)]
        elif column_kind(str(name), network) == "amount" and (unit := network.demand.unit):
            label, texts = f"{label} ({unit})", [text.removesuffix(f" {unit}") for text in texts]
        if any(texts):
            columns[label] = texts
    return pd.DataFrame(columns)


def for_reading(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Leave out the columns that mean nothing for this kind of traffic, or only repeat another."""
    unwanted: set[str] = set()
    if has_workloads(network):
        unwanted |= _PAIRS_ONLY if has_handovers(network) else _PAIRS_ONLY | _HANDOVERS_ONLY
        unwanted |= {"cross_server"} if "cost" in table else set()
        unwanted |= {"spread"} if "mean_distance" in table else set()
        no_limit = (n for n in table.columns if n.endswith("utilisation") and not table[n].any())
        unwanted.update(no_limit)
    if not network.demand.periods:
        unwanted |= {f"peak_{name}" for name in table.columns} | {"worst_cost"}
    return table.drop(columns=[name for name in table.columns if name in unwanted])
