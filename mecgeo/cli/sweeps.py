"""The commands that make many plans: size, frontier and study."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from mecgeo import solver
from mecgeo.analysis import words
from mecgeo.analysis.money import buying
from mecgeo.analysis.planning import make_plan
from mecgeo.cli import console
from mecgeo.cli.columns import show_frame
from mecgeo.cli.inputs import Inputs
from mecgeo.cli.invocation import Invocation, extension, show_heading, write_plan, write_table
from mecgeo.cli.money import with_yearly_cost
from mecgeo.cli.overwriting import earlier_runs
from mecgeo.cli.settings import listed
from mecgeo.export.spreadsheets import TABLE_EXTENSIONS
from mecgeo.export.summary import plan_figures
from mecgeo.model import MecgeoError
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import gap_advice
from mecgeo.scenario import NamedPlan
from mecgeo.studies import sizing
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.results_file import TEXT_COLUMNS
from mecgeo.studies.study import run_study

_TABLE_OR_SCENARIO = (*TABLE_EXTENSIONS, "mecgeo")
_AXES = {"servers": int, "capacity": float, "epsilon": float, "method": str}


def size(call: Invocation, target: float | None, servers: str | None, capacity: str | None) -> None:
    """Solve for each count and capacity. A scenario gets the smallest plan within the target."""
    counts, capacities = listed("servers", servers, int), listed("capacity", capacity, float)
    inputs = _sweeping(call, capacities).start(_TABLE_OR_SCENARIO)
    network, workloads = inputs.network, words.has_workloads(inputs.network)
    if target is not None and not words.cost_name(network):
        inputs.warn("--target had no effect, as there are no handovers to keep under it.")
    if target is not None or not workloads:
        target = inputs.backhaul_target = inputs.backhaul_target if target is None else target
    with console.progress() as progress:
        table = sizing.size(
            network,
            inputs.settings,
            servers=counts or None,
            capacities=capacities or None,
            progress=progress,
        )
    answers = [] if target is None and not workloads else sizing.fewest_servers(table, target)
    if met := [(each.servers, each.capacity) for each in answers if each.servers is not None]:
        count, each_server = min(met)
        proven = table["server_bound"].notna().any()
        inputs.settings = replace(
            inputs.settings, servers="fewest" if proven else int(count), capacity=float(each_server)
        )
        inputs.plan = None
    _note_failed_runs(inputs, table)
    _write(call, inputs, table)
    if call.as_json:
        found = [answer._asdict() for answer in answers]
        return call.print_json(inputs, {"target": target, "answers": found, "runs": table})
    show_heading(network)
    columns = ["servers", "capacity", "cost", "cross_server", "overload", "mean_distance"]
    if workloads:
        columns = ["capacity", "servers", "peak_utilisation", "cost", "mean_distance"]
    shown = table[[*columns, "max_distance"]].assign(
        servers=table["servers"].astype("Int64").replace(0, None)
    )
    show_frame(shown, network, as_given=("capacity",))
    console.show()
    for answer in answers:
        each = words.load_text(answer.capacity, network) if workloads else f"{answer.capacity:g}"
        console.show(f"At a capacity of {each}: {answer.text}")
    return None


def frontier(call: Invocation) -> None:
    """List the plans that no other beats. A scenario keeps them all, with the knee as its plan."""
    inputs = call.start(_TABLE_OR_SCENARIO)
    network, settings = inputs.network, inputs.settings
    if settings.servers == "cheapest":
        return _price_curve(call, inputs)
    with console.progress() as progress:
        if settings.servers == "fewest":
            quick = replace(settings, method="k-median", objective="mean")
            count = len(make_plan(network, quick, progress=progress).sites)
            settings = replace(settings, servers=count)
        problem = build_problem(network, settings)
        plans = solver.frontier(
            problem, settings.seed, kappa=settings.kappa, effort=settings.effort, progress=progress
        )
    knee = solver.knee(plans)
    named = [
        NamedPlan(
            f"frontier-{n}", replace(settings, method="refined", max_spread=plan.spread), plan
        )
        for n, plan in enumerate(plans, start=1)
    ]
    inputs.settings, inputs.plan = named[knee].settings, plans[knee]
    inputs.keep(*named)
    if not words.cost_name(network):
        inputs.warn("Only distance is left to lower, so nothing trades off and there is one plan.")
    table = pd.DataFrame(
        {"plan": each.name, **plan_figures(network, each.plan), "knee": each is named[knee]}
        for each in named
    )
    table = with_yearly_cost(table, network, [(each.settings, each.plan) for each in named])
    _write(call, inputs, table)
    if call.as_json:
        return call.print_json(inputs, {"plans": table})
    show_heading(network)
    columns = [
        "plan",
        "cost",
        "spread",
        "mean_distance",
        "max_distance",
        "peak_utilisation",
        "yearly_cost",
        "knee",
    ]
    return show_frame(table.filter(columns), network)


def _price_curve(call: Invocation, inputs: Inputs) -> None:
    """Yearly cost against distance. A scenario keeps every plan, with the cheapest as its own."""
    network = inputs.network
    with console.progress() as progress:
        offers = buying.offers(network, inputs.settings, progress)
    named = [NamedPlan(f"cheapest-{n}", *each[:2]) for n, each in enumerate(offers, start=1)]
    inputs.settings, inputs.plan = offers[0][:2]
    inputs.keep(*named)
    table = pd.DataFrame(
        {"plan": each.name, "yearly_cost": offer.total, **plan_figures(network, each.plan)}
        for each, offer in zip(named, offers, strict=True)
    )
    _write(call, inputs, table)
    if call.as_json:
        return call.print_json(inputs, {"plans": table})
    show_heading(network)
    columns = ["plan", "yearly_cost", "servers", "mean_distance", "max_distance", "cost"]
    return show_frame(table[columns], network)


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
    inputs = _sweeping(call, values["capacity"]).start(TABLE_EXTENSIONS)
    network, settings, (out,) = inputs.network, inputs.settings, call.out
    if values["epsilon"] and "max_spread" in call.given:
        raise MecgeoError("--max-spread replaces --epsilon, so a study takes one of them.")
    if values["epsilon"]:
        settings = replace(settings, max_spread=None)
    combinations = Combinations(**values, seed=tuple(range(settings.seed, settings.seed + seeds)))
    log = Path(out if extension(out) == "csv" else f"{out}.partial.csv").expanduser()
    earlier = None if restart or extension(out) == "csv" else earlier_runs(out)
    with console.progress() as progress:
        table = run_study(
            network,
            settings,
            combinations,
            out=log,
            restart=restart,
            scheduler=scheduler,
            earlier=None if earlier is None else (earlier, out),
            warn=inputs.warn,
            progress=progress,
        )
    if extension(out) == "csv":
        console.say(f"Wrote {out}")
    else:
        texts = dict.fromkeys(TEXT_COLUMNS, str)
        write_table(pd.read_csv(log, converters=texts), out, None)
        log.unlink()
    _note_failed_runs(inputs, table)
    if call.as_json:
        return call.print_json(inputs, {"runs": table})
    show_heading(network, f"{len(table):,} runs; each row below is the mean over the seeds.")
    figures = ["cost", "spread", "mean_distance", "max_distance", "peak_utilisation"]
    means = table.groupby(list(_AXES), sort=False, dropna=False)[figures].mean()
    return show_frame(means.reset_index(), network, as_given=("capacity", "epsilon"))


def _sweeping(call: Invocation, capacities: tuple[float, ...]) -> Invocation:
    """Let the warnings about capacity know of a list of them."""
    return replace(call, given=call.given | {"capacities": capacities}) if capacities else call


def _note_failed_runs(inputs: Inputs, table: pd.DataFrame) -> None:
    """Warn of runs without a plan. If no run has one, the settings are at fault."""
    errors = table["error"][table["cost"].isna()]
    if not len(errors):
        return
    first = f"The first said: {errors.iloc[0]}{gap_advice(inputs.network)}"
    if len(errors) == len(table):
        raise MecgeoError(f"No run gave a plan. {first}")
    inputs.warn(f"{len(errors):,} of {len(table):,} runs gave no plan. {first}")


def _write(call: Invocation, inputs: Inputs, table: pd.DataFrame) -> None:
    for path in call.out:
        if extension(path) == "mecgeo":
            write_plan(inputs.solved(), path)
        else:
            write_table(table, path, inputs.network)
