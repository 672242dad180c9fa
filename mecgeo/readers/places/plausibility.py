"""Checks on positions that parsed well, but are unlikely to be what the file means."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.cells import distinct_positions
from mecgeo.network.geometry.distance import cartesian
from mecgeo.readers.errors import examples
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention, option_for

_OUTLIER_RATIO = 4
_OUTLIER_KM = 50
_STEP_RATIO = 1.5
"""The longest step between neighbours, beside the radius that holds nine places in ten."""
_FEWEST_IN_A_TOWN = 5
_MANY_ON_A_MAST, _MOST_ON_A_MAST = 12, 36
"""Three sectors in four bands, and in twelve."""
_TIMES = tuple(name for name in names.TIME if len(name) > 1)


class Located(NamedTuple):
    """The positions of a file. Cells that came from no file have no table."""

    table: Table | None
    role: str
    lonlat: Floats


def outliers(lonlat: Floats) -> tuple[Flags, Flags]:
    """Flag the places at 0,0, the strays, and the few that a wide gap parts from the rest."""
    at_zero = (lonlat == 0).all(axis=1)
    far = np.zeros(len(lonlat), dtype=bool)
    if (~at_zero).sum() < 4:
        return at_zero, far
    points = cartesian(lonlat[~at_zero])
    reach = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    outer = np.sort(reach)[min(len(reach) * 9 // 10, len(reach) - 2) :]
    gaps = np.flatnonzero(outer[1:] > _OUTLIER_RATIO * outer[:-1] + _OUTLIER_KM)
    beyond_gap = reach > (outer[gaps[0]] if len(gaps) else np.inf)
    step = max(_STEP_RATIO * outer[0], _OUTLIER_KM)
    far[~at_zero] = beyond_gap | _strays(points, reach <= outer[0], step)
    return at_zero, far


def _strays(points: Floats, is_core: Flags, step: float) -> Flags:
    """Flag the small groups of points that no chain of steps joins to the core.

    The countryside's sites form such a chain, and another town is no small group.
    """
    # Points that share a small box count as one, which bounds the pairs within a step.
    boxes, box = np.unique(np.round(points * 8 / step), axis=0, return_inverse=True)
    pairs = KDTree(boxes).query_pairs(8, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(boxes),) * 2)
    group = connected_components(graph, directed=False)[1][box.ravel()]
    masts = np.bincount(group[np.unique(points, axis=0, return_index=True)[1]])
    is_small = masts < max(_FEWEST_IN_A_TOWN, masts.sum() / 200)
    return np.asarray(is_small[group] & ~np.isin(group, group[is_core]))


def check_places(
    table: Table, role: str, rows: Ints, geometry: NDArray[np.object_], lonlat: Floats
) -> None:
    """Warn where the places that some rows became do not look like a list of sites or cells."""
    dimensions = shapely.get_dimensions(geometry)
    points, areas = (dimensions == 0).sum(), (dimensions == 2).sum()
    if points and areas:
        layer = f"set {mention(option_for(role, 'layer'))} to one of {examples(table.layers, 8)}"
        remedy = layer if table.geometry is not None else "keep the rows of one kind"
        table.warn(
            f"it mixes {counted(points, 'point')} and {counted(areas, 'polygon')}, and each became "
            f"a place. If they show the same sites twice, {remedy}."
        )
    if not areas and len(lonlat) >= 3 and not (lonlat % 1).any():
        table.warn(
            f"every position is in whole degrees, such as {lonlat[0, 0]:.0f}, {lonlat[0, 1]:.0f}, "
            "and so may be 100 km off. Check whether decimals or minutes were lost."
        )
    _check_crowding(table, role, rows, lonlat)


def _check_crowding(table: Table, role: str, rows: Ints, lonlat: Floats) -> None:
    first, group = distinct_positions(lonlat)
    counts, each = np.bincount(group), len(rows) / len(first)
    ids = table.chosen.get(option_for(role, "id_column"), "")
    has_ids = names.is_id(ids) or bool(names.named([ids], names.LABEL))
    has_ids = has_ids and keys.values(table, ids).iloc[rows].is_unique
    is_log = each > 3 and any(
        len(set(zip(group, table.frame[column].iloc[rows], strict=True))) >= 0.8 * len(rows)
        for column in names.resembling(table.columns, _TIMES)
    )
    if is_log or each > (_MOST_ON_A_MAST if has_ids else _MANY_ON_A_MAST):
        table.warn(
            f"{len(rows):,} rows share {counted(len(first), 'position')}, and each row became a "
            "place. If this is a log or a time series, give a file with a row for each site, and "
            "this one as its traffic."
        )
    elif counts.max() > max(2 * _MOST_ON_A_MAST, len(rows) / 20):
        lon, lat = lonlat[first[counts.argmax()]]
        table.warn(
            f"{counts.max():,} of {len(rows):,} rows lie at {lon:.6g}, {lat:.6g}. Check whether "
            "that stands for an unknown position."
        )


def check_near(other: Located, cells: Located, options: ReadOptions, *, near: bool = False) -> None:
    """Catch a second file that lies far from the cells, and say which of the two looks swapped.

    `near` says that they are known to meet, as where a boundary surrounds the cells.
    """
    table, own = other.table, option_for(other.role, "swap_axes")
    assert table is not None
    gap, radius = _gap(other.lonlat, cells.lonlat)
    cells_open = cells.table is not None and options.swap_axes is None
    cells_suspect = bool(cells.table and not cells.table.order_stated and table.order_stated)
    if near or gap <= 2 * radius + _OUTLIER_KM:
        if getattr(options, own) and cells.table and cells_open and cells_suspect:
            table.warn(
                f"it was swapped to fit the cells, though it states its order and "
                f"{cells.table.name} does not. Both may now be in the wrong part of the world: "
                f"set {mention('swap_axes')} for the cells instead."
            )
        return
    text = f"its places lie {gap - radius:,.0f} km or more from the cells"
    swapped, radius = _gap(other.lonlat, cells.lonlat[:, ::-1])
    if min(swapped - radius, _gap(other.lonlat[:, ::-1], cells.lonlat)[0] - radius) > _OUTLIER_KM:
        table.warn(f"{text}. Check the coordinate systems of both files.")
        return
    text += ", but among them with longitude and latitude swapped"
    asked = getattr(options, own)
    if asked:
        raise table.ask(f"{text} back. Do not swap them in this file.", own)
    # Candidates can lie anywhere, while a boundary that holds no cell is of no use.
    no_way_on = asked is False and other.role == "boundary"
    if cells.table and cells_open and (cells_suspect or no_way_on):
        raise table.ask(f"{text}. Swap them in the cells file, {cells.table.name}.", "swap_axes")
    if asked is None:
        raise table.ask(f"{text}. Swap them in this file.", own)
    table.warn(f"{text}. They were read as they are, as asked.")


def _gap(lonlat: Floats, cells: Floats) -> tuple[float, float]:
    """Return the km from the cells' middle to the nearest of some places, and to the last cell."""
    home = cartesian(cells)
    centre = np.median(home, axis=0)
    return (
        np.linalg.norm(cartesian(lonlat) - centre, axis=1).min(),
        np.linalg.norm(home - centre, axis=1).max(),
    )
