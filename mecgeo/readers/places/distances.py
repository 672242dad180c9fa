"""A planner's own table of distances or latencies from cells to sites."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mecgeo.model import Floats, Ints, MecgeoError, counted, listing
from mecgeo.network.geometry.cells import distinct_positions
from mecgeo.network.network import Places
from mecgeo.network.units import DELAY, LENGTH, Unit, parse_unit
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values import keys, names, pair_tables
from mecgeo.readers.values.finder import Finder
from mecgeo.readers.values.ids import Ids, read_ids
from mecgeo.readers.values.numbers import is_numeric
from mecgeo.readers.values.pair_tables import PlaceIds
from mecgeo.readers.values.quantities import read_quantities, stated_unit, with_unit_column
from mecgeo.readers.values.table import Table
from mecgeo.wording import percent

_COUNTS = {"hops": "hops", "min": "min", "minutes": "min"}
_NO_ROUTE = 1e99
_NO_ROUTE_TEXT = [
    spell(text)
    for text in ("inf", "+inf", "infinity", "∞", "no route", "no link", "unreachable", "na", "n/a")
    for spell in (str.lower, str.upper, str.capitalize)
] + ["NaN", "nan", "null", "NULL", "None", "#N/A"]
_STAND_IN_GAP = 20
"""How many times the next largest distance makes the largest look like a stand-in."""
_CELL = ("cellid", "cell", *names.ORIGIN, "id", "inputid", "client")
_SITE = (*names.SERVER, *names.DESTINATION, "targetid", "facility")


@dataclass(frozen=True, eq=False)
class DistanceRecords:
    """Distances by the ids of a cell and a site."""

    table: Table
    cells: Ids
    sites: Ids
    values: Floats
    unit: str


def read_distances(table: Table, options: ReadOptions, place_ids: PlaceIds) -> DistanceRecords:
    """Read a long table of cell, site and distance, or a matrix with a row for each cell."""
    table = _with_stand_in(table)
    named = options.distance_cell_column or options.distance_site_column or options.distance_column
    usual = names.resembling(table.columns, names.DISTANCE) and len(table.columns) <= 6
    if (
        not named
        and not usual
        and (labelled := pair_tables.labelled_matrix(table, place_ids)) is not None
    ):
        matrix = pair_tables.read_matrix(labelled)
        rows, columns = matrix.values.shape
        table.note(f"a matrix of distances from {rows:,} cells to {columns:,} sites.")
        name = _unit(table, labelled.columns[0], options)
        return DistanceRecords(table, *matrix.entries(~np.isnan(matrix.values)), name)
    cell, site, value = _columns(table, options)
    table.note(f"distances from {quoted(cell)} to {quoted(site)} are in {quoted(value)}.")
    pair = read_ids(keys.values(table, cell)), read_ids(keys.values(table, site))
    name = _unit(table, value, options)
    unit = _parse(name) or (None if name == "units" else Unit(name, name))
    table = with_unit_column(table, value, alone=(LENGTH, DELAY))
    values, unit = read_quantities(table, value, unit, _parse)
    table.chosen["distance_unit"] = name = unit.name if unit and name == "units" else name
    return DistanceRecords(table, *pair, values, name)


def _parse(text: str) -> Unit | None:
    for kind in (LENGTH, DELAY):
        if (unit := parse_unit(text, kind)) and unit.kind == kind:
            return unit
    return Unit(_COUNTS[text], _COUNTS[text]) if text in _COUNTS else None


def _with_stand_in(table: Table) -> Table:
    """Put a number where the table says that there is no route, so that it reads as numbers."""
    frame = table.frame
    marked = frame.isin(_NO_ROUTE_TEXT) | frame.isin([np.inf])
    changed = {
        name: frame[name].mask(marked[name], _NO_ROUTE if frame[name].dtype.kind == "f" else "1e99")
        for name in frame.columns[marked.any().to_numpy()]
        if (rest := frame[name][~marked[name]].dropna()).empty or is_numeric(rest)  # "NA" as an id
    }
    if not changed:
        return table
    columns = {name: changed.get(name, frame[name]) for name in frame}
    return replace(table, frame=pd.DataFrame(columns))


def sites_among(records: DistanceRecords, cells: Places, finder: Finder) -> Places:
    """Without a candidates file, the sites that the table names must be cells."""
    rows = finder.index_for(records.sites.distinct).find(records.sites.distinct)
    if not len(rows) or (rows < 0).mean() > 0.5:
        raise MecgeoError(
            f"{records.table.name}: its sites ({examples(records.sites.distinct)}) are not among "
            "the cells. Give a candidates file with their positions."
        )
    return cells.take(np.unique(rows[rows >= 0]))


def distance_table(
    records: DistanceRecords, cells: Places, sites: Places, finders: tuple[Finder, Finder]
) -> Floats:
    """Return cells x sites, with NaN for a pair that is not given.

    `finders` find the cells and the sites.
    """
    table, used = records.table, records.cells.distinct + records.sites.distinct
    cell_index, site_index = (finder.index_for(used) for finder in finders)
    rows, columns = records.cells.look_up(cell_index), records.sites.look_up(site_index)
    back = records.sites.look_up(cell_index), records.cells.look_up(site_index)
    given = ~np.isnan(records.values)
    forward, reverse = (given & (a >= 0) & (b >= 0) for a, b in ((rows, columns), back))
    if reverse.sum() > forward.sum():
        table.note("it runs from sites to cells, and was turned round.")
        records = replace(records, cells=records.sites, sites=records.cells)
        (rows, columns), back, forward, reverse = back, (rows, columns), reverse, forward
    own = np.array([cells.index_of.get(name, -1) for name in sites.ids])
    same = (own >= 0) & (cells.lonlat[own] == sites.lonlat).all(axis=1)
    distances = np.full((len(cells), len(sites)), np.nan)
    distances[own[same], np.flatnonzero(same)] = 0
    if same.all():
        distances[back[0][reverse], back[1][reverse]] = records.values[reverse]
        given = given & ~reverse
    distances[rows[forward], columns[forward]] = records.values[forward]
    clash = forward & (distances[rows, columns] != records.values)
    if clash.any():
        pair = _pairs(cells, sites, rows[clash], columns[clash])
        raise MecgeoError(f"{table.name} gives different distances from {pair}. Keep one of each.")
    if (unused := given & ~forward).any():
        unknown = [
            name
            for side, index in ((records.cells, cell_index), (records.sites, site_index))
            for name, row in zip(side.distinct, index.find(side.distinct), strict=True)
            if row < 0
        ]
        table.warn(
            f"left out {counted(unused.sum(), 'distance')} ({percent(unused.mean())}) of unknown "
            f"cells or sites, such as {examples(unknown[:5] or ['(empty)'])}."
        )
    distances[distances >= _NO_ROUTE] = np.inf
    return distances


def same_sites(sites: Places, distances: Floats) -> Ints:
    """Number the sites at one position alike, unless the table gives them different distances."""
    mast = distinct_positions(sites.lonlat)[1]
    first = np.unique(mast, return_index=True)[1][mast]
    for site in np.flatnonzero(first != np.arange(len(sites))):
        one, other = distances[:, site], distances[:, first[site]]
        if ((one != other) & (np.minimum(one, other) > 0)).any():
            mast[site] = len(sites) + site
    return mast


def routes(table: Table, cells: Places, distances: Floats, site_of: Ints) -> Floats:
    """Join the columns of each site, and read a pair without a distance as having no route."""
    if site_of.max() + 1 < len(site_of):
        order = np.argsort(site_of, kind="stable")
        starts = np.flatnonzero(np.diff(site_of[order], prepend=-1))
        distances = np.ascontiguousarray(np.fmin.reduceat(distances[:, order], starts, axis=1))
    missing = int(np.isnan(distances).sum())
    distances[np.isnan(distances)] = np.inf
    linked = np.isfinite(distances)
    if (lost := ~linked.any(axis=1)).any():
        raise MecgeoError(
            f"{table.name} gives {counted(lost.sum(), 'cell')} no route to any site: "
            f"{examples(cells.ids_at(np.flatnonzero(lost)))}. Give every cell at least one "
            "distance, and check that the files use the same ids."
        )
    if not linked.all():
        first = np.flatnonzero(~linked.all(axis=1))
        table.note(
            f"{(~linked).sum():,} of the {linked.size:,} pairs of a cell and a site have no route "
            f"({missing:,} of them by being empty or left out), such as some of "
            f"{examples(cells.ids_at(first), 3)}. No plan uses those."
        )
    _warn_of_stand_in(table, distances, linked)
    return distances


def _warn_of_stand_in(table: Table, distances: Floats, linked: np.ndarray) -> None:
    largest = distances.max(where=linked, initial=0)
    usual = distances.max(where=distances < largest / 2, initial=0)
    is_nines = largest >= 999 and set(f"{largest:.0f}") == {"9"}
    if usual and largest > usual * (3 if is_nines else _STAND_IN_GAP):
        count = int((linked & (distances > usual)).sum())
        table.warn(
            f"it has {counted(count, 'distance')} of up to {largest:,.6g}, where no other is above "
            f"{usual:,.6g}. If that stands for no route, write inf or leave it empty: a number, "
            "however large, is a route that a plan may use."
        )


def _pairs(cells: Places, sites: Places, rows: np.ndarray, columns: np.ndarray) -> str:
    return listing(
        f"{quoted(cells.ids[row])} to {quoted(sites.ids[column])}"
        for row, column in zip(rows[:3], columns[:3], strict=True)
    )


def _columns(table: Table, options: ReadOptions) -> tuple[str, str, str]:
    free = pair_tables.data_columns(table)
    numeric = [each for each in free[:50] if is_numeric(table.frame[each])]
    found = names.resembling(numeric, names.DISTANCE) or names.named(free, names.DISTANCE)
    found = found or (free[2:] if len(free) == 3 else [])
    value = table.require("distance_column", options.distance_column, found, "distance")
    free = [each for each in free if each != value]
    cells = names.named(free, _CELL)[:1] or names.resembling(free, ("cell", *names.ORIGIN))
    sites = [each for each in free if each not in cells]
    sites = names.resembling(sites, _SITE)
    if len(free) == 2:
        cells = cells or [each for each in free if each not in sites][:1] or free[:1]
    cell = keys.given(table, "distance_cell_column", options.distance_cell_column)
    cell = cell or table.require("distance_cell_column", None, cells, "cell")
    sites = [each for each in (free if len(free) == 2 else sites) if each != cell]
    site = keys.given(table, "distance_site_column", options.distance_site_column)
    return cell, site or table.require("distance_site_column", None, sites, "site"), value


def _unit(table: Table, column: str, options: ReadOptions) -> str:
    stated = "units"
    for text in (table.name, column):
        stated = next((_COUNTS[word] for word in names.parts(text) if word in _COUNTS), stated)
        found = (stated_unit(table, text, kind) for kind in (DELAY, LENGTH))
        stated = max((each.name for each in found if each), key=len, default=stated)
    table.chosen["distance_unit"] = options.distance_unit or stated
    return table.chosen["distance_unit"]
