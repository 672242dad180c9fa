"""Cost under a spread limit: three-phase, refined, and the best of METIS and KaHIP.

python -m benchmarks.quality [CASE ...] [--reference FILE]

Each case and capacity gets limits of 1.02, 1.1 and 1.5 times k-median's spread, and the spread of
the cheapest partitioner plan. A reference table (case, capacity, limit_from, max_spread,
partitioner_cost, best_known_cost) adds its own rows and is then what the summary compares with.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.cases import CAPACITIES, available
from benchmarks.peers import IMBALANCES, partition
from benchmarks.report import header, row
from mecgeo import Problem, evaluate, solve

SEEDS = range(3)


def own_limits(name: str, problem: Problem, with_factors: bool) -> list[dict[str, object]]:
    """The rows that need no reference. Partitioners ignore W, so each runs once for a case."""
    plans = {
        f"{peer} {imbalance:.0%}, this run": partition(problem, peer, imbalance).plan
        for peer in ("metis", "kahip")
        for imbalance in IMBALANCES
    }
    least = min(solve(problem, "k-median", seed=seed).spread for seed in range(5))
    rows: list[dict[str, object]] = []
    for capacity in CAPACITIES[name]:
        sized = problem.replace(capacity=capacity)
        scored = {label: evaluate(sized, plan.assignment) for label, plan in plans.items()}
        label = min(scored, key=lambda label: scored[label].cost)
        limits = [(f"{x} x k-median", x * least, np.nan) for x in (1.02, 1.1, 1.5) if with_factors]
        limits.append((label, scored[label].spread, scored[label].cost))
        rows += [
            {"capacity": capacity, "limit_from": why, "max_spread": at, "partitioner_cost": cost}
            for why, at, cost in limits
        ]
    return rows


def measure(name: str, problem: Problem, limit: pd.Series) -> dict[str, float]:
    """Solve one row with each method."""
    problem = problem.replace(capacity=limit["capacity"])

    def cost(method: str, seed: int, effort: float = 1.0) -> float:
        return solve(problem, method, seed=seed, max_spread=limit["max_spread"], effort=effort).cost

    refined = [cost("refined", seed) for seed in SEEDS]
    figures = {
        "three-phase": float(np.mean([cost("three-phase", seed) for seed in SEEDS])),
        "partitioner": limit["partitioner_cost"],
        "known": limit.get("best_known_cost", np.nan),
        "refined": float(np.mean(refined)),
        "worst seed": max(refined),
        "effort 10": cost("refined", 0, 10),
    }
    shown = ["" if np.isnan(value) else value for value in figures.values()]
    row(name, f"{limit['capacity']:g}", limit["limit_from"], f"{limit['max_spread']:g}", *shown)
    return figures | {"floor": problem.cost_floor}


def summarise(table: pd.DataFrame) -> None:
    """Print the figures that the targets are stated in."""
    gain = (table["three-phase"] - table["refined"]).mean()
    rivals = table.dropna(subset="partitioner")
    beaten = (rivals["worst seed"] <= rivals["partitioner"]).sum()
    print(f"\nRefined costs {gain:.4f} less than three-phase on average.")
    print(f"Its worst seed is at or below the partitioner on {beaten} of {len(rivals)} rows.")
    if len(known := table.dropna(subset="known")):
        above, worst = known["refined"] - known["known"], known["worst seed"] - known["known"]
        print(
            f"Against the best known: {above.mean():+.4f} on average, {worst.max():+.4f} at worst."
        )
        off = known[known["known"] > known["floor"] + 5e-5]
        better = (off["effort 10"].round(4) < off["known"]).sum()
        print(f"At effort 10 it is below it on {better} of {len(off)} rows off the floor.")


def main() -> None:
    """Run the cases named, or all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CAPACITIES))
    parser.add_argument("--reference", type=Path)
    arguments = parser.parse_args()
    header(
        "Case", "W", "Limit from", "Limit", "three-phase", "Partitioner", "Best known",
        "refined", "Its worst seed", "Effort 10",
    )  # fmt: skip
    measured = []
    for name, problem in available(arguments.cases):
        limits = pd.DataFrame(own_limits(name, problem, with_factors=not arguments.reference))
        if arguments.reference:
            reference = pd.read_csv(arguments.reference)
            limits = pd.concat([reference[reference["case"] == name], limits])
        for _, limit in limits.sort_values(["capacity", "max_spread"]).iterrows():
            measured.append(measure(name, problem, limit))
    summarise(pd.DataFrame(measured))


if __name__ == "__main__":
    main()
