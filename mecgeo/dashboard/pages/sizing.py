"""How many servers are needed: to hold the workloads, or to keep backhaul under a target."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.plans.headlines import server_count_text
from mecgeo.analysis.starting import round_up
from mecgeo.analysis.tables import server_table
from mecgeo.dashboard import frame, mapping, widgets
from mecgeo.dashboard.figures import headline
from mecgeo.dashboard.sidebar import capacity_text, in_own_unit
from mecgeo.dashboard.solving import AT_RANDOM, solved
from mecgeo.dashboard.state import Shown, State
from mecgeo.dashboard.widgets import control, plain
from mecgeo.model import Plan
from mecgeo.network.network import Network
from mecgeo.network.problem import capacity_matters
from mecgeo.network.settings import Rules, Settings, changed, label
from mecgeo.studies import sizing
from mecgeo.views import curves

_FACTORS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)


def draw(state: State) -> None:
    if words.has_workloads(state.network):
        _for_workloads(state)
    else:
        _for_backhaul(state)


def _for_workloads(state: State) -> None:
    frame.heading(state, "Sizing", "How many servers do these workloads need, and where?")
    if (settings := _question(state)) is None or (plan := solved(state, settings)) is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(plain(server_count_text(plan)))
        if st.button("Make this the current plan", type="primary"):
            state.change(servers=settings.servers, capacity=settings.capacity)
            state.adopt(settings, plan)
            frame.go("Plan")
    left, right = st.columns([48, 52], gap="medium")
    with left:
        shown = Shown(settings, plan, state.colours_for(plan))
        mapping.plan_picture(state, shown, "sizing-map", 460)
    with right:
        headline(state.network, plan)
        table = server_table(state.network, plan)
        widgets.text_table(_sites(state.network, plan, table))
        widgets.table_downloads("Sites", "sites", lambda: table, state.network)


def _sites(network: Network, plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    peak = "peak_" * bool(network.demand.periods)
    columns = {"Server": [words.named(network.sites, site) for site in plan.sites]}
    for name in (f"{peak}load", f"{peak}utilisation", "max_distance"):
        values = [words.written(name, value, network) for value in table[name].tolist()]
        columns[words.column_label(name, network)] = values
    return pd.DataFrame(columns)


def _question(state: State) -> Settings | None:
    """Draw the form, filled in from the current settings, and return the settings that it asks."""
    settings, rules = state.settings, state.settings.rules
    known = "capacity" not in state.starting and math.isfinite(settings.capacity)
    given = float(settings.capacity) if known else None, rules.headroom, rules.max_distance
    number: dict[str, Any] = {"min_value": 0.0, "format": "%g", "persist_state": "session"}
    tag = hash((given, state.network.demand.unit))
    form = st.form("sizing", border=False)
    with form, st.container(horizontal=True, vertical_alignment="bottom"):
        capacity = st.number_input(
            in_own_unit(state, "Capacity of a server"),
            value=given[0],
            step=round_up(state.network.demand.total / 1000),
            placeholder="No limit",
            key=f"sizing-capacity-{tag}",
            **number,
        )
        headroom = st.number_input(
            f"{label('headroom')} (%)",
            value=round(100.0 * rules.headroom, 6),
            max_value=max(99.0, 100.0 * rules.headroom),
            step=5.0,
            help="The part of each server's capacity that stays free: 20 fills it to 80% at most.",
            key=f"sizing-headroom-{tag}",
            **number,
        )
        reach = st.number_input(
            f"{label('max_distance')} ({plain(state.network.distance_unit)})",
            value=None if rules.max_distance is None else float(rules.max_distance),
            step=0.5,
            placeholder="No limit",
            help="The longest distance from any cell to its server.",
            key=f"sizing-distance-{tag}",
            **number,
        )
        asked = st.form_submit_button("Find the fewest servers")
    if capacity is None and reach is None and not rules.site_capacities:
        st.info("Type what a server can carry, how far away it may be, or both.")
        return None
    if changed(settings, headroom=0.0, max_distance=None).rules != Rules():
        frame.link("Rules", "Your other rules apply too")
    wanted = changed(
        settings,
        servers="fewest",
        capacity=math.inf if capacity is None else capacity,
        headroom=headroom / 100,
        max_distance=reach,
        method="refined" if settings.method in AT_RANDOM else settings.method,
    )
    waits = frame.is_large(state) and not asked and ("plan", wanted) not in state.results
    return None if waits else wanted


def _for_backhaul(state: State) -> None:
    about = "More servers add capacity but also cut more traffic, so backhaul can rise again."
    frame.heading(state, "Sizing", about)
    settings = state.settings
    shares, varies = state.capacity_in_shares, capacity_matters(state.network, settings)
    left, right = st.columns([1, 2])
    with left:
        target = _target(state)
    factors = right.multiselect(
        "Capacities to try",
        _FACTORS,
        [1.0, 2.0],
        format_func=lambda factor: f"{factor:g} × W",
        max_selections=4,
        key="sizing-factors",
        persist_state="session",
        disabled=not varies,
        help=None if varies else "Every allowed site has a capacity of its own.",
    )
    capacities = {settings.capacity * factor for factor in (factors if varies else [1.0])}
    with st.container():
        table = _table(state, tuple(sorted(capacities)))
    if table is None:
        return
    for index, answer in enumerate(sizing.fewest_servers(table, target)):
        capacity = (
            f"W = {capacity_text(state, answer.capacity)}" if varies else "At their own capacities"
        )
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            (st.info if answer.servers is None else st.success)(
                f"**{plain(capacity)}:** {plain(answer.text)}"
            )
            if answer.servers is not None and st.button("Use these", key=f"use-{index}"):
                state.change(servers=answer.servers, capacity=answer.capacity)
                frame.go("Plan")
    figure = curves.study_lines(
        table, "servers", "cost", "capacity", shares=shares, network=state.network
    )
    curves.threshold(figure, target, "Target")
    widgets.chart(figure, "sizing")
    if len(errors := table["error"][table["cost"].isna()]):
        st.caption(plain(f"{len(errors)} of the runs have no plan. The first: {errors.iloc[0]}"))
    widgets.table_downloads("All runs", "sizing", lambda: table, state.network)


def _target(state: State) -> float:
    """The target starts at the current plan's backhaul, rounded up."""
    if state.backhaul_target is None:
        cost = state.shown.plan.cost if state.shown else 0.6
        state.backhaul_target = min(1.0, math.ceil(20 * cost + 1e-9) / 20)
    control(
        "number_input",
        "Keep backhaul under (%)",
        round(100.0 * state.backhaul_target, 6),
        lambda percent: setattr(state, "backhaul_target", percent / 100),
        min_value=0.0,
        max_value=100.0,
        step=1.0,
        format="%g",
        key="backhaul-target",
    )
    return state.backhaul_target


def _table(state: State, capacities: tuple[float, ...]) -> pd.DataFrame | None:
    if not capacities:
        st.info("Choose at least one capacity.")
        return None
    network, settings = state.network, state.settings
    servers = tuple(sizing.server_counts(network, settings))
    table = state.results.get(
        ("sizing", replace(settings, servers=1), servers, capacities),
        lambda progress: sizing.size(
            network,
            settings,
            servers=servers,
            capacities=capacities,
            progress=progress,
            cache=state.phases,
        ),
        frame.ask(state, f"Solve {len(servers) * len(capacities)} plans"),
    )
    return None if table is None else table.assign(demand=network.demand.source)
