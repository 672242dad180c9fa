"""The map of a network or a plan, as a pydeck Deck. Only its basemap needs a connection."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pydeck
from pydeck.bindings.json_tools import serialize

from mecgeo.model import Floats, Ints, Plan
from mecgeo.network.network import Network
from mecgeo.network.outlines import region_outlines
from mecgeo.network.settings import Rules
from mecgeo.views import areas, geometry, heat, marks, regions
from mecgeo.views.link_layers import LinkView, link_layers
from mecgeo.views.palette import GREY, INK, Colours, rgb
from mecgeo.views.pieces import piece_layers
from mecgeo.views.ruled import outside

_FADED, _PATCH = 60, round(255 * regions.PATCH_OPACITY)
_TOOLTIP = {
    "text": "{t}",
    "style": {"backgroundColor": INK, "color": "white", "fontSize": "13px", "whiteSpace": "pre"}
    | {"margin": "12px", "padding": "6px 10px", "borderRadius": "6px", "zIndex": "10"},
}


@dataclass(frozen=True, eq=False)
class MapOptions:
    """What a map shows besides the plan."""

    basemap: str | None = None
    """The address of a style."""
    size: tuple[int, int] = (600, 520)
    """The pixels into which the first view fits the network."""
    heat: bool = False
    period: int | None = None
    candidates: bool = True
    rules: Rules = field(default_factory=Rules)
    changed: Ints | None = None
    """If given, all other cells fade."""
    chosen_cells: tuple[int, ...] = ()
    chosen_site: int | None = None
    traffic: tuple[tuple[int, float], ...] = ()
    """Sites with the share of demand or handovers that they exchange with what is chosen."""
    edition: int = 0
    """Part of the ids of clickable layers. A new number makes a browser forget its last click."""
    links: LinkView | None = None
    focus: Floats | None = None
    """Positions that the first view closes in on, in place of the whole network."""
    marked: Floats | None = None
    """Positions that get a sign of their own, which no label may lie under."""


Labels = Callable[[tuple[int, int]], list[pydeck.Layer]]


class Map(pydeck.Deck):
    """A Deck that can be fitted to another size, once a browser has said how much room it has."""

    if not TYPE_CHECKING:  # pydeck sends every attribute to the browser, but for slots.
        __slots__ = ("box", "keys", "labels", "size")
    box: geometry.Extent
    keys: list[str]
    """What its signs and patterns mean."""
    labels: Labels
    size: tuple[int, int]

    def fit(self, size: tuple[int, int]) -> None:
        """Set the first view, and place the labels for it."""
        self.size = size
        self.initial_view_state = pydeck.ViewState(**self.box.viewport(*size), max_zoom=22)
        labels = self.labels(size)
        names = {layer.id for layer in labels}
        self.layers: list[pydeck.Layer] = [*(a for a in self.layers if a.id not in names), *labels]

    def to_json(self) -> str:
        """Without pydeck's indentation, which makes a map five times as large."""
        return serialize(self, compact=True)


def network_map(network: Network, options: MapOptions) -> Map:
    """Cells coloured by demand, with the candidate sites."""
    layers = [areas.fill_layer("heat", _heat_rows(network, None, options), _opacity(options))]
    if options.candidates:
        layers += marks.candidate_layers("sites", network, None, options.rules)
    deck = _deck(network, layers, options, geometry.extent(network), lambda size: [])
    if regions.patches(network).any() and not is_dissolved(network):
        deck.keys.append(regions.PATCH_KEY)
    return deck


def pieces_map(network: Network, options: MapOptions) -> Map:
    """The links coloured by the piece that they belong to, on the grey area of the cells."""
    assert network.links is not None
    area = region_outlines(network, np.zeros(len(network.cells), dtype=np.int64))
    rows = [{"p": rings, "c": [*rgb(GREY), 50]} for _, rings in geometry.rings(area, network)]
    ground = areas.fill_layer("area", rows, 1)
    ground.pickable = False
    layers, keys = piece_layers(network)
    box = geometry.extent(network).including(network.links.lonlat)
    deck = _deck(network, [ground, *layers], options, box, lambda size: [])
    deck.keys += keys
    return deck


