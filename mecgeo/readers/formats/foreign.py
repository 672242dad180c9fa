"""Formats that are not read, told by how they begin so that the message can name the way out."""

import re
from collections.abc import Iterable

from mecgeo.model import MecgeoError

_GIS = "Open it in QGIS or its own program, and export the layer as GeoPackage or GeoJSON."
_TABLE = "Open it in the program that wrote it, and save the table as CSV or xlsx."
_UNPACK = "Unpack it, and give the file that it holds."
_MARKUP = rb"\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?"
_BEGINNINGS = (
    (rb"(?i)\s*!table\s+!version", "a MapInfo table (TAB)", _GIS),
    (
        rb"(?i)\s*version\s+\d+\s+(?:charset|delimiter|coordsys|columns)\s",
        "a MapInfo interchange file (MIF)",
        _GIS,
    ),
    (rb"(?s).{256}\x32\x79\x87\x02", "part of a MapInfo table (MAP)", _GIS),
    (rb"AC10\d\d\x00", "an AutoCAD drawing (DWG)", _GIS),
    (rb"\s*(?:999\r?\n.*\s+)?0\r?\nSECTION\s|AutoCAD Binary DXF", "a CAD drawing (DXF)", _GIS),
    (rb"fgb\x03fgb", "FlatGeobuf", _GIS),
    (rb"(?s)\x00\x00\x00.\n\tOSMHeader", "an OpenStreetMap extract (PBF)", _GIS),
    (_MARKUP + rb"osm[\s>]", "OpenStreetMap XML", f"{_GIS} Overpass's JSON is read too."),
    (_MARKUP + rb"gpx[\s>]", "GPX", _GIS),
    (_MARKUP + rb"FeatureCollection[\s>]", "GML (Geography Markup Language)", _GIS),
    (_MARKUP + rb"qgis[\s>]", "a QGIS project, which only points to its data", _GIS),
    (_MARKUP + rb"Workbook[\s>]", "an Excel 2003 XML sheet", _TABLE),
    (rb"II\*\x00|MM\x00\*", "a TIFF picture", "Give the sites as points or polygons."),
    (rb"\x00\x01\x00\x00Standard (?:Jet|ACE) DB", "an Access database", _TABLE),
    (
        rb"(?s)[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00",
        "a dBASE table (DBF)",
        "If it is part of a shapefile, zip it with the .shp, .shx and .prj; else save it as CSV.",
    ),
    (rb"ARROW1\x00", "an Arrow or Feather file", "Save it as Parquet or CSV."),
    (rb"\x89HDF\r\n|CDF[\x01\x02]", "an HDF5 or NetCDF file", _TABLE),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _TABLE),
    (rb"%PDF-\d", "a PDF document", "Ask for the table as CSV or xlsx."),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", _UNPACK),
    (rb"Rar!\x1a\x07", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb"(?s).{257}ustar(?:\x00|  \x00)", "a tar archive", _UNPACK),
)
_MEMBERS = (
    (".gdbtable", "an Esri file geodatabase", _GIS),
    ("word/document.xml", "a Word document", "Paste its table into a spreadsheet, and save that."),
    (".iwa", "a Numbers spreadsheet", _TABLE),
)


def is_foreign(data: bytes) -> bool:
    """Whether bytes begin as a format does that is known, but not read."""
    return _known(data) is not None


def refuse_foreign(name: str, data: bytes) -> None:
    """Name such a format, and how to get its data out."""
    if known := _known(data):
        raise _refusal(name, *known)


def refuse_foreign_members(name: str, members: Iterable[str]) -> None:
    """Do the same for a format that is a zip archive or a zipped folder."""
    for member in members:
        for ending, kind, remedy in _MEMBERS:
            if member.lower().endswith(ending):
                raise _refusal(name, kind, remedy)


def _known(data: bytes) -> tuple[str, str] | None:
    start = data[:2_000].removeprefix(b"\xef\xbb\xbf")
    return next(((k, remedy) for magic, k, remedy in _BEGINNINGS if re.match(magic, start)), None)


def _refusal(name: str, kind: str, remedy: str) -> MecgeoError:
    return MecgeoError(f"{name} is {kind}, which cannot be read here. {remedy}")
