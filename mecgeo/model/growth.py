"""A problem in a later year, when traffic has grown."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mecgeo.model import matrices
from mecgeo.model.errors import MecgeoError
from mecgeo.model.numbers import float_array, frozen, whole_number
from mecgeo.model.problem import Problem
from mecgeo.model.types import Floats

MOST_YEARS = 30


def yearly_factors(growth: Any, years: int | None, cells: int) -> Floats:
    """Years x cells: factors on today's traffic, from a rate, one for each cell, or as given."""
    if years is not None and whole_number("years", years, 1) > MOST_YEARS:
        raise MecgeoError(f"A roll-out covers at most {MOST_YEARS} years, not {years}.")
    given = float_array("growth", growth)
    if given.ndim == 2 and given.shape[1] == cells and len(given) >= (years or 1):
        factors = given[: years and int(years)]
    elif isinstance(growth, Real) or given.shape == (cells,):
        if not np.all((given > -1) & (given < math.inf)):
            raise MecgeoError(
                "A yearly growth rate is a number above -1, such as 0.25 for 25%, "
                f"not {given.ravel()[np.argmin((given > -1) & (given < math.inf))]:g}."
            )
        factors = np.broadcast_to(1 + given, cells) ** np.arange(years or 5)[:, None]
    else:
        raise MecgeoError(
            f"growth must be a yearly rate, one for each of the {cells:,} cells, or for each of "
            f"{years or 'the'} years a row of factors on their traffic, "
            f"but its shape is {given.shape}."
        )
    return matrices.amounts("growth", factors)


def grown(problem: Problem, factors: Floats) -> Problem:
    """Multiply each cell's traffic by its factor, and a pair's by the geometric mean of two.

    Capacities stay as they are in the traffic's own unit.
    """
    root = np.sqrt(factors)

    def scaled(matrix: sparse.csr_array, total: float) -> sparse.csr_array:
        other = matrix.copy()
        other.data *= np.repeat(root, np.diff(matrix.indptr)) * root[matrix.indices] / total
        other.eliminate_zeros()
        return other

    rise = matrices.total(scaled(problem.demand, 1.0))
    demand, weights = scaled(problem.demand, rise or 1.0), problem.weights * factors
    if not (rise if problem.workload is None else (problem.cell_traffic * factors).sum()):
        raise MecgeoError("The forecast leaves no traffic. Give some cell a factor above 0.")
    fields = {"demand": demand, "demand_total": problem.demand_total * rise, "_memory": {}}
    if problem.workload is not None:
        weights = weights if weights.any() else problem.weights
        return problem.derived(
            **fields,
            workload=frozen(problem.workload * factors),
            weights=frozen(weights / weights.sum()),
            periods=(demand,) * len(problem.periods),
            period_totals=frozen(problem.period_totals * bool(rise)),
        )
    periods = tuple(demand if p is problem.demand else scaled(p, rise) for p in problem.periods)
    return problem.derived(
        **fields,
        weights=frozen(demand.sum(axis=1)),
        periods=periods,
        period_totals=frozen(np.array([matrices.total(period) for period in periods])),
        capacity=frozen(problem.capacity / rise),
    )
