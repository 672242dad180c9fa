"""The map as a PNG, SVG or PDF page, with a legend."""

import io
import math
import textwrap
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
import shapely
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from mecgeo.export.flat import FlatMap, flatten
from mecgeo.export.summary import caption, title
from mecgeo.export.values import xml_safe
from mecgeo.scenario import Scenario
from mecgeo.views import links, regions, text
from mecgeo.views.labels import free_spots, place_labels
from mecgeo.views.palette import ALARM, GREY, INK, Colours

# The page is laid out in points, from its lower left corner.
_MARGIN, _HEADER, _FOOTER = 28.0, 66.0, 44.0
_KEY_LINE, _PIXEL = 13.0, 0.75
_MOST_OUTLINED_CELLS, _MOST_UNUSED_SITES, _MOST_NAMED_SERVERS = 12_000, 300, 30
_NEAR_RINGS, _PALE_GREY, _UNUSED = 4, "#d5dae2", "Unused site"
_RULE_SIGNS = {
    "□": ("s", 14.0, "white", INK, 4.5),
    "×": ("X", 10.0, ALARM, "white", 5.2),
    "○": ("o", 4.5, "white", ALARM, 4.4),
    "◆": ("D", 5.5, INK, "white", 5.4),
}
"""Marker, width, fill, edge and order. A fixed site's square lies under its server's dot."""
_FALLBACK_FONTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
# matplotlib keeps its settings and fonts for the whole process, and downloads run on threads.
_ONE_AT_A_TIME = threading.Lock()


def picture(scenario: Scenario, colours: Colours, extension: str) -> bytes:
    """Draw the map and return it as "png", "svg" or "pdf"."""
    flat, about = flatten(scenario, links=True), xml_safe(" ".join(caption(scenario)))
    return saved(lambda: _figure(scenario, flat, colours), extension, about)


def saved(draw: Callable[[], Figure], extension: str, about: str) -> bytes:
    """Draw a figure in our style, and return its file with `about` as its description."""
    buffer = io.BytesIO()
    metadata = {
        "png": {"Description": about},
        "svg": {"Description": about, "Date": None, "Creator": "mecgeo"},
        "pdf": {"Subject": about, "CreationDate": None},
    }[extension]
    with _ONE_AT_A_TIME, matplotlib.rc_context(_style()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        draw().savefig(buffer, format=extension, dpi=160, metadata=metadata, facecolor="white")
    return buffer.getvalue()


def _style() -> Any:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)],
        "text.color": INK,
        "text.parse_math": False,
        "text.usetex": False,
        "savefig.bbox": "standard",
        "svg.fonttype": "none",
        "svg.hashsalt": "mecgeo",
        "pdf.fonttype": 42,
    }


