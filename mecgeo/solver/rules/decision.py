"""When the heuristics find no plan that keeps the rules: settle it by integer programming.

Small problems get the whole question put to HiGHS. Larger ones get only whether some sites reach
every cell, which can prove rules impossible but may leave the answer open.
"""

import numpy as np

from mecgeo.model import Ints, NoPlanFoundError, Problem, counted
from mecgeo.model.rules import in_force
from mecgeo.model.types import Flags
from mecgeo.model.usable import in_reach
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.programs.counts import smallest_cover, smallest_plan
from mecgeo.solver.rules.feasibility import impossible
from mecgeo.solver.rules.repair import repair
from mecgeo.threads import Advance


def decide_rules(
    problem: Problem, data: ProblemData, tried: Ints, random: np.random.Generator, advance: Advance
) -> Ints:
    """Return an assignment that keeps the rules, or raise. `tried` are the best sites so far."""
    usable, servers = assignable(data), problem.servers
    if (
        needed := len(apart := cells_far_apart(usable, data.required)) + data.required.sum()
    ) > servers:
        besides = " besides the fixed and pinned sites" if data.required.any() else ""
        raise impossible(
            problem,
            f"Each of these cells needs a server of its own{besides}, as no site can serve two of "
            f"them{in_reach(problem)}: {problem.cells_text(apart)}. That takes at least "
            f"{needed} servers, not {servers}. Add servers, or {remedies(problem)}.",
        )
    count = smallest_plan(data, usable, servers, servers, advance)
    if count.found is not None:
        return count.found
    if count.bound <= servers:
        count = smallest_cover(data, usable, servers, servers, advance)
        sites = None if data.has_workloads else count.found
        if sites is not None and (found := repair(data, sites, random)) is not None:
            return found
    advice = _advice(problem, np.flatnonzero(~usable[:, tried].any(axis=1)), tried)
    if count.bound > servers:
        raise impossible(problem, f"No plan with {counted(servers, 'server')} does. {advice}")
    raise NoPlanFoundError(
        f"No plan was found that keeps these rules, though one may exist. {advice} "
        "Another seed may also help."
    )


def cells_far_apart(usable: Flags, required: Flags) -> list[int]:
    """Greedily pick cells of which no two share a usable site, and none can use a required one."""
    taken, picked = required.copy(), []
    for cell in np.argsort(usable.sum(axis=1), kind="stable"):
        if not (usable[cell] & taken).any():
            taken |= usable[cell]
            picked.append(int(cell))
    return picked


def _advice(problem: Problem, unreached: Ints, tried: Ints) -> str:
    if len(unreached):
        trouble = f"The best sites found leave out of reach: {problem.cells_text(unreached)}."
    elif problem.workload is not None:
        peak = problem.workload.sum(axis=1).max()
        trouble = (
            f"The peak load of {problem.load_text(peak)} was not shared out among "
            f"{counted(problem.servers, 'server')} that may carry "
            f"{problem.load_text(problem.room)} in all."
        )
    elif problem.pinned:
        trouble = f"The pinned cells are {problem.cells_text(problem.pinned)}."
    else:
        trouble = f"The cells cannot be shared out among sites such as {problem.sites_text(tried)}."
    return f"{trouble} Change the number of servers, or {remedies(problem)}."


def remedies(problem: Problem) -> str:
    """The ways to relax the rules that are in force."""
    ways = ", or ".join(rule.remedy for rule in in_force(problem) if rule.remedy)
    return ways.replace("distance", problem.distance_name)
