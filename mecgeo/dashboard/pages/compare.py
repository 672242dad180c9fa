"""Keep named plans, and view two side by side."""

from typing import Any

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import comparison
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import counted
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.workspace.state import CURRENT, State


def draw(state: State) -> None:
    frame.heading(state, "Compare")
    shown = current_plan(state)
    plans = {f"kept:{kept.name}": kept for kept in reversed(state.scenario.kept)}
    if today := state.scenario.today:
        plans["today"] = today
    if shown is not None:
        plans["current"] = NamedPlan(CURRENT, shown.settings, shown.current)
    keep, left, right = st.columns([4, 3, 3], vertical_alignment="bottom")
    if shown is not None:
        with keep:
            _keep(state, shown)
    if len(plans) < 2:
        if shown is not None:
            _first_step(state, shown, "Keep the current plan under a name, then change a setting")
        return
    # It opens on the newest plan that differs from the current one.
    *others, last = (each.plan.assignment for each in plans.values())
    start = next((at for at, each in enumerate(others) if not np.array_equal(each, last)), 0)
    first, second = (
        plans[
            column.selectbox(
                label,
                list(plans),
                index,
                format_func=lambda key: plans[key].name,
                key=f"compare-{label}-{len(plans)}-{start}",
                persist_state="session",
            )
        ]
        for column, label, index in ((left, "Left", start), (right, "Right", len(plans) - 1))
    )
    if shown and all(np.array_equal(each, last) for each in others):
        _first_step(state, shown, "So far all your plans are the same. Change a setting")
    else:
        comparison.draw(state, first, second)
    _kept_plans(state)


def _first_step(state: State, shown: Scenario, advice: str) -> None:
    """With nothing to compare yet, offer plans that are worth seeing beside the current one."""
    st.info(f"{advice} to compare two. Or put one of these beside it:")
    settings, count = shown.settings, len(shown.current.sites)
    word, others = words.server_word(settings), dict[str, dict[str, Any]]()
    if settings.servers != "cheapest":
        refined = settings.method == "refined"
        method = "three-phase" if refined else "refined"
        others["The paper's plan" if refined else "The refined plan"] = {"method": method}
    elif count > 1:
        others[f"A plan with {counted(count - 1, word)}"] = {"servers": count - 1}
    if count < shown.most_servers:
        others[f"A plan with {counted(count + 1, word)}"] = {"servers": count + 1}
    if settings.prices and settings != shown.money_settings:
        others["The cheapest plan"] = {"servers": "cheapest", "max_spread": None}
    with st.container(horizontal=True):
        name = next(iter([n for n in others if st.button(n, icon=":material/compare:")]), None)
    if name:
        other = shown.with_settings(**others[name])
        if solved := runs.get(state, (name, shown.plan), lambda tell: other.solve(progress=tell)):
            state.keep(name + ", stopped early" * solved.current.stopped, solved)


def _keep(state: State, shown: Scenario) -> None:
    form = st.form("keep", clear_on_submit=True, border=False)
    with form, st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        st.text_input("Name for the current plan", max_chars=60, key="plan-name")
        st.form_submit_button(
            "Keep",
            type="primary",
            on_click=lambda: state.keep(st.session_state["plan-name"], shown),
        )


def _kept_plans(state: State) -> None:
    def remove(name: str) -> None:
        state.attempt(f"Remove the kept plan “{name}”", lambda scenario: scenario.remove(name))

    if state.scenario.kept:
        st.subheader("Kept plans", anchor=False)
    for name in (kept.name for kept in state.scenario.kept):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(plain(name), width=300)
            use = f"Make “{name}” the current plan", name
            st.button("Make current", key=f"use-{name}", on_click=state.use, args=use)
            st.button("Remove", key=f"remove-{name}", on_click=remove, args=(name,))
