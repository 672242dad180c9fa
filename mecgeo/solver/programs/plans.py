"""A plan as an integer program: the blocks for its rules, its cost and its hardware."""

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Plan, Problem, evaluate
from mecgeo.model.coverage import SHARE_ROUNDING, missed, own_limits
from mecgeo.model.types import Flags
from mecgeo.solver.core.arrays import SLACK, ProblemData
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.programs.highs import Result
from mecgeo.solver.programs.program import Program, Terms, picking

SCALE = 1e3
"""HiGHS's tolerances are absolute, so figures are brought to about this size."""
MOST_ENTRIES = 400_000
_MOST_PAIRS = {True: 1_000, False: 12_000}
"""Of a cell and a site that may serve it, with and without the rule of contiguous regions."""


def is_small(data: ProblemData, pairs: Flags) -> bool:
    """Whether a `PlanProgram` on these pairs of a cell and a site is worth trying."""
    count = int(pairs.sum())
    size = pairs.size if data.contiguous else count
    return size <= _MOST_PAIRS[data.contiguous] and count * data.workload.shape[1] <= MOST_ENTRIES


class PlanProgram(Program):
    """All the rules, for `least` to `most` servers.

    Its variables are "assigned", for each of some pairs of a `cell` and a `site`, and "open", for
    each candidate.
    """

    def __init__(
        self, data: ProblemData, pairs: Flags, least: int, most: int, max_spread: float | None
    ) -> None:
        super().__init__()
        self._data, (self.cell, self.site), (cells, sites) = data, pairs.nonzero(), pairs.shape
        self._by_site, each_site = picking(self.site, sites).T, sparse.eye_array(sites)
        self.distances = data.distance[self.cell, self.site]
        self.spreads = data.weights[self.cell] * self.distances
        self.add_variables("assigned", len(self.cell), whole=True)
        self.add_variables("open", sites, data.required, data.allowed, whole=True)
        self.add_constraints("one server a cell", {"assigned": picking(self.cell, cells).T}, 1, 1)
        terms = {"assigned": sparse.eye_array(len(self.cell)), "open": -self._by_site.T}
        self.add_constraints("only open sites serve", terms, high=0)
        self.add_constraints("no idle server", {"assigned": self._by_site, "open": -each_site}, 0)
        self.add_constraints("servers", {"open": np.ones(sites)}, least, most)
        self._add_loads()
        if max_spread is not None:
            # Any entry above 1 rules its pair out, and HiGHS refuses huge ones.
            shares = np.minimum(self.spreads / (max_spread or 1), 2.0)
            self.add_constraints("spread", {"assigned": shares}, 0, float(max_spread > 0))
        if data.contiguous:
            self._add_contiguity()

    def assignment(self, result: Result) -> Ints | None:
        """Each cell's site, if there is a solution."""
        return None if result.values is None else self.site[result.values["assigned"] > 0.5]

    def backup(self, result: Result) -> Ints | None:
        """Each cell's backup, if the program chooses those."""
        return None

    def plan(self, problem: Problem, result: Result) -> Plan | None:
        """The solution with any backups, scored. It has yet to pass the checker."""
        found = self.assignment(result)
        return None if found is None else evaluate(problem, found, self.backup(result))

    def missed(self, problem: Problem, longest: float = np.inf) -> Terms:
        """The share of the traffic beyond its limit, times `SCALE`. No mast is merged here."""
        table = missed(problem, np.minimum(own_limits(problem), longest))
        return {"assigned": SCALE * table[self.cell, self.site]}

    def add_share(self, problem: Problem) -> None:
        """Hold the traffic within its limits to any share that was lifted from this problem."""
        if problem.whole is not None and isinstance(share := problem.whole.coverage, float):
            most = SCALE * (1 - share + 2 * SHARE_ROUNDING)
            self.add_constraints("share", self.missed(problem.whole), high=most)

    def _summed(self, by_cell: Floats) -> sparse.csr_array:
        """The coefficients of "assigned" that add up an amount for each site."""
        return self._by_site * by_cell[self.cell]

    def _add_loads(self) -> None:
        data, scale = self._data, self._data.max_load.max() or 1.0
        most = -sparse.diags_array(data.max_load / scale)
        least = -data.min_load / scale * sparse.eye_array(len(data.allowed))
        for period, workload in enumerate(data.workload.T / scale):
            loads = {"assigned": self._summed(workload)}
            self.add_constraints(f"capacity {period}", loads | {"open": most}, high=0)
            if data.min_load > 0:
                self.add_constraints(f"minimum load {period}", loads | {"open": least}, low=0)

    def _add_contiguity(self) -> None:
        """Add, for each site, a "root" by cell and a "flow" by border.

        Each served cell absorbs one unit of its site's flow, which starts at one root on each
        island and enters only that site's cells.
        """
        data, (cells, sites) = self._data, self._data.distance.shape
        served = picking(self.cell * sites + self.site, cells * sites).T
        tails = np.repeat(np.arange(cells), np.diff(data.neighbour_start))
        inflow, outflow, islands = (
            sparse.kron(picking(ends, cells).T, sparse.eye_array(sites))
            for ends in (data.neighbour, tails, data.island)
        )
        root = sparse.eye_array(cells * sites)
        self.add_variables("root", cells * sites, whole=True)
        self.add_variables("flow", len(tails) * sites, high=cells)
        self.add_constraints("one root an island", {"root": islands}, 0, 1)
        self.add_constraints("roots are served", {"assigned": -served, "root": root}, high=0)
        self.add_constraints("flow stays in", {"assigned": -cells * served, "flow": inflow}, high=0)
        terms = {"assigned": -served, "root": cells * root, "flow": inflow - outflow}
        self.add_constraints("flow reaches each cell", terms, low=0)

    def meetings(self, problem: Problem) -> Ints:
        """Two rows of places in "assigned": two cells that have traffic, at one site."""
        periods = _periods(problem)
        place = np.full(self._data.distance.shape, -1)
        place[self.cell, self.site] = np.arange(len(self.cell))
        ends = place[np.array(sparse.triu(sum(periods[1:], periods[0]), 1).nonzero())]
        return ends[:, (ends >= 0).all(axis=0)]

    def add_cost(self, problem: Problem, meetings: Ints, worst: bool, max_cost: float) -> None:
        """Add "together" for each of the `meetings`, "served" by period and site, and "cost".

        The last two are in units of 1 / `SCALE`.
        """
        data, periods, sites = self._data, _periods(problem), len(self._data.allowed)
        each_site, count = sparse.eye_array(sites), meetings.shape[1]
        self._meetings = meetings
        self.add_variables("together", count)
        for end, places in enumerate(meetings):
            terms = {"together": sparse.eye_array(count), "assigned": -self._picking(places)}
            self.add_constraints(f"together only if assigned {end}", terms, high=0)
        if data.has_workloads:
            self._add_room_beside(meetings)
        for index, period in enumerate(periods):
            demand, served = period * SCALE, f"served {index}"
            self.add_variables(served, sites, high=np.inf)
            terms = {served: each_site} | self._pair_loads(-demand)
            self.add_constraints(f"{served} within the load", terms, high=0)
            terms = {served: each_site, "open": -sparse.diags_array(data.capacity * SCALE)}
            self.add_constraints(f"{served} within the capacity", terms, high=0)
        # Each row of shares weighs the periods into a figure that the cost is no less than.
        apart = worst or data.has_workloads
        shares = np.eye(len(periods)) if apart else problem.period_weights[None]
        totals = shares @ (problem.period_totals[: len(periods)] * SCALE)
        self.add_variables("cost", 1, high=(max_cost + 1e-9) * SCALE)
        terms = {f"served {t}": -np.outer(each, np.ones(sites)) for t, each in enumerate(shares.T)}
        self.add_constraints("cost", terms | {"cost": -np.ones((len(shares), 1))}, high=-totals)

    def _pair_loads(self, demand: sparse.csr_array) -> dict[str, sparse.csr_array]:
        """The coefficients that add up, for each site, the traffic with both ends on it."""
        terms, meetings = {"assigned": self._summed(demand.diagonal())}, self._meetings
        if meetings.size:
            at = picking(self.site[meetings[0]], len(self._data.allowed)).T
            terms["together"] = at * demand[tuple(self.cell[meetings])]
        return terms

    def _add_room_beside(self, meetings: Ints) -> None:
        """Whatever shares a cell's server must fit beside it. This only tightens the relaxation."""
        data, scale = self._data, self._data.max_load.max()
        size = data.workload[self.cell, data.workload.sum(axis=0).argmax()] / scale
        left = data.max_load[self.site] * SLACK / scale - size
        one, other = (self._picking(a).T * size[b] for a, b in (meetings, meetings[::-1]))
        terms = {"together": one + other, "assigned": -sparse.diags_array(left)}
        self.add_constraints("room beside a cell", terms, high=0)

    def _picking(self, places: Ints) -> sparse.csr_array:
        return picking(places, len(self.cell))

    def add_hardware(self, problem: Problem, prices: PriceArrays) -> None:
        """Add "units", by site and then size. With pair traffic, `add_cost` comes first."""
        data, sites, capacities = self._data, len(self._data.allowed), prices.sizes[:, 0]
        unit, each_site = capacities.max(), sparse.eye_array(sites)
        self.add_variables("units", sites * len(capacities), high=np.inf, whole=True)
        held = {
            "units": sparse.kron(each_site, -capacities[None] * SLACK / unit),
            "open": -sparse.diags_array(prices.installed * SLACK / unit),
        }
        needs = [{"assigned": self._summed(workload / unit)} for workload in data.workload.T]
        for index, need in enumerate(needs or self._pair_needs(problem, unit)):
            self.add_constraints(f"hardware {index}", {**need, **held}, high=0)

    def _pair_needs(self, problem: Problem, unit: float) -> list[Terms]:
        """A site has hardware for its load in each period, or is "full" and has its capacity's."""
        capacity, (one, other) = self._data.capacity, map(self._picking, self._meetings)
        terms = {"assigned": one + other, "together": -sparse.eye_array(one.shape[0])}
        self.add_constraints("together if both are assigned", terms, high=1)
        self.add_variables("full", len(capacity), whole=True)
        needs: list[Terms] = [{"full": sparse.diags_array(capacity / unit)}]
        for index, demand in enumerate(problem.periods):
            over = np.maximum(0, problem.period_totals[index] - capacity) / unit
            needs.append(self._pair_loads(demand / unit) | {"full": -sparse.diags_array(over)})
            # This follows from the others, and only tightens the relaxation.
            needs.append({f"served {index}": sparse.eye_array(len(capacity)) / SCALE / unit})
        return needs


def _periods(problem: Problem) -> tuple[sparse.csr_array, ...]:
    """Those that differ in cost. Handovers are the same in all."""
    return problem.periods if problem.workload is None else problem.periods[:1]
