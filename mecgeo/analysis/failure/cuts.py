"""What happens when a link is cut: who is cut off, who is rerouted, and how much slower."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from mecgeo.analysis import words
from mecgeo.analysis.result import Result
from mecgeo.analysis.routes.detours import Detours, has_no_way_round
from mecgeo.analysis.routes.link_loads import LinkLoads, cell_traffic, is_over, link_loads
from mecgeo.analysis.routes.paths import (
    find_link,
    identified_links,
    link_title,
    transport_of,
    with_ends,
)
from mecgeo.analysis.tables import identified
from mecgeo.model import Floats, Ints, Plan, Progress, counted
from mecgeo.model.transport.graphs import components
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.network.transport.routing import SPUR

MOST_WORK = 30_000_000
"""The search for detours ends after about so many nodes, which takes a few seconds."""
_TIE_DECIMALS = 9


@dataclass(frozen=True, eq=False)
class Cut:
    """One cut link. Its cells keep their servers, and no other cell's route changes."""

    network: Network
    plan: Plan
    link: int
    """Its row among the network's links."""
    cells: Ints
    """The rows of the cells whose route crossed it."""
    cut_off: bool
    """Whether they have no route left. A cut leaves a way round to all of them, or to none."""
    before: LinkLoads
    after: LinkLoads

    @property
    def link_id(self) -> str:
        """The id of the link."""
        return transport_of(self.network).ids[self.link]

    @cached_property
    def added_ms(self) -> Floats:
        """How much slower each of `cells` is."""
        return self.after.routes.ms[self.cells] - self.before.routes.ms[self.cells]

    @property
    def mean_added_ms(self) -> float:
        """The mean of `added_ms` by traffic, where any cells are rerouted."""
        return _mean(self.added_ms, self.network.demand.by_cell[self.cells])

    @cached_property
    def overloaded(self) -> Ints:
        """The links that it takes over their capacity, the fullest first."""
        links = self.after.in_use
        return links[self.after.over[links] & ~self.before.over[links]]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each of `cells`. Those cut off say whether another server is in reach."""
        network, cells = self.network, self.cells
        before, after = self.before.routes, self.after.routes
        table = pd.DataFrame(
            {
                **identified(network.cells, cells, "cell"),
                **identified(network.sites, self.plan.assignment[cells], "server"),
                "outcome": "cut off" if self.cut_off else "rerouted",
                "peak_traffic": cell_traffic(network.demand)[cells].max(axis=1),
                "latency_ms": before.ms[cells],
            }
        )
        if self.cut_off:
            return table.assign(reaches_another_server=self._reaches_another)
        added_km = after.km[cells] - before.km[cells]
        return table.assign(
            new_latency_ms=after.ms[cells], added_ms=self.added_ms, added_km=added_km
        )

    @property
    def summary(self) -> str:
        """The cut in words."""
        network, count = self.network, len(self.cells)
        title = f"Cutting {link_title(transport_of(network), self.link)}"
        if not count:
            return f"{title} changes nothing, as no route crosses it."
        traffic = words.traffic_text(self.before.peak[self.link], network)
        traffic += " at peak" * bool(network.demand.periods)
        who = f"{counted(count, 'cell')} with {traffic}"
        names = words.all_named(network.cells, self.cells)
        if self.cut_off:
            others = int(self._reaches_another.sum())
            rescue = "No other server is in reach."
            if others:
                rescue = f"Of these, {others:,} could still reach another server, if it has room."
            return f"{title} cuts off {who}: {names}. {rescue}"
        slowest = int(self.added_ms.argmax())
        mean = self.mean_added_ms
        text = f"{title} reroutes {who}: {names}. Latency changes by {_change(mean)}"
        if np.ptp(self.added_ms) > 10.0**-_TIE_DECIMALS:
            text += (
                f" on average, and by {_change(self.added_ms[slowest])} for "
                f"{words.named(network.cells, self.cells[slowest])}"
            )
        if over := len(self.overloaded):
            text += (
                f". That takes {counted(over, 'link')} over capacity: "
                f"{self.after.over_text(self.overloaded)}"
            )
        return f"{text}."

    @cached_property
    def _reaches_another(self) -> Flags:
        transport = transport_of(self.network)
        piece = components(np.delete(transport.ends, self.link, axis=0), len(transport.lonlat))
        served = piece[transport.site_nodes[self.plan.sites]]
        return np.isin(piece[transport.cell_nodes[self.cells]], served)


@dataclass(frozen=True, eq=False, repr=False)
class LinkCuts(Result):
    """Every single cut of a link that a plan's routes cross, but for spurs."""

    kind, title = "link_cuts", "link cuts"

    plan: Plan
    table: pd.DataFrame
    """A row for each link that was cut, the worst first."""
    untried: int
    """How many links the search did not get to. Each has a way round, and is among the lightest."""

    @property
    def worst(self) -> str | None:
        """The id of the worst link, if any is in use."""
        return str(self.table["link_id"].iloc[0]) if len(self.table) else None

    def cut(self, link_id: str) -> Cut:
        """Cut any one link, named by its id or as "A,B" by its ends. Others raise MecgeoError."""
        return cut_link(self.network, self.plan, link_id)

    @cached_property
    def scope(self) -> str:
        """Say how many cuts leave cells without a route, and where the search stopped."""
        table, used = self.table, len(self.table) + self.untried
        if not used:
            return "No route crosses a link, other than a spur, so no cut changes anything."
        lone = int((table["cut_off_cells"] > 0).sum())
        text = f"Whichever of the {counted(used, 'link')} in use is cut, there is a way round."
        if lone:
            text = (
                f"Of the {counted(used, 'link')} in use, {lone:,} {'has' if lone == 1 else 'have'} "
                "no way round."
            )
        if self.untried:
            lightest = table["peak_traffic"][table["rerouted_cells"] > 0].min()
            text += (
                f" The search for detours stopped after the {len(table) - lone:,} heaviest of "
                f"those that have one. The other {self.untried:,} are not ranked: they cut nobody "
                f"off, and each carries {words.traffic_text(lightest, self.network)} or less."
            )
        return text

    @cached_property
    def summary(self) -> str:
        """The worst cut in words, and how the others go."""
        if self.worst is None:
            return self.scope
        return f"{self.scope} The worst: {self.cut(self.worst).summary}"


