"""A planner's transport network as it was read, before any cell or site joins it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.model.numbers import amount
from mecgeo.network.geometry.distance import between, cartesian

FIBRE_MS_PER_KM = 0.0049
TOLERANCE_M = 10.0
DETOUR = 1.3
_ROUNDING_KM = 1e-5


@dataclass(frozen=True)
class Routing:
    """How places join the links, and what a route is measured in."""

    tolerance: float = TOLERANCE_M
    """Ends and places within so many metres of each other meet."""
    detour: float = DETOUR
    """A spur or a bridge is this many times as long as the straight line."""
    bridge_gaps: bool = False
    """Whether bridges join the pieces. Otherwise there is no route from one to another."""
    latency: bool = False
    """Whether routes are the quickest, in ms, and not the shortest, in km."""
    hop_delay: float = 0.0
    """The ms that each link adds, unless it gives its own latency."""

    def __post_init__(self) -> None:
        amount("The tolerance (--link-tolerance)", self.tolerance, zero=True)
        amount("The hop delay (--hop-delay)", self.hop_delay, zero=True)
        if amount("The detour factor (--detour)", self.detour) < 1:
            raise MecgeoError(
                f"The detour factor (--detour) must be 1 or more, not {self.detour:g}: no spur is "
                "shorter than the straight line."
            )

    @property
    def reach(self) -> float:
        """The tolerance in km. Even with none, rounding must not part two equal positions."""
        return max(self.tolerance / 1000, _ROUNDING_KM)

    def delay(self, km: Floats) -> Floats:
        """Return the latency of links that give none."""
        return km * FIBRE_MS_PER_KM + self.hop_delay


@dataclass(frozen=True, eq=False)
class Links:
    """Nodes, and the links between them. Every link carries traffic both ways."""

    node_ids: tuple[str, ...]
    """Empty text for a node that has only a position."""
    lonlat: Floats
    ids: tuple[str, ...]
    ends: Ints
    """Links x 2 rows of nodes."""
    km: Floats
    ms: Floats
    """A link's own latency, or NaN."""
    capacity: Floats
    """In `capacity_unit`, or else in the unit of the traffic. Infinite where none is given."""
    shapes: NDArray[np.object_] | None = None
    """Lines from each link's first end to its second, which a spur may join at any point.

    Without them links are drawn straight, and can be joined only at their ends.
    """
    routing: Routing = Routing()
    capacity_unit: str = ""
    risks: tuple[tuple[str, ...], ...] = ()
    """The ducts or risk groups of each link, or nothing at all. One cut takes a whole group."""

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Ints) -> "Links":
        """Return some of the links, without the nodes that none of them has."""
        nodes, ends = np.unique(self.ends[rows].ravel(), return_inverse=True)
        return replace(
            self,
            node_ids=tuple(self.node_ids[node] for node in nodes.tolist()),
            lonlat=self.lonlat[nodes],
            ids=tuple(self.ids[row] for row in rows.tolist()),
            ends=ends.reshape(-1, 2),
            km=self.km[rows],
            ms=self.ms[rows],
            capacity=self.capacity[rows],
            shapes=None if self.shapes is None else self.shapes[rows],
            risks=self.risks_at(rows),
        )

    def risks_at(self, rows: Ints) -> tuple[tuple[str, ...], ...]:
        """Return `risks` for some of the links."""
        return self.risks and tuple(self.risks[row] for row in rows.tolist())

    @classmethod
    def of(
        cls,
        lonlat: ArrayLike,
        ends: ArrayLike,
        *,
        km: ArrayLike = np.nan,
        ms: ArrayLike = np.nan,
        capacity: ArrayLike = np.inf,
        ids: Sequence[str] | None = None,
        node_ids: Sequence[str] | None = None,
        **routing: Any,
    ) -> "Links":
        """Make links from nodes' positions and pairs of their rows. A length of NaN is measured.

        >>> links = Links.of([(0, 0), (1, 0), (1, 1)], [(0, 1), (1, 2)], km=[np.nan, 150])
        >>> links.km.round().tolist()
        [111.0, 150.0]
        """
        positions = np.asarray(lonlat, dtype=np.float64)
        pairs = np.asarray(ends, dtype=np.int64).reshape(-1, 2)
        lengths, delays, capacities = (
            np.full(len(pairs), each, dtype=np.float64) for each in (km, ms, capacity)
        )
        return cls(
            ("",) * len(positions) if node_ids is None else tuple(node_ids),
            positions,
            tuple(map(str, range(1, len(pairs) + 1)) if ids is None else ids),
            pairs,
            np.where(np.isnan(lengths), straight_km(positions, pairs), lengths),
            delays,
            capacities,
            routing=Routing(**routing),
        )


def straight_km(lonlat: Floats, ends: Ints) -> Floats:
    """Return the distance between the two nodes in each row of `ends`."""
    points = cartesian(lonlat)
    return between(points[ends[:, 0]], points[ends[:, 1]])
