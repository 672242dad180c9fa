"""Textbook integer models of single-source facility location, as peers under HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse

from mecgeo.model import Floats
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.program import Program, picking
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
    return _reached(program, {"assigned": cost.ravel(), "open": price}, target, seconds)


def highs_with_backups(
    region: Any, sizes: Any, transport: float, target: float, seconds: float
) -> float:
    """The same for a region that must survive, with a variable for each server and backup."""
    (cells, sites), (room, price) = region.distance.shape, np.array(sizes).T
    near, each = region.distance <= region.reach[:, None], sparse.eye_array(sites)
    cell, server, backup = (near[:, :, None] & near[:, None] & ~np.eye(sites, dtype=bool)).nonzero()
    program, served = Program(), picking(server, sites).T
    program.add_variables("chosen", len(cell), whole=True)
    program.add_variables("open", sites, whole=True)
    program.add_variables("units", sites * len(room), high=np.inf, whole=True)
    program.add_variables("room", sites, high=region.capacity)
    program.add_constraints("one pair a cell", {"chosen": picking(cell, cells).T}, 1, 1)
    uses = picking(cell * sites + server, near.size) + picking(cell * sites + backup, near.size)
    terms = {"chosen": uses.T, "open": -sparse.vstack([each] * cells)}
    program.add_constraints("only open sites", terms, high=0)
    program.add_constraints("no idle site", {"chosen": served, "open": -each}, low=0)
    terms = {"room": each, "units": sparse.kron(each, -room[None])}
    program.add_constraints("hardware", terms, high=region.installed)
    for period, workload in enumerate(region.workload):
        load = f"load {period}"
        program.add_variables(load, sites, high=np.inf)
        program.add_constraints(load, {"chosen": served * workload[cell], load: -each}, 0, 0)
        taken = picking(server * sites + backup, sites**2).T * workload[cell]
        own = sparse.vstack([each] * sites)
        program.add_constraints(f"{load} fits", {"chosen": taken, load: own, "room": -own}, high=0)
    carried = transport * region.workload.mean(axis=0)[cell] * region.distance[cell, server]
    objective = {"chosen": carried, "open": region.site_price, "units": np.tile(price, sites)}
    return _reached(program, objective, target, seconds)


def _reached(program: Program, objective: dict[str, Any], target: float, seconds: float) -> float:
    limits = Limits(seconds=seconds, target=target * (1 + 1e-6))
    if (values := minimise(program, objective, limits, ignore).values) is None:
        return np.inf
    return float(sum(objective[name] @ values[name] for name in objective))
