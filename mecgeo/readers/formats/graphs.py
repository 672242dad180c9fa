"""The one form that every format of graph is read into: nodes, links and perhaps demands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import MecgeoError
from mecgeo.readers import limits
from mecgeo.readers.formats.attributes import frame_of_records
from mecgeo.readers.formats.choice import LayerChoice
from mecgeo.readers.values.table import Table

TWO_WAY, DIRECTED = "graph", "directed graph"
"""The schemas of a graph's links."""
_WHOLE, _NODES = "whole graph", "nodes"
_NODE_LISTS = ("networks.nodes", "elements")
"""Where OFDS and GNPy keep their nodes, which is another name for that part."""
Record = dict[str, Any]


class Graph(NamedTuple):
    """The records of a graph."""

    nodes: Sequence[Record]
    links: Sequence[Record]
    demands: Sequence[Record] = ()
    directed: bool = False
    crs: str | None = None
    typed: bool = True
    """False where every value is text."""
    points: NDArray[np.object_] | None = None
    """The nodes' positions, where their records do not hold them."""
    lines: NDArray[np.object_] | None = None
    """The links as they are drawn."""


def are_records(value: Any) -> bool:
    """Whether a value is a list of objects, with at least one."""
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def graph_table(name: str, kind: str, graph: Graph, choice: LayerChoice) -> Table:
    """Return the part that a role asks for, with the other parts that can serve beside it."""

    def table(records: Sequence[Record], shapes: Any = None, **more: Any) -> Table:
        shapes = None if shapes is None or shapely.is_missing(shapes).all() else shapes
        frame = frame_of_records(name, records)
        return Table(name, kind, frame, shapes, typed=graph.typed, **more)

    def links(**more: Any) -> Table:
        schema = DIRECTED if graph.directed else TWO_WAY
        return table(graph.links, graph.lines, schema=schema, **more)

    limits.check_links(name, max(len(graph.nodes), len(graph.links)))
    part = {"demand": "demands", "links": "links"}.get(choice.role, "nodes")
    if not getattr(graph, part):
        raise MecgeoError(f"{name} is a graph that holds no {part}. Give another file for those.")
    if choice.role == "demand":
        return table(graph.demands)
    nodes = table(graph.nodes, graph.points, crs=graph.crs)
    if choice.role == "links":
        return links(companions={"nodes": nodes} if graph.nodes else {})
    if choice.role == "cells" and (graph.links or graph.demands):
        choice.offered = (_WHOLE, _NODES)
        if choice.wanted in _NODE_LISTS:
            choice.taken = _NODES
        elif choice.wanted:
            choice.pick(name, choice.offered, "part")
        if choice.taken != _NODES:
            nodes.companions |= {"links": links()} if graph.links else {}
            nodes.companions |= {"demand": table(graph.demands)} if graph.demands else {}
    return nodes
