"""Programs for several years of a roll-out at once, in which what is built stays."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Problem
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.programs.designs import plan_program
from mecgeo.solver.programs.exact import TOLERANCE, priced_program
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.plans import is_small
from mecgeo.solver.programs.program import Program, picking
from mecgeo.threads import Advance

_SCALE = 1e4
"""The highest price in a program is brought to this, as HiGHS's tolerances are absolute."""


class Year(NamedTuple):
    """One year's problem, in which a mast is one cell."""

    problem: Problem
    data: ProblemData
    prices: PriceArrays


class Choices(NamedTuple):
    """What masts may be given. Each choice is for one `cell`, in rising order."""

    cell: Ints
    site: Ints
    backup: Ints | None = None


class Block(NamedTuple):
    """One year of a program, whose variables include "assigned" for each choice, and "open"."""

    program: Program
    price: dict[str, Floats]
    choices: Choices


class Moves(NamedTuple):
    """What counts as a move, what one costs, and how many a year may have."""

    sectors: Ints
    """By mast."""
    before: sparse.csr_array | None
    """Masts x candidates: the sectors that are there before the first year, if that is known."""
    price: float
    most: int | None


class Solved(NamedTuple):
    """What a program settled."""

    years: list[dict[str, Floats]]
    """The values of each year's variables. Empty without a solution."""
    bound: float
    """No solution costs less: inf if there is none, and −inf if nothing is known."""


def plan_block(year: Year) -> Block | None:
    """A small year of any kind of traffic, with every period. A tiny one has all its prices."""
    if not is_small(year.data, pairs := assignable(year.data)):
        return None
    if priced := priced_program(*year, np.inf):
        program, price = priced[0], dict(priced[1])
    else:
        program = plan_program(year.problem, year.data, pairs, 1, len(year.data.allowed), None)
        transport = (
            year.prices.transport[program.cell]
            * year.prices.paid_by(year.data)[program.cell, program.site]
        )
        price = {"assigned": transport, "open": year.prices.site}
    return Block(program, price, Choices(program.cell, program.site))


def solved(
    years: Sequence[Block], discounts: Floats, moves: Moves | None, limits: Limits, advance: Advance
) -> Solved:
    """Join some years, and lower their discounted price."""
    whole, price = Program(), dict[str, Floats]()
    for number, year in enumerate(years):
        whole.include(f"{number} ", year.program)
        price |= {f"{number} {name}": each * discounts[number] for name, each in year.price.items()}
    for before, after in pairwise(range(len(years))):
        for name in ("open", "units"):
            if (old := f"{before} {name}") in price and (new := f"{after} {name}") in price:
                each = sparse.eye_array(len(price[old]))
                whole.add_constraints(f"{old} stays", {old: each, new: -each}, high=0)
    for number in range(len(years)):
        if moves and (counts := _add_moves(whole, years, number, moves)):
            for name, count in counts.items():
                price[name] = price.get(name, 0) + count * moves.price * discounts[number]
            if moves.most is not None:
                whole.add_constraints(f"{number} moves", counts, high=moves.most)
    scale = _SCALE / (max(each.max(initial=0) for each in price.values()) or 1)
    result = minimise(whole, {name: each * scale for name, each in price.items()}, limits, advance)
    bound = result.bound / scale * (1 - TOLERANCE)
    if (values := result.values) is None:
        return Solved([], bound)
    names = [year.program.variables for year in years]
    return Solved([{of: values[f"{n} {of}"] for of in own} for n, own in enumerate(names)], bound)


def _add_moves(
    whole: Program, years: Sequence[Block], number: int, moves: Moves
) -> dict[str, Floats]:
    """Return the coefficients that count a year's moves. A mast "arrives" where it was not."""
    cell, site, _ = years[number].choices
    if not number:
        if moves.before is None:
            return {}
        return {"0 assigned": moves.sectors[cell] - moves.before[cell, site].astype(float)}
    sites, (earlier, there, _) = len(years[number].price["open"]), years[number - 1].choices
    pairs, pair = np.unique(
        np.r_[cell * sites + site, earlier * sites + there], return_inverse=True
    )
    whole.add_variables(arrives := f"{number} arrives", len(pairs))
    terms = {
        f"{number} assigned": picking(pair[: len(cell)], len(pairs)).T,
        f"{number - 1} assigned": -picking(pair[len(cell) :], len(pairs)).T,
        arrives: -sparse.eye_array(len(pairs)),
    }
    whole.add_constraints(arrives, terms, high=0)
    return {arrives: moves.sectors[pairs // sites].astype(float)}
