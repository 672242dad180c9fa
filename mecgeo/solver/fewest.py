"""The fewest servers that keep all rules."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mecgeo.model import ImpossibleRulesError, Ints, MecgeoError, NoPlanFoundError, Problem
from mecgeo.model.errors import OutOfTimeError
from mecgeo.solver.bounds.servers import most_servers, server_bound
from mecgeo.solver.core.arrays import ProblemData, assignable, sites_of, spread_of
from mecgeo.solver.core.budget import BRIEF
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.stopping import OUT_OF_TIME
from mecgeo.solver.programs.counts import smallest_plan
from mecgeo.solver.rules.feasibility import refuse_impossible_rules
from mecgeo.solver.start import k_median_start, keeping_rules, most_compact
from mecgeo.threads import Advance, time_is_up


class Fewest(NamedTuple):
    """A plan that keeps the rules, and a proof that none has fewer servers than `bound`."""

    assignment: Ints
    bound: int


def fewest_servers(
    problem: Problem, data: ProblemData, options: Options, advance: Advance
) -> Fewest:
    """Try counts from the proven bound upwards in growing steps, then halve the last step.

    Where that leaves a gap, an integer program tries to close it from either side.
    """
    most = most_servers(data)
    refuse_impossible_rules(problem.replace(servers=most), data)
    bound, cover = server_bound(data, advance)

    def attempt(servers: int) -> Ints | None:
        random = np.random.default_rng(options.seed)
        with suppress(MecgeoError):
            refuse_impossible_rules(problem.replace(servers=servers), data)
            return compact(keeping_rules(data, servers, options.kappa, random, advance, cover)[0])
        return None

    def compact(assignment: Ints | None) -> Ints | None:
        limit, random = options.max_spread, np.random.default_rng(options.seed)
        if assignment is None or limit is None or spread_of(data, assignment) <= limit:
            return assignment
        assignment = most_compact(data, assignment, BRIEF, random, advance)
        return assignment if spread_of(data, assignment) <= limit else None

    failed, step, best = min(bound, most) - 1, 1, None
    while best is None and failed < most:
        if is_last := failed >= bound and time_is_up():
            step = max(step, failed // 4)  # with room to spare, so that there is a plan to show
        if (best := attempt(servers := min(most, failed + step))) is None:
            failed, step = servers, step + (step + 1) // 2 * (failed >= bound)
            if is_last:
                raise OutOfTimeError(OUT_OF_TIME)
    while best is not None and (servers := len(sites_of(best))) > failed + 1 and not time_is_up():
        middle = (failed + servers) // 2
        found = attempt(middle)
        failed, best = (middle, best) if found is None else (failed, found)
    if (known := most + 1 if best is None else len(sites_of(best))) > bound:
        pairs = assignable(data)
        found, bound = smallest_plan(data, pairs, bound, known - 1, advance, options.max_spread)
        best = best if found is None else found
    if best is None:  # This names the cause, unless it finds a plan after all.
        random, largest = np.random.default_rng(options.seed), problem.replace(servers=most)
        try:
            best = k_median_start(largest, data, options.kappa, options.max_spread, random, advance)
        except ImpossibleRulesError as error:
            if bound >= most or not data.min_load:
                raise
            raise NoPlanFoundError(
                f"No plan was found with {bound:,} to {most:,} servers, though one may exist. "
                "Lower the minimum load, or raise the capacity."
            ) from error
    return Fewest(best, bound)
