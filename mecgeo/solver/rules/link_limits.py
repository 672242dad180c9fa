"""Quick proofs that no plan fits the links, naming those that block it and what would do."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from mecgeo.model import Floats, Ints, Problem, counted, listing
from mecgeo.model.hardware import ROUNDING
from mecgeo.model.transport.graph import Graph
from mecgeo.model.types import Flags
from mecgeo.model.usable import usable_pairs
from mecgeo.solver.core.routes import RouteTables, route_tables

_UNITS = 2**29
"""All traffic, in the whole numbers that a flow is found in."""
_MOST_PERIODS = 24


def link_conflicts(problem: Problem) -> Iterator[str]:
    """Say why the link limits cannot be kept. Masts are merged, and each cell has a site."""
    if not problem.link_limits or (graph := problem.graph) is None:
        return
    if not len((tables := route_tables(problem)).link_rows):
        return
    pairs = usable_pairs(problem)
    usable = pairs.table[pairs.row]
    rooms = np.where(
        usable.any(axis=0), np.inf if problem.workload is None else problem.max_load, 0
    )

    def at_any_count() -> tuple[object, str]:
        proofs = (
            _unavoidable_links(problem, graph, tables, usable),
            _cells_too_heavy(problem, graph, tables, usable),
            _narrow_cuts(problem, graph, tables.link_traffic, rooms),
        )
        return tables.crossings, next((each for proof in proofs for each in proof), "")

    key = id(tables.crossings), rooms.tobytes()
    if reason := problem.remembered("blocking links", key, at_any_count)[1]:
        yield reason
    yield from _too_few_servers(problem, graph, tables.link_traffic, rooms)


def _needs(problem: Problem, graph: Graph, links: Ints, needed: Floats) -> str:
    """Links with the capacity that each needs, the one that lacks most first."""
    text, order = problem.load_text, np.argsort(graph.capacity[links] - needed, kind="stable")
    return listing(
        (
            f"{graph.name(link)} from {text(graph.capacity[link])} to {problem.enough_text(load)}"
            for link, load in zip(links[order], needed[order], strict=True)
        ),
        most=10,
    )


def _unavoidable_links(
    problem: Problem, graph: Graph, tables: RouteTables, usable: Flags
) -> Iterator[str]:
    """Links that all of a cell's routes cross, as a spur does."""
    pair, link = tables.crossings.nonzero()
    entries = np.ones(len(pair)), (link, pair // problem.candidates)
    forced = sparse.csr_array(entries, (len(tables.link_rows), problem.cells))
    forced.data = (forced.data == usable.sum(axis=1)[forced.indices]).astype(float)
    peak = (forced @ tables.link_traffic.T).max(axis=1)
    if len(over := np.flatnonzero(peak > tables.link_capacity * (1 + ROUNDING))):
        cells = np.unique(forced[over].nonzero()[1])
        yield (
            f"Whichever sites serve them, these cells overload {counted(len(over), 'link')} on "
            f"their way: {problem.cells_text(cells)}. Add a site on their side, or raise the "
            f"capacity of {_needs(problem, graph, tables.link_rows[over], peak[over])}."
        )


def _cells_too_heavy(
    problem: Problem, graph: Graph, tables: RouteTables, usable: Flags
) -> Iterator[str]:
    """A cell's traffic is never split between routes."""
    (pair, link), peak = tables.crossings.nonzero(), tables.link_traffic.max(axis=0)
    narrow = peak[pair // problem.candidates] > tables.link_capacity[link] * (1 + ROUNDING)
    blocks = np.bincount(pair[narrow], minlength=usable.size).reshape(usable.shape)
    blocks = np.where(usable, blocks, len(graph) + 1)
    if len(heavy := np.flatnonzero(blocks.min(axis=1) * usable.any(axis=1))):
        cell = heavy[peak[heavy].argmax()]
        best = cell * problem.candidates + blocks[cell].argmin()
        links = tables.link_rows[link[narrow & (pair == best)]]
        others = f" So it is with {problem.cells_text(heavy[heavy != cell])}." * (len(heavy) > 1)
        yield (
            f"Cell {problem.cell_names[cell]} alone is too much for a link on each of its routes."
            f"{others} To serve it from site {problem.site_names[blocks[cell].argmin()]}, raise "
            f"the capacity of {_needs(problem, graph, links, np.full(len(links), peak[cell]))}."
        )


def _narrow_cuts(problem: Problem, graph: Graph, traffic: Floats, rooms: Floats) -> Iterator[str]:
    """Even if traffic could take any route, what a group's own sites cannot hold must leave it."""
    links, text = graph.routable, problem.load_text
    for period in np.argsort(-traffic.sum(axis=1), kind="stable")[:_MOST_PERIODS]:
        inside = _trapped(graph, traffic[period], rooms)
        cut = links[inside[graph.ends[links]].sum(axis=1) == 1]
        cells = np.flatnonzero(inside[graph.cell_nodes])
        sites = np.flatnonzero(inside[graph.site_nodes] & (rooms > 0))
        load, room, way_out = traffic[period, cells].sum(), rooms[sites].sum(), graph.capacity[cut]
        if len(cut) and load > (room + way_out.sum()) * (1 + ROUNDING):
            held = f", of which {problem.sites_text(sites)} may carry {text(room)}"
            yield (
                f"These cells have a load of {text(load)}{problem.period_text(period)}"
                f"{held * bool(len(sites))}: {problem.cells_text(cells)}. The only links that lead "
                f"away from them carry {text(way_out.sum())} in all: "
                f"{listing(map(graph.name, cut), most=10)}. Raise that to at least "
                f"{problem.enough_text(load - room)}, or add a site among the cells."
            )


def _trapped(graph: Graph, traffic: Floats, rooms: Floats) -> Flags:
    """The nodes on the cells' side of the narrowest cut between them and the sites."""
    source, sink, links = graph.nodes, graph.nodes + 1, graph.routable
    one, other = graph.ends[links].T
    start = np.r_[one, other, np.full(len(traffic), source), graph.site_nodes]
    end = np.r_[other, one, graph.cell_nodes, np.full(len(rooms), sink)]
    amounts = np.r_[graph.capacity[links], graph.capacity[links], traffic, rooms]
    arcs = sparse.csr_array(
        (amounts, (start.astype(np.int32), end.astype(np.int32))), (sink + 1,) * 2
    )
    scaled = np.minimum(arcs.data / (traffic.sum() or 1), 1.5) * _UNITS
    arcs.data = scaled.round().astype(np.int32)
    left = sparse.csr_array(arcs - maximum_flow(arcs, source, sink).flow)
    left.eliminate_zeros()
    reached = breadth_first_order(left, source, return_predecessors=False)
    return np.isin(np.arange(graph.nodes), reached)


def _too_few_servers(
    problem: Problem, graph: Graph, traffic: Floats, rooms: Floats
) -> Iterator[str]:
    """A site takes in no more than its links carry, besides the cells in its own building."""
    period, links, text = traffic.sum(axis=1).argmax(), graph.routable, problem.load_text
    intake = np.bincount(graph.ends[links].ravel(), graph.capacity[links].repeat(2), graph.nodes)
    intake += np.bincount(graph.cell_nodes, traffic[period], graph.nodes)
    most = np.minimum(intake[graph.site_nodes], rooms)
    best, load = np.argsort(-most, kind="stable"), traffic[period].sum()
    taken, chosen = np.cumsum(most[best]), best[: problem.servers]
    narrow = chosen[most[chosen] < rooms[chosen]]
    if len(narrow) and load > taken[len(chosen) - 1] * (1 + ROUNDING):
        enough, room = np.searchsorted(taken * (1 + ROUNDING), load) + 1, taken[len(chosen) - 1]
        more = f"Ask for at least {enough:,} servers" if enough <= len(best) else "Add sites"
        full = links[np.isin(graph.ends[links], graph.site_nodes[narrow]).any(axis=1)]
        yield (
            f"The cells' load is {text(load)}{problem.period_text(period)}, but the links into any "
            f"{counted(problem.servers, 'site')} let them take only {text(room)}. "
            f"{more}, or add at least {problem.enough_text(load - room)} to the "
            f"links into {problem.sites_text(narrow)}: {listing(map(graph.name, full), most=10)}."
        )
