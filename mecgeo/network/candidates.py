"""Candidate sites for a planner who names none."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, counted
from mecgeo.network.geometry.cells import distinct_positions
from mecgeo.network.geometry.distance import cartesian
from mecgeo.network.network import Demand, Network, Places
from mecgeo.network.reach import unreached

ALL_UP_TO = 2_000
CHOSEN = 1_000
_MOST_DISTANCES = 40_000_000
"""Cells times sites, for a network of many sectors on few masts."""
_COVERING_EVERY = 5
_EVERY_CELL = "Every cell's own position is a candidate site."
# Scenario files keep the notes, so this ending also marks a drawn choice in a saved network.
_DRAWN = "to follow demand and cover the area. A candidates file can name others."


class Candidates(NamedTuple):
    """Candidate sites, and a sentence on how they were chosen."""

    sites: Places
    note: str


def default_candidates(
    cells: Places, demand: Demand, *, seed: int = 0, keep: Iterable[int] = ()
) -> Candidates:
    """Return every mast or, above 2,000 of them, a seeded choice of 1,000.

    The masts of the cells in the rows `keep` are candidates in any case.
    """
    mast = distinct_positions(cells.lonlat)[1]
    masts, site_of = one_site_each(cells, mast)
    if len(masts) <= ALL_UP_TO and len(masts) * len(cells) <= _MOST_DISTANCES:
        shared = f"The {len(cells):,} cells stand at {counted(len(masts), 'position')}. "
        return Candidates(masts, shared * (len(masts) < len(cells)) + _EVERY_CELL)
    first = np.unique(mast, return_index=True)[1]
    weights = np.bincount(mast, demand.by_cell).astype(np.float64)
    chosen = first[spread_out(cells.lonlat[first], weights, CHOSEN, seed)]
    rows = np.unique(site_of[np.r_[chosen, np.fromiter(keep, dtype=np.int64)]])
    return Candidates(
        masts.take(rows),
        f"{len(rows):,} of the {len(cells):,} cells' positions are candidate sites, drawn with "
        f"seed {seed} {_DRAWN}",
    )


def with_a_site_on_each_piece(network: Network, most_sites: int) -> Network:
    """Add to drawn candidates the busiest cell of each piece of the links that has none."""
    transport = network.transport
    if transport is None or not is_drawn(network) or not len(lost := unreached(network)):
        return network
    lost = lost[np.argsort(-network.demand.by_cell[lost], kind="stable")]
    busiest = lost[np.unique(transport.pieces[transport.cell_nodes[lost]], return_index=True)[1]]
    if len(network.sites) + len(busiest) > most_sites:
        return network
    masts, site_of = one_site_each(network.cells)
    rows = np.r_[masts.rows_of(network.sites.ids), np.unique(site_of[busiest])]
    note = f"{counted(len(busiest), 'more candidate')}, so that each piece of the links has one."
    return replace(network, sites=masts.take(rows), notes=(*network.notes, note))


def one_site_each(places: Places, mast: Ints | None = None) -> tuple[Places, Ints]:
    """Make one site of the places at each position, or with each number in `mast`.

    It has the id and the columns of the first, and the others' ids as aliases. Also returns the
    site of each place.
    """
    mast = distinct_positions(places.lonlat)[1] if mast is None else mast
    _, first, group = np.unique(mast, return_index=True, return_inverse=True)
    rows, site_of = np.unique(first[group], return_inverse=True)
    if len(rows) == len(places):
        return places, site_of
    sites = places.take(rows)
    aliases = tuple(
        (name, sites.ids[site_of[row]])
        for name, row in places.index_of.items()
        if name != sites.ids[site_of[row]]
    )
    # The coarsest name is the mast's, where the finest is a sector's.
    return replace(sites, aliases=aliases, name_columns=places.name_columns[::-1]), site_of


def has_default_sites(network: Network) -> bool:
    """Whether the candidates are the cells' own positions, or a choice of them."""
    return any(note.endswith((_EVERY_CELL, _DRAWN)) for note in network.notes)


def is_drawn(network: Network) -> bool:
    """Whether the candidates are a default choice of cells, which any other cell may join."""
    return any(note.endswith(_DRAWN) for note in network.notes)


def proof_scope(network: Network) -> str:
    """Words to follow "impossible", where a planner may not know that the sites are a choice."""
    drawn = f" on the {len(network.sites):,} candidate sites that were drawn from the cells"
    return drawn if is_drawn(network) else ""


def proof_covers(network: Network, servers: str = "") -> str:
    """A sentence to follow a bound, on the plans for which it holds."""
    plans = f"plans{servers} under these rules"
    if is_drawn(network):
        return f"This covers only {plans}{proof_scope(network)}: other sites may do better."
    return f"This covers {plans} on the {counted(len(network.sites), 'candidate site')}."


def with_own_sites(network: Network, sites: Places) -> Network:
    """Put a planner's sites in place of the candidates, without the note on the default ones."""
    notes = tuple(each for each in network.notes if not each.endswith((_EVERY_CELL, _DRAWN)))
    return replace(network, sites=sites, notes=notes)


def spread_out(lonlat: Floats, weights: Floats, count: int, seed: int) -> Ints:
    """Choose rows of distinct positions one by one, and return them in rising order.

    Most are drawn in proportion to weight times distance from those already chosen. Every fifth
    is the position furthest from them, so that quiet areas are within reach of a site too.
    """
    if len(lonlat) <= count:
        return np.arange(len(lonlat))
    random = np.random.default_rng(seed)
    xyz = cartesian(lonlat)
    x, y, z = np.ascontiguousarray((xyz - xyz.mean(axis=0)).T, dtype=np.float32)
    gap = np.full(len(lonlat), 1e5, dtype=np.float32)
    free = np.ones(len(lonlat), dtype=bool)
    for turn in range(1, count + 1):
        odds = np.cumsum(weights * gap)
        if turn % _COVERING_EVERY and odds[-1] > 0:
            row = np.searchsorted(odds, random.random() * odds[-1], side="right")
        else:
            row = np.argmax(np.where(free, gap, -1))
        free[row] = False
        np.minimum(gap, np.sqrt((x - x[row]) ** 2 + (y - y[row]) ** 2 + (z - z[row]) ** 2), out=gap)
    return np.flatnonzero(~free)
