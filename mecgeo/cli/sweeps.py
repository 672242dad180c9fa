"""The commands that make many plans: size, frontier and study."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.plans.resilience import adds_anything
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.cli.invocation import (
    RESULT_FORMATS,
    Invocation,
    extension,
    show_answer,
    show_basis,
    write_table,
)
from mecgeo.cli.overwriting import earlier_runs
from mecgeo.cli.settings import listed
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
from mecgeo.export.summary import resilience_entry
from mecgeo.model import MecgeoError, counted
from mecgeo.network.network import Network
from mecgeo.network.reach import gap_advice
from mecgeo.scenario import Scenario, sweeps
from mecgeo.scenario.results import has_curve
from mecgeo.studies.results_file import TEXT_COLUMNS

_AXES = {"servers": int, "capacity": float, "epsilon": float, "method": str}


def size(call: Invocation, target: float | None, servers: str | None, capacity: str | None) -> None:
    """Solve for each count and capacity. A scenario gets the smallest plan within the target."""
    counts, capacities = listed("servers", servers, int), listed("capacity", capacity, float)
    scenario = _sweeping(call, capacities).start(RESULT_FORMATS)
    network, workloads = scenario.network, words.has_workloads(scenario.network)
    if target is not None and not words.cost_name(network):
        idle = "--target had no effect, as there are no handovers to keep under it."
        scenario = call.heard(scenario, idle)
    asked = {"servers": counts or None, "capacities": capacities or None, "target": target}
    scenario = call.ask(scenario.size, **asked)
    found = scenario.results.sizing
    assert found is not None
    table, answers = found.table, found.answers
    scenario = _with_failed_runs(call, scenario.use(found.best) if found.best else scenario, table)
    if {"html", "mecgeo"} & set(map(extension, call.out)):
        scenario = call.ask(scenario.solve)
    added = None
    if (
        found.best
        and not found.stopped
        and adds_anything(network, scenario.settings, scenario.current)
    ):
        scenario = call.ask(scenario.resilience)
        added = scenario.results.resilience
    curve = None
    if scenario.settings.rules.coverage and has_curve(network, scenario.settings):
        scenario = call.ask(scenario.coverage_curve)
        curve = scenario.results.coverage_curve
    call.write(scenario, found)
    if call.as_json:
        rows = [answer._asdict() for answer in answers]
        result = {"target": found.target, "answers": rows, "runs": table}
        result |= {"coverage_curve": curve.table} if curve else {}
        return call.print_json(scenario, result | resilience_entry(scenario) if added else result)
    show_answer(
        *found.lines or ["Give --target to learn how few servers meet it."],
        added.summary if added else "",
    )
    columns = ["servers", "capacity", "cost", "cross_server", "overload", "mean_distance"]
    if workloads:
        columns = ["capacity", "servers", "peak_utilisation", "cost", "mean_distance"]
    shown = table.filter([*columns, "max_distance", "coverage"]).assign(
        servers=table["servers"].astype("Int64").replace(0, None)
    )
    show_frame(_as_given(shown, network), network, most=call.rows())
    if curve:
        console.show_lines([curve.summary])
        show_frame(curve.table, network)
    return show_basis(network)


def frontier(call: Invocation) -> None:
    """List the plans that no other beats. A scenario keeps them, and takes the knee or cheapest."""
    scenario = call.start(RESULT_FORMATS)
    network, by_price = scenario.network, scenario.settings.servers == "cheapest"
    scenario = call.ask(scenario.price_curve if by_price else scenario.frontier)
    found = scenario.results.price_curve if by_price else scenario.results.frontier
    assert found is not None
    for named in found.plans:
        scenario = scenario.keep(named.name, named)
    alone = "Only distance is left to lower, so nothing trades off and there is one plan."
    idle = [] if by_price or words.cost_name(network) else [alone]
    scenario = call.heard(scenario.use(found.best), *idle)
    call.write(scenario, found)
    if call.as_json:
        return call.print_json(scenario, {"plans": found.table})
    show_answer(found.summary)
    columns = ["plan", "cost", "spread", "mean_distance", "max_distance", "peak_utilisation"]
    columns += ["yearly_cost", "knee"]
    if by_price:
        columns = ["plan", "yearly_cost", "servers", "mean_distance", "max_distance", "cost"]
    prices = scenario.settings.prices
    show_frame(found.table.filter(columns), network, most=call.rows(), prices=prices)
    return show_basis(network, prices.note if prices else "")


def study(
    call: Invocation,
    axes: dict[str, str | None],
    seeds: int,
    *,
    scheduler: str | None,
    restart: bool,
) -> None:
    """Run every combination, keeping each finished run so that the study can resume."""
    values = {name: listed(name, axes[name], kind) for name, kind in _AXES.items()}
    scenario = _sweeping(call, values["capacity"]).start(TABLE_EXTENSIONS)
    network, (out,), warnings = scenario.network, call.out, list[str]()
    if values["epsilon"] and "max_spread" in call.given:
        raise MecgeoError("--max-spread replaces --epsilon, so a study takes one of them.")
    log = Path(out if extension(out) == "csv" else f"{out}.partial.csv").expanduser()
    earlier = None if restart or extension(out) == "csv" else earlier_runs(out)
    with call.clock.running() as progress:
        table = sweeps.study(
            scenario,
            values,
            seeds,
            out=log,
            restart=restart,
            scheduler=scheduler,
            earlier=None if earlier is None else (earlier, out),
            warn=warnings.append,
            progress=progress,
        )
    if table.attrs["stopped"]:
        warnings.append("The study is unfinished. Run the same command again to resume it.")
    scenario = call.heard(scenario, *warnings)
    if extension(out) == "csv":
        console.say(f"Wrote {out}")
    else:
        texts = dict.fromkeys(TEXT_COLUMNS, str)
        write_table(pd.read_csv(log, converters=texts), out, None)
        log.unlink()
    _with_failed_runs(call, scenario, table)
    if call.as_json:
        return call.print_json(scenario, {"runs": table})
    show_answer(f"The study has {counted(len(table), 'run')}. Each row is the mean over its seeds.")
    figures = ["cost", "spread", "mean_distance", "max_distance", "peak_utilisation"]
    figures += list(table.filter(["coverage"]))
    means = table.groupby(list(_AXES), sort=False, dropna=False)[figures].mean()
    show_frame(_as_given(means.reset_index(), network), network, most=call.rows())
    return show_basis(network)


def _as_given(table: pd.DataFrame, network: Network) -> pd.DataFrame:
    """Keep the values that a sweep tried from being rounded, or read as shares."""
    names = ["epsilon", *["capacity"] * (not words.has_workloads(network))]
    return table.astype({name: str for name in names if name in table})


def _sweeping(call: Invocation, capacities: tuple[float, ...]) -> Invocation:
    """Let the warnings about capacity know of a list of them."""
    return replace(call, given=call.given | {"capacities": capacities}) if capacities else call


def _with_failed_runs(call: Invocation, scenario: Scenario, table: pd.DataFrame) -> Scenario:
    """Warn of runs without a plan. If no run has one, the settings are at fault."""
    errors = table["error"][table["cost"].isna()]
    if not len(errors):
        return scenario
    first = f"The first said: {errors.iloc[0]}{gap_advice(scenario.network)}"
    if len(errors) == len(table):
        raise MecgeoError(f"No run gave a plan. {first}")
    return call.heard(scenario, f"{len(errors):,} of {len(table):,} runs gave no plan. {first}")
