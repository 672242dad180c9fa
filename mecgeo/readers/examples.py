"""The built-in examples, and the sample files that serve as templates. data/ defines both."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mecgeo.model import MecgeoError
from mecgeo.network.generated import modelled_milan, random_square, with_rhythm
from mecgeo.network.network import Network
from mecgeo.network.settings import Settings
from mecgeo.resources import DATA

_DAILY = "-daily"


class Example(NamedTuple):
    """A built-in network, with settings that show it well."""

    name: str
    title: str
    description: str
    settings: Settings = Settings()


class Template(NamedTuple):
    """A small generated file to copy the layout from. The templates describe one made-up town."""

    title: str
    description: str
    path: Path


DEFAULT_EXAMPLE = "milan625"

EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "milan625",
            "Milan, 625 cells",
            "The Milan grid in 940 m squares, with 50 candidate sites and modelled demand.",
        ),
        Example(
            "milan625-daily",
            "Milan, 625 cells, hour by hour",
            "The same with a modelled daily rhythm: offices peak by day and homes in the evening.",
        ),
        Example(
            "milan10000",
            "Milan, 10,000 cells",
            "The full Milan grid of 235 m squares, with 200 candidate sites and modelled demand.",
        ),
        Example(
            "synthetic500",
            "Synthetic, 500 cells",
            "The paper's random square, with 50 candidate sites and demand that ignores geography.",
            Settings(capacity=0.08),
        ),
    )
}

TEMPLATES = {
    key: Template(title, description, DATA / "templates" / file)
    for key, title, file, description in (
        ("sites", "Sites", "sites.geojson", "A point for each cell, with an id and its users."),
        ("demand", "Demand", "demand.csv", "The amount from each origin to each destination."),
        ("timed-demand", "Demand by hour", "demand-by-hour.csv", "The same with a time column."),
        (
            "candidates",
            "Candidate sites",
            "candidates.csv",
            "Where a server may go, with optional fixed, forbidden and capacity columns.",
        ),
        ("boundary", "Boundary", "boundary.geojson", "The area that the cells are clipped to."),
        (
            "assignment",
            "Today's assignment",
            "assignment.csv",
            "The candidate site that serves each cell today.",
        ),
    )
}


def load_example(name: str, *, daily: bool = False) -> Network:
    """Return an example's network, which all callers share. `daily` splits Milan into hours."""
    key = name.strip().lower().removeprefix("example:")
    if key not in EXAMPLES:
        raise MecgeoError(f"There is no example {key!r}. The examples are {', '.join(EXAMPLES)}.")
    steady = key.removesuffix(_DAILY)
    return _daily(steady) if daily or key != steady else _steady(steady)


@cache
def _steady(name: str) -> Network:
    milan = _definitions("milan")
    if name in milan:
        return modelled_milan(name, milan["activity"], **milan[name])
    return random_square(name, **_definitions("synthetic")[name])


@cache
def _daily(name: str) -> Network:
    milan = _definitions("milan")
    if name not in milan:
        raise MecgeoError(
            f"The example {name} has no daily rhythm. Use milan625{_DAILY}, or give a demand "
            "table with a time column."
        )
    return with_rhythm(_steady(name), milan[name]["block"], milan["rhythm"])


def _definitions(family: str) -> dict[str, Any]:
    return tomllib.loads((DATA / "examples" / f"{family}.toml").read_text(encoding="utf-8"))
