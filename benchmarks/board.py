"""Five years at 20% growth for the board's case, from today's assignment, with moves at 20 EUR.

python -m benchmarks.board [--seeds N]

The cost of sites and hardware is recomputed from the raw files and the printed orders.
"""

import argparse
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.cases import public
from benchmarks.report import header, row
from benchmarks.timing import timed_command

REFERENCE = 1_496_308
"""By HiGHS, for sites and hardware without a rule on failures."""
RULES = {"None": [], "Survive a server": ["--survive", "server", "--backup-distance", "0.6"]}
_FILES = {
    "--workload": "counters.csv",
    "--candidates": "exchanges.csv",
    "--links": "links.csv",
    "--assignment": "today.csv",
}
_FLAGS = (
    "--latency --headroom 0.2 --growth 20% --max-distance-column max_latency_ms "
    "--installed-column hardware_today"
)


def sites_and_hardware(years: list[dict[str, Any]]) -> float:
    """Their yearly prices over the years, discounted."""
    prices = tomllib.loads(public("board/prices.toml").read_text())
    sites, rate = pd.read_csv(public("board/exchanges.csv"), index_col=0), prices["discount_rate"]

    def yearly(item: dict[str, float]) -> float:
        return item.get("price", 0) + item["purchase"] * rate / (1 - (1 + rate) ** -item["life"])

    site = sites["rent"] + yearly(prices["site"]) * (sites["hardware_today"] == 0)
    sizes = {size["name"]: yearly(size) for size in prices["sizes"]}
    return sum(
        (site[each["server_id"]] + sum(sizes[n] * count for n, count in each["units"].items()))
        / (1 + rate) ** number
        for number, year in enumerate(years)
        for each in year["sites"]
    )


def main() -> None:
    """Print a row for each rule, with medians over the seeds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    header("Rule", "Sites and hardware", "Above the reference", "Moves", "Proven gap", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        prices = Path(folder) / "prices.toml"
        prices.write_text("move = 20\n" + public("board/prices.toml").read_text())
        command = ["roll-out", str(public("board/sectors.csv")), "--prices", str(prices)]
        command += [
            a for flag, name in _FILES.items() for a in (flag, str(public(f"board/{name}")))
        ]
        for name, rule in RULES.items():
            asked = [*command, *_FLAGS.split(), *rule]
            timed_command([*asked, "--years", "1", "--effort", "0.1"])  # compiles
            figures = []
            for run in (timed_command([*asked, "--seed", str(seed)]) for seed in seeds):
                found = run.printed["roll_out"]
                moves = sum(len(year["moved"]) for year in found["years"])
                gap = 1 - found["bound"] / found["total"]
                figures.append([sites_and_hardware(found["years"]), moves, gap, run.seconds])
            cost, moves, gap, seconds = np.median(figures, axis=0)
            above = "" if rule else f"{max(0, cost / REFERENCE - 1):.2%}"
            row(name, f"{cost:,.0f}", above, f"{moves:.0f}", f"{gap:.2%}", f"{seconds:.0f}")


if __name__ == "__main__":
    main()
