"""One annealing run on cost + λ x spread + penalties, with servers re-sited on the way."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.arrays import ProblemData, Traffic
from mecgeo.solver.core.kernel import inner, kernel
from mecgeo.solver.core.objective import (
    TIE,
    Multipliers,
    Objective,
    cost_of,
    is_limited,
    mix_for,
    multipliers_of,
    outside_limits,
    price_of,
    slope_at_load,
    spread_and_moves,
    total_violation,
)
from mecgeo.solver.core.solution import AMPLE, Solution
from mecgeo.solver.search.neighbourhood import Neighbourhood, list_moves, neighbourhood_of
from mecgeo.solver.search.siting import SiteTables, resite, site_tables_of
from mecgeo.solver.search.sweep import sweep
from mecgeo.threads import Advance

_SWEEPS = 5
_COLD = 0.004
_FIRST_WIDTH, _LAST_WIDTH = 15.0, 3.0
"""Of the rounding of the kink at capacity. Like temperatures, in units of the mean cell weight."""
_MULTIPLIER_STEP, _SLOPE_STEP, _SHARE_STEP = 0.07, 0.2, 0.05
_FIRST_PENALTY = 0.7
"""On a mean cell's workload outside the limits, in units of its weight."""
_PENALTY_STEPS = np.array([0.95, 1.15, 1.0, 1.5])
"""Factors on a server's penalty within and outside its limits; then the same in exact stages."""
_SIZE_A_CALL = 400_000
"""Cells x servers x stages between two chances to stop."""


class AnnealingOptions(NamedTuple):
    """How one run is to go."""

    stages: int
    hot: float
    multiplier: float
    """λ at the start."""
    unit_multiplier: float
    seed: int


class Catalogue(NamedTuple):
    """The hardware that a server may have, with its price on the scale of the cost."""

    load: Floats
    price: Floats
    """With `load`, the mixes from none upwards. Empty where hardware has no price."""
    installed: Floats
    """By candidate."""


NO_CATALOGUE = Catalogue(*np.zeros((3, 0)))


class Outcome(NamedTuple):
    """How one run went."""

    assignment: Ints
    """The best met within the limits, or else the last."""
    multiplier: float
    """λ as it settled."""
    moves_made: int


