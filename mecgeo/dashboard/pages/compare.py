"""Keep named plans, and view two side by side."""

from dataclasses import replace

import streamlit as st

from mecgeo.analysis.planning import score
from mecgeo.dashboard import comparison, frame
from mecgeo.dashboard.solving import current_plan, solved
from mecgeo.dashboard.state import CURRENT, TODAY, Shown, State
from mecgeo.dashboard.widgets import plain
from mecgeo.model import counted
from mecgeo.scenario import NamedPlan


def draw(state: State) -> None:
    frame.heading(state, "Compare")
    shown = current_plan(state)
    plans = {f"kept:{kept.name}": kept for kept in reversed(state.kept)}
    if state.baseline is not None:
        settings = state.settings_for(state.baseline)
        plans["today"] = NamedPlan(TODAY, settings, score(state.network, settings, state.baseline))
    if shown is not None:
        plans["current"] = NamedPlan(CURRENT, shown.settings, shown.plan)
    keep, left, right = st.columns([4, 3, 3], vertical_alignment="bottom")
    if shown is not None:
        with keep:
            _keep(state, shown)
    if len(plans) < 2:
        if shown is not None:
            _first_step(state, shown)
        return
    first, second = (
        plans[
            column.selectbox(
                label,
                list(plans),
                index,
                format_func=lambda key: plans[key].name,
                key=f"compare-{label}-{len(plans)}",
                persist_state="session",
            )
        ]
        for column, label, index in ((left, "Left", 0), (right, "Right", len(plans) - 1))
    )
    comparison.draw(state, first, second)
    _kept_plans(state)


def _first_step(state: State, shown: Shown) -> None:
    """With nothing kept yet, offer plans that are worth seeing beside the current one."""
    st.info(
        "Keep the current plan under a name, then change a setting to compare the two. "
        "Or put one of these beside it:"
    )
    settings, more = shown.settings, len(shown.plan.sites) + 1
    if settings.servers == "cheapest":
        settings, offers = replace(settings, max_spread=None), {}
        if more > 2:
            offers[f"A plan with {counted(more - 2, 'server')}"] = replace(
                settings, servers=more - 2
            )
    elif settings.method == "refined":
        offers = {"The paper's plan": replace(settings, method="three-phase", objective="mean")}
    else:
        offers = {"The refined plan": replace(settings, method="refined")}
    if more <= state.most_servers:
        offers[f"A plan with {counted(more, 'server')}"] = replace(settings, servers=more)
    if settings.prices and shown.settings != state.cheapest_settings:
        offers["The cheapest plan"] = state.cheapest_settings
    with st.container(horizontal=True):
        wanted = [name for name in offers if st.button(name, icon=":material/compare:")]
    for name in wanted:
        if (plan := solved(state, offers[name])) is not None:
            state.keep(name, offers[name], plan)
            st.rerun()


def _keep(state: State, shown: Shown) -> None:
    form = st.form("keep", clear_on_submit=True, border=False)
    with form, st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.text_input("Name for the current plan", max_chars=60, key="plan-name")
        st.form_submit_button(
            "Keep",
            type="primary",
            on_click=lambda: state.keep(st.session_state["plan-name"], shown.settings, shown.plan),
        )


def _kept_plans(state: State) -> None:
    def remove(plan: NamedPlan) -> None:
        state.kept = tuple(other for other in state.kept if other is not plan)

    if state.kept:
        st.subheader("Kept plans", anchor=False)
    for index, kept in enumerate(state.kept):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(plain(kept.name), width=300)
            restore = (kept.settings, kept.plan, "A kept plan")
            st.button("Make current", key=f"use-{index}", on_click=state.adopt, args=restore)
            st.button("Remove", key=f"remove-{index}", on_click=remove, args=(kept,))
