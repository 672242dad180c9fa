"""What is on screen besides the scenario."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from mecgeo.model import MecgeoError
from mecgeo.readers import Upload
from mecgeo.scenario import Results
from mecgeo.scenario.files import Forecast
from mecgeo.scenario.scenario import asked_growth


@dataclass(frozen=True)
class Questions:
    """What the forms of Money, Sizing and Today's plan ask, whether or not it is answered."""

    budget: float | None = None
    growth: float = 0.2
    forecast: Forecast | None = None
    """In place of `growth`."""
    years: int | None = None
    discount_rate: float | None = None
    """None for that of the prices."""
    yearly_moves: int | None = None
    """The most cells that a year of the roll-out may move."""
    factors: tuple[float, ...] = (1.0, 2.0)
    """The capacities that sizing tries, as multiples of W."""
    assignment: Upload | None = None
    """The file of today's assignment, and below the columns and sheet that were named of it."""
    columns: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def behind(cls, results: Results) -> Self:
        """The questions that an opened scenario has answered."""
        asked: dict[str, Any] = {"budget": results.budget and results.budget.amount}
        if schedule := results.roll_out:
            growth = asked_growth(schedule.growth)
            asked["forecast" if isinstance(growth, Forecast) else "growth"] = growth
            asked |= {"years": len(schedule.labels), "yearly_moves": schedule.max_moves}
            if schedule.discount_rate != schedule.prices.discount_rate:
                asked["discount_rate"] = schedule.discount_rate
        if (sizing := results.sizing) and 0 < (capacity := sizing.settings.capacity) < float("inf"):
            asked["factors"] = tuple(each / capacity for each in sizing.capacities)
        return cls(**asked)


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
    failure: str = ""
    """What the Failure page shows, as "kind:id". By default it is the worst."""


@dataclass
class OpenStudy:
    """The study's table that is plotted, and why the last file was refused, if it was."""

    name: str = ""
    table: pd.DataFrame | None = None
    error: str | None = None


@dataclass(frozen=True)
class Refusal:
    """Why prices or today's assignment were not taken. The last ones stay in place."""

    what: str
    error: MecgeoError
    upload: Upload | None = None
    answers: dict[str, Any] = field(default_factory=dict)
    """The columns that the planner has named for `upload`, when asked."""
