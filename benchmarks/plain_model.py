"""The textbook integer model of single-source facility location, as a peer under HiGHS."""

import numpy as np
from scipy import sparse

from mecgeo.model import Floats
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.program import Program
from mecgeo.threads import ignore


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
    program, each = Program(), sparse.eye_array(sites)
    program.add_variables("assigned", cells * sites, whole=True)
    program.add_variables("open", sites, whole=True)
    terms = {"assigned": sparse.kron(sparse.eye_array(cells), np.ones((1, sites)))}
    program.add_constraints("one server a cell", terms, 1, 1)
    terms = {"assigned": sparse.kron(workload[None], each), "open": -sparse.diags_array(capacity)}
    program.add_constraints("capacity", terms, high=0)
    terms = {"assigned": sparse.eye_array(cost.size), "open": -sparse.vstack([each] * cells)}
    program.add_constraints("only open sites serve", terms, high=0)
    if servers is not None:
        program.add_constraints("servers", {"open": np.ones(sites)}, servers, servers)
    objective = {"assigned": cost.ravel(), "open": price}
    limits = Limits(seconds=seconds, target=target * (1 + 1e-6))
    if (values := minimise(program, objective, limits, ignore).values) is None:
        return np.inf
    return float(sum(objective[name] @ values[name] for name in objective))
