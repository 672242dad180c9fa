"""Quick proofs that no plan survives every failure, with the distance or capacity that would do."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Problem, counted
from mecgeo.model.failures import nearest_left, outages_of
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.numbers import rounded_up
from mecgeo.model.transport.outages import found_at
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_limits, backup_pairs, permitted_sites, usable_pairs
from mecgeo.solver.core.routes import FailureTables, failure_tables, state_name

_MOST_GROUPS = 200


def survival_conflicts(problem: Problem) -> Iterator[str]:
    """Say why the rule on failures cannot be kept. Masts are merged, and each cell has a site."""
    if not problem.survive:
        return
    if permitted_sites(problem).sum() < 2:
        yield "Every cell needs a backup on another site, but only one is allowed. Add a site."
    if problem.cells < 2:
        yield "A backup must be a site in use, but there is only one cell or mast to serve."
    if problem.servers < 2:
        yield "Every cell needs a backup on another site in use. Ask for at least 2 servers."
    tables, reach, pairs = failure_tables(problem), backup_pairs(problem), usable_pairs(problem)
    servers = pairs.table[pairs.row]
    key = id(tables), np.packbits(servers).tobytes()
    _, exposed = problem.remembered(
        "exposed", key, lambda: (tables, exposed_cells(tables.breaks, servers, reach))
    )
    if len(exposed):
        yield f"{_why_exposed(problem, tables, reach, exposed)} {_reach_advice(problem, exposed)}"
    if problem.workload is not None and np.isfinite(problem.capacity).any():
        yield from _groups_without_room(problem, problem.workload, reach)
        yield from _last_sites_without_room(problem, problem.workload, tables, reach)


def exposed_cells(breaks: sparse.csr_array, servers: Flags, reach: Flags) -> Ints:
    """The cells for which some failure takes both of any server and backup."""
    sites, states = reach.shape[1], breaks.shape[1]
    cells = np.flatnonzero(servers.any(axis=1))
    untried = np.where(servers, np.diff(breaks.indptr).reshape(reach.shape), states + 1)
    found = [cells[:0]]
    while len(cells):
        server = untried[cells].argmin(axis=1)
        risks = untried[cells, server]
        found.append(cells[risks > states])
        cells, server = (each[(risks > 0) & (risks <= states)] for each in (cells, server))
        untried[cells, server] = states + 1
        row, backup = np.nonzero(reach[cells])
        own, other = breaks[cells * sites + server], breaks[cells[row] * sites + backup]
        shared = np.diff(sparse.csr_array(other.multiply(own[row])).indptr)
        cells = np.delete(cells, row[shared == 0])
    return np.sort(np.concatenate(found))


def _left_with(tables: FailureTables, reach: Flags, count: int) -> tuple[Ints, Ints, Ints]:
    """The cells and states in which a loss leaves so many sites, and the sum of their indices."""
    (pair, state), sites = tables.breaks.nonzero(), reach.shape[1]
    (cell, site), shape = np.divmod(pair, sites), (len(reach), tables.breaks.shape[1])
    lost = sparse.csr_array((site + 1j, (cell, state)), shape).tocoo()  # their sum, and how many
    cell, state = lost.row.astype(np.int64), lost.col.astype(np.int64)
    left = (reach @ np.arange(sites))[cell] - lost.data.real.astype(np.int64)
    wanted = reach.sum(axis=1)[cell] - lost.data.imag == count
    return cell[wanted], state[wanted], left[wanted]


def _why_exposed(problem: Problem, tables: FailureTables, reach: Flags, exposed: Ints) -> str:
    limits, text = backup_limits(problem)[exposed], problem.distance_text
    within = f" within their own limit on {problem.distance_name}"
    if limits.min() == limits.max():
        within = f" within {text(limits[0])}" * bool(limits[0] < np.finfo(float).max)
    cell, state, _ = _left_with(tables, reach, 0)
    cut = tables.states[state] >= problem.candidates
    if cut.any() and not ("server" in problem.survive and (reach[exposed].sum(axis=1) < 2).any()):
        worst = np.bincount(state[cut]).argmax()
        cells = cell[state == worst]
        others = len(np.setdiff1d(exposed, cells))
        return (
            f"After the loss of {state_name(problem, tables.states[worst])}, these cells have a "
            f"route left, but no allowed site{within}: {problem.cells_text(cells)}."
            + f" Other failures do the like to {counted(others, 'more cell')}."
            * bool(others)
        )
    if len(lone := exposed[reach[exposed].sum(axis=1) < 2]):
        return (
            f"These cells have only one allowed site{within}, and so no backup: "
            f"{problem.cells_text(lone)}."
        )
    return (
        f"Whichever server and backup these cells have{within}, one failure takes both out of "
        f"reach: {problem.cells_text(exposed)}."
    )


def _reach_advice(problem: Problem, exposed: Ints) -> str:
    """One backup distance replaces all cells' own limits, so it must do for the laxer ones too."""
    least, name = least_backup_distance(problem, exposed), f"backup {problem.distance_name}"
    laxer = np.flatnonzero(backup_limits(problem) > least)
    if (least := max(least, least_backup_distance(problem, laxer))) == math.inf:
        return f"No {name} would do. Add sites or links, or survive fewer kinds of failure."
    return (
        f"Raise the {name} to at least {problem.distance_text(rounded_up(least))}, "
        "or allow or add sites near them."
    )


