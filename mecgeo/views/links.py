"""Which links a map draws, and how: traffic as width, and spurs and bridges by their dashes."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from mecgeo.analysis import words
from mecgeo.analysis.routes.link_loads import LinkLoads
from mecgeo.analysis.routes.paths import transport_of
from mecgeo.model import Floats, Ints, counted
from mecgeo.model.types import Flags
from mecgeo.network.transport.routing import BRIDGE, GIVEN, SPUR
from mecgeo.views.palette import ALARM, INK

MOST_LINKS = 4_000
"""More than this make a map slow, and hide the cells."""
MOST_SIGNS = 60
OVER_SIGN = "!"
IDLE = "#66707e"
DASHES = {GIVEN: (1.0, 0.0), SPUR: (2.0, 3.0), BRIDGE: (9.0, 5.0)}
"""The pixels of a dash and of the gap after it."""
KIND_KEYS = {SPUR: "Dotted: a spur to a place off the links", BRIDGE: "Dashed: a bridge over a gap"}
_FEW_LINKS = 600


class Key(NamedTuple):
    """A line of the legend, with what its sample looks like. A remark has no colour."""

    words: str
    colour: str = ""
    kind: str = GIVEN
    width: float = 1.5


@dataclass(frozen=True, eq=False)
class DrawnLinks:
    """Links in the order in which they are drawn, so that the heaviest lie on top."""

    rows: Ints
    widths: Floats
    """In pixels."""
    colours: list[str]
    edged: Flags
    """Which get a white edge, to show on any ground. The thinnest would drown in it."""
    signs: Floats
    """Where `OVER_SIGN` goes: the middles of the links that are furthest over their capacity."""
    keys: list[Key]


def drawn_links(loads: LinkLoads) -> DrawnLinks:
    """Choose all links or, of too many, those over capacity and then the heaviest."""
    network, transport = loads.network, transport_of(loads.network)
    used, idle = _heaviest(loads), loads.idle
    fits = len(loads.in_use) + len(idle) <= MOST_LINKS
    rows = np.r_[idle[: len(idle) * fits], used[::-1]]
    heaviest, (least, most) = loads.peak.max(), (1.4, 8) if len(used) <= _FEW_LINKS else (0.7, 5)
    widths = least + (most - least) * loads.peak[rows] / (heaviest or 1)
    widths[loads.cells[rows] == 0] = 0.7 * least
    colours = np.select([loads.over[rows], loads.cells[rows] > 0], [ALARM, INK], IDLE)
    over = used[loads.over[used]]
    peak = "peak " * bool(network.demand.periods)
    title = f"Width: {peak}traffic, up to {words.traffic_text(heaviest, network)}"
    keys = [Key(title, INK, width=4)] * bool(len(used))
    keys += [Key("Thin grey: not in use", IDLE, width=1)] * bool(fits and len(idle))
    keys += [
        Key(key, INK, kind) for kind, key in KIND_KEYS.items() if kind in transport.kinds[rows]
    ]
    if len(over):
        signed = f", with {OVER_SIGN}" + f" on the worst {MOST_SIGNS}" * (len(over) > MOST_SIGNS)
        keys.append(Key(f"Red{signed}: over capacity", ALARM, width=4))
    if not fits:
        keys.append(Key(_left_out(loads, loads.in_use[len(used) :])))
    signs = middles(transport.shapes[over[:MOST_SIGNS]])
    return DrawnLinks(rows, widths.round(1), colours.tolist(), widths >= 1.4, signs, keys)


def middles(lines: Any) -> Floats:
    """Return the position halfway along each line."""
    points = shapely.line_interpolate_point(unwrapped(lines), 0.5, normalized=True)
    lon, lat = shapely.get_coordinates(points).T
    return np.c_[(lon + 180) % 360 - 180, lat]


def unwrapped(lines: Any) -> Any:
    """Let lines run on past the 180th meridian, where they would jump round the world."""
    west, _, east, _ = shapely.bounds(lines).T
    lines = np.array(lines, dtype=object)
    for row in np.flatnonzero(east - west > 180):
        lon, lat = shapely.get_coordinates(lines[row]).T
        lines[row] = shapely.linestrings(np.unwrap(lon, period=360), lat)
    return lines


def _heaviest(loads: LinkLoads) -> Ints:
    """Of links with the same load all are drawn or none, unless that leaves nothing."""
    used, rest = np.split(loads.in_use, [MOST_LINKS])
    heavier = loads.over[used] | (loads.peak[used] > loads.peak[rest[:1]].sum() * (1 + 1e-9))
    return used[heavier] if len(rest) and heavier.any() else used


def _left_out(loads: LinkLoads, lighter: Ints) -> str:
    idle = len(loads.idle)
    parts = [f"{counted(idle, 'link')} not in use"] * bool(idle)
    if len(lighter):
        most = words.traffic_text(loads.peak[lighter].max(), loads.network)
        parts.append(f"{counted(len(lighter), 'link')} with {most} or less")
    return f"Not drawn: {', and '.join(parts)}"
