"""The blocks for the rules on failures and links, and the bounds that they prove."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Plan, Problem
from mecgeo.model.coverage import missed
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_limits, backup_pairs
from mecgeo.solver.core.arrays import SLACK, ProblemData, assignable, peak_load
from mecgeo.solver.core.price_arrays import PriceArrays, unpriced
from mecgeo.solver.core.routes import RouteTables, is_design, route_tables
from mecgeo.solver.programs.highs import DECIDING, EXACT, Result, minimise
from mecgeo.solver.programs.plans import MOST_ENTRIES, SCALE, PlanProgram
from mecgeo.solver.programs.program import Program, Terms, picking
from mecgeo.threads import Advance

_MOST_TRIPLES = 1_500
"""Of a cell, its server and its backup."""
_MOST_SPLIT = 6_000
"""Pairs of a cell and a site. Beyond, a bound looks at the sites alone."""
_MOST_COMPARED = 20_000_000
_GROUPS = 40
"""How many sets of sites are held to the load of the cells that reach no other."""
_PERIODS = 3


def plan_program(
    problem: Problem, data: ProblemData, pairs: Flags, least: int, most: int, limit: float | None
) -> PlanProgram:
    """The program for all of a problem's rules, with any `limit` on spread.

    Unless it is tiny, it asks of the sites only what they need to survive, and chooses no backups.
    """
    if is_design(problem):
        return DesignProgram(problem, data, pairs, least, most, limit)
    (program := PlanProgram(data, pairs, least, most, limit)).add_share(problem)
    return program


def is_tiny(data: ProblemData) -> bool:
    """Whether a program can choose each cell's backup as well, and so find the optimum."""
    if data.distance.size > 100 * _MOST_TRIPLES:
        return False
    return bool(assignable(data).sum() * max(1, data.allowed.sum() - 1) <= _MOST_TRIPLES)


class DesignProgram(PlanProgram):
    """It adds "room" by candidate: the normal load that its hardware is fit for."""

    def __init__(
        self,
        problem: Problem,
        data: ProblemData,
        pairs: Flags,
        least: int,
        most: int,
        limit: float | None,
    ) -> None:
        super().__init__(data, pairs, least, most, limit)
        tables, self._pair = route_tables(problem), self.cell * pairs.shape[1] + self.site
        _add_survival(self, problem, data)
        crossings = tables.crossings[self._pair].T
        for period, traffic in enumerate(tables.link_traffic if crossings.nnz else ()):
            unit = tables.link_capacity.max() or 1.0
            loads = {"assigned": crossings * (traffic[self.cell] / unit)}
            self.add_constraints(f"links {period}", loads, high=tables.link_capacity * SLACK / unit)
        # Under a share, whether a lost link moves a cell depends on whether the cell is covered.
        if problem.survive and is_tiny(data) and not (problem.whole and _by_routes(problem)):
            self._add_backups(problem, tables)
        elif _by_routes(problem):
            terms = {
                "open": sparse.csr_array(self._protectors(problem, tables)),
                "assigned": -sparse.eye_array(len(self.cell)),
            }
            self.add_constraints("a backup is open", terms, low=0)
        self.add_share(problem)

    def backup(self, result: Result) -> Ints | None:
        if result.values is None or "backed" not in self.variables:
            return None
        return self._backed[1][result.values["backed"] > 0.5]

    def missed(self, problem: Problem, longest: float = np.inf) -> Terms:
        terms = super().missed(problem, longest)
        if "backed" not in self.variables or _by_routes(problem):
            return terms
        (pair, backup), limits = self._backed, backup_limits(problem.derived(coverage=None))
        unprotected = SCALE * missed(problem, limits)[self.cell[pair], backup]
        return {"backed": np.maximum(terms["assigned"][pair], unprotected)}

    def _protectors(self, problem: Problem, tables: RouteTables) -> Flags:
        """Pairs in "assigned" x candidates: the other sites that no failure takes along."""
        data, sites, lost = self._data, len(self._data.allowed), _losses(tables)[0]
        fits = backup_pairs(problem)[self.cell] | (np.diff(lost.indptr)[self._pair, None] == 0)
        pair, other = (lost[self._pair] @ lost.T).nonzero()
        fits[pair, other % sites] = False
        return fits & data.allowed & (np.arange(sites) != self.site[:, None])

    def _add_backups(self, problem: Problem, tables: RouteTables) -> None:
        """Add "backed" for each pair in "assigned" and each other site that protects it."""
        data, (cells, sites) = self._data, self._data.distance.shape
        own = tables.breaks[self._pair].toarray().astype(bool)
        pair, backup = self._backed = self._protectors(problem, tables).nonzero()
        cell, by_pair = self.cell[pair], self._picking(pair).T
        self.add_variables("backed", len(pair), whole=True)
        terms = {"backed": by_pair, "assigned": -sparse.eye_array(len(self.cell))}
        self.add_constraints("one backup a cell", terms, 0, 0)
        terms = {
            "backed": picking(cell * sites + backup, cells * sites).T,
            "open": -picking(np.tile(np.arange(sites), cells), sites),
        }
        self.add_constraints("only open sites back up", terms, high=0)
        # By state and then by site: who is served there.
        triple, state = (tables.cut_off.toarray()[cell] == 0).nonzero()
        at = np.where(own[pair[triple], state], backup[triple], self.site[pair[triple]])
        rows, row = np.unique(state * sites + at, return_inverse=True)
        room = -picking(rows % sites, sites) * (SLACK / (1 - problem.headroom))
        for period, load in enumerate(data.workload.T / _unit(data)):
            served = sparse.csr_array((load[cell[triple]], (row, triple)), (len(rows), len(pair)))
            self.add_constraints(f"failures {period}", {"backed": served, "room": room}, high=0)

    def add_hardware(self, problem: Problem, prices: PriceArrays) -> None:
        super().add_hardware(problem, prices)
        if self._data.has_workloads:
            _add_room_bought(self, self._data, prices)


