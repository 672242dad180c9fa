"""The panel for what was clicked on the map: its figures, and what can be done with it."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from mecgeo.analysis import words
from mecgeo.analysis.plans.inspection import CellDetails, inspect_cell, inspect_server
from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.routes.paths import find_link, transport_of
from mecgeo.dashboard import frame
from mecgeo.dashboard.panels.link_report import chosen_link
from mecgeo.dashboard.widgets.controls import attribute, control, dataframe, place_name, plain
from mecgeo.model import counted, listing
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario
from mecgeo.views import text
from mecgeo.views.link_layers import LinkView, link_facts
from mecgeo.wording import quantity
from mecgeo.workspace.state import State


def map_options(state: State, shown: Scenario) -> dict[str, Any]:
    """The options that make the map show the choice and its traffic to other servers."""
    network, view, plan = state.network, state.map, shown.current
    site = None if view.site is None else network.sites.index_of[view.site]
    partners = pd.DataFrame({"server_id": [], "traffic": []})
    if view.cells:
        found = inspect_cell(network, plan, view.cells[-1])
        partners = found.servers[found.servers["server_id"] != found.server_id]
    elif view.site is not None and site in plan.sites:
        partners = inspect_server(network, plan, view.site).partners
    partners = partners if _has_arcs(state) else partners.head(0)
    sites = network.sites.rows_of(partners["server_id"]).tolist()
    return {
        "chosen_cells": tuple(network.cells.rows_of(view.cells).tolist()),
        "chosen_site": site,
        "traffic": tuple(zip(sites, partners["traffic"], strict=True)),
        "edition": view.clicks,
        "links": _link_view(state, shown),
    }


def _has_arcs(state: State) -> bool:
    """Among links they would pass for some, and hide the route."""
    return state.network.links is None or not state.map.links


def _link_view(state: State, shown: Scenario) -> LinkView | None:
    """The links, with the routes of the chosen cells or else the chosen link marked."""
    network, view = state.network, state.map
    if network.transport is None:
        return None
    loads = link_loads(network, shown.current)
    if view.cells:
        routes = [loads.routes.of(cell) for cell in network.cells.rows_of(view.cells)]
        return LinkView(loads, view.links, np.concatenate(routes), "the route to the server")
    if (link := chosen_link(state)) and view.site is None:
        chosen = np.array([find_link(network.transport, link)])
        return LinkView(loads, view.links, chosen, "the chosen link")
    return LinkView(loads, view.links)


def draw(state: State, shown: Scenario) -> None:
    """Draw the panel, if anything is chosen."""
    view = state.map
    if view.cells:
        with st.container(border=True, key="inspector"):
            _cells(state, shown)
    elif view.site is not None:
        with st.container(border=True, key="inspector"):
            _site(state, shown, view.site)
    elif link := chosen_link(state):
        with st.container(border=True, key="inspector"):
            _link(state, shown, link)


def finder(state: State) -> None:
    """Choose by name or id, for those who cannot find or click a place on the map."""

    def find() -> None:
        wanted, st.session_state["find"] = st.session_state["find"].strip(), ""
        if wanted:
            _find(state, wanted)

    label = "Find a name or id"
    st.text_input(
        label,
        key="find",
        placeholder=label,
        label_visibility="collapsed",
        on_change=find,
        width=145,
    )


def _find(state: State, wanted: str) -> None:
    """An id means its cell. A name means its server if it has one, and else its mast's sectors."""
    network, view = state.network, state.map
    cells, sites = network.cells.find(wanted), network.sites.find(wanted)
    serves = len(sites) == 1 and state.shown is not None and sites[0] in state.shown.current.sites
    masts = np.unique(network.masts[cells], return_index=True)[1]
    only_site = len(sites) == 1 and (not len(masts) or (serves and len(masts) == 1))
    if wanted not in network.cells.index_of and (wanted in network.sites.index_of or only_site):
        view.cells, view.site = (), network.sites.ids[sites[0]]
    elif len(masts) == 1:
        view.cells, view.site = tuple(network.cells.ids_at(cells)), None
    elif len(masts) or len(sites):
        places, rows = (
            (network.cells, np.sort(cells[masts])) if len(masts) else (network.sites, sites)
        )
        state.notices.append(f"Several places match “{wanted}”: {words.all_named(places, rows)}.")
    else:
        state.notices.append(f"No cell or site has the name or id “{wanted}”.")


