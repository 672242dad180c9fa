"""Service levels: the least longest distance, the most coverage under capacity, and a country.

python -m benchmarks.coverage [centre] [capacity] [france] [--peer-seconds S] [--only N ...]

`centre` is pmed1 to pmed20 as p-centre problems. `capacity` is generated towns whose servers are
85% to 95% full, against HiGHS on a plain model. `france` is the fewest servers for 95% within
30 km, from file to GeoJSON. Our figures are medians of three seeds. A peer that runs out of
seconds makes its ratio an upper limit.
"""

import argparse
import multiprocessing
import os
import signal
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pulp
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist
from spopt.locate import MCLP, PCenter

from benchmarks.cases import public
from benchmarks.national import FRANCE
from benchmarks.pmedian import read_instance
from benchmarks.report import header, row
from benchmarks.timing import timed, timed_command
from mecgeo import Plan, Problem, solve
from mecgeo.solver import warm_up

SEEDS = range(3)
TOWNS = (
    (100, 30, 5, 0.90, 0.20),
    (100, 100, 8, 0.95, 0.14),
    (200, 40, 6, 0.95, 0.22),
    (200, 60, 10, 0.85, 0.13),
    (300, 50, 8, 0.90, 0.17),
    (300, 60, 12, 0.95, 0.14),
    (400, 40, 8, 0.85, 0.16),
    (400, 80, 12, 0.90, 0.13),
)
"""Cells, candidates, servers, how full those are, and the limit on a square of side 1."""


def town(seed: int, cells: int, sites: int, servers: int, fill: float, limit: float) -> Problem:
    """Half the cells lie in three districts, whose load is more than their nearest servers hold."""
    random = np.random.default_rng(seed)
    points, centres = random.random((cells, 2)), random.uniform(0.2, 0.8, (3, 2))
    points[::2] = random.choice(centres, cells // 2) + random.normal(0, 0.07, (cells // 2, 2))
    workload = random.lognormal(3, 0.7, cells).round(1)
    distance = cdist(points, points[random.permutation(cells)[:sites]])
    capacity = workload.sum() / servers / fill
    rules: Any = {"max_distance": limit, "coverage": "most"}
    return Problem.from_workload(workload, distance, servers, capacity, **rules)


def highs_coverage(problem: Problem, seconds: float) -> tuple[float, float]:
    """The best share that HiGHS finds with every cell served within capacity, and its bound.

    Beyond the limit, the capacity row alone keeps a cell to the open sites.
    """
    (cells, sites), load = problem.distance.shape, problem.cell_traffic
    within, each = (
        (problem.distance <= np.array(problem.max_distance)).ravel(),
        sparse.eye_array(sites),
    )
    near = np.flatnonzero(within)
    rows = [
        [sparse.kron(sparse.eye_array(cells), np.ones((1, sites))), None],
        [sparse.kron(load[None] / problem.capacity[0], each), -each],
        [sparse.eye_array(cells * sites, format="csr")[near], -each.tocsr()[near % sites]],
        [None, sparse.csr_array(np.ones((1, sites)))],
    ]
    low = np.r_[np.ones(cells), np.full(sites + len(near), -np.inf), problem.servers]
    high = np.r_[np.ones(cells), np.zeros(sites + len(near)), problem.servers]
    gain = np.r_[np.repeat(load / load.sum(), sites) * within, np.zeros(sites)] * 1e3
    result = milp(
        -gain,
        constraints=LinearConstraint(sparse.block_array(rows), low, high),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds},
    )
    return -(result.fun or 0.0) / 1e3, -(result.mip_dual_bound or -1e3) / 1e3


def peer_seconds(build: Callable[[], Any], most: float) -> tuple[float, bool]:
    """Build one of spopt's models and solve it with CBC. Also says whether it ended in time."""

    def run() -> None:
        os.setsid()  # so that CBC can be stopped with it
        build().solve(pulp.PULP_CBC_CMD(msg=False), results=False)

    process, began = multiprocessing.get_context("fork").Process(target=run), time.perf_counter()
    process.start()
    process.join(most)
    if process.is_alive() and process.pid:
        os.killpg(process.pid, signal.SIGKILL)
        process.join()
    elif process.exitcode:
        raise RuntimeError("spopt failed")
    return time.perf_counter() - began, not process.exitcode


def ratio(seconds: float, build: Callable[[], Any], most: float) -> str:
    """Our time over spopt's."""
    if not most:
        return ""
    peer, ended = peer_seconds(build, most)
    return f"{'' if ended else 'under '}{seconds / peer:.2g}"


