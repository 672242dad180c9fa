"""One year of workloads as a program, in which a mast is one cell: pooled, or mast by mast."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Prices, Problem
from mecgeo.model.coverage import SHARE_ROUNDING, missed, own_limits
from mecgeo.model.failures import single_failures
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.types import Flags
from mecgeo.model.usable import backup_pairs, permitted_sites, usable_pairs
from mecgeo.solver.programs.program import Program, picking
from mecgeo.solver.programs.years import Block, Choices

_PEAK = 100
"""The busiest period's workload, in a program's unit."""
_MOST_ENTRIES = 2_500
"""In one year's rows on groups of sites, of which the most crowded are kept."""


def usable(problem: Problem) -> Flags:
    """Masts x candidates: where each may have its server."""
    pairs = usable_pairs(problem)
    return pairs.table[pairs.row]


def may_back_up(problem: Problem) -> Flags:
    """Masts x candidates. Unless servers fail, a mast may never need to reach its backup."""
    if "server" in problem.survive:
        return backup_pairs(problem)
    return np.broadcast_to(permitted_sites(problem), problem.distance.shape)


def with_backups(problem: Problem, pairs: Flags, backups: Flags) -> Choices:
    """The choices of a server among some pairs and, under a rule on failures, of a backup too."""
    cell, site = pairs.nonzero()
    if not problem.survive:
        return Choices(cell, site)
    allowed = (backups & may_back_up(problem))[cell]
    allowed[np.arange(len(cell)), site] = False
    pair, backup = allowed.nonzero()
    return Choices(cell[pair], site[pair], backup)


def telling_periods(problem: Problem, count: int) -> list[int]:
    """The busiest period, those in which most traffic peaks, and any quietest that matters."""
    workload = problem.workload
    assert workload is not None
    peaking = np.bincount(workload.argmax(axis=0), workload.max(axis=0), len(workload))
    ranked = np.argsort(-peaking, kind="stable")[: np.count_nonzero(peaking)]
    totals = workload.sum(axis=1)
    busy = list(dict.fromkeys([int(totals.argmax()), *ranked.tolist()]))[:count]
    return list(dict.fromkeys(busy + [int(totals.argmin())] * bool(problem.min_load)))


def _smallest(sets: Flags) -> Flags:
    """Of distinct sets of sites, those that hold no other."""
    return sets[((~sets).astype(np.float32) @ sets.T == 0).sum(axis=1) == 1]


class _Sites(Program):
    """Which sites are "open", the "units" that they buy, and the "room" that this gives them."""

    def __init__(self, problem: Problem, prices: Prices) -> None:
        super().__init__()
        assert problem.workload is not None
        sites, sizes = problem.candidates, np.array(prices.sizes).reshape(-1, 2)
        self._problem, self._each_site = problem, sparse.eye_array(sites)
        self._unit = problem.workload.sum(axis=1).max() / _PEAK
        self._workload, unit = problem.workload / self._unit, self._unit * (1 - ROUNDING)
        required = np.isin(np.arange(sites), problem.required_sites)
        most = np.minimum(problem.capacity / unit, (_PEAK + 1) / (1 - problem.headroom))
        self.add_variables("open", sites, required, permitted_sites(problem), whole=True)
        self.add_variables("room", sites, high=most)
        terms = {"room": self._each_site, "open": -sparse.diags_array(most)}
        self.add_constraints("capacity", terms, high=0)
        self.price = {"open": prices.by_site(problem)}
        if len(sizes):
            self.add_variables("units", sites * len(sizes), high=np.inf, whole=True)
            terms = {
                "room": self._each_site,
                "open": -sparse.diags_array(np.minimum(problem.installed / unit, most)),
                "units": -sparse.kron(
                    self._each_site, np.minimum(sizes[None, :, 0] / unit, most.max())
                ),
            }
            self.add_constraints("hardware", terms, high=0)
            self.price["units"] = np.tile(sizes[:, 1], sites)

    def _add_spare_site(self) -> None:
        """What backups imply: two open sites in reach, and room for all without any one server."""
        problem = self._problem
        reach = _smallest(np.unique(may_back_up(problem), axis=0))
        self.add_constraints("two sites in reach", {"open": reach}, low=2)
        if "server" in problem.survive:
            others = 1 - np.eye(problem.candidates)
            self.add_constraints("room without a server", {"room": others}, low=_PEAK)


