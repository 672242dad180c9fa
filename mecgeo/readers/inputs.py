"""From a planner's files to a Network: the order in which they inform one another."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.model import MecgeoError, Progress, counted, listing
from mecgeo.network.candidates import (
    default_candidates,
    has_default_sites,
    with_a_site_on_each_piece,
    with_own_sites,
)
from mecgeo.network.demand.gravity import Gravity, gravity_demand
from mecgeo.network.geometry.cells import build_shapes
from mecgeo.network.network import Network, Places
from mecgeo.network.problem import check_installed
from mecgeo.network.reach import described
from mecgeo.readers import limits
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.examples import built_in_network, is_built_in, milan_block
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source, stem
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.boundary import read_boundary
from mecgeo.readers.places.distances import (
    DistanceRecords,
    read_distances,
)
from mecgeo.readers.places.id_columns import IdColumns, finder_of, series_key, table_of
from mecgeo.readers.places.own_columns import Rows, with_own_columns
from mecgeo.readers.places.own_sites import with_candidates, with_distances
from mecgeo.readers.places.place_file import PlaceFile
from mecgeo.readers.places.plausibility import Located, check_near
from mecgeo.readers.places.site_rules import SiteRules, read_rules
from mecgeo.readers.reading import Reading, preview_of
from mecgeo.readers.traffic.amounts import traffic_columns
from mecgeo.readers.traffic.files import TrafficFiles, busy_cells
from mecgeo.readers.traffic.records import in_blocks
from mecgeo.readers.traffic.weights import Weights, read_weights, warn_of_unused_traffic
from mecgeo.readers.traffic.workloads import own_workloads
from mecgeo.readers.transport.routed import with_graph_parts, with_routes
from mecgeo.readers.values import keys
from mecgeo.readers.values.finder import Finder
from mecgeo.readers.values.pair_tables import PlaceIds
from mecgeo.readers.values.table import Table
from mecgeo.roles import OPTIONAL_ROLES, ROLES, mention


def read_inputs(
    cells: Source | Network,
    *,
    options: ReadOptions | None = None,
    progress: Progress | None = None,
    prefer_workload: bool = False,
    known: Places | None = None,
    **files: Source | Iterable[Source] | None,
) -> Reading:
    """Read the cells, and `files` by their keys in `ROLES`.

    Where `cells` is "example:NAME", "milan-grid:BLOCK" or a Network, any other file replaces its
    part of that network. The network's `notes` and `warnings` say how the files were read.
    With `prefer_workload`, a traffic column of a cells file is its workload without being named.
    Cells that are `known` from an earlier reading keep their ids, whatever the other files use.
    """
    if unknown := files.keys() - OPTIONAL_ROLES.keys():
        raise TypeError(f"No file has the role {listing(sorted(unknown))}.")
    options, progress = options or ReadOptions(), progress or (lambda *_: None)
    is_file = not (isinstance(cells, Network) or is_built_in(cells))
    by_role = {**files, "cells": cells if is_file else None}
    given = [(role, source) for role in ROLES for source in _sources(role, by_role.get(role))]
    tables = []
    for done, (role, source) in enumerate(given):
        progress(f"Reading the {role}", 0.4 * done / len(given))
        tables.append((role, read_table(source, role, options)))
    tables = with_graph_parts(tables, options)
    builder = _NetworkBuilder(tables, options, progress)
    network = builder.from_file(prefer_workload, known) if is_file else builder.from_network(cells)
    network = builder.with_links(builder.with_sites(network))
    network = builder.with_own_columns(network)
    notes = [*(note for _, table in tables for note in table.notes), *network.notes]
    warnings = [*(warning for _, table in tables for warning in table.warnings), *network.warnings]
    if options.periods and not network.demand.periods:
        warnings.append("There are no periods: they need traffic with times, or several files.")
    if is_file or builder.traffic:
        notes.append(network.demand.description)
    if tables or builder.traffic or warnings != list(network.warnings):
        network = replace(network, notes=_once(notes), warnings=_once(warnings))
    if network is not cells and network.links is not None:
        network = described(network)
    progress("Read", 1.0)
    previews = tuple(preview_of(*each) for each in tables)
    return Reading(network, previews, builder.rules, builder.workload_columns)


def _sources(role: str, given: Any) -> list[Source]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | pd.DataFrame)
    sources = given if is_list and ROLES[role].several else [given]
    return [source for source in sources if source is not None]


def _remodelled(network: Network, gravity: Gravity) -> Network:
    """Give steady, modelled demand other parameters, keeping how much each cell starts."""
    demand = network.demand
    is_steady = demand.modelled and not demand.periods and demand.workload is None
    if gravity == Gravity() or not is_steady or not network.geographic:
        return network
    weights = (demand.matrix.sum(axis=1) + demand.matrix.diagonal()) / 2
    demand = gravity_demand(network.cells.lonlat, weights, gravity, unit=demand.unit)
    return replace(network, demand=demand)


def _still_holds(warning: str) -> bool:
    """Whether a saved warning is about more than the traffic that is now replaced."""
    return not any(each in warning for each in map(mention, ("workload_column", "exclude_idle")))


def _once(texts: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(texts))


class _NetworkBuilder:
    """The parsed files by role, and what has been read from them so far."""

    def __init__(
        self, tables: list[tuple[str, Table]], options: ReadOptions, progress: Progress
    ) -> None:
        self._given = tables
        self._tables, self._options, self._progress = dict(tables), options, progress
        self._candidates: PlaceFile | None = None
        self._distances: DistanceRecords | None = None
        self._finder: Finder | None = None
        self._all_cells: list[Places] = []
        """Also those that are left out on request, as links may lead through them."""
        self._rows: dict[str, Rows] = {}
        self.traffic = TrafficFiles()
        self.workload_columns: tuple[str, ...] = ()
        self.rules = SiteRules()

    def from_file(self, prefer_workload: bool, known: Places | None) -> Network:
        """Read the cells with the help of the other files' ids, then their traffic and shapes."""
        table, options = self._tables["cells"], self._options
        own = self._workload_column(table, prefer_workload)
        if own and (key := series_key(table, options.id_column)):
            table, own = self._with_series(table, key, own), None
            options = self._options
        file = PlaceFile(table, "cells", options)
        any_column = IdColumns(replace(table, chosen={}), "cells", None)
        # Demand and distances must use a named id column. An operator's exports seldom agree.
        lookup = (
            any_column if options.id_column and "demand" not in self._tables else file.id_columns
        )
        self._read_others(cache(lambda: file.id_columns.place_ids | lookup.place_ids), len(table))
        weights = Weights()
        if own:
            self.traffic.workloads.append(own_workloads(table, own))
            amounts = np.nan_to_num(self.traffic.workloads[0].amounts)
            weights = Weights(amounts if amounts.any() else None)  # for what is left out
        elif not self.traffic:
            weights = read_weights(table, options.weight_column)
        if not self.traffic and options.workload_column is None:
            warn_of_unused_traffic(table, weights, list(self.workload_columns))
        used = [*self.traffic.ids, self._distances.cells.distinct if self._distances else []]
        boundary = self._tables.get("boundary")
        areas = None if boundary is None else read_boundary(boundary, file, options)
        parsed = file.read(file.id_columns.leading(used), weights.share, areas)
        finder = Finder(
            parsed.places.index_of, lookup.alternatives, parsed.place_of_row, parsed.excluded
        )
        if known is not None and options.id_column is None:
            parsed = file.with_known_ids(parsed, known)
        cells = parsed.places
        self._rows["cells"] = Rows(parsed.table, cells, parsed.place_of_row)
        self._all_cells = [cells, *([parsed.outside] if parsed.outside else [])]
        table.note(f"{counted(len(cells), 'cell')} from {table.format}.")
        self._progress("Working out the demand", 0.55)
        if self.traffic:
            traffic = self.traffic.mapped(lambda each: each.in_order_of(parsed.place_of_row))
            demand = traffic.build(cells, finder, options)
        else:
            demand = weights.model(cells, parsed.place_of_row, options.gravity())
        if not self._candidates:
            self.rules = read_rules(parsed, options, demand, detect=False)
        rows, demand, notes, warnings = busy_cells(demand, cells, options.exclude_idle)
        if len(rows) < len(cells):
            cells = cells.take(rows)
            if lost := [each for each in self.rules.fixed if each not in cells.index_of]:
                table.warn(
                    f"the fixed sites {examples(lost)} are idle cells, and are left out too."
                )
        self._finder = finder.of_rows(rows, cells.index_of)
        if self._candidates:
            limits.check_distances(len(cells), len(self._tables["candidates"]))
        self._progress("Drawing the cells", 0.75)
        shapes = build_shapes(parsed.geometry[rows], boundary=parsed.clip, names=cells.ids)
        sites = cells
        if not (self._candidates or self._distances):
            fixed = cells.rows_of(each for each in self.rules.fixed if each in cells.index_of)
            sites, note = default_candidates(cells, demand, keep=fixed)
            limits.check_distances(len(cells), len(sites))
            notes.append(note)
        said: Any = {"notes": tuple(notes), "warnings": (*warnings, *shapes.warnings)}
        return Network(stem(table.name), cells, shapes.shapes, sites, demand, **said)

    def from_network(self, cells: Any) -> Network:
        """Take an example, a grid or a Network, with any files of traffic in place of its own."""
        options, network = self._options, cells
        if not isinstance(cells, Network):
            self._progress("Loading the example", 0.4)
            replaced = bool({"demand", "workload"} & self._tables.keys())
            network = built_in_network(cells, options, with_demand=replaced)
        self._all_cells = [network.cells]
        table, finder = table_of(network.cells, network.name), finder_of(network.cells)
        own = self._workload_column(table, prefer=False)
        self._read_others(cache(finder.place_ids), len(table))
        if own:
            self.traffic.workloads.append(own_workloads(table, own))
        if "boundary" in self._tables:
            self._tables["boundary"].warn("not used, as these cells have their shapes already.")
        if not self.traffic and not options.exclude_idle:
            return _remodelled(network, options.gravity())
        self._progress("Working out the demand", 0.55)
        demand = network.demand
        if self.traffic:
            traffic = self.traffic.mapped(lambda each: in_blocks(each, milan_block(cells)))
            demand = traffic.build(network.cells, finder, options, demand)
        rows, demand, notes, warnings = busy_cells(demand, network.cells, options.exclude_idle)
        if not self.traffic and len(rows) == len(network.cells):
            return network
        outdated = network.demand.description if self.traffic else None
        network = replace(
            network,
            demand=demand,
            notes=(*(note for note in network.notes if note != outdated), *notes),
            warnings=(*filter(_still_holds, network.warnings), *table.warnings, *warnings),
        )
        if len(rows) == len(network.cells):
            return network
        network = network.of_cells(rows, demand)
        if not has_default_sites(network):
            return network
        sites, note = default_candidates(network.cells, demand)
        network = with_own_sites(network, sites)
        return replace(network, notes=(*network.notes, note))

    def _with_series(self, table: Table, key: str, column: str) -> Table:
        """Read cells that have a row for each time as a workload file too. Return their rows."""
        self._given = [*self._given, ("workload", table)]
        named = {"id_column": key, "workload_id_column": key, "workload_column": column}
        self._options = replace(self._options, **named)
        ids = keys.values(table, key)
        table.note(f"it has a row for each time and each cell in {quoted(key)}.")
        return table.take((~ids.duplicated() & ids.notna()).to_numpy())

    def _workload_column(self, table: Table, prefer: bool) -> str | None:
        """Return the column of the cells that holds their workloads, if one is to."""
        self.workload_columns = found = tuple(traffic_columns(table))
        wanted = self._options.workload_column
        if {"demand", "workload"} & self._tables.keys():
            return None
        if wanted is None and prefer and found and self._options.weight_column is None:
            if found[1:]:
                table.warn(f"{quoted(found[0])} is the workload, and not {examples(found[1:])}.")
            wanted = found[0]
        return table.given("workload_column", wanted)

    def with_sites(self, network: Network) -> Network:
        """Put in the user's own candidates and distances."""
        distances, sites = self._distances, None
        if self._candidates:
            if network.distance_table is not None and distances is None:
                raise MecgeoError("These cells have their own distances. Give those for new sites.")
            parsed = self._candidates.read(distances.sites.distinct if distances else [])
            self.rules = read_rules(parsed, self._options, network.demand, detect=True)
            sites, file = parsed.places, parsed.table
            self._rows["candidates"] = Rows(file, sites, parsed.place_of_row)
            file.note(f"{counted(len(sites), 'candidate site')} from {file.format}.")
            home = Located(self._tables.get("cells"), "cells", network.cells.lonlat)
            check_near(Located(file, "candidates", sites.lonlat), home, self._options)
            network = network if distances else with_candidates(network, sites, file)
        if distances:
            finder = self._finder or finder_of(network.cells)
            network = with_distances(network, distances, sites, finder)
        if self.rules.capacities:
            table = self._tables["candidates" if self._candidates else "cells"]
            self.rules.warn_of_shared(table, network.sites)
        return network

    def with_links(self, network: Network) -> Network:
        """Make distances follow any links."""
        if "links" in self._tables:
            self._progress("Joining up the links", 0.85)
        network = with_routes(network, self._tables, self._options, self._all_cells)
        return with_a_site_on_each_piece(network, limits.MAX_DISTANCES // len(network.cells))

    def with_own_columns(self, network: Network) -> Network:
        """Read the cells' own limits and the installed hardware, now that the units are known."""
        name, given = network.name, self._rows
        cells = given.get("cells") or Rows.of(network.cells, f"The cells of {name}")
        is_cells = "cells" in given or has_default_sites(network)
        sites = given.get("candidates")
        if sites and network.installed_column:  # which was for other candidates
            network = replace(network, installed_column=None)
        sites = sites or (cells if is_cells else Rows.of(network.sites, f"The sites of {name}"))
        network = with_own_columns(network, cells, sites, self._options)
        check_installed(network, self.rules.most_at(network))
        kept = [each.table for each in (cells, sites) if each.table.format == "places"]
        notes = [note for table in kept for note in table.notes]
        warnings = [warning for table in kept for warning in table.warnings]
        if not notes and not warnings:
            return network
        notes, warnings = [*network.notes, *notes], [*network.warnings, *warnings]
        return replace(network, notes=_once(notes), warnings=_once(warnings))

    def _read_others(self, place_ids: PlaceIds, cells: int) -> None:
        self._progress("Finding the columns", 0.45)
        options = self._options
        self.traffic = TrafficFiles.read(self._given, options, place_ids, cells)
        if "candidates" in self._tables:
            self._candidates = PlaceFile(self._tables["candidates"], "candidates", options)
        if "distances" in self._tables:
            sites = self._candidates.id_columns.place_ids if self._candidates else frozenset()
            either = cache(lambda: place_ids() | sites)
            self._distances = read_distances(self._tables["distances"], options, either)
