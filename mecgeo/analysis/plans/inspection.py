"""One cell or one server of a plan, and whom it talks to."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.analysis import tables, words
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.model import Floats, Ints, MecgeoError, Plan
from mecgeo.network.network import Network, Places
from mecgeo.network.problem import base_problem


class _CellFields(NamedTuple):
    cell_id: str
    server_id: str
    distance: float
    traffic: float
    local_share: float
    """The part of its traffic that stays on its server; all of it, if it has none."""
    partners: pd.DataFrame
    """The other cells that it exchanges most with."""
    servers: pd.DataFrame
    """Its traffic with each server's cells, heaviest first."""


class CellDetails(_CellFields):
    """Traffic is a share of all demand or, with workloads, of all handovers.

    It unpacks into the seven fields above, so `figures` and `route` are no part of the tuple.
    """

    figures: dict[str, Any]
    """Its single figures, with any names and its workload, named as the tables' columns are."""
    route: pd.DataFrame | None = None
    """With links, a row for each one on the way to its server, with all that it carries."""


class ServerDetails(NamedTuple):
    """Traffic is a share of all demand or, with workloads, of all handovers."""

    server_id: str
    figures: dict[str, Any]
    """Its row of `server_table`."""
    partners: pd.DataFrame
    """Every other server that it exchanges traffic with, heaviest first."""
    busiest: pd.DataFrame
    """The rows of `cell_table` for its heaviest cells."""


def inspect_cell(network: Network, plan: Plan, cell_id: str, *, most: int = 8) -> CellDetails:
    """Describe a cell, given by its id or its name, with up to `most` partners.

    Traffic is a share of all demand or of all handovers, and distance is in `distance_unit`. An
    idle cell has no partner. An unknown cell, or a name that several share, raises MecgeoError.
    """
    cell = find_cell(network, cell_id)
    traffic = base_problem(network).demand[[cell]].toarray().ravel()
    server, site, total = tables.server_of(plan), plan.assignment[cell], float(traffic.sum())
    by_server = np.bincount(server, traffic).astype(np.float64)
    traffic[cell] = 0
    rows, order = _heaviest(traffic)[:most], _heaviest(by_server)
    servers = tables.identified(network.sites, plan.assignment[rows], "server")
    usual: dict[str, Any] = {
        "cell_id": network.cells.ids[cell],
        "server_id": network.sites.ids[site],
        "distance": float(network.distance[cell, site]),
        "traffic": total,
        "local_share": float(by_server[server[cell]] / total) if total else 1.0,
    }
    places = tables.identified(network.cells, np.array([cell]), "cell")
    places |= tables.identified(network.sites, np.array([site]), "server")
    row = {name: column[0] for name, column in places.items()} | {"distance": usual["distance"]}
    row |= {name: column[cell] for name, column in tables.backups(network, plan).items()}
    if np.isfinite(network.own_limits[cell]):
        row["distance_limit"] = float(network.own_limits[cell])
    if (workload := network.demand.workload) is not None:
        row["workload"] = float(network.demand.by_cell[cell])
        row["peak_workload"] = float(workload[:, cell].max())
    details = CellDetails(
        **usual,
        partners=_partners(network, network.cells, "cell", rows, traffic[rows], servers),
        servers=_partners(
            network, network.sites, "server", plan.sites[order], by_server[order], {}
        ),
    )
    details.figures = row | usual if network.demand.matrix.nnz else row
    if network.links is not None:
        loads = link_loads(network, plan)
        details.route = loads.table(loads.routes.of(cell))
        details.figures |= {
            "length_km": float(loads.routes.km[cell]),
            "latency_ms": float(loads.routes.ms[cell]),
            "hops": len(details.route),
        }
    return details


def inspect_server(network: Network, plan: Plan, server_id: str, *, most: int = 8) -> ServerDetails:
    """Describe a server, with up to `most` of its cells, in the units of `inspect_cell`.

    `server_id` is its site's id or name. A site without a server raises MecgeoError.
    """
    server = find_server(network, plan, server_id)
    traffic = tables.server_traffic(network, plan)[[server]].toarray().ravel()
    order = _heaviest(traffic)
    cells = tables.cell_table(network, plan)[plan.assignment == plan.sites[server]]
    return ServerDetails(
        server_id=network.sites.ids[plan.sites[server]],
        figures=tables.server_table(network, plan).to_dict("records")[server],
        partners=_partners(network, network.sites, "server", plan.sites[order], traffic[order], {}),
        busiest=cells.nlargest(most, "weight").reset_index(drop=True),
    )


def find_cell(network: Network, wanted: str) -> int:
    """Return the row of the cell with this id or name. A mast's name gives its first sector."""
    cells = network.cells
    rows = _matching(cells, np.arange(len(cells)), str(wanted))
    if len(set(network.masts[rows].tolist())) > 1:
        raise _several(cells, rows, wanted)
    return int(rows[0] if len(rows) else cells.rows_of([wanted])[0])


def find_server(network: Network, plan: Plan, server_id: str) -> int:
    """Return the position in `plan.sites` of the server at the site with this id or name."""
    sites = _matching(network.sites, plan.sites, str(server_id))
    if len(sites) > 1:
        raise _several(network.sites, sites, server_id)
    if not len(sites):
        raise MecgeoError(
            f"There is no server at {str(server_id)!r}. "
            f"The servers are {words.all_named(network.sites, plan.sites, 12)}."
        )
    return int(np.searchsorted(plan.sites, sites[0]))


def _matching(places: Places, rows: Ints, wanted: str) -> Ints:
    """Those of these rows with that id or whole name. Part of a name would be a guess."""
    found = np.intersect1d(rows, places.find(wanted))
    if wanted.strip() in places.index_of or not len(found):
        return found
    row = found[0]
    known = [
        places.ids[row],
        places.names[row],
        *places.columns.loc[row, list(places.name_columns)],
    ]
    is_whole = wanted.strip().casefold() in {str(each).casefold() for each in known}
    return found if is_whole else found[:0]


def _several(places: Places, rows: Ints, wanted: str) -> MecgeoError:
    return MecgeoError(
        f"Several places are called {wanted!r}: {words.all_named(places, rows)}. Give one's id."
    )


def _heaviest(traffic: Floats) -> Ints:
    used = np.flatnonzero(traffic)
    return used[np.argsort(-traffic[used], kind="stable")]


def _partners(
    network: Network, places: Places, what: str, rows: Ints, traffic: Floats, more: dict[str, Any]
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            **tables.identified(places, rows, what),
            **more,
            "traffic": traffic,
            "traffic_amount": traffic * tables.pair_total(network),
            "lon": places.lonlat[rows, 0],
            "lat": places.lonlat[rows, 1],
        }
    )
