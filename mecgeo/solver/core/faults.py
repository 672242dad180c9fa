"""How badly an assignment breaks the rules, as one number that a partial repair can lower."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import distances_of, problem_data


class Faults:
    """Counted in cells, which here are the planner's own: today's masts may be split.

    A cell counts 1 on a site that it may not use, 1 away from most of its mast, and 1 outside the
    main piece of its region. A fixed site without a server counts 1, and a load outside its limits
    as many cells of mean peak load as would make up the difference.
    """

    def __init__(self, problem: Problem, today: Ints) -> None:
        self.problem, self.data, self.today = problem, problem_data(problem), today
        self.mast = np.arange(problem.cells) if problem.masts is None else problem.masts
        self.members = sparse.csr_array((np.ones(len(today), int), (self.mast, range(len(today)))))
        self.sectors = np.bincount(self.mast)
        self.workload = self.data.workload[:-1]
        self.mean_load = float(self.workload.max(axis=1, initial=0).mean()) or 1.0
        self._held = self._by_site(today)

    def moves(self, masts: Ints, sites: Ints) -> Ints:
        """How many cells change their site if each of some masts goes whole to a site."""
        return self.sectors[masts] - (self._held[masts, sites] if len(masts) else 0)

    def homes(self, assignment: Ints) -> Ints:
        """By mast: the site of most of its sectors."""
        if self.problem.masts is None:
            return assignment
        pairs, counts = np.unique(np.c_[self.mast, assignment], axis=0, return_counts=True)
        pairs = pairs[np.lexsort((-counts, pairs[:, 0]))]
        return pairs[np.unique(pairs[:, 0], return_index=True)[1], 1]

    def usable(self, sites: Ints) -> Flags:
        """Masts x some sites: whether every sector may use the site."""
        barred = ~self.data.usable.table[:, sites][self.data.usable.row]
        return self.members.astype(bool) @ barred == 0

    def loads(self, assignment: Ints) -> Floats:
        """Candidates x periods."""
        cells, shape = np.arange(len(assignment)), (self.problem.candidates, len(assignment))
        return sparse.csr_array((np.ones(len(cells)), (assignment, cells)), shape) @ self.workload

    def over(self, loads: Floats, sites: Ints) -> Floats:
        """By how many cells' worth some servers' loads, by period, pass their capacity."""
        excess = loads.max(axis=-1, initial=0) - self.data.max_load[sites]
        return np.maximum(0.0, excess) / self.mean_load

    def under(self, loads: Floats) -> Floats:
        """The same for the minimum load."""
        lack = self.data.min_load - loads.min(axis=-1, initial=np.inf)
        return np.maximum(0.0, lack) / self.mean_load

    def misplaced(self, assignment: Ints) -> Ints:
        """By cell: its faults by its site and by its mast."""
        apart = self.homes(assignment)[self.mast] != assignment
        return apart.astype(np.int64) + ~self.data.usable.kept_by(assignment)

    def strays(self, assignment: Ints) -> Flags:
        """By cell: whether it lies outside the largest piece of its region on its island."""
        if (adjacency := self.problem.contiguous) is None:
            return np.zeros(len(assignment), bool)
        graph = sparse.coo_array(adjacency + self.members.T @ self.members)
        island = connected_components(graph, directed=False)[1]
        graph.data = graph.data * (assignment[graph.row] == assignment[graph.col])
        graph.eliminate_zeros()
        piece = connected_components(graph, directed=False)[1]
        order = np.argsort(-np.bincount(piece)[piece], kind="stable")
        region = (assignment * len(assignment) + island)[order]
        return ~np.isin(piece, piece[order[np.unique(region, return_index=True)[1]]])

    def spreads(self, assignment: Ints) -> Floats:
        """By cell: its part of the spread."""
        return self.data.weights * distances_of(self.data, assignment)

    def total(self, assignment: Ints) -> float:
        """0 if an assignment with the right number of servers keeps the rules."""
        sites = np.unique(assignment)
        loads = self.loads(assignment)[sites]
        cells = self.misplaced(assignment).sum() + self.strays(assignment).sum()
        unused = len(np.setdiff1d(self.problem.fixed_sites, sites))
        return float(cells + unused + (self.over(loads, sites) + self.under(loads)).sum())

    def least_moves(self) -> int:
        """No plan that keeps the rules changes the site of fewer cells.

        A mast keeps at best the sectors that share one site which all may use. And each server
        sheds its excess load at best with its heaviest cells.
        """
        held = self._held.tocoo()
        used, place = np.unique(held.col, return_inverse=True)
        fits, most = self.usable(used), np.zeros(len(self.sectors), np.int64)
        np.maximum.at(most, held.row, held.data * fits[held.row, place])
        may_stay, stay = fits[self.mast, np.searchsorted(used, self.today)], 0
        for site in used:
            loads = np.sort(self.workload[may_stay & (self.today == site)], axis=0).cumsum(axis=0)
            stay += int((loads <= self.data.max_load[site] * (1 + 1e-9)).all(axis=1).sum())
        return len(self.today) - min(int(most.sum()), stay)

    def _by_site(self, assignment: Ints) -> sparse.csr_array:
        """Masts x candidates: how many sectors are there."""
        shape = len(self.sectors), self.problem.candidates
        return sparse.csr_array((np.ones_like(assignment), (self.mast, assignment)), shape)
