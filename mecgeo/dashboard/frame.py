"""What every page shares. Each sets itself up here, so a deep link works on a fresh server."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from mecgeo.dashboard import my_work, sidebar
from mecgeo.dashboard.upkeep import free_closed_tabs, stay_private
from mecgeo.dashboard.widgets import runs
from mecgeo.dashboard.widgets.controls import messages, plain
from mecgeo.model import MecgeoError
from mecgeo.network.network import Network
from mecgeo.readers.examples import EXAMPLES
from mecgeo.scenario import Scenario
from mecgeo.scenario.previews import compile_behind
from mecgeo.workspace.state import State
from mecgeo.workspace.tab import Tab

_HERE = Path(__file__).parent
_CLICKS = f"<script>{(_HERE / 'clicks.js').read_text('utf-8')}</script>"


class Page(NamedTuple):
    script: str
    icon: str


PAGES = {
    "Plan": Page("app.py", ":material/map:"),
    "Data": Page("pages/data.py", ":material/upload_file:"),
    "Rules": Page("pages/rules.py", ":material/rule:"),
    "Sizing": Page("pages/sizing.py", ":material/straighten:"),
    "Trade-off": Page("pages/trade-off.py", ":material/balance:"),
    "Today's plan": Page("pages/today.py", ":material/move_up:"),
    "Compare": Page("pages/compare.py", ":material/compare:"),
    "Money": Page("pages/money.py", ":material/payments:"),
    "Failure": Page("pages/failure.py", ":material/power_off:"),
    "Through the day": Page("pages/day.py", ":material/schedule:"),
    "Studies": Page("pages/studies.py", ":material/science:"),
}
_QUICK_CELLS = 1_000
_ALWAYS_SHOWN = ("Plan", "Data", "Rules", "Sizing", "Trade-off")


def run(title: str, draw: Callable[[State], None]) -> None:
    """Draw the navigation, the settings and then the page."""
    # The icon is a file of ours: a built-in one would be fetched from the internet.
    icon = str(_HERE / "icon.svg")
    st.set_page_config(f"{title} · mecgeo", icon, "wide", 290)
    st.html(_HERE / "style.css")
    st.html(_HERE / "navigation.css")
    st.container(key="clicks").html(_CLICKS, unsafe_allow_javascript=True)
    st.logo(str(_HERE / "logo.svg"), size="large", icon_image=icon)
    stay_private()
    free_closed_tabs()
    runs.reserve_progress()
    tab = my_work.session()
    state = tab.state
    my_work.save(tab)
    steps = _navigation(title, tab)
    with my_work.saving(tab):
        _catch_up(state)
        my_work.save(tab)
        _undo_and_redo(state, steps)
        turn = state.turn
        with st.sidebar:
            sidebar.draw(state)
        while state.notices:
            st.toast(plain(state.notices.pop(0)), duration="long")
        try:
            draw(state)
        except MecgeoError as error:
            messages("error", [error])
        if state.turn != turn:  # The page took a step, which Undo must name.
            st.rerun()
    compile_behind()


def _catch_up(state: State) -> None:
    """Do what a change has left for a run that can show progress."""
    with runs.progress_bar(lambda: state.want(None)) as progress:
        state.read_wanted(progress)
    scenario = state.scenario
    if scenario.starting.due and not scenario.plan:
        fitted = runs.attempt(state, ("starting", scenario), scenario.fitted)
        if isinstance(fitted, Scenario):
            state.amend(state.outcomes.pop(("starting", scenario)))


def _undo_and_redo(state: State, place: DeltaGenerator) -> None:
    """Each is there only while it has a step to take, and names that step."""
    for label, at, go in (("Undo", state.at, state.undo), ("Redo", state.at + 1, state.redo)):
        if 0 < at < len(state.steps):
            about, icon = f"{label}: {plain(state.steps[at].name)}", f":material/{label.lower()}:"
            place.button(label, label.lower(), about, go, type="tertiary", icon=icon)


def link(title: str, label: str | None = None) -> None:
    """Link to one of the pages."""
    script, icon = PAGES[title]
    st.page_link(script, label=label or title, icon=icon, query_params=my_work.address())


def go(title: str) -> None:
    """Switch to one of the pages."""
    st.switch_page(PAGES[title].script, query_params=my_work.address())


def is_large(state: State) -> bool:
    """Whether a refined plan for this network takes long enough to be waited for."""
    network = state.network
    return len(network.cells) * max(1, len(network.demand.periods) // 4) > _QUICK_CELLS


def ask(state: State, label: str) -> str | None:
    """On a large network, many solves wait for a click on a button with this label."""
    return label if is_large(state) else None


def network_title(network: Network) -> str:
    """What to call a network, as Markdown."""
    return plain(EXAMPLES[network.name].title if network.name in EXAMPLES else network.name)


def heading(state: State, title: str | None = None, about: str | None = None) -> DeltaGenerator:
    """Name the page and the network, and say if its demand is modelled. Return the row."""
    name = network_title(state.network)
    row = st.container(horizontal=True, vertical_alignment="center", key="heading")
    with row:
        st.header(title or name, anchor=False, width="content")
        if title:
            st.markdown(f":gray[{name}]", width="content")
        if state.network.demand.modelled:
            st.badge(
                "Modelled demand", color="orange", help=plain(state.network.demand.description)
            )
    if about:
        st.caption(about)
    return row


def _navigation(current: str, tab: Tab) -> DeltaGenerator:
    """Return the place for Undo and Redo."""
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="navigation"):
        for title in dict.fromkeys([*_ALWAYS_SHOWN, current]):
            link(title)
        with st.popover("More", type="tertiary", key=f"more-{current}"):
            for title in PAGES:
                if title not in _ALWAYS_SHOWN:
                    link(title)
        my_work.menu(tab)
        return st.container(horizontal=True, width="content", gap="xsmall", key="steps")
