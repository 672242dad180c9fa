"""From CELLS and the shared flags to a scenario, with what must be said of the flags."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from mecgeo.cli import console
from mecgeo.cli.flags import Given
from mecgeo.cli.settings import flag_values, flagged_sites
from mecgeo.model import MecgeoError, listing
from mecgeo.network.settings import Rules
from mecgeo.roles import OPTIONAL_ROLES, OPTIONS
from mecgeo.scenario import Scenario, open_scenario
from mecgeo.scenario.file import is_scenario
from mecgeo.wording import by_file


def load(cells: str, given: Given) -> Scenario:
    """Read the files, say what was read, and apply the flags."""
    saved = open_scenario(cells) if is_scenario(cells) else None
    files = {name: given[name] for name in (*OPTIONAL_ROLES, *OPTIONS, "prices") if name in given}
    if "plan" in given and not (saved and saved.kept):
        raise MecgeoError(
            f"The input has no kept plan named {given['plan']!r}. Keep one with --keep NAME "
            "--out FILE.mecgeo."
        )
    with console.progress() as progress:
        if saved:
            scenario = _before_files(saved, given).with_files(**files, progress=progress)
        else:
            scenario = Scenario.read(cells, **files, progress=progress)
    scenario = scenario.with_sites(flagged_sites(given))
    said = (*(saved.network.notes if saved else ()), scenario.network.demand.description)
    say_notes(note for note in scenario.network.notes if note not in said)
    for warning in scenario.network.warnings:
        console.say(f"Warning: {warning}", "yellow")
    scenario = scenario.with_settings(capacity_unit=given.get("capacity_unit"))
    values = flag_values(scenario.network, scenario.settings, given)
    values |= {name: given[name] for name in ("latency_target", "title") if name in given}
    flagged = scenario.with_settings(**values)
    had_workloads = saved is not None and saved.network.demand.workload is not None
    return flagged.noting(
        *_idle_flags(flagged, given), *_of_capacity(flagged, given, had_workloads)
    )


def say_notes(notes: Iterable[str]) -> None:
    """Say how the files were read, in one line for each."""
    for note in by_file(notes):
        console.say(note, "dim")


def _before_files(saved: Scenario, given: Given) -> Scenario:
    """Drop what the flags replace, so that nothing is said of carrying it over to new files."""
    scenario = saved.use(given["plan"]) if "plan" in given else saved
    dropped: dict[str, Any] = {"rules": Rules()} if given.get("clear_rules") else {}
    if given.keys() & {*OPTIONAL_ROLES, *OPTIONS}:
        dropped |= dict.fromkeys(given.keys() & {"max_distance", "backup_distance", "max_spread"})
    return scenario.with_settings(**dropped)


def _idle_flags(scenario: Scenario, given: Given) -> Iterator[str]:
    network, files = scenario.network, scenario.sources
    if idle := [name for name in OPTIONS if name in given and not files.had_effect(name, network)]:
        flags = listing(f"--{name.replace('_', '-')}" for name in idle)
        yield f"{flags} had no effect on these inputs."
    unread = [f"--{name}" for name in ("method", "kappa", "epsilon", "objective") if name in given]
    if unread and given.get("servers") == "cheapest":
        yield f"{listing(unread)} had no effect, as the prices decide the cheapest plan."
    if "backup_distance" in given and not scenario.settings.rules.survive:
        yield "--backup-distance had no effect, as it needs --survive."
    if "latency_target" in given and network.links is None:
        yield "--latency-target had no effect, as latency needs --links."


def _of_capacity(scenario: Scenario, given: Given, had_workloads: bool) -> Iterator[str]:
    """A sweep's list of capacities is among the flags as `capacities`."""
    settings, demand = scenario.settings, scenario.network.demand
    flagged, matters = given.keys() & {"capacity", "capacities"}, scenario.capacity_matters
    if flagged and not matters:
        yield "--capacity had no effect, as every site has a capacity of its own."
    unset = "capacity" in scenario.starting_values and settings.capacity == math.inf
    settled = flagged or had_workloads or (settings.prices and settings.prices.sizes)
    if demand.workload is not None and unset and matters and not settled:
        yield (
            "No capacity was given, so servers have no limit. Give --capacity in "
            f"{demand.unit or 'the unit of the workloads'}."
        )
    if settings.capacity_unit == "share" and 1 < settings.capacity < math.inf:
        yield (
            f"A capacity of {settings.capacity:g} is more than all demand. Give a share, "
            "such as 0.05 for 5%, or add --capacity-unit demand."
        )
