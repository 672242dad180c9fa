"""The commands that ask about a plan and leave it as it is: inspect and compare."""

from typing import Any

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.plans import compare as comparing
from mecgeo.analysis.routes.link_loads import readable
from mecgeo.analysis.tables import move_table, plan_figures
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.cli.invocation import Invocation, show_answer, show_basis, write_table
from mecgeo.cli.money import bill_entry, show_bills, with_yearly_cost
from mecgeo.model import MecgeoError, Plan, counted
from mecgeo.network.settings import Settings
from mecgeo.scenario import Scenario
from mecgeo.scenario.file import is_scenario
from mecgeo.views import text


def inspect(call: Invocation, cell: str | None, server: str | None) -> None:
    """Show one cell or one server."""
    if (cell is None) == (server is None):
        raise MecgeoError("Name what to look at with either --cell ID or --server ID.")
    scenario = call.plan_in_hand(call.start())
    network, plan = scenario.network, scenario.current
    figures: dict[str, Any]
    if cell is not None:
        about = scenario.inspect_cell(cell)
        figures = about.figures
        tables = {"partners": about.partners, "traffic_by_server": about.servers}
        if about.route is not None:
            tables["route"] = about.route if call.as_json else readable(about.route, network)
    else:
        found = scenario.inspect_server(str(server))
        figures = found.figures
        tables = {"partners": found.partners, "busiest_cells": found.busiest}
    if call.as_json:
        return call.print_json(scenario, {"figures": figures, **tables})
    shown = words.names_first(words.for_reading(pd.DataFrame([figures]), network))
    (first, name), *rest = (
        (words.column_label(name, network), words.written(name, values.tolist()[0], network))
        for name, values in shown.drop(columns=["lon", "lat"], errors="ignore").items()
    )
    show_answer(f"{first} {name}")
    console.show_table(rest)
    for title, table in tables.items():
        title = title.replace("traffic", "handovers") if plan.workloads else title
        listed = table.drop(columns=["lon", "lat"], errors="ignore")
        show_frame(listed, network, words.column_label(title, network), most=call.rows())
    return show_basis(network)


def compare(call: Invocation, first: str | None, second: str | None, moves: str | None) -> None:
    """Set two plans of a scenario side by side, or list them all."""
    if not is_scenario(call.cells):
        raise MecgeoError(
            f"{call.cells} is not a scenario. Make one with "
            "mecgeo solve CELLS --keep NAME --out FILE.mecgeo."
        )
    if first is None and moves is not None:
        raise MecgeoError("--moves needs the name of a kept plan to compare with.")
    scenario = call.start(tables=[moves])
    scenario = scenario.last or call.ask(scenario.solve)  # It may be the cheapest at other prices.
    if first is None:
        return _list_plans(call, scenario)
    left, right = _priced(scenario, first), _priced(scenario, second)
    network, before, after = scenario.network, left[1], right[1]
    comparison = comparing.compare(network, before, after)
    write_table(move_table(network, before.assignment, after.assignment), moves, network)
    moved, regrouped = int(comparison.changed.sum()), int(comparison.regrouped.sum())
    if call.as_json:
        plans = {
            name: plan_figures(network, side[1]) | bill_entry(network, *side)
            for name, side in (("first", left), ("second", right))
        }
        return call.print_json(scenario, plans | {"moved": moved, "regrouped": regrouped})
    headings = [first, second or "current plan", "Difference"]
    show_answer(
        f"Going from {first} to {second or 'the current plan'} moves "
        f"{words.cells_text(network, np.flatnonzero(comparison.changed))} to another site, and "
        f"{counted(regrouped, 'cell')} to another region."
    )
    rows = text.differences(network, right[0], comparison.figures)
    console.show_table(rows, ["", *headings])
    show_bills(network, left, right, headings)
    return show_basis(network)


def _priced(scenario: Scenario, name: str | None) -> tuple[Settings, Plan]:
    """A kept plan or the current one, at the scenario's prices."""
    chosen = scenario if name is None else scenario.use(name)
    return chosen.settings, chosen.current


def _list_plans(call: Invocation, scenario: Scenario) -> None:
    network = scenario.network
    rows = [{"plan": each.name, **plan_figures(network, each.plan)} for each in scenario.kept]
    current = plan_figures(network, scenario.current)
    priced = [_priced(scenario, name) for name in (*(each.name for each in scenario.kept), None)]
    if call.as_json:
        for row, each in zip([*rows, current], priced, strict=True):
            row |= bill_entry(network, *each)
        return call.print_json(scenario, {"kept": rows, "current": current})
    show_answer(f"{call.cells} has {counted(len(rows), 'kept plan')}, beside the current one.")
    table = pd.DataFrame([*rows, {"plan": "(current)", **current}])
    columns = ["plan", "method", "servers", "cost", "spread", "mean_distance", "max_distance"]
    columns += ["peak_utilisation"]
    table = with_yearly_cost(table[columns], network, priced)
    show_frame(table, network, most=None, prices=scenario.settings.prices)
    return show_basis(network)
