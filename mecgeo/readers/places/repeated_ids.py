"""Rows that share an id: merged where other files use that id, and otherwise numbered."""

import re
from collections.abc import Iterable
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.distance import cartesian
from mecgeo.readers.errors import examples
from mecgeo.readers.values.ids import IdIndex
from mecgeo.readers.values.table import Table

FAR_APART_KM = 1.0
_ONE_MAST_KM = 0.001
_NUMBERED = re.compile(r"(.+)#([1-9]\d{0,5})", re.DOTALL)


def with_numbered(ids: pd.Series) -> list[str]:
    """Return a column's distinct ids, and those that its repeats would get."""
    counts = ids.value_counts(sort=False)
    later = (
        f"{name}#{n}" for name, count in counts[counts > 1].items() for n in range(2, count + 1)
    )
    return list(dict.fromkeys([*counts.index, *later]))


def distinct_ids(
    table: Table, ids: NDArray[np.object_], lonlat: Floats, evidence: list[str]
) -> tuple[list[str], Ints]:
    """Return the places' ids, and the place of each row. `evidence` is what other files use."""
    codes, distinct = pd.factorize(ids)
    if len(distinct) == len(ids):
        return ids.tolist(), codes
    repeated = np.bincount(codes) > 1
    used = np.isin(np.arange(len(distinct)), IdIndex(distinct).find(evidence))
    if by_number := _named_by_number(distinct, repeated, evidence):
        used[:] = False
        table.warn(
            f"other files use ids such as {examples(by_number, 3)}, which number the rows of one "
            "id. Check that the rows are still in the order in which they were numbered."
        )
    if (merged := repeated & used).any():
        table.warn(
            f"{merged[codes].sum():,} rows share {counted(merged.sum(), 'id')} that other files "
            f"use ({examples(distinct[merged])}). The rows of each became one place."
        )
    ids, taken, latest = ids.copy(), set(distinct), dict.fromkeys(distinct, 1)
    again = np.flatnonzero(pd.Series(codes).duplicated() & ~used[codes])
    for row in again:
        name = ids[row]
        while ids[row] in taken:
            latest[name] += 1
            ids[row] = f"{name}#{latest[name]}"
        taken.add(ids[row])
    if len(again):
        # A mast's id repeats for its sectors, which is usual unless whole rows repeat.
        are_sectors = extents(codes, lonlat)[~used].max() < _ONE_MAST_KM
        is_usual = are_sectors and not table.frame.astype(str).duplicated().any()
        (table.note if is_usual else table.warn)(
            f"some ids repeat ({examples(distinct[repeated & ~used])})"
            f"{', as for the sectors of a mast' * bool(is_usual)}. Their rows stay separate "
            f"places, and {len(again):,} got a number: {examples(ids[again], 3)}."
        )
    codes, distinct = pd.factorize(ids)
    return distinct.tolist(), codes


def _named_by_number(distinct: Iterable[str], repeated: Flags, evidence: list[str]) -> list[str]:
    """Return the ids of other files that only a repeat has, as our own exports write them."""
    numbered = {each: match[1] for each in evidence if (match := _NUMBERED.fullmatch(each))}
    index = IdIndex(distinct)
    is_repeat = np.append(repeated, False)[index.find(numbered.values())]
    return list(compress(numbered, is_repeat & (index.find(numbered) < 0)))


def extents(group: Ints, lonlat: Floats) -> Floats:
    """Return for each group the diagonal of the box around its positions, in km."""
    points = pd.DataFrame(cartesian(lonlat)).groupby(group)
    return np.linalg.norm(points.max() - points.min(), axis=1)
