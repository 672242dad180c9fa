"""Plans that cover a share, from the usual searches on distances with a penalty."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from mecgeo.model import Ints, MecgeoError, Plan, Problem, violations
from mecgeo.model.coverage import SHARE_ROUNDING, held
from mecgeo.model.masts import merged
from mecgeo.model.types import Flags
from mecgeo.solver.bounds.ascent import OPTIMAL
from mecgeo.solver.core.arrays import ProblemData, assignable, problem_data
from mecgeo.solver.core.options import Options
from mecgeo.solver.core.price_arrays import unpriced
from mecgeo.solver.core.routes import is_design
from mecgeo.solver.coverage.flows import step_work, swapped
from mecgeo.solver.coverage.reach import Reach, next_penalty
from mecgeo.solver.pipeline import Pipeline, by_cell
from mecgeo.solver.programs.covers import best_cover, most_covered
from mecgeo.solver.programs.designs import is_tiny, plan_program
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.plans import SCALE, PlanProgram, is_small
from mecgeo.solver.protect import protect
from mecgeo.solver.start import keeping_rules, most_compact, random_sites
from mecgeo.threads import Advance, ThreadPool, ignore, time_is_up

_STRICT = 1e4
"""A penalty of this many typical distances leaves distance only to break ties."""
_PENALTIES, _LARGE = (7, 2), 5_000_000
"""How many are tried, up to and above this many cells x candidates."""
_RUNS, _ASSIGNED, _MANY = 8, 3, 25
"""Of swapping sites, and how many of those have cells assigned. Many servers get two long runs."""
_WORK_A_RUN = 4e9
_HOPELESS = 0.01
"""Whole cells and periods make about this much difference to the share that could flow."""
_ALTERNATIONS = 3
_DESIGN_STEPS = 5
_MOST_PAIRS = (2_500, 400)
"""Of a cell and a site, for HiGHS to settle the share, and then the spread or the cost."""


@cache
def exercise() -> None:
    """Call the kernels of the swaps and of the bound once, on one cell and one site."""
    problem = Problem.from_workload([1], [[0]], 1)
    reach = Reach(problem, problem_data(problem))
    swapped(reach.flows, np.zeros(1, np.int64), 1, 1.0, 0, 0, ignore)
    reach.packing.compile()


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
        self._brief = self.options.effort * (0.3 if self.reach.has_room else 0.01)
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
        vars(self).pop("_strict", None)  # It is as large as the distances.
        return found

    def compact(self, plan: Plan, share: float) -> Plan:
        """Lower the spread of a plan that keeps the share, with the least penalty that does."""
        reach, short, low, high = self.reach, None, 0.0, math.inf
        penalty, effort, last = 0.0, self._brief, plan
        usual = self._problem.coverage is not None and not is_design(self._problem)
        for _ in range(_PENALTIES[self._data.distance.size > _LARGE] * usual):
            last = (
                self._lowered(reach.penalised(penalty) if penalty else self._data, last, effort)
                or last
            )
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
            objective = {"cost": np.ones(1), "assigned": 1e-6 * objective["assigned"]}
        result = minimise(
            program, objective, Limits(nodes=300, gap=0), self.advance, presolve=False
        )
        found = self._plan(program.assignment(result), program.backup(result))
        return found if self.reach.keeps(found, share) else None

    def _attempts(
        self, found: Found, servers: int, wanted: float, near: Ints | None, trial: float
    ) -> Iterator[Plan | None]:
        """Ever slower ways to a plan. Between them, they lower the bound of what is `found`."""
        reach, advance, effort = self.reach, self.advance, self.options.effort * (trial or 1)
        reached = hoped = -1.0

        def on(sites: Ints | None) -> Plan | None:
            nonlocal reached
            share = -1.0 if sites is None else float(reach.traffic @ reach.in_reach(sites))
            reached, least = max(reached, share), wanted - SHARE_ROUNDING if trial else 0.0
            if sites is None or share <= found.share or share < least:
                return None
            if is_design(self._problem):
                return self._holding(sites, servers, min(share, wanted))
            return self._assigned(sites, wanted)

        for runs in (1, _RUNS):
            swaps = self._swapped(servers, near, wanted, effort if runs > 1 else effort / 8, runs)
            hoped = max(hoped, swaps[0][0])
            for share, sites in swaps[:_ASSIGNED]:
                is_short = share < max(found.share, (wanted - _HOPELESS) * bool(trial))
                yield None if is_short and not self._problem.survive else on(sites)
            found.bound, near = reach.bound(servers, advance)
            yield None
        if reached < min(wanted, found.bound - OPTIMAL / 2) - SHARE_ROUNDING:
            asked = (
                servers,
                wanted if trial else min(wanted, reached + OPTIMAL / 2),
                wanted,
                advance,
            )
            cover, bound = best_cover(self._data, reach.needs, reach.traffic, *asked)
            found.bound = min(found.bound, bound)
            yield on(cover)
        if is_design(self._problem):
            low, high = max(0.0, found.share), min(wanted, found.bound)
            for step in range(1 if trial else _DESIGN_STEPS):
                share = high if not step else (low + high) / 2 if found.plan else 0.0
                yield self._holding(found.plan or swaps[0][1], servers, share)
                low, high = max(low, found.share), high if found.reaches(share) else share
        elif found.plan is not None and (self._data.contiguous or not reach.has_room):
            for part in (0.03, 0.1, 0.1):
                yield self._lowered(self._strict, found.plan, effort * part)
                if found.share > hoped - _HOPELESS / 20 and len(self._problem.periods) == 1:
                    break
        if program := self._program(servers if self.exactly else 1, servers, _MOST_PAIRS[0]):
            least = wanted if trial else min(wanted, found.share + OPTIMAL / 2)
            missed = program.missed(self._problem, reach.longest)
            result, bound = most_covered(program, missed, least, wanted, advance)
            found.bound = min(found.bound, bound)
            yield self._plan(program.assignment(result), program.backup(result))

    def _swapped(
        self, servers: int, near: Ints | None, wanted: float, effort: float, runs: int
    ) -> list[tuple[float, Ints]]:
        """Sets of sites with the share that could flow to them, the highest first."""
        data, random, flows, problem = self._data, self._random, self.reach.flows, self._problem
        steps = min(20 * len(data.allowed), 400 + 20_000 / servers) * servers
        steps = effort * min(steps, _WORK_A_RUN / step_work(flows))
        if runs > 1 and servers > _MANY:
            runs, steps = 2, steps * runs / 2
        copies = 1 + (bool({*problem.survive} - {"link"}) and problem.backup_distance is None)
        wanted = wanted if self.reach.has_room or wanted == 1 else min(1.0, wanted + _HOPELESS)
        starts = [None if near is None or run % 4 > 1 else near[:servers] for run in range(runs)]
        tasks = [
            partial(swapped, flows, sites, copies, wanted, int(steps), int(random.integers(2**62)))
            for sites in (random_sites(data, servers, random, each) for each in starts)
        ]
        with ThreadPool() as pool:
            distinct = {each[1].tobytes(): each for each in pool.run(tasks, self.advance)}
        return sorted(distinct.values(), key=lambda each: -each[0])

    def _assigned(self, sites: Ints, wanted: float) -> Plan | None:
        """On these very sites."""
        data = self._strict._replace(allowed=np.isin(np.arange(len(self._data.allowed)), sites))
        plan = self._kept(data, sites, len(sites))
        if plan is None or self.reach.has_room or self.reach.keeps(plan, wanted):
            return plan
        return self._lowered(data, plan, 0.01 * self.options.effort)

    def _kept(self, data: ProblemData, sites: Ints, servers: int) -> Plan | None:
        asked = self._unloaded(data), servers, 0.0, self._random, self.advance
        return self._plan(keeping_rules(*asked, first=sites)[0])

    def _unloaded(self, data: ProblemData) -> ProblemData:
        """Where loads cannot bind, the nearest site is the best and nothing needs annealing."""
        return data._replace(has_workloads=False) if self.reach.has_room else data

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
            return self._lowered(run.data, near, self._brief)
        return self._kept(run.data, sites, servers)

    def _lowered(self, data: ProblemData, plan: Plan, effort: float) -> Plan | None:
        start, data = plan.assignment[self._first], self._unloaded(data)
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
