"""Gives the browser time to draw the map before anything else competes with it.

The charts' code is larger than the map's, and refining or compiling takes every core of what is
usually the browser's own machine.
"""

import time

import pydeck
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

_FIRST_SECONDS, _LATER_SECONDS = 8.0, 0.25
_DUE = "first-map-due"
# A canvas is 300 by 150 until deck.gl has sized it, which it does just before its first frame.
_WATCH = """
export default ({ setStateValue }) => {
  let frames = 0, request;
  const look = () => {
    const canvas = document.querySelector(".st-key-map-frame canvas");
    if (canvas && canvas.height !== 150 && ++frames > 3) setStateValue("drawn", true);
    else request = requestAnimationFrame(look);
  };
  if (document.hidden) setStateValue("drawn", true);
  else look();
  return () => cancelAnimationFrame(request);
};
"""


def expect_map() -> DeltaGenerator:
    """Have a new tab fetch the map's code while its plan is made. Return a hidden place."""
    place = st.container(key="pacing").empty()
    if _has_browser() and _DUE not in st.session_state:
        place.pydeck_chart(pydeck.Deck(map_provider=None), height=1)
    return place


def await_map(place: DeltaGenerator, *, is_new: bool) -> None:
    """Wait until a tab's first map is on screen, and a moment for a later one that `is_new`.

    The wait has a limit, as a browser may be unable to draw maps, and any click ends it.
    """
    if not _has_browser():
        return
    now = time.monotonic()
    due = st.session_state.setdefault(_DUE, now + _FIRST_SECONDS)
    if now < due:
        watch = st.components.v2.component("map_drawn", js=_WATCH)
        with place:
            watch(key="map-drawn", on_drawn_change=lambda: st.session_state.update({_DUE: 0.0}))
    later = now + _LATER_SECONDS * is_new
    # Reading the session's state is where Streamlit ends a run that a newer one replaces.
    while time.monotonic() < max(st.session_state[_DUE], later):
        time.sleep(0.02)
    place.empty()


def _has_browser() -> bool:
    return bool(st.context.url)
