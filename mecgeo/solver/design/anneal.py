"""One annealing run on a design's servers, backups and hardware. Its sites stay as they are."""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Plan
from mecgeo.model.hardware import ROUNDING
from mecgeo.solver.core.arrays import ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, kernel
from mecgeo.solver.core.objective import (
    Multipliers,
    Objective,
    cost_of,
    multipliers_of,
    spread_and_moves,
)
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.core.solution import AMPLE, Solution, solution_of
from mecgeo.solver.design.loads import (
    BARE,
    Loads,
    Routes,
    excess_of,
    link_excess,
    loads_of,
    need_of,
    refill,
)
from mecgeo.solver.design.sweep import Choices, backup_for, sweep
from mecgeo.threads import Advance

_NEAR = 14
_SWEEPS = 5
_EASED, _PRESSED, _FORCED = 0.93, 1.12, 1.5
"""Factors on a penalty where its limit is kept, where it is not, and the latter late in a run."""
_SHEDDING, _LATE = 0.6, 0.8
"""Shares of a run. Until the first, a server may give up hardware that it still needs."""
_WORK_A_CALL = 100_000
"""Cells x stages between two chances to stop."""


class Aim(NamedTuple):
    """The lowest price within the limits on spread and moves. Within a budget, the lowest spread.

    Without money, cost or spread takes the place of the price.
    """

    prices: PriceArrays
    worth: float
    """Of a unit less spread."""
    budget: float
    move_price: float
    least_steer: float
    """A run weighs spread at least by this, so that of equal plans it finds a compact one."""
    rounding: float
    """Prices that differ by less are equal."""


class Design(NamedTuple):
    """Each cell's server and backup, as candidates, with the figures that rank it."""

    assignment: Ints
    backup: Ints
    """The cell's own server where it has none."""
    faults: float = math.inf
    """Cells without a backup, moves too many, and the load over its limits in cells' worth."""
    spread: float = math.inf
    price: float = math.inf
    steer: float = 0.0
    """The multiplier on spread, as it settled."""


def design_of(plan: Plan | Ints, cells: Ints | slice = slice(None)) -> Design:
    """A start from a plan or an assignment, for some of its cells."""
    if not isinstance(plan, Plan):
        return Design(plan[cells], plan[cells])
    backup = plan.assignment if plan.backup is None else plan.backup
    return Design(plan.assignment[cells].copy(), backup[cells].copy())


class Run(NamedTuple):
    """How one run is to go. Temperatures and the penalty are in the aim's money."""

    stages: int
    hot: float
    cooling: float
    """The last temperature, as a share of the first."""
    width: float
    """Of the rounding of the kink at capacity at the start, for pair traffic."""
    penalty: float
    """On a mean cell's load outside the limits, at the start."""
    seed: int
    lean: int = -1
    """A site that must make do with the next smaller mix of hardware."""


_RECORD = np.dtype(
    [(name, "f8") for name in ("faults", "spread", "price", "steer", "load", "link_load")]
)


class _Best(NamedTuple):
    record: np.ndarray
    """One `_RECORD`: the best design's figures, the multiplier, and a mean cell's loads."""
    server: Ints
    backup: Ints
    level: Ints
    """By server: which mix of hardware it has now."""
    most: Ints


