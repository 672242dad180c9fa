"""A plain list of chosen sites, from a file or as ids."""

from collections.abc import Sequence

from mecgeo.model import MecgeoError, counted
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Network
from mecgeo.readers.errors import examples, quoted
from mecgeo.readers.formats.detect import read_table
from mecgeo.readers.formats.sources import Source
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.id_columns import finder_of
from mecgeo.readers.places.named_sites import with_named_sites
from mecgeo.readers.values import names, pair_tables
from mecgeo.readers.values.ids import normalised, read_ids

_HEADINGS = ("site", "sites", "server", "servers", "name")


def read_site_list(
    source: Source,
    network: Network,
    options: ReadOptions,
    column: str | None = None,
    layer: str | None = None,
) -> tuple[list[str], list[str], list[str]]:
    """Return the sites that a table lists, with its notes and warnings. It needs no header."""
    table = read_table(source, "assignment", options, layer)
    if len(table.columns) == 1 and not table.headerless:
        first, places = table.columns[0], (network.sites, network.cells)
        if any(normalised(first) in finder_of(each).place_ids() for each in places):
            table = table.header_as_row()
        elif not (names.is_id(first) or names.resembling([first], _HEADINGS)):
            table.warn(f"its first line, {quoted(first)}, is no site, and was taken as a heading.")
    free = pair_tables.data_columns(table)
    named = names.resembling(free, _HEADINGS[:3]) or free
    found = [each for each in named if names.is_id(each)] or named
    column = table.require("server_column", column, found, "site")
    listed = read_ids(table.frame[column]).distinct
    where = f" in {quoted(column)}" * (not table.headerless)
    table.note(f"{counted(len(listed), 'chosen site')}{where}.")
    return listed, table.notes, table.warnings


def with_chosen(network: Network, listed: Sequence[str]) -> tuple[Network, list[int]]:
    """Find sites by id or name. Where candidates were drawn from the cells, any cell will do."""
    listed = [str(each).strip() for each in listed]
    if not listed:
        raise MecgeoError("The list of sites is empty. Name at least one candidate site.")
    if is_drawn(network):
        cells = finder_of(network.cells).index_for(listed).find(listed)
        network = with_named_sites(network, network.cells.ids_at(cells[cells >= 0]))
    rows = finder_of(network.sites).index_for(listed).find(listed).tolist()
    if unknown := [name for name, row in zip(listed, rows, strict=True) if row < 0]:
        raise MecgeoError(
            f"The chosen sites {examples(unknown)} are not among the candidate sites "
            f"({examples(network.sites.ids, 3)}). Correct them, or give a candidates file that "
            "holds them."
        )
    return network, rows
