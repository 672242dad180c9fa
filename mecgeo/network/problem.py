"""From a network and a planner's settings to the solver's Problem."""

from collections.abc import Iterable
from threading import Lock
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mecgeo.model import Floats, Ints, MecgeoError, Problem, listing
from mecgeo.model.errors import ImpossibleRulesError
from mecgeo.model.numbers import amount
from mecgeo.network.candidates import proof_scope
from mecgeo.network.network import Network
from mecgeo.network.settings import (
    CHOSEN_COUNTS,
    Declaration,
    Settings,
    changed,
    declarations,
    declared_values,
)
from mecgeo.wording import quantity

_BASES: WeakKeyDictionary[Network, dict[bool, Problem]] = WeakKeyDictionary()
_LOCK = Lock()


def build_problem(network: Network, settings: Settings) -> Problem:
    """Return the Problem for these settings. All of one network's problems share its matrices.

    Its indices follow `network.cells.ids` and `network.sites.ids`, and for pair traffic its
    capacities are shares. Where the solver is to choose the number of servers, it has one.

    Raises:
        MecgeoError: For a bad setting, an unknown id, or more servers than cells or sites.
    """
    rules = {
        rule.name: _for_solver(network, settings, rule)
        for rule in declarations(settings.rules)
        if rule.name not in ("site_capacities", "contiguous", "split_masts")
    }
    capacity = capacity_shares(network, settings)
    check_installed(network, capacity * network.demand.load_scale)
    if network.limit_column is not None:
        general = rules["max_distance"]
        rules["least_distance"] = general == "least"
        general = np.inf if general in (None, "least") else general
        general = amount("max_distance", general, zero=True, infinite=True)
        rules["max_distance"] = np.minimum(network.own_limits, general)
    return base_problem(network, contiguous=bool(settings.rules.contiguous)).replace(
        servers=1 if settings.servers in CHOSEN_COUNTS else settings.servers,
        capacity=capacity,
        installed=network.installed,
        masts=_masts(network, settings),
        **rules,
    )


def base_problem(network: Network, *, contiguous: bool = False) -> Problem:
    """Return the network's scaled demand and distances, as a Problem with one server."""
    with _LOCK:
        known = _BASES.setdefault(network, {})
    if contiguous in known:
        return known[contiguous]
    if contiguous:
        return known.setdefault(True, base_problem(network).replace(contiguous=network.adjacency))
    routed = network.transport if network.distance_table is None else None
    graph = None if routed is None else routed.graph
    wording = {"scope": proof_scope(network), "distance_name": network.distance_name}
    return known.setdefault(False, _unruled(network).derived(graph=graph, **wording))


def capacity_shares(network: Network, settings: Settings) -> Floats:
    """Return each candidate's capacity as the Problem takes it."""
    capacities = np.full(len(network.sites), amount("capacity", settings.capacity, infinite=True))
    own = dict(settings.rules.site_capacities)
    capacities[network.sites.rows_of(own, "candidate site")] = [
        amount(f"The capacity of site {site}", value, zero=True, infinite=True)
        for site, value in own.items()
    ]
    return capacities / unit_total(settings.capacity_unit, network.demand.load_scale)


def check_installed(network: Network, capacities: Floats) -> None:
    """Refuse hardware above a site's capacity, which is given in the demand's own unit."""
    over, found = network.installed > capacities * (1 + 1e-9), network.installed_column
    if found is None or not over.any():
        return
    site = int(over.argmax())
    own = [network.sites.index_of.get(name) == site for name in found.ids]
    row = found.rows[np.argmax(found.values * own)]
    has, most = (quantity(each[site], found.unit) for each in (network.installed, capacities))
    others = f" (and {over.sum() - 1:,} more like it)" if over.sum() > 1 else ""
    raise MecgeoError(
        f'{found.file}, row {row}: "{found.column}" gives site {network.sites.named(site)} {has}, '
        f"which is more than its capacity of {most}{others}. Installed hardware counts within the "
        f"capacity, so raise that to at least {has}, or correct the amount."
    )


def above_installed(network: Network, settings: Settings, capacity: float) -> float:
    """Raise a capacity that nobody chose to the most hardware at a site without its own."""
    own, sites = dict(settings.rules.site_capacities), network.sites.index_of
    hardware = np.delete(network.installed, [sites[each] for each in own if each in sites])
    total = network.demand.load_scale
    most = hardware.max(initial=0) * unit_total(settings.capacity_unit, total) / total
    return capacity if capacity >= most else float(most)


