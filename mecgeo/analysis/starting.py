"""A number of servers and a capacity to start from, for a planner who has named neither.

They come from the data, so that the first plan shows the network and not a limit of ours.
"""

import math
from dataclasses import replace

from mecgeo.analysis.planning import make_plan
from mecgeo.analysis.scales import peak_total, round_up
from mecgeo.model import MecgeoError, Plan, Progress
from mecgeo.network.network import Network
from mecgeo.network.problem import above_installed, most_servers, unit_total
from mecgeo.network.reach import servers_needed
from mecgeo.network.settings import Settings, changed
from mecgeo.solver import PhaseCache
from mecgeo.threads import paused

_FEWEST, _MOST = 2, 30
_FILL = 0.8


def starting_servers(network: Network, settings: Settings) -> int:
    """Return half the square root of the number of masts, from 2 to 30.

    It is more where fixed sites or gaps in the links need that, or workloads at the capacity in
    `settings`, and never more than there is room for.
    """
    rules, masts = settings.rules, int(network.masts.max()) + 1
    usual = min(max(round(math.sqrt(masts) / 2), _FEWEST), _MOST)
    required = len({*rules.fixed_sites, *(site for _, site in rules.pinned)})
    if (pieces := servers_needed(network)) <= _MOST:  # For more, bridging is the likelier wish.
        required = max(required, pieces)
    loaded = 0.0
    if network.demand.workload is not None and (room := settings.capacity * _fill(settings)) > 0:
        loaded = min(peak_total(network) / room + bool(rules.survive), masts)
    return min(max(min(usual, masts), required, math.ceil(loaded)), most_servers(network, settings))


@paused()
def starting_capacity(
    network: Network,
    settings: Settings,
    *,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> float:
    """Return an `ample_capacity` for the k-median plan that these settings give without one."""
    unlimited = changed(
        settings, capacity=math.inf, method="k-median", objective="mean", min_load=0.0
    )
    unlimited = changed(unlimited, survive="", link_limits=False, time_limit=None)
    try:
        plan = make_plan(network, unlimited, progress=progress, cache=cache)
    except MecgeoError:  # Capacity is not the cause, and solving will name what is.
        return _capacity_for(network, settings, peak_total(network) / _fill(settings))
    return ample_capacity(network, settings, plan)


def ample_capacity(network: Network, settings: Settings, plan: Plan) -> float:
    """Return a round capacity that a plan's busiest server fills to 80% at most.

    Under a rule on failures it also has room for all the cells of another. With pair traffic the
    servers can also hold all demand between them, so the cost floor is 0.
    """
    needed = float(plan.period_loads.max()) / _fill(settings)
    if not plan.workloads:
        needed = max(needed, 1 / len(plan.sites))
    elif settings.rules.survive:
        needed *= 2
    return _capacity_for(network, settings, needed)


def with_ample_capacity(network: Network, settings: Settings, plan: Plan) -> Settings:
    """Raise a capacity that nobody chose, if a given plan needs more."""
    return replace(
        settings, capacity=max(settings.capacity, ample_capacity(network, settings, plan))
    )


def _fill(settings: Settings) -> float:
    return min(_FILL, 1 - settings.rules.headroom)


def _capacity_for(network: Network, settings: Settings, load: float) -> float:
    capacity = load * unit_total(settings.capacity_unit, network.demand.load_scale)
    return round_up(above_installed(network, settings, capacity))
