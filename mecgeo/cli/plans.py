"""The commands that end in one plan: solve, score, improve and move."""

from dataclasses import replace
from typing import Any

import pandas as pd

from mecgeo import export
from mecgeo.analysis import planning, words
from mecgeo.analysis.money.bills import statement
from mecgeo.analysis.plans import edits
from mecgeo.analysis.plans.findings import findings
from mecgeo.analysis.tables import period_table, server_table
from mecgeo.cli import console, money, routes
from mecgeo.cli.columns import show_frame, with_flags_named
from mecgeo.cli.inputs import Inputs
from mecgeo.cli.invocation import Invocation, show_heading, write_plan, write_table
from mecgeo.cli.proofs import prove
from mecgeo.cli.settings import ids
from mecgeo.export.summary import caption, figure_rows, plan_figures, summary
from mecgeo.model import Ints, MecgeoError, Plan, counted
from mecgeo.readers import (
    ASSIGNMENT_OPTIONS,
    Upload,
    read_assignment,
    read_options,
    with_servers_of,
)
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario.file import is_scenario, open_scenario


def solve(call: Invocation, *, with_bounds: bool, budget: float | None = None) -> None:
    """Solve, or take a scenario's plan as it was saved."""
    inputs = call.start()
    line = "" if budget is None else money.spend(call, inputs, budget)
    if not with_bounds:
        _finish(call, inputs, line=line)
        return
    proof = prove(inputs.solved(), of_all_plans=call.as_json)
    _finish(call, inputs, {"bounds": proof.figures}, f"{line} {proof.text}".strip(), gap=proof.text)
    if proof.stopped:
        raise KeyboardInterrupt


def score(call: Invocation) -> None:
    """Make today's assignment the plan."""
    inputs = call.start()
    inputs.plan = _todays_plan(call, inputs)
    _finish(call, inputs)


def improve(call: Invocation, max_moves: int | None, moves: str | None) -> None:
    """Lower the cost of today's assignment within the limits on moves and spread."""
    inputs = call.start(tables=[moves])
    before = _todays_plan(call, inputs)
    inputs.max_moves = inputs.max_moves if max_moves is None else max_moves
    with console.progress() as progress:
        inputs.plan = planning.improve_plan(
            inputs.network,
            inputs.settings,
            before.assignment,
            max_moves=inputs.max_moves,
            progress=progress,
        )
    _finish_change(call, inputs, before, moves)


def move(call: Invocation, cells: list[str], server: str, *, re_solve: bool) -> None:
    """Move cells by hand, or pin them and solve around them."""
    inputs = call.start()
    network = inputs.network
    cells, before = ids(cells, network.cells, "cell"), inputs.solved().plan
    if re_solve:
        (server,) = network.sites.ids_at(network.sites.rows_of([server], "candidate site"))
        inputs.settings, inputs.plan = edits.pin_cells(inputs.settings, cells, server), None
    else:
        inputs.plan = edits.move_cells(network, inputs.settings, before, cells, server)
    _finish_change(call, inputs, before, None)


def _todays_plan(call: Invocation, inputs: Inputs) -> Plan:
    """Score the file's assignment, or else a scenario's baseline, or else its plan."""
    if call.given.keys() & {"assignment", "server_column"}:
        inputs.baseline = _read_today(call, inputs, call.given.get("assignment"))
    elif inputs.baseline is None:
        inputs.baseline = inputs.earlier
    if inputs.baseline is None:
        raise MecgeoError(
            "Give today's assignment with --assignment FILE, or a column of the cells such as TAC."
        )
    plan = planning.score(inputs.network, inputs.settings, inputs.baseline)
    inputs.settings = replace(inputs.settings, servers=len(plan.sites))
    return plan


def _read_today(call: Invocation, inputs: Inputs, path: str | None) -> Ints:
    source: Any = path
    if path is not None and is_scenario(path):
        source = Upload(path, export.render(open_scenario(path), "csv"))
    spelling = {name: call.given[name] for name in call.given.keys() & {"encoding", "decimal"}}
    how: dict[str, Any] = {name: call.given.get(name) for name in ASSIGNMENT_OPTIONS}
    how["options"] = read_options(spelling)
    inputs.add_sites(with_servers_of(source, inputs.network, **how))
    forbidden = inputs.settings.rules.forbidden_sites
    assignment = read_assignment(source, inputs.network, **how, forbidden=forbidden)
    for note in assignment.notes:
        console.say(note, "dim")
    inputs.warn(*assignment.warnings)
    return assignment.sites


def _finish_change(call: Invocation, inputs: Inputs, before: Plan, moves: str | None) -> None:
    network, after = inputs.network, inputs.solved().plan
    table = edits.move_table(network, before.assignment, after.assignment)
    write_table(table, moves, network)
    first, second = (words.distance_text(each.spread, network) for each in (before, after))
    change = f"{_spread_name(after)} from {first} to {second}"
    if name := words.cost_name(network):
        change = f"{name} from {before.cost:.2%} to {after.cost:.2%}, and {change}"
    line = f"Moving {counted(len(table), 'cell')} takes {change}."
    line += money.change_of_cost(network, inputs.settings, before, after)
    earlier = plan_figures(network, before) | money.bill_entry(network, inputs.settings, before)
    _finish(call, inputs, {"before": earlier, "moved": len(table)}, line)


def _spread_name(plan: Plan) -> str:
    """With workloads the weights sum to 1, so the two are the same."""
    return "mean distance" if plan.workloads else "spread"


def _finish(
    call: Invocation,
    inputs: Inputs,
    extra: dict[str, Any] | None = None,
    line: str = "",
    gap: str = "",
) -> None:
    if call.keep is not None:
        inputs.keep(NamedPlan(call.keep, inputs.settings, inputs.solved().plan))
    scenario = inputs.solved()
    if "prices" in call.given:  # A bill that was asked for and cannot be made is an error.
        statement(scenario.network, scenario.settings, scenario.plan)
    for path in call.out:
        write_plan(scenario, path, inputs.warnings, gap)
    if call.as_json:
        loads = routes.load_entry(scenario.network, scenario.plan)
        call.print_json(inputs, summary(scenario) | loads | (extra or {}))
    else:
        _show(scenario, line)


def _show(scenario: Scenario, last_line: str) -> None:
    network, plan = scenario.network, scenario.plan
    show_heading(network, caption(scenario)[0])
    console.show_table(figure_rows(scenario))
    if len(plan.phases) > 1:
        phases = pd.DataFrame(plan.phases).rename(columns={"name": "after"})
        show_frame(phases.rename(columns={"spread": _spread_name(plan).replace(" ", "_")}), network)
    columns = ["server_id", "server_name", "cells", "pieces", "load", "peak_load", "capacity"]
    columns += ["peak_utilisation" if plan.workloads else "load_amount", "mean_distance"]
    columns += ["max_distance"] * plan.workloads
    show_frame(server_table(network, plan).filter(columns), network)
    if network.demand.periods:
        periods = period_table(network, plan).drop(columns="weight")
        if not plan.workloads:
            total = periods["demand"].clip(lower=1e-300)
            periods = periods[["period", "demand", "cost_in_period"]].assign(
                cross_server=periods["cross_server"] / total, overload=periods["overload"] / total
            )
        show_frame(periods, network)
    money.show_bill(network, scenario.settings, plan)
    routes.show_loads(network, plan)
    lines = [with_flags_named(each.text) for each in findings(network, scenario.settings, plan)]
    for line in filter(None, (*lines, last_line)):
        console.show()
        console.show(line)
