"""What becomes of a plan's cells in each single failure, and what its sites must then carry."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mecgeo.model.problem import Problem
from mecgeo.model.types import Flags, Floats, Ints


class Failure(NamedTuple):
    """One thing that is lost. Its arrays are for the `cells` that cannot stay on their server."""

    kind: str
    """One of `SURVIVABLE`."""
    row: int
    """Which candidate or cut it is."""
    name: str
    """As messages write it after "the loss of"."""
    cells: Ints
    distance: Floats
    """To the backup, by the best route left. Infinite without a backup that is up."""
    moved: Flags
    """Whether the backup takes the cell, as it is within the backup distance."""
    cut_off: Flags
    """Whether no route is left to any allowed candidate, which is beyond any design."""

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


def single_failures(problem: Problem, assignment: Ints, backup: Ints) -> Iterator[Failure]:
    """Go through the failures that the problem must survive, where they displace any cell.

    A cell whose backup is its own server, or a site that serves no cell, has none.
    """
    limits = problem.max_distance if problem.backup_distance is None else problem.backup_distance
    limits = np.full(problem.cells, np.inf if limits is None else limits)
    real = (backup != assignment) & np.isin(backup, assignment)
    for site in np.unique(assignment).tolist() if "server" in problem.survive else ():
        cells = np.flatnonzero(assignment == site)
        distance = np.where(real[cells], problem.distance[cells, backup[cells]], np.inf)
        moved, name = np.isfinite(distance) & (distance <= limits[cells]), problem.site_names[site]
        cut_off = np.zeros(len(cells), bool)
        yield Failure("server", site, f"server {name}", cells, distance, moved, cut_off)


def failure_loads(problem: Problem, assignment: Ints, backup: Ints) -> Floats:
    """By candidate: its highest workload in any period, in normal operation or in any failure."""
    assert problem.workload is not None
    loads = np.array(
        [np.bincount(assignment, each, problem.candidates) for each in problem.workload]
    )
    highest = loads.max(axis=0)
    for failure in single_failures(problem, assignment, backup):
        after = loads.T + failure.added(problem, assignment, backup)
        highest = np.maximum(highest, after.max(axis=1))
    return highest
