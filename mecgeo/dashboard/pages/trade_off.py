"""What more distance buys, and the paper's charts against capacity."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.planning import make_plan
from mecgeo.dashboard import figures, frame, proofs
from mecgeo.dashboard.sidebar import METHOD_NAMES
from mecgeo.dashboard.solving import AT_RANDOM, current_plan
from mecgeo.dashboard.state import Shown, State
from mecgeo.dashboard.widgets import chart, plain
from mecgeo.model import Plan, Progress, listing
from mecgeo.network.problem import build_problem, capacity_matters
from mecgeo.network.settings import Settings, label
from mecgeo.solver import METHODS, frontier, knee
from mecgeo.studies.combinations import Combinations
from mecgeo.studies.study import Run, run_table, sweep
from mecgeo.views import curves

_EPSILONS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, math.inf)
_CAPACITY_FACTORS = (0.6, 0.8, 1.0, 1.2, 1.4, 1.6)
_SERVER_FACTORS = (0.6, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0)
_OFFER = "trade-off-offer"


class _Point(NamedTuple):
    """A plan of the chart, as `State.adopt` takes it."""

    settings: Settings
    plan: Plan
    origin: str = ""


def draw(state: State) -> None:
    frame.heading(state, "Trade-off")
    if (shown := current_plan(state)) is None:
        return
    settings = replace(state.settings, servers=state.server_count, objective="mean")
    if not (cost := words.cost_name(state.network)):
        _against_servers(state, settings)
        return
    labels = [f"{cost.capitalize()} against distance", "Methods against capacity"]
    distance, capacity = st.tabs(labels, key="trade-off-tab", on_change="rerun")
    if capacity.open:
        with capacity:
            _against_capacity(state, replace(settings, method="three-phase"))
    else:
        with distance:
            base = replace(settings, method="three-phase", epsilon=0.1, max_spread=None)
            _against_distance(state, shown, base)


def _against_distance(state: State, shown: Shown, base: Settings) -> None:
    """Draw the chosen method's curve as soon as it is ready, and then add the other."""
    st.caption(
        "Each point is a plan; lower and further left is better. Click one to make it the current "
        f"plan. Past the knee, more distance does little for {words.cost_name(state.network)}."
    )
    steps = [
        ("frontier", _frontier, "Trace the refined frontier"),
        ("sweep", _sweeps, "Sweep ε with the paper's method"),
    ]
    if state.settings.method != "refined":
        steps.reverse()
    place = st.container()
    for index, (name, work, button) in enumerate(steps):
        if index:
            with place:
                _chart(state, shown, base)
        was_known = (name, base) in state.results
        found = state.results.get(
            (name, base), partial(work, state, base), frame.ask(state, button)
        )
        if index and found and not was_known:
            st.rerun()
    if len(refined := state.results.ready(("frontier", base)) or []) > 1:
        proofs.band(state, base, [point.plan for point in refined])


def _sweeps(state: State, base: Settings, progress: Progress) -> list[Run]:
    baselines = tuple(each for each in _methods(state) if each not in ("three-phase", "refined"))
    both = Combinations(epsilon=_EPSILONS), Combinations(method=baselines)
    run = partial(sweep, state.network, base, progress=progress, cache=state.phases)
    return [*run(both[0]), *run(both[1])]


def _frontier(state: State, base: Settings, progress: Progress) -> list[_Point]:
    """Each plan comes with the settings whose ε just admits it."""
    problem = build_problem(state.network, base)
    plans = frontier(problem, base.seed, kappa=base.kappa, effort=base.effort, progress=progress)
    start = plans[0]
    if not start.workloads:
        start = make_plan(state.network, replace(base, method="k-median"), cache=state.phases)
    points = []
    for plan in plans:
        extra = math.ceil(1000 * (plan.spread / start.spread - 1)) if start.spread else math.inf
        settings = replace(base, method="refined", epsilon=max(0, extra) / 1000)
        points.append(_Point(settings, plan, "From the frontier"))
    return points


