"""The traffic on each link: that of every cell whose route to its server crosses it.

It is in the demand's own unit, with both directions added. With pair traffic a cell's traffic is
all that it takes part in, so a pair loads the routes of both its cells. Traffic that goes on from
a server to the data centre is on no link, and nor are handovers, which are counts.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse

from mecgeo.analysis import words
from mecgeo.analysis.routes.paths import (
    identified_links,
    routes_of,
    transport_of,
    with_ends,
)
from mecgeo.model import Floats, Ints, Plan, counted, listing
from mecgeo.model.plan import utilisation
from mecgeo.model.types import Flags
from mecgeo.network.network import Demand, Network
from mecgeo.network.settings import quoted_label
from mecgeo.network.transport.routing import SPUR, Routes
from mecgeo.wording import percent

USE_LINK_LIMITS = f"A plan made with {quoted_label('link_limits')} avoids that."
_VALUES_AT_ONCE = 2_000_000
_TRAFFIC: WeakKeyDictionary[Demand, Floats] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class LinkLoads:
    """What a set of routes puts on the links. Arrays have an entry for each link."""

    network: Network
    routes: Routes

    @cached_property
    def users(self) -> sparse.csr_array:
        """Links x cells, with a 1 where a cell's route crosses a link."""
        return sparse.csr_array(self.routes.matrix.T)

    @cached_property
    def cells(self) -> Ints:
        """How many routes cross each."""
        return np.diff(self.users.indptr).astype(np.int64)

    @property
    def peak(self) -> Floats:
        """The traffic in each link's own busiest period."""
        return self._peaks[0]

    @cached_property
    def over(self) -> Flags:
        """Whether the peak is above the capacity."""
        return is_over(self.peak, transport_of(self.network).capacity)

    @cached_property
    def utilisation(self) -> Floats:
        """The peak over the capacity."""
        return utilisation(self.peak, transport_of(self.network).capacity)

    @cached_property
    def in_use(self) -> Ints:
        """The links that a route crosses: any over capacity, fullest first, then the heaviest."""
        order = np.lexsort((-self.cells, -self.peak, -np.where(self.over, self.utilisation, 0)))
        return order[self.cells[order] > 0]

    @cached_property
    def idle(self) -> Ints:
        """The links that no route crosses, but for spurs, which would then not be built."""
        return np.flatnonzero((self.cells == 0) & (transport_of(self.network).kinds != SPUR))

    def table(self, rows: Ints) -> pd.DataFrame:
        """Return a row for each of these links. One without a capacity has no utilisation."""
        transport, periods = transport_of(self.network), self.network.demand.periods
        limited = np.isfinite(transport.capacity[rows])
        table = pd.DataFrame(
            {
                **identified_links(transport, rows),
                "length_km": transport.km[rows],
                "latency_ms": transport.ms[rows],
                "cells": self.cells[rows],
                "mean_traffic": self.users[rows] @ self.network.demand.by_cell,
                "peak_traffic": self.peak[rows],
                "link_capacity": np.where(limited, transport.capacity[rows], np.nan),
                "peak_utilisation": np.where(limited, self.utilisation[rows], np.nan),
                "over_capacity": self.over[rows],
            }
        )
        if periods:
            labels = np.take([period.label for period in periods], self._peaks[1][rows])
            table["peak_period"] = np.where(self.peak[rows] > 0, labels, "")
        return table

    def text(self, link: int) -> str:
        """Write what one link carries, against any capacity."""
        network, capacity = self.network, transport_of(self.network).capacity[link]
        text = words.traffic_text(self.peak[link], network)
        if network.demand.periods and self.peak[link]:
            text += f" at its peak ({network.demand.periods[self._peaks[1][link]].label})"
        if np.isfinite(capacity):
            full = f"{percent(self.utilisation[link])} of" if capacity else "against"
            text += f", {full} its capacity of {words.figure_text('amount', capacity, network)}"
        return text

    def over_text(self, links: Ints) -> str:
        """List links that are over their capacity, with how full they are."""
        transport = transport_of(self.network)
        return listing(
            f"{transport.graph.name(link)} "
            + (f"at {percent(self.utilisation[link])}" if transport.capacity[link] else "with none")
            for link in links.tolist()
        )

    @property
    def warning(self) -> str:
        """Name the links that are over their capacity, if there are any."""
        if not (count := int(self.over.sum())):
            return ""
        demand = self.network.demand
        return (
            f"{counted(count, 'link')} {'is over its' if count == 1 else 'are over their'} capacity"
            f"{' at peak' * bool(demand.periods)}{' under modelled demand' * demand.modelled}: "
            f"{self.over_text(self.in_use[:count])}. {USE_LINK_LIMITS}"
        )

    @cached_property
    def _peaks(self) -> tuple[Floats, Ints]:
        return peaks(self.users, cell_traffic(self.network.demand))


def link_loads(network: Network, plan: Plan) -> LinkLoads:
    """Return what a plan puts on the links."""
    return LinkLoads(network, routes_of(network, plan))


def readable(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    """The columns of `LinkLoads.table` that say something to people, the figures first."""
    first = ["link_id", "peak_traffic"]
    if table["link_capacity"].notna().any():
        first += ["link_capacity", "peak_utilisation", "over_capacity"]
    first += ["peak_period", "mean_traffic"] * bool(network.demand.periods)
    return with_ends(table, [*first, "cells", "length_km", "latency_ms"], network)


def cell_traffic(demand: Demand) -> Floats:
    """Return cells x periods: what each cell sends to its server and gets from it."""
    if demand not in _TRAFFIC:
        by_period = demand.workload
        if by_period is None:
            matrices = [each.matrix for each in demand.periods if each.matrix is not None]
            by_period = np.array([each.sum(axis=1) for each in matrices or [demand.matrix]])
        _TRAFFIC[demand] = np.ascontiguousarray(by_period.T)
    return _TRAFFIC[demand]


def peaks(users: sparse.csr_array, traffic: Floats) -> tuple[Floats, Ints]:
    """Return the most traffic that each row's cells have in one period, and that period."""
    peak, period = np.zeros(users.shape[0]), np.zeros(users.shape[0], dtype=np.int64)
    step = max(1, _VALUES_AT_ONCE // traffic.shape[1])
    for first in range(0, len(peak), step):
        rows = slice(first, first + step)
        loads = users[rows] @ traffic
        peak[rows], period[rows] = loads.max(axis=1), loads.argmax(axis=1)
    return peak, period


def is_over(peak: Floats, capacity: Floats) -> Flags:
    """Whether loads pass their capacities by more than rounding error."""
    return peak > capacity * (1 + 1e-9)


def what_links_carry(network: Network) -> str:
    """Say what a link's traffic is, for this kind of demand."""
    when = ", in its own busiest period" * bool(network.demand.periods)
    if not words.has_workloads(network):
        return (
            f"A link carries all traffic of the cells whose route to their server crosses it"
            f"{when}. Backhaul onward from a server is on no link."
        )
    handovers = " Handovers add nothing." * words.has_handovers(network)
    return f"A link carries the workloads of the cells whose route crosses it{when}.{handovers}"
