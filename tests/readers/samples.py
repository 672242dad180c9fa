"""One small network, saved in every format that is read."""

import gzip
import io
import json
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import geopandas as gpd
import pandas as pd

from mecgeo.readers import ReadOptions, Upload, read_inputs

IDS = ("1", "2", "3", "4", "5")
NAMES = ["Città", "São João, Sul", "Müller", "Mast 4", "Mast 5"]
LONLAT = [[9.1, 45.41], [9.25, 45.42], [9.15, 45.5], [9.3, 45.55], [9.21, 45.47]]
FRAME = pd.DataFrame({"id": range(1, 6), "name": NAMES, "users": [10, 2000, 30, 40, 50]})
TABLE = FRAME.assign(lon=[lon for lon, _ in LONLAT], lat=[lat for _, lat in LONLAT])
CELLS = TABLE.to_csv(index=False, lineterminator="\n")
LAYER = gpd.GeoDataFrame(FRAME, geometry=gpd.points_from_xy(TABLE.lon, TABLE.lat), crs=4326)
DEMAND = "origin,destination,amount\n1,2,1500.5\n2,1,2\n3,3,4\n4,5,8\n"
PAIRS = {("1", "2"): 1502.5, ("3", "3"): 4, ("4", "5"): 8}
FORMATS = ("csv", "gz", "geojson", "gpkg", "shp", "kml", "kmz", "parquet", "geoparquet", "xlsx")


def upload(content, name="file.dat"):
    if isinstance(content, Upload | Path | None):
        return content
    return Upload(name, content.encode() if isinstance(content, str) else content)


def reading(cells=CELLS, demand=None, *, candidates=None, boundary=None, distances=None, **options):
    """Read file contents, with the operator's files and ReadOptions as keywords."""
    files = {role: options.pop(role, None) for role in ("workload", "handovers", "links", "nodes")}
    return read_inputs(
        upload(cells, "cells.dat"),
        demand=demand if isinstance(demand, list) else upload(demand, "demand.dat"),
        candidates=upload(candidates),
        boundary=upload(boundary),
        distances=upload(distances),
        options=ReadOptions(**options),
        **{r: f if isinstance(f, list) else upload(f, f"{r}.dat") for r, f in files.items()},
    )


def read(*files, **options):
    return reading(*files, **options).network


def pairs(network, matrix=None):
    """The upper triangle of the demand, by ids."""
    entries = (network.demand.matrix if matrix is None else matrix).tocoo()
    ids = network.cells.ids
    triples = zip(entries.row, entries.col, entries.data, strict=True)
    return {(ids[row], ids[column]): value for row, column, value in triples if row <= column}


def said(texts):
    return "\n".join(texts)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def features(*geometries, **members):
    found = [
        {"type": "Feature", "properties": {"id": at}, "geometry": {"type": kind, "coordinates": xy}}
        for at, (kind, xy) in enumerate(geometries, 1)
    ]
    return json.dumps({"type": "FeatureCollection", "features": found, **members})


def written(layer, name):
    """The files that GDAL writes for a layer."""
    with tempfile.TemporaryDirectory() as folder:
        layer.to_file(Path(folder, name), driver="KML" if name.endswith("kml") else None)
        return {path.name: path.read_bytes() for path in sorted(Path(folder).iterdir())}


def kml():
    """As GDAL writes it. An older GDAL, which is still supported, would shift the columns."""
    marks = "".join(
        f'<Placemark id="a.{row.id}"><name>{row.name}</name>\n'
        f'<ExtendedData><SchemaData schemaUrl="#a"><SimpleData name="id">{row.id}</SimpleData>\n'
        f'<SimpleData name="users">{row.users}</SimpleData></SchemaData></ExtendedData>\n'
        f"<Point><coordinates>{row.lon},{row.lat}</coordinates></Point></Placemark>\n"
        for row in TABLE.itertuples()
    )
    return (
        '<?xml version="1.0" encoding="utf-8" ?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
        '<Document id="root_doc"><Schema name="a" id="a">\n'
        '<SimpleField name="id" type="string"></SimpleField>\n'
        '<SimpleField name="users" type="string"></SimpleField></Schema>\n'
        f"<Folder><name>a</name>\n{marks}</Folder></Document></kml>\n"
    ).encode()


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
            writer.sheets[name].write(0, 0, "A title")
    return content.getvalue()


def parquet(frame, **options):
    content = io.BytesIO()
    frame.to_parquet(content, **options)
    return content.getvalue()


@cache
def saved_as(kind):
    """The cells in one of FORMATS; in metres where the format can say so."""
    metres = LAYER.to_crs(32632)
    return {
        "csv": CELLS.encode,
        "gz": lambda: gzip.compress(CELLS.encode(), mtime=0),
        "geojson": lambda: written(metres, "a.geojson")["a.geojson"],
        "gpkg": lambda: written(metres, "a.gpkg")["a.gpkg"],
        "shp": lambda: zipped({f"in/{k.upper()}": v for k, v in written(metres, "a.shp").items()}),
        "kml": kml,
        "kmz": lambda: zipped({"doc.kml": saved_as("kml"), "files/icon.png": b"\x89PNG"}),
        "parquet": lambda: parquet(TABLE),
        "geoparquet": lambda: parquet(metres),
        "xlsx": lambda: workbook(Sheet1=TABLE),
    }[kind]()
