"""Loads and backhaul through the day, and the map for one period."""

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.tables import period_load_table, period_table
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import figures, overrides
from mecgeo.dashboard.sidebar import setting
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import controls, mapping
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import Plan, counted
from mecgeo.model.plan import utilisation
from mecgeo.network.network import Network
from mecgeo.scenario import Files
from mecgeo.views import charts, text
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State

_OBJECTIVES = {"mean": "The mean over periods", "worst": "The worst period"}


def draw(state: State) -> None:
    frame.heading(state, "Through the day")
    network = state.network
    if not network.demand.periods:
        _no_periods(state)
        return
    if (shown := current_plan(state)) is None:
        return
    plan, labels = shown.current, [period.label for period in network.demand.periods]
    worst = int((plan.period_loads.max(axis=1) if plan.workloads else plan.period_costs).argmax())
    left, right = st.columns([48, 52], gap="medium")
    with left:
        period = _period(labels, worst)
        mapping.plan_picture(state, shown, "day-map", 430, heat=True, period=period)
        mapping.heat_key(state)
        st.caption(plain(f"{labels[period]}: {_in_period(network, plan, period)}"))
    with right:
        shows = {
            "loads": charts.period_loads(
                network, plan, scenario_colours(shown), 290, settings=shown.settings
            )
        }
        if plan.workloads:
            figures.headline(shown)
        else:
            _backhaul(state, plan)
        shows["backhaul"] = charts.period_backhaul(network, plan, 240, settings=shown.settings)
        for name, figure in shows.items():
            figure.add_vline(period, line=charts.DASHED | {"dash": "dot", "width": 1})
            controls.chart(figure, f"period-{name}")
    controls.table_downloads("Loads", "loads", lambda: period_load_table(network, plan), network)


def _in_period(network: Network, plan: Plan, period: int) -> str:
    loads = plan.period_loads[period]
    full = f"{counted(int((plan.period_overloads[period] > 0).sum()), 'site')} over capacity"
    if not plan.workloads:
        demand = float(period_table(network, plan)["demand"][period])
        share = text.percent(plan.period_costs[period] / demand if demand else 0.0)
        return f"backhaul is {share} of its {text.demand_name(network)}, with {full} (ringed)."
    server = int(loads.argmax())
    used = utilisation(loads, plan.capacities)[server]
    return (
        f"all cells add up to {words.load_text(loads.sum(), network)}. The busiest site is "
        f"{network.sites.named(plan.sites[server])}, with "
        f"{words.load_text(loads[server], network)}"
        + f", or {text.percent(used)} of its capacity" * bool(0 < used < np.inf)
        + "."
    )


def _backhaul(state: State, plan: Plan) -> None:
    worst = words.worst_period(state.network, plan)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.metric("Mean backhaul", text.percent(plan.cost), width="content")
        st.metric(
            "In the worst period",
            text.percent(worst.backhaul),
            width="content",
            help=f"Most traffic goes to the data centre in the period {plain(worst.label)}. This "
            f"is the share of its own demand, which is {worst.demand:.1f} times the mean.",
        )
        _objective(state)


def _period(labels: list[str], start: int) -> int:
    if len(labels) == 1:
        return 0
    key = f"period-{hash(tuple(labels))}"
    return st.select_slider(
        "Period on the map",
        range(len(labels)),
        start,
        lambda period: plain(labels[period]),
        key=key,
        persist_state="session",
    )


def _objective(state: State) -> None:
    about = "Only the refined method plans for periods. The others plan for the mean demand."
    more = {"options": _OBJECTIVES, "help": about, "disabled": state.settings.method != "refined"}
    setting(state, "selectbox", "Lower the backhaul of", "objective", **more)


def _no_periods(state: State) -> None:
    st.info(
        "This traffic has no periods. They come from demand or workloads with a time column, or "
        "from several such files, uploaded on the Data page."
    )
    overrides.refusal(state)
    if state.files.uploads("demand") or state.files.uploads("workload"):
        overrides.single(state, "periods", "day")
    with st.container(horizontal=True, vertical_alignment="center"):
        if state.files.example and not state.files.has_own_traffic:
            label = "Open Milan with a modelled daily rhythm"
            daily = Files("example:milan625-daily", assisted=True), label
            st.button(label, type="primary", on_click=state.want, args=daily)
        frame.link("Data")
