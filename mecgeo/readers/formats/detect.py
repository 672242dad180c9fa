"""From a source to a Table. The format is judged by the content, never by the name."""

from pathlib import Path

import pandas as pd
import pyarrow as pa

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats import archives, foreign, geopackage, shapefile
from mecgeo.readers.formats.choice import LayerChoice
from mecgeo.readers.formats.delimited import read_delimited
from mecgeo.readers.formats.frames import as_upload
from mecgeo.readers.formats.gml import gml_graph, is_gml
from mecgeo.readers.formats.graphs import graph_table
from mecgeo.readers.formats.json_tables import is_json, read_json
from mecgeo.readers.formats.kinds import recognise
from mecgeo.readers.formats.kml import read_kml
from mecgeo.readers.formats.markup import is_markup
from mecgeo.readers.formats.mixed import of_one_kind, without_cables
from mecgeo.readers.formats.node_link import graphml_graph, is_graphml
from mecgeo.readers.formats.parquet import PARQUET, read_parquet
from mecgeo.readers.formats.sndlib import is_sndlib, sndlib_graph
from mecgeo.readers.formats.sources import Source, Upload, load
from mecgeo.readers.formats.text import decode, guess_warning
from mecgeo.readers.formats.workbook import OLD_EXCEL, is_workbook, read_workbook
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values.table import Table
from mecgeo.roles import OPTIONS, ROLES, option_for

_BESIDE_DATA = (
    *(".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qpj", ".qmd", ".qml", ".xml"),
    *(".png", ".jpg", ".jpeg", ".gif", ".svg", ".pdf", ".md", ".html", ".xsl", ".ds_store"),
    *("-wal", "-shm"),
)
_BESIDE_MAPINFO = (".dat", ".id", ".ind", ".mid")
_DATA = (".csv", ".tsv", "json", ".shp", ".gpkg", ".kml", ".xlsx", ".parquet", ".graphml")


def read_table(source: Source, role: str, options: ReadOptions, layer: str | None = None) -> Table:
    """Read the rows of a file. The role picks among its layers, if it has several.

    `layer` names one for an assignment or a study, which have no such option among `options`.
    """
    source = as_upload(source, role) if isinstance(source, pd.DataFrame) else source
    upload = load(source)
    choice = LayerChoice(role, f"{role}_layer", layer)
    if role in ROLES:
        choice = LayerChoice(role, option_for(role, "layer"), options.of(role, "layer"))
    if shapefile.is_shapefile(upload.data) and not isinstance(source, Upload):
        table = shapefile.read_shapefile(upload.name, _parts_beside(Path(source)), options.encoding)
    else:
        data = upload.data
        if geopackage.expects_log(data) and not isinstance(source, Upload):
            data = _with_log_beside(Path(source), upload)
        table = _read(upload.name, data, choice, options, depth=0)
    if role in ("cells", "candidates", "nodes"):
        table = without_cables(table)
    if table.geometry is not None and role in ROLES:
        table = of_one_kind(table, table.geometry, choice)
    if len(table) == 0:
        raise MecgeoError(f"{table.name} has no rows of data. Check that it is the right file.")
    if not table.columns and not (role in ROLES and option_for(role, "crs") in OPTIONS):
        raise MecgeoError(f"{table.name} has no columns. Check that it is the {role} file.")
    table.decimal, table.layers = options.decimal, choice.offered
    for part in table.companions.values():
        part.decimal = options.decimal
    if choice.taken is not None:
        table.chosen[choice.option] = choice.taken
        table.note(f"read {quoted(choice.taken)}, one of its {len(choice.offered)} parts.")
    pa.default_memory_pool().release_unused()  # or Arrow keeps what parsing took
    return recognise(table, role)


