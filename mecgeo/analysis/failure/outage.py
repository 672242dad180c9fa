"""One failure of a plan: which cells are rerouted, move, are served too late or are cut off."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mecgeo.analysis import words
from mecgeo.analysis.failure.standby import TIE_DECIMALS, Standby, without_server
from mecgeo.analysis.plans.inspection import find_server
from mecgeo.analysis.routes.link_loads import LinkLoads, cell_traffic, is_over
from mecgeo.analysis.routes.paths import find_link, transport_of
from mecgeo.analysis.tables import identified
from mecgeo.model import Floats, Ints, MecgeoError, Plan, counted, evaluate, listing
from mecgeo.model.failures import Failure, servers_at
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.transport.graphs import components
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.transport.routing import Routes

REROUTED, MOVED, LATE, CUT_OFF = "rerouted", "moved", "too late", "cut off"
REACH, ROOM, ROUTE = "reach", "room", "a second route"
KINDS = {"server": "site", "site": "building", "link": "link", "risk": "risk group"}
"""What can be lost, and the word by which it is counted."""


@dataclass(frozen=True, eq=False, repr=False)
class Outage:
    """One lost server, building, link or risk group. Arrays of cells follow `cells`."""

    standby: Standby
    failure: Failure

    def __repr__(self) -> str:
        return f"<Outage: {self.summary}>"

    @property
    def network(self) -> Network:
        """The network that the plan is for."""
        return self.standby.network

    @property
    def plan(self) -> Plan:
        """The plan in normal operation."""
        return self.standby.plan

    @cached_property
    def identity(self) -> tuple[str, str, str]:
        """Its kind, its id, and its name in a sentence."""
        network, kind, row = self.network, self.failure.kind, self.failure.row
        if kind != "link":
            site = network.sites.named(row)
            title = servers_at(site) if kind == "server" else f"{KINDS[kind]} {site}"
            return kind, network.sites.ids[row], title
        transport = transport_of(network)
        if row < len(transport):
            return kind, transport.ids[row], transport.graph.title(row)
        name = transport.graph.risks[row - len(transport)][0]
        return "risk", name, f"risk group {name}"

    @property
    def link(self) -> int:
        """For a cut link, its row among the network's links."""
        return self.failure.row

    @property
    def link_id(self) -> str:
        """For a cut link, its id."""
        return self.identity[1]

    @cached_property
    def cells(self) -> Ints:
        """The rows of the cells that lose their server or their route."""
        if not len(links := self.failure.links):
            return self.failure.cells
        users = self.standby.link_loads.users
        crossing = [users.indices[users.indptr[link] : users.indptr[link + 1]] for link in links]
        return np.unique(np.concatenate([self.failure.cells, *crossing]))

    @cached_property
    def asked(self) -> Floats:
        """By candidate that takes cells over: its peak workload if it turned none away. Else 0."""
        return np.where(self._change > 0, self.standby.loads + self._change, 0).max(axis=1)

    @cached_property
    def outcomes(self) -> np.ndarray:
        """What becomes of each cell. One that no backup takes keeps any route to its server."""
        failure = self.failure
        served = np.isfinite(failure.own_distance) | self._late_at_backup
        return self._spread(np.where(self._taken, MOVED, np.where(served, LATE, CUT_OFF)), REROUTED)

    @cached_property
    def lacks(self) -> np.ndarray:
        """Why a cell is cut off or served too late. Empty for the others."""
        failure = self.failure
        why = np.where(failure.cut_off, ROUTE, np.where(failure.moved, ROOM, REACH))
        return self._spread(np.where(self._taken, "", why), "")

    @cached_property
    def assignment(self) -> Ints:
        """Every cell's server afterwards. One that is cut off stays on its own."""
        moving, after = self.failure.cells[self._taken | self._late_at_backup], self.plan.assignment
        after = after.copy()
        after[moving] = self.standby.wanted[moving]
        return after

    @cached_property
    def plan_after(self) -> Plan:
        """That assignment, scored on the hardware that stands. Its distances ignore any cut."""
        problem, failure = self.standby.problem, self.failure
        left = problem if failure.kind == "link" else without_server(problem, failure.row)
        return evaluate(left, self.assignment)

    @property
    def cut_off(self) -> bool:
        """Whether some cell has no route left to its own server."""
        return bool(np.isinf(self.failure.own_distance).any())

    def having(self, *outcomes: str) -> Ints:
        """The rows of the cells with one of these outcomes."""
        return self.cells[np.any([self.outcomes == each for each in outcomes], axis=0)]

    @cached_property
    def figures(self) -> dict[str, Any]:
        """Its row of the ranking, but for what needs the new routes."""
        failure, lost, late = self.failure, self.having(CUT_OFF), self.having(LATE)
        nearest = np.minimum(failure.distance, failure.own_distance)
        far = ~failure.moved & ~failure.cut_off
        return dict(zip(("kind", "failure_id", "failure"), self.identity, strict=True)) | {
            "traffic_at_risk": self.standby.traffic(np.r_[lost, late]),
            "lost_traffic": self.standby.traffic(lost),
            "late_traffic": self.standby.traffic(late),
            "lacks": ", ".join(each for each in (REACH, ROOM, ROUTE) if each in self.lacks),
            "lost_cells": len(lost),
            "late_cells": len(late),
            "moved_cells": len(self.having(MOVED)),
            "rerouted_cells": len(self.having(REROUTED)),
            "affected_traffic": self.standby.traffic(self.cells),
            "distance_needed": max(nearest[far].tolist(), default=math.nan),
            "spur": bool((self.lacks == ROUTE).all()) and self._is_an_end,
        }

    # With links: the routes afterwards.

    @property
    def before(self) -> LinkLoads:
        """What the links carry in normal operation."""
        return self.standby.link_loads

    @cached_property
    def after(self) -> LinkLoads:
        """What they carry during the failure."""
        old, new, cells = self.before.routes, self._routes, self.cells
        km, ms = old.km.copy(), old.ms.copy()
        km[cells], ms[cells] = new.km, new.ms
        owners = np.repeat(np.arange(len(km)), np.diff(old.starts))
        stays = ~np.isin(owners, cells)
        owners = np.r_[owners[stays], np.repeat(cells, np.diff(new.starts))]
        steps = np.r_[old.steps[stays], new.steps][np.argsort(owners, kind="stable")]
        starts = np.r_[0, np.cumsum(np.bincount(owners, minlength=len(km)))]
        return LinkLoads(self.network, replace(old, km=km, ms=ms, steps=steps, starts=starts))

    @cached_property
    def added_ms(self) -> Floats:
        """How much slower each of `cells` is: infinitely if it is cut off."""
        before = self.before.routes.ms[self.cells]
        return self._routes.ms - np.where(np.isinf(before), 0, before)

    @property
    def mean_added_ms(self) -> float:
        """The mean of `added_ms` by traffic, over the cells that are still served."""
        served = self.outcomes != CUT_OFF
        if not served.any():
            return math.nan
        weights = self.network.demand.by_cell[self.cells[served]]
        return float(np.average(self.added_ms[served], weights=weights if weights.any() else None))

    @property
    def max_added_ms(self) -> float:
        """The most that a cell which is still served is slower by."""
        return max(self.added_ms[self.outcomes != CUT_OFF].tolist(), default=math.nan)

    @property
    def overloaded(self) -> Ints:
        """The links that it takes over their capacity, the fullest first."""
        return self.overloads[0]

    @cached_property
    def overloads(self) -> tuple[Ints, Floats]:
        """Those links, and the peak traffic on each."""
        before, new, capacity = self.before, self._routes, transport_of(self.network).capacity
        traffic, cells = cell_traffic(self.network.demand), self.cells
        owners = np.repeat(cells, np.diff(new.starts))
        # Only a link that its new cells would overload if all peaked at once needs a closer look.
        links, row = np.unique(new.steps, return_inverse=True)
        most = np.bincount(row, np.repeat(traffic[cells].max(axis=1), np.diff(new.starts)))
        risky = is_over(before.peak[links] + most, capacity[links]) & ~before.over[links]
        if not risky.any():
            return links[:0], np.empty(0)
        links, steps, users = links[risky], risky[row], before.users[links[risky]]
        users.data[np.isin(users.indices, cells)] = 0
        entries = np.searchsorted(links, new.steps[steps]), owners[steps]
        coming = sparse.csr_array((np.ones(steps.sum()), entries), users.shape)
        peak = (users @ traffic + coming @ traffic).max(axis=1)
        over = np.flatnonzero(is_over(peak, capacity[links]))
        over = over[np.argsort(capacity[links[over]] / peak[over], kind="stable")]
        return links[over], peak[over]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each of `cells`, with its outcome and the server that it then has."""
        network, cells, lost = self.network, self.cells, self.outcomes == CUT_OFF
        servers, new = self.plan.assignment[cells], self.assignment[cells]
        table = pd.DataFrame(
            {
                **identified(network.cells, cells, "cell"),
                **identified(network.sites, servers, "server"),
                "outcome": self.outcomes,
                "lacks": self.lacks,
                **identified(network.sites, new, "new_server"),
                "peak_traffic": cell_traffic(network.demand)[cells].max(axis=1),
                "distance": network.distance[cells, servers],
                "new_distance": network.distance[cells, new],
                "distance_limit": self.standby.limits[cells],
            }
        )
        if (transport := network.transport) is not None:
            before, after = self.before.routes, self._routes
            table["new_distance"] = after.ms if transport.routing.latency else after.km
            table = table.assign(latency_ms=before.ms[cells], new_latency_ms=after.ms)
            table["added_ms"] = self.added_ms
            table["added_km"] = after.km - np.where(np.isinf(before.km), 0, before.km)[cells]
            if self.cut_off and self.failure.kind == "link":
                table["reaches_another_server"] = self._reaches_another
        table.loc[lost, table.columns.str.startswith(("new_", "added_"))] = None
        return (
            table if table["distance_limit"].notna().any() else table.drop(columns="distance_limit")
        )

    @property
    def summary(self) -> str:
        """The failure in words."""
        return " ".join(self.paragraphs)

    @property
    def paragraphs(self) -> list[str]:
        """The `summary` in parts."""
        kind, _, name = self.identity
        title = f"{'Losing' if kind in ('server', 'site') else 'Cutting'} {name}"
        if not len(self.cells):
            return [f"{title} changes nothing, as no route crosses it."]
        first, *others = self.effects
        return [f"{title} {first}.", *(f"It {each}." for each in others), *self._notes]

    @property
    def effects(self) -> list[str]:
        """What it does to the cells, the worst first. Each goes on from its name."""
        network, found = self.network, []
        late = f"breaks the {network.distance_name} limit of"
        for outcome, verb in ((CUT_OFF, "cuts off"), (LATE, late)):
            if len(cells := self.having(outcome)):
                names = words.masts_named(network, cells)
                found.append(f"{verb} {self._who(cells)}: {names}. {self.why(outcome)}")
        if len(cells := self.having(MOVED)):
            sites, counts = np.unique(self.assignment[cells], return_counts=True)
            where = [
                f"{counted(int(counts[each]), 'cell')} to {network.sites.named(sites[each])}"
                for each in np.argsort(-counts, kind="stable")
            ]
            found.append(f"moves {self._who(cells)}: {listing(where)}")
        if len(cells := self.having(REROUTED)):
            found.append(f"reroutes {self._who(cells)}: {words.masts_named(network, cells)}")
        return found

    def why(self, outcome: str) -> str:
        """Say what the cells with this outcome lack."""
        if not self.standby.sought:
            if others := int(self._reaches_another.sum()):
                return f"Of these, {others:,} could still reach another server, if it has room"
            return "No other server is in reach"
        lacks = list(self.lacks[self.outcomes == outcome])
        why = [(lacks.count(each), text) for each, text in _WHY.items() if each in lacks]
        reasons = "; ".join(f"for {counted(count, 'cell')}, {text}" for count, text in why)
        return (reasons if len(why) > 1 else why[0][1]).capitalize()

    @property
    def _notes(self) -> list[str]:
        """With links: how the latency changes, and which links are overloaded."""
        if self.network.transport is None:
            return []
        found, served = [], np.flatnonzero(self.outcomes != CUT_OFF)
        if len(served):
            text = f"Latency changes by {_change(self.mean_added_ms)}"
            if np.ptp(self.added_ms[served]) > 10.0**-TIE_DECIMALS:
                slowest = self.cells[served[self.added_ms[served].argmax()]]
                name = self.network.cells.named(slowest)
                text += f" on average, and by {_change(self.max_added_ms)} for {name}"
            found.append(f"{text}.")
        if len(over := self.overloaded):
            links = counted(len(over), "link")
            found.append(f"That takes {links} over capacity: {self.after.over_text(over)}.")
        return found

    def _who(self, cells: Ints) -> str:
        traffic = traffic_text(self.standby.traffic(cells), self.network)
        return f"{words.cells_text(self.network, cells)} with {traffic}"

    def _spread(self, values: np.ndarray, others: str) -> np.ndarray:
        """From the cells that cannot stay on their server to all of `cells`."""
        spread = np.full(len(self.cells), others, dtype=object)
        spread[np.searchsorted(self.cells, self.failure.cells)] = values
        return spread

    @property
    def _is_an_end(self) -> bool:
        """Whether it is a cut, or a building that holds all its cells and no server."""
        if self.failure.kind != "site":
            return self.failure.kind == "link"
        transport = transport_of(self.network)
        node = transport.site_nodes[self.failure.row]
        servers = transport.site_nodes[self.plan.sites]
        return bool((transport.cell_nodes[self.cells] == node).all()) and node not in servers

    @cached_property
    def _change(self) -> Floats:
        standby = self.standby
        if standby.problem.workload is None or not self.failure.moved.any():
            return np.zeros((standby.problem.candidates, 1))
        return self.failure.added(standby.problem, self.plan.assignment, standby.wanted)

    @cached_property
    def _taken(self) -> Flags:
        """A site with too little room takes the masts that it backs up first, and the largest."""
        standby, failure, taken = self.standby, self.failure, self.failure.moved.copy()
        problem, cells = standby.problem, failure.cells
        if not taken.any() or problem.workload is None:
            return taken
        room = problem.capacity * (1 + ROUNDING)
        for site in np.flatnonzero(self.asked > room):
            rows = np.flatnonzero(failure.moved & (standby.wanted[cells] == site))
            masts = cells[rows] if problem.masts is None else problem.masts[cells[rows]]
            masts = masts * problem.candidates + self.plan.assignment[cells[rows]]
            _, first, mast = np.unique(masts, return_index=True, return_inverse=True)
            sizes = np.zeros((len(first), len(problem.workload)))
            np.add.at(sizes, mast, problem.workload[:, cells[rows]].T)
            left = room[site] - standby.loads[site] - self._change[site] + sizes.sum(axis=0)
            left, fits = np.maximum(left, 0), np.zeros(len(first), bool)
            for each in np.lexsort(
                (-sizes.max(axis=1), standby.backup[cells[rows[first]]] != site)
            ):
                fits[each] = (sizes[each] <= left).all()
                left -= sizes[each] * fits[each]
            taken[rows] = fits[mast]
        return taken

    @cached_property
    def _late_at_backup(self) -> Flags:
        """Pair traffic that has lost its server goes to its backup, however far that is."""
        failure = self.failure
        far = ~failure.moved & np.isfinite(failure.distance) & np.isinf(failure.own_distance)
        return far & (not self.plan.workloads)

    @cached_property
    def _routes(self) -> Routes:
        """Those of `cells`. One that is cut off has none."""
        served, transport = self.outcomes != CUT_OFF, transport_of(self.network)
        (km, ms), counts = np.full((2, len(served)), np.inf), np.zeros(len(served), np.int64)
        steps = counts[:0]
        if served.any():
            new = transport.routes(self.assignment, self.failure.links, self.cells[served])
            km[served], ms[served], counts[served] = new.km, new.ms, np.diff(new.starts)
            steps = new.steps
        return Routes(km, ms, steps, np.r_[0, np.cumsum(counts)], len(transport))

    @property
    def _reaches_another(self) -> Flags:
        transport = transport_of(self.network)
        left = np.delete(transport.ends, self.failure.links, axis=0)
        piece = components(left, len(transport.lonlat))
        served = piece[transport.site_nodes[self.plan.sites]]
        return np.isin(piece[transport.cell_nodes[self.cells]], served)


_WHY = {
    REACH: "no backup is in reach",
    ROOM: "a site is in reach but lacks room",
    ROUTE: "no route is left to any candidate site",
}


def outage_of(standby: Standby, kind: str, name: str) -> Outage:
    """Find one failure by its kind and its id. A link may also be named by its ends, as "A,B"."""
    network = standby.network
    if kind not in KINDS:
        raise MecgeoError(f"What fails must be one of {', '.join(KINDS)}, not {kind!r}.")
    if kind == "server" or (kind == "site" and network.links is None):
        kind, row = "server", standby.plan.sites[find_server(network, standby.plan, name)]
    elif kind == "site":
        nodes = transport_of(network).site_nodes
        row = np.argmax(nodes == nodes[network.sites.rows_of([name], "candidate site")])
    else:
        kind, row = "link", find_cut(network, name, risk=kind == "risk")
    return Outage(standby, standby.failure(kind, int(row)))


def find_cut(network: Network, name: str, *, risk: bool = False) -> int:
    """Return the row of a link or a risk group. Where both have the name, `risk` says which."""
    transport = transport_of(network)
    risks = [each for each, _ in transport.graph.risks]
    if name in risks and (risk or name not in transport.ids):
        return len(transport) + risks.index(name)
    return find_link(transport, name)


def traffic_text(amount: float, network: Network) -> str:
    """Write what `Standby.traffic` gives."""
    peak = network.demand.periods and words.has_workloads(network)
    return words.traffic_text(amount, network) + " at peak" * bool(peak)


def _change(ms: float) -> str:
    """A longer route with fewer hops can be quicker, so a change has its sign."""
    return "+" * bool(round(ms, 12) >= 0) + words.latency_text(round(ms, 12))
