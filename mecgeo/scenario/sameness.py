"""Whether two readings of a network differ in anything that an answer depends on."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import shapely
from scipy import sparse

from mecgeo.model import Plan
from mecgeo.network.network import Network


def same_inputs(first: Network, second: Network) -> bool:
    """Whether only their names, notes and the planner's own columns differ."""
    return first is second or (_same_places(first, second) and _same_routes(first, second))


def same_problem(first: Network, second: Network) -> bool:
    """Whether a plan of one is a plan of the other. A delay changes nothing in a plan by km."""
    return first is second or (
        _same_places(first, second)
        and (_same_routes(first, second) or _equal(first.distance, second.distance))
    )


def same_plan(first: Plan, second: Plan) -> bool:
    """Whether every cell has the same server and the same backup."""
    return _equal((first.assignment, first.backup), (second.assignment, second.backup))


def _same_places(first: Network, second: Network) -> bool:
    def parts(network: Network) -> tuple[Any, ...]:
        cells, sites, demand = network.cells, network.sites, network.demand
        traffic = demand.unit, demand.modelled, demand.workload, demand.matrix, demand.periods
        places = cells.lonlat, sites.lonlat, network.shapes
        return network.distance_unit, network.own_limits, network.installed, *traffic, *places

    same_ids = (first.cells.ids, first.sites.ids) == (second.cells.ids, second.sites.ids)
    return same_ids and _equal(parts(first), parts(second))


def _same_routes(first: Network, second: Network) -> bool:
    return _equal((first.links, first.distance_table), (second.links, second.distance_table))


def _equal(one: Any, other: Any) -> bool:
    if one is other:
        return True
    if is_dataclass(one) and is_dataclass(other):
        return all(_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(one))
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    if np.shape(one) != np.shape(other):
        return False
    if sparse.issparse(one):
        return not (one != other).nnz
    if isinstance(one, np.ndarray) and one.dtype == object:
        return bool(shapely.equals_exact(one, other).all())
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return bool(one == other)
