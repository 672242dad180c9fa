"""All that one tab has loaded, chosen and made. Tabs share nothing but the examples."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from mecgeo.analysis.money.bills import with_prices
from mecgeo.analysis.money.buying import for_cheapest
from mecgeo.analysis.planning import score
from mecgeo.analysis.starting import with_ample_capacity
from mecgeo.dashboard.inputs import Inputs
from mecgeo.dashboard.runs import Results
from mecgeo.model import Ints, MecgeoError, Plan
from mecgeo.network.network import Network
from mecgeo.network.price_list import PriceList
from mecgeo.network.problem import in_unit, most_servers, unit_total
from mecgeo.network.settings import Rules, Settings, changed
from mecgeo.readers import FilePreview, Upload
from mecgeo.readers.examples import DEFAULT_EXAMPLE, EXAMPLES, load_example
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.solver import PhaseCache
from mecgeo.views.palette import Colours, by_id, server_colours

MOST_UNDO = 30
MOST_KEPT = 50
SIZE = ("servers", "capacity")
CURRENT, TODAY = "Current plan", "Today's plan"


@dataclass(frozen=True, eq=False)
class Shown:
    """A plan as it is on screen, with the settings that it answers."""

    settings: Settings
    plan: Plan
    colours: Colours
    origin: str = ""
    """Where it comes from, if solving `settings` did not give it."""


@dataclass
class Files:
    """The Data page's part of the state."""

    read: Inputs
    """What the network was read from."""
    wanted: Inputs
    """What the planner has asked for since. If it cannot be read, `error` says why."""
    error: MecgeoError | None = None
    previews: tuple[FilePreview, ...] = ()
    rules: Rules = field(default_factory=Rules)
    """Those rules that came from the candidates file."""
    workload_columns: tuple[str, ...] = ()
    """The columns of the cells file that could be its workloads."""


@dataclass
class Imported:
    """The last file given as today's assignment, and how reading it went."""

    upload: Upload
    answers: dict[str, Any] = field(default_factory=dict)
    """The columns that the planner named when asked."""
    error: MecgeoError | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass
class OpenStudy:
    """The study's table that is plotted, and why the last file was refused, if it was."""

    name: str = ""
    table: pd.DataFrame | None = None
    error: str | None = None


@dataclass
class MapState:
    """What the planner has switched on, or clicked, on the map. Places go by id."""

    heat: bool = False
    basemap: bool = True
    candidates: bool = True
    cells: tuple[str, ...] = ()
    site: str | None = None
    several: bool = False
    links: bool = True
    link: str | None = None
    clicks: int = 0


@dataclass
class MoneyState:
    """What the planner has asked on the Money page. The prices are among the settings."""

    budget: float | None = None
    growth: float = 0.2
    forecast: Upload | None = None
    """In place of `growth`."""
    years: int | None = None
    discount_rate: float | None = None
    """None for that of the prices."""
    error: str | None = None
    """Why the last prices were refused."""


