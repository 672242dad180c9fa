"""The cut links among a plan's failures, a row for each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mecgeo.analysis.failure.failures import Failures, failures
from mecgeo.analysis.failure.outage import Outage, outage_of
from mecgeo.analysis.failure.ranking import in_order, outages
from mecgeo.analysis.failure.standby import Standby, standby, standing
from mecgeo.analysis.result import Result
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.routes.paths import identified_links, transport_of
from mecgeo.model import Ints, Plan, Progress, counted
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.network.transport.routing import SPUR

_NO_RULES = Settings(capacity=math.inf)
_FIGURES = (
    *("mean_added_ms", "max_added_ms", "links_overloaded"),
    *("traffic_at_risk", "lost_traffic", "late_traffic", "lacks", "moved_cells"),
)


@dataclass(frozen=True, eq=False, repr=False)
class LinkCuts(Result):
    """Every single cut of a link that a plan's routes cross, but for the spurs that mecgeo adds."""

    kind, title = "link_cuts", "link cuts"

    plan: Plan
    table: pd.DataFrame
    """A row for each link, the worst first. `cut_off_cells` have no route left to their server."""
    untried: int
    """How many links the search did not get to. Each has a way round, and is among the lightest."""
    backup: Ints | None = None
    """Internal: as in `Standby`, like `wanted`. None if cells only ever keep their servers."""
    wanted: Ints | None = None

    @property
    def worst(self) -> str | None:
        """The id of the worst link, if any is in use."""
        return str(self.table["link_id"].iloc[0]) if len(self.table) else None

    def cut(self, link_id: str) -> Outage:
        """Cut any one link, named by its id or as "A,B" by its ends. Others raise MecgeoError."""
        if self.backup is None or self.wanted is None:
            return outage_of(_without_backups(self.network, self.plan), "link", link_id)
        about = standing(self.network, self.settings, self.plan)
        return outage_of(Standby(self.network, *about, self.backup, self.wanted), "link", link_id)

    @cached_property
    def scope(self) -> str:
        """Say how many cuts leave cells without a route to their server."""
        if not (used := len(self.table) + self.untried):
            return "No route crosses a link, other than a spur, so no cut changes anything."
        text = f"Whichever of the {counted(used, 'link')} in use is cut, there is a way round."
        if lone := int((self.table["cut_off_cells"] > 0).sum()):
            have = "has" if lone == 1 else "have"
            text = f"Of the {counted(used, 'link')} in use, {lone:,} {have} no way round."
        rest = f" The other {self.untried:,} are not ranked: they carry less, and have a way round."
        return text + f" Detours were traced for {len(self.table):,}.{rest}" * bool(self.untried)

    @cached_property
    def summary(self) -> str:
        """The worst cut in words, and how the others go."""
        if self.worst is None:
            return self.scope
        return f"{self.scope} The worst: {self.cut(self.worst).summary}"


def link_cuts(
    network: Network,
    plan: Plan,
    settings: Settings | None = None,
    *,
    progress: Progress | None = None,
) -> LinkCuts:
    """Cut each link in use in turn. With `settings`, these are the links' rows of `failures`.

    Without, there are no limits and no backups: cells keep their servers by the best route left.
    A network without links raises MecgeoError.
    """
    transport_of(network)
    if settings is not None:
        return cuts_among(failures(network, settings, plan, progress=progress))
    rows = [each for _, each in outages(_without_backups(network, plan), progress)]
    states = in_order(pd.DataFrame(rows), pd.DataFrame(columns=["server_id", "cost", "spread"]))
    return LinkCuts(network, _NO_RULES, plan, *_rows(network, plan, states))


def cuts_among(found: Failures) -> LinkCuts:
    """Take the links out of the ranking of all failures."""
    rows = _rows(found.network, found.plan, found.states)
    return LinkCuts(found.network, found.settings, found.plan, *rows, found.backup, found.wanted)


def cut_link(
    network: Network, settings: Settings, plan: Plan, name: str, progress: Progress | None = None
) -> Outage:
    """Cut one link or risk group, whether or not it is in use, as `failures` would."""
    return outage_of(standby(network, settings, plan, progress), "link", name)


def _without_backups(network: Network, plan: Plan) -> Standby:
    about = standing(network, _NO_RULES, plan)
    return Standby(network, *about, plan.assignment, plan.assignment, sought=False)


def _rows(network: Network, plan: Plan, states: pd.DataFrame) -> tuple[pd.DataFrame, int]:
    transport, loads = transport_of(network), link_loads(network, plan)
    states = states[states["kind"] == "link"]
    links = pd.Index(transport.ids).get_indexer(states["failure_id"])
    used = (transport.kinds[links] != SPUR) & (loads.cells[links] > 0)
    kept = used & (states["traced"] | (states["lacks"] != "") | (states["cut_off_cells"] > 0))
    states, links = states[kept].reset_index(drop=True), links[kept.to_numpy()]
    table = pd.DataFrame(
        {
            **identified_links(transport, links),
            "peak_traffic": loads.peak[links],
            "cut_off_cells": states["cut_off_cells"],
            "rerouted_cells": np.maximum(0, loads.cells[links] - states["cut_off_cells"]),
        }
    )
    untried = int((transport.kinds[loads.in_use] != SPUR).sum()) - len(table)
    return table.join(states[list(_FIGURES)]), untried
