"""What the commands print of a network's links."""

from typing import Any

from mecgeo.analysis.routes.link_loads import link_loads, readable, what_links_carry
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.model import Plan, counted
from mecgeo.network.network import Network

_MOST_ROWS = 10
_DETAILS = ["over_capacity", "mean_traffic", "length_km", "latency_ms"]


def load_entry(network: Network, plan: Plan) -> dict[str, Any]:
    """Each link in use, for the JSON result; nothing without links."""
    if network.links is None:
        return {}
    loads = link_loads(network, plan)
    return {"link_loads": loads.table(loads.in_use)}


def show_loads(network: Network, plan: Plan, *, verbose: bool) -> None:
    """Print the links that are over capacity or, if `verbose`, all that are in use."""
    if network.links is None:
        return
    loads = link_loads(network, plan)
    table = readable(
        loads.table(loads.in_use if verbose else loads.in_use[: loads.over.sum()]), network
    )
    if verbose:
        show_frame(table, network, f"{counted(len(table), 'link')} in use", most=None)
        console.show(what_links_carry(network))
    else:
        wanted = table.columns.difference(_DETAILS, sort=False)
        show_frame(table[wanted], network, "Links over their capacity", most=_MOST_ROWS)
