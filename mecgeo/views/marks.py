"""The map's points and lines: servers, their labels, unused sites, pins and traffic arcs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pydeck
from scipy.spatial import KDTree

from mecgeo.analysis.words import has_workloads
from mecgeo.model import Floats, Ints, Plan
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.network.settings import Rules
from mecgeo.views import geometry, text
from mecgeo.views.areas import server_tip
from mecgeo.views.labels import free_spots
from mecgeo.views.palette import ALARM, INK, Colours, rgb
from mecgeo.views.regions import SPLIT_SIGN

MOST_CANDIDATES = 5_000
"""More unused sites than this would hide the map."""

_WHITE = [255, 255, 255]
_ALARMING: dict[str, Any] = {"get_color": _WHITE, "get_background_color": rgb(ALARM)}
_ALARMING |= {"get_border_color": _WHITE, "get_border_width": 1}
_FEW_SERVERS, _FEW_CANDIDATES = 25, 200
_MOST_LABELS = 60
_BLEED = 8
"""A map is a few pixels larger than the box that its first view fits."""


def server_layers(
    name: str, network: Network, plan: Plan, colours: Colours, rules: Rules, period: int | None
) -> list[pydeck.Layer]:
    """A dot for each server, and a red ring if it is overloaded.

    The ring lies on a white disc with a dark edge, so that it shows on any colour.
    """
    positions = geometry.points(network.sites.lonlat[plan.sites], network)
    labels, over, rows = text.labels(network.sites, plan.sites), _overloaded(plan, period), []
    fixed_sites = {network.sites.index_of.get(site) for site in rules.fixed_sites}
    for server, site in enumerate(plan.sites.tolist()):
        fixed, full = site in fixed_sites, bool(over[server])
        tip = server_tip(network, plan, server, period)
        rows.append(
            {
                "p": positions[server],
                "c": rgb(colours[site]),
                "t": tip + "\nOver capacity" * full + "\nFixed site" * fixed,
                "k": f"site:{network.sites.ids[site]}",
                "label": f" {labels[server]}{' (fixed)' * fixed}{' !' * full} ",
            }
        )
    few = len(rows) <= _FEW_SERVERS
    rings = [{"p": positions[server]} for server in np.flatnonzero(over)]
    return [
        _dots(f"halo-{name}", [{"p": p} for p in positions], 9.5 if few else 6, _WHITE, _WHITE, 0),
        _dots(f"casing-{name}", rings, 16 if few else 10.5, _WHITE, rgb(INK), 1.5 if few else 1),
        _dots(f"over-{name}", rings, 12 if few else 7.5, _WHITE, rgb(ALARM), 4 if few else 2.5),
        _dots(name, rows, 7 if few else 4, "c", rgb(INK), 2.5 if few else 1.5),
    ]


def _overloaded(plan: Plan, period: int | None) -> Flags:
    """With pair traffic some overload is usual, and is marked only in a chosen period."""
    over = plan.period_loads > plan.capacities * (1 + 1e-9)
    return np.asarray(over.any(axis=0) & plan.workloads if period is None else over[period])


def label_layers(
    name: str,
    rows: list[dict[str, Any]],
    ringed: Floats,
    box: geometry.Extent,
    size: tuple[int, int],
) -> list[pydeck.Layer]:
    """Labels for the rows of servers' dots, of which none covers another in the first view.

    One that finds no room beside its dot is sized on the ground instead, to fit between its
    neighbours. It starts small, and grows to be read as the planner zooms in. No label covers
    the `ringed` positions either.
    """
    few, lonlat = len(rows) <= _FEW_SERVERS, np.array([row["p"] for row in rows])
    font, radius = (13, 10) if few else (11, 6)
    if any("\nOver capacity" in row["t"] for row in rows):
        radius += 5
    points, widths = box.pixels(lonlat, *size), [0.6 * text.width(row["label"]) for row in rows]
    sizes = np.column_stack([font * np.array(widths), np.full(len(rows), font + 5)])
    spots = np.full(points.shape, np.nan)
    if len(rows) <= _MOST_LABELS:
        # Labels near a side have the fewest spots, and would be cut off if they had to wait.
        inset = np.minimum(points[:, 0], size[0] - points[:, 0])
        order = np.argsort(inset > sizes[:, 0] / 2, kind="stable")
        frame = np.add(size, 2 * _BLEED)
        dots = np.vstack([points[order], box.pixels(ringed, *size)])
        spots[order] = free_spots(dots + _BLEED, sizes[order], radius, frame, 1) - _BLEED
    spots[(np.abs(points / size - 0.5) > 0.55).any(axis=1)] = np.nan  # outside a closer view
    room = KDTree(points).query(points, k=[2])[0].ravel().clip(max=size[0])
    found = ~np.isnan(spots[:, 0])
    clear = np.abs(points[:, None] - (0, -radius - 6) - spots[found]) - sizes[found] / 2
    beside = np.where(clear[..., 1] < font / 2, 2 * clear[..., 0], np.inf)
    room = np.minimum(room, beside.min(axis=1, initial=np.inf).clip(min=6))
    heights = room * box.metres_per_pixel(lonlat, *size) / np.maximum(widths, 3)
    placed, waiting = [], []
    for server, row in enumerate(rows):
        if not found[server]:
            waiting.append(row | {"s": round(float(heights[server]), 2)})
        else:
            across, up = (spots[server] - points[server]).round().tolist()
            is_nearest = np.hypot(*(points - spots[server]).T).argmin() == server
            label = row["label"] if is_nearest else _pointing(row["label"], across)
            placed.append(row | {"o": [across, -up], "label": label})
    growing = {"size_units": "'meters'", "size_max_pixels": font, "get_size": "s"}
    border = {"get_border_color": "c", "get_border_width": 1.5 * few}
    return [
        _text(f"small-{name}", waiting, get_pixel_offset=[0, -radius - 6], **growing),
        _text(name, placed, get_size=font, get_pixel_offset="o", **border),
    ]


def _pointing(label: str, across: float) -> str:
    """Put an arrow in the padding at the dot's end of a label, whose middle is nearer another."""
    return f"←{label[1:]}" if across > 0 else f"{label[:-1]}→" if across < 0 else label


