"""Today's assignment of cells to servers, from a table, an export or a column of the cells."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from mecgeo.model import Ints, MecgeoError, counted
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Network
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.id_columns import finder_of, table_of
from mecgeo.readers.places.named_sites import with_named_sites
from mecgeo.readers.places.naming import Named, named_cells
from mecgeo.readers.values import keys, names, pair_tables
from mecgeo.readers.values.ids import Ids, normalised, read_ids
from mecgeo.readers.values.numbers import is_numeric
from mecgeo.readers.values.table import TEXT, Table
from mecgeo.roles import mention
from mecgeo.wording import percent

ASSIGNMENT_OPTIONS = ("cell_column", "server_column", "assignment_layer")
"""The keywords that answer questions about an assignment's file."""
_OWN_ID = "the cells' own id"
_BACKUP = ("backupid", "backupserverid", "backupsiteid", "backup", "backupserver", "backupsite")
_LEAST_WEIGHT = 1e-12
"""So that a group without traffic is still sited among its cells."""


class _Fields(NamedTuple):
    sites: Ints
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


class Assignment(_Fields):
    """A candidate index for each cell, and what was said in reading it. It unpacks into those."""

    backups: Ints | None = None
    """Where the file has a column of backups. A cell without one has its own server here."""


def read_assignment(
    source: Source | None,
    network: Network,
    *,
    cell_column: str | None = None,
    server_column: str | None = None,
    options: ReadOptions | None = None,
    forbidden: Iterable[str] = (),
    assignment_layer: str | None = None,
) -> Assignment:
    """Read which site serves each cell today.

    A column that groups the cells without naming sites, such as a tracking area, will do too.
    Each group then gets a site of its own, chosen so that the spread is least.

    Args:
        source: The path of a table with a cell column and a server column, or of an exported plan.
            Or else the name of a column of the cells, or None to take that from `server_column`.
        network: The cells and candidate sites that it names. Give the same file to `read_files`
            as `assignment`, so that its servers are among candidates drawn from many cells.
        cell_column: The column of cell ids; by default it is detected.
        server_column: The column of site ids or groups; by default it is detected.
        options: Only their `encoding` and `decimal` apply.
        forbidden: The ids of sites that no group may get.
        assignment_layer: The sheet, layer or zipped file, where the file has several.

    Returns:
        `sites`, an index into `network.sites` for each cell, with `notes` and `warnings`. Rows of
        unknown cells are left out, and omitted cells go to the nearest of the file's servers.
        `backups` come from a column such as `backup_id`, and are None without one.

    Raises:
        MecgeoError: The file cannot be read, names a server that is no candidate, gives a cell two
            servers, omits most cells, or mostly names unknown ones.
    """
    table, named, server = _columns_of(
        source, network, cell_column, server_column, options, assignment_layer
    )
    cell, servers = named.key, read_ids(table.frame[server])
    is_named = server_column is not None or cell == _OWN_ID
    sites = _sites(table, server, servers, network, is_named=is_named)
    if (unknown := named.of_row < 0).any():
        text = (
            f"{counted(unknown.sum(), 'row')} ({percent(unknown.mean())}) naming unknown cells, "
            f"such as {examples(keys.values(table, cell)[unknown].astype(TEXT).fillna('').head(5))}"
        )
        if unknown.mean() > 0.5 and np.isin(named.of_cell, named.of_row[~unknown]).mean() <= 0.75:
            choices = [*table.columns, *keys.possible(table.columns)]
            raise table.ask(f"it has {text}. Name the cell column.", "cell_column", choices)
        table.warn(f"left out {text}.")
    if len(torn := named.disagree(servers.codes if sites is None else sites)):
        raise MecgeoError(
            f"{table.name} gives more than one server for "
            f"{examples(keys.values(table, cell).iloc[torn].unique())}. Keep one row for each cell."
        )
    named = named._replace(of_row=np.where(servers.codes < 0, -1, named.of_row))
    if sites is None:
        groups = named.for_cells(servers.codes)
        sites = _best_sites(table, server, network, groups, servers.codes, forbidden)
    if (strange := (sites < 0) & (servers.codes >= 0) & ~unknown).any():
        missing = [servers.distinct[code] for code in np.unique(servers.codes[strange])]
        raise MecgeoError(
            f"{table.name}: the servers {examples(missing)} are not among the candidate sites "
            f"({examples(network.sites.ids, 3)}). Give a candidates file that holds them, or name "
            "the server column: if its values are only groups, each then gets its best site."
        )
    given = ~unknown & (sites >= 0)
    assignment = _complete(table, network, named.for_cells(sites))
    count = len(np.unique(assignment))
    listed = len({normalised(servers.distinct[code]) for code in np.unique(servers.codes[given])})
    if listed > count:
        table.warn(f"servers at one position are one site, which leaves {count:,} of {listed:,}.")
    of_cells = f", for the cells in {quoted(cell)}" * (cell != _OWN_ID)
    table.note(f"{counted(count, 'server')} in {quoted(server)}{of_cells}.")
    backups = (
        None if names.simple(server) in _BACKUP else _backups(table, named, network, assignment)
    )
    found = Assignment(assignment, tuple(table.notes), tuple(table.warnings))
    found.backups = backups
    return found


