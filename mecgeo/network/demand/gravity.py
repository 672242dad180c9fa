"""Modelled demand: traffic that grows with two cells' weights and falls with their distance."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from mecgeo.model import Floats, Ints, MecgeoError
from mecgeo.model.numbers import amount, float_array
from mecgeo.network.demand.sampling import PairSampler
from mecgeo.network.geometry.cells import distinct_positions
from mecgeo.network.geometry.distance import cartesian, kilometres
from mecgeo.network.network import Demand

DENSE_UP_TO = 1_000
STEEPEST_DECAY = 4.0
_NEGLIGIBLE = 1e-12
_ENTRIES = 1_000_000
_MOST_ENTRIES = 16_000_000
_LEAST_PARTNERS = 64
_BALANCING_ROUNDS = 40
_FULL_PERIODS = 25_000_000
"""Up to this many entries in all, each period is modelled as steady demand would be."""
_PERIOD_ENTRIES = 10_000_000
_LEAST_PERIOD_PARTNERS = 12


@dataclass(frozen=True)
class Gravity:
    """The model's parameters."""

    decay: float = 1.5
    """Traffic between two cells falls with their distance to this power."""
    inside: float = 0.1
    """The share of each cell's traffic that stays inside it."""

    def __post_init__(self) -> None:
        for name, value, most in (
            ("The distance decay", self.decay, STEEPEST_DECAY),
            ("The share inside the cell", self.inside, 1),
        ):
            if amount(name, value, zero=True) > most:
                raise MecgeoError(f"{name} must be from 0 to {most:g}, not {value!r}.")


def gravity_demand(
    lonlat: Floats,
    weights: Any = None,
    gravity: Gravity | None = None,
    *,
    weight_name: str = "",
    unit: str = "",
) -> Demand:
    """Model the traffic between cells, so that each starts as much as its weight.

    A pair gets `x_i x_j / d^decay`, with factors `x` that make each cell's sum follow its weight.
    The total equals that of the weights, which are all 1 by default. Above 1,000 cells the far
    pairs are sampled, the same way every time.
    """
    gravity = gravity or Gravity()
    loads = _checked(weights, len(lonlat))
    active = _active(loads)
    partners = None if len(active) <= DENSE_UP_TO else _partners(len(active), gravity.decay)
    matrix = _Model(lonlat, active, gravity, partners).matrix(loads)
    basis = "equal weights" if weights is None else f"weights from {weight_name or 'the cells'}"
    description = _described(gravity, basis, len(active), sampled=partners is not None)
    return Demand(matrix, description, modelled=True, unit=unit)


