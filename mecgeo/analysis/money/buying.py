"""What money buys: the plans that more money makes more compact, and the best in a budget."""

from dataclasses import replace
from typing import NamedTuple

from mecgeo.analysis.planning import yearly_prices
from mecgeo.model import Bill, Plan, Progress
from mecgeo.network.network import Network
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import naming_gaps
from mecgeo.network.settings import Settings
from mecgeo.solver import price_curve, within_budget


class Offer(NamedTuple):
    """A plan with its yearly cost, and settings that ask for the cheapest one as compact."""

    settings: Settings
    plan: Plan
    total: float


def for_cheapest(settings: Settings) -> Settings:
    """Return settings that ask for the cheapest plan of all."""
    return replace(settings, servers="cheapest", max_spread=None)


def offers(network: Network, settings: Settings, progress: Progress | None = None) -> list[Offer]:
    """Return the plans that no other beats on both cost and distance, the cheapest first."""
    settings = for_cheapest(settings)
    asked = build_problem(network, settings), yearly_prices(settings)
    with naming_gaps(network):
        first, *others = price_curve(*asked, settings.seed, settings.effort, progress=progress)
    return [Offer(settings, first.plan, first.total), *(_offer(settings, each) for each in others)]


def best_within(
    network: Network, settings: Settings, budget: float, progress: Progress | None = None
) -> Offer:
    """Return the most compact plan found whose yearly cost is at most `budget`."""
    settings = for_cheapest(settings)
    asked = build_problem(network, settings), yearly_prices(settings), budget
    with naming_gaps(network):
        found = within_budget(*asked, settings.seed, settings.effort, progress=progress)
    return _offer(settings, found)


def _offer(settings: Settings, found: Bill) -> Offer:
    return Offer(replace(settings, max_spread=found.plan.spread), found.plan, found.total)