@dataclass
class State:
    """One tab's state. Widgets show it and change it, but hold nothing of their own.

    Its fields are saved as they change: see `snapshot`.
    """

    network: Network
    settings: Settings
    files: Files
    shown: Shown | None = None
    history: deque[Shown] = field(default_factory=lambda: deque(maxlen=MOST_UNDO))
    kept: tuple[NamedPlan, ...] = ()
    baseline: Ints | None = None
    baseline_column: str | None = None
    """The column of the cells file that `baseline` came from, if any."""
    typed: tuple[str, ...] = ()
    """Which of "servers" and "capacity" the planner has set."""
    max_moves: int | None = None
    backhaul_target: float | None = None
    latency_target: float | None = None
    previous: Scenario | None = None
    """The work that was on screen before another network replaced it."""
    imported: Imported | None = None
    study: OpenStudy = field(default_factory=OpenStudy)
    map: MapState = field(default_factory=MapState)
    money: MoneyState = field(default_factory=MoneyState)
    phases: PhaseCache = field(default_factory=PhaseCache)
    results: Results = field(default_factory=Results)
    cuts: bool = False
    """Whether the Failure page cuts a link, in place of failing a server."""
    notices: list[str] = field(default_factory=list)
    """Things to tell the planner on the next run."""

    @property
    def most_servers(self) -> int:
        return most_servers(self.network, self.settings)

    @property
    def server_count(self) -> int:
        """The number of servers that is set or, if the solver chooses, that the last plan had."""
        if not isinstance(self.settings.servers, str):
            return self.settings.servers
        return len(self.shown.plan.sites) if self.shown else 1

    @property
    def starting(self) -> tuple[str, ...]:
        """The settings that were chosen from uploaded data, and not by the planner."""
        from_data = SIZE if self.files.read.has_own_traffic else ()
        return tuple(name for name in from_data if name not in self.typed)

    @property
    def capacity_in_shares(self) -> bool:
        return self.network.demand.workload is None and self.settings.capacity_unit == "share"

    @property
    def capacity_scale(self) -> float:
        """A plan's capacity times this is one of the settings."""
        return unit_total(self.settings.capacity_unit, self.network.demand.load_scale)

    @property
    def cheapest_settings(self) -> Settings:
        """What questions of money are asked under. A capacity that nobody chose is no limit."""
        settings = for_cheapest(self.settings)
        return replace(settings, capacity=math.inf) if "capacity" in self.starting else settings

    def settings_for(self, assignment: Ints) -> Settings:
        """The settings to judge a given assignment by. No starting value counts against it."""
        plan = score(self.network, self.settings, assignment)
        settings = replace(self.settings, servers=len(plan.sites))
        if "capacity" in self.starting:
            return with_ample_capacity(self.network, settings, plan)
        return settings

    def change(self, **values: Any) -> None:
        """Change any settings and rules, as the planner's own choice."""
        self.typed = tuple(name for name in SIZE if name in (*self.typed, *values))
        if self.settings.servers == "cheapest" and "servers" in values:  # Its limit was a budget's.
            values.setdefault("max_spread", None)
        self.settings = changed(self.settings, **values)
        if self.settings.method != "refined":
            self.settings = replace(self.settings, objective="mean")

    def change_prices(self, prices: PriceList | None) -> None:
        """The plan stays, with any edits, unless it is the prices that decide it."""
        if prices is None and self.settings.servers == "cheapest":
            self.settings = replace(self.settings, servers=self.server_count)
        self.settings, self.money.error = replace(self.settings, prices=prices), None
        if self.shown:
            self.shown = self._repriced(self.shown)

    def _repriced(self, shown: Shown) -> Shown:
        """Going back to an earlier plan never goes back to earlier prices."""
        if shown.settings.prices == self.settings.prices:
            return shown
        settings, plan = with_prices(shown.settings, shown.plan, self.settings.prices)
        return replace(shown, settings=settings, plan=plan)

    def change_capacity_unit(self, unit: str) -> None:
        """Give the same capacities in another unit."""
        self.settings = in_unit(self.settings, unit, self.network.demand.total, digits=13)

    def show(self, settings: Settings, plan: Plan, origin: str = "") -> Shown:
        """Put a plan on screen, in colours as close to the last as can be."""
        self.shown = Shown(settings, plan, self.colours_for(plan), origin)
        return self.shown

    def adopt(self, settings: Settings, plan: Plan, origin: str = "") -> None:
        """Make a plan and its settings the current ones, in a way that can be undone."""
        self.remember()
        self.shown = self._repriced(self.show(settings, plan, origin))
        self.settings = self.shown.settings

    def colours_for(self, plan: Plan) -> Colours:
        like = (self.shown.plan, self.shown.colours) if self.shown else None
        return server_colours(self.network, plan, like)

    def remember(self) -> None:
        if self.shown and not (self.history and self.history[-1] is self.shown):
            self.history.append(self.shown)

    def undo(self) -> None:
        if self.history:
            self.shown = self._repriced(self.history.pop())
            self.settings = self.shown.settings

    def keep(self, name: str, settings: Settings, plan: Plan) -> None:
        """Keep a plan for comparison. A name that is taken gets a number."""
        if len(self.kept) >= MOST_KEPT:
            self.notices.append(f"{MOST_KEPT} plans are kept already. Remove one under Compare.")
            return
        taken = {CURRENT, TODAY, *(kept.name for kept in self.kept)}
        stem = name.strip() or f"Plan {len(self.kept) + 1}"
        names = [stem, *(f"{stem} ({number})" for number in range(2, len(taken) + 2))]
        name = next(name for name in names if name not in taken)
        self.kept += (NamedPlan(name, settings, plan),)
        self.notices.append(f"Kept as “{name}”.")

    def scenario(self, shown: Shown) -> Scenario:
        extras = self.kept, self.baseline, self.max_moves, self.backhaul_target
        colours = by_id(self.network, shown.colours)
        target = self.latency_target
        return Scenario(self.network, shown.settings, shown.plan, *extras, colours, target)


def first_state() -> State:
    """The default example, not yet solved."""
    inputs = Inputs(f"example:{DEFAULT_EXAMPLE}")
    settings = replace(EXAMPLES[DEFAULT_EXAMPLE].opening, method="refined")
    return State(load_example(DEFAULT_EXAMPLE), settings, Files(inputs, inputs))
