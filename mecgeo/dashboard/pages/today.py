"""Import today's assignment, score it, and improve it with few moves."""

from functools import partial

import streamlit as st

from mecgeo import readers
from mecgeo.analysis.planning import broken_rules, improve_plan, score
from mecgeo.dashboard import comparison, figures, frame, loading, mapping, widgets
from mecgeo.dashboard.sidebar import capacity_text
from mecgeo.dashboard.state import Imported, Shown, State
from mecgeo.dashboard.widgets import attribute, control, messages
from mecgeo.model import Ints, counted
from mecgeo.scenario import NamedPlan


def draw(state: State) -> None:
    about = "Score the assignment that you run today, and improve it while moving only a few cells."
    frame.heading(state, "Today's plan", about)
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    with left:
        widgets.uploader(
            "Today's assignment",
            lambda files: loading.import_assignment(state, Imported(files[0])),
            key="upload-assignment",
            help="A table with a cell id and its server's site id, or a file exported from here. "
            "The servers must be among the candidate sites.",
        )
        _from_column(state)
    with st.container(key="notices"):
        _import_messages(state)
    if state.baseline is None:
        if state.shown is not None:
            start = (state, "baseline", state.shown.plan.assignment)
            right.button("Start from the current plan", on_click=setattr, args=start)
        return
    with right:
        attribute(
            "number_input",
            "Move at most this many cells",
            state,
            "max_moves",
            min_value=0,
            step=1,
            placeholder="Type a number",
            key="max-moves",
            help="A move is a cell whose site changes. The number of servers stays as it is today, "
            "and ε counts from today's distance.",
        )
    _plans(state, state.baseline)


def _from_column(state: State) -> None:
    """Offer the columns of the cells file that put cells in groups, such as tracking areas."""
    columns = readers.grouping_columns(state.network)
    if columns:
        control(
            "selectbox",
            "Or take it from a column of the cells file",
            state.baseline_column if state.baseline_column in columns else None,
            partial(loading.group_by, state),
            options=list(columns),
            placeholder="Such as a tracking area",
            help="Cells with the same value share a server, at the best site for their group.",
            key="baseline-column",
        )


def _import_messages(state: State) -> None:
    imported = state.imported
    if imported is None:
        return
    messages("warning", imported.warnings)
    if (error := imported.error) is None:
        st.caption(widgets.plain(" ".join(imported.notes)))
        return
    messages("error", [error])
    if isinstance(error, readers.OptionNeededError) and error.choices:

        def retry(choice: str) -> None:
            answers = imported.answers | {error.option: choice}
            loading.import_assignment(state, Imported(imported.upload, answers))

        label = error.option.replace("_", " ").capitalize()
        control("selectbox", label, None, retry, options=list(error.choices), key=error.option)


def _plans(state: State, baseline: Ints) -> None:
    network, moves = state.network, state.max_moves
    settings = state.settings_for(baseline)
    plan = score(network, settings, baseline)
    broken = broken_rules(network, settings, baseline)
    with st.container():
        messages("warning", [f"Today's plan breaks a rule. {rule}" for rule in broken])
        if settings.capacity != state.settings.capacity:
            used = widgets.plain(capacity_text(state, settings.capacity))
            st.caption(f"W is taken as {used} here, so that its starting value is no limit today.")
        better = None
        if moves is not None:
            better = state.results.get(
                ("improve", settings, moves, hash(baseline.tobytes())),
                lambda progress: improve_plan(
                    network, settings, baseline, max_moves=moves, progress=progress
                ),
            )
        if better is not None and (better.assignment == baseline).all():
            st.info(f"No better plan was found within {counted(moves or 0, 'move')}.")
            better = None
    if better is None:
        _alone(state, Shown(settings, plan, state.colours_for(plan)))
        return
    comparison.draw(
        state, NamedPlan("Today", settings, plan), NamedPlan("Improved", settings, better)
    )
    use = (settings, better, "Today's plan, improved")
    if st.button("Make the improved plan current", type="primary", on_click=state.adopt, args=use):
        frame.go("Plan")


def _alone(state: State, today: Shown) -> None:
    left, right = st.columns([55, 45], gap="medium")
    with left:
        mapping.plan_picture(state, today, "today-map", 460)
    with right:
        st.markdown(f"**Today**, with {counted(len(today.plan.sites), 'server')}")
        figures.headline(state.network, today.plan)
        figures.loads(state.network, today)
        use = (today.settings, today.plan, "Today's plan")
        if st.button("Make it the current plan", on_click=state.adopt, args=use):
            frame.go("Plan")
