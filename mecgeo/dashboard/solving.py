"""Keeps the plan on screen in step with the settings."""

from dataclasses import replace
from functools import partial

import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.planning import make_plan
from mecgeo.dashboard.runs import NoResult
from mecgeo.dashboard.state import Shown, State
from mecgeo.dashboard.widgets import plain
from mecgeo.model import Plan, Progress
from mecgeo.network.problem import build_problem
from mecgeo.network.settings import CHOSEN_COUNTS, Settings
from mecgeo.solver.compiling import compile_behind, paper_is_compiled
from mecgeo.solver.first_plan import first_plan

AT_RANDOM = ("random", "fm-hungarian")
"""The methods that start from a random plan, and so keep few rules."""
_UNREFINED = "Not yet refined"
_FIRST = "First plan, while the solver compiles"


def current_plan(state: State, *, preview: bool = False) -> Shown | None:
    """Solve if the settings have changed. If that fails, say why and keep the last good plan.

    With `preview`, a refined plan that is not ready yet has the three-phase one stand in for it,
    and before the solver is compiled k-median's does. The page then ends with `refine`.
    """
    settings, notices = state.settings, st.container(key="notices")
    if state.shown and state.shown.settings == settings:
        return state.shown
    if state.shown and state.shown.origin not in ("", _UNREFINED, _FIRST):
        state.remember()
    asked = _unrefined(settings)
    refining = asked != settings
    if preview and (quick := _before_compiling(state, asked)):
        return state.show(replace(asked, method="k-median"), quick, _FIRST)
    outcome = _attempt(state, asked)
    if refining and not isinstance(outcome, NoResult):
        first, unrefined, asked = outcome, asked, settings
        if preview and ("plan", settings) not in state.results:
            return state.show(unrefined, first, _UNREFINED)
        if isinstance(outcome := _attempt(state, settings), NoResult):
            state.show(unrefined, first, _UNREFINED)
    if not isinstance(outcome, NoResult):
        return state.show(settings, outcome)
    with notices:
        _explain(state, outcome, asked)
    return state.shown


def refine(state: State) -> None:
    """Replace a preview by the next better plan."""
    compile_behind()
    settings, asked = state.settings, _unrefined(state.settings)
    if state.shown and state.shown.origin == _FIRST and state.shown.settings != settings:
        if ("plan", asked) not in state.results:
            _attempt(state, asked)
            st.rerun()
    elif (
        state.shown
        and _stands_in(state.shown, settings)
        and ("plan", settings) not in state.results
    ):
        _attempt(state, settings)
        st.rerun()


def is_preview(state: State, shown: Shown) -> bool:
    """Whether `refine` is about to replace this plan."""
    return shown.origin in (_UNREFINED, _FIRST) and ("plan", state.settings) not in state.results


def _unrefined(settings: Settings) -> Settings:
    if settings.method != "refined" or settings.servers == "cheapest":
        return settings
    return replace(settings, method="three-phase", objective="mean")


def _before_compiling(state: State, asked: Settings) -> Plan | None:
    """k-median's plan, where it is what the three phases would start from."""
    usual = asked.method == "three-phase" and asked.servers not in CHOSEN_COUNTS
    usual = usual and asked.max_spread is None
    if not usual or ("plan", asked) in state.results or paper_is_compiled():
        return None
    outcome = state.results.attempt(
        ("first plan", asked),
        lambda _: first_plan(build_problem(state.network, asked), asked.kappa, asked.seed),
    )
    return outcome if isinstance(outcome, Plan) else None


def _stands_in(shown: Shown, settings: Settings) -> bool:
    refined = replace(shown.settings, method="refined", objective=settings.objective)
    return shown.origin == _UNREFINED and refined == settings


def solved(state: State, settings: Settings) -> Plan | None:
    """Return the plan for other settings than the current ones, or say why there is none."""
    return state.results.get(("plan", settings), partial(_solve, state, settings))


def _attempt(state: State, settings: Settings) -> Plan | NoResult:
    return state.results.attempt(("plan", settings), partial(_solve, state, settings))


def _solve(state: State, settings: Settings, progress: Progress) -> Plan:
    return make_plan(state.network, settings, progress=progress, cache=state.phases)


def _explain(state: State, outcome: NoResult, asked: Settings) -> None:
    shown = state.shown
    stale = shown is not None and not _stands_in(shown, state.settings)
    below = "last good plan, made with earlier settings" if stale else "three-phase plan"
    below = f" **Shown below is the {below}.**" if shown else ""
    if outcome.message is not None:
        st.error(plain(outcome.message) + below)
    else:
        st.info(f"Stopped.{below}")
    with st.container(horizontal=True):
        if outcome.message is None:
            st.button("Start again", on_click=state.results.forget, args=(("plan", asked),))
        elif _count_may_be_the_cause(state):
            st.button("Use as few servers as fit", on_click=lambda: state.change(servers="fewest"))
        if shown and stale:
            st.button(
                "Back to those settings", on_click=setattr, args=(state, "settings", shown.settings)
            )


def _count_may_be_the_cause(state: State) -> bool:
    settings = state.settings
    limited = words.has_workloads(state.network) or settings.rules.max_distance is not None
    return limited and settings.servers not in CHOSEN_COUNTS and settings.method not in AT_RANDOM