def _backups(table: Table, named: Named, network: Network, assignment: Ints) -> Ints | None:
    column = next(iter(names.named(table.columns, _BACKUP)), None)
    if column is None or not len((ids := read_ids(table.frame[column])).distinct):
        return None
    index = finder_of(network.sites).index_for(ids.distinct)
    sites = ids.look_up(index)
    if (strange := (sites < 0) & (ids.codes >= 0) & (named.of_row >= 0)).any():
        if not (sites >= 0).any():  # It may be about batteries.
            table.warn(f"{quoted(column)} names no candidate site, so it gives no backups.")
            return None
        raise MecgeoError(
            f"{table.bad_value(column, strange)}, which is not among the candidate sites "
            f"({examples(network.sites.ids, 3)}). Correct it, or leave it empty."
        )
    if len(torn := named.disagree(sites)):
        raise MecgeoError(
            f"{table.name} gives more than one backup for "
            f"{examples(keys.values(table, named.key).iloc[torn].unique())}. Keep one for each."
        )
    backups = named.for_cells(sites)
    table.note(f"{quoted(column)} gives {counted((backups >= 0).sum(), 'cell')} a backup.")
    return np.where(backups < 0, assignment, backups)


def column_of_cells(source: Source | None, network: Network) -> bool:
    """Whether an assignment is to come from a column of the cells, and not from a file."""
    if not isinstance(source, str):
        return source is None
    columns = table_of(network.cells, network.name).columns
    return bool(names.named(columns, (names.simple(source),))) and not Path(source).exists()