def link_cuts(network: Network, plan: Plan, *, progress: Progress | None = None) -> LinkCuts:
    """Cut each link in use in turn, and send its cells to the same servers by the best route left.

    The worst cuts off most traffic, then most cells; next come those that take most links over
    their capacity, and those that add most latency times traffic. Traffic is at its peak, in the
    demand's unit. On a large network the lightest links that have a way round are left untried.
    A network without links raises MecgeoError.
    """
    transport, loads = transport_of(network), link_loads(network, plan)
    used = loads.in_use[transport.kinds[loads.in_use] != SPUR]
    used = used[np.argsort(-loads.peak[used], kind="stable")]
    lone = has_no_way_round(transport.ends, len(transport.lonlat))[used]
    on_rings, detours = used[~lone], Detours(transport)
    effects: list[tuple[float, float, int]] = []
    for link in on_rings.tolist():
        if detours.work > MOST_WORK:
            break
        if progress:
            done = max(len(effects) / len(on_rings), detours.work / MOST_WORK)
            progress("Cutting each link in turn", done)
        effects.append(_effect(loads, plan, detours, link))
    links = np.r_[used[lone], on_rings[: len(effects)]]
    cut_off = np.arange(len(links)) < lone.sum()
    mean, most, over = np.vstack([np.tile([np.nan, np.nan, 0], (lone.sum(), 1)), *effects]).T
    cells, peak = loads.cells[links], loads.peak[links]
    table = pd.DataFrame(
        {
            **identified_links(transport, links),
            "peak_traffic": peak,
            "cut_off_cells": cells * cut_off,
            "rerouted_cells": cells * ~cut_off,
            "mean_added_ms": mean,
            "max_added_ms": most,
            "links_overloaded": over.astype(np.int64),
        }
    )
    harm = (peak * np.nan_to_num(mean) / (peak.max(initial=0) or 1)).round(_TIE_DECIMALS)
    order = np.lexsort((-harm, -over, -cells * cut_off, -peak * cut_off))
    return LinkCuts(
        network, Settings(), plan, table.iloc[order].reset_index(drop=True), len(used) - len(links)
    )


