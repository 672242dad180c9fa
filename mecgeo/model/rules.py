"""The rules of a Problem, each declared once.

`Problem.replace`, the solver's cache keys and its advice all follow from the table at the end.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from mecgeo.model import matrices
from mecgeo.model.errors import MecgeoError, counted
from mecgeo.model.numbers import amount, float_array, frozen, whole_number
from mecgeo.model.types import Floats, Ints

SURVIVABLE = ("server", "site", "link")


class Rule(NamedTuple):
    """One argument of `Problem` that a plan must keep to."""

    checked: Callable[[Any, Any], Any]
    """Given the problem and a caller's value, returns the value to keep, or says what is wrong."""
    title: str = ""
    remedy: str = ""
    """What to advise when no plan is found. Empty for a rule that cannot be dropped."""
    kept_at_random: bool = True
    """Whether the methods that start from a random plan can keep it."""
    is_set: Callable[[Any], bool] = bool


def in_force(problem: Any) -> list[Rule]:
    """The rules that a problem sets and that a planner could relax."""
    unlimited = np.isinf(problem.capacity).all()
    capacity = _WORKLOAD_CAPACITY._replace(remedy="") if unlimited else _WORKLOAD_CAPACITY
    return [
        *([capacity] if problem.workload is not None else []),
        *([_ROUTES] if problem.no_route else []),
        *(
            rule
            for name, rule in RULES.items()
            if rule.remedy and rule.is_set(getattr(problem, name))
        ),
    ]


def _servers(problem: Any, value: Any) -> int:
    servers = whole_number("servers", value, 1)
    for count, what in ((problem.candidates, "candidate sites"), (problem.cells, "cells")):
        if servers > count:
            raise MecgeoError(
                f"{servers:,} servers need at least as many {what}, but there are {count:,}. "
                f"Ask for {counted(count, 'server')} or fewer."
            )
    return servers


def _capacity(problem: Any, value: Any) -> Floats:
    each = _one_each("capacity", value, problem.candidates)
    if np.ndim(value) == 0:
        amount("capacity", float(each[0]), infinite=True)
    for site in np.flatnonzero(~(each >= 0)):
        amount(f"capacity[{site}]", float(each[site]), zero=True, infinite=True)
    return frozen(each)


def _sites(name: str, problem: Any, sites: Any) -> tuple[int, ...]:
    if not isinstance(sites, Iterable | None):
        raise MecgeoError(f"{name} must be a list of candidate indices, not {sites!r}.")
    given = () if sites is None else sites
    return tuple(sorted({_index(f"A site in {name}", site, problem.candidates) for site in given}))


def _pinned(problem: Any, pinned: Any) -> dict[int, int]:
    if not isinstance(pinned, Mapping | None):
        raise MecgeoError(f"pinned must map cells to sites, as in {{4: 2}}, not {pinned!r}.")
    cells = [_index("A cell in pinned", cell, problem.cells) for cell in pinned or {}]
    sites = [_index("A site in pinned", s, problem.candidates) for s in (pinned or {}).values()]
    return dict(zip(cells, sites, strict=True))


def _backup_distance(problem: Any, value: Any) -> float | None:
    return None if value is None else amount("backup_distance", value, zero=True, infinite=True)


def _max_distance(problem: Any, value: Any) -> float | Floats | None:
    """One number where all cells have the same limit."""
    if isinstance(value, str):
        raise MecgeoError(f"max_distance must be a number of 0 or more, or least, not {value!r}.")
    if np.ndim(value) == 0:
        limit = amount(
            "max_distance", math.inf if value is None else value, zero=True, infinite=True
        )
        return None if limit == math.inf else limit
    each = _one_each("max_distance", value, problem.cells, "cells")
    each[np.isnan(each)] = np.inf
    for cell in np.flatnonzero(each < 0):
        amount(f"max_distance[{cell}]", float(each[cell]), zero=True, infinite=True)
    return frozen(each) if (each != each[0]).any() else _max_distance(problem, float(each[0]))


def _coverage(problem: Any, value: Any) -> float | str | None:
    if value is None:
        return None
    is_share = isinstance(value, Real) and not isinstance(value, bool) and 0 < float(value) <= 1
    if not is_share and not (isinstance(value, str) and value == "most"):
        raise MecgeoError(
            "coverage is the share of the traffic that must be within the maximum distance: above "
            f"0 and at most 1, such as 0.95 for 95%, or most. It cannot be {value!r}."
        )
    if problem.max_distance is None and not problem.least_distance:
        raise MecgeoError(
            "Coverage is the share of the traffic within a distance limit, but there is no limit. "
            "Give a maximum distance (--max-distance), or leave out the coverage."
        )
    if not is_share and problem.least_distance:
        raise MecgeoError(
            "The most coverage and the least distance pull against each other. Give one of them "
            "a number, as in --coverage 0.95 --max-distance least."
        )
    return float(value) if is_share else value


