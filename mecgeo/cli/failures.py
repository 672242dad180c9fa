"""The `failure` command."""

from typing import Any

from mecgeo.analysis.failure import tables
from mecgeo.analysis.failure.cuts import cut_link, cuts_among
from mecgeo.analysis.failure.failures import Failures
from mecgeo.analysis.failure.outage import find_cut
from mecgeo.analysis.routes.paths import transport_of
from mecgeo.analysis.tables import plan_figures
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.cli.invocation import RESULT_FORMATS, Invocation, show_answer, show_basis, write_table
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
from mecgeo.model import MecgeoError

_MOST_ROWS = 10


def failure(
    call: Invocation,
    ranking: str | None,
    backups: str | None,
    link_cuts: str | None,
    cut: str | None,
) -> None:
    """Rank every single failure, or look at one cut."""
    if cut is not None:
        if ranking or backups or link_cuts:
            raise MecgeoError(
                "--cut looks at one link. Leave it out for --ranking, --backups or --link-cuts."
            )
        return _one_cut(call, cut)
    scenario = call.start(RESULT_FORMATS, tables=[ranking, backups, link_cuts])
    if link_cuts is not None:
        transport_of(scenario.network)
    scenario = call.ask(call.plan_in_hand(scenario).failures)
    network, found = scenario.network, scenario.results.failures
    assert found is not None
    call.write(scenario, found)
    write_table(found.ranking, ranking, network)
    write_table(found.backup_table, backups, network)
    result: dict[str, Any] = {
        "survives": found.survives,
        "summary": found.summary,
        "ranking": found.ranking,
        "untried": found.untried,
        "room": found.sites,
        "worst": found.worst,
        "failures": found.table,
    }
    if network.links is not None:
        cuts = cuts_among(found)
        write_table(cuts.table, link_cuts, network)
        result |= {
            "overloaded_links": found.overloaded_links,
            "worst_link": cuts.worst,
            "link_summary": cuts.summary,
            "link_cuts": cuts.table,
            "links_untried": cuts.untried,
        }
    if call.as_json:
        return call.print_json(scenario, plan_figures(network, found.plan) | result)
    return _show(call, found)


def _show(call: Invocation, found: Failures) -> None:
    network, most = found.network, call.rows(_MOST_ROWS)
    remedy = f"Solve with --survive {found.remedy} to plan for such failures."
    show_answer(found.verdict, found.worst_text, *found.findings, remedy * bool(found.remedy))
    show_frame(tables.ranking(found), network, "Failures, the worst first", most=most)
    if len(found.overloaded_links):
        show_frame(tables.links(found), network, "Links over capacity in a failure", most=most)
    if call.verbose:
        show_frame(
            tables.servers(found), network, "The plan without each site's servers", most=None
        )
    if call.verbose and found.plan.workloads:
        show_frame(tables.room(found), network, "Each site's highest load", most=None)
        console.show(tables.about_room(found))
    show_basis(network)


def _one_cut(call: Invocation, name: str) -> None:
    scenario = call.start(TABLE_EXTENSIONS)
    network = scenario.network
    find_cut(network, name)  # A wrong name is refused before any solving.
    scenario = call.plan_in_hand(scenario)
    with console.progress() as progress:
        cut = cut_link(network, scenario.settings, scenario.current, name, progress)
    write_table(cut.table, next(iter(call.out), None), network)
    if call.as_json:
        result = {"link_id": cut.link_id, "summary": cut.summary, "cut": cut.table}
        result["overloaded_links"] = cut.after.table(cut.overloaded)
        return call.print_json(scenario, plan_figures(network, cut.plan) | result)
    show_answer(cut.summary)
    if len(cut.cells):
        show_frame(tables.cells(cut), network, most=call.rows(_MOST_ROWS))
    return show_basis(network)
