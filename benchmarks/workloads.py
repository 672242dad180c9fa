"""`refined` on the public instances with workloads, beside exact models.

python -m benchmarks.workloads [NAME ...] [--effort X] [--seeds N] [--peers SECONDS] [--spopt]

The gap is to the value in `REFERENCES`, recomputed from the assignment without mecgeo's scorer.
With --peers, HiGHS on the plain integer model gets that long to reach our value, as may spopt.
"""

import argparse
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks import plain_model
from benchmarks.cases import public
from benchmarks.report import header, row
from benchmarks.timing import timed_solve
from mecgeo import Problem
from mecgeo.model import Floats, Ints
from mecgeo.solver import warm_up

_SMALL = {
    "pmedcap01": 713, "pmedcap03": 751, "pmedcap05": 664, "pmedcap07": 787, "pmedcap09": 715,
    "pmedcap11": 1006, "pmedcap13": 1026, "pmedcap15": 1091, "pmedcap17": 1034, "pmedcap19": 1031,
    "SJC1": 17288.99, "SJC3a": 45335.16, "SJC4a": 61925.51,
}  # fmt: skip
_LARGE = {
    "u724_030": 95034.01, "u724_125": 38976.76, "pr2392_150": 711111.25, "P3038_600": 122710.58,
    "fnl4461_0250": 335888.87,
}  # fmt: skip
_HANDOVER = {
    "100_15": (15, 19000), "100_25": (25, 36412), "100_50": (50, 60922),
    "200_15": (14, 81558), "200_25": (23, 133168), "200_50": (48, 215660),
    "400_15": (14, 369654), "400_25": (23, 545186), "400_50": (47, 826322),
}  # fmt: skip
"""How many servers the reference plan uses, and its crossing handovers."""
REFERENCES: dict[str, Mapping[str, float]] = {
    "Under 500 points": _SMALL,
    "700 points and more": _LARGE,
    "Handovers": {name: value for name, (_, value) in _HANDOVER.items()},
}


class Instance(NamedTuple):
    """An instance as published. Its objective does not weight distances."""

    workload: Floats
    distance: Floats
    capacity: float
    servers: int
    handovers: Floats | None = None

    def problem(self) -> Problem:
        weights = np.ones(len(self.workload))
        return Problem.from_workload(
            self.workload, self.distance, self.servers, self.capacity, self.handovers, weights
        )

    def value(self, assignment: Ints) -> float:
        """The published objective, or infinity for a plan that breaks a rule."""
        overloaded = np.bincount(assignment, self.workload).max() > self.capacity * (1 + 1e-9)
        if overloaded or len(set(assignment)) != self.servers:
            return np.inf
        if self.handovers is not None:
            return float(self.handovers[np.not_equal.outer(assignment, assignment)].sum())
        return float(self.distance[np.arange(len(assignment)), assignment].sum())


def instance(name: str) -> Instance:
    """Read one of the three layouts. OR-Library's own instances round distances down."""
    if name in _HANDOVER:
        cells, _, capacity, *rest = _numbers(public("handover"), f"{name}_270001")
        workload, matrix = np.split(np.array(rest), [int(cells)])
        servers, handovers = _HANDOVER[name][0], matrix.reshape(len(workload), -1)
        return Instance(workload, np.zeros((len(workload), servers)), capacity, servers, handovers)
    numbers = _numbers(public("capacitated"), name)
    if name.startswith("pmedcap"):
        _, x, y, workload = numbers[5:].reshape(-1, 4).T
        distance = np.floor(cdist(np.c_[x, y], np.c_[x, y]))
        return Instance(workload, distance, numbers[4], int(numbers[3]))
    x, y, capacities, workload = numbers[2 : 2 + 4 * int(numbers[0])].reshape(-1, 4).T
    return Instance(workload, cdist(np.c_[x, y], np.c_[x, y]), capacities[0], int(numbers[1]))


def _numbers(folder: Path, stem: str) -> Floats:
    return np.array(next(p for p in folder.iterdir() if p.stem == stem).read_text().split(), float)


def highs(case: Instance, value: float, optimum: float, seconds: float) -> float:
    """The value that HiGHS reaches. It is stopped as soon as it matches ours."""
    free = np.zeros(len(case.workload))
    sites = free + case.capacity, free, case.workload, case.distance
    return plain_model.highs(*sites, max(value, optimum), seconds, case.servers)


def spopt(case: Instance, value: float, optimum: float, seconds: float) -> float:
    """The value that spopt's capacitated p-median reaches under CBC, at a gap as wide as ours."""
    import pulp
    from spopt.locate import PMedian

    costs, capacities = case.distance / case.workload[:, None], [case.capacity] * len(case.workload)
    model = PMedian.from_cost_matrix(
        costs, case.workload, case.servers, facility_capacities=np.array(capacities)
    )
    gap = max(0.0, 1 - optimum / value)
    model.problem.solve(pulp.PULP_CBC_CMD(msg=False, timeLimit=seconds, gapRel=gap))
    return float(pulp.value(model.problem.objective)) if model.problem.sol_status > 0 else np.inf


def beside_peers(
    name: str, case: Instance, value: float, ours: float, limit: float, with_spopt: bool
) -> None:
    """Print our time over each peer's. "Under" means that the peer had not got there in time."""
    ratios = []
    for peer in (highs, spopt)[: 1 + with_spopt]:
        began = time.perf_counter()
        reached = peer(case, value, _SMALL[name], limit) <= max(value, _SMALL[name]) * (1 + 1e-6)
        ratios.append(f"{'' if reached else 'under '}{ours / (time.perf_counter() - began):.2f}")
    row(name, f"{value / _SMALL[name] - 1:z.2%}", f"{ours:.2f}", *ratios)


def main() -> None:
    """Print a row for each group of instances, or with --peers for each small instance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="the start of a name")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peers", type=float, metavar="SECONDS")
    parser.add_argument("--spopt", action="store_true")
    given = parser.parse_args()
    warm_up()
    if given.peers:
        header("Instance", "Gap", "Seconds", "Time / HiGHS", *["Time / spopt"] * given.spopt)
    else:
        header("Instances", "Count", "Effort", "Mean gap", "Largest gap", "Slowest, s")
    for title, references in REFERENCES.items():
        gaps, times = [], []
        for name in (n for n in references if n.startswith(tuple(given.names or [""]))):
            if given.peers and name not in _SMALL:
                continue
            case = instance(name)
            runs = [
                timed_solve(case.problem(), "refined", seed=seed, effort=given.effort)
                for seed in range(given.seeds)
            ]
            value = float(np.median([case.value(plan.assignment) for plan, _ in runs]))
            gaps.append(value / references[name] - 1)
            times.append(float(np.median([seconds for _, seconds in runs])))
            if given.peers:
                beside_peers(name, case, value, times[-1], given.peers, given.spopt)
        if gaps and not given.peers:
            figures = f"{np.mean(gaps):.2%}", f"{max(gaps):.2%}", f"{max(times):.1f}"
            row(title, len(gaps), f"{given.effort:g}", *figures)


if __name__ == "__main__":
    main()
