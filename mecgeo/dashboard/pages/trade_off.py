"""What more distance buys, and the paper's charts against capacity."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import figures
from mecgeo.dashboard.sidebar import METHOD_NAMES
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import chart, plain
from mecgeo.model import listing
from mecgeo.network.settings import quoted_label
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario.results import Frontier, Sweep
from mecgeo.views import curves
from mecgeo.workspace.state import State

_OFFER = "trade-off-offer"
_STEP = "Use a plan from Trade-off"


def draw(state: State) -> None:
    frame.heading(state, "Trade-off")
    if (shown := current_plan(state)) is None:
        return
    if not (cost := words.cost_name(state.network)):
        _against_servers(state, shown)
        return
    labels = [
        words.as_latency(f"{cost.capitalize()} against distance", state.network),
        "Methods against capacity",
    ]
    distance, capacity = st.tabs(labels, key="trade-off-tab", on_change="rerun")
    with capacity if capacity.open else distance:
        (_against_capacity if capacity.open else _against_distance)(state, shown)


def _sweep(state: State, shown: Scenario, across: str, button: str) -> Sweep | None:
    ask = frame.ask(state, button)
    return runs.answer(
        state, shown, Sweep, shown.sweep, across, fits=lambda s: s.across == across, ask=ask
    )


def _against_distance(state: State, shown: Scenario) -> None:
    """Draw the chosen method's curve as soon as it is ready, and then add the other."""
    st.caption(
        "Each point is a plan; lower and further left is better. Click one to make it the current "
        f"plan. Past the curve's knee, more {state.network.distance_name} does little "
        f"to lower {words.cost_name(state.network)}."
    )
    ask = frame.ask(state, "Trace the refined frontier")
    steps = [
        lambda: runs.answer(state, shown, Frontier, shown.frontier, ask=ask),
        lambda: _sweep(state, shown, "epsilon", "Sweep ε with the paper's method"),
    ]
    first, second = steps if state.settings.method == "refined" else steps[::-1]
    place = st.container()
    first()
    with place:
        frontier = _chart(state, state.shown or shown)
    before = state.scenario
    second()
    if frontier and len(frontier.plans) > 1 and not frontier.stopped:
        _shade(state, state.shown or shown)
    if state.scenario is not before:
        st.rerun()


def _shade(state: State, shown: Scenario) -> None:
    """Offer to bound the cost all along the frontier. A stop leaves what was proven by then."""

    def keep(proven: Scenario) -> None:
        state.amend(replace(state.scenario, results=proven.results))

    prove, ask = partial(shown.frontier_bounds, on_bound=keep), "Shade what is proven impossible"
    if (found := shown.results.frontier) and found.unfinished:
        st.caption("This proof was stopped early. What is shaded holds, but it may not be all.")
    runs.answer(state, shown, Frontier, prove, fits=_is_shaded, ask=ask)


def _is_shaded(frontier: Frontier) -> bool:
    return frontier.impossible is not None and not frontier.unfinished


def _chart(state: State, shown: Scenario) -> Frontier | None:
    """Draw the curves that are up to date, and return the frontier if it is one of them."""
    sweep, frontier = shown.results.sweep, shown.results.frontier
    swept = sweep.runs if sweep and not sweep.stale and sweep.across == "epsilon" else ()
    frontier = frontier if frontier and not frontier.stale else None
    if not swept and not frontier:
        return None
    refined = frontier.plans if frontier else ()
    points = [*(run.plan and NamedPlan("", run.settings, run.plan) for run in swept), *refined]
    key = f"trade-off-{state.turn}-{state.map.clicks}"

    def clicked() -> None:
        state.map.clicks += 1  # A new chart, or the next click on this point would only clear it.
        for mark in st.session_state[key]["selection"]["points"][:1]:
            if "customdata" in mark and (point := points[int(np.ravel(mark["customdata"])[0])]):
                # Several values of ε may give one plan. The lowest is meant.
                twins = (p for p in points if p and p.plan.method == point.plan.method)
                _choose(state, shown, next(p for p in twins if _is_plan(p, point)))

    with st.container():
        _offer(state)
    knee = refined.index(frontier.best) if frontier else None
    band = frontier.impossible if frontier else None
    plans = [each.plan for each in refined]
    figure = curves.trade_off(state.network, swept, plans, knee, shown.plan, band)
    chart(figure, key, selection_mode="points", on_select=clicked)
    with st.container(horizontal=True, vertical_alignment="center"):
        summary = plain(figures.summary(state.network, shown.current))
        st.markdown(f"Current plan: **{summary}**", width="content")
        frame.link("Plan", "See it on the map")
        if frontier:
            st.button("Use the knee", on_click=_choose, args=(state, shown, frontier.best))
    if sweep and swept:
        _failures(sweep)
    return frontier


