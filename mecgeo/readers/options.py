"""Every override of what the readers detect, with the words that front ends show for each."""

import codecs
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from mecgeo.model import MecgeoError
from mecgeo.network.gravity import Gravity
from mecgeo.readers.errors import OptionNeededError, examples, quoted

NO_COLUMN = "(none)"
"""As a column option: use no column, whatever would be detected."""

Role = Literal["cells", "demand", "candidates", "boundary", "distances"]


class OptionInfo(NamedTuple):
    """What a front end needs to offer an option."""

    role: str
    """The file that it applies to, or "text" for every text file."""
    label: str
    help: str
    kind: Literal["column", "layer", "choice", "text", "flag"]
    choices: tuple[str, ...] = ()


def _option(role: str, kind: Any, label: str, text: str, *choices: str, default: Any = None) -> Any:
    return field(default=default, metadata={"info": OptionInfo(role, label, text, kind, choices)})


def _column(role: str, label: str, text: str) -> Any:
    return _option(role, "column", label, text)


def _layer(role: str) -> Any:
    text = f"The layer, sheet or zipped file that holds the {role}."
    return _option(role, "layer", "Layer or sheet", text)


def _crs(role: str) -> Any:
    text = f"The coordinate system of the {role} file, such as EPSG:2154."
    return _option(role, "text", "Coordinate system (CRS)", text)


def _swap(role: str) -> Any:
    text = f"Whether longitude and latitude are the wrong way round in the {role} file."
    return _option(role, "flag", "Swap longitude and latitude", text)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to read from each file. Whatever is left at None is detected.

    Column names match in any letter case. In a file with no header, columns are called
    "column 1", "column 2" and so on.
    """

    id_column: str | None = _column("cells", "Id", "The id by which other files name a cell.")
    x_column: str | None = _column("cells", "Longitude or x", "A cell's longitude or easting.")
    y_column: str | None = _column("cells", "Latitude or y", "A cell's latitude or northing.")
    geometry_column: str | None = _column("cells", "Geometry", "WKT or a lon,lat pair.")
    weight_column: str | None = _column(
        "cells", "Weight", "A cell's load, from which demand is modelled where none is given."
    )
    crs: str | None = _crs("cells")
    layer: str | None = _layer("cells")
    swap_axes: bool | None = _swap("cells")
    exclude_outliers: bool = _option(
        "cells",
        "flag",
        "Exclude outliers",
        "Leave out places at 0,0 or far from all others.",
        default=False,
    )

    candidate_id_column: str | None = _column("candidates", "Id", "A candidate site's id.")
    candidate_x_column: str | None = _column(
        "candidates", "Longitude or x", "A candidate's longitude or easting."
    )
    candidate_y_column: str | None = _column(
        "candidates", "Latitude or y", "A candidate's latitude or northing."
    )
    candidate_geometry_column: str | None = _column(
        "candidates", "Geometry", "A candidate's WKT or lon,lat pair."
    )
    candidate_crs: str | None = _crs("candidates")
    candidate_layer: str | None = _layer("candidates")
    candidate_swap_axes: bool | None = _swap("candidates")
    fixed_column: str | None = _column(
        "candidates", "Has a server", "Marks the sites that already have a server."
    )
    forbidden_column: str | None = _column(
        "candidates", "Forbidden", "Marks the sites that must not have a server."
    )
    capacity_column: str | None = _column(
        "candidates", "Capacity", "Each site's capacity: shares up to 1, or the demand's unit."
    )

    boundary_crs: str | None = _crs("boundary")
    boundary_layer: str | None = _layer("boundary")
    boundary_swap_axes: bool | None = _swap("boundary")

    origin_column: str | None = _column(
        "demand", "Origin", "The cell where traffic starts, or that a load belongs to."
    )
    destination_column: str | None = _column("demand", "Destination", "The cell where it ends.")
    amount_column: str | None = _column("demand", "Amount", "How much traffic a row stands for.")
    time_column: str | None = _column("demand", "Time", "When a row's traffic took place.")
    demand_layer: str | None = _layer("demand")
    demand_layout: str | None = _option(
        "demand",
        "choice",
        "Layout",
        "A row for each pair of cells, a square matrix, or a load for each cell.",
        *("pairs", "matrix", "loads"),
    )
    direction: str | None = _option(
        "demand",
        "choice",
        "Direction",
        "Directed adds the two directions of a pair; symmetric counts a pair once.",
        *("directed", "symmetric"),
    )
    periods: str | None = _option(
        "demand",
        "choice",
        "Periods",
        "Split demand by hour of day, weekday against weekend, or as given (by time or file).",
        *("hour", "weekend", "given"),
    )
    time_zone: str | None = _option(
        "demand", "text", "Time zone", "The zone of hours and days, such as Europe/Rome."
    )
    date_order: str | None = _option(
        "demand",
        "choice",
        "Date order",
        "Whether 01/02/2024 is 1 February or 2 January.",
        *("day-first", "month-first"),
    )

    distance_cell_column: str | None = _column("distances", "Cell", "The cell of a distance.")
    distance_site_column: str | None = _column("distances", "Site", "The site of a distance.")
    distance_column: str | None = _column("distances", "Distance", "The distance or latency.")
    distance_unit: str | None = _option(
        "distances", "text", "Unit", "The unit of the distances, such as km or ms."
    )
    distance_layer: str | None = _layer("distances")

    encoding: str | None = _option(
        "text", "text", "Encoding", "The code page of files that are not Unicode, such as cp1250."
    )
    decimal: str | None = _option(
        "text", "choice", "Decimal mark", "The decimal mark, where 1.234 is ambiguous.", ".", ","
    )

    gravity: Gravity = field(default_factory=Gravity)

    def __post_init__(self) -> None:
        for name, info in OPTIONS.items():
            value = getattr(self, name)
            if not isinstance(value, (bool if info.kind == "flag" else str) | None):
                kind = "True or False" if info.kind == "flag" else "text"
                raise MecgeoError(f"{name} must be {kind}, not {value!r}.")
            if isinstance(value, str) and not value.strip():
                object.__setattr__(self, name, None)
            elif info.choices and value is not None and value not in info.choices:
                raise OptionNeededError(
                    f"{info.label} must be one of {examples(info.choices)}, not {quoted(value)}.",
                    option=name,
                    choices=info.choices,
                )
        _check_time_zone(self.time_zone)
        _check_encoding(self.encoding)


OPTIONS: dict[str, OptionInfo] = {
    each.name: each.metadata["info"] for each in fields(ReadOptions) if each.metadata
}

_PREFIXES = {
    "cells": "",
    "candidates": "candidate_",
    "boundary": "boundary_",
    "demand": "demand_",
    "distances": "distance_",
}


def option_for(role: str, option: str) -> str:
    """Name the option that does for another file what `option` does for the cells."""
    return _PREFIXES[role] + option


def _check_time_zone(name: str | None) -> None:
    try:
        ZoneInfo(name or "UTC")
    except (KeyError, ValueError, OSError):
        raise OptionNeededError(
            f"{quoted(name)} is not a time zone. Give a name such as Europe/Rome or UTC.",
            option="time_zone",
        ) from None


def _check_encoding(name: str | None) -> None:
    try:
        "a".encode(codecs.lookup(name or "utf-8").name)
    except (LookupError, ValueError):
        raise OptionNeededError(
            f"{quoted(name)} is not a text encoding. Give a name such as utf-8 or cp1252.",
            option="encoding",
        ) from None