def anneal(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    options: AnnealingOptions,
    advance: Advance,
    catalogue: Catalogue = NO_CATALOGUE,
) -> Outcome:
    """Anneal a working plan in place. The last stages use exact figures, and hold a limit met.

    While a load is outside its limits, up to half as many cold stages follow.
    """
    multipliers = multipliers_of(data, solution, objective)
    state = multipliers.state[0]
    state["spread_multiplier"] = state["settled_multiplier"] = options.multiplier
    state["unit_multiplier"], state["random"] = options.unit_multiplier, options.seed
    tables, moves = site_tables_of(data, solution), neighbourhood_of(data, len(solution.site))
    best, unit = solution.server.copy(), float(data.weights.mean())
    if limited := is_limited(data, solution):
        state["unit_penalty"] = unit / (moves.peak.mean() or 1.0)
        multipliers.penalty[:] = _FIRST_PENALTY * state["unit_penalty"]
    fade = _fades(options.stages, options.stages // 2 * limited)
    temperatures = unit * options.hot * (_COLD / options.hot) ** fade * (fade < 1)
    widths = unit * _FIRST_WIDTH * (_LAST_WIDTH / _FIRST_WIDTH) ** fade * (fade <= 0.85)
    step = max(1, _SIZE_A_CALL // tables.spread_at.size)
    for first in range(0, len(fade), step):
        advance(min(1.0, fade[first]))
        with np.errstate(over="ignore", invalid="ignore"):  # as in compiled code
            _stages(
                data, traffic, solution, objective, multipliers, tables, moves, best, catalogue,
                temperatures, widths, options.stages, first, min(first + step, len(fade)),
            )  # fmt: skip
    found = best if state["best_cost"] < math.inf else solution.site[solution.server]
    return Outcome(found, float(state["settled_multiplier"]), int(state["made"]))


@cache
def _fades(stages: int, spare: int) -> Floats:
    return np.arange(stages + spare) / (stages - 1)


@kernel
def _stages(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    tables: SiteTables,
    moves: Neighbourhood,
    best: Ints,
    catalogue: Catalogue,
    temperatures: Floats,
    widths: Floats,
    planned: int,
    first: int,
    end: int,
) -> None:
    """In each stage, re-site the servers, list the moves and sweep them a few times."""
    state = multipliers.state[0]
    for stage in range(first, end):
        if stage >= planned and not total_violation(data, solution):
            return
        state["temperature"], state["width"] = temperatures[stage], widths[stage]
        # The first stage lets the cells gather round a relocated server before it may move again.
        resite(data, solution, tables, multipliers, stage == 0 or objective.budgeted)
        list_moves(data, traffic, solution, objective, tables.spread_at, multipliers, moves)
        state["spread"], state["moves"] = spread_and_moves(data, solution, objective)
        cost = cost_of(data, solution, objective, multipliers.costs)
        cost += price_of(data, solution, state["spread"])
        for _ in range(_SWEEPS):
            on_floor = cost <= objective.floor + TIE and state["spread"] <= objective.limit
            sweep(
                data, traffic, solution, objective, tables.spread_at, multipliers, moves, on_floor
            )
            cost = cost_of(data, solution, objective, multipliers.costs)
            cost += price_of(data, solution, state["spread"])
            margin = TIE if state["spread"] < state["best_spread"] else -TIE
            bill = cost + _equip(data, solution, multipliers, catalogue, 2 * stage >= planned)
            if state["spread"] <= objective.limit and bill < state["best_cost"] + margin:
                state["best_cost"], state["best_spread"] = bill, state["spread"]
                for cell in range(len(best)):
                    best[cell] = solution.site[solution.server[cell]]
            if traffic.periods:
                _update_spread_multiplier(data, solution, objective, multipliers, cost)
            _update_others(data, solution, objective, multipliers)
        if state["width"]:
            state["settled_multiplier"] = state["spread_multiplier"]


@inner
def _equip(
    data: ProblemData, solution: Solution, multipliers: Multipliers, mixes: Catalogue, late: bool
) -> float:
    """The price of the hardware that the loads need, or infinity if one is outside its limits.

    `late` in a run, a server buys that hardware if its penalty has grown dearer.
    """
    total = 0.0
    for server, site in enumerate(solution.site):
        outside = outside_limits(data, solution, server)
        if len(mixes.load):
            loads = solution.workload[server] if data.has_workloads else solution.load[server]
            room, most, peak = solution.room[server], data.max_load[site], 0.0
            for load in loads:
                peak = max(peak, load)
            needed = mix_for(mixes.load, min(peak, most), mixes.installed[site])
            extra = mixes.price[needed]
            extra -= mixes.price[mix_for(mixes.load, min(room, most), mixes.installed[site])]
            if outside and late and extra < multipliers.penalty[server] * outside:
                room = (mixes.load[needed] + mixes.installed[site]) / (1 - ROUNDING)
            solution.room[server], total = AMPLE, total + mixes.price[needed]
            outside = outside and outside_limits(data, solution, server)
            solution.room[server] = room if room < most else AMPLE
        if outside:
            total = math.inf
    return total


@inner
def _update_spread_multiplier(
    data: ProblemData,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    cost: float,
) -> None:
    """Raise λ while the spread limit binds, and lower it while there is room.

    On the cost floor spread is all that is left to gain, so λ rises there too. While the kink is
    rounded, the sign of that is that no server values more load highly. With prices, λ is fixed.
    """
    state = multipliers.state[0]
    highest = room = 0.0
    for server in range(len(solution.site) if state["width"] else 0):
        slope = multipliers.slope[server]
        room += data.capacity[solution.site[server]]
        for period in range(len(slope)):
            now = slope_at_load(data, solution, multipliers, server, period)
            slope[period] += _SLOPE_STEP * (now - slope[period])
            highest = max(highest, slope[period])
    if data.distance_price:
        return
    unit = state["unit_multiplier"]
    least = objective.share / unit
    leeway = max(0.0, min(objective.limit, 1e3 * least) - least) + 0.02 * least
    push = min(1.0, max(-1.0, 5 * (state["spread"] - objective.limit) / leeway))
    if cost <= objective.floor + TIE or (highest < 0.8 and room >= objective.room - TIE):
        push = max(push, 0.5)
    elif state["width"] == 0:
        push = 3.0 if push > 0 else -1.0
    wanted = state["spread_multiplier"] * math.exp(_MULTIPLIER_STEP * push)
    state["spread_multiplier"] = min(1e3 * unit, max(1e-4 * unit, wanted))


@inner
def _update_others(
    data: ProblemData, solution: Solution, objective: Objective, multipliers: Multipliers
) -> None:
    """Likewise adjust the penalties, the multiplier on moves and the worst period's weight."""
    state, shares = multipliers.state[0], multipliers.shares
    unit = state["unit_penalty"]
    for server in range(len(solution.site) if unit else 0):
        outside = outside_limits(data, solution, server) > 0
        penalty = multipliers.penalty[server] * _PENALTY_STEPS[2 * (state["width"] == 0) + outside]
        multipliers.penalty[server] = min(1e9 * unit, max(0.02 * unit, penalty))
    if objective.budgeted:
        step = 0.15 * (state["move_multiplier"] + state["temperature"])
        spent = state["moves"] >= objective.max_moves - objective.max_moves // 20
        state["move_multiplier"] = max(0.0, state["move_multiplier"] + (step if spent else -step))
    if objective.worst:
        peak = 0
        for period in range(len(shares)):
            shares[period] += _SHARE_STEP * (0.02 * objective.shares[period] - shares[period])
            if multipliers.costs[period] > multipliers.costs[peak]:
                peak = period
        shares[peak] += _SHARE_STEP * 0.98