def _installed(problem: Any, value: Any) -> Floats:
    each = _one_each("installed", 0 if value is None else value, problem.candidates)
    for site in np.flatnonzero(~((each >= 0) & (each < np.inf))):
        amount(f"installed[{site}]", float(each[site]), zero=True)
    most, text = problem.capacity * problem.load_scale, problem.load_text
    for site in np.flatnonzero(each > most * (1 + 1e-9)):
        raise MecgeoError(
            f"Site {problem.site_names[site]} has {text(each[site])} installed, which is more "
            f"than its capacity of {text(most[site])}. Installed hardware counts within the "
            f"capacity, so raise that to at least {text(each[site])}, or correct the amount."
        )
    return frozen(each)


def _survive(problem: Any, value: Any) -> tuple[str, ...]:
    """Without links, a lost site is a lost server."""
    given = value.split(",") if isinstance(value, str) else value or ()
    kinds = {str(kind).strip() for kind in given} - {""} if isinstance(given, Iterable) else {""}
    if kinds - {*SURVIVABLE}:
        raise MecgeoError(
            f"survive must name one or more of {', '.join(SURVIVABLE)}, as in 'site,link', "
            f"not {value!r}."
        )
    if problem.graph is None:
        if "link" in kinds:
            raise MecgeoError("There are no links to cut. Give the links, or leave out 'link'.")
        return ("server",) * bool(kinds)
    return tuple(kind for kind in SURVIVABLE if kind in kinds)


def _link_limits(problem: Any, value: Any) -> bool:
    if value and problem.graph is None:
        raise MecgeoError("Link limits need links. Give the links, with their capacities.")
    return bool(value)


def _one_each(name: str, value: Any, count: int, what: str = "candidate sites") -> Floats:
    each = float_array(name, value)
    if each.shape not in ((), (count,)):
        raise MecgeoError(
            f"{name} must be one number, or one for each of the {count:,} {what}, "
            f"but its shape is {each.shape}."
        )
    return np.full(count, each)


def _contiguous(problem: Any, value: Any) -> Any:
    return None if value is None else matrices.adjacency_matrix(value, problem.cells)


def _min_load(problem: Any, value: Any) -> float:
    return _for_workloads("min_load", problem, amount("min_load", value, zero=True))


def _headroom(problem: Any, value: Any) -> float:
    if (share := amount("headroom", value, zero=True)) >= 1:
        raise MecgeoError(
            f"headroom is the share of capacity kept free, such as 0.2 to fill servers to 80% at "
            f"most, so it must be below 1, not {value!r}."
        )
    return _for_workloads("headroom", problem, share)


def _for_workloads(name: str, problem: Any, value: float) -> float:
    if value and problem.workload is None:
        raise MecgeoError(
            f"{name} applies to workloads, not to traffic between pairs of cells. "
            "Give each cell's workload, or leave it at 0."
        )
    return value


def _masts(problem: Any, value: Any) -> Ints | None:
    """Number the masts from 0, in the order of their first cells."""
    if value is None:
        return None
    if np.shape(value) != (problem.cells,):
        raise MecgeoError(
            f"masts must name a mast for each of the {problem.cells:,} cells, "
            f"but its shape is {np.shape(value)}."
        )
    numbers: dict[object, int] = {}
    masts = np.array([numbers.setdefault(name, len(numbers)) for name in value], np.int64)
    return frozen(masts) if len(numbers) < problem.cells else None


def _given(value: Any) -> bool:
    return value is not None


def _index(name: str, value: Any, count: int) -> int:
    index = whole_number(name, value, 0)
    if index >= count:
        raise MecgeoError(f"{name} is {index}, but the indices run from 0 to {count - 1}.")
    return index


RULES = {
    "servers": Rule(_servers),
    "capacity": Rule(_capacity),
    "max_distance": Rule(
        _max_distance, "a maximum distance", "raise the maximum distance", False, _given
    ),
    "pinned": Rule(_pinned, remedy="unpin cells"),
    "fixed_sites": Rule(partial(_sites, "fixed_sites"), remedy="release fixed sites"),
    "forbidden_sites": Rule(partial(_sites, "forbidden_sites"), remedy="allow more sites"),
    "contiguous": Rule(
        _contiguous, "contiguous regions", "drop the rule of contiguous regions", False, _given
    ),
    "min_load": Rule(_min_load, "a minimum load", "lower the minimum load", False),
    "headroom": Rule(_headroom, "a headroom", "lower the headroom", False),
    "masts": Rule(_masts, remedy="allow masts to be split", is_set=_given),
    "installed": Rule(_installed),
    "survive": Rule(_survive, "a backup for each cell", "drop the rule on failures", False),
    "backup_distance": Rule(_backup_distance),
    "link_limits": Rule(_link_limits, "link limits", "drop the link limits", False),
    "least_distance": Rule(
        lambda _, value: bool(value), "the least distance", "give a maximum distance", False
    ),
    "coverage": Rule(_coverage, "a share within a distance", "lower the coverage", False),
}
# These two follow from the inputs, and are no arguments of their own.
_WORKLOAD_CAPACITY = Rule(_capacity, "capacity as a rule", "raise the capacity", False)
_ROUTES = Rule(_max_distance, "to the pairs that have a route", "add routes", False)
