"""The one scorer of money."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mecgeo.model.errors import counted
from mecgeo.model.hardware import mixes_for, needed
from mecgeo.model.numbers import frozen
from mecgeo.model.plan import Plan
from mecgeo.model.prices import Prices
from mecgeo.model.problem import Problem
from mecgeo.model.score import evaluate
from mecgeo.model.types import Floats, Ints

ITEMS = ("site", "hardware", "transport", "crossing")


@dataclass(frozen=True, eq=False, repr=False)
class Bill:
    """What a plan costs for a year. Its read-only arrays are by server, as in `plan.sites`."""

    plan: Plan
    peak: Floats
    """The highest load of any period, in the traffic's own unit."""
    units: Ints
    """Servers x sizes: how many of each the site buys, beside any hardware that is installed."""
    site: Floats
    hardware: Floats
    transport: Floats
    """Infinite where a cell has no route to its server, unless transport is free."""
    crossing: Floats
    """A server's own overload, and half of the traffic between it and the others."""
    bound: float | None = field(default=None)
    """From `cheapest`: it is proven that no plan which keeps the rules costs less."""

    @property
    def by_server(self) -> Floats:
        """The four items together."""
        return self.site + self.hardware + self.transport + self.crossing

    @property
    def items(self) -> dict[str, float]:
        """The totals for "site", "hardware", "transport" and "crossing"."""
        return {name: float(getattr(self, name).sum()) for name in ITEMS}

    @property
    def total(self) -> float:
        """The yearly cost."""
        return sum(self.items.values())

    def __repr__(self) -> str:
        return f"<Bill: {self.total:,.2f} a year for {counted(len(self.site), 'site')}>"


def bill(problem: Problem, prices: Prices, assignment: Any, backup: Any = None) -> Bill:
    """Price an assignment, with any number of servers and whether or not it keeps the rules.

    Args:
        assignment: A candidate index for each cell, or a `Plan` with its backups.
        backup: Under a rule on failures, each cell's backup. The hardware then carries those too.

    Raises:
        MecgeoError: As `evaluate` does, or for a cell that no server size can carry.

    >>> problem = Problem.from_workload([30, 15], [[0, 2], [2, 0]], servers=1, capacity=100)
    >>> prices = Prices(site=900, sizes=[(10, 400), (40, 1000)], transport=2)
    >>> bill(problem, prices, [0, 0]).items
    {'site': 900.0, 'hardware': 1400.0, 'transport': 60.0, 'crossing': 0.0}
    """
    plan, mixes = evaluate(problem, assignment, backup), mixes_for(problem, prices)
    server, servers = np.searchsorted(plan.sites, plan.assignment), len(plan.sites)
    peak = plan.period_loads.max(axis=0)
    mix = mixes.carrying(needed(problem, plan), problem.installed[plan.sites])
    carried: np.ndarray = np.zeros(servers)
    if prices.transport:
        reach = prices.priced_distance(problem, plan.sites)[np.arange(problem.cells), server]
        carried = np.bincount(server, np.where(np.isinf(reach), 1, problem.cell_traffic) * reach)
    return Bill(
        plan,
        peak=frozen(peak * problem.load_scale),
        units=frozen(mixes.units[mix]),
        site=frozen(prices.by_site(problem)[plan.sites]),
        hardware=frozen(mixes.price[mix]),
        transport=frozen(prices.transport * carried),
        crossing=frozen(prices.crossing * problem.demand_total * _backhaul(problem, plan, server)),
    )


def _backhaul(problem: Problem, plan: Plan, server: Ints) -> Floats:
    """The plan's cost, by server."""
    demand = problem.demand
    own = np.repeat(server.astype(np.int32), np.diff(demand.indptr))
    apart = own != server.astype(np.int32)[demand.indices]
    crossing = np.bincount(own[apart], demand.data[apart], len(plan.sites)) / 2
    return crossing if plan.workloads else crossing + problem.period_weights @ plan.period_overloads
