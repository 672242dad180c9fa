"""Whether a study's table was made from the inputs at hand."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mecgeo.model import Floats, Problem
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Network
from mecgeo.network.problem import unit_total
from mecgeo.network.settings import Settings, declared_values
from mecgeo.studies.combinations import AXES

_MOST_DISTANCES = 50_000_000
_TOLERANCE = 1e-10
_AT_ONCE = 65_536
_GOLDEN = (math.sqrt(5) - 1) / 2
# The first release digested these in a fixed form. The list never grows.
_FIRST_RELEASE = (
    *("capacity_unit", "kappa", "effort", "max_spread", "objective", "max_distance"),
    *("fixed_sites", "forbidden_sites", "pinned", "site_capacities", "contiguous"),
)


class Fingerprint:
    """A digest of all that decides a run's result, but for the five values in its row.

    Any later setting or rule counts only when it is not at its default, so older tables resume.
    The time limit never counts, as a table holds only finished runs.
    Processors round sines and powers differently, which changes the last bits of distances and of
    modelled demand. So the real numbers count through one checksum, to about ten digits.
    """

    def __init__(self, network: Network, settings: Settings, problem: Problem) -> None:
        self._network, self._settings, self._problem = network, settings, problem
        self._unit = unit_total(settings.capacity_unit, network.demand.load_scale)
        self._arrays = _arrays(problem)
        whole = [array for array in self._arrays if array.dtype.kind != "f"]
        real = [array for array in self._arrays if array.dtype.kind == "f"]
        exact = self._digest(settings.capacity_unit, whole)
        steps = round(_checksum([np.array([self._unit]), *real]) / _TOLERANCE)
        self._near = [_digest([repr((exact, steps + off)).encode()]) for off in (0, -1, 1)]
        self.text = self._near[0]

    def matches(self, text: str) -> bool:
        """Whether a table with `text` in its column `inputs` has these inputs."""
        return text in self._near or text == self._first_release

    @cached_property
    def _first_release(self) -> str:
        """That release digested every bit."""
        return self._digest(float(self._unit), self._arrays)

    def _digest(self, unit: float | str, arrays: list[Any]) -> str:
        settings, problem = self._settings, self._problem
        limit = None if isinstance(problem.max_distance, np.ndarray) else problem.max_distance
        numbers = (settings.kappa, settings.effort, settings.max_spread, limit)
        sites, capacities = self._network.sites, dict(settings.rules.site_capacities)
        choices = (
            [unit, *(None if number is None else float(number) for number in numbers)],
            (
                settings.objective,
                problem.distance.shape,
                problem.fixed_sites,
                problem.forbidden_sites,
            ),
            sorted(problem.pinned.items()),
            sorted((sites.index_of[str(site)], float(w)) for site, w in capacities.items()),
        )
        later = [
            (each.name, sorted(value) if each.is_list else value)
            for each, value in sorted(declared_values(settings), key=lambda pair: pair[0].name)
            if each.name not in (*AXES, *_FIRST_RELEASE, "time_limit") and value != each.default
        ]
        later += [("least_distance", True)] * problem.least_distance
        words = [repr(each).encode() for each in (choices, *later)]
        return _digest([*words, *(np.ascontiguousarray(array).data for array in arrays)])


def as_first_released(network: Network) -> Network | None:
    """Return the network with a site for each sector, as the first release had it, if it differs.

    The sites' order is a guess, which only an equal fingerprint confirms.
    """
    sites, cells = network.sites, network.cells
    rows = sites.index_of
    if not sites.aliases or is_drawn(network) or len(cells) * len(rows) > _MOST_DISTANCES:
        return None
    order = cells.index_of if rows.keys() <= cells.index_of.keys() else rows
    ids = tuple(sorted(rows, key=order.__getitem__))
    mast, table = sites.rows_of(ids), network.distance_table
    return replace(
        network,
        sites=replace(sites.take(mast), ids=ids, aliases=()),
        distance_table=None if table is None else table[:, mast],
    )


def _arrays(problem: Problem) -> list[Any]:
    arrays: list[Any] = [problem.distance, problem.period_weights]
    arrays += [each for each in (problem.workload, problem.masts) if each is not None]
    arrays += [problem.max_distance] if isinstance(problem.max_distance, np.ndarray) else []
    arrays += [problem.installed] if problem.installed.any() else []
    if (graph := problem.graph) is not None and (
        problem.link_limits or {*problem.survive} - {"server"}
    ):
        arrays += [graph.ends, graph.cell_nodes, graph.site_nodes, graph.lengths]
        arrays += [graph.capacity] * problem.link_limits + [links for _, links in graph.risks]
    demands = problem.periods if problem.workload is None else [problem.demand]
    for matrix in (*demands, problem.contiguous):
        arrays += [] if matrix is None else [matrix.indptr, matrix.indices, matrix.data]
    return [np.asarray(array) for array in arrays]


def _digest(parts: Iterable[bytes | memoryview]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    # The letter keeps a spreadsheet from reading it as a number.
    return "i" + digest.hexdigest()[:15]


def _checksum(arrays: list[Floats]) -> float:
    """A number that moves by about the share by which any of the arrays does, on any scale."""
    totals = [_weighted_sum(array.ravel()) for array in arrays]
    return float(_weights(0, len(totals)) @ np.log(totals))


def _weighted_sum(values: Floats) -> float:
    """Where there is no route, the distance counts as a large one of the same array."""
    sums, no_route = [], 0.0
    for first in range(0, len(values), _AT_ONCE):
        part = values[first : first + _AT_ONCE]
        weights, finite = _weights(first, len(part)), np.isfinite(part)
        sums.append(float(weights[finite] @ part[finite]))
        no_route += float(weights[~finite].sum())
    return (math.fsum(sums) or 1.0) * (1 + math.pi * no_route / max(1, len(values)))


def _weights(first: int, count: int) -> Floats:
    """From 1 to 2, without a pattern that a swap of values could hide in."""
    places = np.arange(first + 1, first + count + 1) * _GOLDEN
    places -= np.floor(places)
    places *= places * 1_000
    return 1 + places - np.floor(places)
