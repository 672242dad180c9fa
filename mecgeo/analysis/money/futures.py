"""If the forecast is off: an approved roll-out, replayed with other traffic."""

from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Plan, Problem, RollOut, evaluate, violations
from mecgeo.model.growth import grown
from mecgeo.model.hardware import ROUNDING, needed


class Shortage(NamedTuple):
    """A site whose approved hardware does not carry its approved cells."""

    year: int
    site: int
    need: float
    room: float


class Future(NamedTuple):
    """Years are counted from 0, and amounts are in the traffic's own unit."""

    shortages: list[Shortage]
    lacking: Floats
    """By year: what all sites together lack, however the cells are shared among them."""
    carried: int
    """For how many years some approved year's sites, hardware and plan carry the traffic."""
    due: Ints
    """Approved years x candidates: the year in which that year's order is needed, or −1."""
    opening: Ints
    """By candidate: the year in which the site is needed, or −1."""


def replay(
    problem: Problem, factors: Floats, found: RollOut, rooms: Floats, first: Plan | None = None
) -> Future:
    """`rooms` is the hardware by candidate: today's, and then that of each approved year.

    A `first` plan is tried before the approved ones, on the first year's hardware.
    """
    plans, years = [each.plan for each in found.years], len(found.years)
    networks = [(first, rooms[1])] if first else []
    networks += zip(plans, rooms[1:], strict=True)
    due, opening = np.full((years, problem.candidates), -1), np.full(problem.candidates, -1)
    shortages, lacking, carried = list[Shortage](), np.zeros(years), 0
    for year, row in enumerate(factors):
        later = grown(problem.derived(min_load=0.0), row)
        need, room = _needs(later, plans[year]), rooms[year + 1]
        short = np.flatnonzero(need * (1 - ROUNDING) > room).tolist()
        shortages += [Shortage(year, site, need[site], room[site]) for site in short]
        lacking[year] = max(0.0, _least_room(later) - room[plans[year].sites].sum())
        while networks and carried == year:
            plan, room = networks[0]
            need = _needs(later, plan) * (1 - ROUNDING)
            if (need > room).any() or violations(later.replace(servers=len(plan.sites)), plan):
                del networks[0]
                continue
            carried += 1
            due[(due < 0) & (need > rooms[:-1])] = year
            opening[plan.sites[opening[plan.sites] < 0]] = year
        if carried == year:  # All that was approved is needed by now, and is not enough.
            due[due < 0], opening[opening < 0] = year, year
    return Future(shortages, lacking, carried, due, opening)


def _needs(problem: Problem, plan: Plan) -> Floats:
    """By candidate. With workloads it may be more than the site can hold."""
    if problem.workload is not None:
        problem = problem.derived(capacity=np.full(problem.candidates, np.inf))
    plan = evaluate(problem, plan)
    return np.bincount(plan.sites, needed(problem, plan), problem.candidates).astype(float)


def _least_room(problem: Problem) -> float:
    if problem.workload is None:
        return 0.0
    return float(problem.workload.sum(axis=1).max()) / (1 - problem.headroom) * (1 - ROUNDING)
