"""A planner's whole state: what exports draw on and what a scenario file holds."""

import re
from dataclasses import dataclass

from mecgeo.model import Ints, Plan
from mecgeo.model.numbers import amount
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings


@dataclass(frozen=True, eq=False)
class NamedPlan:
    """A plan kept for comparison, with the settings that it was made under."""

    name: str
    settings: Settings
    plan: Plan


@dataclass(frozen=True, eq=False)
class Scenario:
    """A network with its settings, its current plan, perhaps edited, and any `kept` plans."""

    network: Network
    settings: Settings
    plan: Plan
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
    """With links, reports give the share of traffic that is served within so many ms; else 1."""

    def __post_init__(self) -> None:
        if self.latency_target is not None:
            amount("latency_target", self.latency_target)
        for site, colour in self.colours:
            if not re.fullmatch("#[0-9a-fA-F]{6}", colour):
                raise ValueError(f"the colour of site {site} is {colour!r}, not #rrggbb")
