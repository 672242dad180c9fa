"""Proven bounds on screen. They are worked out on request, and a stop leaves what was proven."""

import time
from functools import partial

import streamlit as st

from mecgeo.dashboard.solving import is_preview
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.scenario import Scenario
from mecgeo.scenario.results import Proof
from mecgeo.workspace.state import State

_UPDATE_SECONDS = 0.5


def gap(state: State, shown: Scenario) -> None:
    """Say how far the plan can be from the best possible, and narrow that while the work runs."""
    if is_preview(state):
        st.caption("This waits for the finished plan.")
        return
    place, due = st.empty(), 0.0

    def note(proven: Scenario) -> None:
        nonlocal due
        if proof := proven.results.bounds:
            state.amend(state.scenario.with_result(proof))
            if time.monotonic() > due:
                due = time.monotonic() + _UPDATE_SECONDS
                place.markdown(plain(proof.summary))

    prove = partial(shown.bounds, on_bound=note)
    runs.answer(state, shown, Proof, prove, fits=lambda proof: not proof.stopped)
    if (proof := (state.shown or shown).results.bounds) and not proof.stale:
        place.markdown(plain(proof.summary))
        if better := proof.better:
            st.button("Use the better plan", on_click=state.use, args=("Use a better plan", better))
        else:
            st.caption("A gap does not show that a better plan exists.")
