"""What every map of a plan fills: regions, patches that lie apart, and split masts' stripes."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from mecgeo.analysis.tables import server_of
from mecgeo.model import Ints, Plan, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.adjacency import sliver_width
from mecgeo.network.geometry.polygons import Geometries, polygons_only
from mecgeo.network.network import Network
from mecgeo.network.outlines import region_outlines

PATCH_OPACITY = 0.55
PATCH_KEY = "Faint: cells that lie apart, as outside the boundary"
SPLIT_SIGN = "÷"

_FEW_PATCHES = 10
_FEW_SPLIT = 300
_patches: WeakKeyDictionary[Network, Flags] = WeakKeyDictionary()


class Stripes(NamedTuple):
    """An entry for each server of each split mast."""

    cells: Ints
    """One of the mast's sectors that this server has."""
    shapes: Geometries
    """This server's stripes across the mast's area."""
    marked: Ints
    """A cell of each split mast, or none if so many signs would hide the map."""


def patches(network: Network) -> Flags:
    """Flag the cells that touch no other, if they are many and the rest form an area.

    Outlined in full colour, thousands of these would drown the regions.
    """
    if network not in _patches:
        groups = network.shape_groups
        lone = _lone(network.shapes[np.unique(groups, return_index=True)[1]])
        _patches[network] = lone[groups] & (_FEW_PATCHES < lone.sum() < len(lone))
    return _patches[network]


def _lone(shapes: Geometries) -> Flags:
    """Most shapes share a corner with another, and need no closer look."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    corners = xy @ [1, 1j]
    order = np.argsort(corners)
    shared = (np.diff(corners[order]) == 0) & (np.diff(owner[order]) != 0)
    lone = np.ones(len(shapes), dtype=bool)
    lone[owner[order[1:][shared]]] = lone[owner[order[:-1][shared]]] = False
    rows = np.flatnonzero(lone)
    gaps = sliver_width(np.sqrt(shapely.area(shapes[rows])))
    one, other = shapely.STRtree(shapes).query(shapes[rows], "dwithin", gaps)
    lone[rows[one[rows[one] != other]]] = False
    return lone


def outlines(network: Network, plan: Plan, cells: Flags | None = None) -> Geometries:
    """Each server's share of some cells, dissolved; by default of all but the patches."""
    rows = np.flatnonzero(~patches(network) if cells is None else cells)
    found = np.full(len(plan.sites), shapely.Polygon(), dtype=object)
    if len(rows):
        found[np.unique(server_of(plan)[rows])] = region_outlines(network, plan.assignment, rows)
    return found


def split_cells(network: Network, plan: Plan) -> Ints:
    """A sector for each server of each mast that has several, one mast after the other."""
    masts = network.masts
    cells = np.unique(masts * len(plan.sites) + server_of(plan), return_index=True)[1]
    return cells[np.bincount(masts[cells])[masts[cells]] > 1]


def split_key(network: Network, cells: Ints, *, striped: bool = True) -> str:
    """Say how many masts `split_cells` holds, starting with their sign if they have one."""
    count = len(np.unique(network.masts[cells]))
    words = f"{counted(count, 'mast')} split between sites" + " (striped)" * striped
    return f"{SPLIT_SIGN} {words}" if count <= _FEW_SPLIT else words


def stripes(network: Network, plan: Plan) -> Stripes:
    """Share out each split mast's area, which would otherwise show only one of its servers."""
    cells = split_cells(network, plan)
    if not len(cells):
        return Stripes(cells, network.shapes[cells], cells)
    _, first, mast, servers = np.unique(network.masts[cells], True, True, True)
    few = len(first) <= _FEW_SPLIT
    repeats = 3 if few else 1
    parts, owner = shapely.get_parts(network.shapes[cells], return_index=True)
    west, south, east, north = shapely.bounds(parts).T
    turn, among = (np.arange(len(cells)) - first[mast])[owner], servers[mast][owner]
    width = (east - west) / (repeats * among)
    left = west + width * (turn + among * np.arange(repeats)[:, None])
    bands = shapely.multipolygons(shapely.box(left, south, left + width, north).T)
    pieces = shapely.geometrycollections(shapely.intersection(parts, bands), indices=owner)
    return Stripes(cells, polygons_only(pieces), cells[first] if few else cells[:0])
