"""What a planner's files describe: cells, candidate sites and demand."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import cdist

from mecgeo.model import Floats, Ints, MecgeoError, listing, matrices
from mecgeo.network.geometry.adjacency import neighbours, same_shapes
from mecgeo.network.geometry.distance import kilometres
from mecgeo.network.transport.joining import join
from mecgeo.network.transport.links import Links
from mecgeo.network.transport.routing import Transport
from mecgeo.network.units import DELAY, parse_unit, unit_factor

_JOINED: WeakKeyDictionary[Links, tuple[object, Transport]] = WeakKeyDictionary()
"""The last joining of some links, for a copy of a network that differs only in other things."""


@dataclass(frozen=True, eq=False)
class Places:
    """Cells or candidate sites."""

    ids: tuple[str, ...]
    """Distinct, and always text."""
    lonlat: Floats
    """One row of WGS 84 degrees for each place."""
    columns: pd.DataFrame
    """The user's own columns, one row for each place, indexed from 0."""
    name_columns: tuple[str, ...] = ()
    """Those of `columns` that hold what people call the places, the best first."""
    aliases: tuple[tuple[str, str], ...] = ()
    """Other ids, each with the id that it stands for: a mast's site answers to all its sectors."""

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index_of(self) -> dict[str, int]:
        """The row of each id, and of each alias."""
        rows = {name: row for row, name in enumerate(self.ids)}
        return rows | {a: rows[own] for a, own in self.aliases if own in rows and a not in rows}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What people call each place: "" where the file does not say, or only repeats the id."""
        found = [each for each in (*self.name_columns, "name", "Name") if each in self.columns]
        if not found:
            return ("",) * len(self)
        names = ("" if pd.isna(each) else str(each).strip() for each in self.columns[found[0]])
        return tuple("" if name == own else name for name, own in zip(names, self.ids, strict=True))

    def named(self, row: int) -> str:
        """Write a place's name with its id, or the id alone."""
        return f"{self.names[row]} ({self.ids[row]})" if self.names[row] else self.ids[row]

    def find(self, text: str, *, partly: bool = True) -> Ints:
        """Return the rows that an id or a name means, or else those whose name `partly` is it."""
        text = text.strip()
        if text in self.index_of:
            return np.array([self.index_of[text]])
        wanted = text.casefold()
        known = [self.columns[each].fillna("") for each in self.name_columns[1:]]
        spelled = [[str(each).casefold() for each in names] for names in (self.names, *known)]
        whole = np.any([[each == wanted for each in names] for names in spelled], axis=0)
        whole |= [each.casefold() == wanted for each in self.ids]
        if whole.any() or not wanted or not partly:
            return np.flatnonzero(whole & bool(wanted))
        return np.flatnonzero(np.any([[wanted in each for each in names] for names in spelled], 0))

    def shared_with(self, other: "Places") -> set[str]:
        """Return the ids, and aliases, that mean the same place here and there.

        Ids such as 1, 2, 3 recur in unrelated files, so a place must also be within about 1 km.
        """
        names = [name for name in self.index_of if name in other.index_of]
        moved = self.lonlat[self.rows_of(names)] - other.lonlat[other.rows_of(names)]
        return set(compress(names, np.abs(moved).max(axis=1) < 0.01))

    def rows_of(self, ids: Iterable[object], what: str = "cell") -> Ints:
        """Return the row of each id. `what` is the word for one of these places in an error."""
        names = [ids] if isinstance(ids, str) else [str(name) for name in ids]
        if unknown := [name for name in names if name not in self.index_of]:
            raise MecgeoError(
                f"There is no {what} with the id {listing(map(repr, dict.fromkeys(unknown)))}. "
                f"The {what}s are {listing(self.ids)}."
            )
        return np.array([self.index_of[name] for name in names], dtype=np.int64)

    def ids_at(self, rows: Ints) -> list[str]:
        """Return the id in each of these rows."""
        return [self.ids[row] for row in rows.tolist()]

    def take(self, rows: Iterable[int]) -> "Places":
        """Return the places in these rows."""
        chosen = np.fromiter(rows, dtype=np.int64)
        columns = self.columns.reindex(chosen).reset_index(drop=True)
        ids = tuple(self.ids_at(chosen))
        kept = set(ids) if self.aliases else set()
        aliases = tuple(each for each in self.aliases if each[1] in kept)
        return Places(ids, self.lonlat[chosen], columns, self.name_columns, aliases)


@dataclass(frozen=True, eq=False)
class Amounts:
    """A column of numbers in a file of places. It goes by id, so it outlasts a choice of them."""

    file: str
    column: str
    unit: str
    ids: tuple[str, ...]
    """The place of each value. A place may have several, or none."""
    rows: Ints
    """The row of each value, as the planner counts them."""
    values: Floats

    def of(self, places: Places, combine: np.ufunc, blank: float) -> Floats:
        """Return one value for each of some places."""
        rows = np.array([places.index_of.get(name, -1) for name in self.ids], dtype=np.int64)
        values = np.full(len(places), blank)
        combine.at(values, rows[rows >= 0], self.values[rows >= 0])
        return values

    def in_unit(self, unit: str, factor: float | None) -> "Amounts | None":
        """Return the amounts in another unit, or None if no factor converts them."""
        return None if factor is None else replace(self, unit=unit, values=self.values * factor)


@dataclass(frozen=True, eq=False)
class Period:
    """Demand in one part of the day or week."""

    label: str
    matrix: sparse.csr_array | None
    """Symmetric. A rate: periods of different lengths are comparable. None with workloads."""
    weight: float = 1.0
    """How long it lasts, relative to the others."""


