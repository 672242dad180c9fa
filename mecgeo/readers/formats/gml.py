"""The Graph Modelling Language, in which the Internet Topology Zoo keeps its backbones.

NetworkX's reader refuses repeated edges and labels, which such files have.
"""

import html
import re
from itertools import product
from typing import Any

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.errors import quoted
from mecgeo.readers.formats.attributes import flattened
from mecgeo.readers.formats.graphs import Graph, Record

# An atomic group, as Debian 12's Python 3.11.2 can match a possessive repeat of a group wrongly.
_START = re.compile(
    r'(?>(?:\s++|#.*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[\d.]++))*)graph\s*+\[', re.I
)
_TOKEN = re.compile(r'"[^"]*+"|#.*+|[\[\]"]|[^\s\[\]"]++')
_KEY = re.compile(r"[^\W\d][\w.-]{0,126}")
_DEEPEST = 10


def is_gml(text: str) -> bool:
    """Whether text begins as a graph does. Geography Markup Language is another format."""
    return bool(_START.match(text, 0, 20_000))


def gml_graph(name: str, text: str) -> Graph:
    """Return the graph. Its nodes go by their labels, if each has one of its own."""
    limits.check_links(name, text.count("[") // 4)
    graphs, nodes, links = _parsed(name, text)
    if len(graphs) > 1:
        raise MecgeoError(f"{name} holds {len(graphs):,} graphs. Give each a file of its own.")
    label_of = {node.get("id"): node.get("label") for node in nodes}
    if len(set(label_of.values()) - {None, ""}) == len(nodes):
        nodes = [node | {"id": node["label"], "node id": node.get("id")} for node in nodes]
        for link, end in product(links, ("source", "target")):
            link[end] = label_of.get(link.get(end), link.get(end))
    return Graph(nodes, links, directed=graphs[0].get("directed") == "1", typed=False)


def _parsed(name: str, text: str) -> list[list[Record]]:
    """Return the records of the graphs, the nodes and the edges."""
    found: dict[tuple[str, ...], list[Record]] = {
        path: [] for path in (("graph",), ("graph", "node"), ("graph", "edge"))
    }
    path: list[str] = []
    open_lists: list[dict[str, Any]] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        if (token := match[0]).startswith("#"):
            continue
        if key is None and token == "]" and path:
            record = open_lists.pop()
            if (kind := tuple(map(str.lower, path))) in found:
                found[kind].append(flattened(record, _DEEPEST))
            else:
                open_lists[-1].setdefault(path[-1], record)
            path.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token
        elif key is not None and token == "[" and len(path) < _DEEPEST:
            path, key = [*path, key], None
            open_lists.append({})
        elif key is not None and token not in ("[", "]", '"'):
            open_lists[-1].setdefault(key, html.unescape(token.strip('"')))
            key = None
        else:
            line = text.count("\n", 0, match.start()) + 1
            raise MecgeoError(
                f"{name}, line {line:,}: {quoted(token)} does not belong here in a GML graph. "
                "Correct it, or export the file again."
            )
    if path or key:
        raise MecgeoError(f"{name} is a GML graph that ends too soon. Download it again.")
    return list(found.values())
