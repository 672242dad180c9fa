"""The most traffic that each number of servers brings within the distance limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mecgeo.analysis import words
from mecgeo.analysis.plans.service import limit_text
from mecgeo.analysis.result import Result
from mecgeo.model import Floats, MecgeoError, Progress, counted
from mecgeo.model.coverage import share_text
from mecgeo.network.network import Network
from mecgeo.network.problem import build_problem
from mecgeo.network.reach import naming_gaps
from mecgeo.network.settings import Settings, changed, differences
from mecgeo.solver.coverage import curve

IGNORED = (
    *("servers", "coverage", "method", "objective", "max_spread", "on_frontier"),
    *("epsilon", "kappa", "effort", "prices", "time_limit"),
)
"""The settings that the curve sets for itself, or does not read."""


@dataclass(frozen=True, eq=False, repr=False)
class CoverageCurve(Result):
    """The most coverage found, by rising number of servers, until more add nothing."""

    kind, title = "coverage_curve", "coverage curve"

    points: Floats
    """The rows of its `table`."""

    def is_for(self, settings: Settings) -> bool:
        """Internal: whether these settings give the same curve."""
        return {*differences(self.settings, settings)} <= {*IGNORED}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each number of servers with a plan. None can exceed its `coverage_bound`."""
        table = pd.DataFrame(self.points, columns=["servers", "coverage", "coverage_bound"])
        return table.astype({"servers": int})

    @property
    def summary(self) -> str:
        servers, shares = self.table["servers"].tolist(), self.table["coverage"].tolist()
        word, traffic = words.server_word(self.settings), "modelled " * self.network.demand.modelled
        text = (
            f"With {counted(servers[-1], word)}, {share_text(shares[-1])} of the {traffic}traffic "
            f"is within {limit_text(self.network, self.settings)}."
        )
        near = next(row for row, share in enumerate(shares) if share >= shares[-1] - 0.05)
        near = min(near, len(servers) - 2)
        if near < 0:
            return text
        points, more = 100 * (shares[-1] - shares[near]), servers[-1] - servers[near]
        return (
            f"{text} With {servers[near]:,} it is {share_text(shares[near])}, so the last "
            f"{points:.1f} points take {more:,} more."
        )


def has_curve(network: Network, settings: Settings) -> bool:
    """Whether there is a limit to count the traffic within."""
    limit = settings.rules.max_distance
    return limit != "least" and (limit is not None or network.limit_column is not None)


def coverage_curve(
    network: Network, settings: Settings, progress: Progress | None
) -> CoverageCurve:
    """Try up to ten counts, from what the load needs to the fewest that cover all that can be."""
    if not has_curve(network, settings):
        raise MecgeoError(
            "The coverage curve needs a limit to count the traffic within. Give a maximum "
            "distance as a number (--max-distance)."
        )
    settings = changed(settings, servers="fewest", coverage="most")
    with naming_gaps(network):
        plans = curve.coverage_curve(build_problem(network, settings), settings.seed, progress)
    rows = [(len(plan.sites), plan.coverage, plan.coverage_bound) for plan in plans]
    return CoverageCurve(network, settings, np.array(rows, float))
