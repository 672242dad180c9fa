"""Which cells can reach which sites along the links, and what the planner must know of that."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mecgeo.model import ImpossibleRulesError, Ints, NoPlanFoundError, counted, listing
from mecgeo.network.network import Network
from mecgeo.network.transport.links import FIBRE_MS_PER_KM
from mecgeo.network.transport.near_misses import near_misses
from mecgeo.network.transport.routing import BRIDGE, GIVEN, SPUR, Transport
from mecgeo.network.units import unit_factor
from mecgeo.roles import mention
from mecgeo.wording import number, percent

_MARK = "Routes: "
"""Begins every note and warning that `described` replaces."""
_BRIDGE = f"turn on {mention('bridge_gaps')}"
_LONG_SPUR_KM, _LONG_SPUR_LINKS = 5, 10


def regions(transport: Transport) -> Ints:
    """Return a number for each node, alike where there is a route between them."""
    return transport.pieces * (not transport.routing.bridge_gaps)


def servers_needed(network: Network) -> int:
    """Count the pieces that have cells and no route to each other."""
    transport = network.transport
    return 1 if transport is None else len(np.unique(regions(transport)[transport.cell_nodes]))


def unreached(network: Network) -> Ints:
    """Return the cells with no route to any candidate."""
    if (transport := network.transport) is None:
        return np.empty(0, dtype=np.int64)
    region = regions(transport)
    return np.flatnonzero(~np.isin(region[transport.cell_nodes], region[transport.site_nodes]))


def check_reach(network: Network, servers: int | str) -> None:
    """Refuse, before any distance is worked out, to plan for cells that gaps cut off."""
    if len(lost := unreached(network)):
        raise ImpossibleRulesError(_no_candidate(network, lost))
    if isinstance(servers, int) and servers < (needed := servers_needed(network)):
        raise ImpossibleRulesError(
            f"The cells lie on {needed:,} pieces of the links with no route between them, so they "
            f"need at least {needed:,} servers, not {servers:,}. To plan as if the gaps were "
            f"closed, {_BRIDGE}. Or add the missing links, or ask for more servers."
        )


def gap_advice(network: Network) -> str:
    """A sentence to follow the reason why there is no plan, if gaps part any cell from a site."""
    if (transport := network.transport) is None:
        return ""
    if not np.ptp(regions(transport)[np.r_[transport.cell_nodes, transport.site_nodes]]):
        return ""
    return f" No route crosses the gaps in the links. To plan as if they were closed, {_BRIDGE}."


@contextmanager
def naming_gaps(network: Network) -> Iterator[None]:
    """Add that advice to the solver's errors, as it knows distances but not the links."""
    try:
        yield
    except (ImpossibleRulesError, NoPlanFoundError) as error:
        if _BRIDGE not in str(error):
            error.args = (f"{error}{gap_advice(network)}",)
        raise


def described(network: Network) -> Network:
    """Return the network with notes and warnings on its routes, in place of any earlier ones."""
    notes, warnings = (
        [each for each in said if not each.startswith(_MARK)]
        for said in (network.notes, network.warnings)
    )
    if (transport := network.transport) is not None:
        notes += [_MARK + each for each in _notes(network, transport)]
        warnings += [_MARK + each for each in _warnings(network, transport)]
    if (set(notes), set(warnings)) == (set(network.notes), set(network.warnings)):
        return network
    return replace(network, notes=tuple(notes), warnings=tuple(warnings))


def _notes(network: Network, transport: Transport) -> Iterator[str]:
    routing = transport.routing
    if routing.latency:
        yield (
            f"distances are one-way latencies in ms: a link's own, or else {FIBRE_MS_PER_KM} ms "
            f"for each km and {routing.hop_delay:g} ms for each link."
        )
    else:
        yield "distances are the shortest routes along the links, in km."
    if (spurs := transport.kinds == SPUR).any():
        yield (
            f"places over {routing.tolerance:g} m from the links reach them by "
            f"{counted(spurs.sum(), 'spur')} of {routing.detour:g} times the straight line, "
            f"{_lengths(transport, SPUR)}."
        )


