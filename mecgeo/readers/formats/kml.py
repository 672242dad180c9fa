"""KML placemarks with their attributes. Links are never followed, and entities are refused."""

import re
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from mecgeo.model import MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.readers import limits
from mecgeo.readers.errors import parsing
from mecgeo.readers.formats.attributes import frame_of_records, object_array
from mecgeo.readers.formats.choice import LayerChoice
from mecgeo.readers.formats.markup import parse_markup
from mecgeo.readers.formats.text import FORMATS
from mecgeo.readers.values.table import FEATURE_ID, Table

_MOST_FOLDERS = 200


def read_kml(name: str, text: str, choice: LayerChoice) -> Table:
    """Read every placemark, or those of the folders with the name that is asked for."""
    if not re.search(r"<(?:\w+:)?(?:kml|Placemark)[\s>]", text):
        raise MecgeoError(f"{name} is XML or HTML, but not KML. Save it as {FORMATS}.")
    limits.check_features(name, text.count("<Placemark"), choice.role)
    root = parse_markup(name, text, "KML")
    with parsing(name, "KML"):
        marks, links = list(root.iter("Placemark")), len(list(root.iter("NetworkLink")))
        if links and not marks:
            raise MecgeoError(
                f"{name} only links to other files, which are never opened. "
                "Save the places themselves as KML."
            )
        frame = frame_of_records(name, [_attributes(mark) for mark in marks])
        with np.errstate(invalid="ignore"):
            geometry = object_array([_geometry(mark, choice.role == "links") for mark in marks])
    table = Table(name, "KML", frame, geometry, "EPSG:4326", typed=False)
    if links:
        table.warn(f"{counted(links, 'link')} to other files not followed.")
    return choice.narrow(table, _folders(root, marks))


def _folders(root: Element, marks: list[Element]) -> dict[str, Flags]:
    row_of = {mark: row for row, mark in enumerate(marks)}
    found: dict[str, Flags] = {}
    for folder in root.iter("Folder"):
        name = (folder.findtext("name") or "").strip()
        if name in found or (name and len(found) < _MOST_FOLDERS):
            rows = found.setdefault(name, np.zeros(len(marks), dtype=bool))
            rows[[row_of[mark] for mark in folder.iter("Placemark")]] = True
    return {name: rows for name, rows in found.items() if not rows.all()}


def _attributes(mark: Element) -> dict[str, str | None]:
    found = {each.get("name", ""): each.findtext("value") for each in mark.iter("Data")}
    found |= {each.get("name", ""): each.text for each in mark.iter("SimpleData")}
    if not found.keys() >= {"kind", "server_id"}:  # an export's captions only repeat its data
        captions = {tag: mark.findtext(tag) for tag in ("name", "description")}
        found = {tag: text for tag, text in captions.items() if text} | found
    if "id" in mark.attrib:
        found[FEATURE_ID] = mark.get("id")
    return {key: (value or "").strip() or None for key, value in found.items()}


def _geometry(mark: Element, lines_first: bool) -> Any:
    try:
        lines = [_coordinates(each) for each in mark.iter("LineString")] if lines_first else []
        if lines:
            return shapely.MultiLineString(lines)
        parts = [
            shapely.Polygon(_rings(each, "outerBoundaryIs")[0], _rings(each, "innerBoundaryIs"))
            for each in mark.iter("Polygon")
        ]
        if parts:
            return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
        points = [_coordinates(each)[0] for each in mark.iter("Point")]
        if points:
            return shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points)
        return shapely.LineString(_coordinates(mark))
    except (IndexError, ValueError, shapely.errors.ShapelyError):
        return None


def _rings(polygon: Element, side: str) -> list[list[tuple[float, float]]]:
    return [_coordinates(ring) for ring in polygon.findall(f"{side}/LinearRing")]


def _coordinates(element: Element) -> list[tuple[float, float]]:
    text = " ".join((element.findtext(".//coordinates") or "").split())
    corners = [each.split(",") for each in text.replace(" ,", ",").replace(", ", ",").split()]
    return [(float(corner[0]), float(corner[1])) for corner in corners]
