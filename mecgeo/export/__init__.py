"""Files and reports made from a plan, and the scenario file that reopens it."""

from mecgeo.atomic import write_bytes
from mecgeo.export.formats import FORMATS, Format, file_name, render, write
from mecgeo.export.layers import to_geodataframe
from mecgeo.export.spreadsheets import table_bytes
from mecgeo.scenario import open_scenario

__all__ = [
    "FORMATS",
    "Format",
    "file_name",
    "open_scenario",
    "render",
    "table_bytes",
    "to_geodataframe",
    "write",
    "write_bytes",
]
