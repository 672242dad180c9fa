"""What a scenario holds, and what must stay true of it."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Literal, Self
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mecgeo.analysis.money.bills import statement, with_prices, with_total
from mecgeo.analysis.planning import broken_rules
from mecgeo.analysis.plans.resilience import Verdict, verdict
from mecgeo.analysis.result import Result
from mecgeo.analysis.starting import starting_capacity
from mecgeo.analysis.tables import backups, identified, server_table
from mecgeo.model import Ints, MecgeoError, Plan, Progress, counted
from mecgeo.model.numbers import amount
from mecgeo.network.network import Network
from mecgeo.network.problem import capacity_matters, most_servers
from mecgeo.network.settings import Settings, Unchosen
from mecgeo.readers.places.site_rules import SiteRules
from mecgeo.scenario.codec import UNSAVED
from mecgeo.scenario.files import Files
from mecgeo.scenario.results import NamedPlan, Results, checked
from mecgeo.scenario.sameness import same_inputs
from mecgeo.solver import PhaseCache

SIZE = ("servers", "capacity")
_PHASES: WeakKeyDictionary[Network, PhaseCache] = WeakKeyDictionary()


@dataclass(frozen=True)
class Starting:
    """The values that nobody chose. A setting is a starting value for as long as it equals this."""

    servers: int | None = None
    capacity: float | None = None
    source: Literal["default", "example", "data"] = "default"
    """From "data", the capacity follows the servers. An "example" means its capacity as a limit."""
    due: bool = False
    """Whether the capacity has yet to be fitted to the data."""


@dataclass(frozen=True)
class TodaysSource:
    """Where today's assignment came from, and what was said in reading it."""

    name: str = ""
    is_column: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Work:
    """The fields of `Scenario`. Their names are the format of its file."""

    network: Network
    settings: Settings
    plan: Plan | None = None
    """The plan for these settings, perhaps edited. None until it is solved, and after a change."""
    kept: tuple[NamedPlan, ...] = ()
    baseline: Ints | None = None
    """Today's assignment, where one was imported: a candidate index for each cell."""
    max_moves: int | None = None
    """How many cells an improvement may move away from `baseline`."""
    backhaul_target: float | None = None
    """The share that sizing keeps backhaul, or crossing handovers, under."""
    colours: tuple[tuple[str, str], ...] = ()
    """Pairs of a site's id and its server's colour, as "#rrggbb". Other servers are given one."""
    latency_target: float | None = None
    """With links, reports give the share of traffic that is served within so many ms."""
    results: Results = field(default_factory=Results)
    origin: str = ""
    """Where the plan comes from, if solving did not give it."""
    earlier: NamedPlan | None = None
    """The last plan, while there is no `plan`. After a move or `improve`, the plan before that."""
    baseline_source: TodaysSource = field(default_factory=TodaysSource)
    starting: Starting = field(default_factory=Starting)
    site_rules: SiteRules = field(default_factory=SiteRules)
    """What the candidates' columns state, so that those rules come and go with their file."""
    baseline_backup: Ints | None = None
    """Today's backups, where the assignment came with some."""
    title: str = ""
    """Of the HTML report."""
    files: Files | None = field(default=None, metadata=UNSAVED)
    """None for a scenario that was opened, or built by hand."""
    notices: tuple[str, ...] = field(default=(), metadata=UNSAVED)
    """What the changes since reading or opening have converted, lifted or left out."""

    def __post_init__(self) -> None:
        if self.latency_target is not None:
            amount("latency_target", self.latency_target)
        for site, colour in self.colours:
            if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
                raise ValueError(f"the colour of site {site} is {colour!r}, not #rrggbb")
        if isinstance(capacity := self.settings.capacity, Unchosen):
            object.__setattr__(self, "starting", replace(self.starting, capacity=capacity))
        if results := [self._checked(each) for each in self.results]:
            object.__setattr__(self, "results", self.results.holding(*results))

    def __repr__(self) -> str:
        parts = [f"{self.network.name}, with {counted(len(self.network.cells), 'cell')}"]
        parts += [counted(len(self.plan.sites), "server") if self.plan else "not solved"]
        parts += [each.title + " (out of date)" * bool(each.stale) for each in self.results]
        parts += [counted(len(self.notices), "notice")] * bool(self.notices)
        return f"<Scenario: {'; '.join(parts)}>"

    @property
    def current(self) -> Plan:
        """The `plan`, for those who need one. Without one, MecgeoError says to solve first."""
        if self.plan is None:
            raise MecgeoError("This scenario has no plan for its settings. Call solve() first.")
        return self.plan

    @property
    def reported_latency(self) -> float | None:
        """Internal: the `latency_target` or, without one, any distance limit that is in ms."""
        limit = self.settings.rules.max_distance
        limit = self.plan.distance_reached if limit == "least" and self.plan else limit
        if self.network.distance_unit != "ms" or isinstance(limit, str | None):
            return self.latency_target
        return self.latency_target or (limit if 0 < limit < math.inf else None)

    @property
    def starting_values(self) -> tuple[str, ...]:
        """Which of "servers" and "capacity" nobody chose."""
        return tuple(n for n in SIZE if getattr(self.starting, n) == getattr(self.settings, n))

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each cell, with the id and name of its server, and any backup."""
        network, plan = self.network, self.current
        cells = identified(network.cells, np.arange(len(network.cells)), "cell")
        servers = identified(network.sites, plan.assignment, "server")
        return pd.DataFrame(cells | servers | backups(network, plan))

    @property
    def servers(self) -> pd.DataFrame:
        """A row for each server, with its load and its distances."""
        return server_table(self.network, self.current)

    @property
    def bill(self) -> pd.DataFrame:
        """A row for each site with what it costs for a year, and a last row of totals."""
        return with_total(statement(self.network, self.settings, self.current))

    @property
    def broken_rules(self) -> list[str]:
        """A sentence on each rule that the plan breaks, as an edited or imported one may."""
        return broken_rules(self.network, self.settings, self.current)

    @property
    def verdict(self) -> Verdict | None:
        """Under a rule on failures: whether the plan `survives` them, with a line of `text`."""
        return verdict(self.network, self.settings, self.current)

    # The rest is internal: the command line and the dashboard use it.

    @property
    def sources(self) -> Files:
        """Internal: what another file is added to."""
        return self.files or Files(self.network)

    @property
    def most_servers(self) -> int:
        """Internal: how many servers there is room for."""
        return most_servers(self.network, self.settings)

    @property
    def capacity_matters(self) -> bool:
        """Internal: whether any allowed site lacks a capacity of its own."""
        return capacity_matters(self.network, self.settings)

    @property
    def server_count(self) -> int:
        """Internal: the number that is set or, if the solver chooses, that the last plan had."""
        if not isinstance(self.settings.servers, str):
            return self.settings.servers
        return len(self.last.current.sites) if self.last else 1

    @property
    def last(self) -> Self | None:
        """Internal: this if it has a plan, and else its earlier one under that one's settings."""
        if self.plan or not self.earlier:
            return self if self.plan else None
        return self.showing(self.earlier)

    def showing(self, named: NamedPlan) -> Self:
        """Internal: the scenario with another plan and all its settings, but for the prices."""
        settings, plan = with_prices(named.settings, named.plan, self.settings.prices)
        chosen = ["servers"] * (settings.servers != self.settings.servers)
        return self._with(settings, chosen, plan=plan, origin=named.name, earlier=None)

    @property
    def money_settings(self) -> Settings:
        """Internal: what money is asked under. A capacity that nobody chose is no limit there."""
        lifted = "capacity" in self.starting_values and self.starting.source != "example"
        capacity = math.inf if lifted else self.settings.capacity
        asked: Any = {"servers": "cheapest", "max_spread": None, "on_frontier": False}
        return replace(self.settings, **asked, capacity=capacity)

    @property
    def is_ahead(self) -> bool:
        """Internal: whether the traffic is that of a later year of the roll-out."""
        last = self.results.roll_out
        return bool(
            last and self.has_traffic_of(last) and not same_inputs(last.network, self.network)
        )

    @property
    def at_todays_traffic(self) -> Self:
        """Internal: without any later year's traffic, and so without that year's plan."""
        if not (self.is_ahead and (last := self.results.roll_out)):
            return self
        return replace(self, network=last.network, plan=None, origin="", earlier=None)

    def has_traffic_of(self, schedule: Any) -> bool:
        """Internal: whether the inputs are those of a roll-out, today or in any of its years."""
        years = (schedule.network_in(year) for year in range(len(schedule.labels)))
        return any(same_inputs(each, self.network) for each in chain([schedule.network], years))

    def fitted(self, progress: Progress | None = None) -> Self:
        """Internal: fit a starting capacity to the data, so that it is no limit. Questions do."""
        if not self.starting.due or self.plan or "capacity" not in self.starting_values:
            return self
        capacity = starting_capacity(
            self.network, self.settings, progress=progress, cache=self._phases
        )
        return self._with(replace(self.settings, capacity=capacity))

    def noting(self, *notices: str) -> Self:
        """Internal: add to the `notices`."""
        return replace(self, notices=(*self.notices, *notices)) if notices else self

    def with_result(self, result: Result) -> Self:
        """Internal: keep an answer."""
        if result.kind == "roll_out" and self.is_ahead and not self.has_traffic_of(result):
            self = self.at_todays_traffic
        return replace(self, results=self.results.holding(result))

    @property
    def _phases(self) -> PhaseCache:
        return _PHASES.setdefault(self.network, PhaseCache())

    @property
    def _counted(self) -> Settings:
        """The settings with the cheapest plan's number of servers, for what needs a number."""
        if self.settings.servers != "cheapest" or not self.plan:
            return self.settings
        return replace(self.settings, servers=len(self.plan.sites))

    def _with(
        self, settings: Settings, chosen: Collection[str] = (), *, due: bool = False, **more: Any
    ) -> Self:
        """Take other settings, in which all that is not `chosen` now stays a starting value."""
        still = [name for name in self.starting_values if name not in chosen]
        values: Any = {name: getattr(settings, name) if name in still else None for name in SIZE}
        starting = replace(self.starting, **values, due=due)
        return replace(self, settings=settings, starting=starting, **more)

    def _checked(self, result: Result) -> Result:
        settings = self.money_settings if result.settings.servers == "cheapest" else self._counted
        is_ahead = result is self.results.roll_out and self.is_ahead
        network = result.network if is_ahead else self.network
        return checked(result, network, settings, self.plan, self.baseline)
