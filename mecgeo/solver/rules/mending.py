"""Mend as much of today's assignment as a number of moves allows, and break nothing more."""

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.faults import Faults
from mecgeo.solver.programs.repairs import fewest_faults
from mecgeo.threads import Advance, time_is_up

_NEAREST = 8
"""How many of the servers that a mast may use it is tried on."""
_AS_GOOD = 0.9
"""Moves that mend this share of the best one's are made before the gains are worked out again."""


def greedy_repair(faults: Faults, moves: int, max_spread: float, advance: Advance) -> Ints:
    """Quick at any size, but it moves no server and makes no room for a cell."""
    return _Greedy(faults, moves, max(max_spread, faults.spreads(faults.today).sum())).run(advance)


def partial_repair(faults: Faults, moves: int, max_spread: float, advance: Advance) -> Ints:
    """The best of a greedy repair and those of programs, on today's sites and then on all."""
    today, data = faults.today, faults.data
    limit = max(max_spread, faults.spreads(today).sum())
    found = [greedy_repair(faults, moves, limit, advance)]
    for sites in (np.union1d(today, np.flatnonzero(data.required)), np.flatnonzero(data.allowed)):
        if not (moves and faults.total(found[-1])):
            break
        other = fewest_faults(faults, sites, moves, limit, advance)
        if other is not None and faults.spreads(other).sum() <= limit:
            found += [other] * bool(faults.strays(other).sum() <= faults.strays(today).sum())
    return min(found, key=lambda each: (round(faults.total(each), 6), (each != today).sum()))


class _Greedy:
    """Moves masts between today's servers, each once, first those that mend most for each move."""

    def __init__(self, faults: Faults, moves: int, limit: float) -> None:
        self._faults, self._moves_left, self._plan = faults, moves, faults.today.copy()
        self._spread_left = limit - faults.spreads(self._plan).sum()
        self._loads, self._strays = faults.loads(self._plan), faults.strays(self._plan)
        self._misplaced = faults.members @ faults.misplaced(self._plan)
        self._homes, self._sizes = faults.homes(self._plan), faults.members @ faults.workload
        self._moved = np.zeros(len(faults.sectors), bool)
        data, sites = faults.data, np.unique(self._plan)
        reach = faults.members @ data.distance[:, sites]
        reach[~faults.usable(sites)] = np.inf
        nearest = np.argsort(reach, axis=1, kind="stable")[:, :_NEAREST]
        mast, rank = np.isfinite(np.take_along_axis(reach, nearest, axis=1)).nonzero()
        place = nearest[mast, rank]
        spread = faults.members @ (data.weights[:, None] * data.distance[:, sites])
        self._longer = spread[mast, place] - (faults.members @ faults.spreads(self._plan))[mast]
        self._mast, self._site, self._cost = mast, sites[place], faults.moves(mast, sites[place])

    def run(self, advance: Advance) -> Ints:
        while True:
            advance(0.0)
            touched, best = set[int](), 0.0
            for move, gain in zip(*self._promising(), strict=True):
                if gain < _AS_GOOD * best:
                    break
                ends = {self._homes[self._mast[move]], self._site[move]}
                if not ends & touched and self._made(move):
                    touched, best = touched | ends, best or gain
            if not touched or time_is_up():
                return self._plan

    def _promising(self) -> tuple[Ints, Floats]:
        """Moves and what they mend for each cell, the best first. A split mast's is an estimate."""
        faults, loads = self._faults, self._loads
        over, under = faults.over(loads, np.arange(len(loads))), faults.under(loads)
        own = self._misplaced + faults.members @ self._strays
        wanted = ((own > 0) | (over[self._homes] > 0))[self._mast] | (under[self._site] > 0)
        wanted &= ~self._moved[self._mast] & (self._cost > 0) & (self._cost <= self._moves_left)
        moves = np.flatnonzero(wanted & (self._longer <= self._spread_left))
        if (adjacency := faults.problem.contiguous) is not None and len(moves):
            main = np.flatnonzero(~self._strays)
            shape = len(self._plan), len(loads)
            regions = sparse.csr_array((np.ones(len(main)), (main, self._plan[main])), shape)
            borders = faults.members @ (adjacency @ regions + regions)
            moves = moves[borders[self._mast[moves], self._site[moves]] > 0]
        mast, site = self._mast[moves], self._site[moves]
        home = self._homes[mast]
        size = self._sizes[mast] * (home != site)[:, None]
        gain = own[mast] + over[home] - faults.over(loads[home] - size, home)
        gain = gain + under[site] - faults.under(loads[site] + size)
        fits = (faults.over(loads[site] + size, site) <= over[site]) | (own[mast] > 0)
        gain = fits * gain / self._cost[moves]
        order = np.lexsort((self._longer[moves], -gain.round(9)))[: (gain > ROUNDING).sum()]
        return moves[order], gain[order]

    def _made(self, move: int) -> bool:
        """Make a move if it is within the limits, mends something and makes nothing worse."""
        faults, mast, site = self._faults, self._mast[move], self._site[move]
        too_far = self._longer[move] > self._spread_left
        if self._moved[mast] or too_far or self._cost[move] > self._moves_left:
            return False
        members = faults.members
        cells = members.indices[members.indptr[mast] : members.indptr[mast + 1]]
        sites, place = np.unique(np.append(self._plan[cells], site), return_inverse=True)
        before, after = self._loads[sites], self._loads[sites]
        np.subtract.at(after, place[:-1], faults.workload[cells])
        after[place[-1]] += self._sizes[mast]
        over = faults.over(before, sites) - faults.over(after, sites)
        gains = np.r_[over, faults.under(before) - faults.under(after), self._misplaced[mast]]
        if gains.min() < -ROUNDING / 10:
            return False
        plan = self._plan.copy()
        plan[cells] = site
        strays = faults.strays(plan)
        joined = int(self._strays.sum() - strays.sum())
        if joined < 0 or gains.sum() + joined <= ROUNDING or not np.isin(sites, plan).all():
            return False
        self._plan, self._strays, self._loads[sites], self._moved[mast] = plan, strays, after, True
        self._moves_left -= self._cost[move]
        self._spread_left -= self._longer[move]
        return True
