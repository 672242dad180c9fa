"""How many servers are needed: to hold the workloads, or to keep backhaul under a target."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.plans.headlines import server_count_text
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import resilience, service
from mecgeo.dashboard.panels.figures import headline
from mecgeo.dashboard.sidebar import HEADROOM, HEADROOM_HELP, capacity_text, in_own_unit
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.dashboard.widgets.controls import control, plain
from mecgeo.model import Plan, Progress
from mecgeo.network.network import Network
from mecgeo.network.reach import gap_advice
from mecgeo.network.settings import Rules, changed, value_of
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.scenario.results import Sizing
from mecgeo.scenario.sweeps import AT_RANDOM
from mecgeo.views import curves
from mecgeo.workspace.state import State

_IN_THE_FORM = ("headroom", "max_distance", "survive", "coverage")
_FACTORS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)


def draw(state: State) -> None:
    if words.has_workloads(state.network):
        _for_workloads(state)
    else:
        _for_backhaul(state)
        service.curve(state)


def _for_workloads(state: State) -> None:
    word = words.server_word(state.settings)
    frame.heading(state, "Sizing", f"How many {word}s do these workloads need, and where?")
    if (found := _answer(state)) is None:
        return
    if (best := found.best) is None:
        st.error(plain(found.answers[0].text + gap_advice(state.network)))
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.success(plain(server_count_text(state.network, best.plan, state.settings)))
        use = "Use the plan from Sizing", best
        if st.button("Make this the current plan", type="primary", on_click=state.use, args=use):
            frame.go("Plan")
    shown = state.beside(best)
    with st.container():
        resilience.verdict(shown)
    left, right = st.columns([48, 52], gap="medium")
    with left:
        mapping.plan_picture(state, shown, "sizing-map", 460)
    with right:
        headline(shown)
        added, table = st.container(), shown.servers
        controls.text_table(_sites(state.network, best.plan, table))
        controls.table_downloads("Sites", "sites", lambda: table, state.network)
    with added:  # last, as it takes a second search
        resilience.added(state, shown)
    asked = best.settings
    own = {name: value_of(asked, name) for name in ("capacity", *_IN_THE_FORM)}
    service.curve(state, **own)


def _sites(network: Network, plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    peak = "peak_" * bool(network.demand.periods)
    columns = {"Site": [network.sites.named(site) for site in plan.sites]}
    wanted = [f"{peak}load", f"{peak}utilisation", "failure_load", "max_distance"]
    for name in words.for_reading(table, network).filter(wanted):
        values = [words.written(name, value, network) for value in table[name].tolist()]
        columns[words.column_label(name, network)] = values
    return pd.DataFrame(columns)


def _answer(state: State) -> Sizing | None:
    """Draw the form, filled in from its last answer or else the settings, and answer it."""
    scenario, settings, last = state.scenario, state.settings, state.scenario.results.sizing
    known = "capacity" not in scenario.starting_values or scenario.starting.source != "data"
    given = settings if known else replace(settings, capacity=math.inf)
    if last and not last.stale:
        given = (last.best or last.runs[0]).settings
    rules, own_limits = given.rules, state.network.limit_column
    word = words.server_word(settings)
    find = f"Find the fewest {word}s"
    fields: dict[str, tuple[Field, Any, str | None]] = {
        "capacity": (Field(in_own_unit(state, f"Capacity of a {word}")), given.capacity, None),
        "headroom": (HEADROOM, rules.headroom, HEADROOM_HELP),
        "distance": (
            Field(f"{words.limit_name(state.network)} ({state.network.distance_unit})"),
            rules.max_distance,
            "The most that is allowed between any cell and its server.",
        ),
    }
    if isinstance(rules.max_distance, str):  # "least" and "most" are set on the Rules page.
        del fields["distance"]
    if not isinstance(rules.coverage, str) and (rules.max_distance is not None or own_limits):
        fields["coverage"] = service.SHARE, rules.coverage, service.SHARE_HELP
    with (
        st.form("sizing", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        typed = [
            st.text_input(
                controls.plain_label(f.label),
                f.text(value),
                key=f"sizing-{n}-{state.turn}",
                help=about,
                placeholder="Every cell" if n == "coverage" else "No limit",
                persist_state="session",
            )
            for n, (f, value, about) in fields.items()
        ]
        on = st.toggle(
            resilience.SWITCH,
            resilience.is_on(rules),
            key=f"sizing-survive-{state.turn}",
            help=resilience.HELP,
            persist_state="session",
        )
        clicked = st.form_submit_button(find)
    read = {
        name: value if text == field.text(value) else field.read(text)
        for (name, (field, value, _)), text in zip(fields.items(), typed, strict=True)
    }
    capacity, headroom = read["capacity"], read["headroom"]
    reach, share = read.get("distance", rules.max_distance), read.get("coverage", rules.coverage)
    share = share if share and (reach is not None or own_limits) else None
    capacity = None if capacity == math.inf else capacity
    survive = resilience.switched(rules, on=on)
    if capacity is None and reach is None and not (rules.site_capacities or own_limits):
        st.info(f"Type what a {word} can carry, how far away it may be, or both.")
        return None
    others = changed(settings, headroom=0.0, max_distance=None, coverage=None).rules
    if (
        own_limits
        or share == "most"
        or reach == "least"
        or others not in (Rules(), Rules(survive="server"))
    ):
        frame.link("Rules", "Your other rules apply too")
    capacity = math.inf if capacity is None else capacity
    method = "refined" if settings.method in AT_RANDOM else settings.method
    own: Any = {"headroom": headroom or 0.0, "max_distance": reach, "method": method}
    own |= {"survive": survive, "coverage": share}
    is_typed = capacity != given.capacity or any(own[n] != getattr(rules, n) for n in _IN_THE_FORM)
    if last and not last.stale and not is_typed:
        if not last.stopped:
            return last
        if not (clicked := clicked or runs.is_asked_again("sizing")):
            runs.offer_again(state, "sizing", lambda: None)
            return last
        is_typed = "capacity" in last.ignores
    key = "size", settings, capacity, *own.values()
    if frame.is_large(state) and not clicked and key not in state.outcomes:
        controls.messages(
            "warning", [f"{last.stale} {last.summary}"] if last and last.stale else []
        )
        return None
    is_own = is_typed or not known  # If not, the answer follows the sidebar's capacity.
    own["capacities"] = [capacity] if is_own else None
    sized = runs.get(state, key, lambda tell: scenario.size(**own, progress=tell).results.sizing)
    if sized:
        answered = scenario.with_result(sized)
        state.do(find, answered) if is_typed else state.amend(answered)
        if sized.stopped:
            del state.outcomes[key]
            st.rerun()
    return sized


def _for_backhaul(state: State) -> None:
    about = "More servers add capacity but also cut more traffic, so backhaul can rise again."
    frame.heading(state, "Sizing", about)
    resilience.switch(state)
    settings = state.settings
    shares, varies = state.capacity_in_shares, state.scenario.capacity_matters
    left, right = st.columns([1, 2])
    with left:
        target = _target(state)
    factors = state.questions.factors
    with right:
        control(
            "multiselect",
            "Capacities to try",
            list(factors),
            lambda chosen: state.ask("Change the capacities to try", factors=tuple(chosen)),
            options=sorted({*_FACTORS, *factors}),
            format_func=lambda factor: f"{factor:g} × W",
            max_selections=max(4, len(factors)),
            key="sizing-factors",
            disabled=not varies,
            help=None if varies else "Every allowed site has a capacity of its own.",
        )
    capacities = sorted({settings.capacity * factor for factor in (factors if varies else [1.0])})
    with st.container():
        found = _sized(state, tuple(capacities))
    if found is None:
        return
    found = replace(found, target=target) if found.target != target else found
    table = found.table.assign(demand=state.network.demand.source)
    for index, answer in enumerate(found.answers):
        capacity = (
            f"W = {capacity_text(state, answer.capacity)}" if varies else "At their own capacities"
        )
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            (st.info if answer.servers is None else st.success)(
                f"**{plain(capacity)}:** {plain(answer.text)}"
            )
            if (plan := found.plan_of(answer)) and st.button("Use these", key=f"use-{index}"):
                state.use("Use a plan from Sizing", plan)
                frame.go("Plan")
    figure = curves.study_lines(
        table, "servers", "cost", "capacity", shares=shares, network=state.network
    )
    curves.threshold(figure, target, "Target")
    controls.chart(figure, "sizing")
    if len(errors := table["error"][table["cost"].isna()]):
        st.caption(plain(f"{len(errors)} of the runs have no plan. The first: {errors.iloc[0]}"))
    controls.table_downloads("All runs", "sizing", lambda: table, state.network)


def _target(state: State) -> float:
    """The target starts at the current plan's backhaul, rounded up."""
    if (target := state.scenario.backhaul_target) is None:
        cost = state.shown.current.cost if state.shown else 0.6
        target = min(1.0, math.ceil(20 * cost + 1e-9) / 20)
        state.change(backhaul_target=target)
    controls.number(
        Field("Keep backhaul under (%)", most=100, percent=True),
        target,
        lambda share: state.change("Change the backhaul target", backhaul_target=share),
        key="backhaul-target",
    )
    return target


def _sized(state: State, capacities: tuple[float, ...]) -> Sizing | None:
    if not capacities:
        st.info("Choose at least one capacity.")
        return None
    scenario = state.scenario

    def size(asked: tuple[float, ...], progress: Progress) -> Scenario:
        return scenario.size(capacities=asked, progress=progress)

    def fits(found: Sizing) -> bool:
        tried = sorted(found.capacities)
        if found.stopped:
            return all(any(math.isclose(each, w) for w in capacities) for each in tried)
        return len(tried) == len(capacities) and all(map(math.isclose, tried, capacities))

    ask = frame.ask(state, "Solve for each number of servers")
    return runs.answer(state, scenario, Sizing, size, capacities, fits=fits, ask=ask)
