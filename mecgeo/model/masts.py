"""Sectors that must share a server, merged into one cell each, so that no search can part them."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from mecgeo.model import matrices
from mecgeo.model.coverage import lifted
from mecgeo.model.errors import ImpossibleRulesError, MecgeoError, counted
from mecgeo.model.numbers import frozen
from mecgeo.model.problem import Problem
from mecgeo.model.transport.graph import Graph
from mecgeo.model.types import Floats, Ints
from mecgeo.model.usable import distance_limits

_ROWS_AT_ONCE = 2_048


def merged(problem: Problem) -> Problem:
    """The problem with a cell for each mast. Its plans have the same figures as the problem's.

    Limits that hold only for a share of the traffic are lifted.
    """
    problem = lifted(problem)
    if (mast := problem.masts) is None:
        return problem
    count = int(mast.max()) + 1
    if problem.servers > count:
        raise ImpossibleRulesError(
            f"Every server needs a mast, but there are {count:,} for {problem.servers:,} servers. "
            f"Ask for {counted(count, 'server')} or fewer, or allow masts to be split."
        )
    members = sparse.csr_array((np.ones(len(mast)), mast, np.arange(len(mast) + 1))).T.tocsr()
    key = mast.tobytes(), len(problem.periods)
    parts = dict(problem.remembered("merged", key, lambda: _matrices(problem, mast, members)))
    furthest = parts.pop("furthest")
    limits = np.minimum.reduceat(distance_limits(problem)[members.indices], members.indptr[:-1])
    for name in ("max_distance", "backup_distance"):
        if isinstance(own := getattr(problem, name), np.ndarray):
            parts[name] = np.minimum.reduceat(own[members.indices], members.indptr[:-1])
    if furthest is not None and (problem.max_distance is not None or problem.survive):
        beyond = (
            furthest if problem.survive else np.inf
        )  # It may still be near enough for a backup.
        parts["distance"] = np.where(furthest > limits[:, None], beyond, parts["distance"])
        parts |= {"no_route": bool(np.isinf(parts["distance"]).any()), "_memory": {}}
    if problem.link_limits or {"site", "link"} & {*problem.survive}:
        _refuse_masts_on_several_nodes(problem, parts["graph"])
    graph = problem.contiguous
    other = problem.derived(**parts, masts=None, pinned=_pins(problem, mast))
    return other if graph is None else other.replace(contiguous=members @ graph @ members.T)


def _matrices(problem: Problem, mast: Ints, members: sparse.csr_array) -> dict[str, Any]:
    def summed(demand: sparse.csr_array) -> sparse.csr_array:
        return matrices.add_directions(members @ sparse.triu(demand, format="csr") @ members.T)

    demand = summed(problem.demand)
    distance, furthest = _distances(problem, mast, members)
    sectors = np.split(members.indices, members.indptr[1:-1])
    return {
        "demand": demand,
        "periods": tuple(demand if p is problem.demand else summed(p) for p in problem.periods),
        "workload": None if problem.workload is None else frozen((members @ problem.workload.T).T),
        "weights": frozen(members @ problem.weights),
        "distance": frozen(distance),
        "furthest": furthest,
        "graph": _graph(problem, members),
        "cell_names": tuple(_name(problem, each) for each in sectors),
        "_memory": {},
    }


def _graph(problem: Problem, members: sparse.csr_array) -> Graph | None:
    if (graph := problem.graph) is None:
        return None
    nodes = graph.cell_nodes[members.indices[members.indptr[:-1]]]
    traffic = None if problem.workload is not None else (members @ problem.link_traffic.T).T
    return replace(graph, cell_nodes=nodes, mast_traffic=traffic)


def _refuse_masts_on_several_nodes(problem: Problem, by_mast: Graph) -> None:
    assert problem.graph is not None
    if len(apart := np.flatnonzero(problem.graph.cell_nodes != by_mast.cell_nodes[problem.masts])):
        raise MecgeoError(
            "These cells join the links at another node than the rest of their mast, so the mast "
            f"has no one route: {problem.cells_text(apart)}. Join a mast's sectors at one node, "
            "or allow masts to be split."
        )


def _name(problem: Problem, sectors: Ints) -> object:
    first = problem.cell_names[sectors[0]]
    return first if len(sectors) == 1 else f"{first} (its mast of {len(sectors):,} sectors)"


def _distances(
    problem: Problem, mast: Ints, members: sparse.csr_array
) -> tuple[Floats, Floats | None]:
    """Each mast's weighted mean distances and, if its sectors' differ, their largest."""
    given, first = problem.distance, members.indices[members.indptr[:-1]]
    later = np.setdiff1d(np.arange(len(mast)), first)
    blocks = np.array_split(later, len(later) // _ROWS_AT_ONCE + 1)
    if all(np.array_equal(given[rows], given[first[mast[rows]]]) for rows in blocks):
        return given[first], None
    weights = problem.weights + 1e-200
    shares = members @ sparse.diags_array(weights / (members @ weights)[mast])
    furthest = np.maximum.reduceat(given[members.indices], members.indptr[:-1])
    return np.minimum(shares @ given, furthest), furthest  # rounding can lift a mean above it


def _pins(problem: Problem, mast: Ints) -> dict[int, int]:
    pins = {int(mast[cell]): site for cell, site in problem.pinned.items()}
    if torn := {mast[c] for c, site in problem.pinned.items() if pins[int(mast[c])] != site}:
        names = problem.cells_text(cell for cell in problem.pinned if mast[cell] in torn)
        raise ImpossibleRulesError(
            f"These cells share a mast but are pinned to different sites: {names}. "
            "Pin each mast to one site, or allow masts to be split."
        )
    return pins
