"""The few figures that describe a plan first, on the command line, in the report and on screen."""

from typing import NamedTuple

import numpy as np

from mecgeo.analysis import words
from mecgeo.analysis.plans.service import has_share, limit_text
from mecgeo.analysis.tables import distances
from mecgeo.analysis.words import server_word
from mecgeo.model import Plan, counted
from mecgeo.model.coverage import share_text
from mecgeo.model.plan import utilisation
from mecgeo.network.candidates import proof_covers
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.wording import percent


class Headline(NamedTuple):
    """One figure, as plain text that may hold users' names."""

    key: str
    label: str
    text: str
    help: str


def headlines(network: Network, plan: Plan, settings: Settings | None = None) -> list[Headline]:
    """Return the headlines. Pair traffic starts with backhaul, and workloads with the servers."""
    reach = distances(network, plan.assignment)
    furthest = int(reach.argmax())
    demand = "modelled " * network.demand.modelled + ("workload" if plan.workloads else "demand")
    mean = Headline(
        "mean_distance",
        words.column_label("mean_distance", network),
        words.distance_text(plan.mean_distance, network),
        f"From a cell to its server, weighted by {demand}.",
    )
    longest = Headline(
        "max_distance",
        words.column_label("max_distance", network),
        words.distance_text(reach[furthest], network),
        f"From cell {network.cells.named(furthest)} to site "
        f"{network.sites.named(plan.assignment[furthest])}.",
    )
    level = []
    if has_share(plan, settings):
        about = f"The share of the mean {demand} in cells that are within their limit."
        within = f"Within {limit_text(network, settings, plan)}"
        level = [Headline("coverage", within, share_text(plan.coverage or 0), about)]
    if not plan.workloads:
        about = (
            f"The share of {demand} that goes to the data centre, because its two ends have "
            "different servers or because a server is full."
        )
        backhaul = Headline("cost", "Backhaul", percent(plan.cost), about)
        return [backhaul, *level, mean, longest, _busiest(network, plan)]
    about = "Each holds one or more servers." if server_word(settings) == "site" else ""
    about = server_count_text(network, plan, settings) or about or "Each takes a site of its own."
    servers = Headline(
        "servers", f"{server_word(settings).title()}s", f"{len(plan.sites):,}", about
    )
    found = [servers, *level, _busiest(network, plan), mean, longest]
    if words.has_handovers(network):
        about = "The share of handovers between cells that have different servers."
        found.append(Headline("cost", "Crossing handovers", percent(plan.cost), about))
    return found


def server_count_text(network: Network, plan: Plan, settings: Settings | None = None) -> str:
    """Say what is proven of the number of servers; nothing unless the fewest were asked for."""
    if plan.server_bound is None:
        return ""
    proof = proof_text(len(plan.sites), plan.server_bound, server_word(settings))
    return f"{proof} {proof_covers(network)}"


def proof_text(count: int, bound: int, word: str = "server") -> str:
    """Set the fewest servers found against the proven lower bound."""
    if bound >= count:
        return f"The fewest that keep the rules is {counted(count, word)}: that is proven least."
    return (
        f"The fewest found is {counted(count, word)}. Fewer may do, but it is proven that at "
        f"least {bound:,} {'is' if bound == 1 else 'are'} needed."
    )


def _busiest(network: Network, plan: Plan) -> Headline:
    """Without any capacity there is no utilisation, and the highest load stands in for it."""
    limited = bool(np.isfinite(plan.capacities).any())
    values = utilisation(plan.period_loads, plan.capacities) if limited else plan.period_loads
    period, server = np.unravel_index(values.argmax(), values.shape)
    load = words.load_text(plan.period_loads[period, server], network)
    about = f"Site {network.sites.named(plan.sites[server])} has a load of {load}"
    if network.demand.periods:
        about += f" in the period {network.demand.periods[period].label}"
    if not limited:
        return Headline("peak_utilisation", "Peak load", load, f"{about}. Capacity has no limit.")
    about += f", against a capacity of {words.load_text(plan.capacities[server], network)}."
    peak = float(values.max())
    if peak > 1 and not plan.workloads:
        about += " What is above capacity goes to the data centre."
    text = percent(peak) if np.isfinite(peak) else "∞"
    return Headline("peak_utilisation", "Peak utilisation", text, about)
