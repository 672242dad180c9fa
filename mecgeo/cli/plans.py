"""The commands that end in one plan: solve, score, improve and move."""

import os
from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.money.bills import statement, statement_if_any
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.plans.resilience import adds_anything
from mecgeo.analysis.tables import move_table, period_table, plan_figures
from mecgeo.cli import console, money, routes
from mecgeo.cli.columns import show_frame, with_flags_named
from mecgeo.cli.inputs import say_notes
from mecgeo.cli.invocation import Invocation, extension, show_answer, show_basis, write_table
from mecgeo.cli.settings import ids
from mecgeo.export.summary import figure_rows, in_brief, research_rows, summary
from mecgeo.model import MecgeoError, Plan
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario
from mecgeo.scenario.scenario import PARTLY_MENDED

_ANSWERS = ("level", "bill", "fewest", "survival")
_DETAILS = ("pieces", "peak")
_SAID = ("Servers", "Sites")
"""The figures that the first line has given."""


def solve(
    call: Invocation, *, with_bounds: bool, budget: float | None = None, use_better: bool = False
) -> None:
    """Solve, or take a scenario's plan as it was saved."""
    scenario, line = call.start(), ""
    if budget is not None:
        scenario, line = money.spend(call, scenario, budget)
    scenario = call.ask(scenario.solve)
    if not with_bounds:
        return _finish(call, scenario, line=line)
    scenario = call.ask(scenario.bounds, of_all_plans=call.as_json)
    if use_better and (proof := scenario.results.bounds) and (better := proof.better):
        line = f"{line} This is the better plan that the proof found."
        scenario = call.ask(scenario.use(better).bounds, of_all_plans=call.as_json)
    proof = scenario.results.bounds
    assert proof is not None
    offer = " Add --use-better to make it the plan." * bool(proof.better and not use_better)
    line = f"{line} {proof.summary}{offer}".strip()
    return _finish(call, scenario, {"bounds": proof.figures()}, line)


def score(call: Invocation, sites: str | None) -> None:
    """Make today's assignment the plan, or the one that some chosen sites give."""
    scenario = call.with_today(call.start()) if sites is None else _on_sites(call, sites)
    _finish(call, call.ask(scenario.score_today), for_papers=True)


def _on_sites(call: Invocation, sites: str) -> Scenario:
    if call.given.keys() & {"assignment", "cell_column"}:
        raise MecgeoError("Give either --sites or --assignment: each says who serves the cells.")
    is_file = os.path.exists(sites) or extension(sites) in ("csv", "txt", "xlsx")  # noqa: PTH110
    listed = sites if is_file else [each for each in sites.split(",") if each.strip()]
    how = {name: call.given.get(name) for name in ("server_column", "assignment_layer")}
    scenario = call.start(reads=[sites] * is_file).with_chosen_sites(listed, **how)
    say_notes(scenario.baseline_source.notes)
    return call.heard(scenario)


def improve(call: Invocation, max_moves: int | None, moves: str | None) -> None:
    """Lower the cost of today's assignment within the limits on moves and spread."""
    scenario = call.ask(call.with_today(call.start(tables=[moves])).improve, max_moves)
    assert scenario.earlier is not None
    _finish_change(call, scenario, scenario.earlier.plan, moves)


def move(call: Invocation, cells: list[str], server: str, *, re_solve: bool) -> None:
    """Move cells by hand, or pin them and solve around them."""
    scenario = call.start()
    cells = ids(cells, scenario.network.cells, "cell")
    before = call.plan_in_hand(scenario)
    after = call.ask(before.pin(cells, server).solve) if re_solve else before.move(cells, server)
    _finish_change(call, after, before.current, None)


def _finish_change(call: Invocation, scenario: Scenario, before: Plan, moves: str | None) -> None:
    network, settings, after = scenario.network, scenario.settings, scenario.current
    table = move_table(network, before.assignment, after.assignment)
    write_table(table, moves, network)
    first, second = (words.distance_text(each.spread, network) for each in (before, after))
    change = f"{words.as_latency(_spread_name(after), network)} from {first} to {second}"
    if name := words.cost_name(network):
        change = f"{name} from {before.cost:.2%} to {after.cost:.2%}, and {change}"
    moved = words.cells_text(network, np.flatnonzero(before.assignment != after.assignment))
    line = f"Moving {moved} takes {change}."
    line += money.change_of_cost(network, settings, before, after)
    earlier = plan_figures(network, before) | money.bill_entry(network, settings, before)
    if scenario.origin == PARTLY_MENDED:
        line += " This is only a partial repair."
    _finish(call, scenario, {"before": earlier, "moved": len(table)}, line)