class Pooled(_Sites):
    """A relaxation with no assignment: sites have room for the masts that can use no others."""

    def __init__(self, problem: Problem, prices: Prices) -> None:
        super().__init__(problem, prices)
        reach = np.unique(pairs := usable(problem), axis=0)
        self.add_constraints("a site in reach", {"open": _smallest(reach)}, low=1)
        near = reach.T.astype(float) @ reach > 0
        groups = np.unique(np.r_[reach, near[reach.any(axis=0)], [reach.any(axis=0)]], axis=0)
        inside = (~groups).astype(float) @ pairs.T == 0
        peaks = (inside @ self._workload.T).max(axis=1) / (1 - problem.headroom)
        crowded = np.argsort(-peaks / groups.sum(axis=1), kind="stable")
        kept = crowded[np.cumsum(groups.sum(axis=1)[crowded]) <= _MOST_ENTRIES]
        kept = np.union1d(kept, peaks.argmax())
        self.add_constraints("room in reach", {"room": groups[kept]}, low=peaks[kept])
        if problem.survive:
            self._add_spare_site()
        self.block = Block(self, self.price, Choices(*np.zeros((2, 0), np.int64)))


class _Failures(NamedTuple):
    """A row for each failure and each site that takes cells over in it."""

    change: sparse.csr_array
    """By choice: 1 if it comes to that site, and −1 if it leaves."""
    at: sparse.csr_array
    """Picks the site."""
    sound: Flags
    """By choice: whether no failure strands it."""


class Assigned(_Sites):
    """Each mast is "assigned" one of its choices, or unless those are `whole` shares of several.

    It leaves out handovers, contiguity and all but some periods. Without backups among the choices
    it has only what a rule on failures implies for the sites.
    """

    def __init__(
        self,
        problem: Problem,
        prices: Prices,
        choices: Choices,
        periods: Sequence[int],
        *,
        whole: bool,
    ) -> None:
        super().__init__(problem, prices)
        (cell, site, backup), self._periods = choices, list(periods)
        self._amounts, self._by_site = self._workload[:, cell], picking(site, problem.candidates).T
        self._failures = None if backup is None else _failures(problem, choices)
        sound = 1 if self._failures is None else self._failures.sound
        self.add_variables("assigned", len(cell), high=sound, whole=whole)
        self.add_constraints("one a mast", {"assigned": picking(cell, problem.cells).T}, 1, 1)
        terms = {"assigned": self._by_site, "open": -self._each_site}
        self.add_constraints("no idle server", terms, low=0)
        self._add_only_open(choices)
        self._links = _links(problem, choices)
        self._add_loads()
        if problem.survive and backup is None:
            self._add_spare_site()
        if problem.whole is not None and isinstance(share := problem.whole.coverage, float):
            beyond = _PEAK * missed(problem.whole, own_limits(problem.whole))[cell, site]
            most = _PEAK * (1 - share + 2 * SHARE_ROUNDING)
            self.add_constraints("share", {"assigned": beyond}, high=most)
        traffic = prices.transport * problem.cell_traffic[cell]
        self.price["assigned"] = traffic * prices.priced_distance(problem)[cell, site]
        self.block = Block(self, self.price, choices)

    def missed(self, values: dict[str, Floats]) -> list[int]:
        """The periods that were left out, and in which a solution's loads are furthest amiss."""
        problem, amounts = self._problem, (self._amounts * values["assigned"]).T
        loads, room = self._by_site @ amounts, self.variables["room"].high[:, None]
        if "units" in values:  # A solution need not count all the room that it has.
            terms = self.constraints["hardware"].terms
            held = -(terms["open"] @ values["open"] + terms["units"] @ values["units"])
            room = np.minimum(held[:, None], room)
        faults = [loads / (1 - problem.headroom) - room]
        faults += [problem.min_load / self._unit * values["open"][:, None] - loads]
        if self._failures is not None:
            faults += [self._failures.change @ amounts + self._failures.at @ (loads - room)]
        faults += [self._links[0] @ amounts - self._links[1][:, None] / self._unit]
        worst = np.concatenate(faults)
        amiss = worst.argmax(axis=1)[worst.max(axis=1) > 1e-6]
        return sorted(set(amiss.tolist()) - set(self._periods))

    def _add_only_open(self, choices: Choices) -> None:
        """A mast's server and its backup differ, so at most one of them is at any site."""
        (cell, site, backup), sites = choices, self._problem.candidates
        used = site if backup is None else np.r_[site, backup]
        choice = np.arange(len(used)) % len(cell)
        pairs, pair = np.unique(cell[choice] * sites + used, return_inverse=True)
        uses = sparse.csr_array((np.ones(len(used)), (pair, choice)))
        terms = {"assigned": uses, "open": -picking(pairs % sites, sites)}
        self.add_constraints("only open sites serve", terms, high=0)

    def _add_loads(self) -> None:
        problem, each_site = self._problem, self._each_site
        for period in self._periods:
            amounts, load = self._amounts[period], f"load {period}"
            self.add_variables(load, problem.candidates, high=np.inf)
            self.add_constraints(
                load, {"assigned": self._by_site * amounts, load: -each_site}, 0, 0
            )
            terms = {load: each_site, "room": (problem.headroom - 1) * each_site}
            self.add_constraints(f"room {period}", terms, high=0)
            if len(most := self._links[1] / self._unit / (1 - ROUNDING)):
                terms = {"assigned": self._links[0] * amounts}
                self.add_constraints(f"links {period}", terms, high=most)
            if problem.min_load:
                least = problem.min_load / self._unit * (1 - ROUNDING)
                terms = {load: each_site, "open": -least * each_site}
                self.add_constraints(f"minimum load {period}", terms, low=0)
            if self._failures is not None and self._failures.at.shape[0]:
                change, at, _ = self._failures
                terms = {"assigned": change * amounts, load: at, "room": -at}
                self.add_constraints(f"room in a failure {period}", terms, high=0)


