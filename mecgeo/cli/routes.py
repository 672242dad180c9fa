"""What the commands print of a network's links."""

from typing import Any

from mecgeo.analysis.routes.link_loads import link_loads, readable, what_links_carry
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.model import Plan, counted
from mecgeo.network.network import Network

_MOST_ROWS = 10


def load_entry(network: Network, plan: Plan) -> dict[str, Any]:
    """Each link in use, for the JSON result; nothing without links."""
    if network.links is None:
        return {}
    loads = link_loads(network, plan)
    return {"link_loads": loads.table(loads.in_use)}


def show_loads(network: Network, plan: Plan) -> None:
    """Print the links that are over capacity, and then the heaviest."""
    if network.links is None:
        return
    loads = link_loads(network, plan)
    if rows := len(shown := loads.in_use[: max(_MOST_ROWS, loads.over.sum())]):
        console.show()
        first = f", the first {rows:,}" * (rows < len(loads.in_use))
        console.show(f"{counted(len(loads.in_use), 'link')} in use{first}", "bold")
        console.show(what_links_carry(network))
        show_frame(readable(loads.table(shown), network), network)
