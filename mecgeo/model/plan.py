"""An assignment of cells to servers, with its figures."""

import math
from dataclasses import dataclass, field

import numpy as np

from mecgeo.model.types import Flags, Floats, Ints


@dataclass(frozen=True)
class Phase:
    """The plan's figures when one phase of a method ended, and how long that phase took."""

    name: str
    cost: float
    spread: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Plan:
    """Made by `solve` and `evaluate`. Its arrays are read-only.

    Pair traffic is a share of all demand. Workloads, with their capacities and overload, are in
    the caller's unit. Spread and distances are in the unit of the distances. With several
    periods, cost and loads are weighted means over them.
    """

    assignment: Ints = field(repr=False)
    """The candidate index that serves each cell."""
    sites: Ints
    """The candidates with a server, in rising order. Arrays by server follow this order."""
    loads: Floats = field(repr=False)
    capacities: Floats = field(repr=False)
    cost: float
    """Backhaul, `cross_server + overload`; with workloads the share of handovers that cross."""
    cross_server: float = field(repr=False)
    overload: float = field(repr=False)
    cost_floor: float = field(repr=False)
    spread: float
    mean_distance: float = field(repr=False)
    period_loads: Floats = field(repr=False)
    """Periods x servers."""
    period_costs: Floats = field(repr=False)
    method: str = "given"
    spread_limit: float = field(default=math.inf, repr=False)
    phases: tuple[Phase, ...] = field(default=(), repr=False)
    workloads: bool = field(default=False, repr=False)
    """Whether loads are sums of workloads, and capacity is a rule."""
    server_bound: int | None = field(default=None, repr=False)
    """Where the fewest servers were asked for: it is proven that no plan has fewer than this."""
    price_bound: float | None = field(default=None, repr=False)
    """Where the cheapest plan was asked for: it is proven that none costs less for a year."""
    backup: Ints | None = field(default=None, repr=False)
    """Under a rule on failures: the candidate that takes each cell over. Else None.

    In a plan that breaks the rule, a cell without a backup has its own server here.
    """
    failure_loads: Floats | None = field(default=None, repr=False)
    """With backups and workloads, by server: its highest load of any period in any failure."""
    covered: Flags | None = field(default=None, repr=False)
    """With a share or the least distance, by cell: whether it is within its limit. Else None."""
    coverage: float | None = field(default=None, repr=False)
    """The share of the mean traffic in the `covered` cells."""
    coverage_bound: float | None = field(default=None, repr=False)
    """Where the most coverage was asked for: it is proven that no plan covers more than this."""
    distance_reached: float | None = field(default=None, repr=False)
    """Where the least distance was asked for: the longest, or that within which the share lies."""
    distance_bound: float | None = field(default=None, repr=False)
    """It is proven that no plan has a shorter `distance_reached` than this."""
    unweighted_distance: float = field(default=math.nan, repr=False)
    """The mean distance with every cell counting alike. NaN if an earlier version saved it."""
    stopped: bool = field(default=False, repr=False)
    """Whether a time limit or a stop cut its search short. The same seed may then give another."""

    @property
    def period_overloads(self) -> Floats:
        """Periods x servers: the load above capacity."""
        return overloads(self.period_loads, self.capacities)

    @property
    def period_cross_server(self) -> Floats:
        """The traffic between servers in each period."""
        if self.workloads:
            return self.period_costs
        return np.maximum(0.0, self.period_costs - self.period_overloads.sum(axis=1))

    @property
    def peak_utilisation(self) -> float:
        """The highest load over capacity, of any server in any period."""
        return float(utilisation(self.period_loads, self.capacities).max())

    @property
    def worst_cost(self) -> float:
        """Backhaul in the period that has the most."""
        return float(self.period_costs.max())

    @property
    def load_std(self) -> float:
        """The standard deviation of `loads`, dividing by the number of servers."""
        return float(self.loads.std())

    @property
    def load_ratio(self) -> float:
        """The largest load over the smallest: infinite if a server has none, 1 if none has any."""
        largest, smallest = float(self.loads.max()), float(self.loads.min())
        if smallest == 0:
            return math.inf if largest > 0 else 1.0
        return largest / smallest


def overloads(loads: Floats, capacities: Floats | float) -> Floats:
    """The part of each load that exceeds its capacity."""
    return np.maximum(0.0, loads - capacities)


def utilisation(loads: Floats, capacities: Floats) -> Floats:
    """Load over capacity: 0 without load, and infinite with load but no capacity."""
    return np.divide(loads, capacities, out=np.where(loads > 0, np.inf, 0), where=capacities > 0)