def split_layer(network: Network, cells: Ints) -> pydeck.Layer:
    """A sign at the mast of each of these cells."""
    sign = {"label": SPLIT_SIGN}
    rows = [sign | {"p": p} for p in geometry.points(network.cells.lonlat[cells], network)]
    border = {"get_border_color": rgb(INK), "get_border_width": 1, "background_padding": [2, 0]}
    return _text("split-masts", rows, get_size=13, pickable=False, **border)


def alarm_layer(
    name: str, network: Network, lonlat: Floats, sign: str, size: int = 12
) -> pydeck.Layer:
    """A white sign on red at each position."""
    rows = [{"p": p, "label": f" {sign} "} for p in geometry.points(lonlat, network)]
    return _text(name, rows, get_size=size, pickable=False, **_ALARMING)


def stranded_layer(network: Network, cells: Ints, *, filled: bool) -> pydeck.Layer:
    """A red dot or ring at each of these cells."""
    rows = [{"p": p} for p in geometry.points(network.cells.lonlat[cells], network)]
    radius = 5 if len(rows) <= _FEW_CANDIDATES else 3
    if filled:
        return _dots("cut-off", rows, radius, rgb(ALARM), _WHITE, radius / 4)
    return _dots("too-late", rows, radius, _WHITE, rgb(ALARM), radius / 2)


def piece_layer(rows: list[dict[str, Any]]) -> pydeck.Layer:
    """Dots at `p` in colours `c`, for pieces of a network that may be too small to see."""
    few = len(rows) <= _FEW_CANDIDATES
    return _dots("piece-dots", rows, 5 if few else 1.8, "c", rgb(INK), 1.2 if few else 0.4)


def gap_layers(rows: list[dict[str, Any]]) -> list[pydeck.Layer]:
    """A red ring at each `p`, and above it its `label`, if it has one."""
    few, labelled = len(rows) <= _FEW_CANDIDATES, [row for row in rows if "label" in row]
    return [
        _dots("near-misses", rows, 9 if few else 4, [*_WHITE, 40], rgb(ALARM), 2 if few else 1),
        _text("gap-sizes", labelled, get_size=12, get_pixel_offset=[0, -19], **_ALARMING),
    ]


