"""What the failures and the links mean for each pair of a cell and a site, as sparse tables."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Problem
from mecgeo.model.usable import backup_pairs


class RouteTables(NamedTuple):
    """A pair's row is `cell * candidates + site`. Rows are sorted, and empty for unusable pairs.

    A failure is a state. Those that trouble no pair are left out, and so are links that cannot
    be overloaded. A cell may have a server and a backup whose rows in `breaks` share no state.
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


def route_tables(problem: Problem) -> RouteTables:
    """The tables for the problem's rules on failures and links, whose masts must be merged."""
    cells, sites = problem.cells, problem.candidates
    usable = backup_pairs(problem).ravel() & bool(problem.survive)
    starts = np.r_[0, np.cumsum(usable)]
    lost = np.flatnonzero(usable) % sites
    return RouteTables(
        sparse.csr_array((np.ones(len(lost), bool), lost, starts), (cells * sites, sites)),
        sparse.csr_array((cells, sites), dtype=bool),
        sparse.csr_array((cells * sites, 0), dtype=bool),
        np.empty(0, np.int64),
        np.empty(0),
        np.empty((0, cells)),
    )
