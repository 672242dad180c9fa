"""Keeps the plan on screen in step with the settings."""

from collections.abc import Hashable
from dataclasses import replace

import streamlit as st

from mecgeo.analysis import words
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.dashboard.widgets.runs import NoResult
from mecgeo.model import Plan
from mecgeo.network.settings import CHOSEN_COUNTS
from mecgeo.scenario import Scenario, previews
from mecgeo.scenario.sweeps import AT_RANDOM
from mecgeo.workspace.state import State


def current_plan(state: State, *, preview: bool = False) -> Scenario | None:
    """Solve if there is no plan. If that fails, say why and return the last good one.

    With `preview`, a quicker plan may stand in for it. The page then ends with `refine`.
    """
    notices = st.container(key="notices")
    if state.scenario.plan or (preview and (is_preview(state) or _stand_in(state, first=True))):
        outcome = None
    else:
        _stand_in(state, first=False)  # so that a stop leaves at least that
        outcome = _solve(state)
    with notices:
        if isinstance(outcome, NoResult):
            _explain(state, outcome)
        elif state.scenario.plan and state.scenario.plan.stopped:
            again = (
                None
                if state.scenario.origin
                else lambda: state.do("Start again", state.scenario.unsolved())
            )
            runs.offer_again(state, "plan", again)
    return state.shown


def refine(state: State) -> None:
    """Replace a preview by the next better plan."""
    previews.compile_behind()
    if is_preview(state):
        if not _stand_in(state, first=False):
            _solve(state)
        st.rerun()


def is_preview(state: State) -> bool:
    """Whether `refine` is about to replace the plan on screen."""
    return bool(previews.stands_in(state.scenario)) and _key(state) not in state.outcomes


def _key(state: State) -> Hashable:
    return "plan", state.settings


def _stand_in(state: State, *, first: bool) -> bool:
    if (key := _key(state)) in state.outcomes:
        return False
    with runs.progress_bar(lambda: runs.remember(state, key, NoResult())) as progress:
        if better := previews.stand_in(state.scenario, progress, first=first):
            state.amend(better)
    if better and key in state.outcomes:  # Stop was clicked, which the page has yet to say.
        st.rerun()
    return better is not None


def _solve(state: State) -> Plan | NoResult:
    scenario, key = state.scenario, _key(state)
    outcome = runs.attempt(state, key, lambda tell: scenario.solve(progress=tell).current)
    if isinstance(outcome, Plan):
        state.amend(replace(scenario, plan=outcome, earlier=None))
        if outcome.stopped:  # These settings are still to be solved in full.
            del state.outcomes[key]
    return outcome


def _explain(state: State, outcome: NoResult) -> None:
    earlier, stand_in = state.scenario.earlier, previews.stands_in(state.scenario)
    below = "last good plan, made with earlier settings or files"
    below = f"{earlier.plan.method} plan" if earlier and stand_in else below
    below = f" **Shown below is the {below}.**" if earlier else ""
    if outcome.message is not None:
        st.error(plain(outcome.message) + below)
    else:
        st.info(f"Stopped.{below}")
    with st.container(horizontal=True):
        if outcome.message is None:
            st.button("Start again", on_click=state.outcomes.pop, args=(_key(state), None))
        elif _count_may_be_the_cause(state):
            st.button("Use as few servers as fit", on_click=lambda: state.change(servers="fewest"))
        if (shown := state.shown) and not stand_in and shown.settings != state.settings:
            label = "Back to those settings"
            st.button(label, on_click=state.do, args=(label, shown))


def _count_may_be_the_cause(state: State) -> bool:
    settings = state.settings
    limited = words.has_workloads(state.network) or settings.rules.max_distance is not None
    limited |= bool(settings.rules.survive or state.network.limit_column)
    counted = settings.servers not in CHOSEN_COUNTS and settings.method not in AT_RANDOM
    return limited and counted and previews.some_count_may_do(state.scenario)
