"""Layers that mix kinds of shape, as a planning tool's pins, sector wedges and cables do."""

import numpy as np
import shapely
from numpy.typing import NDArray

from mecgeo.model import Ints, counted
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.choice import LayerChoice
from mecgeo.readers.formats.kinds import is_export
from mecgeo.readers.values.numbers import matches, text_of
from mecgeo.readers.values.table import Table
from mecgeo.roles import mention

_WRITTEN = tuple(
    rf"(?is)(?:SRID=\d+;)?\s*(?:MULTI)?{kind}\s*[ZM]*\s*\(.*|\{{.*{kind}\".*|010[{codes}]0000[0-9a-f]{{30,}}"
    for kind, codes in (("POINT", "14"), ("LINESTRING", "25"), ("POLYGON", "36"))
)
"""A shape of each dimension, as WKT, GeoJSON or WKB."""


def written_shapes(table: Table) -> tuple[str, Ints] | None:
    """Return the first column of text that holds lines, with each row's dimension or -1."""
    for column in table.columns[:100]:
        sample = text_of(table.frame[column].dropna().head(200))
        if len(sample) and sum(matches(sample, each).mean() for each in _WRITTEN) > 0.5:
            kinds = [matches(text_of(table.frame[column]), each) for each in _WRITTEN]
            if kinds[1].any():
                return column, np.select(kinds, [0, 1, 2], -1)
    return None


def without_cables(table: Table) -> Table:
    """Leave the lines out of a file of places, unless it has nothing else."""
    if table.geometry is not None:
        dimensions = shapely.get_dimensions(table.geometry)
    elif written := written_shapes(table):
        dimensions = written[1]
    else:
        return table
    if not (lines := dimensions == 1).any() or (dimensions[~lines] < 0).all() or is_export(table):
        return table
    table.warn(
        f"only its points and polygons are places, and not its {counted(lines.sum(), 'line')} "
        f"({table.rows(lines)}). Those count where the file is also given as the links (--links)."
    )
    part = table.take(~lines)
    part.frame = part.frame.loc[:, part.frame.notna().any() | table.frame.isna().all()]
    return part


def of_one_kind(table: Table, geometry: NDArray[np.object_], choice: LayerChoice) -> Table:
    """Offer each kind as a layer. Where both kinds show the same sites, take only one."""
    dimensions = shapely.get_dimensions(geometry)
    kinds = {"points": dimensions == 0, "polygons": dimensions == 2}
    is_mixed = all(rows.any() for rows in kinds.values()) and not is_export(table)
    if is_mixed:
        narrowed = choice.narrow(table, kinds | {"all": np.ones(len(table), dtype=bool)})
        if narrowed is not table:
            return narrowed
    if choice.wanted and choice.offered and choice.taken is None:
        table.warn(f"it has no part {quoted(choice.wanted)}, only {examples(choice.offered, 8)}.")
    if not is_mixed or choice.role not in ("cells", "candidates"):
        return table
    corners, owner = shapely.get_coordinates(geometry, return_index=True)
    sound = ~shapely.is_empty(geometry)
    sound[owner[~(np.abs(corners) < 1e12).all(axis=1)]] = False
    points, polygons = (geometry[rows & sound] for rows in kinds.values())
    if not (kind := _kind_to_keep(points, polygons)):
        return table
    table.warn(
        f"it mixes {counted(len(points), 'point')} and {counted(len(polygons), 'polygon')} that "
        f"show the same sites, so only the {kind} were read. For others, set "
        f"{mention(choice.option)} to one of {examples(choice.offered, 8)}."
    )
    choice.taken = choice.taken or kind
    return table.take(kinds[kind])


def _kind_to_keep(points: NDArray[np.object_], polygons: NDArray[np.object_]) -> str | None:
    """Wedges and outlines go with their points, while an area may have a pin as its label."""
    if not (len(points) and len(polygons)):
        return None
    west, south, east, north = shapely.bounds(polygons).T
    reach = np.hypot(east - west, north - south) / 1_000
    tree = shapely.STRtree(points)
    (found, _), gaps = tree.query_nearest(polygons, return_distance=True, all_matches=False)
    touching = found[gaps <= reach[found]]
    if len(touching) < 0.9 * len(polygons):
        return None
    _, to_edge = tree.query_nearest(
        shapely.boundary(shapely.convex_hull(polygons[touching])),
        return_distance=True,
        all_matches=False,
    )
    labelled = len(points) == len(polygons) and np.median(to_edge) > np.median(reach)
    return "polygons" if labelled else "points"
