"""What a plan's figures mean, in a planner's words. The texts are plain and may hold users' ids.

Advice quotes a control by its label in `network/settings.py`.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from mecgeo.analysis import words
from mecgeo.analysis.money.bills import statement
from mecgeo.analysis.planning import broken_rules, problem_for
from mecgeo.analysis.plans.headlines import server_count_text
from mecgeo.analysis.plans.resilience import verdict
from mecgeo.analysis.plans.service import level_text
from mecgeo.analysis.result import STOPPED
from mecgeo.analysis.routes.latency import latency, no_route_text
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.tables import distances, server_of
from mecgeo.model import MecgeoError, Plan, Problem, counted, listing, pieces
from mecgeo.model.plan import utilisation
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings, quoted_label
from mecgeo.wording import exact_percent, number, percent

_AT_FLOOR = 0.005
_NOTABLE = 0.01
_IDLE = 0.1
_FULL = 0.95
_TIGHT = 0.9
"""With the operator example's servers 92% or 97% full, `refined` crossed a third fewer handovers.

At 70% and 85% it crossed about a tenth fewer.
"""


class Finding(NamedTuple):
    """One thing worth saying about a plan."""

    kind: str
    level: Literal["warning", "info"]
    text: str


def findings(network: Network, settings: Settings, plan: Plan) -> list[Finding]:
    """Return what stands out in a plan, warnings first."""
    problem = problem_for(network, settings, plan.assignment)
    sized = bool(settings.prices and settings.prices.sizes)  # which say what servers can carry
    fewest, said = server_count_text(network, plan, settings), verdict(network, settings, plan)
    found = [
        *[Finding("stopped", "warning", STOPPED)] * plan.stopped,
        *(
            Finding("rules", "warning", f"This plan breaks a rule. {text}")
            for text in broken_rules(network, settings, plan)
        ),
        *([Finding("survival", "info" if said.survives else "warning", said.text)] if said else []),
        *(
            [Finding("level", "info", text)]
            if (text := level_text(network, settings, plan))
            else []
        ),
        *([Finding("fewest", "info", fewest)] if fewest else []),
        *([_yearly_cost(network, settings, plan)] if settings.prices else []),
        *(_room(network, problem, plan) if plan.workloads else _backhaul(network, settings, plan)),
        *_tight(settings, problem, plan),
        *_links(network, plan),
        *_bypassed(network, problem, plan),
        *_idle(network, problem, plan, sized=sized),
        *_peak(network, plan),
        *_split_masts(network, problem, plan),
        *_pieces(network, settings, plan),
    ]
    if sized:
        found = [finding for finding in found if finding.kind != "unlimited"]
    return sorted(found, key=lambda finding: finding.level != "warning")


def _yearly_cost(network: Network, settings: Settings, plan: Plan) -> Finding:
    try:
        return Finding("bill", "info", statement(network, settings, plan).sentence)
    except MecgeoError as error:
        return Finding("bill", "warning", f"This plan has no bill. {error}")


def _backhaul(network: Network, settings: Settings, plan: Plan) -> Iterator[Finding]:
    """More servers also cut more traffic, so only Sizing can tell whether they help."""
    over = plan.sites[plan.period_overloads.any(axis=0)]
    capacity = quoted_label("site_capacities" if _all_own(network, settings, plan) else "capacity")
    advice = (
        f"Raise {capacity}. More servers add room but also cut more traffic: Sizing shows "
        "whether they help."
    )
    if plan.cost_floor > _AT_FLOOR and plan.cost - plan.cost_floor <= _AT_FLOOR:
        yield Finding(
            "bottleneck",
            "warning",
            f"Capacity is the bottleneck: the servers are full, and no plan with these can bring "
            f"backhaul below {percent(plan.cost_floor)}. {advice}",
        )
    elif plan.cost_floor > _AT_FLOOR and plan.cost_floor >= 0.75 * plan.cost:
        yield Finding(
            "bottleneck",
            "info",
            f"Capacity is the main bottleneck: even full servers would leave "
            f"{percent(plan.cost_floor)} backhaul, against {percent(plan.cost)} in this plan. "
            f"{advice}",
        )
    elif plan.overload >= _NOTABLE:
        limited = np.isfinite(plan.spread_limit) and settings.max_spread is None
        yield Finding(
            "overload",
            "info",
            f"Overload sends {percent(plan.overload)} of all traffic to the data centre, from "
            f"{counted(len(over), 'site')}{' at their peak' * bool(network.demand.periods)}: "
            f"{words.all_named(network.sites, over)}. Raising {capacity} would lower backhaul"
            + (f", and so might more {quoted_label('epsilon')}." if limited else "."),
        )


def _all_own(network: Network, settings: Settings, plan: Plan) -> bool:
    return set(network.sites.ids_at(plan.sites)) <= dict(settings.rules.site_capacities).keys()


def _room(network: Network, problem: Problem, plan: Plan) -> Iterator[Finding]:
    peaks = plan.period_loads.max(axis=0)
    if np.isinf(plan.capacities).all():
        yield Finding(
            "unlimited",
            "info",
            f"Capacity has no limit, and the busiest site carries "
            f"{words.load_text(peaks.max(), network)}. Set {quoted_label('capacity')} to what "
            "yours can carry.",
        )
    used = utilisation(peaks, plan.capacities)
    if not problem.headroom and used.max() <= 1 + 1e-9 and (full := used > _FULL).any():
        yield Finding(
            "full",
            "info",
            f"{full.sum():,} of {counted(len(full), 'site')} {_is(full.sum())} over "
            f"{exact_percent(_FULL)} full{' at peak' * bool(network.demand.periods)}: "
            f"{words.all_named(network.sites, plan.sites[full])}. {quoted_label('headroom')} "
            "keeps room for growth.",
        )


def _tight(settings: Settings, problem: Problem, plan: Plan) -> Iterator[Finding]:
    """Full servers leave the paper's method next to no cell that it can move."""
    room = plan.capacities.sum() * (1 - problem.headroom)
    is_tight = plan.workloads and plan.period_loads.sum(axis=1).max() >= _TIGHT * room
    if is_tight and plan.cost > 0 and words.method_name(plan.method, settings) == "three-phase":
        yield Finding(
            "method",
            "info",
            "With capacity this tight, the refined method often has a third fewer crossing "
            f"handovers than three-phase. Set {quoted_label('method')} to refined.",
        )


