"""The textbook integer model of single-source facility location, as a peer under HiGHS."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from mecgeo.model import Floats
from mecgeo.solver.rules.highs import milp


def highs(
    capacity: Floats,
    price: Floats,
    workload: Floats,
    cost: Floats,
    target: float,
    seconds: float,
    servers: int | None = None,
) -> float:
    """The value that HiGHS reaches in time. It is stopped as soon as it meets the `target`.

    `cost` is that of serving a whole cell from a site. Without `servers`, any number may open.
    """
    cells, sites = cost.shape
    each = sparse.eye_array(sites)
    blocks = [
        [sparse.kron(sparse.eye_array(cells), np.ones((1, sites))), None],
        [sparse.kron(workload[None], each), -sparse.diags_array(capacity)],
        [sparse.eye_array(cells * sites), -sparse.kron(np.ones((cells, 1)), each)],
    ]
    heights = [cells, sites, cells * sites]
    low, high = np.repeat([1, -np.inf, -np.inf], heights), np.repeat([1, 0, 0], heights)
    if servers is not None:
        blocks.append([None, sparse.csr_array(np.ones((1, sites)))])
        low, high = np.append(low, servers), np.append(high, servers)
    result = milp(
        np.append(cost, price),
        constraints=LinearConstraint(sparse.block_array(blocks), low, high),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "objective_target": target * (1 + 1e-6)},
    )
    if "target" in result.message.lower():  # SciPy hands back no solution for this status.
        return target
    return np.inf if result.x is None else float(result.fun)
