"""KML for Google Earth, with coloured cells and typed columns. GDAL's writer loses both."""

import html
from collections.abc import Iterator
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import pandas as pd
import shapely

from mecgeo.export.layers import LAYERS, Shapes, feature_layers
from mecgeo.export.summary import caption, title
from mecgeo.export.values import kind_of, records, xml_safe
from mecgeo.scenario import Scenario
from mecgeo.views.links import IDLE
from mecgeo.views.palette import ALARM, INK, Colours
from mecgeo.views.ruled import Ruled, ruled_places

_TYPES = {"bool": "bool", "int": "int", "float": "double", "text": "string"}
_LARGEST_INT = 2**31 - 1
# The default balloon would show each column's value as HTML; the description is escaped.
_BALLOON = "<BalloonStyle><text>$[description]</text></BalloonStyle>"


def kml(scenario: Scenario, colours: Colours) -> bytes:
    """A folder of cells and one of servers; with links, also of routes and of link loads."""
    network, plan = scenario.network, scenario.current
    layers = {name: _layer(scenario, name) for name in feature_layers(network)}
    cells = [network.cells.named(cell) for cell in range(len(network.cells))]
    titles = {"cells": cells, "routes": cells}
    titles["servers"] = [network.sites.named(site) for site in plan.sites]
    styles = {
        "cells": [f"site-{site}" for site in plan.assignment],
        "servers": [f"site-{site}" for site in plan.sites],
        "routes": [f"line-{colours[site][1:]}-1" for site in plan.assignment],
    }
    if "link_loads" in layers:
        links = layers["link_loads"][0]
        titles["link_loads"], styles["link_loads"] = links["link_id"].tolist(), _link_styles(links)
    strokes = {style for name in layers for style in styles[name] if style.startswith("line-")}
    ruled = ruled_places(network, scenario.settings.rules, plan)
    keys = [f"{each.key}." for each in ruled]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
        f"<name>{_text(title(scenario))}</name>",
        f"<description>{_shown(' '.join([*caption(scenario), *keys]))}</description>",
        *(_style(site, colour) for site, colour in colours.items()),
        *map(_line_style, sorted(strokes)),
        *(_schema(name, table) for name, (table, _) in layers.items()),
    ]
    for name, (table, shapes) in layers.items():
        lines.append(f"<Folder><name>{name}</name>")
        parts = titles[name], records(table), shapely.orient_polygons(shapes), styles[name]
        lines += [_placemark(name, *each) for each in zip(*parts, strict=True)]
        lines.append("</Folder>")
    lines += [line for each in ruled for line in _ruled(each)]
    lines.append("</Document></kml>\n")
    return "\n".join(lines).encode()


def _layer(scenario: Scenario, name: str) -> tuple[pd.DataFrame, Shapes]:
    """A missing value is left out, so a column with none is written as empty text to survive."""
    table, shapes = LAYERS[name](scenario)
    for column in table.columns[table.isna().all()]:
        table[column] = ""
    return table, shapes


def _ruled(ruled: Ruled) -> Iterator[str]:
    """A folder whose name is the key to the sign that its places are labelled with."""
    colour = f"<color>ff{_bgr(ruled.colour[1:])}</color>"
    yield f"<Folder><name>{ruled.key}s</name>"
    for row in ruled.rows.tolist():
        name = ruled.places.named(row)
        yield (
            f"<Placemark><name>{ruled.sign} {_text(name)}</name>"
            f"<description>{ruled.kind} {_shown(name)}</description>"
            f"<Style><IconStyle>{colour}</IconStyle>{_BALLOON}</Style>"
            '<ExtendedData><Data name="kind"><value>rule</value></Data></ExtendedData>'
            f"{_geometry(shapely.Point(ruled.places.lonlat[row]))}</Placemark>"
        )
    yield "</Folder>"


def _style(site: int, colour: str) -> str:
    bgr = _bgr(colour[1:])
    return (
        f'<Style id="site-{site}"><IconStyle><color>ff{bgr}</color></IconStyle>'
        "<LineStyle><color>80ffffff</color><width>0.5</width></LineStyle>"
        f"<PolyStyle><color>a6{bgr}</color></PolyStyle>{_BALLOON}</Style>"
    )


def _link_styles(table: pd.DataFrame) -> list[str]:
    """As wide as the traffic, and red over capacity. KML has no dashes."""
    widths = 1 + 7 * table["peak_traffic"] / (table["peak_traffic"].max() or 1)
    colours = np.select([table["over_capacity"], table["cells"] > 0], [ALARM, INK], IDLE)
    return [f"line-{c[1:]}-{width:.0f}" for c, width in zip(colours, widths, strict=True)]


def _line_style(name: str) -> str:
    _, colour, width = name.split("-")
    return (
        f'<Style id="{name}"><LineStyle><color>ff{_bgr(colour)}</color><width>{width}</width>'
        f"</LineStyle>{_BALLOON}</Style>"
    )


def _bgr(rgb: str) -> str:
    return rgb[4:6] + rgb[2:4] + rgb[0:2]


def _schema(layer: str, table: pd.DataFrame) -> str:
    fields = "".join(
        f'<SimpleField name={quoteattr(str(name))} type="{_type(column)}"/>'
        for name, column in table.items()
    )
    return f'<Schema name="{layer}" id="{layer}">{fields}</Schema>'


def _type(column: pd.Series) -> str:
    kind = kind_of(column)
    too_long = kind == "int" and (column.astype(float).abs() > _LARGEST_INT).any()
    return "string" if too_long else _TYPES[kind]


def _placemark(layer: str, heading: str, row: dict[str, Any], shape: Any, style: str) -> str:
    values = {name: _spelling(value) for name, value in row.items() if value is not None}
    data = "".join(
        f"<SimpleData name={quoteattr(name)}>{_text(value)}</SimpleData>"
        for name, value in values.items()
    )
    balloon = "&lt;br&gt;".join(_shown(f"{name}: {value}") for name, value in values.items())
    return (
        f"<Placemark><name>{_text(heading)}</name>"
        f"<description>{balloon}</description><styleUrl>#{style}</styleUrl>"
        f'<ExtendedData><SchemaData schemaUrl="#{layer}">{data}</SchemaData></ExtendedData>'
        f"{_geometry(shape)}</Placemark>"
    )


def _geometry(shape: Any) -> str:
    if shape is None:
        return ""
    if isinstance(shape, shapely.LineString):
        return f"<LineString><tessellate>1</tessellate>{_coordinates(shape)}</LineString>"
    if isinstance(shape, shapely.Point):
        return f"<Point>{_coordinates(shape)}</Point>"
    if isinstance(shape, shapely.Polygon):
        return f"<Polygon>{''.join(_rings(shape))}</Polygon>"
    return f"<MultiGeometry>{''.join(map(_geometry, shape.geoms))}</MultiGeometry>"


def _rings(polygon: shapely.Polygon) -> Iterator[str]:
    for index, ring in enumerate(shapely.get_rings(polygon)):
        tag = "innerBoundaryIs" if index else "outerBoundaryIs"
        yield f"<{tag}><LinearRing>{_coordinates(ring)}</LinearRing></{tag}>"


def _coordinates(shape: Any) -> str:
    pairs = " ".join(f"{lon},{lat}" for lon, lat in shapely.get_coordinates(shape).tolist())
    return f"<coordinates>{pairs}</coordinates>"


def _spelling(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def _text(text: str) -> str:
    return escape(xml_safe(text), {"\r": "&#13;"})


def _shown(text: str) -> str:
    """Escape twice, for an element that viewers read as HTML."""
    return _text(html.escape(text, quote=False))
