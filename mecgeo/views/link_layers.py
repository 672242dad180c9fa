"""The links on the dashboard's map: their loads, a chosen route, and a cut."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pydeck

from mecgeo.analysis import words
from mecgeo.analysis.routes.link_loads import LinkLoads
from mecgeo.analysis.routes.paths import transport_of
from mecgeo.model import Ints, counted
from mecgeo.network.network import Network
from mecgeo.network.transport.routing import GIVEN
from mecgeo.views import geometry, links, marks
from mecgeo.views.palette import ALARM, INK, rgb

_WHITE, _MARKER = [255, 255, 255], [255, 226, 40]


@dataclass(frozen=True, eq=False)
class LinkView:
    """What a plan's map shows of the links."""

    loads: LinkLoads
    whole: bool = True
    """Whether it shows more than the links that are marked."""
    marked: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Links to set off in yellow. They are drawn however many the others are."""
    marked_key: str = ""
    cut: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    """Links that are down."""


def link_layers(view: LinkView, edition: int) -> tuple[list[pydeck.Layer], list[str]]:
    """Return the layers and their key."""
    network, drawn = view.loads.network, links.drawn_links(view.loads)
    style = dict(
        zip(drawn.rows.tolist(), zip(drawn.widths, drawn.colours, strict=True), strict=True)
    )
    marked = {link: style.get(link, (1.4, INK)) for link in view.marked.tolist()}
    style = (style if view.whole else {}) | marked
    for link in view.cut.tolist():
        style.pop(link, None)
    transport = transport_of(network)
    paths = geometry.paths(links.unwrapped(transport.shapes[list(style)]), network)
    rows = {
        link: {"p": path, "w": float(width), "c": rgb(colour)}
        | {"t": "\n".join(link_facts(view.loads, link))}
        | {"k": f"link:{transport.ids[link]}", **dashes(str(transport.kinds[link]), width)}
        for (link, (width, colour)), path in zip(style.items(), paths, strict=True)
    }
    edged = [rows[link] for link in drawn.rows[drawn.edged].tolist() if link in rows]
    chosen = [rows[link] for link in marked if link in rows]
    layers = [
        _under("link-edges", edged, 2, _WHITE),
        _under("route-edge", chosen, 10, rgb(INK)),
        _under("route", chosen, 8, _MARKER),
        *path_layers(f"links-{edition}", list(rows.values())),
    ]
    keys = [key.words for key in drawn.keys] if view.whole else []
    if view.whole:
        layers.append(marks.alarm_layer("over-capacity", network, drawn.signs, links.OVER_SIGN))
    if chosen:
        keys.insert(0, f"Yellow: {view.marked_key}")
    if len(view.cut):
        layers += _cut_layers(network, view.cut)
    return layers, keys


def link_facts(loads: LinkLoads, link: int) -> list[str]:
    """A link's title, and then a few lines on it."""
    transport = transport_of(loads.network)
    title = transport.graph.title(link)
    lines = [title[0].upper() + title[1:], size_text(loads.network, link), "Not in use"]
    if loads.cells[link]:
        lines[-1] = f"{counted(int(loads.cells[link]), 'cell')}, with {loads.text(link)}"
    return lines + ["Over capacity"] * bool(loads.over[link])


def size_text(network: Network, link: int) -> str:
    """Write a link's length and latency."""
    transport = transport_of(network)
    return words.route_text(transport.km[link], transport.ms[link])


def dashes(kind: str, width: float) -> dict[str, list[float]]:
    """What a row needs for its kind's dashes, which deck.gl measures in half widths."""
    if kind == GIVEN:
        return {}
    return {"d": [round(2 * pixels / width, 1) for pixels in links.DASHES[kind]]}


def path_layers(name: str, rows: list[dict[str, Any]]) -> list[pydeck.Layer]:
    """Paths `p` of widths `w` and colours `c`, of which those with a `d` are dashed."""
    style = {"get_width": "w", "get_color": "c", "pickable": True}
    dashed = {"extensions": [{"@@type": "PathStyleExtension", "dash": True}], "get_dash_array": "d"}
    return [
        _paths(name, [row for row in rows if "d" not in row], cap_rounded=True, **style),
        _paths(
            f"dashed-{name}",
            [r for r in rows if "d" in r],
            dash_gap_pickable=True,
            **style | dashed,
        ),
    ]


def _cut_layers(network: Network, cut: Ints) -> list[pydeck.Layer]:
    line = transport_of(network).shapes[cut]
    rows = [{"p": path, "w": 1} for path in geometry.paths(links.unwrapped(line), network)]
    return [
        _under("cut-edge", rows, 5, rgb(ALARM)),
        _under("cut", rows, 1.5, _WHITE),
    ]


def _under(
    name: str, rows: list[dict[str, Any]], wider: float, colour: Sequence[int]
) -> pydeck.Layer:
    plain = [{"p": row["p"], "w": round(row["w"] + wider, 1)} for row in rows]
    return _paths(name, plain, get_width="w", get_color=list(colour), cap_rounded=True)


def _paths(name: str, rows: list[dict[str, Any]], **more: Any) -> pydeck.Layer:
    return pydeck.Layer(
        "PathLayer", rows, id=name, get_path="p", width_units="'pixels'", joint_rounded=True, **more
    )
