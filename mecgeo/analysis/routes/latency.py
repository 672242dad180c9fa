"""How long a plan's traffic takes from the cells to their servers."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mecgeo.analysis import words
from mecgeo.analysis.routes.paths import routes_of
from mecgeo.model import Floats, Plan, counted
from mecgeo.model.numbers import amount
from mecgeo.network.network import Network
from mecgeo.wording import percent

USUAL_TARGET = 1.0
"""In ms: the least that 3GPP TS 23.501 allows from a base station to the user plane."""
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Latency:
    """One way and in ms. A cell counts by its mean traffic, and one with no route is infinite."""

    network: Network = field(repr=False)
    by_cell: Floats = field(repr=False)
    target: float
    share_within: float
    """The share of all traffic whose latency is at most `target`."""
    percentile_95: float
    """The least latency within which 95% of all traffic is served."""
    worst: float
    """That of the slowest cell with a route, whatever its traffic; infinite if none has one."""
    worst_cell: str
    no_route: tuple[str, ...]
    """The ids of the cells that cannot reach their server."""

    @property
    def summary(self) -> str:
        """All of it in words."""
        traffic = "modelled " * self.network.demand.modelled + "traffic"
        return (
            f"Within {self.target:g} ms, {share_text(self.share_within)} of the {traffic} is "
            f"served. The 95th percentile is {words.latency_text(self.percentile_95)}. "
            f"{slowest_text(self)} {no_route_text(self)}"
        ).strip()


def latency(network: Network, plan: Plan, target: float | None = None) -> Latency:
    """Report the latency along a plan's routes, whether its distances are in km or in ms.

    `target` is in ms, and 1 by default. A network without links, or a target that is not above 0,
    raises MecgeoError.
    """
    target = checked_target(USUAL_TARGET if target is None else target)
    ms, traffic = routes_of(network, plan).ms, network.demand.by_cell
    order = np.argsort(ms, kind="stable")
    served = np.cumsum(traffic[order]) / traffic.sum()
    routed = np.isfinite(ms)
    slowest = int(np.where(routed, ms, -1).argmax())
    return Latency(
        network=network,
        by_cell=ms.copy(),
        target=target,
        share_within=float(traffic[ms <= target * (1 + _ROUNDING)].sum() / traffic.sum()),
        percentile_95=float(ms[order[np.searchsorted(served, 0.95 - _ROUNDING)]]),
        worst=float(ms[slowest]),
        worst_cell=network.cells.ids[slowest],
        no_route=tuple(network.cells.ids_at(np.flatnonzero(~routed))),
    )


def checked_target(target: float) -> float:
    """Return a latency target, or say what is wrong with it."""
    return amount("The latency target (--latency-target)", target)


def latency_figures(found: Latency) -> dict[str, Any]:
    """The report as plain data."""
    cells = found.network.cells
    return {
        "target_ms": found.target,
        "share_within": found.share_within,
        "percentile_95_ms": found.percentile_95,
        "worst_ms": found.worst,
        "worst_cell_id": found.worst_cell,
        "worst_cell_name": cells.names[cells.index_of[found.worst_cell]],
        "no_route": list(found.no_route),
    }


def latency_rows(found: Latency) -> list[tuple[str, str]]:
    """The report's three figures, each with its label."""
    slowest = f", at cell {_slowest(found)}" * math.isfinite(found.worst)
    return [
        (f"Traffic within {found.target:g} ms", share_text(found.share_within)),
        ("Latency, 95th percentile", words.latency_text(found.percentile_95)),
        ("Worst latency", words.latency_text(found.worst) + slowest),
    ]


def share_text(share: float) -> str:
    """Write a share so that only the whole reads as 100%.

    >>> share_text(0.99999), share_text(1.0)
    ('over 99.9%', '100.0%')
    """
    return "over 99.9%" if 0.9995 <= share < 1 - 1e-12 else percent(share)


def slowest_text(found: Latency) -> str:
    """Name the slowest cell, if any has a route."""
    if math.isinf(found.worst):
        return ""
    return f"The slowest cell is {_slowest(found)}, at {words.latency_text(found.worst)}."


def no_route_text(found: Latency) -> str:
    """Name the cells that have no route, if there are any."""
    if not (count := len(found.no_route)):
        return ""
    cells = found.network.cells
    lack = "has no route to its" if count == 1 else "have no route to their"
    names = words.all_named(cells, cells.rows_of(found.no_route))
    return f"{counted(count, 'cell')} {lack} server: {names}."


def _slowest(found: Latency) -> str:
    cells = found.network.cells
    return cells.named(cells.index_of[found.worst_cell])
