"""What becomes of a plan's cells in each single failure, and what its sites must then carry."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mecgeo.model.coverage import by_whole_masts, held, own_limits
from mecgeo.model.problem import Problem
from mecgeo.model.transport.graph import Graph
from mecgeo.model.transport.outages import Detours, Outages, found_at
from mecgeo.model.types import Flags, Floats, Ints
from mecgeo.model.usable import backup_limits

_NO_CELLS, _NO_DISTANCES = np.empty(0, np.int64), np.empty(0)


class Failure(NamedTuple):
    """One thing that is lost. Its arrays are for the `cells` that cannot stay on their server."""

    kind: str
    """One of `SURVIVABLE`."""
    row: int
    """Which candidate or link it is. Risk groups are counted on from the last link."""
    name: str
    """As messages write it after "the loss of"."""
    cells: Ints
    distance: Floats
    """To the backup, by the best route left. Infinite without a backup that is up."""
    moved: Flags
    """Whether the backup takes the cell, as it is within the backup distance."""
    cut_off: Flags
    """Whether no route is left to any allowed candidate, which is beyond any design."""
    own_distance: Floats
    """To the cell's own server, by the best route left. Infinite where there is none."""
    links: Ints = _NO_CELLS
    """The links that are down."""

    @property
    def stranded(self) -> Ints:
        """The cells that are not served, though another design might serve them."""
        return self.cells[~self.moved & ~self.cut_off]

    def added(self, problem: Problem, assignment: Ints, backup: Ints) -> Floats:
        """Candidates x periods: how the workloads change."""
        assert problem.workload is not None
        loads = problem.workload[:, self.cells].T
        change = np.zeros((problem.candidates, len(problem.workload)))
        np.subtract.at(change, assignment[self.cells], loads)
        np.add.at(change, backup[self.cells[self.moved]], loads[self.moved])
        return change


def servers_at(site: object) -> str:
    """What messages call a failure of the kind "server", which takes all the servers at a site."""
    return f"the servers at {site}"


def single_failures(
    problem: Problem,
    assignment: Ints,
    backup: Ints,
    only: tuple[str, int] | None = None,
    among: Outages | None = None,
) -> Iterator[Failure]:
    """Go through the failures that the problem must survive, where they touch any cell.

    A cell whose backup is its own server, or a site that serves no cell, has none. `only` is the
    kind and row of the one failure that is wanted, which is quick on any network. `among` takes
    the place of `outages_of(problem)`, to go through just some of them.
    """
    problem = as_covered(problem, assignment, backup)
    limits = failure_limits(problem)
    real = (backup != assignment) & np.isin(backup, assignment)
    spare = np.where(real, problem.distance[np.arange(problem.cells), backup], np.inf)
    for site in np.unique(assignment).tolist() if "server" in problem.survive else ():
        if only not in (None, ("server", site)):
            continue
        cells, name = np.flatnonzero(assignment == site), servers_at(problem.site_names[site])
        moved, cut_off = spare[cells] <= limits[cells], np.zeros(len(cells), bool)
        down = np.full(len(cells), np.inf)
        yield Failure("server", site, name, cells, spare[cells], moved, cut_off, down)
    if (graph := problem.graph) is None or (outages := outages_of(problem)) is None:
        return
    outages = (among or outages) if only is None else outages.only(*only)
    state, cell, own = _remembered(
        graph, "servers", outages, assignment, np.ones(problem.cells, bool)
    )
    stays = own <= limits[cell]
    moving = real & np.isin(np.arange(problem.cells), cell[~stays])
    distance = _looked_up(
        _remembered(graph, "backups", outages, backup, moving), state, cell, spare
    )
    moved = distance <= limits[cell]
    nearest = _looked_up(nearest_left(problem, outages), state, cell, np.zeros(problem.cells))
    cut_off = np.isinf(nearest) & ~moved
    states, starts = np.unique(state, return_index=True)
    for each, rows in zip(states.tolist(), np.split(np.arange(len(cell)), starts)[1:], strict=True):
        go = rows[~stays[rows]]
        yield Failure(
            outages.kind(each),
            int(outages.rows[each]),
            outages.name(each, problem.site_names),
            cell[go],
            distance[go],
            moved[go],
            cut_off[go],
            own[go],
            links=outages.links(each),
        )