def _links(problem: Problem, choices: Choices) -> tuple[sparse.csr_array, Floats]:
    """For each link that is a limit: the choices whose route crosses it, and its capacity."""
    if (graph := problem.graph) is None or not problem.link_limits:
        return sparse.csr_array((0, len(choices.cell))), np.zeros(0)
    choice, link = graph.steps(choices.cell, choices.site)
    crossing = sparse.csr_array(
        (np.ones(len(link)), (link, choice)), (len(graph), len(choices.cell))
    )
    limited = np.unique(link[np.isfinite(graph.capacity[link])])
    return crossing[limited], graph.capacity[limited]


def _failures(problem: Problem, choices: Choices) -> _Failures:
    """What becomes of a cell depends on no other, so all the choices fail as one plan."""
    cell, site, backup = choices
    assert backup is not None
    limits, spare, graph = problem.max_distance, problem.backup_distance, problem.graph
    each = problem.derived(
        distance=problem.distance[cell],
        max_distance=limits[cell] if isinstance(limits, np.ndarray) else limits,
        backup_distance=spare[cell] if isinstance(spare, np.ndarray) else spare,
        graph=graph and replace(graph, cell_nodes=graph.cell_nodes[cell], _memory={}),
    )
    sound, rows = np.ones(len(cell), bool), dict[bytes, tuple[int, np.ndarray, np.ndarray]]()
    for failure in single_failures(each, site, backup):
        sound[failure.stranded] = False
        moved = failure.cells[failure.moved]
        for at in np.unique(backup[moved]).tolist():
            come, go = moved[backup[moved] == at], failure.cells[site[failure.cells] == at]
            rows[np.r_[at, come, -1, go].tobytes()] = at, come, go
    change = sparse.lil_array((len(rows), len(cell)))
    for row, (_, come, go) in enumerate(rows.values()):
        change[row, come], change[row, go] = 1, -1
    sites = np.array([at for at, _, _ in rows.values()], np.int64)
    return _Failures(change.tocsr(), picking(sites, problem.candidates), sound)
