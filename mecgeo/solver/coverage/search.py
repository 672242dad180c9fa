"""Plans that cover a share, from the usual searches on distances with a penalty."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mecgeo.model import Ints, MecgeoError, Plan, violations
from mecgeo.model.coverage import SHARE_ROUNDING, held
from mecgeo.model.masts import merged
from mecgeo.model.types import Flags
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.core.arrays import ProblemData, assignable
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.price_arrays import unpriced
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.coverage.reach import Reach, next_penalty
from mecgeo.solver.paper.kmedian import iterated_k_median, k_median, rounds_for
from mecgeo.solver.pipeline import Pipeline, by_cell
from mecgeo.solver.programs.covers import best_cover, most_covered
from mecgeo.solver.programs.designs import is_tiny, plan_program
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.plans import SCALE, PlanProgram, is_small
from mecgeo.solver.protect import protect
from mecgeo.solver.start import keeping_rules, most_compact, random_sites
from mecgeo.threads import Advance, time_is_up

_STRICT = 1e4
"""A penalty of this many typical distances leaves distance only to break ties."""
_PENALTIES, _LARGE = (7, 2), 5_000_000
"""How many are tried, up to and above this many cells x candidates."""
_ALTERNATIONS = 3
_DESIGN_STEPS = 5
_MOST_PAIRS = (2_500, 400)
"""Of a cell and a site, for HiGHS to settle the share, and then the spread or the cost."""


@dataclass
class Found:
    """The plan that covers most so far, and a share that no plan with as many servers exceeds."""

    plan: Plan | None = None
    share: float = -1.0
    bound: float = 1.0

    def reaches(self, share: float) -> bool:
        """Whether the plan covers this share."""
        return self.share >= share - SHARE_ROUNDING / 2

    def rules_out(self, share: float) -> bool:
        """Whether it is proven that none does."""
        return self.bound < share - 2 * SHARE_ROUNDING


@dataclass
class Covering:
    """The searches for one limit. Their plans are by cell, and keep all rules but the share."""

    reach: Reach
    options: Options
    advance: Advance
    exactly: bool = True
    """Whether a number of servers is a rule. If not, plans with fewer count too."""

    def __post_init__(self) -> None:
        self._random = np.random.default_rng([self.options.seed, 10])
        self._problem, self._data = self.reach.problem, self.reach.data
        self._first = np.unique(self.reach.mast, return_index=True)[1]

    def most(
        self, servers: int, wanted: float = 1.0, near: Ints | None = None, *, trial: float = 0.0
    ) -> Found:
        """Cover all that can be, until the `wanted` share is reached. It starts `near` some sites.

        A `trial` has that share of the effort, and also ends once the share is out of reach.
        """
        found = Found()
        for plan in self._attempts(found, servers, wanted, near, trial):
            if (share := self.reach.share(plan)) > found.share:
                found.plan, found.share = plan, share
            is_best = found.share >= found.bound - OPTIMAL / 2 and found.rules_out(wanted)
            if found.reaches(wanted) or is_best or (trial and found.rules_out(wanted)):
                break
            if found.plan is not None and time_is_up():
                break
        found.bound = max(found.bound, found.share)
        return found

    def compact(self, plan: Plan, share: float) -> Plan:
        """Lower the spread of a plan that keeps the share, with the least penalty that does."""
        reach, short, low, high = self.reach, None, 0.0, math.inf
        penalty, effort, last = 0.0, 0.05 * self.options.effort, plan
        usual = self._problem.coverage is not None and not is_design(self._problem)
        for _ in range(_PENALTIES[self._data.distance.size > _LARGE] * usual):
            data = reach.penalised(penalty) if penalty else self._data
            last = self._lowered(data, last, effort) or last
            if reach.keeps(last, share):
                plan, high = min(plan, last, key=lambda each: each.spread), penalty
            else:
                short, low = last, penalty
            if not high or time_is_up():
                break
            penalty = next_penalty(low, high, 2 * reach.typical)
        others = [short and self._holding(short, len(plan.sites), share), self.exact(plan, share)]
        plan = min([plan, *filter(None, others)], key=lambda each: each.spread)
        for _ in range(_ALTERNATIONS):
            other = None if time_is_up() else self._holding(plan, len(plan.sites), share)
            if other is None or other.spread >= plan.spread * (1 - 1e-9):
                break
            plan = other
        return plan

    def exact(self, plan: Plan, share: float, limit: float | None = None) -> Plan | None:
        """For a tiny problem, HiGHS's most compact plan, or its cheapest within a spread limit."""
        servers, bounded = len(plan.sites), None if limit == math.inf else limit
        if not (program := self._program(servers, servers, _MOST_PAIRS[1], bounded)):
            return None
        missed = program.missed(self._problem, self.reach.longest)
        program.add_constraints("wanted", missed, high=SCALE * (1 - share + SHARE_ROUNDING))
        objective = {"assigned": np.minimum(program.spreads / (plan.spread or 1), 1e4) * SCALE}
        if limit is not None:
            problem = merged(self._problem.replace(servers=1))
            if (meetings := program.meetings(problem)).shape[1] > _MOST_PAIRS[1]:
                return None
            program.add_cost(problem, meetings, self.options.objective == "worst", math.inf)
            objective = {"cost": 1, "assigned": 1e-6 * objective["assigned"]}
        result = minimise(
            program, objective, Limits(nodes=300, gap=0), self.advance, presolve=False
        )
        found = self._plan(program.assignment(result), program.backup(result))
        return found if self.reach.keeps(found, share) else None

    def _attempts(
        self, found: Found, servers: int, wanted: float, near: Ints | None, trial: float
    ) -> Iterator[Plan | None]:
        """Ever slower ways to a plan. Between them, they lower the bound of what is `found`."""
        reach, data, random, advance = self.reach, self._strict, self._random, self.advance
        effort, best = self.options.effort * (trial or 1), -1.0

        def on(sites: Ints | None) -> Plan | None:
            nonlocal best
            if sites is None:
                return None
            share = float(reach.traffic @ reach.in_reach(sites))
            best = max(best, share)
            if share <= found.share or (trial and share < wanted - SHARE_ROUNDING):
                return None
            if is_design(self._problem):
                return self._holding(sites, servers, min(share, wanted))
            return self._plan(keeping_rules(data, servers, 0.0, random, advance, first=sites)[0])

        def descended(sites: Ints | None, effort: float) -> Ints:
            sites = random_sites(data, servers, random, None if sites is None else sites[:servers])
            if not (rounds := rounds_for(data, servers, effort)):
                return k_median(data, sites, 0.0, advance)
            return iterated_k_median(data, sites, rounds, random, advance)

        yield on(descended(near, 0.1 * effort))
        found.bound, favoured = reach.bound(servers, advance)
        yield None
        yield on(descended(favoured, effort))
        if best < min(wanted, found.bound - OPTIMAL / 2) - SHARE_ROUNDING:
            asked = servers, wanted if trial else min(wanted, best + OPTIMAL / 2), wanted, advance
            sites, bound = best_cover(self._data, reach.needs, reach.traffic, *asked)
            found.bound = min(found.bound, bound)
            yield on(sites)
        if is_design(self._problem):
            low, high = max(0.0, found.share), min(wanted, found.bound)
            for step in range(1 if trial else _DESIGN_STEPS):
                share = high if not step else (low + high) / 2 if found.plan else 0.0
                yield self._holding(found.plan or favoured, servers, share)
                low, high = max(low, found.share), high if found.reaches(share) else share
        elif data.has_workloads and found.plan is not None:
            for part in (0.05, 0.25, 0.7):
                yield self._lowered(data, found.plan, effort * part)
        if program := self._program(servers if self.exactly else 1, servers, _MOST_PAIRS[0]):
            least = wanted if trial else min(wanted, found.share + OPTIMAL / 2)
            missed = program.missed(self._problem, reach.longest)
            result, bound = most_covered(program, missed, least, wanted, advance)
            found.bound = min(found.bound, bound)
            yield self._plan(program.assignment(result), program.backup(result))

    def _holding(self, near: Plan | Ints, servers: int, share: float) -> Plan | None:
        """A plan near another, or near some sites, in which enough cells keep their limits."""
        cells = self.reach.to_hold(near, share)
        for _ in range(_ALTERNATIONS):
            with suppress(MecgeoError):
                if (plan := self._on_held(cells, near, servers)) is None or self.is_valid(plan):
                    return plan
                cells = cells | self.reach.covered(plan)  # which changes how they fail over
                continue
            break
        return None

    def _on_held(self, cells: Flags, near: Plan | Ints, servers: int) -> Plan | None:
        hard = held(self._problem.replace(servers=servers), cells, self.reach.longest)
        run, random, advance = (
            Pipeline(hard, Options(seed=self.options.seed)),
            self._random,
            self.advance,
        )
        sites = near.sites if isinstance(near, Plan) else near
        if is_design(hard):
            designer = run.designer(int(random.integers(2**31)))
            search = designer.search(unpriced(run.data, spread=1), (servers, servers))
            sites = random_sites(run.data, servers, random, sites[run.data.allowed[sites]])
            starts = [search.on_sites(sites, random), *designer.starts(search, advance, [sites])]
            if not (kept := [start for start in starts if start is not None]):
                return None
            design = search.best(kept, 0.1 * self.options.effort, random, advance, math.inf)
            return None if design.faults else by_cell(self._problem, *design[:2])
        sites = sites[run.data.allowed[sites]]
        if isinstance(near, Plan) and not violations(hard, near):
            return self._lowered(run.data, near, 0.05 * self.options.effort)
        return self._plan(keeping_rules(run.data, servers, 0.0, random, advance, first=sites)[0])

    def _lowered(self, data: ProblemData, plan: Plan, effort: float) -> Plan | None:
        start = plan.assignment[self._first]
        return self._plan(most_compact(data, start, effort, self._random, self.advance))

    def _program(
        self, least: int, most: int, size: int, max_spread: float | None = None
    ) -> PlanProgram | None:
        """For all rules but the share, unless there are more than `size` pairs."""
        data, whole = self._data, self._problem.derived(coverage="most")
        if data.distance.size > 100 * size or (pairs := assignable(data)).sum() > size:
            return None
        problem = merged(self._problem.replace(servers=1))
        problem = problem.derived(whole=problem.whole and whole)
        if not is_small(data, pairs) or (is_design(problem) and not is_tiny(data)):
            return None
        return plan_program(problem, data, pairs, least, most, max_spread)

    def _plan(self, assignment: Ints | None, backup: Ints | None = None) -> Plan | None:
        """Score an assignment of masts, if it keeps the other rules."""
        if assignment is None:
            return None
        plan = by_cell(self._problem, assignment, backup)
        if self._problem.survive and backup is None:
            plan = protect(self._problem, plan)
        return plan if self.is_valid(plan) else None

    def is_valid(self, plan: Plan) -> bool:
        """Whether it keeps all rules but the share."""
        problem = self._problem.replace(servers=len(plan.sites))
        return not violations(problem.derived(coverage=problem.coverage and "most"), plan)

    @cached_property
    def _strict(self) -> ProblemData:
        return self.reach.penalised(_STRICT * (self._data.longest or 1.0))
