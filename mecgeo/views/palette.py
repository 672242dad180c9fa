"""One palette for every map, chart and export.

Its colours read on light and dark pages alike, and differ for readers who confuse red and green.
"""

from functools import cache
from typing import TypeAlias

import numpy as np

from mecgeo.analysis.plans.compare import match_servers
from mecgeo.analysis.tables import server_of
from mecgeo.model import Floats, Plan
from mecgeo.model.types import Flags
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario

Colours: TypeAlias = dict[int, str]
"""A colour such as "#4c8fd6" for each candidate index that has a server."""

INK = "#1c2430"
GREY = "#8a93a0"
ACCENT = "#2b7bd6"
ALARM = "#e0483e"
HEAT = ("#fdf3c4", "#fbd88a", "#f8b25c", "#f2843f", "#de5138", "#b02a45", "#6e1749")
METHOD_COLOURS = {
    "random": GREY,
    "k-median": "#3fa66b",
    "fm-hungarian": "#a173d1",
    "three-phase": "#ec8f2d",
    "refined": ACCENT,
}

_FIRST = (
    *("#2e9afa", "#dc8822", "#52ca7c", "#d05234", "#7c5ebe", "#f4d046"),
    *("#58ac9a", "#fabed6", "#a0705e", "#b2d66a", "#a6c4fa", "#b24c94"),
)
# Normal sight, deuteranopia and protanopia, on linear RGB (Machado, Oliveira and Fernandes, 2009).
_SIGHTS = np.array(
    [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.3673, 0.8606, -0.228], [0.2801, 0.6725, 0.0474], [-0.0118, 0.0429, 0.9689]],
        [[0.1523, 1.0526, -0.2049], [0.1145, 0.7863, 0.0992], [-0.0039, -0.0481, 1.052]],
    ]
)
_UNIQUE = 20
"""Up to this many servers each have their own colour; beyond it, distant ones share."""


def rgb(colour: str) -> list[int]:
    """Return the red, green and blue of "#rrggbb", from 0 to 255."""
    return list(bytes.fromhex(colour[1:]))


def series_colours(count: int) -> list[str]:
    """Colours for lines that are not servers."""
    names = _swatches()[0]
    return [names[index % len(names)] for index in range(count)]


def server_colours(
    network: Network, plan: Plan, like: tuple[Plan, Colours] | None = None
) -> Colours:
    """Colour the servers so that neighbouring regions differ.

    `like` is another plan of the same network with its colours. A server that stays at its site
    then keeps its colour, and any other takes that of the region that it most resembles, unless a
    neighbour already has it.
    """
    return _completed(network, plan, _inherited(plan, *like) if like else [])


def colours_by_year(network: Network, plans: list[Plan]) -> list[Colours]:
    """Colours for plans in which sites only open: each keeps the one that it has in the last."""
    last = server_colours(network, plans[-1])
    return [{site: last[site] for site in plan.sites.tolist()} for plan in plans]


def scenario_colours(scenario: Scenario) -> Colours:
    """The colours that a scenario was saved with. If a server has none, they are made to fit."""
    network, plan = scenario.network, scenario.current
    saved, ids = dict(scenario.colours), network.sites.ids_at(plan.sites)
    known = [(server, saved[site]) for server, site in enumerate(ids) if site in saved]
    if len(known) == len(ids):
        return {int(plan.sites[server]): colour for server, colour in known}
    return _completed(network, plan, known)


def by_id(network: Network, colours: Colours) -> tuple[tuple[str, str], ...]:
    """Colours as `Scenario.colours` holds them."""
    return tuple((network.sites.ids[site], colour) for site, colour in colours.items())


def _completed(network: Network, plan: Plan, wishes: list[tuple[int, str]]) -> Colours:
    """Grant servers their wishes in order, where no rival has that colour, and colour the rest."""
    names, differences = _swatches()
    touching = _touching(network, plan)
    servers = len(plan.sites)
    rivals = ~np.eye(servers, dtype=bool) if servers <= _UNIQUE else touching
    chosen = np.full(servers, -1)
    for server, colour in wishes:
        if colour in names and names.index(colour) not in chosen[rivals[server]]:
            chosen[server] = names.index(colour)
    pool = int(np.clip(servers, len(_FIRST), _UNIQUE))
    for server in np.argsort(-touching.sum(axis=1), kind="stable"):
        if chosen[server] >= 0:
            continue
        free = np.setdiff1d(np.arange(len(names)), chosen[rivals[server]])
        free = free if len(free) else np.arange(len(names))
        free = free[free < max(pool, free[0] + 1)]
        nearby = chosen[touching[server] & (chosen >= 0)]
        contrast = differences[np.ix_(free, nearby)].min(axis=1, initial=35.0)
        uses = np.bincount(chosen[chosen >= 0], minlength=len(names))[free]
        chosen[server] = free[np.lexsort((uses, -contrast))[0]]
    return {int(site): names[index] for site, index in zip(plan.sites, chosen, strict=True)}


def _touching(network: Network, plan: Plan) -> Flags:
    """Servers x servers: whether their regions share a border."""
    server = server_of(plan)
    rows, columns = network.adjacency.nonzero()
    touching = np.zeros((len(plan.sites),) * 2, dtype=bool)
    touching[server[rows], server[columns]] = True
    np.fill_diagonal(touching, False)
    return touching


def _inherited(plan: Plan, earlier: Plan, colours: Colours) -> list[tuple[int, str]]:
    """Pair servers with the colours of their earlier counterparts, the largest region first."""
    matches = match_servers(earlier, plan)
    return [
        (server, colours[int(earlier.sites[matches[server]])])
        for server in np.argsort(-np.bincount(server_of(plan)), kind="stable").tolist()
        if matches[server] >= 0
    ]


@cache
def _swatches() -> tuple[list[str], Floats]:
    """All colours, each as unlike the earlier ones as can be, and how much each pair differs.

    A difference is the least that any of the kinds of sight sees.
    """
    steps = np.arange(32, 256, 17)
    cube = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    lightness, *hue = _lab(cube)[0].T
    chroma = np.hypot(*hue)
    calm = cube[(lightness > 45) & (lightness < 88) & (chroma > 18) & (chroma < 62)]
    colours = np.vstack([[rgb(colour) for colour in _FIRST], calm])
    lab = _lab(colours)
    order: list[int] = []
    nearest = np.full(len(colours), np.inf)
    while len(order) < 400:
        order.append(len(order) if len(order) < len(_FIRST) else int(nearest.argmax()))
        nearest = np.minimum(nearest, np.linalg.norm(lab - lab[:, order[-1:]], axis=2).min(axis=0))
    names = ["#" + bytes(colour).hex() for colour in colours[order].tolist()]
    return names, np.linalg.norm(lab[:, order, None] - lab[:, None, order], axis=3).min(axis=0)


def _lab(colours: np.ndarray) -> Floats:
    """sRGB to sights x colours x CIELAB, in which distance follows perceived difference."""
    unit = colours / 255
    linear = np.where(unit > 0.04045, ((unit + 0.055) / 1.055) ** 2.4, unit / 12.92)
    to_xyz = np.array([[0.434, 0.376, 0.19], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])
    x, y, z = np.cbrt(np.clip(linear @ _SIGHTS.swapaxes(1, 2), 0, 1) @ to_xyz.T).transpose(2, 0, 1)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=2)
