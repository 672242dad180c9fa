"""`cheapest` on the public facility-location instances, beside HiGHS on the plain model.

python -m benchmarks.facility [NAME ...] [--effort X] [--seeds N] [--peer SECONDS]

Gaps are to the published optima, recomputed from the assignment without mecgeo's scorer. With
--peer, HiGHS gets that long on each instance, and is stopped as soon as it matches our total.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np

from benchmarks.cases import public
from benchmarks.plain_model import highs
from benchmarks.report import header, row
from mecgeo import Prices, Problem, cheapest
from mecgeo.model import Floats, Ints

OPTIMA = {
    "holmberg": {
        1: 8848, 8: 11088, 15: 8808, 22: 7092, 27: 12322, 31: 13331, 36: 13832, 41: 6589,
        46: 5651, 50: 8741, 54: 8777, 57: 26039, 62: 32643, 66: 31415, 70: 32321,
    },
    "yang": {1: 30181, 6: 27977, 11: 35648, 16: 39318},
}  # fmt: skip


class Instance(NamedTuple):
    """An instance as published: `cost` is that of serving all of a cell's workload from a site."""

    capacity: Floats
    price: Floats
    workload: Floats
    cost: Floats

    def value(self, assignment: Ints) -> float:
        """The published objective, or infinity for a plan that overloads a site."""
        if (np.bincount(assignment, self.workload, len(self.price)) > self.capacity).any():
            return np.inf
        served = self.cost[np.arange(len(assignment)), assignment]
        return float(served.sum() + self.price[np.unique(assignment)].sum())


def instance(name: str) -> Instance:
    """Read the counts, then capacities, prices, workloads and costs."""
    numbers = np.array(public(f"facility/{name}").read_text().split(), float)
    sites, cells = numbers[:2].astype(int)
    capacity, price, workload, cost = np.split(numbers[2:], [sites, 2 * sites, 2 * sites + cells])
    return Instance(capacity, price, workload, cost.reshape(cells, sites))


def ours(case: Instance, seed: int, effort: float) -> tuple[float, float, float]:
    """The value, the bound and the seconds."""
    began, distance = time.perf_counter(), case.cost / case.workload[:, None]
    problem = Problem.from_workload(case.workload, distance, 1, case.capacity)
    found = cheapest(problem, Prices(case.price, transport=1), seed, effort)
    return case.value(found.plan.assignment), found.bound or 0.0, time.perf_counter() - began


def main() -> None:
    """Print a row for each family, from each instance's median over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the start of a name")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer", type=float, metavar="SECONDS")
    given = parser.parse_args()
    ours(instance("holmberg8"), 0, 0.1)  # compiles
    beside = ["HiGHS's mean gap", "Time / HiGHS"] if given.peer else []
    header("Instances", "Count", "Mean gap", "Largest gap", "Weakest bound", "Slowest, s", *beside)
    for family, optima in OPTIMA.items():
        rows = []
        for number, optimum in optima.items():
            if not (name := f"{family}{number}").startswith(tuple(given.names or [""])):
                continue
            case = instance(name)
            runs = [ours(case, seed, given.effort) for seed in range(given.seeds)]
            value, bound, seconds = np.median(runs, axis=0)
            began = time.perf_counter()
            other = highs(*case, value, given.peer) if given.peer else np.nan
            taken = time.perf_counter() - began
            rows.append([*(np.array([value, bound, other]) / optimum - 1), seconds, taken])
        if rows:
            gap, short, theirs, seconds, taken = np.array(rows).T
            figures = [f"{gap.mean():.3%}", f"{gap.max():.3%}", f"{short.min():.2%}"]
            peer = [f"{theirs.mean():.2%}", f"{seconds.sum() / taken.sum():.2f}"]
            row(family, len(rows), *figures, f"{seconds.max():.1f}", *peer[: len(beside)])


if __name__ == "__main__":
    main()