def cut_link(network: Network, plan: Plan, link_id: str) -> Cut:
    """Cut one link, whether or not it is in use."""
    transport, before = transport_of(network), link_loads(network, plan)
    link, routes = find_link(transport, link_id), before.routes
    cells = _users(before, link)
    if not len(cells):
        return Cut(network, plan, link, cells, False, before, before)
    cut_off = bool(has_no_way_round(transport.ends, len(transport.lonlat))[link])
    km, ms, route = routes.km.copy(), routes.ms.copy(), np.empty(0, dtype=np.int64)
    km[cells], ms[cells], steps = np.inf, np.inf, route
    if not cut_off:
        route, steps = _rerouted(before, plan, Detours(transport), link)
        km[cells], ms[cells] = (np.bincount(route, e[steps]) for e in (transport.km, transport.ms))
    owners = np.repeat(np.arange(len(km)), np.diff(routes.starts))
    stays = ~np.isin(owners, cells)
    owners, steps = np.r_[owners[stays], cells[route]], np.r_[routes.steps[stays], steps]
    starts = np.r_[0, np.cumsum(np.bincount(owners, minlength=len(km)))]
    steps = steps[np.argsort(owners, kind="stable")]
    after = LinkLoads(network, replace(routes, km=km, ms=ms, steps=steps, starts=starts))
    return Cut(network, plan, link, cells, cut_off, before, after)


def worst_of_each(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first rows of a ranking that cut cells off, and the first that reroute them."""
    return table.groupby(table["cut_off_cells"] > 0).head(most)


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The columns of a ranking that say something to people."""
    columns = ["link_id", "peak_traffic", *["cut_off_cells"] * bool(table["cut_off_cells"].any())]
    if table["rerouted_cells"].any():
        columns += ["rerouted_cells", "mean_added_ms", "max_added_ms"]
    return with_ends(table, columns + ["links_overloaded"] * bool(table["links_overloaded"].any()))


def _users(loads: LinkLoads, link: int) -> Ints:
    return loads.users.indices[slice(*loads.users.indptr[link : link + 2])].astype(np.int64)


def _rerouted(loads: LinkLoads, plan: Plan, detours: Detours, link: int) -> tuple[Ints, Ints]:
    transport, cells = transport_of(loads.network), _users(loads, link)
    before = loads.routes.ms if transport.routing.latency else loads.routes.km
    goals = transport.site_nodes[plan.assignment[cells]]
    return detours.around(link, transport.cell_nodes[cells], goals, before[cells])


def _effect(loads: LinkLoads, plan: Plan, detours: Detours, link: int) -> tuple[float, float, int]:
    """The mean and the most latency that a cut adds, and how many links it overloads."""
    network, transport = loads.network, transport_of(loads.network)
    cells, (route, steps) = _users(loads, link), _rerouted(loads, plan, detours, link)
    added = np.bincount(route, transport.ms[steps]) - loads.routes.ms[cells]
    # Only a link that all the moved traffic at once would overload needs a closer look.
    risky = is_over(loads.peak[steps] + loads.peak[link], transport.capacity[steps])
    risky &= ~loads.over[steps]
    links, row = np.unique(steps[risky], return_inverse=True)
    over = 0
    if len(links):
        traffic, users = cell_traffic(network.demand), loads.users[links]
        users.data[np.isin(users.indices, cells)] = 0
        moved = sparse.csr_array((np.ones(len(row)), (row, cells[route[risky]])), users.shape)
        peak = (users @ traffic + moved @ traffic).max(axis=1)
        over = int(is_over(peak, transport.capacity[links]).sum())
        detours.work += 2_000 + (users.nnz + moved.nnz) * traffic.shape[1] // 100
    return _mean(added, network.demand.by_cell[cells]), float(added.max()), over


def _mean(values: Floats, weights: Floats) -> float:
    return float(np.average(values, weights=weights if weights.any() else None))


def _change(ms: float) -> str:
    """A longer route with fewer hops can be quicker, so a change has its sign."""
    return "+" * bool(round(ms, 12) >= 0) + words.latency_text(round(ms, 12))
