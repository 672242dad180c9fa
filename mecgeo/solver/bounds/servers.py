"""Proven limits on the number of servers that the rules allow."""

import math

import numpy as np

from mecgeo.model import Ints
from mecgeo.solver.core.arrays import FREE, ProblemData, assignable
from mecgeo.solver.programs.counts import smallest_cover
from mecgeo.solver.rules.decision import cells_far_apart
from mecgeo.threads import Advance


def most_servers(data: ProblemData) -> int:
    """Each server needs a site, a cell and its minimum load. At least 1."""
    pinned = data.pinned[data.pinned != FREE]
    most = min(int(data.allowed.sum()), len(data.pinned) - len(pinned) + len(set(pinned)))
    if data.min_load > 0:
        most = min(most, int(data.workload.sum(axis=0).min() / data.min_load))
    return max(1, most)


def server_bound(data: ProblemData, advance: Advance) -> tuple[int, Ints | None]:
    """No plan has fewer servers than this. Also returns few sites that reach every cell, if found.

    The servers must include the required ones, hold the load, and between them reach every cell.
    """
    bound, cover = max(1, int(data.required.sum())), None
    if data.has_workloads:
        bound = max(bound, _packing_bound(data))
    if data.usable.limited:
        usable = assignable(data)
        bound = max(bound, len(cells_far_apart(usable, data.required)) + int(data.required.sum()))
        cover, covering = smallest_cover(data, usable, 1, len(data.allowed), advance)
        bound = max(bound, covering)
    return bound, cover


def _packing_bound(data: ProblemData) -> int:
    """The largest sites must hold the busiest period's load, and some cells can share no server.

    With one size of server, this is Martello and Toth's bound L2 for bin packing.
    """
    workload = data.workload[:-1, data.workload.sum(axis=0).argmax()]
    optional = np.sort(data.max_load[data.allowed & ~data.required])[::-1]
    held = np.cumsum(np.append(data.max_load[data.required], optional))
    bound, size = int(np.searchsorted(held, workload.sum())) + 1, data.max_load[data.allowed].max()
    large, small = workload[workload > size / 2], workload[workload <= size / 2]
    for least in np.unique(np.quantile(np.append(small, 0), np.linspace(0, 1, 33), method="lower")):
        room = (size - large)[size - large >= least].sum()
        extra = math.ceil((small[small >= least].sum() - room) / size - 1e-9)
        bound = max(bound, len(large) + max(0, extra))
    return bound
