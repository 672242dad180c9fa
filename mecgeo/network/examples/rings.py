"""A made-up fibre network for a town's masts: a core ring, access rings, and spurs off those."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from mecgeo.model import Floats, Ints
from mecgeo.network.geometry.projection import LocalProjection
from mecgeo.network.network import Places
from mecgeo.network.transport.links import Links


def ring_links(
    masts: Places,
    *,
    rings: int,
    on_rings: float,
    unlinked: int,
    detour: float,
    hop_delay: float,
    gbps: Mapping[str, float],
) -> Links:
    """Give each slice of the town a ring. The outermost masts hang off it, or have no link."""
    xy = LocalProjection.around(masts.lonlat).forward(masts.lonlat) / 1000
    linked = np.argsort(np.hypot(*xy.T))[: len(xy) - unlinked]
    slices = np.array_split(_around(xy, linked, np.zeros(2)), rings)
    found = [each for rows in slices for each in _access(xy, rows, on_rings)]
    hubs = [rows[np.argsort(np.hypot(*xy[rows].T))[2]] for rows in slices]
    found = [("core", *pair) for pair in pairwise([*hubs, hubs[0]])] + found
    table = pd.DataFrame(found, columns=["kind", "one", "other"])
    ends = table[["one", "other"]].to_numpy()
    numbers = table.groupby("kind").cumcount() + 1
    links = Links.of(
        masts.lonlat,
        ends,
        km=(detour * np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T)).round(2),
        capacity=table["kind"].map(gbps),
        ids=[f"{kind}-{number}" for kind, number in zip(table["kind"], numbers, strict=True)],
        node_ids=masts.ids,
        hop_delay=hop_delay,
    )
    return replace(links.take(np.arange(len(ends))), capacity_unit="Gbit/s")


def _access(xy: Floats, rows: Ints, on_rings: float) -> Iterator[tuple[str, int, int]]:
    rows = rows[np.argsort(np.hypot(*xy[rows].T))]
    count = round(on_rings * len(rows))
    ring = _around(xy, rows[:count], xy[rows[:count]].mean(axis=0)).tolist()
    yield from (("ring", *pair) for pair in pairwise([*ring, ring[0]]))
    for at in range(count, len(rows)):
        yield "tail", rows[cdist(xy[rows[[at]]], xy[rows[:at]]).argmin()], rows[at]


def _around(xy: Floats, rows: Ints, centre: Floats) -> Ints:
    east, north = (xy[rows] - centre).T
    return rows[np.argsort(np.arctan2(north, east))]
