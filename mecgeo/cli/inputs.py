"""From CELLS and the shared flags to a network, its settings and its plan."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mecgeo.analysis.money.bills import with_prices
from mecgeo.analysis.planning import make_plan
from mecgeo.analysis.routes.latency import checked_target
from mecgeo.cli import console
from mecgeo.cli.flags import Given
from mecgeo.cli.overwriting import with_kept
from mecgeo.cli.settings import base_settings, flagged_sites, with_flags
from mecgeo.model import Ints, MecgeoError, Plan, listing
from mecgeo.network.network import Network
from mecgeo.network.problem import capacity_matters, has_default_capacity, within_room
from mecgeo.network.settings import Settings, changed, plan_alike
from mecgeo.notebook import default_settings
from mecgeo.readers import Reading, read_inputs, read_options, with_named_sites
from mecgeo.readers.prices import read_prices
from mecgeo.roles import OPTIONAL_ROLES, OPTIONS
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario.carry import carried_assignment, carried_plans, carried_settings
from mecgeo.scenario.file import is_scenario, open_scenario
from mecgeo.scenario.new_files import carried_prices


@dataclass
class Inputs:
    """What a command starts from. `plan` is a scenario's own, while no flag outdates it."""

    network: Network
    settings: Settings
    reading: Reading
    plan: Plan | None = None
    kept: tuple[NamedPlan, ...] = ()
    baseline: Ints | None = None
    max_moves: int | None = None
    backhaul_target: float | None = None
    colours: tuple[tuple[str, str], ...] = ()
    latency_target: float | None = None
    earlier: Ints | None = None
    """The scenario's assignment, even where flags have changed the settings."""
    warnings: list[str] = dataclasses.field(default_factory=list)
    """Besides those of the network."""
    default_capacity: bool = False
    """Whether the capacity is the share of pair traffic that nobody chose."""

    def warn(self, *messages: str) -> None:
        """Say each now, and keep it for the JSON result."""
        for message in messages:
            console.say(f"Warning: {message}", "yellow")
        self.warnings += messages

    def keep(self, *plans: NamedPlan) -> None:
        """Add to the kept plans."""
        self.kept, warnings = with_kept(self.kept, plans)
        self.warn(*warnings)

    def add_sites(self, network: Network) -> None:
        """Take this network with more candidates, and any rules that the files state for them."""
        if network is not self.network:
            console.say(network.notes[-1], "dim")
            self.settings = carried_prices(self.settings, self.network, network, self.warn)
            self.network = network
            self.settings = replace(self.reading, network=network).apply_rules(self.settings)

    def let_prices_decide(self) -> None:
        """For a question of money, a capacity that nobody chose is no limit."""
        if self.default_capacity:
            console.say("No --capacity was given, so a site without its own has no limit.", "dim")
            self.settings, self.default_capacity = replace(self.settings, capacity=np.inf), False

    def solved(self) -> Scenario:
        """Return the scenario, solving it unless it has a plan."""
        if self.plan is None:
            with console.progress() as progress:
                self.plan = make_plan(self.network, self.settings, progress=progress)
        return Scenario(**{f.name: getattr(self, f.name) for f in dataclasses.fields(Scenario)})


