"""The first screen: the map, with the plan's figures beside it."""

import math

import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.dashboard import frame, my_work
from mecgeo.dashboard.panels import figures, inspector, link_report, resilience
from mecgeo.dashboard.solving import current_plan, is_preview, refine
from mecgeo.dashboard.widgets import controls, mapping, pacing
from mecgeo.model import counted
from mecgeo.network.settings import Rules
from mecgeo.scenario import Scenario
from mecgeo.scenario.changes import EDITED
from mecgeo.scenario.previews import stands_in
from mecgeo.views import maps, text
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State


def draw(state: State) -> None:
    top = st.container(horizontal=True, vertical_alignment="center", wrap=False, key="top")
    with top:
        title = frame.heading(state)
    hidden = pacing.expect_map()
    shown = current_plan(state, preview=True)
    with st.container():
        if shown:
            resilience.verdict(shown)
            figures.broken_rules(shown)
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
        figures.headline(shown)
    pacing.await_map(hidden, is_new=is_preview(state))
    with top:
        _actions(state, shown)
    with beside:
        _last_edit(state, shown)
        inspector.draw(state, shown)
        added = st.container()
        link_report.latency_report(state, shown)
        figures.in_words(network, shown)
        cost = words.cost_name(network) or f"{words.server_word(shown.settings)}s"
        frame.link("Trade-off", f"Weigh {cost} against {network.distance_name}")
        figures.phases(network, shown.current)
    with left:
        figures.details(state, shown)
    with added:  # last, as it may take a second search
        resilience.added(state, shown)
    refine(state)


def _map(state: State, shown: Scenario) -> None:
    choice = inspector.map_options(state, shown)
    options = mapping.options(state, heat=state.map.heat, rules=shown.settings.rules, **choice)
    mapping.clickable(
        state, maps.plan_map(state.network, shown.current, scenario_colours(shown), options), "map"
    )
    with mapping.switches(state):
        inspector.finder(state)
    if state.map.heat:
        mapping.heat_key(state)
    elif maps.is_dissolved(state.network):
        st.caption("Scroll to zoom. Click a region to inspect it and see its cells.")
    else:
        st.caption("Scroll to zoom. Click a cell or a site to inspect it.")


def _badges(state: State, shown: Scenario) -> None:
    if not (state.scenario.plan or stands_in(state.scenario)):
        st.badge("Last good plan", color="red")
    elif shown.origin:
        st.badge(shown.origin, color="violet")
    if state.settings.rules != Rules() or state.network.limit_column:
        frame.link("Rules", "Rules apply")
    if state.error:
        frame.link("Data", "A file was not read")
    elif state.network.warnings:
        frame.link("Data", counted(len(state.network.warnings), "data warning"))


def _last_edit(state: State, shown: Scenario) -> None:
    """Say what a move by hand has just done."""
    if shown.origin == EDITED and shown.earlier:
        before, after = shown.earlier.plan, shown.current
        change = after.mean_distance - before.mean_distance
        distance = text.signed(text.distance(change, state.network))
        changes = [f"mean {state.network.distance_name} by {distance}"]
        if after.workloads and math.isfinite(peak := after.peak_utilisation) and peak:
            changes.insert(0, f"peak utilisation by {text.points(peak - before.peak_utilisation)}")
        if cost := words.cost_name(state.network):
            changes.insert(0, f"{cost} by {text.points(after.cost - before.cost)}")
        st.info(controls.plain(f"The last move changed {', and '.join(changes)}."))


def _actions(state: State, shown: Scenario) -> None:
    my_work.save_button(state)
    menu = st.popover("Download", icon=":material/download:", type="primary", key="download-menu")
    with menu, st.container(key="downloads", width=520):
        for extension, kind in export.FORMATS.items():
            with st.container(horizontal=True, vertical_alignment="center", wrap=False):
                controls.download(
                    kind.label,
                    lambda extension=extension: export.render(state.shown or shown, extension),  # type: ignore[misc]
                    export.file_name(shown, extension),
                    kind.mime,
                    width=125,
                )
                st.caption(kind.description)
