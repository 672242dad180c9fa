"""Quick answers while a scenario has no plan: stand-ins, and whether a change could help."""

from contextlib import suppress
from dataclasses import replace

from mecgeo.model import MecgeoError, Progress
from mecgeo.network.problem import build_problem
from mecgeo.network.settings import CHOSEN_COUNTS, Settings
from mecgeo.scenario.results import NamedPlan
from mecgeo.scenario.scenario import Scenario
from mecgeo.solver.compiling import compile_behind, paper_is_compiled
from mecgeo.solver.first_plan import first_plan

__all__ = ["UNREFINED", "compile_behind", "some_count_may_do", "stand_in", "stands_in"]

UNREFINED = "Not yet refined"
_FIRST = "First plan, while the solver compiles"


def stands_in(scenario: Scenario) -> str:
    """Return what the plan that stands in for these very settings is called, if one does."""
    earlier, quick = scenario.earlier, _unrefined(scenario.settings)
    expected = {UNREFINED: quick, _FIRST: replace(quick, method="k-median")}
    fits = not scenario.plan and earlier and expected.get(earlier.name) == earlier.settings
    return earlier.name if earlier and fits else ""


def stand_in(scenario: Scenario, progress: Progress, *, first: bool) -> Scenario | None:
    """Return the scenario with a better stand-in as its `earlier` plan, or None if none is left.

    Before the solver is compiled, the `first` is k-median's plan. Then three-phase stands in for
    refined. An error is left for the plan itself to raise.
    """
    quick, standing = _unrefined(scenario.settings), stands_in(scenario)
    usual = quick.method == "three-phase" and quick.servers not in CHOSEN_COUNTS
    usual &= not (quick.rules.survive or quick.rules.link_limits)
    with suppress(MecgeoError):
        if (
            first
            and usual
            and not standing
            and quick.max_spread is None
            and not paper_is_compiled()
        ):
            problem = build_problem(scenario.network, quick)
            if plan := first_plan(problem, quick.kappa, quick.seed):
                named = NamedPlan(_FIRST, replace(quick, method="k-median"), plan)
                return replace(scenario, earlier=named)
        if quick != scenario.settings and standing != UNREFINED:
            plan = Scenario(scenario.network, quick).solve(progress=progress).current
            return replace(scenario, earlier=NamedPlan(UNREFINED, quick, plan))
    return None


class _SearchBeginsError(Exception):
    """The quick checks of a problem are over."""


def some_count_may_do(scenario: Scenario) -> bool:
    """Whether the most servers there is room for pass the checks that come before any search."""

    def stop(*_: object) -> None:
        raise _SearchBeginsError

    changed = scenario.with_settings(servers=scenario.most_servers, min_load=0.0)
    try:
        Scenario(changed.network, changed.settings).solve(progress=stop)
    except (MecgeoError, _SearchBeginsError) as error:
        return not isinstance(error, MecgeoError)
    return True


def _unrefined(settings: Settings) -> Settings:
    if settings.method != "refined" or settings.servers == "cheapest" or settings.rules.survive:
        return settings
    return replace(settings, method="three-phase", objective="mean", on_frontier=False)
