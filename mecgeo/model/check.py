"""The one checker of rules. It shares no code with the solver, whose every plan it validates."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.model.coverage import share_text, within_text
from mecgeo.model.errors import listing
from mecgeo.model.failures import covered, single_failures
from mecgeo.model.problem import Problem
from mecgeo.model.score import checked_plan
from mecgeo.model.types import Ints

_ROUNDING = 1e-9
"""A sum of workloads may miss its limit by this share."""


def violations(problem: Problem, assignment: Any, backup: Any = None) -> list[str]:
    """Describe each rule that an assignment breaks; the list is empty if it keeps them all.

    Under a rule on failures, give each cell's `backup` too, or a `Plan` for both.
    """
    assignment, backup = checked_plan(problem, assignment, backup)
    used = set(np.unique(assignment).tolist())
    found = []
    if len(used) != problem.servers:
        found.append(f"The plan has {len(used):,} servers instead of {problem.servers:,}.")
    sites, cells = problem.site_names, problem.cell_names
    offenders = [
        ("Fixed sites without a server", sites, set(problem.fixed_sites) - used),
        ("Forbidden sites with a server", sites, set(problem.forbidden_sites) & used),
        (
            "Cells away from the site they are pinned to",
            cells,
            {cell for cell, site in problem.pinned.items() if assignment[cell] != site},
        ),
    ]
    reach = problem.distance[np.arange(problem.cells), assignment]
    cut_off = set(np.flatnonzero(np.isinf(reach)).tolist())
    offenders.append(("Cells with no route to their server", cells, cut_off))
    in_failures = problem.backup_distance if problem.survive else None
    for limit, when in ((problem.max_distance, ""), (in_failures, ", the limit in a failure")):
        if limit is not None and problem.coverage is None:
            far = np.isfinite(reach) & (reach > limit)
            text = problem.distance_text(limit) if isinstance(limit, float) else "their own limit"
            title = f"Cells further than {text} from their server{when}"
            offenders.append((title, cells, set(np.flatnonzero(far).tolist())))
    first = np.arange(problem.cells)
    if problem.masts is not None:
        first = np.unique(problem.masts, return_index=True)[1][problem.masts]
        for kind, chosen in (("sites", assignment), ("backups", backup)):
            split = set() if chosen is None else set(first[chosen != chosen[first]].tolist())
            offenders.append((f"Masts split between {kind}, by their first cell", cells, split))
    if problem.contiguous is not None:
        same_mast = sparse.csr_array(
            (np.ones(len(first)), first, np.arange(len(first) + 1)), shape=problem.contiguous.shape
        )
        broken = _broken_regions(problem.contiguous + same_mast, assignment)
        offenders.append(("Sites whose region is not contiguous", sites, broken))
    return (
        found
        + [_listed(title, names, indices, first) for title, names, indices in offenders if indices]
        + _share_not_covered(problem, assignment, backup)
        + _loads_outside_limits(problem, assignment)
        + _links_over_limits(problem, assignment)
        + list(_failures_not_survived(problem, assignment, backup))
    )


def _listed(title: str, names: Sequence[object], indices: set[int], first: Ints) -> str:
    """Cells that make up whole masts are listed by the `first` cell of each."""
    rows = np.array(sorted(indices))
    masts = np.unique(first[rows]) if title.startswith("Cells") else rows
    if len(masts) < len(rows) == np.isin(first, masts).sum():
        title, rows = title.replace("Cells", "Masts", 1), masts
    return f"{title}: {listing(names[row] for row in rows.tolist())}."


def _share_not_covered(problem: Problem, assignment: Ints, backup: Ints | None) -> list[str]:
    if not isinstance(share := problem.coverage, float):
        return []
    within, traffic = covered(problem, assignment, backup), problem.cell_traffic
    if (reached := traffic[within].sum() / traffic.sum()) >= share - _ROUNDING:
        return []
    outside = np.flatnonzero(~within)
    heaviest = problem.cells_text(outside[np.argsort(-traffic[outside], kind="stable")])
    return [
        f"Only {share_text(reached)} of the traffic is {within_text(problem)}, where "
        f"{share_text(share)} must be. The busiest cells outside: {heaviest}."
    ]


def _failures_not_survived(
    problem: Problem, assignment: Ints, backup: Ints | None
) -> Iterator[str]:
    if not problem.survive:
        return
    if backup is None:
        yield "The plan has no backups, which it needs to survive a failure."
        return
    lacking = (backup == assignment) | ~np.isin(backup, assignment)
    if lacking.any():
        cells = problem.cells_text(np.flatnonzero(lacking))
        yield f"Cells without a backup on another site in use: {cells}."
    loads = np.zeros((problem.candidates, len(problem.periods)))
    if problem.workload is not None:
        np.add.at(loads, assignment, problem.workload.T)
    far, over = dict[int, str](), dict[int, tuple[float, str]]()
    for failure in single_failures(problem, assignment, backup):
        for cell in failure.stranded[~lacking[failure.stranded]].tolist():
            far.setdefault(cell, f"{problem.cell_names[cell]} (without {failure.name})")
        if problem.workload is not None and failure.moved.any():
            added = failure.added(problem, assignment, backup)
            after = np.where(added > 0, loads + added, 0).max(axis=1)
            for site in np.flatnonzero(after > problem.capacity * (1 + _ROUNDING)).tolist():
                over[site] = max(over.get(site, (0.0, "")), (after[site], failure.name))
    if far:
        yield f"Cells whose backup is out of reach: {listing(far[c] for c in sorted(far))}."
    text = problem.load_text
    if full := [
        f"{problem.site_names[site]} ({text(load)} against {text(problem.capacity[site])} "
        f"without {name})"
        for site, (load, name) in sorted(over.items())
    ]:
        yield f"Sites over their capacity in a failure: {listing(full)}."


def _links_over_limits(problem: Problem, assignment: Ints) -> list[str]:
    if not problem.link_limits or (graph := problem.graph) is None:
        return []
    cell, crossed = graph.steps(np.arange(problem.cells), assignment)
    loads = [np.bincount(crossed, period[cell], len(graph)) for period in problem.link_traffic]
    peak, enough, text = np.max(loads, axis=0), problem.enough_text, problem.load_text
    links = np.flatnonzero(peak > graph.capacity * (1 + _ROUNDING))
    over = [
        f"{graph.name(link)} needs {enough(peak[link])} but has {text(graph.capacity[link])}"
        for link in links[np.argsort(graph.capacity[links] / peak[links], kind="stable")].tolist()
    ]
    return [f"Links over their capacity: {listing(over, most=10)}."] if over else []


def _loads_outside_limits(problem: Problem, assignment: Ints) -> list[str]:
    if problem.workload is None:
        return []
    loads = np.array([np.bincount(assignment, period) for period in problem.workload])
    high, low, limit, text = (
        loads.max(axis=0),
        loads.min(axis=0),
        problem.max_load,
        problem.load_text,
    )
    names, sites = problem.site_names, np.unique(assignment)
    over = [
        f"{names[site]} ({text(high[site])} against {text(limit[site])})"
        for site in sites[high[sites] > limit[sites] * (1 + _ROUNDING)]
    ]
    under = [
        f"{names[site]} ({text(low[site])})"
        for site in sites[low[sites] < problem.min_load * (1 - _ROUNDING)]
    ]
    titles = (
        f"Sites over their capacity{' less the headroom' if problem.headroom else ''}",
        f"Sites under the minimum load of {text(problem.min_load)}",
    )
    return [f"{t}: {listing(each)}." for t, each in zip(titles, (over, under), strict=True) if each]


def pieces(adjacency: sparse.csr_array, assignment: Ints) -> Ints:
    """Count the connected pieces of each server's region, in the order of `Plan.sites`."""
    return np.unique(assignment[_one_cell_a_piece(adjacency, assignment)], return_counts=True)[1]


def _one_cell_a_piece(adjacency: sparse.csr_array, assignment: Ints) -> Ints:
    rows, columns = adjacency.nonzero()
    inside = assignment[rows] == assignment[columns]
    graph = sparse.csr_array(
        (np.ones(inside.sum()), (rows[inside], columns[inside])), shape=adjacency.shape
    )
    return np.unique(connected_components(graph, directed=False)[1], return_index=True)[1]


def _broken_regions(adjacency: sparse.csr_array, assignment: Ints) -> set[int]:
    """The sites that serve two or more pieces on one island."""
    island = connected_components(adjacency, directed=False)[1]
    cells = _one_cell_a_piece(adjacency, assignment)
    pairs, counts = np.unique(np.c_[assignment[cells], island[cells]], axis=0, return_counts=True)
    return set(pairs[counts > 1, 0].tolist())
