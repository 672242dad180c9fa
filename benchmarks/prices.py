"""The cheapest network against brute force, a tiny size's time, and the bound with handovers.

python -m benchmarks.prices [optimum] [tiny] [bound]

All prices are invented. The board's case needs the public data of docs/benchmarks.md.
"""

import argparse
import itertools
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.cases import NoDataError, public
from benchmarks.report import header, row
from benchmarks.timing import timed
from mecgeo import Prices, Problem, Scenario, cheapest, roll_out
from mecgeo.model import Bill, RollOut
from mecgeo.network.problem import build_problem
from mecgeo.readers.examples import TEMPLATES

CASES, SEEDS = 120, range(3)
LARGE, TINY = (10_000, 5_000), (2, 3)
"""A capacity and its price."""


def five_cells(seed: int) -> tuple[Problem, Prices]:
    """Pair traffic on four candidates. Some have two periods, hardware or a crossing price."""
    random = np.random.default_rng(seed)
    cells, shape = random.random((5, 2)), (1 + seed % 2, 5, 5)
    upper = np.triu(random.uniform(0, 20, shape) * (random.random(shape) < 0.7)) + np.eye(5) / 10
    periods = upper + np.triu(upper, 1).transpose(0, 2, 1)
    capacity, total = random.uniform(0.2, 1, 4), upper.sum() / len(upper)
    installed = capacity * total * random.random(4) * (random.random(4) < 0.5 * (seed % 5 == 0))
    distance = cdist(cells, random.random((4, 2)))
    problem = Problem.from_periods(periods, distance, 1, capacity, installed=installed)
    sizes = [(random.uniform(5, 25), random.uniform(10, 30)), (random.uniform(40, 90), 60)]
    crossing = random.uniform(0.1, 2) * (seed % 4 > 1)
    return problem, Prices(random.uniform(0, 30, 4), sizes, random.uniform(0, 0.5), crossing)


def brute_force(problem: Problem, prices: Prices) -> float:
    """The lowest total of all assignments, without the package's scorer."""
    rows = np.array(list(itertools.product(range(problem.candidates), repeat=problem.cells)))
    at, total = rows[:, :, None] == np.arange(problem.candidates), problem.demand_total
    upper = np.array([np.triu(period.toarray()) for period in problem.periods])
    served = np.minimum(np.einsum("ris,tij,rjs->trs", at, upper, at), problem.capacity) * total
    mixes = np.array(list(itertools.product(range(60), range(8)))) @ np.array(prices.sizes)
    lacking = served.max(axis=0) * (1 - 1e-9) - problem.installed
    hardware = np.where(mixes[:, 0] >= lacking[..., None], mixes[:, 1], np.inf).min(axis=2)
    carried = problem.distance[np.arange(problem.cells), rows] @ problem.cell_traffic
    backhaul = total - served.mean(axis=0).sum(axis=1)
    totals = ((hardware + prices.site) * at.any(axis=1)).sum(axis=1)
    return float((totals + prices.transport * carried + prices.crossing * backhaul).min())


def optimum() -> None:
    """How many five-cell cases get their optimum, and its proof."""
    header("Five-cell cases", "Optimal", "Proven so", "Largest miss")
    found = [(cheapest(*case), brute_force(*case)) for case in map(five_cells, range(CASES))]
    misses = np.array([each.total / least - 1 for each, least in found])
    proven = sum(least * (1 - 1e-5) <= (each.bound or 0) <= least for each, least in found)
    row(CASES, np.count_nonzero(abs(misses) < 1e-9), proven, f"{abs(misses).max():.2%}")


def town(cells: int, candidates: int, seed: int) -> Problem:
    """Its traffic fills about one large server for six cells, and five for two hundred."""
    random = np.random.default_rng(seed)
    points, workload = random.random((cells, 2)) * 10, random.uniform(700, 7_000, cells)
    distance = cdist(points, points[:candidates])
    return Problem.from_workload(workload / np.sqrt(cells), distance, 1, 4 * LARGE[0])


def tiny() -> None:
    """Seconds and totals without and with the tiny size, as medians over three towns."""
    header("Question", "Cells", "Seconds", "With a size of 2", "Ratio", "Total", "At worst")
    years = partial(roll_out, growth=0.3, discount_rate=0.08)
    cheapest(town(60, 8, 0), Prices(3_000, [LARGE], 0.3), effort=0.1)  # compiles
    asks: list[tuple[str, int, int, Callable[[Problem, Prices], Bill | RollOut]]] = [
        ("Five years", 6, 4, partial(years, years=5)),
        ("Three years", 300, 20, partial(years, years=3)),
        ("The cheapest", 300, 20, cheapest),
    ]
    for name, cells, candidates, ask in asks:
        figures = []
        for problem in (town(cells, candidates, seed) for seed in SEEDS):
            plain, before = timed(ask, problem, Prices(3_000, [LARGE], 0.3))
            wider, after = timed(ask, problem, Prices(3_000, [LARGE, TINY], 0.3))
            figures.append([before, after, after / before, wider.total / plain.total - 1])
        *times, change = np.median(figures, axis=0)
        worst = max(each[-1] for each in figures)
        row(name, cells, *(f"{each:.1f}" for each in times), f"{change:+.2%}", f"{worst:+.2%}")


def with_handovers() -> Iterator[tuple[str, Scenario, tuple[float, ...]]]:
    """Each case, and the prices of a handover that make those about 5, 15 and 25% of its bill."""
    prices = TEMPLATES["prices"].path
    yield "Operator example", Scenario.read("example:operator", prices=prices), (0.3, 1.1, 2.1)
    folder = public("board")
    board = Scenario.read(
        folder / "sectors.csv",
        workload=folder / "counters.csv",
        candidates=folder / "exchanges.csv",
        links=folder / "links.csv",
        handovers=folder / "handovers.csv",
        prices=folder / "prices.toml",
        latency=True,
        max_distance_column="max_latency_ms",
        installed_column="hardware_today",
    )
    yield "The board's case", board.with_settings(headroom=0.2), (0.35, 1.1, 2.1)


def bound() -> None:
    """How far the bound lies under the bill, as medians over three seeds."""
    header("Case", "A handover", "Their share of the bill", "Bill", "Bound's gap", "Seconds")
    try:
        for name, scenario, crossings in with_handovers():
            assert scenario.settings.prices
            problem = build_problem(scenario.network, replace(scenario.money_settings, servers=1))
            for crossing in crossings:
                prices = replace(scenario.settings.prices.yearly, crossing=crossing)
                figures = [
                    [e.items["crossing"] / e.total, e.total, 1 - e.bound / e.total, seconds]
                    for e, seconds in (timed(cheapest, problem, prices, seed) for seed in SEEDS)
                ]
                share, total, gap, seconds = np.median(figures, axis=0)
                figure = f"{share:.0%}", f"{total:,.0f}", f"{gap:.1%}", f"{seconds:.1f}"
                row(name, f"{crossing:g}", *figure)
    except NoDataError as error:
        print(f"Skipping the board's case: {error}", file=sys.stderr)


def main() -> None:
    """Print a table for each part that is asked for, or for all."""
    parts = {each.__name__: each for each in (optimum, tiny, bound)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
