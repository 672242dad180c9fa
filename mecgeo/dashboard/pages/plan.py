"""The first screen: the map, with the plan's figures beside it."""

import math
from functools import partial

import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.dashboard import (
    figures,
    frame,
    inspector,
    link_report,
    mapping,
    my_work,
    pacing,
    proofs,
    widgets,
)
from mecgeo.dashboard.solving import current_plan, is_preview, refine
from mecgeo.dashboard.state import Shown, State
from mecgeo.model import counted
from mecgeo.network.settings import Rules
from mecgeo.views import maps, text


def draw(state: State) -> None:
    top = st.container(horizontal=True, vertical_alignment="center", wrap=False, key="top")
    with top:
        title = frame.heading(state)
    hidden = pacing.expect_map()
    shown = current_plan(state, preview=True)
    left, right = st.columns([62, 38], gap="medium")
    network = state.network
    if shown is None:
        if state.settings.rules != Rules():
            with right:
                frame.link("Rules", "Review the rules")
        with left:
            mapping.picture(maps.network_map(network, mapping.options(state)), "network-map")
        return
    with left:
        _map(state, shown)
    with title:
        _badges(state, shown)
    beside = right.container(key="figures")
    with beside:
        figures.headline(network, shown.plan)
    pacing.await_map(hidden, is_new=is_preview(state, shown))
    with top:
        _actions(state, shown)
    with beside:
        _last_edit(state, shown)
        inspector.draw(state, shown)
        link_report.latency_report(state, shown)
        figures.in_words(network, shown)
        cost = words.cost_name(network) or "servers"
        frame.link("Trade-off", f"Weigh {cost} against distance")
        figures.phases(network, shown.plan)
    with left:
        figures.details(state, shown)
    refine(state)


def _map(state: State, shown: Shown) -> None:
    choice = inspector.map_options(state, shown)
    options = mapping.options(state, heat=state.map.heat, rules=shown.settings.rules, **choice)
    mapping.clickable(
        state, maps.plan_map(state.network, shown.plan, shown.colours, options), "map"
    )
    with mapping.switches(state):
        inspector.finder(state)
    if state.map.heat:
        mapping.heat_key(state)
    elif maps.is_dissolved(state.network):
        st.caption("Scroll to zoom. Click a region to inspect it and see its cells.")
    else:
        st.caption("Scroll to zoom. Click a cell or a server to inspect it.")


def _badges(state: State, shown: Shown) -> None:
    if shown.origin:
        st.badge(shown.origin, color="violet")
    elif shown.settings != state.settings:
        st.badge("Last good plan", color="red")
    if state.settings.rules != Rules():
        frame.link("Rules", "Rules apply")
    if state.files.error:
        frame.link("Data", "A file was not read")
    elif state.network.warnings:
        frame.link("Data", counted(len(state.network.warnings), "data warning"))


def _last_edit(state: State, shown: Shown) -> None:
    """Say what a move by hand has just done."""
    if shown.plan.method == "edited" and state.history:
        before, after = state.history[-1].plan, shown.plan
        change = after.mean_distance - before.mean_distance
        distance = text.signed(text.distance(change, state.network))
        changes = [f"mean distance by {distance}"]
        if after.workloads and math.isfinite(peak := after.peak_utilisation) and peak:
            changes.insert(0, f"peak utilisation by {text.points(peak - before.peak_utilisation)}")
        if cost := words.cost_name(state.network):
            changes.insert(0, f"{cost} by {text.points(after.cost - before.cost)}")
        st.info(widgets.plain(f"The last move changed {', and '.join(changes)}."))


def _actions(state: State, shown: Shown) -> None:
    if state.history:
        st.button("Undo", icon=":material/undo:", on_click=state.undo)
    my_work.save_button(state, shown)
    scenario = state.scenario(shown)

    def render(extension: str) -> bytes:
        gap = proofs.known_gap(state, shown) if extension == "html" else ""
        return export.render(scenario, extension, colours=shown.colours, gap=gap)

    menu = st.popover("Download", icon=":material/download:", type="primary", key="download-menu")
    with menu, st.container(key="downloads", width=520):
        for extension, kind in export.FORMATS.items():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                widgets.download(
                    kind.label,
                    partial(render, extension),
                    export.file_name(scenario, extension),
                    kind.mime,
                    width=125,
                )
                st.caption(kind.description)
