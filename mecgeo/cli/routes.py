"""What the commands print of a network's links: their loads, and their cuts."""

from typing import Any

from mecgeo.analysis.failure import cuts
from mecgeo.analysis.routes.link_loads import link_loads, readable, what_links_carry
from mecgeo.analysis.routes.paths import find_link, transport_of
from mecgeo.analysis.tables import plan_figures
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.cli.invocation import Invocation, show_heading, write_table
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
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


def cut_entries(found: cuts.LinkCuts) -> dict[str, Any]:
    """The ranking, for the JSON result."""
    return {
        "worst_link": found.worst,
        "link_summary": found.summary,
        "link_cuts": found.table,
        "links_untried": found.untried,
    }


def show_cuts(found: cuts.LinkCuts) -> None:
    """Print the worst cuts."""
    console.show()
    if len(found.table):
        console.show("The worst links to lose", "bold")
        show_frame(cuts.readable(cuts.worst_of_each(found.table, _MOST_ROWS)), found.network)
        console.show()
    console.show(found.summary)
    if len(found.table):
        console.show("--cut LINK lists one link's cells, and --link-cuts FILE writes all links.")


def one_cut(call: Invocation, link: str) -> None:
    """Cut one link, and list the cells whose route crossed it."""
    scenario = call.start(TABLE_EXTENSIONS)
    network = scenario.network
    find_link(transport_of(network), link)  # A wrong name is refused before any solving.
    plan = call.plan_in_hand(scenario).current
    cut = cuts.cut_link(network, plan, link)
    write_table(cut.table, next(iter(call.out), None), network)
    if call.as_json:
        result = {"link_id": cut.link_id, "summary": cut.summary, "cut": cut.table}
        result["overloaded_links"] = cut.after.table(cut.overloaded)
        return call.print_json(scenario, plan_figures(network, plan) | result)
    show_heading(network)
    if len(cut.cells):
        show_frame(cut.table, network)
    console.show()
    return console.show(cut.summary)
