"""From a table with geometry to cells or candidate sites, each with an id of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from mecgeo.model import Floats, Ints, MecgeoError, counted
from mecgeo.model.types import Flags
from mecgeo.network.geometry.cells import positions, within
from mecgeo.network.network import Places
from mecgeo.readers import limits
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.kinds import EXPORT
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.id_columns import IdColumns, name_columns
from mecgeo.readers.places.plausibility import Located, check_places, outliers
from mecgeo.readers.places.positions import locate, require_positions, unusable_example
from mecgeo.readers.places.repeated_ids import FAR_APART_KM, distinct_ids, extents
from mecgeo.readers.values import keys
from mecgeo.readers.values.numbers import to_numbers, with_types
from mecgeo.readers.values.table import FEATURE_ID, Table
from mecgeo.roles import option_for


@dataclass(frozen=True, eq=False)
class ParsedPlaces:
    """The places of a file, and how they relate to its rows."""

    places: Places
    geometry: NDArray[np.object_]
    table: Table
    place_of_row: Ints
    """-1 for a row that was left out."""
    first_rows: Ints
    clip: NDArray[np.object_] | None = None
    """The boundary that the places' shapes are to be cut to."""
    excluded: tuple[str, ...] = ()
    """The ids of the rows that the user had left out, which other files may still name."""
    outside: Places | None = None
    """Those of them that lie outside the boundary, through which links may still lead."""


