"""One annealing run on a design's servers, backups and hardware. Its sites stay as they are."""

import math
from typing import NamedTuple

import numpy as np

from mecgeo.model import Floats, Ints, Plan
from mecgeo.solver.core.arrays import ProblemData, Traffic
from mecgeo.solver.core.kernel import inline, inner, kernel
from mecgeo.solver.core.objective import (
    Multipliers,
    Objective,
    cost_of,
    mix_for,
    multipliers_of,
    spread_and_moves,
)
from mecgeo.solver.core.price_arrays import PriceArrays
from mecgeo.solver.core.solution import Solution, solution_of
from mecgeo.solver.design.loads import (
    BARE,
    LinkLoads,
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
_PENALTY_STEPS = np.array([0.93, 1.12, 1.0, 1.5])
"""Factors on a penalty within and outside its limit; then the same late in a run."""
_ON_LINKS = 0.3
"""A link's first penalty, as a share of a server's. A route has several."""
_STEERING = np.array([0.95, 1.08])
"""Factors on the multiplier on spread, where less of it is not wanted and where it is."""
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
    emergency: float
    """As in `Loads`."""
    load: float
    link_load: float
    """What a mean cell puts on a server and on a link at its peak. Faults are counted in these."""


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
    troubled: Ints | None = None
    """The cells without a backup, or on servers or links that were overloaded at the end."""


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


_RECORD = np.dtype([(name, "f8") for name in Design._fields[2:6]])


class _Best(NamedTuple):
    record: np.ndarray
    """One `_RECORD`."""
    server: Ints
    backup: Ints


class _Hardware(NamedTuple):
    load: Floats
    price: Floats
    """With `load`, the mixes of hardware. The other arrays are by server."""
    installed: Floats
    capacity: Floats
    level: Ints
    """Which mix it has now."""
    most: Ints


def anneal(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    links: LinkLoads,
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
    sites, count, prices = solution.site, len(solution.server), aim.prices
    server_at = np.full(len(data.allowed), BARE)
    server_at[sites] = np.arange(servers := len(sites))
    loads = loads_of(data, routes, solution, aim.emergency)
    loads.penalty[:] = run.penalty / aim.load
    link_penalty = np.full(len(links.load), _ON_LINKS * run.penalty / aim.link_load)
    links = links._replace(load=np.empty_like(links.load), penalty=link_penalty)
    multipliers = multipliers_of(data, solution, objective)
    multipliers.state["random"], multipliers.shares[:] = (
        run.seed,
        objective.shares * prices.crossing,
    )
    choices = Choices(
        cells,
        backup=server_at[start.backup],
        near=np.empty((count, min(_NEAR, servers)), np.int64),
        listed=np.zeros(count, np.int64),
        cost=np.empty((count, servers)),
        members=np.empty(len(cells), np.int64),
        first=np.empty(servers + 2, np.int64),
    )
    hardware = _Hardware(
        prices.step_load,
        prices.step_price,
        prices.installed[sites],
        capacity=loads.room.copy(),
        level=np.empty(servers, np.int64),
        most=prices.steps(loads.room, sites),
    )
    record = np.zeros(1, _RECORD)
    record["faults"], record["steer"] = math.inf, max(start.steer, aim.least_steer)
    best = _Best(record, solution.server.copy(), choices.backup.copy())
    step = max(1, _WORK_A_CALL // (len(cells) + 1))
    for first in range(0, run.stages + 1, step):
        advance(first / (run.stages + 1))
        with np.errstate(over="ignore", invalid="ignore"):  # as in compiled code
            _stages(
                data, traffic, routes, solution, objective, multipliers, loads, links, choices,
                hardware, aim, run, best, first, min(first + step, run.stages + 1),
            )  # fmt: skip
    backup = np.where(best.backup == BARE, best.server, best.backup)
    found = Design(sites[best.server], sites[backup], *record[0].item())
    if not found.faults:
        return found
    troubled = (choices.backup == BARE) | (loads.excess > 0)[solution.server]
    troubled[_on_full_links(links, np.arange(count) * len(server_at) + sites[solution.server])] = (
        True
    )
    return found._replace(troubled=np.flatnonzero(troubled) if troubled.any() else None)


def _on_full_links(links: LinkLoads, pairs: Ints) -> Ints:
    """Which of some pairs have a link over its capacity on their route."""
    over = links.load.max(axis=1, initial=0) > links.capacity
    lengths = links.start[pairs + 1] - links.start[pairs]
    pair = np.repeat(np.arange(len(pairs)), lengths)
    entries = (links.start[pairs + 1] - lengths.cumsum())[pair] + np.arange(len(pair))
    return pair[over[links.links[entries]]]


@kernel
def _stages(
    data: ProblemData,
    traffic: Traffic,
    routes: Routes,
    solution: Solution,
    objective: Objective,
    multipliers: Multipliers,
    loads: Loads,
    links: LinkLoads,
    choices: Choices,
    hardware: _Hardware,
    aim: Aim,
    run: Run,
    best: _Best,
    first: int,
    end: int,
) -> None:
    """Each stage prices the moves and sweeps a few times. Stage 0 only scores the start.

    After each sweep the design is scored, and the penalties and multipliers adjust. Those steps
    stand here and not in functions, as passing them all these tuples doubles the time to compile.
    """
    state, record, prices = multipliers.state[0], best.record[0], aim.prices
    site, server, on_links = solution.site, solution.server, math.inf if len(links.load) else 0.0
    for stage in range(first, end):
        done = (stage - 1) / max(1, run.stages - 1)
        state["temperature"] = run.hot * run.cooling**done
        state["width"] = run.width * max(0.0, 1 - done / _LATE)
        if not stage:
            _set_out(data.distance, routes, site, server, choices)
        refill(routes, loads, links, site, server, choices.backup)
        for each in range(len(site)):
            level = (
                hardware.level[each] if stage else _level_for(hardware, each, need_of(loads, each))
            )
            if not stage and site[each] == run.lean:
                hardware.most[each] = max(0, level - 1)
            _equip(loads, hardware, each, min(level, hardware.most[each]))
        for cell in choices.cells:
            usable, distance = data.usable.table[data.usable.row[cell]], data.distance[cell]
            weight = (aim.worth + record["steer"]) * data.weights[cell]
            away = state["move_multiplier"] * data.sectors[cell]
            for each, at in enumerate(site):
                cost = prices.transport[cell] * prices.carried[cell, at] + weight * distance[at]
                cost += away * (at != objective.baseline[cell])
                choices.cost[cell, each] = cost if usable[at] else math.inf
        _sort(server, choices)
        for _ in range(_SWEEPS if stage else 1):
            if stage:
                sweep(
                    data, traffic, routes, solution, objective, multipliers, loads, links, choices,
                    on_links,
                )  # fmt: skip
            spread, state["moves"] = spread_and_moves(data, solution, objective)
            price = aim.worth * spread + aim.move_price * state["moves"]
            price += prices.crossing * cost_of(data, solution, objective, multipliers.costs)
            faults = max(0.0, state["moves"] - objective.max_moves)
            for cell, own in enumerate(server):
                price += prices.transport[cell] * prices.carried[cell, site[own]]
                faults += choices.backup[cell] == BARE
            for each, at in enumerate(site):
                need = need_of(loads, each) if data.has_workloads else _peak(solution.load[each])
                price += prices.site[at] + prices.step_price[_level_for(hardware, each, need)]
                loads.room[each] = hardware.capacity[each]
                faults += excess_of(loads, each) / aim.load
                _press(loads, hardware, each, done, run.penalty / aim.load)
            on_links = 0.0
            for link in range(len(links.load)):
                excess, unit = link_excess(links, link), run.penalty / aim.link_load
                links.penalty[link] = _pressed(links.penalty[link], excess, done, unit)
                faults += excess / aim.link_load
                on_links += links.penalty[link] * excess
            if _is_better(record, faults, spread, price, objective.limit, aim.budget, aim.rounding):
                record["faults"], record["spread"], record["price"] = faults, spread, price
                for cell, own in enumerate(server):
                    best.server[cell], best.backup[cell] = own, choices.backup[cell]
            # The multipliers on spread and on moves, and the worst period's weight.
            steer = (
                record["steer"] * _STEERING[int(spread > objective.limit or price <= aim.budget)]
            )
            record["steer"] = min(1e9 * aim.least_steer, max(aim.least_steer, steer))
            step = 0.15 * (state["move_multiplier"] - aim.move_price + state["temperature"])
            step = step if state["moves"] >= objective.max_moves else -step
            state["move_multiplier"] = max(aim.move_price, state["move_multiplier"] + step)
            shares, costs = multipliers.shares, multipliers.costs
            for period in range(len(shares) if objective.worst else 0):
                shares[period] += 0.05 * (
                    prices.crossing * (costs[period] == _peak(costs)) - shares[period]
                )


@inner
def _set_out(distances: Floats, routes: Routes, site: Ints, server: Ints, choices: Choices) -> None:
    """List the near servers, and mend the backups."""
    width = choices.near.shape[1]
    for cell in choices.cells:
        distance, near, count = distances[cell], choices.near[cell], 0
        for each, at in enumerate(site):
            if routes.may_back[cell, at] or each == server[cell]:
                place, count = count, min(count + 1, width)
                while place and distance[site[near[place - 1]]] > distance[at]:
                    near[min(place, width - 1)] = near[place - 1]
                    place -= 1
                if place < width:
                    near[place] = each
        choices.listed[cell] = count
    for cell, own in enumerate(server):
        near = choices.near[cell, : choices.listed[cell]]
        choices.backup[cell] = backup_for(routes, site, near, cell, own, choices.backup[cell])


@inner
def _sort(server: Ints, choices: Choices) -> None:
    """Sort the free cells by their servers."""
    first = choices.first
    for index in range(len(first)):
        first[index] = 0
    for cell in choices.cells:
        first[server[cell] + 2] += 1
    for index in range(1, len(first)):
        first[index] += first[index - 1]
    for cell in choices.cells:
        choices.members[first[server[cell] + 1]] = cell
        first[server[cell] + 1] += 1


@inline
def _peak(loads: Floats) -> float:
    peak = 0.0
    for load in loads:
        peak = max(peak, load)
    return peak


@inner
def _level_for(hardware: _Hardware, server: int, load: float) -> int:
    return mix_for(hardware.load, min(load, hardware.capacity[server]), hardware.installed[server])


@inner
def _equip(loads: Loads, hardware: _Hardware, server: int, level: int) -> float:
    """Give a server a mix of hardware, and return the price of that and of its excess."""
    room = (hardware.load[level] + hardware.installed[server]) * (1 + 1e-10)
    hardware.level[server], loads.room[server] = level, min(hardware.capacity[server], room)
    loads.excess[server] = excess_of(loads, server)
    return hardware.price[level] + loads.penalty[server] * loads.excess[server]


@inner
def _press(loads: Loads, hardware: _Hardware, server: int, done: float, unit: float) -> None:
    """Adjust a server's penalty, and give it the hardware that is cheapest together with that."""
    level = chosen = hardware.level[server]
    least, excess = math.inf, 0.0
    for other in (level, level - 1, level + 1):
        if 0 <= other <= hardware.most[server]:
            price = _equip(loads, hardware, server, other)
            excess = loads.excess[server] if other == level else excess
            if price < least and (other >= level or done < _SHEDDING or not loads.excess[server]):
                chosen, least = other, price
    if hardware.level[server] != chosen:
        _equip(loads, hardware, server, chosen)
    loads.penalty[server] = _pressed(loads.penalty[server], excess, done, unit)


@inline
def _pressed(penalty: float, excess: float, done: float, unit: float) -> float:
    penalty *= _PENALTY_STEPS[2 * (done > _LATE) + (excess > 0)]
    return min(1e9 * unit, max(0.1 * unit, penalty))


@inline
def _is_better(
    record: np.void,
    faults: float,
    spread: float,
    price: float,
    limit: float,
    budget: float,
    rounding: float,
) -> bool:
    """Than the record, or as good."""
    over, was = max(spread, limit), max(record["spread"], limit)
    if faults != record["faults"] or over != was:
        return faults < record["faults"] or (faults == record["faults"] and over < was)
    margin = rounding if spread <= record["spread"] else -rounding
    return max(price, budget) - max(record["price"], budget) < margin
