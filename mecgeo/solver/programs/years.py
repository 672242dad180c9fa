"""The program for all the years of a roll-out at once, in which what is built stays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Problem
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.programs.exact import MOST_VARIABLES, priced_program
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.plans import MOST_ENTRIES, SCALE, PlanProgram, is_small
from mecgeo.solver.programs.program import Program, Terms
from mecgeo.threads import Advance

_MOST_PAIRS = 20_000
"""Over all the years."""


class Year(NamedTuple):
    """One year's problem, in which a mast is one cell."""

    problem: Problem
    data: ProblemData
    prices: PriceArrays


class Years(NamedTuple):
    """What the program settled."""

    found: list[Ints] | None = None
    """An assignment for each year."""
    impossible: bool = False


def all_years(years: Sequence[Year], discounts: Floats, needed: bool, advance: Advance) -> Years:
    """The cheapest roll-out of a tiny problem or, if one is `needed`, any of a small one."""
    most, parts = _MOST_PAIRS if needed else MOST_VARIABLES["price"], []
    for year in years:
        if year.data.distance.size > 100 * most:
            return Years()
        pairs = assignable(year.data)
        if pairs.sum() * len(years) > most or not is_small(year.data, pairs):
            return Years()
        parts.append(priced_program(*year, np.inf) or _by_sites_and_transport(year))
    whole, price = Program(), dict[str, Floats]()
    for number, (program, terms) in enumerate(parts):
        whole.include(f"{number} ", program)
        price |= {f"{number} {name}": each * discounts[number] for name, each in terms.items()}
    for before, after in pairwise(range(len(parts))):
        for name in ("open", "units"):
            if (old := f"{before} {name}") in price and (new := f"{after} {name}") in price:
                each = sparse.eye_array(len(price[old]))
                whole.add_constraints(f"{old} stays", {old: each, new: -each}, high=0)
    if whole.entries > MOST_ENTRIES:
        return Years()
    scale = SCALE / (max(each.max(initial=0) for each in price.values()) or 1)
    limits = Limits(nodes=2_000, seconds=20) if needed else Limits(nodes=100, gap=0)
    result = minimise(whole, {name: each * scale for name, each in price.items()}, limits, advance)
    if (values := result.values) is None:
        return Years(impossible=result.bound == np.inf)
    return Years([each.site[values[f"{n} assigned"] > 0.5] for n, (each, _) in enumerate(parts)])


def _by_sites_and_transport(year: Year) -> tuple[PlanProgram, Terms]:
    program = PlanProgram(year.data, assignable(year.data), 1, len(year.data.allowed), None)
    transport = year.prices.transport[program.cell] * program.distances
    return program, {"assigned": transport, "open": year.prices.site}