def _read(name: str, data: bytes, choice: LayerChoice, options: ReadOptions, depth: int) -> Table:
    if depth > limits.MAX_NESTING:
        raise MecgeoError(
            f"{name} has archives nested more than {limits.MAX_NESTING} deep. Unpack it first."
        )
    if (inner := archives.decompressed(name, data)) is not None:
        return _read(name, inner, choice, options, depth + 1)
    if archives.is_zip(data) and not is_workbook(archives.member_names(name, data)):
        return _read_zip(name, data, choice, options, depth + 1)
    if archives.is_zip(data) or data.startswith(OLD_EXCEL):
        return read_workbook(name, data, choice)
    if data.startswith(PARQUET) and b"\x00" in data:
        return read_parquet(name, data)
    if data.startswith(geopackage.SQLITE):
        return geopackage.read_geopackage(name, data, choice)
    if shapefile.is_shapefile(data):
        return shapefile.read_shapefile(name, {"shp": data}, options.encoding)
    foreign.refuse_foreign(name, data)
    return _read_text(name, data, choice, options)


def _read_text(name: str, data: bytes, choice: LayerChoice, options: ReadOptions) -> Table:
    text, guessed = decode(name, data, options.encoding)
    if is_json(text):
        table = read_json(name, text, choice)
    elif is_markup(text) and is_graphml(text):
        table = graph_table(name, "GraphML", graphml_graph(name, text), choice)
    elif is_markup(text):
        table = read_kml(name, text, choice)
    elif is_gml(text):
        table = graph_table(name, "GML", gml_graph(name, text), choice)
    elif is_sndlib(text):
        table = graph_table(name, "SNDlib text", sndlib_graph(name, text), choice)
    else:
        table = read_delimited(name, text)
    if guessed:
        table.chosen["encoding"] = guessed
        table.warn(guess_warning(text, guessed))
    return table


def _read_zip(
    name: str, data: bytes, choice: LayerChoice, options: ReadOptions, depth: int
) -> Table:
    members = archives.members(name, data)
    found = [
        member
        for member, content in members.items()
        if content and "__MACOSX" not in member and not member.lower().endswith(_BESIDE_DATA)
    ]
    member = choice.pick(name, _readable(name, found, members), "file")
    if not shapefile.is_shapefile(members[member]):
        content = members[member]
        if geopackage.expects_log(content) and f"{member}-wal" in members:
            content = geopackage.with_log(name, content, members[f"{member}-wal"])
        members.clear()
        return _read(name, content, choice, options, depth)
    base = member.lower().rpartition(".")[0]
    parts = {key[-3:].lower(): each for key, each in members.items() if key[:-4].lower() == base}
    return shapefile.read_shapefile(name, parts | {"shp": members[member]}, options.encoding)


def _readable(name: str, found: list[str], members: dict[str, bytes]) -> list[str]:
    """Pass over the files of formats that are not read, unless there are no others."""
    unread = [each for each in found if foreign.is_foreign(members[each])]
    bases = {each.rpartition(".")[0] for each in unread}
    found = [
        each
        for each in found
        if each not in unread
        and not (each.lower().endswith(_BESIDE_MAPINFO) and each.rpartition(".")[0] in bases)
    ]
    if not any(each.lower().endswith(_DATA) for each in found):
        foreign.refuse_foreign_members(name, members)
    return found or unread[:1]


def _with_log_beside(path: Path, upload: Upload) -> bytes:
    """A path to a GeoPackage stands for its -wal file too."""
    log = Path(f"{path.resolve()}-wal")
    if not log.is_file():
        return geopackage.without_log(upload.data)
    return geopackage.with_log(upload.name, upload.data, load(log).data)


def _parts_beside(path: Path) -> dict[str, bytes]:
    """A path to a .shp, unlike an upload, stands for the files of the same name beside it."""
    found = {
        extension: load(each).data
        for extension in shapefile.PARTS
        for each in (path.with_suffix(f".{extension}"), path.with_suffix(f".{extension.upper()}"))
        if each.is_file()
    }
    return found | {"shp": load(path).data}