def covered(problem: Problem, assignment: Ints, backup: Ints | None) -> Flags:
    """By cell: whether it is within its limit and, with backups, in reach in every failure too."""
    within = problem.distance[np.arange(problem.cells), assignment] <= own_limits(problem)
    if problem.survive and backup is not None:
        strict = problem.derived(coverage=None)
        for failure in single_failures(strict, assignment, backup):
            within[failure.stranded] = False
    return by_whole_masts(problem, within)


def as_covered(problem: Problem, assignment: Ints, backup: Ints | None) -> Problem:
    """Under a share, the cells that a plan covers keep their limits, and the others have none."""
    if problem.coverage is None:
        return problem
    return held(problem, covered(problem, assignment, backup))


def failure_limits(problem: Problem) -> Floats:
    """By cell: its backup distance, which is finite. A whole mast has its strictest sector's."""
    limits = np.full(problem.cells, np.inf)
    masts = np.arange(problem.cells) if problem.masts is None else problem.masts
    np.minimum.at(limits, masts, backup_limits(problem))
    return limits[masts]


def outages_of(problem: Problem) -> Outages | None:
    """The losses of buildings and links that the problem must survive, if there are any."""
    graph, kinds = problem.graph, [kind for kind in problem.survive if kind != "server"]
    if graph is None or not kinds:
        return None
    return graph.remembered(f"outages {kinds}", None, lambda: Outages(graph, kinds))


def nearest_left(problem: Problem, outages: Outages) -> Detours:
    """How far the nearest allowed candidate is, wherever a loss breaks a cell's route to it."""
    graph = problem.graph
    assert graph is not None
    roots = np.unique(np.delete(graph.site_nodes, problem.forbidden_sites))
    return graph.remembered(
        f"nearest {len(graph.cell_nodes)}",
        (outages, roots.tobytes(), graph.cell_nodes.tobytes()),
        lambda: _in_order(outages.detours(roots, graph.cell_nodes)),
    )


def _remembered(graph: Graph, name: str, outages: Outages, sites: Ints, wanted: Flags) -> Detours:
    """The scorer, the checker and the bill ask about the same plan in turn."""
    key = outages, graph.cell_nodes.tobytes(), sites.tobytes(), wanted.tobytes()
    return graph.remembered(name, key, lambda: _detours(graph, outages, sites, wanted))


def _detours(graph: Graph, outages: Outages, sites: Ints, wanted: Flags) -> Detours:
    """From the wanted cells to their sites."""
    found = [Detours(_NO_CELLS, _NO_CELLS, _NO_DISTANCES)]
    for site in np.unique(sites[wanted]).tolist():
        cells = np.flatnonzero(wanted & (sites == site))
        each = outages.detours(graph.site_nodes[[site]], graph.cell_nodes[cells])
        found.append(each._replace(cell=cells[each.cell]))
    return _in_order(Detours(*map(np.concatenate, zip(*found, strict=True))))


def _in_order(detours: Detours) -> Detours:
    order = np.lexsort((detours.cell, detours.state))
    return Detours(detours.state[order], detours.cell[order], detours.distance[order])


def _looked_up(detours: Detours, state: Ints, cell: Ints, usual: Floats) -> Floats:
    """The distance of each cell in the state beside it, which without a detour is its usual one."""
    at = found_at(detours.state * len(usual) + detours.cell, state * len(usual) + cell)
    return np.where(at < 0, usual[cell], np.r_[detours.distance, np.inf][at])


def failure_loads(problem: Problem, assignment: Ints, backup: Ints) -> Floats:
    """By candidate: its highest workload in any period, in normal operation or in any failure."""
    assert problem.workload is not None
    loads = np.array(
        [np.bincount(assignment, each, problem.candidates) for each in problem.workload]
    )
    highest = loads.max(axis=0)
    for failure in single_failures(problem, assignment, backup):
        if failure.moved.any():
            after = loads.T + failure.added(problem, assignment, backup)
            highest = np.maximum(highest, after.max(axis=1))
    return highest
