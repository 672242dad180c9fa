"""A plan's service level in words: the traffic within the limit, and what is proven of it."""

import math

from mecgeo.analysis import words
from mecgeo.model import Plan, counted
from mecgeo.model.coverage import share_text
from mecgeo.network.candidates import proof_covers
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings


def limit_text(network: Network, settings: Settings | None, plan: Plan | None = None) -> str:
    """The limit that a share is counted within, to follow "within"."""
    limit = settings.rules.max_distance if settings else None
    limit = limit if plan is None or plan.distance_reached is None else plan.distance_reached
    if network.limit_column or isinstance(limit, str | None) or math.isinf(limit):
        return "the limit"
    return words.distance_text(limit, network)


def has_share(plan: Plan, settings: Settings | None) -> bool:
    """Whether the plan's coverage is worth stating. Under the least distance alone, it is all."""
    if settings is not None:
        return plan.coverage is not None and settings.rules.coverage is not None
    return plan.covered is not None and (plan.distance_reached is None or not plan.covered.all())


def level_text(network: Network, settings: Settings, plan: Plan) -> str:
    """Say what the plan reaches, and how far from the best that is. Empty without a level."""
    if plan.covered is None or plan.coverage is None:
        return ""
    parts, name = [], network.distance_name
    if has_share(plan, settings):
        traffic = "modelled " * network.demand.modelled + "traffic"
        safe = ", with a backup in reach" * bool(settings.rules.survive)
        outside = int((~plan.covered).sum())
        parts.append(
            f"{share_text(plan.coverage)} of the {traffic} is within "
            f"{limit_text(network, settings, plan)}{safe}."
            + f" {counted(outside, 'cell')} {'is' if outside == 1 else 'are'} outside."
            * bool(outside)
        )
    elif plan.distance_reached is not None:
        parts.append(
            f"The longest {name} is {words.distance_text(plan.distance_reached, network)}."
        )
    if (most := plan.coverage_bound) is not None:
        parts.append(
            "It is proven that no plan covers more."
            if most <= plan.coverage + 1e-9
            else f"More may be possible, but no plan covers over {share_text(most, math.ceil)}."
        )
    elif (least := plan.distance_bound) is not None:
        parts.append(
            f"It is proven that no shorter {name} will do."
            if least >= (plan.distance_reached or 0)
            else f"A shorter {name} may do, but none under {_rounded_down(least, network)}."
        )
    else:
        return " ".join(parts)
    chosen = isinstance(settings.servers, str)
    servers = "" if chosen else f" with {counted(len(plan.sites), words.server_word(settings))}"
    return " ".join([*parts, proof_covers(network, servers)])


def _rounded_down(distance: float, network: Network) -> str:
    step = min(1.0, 10.0 ** (math.floor(math.log10(distance)) - 2)) if distance > 0 else 1.0
    return words.distance_text(math.floor(distance / step) * step, network)
