"""A plan's routes along the transport network, and what its links are called."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mecgeo.analysis.tables import identified
from mecgeo.model import Ints, MecgeoError, Plan, listing
from mecgeo.model.transport.graph import BETWEEN
from mecgeo.network.network import Network
from mecgeo.network.transport.routing import Routes, Transport

_TRACED: WeakKeyDictionary[Plan, tuple[object, Routes]] = WeakKeyDictionary()


def transport_of(network: Network) -> Transport:
    """Return the network's links, or say how to give some."""
    if network.transport is None:
        raise MecgeoError(
            f"{network.name} has no links, so it has no routes. Give them with --links FILE, "
            "as links= in Python, or on the Data page."
        )
    return network.transport


def routes_of(network: Network, plan: Plan) -> Routes:
    """Return each cell's route to its server. They are kept for as long as the plan is."""
    inputs, known = (network.links, network.cells, network.sites), _TRACED.get(plan)
    if known is None or known[0] != inputs:
        known = _TRACED[plan] = inputs, transport_of(network).routes(plan.assignment)
    return known[1]


def route_table(network: Network, plan: Plan) -> pd.DataFrame:
    """Return a row for each cell's route. One that has none is infinitely long."""
    routes = routes_of(network, plan)
    return pd.DataFrame(
        {
            **identified(network.cells, np.arange(len(network.cells)), "cell"),
            **identified(network.sites, plan.assignment, "server"),
            "length_km": routes.km,
            "latency_ms": routes.ms,
            "hops": np.diff(routes.starts),
        }
    )


def identified_links(transport: Transport, rows: Ints) -> dict[str, Any]:
    """The columns that say which links these are. An end that has only a position has no id."""
    starts, ends = transport.ends[rows].T.tolist()
    texts = {
        "link_id": [transport.ids[row] for row in rows.tolist()],
        "link_kind": transport.kinds[rows].tolist(),
        "from_id": [transport.node_ids[node] for node in starts],
        "to_id": [transport.node_ids[node] for node in ends],
    }
    return {name: pd.array(values, dtype=str) for name, values in texts.items()}


def with_ends(table: pd.DataFrame, columns: list[str], network: Network) -> pd.DataFrame:
    """Some columns of a table of links, and then their ends, by name or id, if any has one."""
    transport, shown = transport_of(network), table[columns]
    if not (table[["from_id", "to_id"]] != "").any(axis=None):
        return shown
    ends = transport.ends[pd.Index(transport.ids).get_indexer(table["link_id"])].T.tolist()
    starts, stops = ([transport.graph.end_name(node) for node in nodes] for nodes in ends)
    return shown.assign(from_id=starts, to_id=stops)


def find_link(transport: Transport, wanted: str) -> int:
    """Return the row of the link with this id, or of the one between two nodes, as in "A,B"."""
    wanted = str(wanted)
    if wanted in transport.ids:
        return transport.ids.index(wanted)
    names = np.array(transport.node_ids, dtype=object)[transport.ends]
    first, _, second = (part.strip() for part in wanted.partition(","))
    joins = (names == [first, second]).all(axis=1) | (names == [second, first]).all(axis=1)
    joins |= np.isin(transport.ids, [first + BETWEEN + second, second + BETWEEN + first])
    rows = np.flatnonzero(joins & bool(first and second))
    if len(rows) > 1:
        ids = listing(transport.ids[row] for row in rows)
        raise MecgeoError(f"Several links join {first} and {second}: {ids}. Give one's id.")
    if not len(rows):
        raise MecgeoError(
            f"There is no link {wanted!r}. Give a link's id, such as {listing(transport.ids[:3])}, "
            "or the ids of its two ends with a comma between."
        )
    return int(rows[0])