class Relaxed(NamedTuple):
    """What a program proved, with the best that it found under its looser rules."""

    bound: float
    """Infinite if no plan keeps the rules."""
    sites: Ints | None = None
    plan: Plan | None = None


def relaxed(
    problem: Problem,
    data: ProblemData,
    prices: PriceArrays,
    servers: tuple[int, int],
    scale: float,
    advance: Advance,
) -> Relaxed:
    """Bound the price, but for crossing traffic, with `servers` from a least to a most.

    Unless the problem is tiny, cells may be split between sites. `scale` is about the answer.
    """
    pairs, sites = assignable(data), len(data.allowed)
    price: dict[str, Floats] = {"open": prices.site}
    tiny, least = is_tiny(data), 0.0
    cells_matter = prices.transport.any() or problem.link_limits or _by_routes(problem)
    program: Program
    if tiny or (cells_matter and pairs.sum() <= _MOST_SPLIT):
        data = data if tiny else _at_peaks(data)
        program = DesignProgram(problem, data, pairs, *servers, None)
        if not tiny:
            program.variables["assigned"].whole[:] = 0
        carried = prices.paid_by(data)[program.cell, program.site]
        price["assigned"] = prices.transport[program.cell] * carried
    else:
        program = Program()
        program.add_variables("open", sites, data.required, data.allowed, whole=True)
        program.add_constraints("servers", {"open": np.ones(sites)}, *servers)
        _add_cover(program, "a server in reach", pairs, 1)
        _add_survival(program, problem, data)
        nearest = prices.paid_by(data).min(axis=1, where=pairs, initial=np.inf)
        least = float(prices.transport @ np.nan_to_num(nearest, posinf=0))
    if prices.sized and data.has_workloads:
        price["units"] = np.tile(prices.sizes[:, 1], sites)
        if isinstance(program, DesignProgram):
            program.add_hardware(problem, prices)
        else:
            program.add_variables("units", len(price["units"]), high=np.inf, whole=True)
            _add_room_bought(program, data, prices)
    limits = DECIDING._replace(work=EXACT.work, gap=DECIDING.gap * (not tiny))
    scaled = {name: np.minimum(each / scale, 1e4) * SCALE for name, each in price.items()}
    result = minimise(program, scaled, limits, advance)
    bound = least + max(0.0, result.bound / SCALE * (1 - 2e-7) - 2e-7) * scale
    if result.values is None:
        return Relaxed(bound)
    whole = isinstance(program, DesignProgram) and tiny and program.plan(problem, result)
    return Relaxed(bound, np.flatnonzero(result.values["open"] > 0.5), whole or None)


def _at_peaks(data: ProblemData) -> ProblemData:
    """Without contiguity, and in the few periods that are the busiest for most cells."""
    busiest = np.bincount(data.workload.argmax(axis=1) if data.has_workloads else [])
    periods = np.argsort(-busiest, kind="stable")[:_PERIODS]
    if data.has_workloads:
        periods = np.union1d(periods, data.workload.sum(axis=0).argmax())
    return data._replace(workload=data.workload[:, periods], contiguous=False)


def _by_routes(problem: Problem) -> bool:
    """Whether one failure can take several sites from a cell."""
    return bool({*problem.survive} - {"server"})


def _losses(tables: RouteTables) -> tuple[sparse.csr_array, Ints]:
    """Pairs x losses, where a loss is one cell's in one state, and each loss's cell."""
    (cells, states), (pair, state) = tables.cut_off.shape, tables.breaks.nonzero()
    cell = pair.astype(np.int64) // (tables.breaks.shape[0] // cells)
    keys, loss = np.unique(cell * states + state, return_inverse=True)
    shape = tables.breaks.shape[0], len(keys)
    return sparse.csr_array((np.ones(len(loss), bool), (pair, loss)), shape), keys // max(1, states)


def _unit(data: ProblemData) -> float:
    return float(min(data.max_load.max(), peak_load(data))) or 1.0


