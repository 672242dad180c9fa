"""Many runs on one network. The dashboard's sweeps, sizing and `mecgeo study` all come here."""

import math
import os
import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.analysis.planning import solve_with
from mecgeo.analysis.words import cost_name
from mecgeo.model import Floats, MecgeoError, Plan, Problem, Progress
from mecgeo.model.coverage import has_level
from mecgeo.model.errors import OutOfTimeError
from mecgeo.network.network import Network
from mecgeo.network.problem import build_problem, capacity_shares
from mecgeo.network.settings import Rules, Settings
from mecgeo.solver import PhaseCache, warm_up
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.stopping import timed
from mecgeo.studies.combinations import AXES, Combinations
from mecgeo.studies.fingerprint import Fingerprint, as_first_released
from mecgeo.studies.results_file import (
    COLUMNS,
    FIGURES,
    LATER_FIGURES,
    LEVELS,
    OtherInputsError,
    ResultsFile,
    Row,
    key_of,
)
from mecgeo.studies.workers import Task, Workers
from mecgeo.threads import time_is_up

_NO_RUN = "Time ran out before any run was finished. Allow more time."
_SECTORS_WERE_SITES = (
    "This study was begun by a release in which each sector was a candidate site, where now each "
    "mast is one."
)


@dataclass(frozen=True, eq=False)
class Run:
    """One run's plan or, where its method finds none that keeps the rules, the reason."""

    settings: Settings
    plan: Plan | None
    error: str
    seconds: float
    max_distance: float = math.nan


class _Shared(NamedTuple):
    """What all runs have in common, sent to each worker once."""

    problem: Problem
    capacities: dict[float, Floats]
    """Each candidate's, for each capacity that is tried."""
    cache: PhaseCache | None


