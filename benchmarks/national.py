"""A country's sites from file to GeoJSON.

python -m benchmarks.national [pairs] [workloads] [--generated] [--repeats N]

200 servers: at W = 0.004 with modelled pair traffic, and 85% full with generated workloads. Each
run is a `mecgeo solve` process of its own. Needs Linux.
"""

import argparse
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cases import public
from benchmarks.report import header, row
from benchmarks.timing import Run, timed_command
from mecgeo.solver import warm_up

FRANCE = "sites/2018_01_Sites_mobiles_2G_3G_4G_France_metropolitaine_L93.csv"


def generated_lines(count: int = 77_147) -> list[str]:
    """Sites in towns of very unequal size, over a square of 800 km in EPSG:2154."""
    random = np.random.default_rng(0)
    towns, sizes = random.uniform(0, 8e5, (3_000, 2)), 1 / np.arange(5, 3_005)
    points = random.choice(towns, count, p=sizes / sizes.sum()) + random.normal(0, 6e3, (count, 2))
    return ["x;y", *(f"{x + 3e5:.0f};{y + 6.2e6:.0f}" for x, y in points)]


def run(sites: Path, method: str, flags: list[str]) -> Run:
    """Plan 200 servers, and write the plan as GeoJSON."""
    command = ["solve", str(sites), "--crs", "EPSG:2154", "--servers", "200", "--method", method]
    return timed_command([*command, *flags, "--out", str(sites.with_suffix(".geojson"))])


def main() -> None:
    """Run both methods on both kinds of traffic."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", default=["pairs", "workloads"], metavar="KIND")
    parser.add_argument("--generated", action="store_true", help="instead of the French sites")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    title, *lines = (
        generated_lines() if arguments.generated else public(FRANCE).read_text().splitlines()
    )
    warm_up()
    workload = np.random.default_rng(0).lognormal(4, 1, len(lines)).round(1)
    capacity = f"{workload.sum() / 200 / 0.85:.0f}"
    flags = {
        "pairs": ["--capacity", "0.004", "--weight-column", "(none)"],
        "workloads": ["--capacity", capacity, "--workload-column", "traffic"],
    }
    header("Traffic", "Method", "Cells", "Cost", "Mean distance, km", "Seconds", "Peak GB")
    with tempfile.TemporaryDirectory() as folder:
        sites = Path(folder, "sites.csv")
        rows = (f"{line};{amount}" for line, amount in zip(lines, workload, strict=True))
        sites.write_text("\n".join([f"{title};traffic", *rows]))
        for kind, method in product(arguments.kinds, ("three-phase", "refined")):
            runs = [run(sites, method, flags[kind]) for _ in range(arguments.repeats)]
            plan, (seconds, _, memory) = runs[0][0], np.median([each[1:] for each in runs], axis=0)
            figures = f"{plan['mean_distance']:.2f}", f"{seconds:.0f}", f"{memory:.1f}"
            row(kind, f"`{method}`", f"{plan['cells']:,}", plan["cost"], *figures)


if __name__ == "__main__":
    main()