def on_each_seed(problem: Problem) -> tuple[tuple[Plan, ...], float]:
    """A plan for each seed, and their median seconds."""
    plans, seconds = zip(*(timed(solve, problem, seed=seed) for seed in SEEDS), strict=True)
    return plans, float(np.median(seconds))


def centres(numbers: list[int], peer: float) -> None:
    """A distance that equals its bound is optimal."""
    header("Instance", "Cells", "Servers", "Longest", "Proven bound", "Seconds", "Time / spopt")
    for number in numbers:
        problem = read_instance(public("pmed") / f"pmed{number}.txt")
        plans, seconds = on_each_seed(problem.replace(max_distance="least"))
        cells, bound = np.arange(problem.cells), np.median([each.distance_bound for each in plans])
        longest = np.median([problem.distance[cells, each.assignment].max() for each in plans])
        model = partial(PCenter.from_cost_matrix, problem.distance, problem.servers)
        figures = f"{longest:g}", f"{bound:g}", f"{seconds:.1f}"
        row(f"pmed{number}", problem.cells, problem.servers, *figures, ratio(seconds, model, peer))


def capacities(numbers: list[int], peer: float, highs: float) -> None:
    """spopt's model for the most coverage knows no capacity, so it answers an easier question."""
    names = "Cells", "Sites", "Servers", "Coverage", "Own bound", "HiGHS", "HiGHS's bound"
    header(*names, "Points below that", "Seconds", "HiGHS's seconds", "Time / spopt")
    for number in numbers:
        problem = town(number, *TOWNS[(number - 1) % len(TOWNS)])
        plans, seconds = on_each_seed(problem)
        ours, proven = np.median([(each.coverage, each.coverage_bound) for each in plans], axis=0)
        (best, bound), spent = timed(highs_coverage, problem, highs)
        given = problem.distance, problem.cell_traffic, problem.max_distance, problem.servers
        shares = (f"{each:.2%}" for each in (ours, proven, best, bound))
        row(
            *problem.distance.shape, problem.servers, *shares,
            f"{100 * (bound - ours):.2f}", f"{seconds:.1f}", f"{spent:.1f}",
            ratio(seconds, partial(MCLP.from_cost_matrix, *given), peer),
        )  # fmt: skip


def france() -> None:
    """With generated workloads and no limit on capacity, on the 1,000 candidates that are drawn."""
    title, *lines = public(FRANCE).read_text().splitlines()
    workload = np.random.default_rng(0).lognormal(4, 1, len(lines)).round(1)
    with tempfile.TemporaryDirectory() as folder:
        sites = Path(folder, "sites.csv")
        rows = (f"{line};{amount}" for line, amount in zip(lines, workload, strict=True))
        sites.write_text("\n".join([f"{title};traffic", *rows]))
        command = [
            *("solve", str(sites), "--crs", "EPSG:2154", "--workload-column", "traffic"),
            *("--servers", "fewest", "--max-distance", "30", "--coverage", "0.95"),
            *("--out", str(sites.with_suffix(".geojson"))),
        ]
        runs = [timed_command([*command, "--seed", str(seed)]) for seed in SEEDS]
    keys = "cells", "servers", "server_bound", "coverage"
    *counts, share, seconds, processor, memory = np.median(
        [[*(plan[key] for key in keys), *took] for plan, *took in runs], axis=0
    )
    header("Cells", "Servers", "Proven bound", "Coverage", "Seconds", "CPU seconds", "Peak GB")
    figures = f"{share:.2%}", f"{seconds:.0f}", f"{processor:.0f}", f"{memory:.1f}"
    row(*(f"{count:,.0f}" for count in counts), *figures)


def main() -> None:
    """Run the parts that are named, or all three."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["centre", "capacity", "france"])
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the instances to run")
    parser.add_argument("--peer-seconds", type=float, default=4, help="for spopt; 0 leaves it out")
    parser.add_argument("--highs-seconds", type=float, default=15)
    arguments = parser.parse_args()
    warm_up()
    if "centre" in arguments.parts:
        centres(arguments.only or list(range(1, 21)), arguments.peer_seconds)
    if "capacity" in arguments.parts:
        numbers = arguments.only or list(range(1, len(TOWNS) + 1))
        capacities(numbers, arguments.peer_seconds, arguments.highs_seconds)
    if "france" in arguments.parts:
        france()


if __name__ == "__main__":
    main()