def _add_room_bought(program: Program, data: ProblemData, prices: PriceArrays) -> None:
    each_site, unit = sparse.eye_array(len(data.allowed)), _unit(data) / SLACK
    terms = {
        "room": each_site,
        "units": sparse.kron(each_site, -prices.sizes[None, :, 0] / unit),
        "open": -sparse.diags_array(prices.installed / unit),
    }
    program.add_constraints("room is hardware", terms, high=0)


def _add_survival(program: Program, problem: Problem, data: ProblemData) -> None:
    """What the open sites need between them: two in reach of a cell, and room without any one."""
    (cells, sites), unit = data.distance.shape, _unit(data)
    program.add_variables("room", sites, high=np.inf)
    most = np.minimum(data.max_load, peak_load(data)) / unit
    terms = {"room": sparse.eye_array(sites), "open": -sparse.diags_array(most)}
    program.add_constraints("room within capacity", terms, high=0)
    program.add_constraints("room in all", {"room": np.ones(sites)}, peak_load(data) / unit / SLACK)
    if not problem.survive:
        return
    tables, reach = route_tables(problem), backup_pairs(problem) & data.allowed
    program.add_constraints("a server and a backup", {"open": np.ones(sites)}, low=2)
    safe = np.diff(tables.breaks.indptr).reshape(cells, sites) == 0
    _add_cover(program, "two sites in reach", reach * (1 + safe.astype(np.uint8)), 2)
    if _by_routes(problem):  # A failure must leave a cell some site. The worst come first.
        lost, cell = _losses(tables)
        pair, loss = lost.nonzero()
        taken = sparse.csr_array((lost.data, (loss, pair % sites)), (len(cell), sites))
        count = np.diff(taken.indptr)
        order = np.argsort(reach.sum(axis=1)[cell] - count, kind="stable")
        chosen = order[count[order] > 1][: _MOST_COMPARED // sites]
        _add_cover(program, "a site left", reach[cell[chosen]] & ~taken[chosen].toarray(), 1)
    if data.has_workloads and tables.breaks.nnz:
        _add_room_left(program, data, tables, reach, 1 - problem.headroom)


def _add_cover(program: Program, name: str, rows: np.ndarray, low: int) -> None:
    """Leaving rows out keeps a bound valid, so only the shortest are kept."""
    rows = np.array(list({row.tobytes(): row for row in rows}.values())).reshape(-1, rows.shape[1])
    rows = rows[np.argsort(lengths := np.count_nonzero(rows, axis=1), kind="stable")]
    rows = rows[np.cumsum(np.sort(lengths)) <= MOST_ENTRIES // 4]
    program.add_constraints(name, {"open": sparse.csr_array(rows)}, low=low)


def _add_room_left(
    program: Program, data: ProblemData, tables: RouteTables, reach: Flags, share: float
) -> None:
    """When one of a group of sites is lost, the others hold the cells that reach only the group.

    Hardware carries 1 / `share` times its normal load then.
    """
    (cells, sites), workload = reach.shape, data.workload[:-1] / _unit(data)
    groups = np.unique(reach, axis=0)
    groups = groups[np.argsort(groups.sum(axis=1), kind="stable")][: _MOST_COMPARED // reach.size]
    within = reach.astype(np.float32) @ ~groups.T == 0
    crowding = (workload.T @ within).max(axis=0) / np.maximum(1, groups.sum(axis=1) - 1)
    chosen = np.argsort(-crowding, kind="stable")[:_GROUPS]
    groups, within = (
        np.r_[[data.allowed], groups[chosen]],
        np.c_[np.ones(cells, bool), within[:, chosen]],
    )
    # A site's loss is the failure that takes it from the most cells.
    pair, state = tables.breaks.nonzero()
    shape = sites, tables.breaks.shape[1]
    loss = sparse.csr_array((np.ones(len(pair)), (pair % sites, state)), shape).argmax(axis=1)
    without = ~reach
    without.ravel()[pair[state == loss[pair % sites]]] = True
    without &= tables.cut_off[:, loss].toarray() == 0
    group, site = groups.nonzero()
    held = np.array([(workload[each].T @ without[each]).max(axis=0) for each in within.T])
    program.add_variables("group room", len(groups), high=np.inf)
    terms = {"group room": -sparse.eye_array(len(groups)), "room": sparse.csr_array(groups)}
    program.add_constraints("a group's room", terms, 0, 0)
    terms = {"group room": picking(group, len(groups)), "room": -picking(site, sites)}
    program.add_constraints("room left", terms, low=held[group, site] * share / SLACK)


def fewest_relaxed(
    problem: Problem, data: ProblemData, least: int, most: int, advance: Advance
) -> tuple[int, Relaxed]:
    """No design in a range has fewer servers than this. Past its end, there is none in it."""
    prices = unpriced(data)._replace(site=np.full(len(data.allowed), float(least < most)))
    found = relaxed(problem, data, prices, (least, most), SCALE, advance)
    return math.ceil(min(max(least, found.bound), most + 1)), found
