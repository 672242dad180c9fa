"""JSON as a table: finding its records, however they are wrapped, keyed or nested."""

import json
import re
from collections.abc import Iterator
from typing import Any, TypeGuard

import shapely

from mecgeo.model import MecgeoError, counted
from mecgeo.readers import limits
from mecgeo.readers.errors import parsing, quoted
from mecgeo.readers.formats.attributes import flattened, frame_of_records
from mecgeo.readers.formats.choice import LayerChoice
from mecgeo.readers.formats.geojson import geometries, lower_keys, stated_crs
from mecgeo.readers.formats.gnpy import gnpy_graph
from mecgeo.readers.formats.graphs import graph_table
from mecgeo.readers.formats.node_link import json_graph
from mecgeo.readers.formats.ofds import ofds_graph
from mecgeo.readers.formats.sheet import frame_of_rows, headings, table_from_values
from mecgeo.readers.values import names
from mecgeo.readers.values.table import FEATURE_ID, Table
from mecgeo.roles import OPTIONS, ROLES, option_for

_GAP = re.compile(r"(?:[\s\x1e]+|//.*|```\w*)*+")
"""What may stand around a document: space, lines of comment and Markdown's fences."""
_START = re.compile(r"\{|\[\s*(?:[\[{]|\]\s*$)")
_PAIR = re.compile(r"-?\d+\.\d+[,; ]+-?\d+\.\d+")
_DEEPEST, _SAMPLE = 6, 50
_OF_GRAPHS = ("cells", "links", "nodes", "demand")


def is_json(text: str) -> bool:
    """Whether text begins as a JSON object, or a list of objects or of lists, does."""
    return bool(_START.match(text, _after_gap(text, 0)))


def _after_gap(text: str, at: int) -> int:
    return _GAP.match(text, at).end()  # type: ignore[union-attr]


def read_json(name: str, text: str, choice: LayerChoice) -> Table:
    """Read features or records. Several lists of them are offered as layers."""
    limits.check_features(name, text.count('"Feature"'), choice.role)
    of_places = choice.role in ROLES and option_for(choice.role, "crs") in OPTIONS
    of_places = of_places and choice.role != "links"
    with parsing(name, "JSON"):
        documents = _documents(name, text)
        top = documents[0] if isinstance(documents[0], dict) else {}
        if top.get("type") == "Topology":
            raise MecgeoError(f"{name} is TopoJSON. Export it as GeoJSON.")
        if "transform" in top and "geometryType" in top:
            raise MecgeoError(f"{name} is Esri JSON in screen units. Export it as GeoJSON.")
        if len(documents) > 1 and all(isinstance(d, dict) and "spans" in d for d in documents):
            top, documents = {"networks": documents}, documents[:1]  # OFDS as JSON Lines
        if choice.role in (*_OF_GRAPHS, "candidates") and len(documents) == 1:
            if graph := ofds_graph(top):
                return graph_table(name, "OFDS JSON", graph, choice)
            if graph := gnpy_graph(name, top):
                return graph_table(name, "GNPy JSON", graph, choice)
            if choice.role in _OF_GRAPHS and (graph := json_graph(top)):
                return graph_table(name, "node-link JSON", graph, choice)
        lists: dict[str, list[Any]] = {}
        owners: dict[str, Any] = {}
        for document in documents:
            alone = len(documents) == 1
            for path, items, owner in _lists(document, "", of_places, unwrap=alone):
                lists.setdefault(path, []).extend(items)
                owners.setdefault(path, owner)
        placed = [path for path, items in lists.items() if of_places and _are_placed(items)]
        path = choice.pick(name, placed or list(lists), "list") if lists else ""
        table = _table(name, lists.get(path, []), of_places, choice.role == "links")
        table.crs = stated_crs(owners.get(path)) or stated_crs(top) or table.crs
    if path not in ("", "features") and choice.taken != path:
        table.note(f"the rows are those under {quoted(path)}.")
    if top.get("exceededTransferLimit") or ("elements" in top and top.get("remark")):
        table.warn("the server that sent it says that it is incomplete. Fetch the rest.")
    return table


