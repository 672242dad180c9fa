"""A plan on a flat sheet, for pictures and the report's map."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import shapely

from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.routes.paths import transport_of
from mecgeo.export.lines import cut_at_the_180th
from mecgeo.export.sheet import Sheet, flat_points, flat_shapes, graticule, sheet_for
from mecgeo.model import Floats, Ints
from mecgeo.network.geometry.polygons import Geometries
from mecgeo.scenario import Scenario
from mecgeo.views import regions as plan_regions
from mecgeo.views.links import DASHES, Key, drawn_links
from mecgeo.views.ruled import Ruled, ruled_places


class Stroke(NamedTuple):
    """Links that are drawn alike. Sizes are in pixels."""

    colour: str
    width: float
    dashes: tuple[float, float]
    edged: bool
    lines: list[Floats]


@dataclass(frozen=True, eq=False)
class FlatMap:
    """Coordinates in `unit`. See `views.regions` for patches and stripes."""

    cells: Geometries
    regions: Geometries
    """For each server, without its patches."""
    patches: Ints
    """Rows of `cells`."""
    stripes: Geometries
    striped: Ints
    """The cell that each of `stripes` stands for."""
    split_masts: Floats
    """Those that get a sign."""
    sites: Floats
    """Every candidate."""
    ruled: list[tuple[Ruled, Floats]]
    """The places that rules name, and where they are."""
    extent: Floats
    """The lower left and the upper right corner of the cells, the servers and those places."""
    unit: str
    north_is_up: bool
    true_to_scale: bool
    graticule: list[tuple[str, Floats]]
    """It stands in for a north arrow or a scale bar that would be false."""
    strokes: list[Stroke] = field(default_factory=list)
    """The links, the heaviest last."""
    link_signs: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Where links are over their capacity."""
    link_keys: list[Key] = field(default_factory=list)


def flatten(scenario: Scenario, *, links: bool = False) -> FlatMap:
    """Project a plan onto the sheet that suits its network. An abstract area is flat already."""
    network, plan = scenario.network, scenario.current
    split = plan_regions.stripes(network, plan)
    cells, regions, stripes = network.shapes, plan_regions.outlines(network, plan), split.shapes
    sites, masts, sheet = network.sites.lonlat, network.cells.lonlat[split.marked], None
    if network.geographic:
        sheet = sheet_for(cells, np.vstack([network.cells.lonlat, sites[plan.sites]]))
        cells, regions, stripes = (flat_shapes(sheet, each) for each in (cells, regions, stripes))
        sites, masts = flat_points(sheet, sites), flat_points(sheet, masts)
    ruled = [
        (r, r.places.lonlat[r.rows]) for r in ruled_places(network, scenario.settings.rules, plan)
    ]
    ruled = [(each, flat_points(sheet, xy) if sheet else xy) for each, xy in ruled]
    corners = shapely.total_bounds(cells).reshape(2, 2)
    points = np.vstack([corners, sites[plan.sites], *(xy for _, xy in ruled)])
    extent = np.array([points.min(0), points.max(0)])
    plain = sheet is None or (sheet.north_is_up and sheet.true_to_scale)
    flat = FlatMap(
        cells=cells,
        regions=regions,
        patches=np.flatnonzero(plan_regions.patches(network)),
        stripes=stripes,
        striped=split.cells,
        split_masts=masts,
        sites=sites,
        ruled=ruled,
        extent=extent,
        unit="km" if sheet else network.distance_unit,
        north_is_up=sheet is not None and sheet.north_is_up,
        true_to_scale=sheet is None or sheet.true_to_scale,
        graticule=graticule(sheet, network.shapes, extent) if sheet and not plain else [],
    )
    return _with_links(flat, scenario, sheet) if links and network.links is not None else flat


def _with_links(flat: FlatMap, scenario: Scenario, sheet: Sheet | None) -> FlatMap:
    """The sheet grows to hold the links in use. Others may run off it."""

    def project(lonlat: Floats) -> Floats:
        return lonlat if sheet is None else flat_points(sheet, lonlat)

    transport, loads = (
        transport_of(scenario.network),
        link_loads(scenario.network, scenario.current),
    )
    drawn, tolerance = drawn_links(loads), np.ptp(flat.extent, axis=0).max() / 20_000
    lines = shapely.transform(cut_at_the_180th(transport.shapes[drawn.rows]), project)
    lines = shapely.simplify(lines, tolerance)
    points = np.vstack([flat.extent, shapely.get_coordinates(lines[loads.cells[drawn.rows] > 0])])
    extent = np.array([points.min(0), points.max(0)])
    parts, owners = shapely.get_parts(
        shapely.clip_by_rect(lines, *_around(extent)), return_index=True
    )
    kinds, widths = transport.kinds[drawn.rows], (4 * drawn.widths).round() / 4
    alike: dict[tuple[str, float, tuple[float, float], bool], list[Floats]] = {}
    for part, n in zip(parts, owners.tolist(), strict=True):
        style = drawn.colours[n], float(widths[n]), DASHES[kinds[n]], bool(drawn.edged[n])
        alike.setdefault(style, []).append(shapely.get_coordinates(part))
    strokes = [Stroke(*style, each) for style, each in alike.items()]
    signs = project(drawn.signs)
    return replace(flat, extent=extent, strokes=strokes, link_signs=signs, link_keys=drawn.keys)


def _around(extent: Floats) -> Floats:
    return (extent + np.ptp(extent, axis=0).max() * np.array([[-0.02], [0.02]])).ravel()