def _title(state: State, title: str) -> None:
    def close() -> None:
        state.map.cells, state.map.site, state.map.link = (), None, None

    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        st.markdown(f"**{plain(title)}**", width="stretch")
        st.button("Close", type="tertiary", icon=":material/close:", on_click=close)


def _cells(state: State, shown: Scenario) -> None:
    network, view = state.network, state.map
    found = inspect_cell(network, shown.current, view.cells[-1], most=5)
    rows = network.cells.rows_of(view.cells)
    _title(state, f"Cell{'s' * (len(rows) > 1)} {words.all_named(network.cells, rows)}")
    server = network.sites.named(shown.current.assignment[rows[-1]])
    reach = words.distance_text(found.distance, network)
    where = f"is {reach} from" if np.isfinite(found.distance) else "has no route to"
    st.markdown(
        plain(f"Cell {found.cell_id} {where} its server, {server}. {_traffic(network, found)}")
    )
    if about := _limit_and_backup(shown, rows[-1]):
        st.markdown(plain(about))
    if found.route is not None and len(found.route):
        _route(found)
    _actions(state, shown, found.server_id, found.servers["server_id"].tolist())
    attribute("toggle", "Choose several cells", view, "several", key="several")
    _partners(state, found.partners)


def _limit_and_backup(shown: Scenario, cell: int) -> str:
    network, plan, said = shown.network, shown.current, []
    if np.isfinite(limit := network.own_limits[cell]):
        said.append(f"Its own limit is {words.distance_text(limit, network)}.")
    if plan.backup is not None:
        site = plan.backup[cell]
        reach = words.distance_text(network.distance[cell, site], network)
        backup = f"Its backup is {network.sites.named(site)}, {reach} away."
        said.append("It has no backup." if site == plan.assignment[cell] else backup)
    return " ".join(said)


def _route(found: CellDetails) -> None:
    assert found.route is not None
    size = words.route_text(found.figures["length_km"], found.figures["latency_ms"])
    ids, over = found.route["link_id"], found.route["over_capacity"]
    about = f"Its route is {size}, over {counted(len(ids), 'link')}: {listing(ids, 6)}."
    st.markdown(plain(about + f" Over capacity on it: {listing(ids[over])}." * bool(over.any())))


def _link(state: State, shown: Scenario, name: str) -> None:
    network = state.network
    link = find_link(transport_of(network), name)
    title, *facts = link_facts(link_loads(network, shown.current), link)
    _title(state, title)
    st.markdown(plain(". ".join(facts) + "."))
    if st.button("Cut this link", icon=":material/content_cut:"):
        state.map.failure = f"link:{name}"
        frame.go("Failure")


def _traffic(network: Network, found: CellDetails) -> str:
    stays = text.percent(found.local_share)
    if not words.has_workloads(network):
        share = text.percent(found.traffic)
        return f"It has {share} of all {text.demand_name(network)}; {stays} of that stays there."
    load = words.load_text(found.figures["workload"], network)
    if network.demand.periods:
        peak = words.load_text(found.figures["peak_workload"], network)
        load += f" on average, and {peak} at its peak"
    handovers = f" Of its handovers, {stays} stay on that server." * bool(found.traffic)
    return f"Its {'modelled ' * network.demand.modelled}workload is {load}.{handovers}"


def _partners(state: State, partners: pd.DataFrame) -> None:
    network = state.network
    if len(partners):
        what = "handovers" if words.has_workloads(network) else "traffic"
        arcs = "The arcs show" if _has_arcs(state) else "With “Links” off, arcs show"
        st.caption(f"Heaviest partners. {arcs} its {what} to other servers.")
        dataframe(partners.drop(columns=["lon", "lat"]).head(5), network)


