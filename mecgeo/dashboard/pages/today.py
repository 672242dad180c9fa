"""Import today's assignment, score it, and improve it with few moves."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mecgeo import readers
from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import comparison, figures, overrides, resilience
from mecgeo.dashboard.sidebar import capacity_text
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.dashboard.widgets.controls import control, messages
from mecgeo.model import counted
from mecgeo.readers.typed import Field
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario.sameness import same_plan
from mecgeo.scenario.scenario import PARTLY_MENDED
from mecgeo.workspace.state import State

_COLUMNS = {"cell_column": "Cell or mast", "server_column": "Server", "assignment_layer": "Sheet"}


def draw(state: State) -> None:
    about = "Score the assignment that you run today, and improve it while moving only a few cells."
    frame.heading(state, "Today's plan", about)
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left:
        controls.uploader(
            "Today's assignment",
            lambda files: _import(state, files[0]),
            key="upload-assignment",
            help="A table with a cell id and its server's site id, or a file exported from here. "
            "The servers must be among the candidate sites.",
        )
        _from_column(state)
    with st.container(key="notices"):
        _import_messages(state)
    if (today := state.scenario.today) is None:
        if (shown := state.shown) is not None:
            label = "Start from the current plan"
            start = label, lambda scenario: scenario.with_today(shown.current)
            right.button(label, on_click=state.attempt, args=start)
        return
    with right:
        controls.number(
            Field("Move at most this many cells", whole=True),
            state.scenario.max_moves,
            lambda moves: state.change("Change the most cells to move", max_moves=moves),
            placeholder="Type a number",
            key="max-moves",
            help="A move is a cell whose site changes. The number of servers stays as it is today, "
            "and ε counts from today's distance.",
        )
    _plans(state, today)


def _import(state: State, upload: readers.Upload | None, **answers: Any) -> None:
    """Without an upload, it is a column of the cells, or else no assignment at all."""
    source = upload.name if upload else answers["server_column"]
    name = f"Take today's assignment from {source}" if source else "Remove today's assignment"
    with state.refusing("assignment", upload, **answers):
        asked = replace(state.questions, assignment=upload, columns=answers if upload else {})
        state.do(name, state.scenario.with_today(upload, **answers), asked)


def _from_column(state: State) -> None:
    """Offer the columns of the cells file that put cells in groups, such as tracking areas."""
    columns, source = readers.grouping_columns(state.network), state.scenario.baseline_source
    if columns:
        control(
            "selectbox",
            "Or take it from a column of the cells file",
            source.name if source.is_column and source.name in columns else None,
            lambda column: _import(state, None, server_column=column),
            options=list(columns),
            placeholder="Such as a tracking area",
            help="Cells with the same value share a server, at the best site for their group.",
            key="baseline-column",
        )


def _import_messages(state: State) -> None:
    source, refusal = state.scenario.baseline_source, state.refusal
    upload, named, error = state.questions.assignment, state.questions.columns, None
    if refusal and refusal.what == "assignment":
        upload, named, error = refusal.upload, refusal.answers, refusal.error
        last = f" Shown below is still the assignment from {source.name or 'before'}."
        messages("error", [str(error) + last * (state.scenario.baseline is not None)])
    else:
        upload = upload if upload and upload.name == source.name else None
        messages("warning", () if source.is_column else source.warnings)
        st.caption(controls.plain(" ".join(source.notes)))
    if upload:
        again = partial(_import, state, upload)
        overrides.columns_of(state, upload, "assignment", _COLUMNS, named, again, error)


def _plans(state: State, today: NamedPlan) -> None:
    scenario, shown, better = state.scenario, state.beside(today), None
    with st.container():
        resilience.verdict(shown)
        figures.broken_rules(shown, "Today's plan")
        if today.settings.capacity != state.settings.capacity:
            used = controls.plain(capacity_text(state, today.settings.capacity))
            st.caption(f"You have not set a capacity, so today's plan is scored with {used}.")
        if (moves := scenario.max_moves) is not None:
            given = (np.asarray(each).tobytes() for each in (scenario.baseline, today.plan.backup))
            key = "improve", today.settings, moves, hash(tuple(given))
            better = runs.get(state, key, lambda tell: scenario.improve(progress=tell))
        if partly := better and better.origin == PARTLY_MENDED:
            messages("warning", better.notices[-1:] if better else ())
        if better and same_plan(better.current, today.plan):
            if not partly:
                st.info(f"No better plan was found within {counted(moves or 0, 'move')}.")
            better = None
    if better is None:
        with _alone(state, shown):
            _use(state, "Make it the current plan", today)
        return
    improved = NamedPlan(better.origin, better.settings, better.current)
    comparison.draw(state, replace(today, name="Today"), replace(improved, name="Improved"))
    _use(state, "Make the improved plan current", improved)


def _use(state: State, label: str, plan: NamedPlan) -> None:
    if st.button(label, type="primary", on_click=state.use, args=(f"Use “{plan.name}”", plan)):
        frame.go("Plan")


def _alone(state: State, today: Scenario) -> DeltaGenerator:
    """Draw today's plan, and return the column of its figures."""
    left, right = st.columns([55, 45], gap="medium")
    with left:
        mapping.plan_picture(state, today, "today-map", 460)
    with right:
        source = controls.plain(f", from {name}" if (name := today.baseline_source.name) else "")
        word = words.server_word(today.settings)
        st.markdown(f"**Today**{source}, with {counted(len(today.current.sites), word)}")
        figures.headline(today)
        figures.loads(state.network, today)
    return right