def load(cells: str, given: Given) -> Inputs:
    """Read the files, say what was read, and apply the flags to the settings."""
    saved = open_scenario(cells) if is_scenario(cells) else None
    if "plan" in given:
        named = kept_plan(saved, given["plan"])
        prices = saved.settings.prices if saved else None
        start, plan = with_prices(named.settings, named.plan, prices)
        saved = saved and replace(saved, settings=start, plan=plan)
    files = {name: given[name] for name in OPTIONAL_ROLES if name in given}
    overrides = {name: given[name] for name in OPTIONS if name in given}
    start = saved.settings if saved else default_settings(cells)
    if saved and not files and not overrides:
        reading = Reading(saved.network)
    else:
        source, options = saved.network if saved else cells, read_options(overrides)
        with console.progress() as progress:
            reading = read_inputs(source, **files, options=options, progress=progress)
    network = with_named_sites(reading.network, flagged_sites(given))
    carried: list[str] = []
    if saved:
        given_anew = given.keys() & {"prices", "max_distance", "max_spread"}
        start = changed(start, **dict.fromkeys(given_anew))
        start, carried = carried_settings(start, saved.network, network)
    if "prices" in given:
        start = replace(start, prices=read_prices(given["prices"], network))
    settings = replace(reading, network=network).apply_rules(base_settings(network, start, given))
    _say_notes(network, known=saved.network.notes if saved else ())
    inputs = Inputs(network, with_flags(network, settings, given), reading)
    if not saved and "servers" not in given:
        inputs.settings = within_room(network, inputs.settings)
    if idle := [name for name in overrides if not reading.had_effect(name)]:
        flags = listing(f"--{name.replace('_', '-')}" for name in idle)
        inputs.warn(f"{flags} had no effect on these inputs.")
    inputs.warn(*carried)
    chosen = "capacity" in given or start.servers == "cheapest"
    inputs.default_capacity = has_default_capacity(inputs.settings) and not chosen
    if inputs.settings.servers == "cheapest":
        inputs.let_prices_decide()
    unread = [f"--{name}" for name in ("method", "kappa", "epsilon", "objective") if name in given]
    if unread and given.get("servers") == "cheapest":
        inputs.warn(f"{listing(unread)} had no effect, as the prices decide the cheapest plan.")
    had_workloads = saved is not None and saved.network.demand.workload is not None
    unset = not had_workloads and has_default_capacity(saved.settings if saved else start)
    inputs.warn(*_about_capacity(network, inputs.settings, given, unset=unset))
    if saved and network is not reading.network and saved.settings.rules.site_capacities:
        inputs.warn("Sites that are new to a scenario take --capacity, or their --site-capacity.")
    if saved:
        _carry_over(saved, inputs)
    if "latency_target" in given:
        inputs.latency_target = checked_target(given["latency_target"])
        if network.links is None:
            inputs.warn("--latency-target had no effect, as latency needs --links.")
    return inputs


def kept_plan(scenario: Scenario | None, name: str) -> NamedPlan:
    """Find a kept plan by its name."""
    kept = scenario.kept if scenario else ()
    for named in kept:
        if named.name == name:
            return named
    known = f"It keeps {listing((each.name for each in kept), most=30)}."
    advice = known if kept else "Keep one with --keep NAME --out FILE.mecgeo."
    raise MecgeoError(f"The input has no kept plan named {name!r}. {advice}")


def _about_capacity(
    network: Network, settings: Settings, given: Given, *, unset: bool
) -> Iterator[str]:
    """A sweep's list of capacities is among the flags as `capacities`."""
    flagged, matters = (
        given.keys() & {"capacity", "capacities"},
        capacity_matters(network, settings),
    )
    if flagged and not matters:
        yield "--capacity had no effect, as every site has a capacity of its own."
    sized = settings.prices and settings.prices.sizes
    if network.demand.workload is not None and unset and matters and not (flagged or sized):
        yield (
            "No capacity was given, so servers have no limit. Give --capacity in "
            f"{network.demand.unit or 'the unit of the workloads'}."
        )
    if settings.capacity_unit == "share" and 1 < settings.capacity < np.inf:
        yield (
            f"A capacity of {settings.capacity:g} is more than all demand. Give a share, "
            "such as 0.05 for 5%, or add --capacity-unit demand."
        )


def _say_notes(network: Network, known: tuple[str, ...]) -> None:
    for note in network.notes:
        if note not in known:
            console.say(note, "dim")
    for warning in network.warnings:
        console.say(f"Warning: {warning}", "yellow")


def _carry_over(saved: Scenario, inputs: Inputs) -> None:
    """Keep all of a scenario that still holds. On changed files, kept plans are scored again."""
    network = inputs.network
    inputs.max_moves, inputs.backhaul_target = saved.max_moves, saved.backhaul_target
    inputs.colours, inputs.latency_target = saved.colours, saved.latency_target
    if network is saved.network:
        inputs.kept, inputs.baseline = saved.kept, saved.baseline
        inputs.earlier = saved.plan.assignment
        inputs.plan = saved.plan if plan_alike(inputs.settings, saved.settings) else None
        return
    inputs.earlier = carried_assignment(saved.plan.assignment, saved.network, network)
    inputs.kept, inputs.baseline, lost = carried_plans(
        saved.kept, saved.baseline, saved.network, network
    )
    inputs.warn(*lost)