def _documents(name: str, text: str) -> list[Any]:
    decoder, documents, at = json.JSONDecoder(strict=False), [], 0
    try:
        while (at := _after_gap(text, at)) < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        raise MecgeoError(
            f"{name}, line {error.lineno}, column {error.colno}: this is not valid JSON "
            f"({error.msg}). Correct it, or export the file again."
        ) from None
    except RecursionError:
        raise MecgeoError(f"{name} is nested too deeply to be GeoJSON.") from None
    return documents


def _lists(
    value: Any, path: str, of_places: bool, *, unwrap: bool = True, owner: Any = None
) -> Iterator[tuple[str, list[Any], Any]]:
    """Yield each list of rows in a value, with its path and the object that holds it."""
    if path.count(".") > _DEEPEST:
        return
    if isinstance(value, list):
        rows = [each for each in value if each is not None]
        if rows and any(all(isinstance(each, kind) for each in rows) for kind in (dict, list)):
            inner = list(_inner_lists(rows, path)) if of_places and not _are_placed(rows) else []
            yield from inner or [(path, rows, owner)]
        return
    if not isinstance(value, dict):
        return
    value = lower_keys(value)
    if isinstance(value.get("features"), list):
        yield from _lists(value["features"], _below(path, "features"), False, owner=value)
    elif not path and "type" in value and value.keys() & {"coordinates", "geometries"}:
        yield path, [{"geometry": value}], value
    elif unwrap and (rows := _as_rows(value)):
        yield from _lists(rows, path, of_places, owner=owner)
    else:
        has_own = not path and _has_axes(list(value))
        is_row = not path and ("geometry" in value or (has_own and not unwrap))
        inner = [
            found
            for key, member in ({} if is_row else value).items()
            for found in _lists(member, _below(path, key), of_places, owner=value)
            if (unwrap and not has_own) or (of_places and _are_placed(found[1]))
        ]
        yield from inner or ([] if path else [(path, [value], value)])