def _figure(scenario: Scenario, flat: FlatMap, colours: Colours) -> Figure:
    servers = len(scenario.current.sites)
    many = servers > _MOST_NAMED_SERVERS
    side = 540.0 if not many else min(560 + 1.8 * servers, 1600)
    extent = flat.extent[1] - flat.extent[0]
    scale = side / extent.max()
    frame = np.maximum(extent * scale, (0.75 * side, 0.55 * side)) + 30
    corner = np.array([_MARGIN, _FOOTER + _MARGIN + _KEY_LINE * len(flat.link_keys)])

    def on_page(xy: Any) -> Any:
        return (xy - flat.extent.mean(axis=0)) * scale + corner + frame / 2

    numbered = many or _crowded(scenario, on_page(flat.sites) - corner, frame)
    heading, entries = _legend(scenario, flat, colours, numbered)
    size = 7.5 if many else 9.5
    rows = int(frame[1] // (1.6 * size)) - 2
    column = size * (3.5 + max(0.64 * text.width(words) for words, _ in entries[:servers]))
    legend = max(6.4 * text.width(heading), column * math.ceil(len(entries) / rows))
    last = (len(entries) - 1) // rows * column + size * (2 + 0.54 * len(entries[-1][0]))
    width = 3 * _MARGIN + frame[0] + max(legend, last, 290 * bool(len(flat.patches)))
    height = _HEADER + frame[1] + corner[1]

    figure = Figure(figsize=(width / 72, height / 72))
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    page.set_axis_off()
    draw_areas(page, scenario, flat, colours, on_page)
    _draw_graticule(page, flat, on_page)
    draw_links(page, flat, on_page)
    _draw_link_keys(page, flat, corner[1])
    _draw_signs(page, on_page(flat.split_masts))
    _draw_servers(page, scenario, on_page(flat.sites), colours, (corner, frame), numbered)
    draw_ruled(page, flat, on_page, 0.6 if many else 1.0)
    draw_scale_bar(page, flat, scale, frame[0] / 4)
    top = corner + frame + (_MARGIN, -12)
    page.text(top[0], top[1], heading, size=9.5, weight="bold", va="center")
    _draw_legend(page, entries, top, rows, column, size)
    _draw_words(page, scenario, width, height)
    return figure


def draw_areas(
    page: Axes, scenario: Scenario, flat: FlatMap, colours: Colours, on_page: Any
) -> None:
    def draw(shapes: Any, **style: Any) -> None:
        # add_patch would measure every vertex, to set limits that are fixed already.
        if not shapely.is_empty(shapes).all():
            page.add_artist(PathPatch(outline(shapes, on_page), **style))

    plan = scenario.current
    for region, site in zip(flat.regions, plan.sites, strict=True):
        draw(region, facecolor=colours[site], lw=0)
        own = flat.patches[plan.assignment[flat.patches] == site]
        draw(flat.cells[own], facecolor=colours[site], lw=0, alpha=regions.PATCH_OPACITY)
    for site in plan.sites:
        draw(flat.stripes[plan.assignment[flat.striped] == site], facecolor=colours[site], lw=0)
    cells = np.delete(flat.cells, flat.patches)
    if len(cells) <= _MOST_OUTLINED_CELLS:
        draw(cells, fill=False, color="white", alpha=0.45, lw=0.4 if len(cells) < 2000 else 0.15)
    width = 0.9 if len(cells) < 2000 else 0.35
    draw(
        flat.regions,
        fill=False,
        color="white" if flat.strokes else INK,
        lw=width,
        joinstyle="round",
    )


def draw_links(page: Axes, flat: FlatMap, on_page: Any, scale: float = 1.0) -> None:
    """Draw the links, `scale` times as wide as on a whole page."""
    for colour, width, dashes, edged, lines in flat.strokes:
        drawn = [on_page(line) for line in lines]
        _draw_lines(page, drawn, colour, scale * width, dashes, edged and scale == 1)
    box = {"boxstyle": "square,pad=0.2", "facecolor": ALARM, "edgecolor": "white", "lw": 0.6}
    style: dict[str, Any] = {"size": 7, "weight": "bold", "ha": "center", "va": "center"}
    for x, y in on_page(flat.link_signs):
        page.text(x, y, links.OVER_SIGN, color="white", bbox=box, zorder=3.4, **style)


def _draw_lines(
    page: Axes, lines: list[Any], colour: str, width: float, dashes: Any, edged: bool = False
) -> None:
    """Sizes are in pixels. matplotlib measures dashes in widths."""
    style: dict[str, Any] = {"capstyle": "round", "joinstyle": "round"}
    if edged:
        edge: dict[str, Any] = {
            "colors": "white",
            "linewidths": _PIXEL * (width + 2),
            "zorder": 2.4,
        }
        page.add_collection(LineCollection(lines, **style, **edge))
    if dashes[1]:
        style |= {"capstyle": "butt", "linestyles": [(0, tuple(each / width for each in dashes))]}
    style |= {"colors": colour, "linewidths": _PIXEL * width, "zorder": 2.5}
    page.add_collection(LineCollection(lines, **style))


def _draw_link_keys(page: Axes, flat: FlatMap, top: float) -> None:
    """They stand below the map, as some are too long for the legend."""
    for line, key in enumerate(flat.link_keys):
        x, y = _MARGIN + 15, top - _KEY_LINE * (line + 0.2)
        if key.colour:
            _draw_lines(
                page, [[(x, y), (x + 22, y)]], key.colour, key.width, links.DASHES[key.kind]
            )
        page.text(
            x + 30 * bool(key.colour),
            y,
            text.short(xml_safe(key.words), 110),
            size=8.5,
            va="center",
        )


def _draw_graticule(page: Axes, flat: FlatMap, on_page: Any) -> None:
    lines = [on_page(line) for _, line in flat.graticule]
    page.add_collection(LineCollection(lines, colors=INK, linewidths=0.4, alpha=0.3, zorder=2))
    box = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
    for (name, _), line in zip(flat.graticule, lines, strict=True):
        page.text(line[0, 0], line[0, 1], name, size=7, ha="center", va="center", bbox=box)


def _draw_signs(page: Axes, spots: Any) -> None:
    """The sign of a split mast."""
    if len(spots):
        glyph = TextPath((0, 0), regions.SPLIT_SIGN)
        sign = Path(glyph.vertices - glyph.get_extents().get_points().mean(axis=0), glyph.codes)
        x, y = np.transpose(spots)
        page.scatter(x, y, s=90, c="white", edgecolors=INK, lw=0.6, marker="s", zorder=3.5)
        page.scatter(x, y, s=52, c=INK, lw=0, marker=sign, zorder=3.6)


def draw_ruled(page: Axes, flat: FlatMap, on_page: Any, size: float) -> None:
    """Mark fixed sites, forbidden sites and pinned cells."""
    for each, xy in flat.ruled:
        _draw_rule_signs(page, each.sign, on_page(xy), size * (0.5 if len(xy) > 100 else 1))


def _draw_rule_signs(page: Axes, sign: str, spots: Any, size: float) -> None:
    marker, width, fill, edge, order = _RULE_SIGNS[sign]
    x, y = np.transpose(spots)
    style: dict[str, Any] = {"marker": marker, "edgecolors": edge, "zorder": order}
    page.scatter(x, y, s=(width * size) ** 2, c=fill, lw=size, **style)


def outline(shapes: Any, on_page: Any) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shapes)))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.full(len(xy), Path.LINETO)
    codes[np.diff(ring, prepend=-1) != 0] = Path.MOVETO
    codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
    return Path(on_page(xy), codes)


