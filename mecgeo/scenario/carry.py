"""Carrying a planner's work over to new files. Cells and sites are matched by id."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from mecgeo.analysis.planning import score
from mecgeo.model import Ints, MecgeoError, listing
from mecgeo.network.network import Network
from mecgeo.network.problem import has_default_capacity, in_unit
from mecgeo.network.settings import Settings, changed, quoted_label
from mecgeo.scenario import NamedPlan
from mecgeo.scenario.new_files import carried_distances, carried_prices
from mecgeo.wording import exact_percent, quantity

_LACKING = "the new files have other cells, or lack a server's site."


def carried_assignment(assignment: Ints | None, before: Network, after: Network) -> Ints | None:
    """Return it in the new network's rows, or None if the cells differ or a server has no site."""
    if assignment is None or before.cells.index_of.keys() != after.cells.index_of.keys():
        return None
    site_now = np.array([after.sites.index_of.get(site, -1) for site in before.sites.ids])
    carried = site_now[assignment[before.cells.rows_of(after.cells.ids)]]
    return carried if carried.min() >= 0 else None


def carried_settings(
    settings: Settings, before: Network, after: Network
) -> tuple[Settings, list[str]]:
    """Keep the settings' meaning when traffic or distances change, and warn of what that takes.

    An amount stays that amount, and a share of all demand becomes that share of all workload.
    """
    old, new = before.demand, after.demand
    warnings: list[str] = []
    if before.distance_unit and after.distance_unit:  # A table with no unit may be in the same.
        settings = carried_distances(settings, before, after, warnings.append)
    if old.workload is not None:
        settings = replace(settings, capacity_unit="demand")
    limits = settings.capacity < np.inf or settings.rules.site_capacities
    if settings.capacity_unit == "demand" and limits and old.unit and new.unit != old.unit:
        warnings.append(
            f"Capacities were given in {old.unit}, but the new files are in "
            f"{new.unit or 'no stated unit'}. The numbers are unchanged: check "
            f"{quoted_label('capacity')}."
        )
    if new.workload is None and old.workload is not None:
        if dropped := [name for name in ("min_load", "headroom") if getattr(settings.rules, name)]:
            names = " and ".join(map(quoted_label, dropped))
            warnings.append(f"Only workloads can have {names}, so that is left out.")
        settings = changed(settings, min_load=0.0, headroom=0.0)
    elif new.workload is not None and settings.capacity_unit == "share":
        share = np.inf if has_default_capacity(settings) else settings.capacity
        settings = in_unit(replace(settings, capacity=share), "demand", new.total, digits=13)
        if share < np.inf:
            warnings.append(
                f"The capacity of {exact_percent(share)} of all demand is now "
                f"{quantity(settings.capacity, new.unit)}, that share of all workload."
            )
    return carried_prices(settings, before, after, warnings.append), warnings


def carried_plans(
    kept: tuple[NamedPlan, ...], baseline: Ints | None, before: Network, after: Network
) -> tuple[tuple[NamedPlan, ...], Ints | None, list[str]]:
    """Return the kept plans, scored again, today's assignment, and warnings of what is left out."""
    today, plans, lost = carried_assignment(baseline, before, after), [], defaultdict(list)
    for named in kept:
        try:
            if (assignment := carried_assignment(named.plan.assignment, before, after)) is None:
                raise MecgeoError(_LACKING)
            settings = carried_settings(named.settings, before, after)[0]
            plan = replace(score(after, settings, assignment), method=named.plan.method)
            plans.append(NamedPlan(named.name, settings, plan))
        except MecgeoError as error:
            lost[str(error)].append(repr(named.name))
    warnings = [
        f"The kept plan {names[0]} is left out: {reason}"
        if len(names) == 1
        else f"The kept plans {listing(names, most=30)} are left out: {reason}"
        for reason, names in lost.items()
    ]
    if baseline is not None and today is None:
        warnings.insert(0, f"Today's assignment is left out: {_LACKING}")
    return tuple(plans), today, warnings