def sweep(
    network: Network,
    settings: Settings,
    combinations: Combinations,
    *,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> list[Run]:
    """Run every combination on this machine's cores, and return the runs in order, with plans.

    When time is up, the runs in hand give their best plans so far, and those without one are left
    out with those that have not begun.
    """
    runs = combinations.runs(settings)
    shared = _share(network, runs, PhaseCache() if cache is None else cache)
    _compile(runs, progress)
    with (
        timed(settings.time_limit),
        Workers() as workers,
        closing(_results(workers, _solve, runs, shared, progress)) as done,
    ):
        solved = {index: run for index, run in done if run}
    if not solved:
        raise OutOfTimeError(_NO_RUN)
    return [replace(solved[index], settings=runs[index]) for index in sorted(solved)]


def run_table(runs: Iterable[Run]) -> pd.DataFrame:
    """Return a row for each run. One without a plan has an `error` and no figures."""
    columns = [*AXES, *FIGURES, "seconds", "error", *LATER_FIGURES]
    return _table([_row(run) for run in runs], columns)


def _table(rows: list[Row], columns: Iterable[str]) -> pd.DataFrame:
    levels = [name for name in LEVELS if any(name in row for row in rows)]
    return pd.DataFrame(rows, columns=[*columns, *levels])


def run_study(
    network: Network,
    settings: Settings,
    combinations: Combinations,
    *,
    out: str | os.PathLike[str] | None = None,
    restart: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    earlier: tuple[pd.DataFrame, str] | None = None,
    warn: Callable[[str], None] = lambda _: None,
) -> pd.DataFrame:
    """Run every combination, and return a row for each. Only `seconds` depends on where it ran.

    At the settings' time limit it returns the finished runs, and the table's `attrs["stopped"]` is
    true.

    Args:
        out: A CSV file that gets each row as it finishes. Runs that it already holds are not
            repeated, and it is refused if it was made from other inputs.
        restart: Replace `out` instead.
        scheduler: The address of a Dask scheduler, in place of this machine's cores.
        earlier: The runs of another file, and its name. They join those of `out`.
        warn: Told if the table goes on with the candidates of the release that began it.
    """
    runs = combinations.runs(settings)

    def begin(network: Network) -> tuple[_Shared, ResultsFile]:
        shared = _share(network, runs, PhaseCache() if scheduler is None else None)
        table = ResultsFile(out, Fingerprint(network, settings, shared.problem), restart=restart)
        if earlier is not None:
            table.resume(earlier[0].to_dict("records"), earlier[1])
        return shared, table

    try:
        shared, table = begin(network)
    except OtherInputsError as error:
        shared, table = begin(_with_earlier_sites(network, runs[0], error))
        warn(f"{_SECTORS_WERE_SITES} It goes on with those sites, so that its rows compare.")
    labels = {
        "demand": network.demand.source,
        "cost_of": cost_name(network) or "nothing",
        "inputs": table.inputs,
        "distance_unit": _safe(network.distance_unit),
        "workload_unit": _safe(network.demand.unit) * (network.demand.workload is not None),
    }
    keys = [key_of({axis: getattr(run, axis) for axis in AXES}) for run in runs]
    todo = [run for run, key in zip(runs, keys, strict=True) if key not in table.rows]
    if todo and scheduler is None:
        _compile(todo, progress)

    def tell(doing: str, share: float) -> None:
        if progress:
            progress(doing, share)
        if share < 1 and time_is_up():  # A cluster's workers would not hear of it.
            raise OutOfTimeError

    with timed(settings.time_limit), Workers(scheduler if todo else None) as workers:
        results = _results(workers, _solve_row, todo, shared, tell, len(runs) - len(todo))
        with closing(results), suppress(OutOfTimeError):
            for _, row in results:
                if row:
                    table.add(row | labels)
    if not (done := [key for key in keys if key in table.rows]):
        raise OutOfTimeError(_NO_RUN)
    table.put_in_order(done)
    found = _table([table.rows[key] for key in done], COLUMNS)
    found.attrs["stopped"] = len(done) < len(keys)
    return found


def _safe(unit: str) -> str:
    """A unit is a user's text, and must stay on one line and never start a formula."""
    return " ".join(unit.split()).lstrip("=+-@ ")


def _with_earlier_sites(network: Network, settings: Settings, error: OtherInputsError) -> Network:
    """Return the network that a table was made from, if only its masts were several sites."""
    older = as_first_released(network)
    if older and Fingerprint(older, settings, build_problem(older, settings)).matches(error.inputs):
        return older
    if not error.is_first_release:
        raise error
    sectors = (
        f"{_SECTORS_WERE_SITES} A scenario that the same release saved resumes it. "
        if network.sites.aliases
        else ""
    )
    raise MecgeoError(
        f"{error} {sectors}If your files and flags are the same: a table from the first release "
        "may resume only on the kind of processor that began it. The Studies page still opens it."
    )


def _share(network: Network, runs: list[Settings], cache: PhaseCache | None) -> _Shared:
    """Building the largest run's problem brings out bad settings before any work starts."""
    largest = max(runs, key=lambda r: (0 if isinstance(r.servers, str) else r.servers, r.capacity))
    problem, first = build_problem(network, largest), runs[0]
    # A value is only bad if the method that takes them all would refuse it.
    Options("refined", first.kappa, 0, 0, first.max_spread, first.effort, first.objective)
    by_capacity = {run.capacity: run for run in runs}
    shares = {capacity: capacity_shares(network, run) for capacity, run in by_capacity.items()}
    return _Shared(problem, shares, cache)


def _compile(runs: list[Settings], progress: Progress | None) -> None:
    warm_up(progress, refinement=any(run.method == "refined" for run in runs))


def _results(
    workers: Workers,
    task: Task[Settings, Any],
    runs: list[Settings],
    shared: _Shared,
    progress: Progress | None,
    earlier: int = 0,
) -> Generator[tuple[int, Any], None, None]:
    finished, total = earlier, earlier + len(runs)

    def show_progress() -> None:
        if progress:
            resumed = f", {earlier:,} of them earlier" if earlier else ""
            progress(f"{finished:,} of {total:,} runs done{resumed}", finished / total)

    show_progress()
    # The shared problem has the rules, and the time limit is for all the runs together.
    light = [replace(run, rules=Rules(), time_limit=None) for run in runs]
    with closing(workers.completed(task, light, shared, show_progress)) as results:
        for result in results:
            finished += 1
            yield result


def _solve(shared: _Shared, run: Settings, check: Progress | None) -> Run | None:
    if time_is_up():
        return None
    started = time.perf_counter()
    servers = 1 if run.servers == "fewest" else run.servers
    problem = shared.problem.replace(servers=servers, capacity=shared.capacities[run.capacity])
    try:
        problem = problem.replace(installed=problem.installed)  # which must fit this capacity too
        plan = solve_with(problem, run, progress=check, cache=shared.cache)
    except OutOfTimeError:
        return None
    except MecgeoError as error:
        reason = "No plan: " + " ".join(str(error).split())
        return Run(run, None, reason, time.perf_counter() - started)
    longest = float(problem.distance[np.arange(problem.cells), plan.assignment].max())
    return Run(run, plan, "", time.perf_counter() - started, longest)


def _solve_row(shared: _Shared, run: Settings, check: Progress | None) -> Row | None:
    """A study is resumed from its rows, so a run that was cut short gets none."""
    found = _solve(shared, run, check)
    if found is None or (found.plan and found.plan.stopped):
        return None
    return _row(found, has_level(shared.problem))


def _row(run: Run, levelled: bool = False) -> Row:
    plan = run.plan
    row = {
        **{axis: getattr(run.settings, axis) for axis in AXES},
        **{name: float(getattr(plan, name, math.nan)) for name in (*FIGURES, "peak_utilisation")},
        "seconds": round(run.seconds, 4),
        "error": run.error,
        "max_distance": run.max_distance,
        "server_bound": float(getattr(plan, "server_bound", None) or math.nan),
    }
    if levelled or (plan and plan.coverage is not None):
        values = {name: getattr(plan, name, None) for name in LEVELS}
        row |= {name: math.nan if value is None else value for name, value in values.items()}
    if run.settings.servers == "fewest":
        row["servers"] = 0 if plan is None else len(plan.sites)
    return row