def least_backup_distance(problem: Problem, cells: Ints) -> float:
    """The shortest at which each of some cells has a server and a backup, whatever the loads."""
    own = usable_pairs(problem.replace(survive=None))
    distance = np.where(permitted_sites(problem), problem.distance[cells], np.inf)
    nearest = distance.min(axis=1).max(initial=0)
    for within in (3 * nearest, 10 * nearest, math.inf):
        least, losses = 0.0, _losses(problem, cells, within)
        for cell, usual, (state, site, left) in zip(cells, distance, losses, strict=True):
            best, servers = math.inf, np.flatnonzero(own.table[own.row[cell]])
            for server in servers[np.argsort(usual[servers])]:
                if best <= max(least, usual[server]):
                    break
                row = found_at(hits := state[site == server], state)
                after = np.tile(usual, (len(hits) + 1, 1))
                after[row[row >= 0], site[row >= 0]] = left[row >= 0]
                if "server" in problem.survive:
                    after[-1, server] = np.inf
                worst = np.minimum(after, after[:, [server]]).max(axis=0)
                best = min(best, max(usual[server], np.delete(worst, server).min()))
            least = max(least, best)
        if least <= within or outages_of(problem) is None:
            break
    return float(least)


def _losses(problem: Problem, cells: Ints, within: float) -> Iterator[tuple[Ints, Ints, Floats]]:
    """For each cell: the states that break a route but leave it one, the site, and its distance."""
    found: list[tuple[Ints, Ints, Ints, Floats]] = [(cells[:0], cells[:0], cells[:0], np.empty(0))]
    if (graph := problem.graph) is not None and (outages := outages_of(problem)) is not None:
        nearest = nearest_left(problem, outages)
        gone = (nearest.state * problem.cells + nearest.cell)[np.isinf(nearest.distance)]
        near = (problem.distance[cells] <= within).any(axis=0) & permitted_sites(problem)
        for site in np.flatnonzero(near):
            state, row, left = outages.detours(
                graph.site_nodes[[site]], graph.cell_nodes[cells], within
            )
            kept = found_at(gone, state * problem.cells + cells[row]) < 0
            found.append((row[kept], state[kept], np.full(kept.sum(), site), left[kept]))
    row, state, sites, left = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(row, kind="stable")
    for rows in np.split(order, np.searchsorted(row[order], np.arange(len(cells))))[1:]:
        yield state[rows], sites[rows], left[rows]


