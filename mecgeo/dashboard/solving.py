"""Keeps the plan on screen in step with the settings."""

from dataclasses import replace

import streamlit as st

from mecgeo.analysis.planning import make_plan
from mecgeo.dashboard.runs import Halt
from mecgeo.dashboard.state import Shown, State
from mecgeo.dashboard.widgets import plain
from mecgeo.model import Plan, Progress
from mecgeo.network.settings import Settings

_UNREFINED = "Three-phase, not refined"


def current_plan(state: State) -> Shown | None:
    """Solve if the settings have changed. If that fails, say why and keep the last good plan."""
    settings, notices = state.settings, st.container(key="notices")
    if state.shown and state.shown.settings == settings:
        return state.shown
    if state.shown and state.shown.origin not in ("", _UNREFINED):
        state.remember()
    key = ("plan", settings)
    unrefined = replace(settings, method="three-phase", objective="mean")
    outcome = state.results.attempt(key, lambda progress: _solve(state, unrefined, progress))
    if not isinstance(outcome, Halt):
        return state.show(settings, outcome)
    stopped_refining = outcome.message is None and ("unrefined", settings) in state.results
    if stopped_refining:
        state.show(unrefined, state.results.recall(("unrefined", settings)), _UNREFINED)
    with notices:
        _explain(state, outcome, stopped_refining)
    return state.shown


def _solve(state: State, unrefined: Settings, progress: Progress) -> Plan:
    """Solve; for a refined plan, first put by the three-phase one, in case the run is stopped."""
    network, settings, cache = state.network, state.settings, state.phases
    if settings.method == "refined":
        plan = make_plan(network, unrefined, progress=progress, cache=cache)
        state.results.put(("unrefined", settings), plan)
    plan = make_plan(network, settings, progress=progress, cache=cache)
    state.results.forget(("unrefined", settings))
    return plan


def _explain(state: State, halt: Halt, stopped_refining: bool) -> None:
    stale = " **Shown below is the last good plan, made with earlier settings.**" * bool(
        state.shown
    )
    row = st.container(horizontal=True, vertical_alignment="center", wrap=False)
    if halt.message is not None:
        row.error(plain(halt.message) + stale)
    else:
        three_phase = " **Shown below is the three-phase plan, not yet refined.**"
        row.info("Stopped." + (three_phase if stopped_refining else stale))
        row.button("Start again", on_click=state.results.forget, args=(("plan", state.settings),))
    if state.shown and not stopped_refining:
        settings = state.shown.settings
        row.button("Back to those settings", on_click=setattr, args=(state, "settings", settings))
