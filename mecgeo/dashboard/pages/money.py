"""What the plan costs, what more money buys, and how to build it over the years."""

from dataclasses import replace
from functools import partial

import numpy as np
import streamlit as st

from mecgeo import export
from mecgeo.analysis import words
from mecgeo.analysis.money import bills as money
from mecgeo.analysis.money import buying
from mecgeo.analysis.money.buying import Offer
from mecgeo.analysis.planning import broken_rules, score
from mecgeo.dashboard import bills, frame, price_form, roll_out, widgets
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.state import TODAY, Shown, State
from mecgeo.dashboard.widgets import attribute, plain
from mecgeo.model import MecgeoError, counted
from mecgeo.network.price_list import PriceList
from mecgeo.views.money import cost_against_distance


def draw(state: State) -> None:
    prices = state.settings.prices
    about = (
        "With yearly prices, any plan has a bill, and mecgeo can find the cheapest network and "
        "plan how to build it as traffic grows. Leave out any price that you do not have."
    )
    frame.heading(state, "Money", None if prices else about)
    place = st.empty()  # It is there on every run, so that the form stays open.
    if state.money.error:
        place.error(plain(state.money.error))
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


def _bill(state: State, shown: Shown | None) -> None:
    network = state.network
    if shown is None:
        st.button("Find the cheapest", type="primary", on_click=_find_cheapest, args=(state,))
        return
    try:
        found = money.statement(network, shown.settings, shown.plan)
    except MecgeoError as error:
        st.error(plain(f"This plan has no bill. {error}"))
        return
    with st.container(horizontal=True, gap="medium"):
        total = found.prices.text(found.totals["yearly_cost"])
        st.metric("Yearly cost", plain(total), width="content")
        st.metric("Sites", f"{len(shown.plan.sites):,}", width="content")
        distance = words.distance_text(shown.plan.mean_distance, network)
        st.metric("Mean distance", plain(distance), width="content")
    if found.proof:
        st.success(plain(found.proof))
    if others := _beside_others(state, found):
        st.markdown(plain(others))
    with st.container(horizontal=True, vertical_alignment="center"):
        if not found.proof or shown.settings != state.cheapest_settings:
            st.button("Find the cheapest", type="primary", on_click=_find_cheapest, args=(state,))
        _undo_and_map(state)
        scenario, kind = state.scenario(shown), export.FORMATS["xlsx"]
        widgets.download(
            "Plan and bill (Excel)",
            partial(export.render, scenario, "xlsx"),
            export.file_name(scenario, "xlsx"),
            kind.mime,
            icon=":material/download:",
        )
    bills.lines(network, found)
    st.caption(plain(" ".join(found.notes)))


def _find_cheapest(state: State) -> None:
    state.remember()
    state.change(servers="cheapest", max_spread=None)
    if (shown := state.shown) and shown.settings == state.settings:  # It was edited since.
        state.shown = replace(shown, settings=replace(shown.settings, servers=state.server_count))


def _beside_others(state: State, found: money.Statement) -> str:
    """Say what today's plan and the one before cost, at the same prices."""
    plans, total = {}, found.totals["yearly_cost"]
    if state.history:
        plans["The plan before"] = state.history[-1].settings, state.history[-1].plan
    if state.baseline is not None:
        settings = state.settings_for(state.baseline)
        plans[TODAY] = settings, score(state.network, settings, state.baseline)
    sentences = []
    for name, each in plans.items():
        other = money.statement_if_any(state.network, *money.with_prices(*each, found.prices))
        if other and (more := other.totals["yearly_cost"] - total):
            breaks = broken_rules(state.network, each[0], each[1].assignment)
            sentences.append(
                f"{name}, with {counted(len(other.lines), 'site')}, costs "
                f"{found.prices.text(abs(more))} a year {'more' if more > 0 else 'less'}"
                f"{', and breaks a rule' * bool(breaks)}."
            )
    return " ".join(sentences)


def _undo_and_map(state: State) -> None:
    if state.history:
        st.button("Undo", icon=":material/undo:", on_click=state.undo)
    frame.link("Plan", "See it on the map")


def _what_money_buys(state: State, prices: PriceList, shown: Shown | None) -> None:
    network, settings = state.network, state.cheapest_settings
    found = shown and money.statement_if_any(network, shown.settings, shown.plan)
    current = Offer(shown.settings, shown.plan, found.bill.total) if shown and found else None
    _budget(state, prices, current)
    with st.container():
        offers = state.results.get(
            ("offers", settings),
            partial(buying.offers, network, settings),
            frame.ask(state, "Trace cost against distance"),
        )
    if offers is None:
        return
    key = f"offers-{id(shown)}"

    def clicked() -> None:
        for mark in st.session_state[key]["selection"]["points"][:1]:
            if "customdata" in mark:
                _take(state, offers[int(np.ravel(mark["customdata"])[0])], "From the price curve")

    st.caption("More sites bring cells closer. Click a plan to make it the current one.")
    figure = cost_against_distance(network, prices, offers, current, state.money.budget)
    widgets.chart(figure, key, selection_mode="points", on_select=clicked)
    with st.container(horizontal=True, vertical_alignment="center"):
        if current:
            st.markdown(f"Current plan: **{_summary(state, prices, current)}**", width="content")
        _undo_and_map(state)


def _budget(state: State, prices: PriceList, current: Offer | None) -> None:
    settings = state.cheapest_settings
    with st.container(horizontal=True, vertical_alignment="bottom"):
        attribute(
            "number_input",
            "Yearly budget" + f", in {plain(prices.currency)}" * bool(prices.currency),
            state.money,
            "budget",
            min_value=0.0,
            format="%.12g",
            placeholder="Type an amount",
            key="budget",
            width=220,
        )
        if (budget := state.money.budget) is None:
            return
        offer = state.results.get(
            ("budget", settings, budget),
            partial(buying.best_within, state.network, settings, budget),
            frame.ask(state, "Find the most compact plan"),
        )
        if offer is not None:
            st.success(f"The most compact plan found within it: {_summary(state, prices, offer)}.")
            if current is None or current.plan is not offer.plan:
                st.button("Use it", on_click=_take, args=(state, offer, "Within the budget"))


def _take(state: State, offer: Offer, origin: str) -> None:
    state.change(servers="cheapest")
    state.adopt(offer.settings, offer.plan, origin)


def _summary(state: State, prices: PriceList, offer: Offer) -> str:
    distance = words.distance_text(offer.plan.mean_distance, state.network)
    sites = counted(len(offer.plan.sites), "site")
    return plain(f"{prices.text(offer.total)} a year for {sites}, at a mean distance of {distance}")
