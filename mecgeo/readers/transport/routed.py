"""Putting a file's links into a network, or routing the links that it has in another way."""

from dataclasses import replace

from mecgeo.model import MecgeoError
from mecgeo.network.candidates import has_default_sites
from mecgeo.network.network import Network, Places
from mecgeo.network.reach import described
from mecgeo.network.transport.links import Routing
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.places.plausibility import Located, check_near
from mecgeo.readers.transport.links import read_links
from mecgeo.readers.transport.nodes import Directory, NamedPlaces, read_nodes
from mecgeo.readers.values.table import Table
from mecgeo.roles import NO_COLUMN, mention

_TOO_LATE = (
    "The new tolerance applies to cells and sites. For the links' own ends to meet within it, "
    "give their file again."
)


def with_graph_parts(
    tables: list[tuple[str, Table]], options: ReadOptions
) -> list[tuple[str, Table]]:
    """Add the parts of a graph that no other file or option replaces, and check the roles."""
    given = {role for role, _ in tables}
    if {"links", "distances"} <= given:
        files = dict(tables)
        raise MecgeoError(
            f"The links in {files['links'].name} and the distances in {files['distances'].name} "
            "each say how far a cell is from a site. Give only one of the two."
        )
    taken = given | ({"links"} if "distances" in given else set())
    has_own = {options.workload_column, options.weight_column} - {None, NO_COLUMN}
    taken |= {"demand"} if has_own or given & {"workload", "handovers"} else set()
    for role, table in list(tables):
        if parts := {own: part for own, part in table.companions.items() if own not in taken}:
            tables = [*tables, *parts.items()]
            if role == "cells":
                table.note(
                    f"a graph, which also gives the {' and the '.join(parts)}. For its nodes "
                    f"alone, set {mention('layer')} to nodes."
                )
    if "nodes" in given and "links" not in dict(tables):
        dict(tables)["nodes"].warn("not used until there is a file of links between these nodes.")
    return tables


def with_routes(
    network: Network, tables: dict[str, Table], options: ReadOptions, cells: list[Places]
) -> Network:
    """Read any links, and say how the places join them. `cells` has those left out too."""
    links = network.links
    if "links" in tables:
        table = tables["links"]
        files = [NamedPlaces(each, "cells") for each in cells]
        if not has_default_sites(network):
            files.append(NamedPlaces(network.sites, "candidates"))
        if not network.geographic:
            raise MecgeoError(f"{network.name} lies nowhere on Earth, so it cannot have links.")
        if (own := tables.get("nodes")) is not None:
            nodes = read_nodes(own, options, optional=own is table.companions.get("nodes"))
            files[:0] = [NamedPlaces(nodes, "nodes")] if nodes else []
        routing = options.routing(links.routing if links else Routing())
        links = read_links(table, Directory(files), options, routing)
        by_drawing = links.shapes is not None and not any(links.node_ids)
        if own is not None and by_drawing:
            own.warn(
                f"not used, as the lines of {table.name} join where they are drawn. To join them "
                f"by ids, set {mention('link_from_column')} and {mention('link_to_column')}."
            )
        role = "nodes" if files[0].what == "nodes" and not by_drawing else "links"
        home = Located(tables.get("cells"), "cells", network.cells.lonlat)
        check_near(Located(tables[role], role, links.lonlat), home, options)
        if network.distance_table is not None:
            table.note("routes along these links replace the earlier table of distances.")
    elif links is not None and "distances" in tables:
        tables["distances"].note("these distances replace the routes along the earlier links.")
        return described(replace(network, links=None))
    elif links is not None and (routing := options.routing(links.routing)) != links.routing:
        if routing.tolerance != links.routing.tolerance and _TOO_LATE not in network.warnings:
            network = replace(network, warnings=(*network.warnings, _TOO_LATE))
        links = replace(links, routing=routing)
    if links is None and options.latency:
        raise MecgeoError(
            f"{mention('latency')} needs a file of links (--links). For latencies that you have "
            "already, give a table of them (--distances)."
        )
    return network if links is None or links is network.links else network.with_links(links)
