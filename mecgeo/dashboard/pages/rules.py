"""What a plan must keep to, with the map beside it."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels import figures, inspector, resilience, service
from mecgeo.dashboard.sidebar import HEADROOM, HEADROOM_HELP, capacity_text, in_own_unit, setting
from mecgeo.dashboard.solving import current_plan
from mecgeo.dashboard.widgets import mapping
from mecgeo.dashboard.widgets.controls import control, number, place_name, plain, plain_label
from mecgeo.model import MecgeoError, counted, listing
from mecgeo.network.candidates import is_drawn
from mecgeo.network.network import Places
from mecgeo.network.settings import Rules, declarations, label
from mecgeo.readers.typed import Field
from mecgeo.scenario import Scenario
from mecgeo.views import maps
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State

_MOST_OPTIONS = 10_000


def draw(state: State) -> None:
    frame.heading(state, "Rules")
    notices = st.container(key="page-notices")
    left, right = st.columns([42, 58], gap="medium")
    with left:
        _sites(state)
        _limits(state)
        resilience.switches(state)
        if words.has_workloads(state.network):
            _loads(state)
        _regions(state)
        with st.expander("A capacity for each site"):
            _capacities(state)
        with st.expander("Cells pinned to a site"):
            _pins(state)
        if state.settings.rules != Rules():
            st.button(
                "Clear all rules", on_click=lambda: state.change("Clear all rules", rules=Rules())
            )
    with notices:
        if shown := current_plan(state):
            resilience.verdict(shown)
            figures.broken_rules(shown)
    if shown is None:
        return
    with right:
        choice = inspector.map_options(state, shown)
        options = mapping.options(state, rules=state.settings.rules, size=(560, 400), **choice)
        deck = maps.plan_map(state.network, shown.current, scenario_colours(shown), options)
        mapping.clickable(state, deck, "rules-map", height=430)
        figures.headline(shown)
    with left:
        inspector.draw(state, shown)


def _places(places: Places, chosen: Iterable[str] = ()) -> dict[str, Any]:
    """What a select box needs to offer places by name. Where there are too many, ids are typed."""
    few = len(places) <= _MOST_OPTIONS
    return {
        "options": list(dict.fromkeys([*(places.ids if few else ()), *chosen])),
        "format_func": place_name(places),
        "accept_new_options": not few,
    }


def _possible_sites(state: State, chosen: Iterable[str] = ()) -> dict[str, Any]:
    """Where the candidates are only a choice of the cells, any cell can be typed as well."""
    offered = _places(state.network.sites, chosen)
    return offered | {"accept_new_options": True} if is_drawn(state.network) else offered


def _set(state: State, name: str, value: Any) -> None:
    state.change(**{name: value})


def _sites(state: State) -> None:
    for rule in (each for each in declarations(Rules) if each.holds == ("site",)):
        chosen = list(getattr(state.settings.rules, rule.name))
        control(
            "multiselect",
            rule.label,
            chosen,
            partial(_set, state, rule.name),
            placeholder="Type a name or an id, or click the map",
            help=f"{rule.help} It holds for all sectors of a mast. A column of the candidates "
            "file can set this too.",
            key=rule.name,
            **_possible_sites(state, chosen),
        )


def _limits(state: State) -> None:
    limit, unit = state.settings.rules.max_distance, state.network.distance_unit
    field = Field(f"{words.limit_name(state.network)} from a cell to its server ({unit})")
    change = partial(_set, state, "max_distance")
    if not isinstance(limit, str):
        number(field, limit, change, placeholder="No limit", key="max-distance")
    if isinstance(limit, str | None):
        service.least_switch(state)
    else:
        st.button("Lift the limit", on_click=change, args=(None,))
    if own := state.network.limit_column:
        cells = counted(int(np.isfinite(state.network.own_limits).sum()), "cell")
        st.caption(plain(f'"{own.column}" gives {cells} a limit of their own. The lower holds.'))
    service.share_controls(state)


def _loads(state: State) -> None:
    def field(name: str, kind: Field, about: str) -> None:
        value = getattr(state.settings.rules, name)
        number(kind, value, lambda typed: _set(state, name, typed or 0.0), help=about, key=name)

    with st.container(horizontal=True, vertical_alignment="bottom"):
        field("headroom", HEADROOM, HEADROOM_HELP)
        least = Field(in_own_unit(state, label("min_load")))
        field("min_load", least, "The least that a site must carry, in every period.")


def _regions(state: State) -> None:
    network, split = state.network, state.settings.rules.split_masts
    usual = not words.has_workloads(network)
    if network.masts.max() + 1 < len(network.cells) or split is not None:
        control(
            "toggle",
            label("split_masts"),
            usual if split is None else split,
            lambda on: state.change(split_masts=None if on == usual else on),
            help="Whether the sectors at one position may have different servers.",
            key="split_masts",
        )
    about = (
        "Contiguous regions. Where the network has islands, a server may serve several, with "
        "one piece on each."
    )
    setting(state, "toggle", label("contiguous"), "contiguous", help=about)


def _capacities(state: State) -> None:
    own = state.settings.rules.site_capacities
    shares = state.capacity_in_shares
    title = "Capacity, in % of all demand" if shares else in_own_unit(state, "Capacity")
    with st.form("site-capacity", border=False):
        st.multiselect("Sites", key="capacity-sites", **_possible_sites(state))
        st.text_input(plain_label(title), key="capacity-of")

        def add(scenario: Scenario) -> Scenario:
            sites = st.session_state["capacity-sites"]
            value = Field(title, percent=shares).read(st.session_state["capacity-of"])
            if not sites or value is None:
                raise MecgeoError("Choose sites and type their capacity.")
            return scenario.with_settings(site_capacities=dict(own) | dict.fromkeys(sites, value))

        step = "Set a site's capacity", add
        st.form_submit_button("Set capacity", on_click=state.attempt, args=step)
    title = "Sites with a capacity of their own. All others have the general one (W)."
    site = place_name(state.network.sites)
    _chips(state, "site_capacities", title, site, partial(capacity_text, state))


def _pins(state: State) -> None:
    network = state.network
    with st.form("pin", border=False):
        st.multiselect("Cells", key="pin-cells", **_places(network.cells))
        sites = _possible_sites(state)
        st.selectbox("Site that must serve them", index=None, key="pin-site", **sites)

        def add() -> None:
            chosen, site = st.session_state["pin-cells"], st.session_state["pin-site"]
            if not chosen or site is None:
                state.notices.append("Choose cells and a site.")
            else:
                state.attempt(f"Pin {listing(chosen, 3)}", lambda each: each.pin(chosen, site))

        st.form_submit_button("Pin", on_click=add)
    _chips(
        state,
        "pinned",
        "Pinned cells, each with its site",
        place_name(network.cells),
        place_name(network.sites),
    )


def _chips(
    state: State, name: str, title: str, first: Callable[[str], str], second: Callable[[Any], str]
) -> None:
    """List pairs of a rule, so that each can be removed."""
    pairs = {
        f"{first(key)} → {second(value)}": (key, value)
        for key, value in getattr(state.settings.rules, name)
    }
    if pairs:
        control(
            "multiselect",
            title,
            list(pairs),
            lambda left: state.change(**{name: tuple(pairs[each] for each in left)}),
            options=list(pairs),
            key=name,
        )
