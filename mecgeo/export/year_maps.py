"""A roll-out as one picture, with a map for each year."""

import math
import textwrap
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch

from mecgeo.analysis.money.schedule import Schedule
from mecgeo.export.flat import flatten
from mecgeo.export.picture import draw_areas, draw_links, draw_ruled, draw_scale_bar, outline, saved
from mecgeo.export.summary import demand_sentence
from mecgeo.export.values import xml_safe
from mecgeo.model import counted
from mecgeo.scenario import Scenario
from mecgeo.views import text
from mecgeo.views.labels import place_labels
from mecgeo.views.palette import INK, Colours, colours_by_year

# The page is laid out in points, from its lower left corner.
_SIDE, _GAP, _TITLE, _HEADER, _FOOTER = 270.0, 28.0, 34.0, 78.0, 84.0
_MOST_NAMED = 12
_KEY = "★ A site that opens in that year, ● one that is there already. Hatched cells have moved."
_LINK_KEY = "A link is wider where it carries more in that year, and red if it is over capacity."


def year_maps(schedule: Schedule, extension: str) -> bytes:
    """Draw the maps and return them as "png", "svg" or "pdf"."""
    return saved(lambda: _figure(schedule), extension, xml_safe(schedule.summary))


def each_year(schedule: Schedule) -> Iterator[bytes]:
    """Draw a PNG of each year's map alone, all to one scale."""
    (last, scale, frame), plans = _layout(schedule), [each.plan for each in schedule.found.years]
    corner = np.array([4.0, 4.0])

    def on_page(xy: Any) -> Any:
        return (xy - last.extent.mean(axis=0)) * scale + corner + frame / 2

    def figure(year: int, colours: Colours) -> Figure:
        width, height = frame + corner + (4, _TITLE + 4)
        drawn = Figure(figsize=(width / 72, height / 72))
        page = drawn.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        page.set_axis_off()
        _draw_year(page, schedule, year, colours, on_page, (corner, frame))
        return drawn

    for year, colours in enumerate(colours_by_year(schedule.network, plans)):
        yield saved(partial(figure, year, colours), "png", "")


def key(schedule: Schedule) -> str:
    """What the marks on the maps mean."""
    marks = [f"{each.key}." for each, _ in _layout(schedule)[0].ruled]
    return " ".join([_KEY, *marks, *[_LINK_KEY] * (schedule.network.links is not None)])


def _layout(schedule: Schedule) -> tuple[Any, float, Any]:
    """The last year laid flat, the scale, and the size of one map."""
    plan = schedule.found.years[-1].plan
    last = flatten(Scenario(schedule.network, schedule.settings, plan), links=True)
    extent = last.extent[1] - last.extent[0]
    scale = _SIDE / extent.max()
    return last, scale, np.maximum(extent * scale, (_SIDE, _SIDE / 2))


def _figure(schedule: Schedule) -> Figure:
    network, years, (last, scale, frame) = schedule.network, schedule.found.years, _layout(schedule)
    across = max(2, math.ceil(math.sqrt(len(years))))
    step, down = frame + _GAP + (0, _TITLE), math.ceil(len(years) / across)
    width, height = step * (across, down) + (_GAP, _HEADER + _FOOTER)
    figure = Figure(figsize=(width / 72, height / 72))
    page = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    page.set_axis_off()
    for year, colours in enumerate(colours_by_year(network, [each.plan for each in years])):
        corner = step * (year % across, down - 1 - year // across) + (_GAP, _FOOTER)

        def on_page(xy: Any, corner: Any = corner) -> Any:
            return (xy - last.extent.mean(axis=0)) * scale + corner + frame / 2

        _draw_year(page, schedule, year, colours, on_page, (corner, frame))
    draw_scale_bar(page, last, scale, _SIDE / 4)
    letters = int((width - 2 * _GAP) / 5.3)
    title = text.short(xml_safe(f"Roll-out of edge servers by year ({network.name})"), letters // 2)
    page.text(_GAP, height - _GAP - 6, title, size=16, weight="bold")
    words = textwrap.fill(xml_safe(f"{schedule.stale} {schedule.summary}".strip()), letters)
    page.text(_GAP, height - _GAP - 16, words, size=9.5, va="top")
    notes = " ".join(
        [
            key(schedule),
            demand_sentence(network) * network.demand.modelled,
            *schedule.notes[:2],
            schedule.prices.note,
        ]
    )
    words = textwrap.fill(xml_safe(notes), int(1.2 * letters), max_lines=4, placeholder=" …")
    page.text(_GAP, 46, words, size=8, va="top")
    return figure


def _draw_year(
    page: Axes, schedule: Schedule, year: int, colours: Colours, on_page: Any, room: Any
) -> None:
    """`room` is the map's lower left corner and its size."""
    found, (corner, frame) = schedule.found, room
    plan, opened, moved = found.years[year].plan, found.opened[year], found.moved[year]
    scenario = Scenario(schedule.network_in(year), schedule.settings, plan)
    flat = flatten(scenario, links=True)
    draw_areas(page, scenario, flat, colours, on_page)
    draw_links(page, flat, on_page, 0.4)
    if len(moved):
        hatched = {"fill": False, "hatch": "/////", "lw": 0, "edgecolor": INK, "alpha": 0.45}
        page.add_artist(PathPatch(outline(flat.cells[moved], on_page), **hatched))
    size = 36 if len(plan.sites) <= 30 else 12
    draw_ruled(page, flat, on_page, math.sqrt(size) / 8)
    for sites, marker, area in ((np.setdiff1d(plan.sites, opened), "o", 1), (opened, "*", 4)):
        x, y = on_page(flat.sites[sites]).T
        page.scatter(x, y, area * size, "white", marker=marker, edgecolors=INK, lw=0.9, zorder=5)
    named = plan.sites if len(plan.sites) <= _MOST_NAMED else opened
    if 0 < len(named) <= _MOST_NAMED:
        names = [xml_safe(name) for name in text.labels(schedule.network.sites, named)]
        boxes = 9 * np.array([(0.66 * text.width(name) + 0.6, 1.5) for name in names])
        spots = corner + place_labels(on_page(flat.sites[named]) - corner, boxes, 7, frame)
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0.3}
        for name, (x, y) in zip(names, spots, strict=True):
            page.text(x, y, name, size=9, ha="center", va="center", bbox=box, zorder=6)
    cost = xml_safe(schedule.prices.text(schedule.years["yearly_cost"][year]))
    known = year or found.today is not None
    moves = f"{counted(len(moved), 'cell')} moved" if known else "moves unknown"
    changes = f"{len(opened):,} opened · {moves}"
    x, y = corner[0], corner[1] + frame[1]
    page.text(x, y + 22, f"Year {schedule.labels[year]} · {cost} a year", size=11, weight="bold")
    page.text(x, y + 9, f"{counted(len(plan.sites), 'site')} · {changes}", size=9)