def _spread_name(plan: Plan) -> str:
    """With workloads the weights sum to 1, so the two are the same."""
    return "mean distance" if plan.workloads else "spread"


def _finish(
    call: Invocation,
    scenario: Scenario,
    extra: dict[str, Any] | None = None,
    line: str = "",
    *,
    for_papers: bool = False,
) -> None:
    if call.keep is not None:
        scenario = call.heard(scenario.keep(call.keep))
    if "prices" in call.given:  # A bill that was asked for and cannot be made is an error.
        statement(scenario.network, scenario.settings, scenario.current)
    if not call.clock.cut_short and adds_anything(
        scenario.network, scenario.settings, scenario.current
    ):
        scenario = call.ask(scenario.resilience)
    call.write(scenario)
    if call.as_json:
        loads = routes.load_entry(scenario.network, scenario.current)
        call.print_json(scenario, summary(scenario) | loads | (extra or {}))
    else:
        _show(call, scenario, line, for_papers=for_papers or call.verbose)


def _show(call: Invocation, scenario: Scenario, answer: str, *, for_papers: bool) -> None:
    """The answer and the figures, then the warnings, the sites, and any remarks."""
    network, settings, plan = scenario.network, scenario.settings, scenario.current
    found = [
        each._replace(text=with_flags_named(each.text))
        for each in findings(network, settings, plan)
        if each.text not in call.warnings and (call.verbose or each.kind not in _DETAILS)
    ]
    good = {each.kind: each.text for each in found if each.level == "info"}
    added = scenario.results.resilience
    method = words.method_name(plan.method, settings)
    modelled = ", on modelled demand" * network.demand.modelled
    show_answer(
        f"{network.name}: {in_brief(scenario)}{modelled} ({method})",
        answer,
        *(good.pop(kind, "") for kind in _ANSWERS),
        added.summary if added and not added.stale else "",
    )
    rows = [row for row in figure_rows(scenario) if call.verbose or row[0] not in _SAID]
    console.show_table(rows + research_rows(network, plan) * for_papers)
    console.show_lines((f"Warning: {e.text}" for e in found if e.level == "warning"), "yellow")
    bill = statement_if_any(network, settings, plan)
    if call.verbose or not bill:
        _show_sites(call, scenario)
    if bill:
        money.show_bill(network, bill)
    routes.show_loads(network, plan, verbose=call.verbose)
    if call.verbose:
        _show_phases_and_periods(network, plan)
    console.show_lines(e.text for e in found if e.level == "info" and e.kind not in _ANSWERS)
    show_basis(
        network, *(money.price_notes(call, network, bill.prices, bill.notes) if bill else ())
    )


def _show_sites(call: Invocation, scenario: Scenario) -> None:
    network, workloads = scenario.network, scenario.current.workloads
    columns = ["server_id", "server_name", "cells", *["pieces"] * call.verbose]
    columns += ["load"] * (call.verbose or not (workloads and network.demand.periods))
    columns += ["peak_load"] * bool(network.demand.periods)
    columns += ["capacity", *["peak_utilisation"] * workloads]
    columns += ["load_amount"] * words.has_amounts(network)
    columns += ["failure_load", "mean_distance", "max_distance"]
    show_frame(scenario.servers.filter(columns), network, most=call.rows())


def _show_phases_and_periods(network: Network, plan: Plan) -> None:
    if len(plan.phases) > 1:
        phases = pd.DataFrame(plan.phases).rename(columns={"name": "after"})
        show_frame(phases.rename(columns={"spread": _spread_name(plan).replace(" ", "_")}), network)
    if network.demand.periods:
        periods = period_table(network, plan).drop(columns="weight")
        if not plan.workloads:
            total = periods["demand"].clip(lower=1e-300)
            periods = periods[["period", "demand", "cost_in_period"]].assign(
                cross_server=periods["cross_server"] / total, overload=periods["overload"] / total
            )
        show_frame(periods, network, most=None)