def unit_total(unit: str, total: float) -> float:
    """Return all demand in a unit of capacity, given its total in its own."""
    if unit not in ("share", "demand"):
        raise MecgeoError(f"capacity_unit (--capacity-unit) must be share or demand, not {unit!r}.")
    return total if unit == "demand" else 1.0


def in_unit(settings: Settings, unit: str, total: float, *, digits: int = 17) -> Settings:
    """Give the same capacities in another unit, where `total` is all demand.

    Fewer `digits` drop the rounding error, so that 5% comes back as 5%. A study is resumed only
    on the same values to the last bit, so by default none is dropped.
    """
    factor = unit_total(unit, total) / unit_total(settings.capacity_unit, total)

    def converted(each: Declaration, entry: Any) -> Any:
        parts = [
            float(f"{part * factor:.{digits}g}") if role == "capacity" else part
            for role, part in each.parts(entry)
        ]
        return tuple(parts) if len(parts) > 1 else parts[0]

    values = {
        each.name: tuple(converted(each, entry) for entry in value)
        if each.is_list
        else converted(each, value)
        for each, value in declared_values(settings)
        if "capacity" in each.holds and value is not None
    }
    return changed(settings, capacity_unit=unit, **values)


def capacity_matters(network: Network, settings: Settings) -> bool:
    """Whether any site that may have a server lacks a capacity of its own."""
    rules = settings.rules
    return _sites_besides(network, [*dict(rules.site_capacities), *rules.forbidden_sites]) > 0


def most_servers(network: Network, settings: Settings) -> int:
    """Return how many servers there is room for: each needs a mast or cell, and a site."""
    masts = _masts(network, settings)
    served = len(network.cells) if masts is None else int(masts.max()) + 1
    return max(1, min(served, _sites_besides(network, settings.rules.forbidden_sites)))


def _sites_besides(network: Network, ids: Iterable[str]) -> int:
    """Count the sites that these ids do not name. A mast's site has several."""
    rows = network.sites.index_of
    return len(network.sites) - len({rows[str(each)] for each in ids if str(each) in rows})


def _masts(network: Network, settings: Settings) -> Ints | None:
    """The cells' masts, if they must stay whole."""
    split = settings.rules.split_masts
    whole = network.demand.workload is not None if split is None else not split
    return network.masts if whole else None


def _for_solver(network: Network, settings: Settings, rule: Declaration) -> Any:
    """A rule as the Problem's argument of the same name: rows for ids, and shares for amounts."""
    value = getattr(settings.rules, rule.name)
    if rule.holds == ("site",):
        return network.sites.rows_of(value, "candidate site").tolist()
    if rule.holds == ("cell", "site"):
        return _pins(network, value)
    if rule.holds == ("capacity",) and value is not None:
        return value / unit_total(settings.capacity_unit, network.demand.load_scale)
    return value


def _unruled(network: Network) -> Problem:
    demand, periods = network.demand, network.demand.periods
    weights = [period.weight for period in periods] or None
    wording: dict[str, Any] = {
        "cell_names": [network.cells.named(row) for row in range(len(network.cells))],
        "site_names": [network.sites.named(row) for row in range(len(network.sites))],
        "distance_unit": network.distance_unit,
    }
    if demand.workload is not None:
        return Problem.from_workload(
            demand.workload,
            network.distance,
            1,
            handovers=demand.matrix,
            period_weights=weights,
            period_names=[period.label for period in periods] or None,
            unit=demand.unit,
            **wording,
        )
    if not periods:
        return Problem(demand.matrix, network.distance, 1, **wording)
    matrices = [period.matrix for period in periods]
    return Problem.from_periods(matrices, network.distance, 1, period_weights=weights, **wording)


def _pins(network: Network, pinned: tuple[tuple[str, str], ...]) -> dict[int, int]:
    cells = network.cells.rows_of(cell for cell, _ in pinned).tolist()
    sites = network.sites.rows_of((site for _, site in pinned), "candidate site").tolist()
    pins = dict(zip(cells, sites, strict=True))
    if torn := {cell for cell, site in zip(cells, sites, strict=True) if pins[cell] != site}:
        raise ImpossibleRulesError(
            "Some cells are pinned to more than one site: "
            f"{listing(map(network.cells.named, sorted(torn)))}. Keep one pin for each."
        )
    return pins