def _crowded(scenario: Scenario, sites: Any, frame: Any) -> bool:
    """Whether some name would stand far from its server."""
    boxes = _label_boxes(_names(scenario), 9.0)
    return bool(
        np.isnan(free_spots(sites[scenario.current.sites], boxes, 5.5, frame, _NEAR_RINGS)).any()
    )


def _label_boxes(names: list[str], size: float) -> Any:
    return size * np.array([(0.72 * text.width(name) + 0.6, 1.5) for name in names])


def _draw_servers(
    page: Axes, scenario: Scenario, sites: Any, colours: Colours, room: Any, numbered: bool
) -> None:
    """`room` is the map's lower left corner and its size."""
    used, (corner, frame) = scenario.current.sites, room
    radius, size = (2.4, 6.5) if len(used) > _MOST_NAMED_SERVERS else (4.5, 9.0)
    if _shows_unused(scenario):
        x, y = np.delete(sites, used, axis=0).T
        page.scatter(x, y, s=9, color="white", edgecolors=GREY, linewidths=0.7, zorder=3)
    fills = [colours[site] for site in used]
    x, y = sites[used].T
    page.scatter(x, y, s=4 * radius**2, c=fills, edgecolors=INK, lw=radius / 3, zorder=5)
    names = [str(n + 1) for n in range(len(used))] if numbered else _names(scenario)
    boxes = _label_boxes(names, size)
    clear = radius * (1.6 if scenario.settings.rules.fixed_sites else 1) + 1
    spots = corner + place_labels(sites[used] - corner, boxes, clear, frame)
    leaders = list(np.stack([sites[used], spots], axis=1))
    page.add_collection(LineCollection(leaders, colors=INK, linewidths=0.5, zorder=4))
    box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": INK, "linewidth": 0.3}
    for name, (x, y) in zip(names, spots, strict=True):
        page.text(
            x, y, name, size=size, weight="bold", ha="center", va="center", bbox=box, zorder=6
        )


def _shows_unused(scenario: Scenario) -> bool:
    return 0 < len(scenario.network.sites) - len(scenario.current.sites) <= _MOST_UNUSED_SITES


