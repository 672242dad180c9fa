"""A plan's layers for map tools: GeoJSON and GeoPackage."""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
import shapely

from mecgeo.export.layers import (
    LAYERS,
    Shapes,
    feature_layers,
    layer_names,
    period_tables,
    to_geodataframe,
)
from mecgeo.export.summary import summary, summary_table
from mecgeo.export.values import finite, records
from mecgeo.scenario import Scenario

_COLUMNS = 1_990
"""SQLite takes 2,000 in a table, and GDAL adds its own."""


def geojson(scenario: Scenario) -> bytes:
    """The cells, the servers, and then any routes and link loads."""
    layers = (LAYERS[layer](scenario) for layer in feature_layers(scenario.network))
    return feature_collection(layers, summary(scenario))


def feature_collection(layers: Iterable[tuple[pd.DataFrame, Shapes]], about: Any) -> bytes:
    """A feature a line, and `about` under "mecgeo". No number is rounded.

    As RFC 7946 has it: WGS 84, outer rings anticlockwise, cut at the 180th meridian.
    """
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode
    features = []
    for table, shapes in layers:
        geometries = shapely.to_geojson(shapely.orient_polygons(shapes))
        features += [
            f'{{"type":"Feature","properties":{encode(row)},"geometry":{geometry or "null"}}}'
            for row, geometry in zip(records(table), geometries, strict=True)
        ]
    body = ",\n".join(features)
    text = f'{{"type":"FeatureCollection","features":[\n{body}\n],"mecgeo":{encode(about)}}}\n'
    return text.encode(errors="replace")


def geopackage(scenario: Scenario) -> bytes:
    """Every layer and the figures, in version 1.2, which older QGIS and ArcGIS open cleanly."""
    layers = {name: to_geodataframe(scenario, name) for name in layer_names(scenario.network)}
    tables, about = period_tables(scenario), summary_table(scenario)
    for name, layer in list(layers.items()):
        layers[name], more = _narrowed(name, layer)
        tables |= more
        for table in more:
            note = f"A table takes 2,000 columns, so {table} holds more of those of {name}."
            about.loc[len(about)] = ["note", note]
    # GDAL cannot add a layer to a file in memory.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "plan.gpkg"
        for name, table in (layers | tables | {"summary": about.astype("string")}).items():
            options = {"VERSION": "1.2"}
            pyogrio.write_dataframe(finite(table), path, layer=name, dataset_options=options)
        return path.read_bytes()


def _narrowed(name: str, layer: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Move the columns that do not fit to further tables, each with the id to join them by."""
    rest = layer.columns.drop("geometry")[_COLUMNS:]
    key = "cell_id" if "cell_id" in layer else "server_id"
    return layer.drop(columns=rest), {
        f"{name}_columns_{number}": layer[[key, *rest[start : start + _COLUMNS]]]
        for number, start in enumerate(range(0, len(rest), _COLUMNS), start=2)
    }
