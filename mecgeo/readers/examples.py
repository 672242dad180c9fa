"""What comes built in: the examples and templates of data/, and the Milan grid in any blocks."""

import re
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mecgeo.model import MecgeoError
from mecgeo.network.candidates import default_candidates
from mecgeo.network.demand.gravity import gravity_demand
from mecgeo.network.examples import milan
from mecgeo.network.examples.generated import modelled_milan, random_square, with_rhythm
from mecgeo.network.examples.operator import modelled_operator
from mecgeo.network.examples.rings import ring_links
from mecgeo.network.network import Network
from mecgeo.network.reach import described
from mecgeo.network.settings import Settings
from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.resources import DATA

_DAILY, _OPERATOR, _FIBRE = "-daily", "operator", "fibre"
_EXAMPLE_BLOCKS = {"example:milan625": 4, "example:milan10000": 1}


class Example(NamedTuple):
    """A built-in network, with settings that show it well."""

    name: str
    title: str
    description: str
    settings: Settings = Settings()
    on_screen: Settings | None = None
    """What the dashboard starts from instead, where `settings` would only show full servers."""

    @property
    def opening(self) -> Settings:
        return self.on_screen or self.settings


class Template(NamedTuple):
    """A small generated file to copy the layout from. Nothing in it is real."""

    title: str
    description: str
    path: Path


DEFAULT_EXAMPLE = "milan625"
_WITH_ROOM = Settings(servers=6, capacity=0.12)

EXAMPLES = {
    example.name: example
    for example in (
        Example(
            "milan625",
            "Milan, 625 cells",
            "The Milan grid in 940 m squares, with 50 candidate sites and modelled demand.",
            on_screen=_WITH_ROOM,
        ),
        Example(
            "milan625-daily",
            "Milan, 625 cells, hour by hour",
            "The same with a modelled daily rhythm: offices peak by day and homes in the evening.",
            on_screen=Settings(servers=6, capacity=0.2),
        ),
        Example(
            "milan10000",
            "Milan, 10,000 cells",
            "The full Milan grid of 235 m squares, with 200 candidate sites and modelled demand.",
            on_screen=_WITH_ROOM,
        ),
        Example(
            "synthetic500",
            "Synthetic, 500 cells",
            "The paper's random square, with 50 candidate sites and demand that ignores geography.",
            Settings(capacity=0.08),
        ),
        Example(
            "operator",
            "Operator, 360 cells",
            "Sectors on 120 masts of a made-up town, with modelled workloads in Mbit/s at four "
            "times of day, and modelled handovers.",
            Settings(servers=8, capacity=8_000.0, capacity_unit="demand"),
        ),
        Example(
            "fibre",
            "Operator with fibre, 360 cells",
            "The same with made-up rings and spurs of fibre, which distances follow.",
            Settings(servers=8, capacity=8_000.0, capacity_unit="demand"),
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
        (
            "sectors",
            "Sectors",
            "sectors.csv",
            "The operator example's cells: sectors on masts, with today's tracking areas.",
        ),
        (
            "workload",
            "Workloads",
            "workload.csv",
            "Each of those sectors' modelled traffic at each time.",
        ),
        (
            "handovers",
            "Handovers",
            "handovers.csv",
            "The modelled handovers from sector to sector.",
        ),
        ("links", "Links", "links.csv", "Fibre between those masts, with lengths and capacities."),
        (
            "exchanges",
            "Exchanges",
            "exchanges.csv",
            "Twelve buildings on that fibre where a server may go, with their installed hardware.",
        ),
        ("prices", "Prices", "prices.toml", "Invented yearly prices, to suit those sectors."),
    )
}


def is_built_in(cells: object) -> bool:
    """Whether this names an example or a Milan grid."""
    return isinstance(cells, str) and cells.lower().startswith(("example:", "milan-grid:"))


def milan_source(block: int) -> str:
    """Name the cells that are blocks of `block` x `block` Milan squares."""
    examples = {size: name for name, size in _EXAMPLE_BLOCKS.items()}
    return examples.get(block, f"milan-grid:{block}")


def milan_block(cells: object) -> int | None:
    """Return the block size of a Milan example or grid; None for any other cells."""
    name = cells.lower().removesuffix(_DAILY) if isinstance(cells, str) else ""
    if not name.startswith("milan-grid:"):
        return _EXAMPLE_BLOCKS.get(name)
    if not re.fullmatch(r"milan-grid:[0-9]{1,4}", name):
        raise MecgeoError(f"{quoted(cells)} needs a block size in squares, as in milan-grid:5.")
    return int(name.partition(":")[2])


def built_in_network(name: str, options: ReadOptions, *, with_demand: bool) -> Network:
    """Return an example or a grid. `with_demand` says that files will replace its demand."""
    block = milan_block(name)
    if block is None or name.lower().startswith("example:"):
        return load_example(name, daily=options.periods == "hour" and not with_demand)
    cells, shapes = milan.grid(block)
    demand = gravity_demand(cells.lonlat)
    sites, note = default_candidates(cells, demand)
    title = f"Milan in blocks of {block} x {block} squares"
    return Network(title, cells, shapes, sites, demand, notes=(note,))


def load_example(name: str, *, daily: bool = False) -> Network:
    """Return an example's network, which all callers share. `daily` splits Milan into hours."""
    key = name.strip().lower().removeprefix("example:")
    if key not in EXAMPLES:
        raise MecgeoError(f"There is no example {key!r}. The examples are {', '.join(EXAMPLES)}.")
    steady = key.removesuffix(_DAILY)
    if key in (_OPERATOR, _FIBRE):  # which have times of their own
        return _steady(key)
    return _daily(steady) if daily or key != steady else _steady(steady)


@cache
def _steady(name: str) -> Network:
    if name == _OPERATOR:
        return modelled_operator(name, **_definitions(name)[name])
    if name == _FIBRE:
        town = replace(_steady(_OPERATOR), name=name)
        return described(town.with_links(ring_links(town.sites, **_definitions(name)[name])))
    defined = _definitions("milan")
    if name in defined:
        return modelled_milan(name, defined["activity"], **defined[name])
    return random_square(name, **_definitions("synthetic")[name])


@cache
def _daily(name: str) -> Network:
    defined = _definitions("milan")
    if name not in defined:
        raise MecgeoError(
            f"The example {name} has no daily rhythm. Use milan625{_DAILY}, or give a demand "
            "table with a time column."
        )
    return with_rhythm(_steady(name), defined[name]["block"], defined["rhythm"])


def _definitions(family: str) -> dict[str, Any]:
    return tomllib.loads((DATA / "examples" / f"{family}.toml").read_text(encoding="utf-8"))
