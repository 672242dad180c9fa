"""What the plan costs, what more money buys, and how to build it over the years."""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.analysis.money import bills as money
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import bills, price_form, resilience, roll_out
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import controls, runs
from mecgeo.dashboard.widgets.controls import plain
from mecgeo.model import MecgeoError, counted
from mecgeo.network.price_list import PriceList
from mecgeo.readers.typed import Field
from mecgeo.scenario import NamedPlan, Scenario
from mecgeo.scenario.results import Alternatives, Budget, PriceCurve, in_brief
from mecgeo.views.money import cost_against_distance
from mecgeo.workspace.state import State


def draw(state: State) -> None:
    prices = state.settings.prices
    about = (
        "With yearly prices, any plan has a bill, and mecgeo can find the cheapest network and "
        "plan how to build it as traffic grows. Leave out any price that you do not have."
    )
    frame.heading(state, "Money", None if prices else about)
    place = st.empty()  # It is there on every run, so that the form stays open.
    if state.refusal and state.refusal.what == "prices":
        place.error(plain(state.refusal.error))
    if prices is None:
        price_form.draw(state)
        return
    with st.expander("Change the prices"):
        price_form.draw(state)
    st.caption(plain(money.price_summary(state.network, prices)))
    labels = ["Bill", "What money buys", "Roll-out"]
    bill, buys, years = st.tabs(labels, key="money-tab", on_change="rerun")
    if years.open:
        with years:
            roll_out.draw(state, prices)
    elif buys.open:
        with buys:
            _what_money_buys(state, prices, current_plan(state))
    else:
        with bill:
            _bill(state, current_plan(state))


def _bill(state: State, shown: Scenario | None) -> None:
    network = state.network
    if shown is None:
        st.button("Find the cheapest", type="primary", on_click=_find_cheapest, args=(state,))
        return
    try:
        found = money.statement(network, shown.settings, shown.current)
    except MecgeoError as error:
        st.error(plain(f"This plan has no bill. {error}"))
        return
    with st.container(horizontal=True, gap="medium"):
        total = found.total_text
        st.metric("Yearly cost", plain(total), width="content")
        st.metric("Sites", f"{len(shown.current.sites):,}", width="content")
        distance = words.distance_text(shown.current.mean_distance, network)
        st.metric(f"Mean {network.distance_name}", plain(distance), width="content")
    if found.proof:
        st.success(plain(found.proof))
    resilience.added(state, shown)
    if others := _beside_others(state, found):
        st.markdown(plain(others))
    with st.container(horizontal=True, vertical_alignment="center"):
        if not found.proof or shown.settings != shown.money_settings:
            st.button("Find the cheapest", type="primary", on_click=_find_cheapest, args=(state,))
        frame.link("Plan", "See it on the map")
        controls.download(
            "Plan and bill (Excel)",
            partial(export.render, shown, "xlsx"),
            export.file_name(shown, "xlsx"),
            export.FORMATS["xlsx"].mime,
            icon=":material/download:",
        )
    bills.lines(network, found)
    st.caption(plain(" ".join(found.notes)))
    if state.scenario.plan:
        _why_this_site(state)


def _why_this_site(state: State) -> None:
    """A stop leaves the sites that are done."""
    scenario = state.scenario
    ask, question = "Why this site?", partial(scenario.alternatives, on_found=state.amend)
    runs.answer(state, scenario, Alternatives, question, fits=lambda a: not a.stopped, ask=ask)
    if (found := state.scenario.results.alternatives) is None or found.stale:
        st.caption("This finds the cheapest plan without each site in turn, and what that costs.")
        return
    st.markdown(plain(f"{ask} {found.summary}"))
    bills.table(found.for_reading())
    if cheaper := found.cheaper:
        st.button("Use the cheaper plan", on_click=state.use, args=("Use a cheaper plan", cheaper))


def _find_cheapest(state: State) -> None:
    """Even if that is what the settings ask for already, as the plan may have been edited since."""
    asked: Any = {"servers": "cheapest", "max_spread": None}
    state.attempt("Find the cheapest", lambda scenario: scenario.with_settings(**asked).unsolved())


def _beside_others(state: State, found: money.Statement) -> str:
    """Say what today's plan and the one before cost, at the same prices."""
    plans, total = [state.scenario.today], found.totals["yearly_cost"]
    before = state.steps[max(0, state.at - 1)].scenario
    if before.network is state.network and before.plan:
        plans.insert(0, NamedPlan("The plan before", before.settings, before.plan))
    sentences = []
    for each in (state.scenario.showing(named) for named in plans if named):
        other = money.statement_if_any(state.network, each.settings, each.current)
        if other and (more := other.totals["yearly_cost"] - total):
            sentences.append(
                f"{each.origin}, with {counted(len(other.lines), 'site')}, costs "
                f"{found.prices.text(abs(more))} a year {'more' if more > 0 else 'less'}"
                f"{', and breaks a rule' * bool(each.broken_rules)}."
            )
    return " ".join(sentences)


def _what_money_buys(state: State, prices: PriceList, shown: Scenario | None) -> None:
    has_bill = shown and money.statement_if_any(state.network, shown.settings, shown.current)
    current = NamedPlan("", shown.settings, shown.current) if shown and has_bill else None
    _budget(state, prices)
    with st.container():
        scenario, ask = (
            state.scenario,
            frame.ask(state, f"Trace cost against {state.network.distance_name}"),
        )
        curve = runs.answer(state, scenario, PriceCurve, scenario.price_curve, ask=ask)
    if curve is None:
        return
    key = f"price-curve-{state.turn}"

    def clicked() -> None:
        for mark in st.session_state[key]["selection"]["points"][:1]:
            if "customdata" in mark:
                plan = curve.plans[int(np.ravel(mark["customdata"])[0])]
                state.use("Use a plan from the price curve", plan)

    st.caption("More sites bring cells closer. Click a plan to make it the current one.")
    figure = cost_against_distance(curve, current, state.questions.budget)
    controls.chart(figure, key, selection_mode="points", on_select=clicked)
    with st.container(horizontal=True, vertical_alignment="center"):
        if current:
            summary = plain(in_brief(state.network, current))
            st.markdown(f"Current plan: **{summary}**", width="content")
        frame.link("Plan", "See it on the map")


def _budget(state: State, prices: PriceList) -> None:
    scenario, amount = state.scenario, state.questions.budget
    with st.container(horizontal=True, vertical_alignment="bottom"):
        controls.number(
            Field("Yearly budget" + f", in {prices.currency}" * bool(prices.currency), money=True),
            amount,
            lambda typed: state.ask("Change the budget", budget=typed),
            placeholder="Type an amount",
            key="budget",
            width=220,
        )
        if amount is None:
            return
        asked = scenario.within_budget, amount
        ask = frame.ask(state, "Find the most compact plan")
        found = runs.answer(
            state, scenario, Budget, *asked, fits=lambda b: b.amount == amount, ask=ask
        )
        if found is not None:
            summary = plain(in_brief(state.network, found.best))
            st.success(f"The most compact plan found within it: {summary}.")
            if scenario.plan is not found.best.plan:
                use = "Use the plan within the budget", found.best
                st.button("Use it", on_click=state.use, args=use)