def _names(scenario: Scenario, most: int = 16) -> list[str]:
    return list(map(xml_safe, text.labels(scenario.network.sites, scenario.current.sites, most)))


def _legend(
    scenario: Scenario, flat: FlatMap, colours: Colours, numbered: bool
) -> tuple[str, list[tuple[str, str]]]:
    """The heading, and each line's words and colour. Lines for signs have no colour."""
    network, plan = scenario.network, scenario.current
    loads, what = plan.period_loads.max(axis=0), "peak load" if network.demand.periods else "load"
    if plan.workloads or scenario.settings.capacity_unit == "demand":
        unit = text.short(xml_safe(network.demand.unit), 30)
        values = [
            text.number(load) + f" of {text.number(capacity)}" * math.isfinite(capacity)
            for load, capacity in network.demand.load_scale * np.c_[loads, plan.capacities]
        ]
    else:
        unit = "% of mean demand" if network.demand.periods else "% of demand"
        values = [text.percent(load) for load in loads]
    entries = [
        (f"{server + 1}: " * numbered + f"{name} · {values[server]}", colours[plan.sites[server]])
        for server, name in enumerate(_names(scenario, 34))
    ]
    heading = f"Site · {what}, {unit}".rstrip(", ")
    entries += [(_UNUSED, "")] * _shows_unused(scenario)
    entries += [(each.key, "") for each, _ in flat.ruled]
    entries += [(regions.PATCH_KEY, _PALE_GREY)] * bool(len(flat.patches))
    if len(flat.striped):
        entries.append((regions.split_key(network, flat.striped), ""))
    return heading, entries


def _draw_legend(
    page: Axes, entries: list[tuple[str, str]], top: Any, rows: int, column: float, size: float
) -> None:
    for index, (words, colour) in enumerate(entries):
        x, y = top[0] + index // rows * column, top[1] - 20 - index % rows * 1.6 * size
        if colour:
            page.add_artist(Rectangle((x, y - size / 2), size, size, fc=colour, ec=INK, lw=0.4))
        elif words.startswith(regions.SPLIT_SIGN):
            _draw_signs(page, [(x + size / 2, y)])
            words = words.removeprefix(regions.SPLIT_SIGN).strip()
        elif words[0] in _RULE_SIGNS:
            _draw_rule_signs(page, words[0], [(x + size / 2, y)], size / 12)
            words = words[2:]
        elif words == _UNUSED:
            page.scatter(x + size / 2, y, s=9, color="white", edgecolors=GREY, linewidths=0.7)
        page.text(x + 1.6 * size, y, words, size=size, va="center")


def draw_scale_bar(page: Axes, flat: FlatMap, scale: float, room: float) -> None:
    """The bar and the north arrow, where true. `scale` is in points a unit, `room` in points."""
    x, y, words = _MARGIN + 15, _FOOTER + 14, "The scale varies across this map"
    if flat.true_to_scale:
        power, unit = 10 ** math.floor(math.log10(room / scale)), flat.unit
        length = power * next((step for step in (5, 2) if step * power * scale <= room), 1)
        half = length * scale / 2
        for start, fill in ((x, INK), (x + half, "white")):
            page.add_artist(Rectangle((start, y), half, 4, facecolor=fill, edgecolor=INK, lw=0.7))
        words = f"{length * 1000:g} m" if unit == "km" and length < 1 else f"{length:,g} {unit}"
        x += 2 * half + 6
    page.text(x, y + 2, words + "     ↑ N" * flat.north_is_up, size=9, va="center")


def _draw_words(page: Axes, scenario: Scenario, width: float, height: float) -> None:
    figures, demand = caption(scenario)
    room = width - 2 * _MARGIN
    heading = text.short(xml_safe(title(scenario)), int(room / 10))
    page.text(_MARGIN, height - _MARGIN - 8, heading, size=16, weight="bold")
    page.text(_MARGIN, height - _MARGIN - 27, figures, size=min(10, room / len(figures) / 0.54))
    demand *= scenario.network.demand.modelled
    lines = textwrap.wrap(xml_safe(demand), int(room / 4.6), max_lines=3, placeholder=" …")
    page.text(_MARGIN, _FOOTER - 2, "\n".join(lines), size=8, va="top")