def _is_plan(point: NamedPlan, other: NamedPlan | Scenario) -> bool:
    return other.plan is not None and np.array_equal(point.plan.assignment, other.plan.assignment)


def _choose(state: State, shown: Scenario, point: NamedPlan) -> None:
    """Another method's plan is only offered, as taking it changes the method too."""
    if _is_plan(point, shown):
        state.notices.append("That is the current plan.")
    elif point.settings.method == state.settings.method:
        state.use(_STEP, point)
    else:
        st.session_state[_OFFER] = state.turn, point


def _offer(state: State) -> None:
    turn, point = st.session_state.get(_OFFER, (None, None))
    if point is None or turn != state.turn:
        st.session_state.pop(_OFFER, None)
        return
    method = METHOD_NAMES[point.settings.method]
    summary = figures.summary(state.network, point.plan)
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.info(plain(f"That plan, with {summary}, is from another method: {method}."))
        st.button("Switch method and use it", on_click=state.use, args=(_STEP, point))
        st.button("Cancel", on_click=st.session_state.pop, args=(_OFFER,))


def _against_servers(state: State, shown: Scenario) -> None:
    """Without handovers nothing crosses, and only more servers bring cells closer."""
    word, reach = words.server_word(state.settings), state.network.distance_name
    st.caption(
        f"These charts show how more {word}s lower the {reach}, at this capacity. If you add a "
        f"file of handovers, this page weighs those that cross between {word}s against {reach}."
    )
    if sweep := _sweep(state, shown, "servers", f"Solve for other numbers of {word}s"):
        _lines(state, sweep, ("mean_distance", "max_distance"))


def _against_capacity(state: State, shown: Scenario) -> None:
    if math.isinf(shown.settings.capacity) or not shown.capacity_matters:
        st.info(f"This needs a limit under {quoted_label('capacity')} that applies to some site.")
        return
    st.caption("Each method is run at several capacities around yours, with your other settings.")
    if (sweep := _sweep(state, shown, "capacity", "Run all methods")) is None:
        return
    reach = "mean_distance" if words.has_workloads(state.network) else "spread"
    _lines(state, sweep, ("cost", reach, "load_ratio"))
    if any(run.plan and math.isinf(run.plan.load_ratio) for run in sweep.runs):
        st.caption("The load ratio has a gap wherever a server has no load at all.")


def _lines(state: State, sweep: Sweep, names: tuple[str, ...]) -> None:
    network, shares = state.network, state.capacity_in_shares
    table = sweep.table.assign(demand=network.demand.source)
    for column, name in zip(st.container(key="chart-row").columns(len(names)), names, strict=True):
        with column:
            lines = curves.study_lines(
                table, sweep.across, name, "method", shares=shares, network=network
            )
            chart(lines, f"methods-{name}")
    _failures(sweep)


def _failures(sweep: Sweep) -> None:
    """Say why runs are missing from a chart, with one reason for each method."""
    reasons = {run.settings.method: run.error for run in sweep.runs if run.error}
    for reason in dict.fromkeys(reasons.values()):
        methods = listing(method for method in reasons if reasons[method] == reason)
        st.caption(plain(f"Some plans are not shown ({methods}). {reason}"))