def _below(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def _inner_lists(rows: list[Any], path: str) -> Iterator[tuple[str, list[Any], Any]]:
    """Yield the places within rows that have no position, such as each region's sites."""
    for row in rows:
        for key, member in row.items() if isinstance(row, dict) else [("items", row)]:
            if isinstance(member, list | dict):
                found = _lists(member, _below(path, key), True, owner=row)
                yield from (each for each in found if _are_placed(each[1]))


def _as_rows(value: dict[str, Any]) -> list[Any]:
    """Return the rows of an object that is keyed by id or by column; none of any other."""
    members, keys = list(value.values()), list(value)
    header = next((value[key] for key in ("columns", "fields", "header") if key in value), None)
    body = next((value[key] for key in ("data", "rows", "values", "records") if key in value), None)
    if _is_list_of(header, dict):
        header = [each.get("name", each.get("id")) for each in header]
    if _is_list_of(header, str) and _is_list_of(body, list):
        return [dict(zip(header, row, strict=False)) for row in body]
    if len(members) < 2:
        return []
    by_column = headings(keys) >= 2 or _has_axes(keys)
    if not by_column and all(isinstance(v, str) and _PAIR.fullmatch(v) for v in members):
        return [{"id": key, "coordinates": pair} for key, pair in value.items()]
    if all(_is_list_of(each, (str, int, float, type(None))) for each in members):
        if by_column and len(set(map(len, members))) == 1:
            return [dict(zip(keys, row, strict=True)) for row in zip(*members, strict=True)]
        pairs = _are_pairs(members)
        return [{"id": k, "coordinates": _pair(v)} for k, v in value.items()] if pairs else []
    if not all(isinstance(each, dict) for each in members):
        return []
    first = members[0]
    if (
        by_column
        and all(each.keys() == first.keys() for each in members)
        and not _are_placed(members)
    ):
        return [{"key": row} | {key: value[key][row] for key in keys} for row in first]
    if any(not first.keys() & each.keys() or "features" in each for each in members[:_SAMPLE]):
        return []
    label = "key" if "id" in first else "id"
    return [{label: key} | each for key, each in value.items()]


def _is_list_of(value: Any, kind: Any) -> TypeGuard[list[Any]]:
    return isinstance(value, list) and bool(value) and all(isinstance(v, kind) for v in value)


def _are_pairs(rows: list[Any]) -> bool:
    """Whether rows are two numbers and perhaps a height, rather than an id and two numbers."""
    if not all(_is_list_of(row, (int, float)) and len(row) in (2, 3) for row in rows):
        return False
    return all(len(row) == 2 for row in rows) or any(row[0] % 1 for row in rows)


def _pair(row: list[float]) -> str:
    return f"{row[0]}, {row[1]}"


def _has_axes(keys: list[str]) -> bool:
    spelled = [names.simple(key) for key in keys[:500]]
    return all(
        names.resembling(keys[:500], usual)
        or names.named(keys[:500], usual)
        or any(len(each) > 2 and each in key for each in usual for key in spelled)
        for usual in (names.X, names.Y)
    )


def _are_placed(rows: list[Any]) -> bool:
    """Whether rows seem to have positions."""
    sample = rows[:_SAMPLE]
    if isinstance(sample[0], list):
        return _are_pairs(sample) or _has_axes(list(map(str, sample[0])))
    keys = list({key: None for row in sample if isinstance(row, dict) for key in flattened(row)})
    lasts = [key.rpartition(".")[2] for key in keys]
    return _has_axes(lasts) or bool(names.resembling(lasts, names.GEOMETRY))


def _table(name: str, items: list[Any], of_places: bool, of_links: bool) -> Table:
    if items and all(isinstance(each, list) for each in items):
        if not (of_places and _are_pairs(items)):
            rows = [["" if v is None else str(v) for v in row] for row in items]
            return table_from_values(name, "JSON", frame_of_rows(name, rows))
        items = [{"coordinates": _pair(row)} for row in items]
    items = [lower_keys(each) for each in items]
    if items and all(each.get("type") in ("node", "way", "relation") for each in items):
        return _openstreetmap(name, items, of_links)
    is_esri = any("attributes" in each for each in items) and any("geometry" in i for i in items)
    if any("geometry" in each for each in items):
        shapes = [each.get("geometry") for each in items]
        geometry = geometries(shapes)
        if "properties" in items[0] or not shapely.is_missing(geometry).all():
            records = [_attributes(each) for each in items]
            if of_links:  # A line may name each end by an object, as in "start": {"id": 7}.
                records = [flattened(each, 1) for each in records]
            frame = frame_of_records(name, records)
            crs = next(filter(None, map(stated_crs, shapes[:_SAMPLE])), None)
            return Table(name, "Esri JSON" if is_esri else "GeoJSON", frame, geometry, crs)
    items = [each["attributes"] if each.keys() == {"attributes"} else each for each in items]
    if not _has_axes(list({key: None for each in items[:_SAMPLE] for key in each})):
        items = [flattened(each) for each in items]
    return Table(name, "JSON", frame_of_records(name, items))


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    if "properties" not in item:
        own = {key: value for key, value in item.items() if key not in ("geometry", "type")}
        return own.pop("attributes") | own if isinstance(own.get("attributes"), dict) else own
    properties = item["properties"] if isinstance(item["properties"], dict) else {}
    return properties if item.get("id") is None else properties | {FEATURE_ID: item["id"]}


def _openstreetmap(name: str, elements: list[dict[str, Any]], as_lines: bool) -> Table:
    """Overpass gives a node's position, and a way's middle, its corners or only its nodes."""
    nodes = {each.get("id"): each for each in elements if each["type"] == "node"}
    corners = {node for each in elements for node in each.get("nodes", ())}
    kept = [e for e in elements if e["type"] != "node" or "tags" in e or e.get("id") not in corners]
    shapes = []
    for each in kept:
        points = each.get("geometry") or [nodes[n] for n in each.get("nodes", ()) if n in nodes]
        points = [each] if "lon" in each else [each["center"]] if "center" in each else points
        line = [[point.get("lon"), point.get("lat")] for point in points if point]
        if as_lines and len(line) > 1:
            shapes.append({"type": "LineString", "coordinates": line})
        elif len(line) > 3 and line[0] == line[-1]:
            shapes.append({"type": "Polygon", "coordinates": [line]})
        else:
            shapes.append({"type": "MultiPoint", "coordinates": line})
    records = [{"id": None} | each.get("tags", {}) | {"id": each.get("id")} for each in kept]
    geometry = geometries(shapes)
    single = shapely.get_num_coordinates(geometry) == 1
    geometry[single] = shapely.get_geometry(geometry[single], 0)
    table = Table(name, "Overpass JSON", frame_of_records(name, records), geometry)
    if len(kept) < len(elements):
        table.note(f"{counted(len(elements) - len(kept), 'node')} only mark the corners of ways.")
    return table