def candidate_layers(
    name: str, network: Network, plan: Plan | None, rules: Rules
) -> list[pydeck.Layer]:
    """The sites without a server, and a red cross for each forbidden one.

    Hundreds start as faint specks, which grow with the zoom until they can be clicked.
    """
    unused = np.setdiff1d(np.arange(len(network.sites)), [] if plan is None else plan.sites)
    barred = np.isin(unused, [network.sites.index_of.get(s, -1) for s in rules.forbidden_sites])

    def rows(kind: str, sites: Ints) -> list[dict[str, Any]]:
        positions = geometry.points(network.sites.lonlat[sites], network)
        return [
            {"p": p, "t": f"{kind} site {network.sites.named(site)}"}
            | {"k": f"site:{network.sites.ids[site]}"}
            for site, p in zip(sites.tolist(), positions, strict=True)
        ]

    free = rows("Candidate", unused[~barred]) if len(unused) <= MOST_CANDIDATES else []
    dots = _dots(name, free, 3.2, _WHITE, [*rgb(INK), 190], 1)
    if len(free) > _FEW_CANDIDATES:
        dots = _dots(name, free, 120 * geometry.extent(network).size, [*rgb(INK), 130], _WHITE, 0)
        dots.radius_units, dots.radius_min_pixels, dots.radius_max_pixels = "meters", 1, 4.5
    crosses = [row | {"label": "×"} for row in rows("Forbidden", unused[barred][:MOST_CANDIDATES])]
    style = _ALARMING | {"background_padding": [2, 0]}
    size = 13 if len(crosses) <= _FEW_CANDIDATES else 7
    return [dots, _text(f"forbidden-{name}", crosses, get_size=size, **style)]


def pin_layer(network: Network, rules: Rules) -> pydeck.Layer:
    """A dark dot on each pinned cell."""
    cells = [network.cells.index_of.get(cell) for cell, _ in rules.pinned]
    positions = network.cells.lonlat[[cell for cell in cells if cell is not None]]
    rows = [{"p": position} for position in geometry.points(positions, network)]
    return _dots("pins", rows, 3.5, rgb(INK), _WHITE, 1)


def ring_layer(network: Network, site: int) -> pydeck.Layer:
    """A ring around one site."""
    rows = [{"p": geometry.points(network.sites.lonlat[[site]], network)[0]}]
    return _dots("chosen-site", rows, 14, [*_WHITE, 120], rgb(INK), 2)


def arc_layer(
    network: Network, start: Sequence[float], traffic: Sequence[tuple[int, float]]
) -> pydeck.Layer:
    """Arcs from a position to sites, as wide as the share of demand or handovers on each."""
    widest = max((share for _, share in traffic), default=0.0) or 1.0
    kind, whole = "Traffic", text.demand_name(network)
    if has_workloads(network):
        kind, whole = "Handovers", "all handovers"
    rows = []
    for site, share in traffic:
        lon, lat = network.sites.lonlat[site].tolist()
        tip = f"{text.percent(share)} of {whole}"
        rows.append(
            {
                "a": [float(start[0]), float(start[1])],
                "b": [start[0] + (lon - start[0] + 180) % 360 - 180, lat],
                "w": round(1 + 7 * share / widest, 1),
                "t": f"{kind} with site {network.sites.named(site)}\n{tip}",
            }
        )
    return pydeck.Layer(
        "ArcLayer",
        rows,
        id="arcs",
        get_source_position="a",
        get_target_position="b",
        get_source_color=[*rgb(INK), 210],
        get_target_color=[*rgb(INK), 210],
        get_width="w",
        get_height=0.15,
        get_tilt=90,
        pickable=True,
    )


def _dots(
    name: str, rows: list[dict[str, Any]], radius: float, fill: Any, line: Any, width: float
) -> pydeck.Layer:
    return pydeck.Layer(
        "ScatterplotLayer",
        rows,
        id=name,
        get_position="p",
        get_radius=radius,
        radius_units="'pixels'",
        get_fill_color=fill,
        stroked=width > 0,
        get_line_color=line,
        get_line_width=width,
        line_width_units="'pixels'",
        pickable=bool(rows) and "t" in rows[0],
    )


def _text(name: str, rows: list[dict[str, Any]], **more: Any) -> pydeck.Layer:
    """Dark on white, in a font that the browser has."""
    style = {
        "get_position": "p",
        "get_text": "label",
        "get_color": rgb(INK),
        "background": True,
        "get_background_color": [*_WHITE, 225],
        "background_padding": [0, 0],
        "character_set": "'auto'",
        "font_family": "'sans-serif'",
        "font_weight": 600,
        "font_settings": {"fontSize": 28},
        "pickable": True,
        "visible": bool(rows),
    }
    return pydeck.Layer("TextLayer", rows, id=name, **style | more)
