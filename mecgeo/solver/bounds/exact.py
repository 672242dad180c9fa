"""The optimum of a small problem, by integer programming under a limit on work."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, Problem
from mecgeo.solver.bounds.ascent import SLACK
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.core.money import Money
from mecgeo.solver.rules.integer_programs import Program, picking, plan_model

MOST_VARIABLES = {"spread": 2_500, "cost": 1_500, "price": 200}
"""For spread and price, pairs of a cell and a site. For cost, also pairs of cells at each site."""
_MOST_ENTRIES = 40_000
_WORK = 3_000_000
"""Nodes times entries."""
_SCALE = 1e3
"""HiGHS's tolerances are absolute, so figures are brought to about this size."""
_TOLERANCE = 2e-7


class Proof(NamedTuple):
    """A bound, and whether a plan reaches it."""

    bound: float
    optimal: bool


def least_spread(problem: Problem, data: ProblemData, scale: float, max_cost: float) -> Proof:
    """Of the plans that cost no more than this. `scale` is about what the answer will be."""
    if (program := _program(problem, data, np.inf, max_cost < np.inf)) is None:
        return Proof(0.0, False)
    if max_cost < np.inf:
        if (costed := _with_cost(program, problem, data, worst=False)) is None:
            return Proof(0.0, False)
        program = costed
        program.high[-1] = (max_cost + 1e-9) * _SCALE
    bound, optimal = _solved(program, _spreads(program, data, scale))
    return Proof(bound * scale, optimal)


def least_cost(problem: Problem, data: ProblemData, max_spread: float, worst: bool) -> Proof:
    """Of the plans within a spread limit: the mean cost, or the worst period's."""
    program = _program(problem, data, max_spread, costed=True)
    if program is None or (program := _with_cost(program, problem, data, worst)) is None:
        return Proof(0.0, False)
    return _solved(program, (np.arange(len(program.low)) == len(program.low) - 1) * 1.0)


def least_price(
    problem: Problem, data: ProblemData, money: Money, scale: float, max_spread: float
) -> tuple[Proof, Ints | None]:
    """For any number of servers, with the plan that HiGHS finds. `scale` is about the answer."""
    if (priced := _priced(problem, data, money, max_spread)) is None:
        return Proof(0.0, False), None
    program, price = priced
    result = _result(program, np.minimum(price / scale, 1e4) * _SCALE)
    bound, optimal = _proof(result)
    return Proof(bound * scale, optimal), _plan(program, result)


def most_compact(
    problem: Problem, data: ProblemData, money: Money, scale: float, budget: float
) -> Ints | None:
    """The plan that HiGHS finds within a budget. `scale` is about its spread."""
    if not (scale and budget) or (priced := _priced(problem, data, money, np.inf)) is None:
        return None
    program, price = priced
    row = sparse.csr_array(np.minimum(price / budget, 1e4)[None] * _SCALE)
    program = program.extended(row, np.array([_SCALE]), np.zeros(0))
    return _plan(program, _result(program, _spreads(program, data, scale)))


def _spreads(program: Program, data: ProblemData, scale: float) -> Floats:
    """What each variable adds to the spread."""
    spread = data.weights[program.cell] * data.distance[program.cell, program.site] / scale
    # Lowering a huge stand-in for "no route" keeps the bound valid, and the program well scaled.
    return np.pad(np.minimum(spread, 1e4) * _SCALE, (0, len(program.low) - len(spread)))


def _priced(
    problem: Problem, data: ProblemData, money: Money, max_spread: float
) -> tuple[Program, Floats] | None:
    """The program for any number of servers and each variable's price, if that is small."""
    if data.distance.size > 100 * (most := MOST_VARIABLES["price"]):
        return None
    usable, sites = assignable(data), len(data.allowed)
    limit = max_spread * SLACK if max_spread < np.inf else None
    program = plan_model(data, usable, 1, sites, limit) if usable.sum() <= most else None
    if program and money.crossing:
        program = _with_cost(program, problem, data, worst=False)
    if program is None:
        return None
    pairs, price = len(program.cell), np.zeros(len(program.low))
    price[-1] = money.crossing / _SCALE
    price[:pairs] = money.transport[program.cell] * data.distance[program.cell, program.site]
    price[pairs : pairs + sites] = money.site
    if money.sized and (data.hard or money.crossing):
        program = _with_hardware(program, problem, data, money)
        price = np.append(price, np.tile(money.sizes[:, 1], sites))
    return program, price


def _plan(program: Program, result: Any) -> Ints | None:
    return None if result.x is None else program.site[result.x[: len(program.site)] > 0.5]


