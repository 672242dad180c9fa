"""Today's assignment of cells to servers, from a table, an export or a column of the cells."""

from collections.abc import Iterable
from itertools import chain, product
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
from mecgeo.readers.values import keys, names, pair_tables
from mecgeo.readers.values.ids import IdIndex, Ids, normalised, read_ids
from mecgeo.readers.values.numbers import is_numeric
from mecgeo.readers.values.table import TEXT, Table
from mecgeo.roles import mention
from mecgeo.wording import percent

ASSIGNMENT_OPTIONS = ("cell_column", "server_column", "assignment_layer")
"""The keywords that answer questions about an assignment's file."""
_OWN_ID = "the cells' own id"
_LEAST_WEIGHT = 1e-12
"""So that a group without traffic is still sited among its cells."""


class Assignment(NamedTuple):
    """A candidate index for each cell, and what was said in reading it."""

    sites: Ints
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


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

    Raises:
        MecgeoError: The file cannot be read, names a server that is no candidate, gives a cell two
            servers, omits most cells, or mostly names unknown ones.
    """
    table, cell, server = _columns_of(
        source, network, cell_column, server_column, options, assignment_layer
    )
    cells, servers = read_ids(keys.values(table, cell)), read_ids(table.frame[server])
    rows = cells.look_up(finder_of(network.cells).index_for(cells.distinct, table))
    is_named = server_column is not None or cell == _OWN_ID
    sites = _sites(table, server, servers, network, is_named=is_named)
    if (unknown := rows < 0).any():
        text = (
            f"{counted(unknown.sum(), 'row')} ({percent(unknown.mean())}) naming unknown cells, "
            f"such as {examples(keys.values(table, cell)[unknown].astype(TEXT).fillna('').head(5))}"
        )
        if unknown.mean() > 0.5 and len(np.unique(rows[~unknown])) <= 0.75 * len(network.cells):
            raise table.ask(f"it has {text}. Name the cell column.", "cell_column", table.columns)
        table.warn(f"left out {text}.")
    if sites is None:
        sites = _best_sites(table, server, network, rows, servers.codes, forbidden)
    if (strange := (sites < 0) & (servers.codes >= 0) & ~unknown).any():
        missing = [servers.distinct[code] for code in np.unique(servers.codes[strange])]
        raise MecgeoError(
            f"{table.name}: the servers {examples(missing)} are not among the candidate sites "
            f"({examples(network.sites.ids, 3)}). Give a candidates file that holds them, or name "
            "the server column: if its values are only groups, each then gets its best site."
        )
    given = ~unknown & (sites >= 0)
    assignment = _complete(table, network, rows[given], sites[given])
    count = len(np.unique(assignment))
    if (
        named := len({normalised(servers.distinct[c]) for c in np.unique(servers.codes[given])})
    ) > count:
        table.warn(f"servers at one position are one site, which leaves {count:,} of {named:,}.")
    of_cells = f", for the cells in {quoted(cell)}" * (cell != _OWN_ID)
    table.note(f"{counted(count, 'server')} in {quoted(server)}{of_cells}.")
    return Assignment(assignment, tuple(table.notes), tuple(table.warnings))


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
) -> tuple[Table, str, str]:
    """Return the table, with its column of cells and its column of servers or groups."""
    if column_of_cells(source, network):
        own = table_of(network.cells, network.name)
        wanted = server if source is None else str(source)
        found = [each for each in grouping_columns(network) if _is_grouping(each)]
        server = own.require("server_column", wanted, found, "server")
        own.frame = own.frame[[server]].assign(**{_OWN_ID: network.cells.ids})
        return own, _OWN_ID, server
    table = read_table(source, "assignment", options or ReadOptions(), layer)
    ids = frozenset(map(normalised, chain(network.cells.ids, network.sites.index_of)))
    table = pair_tables.with_header_checked(table, lambda: ids)
    free = pair_tables.data_columns(table)
    servers = names.named(free, ("serverid", "server")) or names.resembling(free, ("server",))
    cell = keys.given(table, "cell_column", cell) or table.require(
        "cell_column", cell, _cell_columns(table, network, [*servers, server]), "cell"
    )
    others = [each for each in free if each not in keys.columns_of(table, cell)]
    servers = servers or names.resembling(others, names.SERVER)
    servers = [each for each in servers if names.is_id(each)] or servers
    servers = servers or (others if len(others) == 1 else list(filter(_is_grouping, others)))
    return table, cell, table.require("server_column", server, servers, "server")


def _cell_columns(table: Table, network: Network, taken: list[str | None]) -> list[str]:
    """Return the likeliest column that covers the cells, by their ids if any does."""
    others = [each for each in pair_tables.data_columns(table) if each not in taken]
    likely = dict.fromkeys([*names.named(others, names.ID), *others[:50], *keys.possible(others)])
    finder, enough = finder_of(network.cells), 0.9 * min(len(table), len(network.cells))
    own, covered = IdIndex(network.cells.ids), {}
    for by_id, key in product((True, False), likely):
        used = read_ids(keys.values(table, key)).distinct
        if not by_id and len(used) < enough / 2:
            continue
        found = (own if by_id else finder.index_for(used)).find(used)
        covered[key] = int((found >= 0).sum())
        if covered[key] >= enough:
            return [key]
    return sorted(covered, key=lambda each: -covered[each])[:1]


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
    table: Table, column: str, network: Network, rows: Ints, codes: Ints, forbidden: Iterable[str]
) -> Ints:
    """Give each group a site of its own, with the least spread in all; -1 for no group."""
    given = (rows >= 0) & (codes >= 0)
    if not given.any():
        return np.full(len(rows), -1)
    (cells, kinds), sites = np.unique([rows[given], codes[given]], axis=1), network.sites
    groups, group = np.unique(kinds, return_inverse=True)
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


def _complete(table: Table, network: Network, rows: Ints, sites: Ints) -> Ints:
    ids = np.array(network.cells.ids, dtype=object)
    assignment = np.full(len(ids), -1, dtype=np.int64)
    assignment[rows] = sites
    if (clash := assignment[rows] != sites).any():
        raise MecgeoError(
            f"{table.name} gives more than one server for {examples(ids[np.unique(rows[clash])])}. "
            "Keep one row for each cell."
        )
    omitted = assignment < 0
    if omitted.mean() > 0.5:
        raise MecgeoError(
            f"{table.name} gives a server for only {(~omitted).sum():,} of the {len(ids):,} cells. "
            "Check that it belongs to this network."
        )
    if omitted.any():
        used = np.unique(sites)
        assignment[omitted] = used[network.distance[np.ix_(omitted, used)].argmin(axis=1)]
        table.warn(
            f"it gives no server for {counted(omitted.sum(), 'cell')} ({examples(ids[omitted])}). "
            "Each went to the nearest of its servers."
        )
    return assignment
