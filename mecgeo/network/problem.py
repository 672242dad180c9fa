"""From a network and a planner's settings to the solver's Problem."""

from threading import Lock
from weakref import WeakKeyDictionary

import numpy as np

from mecgeo.model import Floats, MecgeoError, Problem, listing
from mecgeo.model.errors import ImpossibleRulesError
from mecgeo.model.numbers import amount
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings

_BASES: WeakKeyDictionary[Network, dict[bool, Problem]] = WeakKeyDictionary()
_LOCK = Lock()


def build_problem(network: Network, settings: Settings) -> Problem:
    """Return the Problem for these settings. All of one network's problems share its matrices."""
    rules, sites = settings.rules, network.sites
    return base_problem(network, contiguous=bool(rules.contiguous)).replace(
        servers=settings.servers,
        capacity=capacity_shares(network, settings),
        fixed_sites=sites.rows_of(rules.fixed_sites, "candidate site").tolist(),
        forbidden_sites=sites.rows_of(rules.forbidden_sites, "candidate site").tolist(),
        pinned=_pins(network, rules.pinned),
        max_distance=rules.max_distance,
    )


def base_problem(network: Network, *, contiguous: bool = False) -> Problem:
    """Return the network's scaled demand and distances, as a Problem with one server."""
    with _LOCK:
        known = _BASES.setdefault(network, {})
    if contiguous in known:
        return known[contiguous]
    if contiguous:
        return known.setdefault(True, base_problem(network).replace(contiguous=network.adjacency))
    return known.setdefault(False, _unruled(network))


def capacity_shares(network: Network, settings: Settings) -> Floats:
    """Return each candidate's capacity as a share of all demand."""
    if settings.capacity_unit not in ("share", "demand"):
        raise MecgeoError(
            f"capacity_unit must be 'share' or 'demand', not {settings.capacity_unit!r}."
        )
    capacities = np.full(len(network.sites), amount("capacity", settings.capacity, infinite=True))
    own = dict(settings.rules.site_capacities)
    capacities[network.sites.rows_of(own, "candidate site")] = [
        amount(f"The capacity of site {site}", value, zero=True, infinite=True)
        for site, value in own.items()
    ]
    return capacities / network.demand.total if settings.capacity_unit == "demand" else capacities


def _unruled(network: Network) -> Problem:
    periods = network.demand.periods
    cells, sites = network.cells.ids, network.sites.ids
    if not periods:
        return Problem(
            network.demand.matrix, network.distance, 1, cell_names=cells, site_names=sites
        )
    return Problem.from_periods(
        [period.matrix for period in periods],
        network.distance,
        1,
        period_weights=[period.weight for period in periods],
        cell_names=cells,
        site_names=sites,
    )


def _pins(network: Network, pinned: tuple[tuple[str, str], ...]) -> dict[int, int]:
    cells = network.cells.rows_of(cell for cell, _ in pinned).tolist()
    sites = network.sites.rows_of((site for _, site in pinned), "candidate site").tolist()
    pins = dict(zip(cells, sites, strict=True))
    if torn := {cell for cell, site in zip(cells, sites, strict=True) if pins[cell] != site}:
        raise ImpossibleRulesError(
            "Some cells are pinned to more than one site: "
            f"{listing(network.cells.ids[cell] for cell in sorted(torn))}. Keep one pin for each."
        )
    return pins
