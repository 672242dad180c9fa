"""The Failure page's other half: what happens when a link is cut."""

import numpy as np
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.failure import cuts
from mecgeo.analysis.routes.paths import find_link, link_name, transport_of
from mecgeo.dashboard.panels.link_report import MOST_ROWS, chosen_link
from mecgeo.dashboard.widgets import controls, mapping, runs
from mecgeo.model import MecgeoError
from mecgeo.scenario import Scenario
from mecgeo.views import maps
from mecgeo.views.link_layers import LinkView
from mecgeo.views.palette import scenario_colours
from mecgeo.workspace.state import State

_MOST_OF_EACH = 200
_CELL_COLUMNS = (
    *("cell_id", "cell_name", "added_ms", "new_latency_ms", "added_km"),
    *("peak_traffic", "reaches_another_server", "server_id"),
)


def draw(state: State, shown: Scenario) -> None:
    """Rank the cuts, and show the chosen one: at first the worst."""
    network = state.network
    found = runs.answer(state, shown, cuts.LinkCuts, shown.link_cuts)
    if found is None:
        return
    if (chosen := chosen_link(state) or found.worst) is None:
        controls.messages("info", [found.scope])
        return
    cut = found.cut(chosen)
    left, right = st.columns([52, 48], gap="medium")
    with right:
        _choice(state, found, chosen)
        _effect(cut)
        controls.messages(
            "warning" if cut.cut_off or len(cut.overloaded) else "info", [cut.summary]
        )
        if len(cut.cells):
            table = cut.table.filter(_CELL_COLUMNS).head(MOST_ROWS)
            controls.dataframe(table, network, height=min(215, 38 + 35 * len(table)))
            controls.table_downloads("Its cells", "cut-cells", lambda: cut.table, network)
    with left:
        _map(state, shown, cut)
    st.subheader("The worst links", anchor=False)
    order = "Those that cut most traffic off come first, then those whose detour hurts most."
    worst = cuts.worst_of_each(found.table, _MOST_OF_EACH)
    rest = f" Shown are the first {_MOST_OF_EACH} of each kind." * (len(worst) < len(found.table))
    st.caption(controls.plain(f"{order} Spurs are not ranked. {found.scope}{rest}"))
    controls.dataframe(cuts.readable(worst), network, placeholder="")
    controls.table_downloads("All cuts", "link-cuts", lambda: found.table, network)


def _choice(state: State, found: cuts.LinkCuts, chosen: str) -> None:
    transport = transport_of(state.network)
    ids = dict.fromkeys([*cuts.worst_of_each(found.table, _MOST_OF_EACH)["link_id"], chosen])
    rows = {name: row for row, name in enumerate(transport.ids) if name in ids}
    names = {name: link_name(transport, rows[name]) for name in ids}
    if st.session_state.get("cut-link") != chosen:
        st.session_state["cut-link"] = chosen

    def choose() -> None:
        typed = st.session_state["cut-link"]
        if typed not in transport.ids:  # Part of a name, as the list was filtered by.
            alike = [each for each in names if typed.strip().casefold() in names[each].casefold()]
            typed = next(iter(alike), typed)
        try:
            state.map.link = transport.ids[find_link(transport, typed)]
            state.map.cells, state.map.site = (), None
        except MecgeoError as error:
            state.notices.append(str(error))

    st.selectbox(
        "Link that is cut",
        list(names),
        format_func=lambda name: names.get(name, name),
        key="cut-link",
        on_change=choose,
        accept_new_options=True,
        help="The worst come first. For any other, type its id or click it on the map.",
    )


def _effect(cut: cuts.Cut) -> None:
    count = len(cut.cells)
    figures = {"Cells cut off": count * cut.cut_off, "Cells rerouted": count * (not cut.cut_off)}
    with st.container(key="headline"):
        for label, cells in figures.items():
            st.metric(label, f"{cells:,}")
        if count and not cut.cut_off:
            for label, ms in (("mean", cut.mean_added_ms), ("most", cut.added_ms.max())):
                st.metric(f"Slower, {label}", words.latency_text(round(ms, 12)))


def _map(state: State, shown: Scenario, cut: cuts.Cut) -> None:
    network, transport = state.network, transport_of(state.network)
    routes = (cut.before if cut.cut_off else cut.after).routes
    marked = np.flatnonzero(routes.matrix[cut.cells].sum(axis=0))
    view = LinkView(
        cut.after,
        marked=marked,
        marked_key="the lost routes" if cut.cut_off else "the new routes",
        cut=cut.link,
        cut_off=cut.cells[: len(cut.cells) * cut.cut_off],
    )
    nodes = transport.ends[np.r_[marked, cut.link]].ravel()
    options = mapping.options(
        state,
        size=(470, 460),
        candidates=False,
        rules=shown.settings.rules,
        changed=cut.cells,
        links=view,
        focus=transport.lonlat[nodes],
        edition=state.map.clicks,
    )

    def click() -> None:
        objects = st.session_state["cut-map"]["selection"]["objects"]
        state.map.clicks += 1
        mapping.take_click(
            state, {name: rows for name, rows in objects.items() if "links-" in name}
        )

    deck = maps.plan_map(network, shown.current, scenario_colours(shown), options)
    mapping.picture(deck, "cut-map", 500, on_select=click)
    st.caption("Traffic is as after the cut, and other cells are faded. Click a link to cut it.")