def _with_hardware(program: Program, problem: Problem, data: ProblemData, money: Money) -> Program:
    """Add how many of each size a site has. Pair traffic may skip them, as backhaul."""
    sites, width, unit = len(data.allowed), len(program.low), money.sizes[:, 0].max()
    if data.hard:
        of_site, each = picking(program.site, sites).T, picking(np.arange(len(program.site)), width)
        loads = [(of_site * period[program.cell]) @ each for period in data.workload.T]
    else:
        served = width - 1 - np.arange(len(problem.periods) * sites, 0, -1)
        loads = [picking(period, width) / _SCALE for period in served.reshape(-1, sites)]
    held = sparse.kron(sparse.eye_array(sites), -money.sizes[None, :, 0] * SLACK)
    rows = sparse.block_array([[load, held] for load in loads], format="csr") / unit
    program = program.extended(rows, np.zeros(rows.shape[0]), np.full(held.shape[1], np.inf))
    program.whole[width:] = True
    return program


def _program(
    problem: Problem, data: ProblemData, max_spread: float, costed: bool
) -> Program | None:
    most = MOST_VARIABLES["cost" if costed else "spread"]
    if data.distance.size > 100 * most or (costed and problem.demand.nnz > 4 * most):
        return None
    usable, limit = assignable(data), None
    if max_spread < np.inf:  # a cell can stray only as far as the others leave room for
        limit = max_spread * SLACK
        price = np.where(usable, data.weights[:, None] * data.distance, np.inf)
        least = price.min(axis=1, keepdims=True)
        usable &= price + (least.sum() - least) <= limit * SLACK
    if not 0 < usable.sum() <= most:
        return None
    return plan_model(data, usable, problem.servers, problem.servers, limit)


def _with_cost(
    program: Program, problem: Problem, data: ProblemData, worst: bool
) -> Program | None:
    """Add variables: two cells at one site, what each site serves in each period, and the cost."""
    periods = problem.periods[:1] if data.hard else problem.periods
    totals, (cells, sites) = problem.period_totals[: len(periods)] * _SCALE, data.distance.shape
    pairs, width = len(program.cell), len(program.low)
    variable = np.full((cells, sites), -1)
    variable[program.cell, program.site] = np.arange(pairs)
    first, second = sparse.triu(sum(periods[1:], periods[0]), 1).nonzero()
    pair, site = np.nonzero((variable[first] >= 0) & (variable[second] >= 0))
    first, second, count = first[pair], second[pair], len(pair)
    if pairs + count > MOST_VARIABLES["cost"] or (pairs + count) * len(periods) > _MOST_ENTRIES:
        return None
    served = len(periods) * sites
    full = width + count + served + 1

    def at(columns: np.ndarray) -> sparse.csr_array:
        return picking(columns, full)

    together, ends = at(width + np.arange(count)), (first, second)
    rows = [together - at(variable[end, site]) for end in ends]
    if data.hard:  # whatever shares a cell's server must fit beside it
        size = data.workload[:-1, data.workload.sum(axis=0).argmax()] / data.max_load.max()
        left = data.max_load[program.site] * SLACK / data.max_load.max() - size[program.cell]
        beside = [
            (picking(variable[end, site], pairs).T * size[other]) @ together
            for end, other in (ends, ends[::-1])
        ]
        rows.append(beside[0] + beside[1] - at(np.arange(pairs)) * left[:, None])
    costs = np.zeros((len(periods), full))
    for index, period in enumerate(periods):
        demand, columns = period * _SCALE, width + count + index * sites + np.arange(sites)
        load = (picking(program.site, sites).T * demand.diagonal()[program.cell]) @ at(
            np.arange(pairs)
        )
        if count:
            load += (picking(site, sites).T * demand[first, second]) @ together
        room = at(pairs + np.arange(sites)) * (data.capacity * _SCALE)[:, None]
        rows += [at(columns) - load, at(columns) - room]
        costs[index, columns] = -1
    costs[:, -1] = -1
    if not worst and not data.hard:
        costs, totals = problem.period_weights[None] @ costs, problem.period_weights[None] @ totals
    matrix = sparse.vstack([*rows, sparse.csr_array(costs)], format="csr")
    limits = np.append(np.zeros(matrix.shape[0] - len(totals)), -totals)
    return program.extended(matrix, limits, np.append(np.ones(count), np.full(served + 1, np.inf)))


def _solved(program: Program, objective: Floats) -> Proof:
    return _proof(_result(program, objective))


def _result(program: Program, objective: Floats) -> Any:
    nodes = max(1, _WORK // program.matrix.nnz)
    return program.solve(objective, {"node_limit": nodes, "mip_rel_gap": 0, "presolve": False})


def _proof(result: Any) -> Proof:
    """An infeasible program proves nothing here, as it may come of rounding."""
    bound = result.get("mip_dual_bound")
    if bound is None or not np.isfinite(bound) or result.x is None:
        return Proof(0.0, False)
    return Proof(bound / _SCALE - _TOLERANCE * max(1, bound / _SCALE), result.status == 0)
