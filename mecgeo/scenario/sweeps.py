"""Many plans of one scenario: the sweeps behind the Trade-off page's charts, and studies."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from mecgeo.analysis import words
from mecgeo.model import Progress
from mecgeo.model.errors import OutOfTimeError
from mecgeo.network.settings import Settings
from mecgeo.scenario.work import Work
from mecgeo.solver import METHODS, PhaseCache
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.study import Run, run_study, sweep

AT_RANDOM = ("random", "fm-hungarian")
"""The methods that start from a random plan, and so keep few rules."""
_EPSILONS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, math.inf)
_CAPACITY_FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4, 1.6)
_SERVER_FACTORS = (0.6, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0)


def runs_across(
    across: str, work: Work, settings: Settings, progress: Progress | None, cache: PhaseCache
) -> list[Run]:
    """Sweep ε beside the baselines, every method against capacity, or the number of servers."""
    network, count = work.network, work.server_count
    methods = [m for m in METHODS if not (words.has_workloads(network) and m in AT_RANDOM)]
    base = replace(settings, objective="mean", on_frontier=False)
    if across == "epsilon":
        base = replace(base, method="three-phase", max_spread=None)
        baselines = [each for each in methods if each not in ("three-phase", "refined")]
        wanted = [Combinations(epsilon=_EPSILONS), Combinations(method=baselines)]
    elif across == "capacity":
        capacities = [float(f"{base.capacity * factor:.10g}") for factor in _CAPACITY_FACTORS]
        wanted = [Combinations(servers=[count], capacity=capacities, method=methods)]
    else:
        counts = {round(count * factor) for factor in _SERVER_FACTORS}
        counts |= {count + step for step in (-1, 1, 2)}
        wanted = [Combinations(servers=sorted(n for n in counts if 1 <= n <= work.most_servers))]
    runs: list[Run] = []
    for each in wanted:
        with suppress(*[OutOfTimeError] * bool(runs)):
            runs += sweep(network, base, each, progress=progress, cache=cache)
    return runs


def study(work: Work, axes: dict[str, Any], seeds: int, **how: Any) -> pd.DataFrame:
    """Run every combination of `axes` for some seeds. `how` has the keywords of `run_study`."""
    settings = replace(work.fitted(how.get("progress")).settings, on_frontier=False)
    settings = replace(settings, max_spread=None) if axes.get("epsilon") else settings
    combinations = Combinations(**axes, seed=range(settings.seed, settings.seed + seeds))
    return run_study(work.network, settings, combinations, **how)
