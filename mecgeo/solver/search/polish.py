"""The last step of a search: take every single move that helps, judged exactly."""

from mecgeo.model import Floats
from mecgeo.solver.core.arrays import FREE, NO_CELL, ProblemData, Traffic
from mecgeo.solver.core.kernel import kernel
from mecgeo.solver.core.objective import (
    TIE,
    Multipliers,
    Objective,
    combined,
    cost_of,
    extra_moves,
    multipliers_of,
    pair_penalty_change,
    penalty_change,
    period_change,
    spread_and_moves,
    total_violation,
)
from mecgeo.solver.core.solution import Solution, may_move, move

_SWEEPS = 20


def polish(
    data: ProblemData, traffic: Traffic, solution: Solution, objective: Objective
) -> tuple[float, float, Floats]:
    """Lower the cost within the limits, and the spread at equal cost.

    Returns the load that is outside its limits, which never rises, the cost, and each period's.
    """
    exact = multipliers_of(data, solution, objective)
    return *_polish(data, traffic, solution, objective, exact, exact.costs.copy()), exact.costs


@kernel
def _polish(
    data: ProblemData,
    traffic: Traffic,
    solution: Solution,
    objective: Objective,
    exact: Multipliers,
    trial: Floats,
) -> tuple[float, float]:
    spread, moves = spread_and_moves(data, solution, objective)
    cost = cost_of(data, solution, objective, exact.costs)
    for _ in range(_SWEEPS):
        changed = False
        for cell in range(len(solution.server)):
            if data.pinned[cell] != FREE:
                continue
            distance, weight = data.distance[cell], data.weights[cell]
            for target in range(len(solution.site)):
                source, site = solution.server[cell], solution.site[target]
                longer = weight * (distance[site] - distance[solution.site[source]])
                if source == target or (longer > 0 and spread + longer > objective.strict_limit):
                    continue
                for period in range(traffic.periods):
                    change = period_change(data, traffic, solution, exact, cell, target, period)
                    trial[period] = exact.costs[period] + change
                after = combined(objective, trial) + data.distance_price * longer
                if not (after < cost - TIE or (after <= cost and longer < 0)):
                    continue
                if data.has_workloads:
                    penalty = penalty_change(data, solution, exact, source, NO_CELL, cell)
                    penalty += penalty_change(data, solution, exact, target, cell, NO_CELL)
                else:
                    penalty = pair_penalty_change(traffic, solution, exact, cell, target)
                if penalty > 0:
                    continue
                extra = extra_moves(data, objective, solution, cell, target)
                if (
                    data.usable.table[data.usable.row[cell], site]
                    and moves + extra <= objective.max_moves
                    and may_move(data, solution, cell, target)
                ):
                    move(data, traffic, solution, cell, target)
                    cost, changed = cost_of(data, solution, objective, exact.costs), True
                    spread, moves = spread + longer, moves + extra
        if not changed:
            break
    return total_violation(data, solution), cost
