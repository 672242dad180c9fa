"""Metro rings under link limits, and the fewest sites that survive a lost building or a cut.

python -m benchmarks.metro [--seeds N] [--large]

Each run is a `mecgeo solve` process on a planner's files, and the instances' own checker judges
its plan. --large plans 2,000 masts with both rules instead.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import generator
from benchmarks.report import header, row
from benchmarks.timing import Run, timed_command


def solved(instances: Any, net: Any, flags: str) -> tuple[Run, Any, Any]:
    """The run, and each mast's server and backup."""
    with tempfile.TemporaryDirectory() as name:
        instances.write(net, folder := Path(name))
        files = {"workload": "counters", "candidates": "exchanges", "links": "links", "out": "plan"}
        paths = [
            each for flag, stem in files.items() for each in (f"--{flag}", f"{folder / stem}.csv")
        ]
        run = timed_command(
            ["solve", str(folder / "masts.csv"), *paths, "--latency", *flags.split()]
        )
        cells = pd.read_csv(folder / "plan.csv")
    chosen = (cells.get(column, cells["server_id"]) for column in ("server_id", "backup_id"))
    server, backup = (each.str.removeprefix("X").astype(int).to_numpy() for each in chosen)
    return run, server, backup


def small(instances: Any, table: Any, seeds: range) -> None:
    """Print a row for each instance, with medians over the seeds."""
    titles = "Mean latency above the optimum", "Seconds", "Fewest: found, bound, reference"
    header("Masts", "Exchanges", *titles, "Seconds")
    for case in table.itertuples():
        net, runs = instances.metro(case.masts, case.exchanges, case.seed), []
        limits = case.max_distance, case.backup_distance
        for seed in seeds:
            flags = f"--seed {seed} --servers {case.servers} --link-limits"
            fitted, server, _ = solved(instances, net, flags)
            gap = max(0, instances.mean_latency(net, server) / case.mean_ms - 1)
            flags = f"--seed {seed} --servers fewest --survive site,link"
            flags += " --max-distance {} --backup-distance {}".format(*limits)
            run, server, backup = solved(instances, net, flags)
            assert instances.survives(net, server, backup, *limits)
            bound = run.printed["server_bound"]
            runs.append([gap, fitted.seconds, len(set(server)), bound, run.seconds])
        gap, fitting, count, bound, seconds = np.median(runs, axis=0)
        fewest = f"{count:.0f}, {bound:.0f}, {case.fewest}"
        row(case.masts, case.exchanges, f"{gap:.2%}", f"{fitting:.1f}", fewest, f"{seconds:.1f}")


def large(instances: Any, seeds: range) -> None:
    """2,000 masts and 100 exchanges, under link limits and `site,link` together."""
    net, limits = instances.metro(2_000, 100, 5), (0.5, 0.8)
    rules = "--link-limits --survive site,link --max-distance {} --backup-distance {}".format(
        *limits
    )
    header("Servers asked for", "Sites", "Mean latency, ms", "Seconds", "Peak GB")
    for servers in ("80", "fewest"):
        runs = []
        for seed in seeds:
            run, server, backup = solved(
                instances, net, f"{rules} --servers {servers} --seed {seed}"
            )
            assert instances.survives(net, server, backup, *limits)
            runs.append([len(set(server)), run.printed["mean_distance"], run.seconds, run.peak_gb])
        sites, ms, seconds, peak = np.median(runs, axis=0)
        row(servers, f"{sites:.0f}", f"{ms:.4f}", f"{seconds:.0f}", f"{peak:.1f}")


def main() -> None:
    """Compile on a small instance, and then measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--large", action="store_true")
    given, (instances, table) = parser.parse_args(), generator("metro")
    solved(instances, instances.metro(80, 10, 4), "--servers 4 --link-limits")
    if given.large:
        large(instances, range(given.seeds))
    else:
        small(instances, table, range(given.seeds))


if __name__ == "__main__":
    main()