def _links(network: Network, plan: Plan) -> Iterator[Finding]:
    if network.links is None:
        return
    if text := no_route_text(latency(network, plan)):
        yield Finding("no route", "warning", text)
    if text := link_loads(network, plan).warning:
        yield Finding("links", "warning", text)
    unscaled = not words.has_amounts(network) or (network.demand.modelled and not plan.workloads)
    if np.isfinite(network.links.capacity).any() and unscaled and not network.demand.unit:
        yield Finding(
            "link unit",
            "warning",
            f"Demand has no unit and adds up to {number(network.demand.total)}, so the links' "
            "capacities may mean little against it. Give traffic in their unit to see which links "
            "are too small.",
        )


def _bypassed(network: Network, problem: Problem, plan: Plan) -> Iterator[Finding]:
    """Fixed sites that serve next to nothing, though a new server stands beside them.

    That is nearer than it is, on average, to its own cells.
    """
    fixed = np.isin(plan.sites, problem.fixed_sites)
    server, peaks = server_of(plan), plan.period_loads.max(axis=0)
    new = np.flatnonzero(~np.isin(plan.sites, problem.required_sites))
    slight = (peaks < _IDLE * peaks.mean()) | (
        np.bincount(server) < _IDLE * len(server) / len(peaks)
    )
    if not len(new) or not (fixed & slight).any():
        return
    reach = distances(network, plan.assignment)
    for site in plan.sites[fixed & slight].tolist():
        # The distances are from cells, so the cell nearest the site stands in for it.
        from_there = network.distance[network.distance[:, site].argmin(), plan.sites]
        other = new[from_there[new].argmin()]
        if from_there[other] < reach[server == other].mean() < np.inf:
            yield Finding(
                "bypassed",
                "warning",
                f"The fixed site {network.sites.named(site)} serves next to nothing "
                f"({counted(int((plan.assignment == site).sum()), 'cell')}), while a new server "
                f"stands beside it at {network.sites.named(plan.sites[other])}, about "
                f"{words.distance_text(from_there[other], network)} away. Try one fewer in "
                f"{quoted_label('servers')}, or add the new site to "
                f"{quoted_label('forbidden_sites')}.",
            )