def plan_map(network: Network, plan: Plan, colours: Colours, options: MapOptions) -> Map:
    """Cells coloured by server or by demand, with region outlines, servers and unused sites."""
    outlines = geometry.rings(regions.outlines(network, plan), network)
    stripes = regions.stripes(network, plan)
    if options.heat:
        rows = _heat_rows(network, plan, options)
    else:
        fills = _fills(network, plan, colours, options)
        rows = _server_rows(network, plan, colours, fills, outlines, options)
    edition, width = options.edition, 1.5 if len(outlines) < 99 else 1
    # Dark borders would pass for links.
    border = [255, 255, 255] if options.links and options.links.whole else rgb(INK)
    borders = [areas.outline_layer("regions", outlines, [*border, 200], width)]
    if is_dissolved(network):
        cells = [(0, row["p"]) for row in rows if row.get("k", "").startswith("cell:")]
        borders.append(areas.outline_layer("cells", cells, [*rgb(INK), 70], 0.6))
    if not options.heat:
        rows += areas.stripe_rows(network, plan, fills, stripes)
    layers = [areas.fill_layer(f"areas-{edition}", rows, _opacity(options)), *borders]
    lines, keys = link_layers(options.links, edition) if options.links else ([], [])
    layers += lines
    if options.candidates:
        layers += marks.candidate_layers(f"sites-{edition}", network, plan, options.rules)
    layers.append(marks.split_layer(network, stripes.marked))
    if len(late := outside(plan)):
        layers.append(marks.stranded_layer(network, late, filled=False))
        keys = [*keys, f"A red ring marks a cell outside the {network.distance_name} limit."]
    layers += _choice_layers(network, plan, outlines, options)
    if options.rules.pinned:
        layers.append(marks.pin_layer(network, options.rules))
    layers += marks.server_layers(
        f"servers-{edition}", network, plan, colours, options.rules, options.period
    )
    box = geometry.extent(network).including(network.sites.lonlat[plan.sites])
    if options.focus is not None:
        box = box.closer(options.focus)
    chosen = () if options.chosen_site is None else (options.chosen_site,)
    ringed = network.sites.lonlat[[site for site in chosen if site not in plan.sites]]
    ringed = ringed if options.marked is None else np.r_[ringed, options.marked]
    labels = partial(marks.label_layers, f"labels-servers-{edition}", layers[-1].data, ringed, box)
    deck = _deck(network, layers, options, box, labels)
    deck.keys += keys
    if len(stripes.cells):
        deck.keys.append(regions.split_key(network, stripes.cells, striped=not options.heat))
    are_faint = not is_dissolved(network) if options.heat else options.changed is None
    if are_faint and regions.patches(network).any():
        deck.keys.append(regions.PATCH_KEY)
    return deck


def clicked(row: dict[str, Any]) -> tuple[str, str] | None:
    """What a clicked row of the map stands for: "cell", "site" or "link" with its id, if any."""
    kind, _, name = str(row.get("k", "")).partition(":")
    return (kind, name) if kind in ("cell", "site", "link") else None


def is_dissolved(network: Network) -> bool:
    """Whether the network has too many cells to draw them all."""
    return len(network.cells) > areas.MOST_CELLS


def _heat_rows(network: Network, plan: Plan | None, options: MapOptions) -> list[dict[str, Any]]:
    if is_dissolved(network):
        return areas.tile_rows(network, options.period)
    fills = heat.cell_colours(network, options.period)
    for cell in np.flatnonzero(regions.patches(network)):  # Their small areas make them look hot.
        fills[cell] = [*fills[cell], _FADED]
    return areas.cell_rows(network, plan, fills, period=options.period)