class PlaceFile:
    """A file of places whose ids are not chosen yet, as that can take other files' evidence."""

    def __init__(self, table: Table, role: str, options: ReadOptions) -> None:
        limits.check_places(table.name, len(table))
        self._table, self._role, self._options = table, role, options
        self._geometry = locate(table, role, options)
        require_positions(table, role, shapely.is_missing(self._geometry))
        self.id_columns = IdColumns(table, role, options.of(role, "id_column"))

    @cached_property
    def located(self) -> Located:
        """The positions of the rows that have one."""
        rows = np.flatnonzero(~shapely.is_missing(self._geometry))
        return Located(self._table, self._role, self._positions(rows))

    def read(
        self,
        evidence: list[str],
        share: Callable[[Flags], str] = lambda _: "",
        boundary: NDArray[np.object_] | None = None,
    ) -> ParsedPlaces:
        """Choose the ids, leave out what has no position, and merge rows that are named as one.

        `share` words the part of the demand that some rows hold, for warnings.
        """
        table = self._table
        ids = self._filled(self.id_columns.choose(evidence))
        missing = shapely.is_missing(self._geometry)
        if missing.any():
            table.warn(
                f"left out {counted(missing.sum(), 'row')} without a usable position"
                f"{share(missing)}: {table.rows(missing)} (id {examples(ids[missing])}). "
                + unusable_example(table, self._role, missing)
            )
        several = shapely.get_num_coordinates(self._geometry) > 1
        if (several := several & (shapely.get_dimensions(self._geometry) < 2)).any():
            table.note(
                f"each multi-point or line is one place, at its middle ({table.rows(several)})."
            )
        rows = np.flatnonzero(~missing)
        lonlat = np.full((len(table), 2), np.nan)
        lonlat[rows] = self.located.lonlat
        rows = rows[~self._excluded(ids[rows], lonlat[rows])]
        outside = None
        if boundary is not None and self._options.exclude_outside:
            inside = self._inside(boundary, rows, ids, lonlat, share)
            rows, left = inside, np.setdiff1d(rows, inside)
            left = left[~pd.Series(ids[left]).duplicated().to_numpy()]
            outside = Places(tuple(ids[left]), lonlat[left], self._columns(left))
            if (shapely.get_dimensions(self._geometry[rows]) == 2).all():
                boundary = None
        is_point = shapely.get_dimensions(self._geometry[rows]) == 0
        names, group = distinct_ids(table, ids[rows], lonlat[rows], evidence)
        self._check_merged(names, group, rows, lonlat[rows], is_point)
        place_of_row = np.full(len(table), -1)
        place_of_row[rows] = group
        first = rows[np.unique(group, return_index=True)[1]]
        geometry, lonlat = self._geometry[first], lonlat[first]
        merged = np.flatnonzero(np.bincount(group) > 1)
        if len(merged):
            members = np.split(rows[np.argsort(group, kind="stable")], np.bincount(group).cumsum())
            for place in merged:
                geometry[place] = shapely.union_all(
                    shapely.make_valid(self._geometry[members[place]])
                )
            lonlat[merged] = positions(geometry[merged])
        check_places(table, self._role, first, geometry, lonlat)
        columns = self._columns(first)
        return ParsedPlaces(
            Places(tuple(names), lonlat, columns, name_columns(columns, lonlat)),
            geometry,
            table,
            place_of_row,
            first,
            boundary,
            tuple(ids[(place_of_row < 0) & ~missing]),
            outside,
        )

    def with_known_ids(self, parsed: ParsedPlaces, known: Places) -> ParsedPlaces:
        """Name the places by whichever column keeps most of the `known` ones under their ids."""
        best, source = parsed.places, ""
        most = len(best.shared_with(known))
        for column, text in self.id_columns.namings() if most < min(len(known), len(best)) else ():
            ids = pd.Series(self._filled(text, warn=False)[parsed.first_rows], dtype=object)
            repeat = ids.groupby(ids).cumcount() + 1
            ids = ids.where(repeat == 1, ids + "#" + repeat.astype(str).astype(object))
            named = replace(parsed.places, ids=tuple(ids))
            if ids.is_unique and (count := len(named.shared_with(known))) > most:
                best, source, most = named, column, count
        if not source or most < min(len(known), len(best)) / 2:
            return parsed
        self._table.chosen[option_for(self._role, "id_column")] = source
        self._table.note(f"the cells keep the ids that they had, such as {examples(best.ids, 3)}.")
        return replace(parsed, places=best)

    def _check_merged(
        self, names: list[str], group: Ints, rows: Ints, lonlat: Floats, is_point: Flags
    ) -> None:
        """Points far apart that share an id are seldom one place, while polygons may well be."""
        if len(names) == len(group) or not is_point.all():
            return
        option, apart = option_for(self._role, "id_column"), extents(group, lonlat)
        if not (far := apart > FAR_APART_KM).any():
            return
        more = f", and {counted(far.sum() - 1, 'more id')} alike" if far.sum() > 1 else ""
        widest = quoted(names[apart.argmax()])
        text = f"the rows that share the id {widest} lie {apart.max():,.1f} km apart{more}"
        if key := self.id_columns.key_around(self._table.chosen.get(option, "")):
            wider = self._table.frame[keys.columns_of(self._table, key)[0]].iloc[rows]
            if extents(pd.factorize(wider, use_na_sentinel=False)[0], lonlat).mean() < apart.mean():
                raise self._table.ask(
                    f"{text}, so they are no one cell. {quoted(key)} tells them apart: make "
                    "that the id, and give both parts in the other files.",
                    option,
                    (key,),
                )
        self._table.warn(
            f"{text}. Each such place now lies at the middle of its rows. Name a finer id column, "
            "or two joined by +, if they are separate cells."
        )

    def _filled(self, ids: pd.Series, *, warn: bool = True) -> NDArray[np.object_]:
        empty, values = ids.isna().to_numpy(), ids.to_numpy(dtype=object, copy=True)
        values[empty] = [f"row {number}" for number in ids.index[empty]]
        if warn and (unnamed := empty & ~shapely.is_missing(self._geometry)).any():
            self._table.warn(f"places without an id are called {examples(values[unnamed])}.")
        return values

    def _positions(self, rows: Ints) -> Floats:
        """An export draws a cell as a polygon, and keeps its true position beside that."""
        table = self._table
        lonlat = positions(self._geometry[rows])
        if (
            table.schema == EXPORT
            and table.geometry is not None
            and {"lon", "lat"} <= {*table.columns}
        ):
            own = np.c_[tuple(to_numbers(table, c, expect="small") for c in ("lon", "lat"))][rows]
            sound = (np.abs(own) <= (180, 90)).all(axis=1)
            lonlat[sound] = own[sound]
        return lonlat

    def _excluded(self, ids: NDArray[np.object_], lonlat: Floats) -> Flags:
        at_zero, far = outliers(lonlat)
        exclude = self._options.exclude_outliers
        for where, text in ((at_zero, "at 0,0"), (far, "far from all the others")):
            if where.any():
                what = f"{counted(where.sum(), 'place')} {text} (id {examples(ids[where])})"
                self._table.warn(
                    f"left out {what}, as outliers are excluded."
                    if exclude
                    else f"found {what}. Exclude outliers if that is a mistake."
                )
        if exclude and at_zero.all():
            raise MecgeoError(f"{self._table.name}: every place is at 0,0. Check the positions.")
        return (at_zero | far) & exclude

    def _inside(
        self,
        boundary: NDArray[np.object_],
        rows: Ints,
        ids: NDArray[np.object_],
        lonlat: Floats,
        share: Callable[[Flags], str],
    ) -> Ints:
        outside = np.zeros(len(ids), dtype=bool)
        outside[rows] = ~within(boundary, lonlat[rows])
        if outside.any():
            self._table.warn(
                f"left out {counted(outside.sum(), 'place')} outside the boundary{share(outside)}, "
                f"as asked (id {examples(ids[outside])})."
            )
        return rows[~outside[rows]]

    def _columns(self, rows: Ints) -> pd.DataFrame:
        table = self._table
        frame = table.frame.iloc[rows].reset_index(drop=True)
        frame = frame.drop(columns=table.chosen.get(option_for(self._role, "geometry_column"), []))
        made_up = table.format != "GeoJSON" or table.schema == EXPORT
        if made_up and FEATURE_ID not in table.chosen.values():
            frame = frame.drop(columns=FEATURE_ID, errors="ignore")
        commas = table.decimal == "," or (table.delimiter == ";" and table.decimal is None)
        return frame if table.typed else with_types(frame, points_may_group=commas)
