"""What the failures and the links mean for each pair of a cell and a site, as sparse tables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, MecgeoError, Problem
from mecgeo.model.failures import nearest_left, outages_of, servers_at
from mecgeo.model.transport.graph import Graph
from mecgeo.model.transport.outages import Outages, found_at
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_limits, backup_pairs, permitted_sites, usable_pairs

MOST_STATES = 20_000
"""Of buildings, links and risk groups that can be lost."""
MOST_STATES_BY_SITES = 10_000_000
"""Of those states times the allowed candidates, as routes are found anew for each."""


class RouteTables(NamedTuple):
    """A pair's row is `cell * candidates + site`. Rows are sorted, and empty for unusable pairs.

    A failure is a state. Those that trouble no pair are left out, and so are links that cannot
    be overloaded. A cell may have a server and a backup whose rows in `breaks` share no state.
    If its server's row is empty it never moves, so any other site in use will do as its backup.
    """

    breaks: sparse.csr_array
    """Pairs x states: where the site cannot serve the cell, unless the cell is cut off anyway."""
    cut_off: sparse.csr_array
    """Cells x states: where no route is left to any allowed site, so that the cell is no load."""
    crossings: sparse.csr_array
    """Pairs x links: the links on the cell's route to the site, in normal operation."""
    link_rows: Ints
    """Which of the network's links those are."""
    link_capacity: Floats
    link_traffic: Floats
    """Periods x cells: what a cell puts on each link of its route."""


class FailureTables(NamedTuple):
    """The first two of `RouteTables`, and what their states are."""

    breaks: sparse.csr_array
    cut_off: sparse.csr_array
    states: Ints
    """A candidate for its server, or the number of candidates plus a state of the `Outages`."""


def is_design(problem: Problem) -> bool:
    """Whether there is a rule on failures or links, which takes the search in `design`."""
    return bool(problem.survive or problem.link_limits)


def route_tables(problem: Problem) -> RouteTables:
    """The tables for the problem's rules on failures and links, whose masts must be merged.

    Raises:
        MecgeoError: For more states than `MOST_STATES` or `MOST_STATES_BY_SITES` allow.
    """
    breaks, cut_off, _ = failure_tables(problem)
    if not problem.link_limits or (graph := problem.graph) is None:
        none = sparse.csr_array((breaks.shape[0], 0), dtype=bool)
        empty = np.empty(0, np.int64), np.empty(0), np.empty((0, problem.cells))
        return RouteTables(breaks, cut_off, none, *empty)
    pairs, traffic = usable_pairs(problem), problem.link_traffic
    usable = pairs.table[pairs.row]
    crossings, links = problem.remembered(
        "crossings",
        (np.packbits(usable).tobytes(), traffic.tobytes()),
        lambda: _crossings(graph, usable, traffic),
    )
    return RouteTables(breaks, cut_off, crossings, links, graph.capacity[links], traffic)


def failure_tables(problem: Problem) -> FailureTables:
    """The tables for the rule on failures. No traffic bears on them, so later years share them."""
    usable, limits = backup_pairs(problem) & bool(problem.survive), backup_limits(problem)
    graph = problem.graph
    key = problem.survive, problem.forbidden_sites, limits.tobytes(), np.packbits(usable).tobytes()
    return (problem if graph is None else graph).remembered(
        f"failures {bool(problem.survive)}",
        (key, None if graph is None else graph.cell_nodes.tobytes()),
        lambda: _failure_tables(problem, usable, limits),
    )


def state_name(problem: Problem, state: int) -> str:
    """One of `FailureTables.states`, as messages write it after "the loss of"."""
    if (outages := outages_of(problem)) is None or state < problem.candidates:
        return servers_at(problem.site_names[state])
    return outages.name(state - problem.candidates, problem.site_names)


def _failure_tables(problem: Problem, usable: Flags, limits: Floats) -> FailureTables:
    (cells, sites), graph, outages = usable.shape, problem.graph, outages_of(problem)
    lost = np.flatnonzero(usable & ("server" in problem.survive))
    pairs, states, gone = [lost], [lost % sites], lost[:0]
    if graph is not None and outages is not None:
        _refuse_too_many(outages, int(permitted_sites(problem).sum()))
        nearest = nearest_left(problem, outages)
        gone = ((sites + nearest.state) * cells + nearest.cell)[np.isinf(nearest.distance)]
        for site in np.flatnonzero(usable.any(axis=0)):
            near = np.flatnonzero(usable[:, site])
            within = float(limits[near].max()) * (1 + 1e-9)
            found = outages.detours(graph.site_nodes[[site]], graph.cell_nodes[near], within)
            far = found.distance > limits[near[found.cell]]
            cell, state = near[found.cell[far]], sites + found.state[far]
            matters = found_at(gone, state * cells + cell) < 0
            pairs.append(cell[matters] * sites + site)
            states.append(state[matters])
    count = sites + (0 if outages is None else len(outages))
    breaks = _table(np.concatenate(states), np.concatenate(pairs), (count, cells * sites))
    cut_off = _table(gone // cells, gone % cells, (count, cells))
    distinct: dict[tuple[bytes, bytes], int] = {}
    for each in np.flatnonzero(np.diff(breaks.indptr)).tolist():
        distinct.setdefault((_row(breaks, each), _row(cut_off, each)), each)
    kept = np.array([*distinct.values()], np.int64)
    return FailureTables(breaks[kept].T.tocsr(), cut_off[kept].T.tocsr(), kept)


def _refuse_too_many(outages: Outages, sites: int) -> None:
    states, cuts = len(outages), len(outages) - outages.buildings
    if states <= min(MOST_STATES, MOST_STATES_BY_SITES // max(sites, 1)):
        return
    most = f"{MOST_STATES:,}"
    if states <= MOST_STATES:
        most = f"{MOST_STATES_BY_SITES // sites:,} with {sites:,} allowed candidate sites"
    remedy = "Leave out 'link' from the failures to survive, or the links that no route needs"
    if outages.buildings > min(MOST_STATES, MOST_STATES_BY_SITES // max(sites, 1)):
        remedy = "Survive the loss of a 'server' alone"
    raise MecgeoError(
        f"There are {states:,} failures to survive ({outages.buildings:,} buildings and {cuts:,} "
        f"cuts), but the limit is {most}. {remedy}, or give fewer candidate sites."
    )


def _crossings(graph: Graph, usable: Flags, traffic: Floats) -> tuple[sparse.csr_array, Ints]:
    cells, sites = usable.shape
    small = graph.capacity < traffic.sum(axis=1).max()
    pairs, links = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for site in np.flatnonzero(usable.any(axis=0) & small.any()):
        near = np.flatnonzero(usable[:, site])
        route, link = graph.steps(near, np.full(len(near), site))
        pairs.append(near[route[small[link]]] * sites + site)
        links.append(link[small[link]])
    pair, link = np.concatenate(pairs), np.concatenate(links)
    most = (_table(link, pair // sites, (len(graph), cells)) @ traffic.T).max(axis=1)
    at_risk = most > graph.capacity * (1 + 1e-9)
    rows, kept = np.flatnonzero(at_risk), at_risk[link]
    column = np.searchsorted(rows, link[kept])
    return _table(pair[kept], column, (cells * sites, len(rows))), rows


def _table(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    table = sparse.csr_array((np.ones(len(rows), bool), (rows, columns)), shape)
    table.sum_duplicates()
    return table


def _row(table: sparse.csr_array, row: int) -> bytes:
    return table.indices[table.indptr[row] : table.indptr[row + 1]].tobytes()