def _chart(state: State, shown: Shown, base: Settings) -> None:
    runs: list[Run] = state.results.ready(("sweep", base)) or []
    refined: list[_Point] = state.results.ready(("frontier", base)) or []
    if not runs and not refined:
        return
    plans = [point.plan for point in refined]
    bend = knee(plans) if plans else None
    points = [_Point(run.settings, run.plan) if run.plan else None for run in runs] + refined
    key = f"trade-off-{id(shown)}"

    def clicked() -> None:
        for mark in st.session_state[key]["selection"]["points"][:1]:
            if "customdata" in mark and (point := points[int(np.ravel(mark["customdata"])[0])]):
                _choose(state, point)

    with st.container():
        _offer(state, shown)
    band = proofs.known_band(state, base)
    figure = curves.trade_off(state.network, runs, plans, bend, shown.plan, band)
    chart(figure, key, selection_mode="points", on_select=clicked)
    with st.container(horizontal=True, vertical_alignment="center"):
        summary = plain(figures.summary(state.network, shown.plan))
        st.markdown(f"Current plan: **{summary}**", width="content")
        frame.link("Plan", "See it on the map")
        if bend is not None:
            st.button("Use the knee", on_click=_choose, args=(state, refined[bend]))
        if state.history:
            st.button("Undo", icon=":material/undo:", on_click=state.undo)
    _failures(runs)


def _choose(state: State, point: _Point) -> None:
    """Another method's plan is only offered, as taking it changes the method too."""
    if point.settings.method == state.settings.method:
        state.adopt(*point)
    else:
        st.session_state[_OFFER] = id(state.shown), point


def _offer(state: State, shown: Shown) -> None:
    beside, point = st.session_state.get(_OFFER, (None, None))
    if point is None or beside != id(shown):
        st.session_state.pop(_OFFER, None)
        return
    method, summary = (
        METHOD_NAMES[point.settings.method],
        figures.summary(state.network, point.plan),
    )
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.info(plain(f"That plan, with {summary}, is from another method: {method}."))
        st.button("Switch method and use it", on_click=state.adopt, args=point)
        st.button("Cancel", on_click=st.session_state.pop, args=(_OFFER,))


def _against_servers(state: State, settings: Settings) -> None:
    """Without handovers nothing crosses, and only more servers bring cells closer."""
    st.caption(
        "What more servers do for distance, at this capacity. With a file of handovers, this page "
        "weighs those that cross between servers against distance."
    )
    counts = {round(state.server_count * factor) for factor in _SERVER_FACTORS}
    counts |= {state.server_count + step for step in (-1, 1, 2)}
    servers = tuple(sorted(count for count in counts if 1 <= count <= state.most_servers))
    runs = _runs(state, settings, Combinations(servers=servers), f"Solve {len(servers)} plans")
    if runs is not None:
        _lines(state, runs, "servers", ("mean_distance", "max_distance"))


def _against_capacity(state: State, base: Settings) -> None:
    if math.isinf(base.capacity) or not capacity_matters(state.network, base):
        st.info(f"This needs a limit under “{label('capacity')}” that applies to some site.")
        return
    capacities = tuple(float(f"{base.capacity * factor:.10g}") for factor in _CAPACITY_FACTORS)
    combinations = Combinations(capacity=tuple(dict.fromkeys(capacities)), method=_methods(state))
    st.caption("Every method, for capacities around the current one and the other settings as set.")
    if (runs := _runs(state, base, combinations, "Run all methods")) is None:
        return
    reach = "mean_distance" if words.has_workloads(state.network) else "spread"
    _lines(state, runs, "capacity", ("cost", reach, "load_ratio"))
    if any(run.plan and math.isinf(run.plan.load_ratio) for run in runs):
        st.caption("The load ratio has a gap wherever a server has no load at all.")


def _methods(state: State) -> tuple[str, ...]:
    hard = words.has_workloads(state.network)
    return tuple(method for method in METHODS if not (hard and method in AT_RANDOM))


def _runs(state: State, base: Settings, wanted: Combinations, button: str) -> list[Run] | None:
    return state.results.get(
        ("runs", base, wanted),
        lambda progress: sweep(state.network, base, wanted, progress=progress, cache=state.phases),
        frame.ask(state, button),
    )


def _lines(state: State, runs: list[Run], across: str, names: tuple[str, ...]) -> None:
    network = state.network
    table = run_table(runs).assign(demand=network.demand.source)
    lines = partial(curves.study_lines, shares=state.capacity_in_shares, network=network)
    row = st.container(key="chart-row").columns(len(names))
    for column, name in zip(row, names, strict=True):
        with column:
            chart(lines(table, across, name, "method"), f"methods-{name}")
    _failures(runs)


def _failures(runs: list[Run]) -> None:
    """Say why runs are missing from a chart, with one reason for each method."""
    reasons = {run.settings.method: run.error for run in runs if run.error}
    for reason in dict.fromkeys(reasons.values()):
        methods = listing(method for method in reasons if reasons[method] == reason)
        st.caption(plain(f"Some plans are not shown ({methods}). {reason}"))