def anneal(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    objective: Objective,
    aim: Aim,
    start: Design,
    cells: Ints,
    run: Run,
    advance: Advance,
) -> Design:
    """Return the best design met, in which only `cells` differ from the start.

    Any cell whose backup will not do gets another.
    """
    solution = solution_of(data, traffic, start.assignment)
    sites, count = solution.site, len(solution.server)
    server_at = np.full(len(data.allowed), BARE)
    server_at[sites] = np.arange(servers := len(sites))
    loads = loads_of(routes, solution, server_at[start.backup])
    multipliers = multipliers_of(data, solution, objective)
    multipliers.state["random"], multipliers.shares[:] = (
        run.seed,
        objective.shares * aim.prices.crossing,
    )
    choices = Choices(
        cells,
        np.empty((count, min(_NEAR, servers)), np.int64),
        np.zeros(count, np.int64),
        np.empty((count, servers)),
        np.empty(len(cells), np.int64),
        np.empty(servers + 2, np.int64),
    )
    record = np.zeros(1, _RECORD)
    record["faults"], record["steer"] = math.inf, max(start.steer, aim.least_steer)
    best = _Best(
        record, solution.server.copy(), loads.backup.copy(), np.empty_like(sites), sites.copy()
    )
    step = max(1, _WORK_A_CALL // (len(cells) + 1))
    for first in range(0, run.stages + 1, step):
        advance(first / (run.stages + 1))
        with np.errstate(over="ignore", invalid="ignore"):  # as in compiled code
            _stages(
                data, traffic, routes, solution, objective, multipliers, loads, choices,
                aim, run, best, first, min(first + step, run.stages + 1),
            )  # fmt: skip
    backup = np.where(best.backup == BARE, best.server, best.backup)
    return Design(sites[best.server], sites[backup], *record[0].item()[:4])


@kernel
def _stages(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    choices: Choices,
    aim: Aim,
    run: Run,
    best: _Best,
    first: int,
    end: int,
) -> None:
    """Stage 0 only sets out, and scores the start."""
    state, record = multipliers.state[0], best.record[0]
    for stage in range(first, end):
        done = (stage - 1) / max(1, run.stages - 1)
        state["temperature"] = run.hot * run.cooling**done
        state["width"] = run.width * (1 - done / _LATE if done < _LATE else 0.0)
        if stage == 0:
            _set_out(data, routes, solution, loads, choices, aim, run, best)
        _list(data, solution, choices, aim, record["steer"])
        on_links = math.inf if len(loads.link_load) else 0.0
        for _ in range(_SWEEPS if stage else 1):
            if stage:
                sweep(
                    data,
                    traffic,
                    routes,
                    solution,
                    objective,
                    multipliers,
                    loads,
                    choices,
                    on_links,
                )
            spread, price = _note(data, routes, solution, objective, multipliers, loads, aim, best)
            on_links = _press(data, routes, solution, loads, aim, run, best, done)
            _steer(objective, multipliers, aim, best, spread, price)
        refill(data, routes, solution, loads)


@inner
def _set_out(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    choices: Choices,
    aim: Aim,
    run: Run,
    best: _Best,
) -> None:
    """List the near servers, mend the backups, and give each server the hardware that it needs."""
    record, width, cells = best.record[0], choices.near.shape[1], len(solution.server)
    for cell in choices.cells:
        distance, near, count = data.distance[cell], choices.near[cell], 0
        for server, site in enumerate(solution.site):
            if routes.may_back[cell, site] or server == solution.server[cell]:
                place, count = count, min(count + 1, width)
                while place and distance[solution.site[near[place - 1]]] > distance[site]:
                    near[min(place, width - 1)] = near[place - 1]
                    place -= 1
                if place < width:
                    near[place] = server
        choices.listed[cell] = count
    load = link_load = 0.0
    for cell, server in enumerate(solution.server):
        loads.backup[cell] = backup_for(routes, solution, choices, cell, server, loads.backup[cell])
        load, link_load = (
            load + _peak(data.workload[cell]),
            link_load + _peak(routes.link_traffic[cell]),
        )
    record["load"], record["link_load"] = load / cells or 1.0, link_load / cells or 1.0
    refill(data, routes, solution, loads)
    for link in range(len(loads.link_load)):
        loads.link_penalty[link] = 0.3 * run.penalty / record["link_load"]
    for server, site in enumerate(solution.site):
        loads.penalty[server] = run.penalty / record["load"]
        level = _level_for(aim.prices, site, need_of(data, routes, solution, loads, server))
        best.most[server] = _level_for(aim.prices, site, data.max_load[site])
        if site == run.lean:
            best.most[server] = level = max(0, level - 1)
        _equip(data, routes, solution, loads, aim.prices, best, server, level)


@inline
def _peak(loads: Floats) -> float:
    peak = 0.0
    for load in loads:
        peak = max(peak, load)
    return peak


@inner
def _list(data: ProblemData, solution: Solution, choices: Choices, aim: Aim, steer: float) -> None:
    """Price each free cell on each server, and sort the free cells by their servers."""
    first = choices.first
    for index in range(len(first)):
        first[index] = 0
    for cell in choices.cells:
        usable, rate = data.usable.table[data.usable.row[cell]], aim.prices.transport[cell]
        weight = (aim.worth + steer) * data.weights[cell]
        for server, site in enumerate(solution.site):
            cost = rate * aim.prices.carried[cell, site] + weight * data.distance[cell, site]
            choices.cost[cell, server] = cost if usable[site] else math.inf
        first[solution.server[cell] + 2] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    for cell in choices.cells:
        choices.members[first[solution.server[cell] + 1]] = cell
        first[solution.server[cell] + 1] += 1


@inner
def _level_for(prices: PriceArrays, site: int, load: float) -> int:
    lacking, low, high = (
        load * (1 - ROUNDING) - prices.installed[site],
        0,
        len(prices.step_load) - 1,
    )
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if prices.step_load[middle] < lacking else (low, middle)
    return low


@inner
def _equip(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    prices: PriceArrays,
    best: _Best,
    server: int,
    level: int,
) -> float:
    """Give a server a mix of hardware, and return the price of that and of its excess."""
    room = prices.step_load[level] + prices.installed[solution.site[server]]
    best.level[server], solution.room[server] = level, min(AMPLE, room * (1 + 1e-10))
    loads.excess[server] = excess_of(data, routes, solution, loads, server)
    return prices.step_price[level] + loads.penalty[server] * loads.excess[server]


@inner
def _press(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    loads: Loads,
    aim: Aim,
    run: Run,
    best: _Best,
    done: float,
) -> float:
    """Adjust the penalties, and buy the hardware that is cheaper than they are.

    Returns the penalty on all the links.
    """
    record, pressed = best.record[0], _FORCED if done > _LATE else _PRESSED
    eased, on_links = 1.0 if done > _LATE else _EASED, 0.0
    for server in range(len(solution.site)):
        level = chosen = best.level[server]
        least = _equip(data, routes, solution, loads, aim.prices, best, server, level)
        penalty = loads.penalty[server] * (pressed if loads.excess[server] else eased)
        for other in (level - 1, level + 1):
            if 0 <= other <= best.most[server] and data.has_workloads:
                price = _equip(data, routes, solution, loads, aim.prices, best, server, other)
                if price < least and (
                    other > level or done < _SHEDDING or not loads.excess[server]
                ):
                    chosen, least = other, price
        if best.level[server] != chosen:
            _equip(data, routes, solution, loads, aim.prices, best, server, chosen)
        loads.penalty[server] = _bounded(penalty, run.penalty / record["load"])
    for link in range(len(loads.link_load)):
        excess = link_excess(routes, loads, link)
        penalty = loads.link_penalty[link] * (pressed if excess else eased)
        loads.link_penalty[link] = _bounded(penalty, run.penalty / record["link_load"])
        on_links += loads.link_penalty[link] * excess
    return on_links


@inline
def _bounded(penalty: float, unit: float) -> float:
    return min(1e9 * unit, max(0.1 * unit, penalty))


@inner
def _steer(
    objective: Objective,
    multipliers: Multipliers,
    aim: Aim,
    best: _Best,
    spread: float,
    price: float,
) -> None:
    """Adjust the multipliers on spread and on moves, and the worst period's weight."""
    state, record = multipliers.state[0], best.record[0]
    wanted = spread > objective.limit or price <= aim.budget
    steer = record["steer"] * (1.08 if wanted else 0.95)
    record["steer"] = min(1e9 * aim.least_steer, max(aim.least_steer, steer))
    step = 0.15 * (state["move_multiplier"] - aim.move_price + state["temperature"])
    spent = state["moves"] >= objective.max_moves
    state["move_multiplier"] = max(
        aim.move_price, state["move_multiplier"] + (step if spent else -step)
    )
    shares, worst = multipliers.shares, _peak(multipliers.costs)
    for period in range(len(shares) if objective.worst else 0):
        shares[period] += 0.05 * (
            aim.prices.crossing * (multipliers.costs[period] == worst) - shares[period]
        )


@inner
def _note(
    data: ProblemData,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    aim: Aim,
    best: _Best,
) -> tuple[float, float]:
    """Keep the design if it is the best so far. Returns its spread and its price."""
    record, prices, faults = best.record[0], aim.prices, 0.0
    spread, moves = spread_and_moves(data, solution, objective)
    multipliers.state[0]["moves"] = moves
    price = aim.worth * spread + aim.move_price * moves
    price += prices.crossing * cost_of(data, solution, objective, multipliers.costs)
    for cell, server in enumerate(solution.server):
        price += prices.transport[cell] * aim.prices.carried[cell, solution.site[server]]
        faults += loads.backup[cell] == BARE
    faults += max(0, moves - objective.max_moves)
    for link in range(len(loads.link_load)):
        faults += link_excess(routes, loads, link) / record["link_load"]
    for server, site in enumerate(solution.site):
        need = need_of(data, routes, solution, loads, server)
        price += prices.site[site] + prices.step_price[_level_for(prices, site, need)]
        room, solution.room[server] = solution.room[server], AMPLE
        faults += excess_of(data, routes, solution, loads, server) / record["load"]
        solution.room[server] = room
    over, was = max(spread, objective.limit), max(record["spread"], objective.limit)
    dearer = max(price, aim.budget) - max(record["price"], aim.budget)
    margin = aim.rounding if spread <= record["spread"] else -aim.rounding
    if faults < record["faults"] or (
        faults == record["faults"] and (over < was or (over == was and dearer < margin))
    ):
        record["faults"], record["spread"], record["price"] = faults, spread, price
        for cell, server in enumerate(solution.server):
            best.server[cell], best.backup[cell] = server, loads.backup[cell]
    return spread, price