def _fills(network: Network, plan: Plan, colours: Colours, options: MapOptions) -> list[list[int]]:
    """Each cell's colour: its server's, but pale if it is a patch, and faded if it is unchanged."""
    by_site = {site: rgb(colour) for site, colour in colours.items()}
    fills = [by_site[site] for site in plan.assignment.tolist()]
    pale, alpha = np.flatnonzero(regions.patches(network)), _PATCH
    if options.changed is not None:
        pale, alpha = np.setdiff1d(np.arange(len(fills)), options.changed), _FADED
    for cell in pale:
        fills[cell] = [*fills[cell], alpha]
    return fills


def _server_rows(
    network: Network,
    plan: Plan,
    colours: Colours,
    fills: list[list[int]],
    outlines: list[tuple[int, geometry.Rings]],
    options: MapOptions,
) -> list[dict[str, Any]]:
    if not is_dissolved(network):
        return areas.cell_rows(network, plan, fills, period=options.period)
    draw = partial(areas.region_rows, network, plan, colours)
    apart = np.flatnonzero(regions.patches(network))
    server = np.searchsorted(plan.sites, plan.assignment[apart]).tolist()
    patches = [(server[i], rings) for i, rings in geometry.rings(network.shapes[apart], network)]
    if options.changed is not None:
        changed = regions.outlines(network, plan, np.isin(np.arange(len(fills)), options.changed))
        return draw(outlines + patches, _FADED) + draw(geometry.rings(changed, network), 255)
    focus = areas.cell_rows(network, plan, fills, _cells_in_focus(network, plan, options))
    return draw(outlines, 255) + draw(patches, _PATCH) + focus


def _cells_in_focus(network: Network, plan: Plan, options: MapOptions) -> Ints:
    """The cells of the chosen region, or as many around the choice as can be drawn."""
    if options.chosen_cells:
        cell = options.chosen_cells[-1]
        site, centre = plan.assignment[cell], network.cells.lonlat[cell]
    elif options.chosen_site is not None:
        site, centre = options.chosen_site, network.sites.lonlat[options.chosen_site]
    else:
        return np.empty(0, dtype=np.int64)
    cells = np.flatnonzero(plan.assignment == site)
    away = np.hypot(*((network.cells.lonlat[cells] - centre + 180) % 360 - 180).T)
    return cells[np.argsort(away, kind="stable")[: areas.MOST_CELLS]]


def _choice_layers(
    network: Network, plan: Plan, outlines: list[tuple[int, geometry.Rings]], options: MapOptions
) -> list[pydeck.Layer]:
    """Outline the chosen cells or region, and draw its traffic."""
    if options.chosen_cells:
        polygons = geometry.rings(network.shapes[list(options.chosen_cells)], network)
        start, ring = network.cells.lonlat[options.chosen_cells[-1]], []
    elif (site := options.chosen_site) is not None:
        polygons = [region for region in outlines if plan.sites[region[0]] == site]
        start, ring = network.sites.lonlat[site], [marks.ring_layer(network, site)]
    else:
        return []
    return [
        areas.outline_layer("chosen-glow", polygons, [255, 255, 255], 6),
        areas.outline_layer("chosen", polygons, rgb(INK), 2.5),
        marks.arc_layer(network, start.tolist(), options.traffic),
        *ring,
    ]


def _opacity(options: MapOptions) -> float:
    """deck.gl corrects opacity for gamma, so 0.55 covers about three quarters."""
    return 0.55 if options.basemap else 0.9


def _deck(
    network: Network,
    layers: list[pydeck.Layer],
    options: MapOptions,
    box: geometry.Extent,
    labels: Labels,
) -> Map:
    wraps = box.east > 180 or box.west < -180
    # `map_style=None` brings a basemap back, so with none the style must be left alone.
    basemap: dict[str, Any] = {"map_provider": None}
    if options.basemap and network.geographic:
        basemap = {"map_style": options.basemap}
    deck = Map(
        layers,
        views=[pydeck.View("MapView", controller=True, repeat=True)] if wraps else None,
        tooltip=_TOOLTIP,
        parameters={"depthCompare": "always"},
        **basemap,
    )
    deck.box, deck.labels, deck.keys = box, labels, []
    deck.fit(options.size)
    return deck