def grouping_columns(network: Network) -> list[str]:
    """Return the columns of the cells that could be today's assignment, the likeliest first."""
    table = table_of(network.cells, network.name)
    most = min(len(network.sites), len(table) // 3)
    found = [
        name
        for name, column in table.frame.items()
        if 1 < column.nunique() <= most
        and column.notna().mean() > 0.5
        and (_is_grouping(name) or not is_numeric(column))
        and name not in network.cells.name_columns
    ]
    return sorted(found, key=lambda each: not _is_grouping(each))


def with_servers_of(
    source: Source | None,
    network: Network,
    *,
    cell_column: str | None = None,
    server_column: str | None = None,
    options: ReadOptions | None = None,
    assignment_layer: str | None = None,
) -> Network:
    """Where the candidates were drawn from the cells, add those that are servers today."""
    if not is_drawn(network):
        return network
    table, _, server = _columns_of(
        source, network, cell_column, server_column, options, assignment_layer
    )
    if _is_area(table, server):
        return network
    named = read_ids(table.frame[server]).distinct
    rows = finder_of(network.cells).index_for(named).find(named)
    return with_named_sites(network, network.cells.ids_at(rows[rows >= 0]))


def _columns_of(
    source: Source | None,
    network: Network,
    cell: str | None,
    server: str | None,
    options: ReadOptions | None,
    layer: str | None,
) -> tuple[Table, Named, str]:
    """Return the table, with the cells that its rows name and its column of servers or groups."""
    if column_of_cells(source, network):
        own = table_of(network.cells, network.name)
        wanted = server if source is None else str(source)
        found = [each for each in grouping_columns(network) if _is_grouping(each)]
        server = own.require("server_column", wanted, found, "server")
        own.frame = own.frame[[server]].assign(**{_OWN_ID: network.cells.ids})
        rows = np.arange(len(own))
        return own, Named(_OWN_ID, rows, rows), server
    table = read_table(source, "assignment", options or ReadOptions(), layer)
    ids = frozenset(map(normalised, chain(network.cells.ids, network.sites.index_of)))
    table = pair_tables.with_header_checked(table, lambda: ids)
    free = pair_tables.data_columns(table)
    servers = names.named(free, ("serverid", "server")) or names.resembling(free, ("server",))
    taken = [*servers, table.given("server_column", server), *set(table.columns) - set(free)]
    taken += names.named(free, _BACKUP)
    named = named_cells(table, network.cells, "cell_column", cell, taken)
    others = [each for each in free if each not in keys.columns_of(table, named.key)]
    servers = servers or _server_columns(table, network, named, others)
    servers = [each for each in servers if names.is_id(each)] or servers
    return table, named, table.require("server_column", server, servers, "server")


def _server_columns(table: Table, network: Network, named: Named, columns: list[str]) -> list[str]:
    """A column with a value for each mast, such as its own id, is no server while others may be."""
    masts = len(np.unique(network.masts[np.isin(named.of_cell, named.of_row[named.of_row >= 0])]))
    rows, sites = table.frame[named.of_row >= 0], finder_of(network.sites)

    def holds_sites(column: str) -> bool:
        used = read_ids(rows[column]).distinct
        return not is_numeric(rows[column]) and sites.index_for(used).share(used) >= 0.5

    fewer = [each for each in columns if 0 < rows[each].nunique() < masts]
    for among in (fewer, columns):
        found = names.resembling(among, names.SERVER) or list(filter(holds_sites, among[:20]))
        if found := found or (among if len(columns) == 1 else list(filter(_is_grouping, among))):
            return found
    return []


def _is_grouping(column: str) -> bool:
    return bool(names.resembling([column], (*names.USUAL["group"], "server", "serverid")))


def _is_area(table: Table, column: str) -> bool:
    """An area's number may well be some site's id too."""
    is_named = names.resembling([column], names.USUAL["group"])
    return (
        bool(is_named) and "server" not in names.parts(column) and is_numeric(table.frame[column])
    )


def _sites(
    table: Table, column: str, servers: Ids, network: Network, *, is_named: bool
) -> Ints | None:
    """Return each row's site, or -1; None where the values are groups and no sites."""
    if _is_area(table, column):
        return None
    index = finder_of(network.sites).index_for(servers.distinct, table)
    may_group = is_named or names.resembling([column], names.USUAL["group"])
    if may_group and index.share(servers.distinct) < 0.5:
        return None
    return servers.look_up(index)


def _best_sites(
    table: Table,
    column: str,
    network: Network,
    of_cell: Ints,
    codes: Ints,
    forbidden: Iterable[str],
) -> Ints:
    """Give each group a site of its own, with the least spread in all, and return each row's."""
    cells, sites = np.flatnonzero(of_cell >= 0), network.sites
    if not len(cells):
        return np.full(len(codes), -1)
    groups, group = np.unique(of_cell[cells], return_inverse=True)
    allowed = np.setdiff1d(np.arange(len(sites)), sites.rows_of(forbidden, "candidate site"))
    if len(groups) > len(allowed):
        raise table.ask(
            f"{quoted(column)} has {len(groups):,} groups, but there are only {len(allowed):,} "
            "sites for them. Name a coarser column, or give more candidates.",
            "server_column",
            table.columns,
        )
    traffic = network.demand.by_cell
    weights = traffic[cells] / traffic.sum() + _LEAST_WEIGHT
    members = sparse.csr_array((weights, (group, cells)), shape=(len(groups), len(traffic)))
    try:
        chosen = linear_sum_assignment((members @ network.distance)[:, allowed])[1]
    except ValueError:
        remedy = "more distances" if network.links is None else f"turn on {mention('bridge_gaps')}"
        raise MecgeoError(
            f"{table.name}: not every group in {quoted(column)} can have a site of its own with a "
            f"route to all its cells. Give the servers' sites instead, or {remedy}."
        ) from None
    site_of = np.full(codes.max() + 2, -1)
    site_of[groups] = allowed[chosen]
    table.warn(
        f"{quoted(column)} names {counted(len(groups), 'group')} and no sites, so each was put at "
        "its best candidate site. Today's real distances may be longer."
    )
    return site_of[codes]


def _complete(table: Table, network: Network, assignment: Ints) -> Ints:
    ids = np.array(network.cells.ids, dtype=object)
    omitted = assignment < 0
    if omitted.mean() > 0.5:
        raise MecgeoError(
            f"{table.name} gives a server for only {(~omitted).sum():,} of the {len(ids):,} cells. "
            "Check that it belongs to this network."
        )
    if omitted.any():
        used = np.unique(assignment[~omitted])
        assignment[omitted] = used[network.distance[np.ix_(omitted, used)].argmin(axis=1)]
        table.warn(
            f"it gives no server for {counted(omitted.sum(), 'cell')} ({examples(ids[omitted])}). "
            "Each went to the nearest of its servers."
        )
    return assignment
