"""The transport network's pieces, and the bridges between them, as layers of a map."""

from typing import Any

import numpy as np
import pydeck
import shapely

from mecgeo.analysis.routes.paths import transport_of
from mecgeo.model import Ints, counted
from mecgeo.network.network import Network
from mecgeo.network.transport.joining import meet
from mecgeo.network.transport.near_misses import near_misses
from mecgeo.network.transport.routing import BRIDGE, SPUR, Transport
from mecgeo.views import geometry, links, marks
from mecgeo.views.link_layers import dashes, path_layers, size_text
from mecgeo.views.palette import ACCENT, ALARM, rgb, series_colours

MOST_LINES = 8_000
_MOST_PIECES = 3_000
_FEW_LINES = 600
_MOST_LABELS, _LABEL_SHARE = 30, 0.08
"""Labels keep this share of the network's width between them."""


def piece_layers(network: Network) -> tuple[list[pydeck.Layer], list[str]]:
    """Return the layers and their key. Every piece but the main one also gets a dot."""
    transport = transport_of(network)
    count, kinds, piece = transport.piece_count, transport.kinds, transport.pieces[transport.ends]
    cells = np.bincount(transport.pieces[transport.cell_nodes], minlength=count)
    # The palette's first is the main piece's blue, and its fourth is too like the bridges' red.
    others = [rgb(colour) for n, colour in enumerate(series_colours(12)) if n not in (0, 3)]
    facts: list[dict[str, Any]] = [
        {"c": others[(n - 1) % len(others)] if n else rgb(ACCENT)}
        | {"t": f"Piece {n + 1:,}, with {counted(size, 'cell')}"}
        for n, size in enumerate(cells.tolist())
    ]
    bridges, within = np.flatnonzero(kinds == BRIDGE), np.flatnonzero(kinds != BRIDGE)
    within, lines, simplified = _within_budget(transport, within)
    width = 2.2 if len(within) <= _FEW_LINES else 1
    paths = geometry.paths(links.unwrapped(lines), network)
    rows = [
        {"p": path, "w": width, **facts[piece[link, 0]], **dashes(kinds[link], width)}
        for link, path in zip(within.tolist(), paths, strict=True)
    ]
    longest = bridges[np.argsort(-transport.km[bridges], kind="stable")[:_MOST_PIECES]]
    paths = geometry.paths(links.unwrapped(transport.shapes[longest]), network)
    rows += [
        {"p": path, "w": 1.3 * width, "c": rgb(ALARM), **dashes(BRIDGE, 1.3 * width)}
        | {"t": f"The {transport.graph.title(link)}\n{size_text(network, link)}"}
        for link, path in zip(longest.tolist(), paths, strict=True)
    ]
    first = np.unique(transport.pieces, return_index=True)[1][1 : _MOST_PIECES + 1]
    spots = geometry.points(transport.lonlat[first], network)
    dots = [{"p": spot, **facts[n]} for n, spot in enumerate(spots, start=1)]
    keys = ["The links form one piece"]
    if count > 1:
        keys = [
            f"Blue: the main piece, with {cells[0]:,} of {counted(int(cells.sum()), 'cell')}",
            f"Other colours, each with a dot: {counted(count - 1, 'other piece')}"
            + f" (dots on the largest {_MOST_PIECES:,})" * (count - 1 > _MOST_PIECES),
        ]
    keys += [links.KIND_KEYS[SPUR]] * (SPUR in kinds[within])
    if len(bridges):
        some = f" (the longest {_MOST_PIECES:,})" * (len(bridges) > _MOST_PIECES)
        keys.append(f"Red and dashed: {counted(len(bridges), 'bridge')} over gaps{some}")
    if simplified:
        keys.append(f"{counted(len(transport), 'link')} are too many to draw: {simplified}")
    gaps, gap_keys = _near_miss_layers(network)
    return [*path_layers("pieces", rows), marks.piece_layer(dots), *gaps], keys + gap_keys


def _near_miss_layers(network: Network) -> tuple[list[pydeck.Layer], list[str]]:
    """A ring at each gap. The narrowest get their size beside them, where there is room."""
    assert network.links is not None
    misses = near_misses(network.links)
    if not (count := len(misses.metres)):
        return [], []
    lonlat = misses.lonlat[:_MOST_PIECES, 0]
    sizes = [f"{each:,.0f} m" for each in misses.metres[:_MOST_PIECES]]
    rows: list[dict[str, Any]] = [
        {"p": spot, "t": f"A gap of {size} between two pieces"}
        for spot, size in zip(geometry.points(lonlat, network), sizes, strict=True)
    ]
    room = _LABEL_SHARE * np.ptp(network.links.lonlat, axis=0).max()
    for row in np.unique(meet(lonlat, 111 * room))[:_MOST_LABELS]:
        rows[row]["label"] = f" {sizes[row]} "
    some = f" (the narrowest {_MOST_PIECES:,})" * (count > _MOST_PIECES)
    key = f"Red rings: {counted(count, 'place')} where pieces nearly meet, with the gap{some}"
    return marks.gap_layers(rows), [key]


def _within_budget(transport: Transport, rows: Ints) -> tuple[Ints, Any, str]:
    """Return some links with their lines, and how they were simplified.

    Leaving links out would show gaps that are not there. So nodes of one piece that lie near each
    other are drawn as one, until few enough links are left.
    """
    if len(rows) <= MOST_LINES:
        return rows, transport.shapes[rows], ""
    lonlat, squares = transport.lonlat, 512
    while True:
        side = np.ptp(lonlat, axis=0).max() / squares or 1.0
        column, row = ((lonlat - lonlat.min(axis=0)) // side).astype(np.int64).T
        keys = (transport.pieces * 1024 + column) * 1024 + row
        first, square = np.unique(keys, return_index=True, return_inverse=True)[1:]
        ends = np.sort(square[transport.ends[rows]], axis=1)
        kept = np.unique(ends @ (len(first), 1), return_index=True)[1]
        kept = kept[ends[kept, 0] != ends[kept, 1]]
        if len(kept) <= MOST_LINES or squares == 1:
            break
        squares = max(1, int(squares / 1.3))
    kept = kept[:MOST_LINES]
    how = f"nodes within about {111 * side:.2g} km are drawn as one"
    return rows[kept], shapely.linestrings(lonlat[first[ends[kept]]]), how
