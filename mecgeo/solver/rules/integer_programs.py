"""When the heuristics find no plan that keeps the rules: settle it by integer programming.

Small problems get the whole question put to HiGHS. Larger ones get only whether some sites reach
every cell, which can prove rules impossible but may leave the answer open.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from mecgeo.model import Floats, Ints, NoPlanFoundError, Problem, counted
from mecgeo.model.rules import in_force
from mecgeo.model.types import Flags
from mecgeo.model.usable import in_reach
from mecgeo.solver.core.arrays import ProblemData, assignable, peak_load, spread_of
from mecgeo.solver.rules.feasibility import impossible
from mecgeo.solver.rules.highs import milp
from mecgeo.solver.rules.repair import repair

_MOST_PAIRS = {True: 1_000, False: 12_000}
"""Of a cell and a site that may serve it, with and without the rule of contiguous regions."""
_MOST_ENTRIES = 400_000
_LIMITS = {"node_limit": 2_000, "time_limit": 20}
_INFEASIBLE = 2


class Answer(NamedTuple):
    """What a program settled about a range of numbers of servers."""

    found: Ints | None
    """An assignment, or for a cover its sites."""
    fewest: int
    """Nothing in the range with fewer servers is possible. Past its end, nothing in it is."""


class Program(NamedTuple):
    """The rules as linear constraints. Variables: cell-at-site, site-in-use, then any others."""

    matrix: sparse.csr_array
    row_low: Floats
    row_high: Floats
    low: Floats
    high: Floats
    whole: Flags
    cell: Ints
    site: Ints
    """With `cell`, what the first variables stand for."""

    def extended(self, rows: sparse.csr_array, limits: Floats, high: Floats) -> "Program":
        """With more real variables, from 0 to `high`, and more rows, each at most its limit."""
        blank = sparse.csr_array((self.matrix.shape[0], len(high)))
        return self._replace(
            matrix=sparse.vstack([sparse.hstack([self.matrix, blank]), rows], format="csr"),
            row_low=np.append(self.row_low, np.full(len(limits), -np.inf)),
            row_high=np.append(self.row_high, limits),
            low=np.append(self.low, np.zeros(len(high))),
            high=np.append(self.high, high),
            whole=np.append(self.whole, np.zeros(len(high), bool)),
        )

    def solve(self, objective: Floats, options: dict[str, Any]) -> Any:
        """Have HiGHS lower an objective."""
        rows = LinearConstraint(self.matrix, self.row_low, self.row_high)
        limits = Bounds(self.low, self.high)
        return milp(
            objective, constraints=rows, integrality=self.whole, bounds=limits, options=options
        )


def decide_rules(
    problem: Problem, data: ProblemData, tried: Ints, random: np.random.Generator
) -> Ints:
    """Return an assignment that keeps the rules, or raise. `tried` are the best sites so far."""
    usable, servers = assignable(data), problem.servers
    if (
        needed := len(apart := cells_far_apart(usable, data.required)) + data.required.sum()
    ) > servers:
        besides = " besides the fixed and pinned sites" if data.required.any() else ""
        raise impossible(
            f"Each of these cells needs a server of its own{besides}, as no site can serve two of "
            f"them{in_reach(problem)}: {problem.cells_text(apart)}. That takes at least "
            f"{needed} servers, not {servers}. Add servers, or {_remedies(problem)}."
        )
    answer = plan_program(data, usable, servers, servers)
    if answer.found is not None:
        return answer.found
    if answer.fewest <= servers:
        answer = cover_program(data, usable, servers, servers)
        found = None if answer.found is None or data.hard else repair(data, answer.found, random)
        if found is not None:
            return found
    advice = _advice(problem, np.flatnonzero(~usable[:, tried].any(axis=1)), tried)
    if answer.fewest > servers:
        raise impossible(advice)
    raise NoPlanFoundError(
        f"No plan was found that keeps these rules, though one may exist. {advice} "
        "Another seed may also help."
    )


def cells_far_apart(usable: Flags, required: Flags) -> list[int]:
    """Greedily pick cells of which no two share a usable site, and none can use a required one."""
    taken, picked = required.copy(), []
    for cell in np.argsort(usable.sum(axis=1), kind="stable"):
        if not (usable[cell] & taken).any():
            taken |= usable[cell]
            picked.append(int(cell))
    return picked


def _advice(problem: Problem, unreached: Ints, tried: Ints) -> str:
    if len(unreached):
        trouble = f"The best sites found leave out of reach: {problem.cells_text(unreached)}."
    elif problem.workload is not None:
        peak = problem.workload.sum(axis=1).max()
        trouble = (
            f"The peak load of {problem.load_text(peak)} was not shared out among "
            f"{counted(problem.servers, 'server')} that may carry "
            f"{problem.load_text(problem.room)} in all."
        )
    elif problem.pinned:
        trouble = f"The pinned cells are {problem.cells_text(problem.pinned)}."
    else:
        trouble = f"The cells cannot be shared out among sites such as {problem.sites_text(tried)}."
    return f"{trouble} Change the number of servers, or {_remedies(problem)}."


def _remedies(problem: Problem) -> str:
    return ", or ".join(rule.remedy for rule in in_force(problem) if rule.remedy)


def cover_program(data: ProblemData, usable: Flags, least: int, most: int) -> Answer:
    """The fewest sites that between them reach every cell and could hold all the load."""
    candidates = len(data.allowed)
    rows = np.unpackbits(np.unique(np.packbits(usable, axis=1), axis=0), axis=1, count=candidates)
    if rows.sum() > _MOST_ENTRIES:
        return Answer(None, least)
    constraints = [
        LinearConstraint(sparse.csr_array(rows, dtype=float), 1, np.inf),
        LinearConstraint(np.ones(candidates), least, most),
    ]
    if data.hard:
        constraints.append(LinearConstraint(data.max_load / peak_load(data), 1, np.inf))
    ones = np.ones(candidates)
    chosen, fewest = _fewest(ones, constraints, data.required, data.allowed, ones, least, most)
    return Answer(None if chosen is None else np.flatnonzero(chosen), fewest)


def plan_program(
    data: ProblemData, usable: Flags, least: int, most: int, max_spread: float | None = None
) -> Answer:
    """The whole question, if it is small."""
    if (program := plan_model(data, usable, least, most, max_spread)) is None:
        return Answer(None, least)
    pairs, count = len(program.cell), np.zeros(len(program.low))
    count[pairs : pairs + usable.shape[1]] = 1
    rows = [LinearConstraint(program.matrix, program.row_low, program.row_high)]
    chosen, fewest = _fewest(count, rows, program.low, program.high, program.whole, least, most)
    found = None if chosen is None else program.site[chosen[:pairs]]
    kept = found is not None and _within_limits(data, found, max_spread)
    return Answer(found if kept else None, fewest)


def plan_model(
    data: ProblemData, usable: Flags, least: int, most: int, max_spread: float | None = None
) -> Program | None:
    """All the rules, for a range of numbers of servers. None if that would be too large."""
    (cells, sites), (cell, site), periods = usable.shape, usable.nonzero(), data.workload.shape[1]
    pairs = len(cell)
    if (usable.size if data.contiguous else pairs) > _MOST_PAIRS[data.contiguous] or (
        pairs * periods > _MOST_ENTRIES
    ):
        return None
    of_site, each_site = picking(site, sites), sparse.eye_array(sites)
    rows: list[tuple[list[Any], Any, Any]] = [
        ([picking(cell, cells).T, None], 1, 1),
        ([sparse.eye_array(pairs), -of_site], -np.inf, 0),
        ([of_site.T, -each_site], 0, np.inf),
        ([None, sparse.csr_array(np.ones((1, sites)))], least, most),
    ]
    scale = data.max_load.max() or 1.0
    for workload in data.workload.T / scale:
        loads = of_site.T * workload[cell]
        rows.append(([loads, -sparse.diags_array(data.max_load / scale)], -np.inf, 0))
        rows += [([loads, -data.min_load / scale * each_site], 0, np.inf)] * (data.min_load > 0)
    if max_spread is not None:
        spread = data.weights[cell] * data.distance[cell, site] / (max_spread or 1)
        # Any entry above 1 rules its pair out. HiGHS refuses huge ones, which reads as infeasible.
        spread = np.minimum(spread, 2.0)
        rows.append(([sparse.csr_array(spread[None]), None], 0, float(max_spread > 0)))
    if data.contiguous:
        rows = [([*blocks, None, None], *limits) for blocks, *limits in rows]  # type: ignore[misc]
        rows += _contiguity(data, picking(cell * sites + site, usable.size).T)
    heights = [next(b.shape[0] for b in blocks if b is not None) for blocks, _, _ in rows]
    matrix = sparse.block_array([blocks for blocks, _, _ in rows], format="csr")
    row_low, row_high = (np.repeat([row[side] for row in rows], heights) for side in (1, 2))
    low = np.zeros(matrix.shape[1])
    whole = np.arange(len(low)) < pairs + sites + usable.size
    high, in_use = np.where(whole, 1.0, cells), slice(pairs, pairs + sites)
    low[in_use], high[in_use] = data.required, data.allowed
    return Program(matrix, row_low, row_high, low, high, whole, cell, site)


def _within_limits(data: ProblemData, assignment: Ints, max_spread: float | None) -> bool:
    """HiGHS allows itself more rounding than the checker does."""
    if max_spread is not None and spread_of(data, assignment) > max_spread:
        return False
    sites, server = np.unique(assignment, return_inverse=True)
    loads = picking(server, len(sites)).T @ data.workload[:-1]
    return bool(((data.min_load <= loads) & (loads <= data.max_load[sites, None])).all())


def picking(columns: Ints, width: int) -> sparse.csr_array:
    """A matrix with a single 1 in each row."""
    rows = len(columns)
    return sparse.csr_array((np.ones(rows), columns, np.arange(rows + 1)), (rows, width))


def _contiguity(data: ProblemData, served: Any) -> list[tuple[list[Any], Any, Any]]:
    """Rows over two more blocks of variables, for each site: a root by cell and a flow by border.

    Each served cell absorbs one unit of its site's flow, which starts at one root on each island
    and enters only that site's cells.
    """
    cells, each_site = len(data.weights), sparse.eye_array(len(data.allowed))
    tails = np.repeat(np.arange(cells), np.diff(data.neighbour_start))
    inflow, outflow, islands = (
        sparse.kron(picking(ends, width).T, each_site)
        for ends, width in ((data.neighbour, cells), (tails, cells), (data.island, cells))
    )
    root = sparse.eye_array(served.shape[0])
    return [
        ([None, None, islands, None], 0, 1),
        ([-served, None, root, None], -np.inf, 0),
        ([-cells * served, None, None, inflow], -np.inf, 0),
        ([-served, None, cells * root, inflow - outflow], 0, np.inf),
    ]


def _fewest(
    count: Any, constraints: list[Any], low: Any, high: Any, whole: Any, least: int, most: int
) -> tuple[Flags | None, int]:
    result = milp(
        count * (least < most),
        constraints=constraints,
        integrality=whole,
        bounds=Bounds(np.asarray(low, float), np.asarray(high, float)),
        options=dict(_LIMITS),
    )
    proven = result.get("mip_dual_bound") or 0.0
    fewest = math.ceil(min(max(least, proven - 1e-6), most + 1))
    return None if result.x is None else result.x > 0.5, (
        most + 1 if result.status == _INFEASIBLE else fewest
    )