def _warnings(network: Network, transport: Transport) -> Iterator[str]:
    if transport.piece_count > 1:
        yield _about_pieces(network, transport) + _about_near_misses(network)
    if len(lost := unreached(network)):
        yield _no_candidate(network, lost)
    usual = np.median(transport.km[transport.kinds == GIVEN])
    long = (transport.kinds == SPUR) & (transport.km > max(_LONG_SPUR_KM, _LONG_SPUR_LINKS * usual))
    if long.any():
        rows = np.flatnonzero(long)[np.argsort(-transport.km[long], kind="stable")]
        places = (transport.node_ids[node] for node in transport.ends[rows, 0])
        yield (
            f"{counted(len(rows), 'spur')} over {number(transport.km[long].min() // 1)} km, to "
            f"{listing(places)}. Check that the links cover those places."
        )
    assert network.links is not None
    own, traffic = network.links.capacity_unit, network.demand.unit
    if own and (not traffic or unit_factor(own, traffic) is None):
        yield (
            f"the links' capacities are in {own} and the traffic is in "
            f"{traffic or 'no stated unit'}, so their numbers are compared as they stand."
        )


def _about_pieces(network: Network, transport: Transport) -> str:
    cells = np.bincount(transport.pieces[transport.cell_nodes])
    pieces = f"the links form {transport.piece_count:,} separate pieces"
    remedy = "add the missing links"
    if network.links is not None and not all(network.links.node_ids):  # Else ends meet by id.
        pieces = f"where ends meet within {transport.routing.tolerance:g} m, {pieces}"
        remedy = f"raise {mention('link_tolerance')}"
    if transport.routing.bridge_gaps:
        return (
            f"{pieces}, joined as asked by {counted(transport.piece_count - 1, 'bridge')} that "
            f"the file does not have: {_lengths(transport, BRIDGE)}."
        )
    if len(cells) > 1:
        others = np.flatnonzero(transport.pieces[transport.cell_nodes])
        return (
            f"{pieces} with no route between them. The largest has "
            f"{percent(cells[0] / cells.sum())} of the cells, but not "
            f"{listing(network.cells.ids_at(others))}. The {len(cells):,} with cells each need a "
            f"server of their own. To close the gaps, {_BRIDGE} or {remedy}."
        )
    return f"{pieces}, but all the cells are on one. No route leads to the others."


def _about_near_misses(network: Network) -> str:
    assert network.links is not None
    misses = near_misses(network.links)
    if not len(misses.metres):
        return ""
    sizes = " to ".join(dict.fromkeys(f"{each:,.0f}" for each in misses.metres[[0, -1]]))
    text = (
        f" Pieces nearly meet in {counted(len(misses.metres), 'place')}, {sizes} m apart, as the "
        "Data page's map shows."
    )
    enough = misses.metres[misses.by_position] // 1 + 1
    if not len(enough := enough[enough > network.links.routing.tolerance]):
        return text
    which = "it" if len(misses.metres) == 1 else "them all"
    which = which if len(enough) == len(misses.metres) else f"{len(enough):,} of them"
    half = enough[(len(enough) - 1) // 2]
    less = f", and one of {half:.0f} m across {(enough <= half).sum():,}" * bool(half < enough[-1])
    return f"{text} A tolerance of {enough[-1]:.0f} m reaches across {which}{less}."


def _no_candidate(network: Network, cells: Ints) -> str:
    return (
        f"{counted(len(cells), 'cell')} can reach no candidate site along the links: "
        f"{listing(map(network.cells.named, cells), 10)}. Add a candidate or the missing links "
        f"there, or {_BRIDGE}."
    )


def _lengths(transport: Transport, kind: str) -> str:
    km = transport.km[transport.kinds == kind]
    return f"{number(km.sum())} km in all and {number(km.max())} km at most"
