"""Designs that survive the loss of any one site, beside HiGHS on the plain model.

python -m benchmarks.survivable [--seeds N] [--peer SECONDS] [--large]

Every design is checked and priced by the instances' own checker. With --peer, HiGHS gets that long
on each row, and is stopped as soon as it matches our bill. --large plans 5,000 masts instead.
"""

import argparse
import resource
from typing import Any

import numpy as np

from benchmarks.cases import generator
from benchmarks.plain_model import highs_with_backups
from benchmarks.report import header, row
from benchmarks.timing import timed
from mecgeo import Prices, Problem, cheapest, solve

_LARGE_SITES, _LARGE_FILL, _LARGE_REACH_KM = 50, 0.8, 7.0


def posed(instances: Any, region: Any) -> tuple[Problem, Prices]:
    """A region in mecgeo's terms."""
    rules = {"max_distance": region.reach, "installed": region.installed, "survive": "server"}
    problem = Problem.from_workload(region.workload, region.distance, 2, region.capacity, **rules)
    return problem, Prices(region.site_price, instances.SIZES, instances.TRANSPORT)


def small(instances: Any, table: Any, seeds: range, peer: float | None) -> None:
    """Print a row for each instance, with medians over the seeds."""
    beside = ["HiGHS above our bill", "Time / HiGHS"] if peer else []
    titles = "Fewest: found, bound, reference", "Seconds", "Bill", "Against the reference"
    header("Cells", "Candidates", *titles, "Bound's gap", "Seconds", *beside)
    for case in table.itertuples():
        region, runs = instances.region(case.cells, case.candidates, case.seed), []
        problem, prices = posed(instances, region)
        for seed in seeds:
            plan, counting = timed(solve, problem, fewest=True, seed=seed)
            assert instances.needs(region, plan.assignment, plan.backup) is not None
            found, seconds = timed(cheapest, problem, prices, seed)
            total = instances.bill(region, found.plan.assignment, found.plan.backup)
            runs.append([len(plan.sites), plan.server_bound, counting, total, found.bound, seconds])
        count, least, counting, total, bound, seconds = np.median(runs, axis=0)
        figures = [f"{count:.0f}, {least:.0f}, {case.fewest}", f"{counting:.1f}", f"{total:,.0f}"]
        figures += [
            f"{total / case.cheapest - 1:+.2%}",
            f"{1 - bound / total:.1%}",
            f"{seconds:.1f}",
        ]
        if peer:
            given = region, instances.SIZES, instances.TRANSPORT, total, peer
            other, taken = timed(highs_with_backups, *given)
            under = "under " if other > total * (1 + 1e-5) else ""
            above = "no design" if other == np.inf else f"{max(0, other / total - 1):.2%}"
            figures += [above, f"{under}{seconds / taken:.2f}"]
        row(case.cells, case.candidates, *figures)


def large(instances: Any, seeds: range) -> None:
    """5,000 masts and 500 candidates, with each mast's two peaks spread over 24 hours."""
    region, hour = instances.region(5_000, 500, 1), np.arange(24)[:, None]
    day, evening = np.exp(-(((hour - 13) / 4) ** 2)), np.exp(-(((hour - 21) / 3) ** 2))
    workload = (0.1 + day) * region.workload[0] + (0.1 + evening) * region.workload[1]
    capacity = np.full(500, workload.sum(axis=1).max() / _LARGE_SITES / _LARGE_FILL)
    reach = np.maximum(_LARGE_REACH_KM, np.sort(region.distance, axis=1)[:, 2])
    region = region._replace(workload=workload, capacity=capacity, reach=reach)
    problem, prices = posed(instances, region._replace(site_price=5 * region.site_price))
    problem = problem.replace(servers=_LARGE_SITES)
    questions = {
        "50 sites, `three-phase`": lambda seed: solve(problem, seed=seed),
        "50 sites, `refined`": lambda seed: solve(problem, "refined", seed=seed),
        "Fewest": lambda seed: solve(problem, fewest=True, seed=seed),
        "Cheapest": lambda seed: cheapest(problem, prices, seed).plan,
    }
    header("Question", "Sites", "Mean distance, km", "Seconds", "Peak GB so far")
    for name, question in questions.items():
        runs = [timed(question, seed) for seed in seeds]
        assert all(instances.needs(region, p.assignment, p.backup) is not None for p, _ in runs)
        sites, km, seconds = np.median([(len(p.sites), p.spread, s) for p, s in runs], axis=0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        row(name, f"{sites:.0f}", f"{km:.3f}", f"{seconds:.0f}", f"{peak:.1f}")


def main() -> None:
    """Compile on a small instance, and then measure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer", type=float, metavar="SECONDS")
    parser.add_argument("--large", action="store_true")
    given, (instances, table) = parser.parse_args(), generator("survivable")
    cheapest(*posed(instances, instances.region(40, 10, 1)), effort=0.1)
    if given.large:
        large(instances, range(given.seeds))
    else:
        small(instances, table, range(given.seeds), given.peer)


if __name__ == "__main__":
    main()