def _actions(state: State, shown: Scenario, own: str, partners: list[str]) -> None:
    cells, network = state.map.cells, state.network
    name = words.all_named(network.cells, network.cells.rows_of(cells), 3)
    servers = [*partners, *network.sites.ids_at(shown.current.sites)]
    choices = [*dict.fromkeys(server for server in servers if server != own), own]
    with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
        key = f"target-{hash((cells, own))}"
        st.selectbox("Move to site", choices, format_func=place_name(network.sites), key=key)
        st.button(
            "Move", f"move-{state.turn}", type="primary", on_click=_move, args=(state, name, key)
        )
    with st.container(horizontal=True):
        st.button(
            "Pin and re-solve",
            icon=":material/keep:",
            on_click=_pin,
            args=(state, name, shown),
            help="Keep the chosen cells on their present servers, and plan the rest again.",
        )
        if set(cells) & {cell for cell, _ in state.settings.rules.pinned}:
            unpinned = tuple(pin for pin in state.settings.rules.pinned if pin[0] not in cells)
            st.button("Unpin", on_click=lambda: state.change(f"Unpin {name}", pinned=unpinned))


def _move(state: State, name: str, target_key: str) -> None:
    """The settings stay as they are, even if the plan on screen was made under others."""
    server, cells = st.session_state[target_key], state.map.cells
    state.attempt(
        f"Move {name} to {place_name(state.network.sites)(server)}",
        lambda scenario: scenario.keep_assignment().move(cells, server),
    )


def _pin(state: State, name: str, shown: Scenario) -> None:
    network, cells = state.network, state.map.cells
    sites = network.sites.ids_at(shown.current.assignment[network.cells.rows_of(cells)])
    pins = dict(state.settings.rules.pinned) | dict(zip(cells, sites, strict=True))
    state.change(f"Pin {name}", pinned=pins)


def _site(state: State, shown: Scenario, site: str) -> None:
    network = state.network
    row = network.sites.index_of[site]
    serving, name = row in shown.current.sites, network.sites.named(row)
    _title(state, f"Site {name}" + ", without a server" * (not serving))
    _site_rule(state, site)
    if not serving:
        return
    found = inspect_server(network, shown.current, site, most=5)
    facts = found.figures
    mean, longest = (words.distance_text(facts[f"{n}_distance"], network) for n in ("mean", "max"))
    load = words.load_text(facts["load"], network)
    if network.demand.periods:
        peak = words.load_text(facts["peak_load"], network)
        load += f" on average and {peak} at its peak ({facts['peak_period']})"
    if "failure_load" in facts:
        load += f", and {words.load_text(facts['failure_load'], network)} in its worst failure"
    room = words.load_text(facts["capacity"], network)
    if facts.get("installed"):
        room += f", of which {quantity(facts['installed'], network.demand.unit)} is installed"
    st.markdown(
        plain(
            f"{counted(facts['cells'], 'cell')} in {counted(facts['pieces'], 'piece')}, {mean} "
            f"away on average and {longest} at most. Load: {load}. "
            f"Capacity: {room}."
        )
    )
    _partners(state, found.partners)


def _site_rule(state: State, site: str) -> None:
    rules, row_of = state.settings.rules, state.network.sites.index_of
    lists = {"Fixed": rules.fixed_sites, "Forbidden": rules.forbidden_sites}

    def others(sites: tuple[str, ...]) -> tuple[str, ...]:
        """A rule may name the site by any sector of its mast."""
        return tuple(other for other in sites if row_of.get(other) != row_of[site])

    def change(choice: str) -> None:
        fixed, forbidden = (
            others(sites) + (site,) * (name == choice) for name, sites in lists.items()
        )
        state.change(fixed_sites=fixed, forbidden_sites=forbidden)

    control(
        "segmented_control",
        "Rule for this site",
        next((name for name, sites in lists.items() if others(sites) != sites), "Free"),
        change,
        options=["Free", *lists],
        required=True,
        key="site-rule",
        help="A fixed site must have a server; a forbidden one must not.",
    )
