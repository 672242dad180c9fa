"""What a planner chooses, with cells and sites named by id. Both classes are hashable."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Rules:
    """What a plan must keep to, besides the number of servers."""

    fixed_sites: tuple[str, ...] = ()
    forbidden_sites: tuple[str, ...] = ()
    site_capacities: tuple[tuple[str, float], ...] = ()
    """Pairs of a site and its capacity, in `Settings.capacity_unit`. Others take the default."""
    pinned: tuple[tuple[str, str], ...] = ()
    """Pairs of a cell and the site that must serve it."""
    max_distance: float | None = None
    contiguous: bool = False


@dataclass(frozen=True)
class Settings:
    """With a Network, these decide the plan. See `mecgeo.solve` for the method's parameters."""

    servers: int = 10
    capacity: float = 0.05
    capacity_unit: Literal["share", "demand"] = "share"
    """Whether capacities are shares of all demand, or amounts in the demand's own unit."""
    kappa: float = 1e-4
    epsilon: float = 0.1
    max_spread: float | None = None
    method: str = "three-phase"
    seed: int = 0
    effort: float = 1.0
    objective: str = "mean"
    """With periods, `refined` lowers the "mean" cost over them or that of the "worst" one."""
    rules: Rules = field(default_factory=Rules)
