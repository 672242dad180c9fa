"""Lines for the map layers: straight ones, links and whole routes, cut at the 180th meridian."""

from itertools import pairwise

import numpy as np
import shapely

from mecgeo.model import Floats
from mecgeo.network.geometry.polygons import Geometries
from mecgeo.network.transport.routing import Routes, Transport


def straight_lines(starts: Floats, ends: Floats) -> Geometries:
    """Return a line for each row."""
    return cut_at_the_180th(shapely.linestrings(np.stack([starts, ends], axis=1)))


def route_lines(transport: Transport, routes: Routes) -> Geometries:
    """Return each cell's route as one line from the cell to its server, or None if it has none."""
    steps, counts = routes.steps, np.diff(routes.starts)
    cell, ends = np.repeat(np.arange(len(counts)), counts), transport.ends[steps]
    # A node XOR both ends of one of its links is the next node, so this walks all routes at once.
    walked = np.r_[0, np.bitwise_xor.accumulate(ends[:, 0] ^ ends[:, 1])]
    forward = transport.cell_nodes[cell] ^ walked[routes.starts[cell]] ^ walked[:-1] == ends[:, 0]
    xy = shapely.get_coordinates(transport.shapes)
    corners = shapely.get_num_coordinates(transport.shapes)
    first, added = (np.cumsum(corners) - corners)[steps], corners[steps] - 1
    step = np.repeat(np.arange(len(steps)), added)
    along = 1 + np.arange(len(step)) - (np.cumsum(added) - added)[step]
    points = xy[first[step] + np.where(forward[step], along, added[step] - along)]
    # A line takes two points, so a cell on its server's own node gets its position twice.
    starts = np.r_[np.arange(len(counts)), np.flatnonzero(counts == 0)]
    owner = np.r_[starts, cell[step]]
    order = np.argsort(owner, kind="stable")
    points = np.r_[transport.lonlat[transport.cell_nodes[starts]], points][order]
    lines = cut_at_the_180th(shapely.linestrings(points, indices=owner[order]))
    lines[np.isinf(routes.km)] = None
    return lines


def cut_at_the_180th(lines: Geometries) -> Geometries:
    """Cut the lines that cross it, as they would be drawn the long way round the world."""
    west, _, east, _ = shapely.bounds(lines).T
    lines = np.array(lines, dtype=object)
    for row in np.flatnonzero(east - west > 180):
        xy = shapely.get_coordinates(lines[row])
        jumps = np.flatnonzero(np.abs(np.diff(xy[:, 0])) > 180)
        parts = [list(each) for each in np.split(xy, jumps + 1)]
        for before, after in pairwise(parts):
            start, end = before[-1], after[0]
            edge = np.copysign(180.0, start[0])
            to_edge, beyond = abs(edge - start[0]), abs(edge + end[0])
            latitude = start[1] + (end[1] - start[1]) * to_edge / ((to_edge + beyond) or 1.0)
            before.append(np.array([edge, latitude]))
            after.insert(0, np.array([-edge, latitude]))
        if len(parts) > 1:
            lines[row] = shapely.MultiLineString(parts)
    return lines
