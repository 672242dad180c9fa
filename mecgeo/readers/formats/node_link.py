"""Graphs as NetworkX and D3 write them: node-link JSON and GraphML."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.formats.attributes import flattened
from mecgeo.readers.formats.graphs import Graph, Record, are_records
from mecgeo.readers.formats.markup import parse_markup

_ENDS = (("source", "target"), ("from", "to"))


def json_graph(document: Record) -> Graph | None:
    """Return the graph that a JSON object is, if it has a list of nodes and one of links."""
    nodes, links = document.get("nodes"), document.get("links") or document.get("edges")
    if not (are_records(nodes) and are_records(links)):
        return None
    assert nodes and links
    ends = next((pair for pair in _ENDS if links[0].keys() >= set(pair)), None)
    if ends is None:
        return None
    if not any("id" in node for node in nodes) and type(links[0][ends[0]]) is int:
        nodes = [{"id": row} | node for row, node in enumerate(nodes)]  # as D3 counts them
    about = document["graph"] if isinstance(document.get("graph"), dict) else {}
    crs = about.get("crs")
    return Graph(
        list(map(flattened, nodes)),
        list(map(flattened, links)),
        _demands(about.get("demands") or document.get("demands")),
        document.get("directed") is not False,
        crs if isinstance(crs, str) else None,
    )


def _demands(stated: Any) -> list[Record]:
    """They are records, or amounts keyed by origin and then by destination."""
    if not isinstance(stated, dict):
        return stated if are_records(stated) else []
    return [
        {"origin": origin, "destination": destination, "demand": amount}
        for origin, amounts in stated.items()
        if isinstance(amounts, dict)
        for destination, amount in amounts.items()
    ]


def is_graphml(text: str) -> bool:
    """Whether markup is GraphML."""
    return bool(re.search(r"<(?:\w+:)?graphml[\s>]", text[:20_000]))


def graphml_graph(name: str, text: str) -> Graph:
    """Return the graph of a GraphML file."""
    limits.check_links(name, max(text.count("<edge "), text.count("<node ")))
    root = parse_markup(name, text, "GraphML")
    graph = root.find("graph")
    if graph is None or root.find(".//hyperedge") is not None:
        raise MecgeoError(f"{name} holds no graph of nodes and two-ended edges. Export it again.")
    keys = root.findall("key")
    directed = graph.get("edgedefault") != "undirected"
    nodes, links, about = (_records(root, keys, tag) for tag in ("node", "edge", "graph"))
    return Graph(nodes, links, (), directed, about[0].get("crs"), typed=False)


def _records(root: Element, keys: list[Element], tag: str) -> list[Record]:
    """Each element's ids and data. A datum never takes the place of an id."""
    own = [key for key in keys if key.get("for", "all") in (tag, "all")]
    called = {key.get("id"): key.get("attr.name") or key.get("id", "") for key in own}
    defaults = {called[k.get("id")]: text for k in own if (text := k.findtext("default"))}
    records = []
    for element in root.iter(tag):
        ids = {n: element.attrib[n] for n in ("id", "source", "target") if n in element.attrib}
        data = defaults | {
            called.get(each.get("key"), each.get("key", "")): (each.text or "").strip() or None
            for each in element.findall("data")
        }
        records.append(ids | {f"data {k}" if k in ids else k: v for k, v in data.items()})
    return records
