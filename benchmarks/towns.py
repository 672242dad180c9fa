"""`cheapest` on generated towns with invented catalogues: what one more server size does to it.

python -m benchmarks.towns [--towns N] [--seeds N] [--first N]

More choice can only lower the optimum, so any rise is the search's fault. Each town is planned with
a catalogue and then with one size more. Bills are recomputed here, without mecgeo's scorer.
"""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks.report import header, row
from benchmarks.timing import timed
from mecgeo import Prices, Problem, cheapest
from mecgeo.model import Floats, Ints

Sizes = list[tuple[int, int]]
CATALOGUES: list[Sizes] = [
    [(2500, 20_000), (300, 4000)],
    [(1000, 9000), (4000, 30_000), (2000, 16_500)],
    [(800, 7500), (2000, 16_000), (6000, 43_000)],
    [(3000, 21_000), (1200, 10_000), (500, 5200)],
    [(2000, 16_000), (250, 6000)],
    [(1000, 9000), (4000, 30_000), (1500, 16_000)],
]
"""Capacities in Mbit/s with their yearly prices. The last size of each is the one that is added.
In the last two it is poor value, so the optimum hardly falls and any fault of the search shows."""
_SITE_CAPACITY, _TRANSPORT = 10_000, 1.5


class Town(NamedTuple):
    """Masts of three sectors, most of them in a few districts, with traffic in three periods."""

    workload: Floats
    distance: Floats
    rent: Floats

    def problem(self) -> Problem:
        masts = np.arange(len(self.distance)) // 3
        return Problem.from_workload(self.workload, self.distance, 1, _SITE_CAPACITY, masts=masts)

    def total(self, assignment: Ints, sizes: Sizes) -> float:
        """The yearly bill. Hardware is priced by a table over hundreds of Mbit/s."""
        least = [0.0]
        for load in range(1, _SITE_CAPACITY // 100 + 1):
            least.append(min(price + least[max(0, load - size // 100)] for size, price in sizes))
        peaks = np.max([np.bincount(assignment, period) for period in self.workload], axis=0)
        hardware = np.array(least)[np.ceil(peaks * (1 - 1e-9) / 100).astype(int)].sum()
        carried = self.workload.mean(axis=0) @ self.distance[np.arange(len(assignment)), assignment]
        return float(self.rent[np.unique(assignment)].sum() + hardware + _TRANSPORT * carried)


def town(number: int) -> Town:
    """A town of 600 to 1,000 cells, some 40 km across, with a candidate at every other mast."""
    random = np.random.default_rng([25, number])
    count = int(random.integers(200, 334))
    districts = random.uniform(0, 40, (random.integers(4, 9), 2))
    masts = random.normal(random.choice(districts, count), random.uniform(2, 3))
    masts[: count // 3] = random.uniform(0, 40, (count // 3, 2))
    sites = random.choice(masts, count // 2, replace=False)
    workload = random.lognormal(4, 0.7, 3 * count) * random.uniform(0.5, 1.2, (3, 3 * count))
    distance = np.linalg.norm(masts.repeat(3, axis=0)[:, None] - sites, axis=2)
    return Town(workload, distance, random.uniform(2400, 7200, len(sites)).round())


def planned(case: Town, sizes: Sizes, seed: int) -> tuple[float, float, float]:
    """The bill, the bound and the seconds."""
    found, seconds = timed(cheapest, case.problem(), Prices(case.rent, sizes, _TRANSPORT), seed)
    return case.total(found.plan.assignment, sizes), found.bound or 0.0, seconds


def main() -> None:
    """Print a row for each town, with medians over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", type=int, default=len(CATALOGUES))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first", type=int, default=0, help="the number of the first town")
    given = parser.parse_args()
    cheapest(Problem.from_workload([3, 1], np.eye(2), 1, 4), Prices(1, [(3, 1)], 1))  # compiles
    header("Cells", "Sizes", "Added", "Bill", "Change", "Bound's gap", "Seconds")
    for number in range(given.first, given.first + given.towns):
        case, sizes = town(number), CATALOGUES[number % len(CATALOGUES)]
        before, (total, bound, seconds) = (
            np.median([planned(case, each, seed) for seed in range(given.seeds)], axis=0)
            for each in (sizes[:-1], sizes)
        )
        names = " and ".join(f"{size:,}" for size, _ in sizes[:-1]), f"{sizes[-1][0]:,}"
        figures = f"{total / before[0] - 1:+.2%}", f"{1 - bound / total:.1%}", f"{seconds:.0f}"
        row(len(case.distance), *names, f"{before[0]:,.0f}", *figures)


if __name__ == "__main__":
    main()
