"""Solve times beside METIS and KaHIP, and the first and second command on a machine.

python -m benchmarks.speed [--commands-only]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from unittest import mock

import numpy as np

from benchmarks.cases import CAPACITIES, available
from benchmarks.peers import partition
from benchmarks.report import header, row
from benchmarks.timing import timed_command, timed_solve
from mecgeo import Problem
from mecgeo.readers.examples import load_example
from mecgeo.solver import warm_up

EPSILONS = (0.02, 0.1, 0.5, float("inf"))
_SHEET = "solve sectors.csv --workload workload.csv"
COMMANDS = {
    "Milan": "solve example:milan625",
    "The templates' workloads": _SHEET,
    "The README's": f"{_SHEET} --capacity 10000 --max-distance 8 --servers fewest --method refined "
    "--out plan.geojson --out report.html",
}


def beside_peers(name: str, problem: Problem) -> None:
    """Print each method's median time over its peer's, at the ε where it is slowest."""
    for method, peer, repeats in (("three-phase", "metis", 7), ("refined", "kahip", 3)):
        peers, ours = [], []
        for seed in range(repeats):  # In turns, so that a change in the machine's load hits both.
            peers.append(partition(problem, peer, seed=seed).seconds)
            runs = [timed_solve(problem, method, epsilon=each, seed=seed) for each in EPSILONS]
            ours.append([seconds for _, seconds in runs])
        theirs, times = np.median(peers), np.median(ours, axis=0)
        shown = [f"{seconds:.3f}" for seconds in times]
        row(name, f"`{method}`", *shown, f"{theirs:.3f}", f"{max(times) / theirs:.2f}")


def first_and_second(command: str) -> list[float]:
    """Seconds and processor seconds of a command with nothing compiled, and then of the same."""
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        mock.patch.dict(os.environ, NUMBA_CACHE_DIR=folder),
    ):
        subprocess.run(
            [sys.executable, "-m", "mecgeo", "templates"], capture_output=True, check=True
        )
        runs = [timed_command(command.split()) for _ in range(2)]
    return [figure for run in runs for figure in (run.seconds, run.processor_seconds)]


def solve_times() -> None:
    """Print the table of the methods beside their peers."""
    warm_up()
    header("Case", "Method", *(f"ε = {e:g}, s" for e in EPSILONS), "Peer, s", "Slowest / peer")
    network = load_example("milan625")
    beside_peers("milan625", Problem(network.demand.matrix, network.distance, 10, 0.05))
    for name, problem in available(["bixi726", "tracts4365"]):
        beside_peers(name, problem.replace(capacity=CAPACITIES[name][0]))


def main() -> None:
    """Print both tables, or only the second."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commands-only", action="store_true", help="Skip the solve times.")
    if not parser.parse_args().commands_only:
        solve_times()
    header("`mecgeo solve`", "First, s", "Its processor s", "Second, s", "Its processor s")
    for name, command in COMMANDS.items():
        runs = [first_and_second(command) for _ in range(3)]
        row(name, *(f"{seconds:.1f}" for seconds in np.median(runs, axis=0)))


if __name__ == "__main__":
    main()
