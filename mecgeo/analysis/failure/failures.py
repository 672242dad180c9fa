"""Whether a plan survives the loss of each server, building and link, and what it lacks if not."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.failure.outage import (
    KINDS,
    REACH,
    ROUTE,
    Outage,
    outage_of,
    traffic_text,
)
from mecgeo.analysis.failure.ranking import Tally, avoidable, in_order, outages
from mecgeo.analysis.failure.servers import server_figures
from mecgeo.analysis.failure.standby import Standby, no_route_from, standby, standing
from mecgeo.analysis.result import Result
from mecgeo.analysis.tables import distances, identified
from mecgeo.model import Ints, MecgeoError, Plan, Progress, counted, listing
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.rules import SURVIVABLE
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.wording import percent

SPURS = "spurs"
_INTERNAL = ["spur", "traced", "cut_off_cells"]


@dataclass(frozen=True, eq=False, repr=False)
class Failures(Result):
    """Every single failure of a plan: of a server and, with links, of a building or a link."""

    kind, title = "failures", "failures"

    plan: Plan
    table: pd.DataFrame
    """The figures without each server, in the order of `plan.sites`."""
    backup: Ints
    """The candidate that takes each cell over; its own server, if it has no backup."""
    no_route_from: float = np.inf
    """Distances from this one up were taken to stand for "no route"."""
    short_of_hardware: int = 0
    """With workloads and priced sizes, how many servers' failures need more hardware elsewhere."""
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    """With workloads, each site's room, its load in its worst failures, and how much it lacks."""
    overloaded_links: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each link that a failure takes over its capacity, with the failure that fills it most."""
    untried: int = 0
    """On a very large network, how many of the lightest buildings and links were not tried."""
    states: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Internal: the `ranking`, with a row for each spur. Empty if an earlier version saved this."""
    wanted: Ints | None = None
    """Internal: as in `Standby`."""
    on_spurs: Ints | None = None
    """Internal: the cells that spurs cut off."""

    @property
    def unplaced(self) -> Flags:
        """The cells that have no backup."""
        return self.backup == self.plan.assignment

    @property
    def survives(self) -> bool:
        """Whether all were tried, and none puts traffic at risk that any design could protect."""
        return not (self.untried or avoidable(self.each).any())

    @property
    def worst(self) -> str:
        """The id of the server that stands highest in the `ranking`."""
        return str(self.each.query("kind == 'server'")["failure_id"].iloc[0])

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each failure that touches a cell, by the traffic that is lost or too late.

        The failures that only cut off cells which no design can protect share one row.
        """
        states, spurs = self.each, self.each["spur"]
        if spurs.any():
            cells, first = self.current.on_spurs, spurs.idxmax()
            assert cells is not None
            traffic, states = self._standby.traffic(cells), states.copy()
            states.loc[first, ["kind", "failure_id", "failure"]] = SPURS, "", self._spurs
            states.loc[first, ["traffic_at_risk", "lost_traffic", "affected_traffic"]] = traffic
            states.loc[first, "lost_cells"] = len(cells)
            states = states[~spurs | (states.index == first)]
        return states.drop(columns=_INTERNAL, errors="ignore").reset_index(drop=True)

    def outage(self, kind: str, name: str) -> Outage:
        """Look at the loss of one "server", "site", "link" or "risk" group, by its id.

        It has a `summary`, and a `table` of its cells. An unknown one raises MecgeoError.
        """
        return outage_of(self._standby, kind, name)

    @property
    def verdict(self) -> str:
        """Which kinds of failure the plan survives, and how many of the others it does not."""
        return " ".join(filter(None, self.good_and_bad))

    @property
    def good_and_bad(self) -> tuple[str, str]:
        """Internal: the two sentences of the `verdict`, either of which may be empty."""
        states, bad = self.each, avoidable(self.each)
        counts = bad.groupby(states["kind"]).agg(["sum", "size"]).reindex(list(KINDS)).dropna()
        proven = counts[:1] if self.untried else counts
        safe = [kind for kind, (count, _) in proven.iterrows() if not count]
        lost = [f"any one {KINDS[kind]}" + _servers_of(kind) for kind in safe]
        unsafe = [
            f"{count:,.0f} of {counted(int(size), KINDS[kind])}" + _servers_of(kind, size)
            for kind, (count, size) in counts.iterrows()
            if count
        ]
        harms = {"lost": "lost_cells", "served too late": "late_cells"}
        harm = " or ".join(word for word, name in harms.items() if states[name][bad].any())
        good = f"The plan survives the loss of {_joined(lost, 'or')}"
        worse = f"Traffic is {harm} in the failure of {_joined(unsafe, 'and')} "
        worse += "that were tried" if self.untried else "in use"
        if states["lacks"].str.contains(ROUTE).any():
            good += ", apart from cells that no design can protect" * (safe != ["server"])
            worse += ", not counting cells that no design can protect"
        return f"{good}." * bool(safe), f"{worse}." * bool(unsafe)

    @property
    def findings(self) -> list[str]:
        """Sentences on what is lacking, on spurs and overloaded links, and on what was assumed."""
        return [*self._lacking(), *self._on_links(), *self._assumed()]

    @cached_property
    def summary(self) -> str:
        """The `verdict`, the worst failure and the `findings`."""
        return " ".join([self.verdict, self.worst_text, *self.findings])

    @property
    def remedy(self) -> str:
        """Internal: the next value of `survive` to ask for, if the plan does not survive."""
        failing = set(self.each["kind"][avoidable(self.each)].replace("risk", "link"))
        asked = {kind.strip() for kind in self.settings.rules.survive.split(",")} - {""}
        if not asked and "server" in failing:
            return "server"
        return ",".join(k for k in SURVIVABLE if k in asked | failing) * bool(failing - asked)

    @property
    def first(self) -> tuple[str, str]:
        """Internal: the kind and id of the worst failure that is no spur."""
        row = self.each[~self.each["spur"]].iloc[0]
        return row["kind"], row["failure_id"]

    @property
    def worst_text(self) -> str:
        """Internal: what that failure does."""
        network, plan, outage = self.network, self.plan, self.outage(*self.first)
        kind, name, title = outage.identity
        change = f"it {outage.effects[0]}"
        row = self.current.table.set_index("server_id").loc[name] if kind == "server" else None
        if row is not None and not outage.figures["lacks"]:
            before, after = (
                words.distance_text(each, network)
                for each in (plan.mean_distance, row.mean_distance)
            )
            change = f"the mean {network.distance_name} goes from {before} to {after}"
            if cost := words.cost_name(network):
                costs = f"from {percent(plan.cost)} to {percent(row.cost)}"
                change = f"{cost} {'go' if plan.workloads else 'goes'} {costs}, and {change}"
        return f"The worst failure is that of {title}: {change}."

    @property
    def backup_table(self) -> pd.DataFrame:
        """A row for each cell, with its server and its backup, which is missing if it has none."""
        network, assignment = self.network, self.plan.assignment
        table = pd.DataFrame(
            {
                **identified(network.cells, np.arange(len(assignment)), "cell"),
                **identified(network.sites, assignment, "server"),
                **identified(network.sites, self.backup, "backup_server"),
                "distance": distances(network, assignment),
                "backup_distance": distances(network, self.backup),
            }
        )
        table.loc[self.unplaced, table.columns.str.startswith("backup")] = None
        return table

    @property
    def sheets(self) -> dict[str, pd.DataFrame]:
        """Internal: its tables that have rows, by their names in a workbook."""
        tables = {
            "server failures": self.table,
            "backups": self.backup_table,
            "failure ranking": self.ranking,
            "room in failures": self.sites,
            "links in failures": self.overloaded_links,
        }
        return {name: table for name, table in tables.items() if len(table)}

    def without(self, server_id: str) -> Ints:
        """Return the assignment after this server fails. Cells that nobody takes stay on it."""
        return self.outage("server", server_id).assignment.copy()

    @cached_property
    def current(self) -> "Failures":
        """Internal: this, or the same question put again if an earlier version saved it."""
        return self if len(self.states) else failures(self.network, self.settings, self.plan)

    @property
    def each(self) -> pd.DataFrame:
        """Internal: `states`, whichever version saved this."""
        return self.current.states

    @cached_property
    def _standby(self) -> Standby:
        found = self.current
        assert found.wanted is not None
        about = standing(self.network, self.settings, self.plan)
        return Standby(self.network, *about, found.backup, found.wanted)

    @property
    def _spurs(self) -> str:
        kinds = self.each["kind"][self.each["spur"]].value_counts()
        names = {"link": "spur"} | {kind: KINDS[kind] for kind in ("site", "risk")}
        return _joined([counted(kinds[k], name) for k, name in names.items() if k in kinds], "and")

    def _lacking(self) -> Iterator[str]:
        network, states, sites = self.network, self.each, self.current.sites
        if (far := states["lacks"].str.contains(REACH)).any():
            needed = states["distance_needed"]
            for_servers, most = needed[states["kind"] == "server"].max(), needed.max()
            ways = {for_servers: "when a site's servers fail"} | {most: "in every failure"}
            limits = [
                f"{words.distance_text(_rounded_up(limit), network)} would do {when}"
                for limit, when in ways.items()
                if np.isfinite(limit)
            ]
            yield (
                f"In {counted(int(far.sum()), 'failure')}, some cells have no backup within reach, "
                "so they need another site nearby."
                + f" Or allow a longer backup {network.distance_name}: {', and '.join(limits)}."
                * bool(limits)
                + " In some failures they have no route to their backup at all."
                * bool(np.isinf(most))
            )
        short = sites[sites["more_needed"] > 0].sort_values("more_needed", ascending=False)
        if len(short):
            rows = network.sites.rows_of(short["server_id"])
            needs = [
                f"{words.load_text(_rounded_up(more), network)} more at {network.sites.named(site)}"
                for site, more in zip(rows, short["more_needed"], strict=True)
            ]
            yield f"Some backup sites lack room. They would need {listing(needs)}."
            beyond = short["room"] + short["more_needed"] > short["capacity"] * (1 + ROUNDING)
            if beyond.any() and (sites["room"] < sites["capacity"]).any():
                names = words.all_named(network.sites, rows[beyond])
                yield f"That is more than the site can hold at {names}."

    def _on_links(self) -> Iterator[str]:
        network, states, found = self.network, self.each, self.current
        if found.on_spurs is not None and len(cells := found.on_spurs):
            traffic = traffic_text(self._standby.traffic(cells), network)
            largest = states[states["spur"]].iloc[0]
            yield (
                f"No design can protect {words.cells_text(network, cells)} with {traffic} from the "
                f"loss of {self._spurs}, as there is no second route. The largest is "
                f"{largest.failure}, with {words.traffic_text(largest.lost_traffic, network)}."
            )
        if len(over := found.overloaded_links):
            count, fullest = int((states["links_overloaded"] > 0).sum()), over.iloc[0]
            yield (
                f"{counted(len(over), 'link')} would be over capacity, in "
                f"{counted(count, 'failure')}. The fullest is {fullest.link_id}, with "
                f"{words.traffic_text(fullest.peak_traffic, network)} against "
                f"{words.traffic_text(fullest.link_capacity, network)} without "
                f"{fullest.worst_failure}."
            )
        if self.untried:
            yield (
                f"The network is too large to try everything, so the {self.untried:,} buildings "
                "and links that carry least are not ranked. Each of those links has a way round."
            )
        if "traced" in states and (count := int((~states["traced"]).sum())):
            yield (
                f"The new routes of the {count:,} lightest failures in the ranking were not traced "
                "for added latency and overloaded links."
            )

    def _assumed(self) -> Iterator[str]:
        if breaking := int((self.current.table["broken_rules"] != "").sum()):
            yield f"A rule is broken in {counted(breaking, 'failure')}."
        if np.isfinite(self.no_route_from):
            least = words.distance_text(self.no_route_from, self.network)
            yield f"Distances of {least} or more were taken to mean no route."


def failures(
    network: Network, settings: Settings, plan: Plan, *, progress: Progress | None = None
) -> Failures:
    """Lose each server of a plan in turn and, with links, each building, link and risk group.

    A cell stays on its server while a route within its backup distance is left, and otherwise
    moves to its backup. A plan that was made to survive has its own backups. For any other they
    are found here, on the hardware that stands. A plan with one server and no links raises
    MecgeoError.
    """
    if len(plan.sites) < 2 and network.links is None:
        raise MecgeoError("With one server, nothing can take over. Plan with two or more.")
    ready = standby(network, settings, plan, progress)
    plan, room, tally = ready.plan, ready.problem.capacity, Tally(ready)
    rows, servers, short = [], {}, 0
    for outage, figures in outages(ready, progress):
        rows.append(figures)
        tally.add(outage, figures)
        if outage.failure.kind == "server":
            servers[outage.failure.row] = server_figures(outage)
            short += bool((outage.asked > room * (1 + ROUNDING)).any())
    table = pd.DataFrame(identified(network.sites, plan.sites, "server"))
    table = table.join(pd.DataFrame([servers[site] for site in plan.sites.tolist()]))
    return Failures(
        network,
        settings,
        plan,
        table,
        ready.backup,
        no_route_from(network, plan) if plan.backup is None else np.inf,
        short_of_hardware=short if settings.prices and settings.prices.sizes else 0,
        sites=tally.sites,
        overloaded_links=tally.links,
        untried=int(ready.untried.sum()),
        states=in_order(pd.DataFrame(rows), table),
        wanted=ready.wanted,
        on_spurs=np.flatnonzero(tally.on_spurs),
    )


def _servers_of(kind: object, count: int = 1) -> str:
    """Words to follow a count of sites whose servers are lost, as their buildings are not."""
    return ("'s servers" if count == 1 else "' servers") * (kind == "server")


def _joined(names: list[str], last: str) -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _rounded_up(value: float) -> float:
    """To the digits that are written, so that what is written is enough.

    >>> _rounded_up(0.6121), _rounded_up(1200.2), _rounded_up(0.1 + 0.2)
    (0.613, 1201.0, 0.3)
    """
    scale = 10 ** max(0, 2 - math.floor(math.log10(value)))
    return float(math.ceil(value * scale * (1 - 1e-12)) / scale)