@dataclass(frozen=True, eq=False)
class Demand:
    """Traffic between cells, or each cell's workload, in the user's own unit."""

    matrix: sparse.csr_array
    """Symmetric: `w` before scaling. With periods, their weighted mean.

    With workloads it holds the handovers, and is empty without any.
    """
    description: str
    """One sentence on where it comes from and how it was read."""
    modelled: bool = False
    """If so, every view and export says it."""
    unit: str = ""
    periods: tuple[Period, ...] = ()
    workload: Floats | None = None
    """Periods x cells, with one row if there are no periods. None for pair traffic."""

    @property
    def source(self) -> str:
        """What tables and JSON call it."""
        return "modelled" if self.modelled else "given"

    @cached_property
    def total(self) -> float:
        """All demand in its own unit, as a mean over any periods."""
        return matrices.total(self.matrix) if self.workload is None else float(self.by_cell.sum())

    @cached_property
    def by_cell(self) -> Floats:
        """Each cell's mean workload, or all the traffic that it takes part in."""
        if self.workload is None:
            return self.matrix.sum(axis=1)
        return np.average(self.workload, 0, [period.weight for period in self.periods] or None)

    @property
    def load_scale(self) -> float:
        """A plan's load times this is an amount. With workloads it already is one."""
        return self.total if self.workload is None else 1.0


@dataclass(frozen=True, eq=False)
class Network:
    """Everything that is read from files. It holds no setting and no plan."""

    name: str
    cells: Places
    shapes: NDArray[np.object_]
    """A valid shapely polygon or multipolygon for each cell, in WGS 84, cut at the 180th meridian.

    Cells that share a position share its Voronoi shape.
    """
    sites: Places
    demand: Demand
    distance_table: Floats | None = None
    """The user's own cells x sites distances or latencies, in place of straight lines."""
    distance_unit: str = "km"
    geographic: bool = True
    """False for an abstract area, drawn without a basemap, whose positions are plain x and y."""
    notes: tuple[str, ...] = ()
    """What was read and which choices were made."""
    warnings: tuple[str, ...] = ()
    """What was left out, merged or looks wrong."""
    links: Links | None = None
    """The transport network that distances follow, in place of straight lines."""
    limit_column: Amounts | None = None
    """The cells' own limits, in `distance_unit`."""
    installed_column: Amounts | None = None
    """The hardware that the sites have already, in the demand's unit."""

    @property
    def distance_name(self) -> str:
        """Internal: what the planner's distances are, a "latency" if their unit is one of time."""
        return "latency" if parse_unit(self.distance_unit, DELAY) else "distance"

    @cached_property
    def own_limits(self) -> Floats:
        """How far each cell may be from its server by its own row. Infinite where that is empty."""
        if self.limit_column is None:
            return np.full(len(self.cells), np.inf)
        return self.limit_column.of(self.cells, np.minimum, np.inf)

    @cached_property
    def installed(self) -> Floats:
        """The capacity that each site has already, in the demand's unit."""
        if self.installed_column is None:
            return np.zeros(len(self.sites))
        return self.installed_column.of(self.sites, np.maximum, 0.0)

    def of_cells(self, rows: Ints, demand: Demand) -> "Network":
        """Return the network of some cells, with their demand and all the candidate sites."""
        table = None if self.distance_table is None else self.distance_table[rows]
        cells, shapes = self.cells.take(rows), self.shapes[rows]
        return replace(self, cells=cells, shapes=shapes, demand=demand, distance_table=table)

    def with_links(self, links: Links) -> "Network":
        """Return the network whose distances follow these links."""
        unit = "ms" if links.routing.latency else "km"
        return replace(self, links=links, distance_table=None, distance_unit=unit)

    @cached_property
    def transport(self) -> Transport | None:
        """The links with these cells and sites joined to them. None without links."""
        if self.links is None:
            return None
        joined_for, last = (self.cells, self.sites, self.demand.unit), _JOINED.get(self.links)
        if last is not None and last[0] == joined_for:
            return last[1]
        ids, lonlat = self.cells.ids + self.sites.ids, np.r_[self.cells.lonlat, self.sites.lonlat]
        factor = unit_factor(self.links.capacity_unit, self.demand.unit) or 1.0
        links = replace(self.links, capacity=self.links.capacity * factor)
        transport = join(links, ids, lonlat, len(self.cells))
        nodes = np.r_[transport.cell_nodes, transport.site_nodes].tolist()
        places = zip(nodes, ids, self.cells.names + self.sites.names, strict=True)
        names = {at: name for at, own, name in places if name and own == transport.node_ids[at]}
        transport = replace(transport, node_names=names)
        _JOINED[self.links] = joined_for, transport
        return transport

    @cached_property
    def distance(self) -> Floats:
        """Cells x sites, in `distance_unit`. Infinite where there is no route."""
        if self.distance_table is not None:
            return self.distance_table
        if self.transport is not None:
            return self.transport.distances()
        measure = kilometres if self.geographic else cdist
        return measure(self.cells.lonlat, self.sites.lonlat)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """Cells x cells, with a 1 where two cells share a border or a position. See `adjacency`."""
        return neighbours(self.shapes, self.shape_groups)

    @cached_property
    def masts(self) -> Ints:
        """A number for each cell. The sectors at one position have the same one."""
        return np.unique(self.cells.lonlat @ [1, 1j], return_inverse=True)[1]

    @cached_property
    def shape_groups(self) -> Ints:
        """A number for each cell, counted from 0. Cells with the same shape have the same one."""
        return same_shapes(self.shapes)