def _groups_without_room(problem: Problem, workload: Floats, reach: Flags) -> Iterator[str]:
    """All cells, and those with only some sites in reach, must do without the largest of them."""
    if not {"server", "site"} & {*problem.survive}:
        return
    packed = np.packbits(reach, axis=1)
    distinct = reach[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]
    smallest = distinct[np.argsort(distinct.sum(axis=1), kind="stable")[:_MOST_GROUPS]]
    cut_off, text = _cut_off_with_buildings(problem), problem.load_text
    required = np.isin(np.arange(problem.candidates), problem.required_sites)
    for sites in (permitted_sites(problem), *smallest):
        cells = np.flatnonzero(~(packed & np.packbits(~sites)).any(axis=1))
        loads = workload[:, cells].sum(axis=1)
        if cut_off is not None:
            loads -= (cut_off[np.flatnonzero(sites)][:, cells] @ workload[:, cells].T).max(axis=0)
        free = np.sort(problem.capacity[sites & ~required])[::-1]
        fixed, load = problem.capacity[sites & required], loads.max()
        rooms = np.sort(np.r_[fixed, free[: problem.servers - required.sum()]])
        if len(rooms) < 2 or load <= (room := rooms[:-1].sum()) * (1 + ROUNDING):
            continue
        enough = (
            required.sum() + count
            for count in range(len(free) + 1)
            if np.sort(np.r_[fixed, free[:count]])[:-1].sum() * (1 + ROUNDING) >= load
        )
        more = "Allow or add sites"
        if count := next(enough, None):
            more = f"Ask for at least {count:,} servers"
        who = "The cells' load is"
        if (sites != permitted_sites(problem)).any():
            who = (
                f"These cells have only {problem.sites_text(np.flatnonzero(sites))} in reach: "
                f"{problem.cells_text(cells)}. Their load is"
            )
        yield (
            f"{who} {text(load)}{problem.period_text(loads.argmax())}"
            f"{', less any that a lost building cuts off' * (cut_off is not None)}, "
            f"but when the largest of {len(rooms):,} sites is lost, the rest may carry only "
            f"{text(room)}. {more}, or raise each site's capacity to at least "
            f"{problem.enough_text(load / (len(rooms) - 1))}."
        )


def _cut_off_with_buildings(problem: Problem) -> sparse.csr_array | None:
    """Candidates x cells: who is no load once that site's server is lost, if any can be."""
    graph, outages = problem.graph, outages_of(problem)
    if graph is None or outages is None or "server" in problem.survive:
        return None
    state, cell, distance = nearest_left(problem, outages)
    gone = np.isinf(distance) & (state < outages.buildings)
    entries = np.ones(gone.sum()), (graph.site_nodes[outages.rows[state[gone]]], cell[gone])
    return sparse.csr_array(entries, (graph.nodes, problem.cells))[graph.site_nodes]


def _last_sites_without_room(
    problem: Problem, workload: Floats, tables: FailureTables, reach: Flags
) -> Iterator[str]:
    """A failure may leave some cells one site, which must then hold them all."""
    cell, state, site = _left_with(tables, reach, 1)
    keys, group = np.unique(state * problem.candidates + site, return_inverse=True)
    members = sparse.csr_array((np.ones(len(cell)), (group, cell)), (len(keys), problem.cells))
    loads, capacity = members @ workload.T, problem.capacity[keys % problem.candidates]
    peak, text = loads.max(axis=1), problem.load_text
    if len(over := np.flatnonzero(peak > capacity * (1 + ROUNDING))):
        worst = over[peak[over].argmax()]
        lost, last = divmod(keys[worst], problem.candidates)
        cells, when = cell[group == worst], problem.period_text(loads[worst].argmax())
        yield (
            f"After the loss of {state_name(problem, tables.states[lost])}, these cells have only "
            f"site {problem.site_names[last]} in reach: {problem.cells_text(cells)}. "
            f"Their load is {text(peak[worst])}{when}, but it may "
            f"carry {text(capacity[worst])}. Raise its capacity to at least "
            f"{problem.enough_text(peak[worst])}, or raise the backup {problem.distance_name}."
        )
