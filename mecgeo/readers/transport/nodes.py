"""What the ends of links can name: the rows of a nodes file, the cells and the candidates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from mecgeo.model import Ints, MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.cells import positions
from mecgeo.network.geometry.distance import between, cartesian
from mecgeo.network.network import Places
from mecgeo.readers import limits
from mecgeo.readers.errors import OptionNeededError, examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.id_columns import IdColumns, name_columns, table_of
from mecgeo.readers.places.positions import locate, require_positions
from mecgeo.readers.places.repeated_ids import FAR_APART_KM
from mecgeo.readers.values import keys, names
from mecgeo.readers.values.ids import IdIndex, id_text
from mecgeo.readers.values.numbers import is_numeric
from mecgeo.readers.values.table import Table

_MOST_COLUMNS, _SAMPLE = 60, 2_000


@dataclass(frozen=True, eq=False)
class NamedPlaces:
    """Places that links name by their ids, or by another column such as a mast's name."""

    places: Places
    what: str
    """"nodes", "cells" or "candidates"."""

    def find(self, used: list[str]) -> tuple[Ints, str]:
        """Return the row of each id or -1, and the column that holds them if it is not the ids."""
        sample = used[:: 1 + len(used) // _SAMPLE]
        index, column = self._own, ""
        needed = max(index.share(sample), 0.5)
        for name, other in self._others if needed < 1 else ():
            if (share := other.share(sample)) > needed:
                index, column, needed = other, name, share
        rows = index.find(used)
        return np.where(rows < 0, self._own.find(used), rows) if column else rows, column

    @cached_property
    def _own(self) -> IdIndex:
        return IdIndex(self.places.index_of, self.places.index_of.values())

    @cached_property
    def _others(self) -> list[tuple[str, IdIndex]]:
        return list(self._naming_columns())

    def _naming_columns(self) -> Iterator[tuple[str, IdIndex]]:
        """A value may repeat, as a mast's does, so long as its rows lie together."""
        points = cartesian(self.places.lonlat)
        table = table_of(self.places, "")
        columns = table.columns[:_MOST_COLUMNS]
        for name in (*columns, *keys.possible(columns)):
            column = keys.values(table, name)
            is_id = keys.is_part(name) or names.resembling([name], names.ID)
            if is_numeric(column) and not is_id:
                continue
            codes, ids = pd.factorize(id_text(column))
            rows = np.flatnonzero(codes >= 0)
            first = rows[np.unique(codes[rows], return_index=True)[1]]
            apart = between(points[rows], points[first[codes[rows]]]) > FAR_APART_KM
            if len(rows) and apart.mean() < 0.1:
                sound = np.setdiff1d(np.arange(len(ids)), codes[rows[apart]])
                yield name, IdIndex(ids[sound], first[sound].tolist())


class Directory:
    """The places of several files as one list. An id means the first file's place that has it."""

    def __init__(self, files: list[NamedPlaces]) -> None:
        if files[0].what == "nodes":  # Where both count from 1, a missing node is not that cell.
            files = [
                each for each in files if _namesakes(files[0].places, each.places).mean() <= 0.5
            ]
        self._files = files
        self._starts = np.cumsum([0, *(len(each.places) for each in files)])
        self.ids = [name for each in files for name in each.places.ids]
        self.names = [name for each in files for name in each.places.names]
        self.lonlat = np.concatenate([each.places.lonlat for each in files])
        self.is_node = np.repeat([each.what == "nodes" for each in files], np.diff(self._starts))

    def find(self, used: list[str], table: Table | None = None) -> Ints:
        """Return the row of each id, or -1. With `table`, say there how they were found."""
        rows, ids = np.full(len(used), -1), np.array(used, dtype=object)
        for start, file in zip(self._starts, self._files, strict=False):
            if not len(wanted := np.flatnonzero(rows < 0)):
                break
            found, column = file.find(ids[wanted].tolist())
            rows[wanted[found >= 0]] = start + found[found >= 0]
            if table is not None and column:
                table.note(f"it names {file.what} as their column {quoted(column)} does.")
        if table is not None:
            self._warn_of_namesakes(table, ids, rows)
        return rows

    def share(self, column: pd.Series) -> float:
        """Return the share of a column's first distinct values that name a place."""
        used = id_text(column.dropna().drop_duplicates()).dropna().tolist()
        sample = used[:: 1 + len(used) // _SAMPLE]
        return float((self.find(sample) >= 0).mean()) if sample else 0.0

    def _warn_of_namesakes(self, table: Table, ids: np.ndarray, rows: Ints) -> None:
        first = {each.what: each.places for each in self._files[::-1]}
        if not first.keys() >= {"cells", "candidates"}:
            return
        sites = first["candidates"]
        shared = sites.ids_at(np.flatnonzero(_namesakes(first["cells"], sites)))
        if both := sorted(set(shared) & set(ids[(rows >= 0) & ~self.is_node[rows]])):
            table.warn(
                f"{examples(both)} name both a cell and a candidate site elsewhere, and were "
                "taken as the cells. Give the sites other ids if they are meant."
            )


def _namesakes(places: Places, others: Places) -> Flags:
    """Flag those of `others` whose id is also that of a place elsewhere."""
    rows = np.array([places.index_of.get(name, -1) for name in others.ids])
    gap = between(cartesian(places.lonlat[rows]), cartesian(others.lonlat))
    return (rows >= 0) & (gap > FAR_APART_KM)


def read_nodes(table: Table, options: ReadOptions, *, optional: bool) -> Places | None:
    """Read the nodes that have a position. Those of a graph are `optional`, and may have none."""
    limits.check_links(table.name, len(table))
    try:
        geometry = locate(table, "nodes", options)
    except OptionNeededError as error:
        if optional and str(error).startswith(f"{table.name}: no positions were found"):
            return None
        raise
    missing = shapely.is_missing(geometry)
    if not optional:
        require_positions(table, "nodes", missing)
    ids = IdColumns(table, "nodes", options.node_id_column).choose([])
    if (unnamed := ~missing & ids.isna().to_numpy()).any():
        table.warn(f"left out {table.rows(unnamed)}, without an id for a link to name.")
    # As for the ends of links, 0,0 stands for an unknown position.
    rows = np.flatnonzero(~missing & ~unnamed & shapely.bounds(geometry).any(axis=1))
    if not len(rows):
        return None
    lonlat, (codes, distinct) = positions(geometry[rows]), pd.factorize(ids.iloc[rows])
    first = np.unique(codes, return_index=True)[1]
    if (apart := between(cartesian(lonlat), cartesian(lonlat[first[codes]])) > FAR_APART_KM).any():
        raise MecgeoError(
            f"{table.name}: nodes in different places share the id "
            f"{examples(dict.fromkeys(distinct[codes[apart]]))}. Give each node its own id, or "
            "name another id column."
        )
    table.note(f"{counted(len(first), 'node')} from {table.format}.")
    used = [table.chosen.get(f"node_{axis}_column") for axis in ("x", "y", "geometry")]
    columns = table.frame.iloc[rows[first]].drop(columns=list(filter(None, used)))
    places = Places(tuple(distinct), lonlat[first], columns.reset_index(drop=True))
    return replace(places, name_columns=name_columns(places.columns, places.lonlat))