def gravity_periods(
    lonlat: Floats, loads: Floats, gravity: Gravity, weight_name: str
) -> tuple[list[sparse.csr_array], str]:
    """Model each row of `loads` as a period, within bounded memory. Also returns a description.

    Where the periods are many, each gets its own small sample of far pairs. Together those are a
    large one, so a plan cannot fit itself to the pairs that were drawn.
    """
    active, cells = _active(loads.sum(axis=0)), len(lonlat)
    counts = (loads > 0).sum(axis=1)
    full = [n * (n if n <= DENSE_UP_TO else _partners(n, gravity.decay)) for n in counts.tolist()]
    empty = sparse.csr_array((cells, cells))
    if sum(full) <= _FULL_PERIODS:
        models = [
            gravity_demand(lonlat, each, gravity, weight_name=weight_name) if each.any() else None
            for each in loads
        ]
        rates = [empty if each is None else each.matrix for each in models]
        return rates, next(each.description for each in models if each is not None)
    partners = max(_LEAST_PERIOD_PARTNERS, _PERIOD_ENTRIES // (len(loads) * len(active)))
    model = _Model(lonlat, active, gravity, partners)
    rates = [model.matrix(each, seed) if each.any() else empty for seed, each in enumerate(loads)]
    return rates, _described(gravity, f"weights from {weight_name}", len(active), sampled=True)


def _active(loads: Floats) -> Ints:
    return np.flatnonzero(loads > _NEGLIGIBLE * loads.max())


def _described(gravity: Gravity, basis: str, active: int, *, sampled: bool) -> str:
    inside = gravity.inside if active > 1 else 1.0
    return (
        f"Modelled demand: a gravity model with {basis}, a distance decay of {gravity.decay:g} "
        f"and {100 * inside:g}% of traffic staying inside its cell"
        f"{'; far pairs are sampled' if sampled else ''}."
    )


def _checked(weights: Any, cells: int) -> Floats:
    loads = np.ones(cells) if weights is None else float_array("The weights", weights)
    if loads.shape != (cells,):
        raise MecgeoError(f"Give one weight for each of the {cells:,} cells, not {loads.size:,}.")
    for row in np.flatnonzero(~(np.isfinite(loads) & (loads >= 0))):
        amount(f"The weight of cell number {row + 1}", float(loads[row]), zero=True)
    if not 0 < loads.sum() < np.inf:
        raise MecgeoError(
            f"The cells' weights sum to {loads.sum():g}, so no demand can be modelled. "
            "Choose another weight column, or none."
        )
    return loads


class _Model:
    """The model among the `active` cells, with all pairs or with `partners` for each cell."""

    def __init__(
        self, lonlat: Floats, active: Ints, gravity: Gravity, partners: int | None
    ) -> None:
        self._lonlat, self._active = lonlat[active], active
        self._gravity, self._partners = gravity, partners
        self._shortest = shortest = _cell_radius(self._lonlat)
        self._pull = lambda distance: np.maximum(distance / shortest, 1.0) ** -gravity.decay

    def matrix(self, loads: Floats, seed: int = 0) -> sparse.csr_array:
        """Return the traffic between all cells, given the load of each."""
        busy = loads > _NEGLIGIBLE * loads.max()
        inside = self._gravity.inside if busy.sum() > 1 else 1.0
        matrix = sparse.diags_array(inside * loads, format="csr")
        if inside < 1:
            pairs = self._pairs(np.maximum(loads[self._active] / loads.max(), _NEGLIGIBLE), seed)
            rows, columns = self._active.astype(np.int32)[[pairs.row, pairs.col],]
            pairs.data *= busy[rows] & busy[columns]
            if not pairs.data.any():
                return sparse.diags_array(loads, format="csr")
            pairs.data *= (1 - inside) * loads.sum() / pairs.data.sum()
            above = sparse.csr_array((pairs.data, (rows, columns)), shape=matrix.shape)
            matrix = matrix + above + above.T
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _sampler(self) -> PairSampler:
        return PairSampler(cartesian(self._lonlat), self._pull, self._shortest)

    def _pairs(self, loads: Floats, seed: int) -> sparse.coo_array:
        """Traffic above the diagonal, on any scale."""
        if self._partners is None:
            pulls = self._pull(kilometres(self._lonlat, self._lonlat))
            above = sparse.coo_array(np.triu(pulls, k=1))
        else:
            rough = _balance(self._sampler.attraction, loads, np.sqrt(loads))
            above = self._sampler.sample(rough, self._partners, seed)
        rows = above.tocsr()
        columns = rows.T
        factors = _balance(lambda x: rows @ x + columns @ x, loads, np.ones(len(loads)))
        above.data *= factors[above.row] * factors[above.col]
        return above


def _partners(cells: int, decay: float) -> int:
    """Entries for each cell. Under a weak decay more traffic goes far, and needs more samples."""
    wanted = max(_LEAST_PARTNERS, _ENTRIES // cells) * (1 + 2 * max(0.0, 1.5 - decay))
    return max(_LEAST_PARTNERS, min(int(wanted), _MOST_ENTRIES // cells))


def _balance(attraction: Callable[[Floats], Floats], loads: Floats, factors: Floats) -> Floats:
    """Find factors for which `factors * attraction(factors)` equals the loads.

    None exist if one cell outweighs all the others. They then end up talking to that cell alone.
    """
    for _ in range(_BALANCING_ROUNDS):
        factors = np.sqrt(factors * loads / np.maximum(attraction(factors), 1e-100))
    return factors


def _cell_radius(lonlat: Floats) -> float:
    """Half the usual distance to the fourth nearest position. No pair counts as closer."""
    points = cartesian(lonlat[distinct_positions(lonlat)[0]])
    if len(points) == 1:
        return 1.0
    spacing = KDTree(points).query(points, k=[min(5, len(points))])[0]
    return max(float(np.median(spacing)) / 2, 0.001)
