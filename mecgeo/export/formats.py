"""The formats in which a plan can be written, chosen by extension."""

import copy
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

from mecgeo.analysis.money.schedule import Schedule
from mecgeo.analysis.result import Result
from mecgeo.atomic import write_bytes, writing
from mecgeo.export import roll_out
from mecgeo.export.gis import geojson, geopackage
from mecgeo.export.kml import kml
from mecgeo.export.results import as_scenario, readable
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS, csv, excel, table_bytes
from mecgeo.model import MecgeoError
from mecgeo.scenario import Scenario
from mecgeo.scenario.file import scenario_bytes, write_scenario
from mecgeo.views.palette import Colours, scenario_colours


@dataclass(frozen=True)
class Format:
    """What a menu or a help text needs to know of a format."""

    extension: str
    label: str
    mime: str
    description: str


_SHEETS = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
FORMATS = {
    row[0]: Format(*row)
    for row in (
        ("geojson", "GeoJSON", "application/geo+json", "Cells and servers, for any map tool"),
        ("gpkg", "GeoPackage", "application/geopackage+sqlite3", "Map layers for QGIS or ArcGIS"),
        ("kml", "KML", "application/vnd.google-earth.kml+xml", "A coloured map for Google Earth"),
        ("csv", "CSV", "text/csv", "A row for each cell, with its server"),
        ("xlsx", "Excel", _SHEETS, "Sheets of cells, servers and figures"),
        ("png", "PNG map", "image/png", "A picture with a legend and a scale bar"),
        ("svg", "SVG map", "image/svg+xml", "The same map, for a drawing program"),
        ("pdf", "PDF map", "application/pdf", "The same map, for printing"),
        ("html", "HTML report", "text/html", "The recommendation and all results; opens offline"),
        ("mecgeo", "Scenario", "application/zip", "Inputs, plans and results, to reopen later"),
    )
}
_DATA = {"geojson": geojson, "gpkg": geopackage, "csv": csv, "xlsx": excel}
_WHOLE = ("html", "mecgeo")
"""The formats that take any result, with all that it was made from."""


def formats_of(what: Scenario | Result) -> tuple[str, ...]:
    """Return the extensions in which a scenario, or one kind of result, can be written."""
    if isinstance(what, Scenario):
        return tuple(FORMATS)
    return (*(roll_out.EXTENSIONS if isinstance(what, Schedule) else TABLE_EXTENSIONS), *_WHOLE)


def render(
    what: Scenario | Result, extension: str, *, colours: Colours | None = None, gap: str = ""
) -> bytes:
    """Return the file for one of `FORMATS`. Maps use `colours`, or else the scenario's own."""
    if isinstance(what, Scenario) and not what.plan and extension != "mecgeo":
        schedule = what.results.roll_out
        if schedule and not schedule.stale and extension == "html":
            what = what.use_year(schedule.labels[0])
        else:
            what = schedule or what
    extension = known_format(extension, extension, formats_of(what))
    if isinstance(what, Schedule) and extension not in _WHOLE:
        return roll_out.render(what, extension)
    if isinstance(what, Result) and extension not in _WHOLE:
        return table_bytes(readable(what.table, what), extension, what.network)
    scenario = as_scenario(what) if isinstance(what, Result) else what
    if extension == "mecgeo":
        return scenario_bytes(scenario)
    scenario = _with_notices(scenario)
    if extension in _DATA:
        return _DATA[extension](scenario)
    colours = colours or scenario_colours(scenario)
    if extension == "kml":
        return kml(scenario, colours)
    # plotly and matplotlib are slow to import, and most runs need neither.
    if extension == "html":
        from mecgeo.export.report import report

        return report(scenario, colours, gap)
    from mecgeo.export.picture import picture

    return picture(scenario, colours, extension)


def write(
    scenario: Scenario | Result, path: str | os.PathLike[str], *, gap: str = "", title: str = ""
) -> None:
    """Write a scenario, or one of its `results`, in the format that the extension of `path` names.

    A scenario's .mecgeo, .xlsx and .html files hold all its results, and the others its plan. One
    that has a roll-out and no plan is written as that roll-out. `gap` is a sentence for the HTML
    report on how far the plan is from the best possible, in place of any from its bounds. The
    report's `title` is by default the scenario's own.

    Raises:
        MecgeoError: For an unknown extension, a place that cannot be written, or a plan too large
            for the format. An earlier file is then left as it was.
    """
    if not isinstance(scenario, Scenario | Result):
        raise MecgeoError(
            f"A {type(scenario).__name__} has no ids and no places to write. Ask a Scenario, as in "
            "mecgeo.Scenario.read(...).roll_out(0.25), and write that or one of its results."
        )
    extension = known_format(Path(path).suffix, os.fspath(path), formats_of(scenario))
    if title and extension in _WHOLE:
        whole = as_scenario(scenario) if isinstance(scenario, Result) else scenario
        scenario = replace(whole, title=title)
    if extension == "mecgeo" and isinstance(scenario, Scenario):
        with writing(path) as file:
            write_scenario(scenario, file)
    else:
        write_bytes(path, render(scenario, extension, gap=gap))


def _with_notices(scenario: Scenario) -> Scenario:
    """Exports list what the changes have said among the warnings of the files."""
    if not scenario.notices:
        return scenario
    network = copy.copy(scenario.network)  # which keeps its distances and borders
    vars(network)["warnings"] = (*network.warnings, *scenario.notices)
    return replace(scenario, network=network)


def file_name(scenario: Scenario, extension: str) -> str:
    """A name for a download that is safe on every system."""
    stem = "-".join(re.findall(r"[^\W_]+", scenario.network.name.lower()))[:60].strip("-")
    return f"{stem or 'mecgeo'}-plan.{known_format(extension, extension)}"


def known_format(extension: str, name: str, formats: Collection[str] = FORMATS) -> str:
    """Return the extension as a key of `FORMATS`, or refuse to write the file `name`."""
    key = extension.lower().lstrip(".")
    if key not in formats:
        raise MecgeoError(
            f"Cannot write {name}: the extension picks the format, and here it must be one of "
            f"{', '.join('.' + each for each in formats)}."
        )
    return key