def _idle(network: Network, problem: Problem, plan: Plan, *, sized: bool) -> Iterator[Finding]:
    """Idle servers use little of their capacity. Spare ones also carry far less than the rest.

    Hardware that is `sized` to each load leaves a site's capacity unbought, and so not idle.
    """
    peaks = plan.period_loads.max(axis=0) if plan.failure_loads is None else plan.failure_loads
    slight = peaks < _IDLE * peaks.mean()
    limited = np.isfinite(plan.capacities) & (not sized)
    idle = np.where(limited, utilisation(peaks, plan.capacities) < _IDLE, slight)
    if not idle.any():
        return
    # Under a distance limit, even an idle server may be the only one in reach.
    in_reach = problem.max_distance is None and not (problem.no_route or problem.survive)
    chosen = plan.server_bound is not None or plan.price_bound is not None
    optional = ~np.isin(plan.sites, problem.required_sites) & (not chosen)
    spare = idle & slight & optional & in_reach & (not plan.workloads)
    advice = " Smaller servers would do there." if limited[idle].all() else ""
    if optional[idle].any():
        advice += " Sizing shows whether fewer would do."
    elif problem.max_distance is not None and not problem.survive:
        advice += f" A higher {words.limit_name(network).lower()} might save some of them."
    yield Finding(
        "idle",
        "info",
        f"{idle.sum():,} of {counted(len(idle), 'site')} {'sits' if idle.sum() == 1 else 'sit'} "
        f"nearly idle, below {exact_percent(_IDLE)} of "
        f"{'capacity' if limited[idle].all() else 'the mean load'}: "
        f"{words.all_named(network.sites, plan.sites[idle])}.{'' if spare.any() else advice}",
    )
    if spare.any():
        yield Finding(
            "fewer",
            "info",
            f"Fewer servers would do: with {(~spare).sum():,} instead of {len(spare):,}, backhaul "
            f"need not rise by more than {100 * plan.loads[spare].sum() + 0.05:.1f} points, if "
            f"distances may grow. Sizing tries each number, within {quoted_label('epsilon')}.",
        )


def _peak(network: Network, plan: Plan) -> Iterator[Finding]:
    if plan.worst_cost - plan.cost >= _NOTABLE:
        worst = words.worst_period(network, plan)
        yield Finding(
            "peak",
            "info",
            f"Backhaul peaks in the period {worst.label}, when demand is {worst.demand:.2g} times "
            f"its mean: {percent(worst.backhaul)} of it then goes to the data centre, against "
            f"{percent(plan.cost)} over all periods.",
        )


def _split_masts(network: Network, problem: Problem, plan: Plan) -> Iterator[Finding]:
    """Where masts must stay whole, a split one is already reported as a broken rule."""
    first = np.unique(network.masts, return_index=True)[1][network.masts]
    split = np.unique(first[plan.assignment != plan.assignment[first]])
    if len(split) and problem.masts is None:
        yield Finding(
            "masts",
            "warning" if not plan.workloads else "info",
            f"{counted(len(split), 'mast')} {_is(len(split))} split between sites, at "
            f"{words.all_named(network.cells, split)}. Turn off {quoted_label('split_masts')} to "
            "keep each mast's sectors together.",
        )


def _pieces(network: Network, settings: Settings, plan: Plan) -> Iterator[Finding]:
    counts = pieces(network.adjacency, plan.assignment)
    split = np.argsort(-counts, kind="stable")[: (counts > 1).sum()]
    if len(split):
        parts = listing(
            f"{network.sites.named(plan.sites[each])} has {counts[each]:,}" for each in split
        )
        advice = (
            "Each island may hold a piece of its own."
            if settings.rules.contiguous
            else f"{quoted_label('contiguous')} would join them."
        )
        yield Finding(
            "pieces",
            "info",
            f"{len(split):,} of {counted(len(counts), 'region')} {_is(len(split))} in several "
            f"pieces: {parts}. {advice}",
        )


def _is(count: int) -> str:
    return "is" if count == 1 else "are"
