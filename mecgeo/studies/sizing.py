"""How many servers, of what capacity, carry the workloads or keep backhaul under a target."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.plans.headlines import proof_text
from mecgeo.model import MecgeoError, Progress, counted
from mecgeo.model.numbers import amount
from mecgeo.network.candidates import proof_covers
from mecgeo.network.network import Network
from mecgeo.network.problem import capacity_matters, most_servers
from mecgeo.network.settings import Settings
from mecgeo.solver import PhaseCache
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.study import Run, run_table, sweep
from mecgeo.threads import Timer
from mecgeo.wording import exact_percent, percent

_USUAL_COUNTS = 20
_MOST_COUNTS = 30
_ROUNDING = 1e-9


class Answer(NamedTuple):
    """The fewest servers of one capacity that meet a target, among those tried."""

    capacity: float
    servers: int | None
    """None if no number tried meets it."""
    cost: float
    """The cost with that many, or else the lowest found."""
    text: str


def server_counts(network: Network, settings: Settings) -> list[int]:
    """Return numbers of servers worth trying: up to twice today's, in steps if that is over 30."""
    least, now = _least_servers(settings), settings.servers
    wanted = max(_USUAL_COUNTS, 0 if isinstance(now, str) else 2 * now, 2 * least)
    most = max(least, min(most_servers(network, settings), wanted))
    return np.unique(np.linspace(least, most, _MOST_COUNTS).round().astype(int)).tolist()


def size(
    network: Network,
    settings: Settings,
    *,
    servers: Sequence[Any] | None = None,
    capacities: Sequence[float] | None = None,
    progress: Progress | None = None,
    cache: PhaseCache | None = None,
) -> pd.DataFrame:
    """Solve for every number of servers at every capacity, and return a row for each.

    More servers add capacity but also cut more traffic, so the curve need not fall, and no count
    is skipped on that assumption. Where the rules allow no plan, the row has an `error`. At
    the settings' time limit it returns the runs so far, and the table's `attrs["stopped"]` is true.

    Args:
        servers: By default, from the fewest that the rules need to 20 or twice those of `settings`.
            With workloads the default is `["fewest"]`: one row for each capacity, with the number
            found, or 0 if there is no plan, and the proven `server_bound`.
        capacities: In the unit of `settings.capacity`, which is the default.

    Raises:
        MecgeoError: Before any run, for a bad value or more servers than cells or sites.
    """
    with Timer() as timer:
        runs = runs_for(network, settings, servers, capacities, progress, cache)
    table = table_of(network, settings, runs)
    table.attrs["stopped"] = timer.cut_short
    return table


def runs_for(
    network: Network,
    settings: Settings,
    servers: Sequence[Any] | None,
    capacities: Sequence[float] | None,
    progress: Progress | None,
    cache: PhaseCache | None,
) -> list[Run]:
    """Return the runs behind `size`, with their plans."""
    if servers is None:
        servers = ["fewest"] if words.has_workloads(network) else server_counts(network, settings)
    combinations = Combinations(servers=servers, capacity=() if capacities is None else capacities)
    return sweep(network, settings, combinations, progress=progress, cache=cache)


def table_of(network: Network, settings: Settings, runs: Sequence[Run]) -> pd.DataFrame:
    """Return the table of `size` for its runs."""
    table = run_table(runs)
    table.attrs = {  # What `fewest_servers` needs to word its answers.
        "cost_name": words.cost_name(network),
        "proof_covers": proof_covers(network),
        "least_servers": _least_servers(settings),
        "capacity_matters": capacity_matters(network, settings),
    }
    return table


def fewest_servers(table: pd.DataFrame, target: float | None = None) -> list[Answer]:
    """Answer for each capacity in a table of runs. Of several runs of one size, the best counts.

    `table` comes from `size`. `target` is the most backhaul, or crossing handovers, as a share
    from 0 to 1, or MecgeoError is raised. Without one, any plan that keeps the rules will do. An
    answer's `servers` is None if no run meets it.
    """
    if target is not None and amount("The target", target, zero=True) > 1:
        raise MecgeoError(f"The target is a share from 0 to 1, such as 0.4, not {target}.")
    answers = [
        _answer(float(w), runs, target, table.attrs) for w, runs in table.groupby("capacity")
    ]
    if table.attrs.get("capacity_matters", True):
        return answers
    remark = " Every site has a capacity of its own, so this capacity changes nothing."
    return [answer._replace(text=answer.text + remark) for answer in answers]


def _least_servers(settings: Settings) -> int:
    rules = settings.rules
    return max(
        1 + bool(rules.survive), len({*rules.fixed_sites, *(site for _, site in rules.pinned)})
    )


def _answer(
    capacity: float, runs: pd.DataFrame, target: float | None, about: dict[Any, Any]
) -> Answer:
    costs, name = runs.groupby("servers")["cost"].min(), about.get("cost_name", "backhaul")
    if costs.isna().all():
        text = "No number of servers tried keeps the rules."
        if (runs["servers"] == 0).any():
            text = runs["error"][runs["servers"] == 0].iloc[0]
        return Answer(capacity, None, np.nan, text)
    limit = np.inf if target is None or not name else target + _ROUNDING
    within = f"{name} within {exact_percent(target or 0)}" if limit < np.inf else "the rules"
    if not (meets := costs <= limit).any():
        text = (
            f"No number of servers tried keeps {within}. The lowest is {percent(costs.min())}, "
            f"with {counted(int(costs.idxmin()), 'server')}."
        )
        return Answer(capacity, None, float(costs.min()), text)
    fewest = int(meets.idxmax())
    cost, bound = float(costs[fewest]), runs.get("server_bound", pd.Series()).max()
    text = f"{counted(fewest, 'server')} {'keeps' if fewest == 1 else 'keep'} {within}"
    text += f", at {percent(cost)}." if limit < np.inf else "."
    untried = sorted(set(range(about.get("least_servers", 1), fewest)) - set(costs.index))
    if bound > 0:
        proof = f"{proof_text(fewest, int(bound))} {about.get('proof_covers', '')}".strip()
        text = proof if limit == np.inf else text
    elif untried:
        text += f" Not every smaller number was tried, such as {untried[-1]:,}."
    if len(misses := costs.index[(costs.index > fewest) & (costs > limit)]):
        subject = "backhaul is" if name == "backhaul" else "they are"
        text += f" More is not always better: with {misses[0]:,}, {subject} above it again."
    return Answer(capacity, fewest, cost, text)
