"""Every single failure of a plan in one table, the worst first, and what its sites would need."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis.failure.outage import CUT_OFF, ROUTE, Outage
from mecgeo.analysis.failure.standby import TIE_DECIMALS, Standby
from mecgeo.analysis.routes.paths import identified_links, transport_of
from mecgeo.analysis.tables import identified
from mecgeo.model import Floats, Progress, listing
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.plan import utilisation
from mecgeo.threads import ignore

MOST_WORK = 20_000_000
"""New routes are traced until so many links have been searched, which takes some seconds."""
_UNTRACED = {"mean_added_ms": math.nan, "max_added_ms": math.nan, "links_overloaded": 0}


def outages(standby: Standby, progress: Progress | None) -> Iterator[tuple[Outage, dict[str, Any]]]:
    """Yield each failure that touches a cell, with its figures. The heaviest come first."""
    traffic, network = standby.problem.cell_traffic, standby.network
    failures = standby.failures(
        partial(progress, "Finding each failure's cells") if progress else ignore
    )
    weights = [traffic[Outage(standby, each).cells].sum() for each in failures]
    work = 0
    for done, row in enumerate(np.argsort(np.negative(weights), kind="stable")):
        if progress:
            progress("Trying each failure in turn", done / len(failures))
        outage = Outage(standby, failures[row])
        if len(outage.cells):
            figures = outage.figures
            if standby.problem.graph is not None:
                goals = len(np.unique(outage.assignment[outage.cells[outage.outcomes != CUT_OFF]]))
                figures |= _on_links(outage, traced=work <= MOST_WORK or not goals)
                work += len(transport_of(network)) * (goals + 1) * bool(goals)
            yield outage, figures


def _on_links(outage: Outage, *, traced: bool) -> dict[str, Any]:
    no_route = np.isinf(outage.failure.own_distance)
    figures = {"traced": traced, "cut_off_cells": int(no_route.sum())}
    if not traced:
        return figures | _UNTRACED | {"overloaded": ""}
    transport, links = transport_of(outage.network), outage.overloaded
    return figures | {
        "mean_added_ms": outage.mean_added_ms,
        "max_added_ms": outage.max_added_ms,
        "links_overloaded": len(links),
        "overloaded": listing(transport.graph.name(link) for link in links.tolist()),
    }


def in_order(states: pd.DataFrame, servers: pd.DataFrame) -> pd.DataFrame:
    """Sort by the traffic at risk, but with spurs after all others that put some at risk.

    Of equals, servers lead, by cost and spread. Then come those that part most traffic from its
    server, overload most links, and add most latency times traffic.
    """
    of_server = servers.set_index("server_id").reindex(
        states["failure_id"].where(states["kind"] == "server")
    )
    scale = states["affected_traffic"].max() or 1

    def column(name: str) -> Floats:
        return np.nan_to_num(states.get(name, 0 * states["lost_cells"]).to_numpy(float))

    traffic = column("affected_traffic") / scale
    keys = [
        (column("lost_cells") + column("late_cells") > 0) & ~states["spur"],
        column("traffic_at_risk") / scale,
        column("lost_cells") + column("late_cells"),
        *(of_server[name].fillna(-1) for name in ("cost", "spread")),
        traffic * (column("cut_off_cells") > 0),
        column("links_overloaded"),
        traffic * column("mean_added_ms"),
    ]
    order = np.lexsort([-np.asarray(key, float).round(TIE_DECIMALS) for key in reversed(keys)])
    return states.iloc[order].reset_index(drop=True)


def avoidable(states: pd.DataFrame) -> pd.Series:
    """Which failures lose traffic, or serve it too late, where another design need not."""
    return ~states["lacks"].isin(["", ROUTE])


class Tally:
    """The worst that any failure asks of each site and each link, and the cells on spurs."""

    def __init__(self, standby: Standby) -> None:
        self._standby, self._normal = standby, standby.loads.max(axis=1)
        self._highest = {kind: self._normal.copy() for kind in standby.problem.survive}
        self._most, self._worst = self._normal.copy(), np.full(len(self._normal), "", object)
        self._links: dict[int, tuple[float, str, int]] = {}
        self.on_spurs = np.zeros(standby.problem.cells, bool)

    def add(self, outage: Outage, figures: dict[str, Any]) -> None:
        """Count one failure."""
        highest, name = self._highest[outage.failure.kind], figures["failure"]
        np.maximum(highest, outage.asked, out=highest)
        self._worst[outage.asked > self._most * (1 + ROUNDING)] = name
        np.maximum(self._most, outage.asked, out=self._most)
        if figures["spur"]:
            self.on_spurs[outage.cells] = True
        if figures.get("links_overloaded"):
            for link, peak in zip(*outage.overloads, strict=True):
                most, worst, count = self._links.get(link, (0.0, "", 0))
                self._links[link] = max(most, peak), name if peak > most else worst, count + 1

    @property
    def sites(self) -> pd.DataFrame:
        """A row for each site in use. Pair traffic has no need of room, and so no rows."""
        standby = self._standby
        sites = standby.plan.sites[: None if standby.plan.workloads else 0]
        room, most = standby.problem.capacity[sites], self._most[sites]
        return pd.DataFrame(
            {
                **identified(standby.network.sites, sites, "server"),
                "room": room,
                "more_needed": np.where(most > room * (1 + ROUNDING), most - room, 0.0),
                "worst_utilisation": utilisation(most, room),
                "normal_load": self._normal[sites],
                **{f"{kind}_failure_load": each[sites] for kind, each in self._highest.items()},
                "capacity": standby.plan.capacities[: len(sites)],
                "worst_failure": pd.array(self._worst[sites], dtype=str),
            }
        )

    @property
    def links(self) -> pd.DataFrame:
        """A row for each link that some failure takes over its capacity, the fullest first."""
        if not self._links:
            return pd.DataFrame()
        transport, links = transport_of(self._standby.network), np.array(list(self._links))
        peak, worst, count = zip(*self._links.values(), strict=True)
        table = pd.DataFrame(
            {
                **identified_links(transport, links),
                "link_capacity": transport.capacity[links],
                "peak_traffic": peak,
                "peak_utilisation": utilisation(np.array(peak), transport.capacity[links]),
                "worst_failure": worst,
                "failures": count,
            }
        )
        return table.sort_values(
            "peak_utilisation", ascending=False, kind="stable", ignore_index=True
        )
