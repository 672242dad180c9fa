"""Links that a file gives more than once, each of which would pass for a way round the other.

Two links count as separate only where the file shows it: lines by lying apart, and rows of a
table by having different lengths.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, counted
from mecgeo.model.transport.graphs import components
from mecgeo.model.types import Flags
from mecgeo.network.transport.lines import Plane
from mecgeo.network.transport.links import Links
from mecgeo.readers.formats.graphs import TWO_WAY
from mecgeo.readers.values.table import Table

_OTHER_LENGTH = 1.05
_REDRAWN_SHARE, _REDRAWN_M = 0.01, 100
"""A line that is drawn again may stray by this share of its length, up to so many metres."""
_SHARES = np.linspace(0, 1, 17)[1:-1]
"""Where along two lines they are compared. Every vertex would take quadratic time."""
_MOST_ROUNDS, _MOST_WORK, _AT_ONCE = 20, 1_000_000, 200
Lines = NDArray[np.object_]


def without_repeats(table: Table, links: Links, rows: Ints, has_length: Flags) -> Links:
    """Keep the best of each set of links that are one.

    `rows` has each link's row of the table, and `has_length` whether that states a length.
    """

    def named(where: Flags) -> str:
        return table.rows(np.isin(np.arange(len(table)), rows[where]))

    if links.shapes is None:
        stated = pd.Series(links.km).where(has_length).groupby(_pairs(links)).transform("min")
        links = replace(links, km=np.where(has_length | stated.isna(), links.km, stated))
        group, is_return = _same_rows(links, directed=table.schema != TWO_WAY)
        kept = _best(links, group)
        if is_return.any():
            both = counted(is_return.sum(), "link")
            table.note(f"{both} given in both directions, each now one link.")
        if (again := ~kept & np.isin(group, group[_later(group) & ~is_return])).any():
            table.warn(
                f"{counted(again.sum(), 'link')} with the same ends as another, and no length of "
                f"its own ({named(again)}). Each set counts as one link, with no way round a cut. "
                "If they take separate paths, give their lengths or a node on the way."
            )
        if (parallel := kept & _later(np.where(kept, _pairs(links), -1))).any():
            table.warn(
                f"{counted(parallel.sum(), 'link')} with the same ends as an earlier one but "
                f"another length ({named(parallel)}), and so taken as a way round when that is "
                "cut. Remove any that shares its duct."
            )
    else:
        lines = shapely.transform(links.shapes, Plane.around(links.lonlat).forward)
        width = np.minimum(_REDRAWN_SHARE * shapely.length(lines), _REDRAWN_M)
        width = np.maximum(width, 1000 * links.routing.reach)
        kept = _best(links, group := _same_lines(links, lines, width))
        kept[kept] = ~_along_others(table, links.ends[kept], lines[kept], width[kept])
        if not kept.all():
            table.note(f"the repeated lines in {named(~kept)} add no link.")
            table.warn(
                f"{counted((~kept).sum(), 'link')} drawn along others ({named(~kept)}). A repeated "
                "line counts once, and is no way round a cut."
            )
        if links.risks and (lost := ~np.isin(group, group[kept]) & [*map(bool, links.risks)]).any():
            table.warn(
                f"the risk groups in {named(lost)} went unused, as those lines run along several "
                "others. Name the groups in the rows of those."
            )
    return _with_risks_of_all(links, group).take(np.flatnonzero(kept))


def _with_risks_of_all(links: Links, group: Ints) -> Links:
    """Rows that are one link lie in every duct that any of them names."""
    found: dict[int, dict[str, None]] = {}
    for each, risks in zip(group.tolist(), links.risks, strict=False):
        found.setdefault(each, {}).update(dict.fromkeys(risks))
    return replace(links, risks=links.risks and tuple(tuple(found[g]) for g in group.tolist()))


def _pairs(links: Links) -> Ints:
    return np.sort(links.ends, axis=1) @ (len(links.lonlat), 1)


def _later(values: Ints) -> Flags:
    return pd.Series(values).duplicated().to_numpy()


def _same_rows(links: Links, *, directed: bool) -> tuple[Ints, Flags]:
    """Number the rows, alike where they are one link, and flag those that are only its way back.

    The two directions of a link can differ in length, so they are matched by rank.
    """
    forward = (links.ends[:, 0] < links.ends[:, 1]) & directed
    rows = pd.DataFrame({"pair": _pairs(links), "forward": forward, "km": links.km})
    rows = rows.sort_values("km", kind="stable")
    way = [rows["pair"], rows["forward"]]
    is_longer = rows["km"] > _OTHER_LENGTH * rows["km"].groupby(way).shift()
    rows = rows.assign(rank=is_longer.groupby(way).cumsum()).sort_index()
    group = rows.groupby(["pair", "rank"]).ngroup().to_numpy()
    return group, _later(group) & ~_later(2 * group + forward)


def _best(links: Links, group: Ints) -> Flags:
    """Flag in each group the shortest, then the quickest, then the largest, and then the first."""
    is_longer = links.km > 1.01 * pd.Series(links.km).groupby(group).transform("min").to_numpy()
    size = np.where(np.isinf(links.capacity), 0, -links.capacity)
    order = np.lexsort((size, links.ms.round(4), is_longer))
    kept = np.empty(len(links), dtype=bool)
    kept[order] = ~_later(group[order])
    return kept


def _same_lines(links: Links, lines: Lines, width: Floats) -> Ints:
    """Number the lines, alike where they have the same ends and stay within `width` between."""
    group, pairs, rest = np.arange(len(links)), _pairs(links), np.arange(len(links))
    for _ in range(_MOST_ROUNDS):
        first, pair = np.unique(pairs[rest], return_index=True, return_inverse=True)[1:]
        leader = rest[first[pair]]
        rest, leader = rest[rest != leader], leader[rest != leader]
        one, other = lines[rest], lines[leader]
        same = _follows(one, other, width[rest]) & _follows(other, one, width[rest])
        group[rest[same]], rest = leader[same], rest[~same]
    return group


def _follows(lines: Lines, others: Lines, width: Floats) -> Flags:
    """Whether each line stays within `width` of its counterpart."""
    near = np.ones(len(lines), dtype=bool)
    for share in _SHARES:
        points = shapely.line_interpolate_point(lines[near], share, normalized=True)
        near[near] = shapely.distance(points, others[near]) <= width[near]
    return near


def _along_others(table: Table, ends: Ints, lines: Lines, width: Floats) -> Flags:
    """Flag each line that a chain of shorter ones follows from end to end."""
    tree, length, work = shapely.STRtree(lines), shapely.length(lines), 0
    repeated = np.zeros(len(lines), dtype=bool)
    rows = np.flatnonzero((np.bincount(ends.ravel())[ends] > 1).all(axis=1) & (length > 4 * width))
    rows = rows[np.argsort(-length[rows], kind="stable")]
    for first in range(0, len(rows), _AT_ONCE):
        some = rows[first : first + _AT_ONCE]
        for share in (0.5, 0.25, 0.75):
            points = shapely.line_interpolate_point(lines[some], share, normalized=True)
            found = tree.query(points, "dwithin", width[some])[0]
            work += len(found) - len(some)
            some = some[np.bincount(found, minlength=len(some)) > 1]
        for row in some.tolist():
            near = tree.query(lines[row], "dwithin", width[row])
            work += 50 + 10 * len(near)
            near = near[(near != row) & ~repeated[near]]
            reach = np.full(len(near), width[row])
            near = near[_follows(lines[near], lines[np.full(len(near), row)], reach)]
            nodes, pairs = np.unique(ends[np.r_[row, near]].ravel(), return_inverse=True)
            piece = components(pairs[2:].reshape(-1, 2), len(nodes))
            if len(near) and piece[pairs[0]] == piece[pairs[1]]:
                chain = shapely.multilinestrings(lines[near[None]])
                repeated[row] = _follows(lines[[row]], chain, width[[row]])[0]
            if work > _MOST_WORK:
                break
        if work > _MOST_WORK:
            table.warn(
                "too many lines lie close together to compare them all. A way round a cut may be "
                "the same line, drawn again in other stretches."
            )
            break
    return repeated
