"""The map as a widget: its switches, its key and its clicks."""

import html
import os
from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mecgeo.analysis.routes.link_loads import link_loads
from mecgeo.analysis.words import has_workloads
from mecgeo.dashboard.widgets.controls import attribute, control
from mecgeo.model import Plan
from mecgeo.network.network import Network
from mecgeo.scenario import Scenario
from mecgeo.views import maps, marks, text
from mecgeo.views.link_layers import LinkView
from mecgeo.views.palette import HEAT, scenario_colours
from mecgeo.workspace.state import State

HEIGHT = 560
BASEMAPS = {
    "light": "https://tiles.openfreemap.org/styles/positron",
    "dark": "https://tiles.openfreemap.org/styles/dark",
}
"""OpenFreeMap's terms allow commercial use and need no key, but they require `_CREDIT`."""
_CREDIT = (
    "[OpenFreeMap](https://openfreemap.org) [© OpenMapTiles](https://www.openmaptiles.org/) "
    "Data from [OpenStreetMap](https://www.openstreetmap.org/copyright)"
)
_EDGE, _NARROWEST = 10, 200
# It reports only a width that would cut the first view off, so a wide window causes no rerun.
# Growth by less than a scroll bar's width is ignored, or the two could chase each other.
_RULER = """
export default ({ data, parentElement, setStateValue }) => {
  const holder = parentElement.host ?? parentElement;
  let timer;
  const watcher = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      const width = Math.min(holder.clientWidth, data.wanted);
      const change = width - data.known;
      if (width && (change < -4 || change > 20)) setStateValue("width", width);
    }, 200);
  });
  watcher.observe(holder);
  return () => { clearTimeout(timer); watcher.disconnect(); };
};
"""


def basemap_style() -> str | None:
    """The basemap that `MECGEO_BASEMAP` asks for: "off", the address of a style, or nothing."""
    given = os.environ.get("MECGEO_BASEMAP", "").strip()
    return None if given.lower() == "off" else given or BASEMAPS[st.context.theme.type or "light"]


def options(state: State, **more: Any) -> maps.MapOptions:
    """The planner's switches, as options for a map."""
    basemap = basemap_style() if state.map.basemap and state.network.geographic else None
    return replace(maps.MapOptions(basemap, candidates=state.map.candidates), **more)


def link_view(state: State, network: Network, plan: Plan) -> LinkView | None:
    """The links with a plan's traffic, unless there are none or they are switched off."""
    return LinkView(link_loads(network, plan)) if network.links and state.map.links else None


def picture(deck: maps.Map, key: str, height: int = HEIGHT, **more: Any) -> None:
    """Draw a map, fitted to the room that it has, and its key."""
    with st.container(key=f"{key}-frame", gap=None):
        wanted = deck.size[0] + 2 * _EDGE
        if (width := _room(f"{key}-room", wanted)) < wanted:
            height = min(height, round(1.15 * width))
            deck.fit((width - 2 * _EDGE, height - 2 * _EDGE))
        st.pydeck_chart(deck, height=height, key=key, **more)
        # The basemap's own credit lies under our layers, and folds away on a narrow map.
        if deck.map_style in BASEMAPS.values():
            st.caption(f":small[{_CREDIT}]", text_alignment="right")
        if deck.keys:
            keys = "".join(f"<span>{html.escape(words)}</span>" for words in deck.keys)
            st.html(f'<div class="mecgeo-key">{keys}</div>')


def _room(key: str, wanted: int) -> int:
    """The container's width in pixels, if the browser has said that it is less than `wanted`."""
    told = (st.session_state.get(key) or {}).get("width")
    width = min(wanted, max(told, _NARROWEST)) if isinstance(told, int) else wanted
    ruler = st.components.v2.component("map_room", js=_RULER)
    ruler(key=key, data={"wanted": wanted, "known": width}, height=0, on_width_change=lambda: None)
    return width


def plan_picture(
    state: State, shown: Scenario, key: str, height: int = HEIGHT, **more: Any
) -> None:
    """Draw a plan beside other things."""
    more = {"size": (470, height - 40), "candidates": False, "rules": shown.settings.rules} | more
    if not more.get("heat"):
        more.setdefault("links", link_view(state, state.network, shown.current))
    deck = maps.plan_map(
        state.network, shown.current, scenario_colours(shown), options(state, **more)
    )
    picture(deck, key, height)


def clickable(state: State, deck: maps.Map, key: str, height: int = HEIGHT) -> None:
    """Draw a map whose clicks choose a cell, a site or a link in `state.map`."""

    def click() -> None:
        take_click(state, st.session_state[key]["selection"]["objects"])

    picture(deck, key, height, on_select=click)


def take_click(state: State, objects: dict[str, list[dict[str, Any]]]) -> None:
    """Store a click by id. The browser holds it by index, which the next plan would outdate."""
    view = state.map
    transport = state.network.transport
    for rows in objects.values():
        view.clicks += 1
        match maps.clicked(rows[0]) if rows else None:
            case ("link", name) if transport is not None and name in transport.ids:
                view.cells, view.site, view.link = (), None, name
            case ("cell", name) if name in state.network.cells.index_of:
                others = tuple(cell for cell in view.cells if view.several and cell != name)
                view.cells, view.site = others if name in view.cells else (*others, name), None
                view.link = None
            case ("site", name) if name in state.network.sites.index_of:
                view.cells, view.site, view.link = (), None if name == view.site else name, None


def switches(state: State) -> DeltaGenerator:
    """Draw the row of switches that goes with a map, and return it."""
    view = state.map
    heat = "Workload" if has_workloads(state.network) else "Demand"
    row = st.container(
        horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"
    )
    with row:
        control(
            "segmented_control",
            "Colour by",
            heat if view.heat else "Servers",
            lambda choice: setattr(view, "heat", choice != "Servers"),
            options=["Servers", heat],
            required=True,
            label_visibility="collapsed",
            key="colour-by",
        )
        many = len(state.network.sites) > marks.MOST_CANDIDATES
        control(
            "toggle",
            "Unused sites",
            view.candidates and not many,
            lambda on: setattr(view, "candidates", on),
            disabled=many,
            help="There are too many to draw. Find shows any one of them." if many else None,
            key="show-candidates",
        )
        if state.network.links is not None:
            attribute("toggle", "Links", view, "links", key="show-links")
        if basemap_style() and state.network.geographic:
            attribute("toggle", "Basemap", view, "basemap", key="show-basemap")
    return row


def heat_key(state: State) -> None:
    """Say what the heat colours mean."""
    ramp = f"width:7rem;margin:0 0.4rem;background:linear-gradient(90deg,{','.join(HEAT)})"
    name = text.demand_name(state.network).capitalize()
    st.html(
        f'<div class="mecgeo-key">{name} per area <span>low<i style="{ramp}"></i>high</span></div>'
    )
